//! Hands a file to the reader of its format.

use super::binary::{self, Contents};
#[cfg(feature = "parquet")]
use super::parquet::Found;
use super::select::Want;
use super::{PointFile, arff, libsvm, matrix_market, table, tsplib};
use crate::io::arff::Relation;
use crate::io::format::{Input, Purpose};
use crate::io::source::Source;
use crate::io::table::{Expect, Table, TableText};
use crate::io::{FileFormat as F, Notes, ReadOptions, Result, tabular};

pub(super) fn load(source: &Source, options: &ReadOptions, want: Want<'_>, notes: &mut Notes) -> Result<PointFile> {
    let input = Input::open(source, Purpose::Points, options, notes)?;
    let format = input.format;
    let is_read_again = options.keep_rows || options.wanted(options.amounts_of_points()).next().is_some();
    let of_table = |file| PointFile { table: is_read_again.then(|| source.clone()), format: Some(format), ..file };
    let contents = match format {
        F::Npy | F::Npz | F::Fvecs | F::Bvecs | F::Ivecs => binary::read(&input, options)?,
        F::Tsplib => tsplib::read(&input.text, options.metric, notes)?.into(),
        F::MatrixMarket => matrix_market::read(&input.text, options)?.into(),
        F::Libsvm => libsvm::read(&input.text, options, want, notes)?.into(),
        F::Arff => match Relation::parse(&input.text)? {
            relation if relation.is_sparse() => arff::read(&relation, notes)?.into(),
            relation => Contents::Table(relation.render(notes)?),
        },
        #[cfg(feature = "image")]
        F::Image => return super::image::load(source.as_ref(), options, want, notes),
        #[cfg(not(feature = "image"))]
        F::Image => return crate::io::source::needs_feature("image"),
        #[cfg(feature = "parquet")]
        F::Parquet => match super::parquet::load(source, options, want, notes)? {
            Found::Points(file) => return Ok(of_table(*file)),
            Found::Geometry(name) => {
                let text = tabular::render(input, options, notes)?;
                return table::load(&text, format, Some(&name), options, want, notes).map(of_table);
            }
        },
        _ => Contents::Table(tabular::render(input, options, notes)?),
    };
    match contents {
        Contents::Array(array) => Ok(PointFile { format: Some(format), ..array.select(options, want, notes)? }),
        Contents::Table(text) => table::load(&text, format, None, options, want, notes).map(of_table),
    }
}

impl PointFile {
    /// The table that the rows came from, with one row for each of them.
    pub(super) fn reopen<'a>(&self, source: &'a Source, options: &ReadOptions) -> Result<TableText<'a>> {
        let told_before = &mut Notes::new();
        let text = tabular::render(Input::open(source, Purpose::Points, options, told_before)?, options, told_before)?;
        match self.geometry {
            Some(geometry) => Table::peek(&text, Expect::Points, options)?.with_places(geometry),
            None => Ok(text),
        }
    }
}
