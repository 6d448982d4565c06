//! What a labelling pass takes and gives.

use std::sync::Arc;

use super::kept::Kept;
use crate::rows::Rows;

/// Room for the nearest center of each row, and for its squared distance.
pub(crate) type Labelled<'a> = (&'a mut [u32], &'a mut [f64]);

/// Centers, with whatever a backend keeps of them from one range of the same rows to the next.
pub(crate) struct Targets<'a> {
    pub centers: &'a [f64],
    /// For each row, a center that is likely its nearest. It may be empty, and changes no label.
    pub hints: &'a [u32],
    pub(super) guide: Option<Guide>,
    /// Whether a squared distance may be off by a millionth. No label may.
    pub(super) may_round: bool,
    pub(super) on_cpu: Arc<Kept>,
    pub(super) on_gpu: Kept,
}

/// What the CPU has made of some centers in earlier calls, for each kind of rows.
#[derive(Default)]
pub(crate) struct Layouts {
    pub(super) sparse: Arc<Kept>,
    /// For fewer rows than a tile holds.
    pub(super) single: Arc<Kept>,
    pub(super) plain: Arc<Kept>,
    pub(super) sketched: Arc<Kept>,
    pub(super) table: Kept,
}

/// What lets a backend rule out centers early. It changes no label.
pub(crate) struct Guide {
    /// Orthonormal axes, one after another, with those first along which the centers differ most. There may be none.
    pub axes: Vec<f64>,
    /// Some of the rows, on which to find out how many of the axes pay.
    pub pilot: Rows<'static>,
}

impl<'a> Targets<'a> {
    pub fn new(centers: &'a [f64], guide: Option<Guide>) -> Self {
        Self { centers, hints: &[], guide, may_round: false, on_cpu: Arc::default(), on_gpu: Kept::default() }
    }
}
