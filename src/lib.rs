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
//! [`fit`] takes [`Points`], [`fit_graph`] a [`Graph`] and [`fit_matrix`] a [`CostMatrix`]. [`Options`] choose the
//! problem, any [limits on size](Options::max_size), the effort and the device, and ask for a proof of quality.
//! [`plan()`] tells what a fit would do, and [`Solution::stages`] what it did.
//! Points may be [sparse](Points::from_csr) or of a [narrow type](Coordinate), and [`MiniBatchKMeans`] takes them in
//! batches. A [`Model`] keeps centers ready for new points.
//! [`sweep()`] helps to choose k, and [`standard_deviations`] to weigh columns in unlike units.
//! The library never prints or exits: it returns an [`Error`], and tells the rest
//! through [`Solution::notes`] and [`Options::on_progress`].

#![warn(missing_docs)]

#[macro_use]
mod numeric;

mod api;
mod backend;
#[cfg(feature = "bench")]
#[doc(hidden)]
pub mod bench;
mod bounds;
mod fit;
mod geometry;
#[cfg(feature = "io")]
pub mod io;
mod kmeans;
mod line;
mod location;
mod objective;
mod problem;
mod rows;
mod runner;
mod search;

pub use api::{
    MiniBatchKMeans, Model, Prediction, baseline, devices, fit, fit_graph, fit_matrix, plan, plan_graph, plan_matrix,
    predict, principal_axes, standard_deviations, summarize, sweep, warm_up,
};
pub use backend::{Adapter, instruction_set};
pub use problem::{
    Baseline, Coordinate, CostMatrix, Device, Error, Graph, Lloyd, LloydStep, Metric, Options, Points, Progress,
    Result, Solution, Stage, StageReport, Stopped, SwapCounts, Sweep, SweepEntry, Traffic,
};
pub use runner::PlannedStage;
