//! Swap search with free centers.

mod confirm;
mod propose;
mod slotted;
mod space;

pub(crate) use propose::FreeSearch;
pub(crate) use space::search;
