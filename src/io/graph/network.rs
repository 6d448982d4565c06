//! What every reader of graphs produces.

use rayon::slice::ParallelSliceMut;

use crate::io::Notes;
use crate::io::error::counted;
use crate::io::names::Names;
use crate::problem::{self, Graph};

/// Its two ends and its length.
pub(super) type Edge = (u32, u32, f64);

#[derive(Default)]
pub(super) struct Network {
    pub names: Names,
    /// Those that go both ways.
    pub edges: Vec<Edge>,
    /// Those that go one way.
    pub arcs: Vec<Edge>,
    pub coordinates: Vec<[f64; 2]>,
    /// The encoding that the file was guessed to have, if it is not Unicode.
    pub code_page: Option<&'static str>,
}

impl Network {
    /// Leaves either only edges or only arcs.
    pub fn settle_direction(&mut self, directed: bool, notes: &mut Notes) {
        if self.arcs.is_empty() {
            if directed {
                notes.push("every edge in it goes both ways, so --directed changes nothing".into());
            }
        } else if directed {
            self.arcs.extend(self.edges.drain(..).flat_map(|(u, v, length)| [(u, v, length), (v, u, length)]));
        } else {
            self.make_two_way(notes);
        }
    }

    /// Joins the arcs between each pair of vertices into one edge, as short as the shortest of them.
    fn make_two_way(&mut self, notes: &mut Notes) {
        let ends = |&(u, v, _): &Edge| (u.min(v), u.max(v));
        let mut arcs = std::mem::take(&mut self.arcs);
        arcs.par_sort_unstable_by_key(ends);
        let (mut one_way, mut uneven) = (0, 0);
        for pair in arcs.chunk_by(|a, b| ends(a) == ends(b)).filter(|pair| pair[0].0 != pair[0].1) {
            let (u, v) = ends(&pair[0]);
            let from = |tail| pair.iter().filter(|arc| arc.0 == tail).map(|arc| arc.2).fold(f64::INFINITY, f64::min);
            let (short, long) = (from(u).min(from(v)), from(u).max(from(v)));
            one_way += usize::from(long.is_infinite());
            uneven += usize::from(long.is_finite() && long > short * (1.0 + 1e-4));
            self.edges.push((u, v, short));
        }
        if one_way + uneven > 0 {
            let uneven = if uneven > 0 {
                format!(", and took the shorter of {} of unequal arcs", counted(uneven, "pair"))
            } else {
                String::new()
            };
            notes.push(format!(
                "treated {} as two-way{uneven}; --directed honors the direction",
                counted(one_way, "one-way arc")
            ));
        }
    }

    pub fn build(&self) -> problem::Result<Graph> {
        let widen = |&(u, v, length): &Edge| (u as usize, v as usize, length);
        if self.arcs.is_empty() {
            Graph::undirected(self.names.count(), self.edges.iter().map(widen))
        } else {
            Graph::directed(self.names.count(), self.arcs.iter().map(widen))
        }
    }
}

/// A length, or why the value is none.
pub(super) fn checked_length(length: f64) -> Result<f64, String> {
    match length {
        _ if length < 0.0 => Err(format!("the length {length} is negative")),
        _ if !length.is_finite() => Err(format!("the length {length} is not a finite number")),
        _ => Ok(length),
    }
}

pub(super) fn parse_length(word: &str) -> Result<f64, String> {
    let not_a_number = |_| format!("the length {} is not a number", crate::io::error::quoted(word));
    checked_length(fast_float2::parse(word).map_err(not_a_number)?)
}
