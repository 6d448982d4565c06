//! Centers on sites as a space for the search driver.

use std::sync::{Mutex, PoisonError};

use fastrand::Rng;
use rayon::prelude::*;

use super::region::Region;
use super::{Ground, Pair};
use crate::gpu::{Job, MAX_OPEN_SITES, Offload};
use crate::kernel::interchange::{Interchange, Kick};
use crate::problem::SwapCounts;
use crate::search::{Move, Quote, Request, Slots, Space, updated_total};

/// Swap sets that share one region, which spreads the cost of its table.
const KICKS: usize = 8;
const CLOSED: u32 = u32::MAX;

#[derive(Clone, Default)]
pub(super) struct Cluster {
    pub site: u32,
    pub members: Vec<u32>,
    pub cost: f64,
}

pub(super) struct SiteSpace<'a, G> {
    pub ground: &'a G,
    /// Each client's cheapest sites. A move that would need any other is priced as too dear, which is safe.
    pub near: Vec<Vec<Pair>>,
    /// What each client pays now.
    pub paid: Vec<f64>,
    pub slot_of: Vec<u32>,
    pub slots: Slots,
    pub cost: f64,
    pub max_region: usize,
    clusters: Vec<Cluster>,
    offload: &'a Offload<'a>,
    spare: Mutex<Vec<(Region, Interchange)>>,
}

/// New clusters for some slots, which hold the same clients in all as the old ones.
pub(super) struct Reopening {
    slots: Vec<u32>,
    /// Each with what its members pay; `None` for a center that closes.
    clusters: Vec<Option<(Cluster, Vec<f64>)>>,
    opened: Vec<u32>,
    quoted_at: u64,
}

impl Move for Reopening {
    fn touched(&self) -> &[u32] {
        &self.slots
    }
}

/// A region with its swap sets.
struct Batch {
    region: Region,
    interchange: Interchange,
    requests: Vec<Request>,
    kicks: Vec<Kick>,
}

impl<'a, G: Ground> SiteSpace<'a, G> {
    pub fn new(ground: &'a G, near: Vec<Vec<Pair>>, open: &[u32], fixed: usize, offload: &'a Offload<'a>) -> Self {
        let mut space = Self {
            ground,
            near,
            paid: Vec::new(),
            slot_of: vec![CLOSED; ground.site_bound()],
            slots: Slots::new(0, fixed),
            cost: 0.0,
            max_region: if offload.uses_gpu(Job::Sites) { MAX_OPEN_SITES - 1 } else { 256 },
            clusters: Vec::new(),
            offload,
            spare: Mutex::default(),
        };
        space.restore(&open.to_vec());
        space
    }

    #[inline]
    pub fn cluster(&self, slot: u32) -> &Cluster {
        &self.clusters[slot as usize]
    }

    #[inline]
    pub fn slot_at(&self, site: u32) -> Option<u32> {
        Some(self.slot_of[site as usize]).filter(|&slot| slot != CLOSED)
    }

    fn rebuild(&mut self, open: &[u32], labels: &[u32]) {
        self.clusters
            .iter()
            .filter(|cluster| cluster.site != CLOSED)
            .for_each(|cluster| self.slot_of[cluster.site as usize] = CLOSED);
        self.clusters = open.iter().map(|&site| Cluster { site, ..Cluster::default() }).collect();
        open.iter().zip(0..).for_each(|(&site, slot)| self.slot_of[site as usize] = slot);
        for (client, (&label, paid)) in labels.iter().zip(&self.paid).enumerate() {
            self.clusters[label as usize].members.push(client as u32);
            self.clusters[label as usize].cost += paid;
        }
        self.slots.reset(open.len());
        self.cost = self.paid.iter().sum();
    }

    fn propose(&self, requests: &[Request]) -> Option<Batch> {
        let taken = self.spare.lock().unwrap_or_else(PoisonError::into_inner).pop();
        let (mut region, interchange) = taken.unwrap_or_default();
        region.build(self, requests, &mut Rng::with_seed(!requests[0].seed))?;
        let (requests, kicks) =
            requests.iter().filter_map(|request| Some((*request, region.kick(self, request)?))).unzip();
        Some(Batch { region, interchange, requests, kicks })
    }

    /// Repairs the swap sets, unless a device has and gives their `costs`, and prices the good ones in `f64`.
    fn price(&self, batch: Batch, costs: Option<Vec<f32>>) -> Vec<Quote<Reopening>> {
        let Batch { region, mut interchange, requests, mut kicks } = batch;
        let costs = costs.unwrap_or_else(|| {
            interchange.reset(&region.table);
            kicks.iter_mut().map(|kick| interchange.repair(&region.table, kick)).collect()
        });
        let quote = |((request, kick), cost): ((Request, Kick), f32)| {
            let estimate = f64::from(cost) * region.worth - region.before;
            let confirmed =
                if estimate < request.target + 1e-6 * region.worth { self.confirm(&region, &kick.open) } else { None };
            let (delta, action) = confirmed.map_or((estimate, None), |(delta, action)| (delta, Some(action)));
            Quote { request, delta, action }
        };
        let quotes = requests.into_iter().zip(kicks).zip(costs).map(quote).collect();
        self.spare.lock().unwrap_or_else(PoisonError::into_inner).push((region, interchange));
        quotes
    }

    /// Works out exactly what opening just these columns of a region does.
    fn confirm(&self, region: &Region, open: &[u32]) -> Option<(f64, Reopening)> {
        let old = region.slots.len();
        // Positions follow the region's slots. A new site takes over one that is vacated, or else the one past the end.
        let mut vacated: Vec<usize> = (0..old).filter(|&at| !open.contains(&(at as u32))).collect();
        let mut changed: Vec<bool> = (0..=old).map(|at| vacated.contains(&at)).collect();
        let mut position_of = vec![None; region.sites.len()];
        let mut clusters = vec![None; old + 1];
        for column in open.iter().map(|&column| column as usize) {
            let at = if column < old { column } else { vacated.pop().unwrap_or(old) };
            changed[at] |= column >= old;
            position_of[column] = Some(at);
            clusters[at] = Some((Cluster { site: region.sites[column], ..Cluster::default() }, Vec::new()));
        }
        changed.contains(&true).then_some(())?;
        for (home, &slot) in region.slots.iter().enumerate() {
            for &client in &self.cluster(slot).members {
                let stay = position_of[home].map(|at| (self.paid[client as usize], at));
                let cheaper = self.near[client as usize]
                    .iter()
                    .take_while(|pair| stay.is_none_or(|(paid, _)| { pair.cost } < paid));
                let (cost, at) = cheaper
                    .filter_map(|pair| Some((pair.cost, position_of[region.column(pair.site)?]?)))
                    .next()
                    .or(stay)?;
                if at != home {
                    (changed[at], changed[home]) = (true, true);
                }
                let (cluster, paid) = clusters[at].as_mut()?;
                cluster.members.push(client);
                cluster.cost += cost;
                paid.push(cost);
            }
        }
        let all = region.slots.iter().copied().chain([Slots::NEW]).zip(clusters).zip(changed);
        let (slots, clusters): (Vec<u32>, Vec<_>) = all.filter(|(_, changed)| *changed).map(|(entry, _)| entry).unzip();
        let before: f64 = slots.iter().filter(|&&slot| slot != Slots::NEW).map(|&slot| self.cluster(slot).cost).sum();
        let after: f64 = clusters.iter().flatten().map(|(cluster, _)| cluster.cost).sum();
        let opened = open
            .iter()
            .filter(|&&column| column as usize >= old)
            .map(|&column| region.sites[column as usize])
            .collect();
        Some((after - before, Reopening { slots, clusters, opened, quoted_at: self.slots.now() }))
    }
}

impl<G: Ground> Space for SiteSpace<'_, G> {
    type Move = Reopening;
    type Snapshot = Vec<u32>;

    fn service_cost(&self) -> f64 {
        self.cost
    }

    fn open(&self) -> usize {
        self.slots.open()
    }

    fn quote(&mut self, requests: &[Request], counts: &mut SwapCounts) -> Vec<Quote<Reopening>> {
        let space = &*self;
        let groups = || requests.par_chunks(KICKS).with_max_len(1).filter_map(|requests| space.propose(requests));
        let on_cpu = || (groups().flat_map_iter(|batch| space.price(batch, None)).collect::<Vec<_>>(), 0);
        let (quotes, on_gpu) = self.offload.race(Job::Sites, on_cpu, |gpu| {
            let mut batches: Vec<Batch> = groups().collect();
            let costs = gpu
                .repair_sites(batches.iter_mut().map(|batch| (&batch.region.table, &mut batch.kicks[..])).collect())?;
            let priced = costs.iter().flatten().map(Vec::len).sum();
            Ok((
                batches.into_par_iter().zip(costs).flat_map_iter(|(batch, costs)| space.price(batch, costs)).collect(),
                priced,
            ))
        });
        counts.tried += quotes.len() as u64;
        counts.tried_on_gpu += on_gpu as u64;
        quotes
    }

    fn is_current(&self, action: &Reopening) -> bool {
        self.slots.unchanged_since(action.quoted_at, &action.slots)
            && action.opened.iter().all(|&site| self.slot_at(site).is_none())
    }

    fn apply(&mut self, action: Reopening) {
        for (slot, entry) in action.slots.into_iter().zip(action.clusters) {
            let at = self.slots.touch(slot);
            let vacant = || Cluster { site: CLOSED, ..Cluster::default() };
            self.clusters.resize_with(self.clusters.len().max(at + 1), vacant);
            let (cluster, paid) = entry.unwrap_or_else(|| (vacant(), Vec::new()));
            cluster.members.iter().zip(paid).for_each(|(&client, paid)| self.paid[client as usize] = paid);
            let old = std::mem::replace(&mut self.clusters[at], cluster);
            if old.site != CLOSED {
                self.slot_of[old.site as usize] = CLOSED;
            }
            match self.clusters[at].site {
                CLOSED => self.slots.close(slot),
                site => self.slot_of[site as usize] = at as u32,
            }
            self.cost = updated_total(self.cost, old.cost, self.clusters[at].cost, || {
                self.clusters.iter().map(|cluster| cluster.cost).sum()
            });
        }
    }

    fn settle(&mut self) {
        let (open, mut labels) = (self.snapshot(), vec![0; self.paid.len()]);
        let mut positions = vec![0; self.clusters.len()];
        for (slot, position) in self.slots.all_open().zip(0..) {
            positions[slot as usize] = position;
            self.cluster(slot).members.iter().for_each(|&client| labels[client as usize] = position);
        }
        for ((label, paid), near) in labels.iter_mut().zip(&mut self.paid).zip(&self.near) {
            let mut cheaper = near.iter().take_while(|pair| { pair.cost } < *paid);
            if let Some(pair) = cheaper.find(|pair| self.slot_of[pair.site as usize] != CLOSED) {
                (*label, *paid) = (positions[self.slot_of[pair.site as usize] as usize], pair.cost);
            }
        }
        self.rebuild(&open, &labels);
    }

    fn snapshot(&self) -> Vec<u32> {
        self.slots.all_open().map(|slot| self.cluster(slot).site).collect()
    }

    fn restore(&mut self, open: &Vec<u32>) {
        let assignment = self.ground.assign(open);
        self.paid = assignment.costs;
        self.rebuild(open, &assignment.labels);
    }

    fn export(&self, open: &Vec<u32>) -> Option<Vec<f64>> {
        Some(self.ground.export(open))
    }

    fn batch_size(&self, suggested: usize) -> usize {
        (suggested.max(4 * KICKS)).next_multiple_of(2 * KICKS)
    }
}
