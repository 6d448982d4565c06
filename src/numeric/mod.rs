//! Arithmetic that knows nothing of problems or devices: sums over rows, parallel loops and the two classic descents.

pub(crate) mod hartigan;
pub(crate) mod lloyd;
pub(crate) mod parallel;
mod sparse;
mod sum;
mod tuned;
mod vector;

pub(crate) use sparse::{Aligned, LINE_STEP, chosen_products, line_products, sparse_squared_distance, sum_by_column};
pub(crate) use sum::Sum;
pub(crate) use tuned::tuned;
pub(crate) use vector::{
    LOOKAHEAD, dot, dot_f32, fixed_dim, lesser, partition, positions, prefetch, projection, rounding_f32, set_bits,
    squared_distance, squared_distance_f32, squared_length, sum_of_minima, vectorized, with_dim,
};
