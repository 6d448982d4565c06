//! Centers on a finite list of sites: among points, or on the vertices of a graph.

mod cover;
mod dijkstra;
mod distances;
mod exhaust;
pub(crate) mod flows;
mod growth;
mod ledger;
mod matrix;
mod network;
mod paths;
mod placement;
mod points;
mod region;
mod slotted;
mod space;
mod sparse;
mod swaps;
mod traffic;

pub(crate) use cover::components;
pub(crate) use dijkstra::Forest;
pub(crate) use distances::{Distances, Pair, once_each, union};
pub(crate) use exhaust::{check_neighborhood, exhaust};
pub(crate) use growth::{first_solution, grow};
pub(crate) use matrix::MatrixSites;
pub(crate) use network::Network;
pub(crate) use placement::Placement;
pub(crate) use points::PointSites;
pub(crate) use space::search;
pub(crate) use swaps::{Swapping, swap_singly};
