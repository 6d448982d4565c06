//! What a labelling pass takes and gives.

use super::kept::Kept;
use crate::rows::Rows;

/// Room for the nearest center of each row, and for its squared distance.
pub(crate) type Labelled<'a> = (&'a mut [u32], &'a mut [f64]);

/// Centers, with whatever a backend keeps of them from one range of the same rows to the next.
pub(crate) struct Targets<'a> {
    pub centers: &'a [f64],
    pub(super) guide: Option<Guide>,
    /// Whether a squared distance may be off by a millionth. No label may.
    pub(super) may_round: bool,
    pub(super) on_cpu: Kept,
    pub(super) on_gpu: Kept,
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
        Self { centers, guide, may_round: false, on_cpu: Kept::default(), on_gpu: Kept::default() }
    }
}
