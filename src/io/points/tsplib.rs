//! The coordinates of a TSPLIB instance.

use super::array::Array;
use crate::io::columns::{Column, is_among};
use crate::io::error::quoted;
use crate::io::text::numbered_lines;
use crate::io::{Error, Notes, Result};
use crate::problem::Metric;

/// The coordinates, the distances, and places that only serve for drawing.
const SECTIONS: [&str; 3] = ["NODE_COORD_SECTION", "EDGE_WEIGHT_SECTION", "DISPLAY_DATA_SECTION"];

pub(in crate::io) fn is_tsplib(text: &str) -> bool {
    let is_section = |line: &str| SECTIONS.contains(&line.trim_end_matches([' ', ':']));
    let is_setting =
        |line: &str| line.is_empty() || line.split_once(':').is_some_and(|(key, _)| !key.trim().contains(' '));
    let mut lines = numbered_lines(text).map(|(_, line)| line).take(50);
    lines.find(|line| is_section(line) || !is_setting(line)).is_some_and(is_section)
}

/// The line and the value of a key above the coordinates.
fn setting<'a>(text: &'a str, key: &str) -> Option<(usize, &'a str)> {
    let mut head = numbered_lines(text).take_while(|(_, line)| !line.starts_with(SECTIONS[0]));
    head.find_map(|(number, line)| Some((number, line.strip_prefix(key)?.trim_start_matches([' ', '\t', ':']))))
}

/// A `metric` that was asked for overrides the file's own.
pub(super) fn read(text: &str, metric: Option<Metric>, notes: &mut Notes) -> Result<Array> {
    let mut lines = numbered_lines(text).filter(|(_, line)| !line.is_empty());
    let (line, kind) = setting(text, "EDGE_WEIGHT_TYPE").unwrap_or((1, "EUC_2D"));
    if !lines.any(|(_, line)| line.starts_with(SECTIONS[0])) {
        let fix = "`swapmeans matrix` reads EXPLICIT weights once they are saved as a table";
        return Err(Error::new(format!("it has no {}, so no coordinates; {fix}", SECTIONS[0])));
    }
    if metric.is_none() && !is_among(kind, "EUC_2D EUC_3D GEO") {
        let fix = "--metric euclidean measures straight lines between its nodes instead";
        return Err(Error::on_line(line, format!("weights of type {} are not supported; {fix}", quoted(kind))));
    }
    let (mut values, mut width) = (Vec::new(), None);
    for (number, line) in lines.take_while(|(_, line)| *line != "EOF" && !line.contains("_SECTION")) {
        let finite = |word: &str| word.parse().ok().filter(|value: &f64| value.is_finite());
        let row = line.split_whitespace().map(finite).collect::<Option<Vec<_>>>().unwrap_or_default();
        if !(3..=4).contains(&row.len()) || *width.get_or_insert(row.len() - 1) != row.len() - 1 {
            return Err(Error::on_line(number, format!("{} is not a node and its coordinates", quoted(line))));
        }
        values.extend(&row[1..]);
    }
    let width = width.unwrap_or(2);
    let nodes = values.len() / width;
    if let Some((number, count)) = setting(text, "DIMENSION").filter(|(_, count)| count.parse() != Ok(nodes)) {
        return Err(Error::on_line(number, format!("DIMENSION is {}, but {nodes} nodes follow", quoted(count))));
    }
    if kind == "GEO" && metric.is_none_or(|metric| metric == Metric::Geo) {
        notes.push("read the coordinates as degrees and minutes, as TSPLIB's GEO defines them".into());
        values.iter_mut().for_each(|value: &mut f64| *value = value.trunc() + value.fract() / 0.6);
    }
    let names = if kind.starts_with("GEO") { ["latitude", "longitude", "z"] } else { ["x", "y", "z"] };
    Ok(Array::new(values, Column::named(names.into_iter().take(width))))
}
