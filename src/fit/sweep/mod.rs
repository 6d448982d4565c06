//! Fits for a range of k.
//!
//! Each k starts from the centers of the one before, so a short search is enough, and all search the same summary of
//! the rows. Only the k with the best silhouette gets a whole fit on all rows.

mod panel;
mod stages;
mod summaries;

pub(crate) use stages::sweep;
