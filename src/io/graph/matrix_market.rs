//! A sparse Matrix Market matrix as the lengths of a graph, or as distances among places.

use super::network::Network;
use super::numbered::{Declared, count};
use crate::io::{Error, Result, matrix_market};

const FIELDS: [&str; 5] = ["real", "double", "integer", "unsigned-integer", "pattern"];
const EXPECTED: &str =
    "distances need `%%MatrixMarket matrix coordinate`, real, integer or pattern, general or symmetric";

pub(in crate::io) fn read(text: &str) -> Result<Network> {
    let (number, banner, mut lines) = matrix_market::split(text);
    let words = Vec::from_iter(banner.iter().map(String::as_str));
    let (field, shape) = match words[..] {
        ["matrix", "coordinate", field, shape @ ("general" | "symmetric")] if FIELDS.contains(&field) => (field, shape),
        _ => return Err(Error::on_line(number, EXPECTED)),
    };
    let (number, sizes) = lines.next().unwrap_or((number, ""));
    let mut sizes = sizes.split_whitespace();
    let (rows, columns) = (sizes.next(), count(sizes.next(), number)?);
    let declared = Declared::new(number, rows, sizes.next())?;
    if columns != declared.vertices {
        let cause = format!("the matrix is {} x {columns}, but must be square", declared.vertices);
        return Err(Error::on_line(number, cause));
    }
    let entry = |(number, line): (usize, &str)| {
        declared.edge(line.split_whitespace(), field != "pattern").map_err(|cause| Error::on_line(number, cause))
    };
    let entries = lines.map(entry).collect::<Result<Vec<_>>>()?;
    let network = Network { names: declared.confirm(entries.len())?, ..Network::default() };
    Ok(if shape == "symmetric" { Network { edges: entries, ..network } } else { Network { arcs: entries, ..network } })
}
