//! Centers on a finite list of sites: among points, on the vertices of a graph, or in a matrix of costs.

mod cover;
mod distances;
mod exhaust;
pub(crate) mod flows;
mod placement;
mod swaps;

pub(crate) use distances::dijkstra::Forest;
pub(crate) use distances::matrix::MatrixSites;
pub(crate) use distances::network::{Network, is_tabulated};
pub(crate) use distances::points::PointSites;
pub(crate) use distances::reachability::components;
pub(crate) use distances::{Distances, Pair, once_each, union};
pub(crate) use exhaust::{check_neighborhood, exhaust};
pub(crate) use placement::{Placement, first_solution};
pub(crate) use swaps::{REGIONS, SINGLE_SWAPS, SiteSearch, Swapping, search, swap_singly};
