//! Hartigan's passes on the CPU. Rows choose their moves in parallel, some blocks at a time, and the means then make
//! them. Between scans, only rows that are close to a move are looked at.

use std::borrow::Cow;
use std::sync::atomic::{AtomicU8, AtomicU32, Ordering::Relaxed};

use fastrand::Rng;
use rayon::prelude::*;

use super::centroids::Centroids;
use super::clusters::{Clients, Cluster, total_cost};
use super::interface::{HARTIGAN, Merged, Pass, Passes, Scope, spread};
use super::links::Links;
use super::membership::Membership;
use super::merge::merge_cheapest;
use super::prices::{Limited, Prices};
use crate::backend::blocks::{CANDIDATE_GROUP, CANDIDATES, Candidates, Measures};
use crate::geometry::{Split, best_cut};
use crate::numeric::hartigan::Transfer;
use crate::numeric::parallel::{self, TASK_VALUES, shared};
use crate::numeric::{Aligned, prefer_huge_pages, prefetch};

/// Rows that one thread chooses moves for at a time.
const PART_ROWS: usize = 128;

/// How closely a row is watched between scans.
#[derive(Default)]
struct SkipState {
    /// How many of its candidates are close enough to matter.
    contenders: AtomicU8,
    /// Passes for which it is skipped.
    skips: AtomicU8,
}

/// A row's best move.
#[derive(Clone, Copy, Default)]
struct Choice {
    /// Its own cluster, if no move pays.
    to: u32,
    skips: u8,
    /// Its measure at its own cluster.
    own: f32,
}

/// Some sets of rows, each with the centers that it meets.
type ScanBlock<'a> = &'a [(&'a [u32], &'a [u32])];

/// Means that follow every move, with what is known of each row between scans.
pub(super) struct Tracked<'a, C> {
    clients: Clients<'a>,
    pub means: C,
    pub membership: Membership,
    skipping: Vec<SkipState>,
    /// Under a limit on size.
    prices: Option<Prices>,
}

impl<'a, C: Centroids<'a>> Tracked<'a, C> {
    /// From confirmed clusters.
    pub fn new(clients: Clients<'a>, clusters: &[Cluster]) -> Option<Self> {
        let (means, rows) = (C::new(clients, clusters)?, clients.rows.len());
        let skipping =
            Vec::from_iter((0..rows).map(|_| SkipState { contenders: (CANDIDATES as u8).into(), skips: 0.into() }));
        let spread = || total_cost(clusters) / means.unit() / rows as f64 * f64::from(spread(clients.rows));
        let prices = clients.limit.map(|limit| Prices::new(limit, clusters.len(), spread()));
        Some(Self { clients, means, membership: Membership::new(clusters, rows), skipping, prices })
    }

    /// In the units of the rows.
    pub fn prices(&self) -> Option<Vec<f64>> {
        Some(self.prices.as_ref()?.of.iter().map(|&price| f64::from(price) * self.means.unit()).collect())
    }

    /// Makes the passes, and says whether more should follow.
    pub fn run(&mut self, passes: &Passes) -> bool {
        let mut each = passes.over(self.clients.rows);
        let goes_on = passes.scan.and_then(|among| Some((among, each.next()?))).is_none_or(|(among, pass)| {
            let lists = match among {
                Scope::All => None,
                Scope::Neighbors(lists) => Some(Cow::Borrowed(lists)),
                Scope::Linked { nearest, length } => Some(
                    Links::new(self.membership.groups(), &self.membership.candidates, nearest)
                        .neighbor_lists(length)
                        .into(),
                ),
            };
            if self.membership.candidates.is_empty() {
                self.membership.candidates = vec![[0; CANDIDATES]; self.skipping.len()];
                prefer_huge_pages(&mut self.membership.candidates);
            }
            let moved = match lists {
                Some(lists) => self.scan_neighbors(pass, &lists),
                None => self.scan_all(pass),
            };
            moved.is_some_and(|moved| moved > 0 || !passes.may_settle)
        });
        goes_on && each.step_by(C::PASS_STEP).all(|pass| self.revisit(pass).is_some())
    }

    /// The best cut of each cluster across its principal direction. The gains of dense rows are in their own units.
    pub fn best_cuts(&self, round: u32) -> Vec<Split> {
        let Clients { rows, fixed, context, .. } = self.clients;
        let cut = |memory: &mut Aligned, (own, members): (usize, &Vec<u32>)| {
            if own < fixed || members.len() < 2 || context.monitor.must_stop_before(members.len() * rows.width()) {
                return Split::default();
            }
            let rng = &mut Rng::with_seed(context.seed ^ (u64::from(round) << 32 | own as u64));
            let mut cut = best_cut(rows, &self.means.project(own as u32, members, memory, rng));
            if let Some(prices) = self.prices.as_ref().filter(|_| cut.gain > 0.0) {
                cut.gain += prices.worth_of_split(own, members.len(), cut.leaving.len());
            }
            Split { gain: cut.gain * self.means.unit(), ..cut }
        };
        let groups = self.membership.groups();
        groups
            .par_iter()
            .enumerate()
            .with_max_len(parallel::run_length(groups.len()))
            .map_init(Aligned::default, cut)
            .collect()
    }

    pub fn split(&mut self, splits: Vec<(u32, Vec<u32>)>) {
        self.means.split(&splits);
        if let Some(Prices { of, .. }) = &mut self.prices {
            splits.iter().for_each(|(cluster, _)| of.push(of[*cluster as usize]));
        }
        self.membership.split(splits);
    }

    pub fn merge(&mut self, parents: &[u32]) -> Merged {
        self.skipping.par_iter_mut().with_min_len(TASK_VALUES).for_each(|SkipState { contenders, skips }| {
            (*contenders, *skips) = ((*contenders.get_mut()).max(CANDIDATE_GROUP as u8).into(), 0.into());
        });
        let partners = Links::partners(self.membership.groups(), &self.membership.candidates, parents);
        let (members, left) = (self.membership.take_groups(), self.membership.clusters - parents.len());
        let (means, count) = (self.means.mergeable(), parents.len());
        let merged = match &mut self.prices {
            Some(prices) => {
                let sizes = members.iter().map(Vec::len).collect();
                merge_cheapest(&self.clients, &mut Limited { means, prices, sizes }, members, partners, count)
            }
            None => merge_cheapest(&self.clients, means, members, partners, count),
        };
        self.means.follow_merges();
        self.membership.renumber(&merged.heirs, left);
        Merged { cost: merged.cost * self.means.unit(), ..merged }
    }

    /// Compares each row with every center. Like each kind of pass, it returns the moves made unless it was stopped.
    fn scan_all(&mut self, pass: Pass) -> Option<usize> {
        let [rows, all] =
            [self.membership.labels.len(), self.membership.clusters].map(|count| Vec::from_iter(0..count as u32));
        let parts = Vec::from_iter(rows.chunks(HARTIGAN.block_rows).map(|rows| (rows, &all[..])));
        self.scan(pass, parts.chunks(1))
    }

    /// Compares the rows of each cluster with its list of centers, which starts with its own.
    fn scan_neighbors(&mut self, pass: Pass, lists: &[Vec<u32>]) -> Option<usize> {
        let members = self.membership.take_groups();
        let mut parts: Vec<(&[u32], &[u32])> = (members.iter().zip(lists))
            .flat_map(|(members, list)| members.chunks(HARTIGAN.block_rows).map(|part| (part, &list[..])))
            .collect();
        // Neighbors that chose together would trade the same rows back and forth.
        Rng::with_seed(pass.number.into()).shuffle(&mut parts);
        let at_once = (HARTIGAN.listed_block_rows * parts.len()).div_ceil(self.membership.labels.len());
        self.scan(pass, parts.chunks(at_once))
    }

    /// Compares the rows that are not skipped with their candidates.
    fn revisit(&mut self, pass: Pass) -> Option<usize> {
        if self.prices.is_some() {
            return self.revisit_at_prices(pass);
        }
        let blocks = self.skipping.len().div_ceil(HARTIGAN.block_rows);
        self.in_rounds(blocks, |known, block| {
            let awake = wake(&known.skipping, &known.membership.candidates, block * HARTIGAN.block_rows);
            let choices = known.means.measure(
                &awake,
                #[inline(always)]
                |list, squared| known.choose(pass, list.row, &list.centers, squared),
            );
            let chosen = awake.iter().zip(&choices);
            chosen.clone().for_each(|(list, it)| known.skipping[list.row as usize].skips.store(it.skips, Relaxed));
            known.transfers(pass, chosen.map(|(list, choice)| (list.row, choice.to)))
        })
    }

    /// Under a limit: measures all rows at their candidates, sets the prices by that, and moves the rows at once.
    fn revisit_at_prices(&mut self, pass: Pass) -> Option<usize> {
        let Self { clients, means, membership: Membership { labels, candidates, clusters, .. }, .. } = &*self;
        let mut costs = vec![[0.0; CANDIDATES]; labels.len()];
        let measure = |(costs, first): (&mut [Measures], u32)| {
            clients.context.monitor.poll().is_none().then_some(())?;
            let listed = |row: u32| Candidates { row, centers: candidates[row as usize], in_full: true };
            let found = means.measure(&Vec::from_iter((first..).take(costs.len()).map(listed)), |list, squared| {
                let (label, eagerness) = (labels[list.row as usize], Self::eagerness(pass, list.row));
                // The only row of a cluster stays.
                let own = Some(eagerness * means.factor(label, -1.0)).filter(|own| own.is_finite()).unwrap_or(0.0);
                let factor = |cluster: u32| if cluster == label { own } else { means.factor(cluster, 1.0) };
                std::array::from_fn(|place| squared[place] * factor(list.centers[place]))
            });
            costs.copy_from_slice(&found);
            Some(())
        };
        let blocks = costs.chunks_mut(HARTIGAN.block_rows).zip((0..).step_by(HARTIGAN.block_rows));
        parallel::map(blocks, measure).into_iter().collect::<Option<()>>()?;
        let are_merged = *clusters <= clients.context.objective.max_centers();
        self.prices.as_mut()?.adjust(&costs, &self.membership.candidates, are_merged);
        self.in_rounds(costs.len().div_ceil(HARTIGAN.block_rows), |known, block| {
            let rows = block * HARTIGAN.block_rows..costs.len().min((block + 1) * HARTIGAN.block_rows);
            let Some(prices) = &known.prices else { return Vec::new() };
            let choice = |row: usize| (row as u32, prices.choice(&costs[row], &known.membership.candidates[row]));
            let mut transfers = known.transfers(pass, rows.map(choice));
            transfers.iter_mut().for_each(|transfer| transfer.eagerness = f32::INFINITY);
            transfers
        })
    }

    /// Compares the rows of some blocks with their lists of centers, and renews their candidates.
    fn scan<'b>(&mut self, pass: Pass, blocks: impl Iterator<Item = ScanBlock<'b>>) -> Option<usize> {
        let (blocks, mut candidates) = (Vec::from_iter(blocks), std::mem::take(&mut self.membership.candidates));
        let places = shared(candidates.as_flattened_mut()).as_chunks().0;
        self.prices.iter().for_each(|prices| self.means.charge(&prices.of, 1.0));
        let moved = self.in_rounds(blocks.len(), |known, block| {
            let (sets, lists): (Vec<_>, Vec<_>) = blocks[block].iter().copied().unzip();
            let rankings = known.means.rank(&sets, &lists);
            let parts =
                (0..sets.len()).flat_map(|set| (0..sets[set].len()).step_by(PART_ROWS).map(move |at| (set, at)));
            let targets = parallel::map(parts, |(set, first)| {
                let (rows, mut targets) = (&sets[set][first..sets[set].len().min(first + PART_ROWS)], [0; PART_ROWS]);
                for row in rows {
                    prefetch(&known.membership.labels, Some(row), 1);
                    prefetch(&known.skipping, Some(row), 1);
                    prefetch(places, Some(row), 1);
                }
                vectorized!({
                    for (at, (&row, to)) in rows.iter().zip(&mut targets).enumerate() {
                        let ranked = rankings[set].of_row(first + at);
                        *to = known.judge(pass, (row, &places[row as usize]), ranked, lists[set]);
                    }
                });
                (rows, targets)
            });
            let chosen =
                Vec::from_iter(targets.iter().flat_map(|(rows, to)| rows.iter().copied().zip(to.iter().copied())));
            // Under a limit no row moves before the prices are set.
            if known.prices.is_some() { Vec::new() } else { known.transfers(pass, chosen.into_iter()) }
        });
        self.membership.candidates = candidates;
        let Some(prices) = &self.prices else { return moved };
        self.means.charge(&prices.of, -1.0);
        moved.and_then(|_| self.revisit_at_prices(pass))
    }

    /// Lets as many of the `blocks` as the means allow `choose` their moves, makes those, and so on.
    fn in_rounds(&mut self, blocks: usize, choose: impl Fn(&Self, usize) -> Vec<Transfer> + Sync) -> Option<usize> {
        let (rounds, Clients { context, .. }) = (blocks.div_ceil(C::blocks_at_once(blocks)), self.clients);
        let round = |first: usize| {
            let chosen = |block: usize| context.monitor.poll().is_none().then(|| choose(self, block));
            let chosen = Option::<Vec<_>>::from_iter(parallel::map_singly((first..blocks).step_by(rounds), chosen))?;
            if self.membership.clusters <= context.objective.max_centers() {
                self.clients.checkpoint(|| self.means.centers());
            }
            // A sweep would also take any prices off the means.
            if chosen.iter().all(Vec::is_empty) {
                return Some(0);
            }
            let labels = self.membership.labels_mut();
            Some(self.means.sweep(&chosen, |made| labels[made.row as usize].store(made.to, Relaxed)))
        };
        (0..rounds).map(round).sum()
    }

    /// Keeps a row's `ranked` centers in its `places` for candidates, and returns its best cluster.
    #[inline(always)]
    fn judge(
        &self,
        pass: Pass,
        (row, places): (u32, &[AtomicU32; CANDIDATES]),
        ranked: &[(f32, u32)],
        list: &[u32],
    ) -> u32 {
        let label = self.membership.labels[row as usize];
        let (mut squared, mut candidates) = ([f32::MAX; CANDIDATES], [label; CANDIDATES]);
        for (place, &(distance, position)) in ranked.iter().enumerate() {
            // Only a row that overflowed f32 can name a center that is not there.
            (squared[place], candidates[place]) = (distance, *list.get(position as usize).unwrap_or(&label));
        }
        places.iter().zip(candidates).for_each(|(place, center)| place.store(center, Relaxed));
        let (choice, state) = (self.choose(pass, row, &candidates, &squared), &self.skipping[row as usize]);
        let reach = choice.own * (1.0 + HARTIGAN.contending_margin * pass.spread);
        state.contenders.store(squared.iter().filter(|&&squared| squared <= reach).count() as u8, Relaxed);
        state.skips.store(choice.skips, Relaxed);
        choice.to
    }

    /// The moves of those rows whose targets are not their own clusters.
    fn transfers(&self, pass: Pass, targets: impl ExactSizeIterator<Item = (u32, u32)>) -> Vec<Transfer> {
        let (labels, mut movers, mut count) = (&self.membership.labels, vec![(0, 0); targets.len()], 0);
        for (row, to) in targets {
            movers[count] = (row, to);
            count += usize::from(to != labels[row as usize]);
        }
        let transfer = |&(row, to): &(u32, u32)| Transfer {
            row,
            from: labels[row as usize],
            to,
            eagerness: Self::eagerness(pass, row),
            weight: self.clients.rows.weight(row as usize),
        };
        movers[..count].iter().map(transfer).collect()
    }

    /// The factor by which a row overrates its cost in this pass: a hash, so that threads share no generator.
    #[inline(always)]
    fn eagerness(pass: Pass, row: u32) -> f32 {
        let mixed = (row ^ pass.number.wrapping_mul(0x85EB_CA6B)).wrapping_mul(0x9E37_79B1);
        let unit = ((mixed ^ (mixed >> 15)).wrapping_mul(0x85EB_CA6B) >> 8) as f32 / (1 << 24) as f32;
        1.0 + pass.temperature * unit * unit
    }

    /// The further the best move is from paying, the longer the row is skipped.
    /// `squared` holds its measures at its candidates, and `f32::MAX` where they are unknown.
    #[inline(always)]
    fn choose(&self, pass: Pass, row: u32, candidates: &[u32; CANDIDATES], squared: &Measures) -> Choice {
        const PLACE_BITS: u32 = 7;
        let (weight, means) = (self.clients.rows.weight(row as usize), &self.means);
        let label = self.membership.labels[row as usize];
        // The bits of numbers that are not negative sort as the numbers do, and taking their least needs no branch.
        let (mut own, mut best) = (f32::MAX.to_bits(), f32::MAX.to_bits());
        for (place, (&squared, &center)) in (0..).zip(squared.iter().zip(candidates)) {
            let if_own = u32::from(center == label).wrapping_neg();
            own = own.min(squared.abs().to_bits() | !if_own);
            best = best.min((squared * means.factor(center, weight)).abs().to_bits() & !PLACE_BITS | place | if_own);
        }
        let own = if own < f32::MAX.to_bits() { f32::from_bits(own) } else { means.measure_one(row, label) };
        let (join, stay) = (f32::from_bits(best), own * means.factor(label, -weight) * Self::eagerness(pass, row));
        let candidate = candidates[((best & PLACE_BITS) as usize).min(CANDIDATES - 1)];
        let skips = ((join / stay - 1.0) * HARTIGAN.skipped_passes / pass.spread) as u8;
        Choice { to: std::hint::select_unpredictable(join < stay, candidate, label), skips, own }
    }
}

/// Counts down the skips of the block of rows from `first` on, and lists those that are due.
fn wake(states: &[SkipState], candidates: &[[u32; CANDIDATES]], first: usize) -> Vec<Candidates> {
    let (mut due, mut count) = ([0u16; HARTIGAN.block_rows], 0);
    for (at, SkipState { contenders, skips }) in states[first..].iter().take(HARTIGAN.block_rows).enumerate() {
        let left = skips.load(Relaxed);
        due[count] = at as u16;
        count += usize::from((left == 0) & (contenders.load(Relaxed) > 1));
        skips.store(left.saturating_sub(1), Relaxed);
    }
    let listed = |row: usize| Candidates {
        row: row as u32,
        centers: candidates[row],
        in_full: usize::from(states[row].contenders.load(Relaxed)) > CANDIDATE_GROUP,
    };
    due[..count].iter().map(|&at| listed(first + usize::from(at))).collect()
}
