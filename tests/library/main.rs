//! The library from the outside, against brute force and other independent truth.

mod bounds;
mod cases;
mod control;
mod exhaustive;
mod family;
mod finite;
mod graphs;
mod instance;
mod kmeans;
mod layout;
mod line;
mod properties;
mod public_data;
mod stages;
mod sweeps;
mod truth;
