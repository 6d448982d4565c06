//! Files that appear whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use flate2::{Compression, write::GzEncoder};
use tempfile::NamedTempFile;

use super::{Error, Result};

/// A file written in full beside its destination. Until it is committed, what was there before is untouched.
///
/// Standard output (`-`), pipes and devices cannot be staged and are written at once; a closed pipe is no error.
#[derive(Debug)]
#[must_use = "the file is discarded unless it is committed"]
pub struct Staged {
    file: Option<(NamedTempFile, PathBuf)>,
}

impl Staged {
    /// Stages what `fill` writes, gzipped if the name ends in `.gz`.
    pub fn write(path: impl AsRef<Path>, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<Self> {
        let path = path.as_ref();
        Self::stage(path, fill).map_err(|error| cannot_write(path, error))
    }

    /// Fails if a file could not be staged at `path`, and changes nothing.
    pub fn check(path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        if is_stream(path) { Ok(()) } else { beside(path).map(drop).map_err(|error| cannot_write(path, error)) }
    }

    /// Puts the file in place, in one step.
    pub fn commit(self) -> Result<()> {
        let Some((file, path)) = self.file else { return Ok(()) };
        file.persist(&path).map(drop).map_err(|failure| cannot_write(&path, failure.error))
    }

    fn stage(path: &Path, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<Self> {
        if !is_stream(path) {
            let (file, destination) = beside(path)?;
            pour(path, file.as_file(), fill)?;
            file.as_file().sync_all()?;
            return Ok(Self { file: Some((file, destination)) });
        }
        let poured = if path == Path::new("-") {
            pour(path, io::stdout().lock(), fill)
        } else {
            pour(path, File::options().append(true).open(path)?, fill)
        };
        match poured {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error),
            _ => Ok(Self { file: None }),
        }
    }
}

fn cannot_write(path: &Path, error: io::Error) -> Error {
    let name = if path == Path::new("-") { Path::new("standard output") } else { path };
    Error::new(format!("cannot write it: {error}")).in_file(name)
}

fn is_stream(path: &Path) -> bool {
    ["-", "/dev/stdout", "/dev/stderr"].iter().any(|name| path == Path::new(name))
        || path.starts_with("/dev/fd")
        || fs::metadata(path).is_ok_and(|metadata| !metadata.is_file() && !metadata.is_dir())
}

/// An empty file next to the real destination, with the permissions that the result should have.
fn beside(path: &Path) -> io::Result<(NamedTempFile, PathBuf)> {
    let destination = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let earlier = fs::metadata(&destination).ok();
    if destination.is_dir() || path.to_string_lossy().ends_with(std::path::is_separator) {
        return Err(io::Error::other("it is a folder"));
    }
    if earlier.as_ref().is_some_and(|metadata| metadata.permissions().readonly()) {
        return Err(io::Error::other("it is read-only"));
    }
    let folder = destination.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    if !folder.is_dir() {
        return Err(io::Error::other(format!("there is no folder {}", folder.display())));
    }
    let create = |path: &Path| File::options().write(true).create_new(true).open(path);
    let file = tempfile::Builder::new().prefix(".swapmeans-").suffix(".part").make_in(folder, create)?;
    if let Some(metadata) = earlier {
        file.as_file().set_permissions(metadata.permissions())?;
    }
    Ok((file, destination))
}

fn pour(path: &Path, sink: impl Write, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    const BUFFER: usize = 1 << 16;
    if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz")) {
        let mut buffered = BufWriter::with_capacity(BUFFER, GzEncoder::new(sink, Compression::fast()));
        fill(&mut buffered)?;
        return buffered.into_inner().map_err(io::IntoInnerError::into_error)?.finish()?.flush();
    }
    let mut buffered = BufWriter::with_capacity(BUFFER, sink);
    fill(&mut buffered)?;
    buffered.flush()
}
