//! The header of NumPy's `.npy` format.

use std::io::{self, Write};

use super::error::quoted;
use super::{Error, Result};

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";

pub(super) struct Header {
    /// Such as `<f4`, or for records the rest of the header from their list of fields on.
    pub descr: String,
    pub fortran_order: bool,
    pub shape: Vec<usize>,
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
    // A field may be called like a key, but no colon follows its name.
    let value = |key: &str| {
        let after =
            |(at, _): (usize, &str)| text[at + key.len()..].strip_prefix(['\'', '"'])?.trim_start().strip_prefix(':');
        text.match_indices(key).find_map(after).map(str::trim_start).ok_or_else(damaged)
    };
    let descr = value("descr")?;
    let shape = value("shape")?.strip_prefix('(').and_then(|rest| rest.split_once(')')).ok_or_else(damaged)?.0;
    let sizes = shape.split(',').map(|size| size.trim().trim_end_matches('L')).filter(|size| !size.is_empty());
    let size =
        |size: &str| size.parse().map_err(|_| Error::new(format!("its header declares the size {}", quoted(size))));
    Ok(Header {
        descr: if descr.starts_with('[') { descr } else { descr.split(['\'', '"']).nth(1).ok_or_else(damaged)? }
            .to_owned(),
        fortran_order: value("fortran_order")?.starts_with("True"),
        shape: sizes.map(size).collect::<Result<_>>()?,
        data_start: start + length,
    })
}

pub(super) fn write_header(out: &mut dyn Write, descr: &str, shape: &[usize]) -> io::Result<()> {
    let shape: String = shape.iter().map(|size| format!("{size}, ")).collect();
    let text = format!("{{'descr': '{descr}', 'fortran_order': False, 'shape': ({shape}), }}");
    // The data start at a multiple of 64 bytes.
    let length = (10 + text.len() + 1).next_multiple_of(64) - 10;
    out.write_all(&[MAGIC, &[1, 0], &(length as u16).to_le_bytes()].concat())?;
    writeln!(out, "{text:<width$}", width = length - 1)
}
