//! Bisecting dense rows on the CPU: in place, and in `f64`.

use std::ops::Range;

use rayon::prelude::*;
use smallvec::{SmallVec, smallvec};

use crate::backend::partition::clusters::{Cells, Clients, Cluster};
use crate::geometry::{SPLITS, rough_cost};
use crate::numeric::parallel::{self, TASK_VALUES};
use crate::numeric::{LOOKAHEAD, fixed_dim, partition, projection};
use crate::rows::{ROWS, Reader, Rows, with_reader};
use crate::runner::Monitor;

tuned! {
    /// Cutting cells at their means.
    pub(crate) CUTTER: CutterTuning;
    /// Columns above which a cut along an axis gains little, so that it follows the cell's principal direction.
    axis_columns: usize = 4,
    /// The fewest rows on which that direction is sought. Of more, one in this many is added.
    fewest_sampled_rows: usize = 16,
    /// The most such rows.
    most_sampled_rows: usize = 256,
    /// Narrow rows above which the cache misses of cutting cost more than a copy of the rows in cell order.
    reordered_rows: usize = 1 << 17,
    /// Cells after which that copy is made. Each then fits the cache.
    reordered_at_cells: usize = 32,
    /// Coordinates of one cell that a thread takes at a time.
    part_values: usize = 1 << 18,
}

pub(in crate::backend) struct Cutter<'a> {
    clients: Clients<'a>,
    /// The rows, with those of each cell together.
    order: Vec<u32>,
    cells: Vec<Cell>,
    /// A copy of the rows in an earlier order, with that order. If it exists, `order` lists its rows.
    reordered: Option<(Rows<'static>, Vec<u32>)>,
}

#[derive(Default)]
struct Cell {
    /// Its part of the order.
    span: Range<usize>,
    moments: Moments,
    price: f64,
}

impl<'a> Cutter<'a> {
    /// No cluster may be empty.
    pub fn new(clients: Clients<'a>, mut clusters: Vec<Cluster>) -> Self {
        let (mut order, mut cells) = (std::mem::take(&mut clusters[0].members), Vec::<Cell>::new());
        for cluster in clusters {
            order.extend(cluster.members);
            cells.push(Cell { span: cells.last().map_or(0, |last| last.span.end)..order.len(), ..Cell::default() });
        }
        let mut cutter = Self { clients, order, cells, reordered: None };
        cutter.update(&Vec::from_iter(0..cutter.len() as u32), false);
        cutter
    }

    pub fn len(&self) -> usize {
        self.cells.len()
    }

    pub fn prices(&self) -> Vec<f64> {
        self.cells.iter().enumerate().map(|(at, cell)| if at < self.clients.fixed { 0.0 } else { cell.price }).collect()
    }

    /// Cuts the `chosen` cells, which are in rising order, at their means.
    pub fn cut(&mut self, chosen: &[u32]) {
        let rows = self.clients.rows;
        let pays = rows.dim() < ROWS.wide_columns && rows.len() >= CUTTER.reordered_rows;
        if pays && self.reordered.is_none() && self.len() >= CUTTER.reordered_at_cells {
            let order = std::mem::replace(&mut self.order, (0..rows.len() as u32).collect());
            self.reordered = Some((rows.select(&order).decoded(), order));
        }
        self.update(chosen, true);
    }

    /// Cuts or only measures the `chosen` cells, each on any thread.
    fn update(&mut self, chosen: &[u32], cuts: bool) {
        let (mut next, mut rest) = (chosen.iter().peekable(), &mut self.order[..]);
        let cells = self.cells.iter_mut().zip(0..).filter(|(_, at)| next.next_if_eq(&at).is_some());
        let mut work = Vec::from_iter(cells.map(|(cell, _)| (cell, <&mut [u32]>::default())));
        let mut by_start = Vec::from_iter(work.iter().enumerate().map(|(at, (cell, _))| (cell.span.start, at)));
        by_start.sort_unstable_by_key(|&(start, _)| std::cmp::Reverse(start));
        for (start, at) in by_start {
            work[at].1 = &mut rest.split_off_mut(start..).unwrap_or_default()[..work[at].0.span.len()];
        }
        let rows = self.reordered.as_ref().map_or(self.clients.rows, |(copy, _)| copy);
        let (dim, weights, monitor) = (rows.dim(), rows.weights(), self.clients.context.monitor);
        let power = self.clients.loss.power();
        let halves = with_reader!(rows, reader => with_dim!(dim, D => {
            Kernel::<_, D> { reader, monitor, dim, rows, weights }.update(work, cuts, power)
        }));
        self.cells.extend(halves);
    }

    /// The cells get new numbers, by which parts of one cell are neighbors.
    pub fn into_cells(mut self) -> Cells {
        if let Some((_, earlier)) = self.reordered.take() {
            self.order.par_iter_mut().with_min_len(TASK_VALUES).for_each(|row| *row = earlier[*row as usize]);
        }
        let (mut cells, dim) =
            (Vec::from_iter(self.cells.iter().map(|cell| (cell.span.start, cell))), self.clients.dim());
        cells.par_sort_unstable_by_key(|&(start, _)| start);
        let cells = Vec::from_iter(cells.into_iter().map(|(_, cell)| cell));
        let values = Vec::from_iter(cells.iter().map(|cell| &cell.moments.sums[..dim])).concat();
        Cells {
            means: Rows::new(values, dim).with_weights(cells.iter().map(|cell| cell.moments.weight).collect()),
            scatters: cells.iter().map(|cell| cell.moments.scatter).collect(),
            ends: cells.iter().map(|cell| cell.span.end as u32).collect(),
            order: self.order,
        }
    }
}

#[derive(Default)]
struct Moments {
    weight: f64,
    /// The mean, and then the scatter along each axis.
    sums: SmallVec<[f64; 6]>,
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

struct Kernel<'a, R, const D: usize> {
    reader: R,
    monitor: &'a Monitor<'a>,
    dim: usize,
    rows: &'a Rows<'a>,
    weights: Option<&'a [f64]>,
}

impl<R: Reader, const D: usize> Kernel<'_, R, D> {
    /// Returns the halves that leave the cells.
    fn update(&self, cells: Vec<(&mut Cell, &mut [u32])>, cuts: bool, power: f64) -> Vec<Cell> {
        let price = |cell: &mut Cell| cell.price = rough_cost(cell.moments.weight, cell.moments.scatter, power);
        parallel::flat_map(cells, |(cell, members)| {
            let mut half = None;
            vectorized!(match cuts {
                true if self.monitor.must_stop_before(members.len() * self.dim()) => {}
                true => half = self.cut(cell, members),
                false => cell.moments = self.moments(members),
            });
            std::iter::once(cell).chain(&mut half).for_each(price);
            half
        })
    }

    #[inline(always)]
    fn dim(&self) -> usize {
        fixed_dim::<D>(self.dim)
    }

    #[inline(always)]
    fn weight(&self, row: u32) -> f64 {
        self.weights.map_or(1.0, |weights| weights[row as usize])
    }

    /// The members that one thread takes at a time.
    fn part_rows(&self) -> usize {
        CUTTER.part_values.div_ceil(self.dim())
    }

    /// The weight of some members, with the sums of their offsets from the `anchor` row and then of the squares.
    #[inline(always)]
    fn sums(&self, members: &[u32], anchor: u32) -> (f64, SmallVec<[f64; 6]>) {
        let (dim, mut reader, mut other) = (self.dim(), self.reader.clone(), self.reader.clone());
        let origin = other.row::<D>(anchor);
        let (mut sums, mut weight): (SmallVec<_>, _) = (smallvec![0.0; 2 * dim], 0.0);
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
            for (((first, second), &value), &origin) in first.iter_mut().zip(&mut *second).zip(row).zip(origin) {
                let offset = value.into() - origin.into();
                *first += w * offset;
                *second += w * offset * offset;
            }
        }
        mean[..D].copy_from_slice(&short_mean);
        spread[..D].copy_from_slice(&short_spread);
        (weight, sums)
    }

    /// Moves the members that `pass` to the front, and counts them.
    #[inline(always)]
    fn partition(&self, members: &mut [u32], passes: impl Fn(&[R::Value]) -> bool + Sync + Copy) -> usize {
        #[inline(always)]
        fn read<'r, R: Reader, const D: usize>(reader: &'r mut R, row: u32, soon: Option<&u32>) -> &'r [R::Value] {
            if D == 0 {
                reader.prefetch(soon);
            }
            reader.row::<D>(row)
        }
        if members.len() <= self.part_rows() {
            let reader = &mut self.reader.clone();
            return partition(
                members,
                #[inline(always)]
                |row, soon| passes(read::<R, D>(reader, row, soon)),
            );
        }
        let mut passed = vec![false; members.len()];
        parallel::for_each(
            passed.chunks_mut(self.part_rows()).zip(members.chunks(self.part_rows())),
            |(passed, part)| {
                let reader = &mut self.reader.clone();
                vectorized!({
                    for (at, passed) in passed.iter_mut().enumerate() {
                        *passed = passes(read::<R, D>(reader, part[at], part.get(at + LOOKAHEAD)));
                    }
                });
            },
        );
        let mut passed = passed.into_iter();
        partition(members, |_, _| passed.next() == Some(true))
    }

    /// Sums offsets from the heaviest member, so that equal rows have a scatter of exactly 0.
    #[inline(always)]
    fn moments(&self, members: &[u32]) -> Moments {
        let (dim, anchor, mut reader) = (self.dim(), self.rows.heaviest(members), self.reader.clone());
        self.monitor.meter.count(members.len() * dim);
        let part = |members: &[u32]| vectorized!(self.sums(members, anchor));
        let (first, others) = members.split_at(members.len().min(self.part_rows()));
        let (weight, mut sums) = match others.is_empty() {
            true => part(first),
            false => {
                let parts = parallel::map(members.chunks(first.len()), part);
                let total = |at: usize| parts.iter().map(|part| part.1[at]).sum();
                (parts.iter().map(|part| part.0).sum(), (0..2 * dim).map(total).collect())
            }
        };
        let (origin, (mean, spread)) = (reader.row::<D>(anchor), sums.split_at_mut(dim));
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
    fn cut(&self, cell: &mut Cell, members: &mut [u32]) -> Option<Cell> {
        let dim = self.dim();
        let (mean, spread) = cell.moments.sums.split_at(dim);
        let axis = (1..dim).fold(0, |best, at| if spread[at] > spread[best] { at } else { best });
        let (count, mut reader) = (members.len(), self.reader.clone());
        let mut below = 0;
        // Any cut parts two rows.
        if dim > CUTTER.axis_columns && count > 2 {
            self.monitor.meter.count(count * dim);
            let direction = &self.principal_direction(members, mean);
            below = self.partition(
                members,
                #[inline(always)]
                |row| projection(row, mean, direction) < 0.0,
            );
        }
        // Rounding can put the mean on the lowest or highest value, or just outside them.
        let first: f64 = reader.row::<D>(members[0])[axis].into();
        for bar in [mean[axis], first, first.next_up()] {
            if below == 0 || below == count {
                below = self.partition(
                    members,
                    #[inline(always)]
                    |row| row[axis].into() < bar,
                );
            }
        }
        if below == 0 || below == count {
            cell.moments = Moments { scatter: 0.0, ..self.moments(members) };
            return None;
        }
        let (start, (low, high)) = (cell.span.start, members.split_at(below));
        let (low, high) = ((start..start + below, low), (start + below..start + count, high));
        let ((span, smaller), (rest, larger)) = if 2 * below < count { (low, high) } else { (high, low) };
        let moments = self.moments(smaller);
        if larger.len() <= 2 || !cell.moments.remove(&moments, dim) {
            cell.moments = self.moments(larger);
        }
        cell.span = rest;
        Some(Cell { span, moments, price: 0.0 })
    }

    /// A few power iterations on a sample. They start toward a member that is not in it: from an axis, rows with no
    /// structure would be cut into a grid, which is a poor local optimum.
    #[inline(always)]
    fn principal_direction(&self, members: &[u32], mean: &[f64]) -> Vec<f64> {
        let (fewest, most, mut reader) = (CUTTER.fewest_sampled_rows, CUTTER.most_sampled_rows, self.reader.clone());
        let stride = members.len().div_ceil(fewest + members.len() / fewest).max(members.len() / most);
        self.monitor.meter.count(SPLITS.iterations * members.len().div_ceil(stride) * mean.len());
        members.iter().step_by(stride).for_each(|member| reader.prefetch(Some(member)));
        let member = members[(members.len() / 2 / stride * stride + 1).min(members.len() - 1)];
        let mut direction: Vec<f64> =
            reader.row::<D>(member).iter().zip(mean).map(|(&value, mean)| value.into() - mean).collect();
        let mut next = direction.clone();
        for _ in 0..SPLITS.iterations {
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
