//! The library from the outside, against brute force and other independent truth.

mod bounds;
mod cases;
mod control;
mod exhaustive;
mod family;
mod few_rows;
mod finite;
mod gpu;
mod graphs;
mod instance;
mod kmeans;
mod layout;
mod line;
mod location;
mod many_centers;
mod narrow;
mod properties;
mod public_data;
mod single_swaps;
mod size_limits;
mod sparse;
mod stages;
mod streams;
mod sweeps;
mod truth;
mod warm_starts;
