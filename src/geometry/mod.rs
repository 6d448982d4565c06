//! Exact tools for sets of rows that every solver shares, and that need no device.

mod axes;
mod center;
mod distinct;
mod index;
mod numbering;
mod project;
mod silhouette;
mod span;
mod split;
mod table;
mod ward;

pub(crate) use axes::{PrincipalAxes, offsets};
pub(crate) use center::Served;
pub(crate) use distinct::{add_distinct_rows, distinct};
pub(crate) use index::Index;
pub(crate) use numbering::{inherited_order, relabel, reorder, rising_order};
pub(crate) use project::{project, project_blocks};
pub(crate) use silhouette::silhouettes;
pub(crate) use span::{Span, span_band};
pub(crate) use split::{SPLITS, Split, best_cut, rough_cost, rough_scatter};
pub(crate) use table::tabulate;
pub(crate) use ward::merge_into;
