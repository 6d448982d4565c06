//! Tools for sets of rows that every solver shares: cells, samples, nearest centers, neighbors and principal axes.

mod axes;
mod bisect;
mod cells;
mod center;
mod cutter;
mod distinct;
mod index;
mod nearest;
mod numbering;
mod project;
mod reduce;
mod sample;
mod silhouette;
mod span;
mod sparse;
mod split;
mod table;
mod ward;

pub(crate) use axes::PrincipalAxes;
pub(crate) use bisect::cut_cells;
pub(crate) use cells::Cells;
pub(crate) use center::Served;
pub(crate) use cutter::Limit;
pub(crate) use distinct::{add_distinct_rows, distinct};
pub(crate) use index::{Index, neighbor_lists};
pub(crate) use nearest::{Assignment, batches, group_by_label, label, labels_of_groups, targets, try_label};
pub(crate) use numbering::inherited_order;
pub(crate) use project::Projection;
pub(crate) use reduce::reduce;
pub(crate) use sample::sample;
pub(crate) use silhouette::silhouettes;
pub(crate) use sparse::{Accumulator, SparseMean, along_principal_direction, cut_groups, means_of};
pub(crate) use split::{Split, best_cut};
pub(crate) use table::tabulate;
pub(crate) use ward::merge_into;
