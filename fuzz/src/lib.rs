//! What the fuzz targets share. The first two bytes of an input choose the options, and the rest is the file.
//!
//! Run a target with `cargo +nightly fuzz run points -- -dict=fuzz/words.dict`.

use std::path::PathBuf;
use std::sync::LazyLock;

use swapmeans::io::ReadOptions;
use tempfile::TempDir;

static FOLDER: LazyLock<TempDir> = LazyLock::new(|| TempDir::new().expect("a temporary folder"));

/// Writes a scratch file.
pub fn file(name: &str, bytes: &[u8]) -> PathBuf {
    let path = FOLDER.path().join(name);
    std::fs::write(&path, bytes).expect("a writable temporary folder");
    path
}

/// The options that all tables have, picked by the bits of `choice`.
pub fn options(choice: u8) -> ReadOptions {
    let options = ReadOptions::default().infer_metric(true).drop_missing(choice & 8 != 0);
    match choice & 7 {
        1 => options.header(choice & 16 != 0),
        2 => options.decimal_comma(choice & 16 != 0),
        3 => options.delimiter(if choice & 16 != 0 { b' ' } else { b';' }),
        4 => options.columns(["2", "1"]),
        _ => options,
    }
}
