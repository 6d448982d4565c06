//! JSON, taken apart one level at a time, so that each value keeps the text that it was written in.

use std::borrow::Cow;

use indexmap::IndexMap;
use serde::Deserialize;
use serde_json::Deserializer;
use serde_json::value::RawValue;

use super::Error;

pub(super) type Members<'a> = IndexMap<String, &'a RawValue>;

/// Whether strict text starts as JSON's lists and objects do. A header such as `[m],[s]` does not.
pub(super) fn is_json(text: &str) -> bool {
    let text = text.trim();
    let inner = text.get(1..).unwrap_or_default().trim_start();
    let mut lists = Deserializer::from_str(text).into_iter::<&RawValue>();
    match text.as_bytes() {
        [b'{', ..] => inner.starts_with(['"', '}']),
        [b'[', ..] if inner.starts_with(['[', '{']) => true,
        [b'[', ..] => {
            lists.next().is_some_and(|first| first.is_ok()) && lists.next().is_none_or(|second| second.is_ok())
        }
        _ => false,
    }
}

/// Strict JSON: without the separators of a text sequence, and with Python's `NaN` and `Infinity` as strings.
pub(super) fn strict(text: &str) -> Cow<'_, str> {
    const LOOSE: [(&str, &str); 4] =
        [("NaN", "\"NaN\""), ("Infinity", "\"Infinity\""), ("-Infinity", "\"-Infinity\""), ("\u{1e}", " ")];
    if !LOOSE.iter().any(|(loose, _)| text.contains(loose)) {
        return text.into();
    }
    let (mut strict, mut rest) = (String::with_capacity(text.len()), text);
    while let Some(first) = rest.chars().next() {
        // After a faulty string nothing matters, as the parser stops there.
        let string = || <&RawValue>::deserialize(&mut Deserializer::from_str(rest)).map_or(rest, RawValue::get);
        let (taken, given) = match LOOSE.into_iter().find(|(loose, _)| rest.starts_with(loose)) {
            Some((loose, proper)) => (loose.len(), proper),
            None => {
                let kept = if first == '"' { string() } else { &rest[..first.len_utf8()] };
                (kept.len(), kept)
            }
        };
        strict.push_str(given);
        rest = &rest[taken..];
    }
    strict.into()
}

pub(super) fn invalid(error: serde_json::Error) -> Error {
    let cause = error.to_string();
    let cause = cause.rsplit_once(" at line ").map_or(&*cause, |(cause, _)| cause);
    Error::on_line(error.line(), format!("it is not valid JSON: {cause} at column {}", error.column()))
}

/// The members of the object that the text starts with, and whether that is all of the text.
pub(super) fn first_object(text: &str) -> Option<(Members<'_>, bool)> {
    let text = text.trim();
    let mut objects = Deserializer::from_str(text.starts_with('{').then_some(text)?).into_iter();
    Some((objects.next()?.ok()?, objects.byte_offset() == text.len()))
}

pub(super) fn members(value: &RawValue) -> Option<Members<'_>> {
    value.get().starts_with('{').then(|| serde_json::from_str(value.get()).ok())?
}

pub(super) fn items(value: &RawValue) -> Option<Vec<&RawValue>> {
    value.get().starts_with('[').then(|| serde_json::from_str(value.get()).ok())?
}

/// Whether a value is a list of lists or of objects.
pub(super) fn holds_rows(value: &RawValue) -> bool {
    value.get().strip_prefix('[').is_some_and(|items| items.trim_start().starts_with(['[', '{']))
}

/// Whether each member of an object is a column, or a row under its name, so that the object is no record. A
/// [frame](frame_columns) of pandas is none of these, as it shows which.
pub(super) fn are_columns(members: &Members<'_>) -> bool {
    let count = |openings: &[char]| members.values().filter(|value| value.get().starts_with(openings)).count();
    let nests_rows = |value| self::members(value).is_some_and(|inner| inner.values().any(|value| holds_rows(value)));
    !members.values().any(|value| holds_rows(value) || nests_rows(value))
        && (count(&['[']) > 1 || count(&['[', '{']) == members.len().max(1))
        && frame_columns(members).is_none()
}

/// The columns of a frame as pandas saves it by default: objects with the same keys, which label the rows. Rows under
/// their names look alike, so the keys must be numbers or times, or the columns' own names as in a square of distances,
/// or else outnumber several columns with other names.
pub(super) fn frame_columns<'a>(object: &Members<'a>) -> Option<Vec<Members<'a>>> {
    let columns = object.values().map(|column| members(column)).collect::<Option<Vec<_>>>()?;
    let first = columns.first().filter(|first| columns.iter().all(|column| column.keys().eq(first.keys())))?;
    let is_tall = !is_numbered(object) && (2..first.len()).contains(&columns.len());
    (is_numbered(first) || object.keys().eq(first.keys()) || is_tall).then_some(columns)
}

/// Whether an object is one such column alone, as pandas saves a Series.
pub(super) fn is_series(object: &Members<'_>) -> bool {
    object.len() > 1 && is_numbered(object) && !object.values().any(|value| value.get().starts_with(['{', '[']))
}

/// Whether all keys start as numbers and times do.
fn is_numbered(object: &Members<'_>) -> bool {
    object.keys().all(|key| key.trim_start_matches('-').starts_with(|first: char| first.is_ascii_digit()))
}

/// A value as a table shows it: a string without its quotes, null as nothing, and all else as it was written.
pub(super) fn cell(value: &RawValue) -> Cow<'_, str> {
    match value.get() {
        "null" => "".into(),
        text if text.starts_with('"') => serde_json::from_str::<String>(text).map_or(text.into(), Cow::Owned),
        // Only indentation can span lines, as strings cannot.
        text if text.contains('\n') => String::from_iter(text.lines().map(str::trim)).into(),
        text => text.into(),
    }
}
