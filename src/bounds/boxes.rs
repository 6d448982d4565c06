//! All of space, as the bound sees it: boxes that are cut finer where a center could earn much.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::columns::{Column, PAIR_BYTES};
use super::places::{Places, Round, SHORT_OF_MEMORY};
use super::tuning::BOUNDS;
use crate::objective::Loss;
use crate::rows::Rows;
use crate::runner::Monitor;

/// The number of boxes that a proof needs grows exponentially with the columns.
pub(crate) const MAX_BOX_COLUMNS: usize = 4;
const MAX_DEPTH: usize = 400;
/// The most tolerances that are tried for one pass over the boxes.
const MOST_TRIES: usize = 12;

type Spot = [f64; MAX_BOX_COLUMNS];

struct Client {
    spot: Spot,
    weight: f64,
    price: f64,
    /// The squared distance within which it takes part.
    reach: f64,
}

/// A box, with the clients that reach into it.
#[derive(Clone)]
struct Cell {
    low: Spot,
    high: Spot,
    clients: Vec<u32>,
    depth: usize,
}

/// The surplus of a center at a box's middle, and a limit on what any center in the box can matter.
struct Rating {
    middle: f64,
    upper: f64,
}

pub(crate) struct Boxes<'a> {
    rows: &'a Rows<'a>,
    loss: Loss,
    monitor: &'a Monitor<'a>,
    max_pairs: usize,
    /// The most boxes in a pass that values prices.
    max_boxes: usize,
    /// The finest tolerance that the pairs allowed so far.
    floor: f64,
    short_of_memory: bool,
}

/// Unlike `f64::max`, this is one instruction.
fn positive(value: f64) -> f64 {
    if value > 0.0 { value } else { 0.0 }
}

fn squared_length(offset: impl Fn(usize) -> f64) -> f64 {
    let squares: Spot = std::array::from_fn(|axis| offset(axis) * offset(axis));
    (squares[0] + squares[1]) + (squares[2] + squares[3])
}

impl Cell {
    fn middle(&self) -> Spot {
        std::array::from_fn(|axis| self.low[axis].midpoint(self.high[axis]))
    }

    fn squared_gap(&self, spot: &Spot) -> f64 {
        squared_length(|axis| positive(self.low[axis] - spot[axis]) + positive(spot[axis] - self.high[axis]))
    }

    /// The two halves across the widest axis, unless `f64` cannot cut it.
    fn halves(&self, clients: &[Client]) -> Option<[Self; 2]> {
        let (middle, width) = (self.middle(), |axis: usize| self.high[axis] - self.low[axis]);
        let axis = (1..MAX_BOX_COLUMNS).fold(0, |best, axis| if width(axis) > width(best) { axis } else { best });
        let half = |upper: bool| {
            let mut half = Self { clients: Vec::new(), depth: self.depth + 1, ..*self };
            *(if upper { &mut half.low[axis] } else { &mut half.high[axis] }) = middle[axis];
            let (mut kept, mut count) = (self.clients.clone(), 0);
            for &at in &self.clients {
                kept[count] = at;
                count += usize::from(half.squared_gap(&clients[at as usize].spot) <= clients[at as usize].reach);
            }
            kept.truncate(count);
            Self { clients: kept, ..half }
        };
        (self.low[axis] < middle[axis] && middle[axis] < self.high[axis] && self.depth < MAX_DEPTH)
            .then(|| [half(false), half(true)])
    }
}

impl<'a> Boxes<'a> {
    /// It keeps the `wanted` number of client-box pairs, or as many as `memory` allows. `loss` is flat.
    pub fn new(rows: &'a Rows<'a>, loss: Loss, wanted: usize, memory: usize, monitor: &'a Monitor<'a>) -> Self {
        let max_pairs = wanted.min(memory / (PAIR_BYTES / 2));
        Self {
            rows,
            loss,
            monitor,
            max_pairs,
            max_boxes: wanted / BOUNDS.pairs_per_box,
            floor: 0.0,
            short_of_memory: max_pairs < wanted,
        }
    }

    /// The clients, each reaching as far as its limit pays, and the box around them all.
    fn root(&self, prices: &[f64], limits: &[f64]) -> (Vec<Client>, Cell) {
        let client = |row: usize| {
            let (mut spot, weight) = (Spot::default(), self.rows.weight(row));
            self.rows.read(row, &mut spot[..self.rows.dim()]);
            Client { spot, weight, price: prices[row], reach: self.loss.reach(limits[row] / weight).powi(2) }
        };
        let clients: Vec<Client> = (0..prices.len()).map(client).collect();
        let edge = |pick: fn(f64, f64) -> f64| {
            std::array::from_fn(|axis| clients.iter().map(|client| client.spot[axis]).fold(f64::NAN, pick))
        };
        let cell =
            Cell { low: edge(f64::min), high: edge(f64::max), clients: (0..prices.len() as u32).collect(), depth: 0 };
        (clients, cell)
    }

    fn rate(&self, cell: &Cell, clients: &[Client]) -> Rating {
        let (middle, dim, power) = (cell.middle(), self.rows.dim(), self.loss.power());
        let half: Spot =
            std::array::from_fn(|axis| (cell.high[axis] - middle[axis]).max(middle[axis] - cell.low[axis]));
        let squared_radius = squared_length(|axis| half[axis]);
        let (mut at_middle, mut at_edge, mut corners) = (0.0, 0.0, [0.0; 1 << MAX_BOX_COLUMNS]);
        self.monitor.meter.count(2 * cell.clients.len() * dim);
        for client in cell.clients.iter().map(|&at| &clients[at as usize]) {
            let squared = squared_length(|axis| client.spot[axis] - middle[axis]);
            let cost = client.weight * self.loss.of_squared(squared);
            at_middle += positive(client.price - cost);
            at_edge += positive(client.price - client.weight * self.loss.of_squared(cell.squared_gap(&client.spot)));
            // Shaving the cost covers rounding where it nearly cancels against the allowance for the box's size.
            let excess = client.price - cost * (1.0 - 1e-14 * power);
            if self.loss.is_squared() {
                corners[0] += positive(excess + client.weight * squared_radius);
                continue;
            }
            // A convex cost lies above its tangent plane, and the surplus under that plane is highest at a corner.
            let spring = if squared > 0.0 { power * cost / squared } else { 0.0 };
            let tilts: Spot = std::array::from_fn(|axis| spring * (client.spot[axis] - middle[axis]) * half[axis]);
            for (corner, sum) in corners[..1 << dim].iter_mut().enumerate() {
                let tilt = |axis: usize| if corner >> axis & 1 == 1 { tilts[axis] } else { -tilts[axis] };
                *sum += positive(excess + (0..dim).map(tilt).sum::<f64>());
            }
        }
        let at_corner = corners.into_iter().fold(0.0, f64::max);
        Rating {
            middle: at_middle,
            upper: if at_middle.is_finite() && at_corner < at_edge && power <= 32.0 { at_corner } else { at_edge },
        }
    }

    /// Cuts each box that `is_coarse`, and merges what `leaf` makes of the rest. `None` if `leaf` declines.
    fn walk<T: Send>(
        &self,
        cell: Cell,
        clients: &[Client],
        is_coarse: &(impl Fn(&Cell, &Rating) -> bool + Sync),
        leaf: &(impl Fn(Cell, Rating) -> Option<T> + Sync),
        merge: fn(T, T) -> T,
    ) -> Option<T> {
        let rating = self.rate(&cell, clients);
        let Some([lower, upper]) = is_coarse(&cell, &rating).then(|| cell.halves(clients)).flatten() else {
            return leaf(cell, rating);
        };
        drop(cell);
        let walk = |half: Cell| self.walk(half, clients, is_coarse, leaf, merge);
        let (lower, upper) = rayon::join(|| walk(lower), || walk(upper));
        Some(merge(lower?, upper?))
    }

    /// A column for each box; `None` if that takes too many pairs.
    fn columns(&self, round: &Round, tolerance: f64) -> Option<Vec<Column<Spot>>> {
        let ((clients, root), pairs) = (self.root(round.prices, round.caps), AtomicUsize::new(0));
        let is_coarse = |cell: &Cell, &Rating { middle, upper }: &Rating| {
            let in_budget = pairs.load(Relaxed) <= self.max_pairs && !self.must_stop(cell);
            in_budget && upper - middle > tolerance && upper + (upper - middle) > round.level
        };
        let leaf = |cell: Cell, rating: Rating| {
            let (middle, bonus) = (cell.middle(), ((rating.upper - rating.middle) / round.unit) as f32);
            let mut column = Column { place: middle, clients: Vec::new(), costs: Vec::new(), bonus };
            for &at in &cell.clients {
                let client = &clients[at as usize];
                let squared = squared_length(|axis| client.spot[axis] - middle[axis]);
                if squared <= client.reach {
                    column.clients.push(at);
                    column.costs.push((client.weight * self.loss.of_squared(squared) / round.unit) as f32);
                }
            }
            // A column's own fields weigh about as much as eight pairs.
            let size = column.clients.len() + 8;
            (pairs.fetch_add(size, Relaxed) + size <= self.max_pairs).then(|| vec![column])
        };
        let merge = |mut all: Vec<_>, more| {
            all.extend(more);
            all
        };
        self.walk(root, &clients, &is_coarse, &leaf, merge)
    }

    /// Asks the monitor at a few levels only, as deep boxes are many and quick.
    fn must_stop(&self, cell: &Cell) -> bool {
        cell.depth.is_multiple_of(6) && self.monitor.must_stop()
    }
}

impl Places for Boxes<'_> {
    type Place = Spot;

    fn generate_columns(&mut self, round: &mut Round) -> Option<Vec<Column<Spot>>> {
        for _ in 0..MOST_TRIES {
            let tolerance = round.tolerance.max(self.floor);
            if let Some(columns) = self.columns(round, tolerance) {
                self.floor *= BOUNDS.box_refining;
                return Some(columns);
            }
            if self.short_of_memory {
                self.monitor.note(SHORT_OF_MEMORY);
            }
            self.floor = BOUNDS.box_coarsening * tolerance;
        }
        None
    }

    fn surplus(&self, prices: &[f64], count: usize, opening_cost: f64, tolerance: f64) -> (f64, f64) {
        let (clients, root) = self.root(prices, prices);
        // Each pass cuts only the boxes that could beat the best center of the pass before.
        let (mut found, mut highest) = (0.0, f64::INFINITY);
        let (coarsest, finest) = (
            self.floor.max(BOUNDS.box_tolerance_range * tolerance),
            tolerance.max(self.floor / BOUNDS.box_tolerance_range),
        );
        let rate = |tolerance: f64, found: f64| {
            let boxes = AtomicUsize::new(0);
            let is_coarse = |cell: &Cell, rating: &Rating| {
                let in_budget = boxes.load(Relaxed) <= self.max_boxes;
                in_budget && rating.upper > rating.middle.max(found) + tolerance && !self.must_stop(cell)
            };
            let leaf = |_, rating| (boxes.fetch_add(1, Relaxed) < self.max_boxes).then_some(rating);
            let highest_of =
                |a: Rating, b: Rating| Rating { middle: a.middle.max(b.middle), upper: a.upper.max(b.upper) };
            self.walk(root.clone(), &clients, &is_coarse, &leaf, highest_of)
        };
        // The first pass knows of no center to beat, so it may have to be far coarser.
        let mut coarser =
            std::iter::successors(Some(8.0 * coarsest), |tolerance| Some(8.0 * tolerance)).take(MOST_TRIES);
        let mut best = coarser.find_map(|tolerance| Some((tolerance, rate(tolerance, found)?)));
        while let Some((tolerance, Rating { middle, upper })) = best {
            (found, highest) = (middle.max(found), upper.min(highest));
            let finer = (tolerance > finest).then_some((tolerance / 8.0).max(finest));
            best = finer.and_then(|tolerance| Some((tolerance, rate(tolerance, found)?)));
        }
        (count as f64 * (highest - opening_cost).max(0.0), highest)
    }

    fn rounding_steps(&self) -> f64 {
        16.0
    }
}
