//! Packed rows with the few centers near them, their labels, and running sums for each center.

use super::panel::{LANES, PackedCenters, Panel};
use super::shortlist::{Keys, shortlist};
use crate::numeric::fixed_dim;
use crate::rows::{Frame, Rows};

#[derive(Default)]
pub(super) struct RowBlock {
    pub panel: Panel,
    pub centers: PackedCenters,
    members: Vec<u32>,
    pub weights: Vec<f64>,
    /// The local center of each row, padded to whole tiles.
    pub labels: Vec<u8>,
    /// For each center, the weighted sum of its rows and then their weight.
    sums: Vec<f64>,
    pub counts: Vec<u32>,
    /// For each center, how far its rows' weighted squared lengths have grown since they were loaded.
    /// It is kept up to date only if the caller has resized it to the number of centers.
    pub gained_squares: Vec<f64>,
    keys: Keys<1>,
}

impl RowBlock {
    /// Loads `parts` as the members of the first centers.
    pub fn load<'a>(
        &mut self,
        rows: &Rows,
        parts: impl Iterator<Item = &'a [u32]>,
        frame: &Frame,
        weigh: impl Fn(f64) -> f64,
    ) {
        self.members.clear();
        self.labels.clear();
        self.counts.clear();
        for (label, part) in parts.enumerate() {
            self.members.extend_from_slice(part);
            self.labels.resize(self.members.len(), label as u8);
            self.counts.push(part.len() as u32);
        }
        self.labels.resize(self.members.len().next_multiple_of(LANES), 0);
        self.weights.clear();
        match rows.weights() {
            Some(weights) => self.weights.extend(self.members.iter().map(|&row| weigh(weights[row as usize]))),
            None => self.weights.resize(self.members.len(), weigh(1.0)),
        }
        self.panel.pack(rows, &self.members, frame);
        self.sums.clear();
        self.gained_squares.clear();
        self.make_room(self.counts.len());
        with_dim!(rows.dim(), D => vectorized!(self.sum_parts::<D>()));
    }

    #[inline(always)]
    fn sum_parts<const D: usize>(&mut self) {
        let (dim, mut start) = (fixed_dim::<D>(self.panel.dim), 0);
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

    /// Raises the number of centers to `centers`. The new ones have no rows.
    pub fn make_room(&mut self, centers: usize) {
        self.counts.resize(centers, 0);
        self.sums.resize(centers * (self.panel.dim + 1), 0.0);
    }

    /// The weighted sum and the weight of a center's rows.
    #[inline(always)]
    pub fn sum(&self, center: usize) -> (&[f64], f64) {
        let dim = self.panel.dim;
        let sums = &self.sums[center * (dim + 1)..][..=dim];
        (&sums[..dim], if self.counts[center] == 0 { 0.0 } else { sums[dim] })
    }

    /// Gives each row to the nearest of the packed centers, and counts those that changed centers.
    pub fn reassign(&mut self) -> usize {
        shortlist(&self.panel, &self.centers, &mut self.keys);
        with_dim!(self.panel.dim, D => vectorized!(self.follow_keys::<D>()))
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
            differing &= u32::MAX >> (first + LANES).saturating_sub(self.members.len());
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
        let width = 1 + fixed_dim::<D>(self.panel.dim);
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
        if !self.gained_squares.is_empty() {
            let square = weight * f64::from(self.panel.squared_length(row));
            self.gained_squares[from] -= square;
            self.gained_squares[to] += square;
        }
        self.counts[from] -= 1;
        self.counts[to] += 1;
        self.labels[row] = to as u8;
    }
}
