//! Blocks of rows, and what a backend finds out about them.

use crate::rows::{Frame, Rows};

/// The most nearest centers that can be asked for.
pub(crate) const MAX_PLACES: usize = 25;
/// With three places known, a near tie of two is settled without a full scan.
pub(super) const FEW_PLACES: usize = 3;
/// The candidates that share each load of a row.
pub(crate) const CANDIDATE_GROUP: usize = 3;
/// The candidates of a single row.
pub(crate) const CANDIDATES: usize = 2 * CANDIDATE_GROUP;

/// Some rows, with a frame in which `f32` resolves their distances to the centers near them.
pub(crate) struct Block<'a> {
    pub members: &'a [u32],
    pub frame: Frame,
}

/// Asks for the `places` nearest centers of each row among those in its block's list, or all where they are fewer.
#[derive(Clone, Copy)]
pub(crate) struct Query<'a> {
    pub rows: &'a Rows<'a>,
    pub blocks: &'a [Block<'a>],
    pub centers: &'a Rows<'a>,
    pub lists: &'a [&'a [u32]],
    pub places: usize,
}

/// For each row of a block, its nearest candidates, nearest first: the squared distance in the block's frame, and the
/// candidate's position in the block's list.
#[derive(Default)]
pub(crate) struct Ranking {
    /// The entries for each row.
    pub(super) places: usize,
    pub(super) entries: Vec<(f32, u32)>,
}

impl Ranking {
    #[inline(always)]
    pub fn of_row(&self, row: usize) -> &[(f32, u32)] {
        &self.entries[row * self.places..][..self.places]
    }
}

/// A row with candidates of its own.
#[derive(Clone, Copy, Default)]
pub(crate) struct Candidates {
    pub row: u32,
    pub centers: [u32; CANDIDATES],
    /// Whether the second group is measured too. If not, its distances are `f32::MAX`.
    pub in_full: bool,
}

/// One number for each of a row's candidates.
pub(crate) type Measures = [f32; CANDIDATES];
