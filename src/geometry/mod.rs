//! Tools for sets of points that every solver shares: cells, nearest centers, neighbors and principal axes.

mod axes;
mod cells;
mod center;
mod device;
mod distinct;
mod index;
mod nearest;
mod project;
mod reduce;
mod sample;

pub(crate) use axes::Spectrum;
pub(crate) use cells::{Cells, Limit};
pub(crate) use center::Members;
pub(crate) use device::label_on;
pub(crate) use distinct::distinct;
pub(crate) use index::{Index, neighbor_lists};
pub(crate) use nearest::{Labeller, group_by_label, label_all};
pub(crate) use project::project;
pub(crate) use reduce::reduce;
pub(crate) use sample::sample;
