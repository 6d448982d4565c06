//! The rows from which Lloyd's algorithm starts.

use fastrand::Rng;
use rayon::prelude::*;

use crate::backend::{Block, Cells, Context, MAX_PLACES, Ranking, Resident};
use crate::kmeans::Limit;
use crate::numeric::{position_at_weight, squared_distance};
use crate::rows::{Frame, Rows};

/// The most rows in a block. They lie close together, so that a far candidate can be dismissed for all at once.
const BLOCK_ROWS: usize = 256;

/// `k` different rows, drawn in proportion to their weights.
pub(crate) fn random(rows: &Rows, k: usize, rng: &mut Rng) -> Vec<u32> {
    // Those with the least exponential variates, each at the rate of its weight, are such a draw.
    let mut keys: Vec<_> =
        (0..rows.len()).map(|row| (-(1.0 - rng.f64()).ln() / rows.weight(row), row as u32)).collect();
    keys.select_nth_unstable_by(k - 1, |a, b| a.0.total_cmp(&b.0));
    keys[..k].iter().map(|key| key.1).collect()
}

/// How far the rows of a block are from the centers so far.
struct Coverage<'a> {
    block: &'a Block<'a>,
    weights: Vec<f64>,
    radius: f64,
    /// The squared distance from each row to its nearest center, and the longest such distance.
    nearest: Vec<f64>,
    reach: f64,
    cost: f64,
}

impl Coverage<'_> {
    fn may_gain_from(&self, candidate: &[f64]) -> bool {
        squared_distance(candidate, &self.block.frame.origin).sqrt() <= self.radius + self.reach
    }

    /// Each row with each of the candidates in `list`, and their squared distance.
    fn pairs<'r>(&self, ranking: &'r Ranking, list: &'r [u32]) -> impl Iterator<Item = (usize, u32, f64)> + use<'r> {
        let (rows, unit) = (if list.is_empty() { 0 } else { self.nearest.len() }, self.block.frame.zoom.powi(-2));
        (0..rows).flat_map(move |row| {
            let pair = move |&(squared, at): &(f32, u32)| {
                Some((row, *list.get(at as usize)?, f64::from(squared.max(0.0)) * unit))
            };
            ranking.of_row(row).iter().filter_map(pair)
        })
    }

    fn savings(&self, ranking: &Ranking, list: &[u32]) -> [f64; MAX_PLACES] {
        let mut savings = [0.0; MAX_PLACES];
        self.pairs(ranking, list).for_each(|(row, candidate, squared)| {
            savings[candidate as usize] += self.weights[row] * (self.nearest[row] - squared).max(0.0);
        });
        savings
    }

    fn open(&mut self, ranking: &Ranking, list: &[u32], chosen: u32) {
        if !list.contains(&chosen) {
            return;
        }
        self.pairs(ranking, list).filter(|pair| pair.1 == chosen).for_each(|(row, _, squared)| {
            self.nearest[row] = self.nearest[row].min(squared);
        });
        self.reach = self.nearest.iter().copied().fold(0.0, f64::max).sqrt();
        self.cost = self.costs().sum();
    }

    fn costs(&self) -> impl Iterator<Item = f64> + Clone {
        self.weights.iter().zip(&self.nearest).map(|(weight, nearest)| weight * nearest)
    }
}

/// The index at which a running sum of `shares` passes a random part of their total.
fn draw(shares: impl Iterator<Item = f64> + Clone, rng: &mut Rng) -> usize {
    position_at_weight(shares.clone(), rng.f64() * shares.sum::<f64>()).unwrap_or(0)
}

/// Greedy k-means++. It returns fewer than `k` rows if no cost is left or the monitor stops it.
pub(crate) fn greedy(rows: &Rows, k: usize, rng: &mut Rng, Context { monitor, devices, .. }: Context) -> Vec<u32> {
    let cells = Cells::new(rows, Limit::count(rows.len().div_ceil(BLOCK_ROWS), 2.0), monitor);
    let parts =
        (0..cells.len()).flat_map(|cell| cells.members(cell).chunks(BLOCK_ROWS).map(move |members| (cell, members)));
    let enclose = |(cell, members): (usize, _)| {
        let mean = cells.means.row(cell);
        let squared_radius =
            <[u32]>::iter(members).map(|&row| squared_distance(&rows.row(row as usize), &mean)).fold(0.0, f64::max);
        (Block { members, frame: Frame::new(&mean, squared_radius) }, squared_radius.sqrt())
    };
    let (blocks, radii): (Vec<Block>, Vec<f64>) = parts.collect::<Vec<_>>().into_par_iter().map(enclose).unzip();
    let mut covered: Vec<Coverage> = (blocks.iter().zip(radii))
        .map(|(block, radius)| Coverage {
            block,
            weights: block.members.iter().map(|&row| rows.weight(row as usize)).collect(),
            radius,
            nearest: vec![f64::INFINITY; block.members.len()],
            reach: f64::INFINITY,
            cost: 0.0,
        })
        .collect();
    let (mut resident, mut chosen, mut drawn) =
        (Resident::new(devices, rows, &blocks), Vec::new(), random(rows, 1, rng));
    loop {
        let places = rows.select(&drawn).to_f64();
        let within_reach = |block: &Coverage| {
            (0..)
                .zip(places.chunks(rows.dim()))
                .filter(|(_, place)| block.may_gain_from(place))
                .map(|(at, _)| at)
                .collect()
        };
        let lists: Vec<Vec<u32>> = covered.par_iter().map(within_reach).collect();
        let lists: Vec<&[u32]> = lists.iter().map(Vec::as_slice).collect();
        let rankings = resident.nearest(&Rows::new(places, rows.dim()), &lists, drawn.len());
        let savings: Vec<_> = (&covered, &rankings, &lists)
            .into_par_iter()
            .map(|(block, ranking, list)| block.savings(ranking, list))
            .collect();
        let totals = (0..drawn.len()).map(|at| (savings.iter().map(|block| block[at]).sum::<f64>(), at));
        let best = totals.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(0, |(_, at)| at);
        (&mut covered, &rankings, &lists)
            .into_par_iter()
            .for_each(|(block, ranking, list)| block.open(ranking, list, best as u32));
        chosen.push(drawn[best]);
        let is_done = chosen.len() == k || covered.iter().all(|block| block.cost == 0.0);
        if is_done || monitor.report(chosen.len() as f64 / k as f64).is_some() {
            return chosen;
        }
        let candidate = |_| {
            let block = &covered[draw(covered.iter().map(|block| block.cost), rng)];
            block.block.members[draw(block.costs(), rng)]
        };
        drawn = (0..MAX_PLACES.min(2 + (k as f64).ln() as usize)).map(candidate).collect();
    }
}
