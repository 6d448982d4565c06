//! Arithmetic that knows nothing of problems or devices: sums over rows, parallel loops and the two classic descents.

#[macro_use]
mod tuned;
#[macro_use]
mod vector;

mod aligned;
mod groups;
pub(crate) mod hartigan;
pub(crate) mod lloyd;
pub(crate) mod parallel;
mod select;
mod sparse;
mod sum;

pub(crate) use aligned::{Aligned, prefer_huge_pages};
pub(crate) use groups::{Grouped, group_by_label, labels_of_groups};
pub(crate) use select::{first_highest, keep_least, median, position_at_weight};
pub(crate) use sparse::{LINE_STEP, chosen_products, line_products, sparse_squared_distance, sum_by_column};
pub(crate) use sum::Sum;
pub(crate) use vector::{
    LOOKAHEAD, WIDTH, dot, dot_f32, fixed_dim, lesser, partition, positions, prefetch, projection, rounding_f32,
    set_bits, squared_distance, squared_distance_f32, squared_length, sum_of_minima, vectorize,
};
