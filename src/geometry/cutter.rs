//! Cutting cells in two on the CPU, always the costliest next.

use crate::numeric::{LOOKAHEAD, fixed_dim, parallel, partition, projection, vectorized, with_dim};
use crate::rows::{Reader, Rows, with_reader};
use crate::runner::Monitor;
use crate::tuning;

/// When to stop cutting.
#[derive(Clone, Copy)]
pub(crate) struct Limit {
    pub cells: usize,
    /// Cells that cost no more than this stay whole.
    pub cost: f64,
    pub power: f64,
    /// With so many cells, the work ends before its time is up.
    pub enough: usize,
}

impl Limit {
    pub fn count(cells: usize, power: f64) -> Self {
        Self { cells, cost: 0.0, power, enough: cells }
    }

    /// The cost of a cell, roughly where the power is not 2.
    pub(super) fn price(&self, weight: f64, scatter: f64) -> f64 {
        let power = self.power / 2.0;
        if power == 1.0 || scatter == 0.0 {
            scatter
        } else {
            (weight * (scatter / weight).powf(power)).max(f64::MIN_POSITIVE)
        }
    }

    /// Which of the cells with these costs are cut in the next round, in rising order.
    pub(super) fn next_cuts(&self, costs: &[f64]) -> Vec<usize> {
        let (least, room) =
            (tuning::CUT_ROUND_SHARE * costs.iter().copied().fold(0.0, f64::max), self.cells - costs.len());
        let mut chosen =
            Vec::from_iter((0..costs.len()).filter(|&cell| costs[cell] > self.cost && costs[cell] >= least));
        if chosen.len() > room {
            chosen.select_nth_unstable_by(room, |&a, &b| costs[b].total_cmp(&costs[a]).then(a.cmp(&b)));
            chosen.truncate(room);
            chosen.sort_unstable();
        }
        chosen
    }

    /// Whether the time is up for one who has so many cells.
    pub(super) fn must_stop(&self, cells: usize, monitor: &Monitor) -> bool {
        monitor.poll_at(if cells < self.enough { 1.0 } else { tuning::ENOUGH_CELLS_SHARE }).is_some()
    }
}

/// Cuts until the limit, or stops after the round that reaches `pause` cells.
pub(super) fn cut_up<'m>(
    rows: &Rows,
    cells: Vec<Cell<'m>>,
    limit: Limit,
    pause: usize,
    monitor: &Monitor,
) -> Vec<Cell<'m>> {
    let (dim, weights) = (rows.dim(), rows.weights());
    with_reader!(rows, reader => with_dim!(dim, D => {
        Cutter::<_, D> { reader, monitor, dim, rows, weights }.cut_up(cells, limit, pause)
    }))
}

#[derive(Default)]
pub(super) struct Moments {
    pub weight: f64,
    /// The mean, and then the scatter along each axis.
    pub sums: Vec<f64>,
    pub scatter: f64,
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
pub(super) struct Cell<'a> {
    pub start: usize,
    pub members: &'a mut [u32],
    pub moments: Moments,
    pub cost: f64,
}

struct Cutter<'a, R, const D: usize> {
    reader: R,
    monitor: &'a Monitor<'a>,
    dim: usize,
    rows: &'a Rows<'a>,
    weights: Option<&'a [f64]>,
}

impl<R: Reader, const D: usize> Cutter<'_, R, D> {
    /// Cuts in rounds, so that the cells of one round can go to different threads.
    fn cut_up<'m>(&self, mut cells: Vec<Cell<'m>>, limit: Limit, pause: usize) -> Vec<Cell<'m>> {
        let price = |cell: &mut Cell| cell.cost = limit.price(cell.moments.weight, cell.moments.scatter);
        parallel::for_each(cells.iter_mut().filter(|cell| cell.moments.sums.is_empty()), |cell| {
            cell.moments = vectorized(
                #[inline(always)]
                || self.moments(cell.members),
            );
            price(cell);
        });
        while cells.len() < limit.cells.min(pause) {
            let mut next = limit.next_cuts(&Vec::from_iter(cells.iter().map(|cell| cell.cost))).into_iter().peekable();
            if next.peek().is_none() || limit.must_stop(cells.len(), self.monitor) {
                break;
            }
            let chosen = cells.iter_mut().enumerate().filter_map(|(at, cell)| next.next_if_eq(&at).and(Some(cell)));
            let halves = parallel::flat_map(chosen, |cell| {
                if self.monitor.must_stop_before(cell.members.len() * self.dim()) {
                    return None;
                }
                let mut half = vectorized(
                    #[inline(always)]
                    || self.cut(cell),
                );
                std::iter::once(cell).chain(&mut half).for_each(price);
                half
            });
            cells.extend(halves);
        }
        cells
    }

    #[inline(always)]
    fn dim(&self) -> usize {
        fixed_dim::<D>(self.dim)
    }

    #[inline(always)]
    fn weight(&self, row: u32) -> f64 {
        self.weights.map_or(1.0, |weights| weights[row as usize])
    }

    /// Sums offsets from the heaviest member, so that equal rows have a scatter of exactly 0.
    #[inline(always)]
    fn moments(&self, members: &[u32]) -> Moments {
        let dim = self.dim();
        let (mut reader, mut anchor) = (self.reader.clone(), self.reader.clone());
        self.monitor.meter.count(members.len() * dim);
        let origin = anchor.row::<D>(self.rows.heaviest(members));
        let (mut sums, mut weight) = (vec![0.0; 2 * dim], 0.0);
        let (mean, spread) = sums.split_at_mut(dim);
        // Short rows sum in registers.
        let (mut short_mean, mut short_spread) = ([0.0; D], [0.0; D]);
        let (first, second) =
            if D != 0 { (&mut short_mean[..], &mut short_spread[..]) } else { (&mut *mean, &mut *spread) };
        for (at, &member) in members.iter().enumerate() {
            if D == 0 {
                reader.prefetch(members.get(at + LOOKAHEAD));
            }
            let (row, w) = (reader.row::<D>(member), self.weight(member));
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
        let (count, mut reader) = (cell.members.len(), self.reader.clone());
        let mut below = 0;
        if dim > tuning::AXIS_CUT_COLUMNS {
            self.monitor.meter.count(count * dim);
            let direction = self.principal_direction(cell.members, mean);
            below = partition(
                cell.members,
                #[inline(always)]
                |row, soon| {
                    reader.prefetch(soon);
                    projection(reader.row::<D>(row), mean, &direction) < 0.0
                },
            );
        }
        // Rounding can put the mean on the lowest or highest value, or just outside them.
        let first: f64 = reader.row::<D>(cell.members[0])[axis].into();
        for bar in [mean[axis], first, first.next_up()] {
            if below == 0 || below == count {
                below = partition(
                    cell.members,
                    #[inline(always)]
                    |row, _| reader.row::<D>(row)[axis].into() < bar,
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

    /// A few power iterations on a sample. They start toward a member that is not in it: from an axis, rows with no
    /// structure would be cut into a grid, which is a poor local optimum.
    #[inline(always)]
    fn principal_direction(&self, members: &[u32], mean: &[f64]) -> Vec<f64> {
        let ((fewest, most), mut reader) = (tuning::CUT_SAMPLE_ROWS, self.reader.clone());
        let stride = members.len().div_ceil(fewest + members.len() / fewest).max(members.len() / most);
        self.monitor.meter.count(tuning::CUT_ITERATIONS * members.len().div_ceil(stride) * mean.len());
        members.iter().step_by(stride).for_each(|member| reader.prefetch(Some(member)));
        let member = members[(members.len() / 2 / stride * stride + 1).min(members.len() - 1)];
        let mut direction: Vec<f64> =
            reader.row::<D>(member).iter().zip(mean).map(|(&value, mean)| value.into() - mean).collect();
        let mut next = direction.clone();
        for _ in 0..tuning::CUT_ITERATIONS {
            next.fill(0.0);
            for &member in members.iter().step_by(stride) {
                let row = reader.row::<D>(member);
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
