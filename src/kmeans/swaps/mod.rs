//! Swap search with free centers.

mod confirm;
mod members;
mod propose;
mod space;
mod state;
#[cfg(test)]
mod tests;

pub(crate) use space::search;
pub(crate) use state::FreeSearch;
