//! The banner of a Matrix Market file, which may hold points or a graph.

use super::text::numbered_lines;

/// A banner that is out of place counts too, so that the reader refuses it and the entries are not taken for rows.
pub(super) fn is_matrix_market(text: &str) -> bool {
    let has_banner = |line: &str| line.len() < 200 && line.to_ascii_lowercase().contains("%matrixmarket");
    numbered_lines(text).take(20).any(|(_, line)| has_banner(line))
}

/// The number and the words of the banner, in lower case, and the numbered lines of sizes and entries after it.
pub(super) fn split(text: &str) -> (usize, Vec<String>, impl Iterator<Item = (usize, &str)>) {
    let is_above = |(_, line): &(usize, &str)| line.starts_with(['%', '#']) && !is_matrix_market(line);
    let mut lines = numbered_lines(text).filter(|(_, line)| !line.is_empty()).skip_while(is_above);
    let (number, banner) = lines.next().unwrap_or((1, ""));
    let words = banner.split_whitespace().skip(1).take(5).map(str::to_lowercase).collect();
    (number, words, lines.filter(|(_, line)| !line.starts_with('%')))
}
