//! The sizes beyond which a file is refused. `docs/files.md` states them.

use super::{Error, Result};

pub(super) const LINE_BYTES: usize = 64 << 20;
pub(super) const COLUMNS: usize = 250_000;
/// The same for arrays, lists, sparse rows and saved centers, which hashed features make wide.
pub(super) const WIDTH: usize = 1 << 22;
/// Levels of nesting in XML, JSON and geometries.
pub(super) const DEPTH: usize = 128;
#[cfg(feature = "image")]
pub(super) const PIXELS: u64 = 1 << 28;
/// How many more vertices a header may declare than its edges could touch.
pub(super) const UNTOUCHED_VERTICES: usize = 1_000_000;

/// How many more rows the header of a sparse matrix may declare than its entries could fill.
const EMPTY_ROWS: usize = 1_000_000;

const ALWAYS_UNPACKED: usize = 256 << 20;
const EXPANSION: usize = 250;

/// The most bytes that a file of `packed` bytes may unpack to.
pub(super) fn unpacked(packed: usize) -> usize {
    packed.saturating_mul(EXPANSION).max(ALWAYS_UNPACKED)
}

pub(super) fn check_unpacked(packed: usize, bytes: usize) -> Result<()> {
    if bytes <= unpacked(packed) {
        return Ok(());
    }
    let floor = ALWAYS_UNPACKED >> 20;
    Err(Error::new(format!(
        "it unpacks to more than the limit of {floor} MiB or {EXPANSION} times its size; save it uncompressed"
    )))
}

pub(super) fn check_line(bytes: usize) -> Result<(), String> {
    if bytes > LINE_BYTES {
        Err(format!("the line is longer than the limit of {} MiB", LINE_BYTES >> 20))
    } else {
        Ok(())
    }
}

pub(super) fn check_columns(columns: usize) -> Result<(), String> {
    if columns > COLUMNS { Err(format!("there are more columns than the limit of {COLUMNS}")) } else { Ok(()) }
}

pub(super) fn check_width(columns: usize) -> Result<(), String> {
    if columns > WIDTH { Err(format!("there are more columns than the limit of {WIDTH}")) } else { Ok(()) }
}

pub(super) fn check_empty_rows(rows: usize, entries: usize) -> Result<(), String> {
    // An entry of a symmetric matrix fills two rows.
    if rows <= entries.saturating_mul(2).saturating_add(EMPTY_ROWS).min(u32::MAX as usize) {
        return Ok(());
    }
    Err(format!("it declares {rows} rows, of which more than the limit of {EMPTY_ROWS} would be empty"))
}
