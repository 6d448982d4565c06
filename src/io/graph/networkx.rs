//! The edge lists that NetworkX writes by default: `u v {'weight': 3}`.

use crate::io::table::{Rendered, TableText};
use crate::io::tally::{Line, Tally};
use crate::io::text::numbered_lines;
use crate::io::{Error, Notes, Result};

/// In order of preference.
const LENGTHS: [&str; 4] = ["'length':", "'distance':", "'weight':", "'cost':"];

fn is_edge(line: &str) -> bool {
    !line.is_empty() && !line.starts_with('#')
}

fn first_edge(text: &str) -> &str {
    numbered_lines(text).map(|(_, line)| line).find(|line| is_edge(line)).unwrap_or_default()
}

pub(in crate::io) fn is_networkx(text: &str) -> bool {
    first_edge(text).ends_with('}') && first_edge(text).contains(" {") && !first_edge(text).starts_with('{')
}

/// A table of from, to and the length that the first edge has.
pub(in crate::io) fn render(text: &str, notes: &mut Notes) -> Result<TableText<'static>> {
    let key = LENGTHS.into_iter().find(|key| first_edge(text).contains(key));
    let (mut table, mut tally) = (Rendered::default(), Tally::default());
    for (number, line) in numbered_lines(text) {
        if is_edge(line) {
            let (ends, attributes) = line.split_once(" {").unwrap_or((line, ""));
            let [from, to] = ends.split_whitespace().collect::<Vec<_>>()[..] else {
                return Err(Error::on_line(number, "an edge needs two vertices with no space in their names"));
            };
            let length = key.map(|key| attributes.split_once(key).map_or("", |(_, rest)| first_value(rest)));
            [from, to].into_iter().chain(length).for_each(|cell| table.text(cell));
            table.end_row_of(number);
        } else if !line.is_empty() {
            tally.add(Line::Comment, number);
        }
    }
    tally.note("line", |number| number, notes);
    Ok(table.finish("line", Some(false)))
}

/// NumPy's numbers are written as `np.float64(3.0)`.
fn first_value(attributes: &str) -> &str {
    let value = attributes.split([',', '}']).next().unwrap_or_default().trim();
    value.strip_prefix("np.").and_then(|call| call.split(['(', ')']).nth(1)).unwrap_or(value)
}
