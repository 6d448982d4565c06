//! A partition of rows into cells. This gives summaries and first centers alike.

use super::cutter::{Cell, Limit, cut_up};
use crate::rows::{ROWS, Rows};
use crate::runner::Monitor;
use crate::tuning;

/// A partition of rows of positive weight. There are fewer cells than asked for only if none is worth a cut, or if
/// the monitor stopped the work.
pub(crate) struct Cells {
    /// The mean and weight of each cell.
    pub means: Rows<'static>,
    /// The sum of weighted squared distances to the mean, for each cell.
    pub scatters: Vec<f64>,
    order: Vec<u32>,
    ends: Vec<u32>,
}

impl Cells {
    pub fn new(rows: &Rows, limit: Limit, monitor: &Monitor) -> Self {
        Self::from_order(rows, (0..rows.len() as u32).collect(), &[rows.len()], limit, monitor)
    }

    /// Goes on from cells with these members, none of which is empty.
    pub(super) fn from_groups(rows: &Rows, groups: &[Vec<u32>], limit: Limit, monitor: &Monitor) -> Self {
        Self::from_order(rows, groups.concat(), &Vec::from_iter(groups.iter().map(Vec::len)), limit, monitor)
    }

    fn from_order(rows: &Rows, mut order: Vec<u32>, sizes: &[usize], limit: Limit, monitor: &Monitor) -> Self {
        let (dim, mut local, mut rest) = (rows.dim(), Vec::new(), &mut order[..]);
        let is_reordered = dim < ROWS.wide_columns && rows.len() >= tuning::REORDERED_ROWS;
        let first_cell = |&size: &usize| {
            let start = rows.len() - rest.len();
            Cell { start, members: rest.split_off_mut(..size).unwrap_or_default(), ..Cell::default() }
        };
        let mut cells = cut_up(
            rows,
            sizes.iter().map(first_cell).collect(),
            limit,
            if is_reordered { tuning::REORDERED_AT_CELLS } else { usize::MAX },
            monitor,
        );
        cells.sort_unstable_by_key(|cell| cell.start);
        if is_reordered && cells.len() < limit.cells {
            // A copy in which each of the first cells lies together lets all later cuts work inside the cache.
            let copied: Vec<u32> = cells.iter().flat_map(|cell| &*cell.members).copied().collect();
            local.extend(0..copied.len() as u32);
            let mut rest = &mut local[..];
            let moved = cells
                .into_iter()
                .map(|cell| Cell { members: rest.split_off_mut(..cell.members.len()).unwrap_or_default(), ..cell });
            cells = cut_up(&rows.select(&copied).decoded(), moved.collect(), limit, usize::MAX, monitor);
            cells.iter_mut().flat_map(|cell| &mut *cell.members).for_each(|member| *member = copied[*member as usize]);
        }
        cells.sort_unstable_by_key(|cell| cell.start);
        let values = Vec::from_iter(cells.iter().map(|cell| &cell.moments.sums[..dim])).concat();
        let weights: Vec<f64> = cells.iter().map(|cell| cell.moments.weight).collect();
        let scatters = cells.iter().map(|cell| cell.moments.scatter).collect();
        let ends = cells.iter().map(|cell| (cell.start + cell.members.len()) as u32).collect();
        Self {
            means: Rows::new(values, dim).with_weights(weights),
            scatters,
            order: if local.is_empty() { order } else { local },
            ends,
        }
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn members(&self, cell: usize) -> &[u32] {
        let start = cell.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.order[start as usize..self.ends[cell] as usize]
    }
}
