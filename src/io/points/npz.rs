//! `.npz` archives: a sparse matrix as SciPy saves it, or arrays by name. Nothing in them is ever unpickled.

use std::io::Cursor;

use zip::ZipArchive;

use super::array::{Array, Contents};
use super::npy::{self, Tensor};
use super::sparse::sort_into_rows;
use super::values::{Pattern, Values};
use crate::io::error::{listed, quoted};
use crate::io::source::Source;
use crate::io::store::{Spill, Store, drain};
use crate::io::{Error, Result, limits};

struct Archive<'a> {
    zip: ZipArchive<Cursor<&'a [u8]>>,
    packed: usize,
    unpacked: usize,
}

fn unreadable(error: impl std::fmt::Display) -> Error {
    Error::new(format!("it cannot be read as an .npz archive: {error}"))
}

pub(super) fn read(source: &Source, wanted: Option<&str>) -> Result<Contents<'static>> {
    let zip = ZipArchive::new(Cursor::new(source.as_ref())).map_err(unreadable)?;
    let names = Vec::from_iter(zip.file_names().flatten().map(|name| name.trim_end_matches(".npy").to_owned()));
    let mut archive = Archive { zip, packed: source.as_ref().len(), unpacked: 0 };
    let (has, all) =
        (|name: &str| names.iter().any(|known| known == name), listed(names.iter().map(|name| quoted(name))));
    match (wanted, &names[..]) {
        (_, []) => Err(Error::new("it holds no array")),
        (Some(wanted), _) if has(wanted) => npy::read(&archive.member(wanted)?),
        (Some(wanted), _) => Err(Error::new(format!("--array: there is no array {}; it has {all}", quoted(wanted)))),
        (None, [only]) => npy::read(&archive.member(only)?),
        _ if ["format", "shape", "data"].into_iter().all(has) => archive.matrix().map(Contents::Array),
        _ => Err(Error::new(format!("it holds several arrays: {all}; --array NAME picks one for the main file"))),
    }
}

impl Archive<'_> {
    fn member(&mut self, name: &str) -> Result<Source> {
        let lacking = |error| unreadable(format!("{}: {error}", quoted(name)));
        let member = self.zip.by_name(&format!("{name}.npy")).map_err(lacking)?;
        let bytes = drain(member, limits::unpacked(self.packed) - self.unpacked, unreadable)?;
        self.unpacked += bytes.len();
        limits::check_unpacked(self.packed, self.unpacked)?;
        Ok(Source::of_bytes(bytes, "npy"))
    }

    fn numbers(&mut self, name: &str) -> Result<(Values, Vec<usize>)> {
        let tensor = npy::tensor(&self.member(name)?).map(|Tensor { values, shape, .. }| (values, shape));
        tensor.map_err(|error| error.within(&format!("array {}", quoted(name))))
    }

    /// An array that has one entry for each of the `count` in `data`.
    fn entries(&mut self, name: &str, count: usize) -> Result<Values> {
        let values = self.numbers(name)?.0;
        let cause = format!("array {} has {} entries, but \"data\" needs {count}", quoted(name), values.len());
        if values.len() == count { Ok(values) } else { Err(Error::new(cause)) }
    }

    /// The same, for entries that must all be whole numbers below `bound`.
    fn indices(&mut self, name: &str, count: usize, bound: usize) -> Result<Store<u32>> {
        let (values, mut indices) = (self.entries(name, count)?, Spill::default());
        for at in 0..count {
            indices.tail.push(index(name, &values, at, bound)? as u32);
            indices.spill()?;
        }
        indices.finish()
    }

    /// `indptr`, for so many runs that cover so many entries.
    fn starts(&mut self, runs: usize, entries: usize) -> Result<Vec<usize>> {
        let values = self.numbers("indptr")?.0;
        let starts =
            (0..values.len()).map(|at| index("indptr", &values, at, entries + 1)).collect::<Result<Vec<_>>>()?;
        if let Some(at) = starts.windows(2).position(|pair| pair[0] > pair[1]) {
            return Err(Error::new(format!("array \"indptr\" falls at entry {} (counting from 0)", at + 1)));
        }
        let fits = starts.len() == runs + 1 && starts[0] == 0 && starts[runs] == entries;
        let expected = || format!("array \"indptr\" must have {} entries, which run from 0 to {entries}", runs + 1);
        fits.then_some(starts).ok_or_else(|| Error::new(expected()))
    }

    fn format(&mut self) -> Result<String> {
        let member = self.member("format")?;
        let header = crate::io::npy::read_header(member.as_ref())?;
        if !header.descr.as_str().is_some_and(|descr| descr.contains(['S', 'U'])) {
            return Err(Error::new("array \"format\" is not text"));
        }
        let letters = member.as_ref()[header.data_start..].iter().filter(|&&byte| byte != 0);
        Ok(letters.take(20).map(|&byte| char::from(byte)).collect())
    }

    fn matrix(&mut self) -> Result<Array> {
        let (format, sizes, (data, shape)) = (self.format()?, self.numbers("shape")?.0, self.numbers("data")?);
        if sizes.len() != 2 {
            let axes = sizes.len();
            return Err(Error::new(format!("the sparse array has {axes} axes; reshape it to rows and columns")));
        }
        let size = |axis| index("shape", &sizes, axis, u32::MAX as usize);
        let (rows, width) = (size(0)?, size(1)?);
        limits::check_width(width).map_err(Error::new)?;
        if format != "csr" {
            limits::check_empty_rows(rows, data.len()).map_err(Error::new)?;
        }
        // Zeros only fill up blocks and diagonals, while the other formats store them on purpose.
        let is_entry = |&(.., at): &(u32, u32, usize)| data.get(at) != 0.0;
        let sorted = match (format.as_str(), &shape[..]) {
            ("csr", &[count]) => {
                let columns = self.indices("indices", count, width)?;
                (Pattern { starts: self.starts(rows, count)?, columns }, data)
            }
            ("csc", &[count]) => {
                let (starts, places) = (self.starts(width, count)?, self.indices("indices", count, rows)?);
                sort(rows, &data, runs(&starts).map(|(column, at)| (places[at], column, at)))?
            }
            ("coo", &[count]) => {
                let (places, columns) = (self.indices("row", count, rows)?, self.indices("col", count, width)?);
                sort(rows, &data, (0..count).map(|at| (places[at], columns[at], at)))?
            }
            ("bsr", &[count, height, length]) if height.min(length) > 0 => {
                let columns = self.indices("indices", count, width / length)?;
                let starts = self.starts(rows / height, count)?;
                let block = |(band, block): (u32, usize)| {
                    let (top, left) = (band as usize * height, columns[block] as usize * length);
                    (0..height * length).map(move |at| {
                        ((top + at / length) as u32, (left + at % length) as u32, block * height * length + at)
                    })
                };
                sort(rows, &data, runs(&starts).flat_map(block).filter(is_entry))?
            }
            ("dia", &[count, length]) => {
                let offsets = self.entries("offsets", count)?;
                let entry = |at: usize| {
                    let (column, row) = (at % length, (at % length) as f64 - offsets.get(at / length));
                    (column < width && (0.0..rows as f64).contains(&row)).then_some((row as u32, column as u32, at))
                };
                sort(rows, &data, (0..data.len()).filter_map(entry).filter(is_entry))?
            }
            _ => {
                let (format, axes) = (quoted(&format), shape.len());
                return Err(Error::new(format!("its format {format} with data of {axes} axes is not one of SciPy's")));
            }
        };
        Array::sparse(sorted, width)
    }
}

fn index(name: &str, values: &Values, at: usize, bound: usize) -> Result<usize> {
    let value = values.get(at);
    if (0.0..bound as f64).contains(&value) && value as usize as f64 == value {
        return Ok(value as usize);
    }
    let place = format!("array {}, entry {at} (counting from 0)", quoted(name));
    Err(Error::new(format!("{place}: the index {value} is not a whole number from 0 to below {bound}")))
}

/// The number of the run that each entry is in, with the entry's own.
fn runs(starts: &[usize]) -> impl Iterator<Item = (u32, usize)> + Clone {
    (0..).zip(starts.windows(2)).flat_map(|(run, ends)| (ends[0]..ends[1]).map(move |at| (run, at)))
}

/// Each entry has a row, a column and its place in `data`.
fn sort(
    rows: usize,
    data: &Values,
    entries: impl Iterator<Item = (u32, u32, usize)> + Clone,
) -> Result<(Pattern, Values)> {
    match data.is_single() {
        true => sort_into_rows(rows, entries.map(|(row, column, at)| (row, column, data.get(at) as f32))),
        false => sort_into_rows(rows, entries.map(|(row, column, at)| (row, column, data.get(at)))),
    }
}
