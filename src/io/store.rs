//! Long lists of numbers that stay off the heap: a part of a mapped file, or a temporary file of their own.

use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::ops::{Deref, Range};
use std::sync::Arc;

use bytemuck::{Pod, cast_slice, cast_slice_mut};
use memmap2::Mmap;

use super::{Error, Result};

/// The bytes that a list may take on the heap. A longer one goes to a temporary file.
pub(super) const HELD_BYTES: usize = 32 << 20;
/// The bytes that are written at a time from then on, which stay in the cache.
const WRITTEN_BYTES: usize = 1 << 20;

#[derive(Debug)]
pub(super) enum Store<T> {
    Owned(Vec<T>),
    Mapped(Mmap),
    /// A range of bytes that is aligned for the type.
    Part(Arc<Store<u8>>, Range<usize>),
}

impl<T> Store<T> {
    pub fn map(file: &File) -> io::Result<Self> {
        // SAFETY: the mapping is only read. As with every mapped file, this relies on no other process changing the
        // file meanwhile, which the docs ask for; our own writers replace files and never change them in place.
        Ok(Self::Mapped(unsafe { Mmap::map(file) }?))
    }
}

impl<T: Pod> Deref for Store<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        match self {
            Self::Owned(items) => items,
            Self::Mapped(map) => cast_slice(map),
            Self::Part(bytes, range) => cast_slice(&bytes[range.clone()]),
        }
    }
}

/// A growing list. Its file has no name, so the system removes it however the process ends.
/// Where no such file can be written, the list stays on the heap for as long as there is room.
pub(super) struct Spill<T> {
    /// The items after those that are written.
    pub tail: Vec<T>,
    file: Option<File>,
    written: usize,
    held_bytes: usize,
    /// Why there is no file.
    refusal: Option<io::Error>,
}

impl<T: Pod> Default for Spill<T> {
    fn default() -> Self {
        Self::holding(HELD_BYTES)
    }
}

impl<T: Pod> Spill<T> {
    pub fn holding(held_bytes: usize) -> Self {
        Self { tail: Vec::new(), file: None, written: 0, held_bytes, refusal: None }
    }

    pub fn len(&self) -> usize {
        self.written + self.tail.len()
    }

    pub fn extend(&mut self, items: &[T]) -> Result<()> {
        for items in items.chunks(WRITTEN_BYTES / size_of::<T>()) {
            self.reserve(items.len())?;
            self.tail.extend_from_slice(items);
            self.spill()?;
        }
        Ok(())
    }

    /// Writes the tail if it has grown too long. Call it now and then after adding to the tail.
    #[inline]
    pub fn spill(&mut self) -> Result<()> {
        let room = if self.file.is_some() { WRITTEN_BYTES.min(self.held_bytes) } else { self.held_bytes };
        if size_of_val(&self.tail[..]) < room || self.refusal.is_some() { Ok(()) } else { self.write() }
    }

    pub fn finish(mut self) -> Result<Store<T>> {
        if self.file.is_some() {
            self.write()?;
        }
        match self.file.as_ref().map(Store::map) {
            Some(Ok(mapped)) => return Ok(mapped),
            Some(Err(refusal)) => self.take_back(refusal)?,
            None => {}
        }
        Ok(Store::Owned(self.tail))
    }

    fn write(&mut self) -> Result<()> {
        let opened = self.file.take().map_or_else(tempfile::tempfile, Ok);
        match opened.and_then(|file| self.file.insert(file).write_all(cast_slice(&self.tail))) {
            Ok(()) => self.written += self.tail.len(),
            Err(refusal) => return self.take_back(refusal),
        }
        self.tail.clear();
        self.tail.shrink_to(2 * WRITTEN_BYTES / size_of::<T>());
        Ok(())
    }

    fn take_back(&mut self, refusal: io::Error) -> Result<()> {
        self.refusal = Some(refusal);
        let Some(mut file) = self.file.take() else { return Ok(()) };
        let (rest, written) = (std::mem::take(&mut self.tail), std::mem::take(&mut self.written));
        self.reserve(written + rest.len())?;
        self.tail.resize(written, T::zeroed());
        let read = file.rewind().and_then(|()| file.read_exact(cast_slice_mut(&mut self.tail)));
        read.map_err(|error| Error::new(format!("cannot read a temporary file back: {error}")))?;
        self.tail.extend(rest);
        Ok(())
    }

    fn reserve(&mut self, more: usize) -> Result<()> {
        self.tail.try_reserve(more).map_err(|_| {
            let place = std::env::temp_dir();
            let variable = if cfg!(windows) { "TMP" } else { "TMPDIR" };
            let nor =
                |refusal| format!(", nor in a file in {}: {refusal}; {variable} names another folder", place.display());
            Error::new(format!(
                "its numbers do not fit in memory{}",
                self.refusal.as_ref().map(nor).unwrap_or_default()
            ))
        })
    }
}

/// The bytes of a stream, up to one more than `most`. `failed` words an error of the stream.
pub(super) fn drain(stream: impl Read, most: usize, failed: impl Fn(io::Error) -> Error) -> Result<Store<u8>> {
    let (mut stream, mut bytes) = (stream.take((most as u64).saturating_add(1)), Spill::default());
    while stream.by_ref().take(WRITTEN_BYTES as u64).read_to_end(&mut bytes.tail).map_err(&failed)? > 0 {
        bytes.spill()?;
    }
    bytes.finish()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn filled(held_bytes: usize) -> Spill<u32> {
        let mut list = Spill::holding(held_bytes);
        (0..100).for_each(|part| list.extend(&Vec::from_iter(7 * part..7 * part + 7)).unwrap());
        list
    }

    #[test]
    fn a_long_list_goes_to_a_file_and_a_short_one_does_not() {
        let [long, short] = [100, 10_000].map(|held_bytes| filled(held_bytes).finish().unwrap());
        assert!(matches!((&long, &short), (Store::Mapped(_), Store::Owned(_))));
        assert!(long.iter().copied().eq(0..700) && short.iter().copied().eq(0..700));
    }

    #[test]
    fn a_list_whose_file_is_full_comes_back_whole() {
        let mut list = filled(100);
        list.take_back(io::ErrorKind::StorageFull.into()).unwrap();
        list.extend(&Vec::from_iter(700..800)).unwrap();
        assert!(list.finish().unwrap().iter().copied().eq(0..800));
    }
}
