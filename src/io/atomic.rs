//! Files that appear whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Component, Path, PathBuf, Prefix};

use flate2::{Compression, write::GzEncoder};
use tempfile::TempPath;

use super::{Error, Result};

/// A file written in full beside its destination. Until it is committed, what was there before is untouched.
///
/// Standard output (`-`), pipes and devices cannot be staged and are written at once; a closed pipe is no error.
#[derive(Debug)]
#[must_use = "the file is discarded unless it is committed"]
pub struct Staged {
    file: Option<Part>,
}

#[derive(Debug)]
struct Part {
    written: TempPath,
    destination: PathBuf,
    /// The destination as the user wrote it.
    name: PathBuf,
}

/// A destination, and the file that was there under a hidden name, which goes when this is dropped.
struct Earlier {
    destination: PathBuf,
    kept: Option<TempPath>,
}

impl Staged {
    /// Stages what `fill` writes, gzipped if the name ends in `.gz`.
    pub fn write(path: impl AsRef<Path>, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<Self> {
        let path = path.as_ref();
        Self::stage(path, fill).map_err(|error| cannot_write(path, error))
    }

    /// Whether `path` is standard output, a pipe or a device, which is written at once and replaces nothing.
    pub fn is_stream(path: impl AsRef<Path>) -> bool {
        let path = path.as_ref();
        // Windows' devices, such as NUL, are known by name alone: asking about a named pipe would connect to it.
        let is_device = |path: PathBuf| match path.components().next() {
            Some(Component::Prefix(start)) => matches!(start.kind(), Prefix::DeviceNS(_)),
            _ => false,
        };
        ["-", "/dev/stdout", "/dev/stderr"].iter().any(|name| path == Path::new(name))
            || path.starts_with("/dev/fd")
            || std::path::absolute(path).is_ok_and(is_device)
            || fs::metadata(path).is_ok_and(|metadata| !metadata.is_file() && !metadata.is_dir())
    }

    /// Fails if a file could not be staged at `path`, and changes nothing.
    pub fn check(path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        if Self::is_stream(path) { Ok(()) } else { beside(path).map(drop).map_err(|error| cannot_write(path, error)) }
    }

    /// Puts the file in place, in one step.
    pub fn commit(self) -> Result<()> {
        Self::commit_all([self])
    }

    /// Puts all the files in place, or none: if one cannot replace its earlier file, the others' come back.
    pub fn commit_all(files: impl IntoIterator<Item = Self>) -> Result<()> {
        let mut parts = files.into_iter().filter_map(|staged| staged.file).peekable();
        let mut replaced = Vec::new();
        while let Some(Part { written, destination, name }) = parts.next() {
            // Nothing can fail after the last file, so it needs no way back.
            let kept = parts.peek().map(|_| Earlier::keep(&destination)).transpose();
            if let Err(error) = kept.map(|kept| replaced.extend(kept)).and_then(|()| rename(written, &destination)) {
                replaced.into_iter().for_each(Earlier::restore);
                return Err(cannot_write(&name, error));
            }
        }
        Ok(())
    }

    fn stage(path: &Path, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<Self> {
        if !Self::is_stream(path) {
            let (file, part) = beside(path)?;
            pour(path, &file, fill)?;
            file.sync_all()?;
            return Ok(Self { file: Some(part) });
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

impl Earlier {
    fn keep(destination: &Path) -> io::Result<Self> {
        // A second link keeps the file under its name until it is replaced. On Windows, one to an open file would stay.
        let keep = |hidden: &Path| match cfg!(unix) && fs::hard_link(destination, hidden).is_ok() {
            true => Ok(()),
            false => fs::rename(destination, hidden),
        };
        let kept = destination.is_file().then(|| hidden_beside(destination, ".old", keep)).transpose()?;
        Ok(Self { destination: destination.to_owned(), kept: kept.map(|((), hidden)| hidden) })
    }

    fn restore(self) {
        match self.kept {
            // Should this fail too, the earlier file stays under its hidden name.
            Some(mut hidden) => {
                let is_stuck = fs::rename(&hidden, &self.destination).is_err();
                hidden.disable_cleanup(is_stuck);
            }
            None => drop(fs::remove_file(&self.destination)),
        }
    }
}

/// Unlike `TempPath::persist`, this takes Windows' long paths.
fn rename(mut from: TempPath, to: &Path) -> io::Result<()> {
    fs::rename(&from, to).map(|()| from.disable_cleanup(true))
}

fn cannot_write(path: &Path, error: io::Error) -> Error {
    let name = if path == Path::new("-") { Path::new("standard output") } else { path };
    Error::new(format!("cannot write it: {error}")).in_file(name)
}

/// An empty file next to the real destination, with the permissions that the result should have.
fn beside(path: &Path) -> io::Result<(File, Part)> {
    let destination = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let earlier = fs::metadata(&destination).ok();
    if destination.is_dir() || path.to_string_lossy().ends_with(std::path::is_separator) {
        return Err(io::Error::other("it is a folder"));
    }
    if earlier.as_ref().is_some_and(|metadata| metadata.permissions().readonly()) {
        return Err(io::Error::other("it is read-only"));
    }
    #[cfg(windows)]
    if is_locked(&destination) {
        return Err(io::Error::other("it is open in another program"));
    }
    let create = |path: &Path| File::options().write(true).create_new(true).open(path);
    let (file, written) = hidden_beside(&destination, ".part", create)?;
    if let Some(metadata) = earlier {
        file.set_permissions(metadata.permissions())?;
    }
    Ok((file, Part { written, destination, name: path.to_owned() }))
}

/// Has `make` make a file under a fresh hidden name, in the folder of `destination`.
fn hidden_beside<T>(
    destination: &Path,
    suffix: &str,
    make: impl FnMut(&Path) -> io::Result<T>,
) -> io::Result<(T, TempPath)> {
    let folder = destination.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    if !folder.is_dir() {
        return Err(io::Error::other(format!("there is no folder {}", folder.display())));
    }
    Ok(tempfile::Builder::new().prefix(".swapmeans-").suffix(suffix).make_in(folder, make)?.into_parts())
}

/// Whether a program such as Excel holds the file, and lets nobody replace it.
#[cfg(windows)]
fn is_locked(path: &Path) -> bool {
    use std::os::windows::fs::OpenOptionsExt;
    const DELETE: u32 = 0x1_0000;
    const SHARING_VIOLATION: i32 = 32;
    File::options().access_mode(DELETE).open(path).is_err_and(|error| error.raw_os_error() == Some(SHARING_VIOLATION))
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

#[cfg(test)]
mod tests {
    use super::*;

    fn staged(paths: &[PathBuf]) -> Vec<Staged> {
        paths.iter().map(|path| Staged::write(path, |out| out.write_all(b"new")).unwrap()).collect()
    }

    fn contents(folder: &Path) -> Vec<String> {
        let entry = |entry: fs::DirEntry| {
            format!("{}: {}", entry.file_name().display(), fs::read_to_string(entry.path()).unwrap_or_default())
        };
        let mut all: Vec<_> = fs::read_dir(folder).unwrap().flatten().map(entry).collect();
        all.sort();
        all
    }

    #[test]
    fn files_are_replaced_all_or_none() {
        for order in [["a", "b", "c"], ["a", "c", "b"], ["c", "b", "a"]] {
            let folder = tempfile::tempdir().unwrap();
            let (folder, paths) = (folder.path(), order.map(|name| folder.path().join(name)));
            fs::write(folder.join("a"), "old").unwrap();
            let files = staged(&paths);
            // No system renames a file onto a folder.
            fs::create_dir(folder.join("c")).unwrap();
            assert!(Staged::commit_all(files).unwrap_err().to_string().contains("c: cannot write it"));
            assert_eq!(contents(folder), ["a: old", "c: "]);

            fs::remove_dir(folder.join("c")).unwrap();
            Staged::commit_all(staged(&paths)).unwrap();
            assert_eq!(contents(folder), ["a: new", "b: new", "c: new"]);
        }
    }

    #[cfg(windows)]
    #[test]
    fn a_locked_file_is_found_early_and_mixes_no_runs() {
        use std::os::windows::fs::OpenOptionsExt;
        let folder = tempfile::tempdir().unwrap();
        let paths = ["a", "b", "c"].map(|name| folder.path().join(name));
        paths.iter().for_each(|path| fs::write(path, "old").unwrap());
        for path in &paths {
            let files = staged(&paths);
            let lock = File::options().read(true).share_mode(0).open(path).unwrap();
            assert!(Staged::check(path).unwrap_err().to_string().contains("open in another program"));
            assert!(Staged::commit_all(files).is_err());
            drop(lock);
            assert_eq!(contents(folder.path()), ["a: old", "b: old", "c: old"]);
        }
    }

    #[test]
    fn the_null_device_is_a_stream() {
        let null = if cfg!(windows) { "NUL" } else { "/dev/null" };
        assert!(Staged::is_stream(null) && !Staged::is_stream("null.csv"));
        Staged::commit_all(staged(&[null.into()])).unwrap();
    }
}
