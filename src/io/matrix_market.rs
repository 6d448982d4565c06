//! The banner of a Matrix Market file, which may hold points or a graph.

use super::text::numbered_lines;

pub(super) fn is_matrix_market(text: &str) -> bool {
    text.starts_with('%')
        && text.trim_start_matches('%').get(..12).is_some_and(|word| word.eq_ignore_ascii_case("MatrixMarket"))
}

/// The number and the words of the banner, in lower case, and the numbered lines of sizes and entries after it.
pub(super) fn split(text: &str) -> (usize, Vec<String>, impl Iterator<Item = (usize, &str)>) {
    let mut lines = numbered_lines(text).filter(|(_, line)| !line.is_empty());
    let (number, banner) = lines.next().unwrap_or((1, ""));
    let words = banner.split_whitespace().skip(1).take(5).map(str::to_lowercase).collect();
    (number, words, lines.filter(|(_, line)| !line.starts_with('%')))
}
