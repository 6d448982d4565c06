//! k-means, k-median and facility location by swap search, on points and on graphs.
//!
//! ```
//! use swapmeans::{Options, Points};
//!
//! let points = Points::new(&[0.0, 0.0, 0.0, 2.0, 9.0, 0.0, 9.0, 2.0], 2)?;
//! let solution = swapmeans::fit(&points, &Options::new(2))?;
//! let (centers, labels, cost) = (solution.centers(), solution.labels(), solution.cost());
//!
//! assert_eq!((centers, labels, cost), (&[0.0, 1.0, 9.0, 1.0][..], &[0, 0, 1, 1][..], 4.0));
//! # Ok::<(), swapmeans::Error>(())
//! ```
//!
//! [`fit`] takes [`Points`] and [`fit_graph`] a [`Graph`]. [`Options`] choose the problem, the effort and the device,
//! and ask for a proof of quality. The library never prints or exits: it returns an [`Error`], and tells the rest
//! through [`Solution::notes`] and [`Options::on_progress`].

#![warn(missing_docs)]

mod baseline;
#[cfg(feature = "bench")]
#[doc(hidden)]
pub mod bench;
mod bound;
mod discrete;
mod euclid;
mod geometry;
mod gpu;
#[cfg(feature = "io")]
pub mod io;
mod kernel;
mod problem;
mod search;
mod solve;

pub use baseline::Baseline;
pub use gpu::Adapter;
pub use kernel::instruction_set;
pub use problem::{
    Coordinate, Device, Error, Graph, Metric, Options, Points, Progress, Result, Solution, Stage, Stopped, SwapCounts,
};
pub use solve::{baseline, devices, fit, fit_graph, predict, principal_axes, summarize};
