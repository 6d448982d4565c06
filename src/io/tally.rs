//! Counts the lines that were not read as plain rows, so that each reader notes them in the same words.

use super::Notes;
use super::error::counted;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Line {
    Comment,
    /// Empty, ruled or a code fence.
    Blank,
    /// Starts like a comment, but is taken for a row if it fits, as `#ff0000,1,2` may.
    Marked,
    /// Opens a quote that was taken for text.
    StrayQuote,
    /// Starts a row that quotes carry on to the next line.
    Continued,
    /// A plain one, which needs no note.
    Row,
}

/// What a note says before and after the count, for each kind of line.
const WORDING: [[&str; 2]; 5] = [
    ["skipped", "as a comment"],
    ["skipped", "with no values"],
    ["read", "as data in spite of a comment's mark"],
    ["read", "with an open quote, which was taken for text"],
    ["read", "with an open quote, which carries the row on to the next"],
];

/// For each kind of line, how many there were and the place of the first.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Tally([(usize, usize); Line::Row as usize + 1]);

impl Tally {
    pub fn add(&mut self, line: Line, place: usize) {
        let (count, first) = &mut self.0[line as usize];
        (*count, *first) = (*count + 1, if *count == 0 { place } else { *first });
    }

    pub fn append(&mut self, later: Self) {
        for ((count, first), later) in self.0.iter_mut().zip(later.0) {
            (*count, *first) = (*count + later.0, if *count == 0 { later.1 } else { *first });
        }
    }

    /// `unit` is what a line is called, and `number` gives the number of one from its place.
    pub fn note(&self, unit: &str, number: impl Fn(usize) -> usize, notes: &mut Notes) {
        for (&(count, first), [before, after]) in self.0.iter().zip(WORDING).filter(|(lines, _)| lines.0 > 0) {
            notes.push(format!("{before} {} {after}, from {unit} {}", counted(count, unit), number(first)));
        }
    }
}
