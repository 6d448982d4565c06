//! A sparse Matrix Market matrix as the lengths of a graph.

use super::network::Network;
use super::numbered::{Declared, count};
use crate::io::text::numbered_lines;
use crate::io::{Error, Result};

pub(super) fn is_matrix_market(text: &str) -> bool {
    text.starts_with('%')
        && text.trim_start_matches('%').get(..12).is_some_and(|word| word.eq_ignore_ascii_case("MatrixMarket"))
}

pub(super) fn read(text: &str) -> Result<Network> {
    let mut lines = numbered_lines(text).filter(|(_, line)| !line.is_empty());
    let (number, banner) = lines.next().unwrap_or((1, ""));
    let banner = banner.to_lowercase();
    let words: Vec<_> = banner.split_whitespace().take(6).collect();
    let [
        _,
        "matrix",
        "coordinate",
        field @ ("real" | "double" | "integer" | "pattern"),
        shape @ ("general" | "symmetric"),
    ] = words[..]
    else {
        let expected =
            "a graph needs `%%MatrixMarket matrix coordinate`, real, integer or pattern, general or symmetric";
        return Err(Error::on_line(number, expected));
    };
    let mut lines = lines.filter(|(_, line)| !line.starts_with('%'));
    let (number, sizes) = lines.next().unwrap_or((number, ""));
    let mut sizes = sizes.split_whitespace();
    let (rows, columns) = (sizes.next(), count(sizes.next(), number)?);
    let declared = Declared::new(number, rows, sizes.next())?;
    if columns != declared.vertices {
        return Err(Error::on_line(
            number,
            format!("the matrix is {} x {columns}, but a graph's is square", declared.vertices),
        ));
    }
    let entry = |(number, line): (usize, &str)| {
        declared.edge(line.split_whitespace(), field != "pattern").map_err(|cause| Error::on_line(number, cause))
    };
    let entries = lines.map(entry).collect::<Result<Vec<_>>>()?;
    let network = Network { names: declared.confirm(entries.len())?, ..Network::default() };
    Ok(if shape == "symmetric" { Network { edges: entries, ..network } } else { Network { arcs: entries, ..network } })
}
