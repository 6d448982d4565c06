//! Hands a file to the reader of its format.

use super::select::Want;
use super::{PointFile, Selection, binary, libsvm, matrix_market, tsplib};
use crate::io::matrix_market::is_matrix_market;
use crate::io::source::{Kind, Source};
use crate::io::table::{Expect, Table, TableText};
use crate::io::{Notes, ReadOptions, Result};
use crate::problem::Metric;

pub(super) fn load(source: &Source, options: &ReadOptions, want: Want<'_>, notes: &mut Notes) -> Result<PointFile> {
    let file = match source.kind()? {
        Kind::Npy | Kind::Npz | Kind::Vecs => return binary::read(source)?.select(options, want, notes),
        #[cfg(feature = "image")]
        Kind::Image => return super::image::load(source.as_ref(), options, want, notes),
        #[cfg(not(feature = "image"))]
        Kind::Image => return crate::io::source::needs_feature("image"),
        #[cfg(feature = "parquet")]
        Kind::Parquet => super::parquet::load(source, options, want, notes)?,
        _ => {
            let text = TableText::open(source, options, notes)?;
            if source.extension == "tsp" || tsplib::is_tsplib(&text.text) {
                return tsplib::read(&text.text, options.metric, notes)?.select(options, want, notes);
            }
            if is_matrix_market(text.text.trim_start()) {
                return matrix_market::read(&text.text, options)?.select(options, want, notes);
            }
            if libsvm::is_libsvm(&text.text, &source.extension, options) {
                return libsvm::read(&text.text, options, want, notes)?.select(options, want, notes);
            }
            table(&text, options, want, notes)?
        }
    };
    let is_read_again = options.keep_rows || options.wanted(options.amounts_of_points()).next().is_some();
    Ok(PointFile { table: is_read_again.then(|| source.clone()), ..file })
}

fn table(text: &TableText<'_>, options: &ReadOptions, want: Want<'_>, notes: &mut Notes) -> Result<PointFile> {
    let expect = if matches!(want, Want::Weights) { Expect::Weights } else { Expect::Points };
    let table = Table::new(text, expect, options, notes)?;
    let mut options = options.clone();
    if text.located && options.columns.is_empty() {
        let is_geo = options.metric == Some(Metric::Geo) || table.stamp.is_some();
        options.columns = if is_geo { ["2", "1"] } else { ["1", "2"] }.map(str::to_owned).into();
        if !is_geo && options.metric.is_none() {
            notes.push("longitude and latitude are taken as plain numbers; --metric geo measures kilometres".into());
        }
    }
    let selection = Selection::new(&table.columns, table.stamp.is_some(), &options, want, notes)?;
    let numbers = table.numbers(&selection)?;
    let (width, rows, file) = (selection.coordinates.len(), numbers.rows, numbers.finish()?);
    let mut firsts = (0..file.values.len()).step_by(width).take(1000).map(|at| file.values.get(at));
    if options.columns.is_empty() && width > 1 && rows >= 10 && table.stamp.is_none() {
        let start = firsts.next().unwrap_or(f64::NAN);
        if (0.0..=1.0).contains(&start) && firsts.zip(1..).all(|(value, step)| value == start + f64::from(step)) {
            let column = table.columns[selection.coordinates[0]].shown();
            notes
                .push(format!("column {column} counts the rows, but is used as a coordinate; --columns leaves it out"));
        }
    }
    Ok(PointFile { columns: selection.labels(&table.columns), stamp: table.stamp, ..file })
}
