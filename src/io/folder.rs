//! The Parquet parts in a folder, as Spark, DuckDB and Hugging Face lay them out.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use super::error::{counted, listed, quoted};
use super::{Error, Notes, Result};

/// Deeper folders can only come from a link that leads back up.
const MOST_DEPTH: usize = 32;
/// The logs of formats that keep outdated parts beside the current ones.
const TABLE_LOGS: [(&str, &str); 3] =
    [("_delta_log", "a Delta Lake"), (".hoodie", "a Hudi"), ("metadata/version-hint.text", "an Iceberg")];

/// In order of their paths, those in subfolders included. There is at least one.
pub(super) fn parts(folder: &Path, notes: &mut Notes) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    list(folder, 0, &mut files)?;
    let is_empty = |path: &Path| path.metadata().is_ok_and(|file| file.len() == 0);
    let (parts, others): (Vec<_>, Vec<_>) = files.into_iter().partition(|path| !is_empty(path) && is_part(path));
    let inside = |path: &PathBuf| path.strip_prefix(folder).unwrap_or(path).to_owned();
    let others = (others.len(), listed(others.iter().map(|path| quoted(&inside(path).to_string_lossy()))));
    if parts.is_empty() {
        let instead = if others.0 == 0 { String::new() } else { format!(", only {}; name one file", others.1) };
        return Err(Error::new(format!("it is a directory with no Parquet parts{instead}")));
    }
    if others.0 > 0 {
        notes.push(format!("left out {}, empty or not Parquet: {}", counted(others.0, "file"), others.1));
    }
    if parts.iter().any(|path| inside(path).parent().is_some_and(|above| above.to_string_lossy().contains('='))) {
        notes.push("the partition keys in the names of its subfolders are not read as columns".into());
    }
    Ok(parts)
}

/// Names that start with `_` or `.` are those of markers, checksums and unfinished work.
fn list(folder: &Path, depth: usize, files: &mut Vec<PathBuf>) -> Result<()> {
    let refuse = |cause: String| Error::new(cause).in_file(folder);
    if let Some((_, format)) = TABLE_LOGS.iter().find(|(log, _)| folder.join(log).exists()) {
        return Err(refuse(format!("it is {format} table, which may hold outdated parts; export it as plain Parquet")));
    }
    if depth > MOST_DEPTH {
        return Err(refuse(format!("it lies more than {MOST_DEPTH} folders deep")));
    }
    let entries = folder.read_dir().and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> = entries.map_err(|error| refuse(format!("cannot read it: {error}")))?;
    paths.retain(|path| !path.file_name().unwrap_or_default().to_string_lossy().starts_with(['_', '.']));
    paths.sort();
    for path in paths {
        if path.is_dir() { list(&path, depth + 1, files)? } else { files.push(path) }
    }
    Ok(())
}

/// By its name, so that a damaged part is refused and not left out, or else by its first bytes.
fn is_part(path: &Path) -> bool {
    let (extension, mut magic) = (path.extension().unwrap_or_default().to_ascii_lowercase(), [0; 4]);
    let starts = |magic: &mut [u8]| File::open(path).and_then(|mut file| file.read_exact(magic)).is_ok();
    ["parquet", "parq", "pq"].iter().any(|known| extension == *known)
        || (path.is_file() && starts(&mut magic) && &magic == b"PAR1")
}
