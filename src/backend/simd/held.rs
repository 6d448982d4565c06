//! Nearest centers and sums for blocks of rows.

use std::cell::RefCell;

use rayon::prelude::*;

use super::block::RowBlock;
use super::panel::{PackedCenters, Panel};
use super::shortlist::{Keys, Ranked, rank};
use crate::backend::blocks::{Block, CANDIDATES, MAX_PLACES, Ranking};
use crate::numeric::{fixed_dim, parallel, squared_distance};
use crate::rows::{Frame, Rows};
use crate::runner::Monitor;

/// Rows that one thread packs and ranks at a time.
const STREAMED_ROWS: usize = 64;

/// Fills `entries` with the nearest `places` centers of each row of a panel.
fn rank_panel(panel: &Panel, centers: &PackedCenters, places: usize, entries: &mut [(f32, u32)]) {
    // The kernel keeps its places in registers, so their number is one of a few constants.
    macro_rules! rank_with {
        ($C:expr) => {{
            thread_local!(static MEMORY: RefCell<(Keys<{ $C }>, Vec<Ranked<{ $C }>>)> = RefCell::default());
            MEMORY.with_borrow_mut(|(keys, ranked)| {
                rank(panel, centers, keys, ranked);
                if places == $C {
                    return entries.copy_from_slice(ranked.as_flattened());
                }
                entries.chunks_exact_mut(places).zip(&*ranked).for_each(|(to, from)| to.copy_from_slice(&from[..places]));
            })
        }};
    }
    match places {
        1 => rank_with!(1),
        ..=CANDIDATES => rank_with!(CANDIDATES),
        _ => rank_with!(MAX_PLACES),
    }
}

fn empty_ranking(block: &Block, list: &[u32], places: usize) -> Ranking {
    let places = places.min(list.len());
    Ranking { places, entries: vec![(0.0, 0); block.members.len() * places] }
}

/// Ranks a block a few rows at a time, and keeps none of them.
pub(super) fn rank_streamed(rows: &Rows, block: &Block, centers: &Rows, list: &[u32], places: usize) -> Ranking {
    thread_local!(static PANEL: RefCell<Panel> = RefCell::default());
    thread_local!(static SPARE: RefCell<PackedCenters> = RefCell::default());
    let mut ranking = empty_ranking(block, list, places);
    if list.is_empty() {
        return ranking;
    }
    // Taken, not borrowed: this thread may rank another block while it waits for the others.
    let mut packed = SPARE.take();
    packed.pack(centers, list, &block.frame);
    let parts =
        ranking.entries.par_chunks_mut(STREAMED_ROWS * ranking.places).zip(block.members.par_chunks(STREAMED_ROWS));
    parts.with_min_len(rows.rows_per_task() / (STREAMED_ROWS * list.len())).for_each(|(entries, members)| {
        PANEL.with_borrow_mut(|panel| {
            panel.pack(rows, members, &block.frame);
            rank_panel(panel, &packed, ranking.places, entries);
        });
    });
    SPARE.set(packed);
    ranking
}

/// Totals by cluster, in the units of the rows.
pub(crate) struct Sums {
    /// The weighted offsets of each cluster's rows from its center.
    pub pulls: Vec<f64>,
    pub masses: Vec<f64>,
    /// The weighted squared distances.
    pub costs: Vec<f64>,
    /// The rows whose label differs from the last call's or, at first, from the first candidate.
    pub moved: usize,
}

/// A block with what is known of it as a whole, in its frame.
struct Packed {
    rows: RowBlock,
    radius: f64,
    /// The weighted squared lengths of all its rows.
    squares: f64,
}

pub(crate) struct HeldOnCpu<'a> {
    blocks: &'a [Block<'a>],
    packed: Vec<Packed>,
    dim: usize,
    monitor: &'a Monitor<'a>,
}

impl<'a> HeldOnCpu<'a> {
    pub fn new(rows: &Rows, blocks: &'a [Block<'a>], monitor: &'a Monitor<'a>) -> Self {
        let pack = |block: &Block| {
            let mut packed = RowBlock::default();
            packed.load(rows, std::iter::once(block.members), &block.frame, |weight| weight);
            let (mut longest, mut squares) = (0.0f32, 0.0);
            for (row, weight) in packed.weights.iter().enumerate() {
                let squared = packed.panel.squared_length(row);
                (longest, squares) = (longest.max(squared), squares + weight * f64::from(squared));
            }
            Packed { rows: packed, radius: f64::from(longest).sqrt(), squares }
        };
        Self { blocks, packed: parallel::map(blocks, pack), dim: rows.dim(), monitor }
    }

    pub fn nearest(&mut self, centers: &Rows, lists: &[&[u32]], places: usize) -> Vec<Ranking> {
        let rank = |((Packed { rows, .. }, block), list): ((&mut Packed, &Block), &&[u32])| {
            let mut ranking = empty_ranking(block, list, places);
            if !list.is_empty() {
                rows.centers.pack(centers, list, &block.frame);
                rank_panel(&rows.panel, &rows.centers, ranking.places, &mut ranking.entries);
                self.monitor.meter.count(block.members.len() * list.len() * self.dim);
            }
            ranking
        };
        self.packed.par_iter_mut().zip(self.blocks).zip(lists).map(rank).collect()
    }

    pub fn sums(&mut self, centers: &[f64], lists: &[&[u32]]) -> Sums {
        let dim = self.dim;
        let reassign = |((packed, block), list): ((&mut Packed, &Block), &&[u32])| {
            let frame = &block.frame;
            with_dim!(dim, D => vectorized!(packed.reassign::<D>(frame, centers, list)))
        };
        let counts = self.packed.par_iter_mut().zip(self.blocks).zip(lists).map(reassign);
        let (moved, multiply_adds) = counts.reduce(|| (0, 0), |a, b| (a.0 + b.0, a.1 + b.1));
        self.monitor.meter.count(multiply_adds);
        let k = centers.len() / dim;
        let mut sums = Sums { pulls: vec![0.0; k * dim], masses: vec![0.0; k], costs: vec![0.0; k], moved };
        with_dim!(dim, D => vectorized!(self.total::<D>(centers, lists, &mut sums)));
        sums
    }

    pub fn labels(&self, block: usize) -> &[u8] {
        &self.packed[block].rows.labels[..self.blocks[block].members.len()]
    }

    #[inline(always)]
    fn total<const D: usize>(&self, centers: &[f64], lists: &[&[u32]], sums: &mut Sums) {
        let dim = fixed_dim::<D>(self.dim);
        for ((Packed { rows, squares, .. }, Block { frame, .. }), list) in
            self.packed.iter().zip(self.blocks).zip(lists)
        {
            for (at, &cluster) in list.iter().enumerate().filter(|(at, _)| rows.counts[*at] > 0) {
                let (center, (sum, mass)) = (&centers[cluster as usize * dim..][..dim], rows.sum(at));
                let terms = || frame.local(center).zip(sum);
                let explained: f64 = terms().map(|(center, sum)| center * (2.0 * sum - mass * center)).sum();
                let cost = rows.gained_squares[at] + if at == 0 { *squares } else { 0.0 } - explained;
                let (cluster, unit) = (cluster as usize, frame.zoom.recip());
                for (pull, (center, sum)) in sums.pulls[cluster * dim..][..dim].iter_mut().zip(terms()) {
                    *pull += (sum - mass * center) * unit;
                }
                sums.masses[cluster] += mass;
                sums.costs[cluster] += cost * unit * unit;
            }
        }
    }
}

impl Packed {
    /// Gives each row to its nearest candidate. Returns the rows that moved, and the multiply-adds.
    #[inline(always)]
    fn reassign<const D: usize>(&mut self, frame: &Frame, centers: &[f64], list: &[u32]) -> (usize, usize) {
        let dim = fixed_dim::<D>(frame.origin.len());
        let center = |at: usize| &centers[list[at] as usize * dim..][..dim];
        // A candidate further out than the first by the block's width wins no row. Lists tend to end with those.
        let reach = (squared_distance(center(0), &frame.origin).sqrt() + 2.0 * self.radius / frame.zoom).powi(2);
        let mut count = list.len();
        while count > 1 && squared_distance(center(count - 1), &frame.origin) > reach {
            count -= 1;
        }
        self.rows.gained_squares.resize(list.len(), 0.0);
        self.rows.make_room(list.len());
        self.rows.centers.fill(dim, (0..count).map(|at| frame.local(center(at))));
        (self.rows.reassign(), self.rows.panel.rows * count * dim)
    }
}
