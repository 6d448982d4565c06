//! Fits with centers on sites.

mod on_points;
mod plan;
mod stages;

pub(super) use on_points::{check, run};
pub(super) use plan::{Task, plan};
pub(super) use stages::{SiteFit, SiteProblem};
