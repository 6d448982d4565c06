//! Hartigan passes over all rows, for k-means in many dimensions.
//!
//! There a row pulls its own center so much that Lloyd's algorithm stops early. Hartigan's rule moves a row whenever
//! that pays once both means have followed. Each row keeps a short list of centers from the last full scan, and only
//! rows close to a move are looked at between scans.

use std::borrow::Cow;

use rayon::prelude::*;

use super::clusters::{Clients, Cluster, centers_of, total_cost};
use crate::kernel::{Frame, Keys, Panel, Probes, rank, squared_distance, squared_distance_f32, vectorized};
use crate::problem::{Monitor, Points, Stage, Values};

const PLACES: usize = 6;
/// Rows that look for a move at once, against the same centers.
const BLOCK: usize = 2048;
const PANEL_ROWS: usize = 128;

#[derive(Clone, Copy)]
struct Row {
    label: u32,
    rivals: [u32; PLACES],
    /// How many of the rivals are close enough to matter.
    contenders: u8,
    /// Passes for which the row can be skipped.
    rest: u8,
    /// The center that it would rather join.
    wish: u32,
}

struct Means {
    centers: Vec<f32>,
    masses: Vec<f64>,
    counts: Vec<u32>,
    fixed: usize,
    dim: usize,
}

pub(super) struct Hartigan<'a> {
    clients: &'a Clients<'a>,
    values: Cow<'a, [f32]>,
    frame: Frame,
    rows: Vec<Row>,
    means: Means,
    /// The usual squared distance from a row to its center, in local units.
    heat: f32,
    sweep: u32,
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
        let mut rows = vec![Row { label: 0, rivals: [0; PLACES], contenders: 0, rest: 0, wish: 0 }; points.rows()];
        for (slot, cluster) in clusters.iter().enumerate() {
            cluster.members.iter().for_each(|&row| rows[row as usize].label = slot as u32);
        }
        let means = Means {
            centers: clusters
                .iter()
                .flat_map(|cluster| frame.local(&cluster.center))
                .map(|value| value as f32)
                .collect(),
            masses: clusters.iter().map(|cluster| cluster.mass).collect(),
            counts: clusters.iter().map(|cluster| cluster.members.len() as u32).collect(),
            fixed: clients.fixed,
            dim,
        };
        Some(Self { clients, values, frame, rows, means, heat: 0.0, sweep: 0 })
    }

    /// Runs up to `scans` full scans with passes between them, and returns the better of the result and the start.
    pub fn run(mut self, start: Vec<Cluster>, scans: usize, passes: usize, monitor: &Monitor) -> Vec<Cluster> {
        'scans: for scan in 0..scans {
            let mut stopped = false;
            for pass in 0..=passes {
                let done = (scan * (passes + 1) + pass) as f64 / (scans * (passes + 1)) as f64;
                self.heat = (crate::knob!("HHEAT", 0.0) * (1.0 - done / 0.8).max(0.0)) as f32;
                let moved = self.pass(pass == 0, &mut || {
                    stopped = monitor.report(Stage::Polish, done).is_some();
                    !stopped
                });
                if crate::knob!("TRACE", 0.0) > 1.0 {
                    eprintln!(
                        "scan {scan} pass {pass} moved {moved} active {} {:?}",
                        self.rows.iter().filter(|r| r.rest == 0).count(),
                        monitor.elapsed()
                    );
                }
                if stopped || (moved == 0 && pass == 0) {
                    break 'scans;
                }
                if moved * 2000 < self.rows.len() {
                    break;
                }
            }
        }
        let labels: Vec<u32> = self.rows.iter().map(|row| row.label).collect();
        let polished = self.clients.labelled(&centers_of(&start), &labels);
        if total_cost(&polished) < total_cost(&start) { polished } else { start }
    }

    /// Rows choose their moves in parallel, a block at a time; the moves are then checked again and made in order.
    fn pass(&mut self, scan: bool, go_on: &mut dyn FnMut() -> bool) -> usize {
        let (points, dim, mut moved) = (self.clients.points, self.clients.dim(), 0);
        let local = Points::derived(Cow::Borrowed(&self.values[..]), dim, None);
        self.sweep += 1;
        let (heat, sweep) = (self.heat, self.sweep);
        for (block, rows) in self.rows.chunks_mut(BLOCK).enumerate() {
            let scanner = scan.then(|| self.means.scanner());
            rows.par_chunks_mut(PANEL_ROWS).enumerate().for_each_init(
                Default::default,
                |(panel, keys, ranked): &mut (Panel, Keys<PLACES>, Vec<_>), (part, rows)| {
                    let first = block * BLOCK + part * PANEL_ROWS;
                    if let Some((frame, probes)) = &scanner {
                        panel.pack(&local, &(first as u32..(first + rows.len()) as u32).collect::<Vec<_>>(), frame);
                        rank(panel, probes, keys, ranked);
                    }
                    vectorized(
                        #[inline(always)]
                        || {
                            for (at, row) in rows.iter_mut().enumerate() {
                                let values = &self.values[(first + at) * dim..][..dim];
                                let weight = points.weight(first + at);
                                let noise = heat * noise(first + at, sweep);
                                if scan {
                                    let listed = &ranked[at][..PLACES.min(self.means.masses.len())];
                                    let own = listed
                                        .iter()
                                        .find(|entry| entry.1 == row.label)
                                        .map_or_else(|| self.means.distance(values, row.label), |entry| entry.0);
                                    self.means.enlist(row, own, listed);
                                    self.means.choose(row, weight, own * (1.0 + noise), listed.iter().copied());
                                } else if row.rest > 0 {
                                    row.rest -= 1;
                                } else {
                                    let rivals = row.rivals;
                                    let mut listed = [(0.0, 0); PLACES];
                                    let mut count = 0;
                                    for &rival in &rivals[..row.contenders.into()] {
                                        if rival != row.label {
                                            listed[count] = (self.means.distance(values, rival), rival);
                                            count += 1;
                                        }
                                    }
                                    self.means.choose(
                                        row,
                                        weight,
                                        self.means.distance(values, row.label) * (1.0 + noise),
                                        listed[..count].iter().copied(),
                                    );
                                }
                            }
                        },
                    );
                },
            );
            vectorized(
                #[inline(always)]
                || {
                    for (at, row) in (block * BLOCK..).zip(rows).filter(|(_, row)| row.wish != row.label) {
                        moved += usize::from(self.means.try_move(
                            row,
                            &self.values[at * dim..][..dim],
                            points.weight(at),
                            heat * noise(at, sweep),
                        ));
                    }
                },
            );
            if block % 8 == 7 && !go_on() {
                break;
            }
        }
        go_on();
        let _ = &self.frame;
        moved
    }
}

#[inline(always)]
fn noise(row: usize, sweep: u32) -> f32 {
    let mixed = (row as u32 ^ sweep.wrapping_mul(0x85EB_CA6B)).wrapping_mul(0x9E37_79B1);
    let mixed = (mixed ^ (mixed >> 15)).wrapping_mul(0x85EB_CA6B);
    let unit = (mixed >> 8) as f32 / (1 << 24) as f32;
    unit * unit
}

impl Means {
    fn scanner(&self) -> (Frame, Probes) {
        let origin: Vec<f64> = self.centers[..self.dim].iter().map(|&value| value.into()).collect();
        let mut probes = Probes::default();
        vectorized(
            #[inline(always)]
            || {
                for center in self.centers.chunks(self.dim) {
                    probes.push(center.iter().zip(&origin).map(|(&value, origin)| f64::from(value) - origin));
                }
            },
        );
        (Frame::new(&origin, 1.0), probes)
    }

    #[inline(always)]
    fn distance(&self, values: &[f32], slot: u32) -> f32 {
        squared_distance_f32(values, &self.centers[slot as usize * self.dim..][..self.dim])
    }

    /// The change in a cluster's cost, for each unit of weight and squared distance, when `weight` joins it.
    #[inline(always)]
    fn factor(&self, slot: u32, weight: f64) -> f32 {
        let mass = self.masses[slot as usize];
        if (slot as usize) < self.fixed { 1.0 } else { (mass / (mass + weight)) as f32 }
    }

    #[inline(always)]
    fn enlist(&self, row: &mut Row, own: f32, listed: &[(f32, u32)]) {
        let reach = own * (1.0 + (crate::knob!("HREACH", 2.0) as f32 / (self.dim as f32).sqrt()));
        row.rivals.iter_mut().zip(listed).for_each(|(rival, entry)| *rival = entry.1);
        row.contenders = listed.iter().filter(|entry| entry.0 <= reach).count() as u8;
    }

    /// Notes the best move of a row, and lets it rest for longer the further that is from paying.
    #[inline(always)]
    fn choose(&self, row: &mut Row, weight: f64, own: f32, rivals: impl Iterator<Item = (f32, u32)>) {
        let stay = own * self.factor(row.label, -weight);
        let mut best = (f32::MAX, row.label);
        for (squared, rival) in rivals.filter(|rival| rival.1 != row.label) {
            let join = squared * self.factor(rival, weight);
            if join < best.0 {
                best = (join, rival);
            }
        }
        row.wish = if best.0 < stay { best.1 } else { row.label };
        row.rest = ((best.0 / stay - 1.0) * (self.dim as f32).sqrt() * crate::knob!("HREST", 4.0) as f32) as u8;
    }

    #[inline(always)]
    fn try_move(&mut self, row: &mut Row, values: &[f32], weight: f64, noise: f32) -> bool {
        let (from, to) = (row.label, std::mem::replace(&mut row.wish, row.label));
        // A row that is nearly all of its cluster would leave a mean made of rounding error.
        let can_leave = (from as usize) < self.fixed
            || (self.counts[from as usize] > 1 && weight < 0.999 * self.masses[from as usize]);
        let pays = self.distance(values, to) * self.factor(to, weight)
            < self.distance(values, from) * self.factor(from, -weight) * (1.0 + noise);
        if !(can_leave && pays) {
            return false;
        }
        for (slot, weight) in [(from as usize, -weight), (to as usize, weight)] {
            self.masses[slot] += weight;
            if slot >= self.fixed {
                let share = (weight / self.masses[slot]) as f32;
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
