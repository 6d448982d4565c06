//! A file's bytes, unpacked, and the kind of file that they are.

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use memmap2::Mmap;

use super::error::file_name;
use super::{Error, Notes, Result, limits};

/// Below this size a copy is cheaper than a mapping.
const MAP_FROM_BYTES: u64 = 1 << 18;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Text,
    Npy,
    Vecs,
    Parquet,
    Workbook,
    Image,
}

#[derive(Debug)]
enum Storage {
    Mapped(Mmap),
    Owned(Vec<u8>),
}

/// Clones share the bytes.
#[derive(Debug, Clone)]
pub(super) struct Source {
    storage: Arc<Storage>,
    /// In lower case, and without `.gz`.
    pub extension: String,
}

impl AsRef<[u8]> for Source {
    fn as_ref(&self) -> &[u8] {
        match &*self.storage {
            Storage::Mapped(map) => map,
            Storage::Owned(bytes) => bytes,
        }
    }
}

impl Source {
    fn open(path: &Path) -> Result<Self> {
        let storage = load(path).map_err(|error| Error::new(format!("cannot read it: {error}")))?;
        let mut source = Self { storage: Arc::new(storage), extension: extension(path) };
        if source.as_ref().starts_with(b"\x1f\x8b\x08") {
            source.storage = Arc::new(Storage::Owned(gunzip(source.as_ref())?));
        }
        if source.as_ref().is_empty() { Err(Error::new("the file is empty")) } else { Ok(source) }
    }

    /// Trusts the content before the name.
    pub fn kind(&self) -> Result<Kind> {
        let refuse = |what: &str, fix: &str| Err(Error::new(format!("{what} cannot be read; {fix}")));
        match self.as_ref() {
            [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => Ok(Kind::Npy),
            _ if matches!(self.extension.as_str(), "fvecs" | "bvecs" | "ivecs") => Ok(Kind::Vecs),
            [b'P', b'A', b'R', b'1', next, ..] if self.extension == "parquet" || *next == 0x15 => Ok(Kind::Parquet),
            [0x89, b'P', b'N', b'G', ..] | [0xff, 0xd8, 0xff, ..] => Ok(Kind::Image),
            [b'P', b'K', 3, 4, ..] if self.extension == "npz" => refuse("an .npz archive", "use numpy.save"),
            [b'P', b'K', 3, 4, ..] if self.extension == "zip" => refuse("a zip archive", "unpack it first"),
            [b'P', b'K', 3, 4, ..] => Ok(Kind::Workbook),
            [0xd0, 0xcf, 0x11, 0xe0, ..] => refuse("an old or encrypted Excel file", "save it as plain .xlsx or CSV"),
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0xfd, b'7', b'z', b'X', ..] | [b'B', b'Z', b'h', _, b'1', b'A', ..] => {
                refuse("compression other than gzip", "unpack it first, or pipe it in as -")
            }
            _ if matches!(self.extension.as_str(), "npy" | "parquet" | "png" | "jpg" | "jpeg") => {
                Err(Error::new(format!("it does not start as a .{} file does", self.extension)))
            }
            _ => Ok(Kind::Text),
        }
    }
}

/// Opens `path` for `read`, and puts the file's name on every note and error that come of it.
pub(super) fn reading<T>(
    path: &Path,
    notes: &mut Notes,
    read: impl FnOnce(&Source, &mut Notes) -> Result<T>,
) -> Result<T> {
    let mut own = Notes::new();
    let result = Source::open(path).and_then(|source| read(&source, &mut own));
    notes.extend(own.into_iter().map(|note| format!("{}: {note}", file_name(path))));
    result.map_err(|error| error.in_file(path))
}

/// The extension that tells the format: in lower case, and looking past `.gz`.
pub(super) fn extension(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let name = name.strip_suffix(".gz").unwrap_or(&name);
    name.rsplit_once('.').map_or("", |(_, extension)| extension).to_owned()
}

#[cfg(not(all(feature = "parquet", feature = "xlsx", feature = "image")))]
pub(super) fn needs_feature<T>(feature: &str) -> Result<T> {
    Err(Error::new(format!("this build cannot read the format; it needs the Cargo feature `{feature}`")))
}

fn load(path: &Path) -> std::io::Result<Storage> {
    if path == Path::new("-") {
        return read_stream(std::io::stdin().lock());
    }
    let file = File::open(path)?;
    let metadata = file.metadata()?;
    if metadata.is_file() && metadata.len() >= MAP_FROM_BYTES {
        // SAFETY: the mapping is only read. As with every mapped file, this relies on no other process changing the
        // file meanwhile, which the docs ask for; our own writers replace files and never change them in place.
        if let Ok(map) = unsafe { Mmap::map(&file) } {
            return Ok(Storage::Mapped(map));
        }
    }
    read_stream(file)
}

fn read_stream(mut stream: impl Read) -> std::io::Result<Storage> {
    let mut bytes = Vec::new();
    stream.read_to_end(&mut bytes)?;
    Ok(Storage::Owned(bytes))
}

fn gunzip(packed: &[u8]) -> Result<Vec<u8>> {
    const STEP: usize = 1 << 20;
    let limit = limits::unpacked(packed.len());
    let failed = |error| Error::new(format!("cannot unpack the gzip data: {error}"));
    let (mut decoder, mut bytes) = (flate2::bufread::MultiGzDecoder::new(packed), Vec::new());
    // Growing by steps that stop at the limit keeps a refusal within the limit's own memory.
    loop {
        let room = bytes.len().max(STEP).min(limit + 1 - bytes.len());
        bytes.try_reserve_exact(room).map_err(|_| failed(std::io::ErrorKind::OutOfMemory.into()))?;
        let read = decoder.by_ref().take(room as u64).read_to_end(&mut bytes).map_err(failed)?;
        limits::check_unpacked(packed.len(), bytes.len())?;
        if read < room {
            return Ok(bytes);
        }
    }
}
