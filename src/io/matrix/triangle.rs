//! Distances in text that the reader of tables would misread: ragged triangles, and squares with a blank diagonal.

use std::borrow::Cow;

use indexmap::IndexSet;

use super::wide::is_corner;
use crate::io::table::{Rendered, TableText, is_missing, is_number};
use crate::io::text::trim;
use crate::io::{Error, Notes, Result};

pub(super) const NAMES_OR_DISTANCES: &str = "the diagonal is blank, and the first row and column may name the places; \
    --header reads them as names, and --no-header as distances";
/// How far down a triangle is looked for that has other lines above it.
const TITLE_LINES: usize = 32;

/// What separates the cells, unless spaces do.
fn separator(text: &str) -> Option<char> {
    let top = text.lines().filter(|line| !trim(line).is_empty()).take(3);
    ['\t', ';', ','].into_iter().find(|&mark| top.clone().any(|line| line.contains(mark)))
}

fn cells(line: &str, mark: Option<char>) -> Vec<&str> {
    let cells = line.split(|c: char| mark.map_or(c.is_whitespace(), |mark| c == mark));
    cells.filter(|cell| mark.is_some() || !cell.is_empty()).map(|cell| trim(cell).trim_matches('"')).collect()
}

fn is_word(cell: &&str) -> bool {
    !is_number(cell) && !is_missing(cell) && !cell.eq_ignore_ascii_case("inf")
}

/// A square with a blank diagonal, and with no names in its first row or in its first column. It comes back with zeros
/// on the diagonal, and with whether it has a header. `None` if the text is no such square.
pub(super) fn fill_diagonal(text: &str, header: Option<bool>, notes: &mut Notes) -> Result<Option<(String, bool)>> {
    let mark = separator(text);
    let mut lines = text.lines().enumerate().filter(|(_, line)| !line.trim_matches(' ').is_empty()).peekable();
    let top = lines.next_if(|(_, line)| header.unwrap_or_else(|| cells(line, mark).iter().skip(1).any(is_word)));
    let named =
        usize::from(top.is_none() && lines.peek().is_some_and(|(_, line)| cells(line, mark).iter().any(is_word)));
    let hollow = |(place, (_, line))| {
        Some(cells(line, mark)).filter(|row| row.get(named + place).is_none_or(|cell: &&str| is_missing(cell)))
    };
    let rows = lines.clone().enumerate().map(hollow).collect::<Option<Vec<_>>>().unwrap_or_default();
    let width = named + rows.len();
    let fits =
        |row: &Vec<&str>| !row.iter().skip(named).any(is_word) && row.iter().skip(width).all(|cell| cell.is_empty());
    if rows.len() < 3 || rows[0].len() < width || !rows.iter().all(fits) {
        return Ok(None);
    }
    if header.is_none() && top.is_none() && has_numbers_for_names(&rows)? {
        return Ok(Some((text.into(), true)));
    }
    notes.push("took each place to be at 0 from itself".into());
    let mut filled = Vec::from_iter(text.lines().map(Cow::from));
    for (place, (mut row, (line, _))) in rows.into_iter().zip(lines).enumerate() {
        row.resize(width, "");
        row[named + place] = "0";
        filled[line] = row.join(&mark.unwrap_or(' ').to_string()).into();
    }
    Ok(Some((filled.join("\n"), top.is_some())))
}

/// Whether the first row and column of such a square name the other places. The first place's distances would stand
/// there in the same way, so it is an error if nothing tells them apart.
fn has_numbers_for_names(rows: &[Vec<&str>]) -> Result<bool> {
    let places = 1..rows.len();
    let name = |at: usize| rows[0][at].parse::<f64>().ok().filter(|_| rows[0][at] == rows[at][0]);
    let Some(names) = places.clone().map(name).collect::<Option<Vec<_>>>() else { return Ok(false) };
    let are_whole = places.clone().all(|at| !rows[0][at].contains('.'));
    if IndexSet::<_>::from_iter(&rows[0][places.clone()]).len() < names.len() || !(are_whole || names.is_sorted()) {
        return Ok(false);
    }
    let filled = Vec::from_iter(rows[1..].iter().flat_map(|row| &row[1..]).filter(|cell| !is_missing(cell)));
    let counts = names[0] <= 1.0 && names.windows(2).all(|two| two[0] + 1.0 == two[1]);
    let stand_out = are_whole && names.len() > 2 && (counts || filled.iter().all(|cell| cell.contains('.')));
    let is_triangle = 2 * filled.len() <= names.len() * (names.len() - 1);
    if stand_out || is_triangle { Ok(true) } else { Err(Error::new(NAMES_OR_DISTANCES)) }
}

/// Fails if rows with names grow as a triangle's do, in text that is no triangle as a whole. The reader of tables would
/// take the short ones for titles.
pub(super) fn check_stray_rows(text: &str) -> Result<()> {
    let lines = text.lines().zip(1..).filter(|(line, _)| line.contains(char::is_alphanumeric)).take(TITLE_LINES);
    let rows = Vec::from_iter(lines.map(|(line, number)| (cells(line, separator(line)), number)));
    let is_named = |row: &[&str]| row.len() > 1 && is_word(&row[0]) && !row[1..].iter().any(is_word);
    let grows = |three: &&[(Vec<&str>, usize)]| {
        (0..3).all(|at| is_named(&three[at].0) && three[at].0.len() == three[0].0.len() + at)
    };
    let cause = "the rows grow as those of a triangle, but other lines do not fit it; --skip-lines ignores those above";
    rows.windows(3).find(grows).map_or(Ok(()), |three| Err(Error::on_line(three[0].1, cause)))
}

/// A triangle whose rows grow or shrink by one cell, as a table that is padded with blanks and names each place. `None`
/// if the text is no such triangle.
pub(super) fn pad(text: &str) -> Option<TableText<'static>> {
    let (mark, lines) = (separator(text), text.lines().zip(1..).filter(|(line, _)| !trim(line).is_empty()));
    let rows = lines.map(|(line, number)| (cells(line.strip_suffix(mark.as_slice()).unwrap_or(line), mark), number));
    let widths = rows.clone().map(|(cells, _)| cells.len() as isize);
    let mut steps = widths.clone().zip(widths.skip(1)).map(|(width, next)| next - width);
    let (first_step, step) = (steps.next()?, steps.next().filter(|step| step.abs() == 1)?);
    let (mut rows, is_lower) = (steps.all(|later| later == step).then(|| Vec::from_iter(rows))?, step > 0);

    let has_header = first_step != step || rows[0].0[0].is_empty() || rows[0].0[1..].iter().any(is_word);
    let mut header = if has_header { rows.remove(0).0 } else { Vec::new() };
    header.drain(..usize::from(header.first().is_some_and(|cell| is_corner(cell))));
    let shortest = &rows[if is_lower { 0 } else { rows.len() - 1 }].0;
    let named = usize::from(shortest.len() > 1 || is_word(&shortest[0]));
    let is_zero = |cell: &str| is_missing(cell) || cell.replace(',', ".").parse() == Ok(0.0);
    let ends_in_zero = |cells: &[&str]| is_zero(cells[if is_lower { cells.len() - 1 } else { named }]);
    let has_diagonal = rows.iter().all(|(cells, _)| cells.len() <= named || ends_in_zero(cells));
    // Without its diagonal, a triangle may leave out the row that has no distance. With it, such a row is a title.
    let (lacking, has_title) =
        (usize::from(shortest.len() > named && !has_diagonal), shortest.len() == named && has_diagonal);
    let (places, first) = (rows.len() + lacking, if is_lower { lacking } else { 0 });

    let labels = Vec::from_iter(rows.iter().flat_map(|(cells, _)| &cells[..named]).copied());
    let names = if is_lower { [&header[..], &labels] } else { [&labels[..], &header] }.concat();
    let mut names = IndexSet::<String>::from_iter(names.into_iter().map(String::from));
    names.extend((0..if names.is_empty() { places } else { 0 }).map(|place| place.to_string()));
    let is_in_order = labels.iter().zip(first..).all(|(&label, place)| names.get_index_of(label) == Some(place));
    if names.len() != places || !is_in_order || has_title || shortest.len() > named + 1 {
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
