//! k-means, k-median and facility location by swap search, on points and on graphs.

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

macro_rules! knob {
    ($name:expr, $default:expr) => {{
        static VALUE: std::sync::LazyLock<Option<f64>> =
            std::sync::LazyLock::new(|| std::env::var($name).ok().and_then(|value| value.parse().ok()));
        let value: f64 = VALUE.unwrap_or($default);
        value
    }};
}
pub(crate) use knob;
