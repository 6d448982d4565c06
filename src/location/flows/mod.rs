//! Clusters under limits on their size, with free centers or on sites.
//!
//! Rows are assigned by a minimum-cost flow where their demands are equal, and are packed by shifts and exchanges where
//! they differ. Assignment and new centers alternate, on all clusters or as the repair of a swap set in a region.

mod allocation;
mod assign;
mod free;
mod geometry;
mod greedy;
mod level;
mod offers;
mod packing;
mod repair;
mod room;
mod sited;
mod space;
mod spread;
mod transport;
mod tuning;

pub(crate) use allocation::{Allocation, Alternation, Labelling};
pub(crate) use assign::{assign, converge};
pub(crate) use free::Free;
pub(crate) use geometry::Geometry;
pub(crate) use level::{Level, LimitedProblem, Limits};
pub(crate) use offers::offers_per_row;
pub(crate) use room::make_room;
pub(crate) use sited::{SiteOracle, Sited};
pub(crate) use space::search;
pub(crate) use spread::spread;
pub(crate) use tuning::LIMITED;
