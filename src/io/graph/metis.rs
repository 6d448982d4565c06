//! METIS: `n m [format [weights]]`, then line i lists the neighbors of vertex i.

use super::network::{Edge, Network, parse_length};
use super::numbered::{Declared, count, misdeclared};
use crate::io::error::quoted;
use crate::io::text::numbered_lines;
use crate::io::{Error, Notes, Result};

pub(super) fn read(text: &str, notes: &mut Notes) -> Result<Network> {
    let mut lines =
        numbered_lines(text).filter(|(_, line)| !line.starts_with('%')).skip_while(|(_, line)| line.is_empty());
    let (top, header) = lines.next().unwrap_or((1, ""));
    let mut words = header.split_whitespace();
    let declared = Declared::new(top, words.next(), words.next())?;
    let format = words.next().unwrap_or("0");
    let unknown = |_| {
        Error::on_line(top, format!("{} is not a METIS format; --format names another kind of file", quoted(format)))
    };
    let flags = u8::from_str_radix(format, 2).map_err(unknown)?;
    let weights = if flags & 2 == 0 { 0 } else { count(words.next().or(Some("1")), top)? };
    let skipped = weights.saturating_add(usize::from(flags & 4 != 0));
    if skipped > 0 {
        notes.push("its vertex weights and sizes are not used; --clients gives weights".into());
    }
    let (mut arcs, mut listed) = (Vec::new(), 0);
    for (number, line) in lines {
        if listed < declared.vertices {
            let words = line.split_whitespace().skip(skipped);
            neighbors(listed as u32, words, flags & 1 != 0, &declared, &mut arcs)
                .map_err(|cause| Error::on_line(number, cause))?;
            listed += 1;
        } else if !line.is_empty() {
            let cause = format!("there are more lines than the {listed} vertices that the header declares");
            return Err(Error::on_line(number, cause));
        }
    }
    // The empty line of a last vertex with no neighbors is easily lost.
    if listed + 1 < declared.vertices {
        return Err(misdeclared(top, format!("{} vertices, but the file lists {listed}", declared.vertices)));
    }
    let names = declared.confirm(arcs.len().div_ceil(2))?;
    Ok(Network { names, arcs, ..Network::default() })
}

fn neighbors<'a>(
    vertex: u32,
    mut words: impl Iterator<Item = &'a str>,
    has_lengths: bool,
    declared: &Declared,
    arcs: &mut Vec<Edge>,
) -> Result<(), String> {
    while let Some(word) = words.next() {
        let length = if has_lengths { parse_length(words.next().ok_or("the last length is missing")?)? } else { 1.0 };
        arcs.push((vertex, declared.vertex(Some(word))?, length));
    }
    Ok(())
}
