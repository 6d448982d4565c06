//! Shrinking very many rows to a working set, a chunk at a time and with no copy of them all.

use super::bisect::{Limit, sparse_means};
use crate::backend::Cells;
use crate::numeric::parallel;
use crate::rows::Rows;
use crate::runner::Monitor;

tuned! {
    /// Reducing rows to cells.
    pub(crate) REDUCING: ReduceTuning;
    /// Narrow rows that are worked on as they are, for each unit of detail. More are reduced first.
    working_rows: usize = 4 << 20,
    /// Rows that one cell stands for.
    rows_per_cell: usize = 32,
    /// Cells for each center in one chunk. A chunk may lie anywhere, so it must resolve every cluster.
    cells_per_center: usize = 16,
    /// The fewest cells in a chunk, which then fills the second-level cache.
    least_cells: usize = 16_384,
}

/// One round, in which each chunk of rows becomes `cells`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Reduction {
    pub chunk_rows: usize,
    pub cells: usize,
}

impl Reduction {
    /// The rounds that bring `rows` down to `most`, or to one chunk of `cells`, each with the rows that it leaves.
    pub fn rounds(rows: usize, cells: usize, most: usize) -> impl Iterator<Item = (Self, usize)> {
        let full_chunk = cells.saturating_mul(REDUCING.rows_per_cell);
        let round = move |rows: usize| {
            // An even number of chunks suits two threads.
            let chunks = rows.div_ceil(full_chunk).next_multiple_of(2);
            (rows > full_chunk.max(most)).then(|| (Self { chunk_rows: rows.div_ceil(chunks), cells }, chunks * cells))
        };
        std::iter::successors(round(rows), move |&(_, left)| round(left))
    }
}

/// Replaces each chunk by the means of its cells. Every row counts, so this misses no outlier.
/// Once the monitor stops the work, the remaining chunks are only thinned.
pub(crate) fn reduce(rows: &Rows, Reduction { chunk_rows, cells }: Reduction, monitor: &Monitor) -> Rows<'static> {
    let summarize = |chunk: usize| {
        let chunk = rows.slice(chunk * chunk_rows..rows.len().min((chunk + 1) * chunk_rows));
        let means = (!monitor.must_stop())
            .then(|| Cells::new(&chunk.view().decoded(), Limit::count(cells, 2.0), monitor).means);
        means.filter(|_| !monitor.must_stop()).unwrap_or_else(|| chunk.evenly_spaced(cells).copied())
    };
    Rows::concat(&parallel::map(0..rows.len().div_ceil(chunk_rows), summarize))
}

/// The weighted means of up to `count` cells, which are finest where the rows cost most at this power. Those of sparse
/// rows are sparse, and keep their largest `nonzeros`.
pub(crate) fn cell_means(rows: &Rows, count: usize, power: f64, nonzeros: usize, monitor: &Monitor) -> Rows<'static> {
    if rows.is_sparse() {
        return sparse_means(rows, count, nonzeros.max(rows.width()), monitor);
    }
    let mut working = rows.view();
    for (round, _) in Reduction::rounds(working.len(), count.max(REDUCING.least_cells), REDUCING.working_rows) {
        working = reduce(&working, round, monitor);
    }
    Cells::new(&working, Limit::count(count, power), monitor).means
}
