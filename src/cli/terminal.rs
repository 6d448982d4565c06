//! Printing that survives a closed pipe.

use std::io::Write;

use swapmeans::io::Staged;

use crate::failure::Result;

pub fn print(text: impl AsRef<[u8]>) -> Result<()> {
    Ok(Staged::write("-", |out| out.write_all(text.as_ref()))?.commit()?)
}

/// Writes to standard error, where a failure has nobody left to be told to.
pub fn aside(text: &str) {
    let _ = std::io::stderr().write_all(text.as_bytes());
}

pub fn tell(kind: &str, message: &str) {
    aside(&format!("{kind}: {message}\n"));
}

pub fn notes(notes: &[String]) {
    notes.iter().for_each(|note| tell("note", note));
}

/// A user's text with nothing in it that a terminal would obey or that XML forbids.
pub fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ")
}

/// A number for people: seven significant digits, with an exponent only for the very large and small.
pub fn rounded(value: f64) -> String {
    let value: f64 = format!("{value:.6e}").parse().unwrap_or(value);
    if value == 0.0 || (1e-4..1e7).contains(&value.abs()) { value.to_string() } else { format!("{value:e}") }
}
