//! Plain Lloyd steps, as scikit-learn takes them.

/// How Lloyd's algorithm starts.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Baseline {
    /// From k rows drawn at random.
    Lloyd,
    /// From greedy k-means++, which keeps the best of 2 + ln k draws for each center.
    KMeansPlusPlus,
}

/// When plain Lloyd steps end: once no row changes its cluster, the centers hardly shift, or all steps are used.
#[derive(Debug, Clone, Copy, PartialEq)]
#[must_use]
pub struct Lloyd {
    pub(crate) max_steps: usize,
    pub(crate) tolerance: f64,
    pub(crate) always_searches: bool,
}

impl Lloyd {
    /// At most `max_steps`, which is scikit-learn's `max_iter`. A fit that uses them all ends there with no search,
    /// unless it is to prove a bound or to search exhaustively.
    pub const fn new(max_steps: usize) -> Self {
        Self { max_steps, tolerance: 1e-4, always_searches: false }
    }

    /// The centers' squared shift that ends the steps, as a share of the columns' mean variance. The default is 1e-4.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// Whether the search follows even if all steps were used.
    pub fn always_search(self, always_searches: bool) -> Self {
        Self { always_searches, ..self }
    }
}

/// What one such step did.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct LloydStep {
    /// The cost of the centers that it began with.
    pub cost: f64,
    /// The rows of positive weight that changed their cluster: all in the first step.
    pub moved: usize,
    /// The sum of the squared distances by which the centers moved.
    pub shift: f64,
    /// Whether no row moved, or the shift was within the tolerance. Such a step is the last.
    pub is_settled: bool,
}
