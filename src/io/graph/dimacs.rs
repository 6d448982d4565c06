//! DIMACS (`p sp`, `p edge`) and PACE (`p tw`).

use super::network::Network;
use super::numbered::Declared;
use crate::io::error::counted;
use crate::io::text::numbered_lines;
use crate::io::{Error, Notes, Result};

fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    numbered_lines(text).filter(|(_, line)| {
        !matches!(line.as_bytes(), [] | [b'c'] | [b'c', b' ' | b'\t' | b'-', ..] | [b'#' | b'%', ..])
    })
}

pub(in crate::io) fn is_dimacs(text: &str) -> bool {
    let words: Vec<_> = lines(text).next().map_or("", |(_, line)| line).split_whitespace().take(5).collect();
    let is_count = |word: &str| word.bytes().all(|byte| byte.is_ascii_digit());
    matches!(words[..], ["p", _, vertices, edges] if is_count(vertices) && is_count(edges))
}

pub(super) fn read(text: &str, notes: &mut Notes) -> Result<Network> {
    let mut lines = lines(text);
    let (number, header) = lines.next().unwrap_or((1, ""));
    let mut words = header.split_whitespace();
    if words.next() != Some("p") {
        return Err(Error::on_line(number, "a line such as `p sp VERTICES EDGES` must come first"));
    }
    let declared = Declared::new(number, words.nth(1), words.next())?;
    let (mut network, mut has_lengths, mut of_vertices) = (Network::default(), None, 0);
    for (number, line) in lines {
        let mut words = line.split_ascii_whitespace().peekable();
        let list = match words.next_if(|word| matches!(*word, "a" | "e" | "n" | "v")) {
            Some("a") => {
                has_lengths = Some(true);
                &mut network.arcs
            }
            Some("n" | "v") => {
                of_vertices += 1;
                continue;
            }
            _ => &mut network.edges,
        };
        let has_length = *has_lengths.get_or_insert_with(|| words.clone().count() > 2);
        list.push(declared.edge(words, has_length).map_err(|cause| Error::on_line(number, cause))?);
    }
    let unused = || format!("skipped {} about vertices; --clients gives weights", counted(of_vertices, "line"));
    notes.extend((of_vertices > 0).then(unused));
    Ok(Network { names: declared.confirm(network.edges.len() + network.arcs.len())?, ..network })
}
