//! Swap search on sites: swap sets that are repaired within a region, and single swaps that are priced on all clients.

mod nearest_two;
mod region;
mod single;
mod space;
mod state;

pub(crate) use region::REGIONS;
pub(crate) use single::{SINGLE_SWAPS, Swapping, swap_singly};
pub(crate) use space::{SiteSearch, search};
