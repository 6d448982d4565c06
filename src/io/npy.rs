//! The header of NumPy's `.npy` format.

use std::io::{self, Write};

use super::error::quoted;
use super::{Error, Result};

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";

pub(super) struct Header<'a> {
    /// Such as `<f4`.
    pub descr: &'a str,
    pub fortran_order: bool,
    pub shape: Vec<usize>,
    pub data_start: usize,
}

pub(super) fn read_header(bytes: &[u8]) -> Result<Header<'_>> {
    let damaged = || Error::new("its .npy header is damaged or cut short");
    let (start, length) = match *bytes.strip_prefix(MAGIC).ok_or_else(damaged)? {
        [1, _, a, b, ..] => (10, usize::from(u16::from_le_bytes([a, b]))),
        [2 | 3, _, a, b, c, d, ..] => (12, u32::from_le_bytes([a, b, c, d]) as usize),
        _ => return Err(damaged()),
    };
    let text = bytes[start..].get(..length).and_then(|text| std::str::from_utf8(text).ok()).ok_or_else(damaged)?;
    let value = |key: &str| {
        let (_, rest) = text.split_once(key).ok_or_else(damaged)?;
        Ok(rest.split_once(':').ok_or_else(damaged)?.1.trim_start())
    };
    let descr = value("descr")?;
    if descr.starts_with('[') {
        return Err(Error::new("it holds records with named fields; save a plain array of numbers, or a table"));
    }
    let shape = value("shape")?.strip_prefix('(').and_then(|rest| rest.split_once(')')).ok_or_else(damaged)?.0;
    let sizes = shape.split(',').map(|size| size.trim().trim_end_matches('L')).filter(|size| !size.is_empty());
    let size =
        |size: &str| size.parse().map_err(|_| Error::new(format!("its header declares the size {}", quoted(size))));
    Ok(Header {
        descr: descr.split(['\'', '"']).nth(1).ok_or_else(damaged)?,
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
