//! What every reader of graphs produces.

use rayon::slice::ParallelSliceMut;

use crate::io::Notes;
use crate::io::error::counted;
use crate::io::names::Names;
use crate::problem::{self, Graph};

/// Its two ends and its length.
pub(super) type Edge = (u32, u32, f64);

#[derive(Default)]
pub(in crate::io) struct Network {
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
    /// Leaves only arcs if direction matters and is not ruled out. Else it leaves only edges, each as short as the
    /// shortest arc between its ends.
    pub fn settle_direction(&mut self, directed: Option<bool>, notes: &mut Notes) {
        if self.arcs.is_empty() && directed == Some(true) {
            notes.push("every edge in it goes both ways, so --directed changes nothing".into());
        }
        let ends = |&(u, v, _): &Edge| (u.min(v), u.max(v));
        self.arcs.par_sort_unstable_by_key(ends);
        let pairs = self.arcs.chunk_by(|a, b| ends(a) == ends(b)).map(|pair| {
            let (u, v) = ends(&pair[0]);
            let from = |tail| pair.iter().filter(|arc| arc.0 == tail).map(|arc| arc.2).fold(f64::INFINITY, f64::min);
            (u, v, from(u), from(v))
        });
        let uneven = pairs.clone().filter(|&(.., forth, back)| forth != back).count();
        let links = format!("{} with no way back of the same length", counted(uneven, "arc"));
        if uneven > 0 && directed != Some(false) {
            notes.extend(directed.is_none().then(|| format!("kept the direction of {links}; --undirected ignores it")));
            self.arcs.extend(self.edges.drain(..).flat_map(|(u, v, length)| [(u, v, length), (v, u, length)]));
        } else {
            notes.extend((uneven > 0).then(|| format!("opened {links} both ways")));
            self.edges.extend(pairs.filter(|(u, v, ..)| u != v).map(|(u, v, forth, back)| (u, v, forth.min(back))));
            self.arcs = Vec::new();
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
