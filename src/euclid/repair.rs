//! Pricing a swap set on the CPU: make the swap, then let the region's centers and clients adjust.

use super::patch::Patch;
use super::propose::Proposal;
use super::space::FreeSpace;
use crate::kernel::{
    Keys, MAX_STEPS, PATIENCE, TOUCHING, fixed_dim, shortlist, squared_distance, squared_length, step_length,
    vectorized, with_dim,
};
use crate::problem::Loss;
use crate::search::{Quote, Request, Slots};

/// A region's costs and weights in local units, in which it costs about 1.
#[derive(Clone, Copy)]
pub(super) struct Units {
    /// The true cost of one local unit.
    pub worth: f64,
    pub before: f64,
    pub weight_factor: f64,
    /// A client this heavy holds its center already, and more weight would only drown the others in rounding.
    pub max_weight: f64,
    /// The cost to beat.
    pub target: f64,
    /// How far above the target a repair may end and still earn a closer look.
    pub margin: f64,
}

impl Units {
    /// The quote for a repair that reached a local `cost` and is not worth making.
    pub fn estimate<M>(&self, request: Request, cost: f64) -> Quote<M> {
        Quote { request, delta: (cost - self.before) * self.worth, action: None }
    }
}

/// Working memory for one repair after another.
#[derive(Default)]
pub(super) struct Repair {
    pub patch: Patch,
    /// In local coordinates.
    pub centers: Vec<f64>,
    pinned: Vec<bool>,
    closing: Option<usize>,
    dim: usize,
    pairs: Keys<2>,
    scratch: Vec<f64>,
}

impl FreeSpace<'_> {
    pub(super) fn units(&self, proposal: &Proposal) -> Units {
        let loss = self.clients.loss;
        let cost: f64 = self.region(proposal).map(|cluster| cluster.cost).sum();
        let unit_cost = loss.of_distance(proposal.frame.zoom.recip());
        let worth = cost
            .max(proposal.closing.map_or(0.0, |at| self.cluster(proposal.slots[at]).mass * unit_cost))
            .max(f64::MIN_POSITIVE);
        let before = cost / worth;
        Units {
            worth,
            before,
            weight_factor: unit_cost / worth,
            max_weight: if loss.power == 2.0 { 1e8 } else { 1e3 },
            target: before + proposal.request.target / worth,
            margin: self.style.margin * before / proposal.slots.len() as f64,
        }
    }

    /// The region's centers just after the swap, in local coordinates.
    pub(super) fn swapped_centers(&self, proposal: &Proposal, centers: &mut Vec<f64>) {
        centers.clear();
        for (at, &slot) in proposal.slots.iter().enumerate() {
            let landing = proposal.jumps.iter().find(|jump| jump.0 == at);
            centers.extend(proposal.frame.local(landing.map_or_else(|| &self.cluster(slot).center, |jump| &jump.1)));
        }
    }
}

impl Repair {
    /// Lends out this thread's working memory.
    pub fn with<T>(work: impl FnOnce(&mut Self) -> T) -> T {
        thread_local!(static MEMORY: std::cell::Cell<Option<Box<Repair>>> = const { std::cell::Cell::new(None) });
        let mut repair = MEMORY.take().unwrap_or_default();
        let result = work(&mut repair);
        MEMORY.set(Some(repair));
        result
    }

    /// Repairs a swap set, from `start` if a device has done part of that, and returns the local cost reached.
    pub fn run(&mut self, space: &FreeSpace, proposal: &Proposal, units: &Units, start: Option<&[f32]>) -> f64 {
        let members = space.region(proposal).map(|cluster| &cluster.members[..]);
        let weigh = |weight: f64| (weight * units.weight_factor).min(units.max_weight);
        self.patch.load(space.clients.points, members, proposal.slots.len(), &proposal.frame, weigh);
        self.pinned.clear();
        self.pinned.extend(proposal.slots.iter().map(|&slot| slot != Slots::NEW && space.slots.is_fixed(slot)));
        (self.closing, self.dim) = (proposal.closing, space.clients.dim());
        space.swapped_centers(proposal, &mut self.centers);
        if let Some(start) = start {
            self.centers.iter_mut().zip(start).for_each(|(center, &value)| *center = value.into());
        }
        let power = space.clients.loss.power;
        with_dim!(self.dim, D => vectorized(#[inline(always)] || self.adjust::<D>(units, power, space.style.margin > 0.0)))
    }

    #[inline(always)]
    fn adjust<const D: usize>(&mut self, units: &Units, power: f64, thorough: bool) -> f64 {
        let scatter = if power == 2.0 { units.before + self.explained::<D>() } else { 0.0 };
        let mut cost = f64::INFINITY;
        for _ in 0..MAX_STEPS {
            self.aim::<D>();
            let (moved, last) = (self.patch.reassign(), cost);
            if power == 2.0 {
                cost = scatter - self.explained::<D>();
                self.approach_means::<D>(if moved > 0 { step_length(power) } else { 1.0 });
            } else {
                cost = self.weiszfeld_step::<D>(power);
            }
            let drop = (last - cost).abs();
            if cost - PATIENCE * drop > units.target + units.margin || (moved == 0 && drop < 1e-6) {
                break;
            }
        }
        if power == 2.0 && thorough && cost < units.target + units.margin {
            for _ in 0..4 {
                if !self.hartigan_pass::<D>() {
                    break;
                }
            }
            cost = scatter - self.explained::<D>();
        }
        cost
    }

    #[inline(always)]
    fn dim<const D: usize>(&self) -> usize {
        fixed_dim::<D>(self.dim)
    }

    #[inline(always)]
    fn aim<const D: usize>(&mut self) {
        self.patch.probes.clear();
        for (at, center) in self.centers.chunks_exact(self.dim::<D>()).enumerate() {
            let absent = if self.closing == Some(at) { f64::INFINITY } else { 0.0 };
            self.patch.probes.push(center.iter().map(|value| value + absent));
        }
    }

    /// The k-means cost of the partition is the rows' weighted squared lengths less this.
    #[inline(always)]
    fn explained<const D: usize>(&self) -> f64 {
        let (dim, mut total) = (self.dim::<D>(), 0.0);
        for (at, center) in self.centers.chunks_exact(dim).enumerate() {
            let (sum, mass) = self.patch.sum(at);
            if self.pinned[at] {
                total += center.iter().zip(sum).map(|(center, sum)| center * (2.0 * sum - mass * center)).sum::<f64>();
            } else if mass > 0.0 {
                total += squared_length(&sum[..dim]) / mass;
            }
        }
        total
    }

    #[inline(always)]
    fn approach_mean<const D: usize>(&mut self, at: usize, reach: f64) {
        let (dim, (sum, mass)) = (self.dim::<D>(), self.patch.sum(at));
        if !self.pinned[at] && mass > 0.0 {
            let share = mass.recip();
            self.centers[at * dim..][..dim]
                .iter_mut()
                .zip(sum)
                .for_each(|(center, sum)| *center += reach * (sum * share - *center));
        }
    }

    #[inline(always)]
    fn approach_means<const D: usize>(&mut self, reach: f64) {
        for at in 0..self.pinned.len() {
            self.approach_mean::<D>(at, reach);
        }
    }

    /// Moves single rows wherever that pays once both means have followed, and says whether any moved.
    #[inline(always)]
    fn hartigan_pass<const D: usize>(&mut self) -> bool {
        let dim = self.dim::<D>();
        self.approach_means::<D>(1.0);
        self.aim::<D>();
        shortlist(&self.patch.panel, &self.patch.probes, &mut self.pairs);
        let lightness =
            |repair: &Self, at: usize| if repair.pinned[at] { 0.0 } else { repair.patch.sum(at).1.max(1e-300).recip() };
        let mut light = [0.0; 256];
        (0..self.pinned.len()).for_each(|at| light[at] = lightness(self, at));
        let mut any = false;
        for row in 0..self.patch.rows.len() {
            let (own, weight) = (usize::from(self.patch.labels[row]), self.patch.weights[row]);
            let (first, second) = (self.pairs.get(row, 0), self.pairs.get(row, 1));
            let (home, away) = if first.1 == own { (first, second) } else { (second, first) };
            let other = away.1;
            let pays = |home: f64, away: f64| {
                away * (1.0 - weight * light[own]) < home * (1.0 + weight * light[other]) * (1.0 - 1e-6)
            };
            if !pays(home.0.into(), away.0.into())
                || other == own
                || other >= self.pinned.len()
                || self.closing == Some(other)
            {
                continue;
            }
            self.scratch.clear();
            self.scratch.extend(self.patch.panel.row::<D>(row));
            let distance = |at: usize| squared_distance(&self.scratch[..dim], &self.centers[at * dim..][..dim]);
            if (self.patch.counts[own] > 1 || self.pinned[own]) && pays(distance(own), distance(other)) {
                self.patch.transfer::<D>(row, other);
                for at in [own, other] {
                    self.approach_mean::<D>(at, 1.0);
                    light[at] = lightness(self, at);
                }
                any = true;
            }
        }
        any
    }

    /// Returns the cost at the present centers, and moves each by one reweighted step.
    #[inline(always)]
    fn weiszfeld_step<const D: usize>(&mut self, power: f64) -> f64 {
        let (dim, loss, mut cost) = (self.dim::<D>(), Loss::flat(power), 0.0);
        // For each center: the pull, the stiffness, and the weight that lies on it.
        self.scratch.clear();
        self.scratch.resize(self.pinned.len() * (dim + 2), 0.0);
        for (row, (&weight, &label)) in self.patch.weights.iter().zip(&self.patch.labels).enumerate() {
            let center = &self.centers[usize::from(label) * dim..][..dim];
            let sums = &mut self.scratch[usize::from(label) * (dim + 2)..][..dim + 2];
            let offsets = || self.patch.panel.row::<D>(row).zip(center).map(|(value, center)| value - center);
            let squared: f64 = offsets().map(|offset| offset * offset).sum();
            if squared < TOUCHING {
                sums[dim + 1] += weight;
                continue;
            }
            let charge = weight * loss.of_squared(squared);
            let spring = charge / squared;
            cost += charge;
            sums.iter_mut().zip(offsets()).for_each(|(pull, offset)| *pull += spring * offset);
            sums[dim] += spring;
        }
        for ((center, sums), &pinned) in
            self.centers.chunks_exact_mut(dim).zip(self.scratch.chunks_exact(dim + 2)).zip(&self.pinned)
        {
            let (pull, stiffness, held) = (&sums[..dim], sums[dim], sums[dim + 1]);
            let strength = squared_length(pull).sqrt();
            if !pinned && strength > 0.0 {
                // Vardi and Zhang: weight on the center resists the pull.
                let free = if power == 1.0 { (1.0 - held / strength).max(0.0) } else { stiffness / (stiffness + held) };
                let step = step_length(power) * free / stiffness;
                center.iter_mut().zip(pull).for_each(|(center, pull)| *center += step * pull);
            }
        }
        cost
    }
}
