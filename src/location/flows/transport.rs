//! The transportation problem: the cheapest way to share rows among centers within their limits.
//!
//! Each center has a price for a unit of demand, and a row takes the center with the least cost plus price. Demand is
//! then moved along shortest paths in the graph of the centers, from one with too much to one with too little, while
//! prices rise just enough to keep every row at its best center. With good prices from an earlier call, few rows move.
//!
//! A last node, the sink, takes from each center a quota between its limits. That makes two-sided limits exact. A row
//! may list only its best centers: it asks for more once prices have risen so far that others could matter.

use std::cmp::Ordering;
use std::collections::{BTreeMap, BinaryHeap};

use super::geometry::Stop;
use super::offers::Offers;
use super::tuning::FLOWS;
use crate::numeric::lesser;
use crate::objective::SizeLimit;

/// The label of a row that is shared among several centers.
const SPLIT: u32 = u32::MAX;
/// Stands for the row of an arc to or from the sink.
const QUOTA: u32 = u32::MAX;
/// Marks a dormant row that is in its lanes already, and waits to look beyond its list.
const LOOKS_BEYOND: u32 = 1 << 31;
/// The share of its cost and price by which a row must gain to leave its center. Ties are common, and must not flip.
const TIE: f64 = 1e-13;

/// An item in a heap from which the lowest key leaves first.
#[derive(Clone, Copy, PartialEq)]
struct Keyed {
    key: f64,
    item: u32,
}

impl Eq for Keyed {}

impl Ord for Keyed {
    #[inline(always)]
    fn cmp(&self, other: &Self) -> Ordering {
        other.key.partial_cmp(&self.key).unwrap_or(Ordering::Equal)
    }
}

impl PartialOrd for Keyed {
    #[inline(always)]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// The rows of one center that could go to another, by the cost of that for a unit. Some may have left since.
struct Lane {
    to: u32,
    rows: BinaryHeap<Keyed>,
    /// The lowest key among them, which rules out most lanes with no look at their rows.
    least: f64,
}

#[derive(Default)]
struct Node {
    /// The demand here beyond the quota. At the sink, the quotas beyond all demand.
    excess: i128,
    quota: i64,
    price: f64,
    lanes: Vec<Lane>,
    /// Rows, by the price here below which they cannot want to leave by any but their lanes. Most never wake.
    dormant: BinaryHeap<Keyed>,
    /// In the present search: the distance, and the node and row by which it was reached.
    distance: f64,
    via: (u32, u32),
    is_settled: bool,
}

/// A row that ended up shared, with its centers from the largest part down.
pub(super) struct SplitRow {
    pub row: usize,
    pub centers: Vec<u32>,
}

/// The means for rows to look beyond their lists.
#[derive(Clone, Copy)]
pub(super) struct Measure<'a> {
    /// Fills in a row's costs at all centers.
    pub costs: &'a dyn Fn(usize, &mut [f64]),
    /// One row in `spacing` does. The result is optimal only if all do, but a few find the arcs that the lists lack.
    pub spacing: u32,
}

pub(super) struct Transport<'a> {
    pub offers: &'a mut Offers,
    /// With none, only the listed offers count.
    pub measure: Option<Measure<'a>>,
    pub demands: &'a [i64],
    pub limits: &'a [SizeLimit],
    pub must_stop: Stop<'a>,
}

struct Flow<'a> {
    problem: Transport<'a>,
    /// Whether the work must stop, or the lists have no room for an offer that is needed.
    is_cut_short: bool,
    labels: &'a mut [u32],
    /// The units of each split row at each center.
    parts: BTreeMap<(u32, u32), i64>,
    nodes: Vec<Node>,
    /// Items are nodes to settle or, counting on from those, nodes at which to wake a row.
    queue: BinaryHeap<Keyed>,
    reached: Vec<u32>,
    /// Working memory.
    arcs: Vec<(u32, f64)>,
    /// The nearest node so far that lacks demand, and its distance. Nothing further off matters.
    target: Option<usize>,
    horizon: f64,
}

impl<'a> Transport<'a> {
    /// Assigns the rows at the least cost, starting from `prices` and, in a tie, from `labels`, and updates both.
    ///
    /// Rows of one unit are never split. Others may be, and are labelled by their largest part. Where there is no
    /// assignment within the limits, some limit stays broken. `None` if it had to stop or the lists ran out of room:
    /// the prices are then better than they were, and new lists will get further.
    pub fn solve(mut self, prices: &mut [f64], labels: &'a mut [u32]) -> Option<Vec<SplitRow>> {
        let Self { demands, limits, must_stop, .. } = self;
        // If the limits cannot hold the demand, every row would come to list every center.
        self.measure = self.measure.filter(|_| SizeLimit::can_hold(limits.iter().copied(), demands.iter().sum()));
        let (parts, nodes, queue, reached, arcs, target, is_cut_short) = Default::default();
        let mut flow =
            Flow { problem: self, is_cut_short, labels, parts, nodes, queue, reached, arcs, target, horizon: 0.0 };
        flow.start(prices);
        // Equal demands take at most a path for each unit. Split rows could leave ever smaller parts to move.
        let (mut paths, most) = (0usize, FLOWS.most_paths_per_row * (demands.len() + limits.len()));
        for source in 0..flow.nodes.len() {
            while flow.nodes[source].excess > 0 && !flow.is_cut_short && (paths < most || flow.parts.is_empty()) {
                let Some(target) = flow.search(source) else { break };
                flow.augment(source, target);
                paths += 1;
                flow.is_cut_short |= paths.is_multiple_of(FLOWS.polled_paths) && must_stop();
            }
        }
        let is_whole = !flow.is_cut_short;
        Some(flow.finish(prices)).filter(|_| is_whole)
    }
}

impl Flow<'_> {
    fn sink(&self) -> usize {
        self.problem.limits.len()
    }

    /// Gives each row its best center, and each center the quota that suits its price.
    fn start(&mut self, prices: &[f64]) {
        let usual = self.labels.len() / prices.len() * 5 / 4;
        let (mut loads, mut dormant) =
            (vec![0; prices.len()], Vec::from_iter(prices.iter().map(|_| Vec::with_capacity(usual))));
        for (row, (label, &units)) in self.labels.iter_mut().zip(self.problem.demands).enumerate() {
            let (demand, mut best, mut first, mut second) = (units as f64, *label, f64::INFINITY, f64::INFINITY);
            for (center, cost) in self.problem.offers.of_row(row) {
                let value = cost + demand * prices[center as usize];
                second = if value < second { value } else { second };
                (best, first, second) = if value < first { (center, value, first) } else { (best, first, second) };
            }
            let mut paid = self.problem.offers.cost(row, *label);
            let price = demand * prices[*label as usize];
            if best != *label && (paid == f64::INFINITY || paid + price - first > TIE * (paid + price.abs())) {
                (*label, paid) = (best, self.problem.offers.cost(row, best));
            }
            loads[*label as usize] += units;
            if units > 0 && second < f64::INFINITY {
                let other = if *label == best { second } else { first };
                dormant[*label as usize].push(Keyed { key: (other - paid) / demand, item: row as u32 });
            }
        }
        let mut sink = Node::default();
        for (((&price, limit), load), dormant) in prices.iter().zip(self.problem.limits).zip(loads).zip(dormant) {
            let binding = if price > 0.0 { limit.most } else { limit.least };
            let wanted = if price == 0.0 { load } else { binding };
            let quota = wanted.max(limit.least).min(limit.most);
            let excess = i128::from(load - quota);
            sink.excess -= excess;
            self.nodes.push(Node { excess, quota, price, dormant: dormant.into(), ..Node::default() });
        }
        self.nodes.push(sink);
        self.nodes.iter_mut().for_each(|node| node.distance = f64::INFINITY);
    }

    /// The units of a row at a center.
    #[inline(always)]
    fn held(&self, row: u32, center: usize) -> i64 {
        match self.labels[row as usize] {
            label if label as usize == center => self.problem.demands[row as usize],
            SPLIT => self.parts.get(&(row, center as u32)).copied().unwrap_or(0),
            _ => 0,
        }
    }

    /// Puts a row in the lanes that leave one of its centers, and lets it sleep until it must look beyond them.
    #[inline(always)]
    fn enlist(&mut self, row: u32, from: usize) {
        let Transport { offers, measure, demands, .. } = &self.problem;
        let (paid, demand) = (offers.cost(row as usize, from as u32), demands[row as usize] as f64);
        let Node { lanes, dormant, .. } = &mut self.nodes[from];
        for (to, cost) in offers.of_row(row as usize).filter(|&(to, cost)| to as usize != from && cost < f64::INFINITY)
        {
            let at = lanes.iter().position(|lane| lane.to == to).unwrap_or_else(|| {
                lanes.push(Lane { to, rows: BinaryHeap::new(), least: f64::INFINITY });
                lanes.len() - 1
            });
            let (lane, key) = (&mut lanes[at], (cost - paid) / demand);
            lane.rows.push(Keyed { key, item: row });
            lane.least = lesser(key, lane.least);
        }
        let beyond = offers.beyond(row as usize);
        // Rows often come in a pattern, which their numbers must not pass on.
        let looks = |measure: Measure| (row.wrapping_mul(0x9e37_79b9) >> 16).is_multiple_of(measure.spacing);
        if beyond < f64::INFINITY && measure.is_some_and(looks) {
            dormant.push(Keyed { key: (beyond - paid) / demand, item: row | LOOKS_BEYOND });
        }
    }

    /// Wakes the next dormant row of a settled node, and follows its arcs.
    fn wake(&mut self, at: usize) {
        let Some(Keyed { key, item }) = self.nodes[at].dormant.pop() else { return };
        let row = item & !LOOKS_BEYOND;
        let (paid, demand) =
            (self.problem.offers.cost(row as usize, at as u32), self.problem.demands[row as usize] as f64);
        if self.held(row, at) > 0 {
            // The list may have grown since, for a part of the row at another center.
            let has_run_out = item != row && (self.problem.offers.beyond(row as usize) - paid) / demand <= key;
            if let Some(measure) = self.problem.measure.filter(|_| has_run_out) {
                let (mut costs, charge) = (vec![0.0; self.sink()], |center: usize| demand * self.nodes[center].price);
                self.is_cut_short = self.is_cut_short || (self.problem.must_stop)() || {
                    (measure.costs)(row as usize, &mut costs);
                    !self.problem.offers.lengthen(row as usize, &costs, charge)
                };
                if self.is_cut_short {
                    return;
                }
            }
            self.enlist(row, at);
            let mut arcs = std::mem::take(&mut self.arcs);
            arcs.extend(self.problem.offers.of_row(row as usize));
            arcs.drain(..).for_each(|(to, cost)| self.relax(at, to as usize, (cost - paid) / demand, row));
            self.arcs = arcs;
        }
        self.set_alarm(at);
    }

    /// Follows an arc from a settled node, at a cost before prices.
    #[inline(always)]
    fn relax(&mut self, from: usize, to: usize, cost: f64, row: u32) {
        let reduced = cost + self.nodes[to].price - self.nodes[from].price;
        let distance = self.nodes[from].distance + if reduced > 0.0 { reduced } else { 0.0 };
        // A split row that came here can go on as cheaply from where it came, and its part here is no limit to that.
        let is_detour = row != QUOTA && self.nodes[from].via.1 == row;
        let node = &mut self.nodes[to];
        if distance < node.distance && distance < self.horizon && !node.is_settled && !is_detour {
            if node.distance == f64::INFINITY {
                self.reached.push(to as u32);
            }
            (node.distance, node.via) = (distance, (from as u32, row));
            if node.excess < 0 {
                (self.horizon, self.target) = (distance, Some(to));
            } else {
                self.queue.push(Keyed { key: distance, item: to as u32 });
            }
        }
    }

    /// Notes the distance at which the next dormant row of a settled node may matter.
    fn set_alarm(&mut self, at: usize) {
        let Node { ref dormant, distance, price, .. } = self.nodes[at];
        let key = dormant.peek().map_or(f64::INFINITY, |next| distance + (next.key - price).max(0.0));
        if key < self.horizon {
            self.queue.push(Keyed { key, item: (self.nodes.len() + at) as u32 });
        }
    }

    fn leave(&mut self, at: usize) {
        if at == self.sink() {
            for center in 0..self.problem.limits.len() {
                if self.nodes[center].quota > self.problem.limits[center].least {
                    self.relax(at, center, 0.0, QUOTA);
                }
            }
            return;
        }
        if self.nodes[at].quota < self.problem.limits[at].most {
            self.relax(at, self.sink(), 0.0, QUOTA);
        }
        let (mut lanes, start) =
            (std::mem::take(&mut self.nodes[at].lanes), self.nodes[at].distance - self.nodes[at].price);
        for lane in &mut lanes {
            let next = &self.nodes[lane.to as usize];
            if start + lane.least + next.price >= lesser(next.distance, self.horizon) {
                continue;
            }
            while lane.rows.peek().is_some_and(|first| self.held(first.item, at) == 0) {
                lane.rows.pop();
            }
            let first = lane.rows.peek().copied().unwrap_or(Keyed { key: f64::INFINITY, item: 0 });
            lane.least = first.key;
            self.relax(at, lane.to as usize, first.key, first.item);
        }
        self.nodes[at].lanes = lanes;
        self.set_alarm(at);
    }

    /// Finds the nearest node that lacks demand, and raises the prices so that the path there has no reduced cost.
    fn search(&mut self, source: usize) -> Option<usize> {
        self.queue.clear();
        self.queue.push(Keyed { key: 0.0, item: source as u32 });
        self.reached.push(source as u32);
        (self.nodes[source].distance, self.nodes[source].via.1) = (0.0, QUOTA);
        self.horizon = f64::INFINITY;
        while let Some(Keyed { item, .. }) = self.queue.pop().filter(|next| next.key < self.horizon) {
            if let Some(at) = (item as usize).checked_sub(self.nodes.len()) {
                self.wake(at);
            } else if !std::mem::replace(&mut self.nodes[item as usize].is_settled, true) {
                self.leave(item as usize);
            }
        }
        let length = if self.target.is_some() { self.horizon } else { 0.0 };
        for at in self.reached.drain(..) {
            let node = &mut self.nodes[at as usize];
            node.price += (length - node.distance).max(0.0);
            (node.distance, node.is_settled) = (f64::INFINITY, false);
        }
        self.target.take()
    }

    /// Moves as much demand as the path to `target` can carry.
    fn augment(&mut self, source: usize, target: usize) {
        let (mut amount, mut to) = (self.nodes[source].excess.min(-self.nodes[target].excess), target);
        while to != source {
            let (from, row) = (self.nodes[to].via.0 as usize, self.nodes[to].via.1);
            let room = match row {
                QUOTA if to == self.sink() => self.problem.limits[from].most - self.nodes[from].quota,
                QUOTA => self.nodes[to].quota - self.problem.limits[to].least,
                _ => self.held(row, from),
            };
            (amount, to) = (amount.min(room.into()), from);
        }
        self.nodes[source].excess -= amount;
        self.nodes[target].excess += amount;
        to = target;
        while to != source {
            let (from, row) = (self.nodes[to].via.0 as usize, self.nodes[to].via.1);
            match row {
                QUOTA if to == self.sink() => self.nodes[from].quota += amount as i64,
                QUOTA => self.nodes[to].quota -= amount as i64,
                _ => self.carry(row, from, to, amount as i64),
            }
            to = from;
        }
    }

    fn carry(&mut self, row: u32, from: usize, to: usize, amount: i64) {
        let (left, there) = (self.held(row, from) - amount, self.held(row, to) + amount);
        if there == self.problem.demands[row as usize] {
            self.labels[row as usize] = to as u32;
            [from, to].into_iter().for_each(|center| _ = self.parts.remove(&(row, center as u32)));
        } else {
            self.labels[row as usize] = SPLIT;
            self.parts.extend([((row, from as u32), left), ((row, to as u32), there)]);
        }
        if there == amount {
            self.enlist(row, to);
        }
    }

    /// Gives the prices as differences from the sink's, which are exactly 0 where a limit does not bind.
    fn finish(self, prices: &mut [f64]) -> Vec<SplitRow> {
        // Where no quota can change, the sink says nothing of the level, and a high one would only cost digits.
        let is_rigid = self.problem.limits.iter().all(|limit| limit.least == limit.most);
        let level = self.nodes[if is_rigid { 0 } else { self.sink() }].price;
        // Prices mean nothing where there is no assignment.
        let is_solved = self.is_cut_short || self.nodes.iter().all(|node| node.excess == 0);
        for ((price, node), limit) in prices.iter_mut().zip(&self.nodes).zip(self.problem.limits) {
            let highest = if is_solved && node.quota == limit.most { f64::INFINITY } else { 0.0 };
            let lowest = if is_solved && node.quota == limit.least { f64::NEG_INFINITY } else { 0.0 };
            *price = (node.price - level).clamp(lowest, highest);
        }
        let mut parts: Vec<_> = self.parts.into_iter().filter(|&(_, units)| units > 0).collect();
        parts.sort_by_key(|&((row, _), units)| (row, -units));
        let split = |parts: &[((u32, u32), i64)]| {
            let (row, centers) = (parts[0].0.0 as usize, Vec::from_iter(parts.iter().map(|part| part.0.1)));
            self.labels[row] = centers[0];
            SplitRow { row, centers }
        };
        parts.chunk_by(|a, b| a.0.0 == b.0.0).map(split).collect()
    }
}
