//! The header of NumPy's `.npy` format.

use std::io::{self, Write};

use serde::Deserialize;
use serde_json::Value;

use super::text::trim;
use super::{Error, Result};

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";

#[derive(Deserialize)]
pub(super) struct Header {
    /// Such as `<f4`, or for records a list of fields.
    pub descr: Value,
    pub fortran_order: bool,
    pub shape: Vec<usize>,
    #[serde(skip)]
    pub data_start: usize,
}

pub(super) fn read_header(bytes: &[u8]) -> Result<Header> {
    let damaged = || Error::new("its .npy header is damaged or cut short");
    let (start, length) = match *bytes.strip_prefix(MAGIC).ok_or_else(damaged)? {
        [1, _, a, b, ..] => (10, usize::from(u16::from_le_bytes([a, b]))),
        [2 | 3, _, a, b, c, d, ..] => (12, u32::from_le_bytes([a, b, c, d]) as usize),
        _ => return Err(damaged()),
    };
    let text = bytes[start..].get(..length).ok_or_else(damaged)?;
    // Only version 3 is in UTF-8.
    let text =
        if bytes[MAGIC.len()] == 3 { String::from_utf8_lossy(text) } else { encoding_rs::mem::decode_latin1(text) };
    let header = as_json(trim(&text)).and_then(|json| serde_json::from_str(&json).ok()).ok_or_else(damaged)?;
    Ok(Header { data_start: start + length, ..header })
}

/// A Python literal as JSON, with lists for its tuples. Python 2 wrote `L` after long integers.
fn as_json(mut literal: &str) -> Option<String> {
    let respell = |marks: &str| {
        let marks = marks.replace([' ', '\n', 'L'], "").replace('(', "[").replace(')', "]");
        marks.replace(",]", "]").replace(",}", "}").to_lowercase()
    };
    let mut json = String::new();
    while let Some((at, quote)) = literal.match_indices(['\'', '"']).next() {
        let (string, rest) = literal[at + 1..].split_once(quote)?;
        json.extend([respell(&literal[..at]), Value::from(string).to_string()]);
        literal = rest;
    }
    Some(json + &respell(literal))
}

pub(super) fn write_header(out: &mut dyn Write, descr: &str, shape: &[usize]) -> io::Result<()> {
    let shape: String = shape.iter().map(|size| format!("{size}, ")).collect();
    let text = format!("{{'descr': '{descr}', 'fortran_order': False, 'shape': ({shape}), }}");
    // The data start at a multiple of 64 bytes.
    let length = (10 + text.len() + 1).next_multiple_of(64) - 10;
    out.write_all(&[MAGIC, &[1, 0], &(length as u16).to_le_bytes()].concat())?;
    writeln!(out, "{text:<width$}", width = length - 1)
}
