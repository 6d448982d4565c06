//! Some clients and the few centers near them, in local coordinates, with running sums for each center.

use crate::kernel::{Frame, Keys, LANES, Panel, Probes, fixed_dim, shortlist, vectorized, with_dim};
use crate::problem::Points;

#[derive(Default)]
pub(super) struct Patch {
    pub panel: Panel,
    pub probes: Probes,
    pub rows: Vec<u32>,
    pub weights: Vec<f64>,
    /// The local center of each row, padded to whole tiles.
    pub labels: Vec<u8>,
    /// For each center, the weighted sum of its rows and then their weight.
    sums: Vec<f64>,
    pub counts: Vec<u32>,
    keys: Keys<1>,
}

impl Patch {
    /// Loads `parts` as the members of the first of `centers` local centers.
    pub fn load<'a>(
        &mut self,
        points: &Points,
        parts: impl Iterator<Item = &'a [u32]>,
        centers: usize,
        frame: &Frame,
        weigh: impl Fn(f64) -> f64,
    ) {
        self.rows.clear();
        self.labels.clear();
        self.counts.clear();
        for (label, part) in parts.enumerate() {
            self.rows.extend_from_slice(part);
            self.labels.resize(self.rows.len(), label as u8);
            self.counts.push(part.len() as u32);
        }
        self.counts.resize(centers, 0);
        self.labels.resize(self.rows.len().next_multiple_of(LANES), 0);
        self.weights.clear();
        match points.weights() {
            Some(weights) => self.weights.extend(self.rows.iter().map(|&row| weigh(weights[row as usize]))),
            None => self.weights.resize(self.rows.len(), weigh(1.0)),
        }
        self.panel.pack(points, &self.rows, frame);
        self.sums.clear();
        self.sums.resize(centers * (points.dim() + 1), 0.0);
        with_dim!(points.dim(), D => vectorized(#[inline(always)] || self.sum_parts::<D>()));
    }

    #[inline(always)]
    fn sum_parts<const D: usize>(&mut self) {
        let (dim, mut start) = (fixed_dim::<D>(self.panel.dim()), 0);
        for (sums, &count) in self.sums.chunks_exact_mut(dim + 1).zip(&self.counts) {
            let (mut short, mut mass) = ([0.0; D], 0.0);
            let totals = if D != 0 { &mut short[..] } else { &mut sums[..dim] };
            for (row, &weight) in (start..).zip(&self.weights[start..start + count as usize]) {
                totals.iter_mut().zip(self.panel.row::<D>(row)).for_each(|(total, value)| *total += weight * value);
                mass += weight;
            }
            sums[..D].copy_from_slice(&short);
            (sums[dim], start) = (mass, start + count as usize);
        }
    }

    /// Frees all but the rows and their labels.
    pub fn shed(&mut self) {
        (self.panel, self.probes, self.weights, self.sums, self.keys) = Default::default();
    }

    /// The weighted sum and the weight of a center's rows.
    #[inline(always)]
    pub fn sum(&self, center: usize) -> (&[f64], f64) {
        let dim = self.panel.dim();
        let sums = &self.sums[center * (dim + 1)..][..=dim];
        (&sums[..dim], if self.counts[center] == 0 { 0.0 } else { sums[dim] })
    }

    /// Gives each row to the nearest of the probes, and counts those that changed hands.
    pub fn reassign(&mut self) -> usize {
        shortlist(&self.panel, &self.probes, &mut self.keys);
        with_dim!(self.panel.dim(), D => vectorized(#[inline(always)] || self.follow_keys::<D>()))
    }

    #[inline(always)]
    fn follow_keys<const D: usize>(&mut self) -> usize {
        let (keys, mut moved) = (std::mem::take(&mut self.keys), 0);
        for (tile, nearest) in keys.nearest().enumerate() {
            let first = tile * LANES;
            let mut differing = 0u32;
            for (lane, (new, old)) in nearest.iter().zip(&self.labels[first..first + LANES]).enumerate() {
                differing |= u32::from(new != old) << lane;
            }
            differing &= u32::MAX >> (first + LANES).saturating_sub(self.rows.len());
            while differing != 0 {
                let lane = differing.trailing_zeros() as usize;
                differing &= differing - 1;
                // Only a row that overflowed f32 can name a center that is not there.
                if usize::from(nearest[lane]) < self.counts.len() {
                    self.transfer::<D>(first + lane, nearest[lane].into());
                    moved += 1;
                }
            }
        }
        self.keys = keys;
        moved
    }

    #[inline(always)]
    pub fn transfer<const D: usize>(&mut self, row: usize, to: usize) {
        let width = 1 + fixed_dim::<D>(self.panel.dim());
        let (from, weight) = (usize::from(self.labels[row]), self.weights[row]);
        let Ok([leaving, joining]) =
            self.sums.get_disjoint_mut([from * width..(from + 1) * width, to * width..(to + 1) * width])
        else {
            return;
        };
        for ((leaving, joining), value) in leaving.iter_mut().zip(&mut *joining).zip(self.panel.row::<D>(row)) {
            *leaving -= weight * value;
            *joining += weight * value;
        }
        leaving[width - 1] -= weight;
        joining[width - 1] += weight;
        self.counts[from] -= 1;
        self.counts[to] += 1;
        self.labels[row] = to as u8;
    }
}
