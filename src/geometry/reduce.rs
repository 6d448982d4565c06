//! Shrinking very many rows to a working set, a chunk at a time and with no copy of them all.

use super::cells::Cells;
use super::cutter::Limit;
use crate::numeric::parallel;
use crate::plan::free::Reduction;
use crate::rows::Rows;
use crate::runner::Monitor;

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
