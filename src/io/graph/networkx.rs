//! The edge lists that NetworkX writes by default: `u v {'weight': 3}`.

use crate::io::table::{Rendered, TableText};
use crate::io::tally::{Line, Tally};
use crate::io::text::numbered_lines;
use crate::io::{Error, Notes, Result, json};

const WEIGHT: &str = "'weight':";
/// In order of preference.
const LENGTHS: [&str; 4] = ["'length':", "'distance':", WEIGHT, "'cost':"];

fn is_edge(line: &str) -> bool {
    !line.is_empty() && !line.starts_with('#')
}

fn edges(text: &str) -> impl Iterator<Item = &str> {
    numbered_lines(text).map(|(_, line)| line).filter(|line| is_edge(line))
}

pub(in crate::io) fn is_networkx(text: &str) -> bool {
    edges(text).next().is_some_and(|edge| edge.ends_with('}') && edge.contains(" {") && !edge.starts_with('{'))
}

/// Whether JSON says that its links are one-way, as NetworkX's node-link form does.
pub(super) fn is_directed(text: &str) -> bool {
    let text = json::strict(text);
    json::first_object(&text).is_some_and(|(members, _)| members.get("directed").is_some_and(|is| is.get() == "true"))
}

/// A table of from and to, with the length and OSMnx's `oneway` if any edge has them.
pub(in crate::io) fn render(text: &str, notes: &mut Notes) -> Result<TableText<'static>> {
    let is_used = |key: &&str| edges(text).any(|edge| edge.contains(key));
    let keys = Vec::from_iter(LENGTHS.into_iter().find(is_used).into_iter().chain(Some("'oneway':").filter(is_used)));
    let names = ["from", "to"].into_iter().chain(keys.iter().map(|key| key.trim_matches(['\'', ':'])));
    let (mut table, mut tally) = (Rendered::headed(names), Tally::default());
    if keys.contains(&WEIGHT) && !edges(text).all(|edge| edge.contains(WEIGHT)) {
        notes.push("an edge with no weight has length 1, as in NetworkX".into());
    }
    for (number, line) in numbered_lines(text) {
        if is_edge(line) {
            let (ends, attributes) = line.split_once(" {").unwrap_or((line, ""));
            let [from, to] = ends.split_whitespace().collect::<Vec<_>>()[..] else {
                return Err(Error::on_line(number, "an edge needs two vertices with no space in their names"));
            };
            let values = keys.iter().map(|key| value(attributes, key));
            [from, to].into_iter().chain(values).for_each(|cell| table.text(cell));
            table.end_row_of(number);
        } else if !line.is_empty() {
            tally.add(Line::Comment, number);
        }
    }
    tally.note("line", |number| number, notes);
    Ok(table.finish("line", Some(true)))
}

/// NumPy's numbers are written as `np.float64(3.0)`.
fn value<'a>(attributes: &'a str, key: &str) -> &'a str {
    let Some((_, rest)) = attributes.split_once(key) else { return if key == WEIGHT { "1" } else { "" } };
    let value = rest.split([',', '}']).next().unwrap_or_default().trim_matches([' ', '\'']);
    value.strip_prefix("np.").and_then(|call| call.split(['(', ')']).nth(1)).unwrap_or(value)
}
