//! Repair by single swaps on a small dense table of costs.
//!
//! With each client's nearest and second-nearest center known, one pass over the table prices every insertion against
//! every removal (Whitaker). Sums are kept for each cluster, and only those that a swap disturbs are made again.

use crate::backend::regions::REPAIR;
use crate::backend::tables::{Hold, Kick, MIN_GAIN, STRIP, Table};
use crate::numeric::lesser;

type Strip = [f32; STRIP];

/// A client's two nearest centers, as positions among the open sites.
#[derive(Clone, Copy, PartialEq)]
struct Served {
    costs: [f32; 2],
    by: [u32; 2],
}

/// Working memory for repairs on one table.
#[derive(Default)]
pub(crate) struct Interchange {
    open: Vec<u32>,
    served: Vec<Served>,
    stale: Vec<bool>,
    members: Vec<Vec<u32>>,
    /// For each cluster and site: what its clients gain if the site opens, as a negative number.
    gains: Vec<Strip>,
    /// For each cluster and site: what its clients lose if its center then closes.
    losses: Vec<Strip>,
}

const NONE: u32 = u32::MAX;

impl Interchange {
    /// Forgets the last table.
    pub fn reset(&mut self, table: &Table) {
        self.open.clear();
        self.stale.clear();
        self.served.clear();
        self.served.resize(table.clients(), Served { costs: [table.ceiling; 2], by: [0, NONE] });
    }

    /// Makes the best swap for as long as one gains, and returns the cost reached.
    pub fn repair(&mut self, table: &Table, kick: &mut Kick) -> f32 {
        vectorized!({
            let mut firmness = kick.first_firmness();
            self.open_sites(table, &kick.open);
            for _ in 0..REPAIR.most_swaps {
                self.refresh(table);
                match self.best_swap(table, |at| kick.holds[at] < firmness) {
                    Some((at, site)) => kick.open[at] = site,
                    None if firmness == Hold::AtFirst => firmness = Hold::Always,
                    None => break,
                }
                self.open_sites(table, &kick.open);
            }
            self.served.iter().map(|served| f64::from(served.costs[0])).sum::<f64>() as f32
        })
    }

    /// Brings each client's nearest centers up to date, and marks the clusters whose sums that outdates.
    #[inline(always)]
    fn open_sites(&mut self, table: &Table, open: &[u32]) {
        let changed: Vec<bool> =
            (0..open.len().max(self.open.len())).map(|at| self.open.get(at) != open.get(at)).collect();
        let fresh: Vec<u32> = (0..open.len() as u32).filter(|&at| changed[at as usize]).collect();
        self.stale.resize(changed.len(), true);
        self.stale.iter_mut().zip(&changed).for_each(|(stale, changed)| *stale |= changed);
        for (served, row) in self.served.iter_mut().zip(table.costs.chunks_exact(table.width)) {
            let old = *served;
            let offer = |served: &mut Served, at: u32| {
                let cost = row[open[at as usize] as usize];
                if cost < served.costs[0] {
                    *served = Served { costs: [cost, served.costs[0]], by: [at, served.by[0]] };
                } else if cost < served.costs[1] {
                    (served.costs[1], served.by[1]) = (cost, at);
                }
            };
            if old.by.iter().any(|&at| changed.get(at as usize) == Some(&true)) {
                *served = Served { costs: [table.ceiling; 2], by: [0, NONE] };
                (0..open.len() as u32).for_each(|at| offer(served, at));
            } else {
                fresh.iter().for_each(|&at| offer(served, at));
            }
            if served.costs != old.costs || served.by[0] != old.by[0] {
                (self.stale[old.by[0] as usize], self.stale[served.by[0] as usize]) = (true, true);
            }
        }
        self.stale.truncate(open.len());
        self.open.clear();
        self.open.extend_from_slice(open);
    }

    #[inline(always)]
    fn refresh(&mut self, table: &Table) {
        let (strips, centers) = (table.width / STRIP, self.open.len());
        self.gains.resize(centers * strips, [0.0; STRIP]);
        self.losses.resize(centers * strips, [0.0; STRIP]);
        self.members.resize_with(centers.max(self.members.len()), Vec::new);
        self.members.iter_mut().for_each(Vec::clear);
        for (client, served) in self.served.iter().enumerate().filter(|(_, served)| self.stale[served.by[0] as usize]) {
            self.members[served.by[0] as usize].push(client as u32);
        }
        let rows = table.costs.as_chunks::<STRIP>().0;
        for center in (0..centers).filter(|&center| self.stale[center]) {
            let (gains, losses) =
                (&mut self.gains[center * strips..][..strips], &mut self.losses[center * strips..][..strips]);
            gains.fill([0.0; STRIP]);
            losses.fill([0.0; STRIP]);
            for &client in &self.members[center] {
                let [nearest, second] = self.served[client as usize].costs;
                for ((gains, losses), costs) in
                    gains.iter_mut().zip(&mut *losses).zip(&rows[client as usize * strips..])
                {
                    let (mut gain, mut loss) = (*gains, *losses);
                    for lane in 0..STRIP {
                        let change = lesser(costs[lane], second) - nearest;
                        let saving = lesser(change, 0.0);
                        gain[lane] += saving;
                        loss[lane] += change - saving;
                    }
                    (*gains, *losses) = (gain, loss);
                }
            }
        }
        self.stale.fill(false);
    }

    /// The position to close and the site to open. An open site gains nothing, so it is never chosen.
    #[inline(always)]
    fn best_swap(&self, table: &Table, may_close: impl Fn(usize) -> bool) -> Option<(usize, u32)> {
        let (strips, mut best) = (table.width / STRIP, (-MIN_GAIN, None));
        for strip in 0..strips {
            let (mut gain, mut loss) = ([0.0; STRIP], [f32::MAX; STRIP]);
            for center in 0..self.open.len() {
                let (gains, losses) = (&self.gains[center * strips + strip], &self.losses[center * strips + strip]);
                let bar = if may_close(center) { 0.0 } else { f32::MAX };
                for lane in 0..STRIP {
                    gain[lane] += gains[lane];
                    loss[lane] = lesser(losses[lane] + bar, loss[lane]);
                }
            }
            for lane in 0..STRIP.min(table.sites.saturating_sub(strip * STRIP)) {
                if gain[lane] + loss[lane] < best.0 {
                    best = (gain[lane] + loss[lane], Some(strip * STRIP + lane));
                }
            }
        }
        let site = best.1?;
        let loss = |center: usize| self.losses[center * strips + site / STRIP][site % STRIP];
        let center =
            (0..self.open.len()).filter(|&center| may_close(center)).min_by(|&a, &b| loss(a).total_cmp(&loss(b)))?;
        Some((center, site as u32))
    }
}
