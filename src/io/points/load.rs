//! Hands a file to the reader of its format.

use super::binary::{self, Contents};
use super::packed::Request;
use super::select::Want;
use super::{PointFile, arff, libsvm, matrix_market, table, tsplib};
use crate::io::arff::Relation;
use crate::io::format::{Input, Purpose};
use crate::io::source::Source;
use crate::io::table::{Expect, Table, TableText};
use crate::io::{FileFormat as F, Notes, ReadOptions, Result, tabular};

pub(super) fn load(source: &Source, options: &ReadOptions, want: Want<'_>, notes: &mut Notes) -> Result<PointFile> {
    let input = Input::open(source, Purpose::Points, options, notes)?;
    let (format, request) = (input.format, Request { format: input.format, options, want });
    let is_read_again = options.keep_rows || options.wanted(options.amounts_of_points()).next().is_some();
    let of_table = |file| PointFile { table: is_read_again.then(|| source.clone()), format: Some(format), ..file };
    let contents = match format {
        F::Npy | F::Npz | F::Fvecs | F::Bvecs | F::Ivecs => binary::read(&input, options)?,
        F::Tsplib => Contents::Array(tsplib::read(&input.text, options.metric, notes)?),
        F::MatrixMarket => Contents::Array(matrix_market::read(&input.text, options)?),
        F::Libsvm => Contents::Array(libsvm::read(&input.text, options, want, notes)?),
        F::Arff => match Relation::parse(&input.text)? {
            relation if relation.is_sparse() => Contents::Array(arff::read(&relation, notes)?),
            relation => Contents::Table(relation.render(notes)?),
        },
        #[cfg(feature = "image")]
        F::Image => return super::image::load(source.as_ref(), options, want, notes),
        #[cfg(feature = "parquet")]
        F::Parquet => return super::parquet::load(source, request, notes).map(of_table),
        _ => Contents::Table(tabular::render(input, options, notes)?),
    };
    match contents {
        Contents::Array(array) => Ok(PointFile { format: Some(format), ..array.select(options, want, notes)? }),
        Contents::Table(text) => table::load(&text, None, request, notes).map(of_table),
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
