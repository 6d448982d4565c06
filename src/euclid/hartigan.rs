//! Hartigan passes over all rows, for k-means in many dimensions.
//!
//! There a row pulls its own center so much that Lloyd's algorithm stops early. Hartigan's rule moves a row whenever
//! that pays once both means have followed. Each row keeps a short list of centers from the last full scan, and only
//! rows close to a move are looked at between scans.

use std::borrow::Cow;

use rayon::prelude::*;

use super::clusters::{Clients, Cluster, centers_of, total_cost};
use crate::kernel::rivals::{Contest, Contests, GROUP, RIVALS};
use crate::kernel::{
    Frame, Keys, Panel, Probes, Ranked, prefetch, rank, squared_distance, squared_distance_f32, vectorized,
};
use crate::problem::{Monitor, Points, Stage, Values};

/// Rows that look for a move at once, against the same centers.
const BLOCK: usize = 2048;
const PART: usize = 64;
/// In units of [`Means::spread`]: how far behind a rival still contends, and the passes of rest for each unit of lead.
const CONTENDING: f32 = 2.0;
const REST: f32 = 4.0;

pub(super) struct Schedule {
    /// Comparisons of every row with every center.
    pub scans: usize,
    /// Passes over the short lists after each scan.
    pub passes: usize,
    /// How much a move may lose at first, as a share of its row's cost times the root of the dimension. It falls to 0.
    pub heat: f64,
}

#[derive(Clone, Copy, Default)]
struct Row {
    label: u32,
    /// The center that it would rather join.
    wish: u32,
    rivals: [u32; RIVALS],
    /// How many of the rivals are close enough to matter.
    contenders: u8,
    /// Passes for which the row can be skipped.
    rest: u8,
}

/// The rows in `f32`, and how much a move of each may lose in this pass.
struct View<'a> {
    points: &'a Points<'a>,
    values: Cow<'a, [f32]>,
    heat: f32,
    pass: u32,
}

struct Means {
    centers: Vec<f32>,
    masses: Vec<f64>,
    /// How far a unit of weight pulls each center: 1 over its mass, and 0 if it is fixed.
    lightness: Vec<f64>,
    counts: Vec<u32>,
    fixed: usize,
    dim: usize,
    /// Distances to nearby centers differ by about this share of their size.
    spread: f32,
}

pub(super) struct Hartigan<'a> {
    clients: &'a Clients<'a>,
    view: View<'a>,
    rows: Vec<Row>,
    means: Means,
}

impl<'a> Hartigan<'a> {
    /// `None` where `f32` cannot resolve the clusters.
    pub fn new(clients: &'a Clients<'a>, clusters: &[Cluster]) -> Option<Self> {
        const RESOLUTION: f64 = 1e6;
        let (points, dim) = (clients.points, clients.dim());
        let mut radii: Vec<f64> =
            clusters.iter().filter(|cluster| cluster.cost > 0.0).map(|cluster| cluster.cost / cluster.mass).collect();
        radii.sort_by(f64::total_cmp);
        let usual = *radii.get(radii.len() / 2)?;
        let resolves = |origin: &[f64]| {
            clusters.iter().all(|cluster| squared_distance(&cluster.center, origin) < RESOLUTION * usual)
        };
        let zero = vec![0.0; dim];
        let (values, frame) = match points.values() {
            Values::F32(values) if resolves(&zero) && (1e-20..1e20).contains(&usual) => {
                (Cow::Borrowed(&values[..]), Frame::new(&zero, 1.0))
            }
            _ if resolves(&clusters[0].center) => {
                let frame = Frame::new(&clusters[0].center, usual);
                (Cow::Owned(frame.narrow(points)), frame)
            }
            _ => return None,
        };
        let mut rows = vec![Row::default(); points.rows()];
        for (cluster, label) in clusters.iter().zip(0..) {
            cluster.members.iter().for_each(|&row| rows[row as usize] = Row { label, wish: label, ..Row::default() });
        }
        let means = Means {
            centers: clusters
                .iter()
                .flat_map(|cluster| frame.local(&cluster.center))
                .map(|value| value as f32)
                .collect(),
            masses: clusters.iter().map(|cluster| cluster.mass).collect(),
            lightness: (0..)
                .zip(clusters)
                .map(|(slot, cluster)| if slot < clients.fixed { 0.0 } else { cluster.mass.recip() })
                .collect(),
            counts: clusters.iter().map(|cluster| cluster.members.len() as u32).collect(),
            fixed: clients.fixed,
            dim,
            spread: (dim as f32).sqrt().recip(),
        };
        Some(Self { clients, view: View { points, values, heat: 0.0, pass: 0 }, rows, means })
    }

    /// Returns the better of the result and the start.
    pub fn run(mut self, start: Vec<Cluster>, schedule: Schedule, monitor: &Monitor) -> Vec<Cluster> {
        let all = schedule.scans * (schedule.passes + 1);
        for pass in 0..all {
            let done = pass as f64 / all as f64;
            self.view.heat = (schedule.heat * (1.0 - done / 0.8).max(0.0)) as f32 * self.means.spread;
            self.view.pass += 1;
            let scans = pass % (schedule.passes + 1) == 0;
            match self.pass(scans, || monitor.report(Stage::Polish, done).is_none()) {
                Some(moved) if moved > 0 || !scans => {}
                _ => break,
            }
        }
        let labels: Vec<u32> = self.rows.iter().map(|row| row.label).collect();
        let polished = self.clients.labelled(&centers_of(&start), &labels);
        if total_cost(&polished) < total_cost(&start) { polished } else { start }
    }

    /// Rows choose their moves in parallel, a block at a time; the moves are then checked again and made in order.
    /// Returns how many were made, or `None` if it may not go on.
    fn pass(&mut self, scans: bool, goes_on: impl Fn() -> bool) -> Option<usize> {
        let (view, mut moved) = (&self.view, 0);
        for (start, rows) in (0..).step_by(BLOCK).zip(self.rows.chunks_mut(BLOCK)) {
            goes_on().then_some(())?;
            let means = &self.means;
            let parts = rows.par_chunks_mut(PART).enumerate().map(|(part, rows)| (start + part * PART, rows));
            if scans {
                let (frame, probes) = means.probes();
                parts.for_each(|(first, rows)| means.scan(view, first, rows, &frame, &probes));
            } else {
                parts.for_each(|(first, rows)| {
                    vectorized(
                        #[inline(always)]
                        || means.revisit(view, first, rows),
                    )
                });
            }
            let (mut movers, mut count) = ([0; BLOCK], 0);
            for (at, row) in (start as u32..).zip(&*rows) {
                movers[count] = at;
                count += usize::from(row.wish != row.label);
            }
            let movers = &movers[..count];
            vectorized(
                #[inline(always)]
                || {
                    for (place, &at) in movers.iter().enumerate() {
                        prefetch(&view.values, movers.get(place + 2), self.means.dim);
                        moved += usize::from(self.means.try_move(view, at as usize, &mut rows[at as usize - start]));
                    }
                },
            );
        }
        Some(moved)
    }
}

impl View<'_> {
    #[inline(always)]
    fn row(&self, at: usize) -> &[f32] {
        &self.values[at * self.points.dim()..][..self.points.dim()]
    }

    /// The factor by which a row overrates its cost in this pass: a hash, so that threads share no generator.
    #[inline(always)]
    fn restlessness(&self, at: usize) -> f32 {
        let mixed = (at as u32 ^ self.pass.wrapping_mul(0x85EB_CA6B)).wrapping_mul(0x9E37_79B1);
        let unit = ((mixed ^ (mixed >> 15)).wrapping_mul(0x85EB_CA6B) >> 8) as f32 / (1 << 24) as f32;
        1.0 + self.heat * unit * unit
    }
}

impl Means {
    fn probes(&self) -> (Frame, Probes) {
        let origin: Vec<f64> = self.centers[..self.dim].iter().map(|&value| value.into()).collect();
        let mut probes = Probes::default();
        for center in self.centers.chunks(self.dim) {
            probes.push(center.iter().zip(&origin).map(|(&value, origin)| f64::from(value) - origin));
        }
        (Frame::new(&origin, 1.0), probes)
    }

    /// Compares some rows with every center, and renews their short lists.
    fn scan(&self, view: &View, first: usize, rows: &mut [Row], frame: &Frame, probes: &Probes) {
        thread_local!(static MEMORY: std::cell::RefCell<(Panel, Keys<RIVALS>, Vec<Ranked<RIVALS>>)> = Default::default());
        MEMORY.with_borrow_mut(|(panel, keys, ranked)| {
            let chosen: Vec<u32> = (first as u32..).take(rows.len()).collect();
            panel.pack(&Points::derived(Cow::Borrowed(&view.values[..]), self.dim, None), &chosen, frame);
            rank(panel, probes, keys, ranked);
            vectorized(
                #[inline(always)]
                || {
                    for ((at, row), ranked) in (first..).zip(rows).zip(&*ranked) {
                        let mut squared = [0.0; RIVALS];
                        for (place, &(distance, rival)) in ranked.iter().enumerate() {
                            (squared[place], row.rivals[place]) = (distance, rival);
                        }
                        let reach = self.choose(view, at, row, &squared) * (1.0 + CONTENDING * self.spread);
                        row.contenders = squared.iter().filter(|&&squared| squared <= reach).count() as u8;
                    }
                },
            );
        });
    }

    /// Compares the rows that are not resting with their short lists.
    #[inline(always)]
    fn revisit(&self, view: &View, first: usize, rows: &mut [Row]) {
        let (mut awake, mut squared, mut count) = ([Contest::default(); PART], [[0.0; RIVALS]; PART], 0);
        for (at, row) in (first as u32..).zip(rows.iter_mut()) {
            awake[count] = Contest { row: at, rivals: row.rivals, in_full: usize::from(row.contenders) > GROUP };
            count += usize::from((row.rest == 0) & (row.contenders > 1));
            row.rest = row.rest.saturating_sub(1);
        }
        let contests = &awake[..count];
        Contests { rows: &view.values, centers: &self.centers, dim: self.dim, contests, squared: &mut squared }
            .measure();
        for (contest, squared) in contests.iter().zip(&squared) {
            self.choose(view, contest.row as usize, &mut rows[contest.row as usize - first], squared);
        }
    }

    #[inline(always)]
    fn distance(&self, values: &[f32], slot: u32) -> f32 {
        squared_distance_f32(values, &self.centers[slot as usize * self.dim..][..self.dim])
    }

    /// The change in a cluster's cost, for each unit of weight and squared distance, when `weight` joins it.
    #[inline(always)]
    fn factor(&self, slot: u32, weight: f64) -> f32 {
        ((1.0 + weight * self.lightness[slot as usize]) as f32).recip()
    }

    /// Notes the best move of a row, and lets it rest for longer the further that is from paying.
    /// `squared` holds its distances to its rivals, `f32::MAX` where unknown; that to its own center is returned.
    #[inline(always)]
    fn choose(&self, view: &View, at: usize, row: &mut Row, squared: &[f32; RIVALS]) -> f32 {
        const PLACE_BITS: u32 = 7;
        let weight = view.points.weight(at);
        // The bits of numbers that are not negative sort as the numbers do, and taking their least needs no branch.
        let (mut own, mut best) = (f32::MAX.to_bits(), f32::MAX.to_bits());
        for (place, (&squared, &rival)) in (0..).zip(squared.iter().zip(&row.rivals)) {
            let if_own = u32::from(rival == row.label).wrapping_neg();
            own = own.min(squared.abs().to_bits() | !if_own);
            best = best.min((squared * self.factor(rival, weight)).abs().to_bits() & !PLACE_BITS | place | if_own);
        }
        let own = if own < f32::MAX.to_bits() { f32::from_bits(own) } else { self.distance(view.row(at), row.label) };
        let (join, stay) = (f32::from_bits(best), own * self.factor(row.label, -weight) * view.restlessness(at));
        let rival = row.rivals[((best & PLACE_BITS) as usize).min(RIVALS - 1)];
        row.wish = std::hint::select_unpredictable(join < stay, rival, row.label);
        row.rest = ((join / stay - 1.0) * REST / self.spread) as u8;
        own
    }

    #[inline(always)]
    fn try_move(&mut self, view: &View, at: usize, row: &mut Row) -> bool {
        let (values, weight) = (view.row(at), view.points.weight(at));
        let (from, to) = (row.label, std::mem::replace(&mut row.wish, row.label));
        // A row that is nearly all of its cluster would leave a mean made of rounding error.
        let can_leave = (from as usize) < self.fixed
            || (self.counts[from as usize] > 1 && weight < 0.999 * self.masses[from as usize]);
        let stay = self.distance(values, from) * self.factor(from, -weight) * view.restlessness(at);
        if !(can_leave && self.distance(values, to) * self.factor(to, weight) < stay) {
            return false;
        }
        for (slot, weight) in [(from as usize, -weight), (to as usize, weight)] {
            self.masses[slot] += weight;
            if slot >= self.fixed {
                self.lightness[slot] = self.masses[slot].recip();
                let share = (weight * self.lightness[slot]) as f32;
                self.centers[slot * self.dim..][..self.dim]
                    .iter_mut()
                    .zip(values)
                    .for_each(|(center, value)| *center += share * (value - *center));
            }
        }
        self.counts[from as usize] -= 1;
        self.counts[to as usize] += 1;
        (row.label, row.wish) = (to, to);
        true
    }
}
