//! What the formats that declare their counts in a header have in common.

use super::network::{Edge, parse_length};
use crate::io::error::quoted;
use crate::io::names::Names;
use crate::io::{Error, Result, limits};

/// A header's claims, which nothing is allocated for until the lines bear them out.
pub(super) struct Declared {
    pub line: usize,
    pub vertices: usize,
    pub edges: usize,
}

pub(super) fn count(word: Option<&str>, line: usize) -> Result<usize> {
    let word = word.ok_or_else(|| Error::on_line(line, "the header lacks a count of vertices or edges"))?;
    word.parse().map_err(|_| Error::on_line(line, format!("{} in the header is not a count", quoted(word))))
}

pub(super) fn misdeclared(line: usize, claim: String) -> Error {
    Error::on_line(line, format!("the header declares {claim}"))
}

impl Declared {
    pub fn new(line: usize, vertices: Option<&str>, edges: Option<&str>) -> Result<Self> {
        let (vertices, edges, limit) = (count(vertices, line)?, count(edges, line)?, i32::MAX as usize);
        if vertices > limit {
            return Err(misdeclared(line, format!("{vertices} vertices, and the limit is {limit}")));
        }
        Ok(Self { line, vertices, edges })
    }

    /// The vertex that a file counting from 1 calls `word`.
    pub fn vertex(&self, word: Option<&str>) -> Result<u32, String> {
        let word = word.ok_or("an edge needs two vertices")?;
        match word.parse::<usize>() {
            Ok(number) if (1..=self.vertices).contains(&number) => Ok(number as u32 - 1),
            _ => Err(format!("there is no vertex {}: the header declares 1 to {}", quoted(word), self.vertices)),
        }
    }

    /// Reads `u v length`, or `u v` if the graph has no lengths.
    pub fn edge<'a>(&self, mut words: impl Iterator<Item = &'a str>, has_length: bool) -> Result<Edge, String> {
        let (u, v) = (self.vertex(words.next())?, self.vertex(words.next())?);
        let length = if has_length { parse_length(words.next().ok_or("the length is missing")?)? } else { 1.0 };
        words
            .next()
            .map_or(Ok((u, v, length)), |extra| Err(format!("{} is one value too many for an edge", quoted(extra))))
    }

    /// The names of the vertices, if `edges` is the declared count and enough for that many vertices.
    pub fn confirm(&self, edges: usize) -> Result<Names> {
        let Self { line, vertices, edges: declared } = *self;
        if edges != declared {
            return Err(misdeclared(line, format!("{declared} edges, but the file has {edges}")));
        }
        let limit = limits::UNTOUCHED_VERTICES;
        if vertices > 2 * edges + limit {
            let claim = format!("{vertices} vertices for {edges} edges; the limit is {limit} with no edge");
            return Err(misdeclared(line, claim));
        }
        Ok(Names::Numbered { first: 1, count: vertices })
    }
}
