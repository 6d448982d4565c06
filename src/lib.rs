//! k-means, k-median and facility location by swap search, on points and on graphs.

#![warn(missing_docs)]

mod problem;

pub use problem::{
    Coordinate, Device, Error, Graph, Metric, Options, Points, Progress, Result, Solution, Stage, Stopped, SwapCounts,
};
