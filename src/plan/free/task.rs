//! What a stage of a fit with free centers can be asked to do.

use crate::bounds::Proving;
use crate::kmeans::FreeSearch;
use crate::kmeans::lloyd::Epochs;
use crate::plan::scans::Scans;
use crate::plan::step::Step;
use crate::search::Exhaustion;
use crate::tuning;

#[derive(Debug, Clone)]
pub(crate) enum Task {
    /// Replaces the rows by a weighted sample of about this size: a copy, or a view that is slower to read.
    Sample {
        size: usize,
        centers: usize,
        is_copied: bool,
    },
    /// Replaces each chunk of rows by so many cells.
    Reduce(Reduction),
    /// Goes on in the span of so many principal axes.
    Project {
        axes: usize,
    },
    /// Goes on in the span of the rows themselves, which keeps all their distances.
    Span,
    /// Goes on with the means of so many cells or, if time is short, of at least as many as there will be centers.
    Summarize {
        cells: usize,
        centers: usize,
    },
    /// Finds a first solution, from the given centers or from so many cells, which are merged down to `centers`.
    Start {
        cells: usize,
        centers: usize,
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
    /// Carries the clusters from the sample to all rows.
    Extend,
    /// Takes centers that were found for chords to the sphere, and lets them adjust to its distances.
    Sphere(Epochs),
    /// Leaves the centers alone as the solution. If the fit had to stop, drawn rows make up this number.
    Complete {
        centers: usize,
    },
    /// Returns to the given centers if they cost less, as a gain on a view can be a loss on the rows.
    Compare,
    /// Proves a bound from the principal axes, from prices on so many client-box pairs, or from both.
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

#[derive(Debug, Clone, Copy)]
pub(crate) struct Reduction {
    pub chunk_rows: usize,
    pub cells: usize,
}

impl Reduction {
    /// The rounds that bring `rows` down to `most`, or to one chunk of `cells`, each with the rows that it leaves.
    pub fn rounds(rows: usize, cells: usize, most: usize) -> impl Iterator<Item = (Self, usize)> {
        let full_chunk = cells.saturating_mul(tuning::REDUCED_ROWS_PER_CELL);
        let round = move |rows: usize| {
            // An even number of chunks suits two threads.
            let chunks = rows.div_ceil(full_chunk).next_multiple_of(2);
            (rows > full_chunk.max(most)).then(|| (Self { chunk_rows: rows.div_ceil(chunks), cells }, chunks * cells))
        };
        std::iter::successors(round(rows), move |&(_, left)| round(left))
    }
}
