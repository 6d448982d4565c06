//! Hartigan passes over all rows, for k-means in many dimensions.
//!
//! There a row pulls its own center so much that Lloyd's algorithm stops early. Each row keeps a short list of candidates
//! from the last full scan, and only rows close to a move are looked at between scans.

use std::borrow::Cow;

use rayon::prelude::*;

use super::clusters::{Clients, Cluster, centers_of, total_cost};
use crate::backend::{Block, CANDIDATE_GROUP, CANDIDATES, Candidates};
use crate::numeric::hartigan::{Means, Transfer};
use crate::numeric::{squared_distance, vectorized};
use crate::plan::sizes::Scans;
use crate::problem::Values;
use crate::rows::{Frame, Rows};
use crate::tuning;

/// The most squared radii that a cluster may lie from the origin for `f32` to resolve it.
const RESOLUTION: f64 = 1e6;
/// The squared radii whose sums `f32` holds with no scaling.
const PLAIN_RADII: std::ops::Range<f64> = 1e-20..1e20;
/// Rows that one thread chooses moves for at a time.
const PART_ROWS: usize = 128;

/// What is known of a row between scans.
#[derive(Clone, Copy, Default)]
struct RowState {
    label: u32,
    candidates: [u32; CANDIDATES],
    /// How many of the candidates are close enough to matter.
    contenders: u8,
    /// Passes for which the row is skipped.
    skips: u8,
}

/// A row's best move.
#[derive(Clone, Copy, Default)]
struct Choice {
    /// Its own cluster, if no move pays.
    to: u32,
    skips: u8,
    /// The squared distance to its own center.
    own: f32,
}

struct Hartigan<'a> {
    clients: &'a Clients<'a>,
    /// The rows in `f32`, in `frame`.
    values: Cow<'a, [f32]>,
    frame: Frame,
    means: Means,
    /// Distances to nearby centers differ by about this share of their size.
    spread: f32,
    /// The most that a move may lose in this pass, as a share of its row's cost.
    temperature: f32,
    pass: u32,
}

/// Returns the better of the result and the start, and whether the passes ran: `f32` may not resolve the clusters.
pub(crate) fn refine(clients: &Clients, start: Vec<Cluster>, scans: Scans) -> (Vec<Cluster>, bool) {
    let Some(mut hartigan) = Hartigan::new(clients, &start) else { return (start, false) };
    let mut states = vec![RowState::default(); clients.rows.len()];
    for (cluster, label) in start.iter().zip(0..) {
        cluster.members.iter().for_each(|&row| states[row as usize].label = label);
    }
    let (monitor, all) = (clients.context.monitor, scans.count * (scans.passes + 1));
    for pass in 0..all {
        let by_passes = pass as f64 / all as f64;
        let done = if scans.follows_clock { by_passes.max(monitor.time_used()) } else { by_passes };
        let warmth = (1.0 - done / tuning::COOLING_SHARE).max(0.0);
        (hartigan.temperature, hartigan.pass) =
            ((scans.temperature * warmth) as f32 * hartigan.spread, pass as u32 + 1);
        monitor.set_fraction(done);
        let is_scan = pass % (scans.passes + 1) == 0;
        if hartigan.run_pass(&mut states, is_scan).is_none_or(|moved| is_scan && moved == 0) {
            break;
        }
    }
    drop(hartigan);
    let labels: Vec<u32> = states.into_iter().map(|state| state.label).collect();
    let refined = clients.labelled(&centers_of(&start), &labels);
    (if total_cost(&refined) < total_cost(&start) { refined } else { start }, true)
}

impl<'a> Hartigan<'a> {
    fn new(clients: &'a Clients<'a>, clusters: &[Cluster]) -> Option<Self> {
        let (rows, dim) = (clients.rows, clients.dim());
        let mut radii: Vec<f64> =
            clusters.iter().filter(|cluster| cluster.cost > 0.0).map(|cluster| cluster.cost / cluster.mass).collect();
        radii.sort_by(f64::total_cmp);
        let usual = *radii.get(radii.len() / 2)?;
        let resolves = |origin: &[f64]| {
            clusters.iter().all(|cluster| squared_distance(&cluster.center, origin) < RESOLUTION * usual)
        };
        let zero = vec![0.0; dim];
        let (values, frame) = match rows.plain() {
            Some(Values::F32(values)) if resolves(&zero) && PLAIN_RADII.contains(&usual) => {
                (Cow::Borrowed(&values[..]), Frame::new(&zero, 1.0))
            }
            _ if resolves(&clusters[0].center) => {
                let frame = Frame::new(&clusters[0].center, usual);
                (Cow::Owned(frame.narrow(rows)), frame)
            }
            _ => return None,
        };
        let mut means = Means::default();
        means.reset(dim);
        for (slot, cluster) in clusters.iter().enumerate() {
            means.push(frame.local(&cluster.center), cluster.mass, cluster.members.len() as u32, slot < clients.fixed);
        }
        Some(Self { clients, values, frame, means, spread: (dim as f32).sqrt().recip(), temperature: 0.0, pass: 0 })
    }

    /// Rows choose their moves in parallel, a block at a time; the moves are then checked again and made in order.
    /// Returns how many were made, or `None` if the monitor stops the pass.
    fn run_pass(&mut self, states: &mut [RowState], is_scan: bool) -> Option<usize> {
        let (monitor, dim, mut moved) = (self.clients.context.monitor, self.clients.dim(), 0);
        for (first, states) in
            (0..).step_by(tuning::HARTIGAN_BLOCK_ROWS).zip(states.chunks_mut(tuning::HARTIGAN_BLOCK_ROWS))
        {
            monitor.poll().is_none().then_some(())?;
            self.clients
                .checkpoint(|| self.means.centers().chunks(dim).flat_map(|center| self.frame.global(center)).collect());
            let transfers = if is_scan { self.scan(first, states) } else { self.revisit(first, states) };
            monitor.meter.count(2 * transfers.len() * dim);
            vectorized(
                #[inline(always)]
                || {
                    self.means.sweep(&self.values, &transfers, |transfer| {
                        states[(transfer.row - first) as usize].label = transfer.to;
                        moved += 1;
                    });
                },
            );
        }
        Some(moved)
    }

    /// Compares a block with every center, and renews its candidates.
    fn scan(&self, first: u32, states: &mut [RowState]) -> Vec<Transfer> {
        let dim = self.clients.dim();
        let (rows, centers) = (Rows::new(&self.values[..], dim), Rows::new(self.means.centers(), dim));
        let members: Vec<u32> = (first..).take(states.len()).collect();
        let all: Vec<u32> = (0..centers.len() as u32).collect();
        let block = Block { members: &members, frame: Frame::new(&centers.row(0), 1.0) };
        let ranking = &self.clients.context.devices.nearest(&rows, &[block], &centers, &[&all], CANDIDATES)[0];
        let mut targets = vec![0; states.len()];
        states.par_chunks_mut(PART_ROWS).zip(targets.par_chunks_mut(PART_ROWS)).enumerate().for_each(
            |(part, (states, targets))| {
                vectorized(
                    #[inline(always)]
                    || {
                        for (at, (state, target)) in (part * PART_ROWS..).zip(states.iter_mut().zip(targets)) {
                            let mut squared = [f32::MAX; CANDIDATES];
                            for (place, &(distance, center)) in ranking.of_row(at).iter().enumerate() {
                                (squared[place], state.candidates[place]) = (distance, center);
                            }
                            let choice = self.choose(first + at as u32, state, &squared);
                            let reach = choice.own * (1.0 + tuning::CONTENDING_MARGIN * self.spread);
                            state.contenders = squared.iter().filter(|&&squared| squared <= reach).count() as u8;
                            (*target, state.skips) = (choice.to, choice.skips);
                        }
                    },
                );
            },
        );
        self.transfers(first, states, members.into_iter().zip(targets))
    }

    /// Compares the rows of a block that are not skipped with their candidates.
    fn revisit(&self, first: u32, states: &mut [RowState]) -> Vec<Transfer> {
        let (mut due, mut count) = ([0u16; tuning::HARTIGAN_BLOCK_ROWS], 0);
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
        let awake: Vec<Candidates> = due[..count].iter().map(listed).collect();
        let known = &*states;
        let choices = self.clients.context.devices.measure(
            (&self.values, self.means.centers(), self.clients.dim()),
            &awake,
            #[inline(always)]
            |list, squared| self.choose(list.row, &known[(list.row - first) as usize], squared),
        );
        awake.iter().zip(&choices).for_each(|(list, choice)| states[(list.row - first) as usize].skips = choice.skips);
        self.transfers(first, states, awake.iter().zip(&choices).map(|(list, choice)| (list.row, choice.to)))
    }

    /// The moves of those rows whose target is not their own cluster.
    fn transfers(
        &self,
        first: u32,
        states: &[RowState],
        targets: impl ExactSizeIterator<Item = (u32, u32)>,
    ) -> Vec<Transfer> {
        let label = |row: u32| states[(row - first) as usize].label;
        let (mut movers, mut count) = (vec![(0, 0); targets.len()], 0);
        for (row, to) in targets {
            movers[count] = (row, to);
            count += usize::from(to != label(row));
        }
        let transfer = |&(row, to): &(u32, u32)| Transfer {
            row,
            from: label(row),
            to,
            eagerness: self.eagerness(row),
            weight: self.clients.rows.weight(row as usize),
        };
        movers[..count].iter().map(transfer).collect()
    }

    /// The factor by which a row overrates its cost in this pass: a hash, so that threads share no generator.
    #[inline(always)]
    fn eagerness(&self, row: u32) -> f32 {
        let mixed = (row ^ self.pass.wrapping_mul(0x85EB_CA6B)).wrapping_mul(0x9E37_79B1);
        let unit = ((mixed ^ (mixed >> 15)).wrapping_mul(0x85EB_CA6B) >> 8) as f32 / (1 << 24) as f32;
        1.0 + self.temperature * unit * unit
    }

    /// The further the best move is from paying, the longer the row is skipped.
    /// `squared` holds its distances to its candidates, and `f32::MAX` where they are unknown.
    #[inline(always)]
    fn choose(&self, row: u32, state: &RowState, squared: &[f32; CANDIDATES]) -> Choice {
        const PLACE_BITS: u32 = 7;
        let (weight, means, dim) = (self.clients.rows.weight(row as usize), &self.means, self.clients.dim());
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
            self.clients.context.monitor.meter.count(dim);
            means.squared_distance(&self.values[row as usize * dim..][..dim], state.label)
        };
        let (join, stay) = (f32::from_bits(best), own * means.factor(state.label, -weight) * self.eagerness(row));
        let candidate = state.candidates[((best & PLACE_BITS) as usize).min(CANDIDATES - 1)];
        let skips = ((join / stay - 1.0) * tuning::SKIPPED_PASSES / self.spread) as u8;
        Choice { to: std::hint::select_unpredictable(join < stay, candidate, state.label), skips, own }
    }
}
