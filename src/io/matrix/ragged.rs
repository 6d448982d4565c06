//! Triangles in text whose rows grow or shrink by one cell.

use indexmap::IndexSet;

use super::wide::is_corner;
use crate::io::table::{Rendered, TableText, is_missing, is_number};
use crate::io::text::trim;

/// The triangle as a table that is padded with blanks, and names each place. `None` if the text is no such triangle.
pub(super) fn pad(text: &str) -> Option<TableText<'static>> {
    let lines = text.lines().zip(1..).filter(|(line, _)| !trim(line).is_empty());
    let mark = ['\t', ';', ','].into_iter().find(|&mark| lines.clone().take(3).any(|(line, _)| line.contains(mark)));
    let rows = lines.map(|(line, number)| {
        let cells = line.split_terminator(|c: char| mark.map_or(c.is_whitespace(), |mark| c == mark));
        let cells = cells.filter(|cell| mark.is_some() || !cell.is_empty());
        (Vec::from_iter(cells.map(|cell| trim(cell).trim_matches('"'))), number)
    });
    let widths = rows.clone().map(|(cells, _)| cells.len() as isize);
    let mut steps = widths.clone().zip(widths.skip(1)).map(|(width, next)| next - width);
    let (first_step, step) = (steps.next()?, steps.next().filter(|step| step.abs() == 1)?);
    let (mut rows, is_lower) = (steps.all(|later| later == step).then(|| Vec::from_iter(rows))?, step > 0);

    let is_word = |cell: &&str| !is_number(cell) && !is_missing(cell);
    let has_header = first_step != step || rows[0].0[0].is_empty() || rows[0].0[1..].iter().any(is_word);
    let mut header = if has_header { rows.remove(0).0 } else { Vec::new() };
    header.drain(..usize::from(header.first().is_some_and(|cell| is_corner(cell))));
    let shortest = &rows[if is_lower { 0 } else { rows.len() - 1 }].0;
    let named = usize::from(shortest.len() > 1 || is_word(&shortest[0]));
    let is_zero = |cell: &str| is_missing(cell) || cell.replace(',', ".").parse() == Ok(0.0);
    let ends_in_zero = |cells: &[&str]| is_zero(cells[if is_lower { cells.len() - 1 } else { named }]);
    // Without its diagonal, a triangle may leave out the row that has no distance.
    let lacking = usize::from(shortest.len() > named && !rows.iter().all(|(cells, _)| ends_in_zero(cells)));
    let (places, first) = (rows.len() + lacking, if is_lower { lacking } else { 0 });

    let labels = Vec::from_iter(rows.iter().flat_map(|(cells, _)| &cells[..named]).copied());
    let names = if is_lower { [&header[..], &labels] } else { [&labels[..], &header] }.concat();
    let mut names = IndexSet::<String>::from_iter(names.into_iter().map(String::from));
    names.extend((0..if names.is_empty() { places } else { 0 }).map(|place| place.to_string()));
    let is_in_order = labels.iter().zip(first..).all(|(&label, place)| names.get_index_of(label) == Some(place));
    if names.len() != places || !is_in_order || shortest.len() > named + 1 {
        return None;
    }
    let mut table = Rendered::headed(["client"].into_iter().chain(names.iter().map(String::as_str)));
    for ((cells, number), name) in rows.iter().zip(&names[first..]) {
        let blanks = vec![""; places + named - cells.len()];
        let halves = if is_lower { [&cells[named..], &blanks] } else { [&blanks, &cells[named..]] };
        [name.as_str()].iter().chain(halves.into_iter().flatten()).for_each(|cell| table.text(cell));
        table.end_row_of(*number);
    }
    Some(table.finish("line", Some(true)))
}
