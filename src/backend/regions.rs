//! A swap set of free centers with the closed region of clusters in which it is repaired.

use crate::rows::{Frame, Rows};

tuned! {
    /// The repair of a swap set, on every backend.
    pub(super) REPAIR: RepairTuning;
    /// The most Lloyd steps in a repair of free centers.
    most_steps: usize = 12,
    /// A repair is given up when its cost, less this many times its last gain, still exceeds the region's bar.
    patience: f64 = 3.0,
    /// How far a step goes, as a multiple of the way to the mean. Overshooting spares steps.
    relaxation: f64 = 1.6,
    /// The most Hartigan sweeps after a near miss.
    most_sweeps: usize = 4,
    /// The most single swaps in a repair of sites.
    most_swaps: usize = 16,
}

/// The most centers in a region, which is what the swap shader has room for.
pub(crate) const MAX_REGION: usize = 48;
/// A row whose squared local distance is below this lies on its center.
pub(super) const TOUCHING: f64 = 1e-12;
/// A repair in which the local cost falls by less than this is at rest.
pub(super) const AT_REST: f64 = 1e-6;

/// Lengths, weights and costs are in local units, in which the region costs about 1.
pub(crate) struct SwapRegion<'a> {
    /// All rows of the search, and the power of the distance in their cost.
    pub rows: &'a Rows<'a>,
    pub power: f64,
    /// The members of its clusters, in the order of the centers. A center that opens has none.
    pub clusters: Vec<&'a [u32]>,
    pub frame: Frame,
    /// Just after the swap.
    pub centers: Vec<f64>,
    /// One bit for each center that must not move.
    pub pinned: u64,
    pub closing: Option<usize>,
    pub weight_factor: f64,
    /// A row this heavy holds its center already, and more weight would only drown the others in rounding.
    pub max_weight: f64,
    /// The cost before the swap.
    pub before: f64,
    /// The repair is given up when it will not get below this cost.
    pub bar: f64,
    /// Whether a k-means repair that gets below it ends with Hartigan sweeps.
    pub sweeps: bool,
}

impl SwapRegion<'_> {
    pub(super) fn size(&self) -> usize {
        self.clusters.iter().map(|members| members.len()).sum()
    }

    #[inline(always)]
    pub(super) fn is_pinned(&self, center: usize) -> bool {
        self.pinned >> center & 1 == 1
    }

    #[inline(always)]
    pub(super) fn local_weight(&self, weight: f64) -> f64 {
        (weight * self.weight_factor).min(self.max_weight)
    }
}

/// What a repair reached.
pub(crate) struct Repaired<'a> {
    pub cost: f64,
    /// It may be missing where the cost is above the region's bar.
    pub partition: Option<Repartitioned<'a>>,
}

pub(crate) struct Repartitioned<'a> {
    /// The center of each member, cluster after cluster as they were.
    pub labels: &'a [u8],
    /// The members that each center has now.
    pub counts: &'a [u32],
    pub centers: &'a [f64],
}

/// How far a repair step goes, as a multiple of the way to the reweighted mean. Above a power of 2 a full step
/// diverges.
pub(super) fn step_length(power: f64) -> f64 {
    if power <= 2.0 { REPAIR.relaxation } else { 2.0 / power }
}
