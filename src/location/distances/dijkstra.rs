//! Shortest paths from many sources, in memory that can be used again at the cost of the part visited.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::ops::ControlFlow;

use crate::problem::Adjacency;

/// Entries hold the bits of a distance, a tag and a vertex, and leave in the order of the first two.
#[derive(Default)]
struct Queue {
    /// Entries that came in order, as all do where the edges have one length.
    line: VecDeque<u128>,
    heap: BinaryHeap<Reverse<u128>>,
}

impl Queue {
    #[inline]
    fn push(&mut self, entry: u128) {
        if self.line.back().is_none_or(|&last| last >> 32 <= entry >> 32) {
            self.line.push_back(entry);
        } else {
            self.heap.push(Reverse(entry));
        }
    }

    #[inline]
    fn pop(&mut self) -> Option<u128> {
        match (self.line.front(), self.heap.peek()) {
            (Some(first), lowest) if lowest.is_none_or(|lowest| *first < lowest.0) => self.line.pop_front(),
            _ => self.heap.pop().map(|lowest| lowest.0),
        }
    }
}

/// Each vertex's nearest source. Of two equally near, the one with the lower tag wins.
pub(crate) struct Forest {
    pub distances: Vec<f64>,
    /// `u32::MAX` where no source is in reach.
    pub tags: Vec<u32>,
    queue: Queue,
    touched: Vec<u32>,
}

impl Forest {
    pub fn new(vertices: usize) -> Self {
        Self {
            distances: vec![f64::INFINITY; vertices],
            tags: vec![u32::MAX; vertices],
            queue: Queue::default(),
            touched: Vec::new(),
        }
    }

    /// The forest around `sources`, each tagged by its position.
    pub fn around(arcs: &Adjacency, sources: &[u32]) -> Self {
        let mut forest = Self::new(arcs.vertices());
        forest.add_sources(arcs, sources, 0);
        forest
    }

    /// Lets more sources take the vertices to which they are nearer.
    pub(super) fn add_sources(&mut self, arcs: &Adjacency, sources: &[u32], first_tag: u32) {
        sources.iter().zip(first_tag..).for_each(|(&source, tag)| self.offer(source, 0.0, tag));
        self.run(arcs, |_, _| true, |_, _| ControlFlow::Continue(()));
    }

    /// The vertices nearest to each of the sources.
    pub(super) fn cells(&self, sources: usize) -> Vec<Vec<u32>> {
        let mut cells = vec![Vec::new(); sources];
        let reached = (0..).zip(&self.tags).filter(|(_, tag)| **tag != u32::MAX);
        reached.for_each(|(vertex, &tag)| cells[tag as usize].push(vertex));
        cells
    }

    pub(super) fn clear(&mut self) {
        for vertex in self.touched.drain(..) {
            (self.distances[vertex as usize], self.tags[vertex as usize]) = (f64::INFINITY, u32::MAX);
        }
        self.queue.heap.clear();
        self.queue.line.clear();
    }

    #[inline]
    pub(super) fn offer(&mut self, vertex: u32, distance: f64, tag: u32) {
        let at = vertex as usize;
        if distance < self.distances[at] || (distance == self.distances[at] && tag < self.tags[at]) {
            if self.tags[at] == u32::MAX {
                self.touched.push(vertex);
            }
            (self.distances[at], self.tags[at]) = (distance, tag);
            self.queue.push(u128::from(distance.to_bits()) << 64 | u128::from(tag) << 32 | u128::from(vertex));
        }
    }

    /// Spreads from what was offered, into each vertex that `admits` at that distance, and visits them nearest first.
    #[inline]
    pub(super) fn run(
        &mut self,
        arcs: &Adjacency,
        admits: impl Fn(u32, f64) -> bool,
        mut visit: impl FnMut(u32, f64) -> ControlFlow<()>,
    ) {
        while let Some(entry) = self.queue.pop() {
            let (distance, tag, vertex) = (f64::from_bits((entry >> 64) as u64), (entry >> 32) as u32, entry as u32);
            if distance != self.distances[vertex as usize] || tag != self.tags[vertex as usize] {
                continue;
            }
            if visit(vertex, distance).is_break() {
                return;
            }
            for (next, length) in arcs.from(vertex) {
                if distance + length <= self.distances[next as usize] && admits(next, distance + length) {
                    self.offer(next, distance + length, tag);
                }
            }
        }
    }
}
