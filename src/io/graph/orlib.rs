//! OR-Library's p-median graphs: `n m p`, then `u v length`.

use indexmap::IndexMap;

use super::network::Network;
use super::numbered::Declared;
use crate::io::text::numbered_lines;
use crate::io::{Error, Result};

fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    numbered_lines(text).filter(|(_, line)| !line.is_empty() && !line.starts_with('#'))
}

/// The header looks like an edge, so it counts as one unless the rest of the file agrees with it.
pub(in crate::io) fn is_orlib(text: &str) -> bool {
    let mut lines = lines(text).map(|(_, line)| line.split_ascii_whitespace());
    let header: Option<Vec<u64>> = lines.next().and_then(|words| words.take(4).map(|word| word.parse().ok()).collect());
    let Some(header @ (&[vertices, edges] | &[vertices, edges, _])) = header.as_deref() else { return false };
    let (mut count, mut highest, mut has_lengths) = (0, 0, false);
    for mut words in lines {
        let mut end = || words.next()?.parse::<u64>().ok().filter(|&vertex| vertex > 0);
        let Some((u, v)) = end().zip(end()) else { return false };
        (count, highest) = (count + 1, highest.max(u).max(v));
        has_lengths |= words.next().is_some();
    }
    // With a wrong count it is still a header if, as an edge, it would lead to a vertex far beyond all others.
    let stands_out = vertices >= 10 && edges > highest.max(vertices) + 1 && highest * 2 > vertices;
    let medians_fit = header.get(2).is_none_or(|medians| (1..=vertices).contains(medians));
    has_lengths
        && medians_fit
        && (header.len() == 2 || stands_out || (count == edges && (highest <= vertices || count >= 10)))
}

pub(super) fn read(text: &str) -> Result<Network> {
    let mut lines = lines(text);
    let (number, header) = lines.next().unwrap_or((1, ""));
    let mut words = header.split_whitespace();
    let declared = Declared::new(number, words.next(), words.next())?;
    let (mut lengths, mut count) = (IndexMap::new(), 0);
    for (number, line) in lines {
        let (u, v, length) =
            declared.edge(line.split_whitespace(), true).map_err(|cause| Error::on_line(number, cause))?;
        // The published optima hold only if the last of repeated edges counts.
        lengths.insert((u.min(v), u.max(v)), length);
        count += 1;
    }
    let edges = lengths.into_iter().map(|((u, v), length)| (u, v, length)).collect();
    Ok(Network { names: declared.confirm(count)?, edges, ..Network::default() })
}
