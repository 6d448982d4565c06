//! One pass over the rows, on the CPU. They choose their moves in parallel, a block at a time; the moves are then checked again and
//! made in order.

use fastrand::Rng;
use rayon::prelude::*;

use super::partition::{Partition, RowState};
use crate::backend::{self, Block, CANDIDATE_GROUP, CANDIDATES, Candidates, Devices, Ranking};
use crate::numeric::hartigan::Transfer;
use crate::numeric::{LOOKAHEAD, prefetch, vectorized};
use crate::rows::{Frame, Rows};
use crate::tuning::{self, HARTIGAN_BLOCK_ROWS};

/// Rows that one thread chooses moves for at a time.
const PART_ROWS: usize = 128;

/// A row's best move.
#[derive(Clone, Copy, Default)]
struct Choice {
    /// Its own cluster, if no move pays.
    to: u32,
    skips: u8,
    /// The squared distance to its own center.
    own: f32,
}

/// Each kind of pass returns how many moves it made, or `None` if the monitor stopped it.
#[derive(Clone, Copy)]
pub(super) struct Pass {
    number: u32,
    /// Distances to nearby centers differ by about this share of their size.
    spread: f32,
    /// The most that a move may lose, as a share of its row's cost.
    temperature: f32,
}

impl Pass {
    pub fn new(number: usize, temperature: f64, dim: usize) -> Self {
        let spread = (dim as f32).sqrt().recip();
        Self { number: number as u32 + 1, spread, temperature: temperature as f32 * spread }
    }

    pub fn in_parallel(self) -> backend::Pass {
        backend::Pass { number: self.number, temperature: self.temperature }
    }

    /// Compares each row with every center.
    pub fn scan_all(self, partition: &mut Partition) -> Option<usize> {
        let [rows, all] = [partition.states.len(), partition.means.len()].map(|count| Vec::from_iter(0..count as u32));
        rows.chunks(HARTIGAN_BLOCK_ROWS).map(|rows| self.scan(partition, &[rows], &[&all])).sum()
    }

    /// Compares the rows of each cluster with its list of centers, which starts with its own.
    pub fn scan_vicinities(self, partition: &mut Partition, vicinities: &[Vec<u32>]) -> Option<usize> {
        let members = partition.members();
        let mut parts: Vec<(&[u32], &[u32])> = (members.iter().zip(vicinities))
            .flat_map(|(members, list)| members.chunks(HARTIGAN_BLOCK_ROWS).map(|part| (part, &list[..])))
            .collect();
        // Neighbors that chose together would trade the same rows back and forth.
        Rng::with_seed(self.number.into()).shuffle(&mut parts);
        let at_once = (tuning::VICINITY_BATCH_ROWS * parts.len()).div_ceil(partition.states.len());
        let scan = |batch: &[(&[u32], &[u32])]| {
            let (rows, lists): (Vec<_>, Vec<_>) = batch.iter().copied().unzip();
            self.scan(partition, &rows, &lists)
        };
        parts.chunks(at_once).map(scan).sum()
    }

    /// Compares the rows that are not skipped with their candidates.
    pub fn revisit(self, partition: &mut Partition) -> Option<usize> {
        let rows = partition.states.len();
        let revisit_block = |first: usize| {
            partition.clients.context.monitor.poll().is_none().then_some(())?;
            let awake = wake(&mut partition.states[first..rows.min(first + HARTIGAN_BLOCK_ROWS)], first as u32);
            let known = &*partition;
            let choices = known.clients.context.devices.measure(
                (&known.values, known.means.centers(), known.means.dim()),
                &awake,
                #[inline(always)]
                |list, squared| self.choose(known, list.row, &known.states[list.row as usize], squared),
            );
            let chosen = awake.iter().zip(&choices);
            chosen.clone().for_each(|(list, choice)| partition.states[list.row as usize].skips = choice.skips);
            Some(self.sweep(partition, chosen.map(|(list, choice)| (list.row, choice.to))))
        };
        (0..rows).step_by(HARTIGAN_BLOCK_ROWS).map(revisit_block).sum()
    }

    /// Compares some sets of rows with a list of centers each, and renews their candidates.
    fn scan(self, partition: &mut Partition, sets: &[&[u32]], lists: &[&[u32]]) -> Option<usize> {
        let (known, context, dim) = (&*partition, partition.clients.context, partition.means.dim());
        context.monitor.poll().is_none().then_some(())?;
        let (rows, centers) = (Rows::new(&known.values[..], dim), Rows::new(known.means.centers(), dim));
        let block =
            |(&members, list): (_, &&[u32])| Block { members, frame: Frame::new(&centers.row(list[0] as usize), 1.0) };
        let blocks: Vec<Block> = sets.iter().zip(lists).map(block).collect();
        let rankings = Devices::cpu(context.monitor).nearest(&rows, &blocks, &centers, lists, CANDIDATES);
        let parts: Vec<(usize, usize)> =
            (0..sets.len()).flat_map(|set| (0..sets[set].len()).step_by(PART_ROWS).map(move |at| (set, at))).collect();
        let judge_part = |(set, first): (usize, usize)| {
            let mut judged = Vec::with_capacity(PART_ROWS);
            vectorized(
                #[inline(always)]
                || {
                    for (at, &row) in sets[set].iter().enumerate().skip(first).take(PART_ROWS) {
                        prefetch(&known.states, sets[set].get(at + LOOKAHEAD), 1);
                        judged.push((row, self.judge(known, row, (&rankings[set], at), lists[set])));
                    }
                },
            );
            judged
        };
        let judged = parts.into_par_iter().map(judge_part).collect::<Vec<_>>().concat();
        judged.iter().for_each(|&(row, (state, _))| partition.states[row as usize] = state);
        Some(self.sweep(partition, judged.iter().map(|&(row, (_, to))| (row, to))))
    }

    /// The new state and the target of the row that is `at` some place in a ranking.
    #[inline(always)]
    fn judge(self, partition: &Partition, row: u32, (ranking, at): (&Ranking, usize), list: &[u32]) -> (RowState, u32) {
        let (label, mut squared) = (partition.states[row as usize].label, [f32::MAX; CANDIDATES]);
        let mut state = RowState { label, candidates: [label; CANDIDATES], ..RowState::default() };
        for (place, &(distance, position)) in ranking.of_row(at).iter().enumerate() {
            // Only a row that overflowed f32 can name a center that is not there.
            (squared[place], state.candidates[place]) = (distance, *list.get(position as usize).unwrap_or(&label));
        }
        let choice = self.choose(partition, row, &state, &squared);
        let reach = choice.own * (1.0 + tuning::CONTENDING_MARGIN * self.spread);
        let contenders = squared.iter().filter(|&&squared| squared <= reach).count() as u8;
        (RowState { contenders, skips: choice.skips, ..state }, choice.to)
    }

    /// Moves those rows to their targets for which that still pays, and counts them.
    fn sweep(self, partition: &mut Partition, targets: impl ExactSizeIterator<Item = (u32, u32)>) -> usize {
        partition.checkpoint();
        let Partition { clients, values, means, states, .. } = partition;
        let (mut movers, mut count) = (vec![(0, 0); targets.len()], 0);
        for (row, to) in targets {
            movers[count] = (row, to);
            count += usize::from(to != states[row as usize].label);
        }
        let transfer = |&(row, to): &(u32, u32)| Transfer {
            row,
            from: states[row as usize].label,
            to,
            eagerness: self.eagerness(row),
            weight: clients.rows.weight(row as usize),
        };
        let (transfers, mut moved) = (movers[..count].iter().map(transfer).collect::<Vec<_>>(), 0);
        clients.context.monitor.meter.count(2 * transfers.len() * means.dim());
        vectorized(
            #[inline(always)]
            || {
                means.sweep(values, &transfers, |transfer| {
                    states[transfer.row as usize].label = transfer.to;
                    moved += 1;
                });
            },
        );
        moved
    }

    /// The factor by which a row overrates its cost in this pass: a hash, so that threads share no generator.
    #[inline(always)]
    fn eagerness(self, row: u32) -> f32 {
        let mixed = (row ^ self.number.wrapping_mul(0x85EB_CA6B)).wrapping_mul(0x9E37_79B1);
        let unit = ((mixed ^ (mixed >> 15)).wrapping_mul(0x85EB_CA6B) >> 8) as f32 / (1 << 24) as f32;
        1.0 + self.temperature * unit * unit
    }

    /// The further the best move is from paying, the longer the row is skipped.
    /// `squared` holds its distances to its candidates, and `f32::MAX` where they are unknown.
    #[inline(always)]
    fn choose(self, partition: &Partition, row: u32, state: &RowState, squared: &[f32; CANDIDATES]) -> Choice {
        const PLACE_BITS: u32 = 7;
        let (weight, means) = (partition.clients.rows.weight(row as usize), &partition.means);
        // The bits of numbers that are not negative sort as the numbers do, and taking their least needs no branch.
        let (mut own, mut best) = (f32::MAX.to_bits(), f32::MAX.to_bits());
        for (place, (&squared, &center)) in (0..).zip(squared.iter().zip(&state.candidates)) {
            let if_own = u32::from(center == state.label).wrapping_neg();
            own = own.min(squared.abs().to_bits() | !if_own);
            best = best.min((squared * means.factor(center, weight)).abs().to_bits() & !PLACE_BITS | place | if_own);
        }
        let own = if own < f32::MAX.to_bits() {
            f32::from_bits(own)
        } else {
            partition.clients.context.monitor.meter.count(means.dim());
            means.squared_distance(partition.row(row), state.label)
        };
        let (join, stay) = (f32::from_bits(best), own * means.factor(state.label, -weight) * self.eagerness(row));
        let candidate = state.candidates[((best & PLACE_BITS) as usize).min(CANDIDATES - 1)];
        let skips = ((join / stay - 1.0) * tuning::SKIPPED_PASSES / self.spread) as u8;
        Choice { to: std::hint::select_unpredictable(join < stay, candidate, state.label), skips, own }
    }
}

/// Counts down the skips of a block that starts at row `first`, and lists the rows that are due.
fn wake(states: &mut [RowState], first: u32) -> Vec<Candidates> {
    let (mut due, mut count) = ([0u16; HARTIGAN_BLOCK_ROWS], 0);
    for (at, state) in states.iter_mut().enumerate() {
        due[count] = at as u16;
        count += usize::from((state.skips == 0) & (state.contenders > 1));
        state.skips = state.skips.saturating_sub(1);
    }
    let listed = |&at: &u16| {
        let RowState { candidates, contenders, .. } = states[usize::from(at)];
        Candidates {
            row: first + u32::from(at),
            centers: candidates,
            in_full: usize::from(contenders) > CANDIDATE_GROUP,
        }
    };
    due[..count].iter().map(listed).collect()
}
