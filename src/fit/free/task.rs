//! What a stage of a fit with free centers can be asked to do.

use crate::bounds::Proving;
use crate::kmeans::hartigan::Scans;
use crate::kmeans::lloyd::Epochs;
use crate::kmeans::{FreeSearch, Reduction};
use crate::runner::Step;
use crate::search::Exhaustion;

#[derive(Debug, Clone)]
pub(crate) enum Task {
    /// Replaces the rows by a weighted sample of about this size: a copy, or a view that is slower to read.
    Sample {
        size: usize,
        is_copied: bool,
    },
    /// Replaces each chunk of rows by cells.
    Reduce(Reduction),
    /// Goes on in the span of the first principal axes. Rows that are only to be bisected there may stay on a GPU.
    Project {
        is_only_cut: bool,
    },
    /// Goes on in the span of the rows themselves, which keeps all their distances.
    Span,
    /// Goes on with the means of this many cells or, if time is short, of at least as many as there will be centers.
    Summarize(usize),
    /// Finds a first solution, from the given centers or from `cells`, which are merged down to the number of centers.
    Start {
        cells: usize,
        epochs: Epochs,
    },
    Search(FreeSearch),
    /// Carries the clusters back from the summary and the projection.
    Expand,
    /// Lets centers and rows adjust to each other. Hartigan's passes may not suit the data, so there are always epochs.
    Refine {
        scans: Option<Scans>,
        epochs: Epochs,
        is_settled_after_scans: bool,
    },
    /// Moves centers to rows that cost much. If that gains much, it runs any of these steps and tries again.
    Reseed(Vec<Step<Task>>),
    /// Carries the clusters from the sample to all rows.
    Extend,
    /// Takes centers that were found for chords to the sphere, and lets them adjust to its distances.
    Sphere(Epochs),
    /// Leaves the centers alone as the solution. If the fit had to stop, drawn rows make up their number.
    Complete,
    /// Returns to the given centers if they cost less, as a gain on a view can be a loss on the rows.
    Compare,
    /// Proves a bound from the principal axes, from prices on a number of client-box pairs, or from both.
    Certify {
        is_spectral: bool,
        boxes: Option<(Proving, usize)>,
    },
    /// Unless the solution is proved optimal, runs these steps from the proof's hint or from the solution.
    Restart {
        from_hint: bool,
        steps: Vec<Step<Task>>,
    },
    /// Tries every swap set, and runs these steps after each gain.
    Exhaust(Exhaustion, Vec<Step<Task>>),
}
