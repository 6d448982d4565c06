//! A partition of the rows, as the operations that run many rounds on a GPU take it and give it back.

use super::blocks::CANDIDATES;
use crate::rows::Rows;

#[derive(Clone, Copy)]
pub(crate) struct Clustering<'a> {
    pub rows: &'a Rows<'a>,
    pub labels: &'a [u32],
    /// They need only be near the means.
    pub centers: &'a Rows<'a>,
    /// The first so many never move.
    pub fixed: usize,
}

/// The centers that each row may move to.
#[derive(Clone, Copy)]
pub(crate) enum Choices<'a> {
    /// The nearest in its cluster's list.
    Among(&'a [&'a [u32]]),
    Known(&'a [[u32; CANDIDATES]]),
}

/// One pass of Hartigan's rule over all rows.
#[derive(Clone, Copy)]
pub(crate) struct Pass {
    pub number: u32,
    /// The most that a move may lose, as a share of its row's cost.
    pub temperature: f32,
}

/// Each cluster's mean and totals, in the units of the rows. They come from `f32`, and the mean of a lone far row may
/// be well off.
pub(crate) struct Census {
    pub centers: Vec<f64>,
    pub masses: Vec<f64>,
    pub costs: Vec<f64>,
    pub counts: Vec<u32>,
}

/// What Hartigan passes reached.
pub(crate) struct Passed {
    pub labels: Vec<u32>,
    /// Empty where they were known.
    pub candidates: Vec<[u32; CANDIDATES]>,
    pub census: Census,
}

/// Clusters with their principal directions.
pub(crate) struct Survey {
    pub census: Census,
    /// How far each row lies from its mean along that direction, in a unit that is the same for all.
    pub offsets: Vec<f32>,
}
