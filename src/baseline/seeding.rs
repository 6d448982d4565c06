//! The rows from which Lloyd's algorithm starts.

use fastrand::Rng;
use rayon::prelude::*;

use crate::geometry::{Cells, Limit};
use crate::kernel::{Frame, Keys, Panel, Probes, shortlist, squared_distance};
use crate::problem::{Monitor, Points, Stage};

/// `k` different rows, drawn in proportion to their weights.
pub(super) fn random(points: &Points, k: usize, rng: &mut Rng) -> Vec<u32> {
    // The rows whose exponential clocks ring first.
    let mut clocks: Vec<_> =
        (0..points.rows()).map(|row| (-(1.0 - rng.f64()).ln() / points.weight(row), row as u32)).collect();
    clocks.select_nth_unstable_by(k - 1, |a, b| a.0.total_cmp(&b.0));
    clocks[..k].iter().map(|clock| clock.1).collect()
}

/// Rows that lie close together, so that a far candidate can be dismissed for all of them at once.
struct Block<'a> {
    rows: &'a [u32],
    frame: Frame,
    panel: Panel,
    radius: f64,
    /// The squared distance from each row to its nearest center so far.
    nearest: Vec<f64>,
    reach: f64,
    cost: f64,
}

type Scratch = (Probes, Keys<1>);

impl Block<'_> {
    /// The squared distance from each row to a candidate; `None` if it is nearer to none than its center.
    fn distances<'s>(
        &self,
        candidate: &[f64],
        (probes, keys): &'s mut Scratch,
    ) -> Option<impl Iterator<Item = f64> + use<'s>> {
        if squared_distance(candidate, &self.frame.origin).sqrt() > self.radius + self.reach {
            return None;
        }
        probes.clear();
        probes.push(self.frame.local(candidate));
        shortlist(&self.panel, probes, keys);
        let (keys, unit) = (&*keys, self.frame.zoom.powi(-2));
        Some((0..self.rows.len()).map(move |row| f64::from(keys.get(row, 0).0.max(0.0)) * unit))
    }

    fn saving(&self, points: &Points, candidate: &[f64], scratch: &mut Scratch) -> f64 {
        let saved = |(squared, (&row, nearest)): (f64, (&u32, &f64))| {
            points.weight(row as usize) * (nearest - squared).max(0.0)
        };
        self.distances(candidate, scratch)
            .map_or(0.0, |distances| distances.zip(self.rows.iter().zip(&self.nearest)).map(saved).sum())
    }

    fn open(&mut self, points: &Points, center: &[f64], scratch: &mut Scratch) {
        let Some(distances) = self.distances(center, scratch) else { return };
        self.nearest.iter_mut().zip(distances).for_each(|(nearest, squared)| *nearest = nearest.min(squared));
        self.reach = self.nearest.iter().copied().fold(0.0, f64::max).sqrt();
        self.cost =
            self.rows.iter().zip(&self.nearest).map(|(&row, nearest)| points.weight(row as usize) * nearest).sum();
    }
}

/// The index at which a running sum of `shares` passes a random part of their total.
fn draw(shares: impl Iterator<Item = f64> + Clone, rng: &mut Rng) -> usize {
    let mut left = rng.f64() * shares.clone().sum::<f64>();
    let passes = |share: f64| {
        left -= share;
        left < 0.0
    };
    shares.clone().position(passes).unwrap_or(0)
}

/// Greedy k-means++. It returns fewer than `k` rows if no cost is left or the monitor stops it.
pub(super) fn greedy(points: &Points, k: usize, rng: &mut Rng, monitor: &Monitor) -> Vec<u32> {
    const BLOCK_ROWS: usize = 256;
    let cells = Cells::new(points, Limit::count(points.rows().div_ceil(BLOCK_ROWS), 2.0));
    let parts: Vec<_> = (0..cells.len())
        .flat_map(|cell| cells.members(cell).chunks(BLOCK_ROWS).map(move |rows| (cell, rows)))
        .collect();
    let block = |(cell, rows): (usize, _)| {
        let (mean, mut panel) = (cells.means.row(cell), Panel::default());
        let squared_radius =
            <[u32]>::iter(rows).map(|&row| squared_distance(&points.row(row as usize), &mean)).fold(0.0, f64::max);
        let frame = Frame::new(&mean, squared_radius);
        panel.pack(points, rows, &frame);
        Block {
            rows,
            frame,
            panel,
            radius: squared_radius.sqrt(),
            nearest: vec![f64::INFINITY; rows.len()],
            reach: f64::INFINITY,
            cost: 0.0,
        }
    };
    let mut blocks: Vec<Block> = parts.into_par_iter().map(block).collect();
    let mut chosen = random(points, 1, rng);
    while chosen.len() < k && monitor.report(Stage::Start, chosen.len() as f64 / k as f64).is_none() {
        let newest = points.row(chosen[chosen.len() - 1] as usize);
        blocks.par_iter_mut().for_each_init(Scratch::default, |scratch, block| block.open(points, &newest, scratch));
        if blocks.iter().all(|block| block.cost == 0.0) {
            break;
        }
        let candidate = |_| {
            let block = &blocks[draw(blocks.iter().map(|block| block.cost), rng)];
            let row = block.rows[draw(
                block.rows.iter().zip(&block.nearest).map(|(&row, nearest)| points.weight(row as usize) * nearest),
                rng,
            )];
            (row, points.row(row as usize))
        };
        let candidates: Vec<_> = (0..2 + (k as f64).ln() as usize).map(candidate).collect();
        let savings = |scratch: &mut Scratch, block: &Block| {
            candidates.iter().map(|(_, place)| block.saving(points, place, scratch)).collect()
        };
        let savings: Vec<Vec<f64>> = blocks.par_iter().map_init(Scratch::default, savings).collect();
        let totals = candidates
            .iter()
            .enumerate()
            .map(|(at, (row, _))| (savings.iter().map(|block| block[at]).sum::<f64>(), *row));
        chosen.extend(totals.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, row)| row));
    }
    chosen
}
