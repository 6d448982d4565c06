//! Passes over the rows. On the CPU they choose their moves in parallel, a block at a time, and the moves are then
//! checked again and made in order. A GPU makes a run of passes at once.

use std::ops::Range;

use fastrand::Rng;

use super::centroids::Centroids;
use super::partition::{Partition, Watch};
use crate::backend::{self, CANDIDATE_GROUP, CANDIDATES, Candidates, Choices, Ranking};
use crate::numeric::hartigan::Transfer;
use crate::numeric::{LOOKAHEAD, parallel, prefetch, vectorized};
use crate::tuning::{self, HARTIGAN_BLOCK_ROWS};

/// Rows that one thread chooses moves for at a time.
const PART_ROWS: usize = 128;

/// A row's best move.
#[derive(Clone, Copy, Default)]
struct Choice {
    /// Its own cluster, if no move pays.
    to: u32,
    skips: u8,
    /// Its measure at its own cluster.
    own: f32,
}

/// What a scan finds for a row.
#[derive(Clone, Copy)]
struct Judged {
    row: u32,
    candidates: [u32; CANDIDATES],
    watch: Watch,
    to: u32,
}

/// The first of a run of passes. All the others are revisits.
#[derive(Clone, Copy)]
pub(super) enum Opening<'a> {
    /// Of the vicinities, or else of all centers. If it `may_settle`, a scan that moves no row ends all passes.
    Scan {
        members: &'a [Vec<u32>],
        vicinities: Option<&'a [Vec<u32>]>,
        may_settle: bool,
    },
    Revisit,
}

/// Makes the passes with some numbers, and says whether more should follow.
pub(super) fn run<C: Centroids>(
    partition: &mut Partition<C>,
    opening: Opening,
    mut numbers: Range<usize>,
    pass: impl Fn(&Partition<C>, usize) -> Pass,
) -> bool {
    let is_settled = |moved: usize| moved == 0 && matches!(opening, Opening::Scan { may_settle: true, .. });
    if partition.means.context().devices.uses_gpu() {
        let passes = Vec::from_iter(numbers.clone().map(|number| pass(partition, number).common));
        if let Some(moved) = run_on_gpu(partition, opening, &passes) {
            return !is_settled(moved) && !partition.means.context().monitor.must_stop();
        }
    }
    let Some(first) = numbers.next().map(|number| pass(partition, number)) else { return true };
    let moved = match opening {
        Opening::Scan { members, vicinities: Some(lists), .. } => first.scan_vicinities(partition, members, lists),
        Opening::Scan { vicinities: None, .. } => first.scan_all(partition),
        Opening::Revisit => first.revisit(partition),
    };
    moved.is_some_and(|moved| !is_settled(moved))
        && numbers.all(|number| pass(partition, number).revisit(partition).is_some())
}

/// Returns the rows that have another label afterwards. The CPU can go on from the partition whether or not this works.
fn run_on_gpu<C: Centroids>(partition: &mut Partition<C>, opening: Opening, passes: &[backend::Pass]) -> Option<usize> {
    let Partition { means, labels, candidates, watches, .. } = partition;
    let passed = match opening {
        Opening::Scan { vicinities, .. } => {
            let all = Vec::from_iter(0..means.len() as u32);
            let lists = Vec::from_iter((0..all.len()).map(|own| vicinities.map_or(&all[..], |lists| &lists[own])));
            means.pass_on_gpu(labels, Choices::Among(&lists), passes)
        }
        Opening::Revisit => means.pass_on_gpu(labels, Choices::Known(candidates), passes),
    }?;
    let moved = labels.iter().zip(&passed.labels).filter(|(old, new)| old != new).count();
    *labels = passed.labels;
    if !passed.candidates.is_empty() {
        *candidates = passed.candidates;
    }
    watches.fill(Watch { contenders: CANDIDATES as u8, skips: 0 });
    partition.checkpoint();
    Some(moved)
}

/// Each kind of pass returns how many moves it made, or `None` if the monitor stopped it.
#[derive(Clone, Copy)]
pub(super) struct Pass {
    common: backend::Pass,
    spread: f32,
}

impl Pass {
    /// The temperature is in units of the [spread](Centroids::spread).
    pub fn new(number: usize, temperature: f64, spread: f32) -> Self {
        Self { common: backend::Pass { number: number as u32 + 1, temperature: temperature as f32 * spread }, spread }
    }

    /// Compares each row with every center.
    fn scan_all(self, partition: &mut Partition<impl Centroids>) -> Option<usize> {
        let [rows, all] = [partition.labels.len(), partition.means.len()].map(|count| Vec::from_iter(0..count as u32));
        rows.chunks(HARTIGAN_BLOCK_ROWS).map(|rows| self.scan(partition, &[rows], &[&all])).sum()
    }

    /// Compares the rows of each cluster with its list of centers, which starts with its own.
    fn scan_vicinities(
        self,
        partition: &mut Partition<impl Centroids>,
        members: &[Vec<u32>],
        vicinities: &[Vec<u32>],
    ) -> Option<usize> {
        let mut parts: Vec<(&[u32], &[u32])> = (members.iter().zip(vicinities))
            .flat_map(|(members, list)| members.chunks(HARTIGAN_BLOCK_ROWS).map(|part| (part, &list[..])))
            .collect();
        // Neighbors that chose together would trade the same rows back and forth.
        Rng::with_seed(self.common.number.into()).shuffle(&mut parts);
        let at_once = (tuning::VICINITY_BATCH_ROWS * parts.len()).div_ceil(partition.labels.len());
        let scan = |batch: &[(&[u32], &[u32])]| {
            let (rows, lists): (Vec<_>, Vec<_>) = batch.iter().copied().unzip();
            self.scan(partition, &rows, &lists)
        };
        parts.chunks(at_once).map(scan).sum()
    }

    /// Compares the rows that are not skipped with their candidates.
    fn revisit(self, partition: &mut Partition<impl Centroids>) -> Option<usize> {
        let rows = partition.labels.len();
        let revisit_block = |first: usize| {
            partition.means.context().monitor.poll().is_none().then_some(())?;
            let awake =
                wake(&mut partition.watches, &partition.candidates, first..rows.min(first + HARTIGAN_BLOCK_ROWS));
            let known = &*partition;
            let choices = known.means.measure(
                &awake,
                #[inline(always)]
                |list, squared| self.choose(known, list.row, &list.centers, squared),
            );
            let chosen = awake.iter().zip(&choices);
            chosen.clone().for_each(|(list, choice)| partition.watches[list.row as usize].skips = choice.skips);
            Some(self.sweep(partition, chosen.map(|(list, choice)| (list.row, choice.to))))
        };
        (0..rows).step_by(HARTIGAN_BLOCK_ROWS).map(revisit_block).sum()
    }

    /// Compares some sets of rows with a list of centers each, and renews their candidates.
    fn scan(self, partition: &mut Partition<impl Centroids>, sets: &[&[u32]], lists: &[&[u32]]) -> Option<usize> {
        let known = &*partition;
        known.means.context().monitor.poll().is_none().then_some(())?;
        let rankings = known.means.rank(sets, lists);
        let parts: Vec<(usize, usize)> =
            (0..sets.len()).flat_map(|set| (0..sets[set].len()).step_by(PART_ROWS).map(move |at| (set, at))).collect();
        let judge_part = |(set, first): (usize, usize)| {
            let mut judged = Vec::with_capacity(PART_ROWS);
            vectorized(
                #[inline(always)]
                || {
                    for (at, &row) in sets[set].iter().enumerate().skip(first).take(PART_ROWS) {
                        prefetch(&known.labels, sets[set].get(at + LOOKAHEAD), 1);
                        judged.push(self.judge(known, row, (&rankings[set], at), lists[set]));
                    }
                },
            );
            judged
        };
        let judged = parallel::map(parts, judge_part).concat();
        for &Judged { row, candidates, watch, .. } in &judged {
            (partition.candidates[row as usize], partition.watches[row as usize]) = (candidates, watch);
        }
        Some(self.sweep(partition, judged.iter().map(|judged| (judged.row, judged.to))))
    }

    /// The row is `at` some place in a ranking.
    #[inline(always)]
    fn judge(
        self,
        partition: &Partition<impl Centroids>,
        row: u32,
        (ranking, at): (&Ranking, usize),
        list: &[u32],
    ) -> Judged {
        let label = partition.labels[row as usize];
        let (mut squared, mut candidates) = ([f32::MAX; CANDIDATES], [label; CANDIDATES]);
        for (place, &(distance, position)) in ranking.of_row(at).iter().enumerate() {
            // Only a row that overflowed f32 can name a center that is not there.
            (squared[place], candidates[place]) = (distance, *list.get(position as usize).unwrap_or(&label));
        }
        let choice = self.choose(partition, row, &candidates, &squared);
        let reach = choice.own * (1.0 + tuning::CONTENDING_MARGIN * self.spread);
        let contenders = squared.iter().filter(|&&squared| squared <= reach).count() as u8;
        Judged { row, candidates, watch: Watch { contenders, skips: choice.skips }, to: choice.to }
    }

    /// Moves those rows to their targets for which that still pays, and counts them.
    fn sweep(
        self,
        partition: &mut Partition<impl Centroids>,
        targets: impl ExactSizeIterator<Item = (u32, u32)>,
    ) -> usize {
        partition.checkpoint();
        let Partition { means, labels, .. } = partition;
        let (mut movers, mut count) = (vec![(0, 0); targets.len()], 0);
        for (row, to) in targets {
            movers[count] = (row, to);
            count += usize::from(to != labels[row as usize]);
        }
        let transfer = |&(row, to): &(u32, u32)| Transfer {
            row,
            from: labels[row as usize],
            to,
            eagerness: self.eagerness(row),
            weight: means.rows().weight(row as usize),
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
    fn eagerness(self, row: u32) -> f32 {
        let mixed = (row ^ self.common.number.wrapping_mul(0x85EB_CA6B)).wrapping_mul(0x9E37_79B1);
        let unit = ((mixed ^ (mixed >> 15)).wrapping_mul(0x85EB_CA6B) >> 8) as f32 / (1 << 24) as f32;
        1.0 + self.common.temperature * unit * unit
    }

    /// The further the best move is from paying, the longer the row is skipped.
    /// `squared` holds its measures at its candidates, and `f32::MAX` where they are unknown.
    #[inline(always)]
    fn choose(
        self,
        partition: &Partition<impl Centroids>,
        row: u32,
        candidates: &[u32; CANDIDATES],
        squared: &[f32; CANDIDATES],
    ) -> Choice {
        const PLACE_BITS: u32 = 7;
        let (weight, means) = (partition.means.rows().weight(row as usize), &partition.means);
        let label = partition.labels[row as usize];
        // The bits of numbers that are not negative sort as the numbers do, and taking their least needs no branch.
        let (mut own, mut best) = (f32::MAX.to_bits(), f32::MAX.to_bits());
        for (place, (&squared, &center)) in (0..).zip(squared.iter().zip(candidates)) {
            let if_own = u32::from(center == label).wrapping_neg();
            own = own.min(squared.abs().to_bits() | !if_own);
            best = best.min((squared * means.factor(center, weight)).abs().to_bits() & !PLACE_BITS | place | if_own);
        }
        let own = if own < f32::MAX.to_bits() { f32::from_bits(own) } else { means.measure_one(row, label) };
        let (join, stay) = (f32::from_bits(best), own * means.factor(label, -weight) * self.eagerness(row));
        let candidate = candidates[((best & PLACE_BITS) as usize).min(CANDIDATES - 1)];
        let skips = ((join / stay - 1.0) * tuning::SKIPPED_PASSES / self.spread) as u8;
        Choice { to: std::hint::select_unpredictable(join < stay, candidate, label), skips, own }
    }
}

/// Counts down the skips of a block of rows, and lists those that are due.
fn wake(watches: &mut [Watch], candidates: &[[u32; CANDIDATES]], block: Range<usize>) -> Vec<Candidates> {
    let (mut due, mut count) = ([0u16; HARTIGAN_BLOCK_ROWS], 0);
    for (at, watch) in watches[block.clone()].iter_mut().enumerate() {
        due[count] = at as u16;
        count += usize::from((watch.skips == 0) & (watch.contenders > 1));
        watch.skips = watch.skips.saturating_sub(1);
    }
    let listed = |row: usize| Candidates {
        row: row as u32,
        centers: candidates[row],
        in_full: usize::from(watches[row].contenders) > CANDIDATE_GROUP,
    };
    due[..count].iter().map(|&at| listed(block.start + usize::from(at))).collect()
}
