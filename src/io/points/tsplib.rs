//! The coordinates of a TSPLIB instance.

use super::array::Array;
use crate::io::columns::Column;
use crate::io::error::quoted;
use crate::io::text::numbered_lines;
use crate::io::{Error, Notes, Result};
use crate::problem::Metric;

const SECTIONS: [&str; 2] = ["NODE_COORD_SECTION", "DISPLAY_DATA_SECTION"];

fn setting(line: &str) -> Option<(&str, &str)> {
    line.split_once(':').map(|(key, value)| (key.trim(), value.trim()))
}

pub(in crate::io) fn is_tsplib(text: &str) -> bool {
    let is_setting = |line: &&str| setting(line).is_some_and(|(key, _)| !key.contains(' ')) || line.is_empty();
    let mut lines = numbered_lines(text).map(|(_, line)| line).take(50);
    lines.find(|line| !is_setting(line)).is_some_and(|line| line == SECTIONS[0])
}

pub(super) fn read(text: &str, metric: Option<Metric>, notes: &mut Notes) -> Result<Array> {
    let mut lines = numbered_lines(text).filter(|(_, line)| !line.is_empty());
    let (mut declared, mut is_geo) = (None, false);
    loop {
        let (number, line) =
            lines.next().ok_or_else(|| Error::new("it has no NODE_COORD_SECTION, so no coordinates"))?;
        match setting(line) {
            _ if SECTIONS.iter().any(|section| line.starts_with(section)) => break,
            Some(("DIMENSION", count)) => declared = Some((number, count)),
            Some(("EDGE_WEIGHT_TYPE", kind)) => is_geo = kind == "GEO",
            _ => {}
        }
    }
    let (mut values, mut width) = (Vec::new(), None);
    for (number, line) in lines.take_while(|(_, line)| *line != "EOF" && !line.contains("_SECTION")) {
        let row: Option<Vec<f64>> =
            line.split_whitespace().map(|word| word.parse().ok().filter(|value: &f64| value.is_finite())).collect();
        let row =
            row.filter(|row| (3..=4).contains(&row.len()) && *width.get_or_insert(row.len() - 1) == row.len() - 1);
        values.extend(
            &row.ok_or_else(|| Error::on_line(number, format!("{} is not a node and its coordinates", quoted(line))))?
                [1..],
        );
    }
    let width = width.unwrap_or(2);
    if let Some((number, count)) = declared.filter(|(_, count)| count.parse() != Ok(values.len() / width)) {
        return Err(Error::on_line(
            number,
            format!("DIMENSION is {}, but {} nodes follow", quoted(count), values.len() / width),
        ));
    }
    if is_geo && metric == Some(Metric::Geo) {
        notes.push("read the coordinates as degrees and minutes, as TSPLIB's GEO defines them".into());
        values.iter_mut().for_each(|value: &mut f64| *value = value.trunc() + value.fract() / 0.6);
    }
    let names = if is_geo { ["latitude", "longitude", "z"] } else { ["x", "y", "z"] };
    Ok(Array::new(values, Column::named(names.into_iter().take(width))))
}
