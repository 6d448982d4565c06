//! Fits under limits on size.

mod check;
pub(super) mod on_points;
mod plan;
mod solve;
mod stages;

pub(super) use check::Room;
pub(super) use solve::{Limited, Working};
