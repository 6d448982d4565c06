//! Hartigan's passes on the CPU. Rows choose their moves in parallel, a block at a time, and the moves are then checked
//! again and made in order. Between scans, only rows that are close to a move are looked at.

use std::borrow::Cow;
use std::ops::Range;

use fastrand::Rng;
use rayon::prelude::*;

use super::centroids::{Centroids, Choice};
use super::clusters::{Clients, Cluster};
use super::interface::{HARTIGAN, Merged, Pass, Passes, Scope};
use super::links::Links;
use super::membership::Membership;
use super::merge::merge_cheapest;
use crate::backend::blocks::{CANDIDATE_GROUP, CANDIDATES, Candidates, Measures, Ranking};
use crate::geometry::{Split, best_cut};
use crate::numeric::hartigan::Transfer;
use crate::numeric::{LOOKAHEAD, parallel, prefetch};

/// Rows that one thread chooses moves for at a time.
const PART_ROWS: usize = 128;

/// How closely a row is watched between scans.
#[derive(Clone, Copy, Default)]
struct SkipState {
    /// How many of its candidates are close enough to matter.
    contenders: u8,
    /// Passes for which it is skipped.
    skips: u8,
}

/// What a scan finds for a row.
#[derive(Clone, Copy)]
struct Judged {
    row: u32,
    candidates: [u32; CANDIDATES],
    state: SkipState,
    to: u32,
}

/// Means that follow every move, with what is known of each row between scans.
pub(super) struct Tracked<'a, C> {
    clients: Clients<'a>,
    pub means: C,
    pub membership: Membership,
    skipping: Vec<SkipState>,
}

impl<'a, C: Centroids<'a>> Tracked<'a, C> {
    /// From confirmed clusters.
    pub fn new(clients: Clients<'a>, clusters: &[Cluster]) -> Option<Self> {
        let (means, rows) = (C::new(clients, clusters)?, clients.rows.len());
        let skipping = vec![SkipState { contenders: CANDIDATES as u8, skips: 0 }; rows];
        Some(Self { clients, means, membership: Membership::new(clusters, rows), skipping })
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
            self.membership.candidates.resize(self.skipping.len(), [0; CANDIDATES]);
            let moved = match lists {
                Some(lists) => self.scan_neighbors(pass, &lists),
                None => self.scan_all(pass),
            };
            moved.is_some_and(|moved| moved > 0 || !passes.may_settle)
        });
        goes_on && each.all(|pass| self.revisit(pass).is_some())
    }

    /// The best cut of each cluster across its principal direction.
    pub fn best_cuts(&self, round: u32) -> Vec<Split> {
        let Clients { rows, fixed, context, .. } = self.clients;
        let cut = |memory: &mut Vec<f32>, (own, members): (usize, &Vec<u32>)| {
            if own < fixed || members.len() < 2 || context.monitor.must_stop_before(members.len() * rows.width()) {
                return Split::default();
            }
            let rng = &mut Rng::with_seed(context.seed ^ (u64::from(round) << 32 | own as u64));
            best_cut(rows, &self.means.project(own as u32, members, memory, rng))
        };
        self.membership.groups().par_iter().enumerate().map_init(Vec::new, cut).collect()
    }

    pub fn merge(&mut self, parents: &[u32]) -> Merged {
        for state in &mut self.skipping {
            *state = SkipState { contenders: state.contenders.max(CANDIDATE_GROUP as u8), skips: 0 };
        }
        let partners = Links::partners(self.membership.groups(), &self.membership.candidates, parents);
        let (members, left) = (self.membership.take_groups(), self.membership.clusters - parents.len());
        let merged = merge_cheapest(&self.clients, self.means.mergeable(), members, partners, parents.len());
        self.membership.renumber(&merged.heirs, left);
        merged
    }

    /// Compares each row with every center. Like each kind of pass, it returns the moves made unless it was stopped.
    fn scan_all(&mut self, pass: Pass) -> Option<usize> {
        let [rows, all] =
            [self.membership.labels.len(), self.membership.clusters].map(|count| Vec::from_iter(0..count as u32));
        rows.chunks(HARTIGAN.block_rows).map(|rows| self.scan(pass, &[rows], &[&all])).sum()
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
        let scan = |batch: &[(&[u32], &[u32])]| {
            let (rows, lists): (Vec<_>, Vec<_>) = batch.iter().copied().unzip();
            self.scan(pass, &rows, &lists)
        };
        parts.chunks(at_once).map(scan).sum()
    }

    /// Compares the rows that are not skipped with their candidates.
    fn revisit(&mut self, pass: Pass) -> Option<usize> {
        let rows = self.membership.labels.len();
        let revisit_block = |first: usize| {
            self.clients.context.monitor.poll().is_none().then_some(())?;
            let awake =
                wake(&mut self.skipping, &self.membership.candidates, first..rows.min(first + HARTIGAN.block_rows));
            let known = &*self;
            let choices = known.means.measure(
                &awake,
                #[inline(always)]
                |list, squared| known.choose(pass, list.row, &list.centers, squared),
            );
            let chosen = awake.iter().zip(&choices);
            chosen.clone().for_each(|(list, choice)| self.skipping[list.row as usize].skips = choice.skips);
            Some(self.sweep(pass, chosen.map(|(list, choice)| (list.row, choice.to))))
        };
        (0..rows).step_by(HARTIGAN.block_rows).map(revisit_block).sum()
    }

    /// Compares some sets of rows with a list of centers each, and renews their candidates.
    fn scan(&mut self, pass: Pass, sets: &[&[u32]], lists: &[&[u32]]) -> Option<usize> {
        let known = &*self;
        known.clients.context.monitor.poll().is_none().then_some(())?;
        let rankings = known.means.rank(sets, lists);
        let parts: Vec<(usize, usize)> =
            (0..sets.len()).flat_map(|set| (0..sets[set].len()).step_by(PART_ROWS).map(move |at| (set, at))).collect();
        let judge_part = |(set, first): (usize, usize)| {
            let mut judged = Vec::with_capacity(PART_ROWS);
            vectorized!({
                for (at, &row) in sets[set].iter().enumerate().skip(first).take(PART_ROWS) {
                    prefetch(&known.membership.labels, sets[set].get(at + LOOKAHEAD), 1);
                    judged.push(known.judge(pass, row, (&rankings[set], at), lists[set]));
                }
            });
            judged
        };
        let judged = parallel::map(parts, judge_part).concat();
        for &Judged { row, candidates, state, .. } in &judged {
            (self.membership.candidates[row as usize], self.skipping[row as usize]) = (candidates, state);
        }
        Some(self.sweep(pass, judged.iter().map(|judged| (judged.row, judged.to))))
    }

    /// The row is `at` some place in a ranking.
    #[inline(always)]
    fn judge(&self, pass: Pass, row: u32, (ranking, at): (&Ranking, usize), list: &[u32]) -> Judged {
        let label = self.membership.labels[row as usize];
        let (mut squared, mut candidates) = ([f32::MAX; CANDIDATES], [label; CANDIDATES]);
        for (place, &(distance, position)) in ranking.of_row(at).iter().enumerate() {
            // Only a row that overflowed f32 can name a center that is not there.
            (squared[place], candidates[place]) = (distance, *list.get(position as usize).unwrap_or(&label));
        }
        let choice = self.choose(pass, row, &candidates, &squared);
        let reach = choice.own * (1.0 + HARTIGAN.contending_margin * pass.spread);
        let contenders = squared.iter().filter(|&&squared| squared <= reach).count() as u8;
        Judged { row, candidates, state: SkipState { contenders, skips: choice.skips }, to: choice.to }
    }

    /// Moves those rows to their targets for which that still pays, and counts them.
    fn sweep(&mut self, pass: Pass, targets: impl ExactSizeIterator<Item = (u32, u32)>) -> usize {
        let Self { clients, means, membership, .. } = self;
        if membership.clusters <= clients.context.objective.max_centers() {
            clients.checkpoint(|| means.centers());
        }
        let labels = membership.labels_mut();
        let (mut movers, mut count) = (vec![(0, 0); targets.len()], 0);
        for (row, to) in targets {
            movers[count] = (row, to);
            count += usize::from(to != labels[row as usize]);
        }
        let transfer = |&(row, to): &(u32, u32)| Transfer {
            row,
            from: labels[row as usize],
            to,
            eagerness: Self::eagerness(pass, row),
            weight: clients.rows.weight(row as usize),
        };
        let (transfers, mut moved) = (movers[..count].iter().map(transfer).collect::<Vec<_>>(), 0);
        means.sweep(&transfers, |transfer| {
            labels[transfer.row as usize] = transfer.to;
            moved += 1;
        });
        moved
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

/// Counts down the skips of a block of rows, and lists those that are due.
fn wake(states: &mut [SkipState], candidates: &[[u32; CANDIDATES]], block: Range<usize>) -> Vec<Candidates> {
    let (mut due, mut count) = ([0u16; HARTIGAN.block_rows], 0);
    for (at, state) in states[block.clone()].iter_mut().enumerate() {
        due[count] = at as u16;
        count += usize::from((state.skips == 0) & (state.contenders > 1));
        state.skips = state.skips.saturating_sub(1);
    }
    let listed = |row: usize| Candidates {
        row: row as u32,
        centers: candidates[row],
        in_full: usize::from(states[row].contenders) > CANDIDATE_GROUP,
    };
    due[..count].iter().map(|&at| listed(block.start + usize::from(at))).collect()
}
