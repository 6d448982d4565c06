//! The rows of a Matrix Market matrix as points.

use super::array::Array;
use super::sparse::sort_into_rows;
use crate::io::error::quoted;
use crate::io::store::Spill;
use crate::io::{Error, ReadOptions, Result, limits, matrix_market};

const EXPECTED: &str = "points need `%%MatrixMarket matrix`, coordinate or array, real, integer or pattern, and \
    general, symmetric or skew-symmetric";

pub(super) fn read(text: &str, options: &ReadOptions) -> Result<Array> {
    let (number, banner, mut lines) = matrix_market::split(text);
    let [
        "matrix",
        form @ ("coordinate" | "array"),
        field @ ("real" | "double" | "integer" | "unsigned-integer" | "pattern"),
        symmetry,
    ] = Vec::from_iter(banner.iter().map(String::as_str))[..]
    else {
        return Err(Error::on_line(number, EXPECTED));
    };
    // The factor from an entry to its mirror image, and how far below the diagonal an array's columns start.
    let (mirror, gap) = match symmetry {
        "general" => (None, 0),
        "symmetric" => (Some(1.0), 0),
        "skew-symmetric" => (Some(-1.0), 1),
        _ => return Err(Error::on_line(number, EXPECTED)),
    };
    let (number, sizes) = lines.next().unwrap_or((number, ""));
    let refuse = |cause: String| Error::on_line(number, cause);
    let sizes: Option<Vec<usize>> = sizes.split_whitespace().take(4).map(|size| size.parse().ok()).collect();
    let (rows, width, declared) = match (form, sizes.as_deref()) {
        ("coordinate", Some(&[rows, width, entries])) => (rows, width, entries),
        ("array", Some(&[rows, width])) if mirror.is_none() => (rows, width, rows.saturating_mul(width)),
        ("array", Some(&[rows, width])) => {
            (rows, width, rows.saturating_mul(rows.saturating_add(1).saturating_sub(2 * gap)) / 2)
        }
        ("array", _) => return Err(refuse("the numbers of rows and columns must come here".into())),
        _ => return Err(refuse("the numbers of rows, columns and entries must come here".into())),
    };
    if mirror.is_some() && rows != width {
        return Err(refuse(format!("the matrix is {rows} x {width}, but a {symmetry} one is square")));
    }
    limits::check_width(width)
        .and_then(|()| limits::check_empty_rows(rows, declared.min(text.len())))
        .map_err(refuse)?;

    let first_row = |column: usize| if mirror.is_some() { column + gap } else { 0 };
    let mut in_order = (0..width).flat_map(|column| (first_row(column)..rows).map(move |row| (row, column)));
    let (mut places, mut values) = (Spill::<[u32; 2]>::default(), Spill::default());
    for (number, line) in lines {
        let (mut words, refuse) = (line.split_ascii_whitespace(), |cause: String| Error::on_line(number, cause));
        if values.len() == declared {
            return Err(refuse(format!("there are more entries than the {declared} that the header declares")));
        }
        let mut index = |what: &str, bound: usize| {
            let word = words.next().unwrap_or_default();
            let index = word.parse::<usize>().ok().filter(|index| (1..=bound).contains(index));
            index
                .map(|index| index - 1)
                .ok_or_else(|| refuse(format!("the {what} {} is not from 1 to {bound}", quoted(word))))
        };
        let (row, column) = if form == "array" {
            in_order.next().unwrap_or_default()
        } else {
            (index("row", rows)?, index("column", width)?)
        };
        let word = if field == "pattern" { "1" } else { words.next().unwrap_or_default() };
        let value = fast_float2::parse::<f64, _>(word)
            .map_err(|_| refuse(format!("the value {} is not a number", quoted(word))))?;
        if value.is_infinite() || (value.is_nan() && !options.drop_missing) {
            return Err(refuse("the value is NaN or infinite; --drop-missing skips rows with NaN".into()));
        }
        if let Some(more) = words.next() {
            return Err(refuse(format!("{} follows a whole entry", quoted(more))));
        }
        places.tail.push([row as u32, column as u32]);
        values.tail.push(value);
        places.spill().and_then(|()| values.spill())?;
    }
    if values.len() < declared {
        return Err(refuse(format!("it declares {declared} entries, but the file ends after {}", values.len())));
    }
    let (places, values) = (places.finish()?, values.finish()?);
    let entries = places.iter().zip(values.iter()).flat_map(|(&[row, column], &value)| {
        let image = mirror.filter(|_| row != column).map(|factor| (column, row, factor * value));
        [(row, column, value)].into_iter().chain(image)
    });
    Array::sparse(sort_into_rows(rows, entries.filter(|entry| entry.2 != 0.0))?, width)
}
