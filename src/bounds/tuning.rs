//! The tuned numbers of the lower bounds.

tuned! {
    /// The search for prices.
    pub(crate) BOUNDS: BoundTuning;
    /// The first round's smoothing, as a share of a cluster's mean cost.
    first_smoothing: f64 = 0.05,
    /// The factor on it from round to round.
    smoothing_decay: f64 = 0.6,
    /// The power of the smoothing that gives the width of a client's bend, which must narrow more slowly.
    bend_power: f64 = 0.75,
    /// How far a price may rise in one round, as a share of its size. More room takes more pairs.
    price_room: f64 = 0.5,
    /// Share of a client's cost in its first price. The rest of the cluster's is shared by weight.
    own_cost_share: f64 = 0.6,
    /// A cluster's first surplus, as a share of its mean cost: about what one more center saves in the plane.
    first_surplus: f64 = 0.4,
    /// How finely places are told apart while prices climb, as a multiple of the smoothing.
    ascent_tolerance: f64 = 3.0,
    /// The same when prices are valued.
    valuing_tolerance: f64 = 0.05,
    /// The factor by which a client's list reaches beyond its price's cap, so that few lists are made twice.
    list_headroom: f64 = 1.1,
    /// The factor on the boxes' tolerance after their columns fitted the pairs allowed.
    box_refining: f64 = 0.7,
    /// The same after they did not.
    box_coarsening: f64 = 1.7,
    /// The factor by which the passes that value prices on boxes go finer, and coarser, than is wanted.
    box_tolerance_range: f64 = 64.0,
    /// Pairs that the columns may have for each box that such a pass may rate.
    pairs_per_box: usize = 16,
    /// The first step of L-BFGS, as a share of each price's size, before any curvature is known.
    first_step: f64 = 0.01,
    /// Corrections that L-BFGS keeps.
    ascent_memory: usize = 10,
    /// The factor by which its line search shortens a step that fails. Ten cover five orders of magnitude.
    backtracking: f64 = 0.3,
    /// Shares of its clients that a place may share with those chosen, in each turn of rounding to centers.
    rounding_overlaps: [f64; 3] = [0.02, 0.15, 0.4],
    /// Multiply-adds a second in finding principal axes, which cannot be stopped and so must not begin too late.
    spectral_rate: f64 = 5e9,
}
