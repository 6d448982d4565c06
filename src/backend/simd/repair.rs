//! Repairing a swap set of free centers: once the swap is made, the region's centers and rows adjust to each other.

use std::cell::Cell;

use super::block::RowBlock;
use super::shortlist::{Keys, shortlist};
use crate::backend::regions::{AT_REST, REPAIR, Repaired, Repartitioned, SwapRegion, TOUCHING, step_length};
use crate::numeric::hartigan::{Means, Transfer};
use crate::numeric::lloyd::{self, Assigned, Steps};
use crate::numeric::{fixed_dim, squared_length};
use crate::objective::Loss;
use crate::runner::Monitor;

/// A Hartigan move must gain more than rounding, or two rows could trade places for ever.
const STRICTLY: f32 = 1.0 - 1e-6;

/// Working memory for one repair after another.
#[derive(Default)]
struct Repair {
    block: RowBlock,
    /// In local coordinates.
    centers: Vec<f64>,
    /// For each center, the pull, the stiffness and the weight that lies on it, where the power is not 2.
    forces: Vec<f64>,
    pairs: Keys<2>,
    means: Means,
    transfers: Vec<Transfer>,
    made: Vec<Transfer>,
}

/// Repairs one swap set, from the centers `start`, in this thread's working memory.
pub(crate) fn repair<T>(region: &SwapRegion, start: &[f64], monitor: &Monitor, then: impl FnOnce(Repaired) -> T) -> T {
    thread_local!(static MEMORY: Cell<Option<Box<Repair>>> = const { Cell::new(None) });
    let mut memory = MEMORY.take().unwrap_or_default();
    let result = then(memory.run(region, start, monitor));
    MEMORY.set(Some(memory));
    result
}

impl Repair {
    fn run(&mut self, region: &SwapRegion, start: &[f64], monitor: &Monitor) -> Repaired<'_> {
        let SwapRegion { rows, power, .. } = *region;
        self.block.load(rows, region.clusters.iter().copied(), &region.frame, |weight| region.local_weight(weight));
        self.block.make_room(region.centers.len() / rows.dim());
        start.clone_into(&mut self.centers);
        let (cost, distances) = with_dim!(rows.dim(), D => vectorized!({
            let mut descent = Descent::<D> { memory: self, region, power, squares: 0.0, distances: 0 };
            (descent.run(), descent.distances)
        }));
        monitor.meter.count(distances * rows.dim());
        let partition =
            Repartitioned { labels: &self.block.labels, counts: &self.block.counts, centers: &self.centers };
        Repaired { cost, partition: Some(partition) }
    }
}

/// A repair under way, in `D` dimensions or, for 0, in any number.
struct Descent<'a, const D: usize> {
    memory: &'a mut Repair,
    region: &'a SwapRegion<'a>,
    power: f64,
    /// The weighted squared lengths of the rows.
    squares: f64,
    /// The number of distances computed so far.
    distances: usize,
}

impl<const D: usize> Steps for Descent<'_, D> {
    #[inline(always)]
    fn assign(&mut self) -> Assigned {
        self.pack_centers();
        let moved = self.memory.block.reassign();
        Assigned { moved, cost: if self.power == 2.0 { self.squares - self.explained() } else { self.sum_forces() } }
    }

    #[inline(always)]
    fn move_centers(&mut self, overshoot: bool) {
        if self.power == 2.0 {
            self.approach_means(if overshoot { step_length(self.power) } else { 1.0 });
        } else {
            self.follow_forces();
        }
    }
}

impl<const D: usize> Descent<'_, D> {
    /// Returns the local cost reached.
    #[inline(always)]
    fn run(&mut self) -> f64 {
        let (bar, is_k_means) = (self.region.bar, self.power == 2.0);
        self.squares = if is_k_means { self.region.before + self.explained() } else { 0.0 };
        let cost = lloyd::descend(
            self,
            REPAIR.most_steps,
            #[inline(always)]
            |Assigned { moved, cost }, fall| {
                cost - REPAIR.patience * fall.abs() > bar || (moved == 0 && fall.abs() < AT_REST)
            },
        );
        if !(is_k_means && self.region.sweeps && cost < bar) {
            return cost;
        }
        for _ in 0..REPAIR.most_sweeps {
            if !self.hartigan_sweep() {
                break;
            }
        }
        self.squares - self.explained()
    }

    #[inline(always)]
    fn dim(&self) -> usize {
        fixed_dim::<D>(self.region.frame.origin.len())
    }

    /// Packs the centers, with the closing one out of reach, and counts their distances to every row.
    #[inline(always)]
    fn pack_centers(&mut self) {
        let (dim, closing) = (self.dim(), self.region.closing);
        let Repair { block, centers, .. } = self.memory;
        let shifted = centers.chunks_exact(dim).enumerate().map(|(at, center)| {
            let absent = if closing == Some(at) { f64::INFINITY } else { 0.0 };
            center.iter().map(move |value| value + absent)
        });
        block.centers.fill(dim, shifted);
        self.distances += block.panel.rows * block.counts.len();
    }

    /// The k-means cost of the partition is the rows' weighted squared lengths less this.
    #[inline(always)]
    fn explained(&self) -> f64 {
        let (dim, mut total) = (self.dim(), 0.0);
        for (at, center) in self.memory.centers.chunks_exact(dim).enumerate() {
            let (sum, mass) = self.memory.block.sum(at);
            if self.region.is_pinned(at) {
                total += center.iter().zip(sum).map(|(center, sum)| center * (2.0 * sum - mass * center)).sum::<f64>();
            } else if mass > 0.0 {
                total += squared_length(&sum[..dim]) / mass;
            }
        }
        total
    }

    #[inline(always)]
    fn approach_means(&mut self, step: f64) {
        let dim = self.dim();
        for (at, center) in self.memory.centers.chunks_exact_mut(dim).enumerate() {
            let (sum, mass) = self.memory.block.sum(at);
            if !self.region.is_pinned(at) && mass > 0.0 {
                let share = mass.recip();
                center.iter_mut().zip(sum).for_each(|(center, sum)| *center += step * (sum * share - *center));
            }
        }
    }

    /// Offers each row to the other of its two nearest centers, and says whether any moved.
    #[inline(always)]
    fn hartigan_sweep(&mut self) -> bool {
        self.approach_means(1.0);
        self.pack_centers();
        let (dim, region) = (self.dim(), self.region);
        let Repair { block, centers, pairs, means, transfers, made, .. } = self.memory;
        shortlist(&block.panel, &block.centers, pairs);
        means.reset(dim);
        for (at, center) in centers.chunks_exact(dim).enumerate() {
            means.push(center.iter().copied(), block.sum(at).1, block.counts[at], region.is_pinned(at));
        }
        transfers.clear();
        for (row, (&weight, &own)) in block.weights.iter().zip(&block.labels).enumerate() {
            let (first, second) = (pairs.get(row, 0), pairs.get(row, 1));
            let (home, away) = if first.1 == usize::from(own) { (first, second) } else { (second, first) };
            let (from, to) = (u32::from(own), away.1 as u32);
            let is_open = away.1 < block.counts.len() && region.closing != Some(away.1);
            if is_open && from != to && means.pays(weight, (from, home.0), (to, away.0)) {
                transfers.push(Transfer { row: row as u32, from, to, eagerness: STRICTLY, weight });
            }
        }
        made.clear();
        means.sweep(&mut (&block.panel.by_row[..], dim), transfers, |&transfer| made.push(transfer));
        made.iter().for_each(|transfer| block.transfer::<D>(transfer.row as usize, transfer.to as usize));
        self.distances += 2 * transfers.len();
        !made.is_empty()
    }

    /// Totals how the rows pull on their centers, and returns the cost.
    #[inline(always)]
    fn sum_forces(&mut self) -> f64 {
        let (dim, loss, mut cost) = (self.dim(), Loss::flat(self.power), 0.0);
        let Repair { block, centers, forces, .. } = self.memory;
        forces.clear();
        forces.resize(block.counts.len() * (dim + 2), 0.0);
        for (row, (&weight, &label)) in block.weights.iter().zip(&block.labels).enumerate() {
            let center = &centers[usize::from(label) * dim..][..dim];
            let sums = &mut forces[usize::from(label) * (dim + 2)..][..dim + 2];
            let offsets = || block.panel.row::<D>(row).zip(center).map(|(value, center)| value - center);
            let squared: f64 = offsets().map(|offset| offset * offset).sum();
            if squared < TOUCHING {
                sums[dim + 1] += weight;
                continue;
            }
            let charge = loss.charge(weight, squared);
            let spring = charge / squared;
            cost += charge;
            sums.iter_mut().zip(offsets()).for_each(|(pull, offset)| *pull += spring * offset);
            sums[dim] += spring;
        }
        self.distances += block.weights.len();
        cost
    }

    /// Moves each center by one Weiszfeld step.
    #[inline(always)]
    fn follow_forces(&mut self) {
        let (dim, power) = (self.dim(), self.power);
        let Repair { centers, forces, .. } = self.memory;
        for (at, (center, sums)) in centers.chunks_exact_mut(dim).zip(forces.chunks_exact(dim + 2)).enumerate() {
            let (pull, stiffness, held) = (&sums[..dim], sums[dim], sums[dim + 1]);
            let strength = squared_length(pull).sqrt();
            if !self.region.is_pinned(at) && strength > 0.0 {
                // Vardi and Zhang: weight on the center resists the pull.
                let free = if power == 1.0 { (1.0 - held / strength).max(0.0) } else { stiffness / (stiffness + held) };
                let step = step_length(power) * free / stiffness;
                center.iter_mut().zip(pull).for_each(|(center, pull)| *center += step * pull);
            }
        }
    }
}
