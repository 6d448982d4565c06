//! Cutting points into cells, always the costliest next. This gives summaries and first centers alike.

use rayon::prelude::*;

use crate::kernel::{LOOKAHEAD, fixed_dim, prefetch, projection, vectorized, with_dim};
use crate::problem::{Points, with_rows};

/// Above this dimension a cut along an axis gains little, so it follows the cell's own principal direction.
const MAX_AXIS_DIM: usize = 4;

/// Many short rows are worth copying into a better order.
const MAX_COPIED_DIM: usize = 8;
const MIN_COPIED_ROWS: usize = 1 << 17;
const POWER_ITERATIONS: usize = 3;

/// When to stop cutting.
#[derive(Clone, Copy)]
pub(crate) struct Limit {
    pub cells: usize,
    /// Cells that cost no more than this stay whole.
    pub cost: f64,
    pub power: f64,
}

impl Limit {
    pub fn count(cells: usize, power: f64) -> Self {
        Self { cells, cost: 0.0, power }
    }
}

/// A partition of points of positive weight. There are fewer cells than asked for only if none is worth a cut.
pub(crate) struct Cells {
    /// The mean and weight of each cell.
    pub means: Points<'static>,
    /// The sum of weighted squared distances to the mean, for each cell.
    pub scatters: Vec<f64>,
    order: Vec<u32>,
    ends: Vec<u32>,
}

impl Cells {
    pub fn new(points: &Points, limit: Limit) -> Self {
        let mut order: Vec<u32> = (0..points.rows() as u32).collect();
        let (dim, mut local) = (points.dim(), Vec::new());
        let is_scattered = dim <= MAX_COPIED_DIM && points.rows() >= MIN_COPIED_ROWS;
        let root = Cell { start: 0, members: &mut order[..], moments: Moments::default(), cost: 0.0 };
        let mut cells = cut_up(points, vec![root], limit, if is_scattered { 32 } else { usize::MAX });
        cells.sort_unstable_by_key(|cell| cell.start);
        if is_scattered && cells.len() < limit.cells {
            // A copy in which each of the first cells lies together lets all later cuts work inside the cache.
            let rows: Vec<u32> = cells.iter().flat_map(|cell| &*cell.members).copied().collect();
            local.extend(0..rows.len() as u32);
            let mut rest = &mut local[..];
            let moved = cells
                .into_iter()
                .map(|cell| Cell { members: rest.split_off_mut(..cell.members.len()).unwrap_or_default(), ..cell });
            cells = cut_up(&points.select(&rows), moved.collect(), limit, usize::MAX);
            cells.iter_mut().flat_map(|cell| &mut *cell.members).for_each(|member| *member = rows[*member as usize]);
        }
        cells.sort_unstable_by_key(|cell| cell.start);
        let values: Vec<f64> = cells.iter().flat_map(|cell| &cell.moments.sums[..dim]).copied().collect();
        let weights: Vec<f64> = cells.iter().map(|cell| cell.moments.weight).collect();
        let scatters = cells.iter().map(|cell| cell.moments.scatter).collect();
        let ends = cells.iter().map(|cell| (cell.start + cell.members.len()) as u32).collect();
        Self {
            means: Points::derived(values.into(), dim, Some(weights.into())),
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

/// Cuts until the limit, or pauses after the round that reaches `enough` cells.
fn cut_up<'m>(points: &Points, cells: Vec<Cell<'m>>, limit: Limit, enough: usize) -> Vec<Cell<'m>> {
    let (dim, weights) = (points.dim(), points.weights());
    with_rows!(points, rows => with_dim!(dim, D => Cutter::<_, D> { rows, dim, weights }.cut_up(cells, limit, enough)))
}

#[derive(Default)]
struct Moments {
    weight: f64,
    /// The mean, and then the scatter along each axis.
    sums: Vec<f64>,
    scatter: f64,
    /// The scatter below which rounding in earlier subtractions could show.
    noise: f64,
}

impl Moments {
    /// Takes out a part, unless that would cancel too many digits.
    #[inline(always)]
    fn remove(&mut self, part: &Self, dim: usize) -> bool {
        let rest = self.weight - part.weight;
        let (share, coupling) = (part.weight / rest, part.weight * (self.weight / rest));
        let ((mean, spread), (part_mean, part_spread)) = (self.sums.split_at_mut(dim), part.sums.split_at(dim));
        for at in 0..dim {
            let gap = part_mean[at] - mean[at];
            mean[at] -= share * gap;
            spread[at] -= part_spread[at] + coupling * gap * gap;
        }
        let enough = rest > 1e-3 * self.weight;
        (self.weight, self.scatter) = (rest, spread.iter().sum());
        enough && self.scatter > self.noise
    }
}

#[derive(Default)]
struct Cell<'a> {
    start: usize,
    members: &'a mut [u32],
    moments: Moments,
    cost: f64,
}

struct Cutter<'a, T, const D: usize> {
    rows: &'a [T],
    dim: usize,
    weights: Option<&'a [f64]>,
}

impl<T: Copy + Into<f64> + Sync, const D: usize> Cutter<'_, T, D> {
    /// Cuts in rounds, so that the cells of one round can go to different threads.
    fn cut_up<'m>(&self, mut cells: Vec<Cell<'m>>, limit: Limit, enough: usize) -> Vec<Cell<'m>> {
        let price = |cell: &mut Cell| {
            let Moments { weight, scatter, .. } = cell.moments;
            let power = limit.power / 2.0;
            cell.cost = if power == 1.0 || scatter == 0.0 {
                scatter
            } else {
                (weight * (scatter / weight).powf(power)).max(f64::MIN_POSITIVE)
            };
        };
        for cell in cells.iter_mut().filter(|cell| cell.moments.sums.is_empty()) {
            cell.moments = vectorized(
                #[inline(always)]
                || self.moments(cell.members),
            );
            price(cell);
        }
        while cells.len() < limit.cells.min(enough) {
            let highest = cells.iter().map(|cell| cell.cost).fold(0.0, f64::max);
            if highest <= limit.cost {
                break;
            }
            let room = limit.cells - cells.len();
            let mut chosen: Vec<_> =
                cells.iter_mut().filter(|cell| cell.cost > limit.cost && cell.cost >= 0.45 * highest).collect();
            if chosen.len() > room {
                chosen.select_nth_unstable_by(room, |a, b| b.cost.total_cmp(&a.cost).then(a.start.cmp(&b.start)));
                chosen.truncate(room);
            }
            let halves = chosen.into_par_iter().filter_map(|cell| {
                let mut half = vectorized(
                    #[inline(always)]
                    || self.cut(cell),
                );
                std::iter::once(cell).chain(&mut half).for_each(price);
                half
            });
            let halves: Vec<_> = halves.collect();
            cells.extend(halves);
        }
        cells
    }

    #[inline(always)]
    fn dim(&self) -> usize {
        fixed_dim::<D>(self.dim)
    }

    #[inline(always)]
    fn row(&self, row: u32) -> &[T] {
        &self.rows[row as usize * self.dim()..][..self.dim()]
    }

    #[inline(always)]
    fn weight(&self, row: u32) -> f64 {
        self.weights.map_or(1.0, |weights| weights[row as usize])
    }

    /// Sums offsets from the heaviest member, so that equal rows have a scatter of exactly 0.
    #[inline(always)]
    fn moments(&self, members: &[u32]) -> Moments {
        let dim = self.dim();
        let heavier = |best: u32, &row: &u32| if self.weight(row) > self.weight(best) { row } else { best };
        let origin =
            self.row(if self.weights.is_some() { members.iter().fold(members[0], heavier) } else { members[0] });
        let (mut sums, mut weight) = (vec![0.0; 2 * dim], 0.0);
        let (mean, spread) = sums.split_at_mut(dim);
        // Short rows sum in registers.
        let (mut short_mean, mut short_spread) = ([0.0; D], [0.0; D]);
        let (first, second) =
            if D != 0 { (&mut short_mean[..], &mut short_spread[..]) } else { (&mut *mean, &mut *spread) };
        for (at, &member) in members.iter().enumerate() {
            if D == 0 {
                prefetch(self.rows, members.get(at + LOOKAHEAD), dim);
            }
            let (row, w) = (self.row(member), self.weight(member));
            weight += w;
            for at in 0..dim {
                let offset = row[at].into() - origin[at].into();
                first[at] += w * offset;
                second[at] += w * offset * offset;
            }
        }
        mean[..D].copy_from_slice(&short_mean);
        spread[..D].copy_from_slice(&short_spread);
        let mut blur = 0.0;
        for at in 0..dim {
            let shift = mean[at] / weight;
            spread[at] = (spread[at] - mean[at] * shift).max(0.0);
            mean[at] = origin[at].into() + shift;
            blur += 1e-20 * weight * mean[at] * mean[at];
        }
        let scatter: f64 = spread.iter().sum();
        Moments { weight, sums, scatter, noise: 1e-7 * scatter + blur.sqrt() * scatter.sqrt() }
    }

    /// Cuts a cell at its mean, keeps the larger half in it and returns the other.
    #[inline(always)]
    fn cut<'m>(&self, cell: &mut Cell<'m>) -> Option<Cell<'m>> {
        let dim = self.dim();
        let (mean, spread) = cell.moments.sums.split_at(dim);
        let axis = (1..dim).fold(0, |best, at| if spread[at] > spread[best] { at } else { best });
        let count = cell.members.len();
        let mut below = 0;
        if dim > MAX_AXIS_DIM {
            let direction = self.principal_direction(cell.members, mean, axis);
            below = partition(
                cell.members,
                #[inline(always)]
                |row, soon| {
                    prefetch(self.rows, soon, dim);
                    projection(self.row(row), mean, &direction) < 0.0
                },
            );
        }
        // Rounding can put the mean on the lowest or highest value, or just outside them.
        let first: f64 = self.row(cell.members[0])[axis].into();
        for bar in [mean[axis], first, first.next_up()] {
            if below == 0 || below == count {
                below = partition(
                    cell.members,
                    #[inline(always)]
                    |row, _| self.rows[row as usize * dim + axis].into() < bar,
                );
            }
        }
        if below == 0 || below == count {
            cell.moments = Moments { scatter: 0.0, ..self.moments(cell.members) };
            return None;
        }
        let (low, high) = std::mem::take(&mut cell.members).split_at_mut(below);
        let (low, high) = ((cell.start, low), (cell.start + below, high));
        let ((start, members), larger) = if 2 * below < count { (low, high) } else { (high, low) };
        (cell.start, cell.members) = larger;
        let moments = self.moments(members);
        if cell.members.len() <= 2 || !cell.moments.remove(&moments, dim) {
            cell.moments = self.moments(cell.members);
        }
        Some(Cell { start, members, moments, cost: 0.0 })
    }

    /// A few power iterations on a sample, from the widest axis.
    #[inline(always)]
    fn principal_direction(&self, members: &[u32], mean: &[f64], axis: usize) -> Vec<f64> {
        let stride = members.len().div_ceil(16 + members.len() / 16).max(members.len() / 256);
        members.iter().step_by(stride).for_each(|member| prefetch(self.rows, Some(member), mean.len()));
        let mut direction = vec![0.0; mean.len()];
        direction[axis] = 1.0;
        let mut next = direction.clone();
        for _ in 0..POWER_ITERATIONS {
            next.fill(0.0);
            for &member in members.iter().step_by(stride) {
                let row = self.row(member);
                let along = self.weight(member) * projection(row, mean, &direction);
                for ((next, &value), mean) in next.iter_mut().zip(row).zip(mean) {
                    *next += along * (value.into() - mean);
                }
            }
            let size = next.iter().map(|value| value.abs()).sum::<f64>();
            if size.is_normal() {
                direction.iter_mut().zip(&next).for_each(|(direction, next)| *direction = next / size);
            }
        }
        direction
    }
}

/// Moves the rows that pass to the front and counts them, with no branch to mispredict.
/// `passes` is also shown a row that it will soon be asked about.
#[inline(always)]
pub(super) fn partition(members: &mut [u32], passes: impl Fn(u32, Option<&u32>) -> bool) -> usize {
    const BLOCK: usize = u64::BITS as usize;
    let mut count = 0;
    for first in (0..members.len()).step_by(BLOCK) {
        // Testing a block before any of it moves lets the rows load side by side, not each after the last store.
        let (block, mut passed) = (first..members.len().min(first + BLOCK), 0u64);
        for at in block.clone() {
            passed |= u64::from(passes(members[at], members.get(at + LOOKAHEAD))) << (at - first);
        }
        for at in block {
            members.swap(at, count);
            count += (passed >> (at - first) & 1) as usize;
        }
    }
    count
}
