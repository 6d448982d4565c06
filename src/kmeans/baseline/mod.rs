//! The usual k-means algorithms, on the same kernels as the swap search, for comparison.

mod converge;
pub(crate) mod seeding;

pub(crate) use converge::converge;
