//! Fits whose centers are numbers: the vertices of a graph, or the sites of a matrix.

mod graph;
mod matrix;
mod solve;

pub(crate) use solve::{fit, plan};
