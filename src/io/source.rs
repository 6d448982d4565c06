//! A file's bytes, unpacked.

use std::fs::File;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::error::file_name;
use super::store::{Store, drain};
use super::{Error, Notes, Result, folder, limits};

/// Below this size a copy is cheaper than a mapping.
const MAP_FROM_BYTES: u64 = 1 << 18;

/// Clones share the bytes.
#[derive(Debug, Clone)]
pub(super) struct Source {
    bytes: Arc<Store<u8>>,
    /// In lower case, and without `.gz`.
    pub extension: String,
    /// The Parquet files in a folder, which has no bytes of its own.
    pub parts: Arc<[PathBuf]>,
}

impl AsRef<[u8]> for Source {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

impl Source {
    fn open(path: &Path, notes: &mut Notes) -> Result<Self> {
        if path == Path::new("-") || !path.is_dir() {
            return Self::of_file(path);
        }
        Ok(Self { parts: folder::parts(path, notes)?.into(), ..Self::of_bytes(Store::Owned(Vec::new()), "parquet") })
    }

    pub fn of_file(path: &Path) -> Result<Self> {
        let mut bytes = load(path)?;
        if bytes.starts_with(b"\x1f\x8b\x08") {
            bytes = gunzip(&bytes)?;
        }
        if bytes.is_empty() {
            Err(Error::new("the file is empty"))
        } else {
            Ok(Self::of_bytes(bytes, &extension(path)))
        }
    }

    pub fn of_bytes(bytes: Store<u8>, extension: &str) -> Self {
        Self { bytes: Arc::new(bytes), extension: extension.to_owned(), parts: Arc::default() }
    }

    /// Some of the bytes as items, for which they must be aligned.
    pub fn part<T>(&self, range: Range<usize>) -> Store<T> {
        Store::Part(Arc::clone(&self.bytes), range)
    }
}

/// Opens `path` for `read`, and puts the file's name on every note and error that come of it.
pub(super) fn reading<T>(
    path: &Path,
    notes: &mut Notes,
    read: impl FnOnce(&Source, &mut Notes) -> Result<T>,
) -> Result<T> {
    let mut own = Notes::new();
    let result = Source::open(path, &mut own).and_then(|source| read(&source, &mut own));
    notes.extend(own.into_iter().map(|note| format!("{}: {note}", file_name(path))));
    result.map_err(|error| error.in_file(path))
}

/// The extension that tells the format: in lower case, and looking past `.gz`.
pub(super) fn extension(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let name = name.strip_suffix(".gz").unwrap_or(&name);
    name.rsplit_once('.').map_or("", |(_, extension)| extension).to_owned()
}

fn load(path: &Path) -> Result<Store<u8>> {
    let failed = |error| Error::new(format!("cannot read it: {error}"));
    if path == Path::new("-") {
        return drain(std::io::stdin().lock(), usize::MAX, failed);
    }
    let file = File::open(path).map_err(failed)?;
    let metadata = file.metadata().map_err(failed)?;
    let mapped = (metadata.is_file() && metadata.len() >= MAP_FROM_BYTES).then(|| Store::map(&file).ok());
    mapped.flatten().map_or_else(|| drain(file, usize::MAX, failed), Ok)
}

fn gunzip(packed: &[u8]) -> Result<Store<u8>> {
    let failed = |error| Error::new(format!("cannot unpack the gzip data: {error}"));
    let bytes = drain(flate2::bufread::MultiGzDecoder::new(packed), limits::unpacked(packed.len()), failed)?;
    limits::check_unpacked(packed.len(), bytes.len()).map(|()| bytes)
}
