//! JSON and JSON Lines, whose rows are objects or lists.

use indexmap::IndexSet;
use serde_json::Deserializer;
use serde_json::value::RawValue;

use super::{Rendered, TableText};
use crate::io::columns::{Kind, ROW_INDEX};
use crate::io::error::{listed, quoted};
use crate::io::json::{self, Members};
use crate::io::{Error, Notes, Result, limits};

/// The rows, each with its number.
struct Records<'a> {
    rows: Vec<(usize, &'a RawValue)>,
    unit: &'static str,
    /// For rows that are lists.
    names: Option<Vec<&'a RawValue>>,
}

/// `wanted` names the member that holds the rows. With `by_lines`, a lone value is one row too.
pub(in crate::io) fn render(
    text: &str,
    wanted: Option<&str>,
    by_lines: bool,
    notes: &mut Notes,
) -> Result<TableText<'static>> {
    let text = &*json::strict(text);
    let object = json::first_object(text).filter(|(_, alone)| *alone && !by_lines).unwrap_or_default().0;
    if let Some(columns) = json::frame_columns(&object).filter(|_| wanted.is_none()) {
        notes.push("read each member of the object as a column, as pandas saves them".into());
        return of_columns(object.keys().map(String::as_str), &columns);
    }
    if json::is_series(&object) && wanted.is_none() {
        notes.push("read each member of the object as a row, as pandas saves a Series".into());
        return of_columns(["value"].into_iter(), &[object]);
    }
    let records = find(text, wanted, by_lines, notes)?;
    let Some(&(_, first)) = records.rows.iter().find(|row| row.1.get() != "null") else {
        return Err(Error::new("there are no rows of data"));
    };
    // Under orient="table", pandas names its index as the key of the rows.
    let index = object.get("schema").and_then(|schema| json::items(json::members(schema)?.get("primaryKey")?));
    if first.get().starts_with('{') {
        of_objects(&records, &index.unwrap_or_default(), text.len())
    } else {
        of_lists(records)
    }
}

/// The rows' labels come first and have no name, as in pandas' CSV, unless they only count from 0.
fn of_columns<'a>(names: impl Iterator<Item = &'a str>, columns: &[Members<'_>]) -> Result<TableText<'static>> {
    limits::check_columns(columns.len()).map_err(Error::new)?;
    let has_index = columns[0].keys().enumerate().any(|(row, label)| label.parse() != Ok(row));
    let mut table = Rendered::headed(has_index.then_some("").into_iter().chain(names));
    for (row, label) in columns[0].keys().enumerate() {
        has_index.then(|| table.text(label));
        columns.iter().for_each(|column| table.text(&json::cell(column[row])));
        table.end_row_of(row + 1);
    }
    Ok(table.finish("row", Some(true)))
}

fn find<'a>(text: &'a str, wanted: Option<&str>, by_lines: bool, notes: &mut Notes) -> Result<Records<'a>> {
    let (mut values, mut rows) = (Deserializer::from_str(text).into_iter::<&RawValue>(), Vec::new());
    let (mut line, mut counted_to) = (1, 0);
    while let Some(value) = values.next().transpose().map_err(json::invalid)? {
        let start = values.byte_offset() - value.get().len();
        line += memchr::memchr_iter(b'\n', &text.as_bytes()[std::mem::replace(&mut counted_to, start)..start]).count();
        rows.push((line, value));
    }
    let lone = if let [(_, only)] = rows[..] { Some(only) } else { None };
    let lone = lone.filter(|only| !by_lines || json::holds_rows(only) || wanted.is_some());
    let (list, names) = match lone.filter(|only| only.get().starts_with('{')) {
        Some(object) => {
            let mut members = Members::new();
            let mut add = |name: &str, value| {
                members.insert(name.into(), value);
                limits::check_columns(members.len()).and(limits::check_line(members.len() * name.len()))
            };
            for_each_field(object, &mut String::new(), 0, &mut add).map_err(|cause| Error::on_line(1, cause))?;
            inner_list(&members, wanted, notes)?
        }
        None if wanted.is_some() => return Err(Error::new("--array needs one JSON object that holds the rows")),
        None => (lone, None),
    };
    Ok(match list.and_then(json::items) {
        Some(items) => Records { rows: (1..).zip(items).collect(), unit: "record", names: names.and_then(json::items) },
        None => Records { rows, unit: "line", names: None },
    })
}

/// The member of an object that lists the rows, if one does, and that which names their columns.
fn inner_list<'a>(
    members: &Members<'a>,
    wanted: Option<&str>,
    notes: &mut Notes,
) -> Result<(Option<&'a RawValue>, Option<&'a RawValue>)> {
    let is_list = |name: &str| members.get(name).is_some_and(|value| value.get().starts_with('['));
    let mut lists = Vec::from_iter(members.keys().filter(|name| json::holds_rows(members[*name])));
    // Deeper ones describe the data, as a schema does.
    let depth = lists.iter().map(|name| name.matches('.').count()).min();
    lists.retain(|name| Some(name.matches('.').count()) == depth);
    let all = listed(members.keys().filter(|name| is_list(name)).map(|name| quoted(name)));
    let name = match (wanted, &lists[..]) {
        (Some(wanted), _) if is_list(wanted) => wanted,
        (Some(wanted), _) => {
            let all = if all.is_empty() { "none" } else { &all };
            return Err(Error::new(format!("--array: there is no list {}; it has {all}", quoted(wanted))));
        }
        (None, []) => {
            let way_out =
                if all.is_empty() { String::new() } else { format!("; --array reads the items of {all} as rows") };
            notes.push(format!("read the whole object as one row{way_out}"));
            return Ok((None, None));
        }
        (None, [only]) => only,
        (None, _) => return Err(Error::new(format!("it holds several lists: {all}; --array NAME picks one"))),
    };
    let others =
        listed(members.keys().filter(|other| *other != name && *other != "columns").map(|other| quoted(other)));
    notes.extend((!others.is_empty()).then(|| format!("read the rows in {}, and left out {others}", quoted(name))));
    Ok((Some(members[name]), members.get("columns").copied().filter(|_| name != "columns")))
}

/// Visits the values of an object, those of inner objects under names such as `place.lat`. A geometry stays whole.
fn for_each_field<'a>(
    object: &'a RawValue,
    path: &mut String,
    depth: usize,
    visit: &mut impl FnMut(&str, &'a RawValue) -> Result<(), String>,
) -> Result<(), String> {
    if depth == limits::DEPTH {
        return Err(format!("objects nest deeper than the limit of {depth}"));
    }
    match json::members(object) {
        Some(inner)
            if depth == 0 || !(inner.is_empty() || inner.contains_key("coordinates") && inner.contains_key("type")) =>
        {
            let above = path.len();
            inner.into_iter().try_for_each(|(name, value)| {
                path.truncate(above);
                path.extend((depth > 0).then_some(".").into_iter().chain([&*name]));
                for_each_field(value, path, depth + 1, visit)
            })
        }
        _ if depth == 0 && object.get() == "null" => Ok(()),
        _ if depth == 0 => Err(format!("{} is not an object, as the first row is", quoted(object.get()))),
        _ => visit(path, object),
    }
}

fn of_objects(records: &Records<'_>, index: &[&RawValue], bytes: usize) -> Result<TableText<'static>> {
    let (mut names, mut fields, mut ends, mut name_bytes) = (IndexSet::<String>::new(), Vec::new(), Vec::new(), 0);
    for &(number, row) in &records.rows {
        let mut visit = |name: &str, value| {
            let column = names.get_index_of(name).unwrap_or_else(|| {
                name_bytes += name.len();
                names.insert_full(name.into()).0
            });
            fields.push((column, value));
            limits::check_columns(names.len()).and(limits::check_line(name_bytes))
        };
        for_each_field(row, &mut String::new(), 0, &mut visit)
            .map_err(|cause| Error::at(records.unit, number, cause))?;
        ends.push(fields.len());
    }
    let (mut table, mut cells, mut start) = (Rendered::headed(&names), vec![None; names.len()], 0);
    for (&(number, _), end) in records.rows.iter().zip(ends) {
        for &(column, value) in &fields[std::mem::replace(&mut start, end)..end] {
            if cells[column].replace(value).is_some() {
                let cause = format!("it has two fields called {}", quoted(&names[column]));
                return Err(Error::at(records.unit, number, cause));
            }
        }
        cells.iter_mut().for_each(|cell| table.text(&cell.take().map(json::cell).unwrap_or_default()));
        table.end_row_of(number);
        limits::check_unpacked(bytes, table.bytes())?;
    }
    let kind = |name: &String| index.iter().any(|key| json::cell(key) == **name).then_some(Kind::Other(ROW_INDEX));
    Ok(TableText { kinds: names.iter().map(kind).collect(), ..table.finish(records.unit, Some(true)) })
}

/// A value that is no list is a row of one. A first list of strings above one with other values is a header.
fn of_lists(Records { mut rows, unit, names }: Records<'_>) -> Result<TableText<'static>> {
    let cells = |row| json::items(row).unwrap_or_else(|| vec![row]);
    let is_text = |row| {
        cells(row).iter().all(|cell: &&RawValue| cell.get().starts_with('"') && !super::is_number(&json::cell(cell)))
    };
    let has_header = matches!(rows[..], [(_, first), (_, second), ..] if is_text(first) && !is_text(second));
    let names = names.or_else(|| has_header.then(|| cells(rows.remove(0).1)));
    let mut table =
        names.as_ref().map(|names| Rendered::headed(names.iter().map(|name| json::cell(name)))).unwrap_or_default();
    let mut width = names.as_ref().map(Vec::len);
    for (number, row) in rows {
        let cells = cells(row);
        let width = *width.get_or_insert(cells.len());
        // A null stands for a row with no values.
        let missing = if row.get() == "null" { width.saturating_sub(1) } else { 0 };
        if row.get().starts_with('{') || cells.len() + missing != width {
            let cause = format!("{} is not a list of {width} values, as the first is", quoted(row.get()));
            return Err(Error::at(unit, number, cause));
        }
        for cell in cells.into_iter().chain(std::iter::repeat_n(row, missing)) {
            let is_number = cell.get().starts_with(|first: char| first.is_ascii_digit() || first == '-');
            if is_number { table.plain(cell.get()) } else { table.text(&json::cell(cell)) }
        }
        table.end_row_of(number);
    }
    Ok(table.finish(unit, Some(names.is_some())))
}
