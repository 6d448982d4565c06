//! Hands a file to the reader that turns its format into the text of a table.

use super::format::{Input, Purpose};
use super::graph::render_networkx;
use super::points::render_array;
use super::source::Source;
use super::table::{self, TableText};
use super::{FileFormat, Notes, ReadOptions, Result, arff};

/// Opens a table that is neither the points nor the graph.
pub(super) fn open<'a>(source: &'a Source, options: &ReadOptions, notes: &mut Notes) -> Result<TableText<'a>> {
    render(Input::open(source, Purpose::Rows, options, notes)?, options, notes)
}

pub(super) fn render<'a>(input: Input<'a>, options: &ReadOptions, notes: &mut Notes) -> Result<TableText<'a>> {
    use FileFormat as F;
    match input.format {
        F::Table | F::Edges | F::Cedge => TableText::new(input.text),
        F::Words => table::open_words(input.text),
        F::GeoJson => table::render_geojson(&input.text),
        F::Json => {
            let by_lines = matches!(&*input.source.extension, "jsonl" | "ndjson");
            table::render_records(&input.text, options.array.as_deref(), by_lines, notes)
        }
        F::Arff => arff::Relation::parse(&input.text)?.render(notes),
        F::NetworkX => render_networkx(&input.text, notes),
        #[cfg(feature = "xlsx")]
        F::Workbook => table::render_workbook(input.source.as_ref(), options, notes),
        #[cfg(feature = "parquet")]
        F::Parquet => super::parquet::render(input.source),
        F::Npy | F::Npz | F::Fvecs | F::Bvecs | F::Ivecs => render_array(&input, options),
        _ => Err(input.unexpected()),
    }
}
