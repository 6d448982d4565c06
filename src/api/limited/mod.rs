//! Fits under limits on size.

mod check;
mod on_points;
mod solve;

pub(super) use check::{Room, check_limits};
pub(super) use on_points::{fit_points, plan_points};
pub(super) use solve::{Limited, Working, planned, relaxation};
