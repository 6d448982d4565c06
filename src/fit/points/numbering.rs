//! Numbering centers: after those that a warm start began with, or else by their places.

use super::prepare::Job;
use crate::backend::{Devices, label};
use crate::geometry::{Served, inherited_order, rising_order};
use crate::numeric::group_by_label;
use crate::objective::Loss;
use crate::problem::Result;
use crate::rows::Rows;
use crate::runner::Monitor;

/// Multiply-adds up to which a labelling pass for the numbers of sites is not felt.
const TIED_WORK: usize = 1 << 22;

/// The order in which each center of `start` gives its number to the nearest of the new centers that are nearest to
/// it. The `centers` are the user's, and `start` is in working coordinates. With no start, the places decide.
pub(in crate::fit) fn numbering(job: &Job, centers: &[f64], start: &[f64]) -> Result<Vec<usize>> {
    // No stage is under way, so the caller must hear nothing, least of all of earlier centers.
    let (dim, fixed, monitor) = (job.all.dim(), job.problem.fixed, &Monitor::silent());
    // Saved centers hold the fixed ones too, perhaps rounded as the rows are.
    let rounded = |value: &f64| if job.shape.is_single { f64::from(*value as f32) } else { *value };
    let is_fixed = |center: &[f64]| fixed.chunks(dim).any(|it| it.iter().map(rounded).eq(center.iter().map(rounded)));
    let old = Vec::from_iter(start.chunks(dim).filter(|center| !is_fixed(center)).flatten().copied());
    if old.is_empty() {
        let means = means_around_sites(job, centers, monitor)?;
        let (places, dim) = means.as_deref().map_or((centers, job.input.points.dim()), |means| (means, dim));
        return Ok(rising_order(places, dim, job.problem.fixed_count()));
    }
    let (all, first) = (job.input.embedding.centers("centers", centers)?, job.problem.fixed_count() as u32);
    let new = &all[fixed.len()..];
    let (claims, squared) = label(&Rows::new(new, dim), &old, &Devices::local(monitor));
    // On a line the centers are in the order of the start already, so only one that is the nearest to its claim moves.
    let nearest =
        (dim == 1 && !new.is_empty()).then(|| label(&Rows::new(&old[..], dim), new, &Devices::local(monitor)).0);
    let claims = claims.into_iter().zip(0..).zip(squared);
    let upheld = claims.filter(|&((old, new), _)| nearest.as_ref().is_none_or(|nearest| nearest[old as usize] == new));
    let shared = upheld.map(|((old, new), squared)| (first + old, first + new, -squared));
    Ok(inherited_order(shared, all.len() / dim, first as usize))
}

/// Among few rows several sites often serve a cluster equally well, so its mean stands for it.
fn means_around_sites(job: &Job, centers: &[f64], monitor: &Monitor) -> Result<Option<Vec<f64>>> {
    let (rows, loss) = (job.problem.rows, Loss::SQUARED);
    if job.shape.sites == 0 || rows.len().saturating_mul(centers.len()) > TIED_WORK {
        return Ok(None);
    }
    let mut means = job.input.embedding.centers("centers", centers)?.into_owned();
    let groups = group_by_label(&label(rows, &means, &Devices::local(monitor)).0, means.len() / rows.dim());
    let occupied = groups.iter().zip(means.chunks_mut(rows.dim())).filter(|(members, _)| !members.is_empty());
    occupied.for_each(|(members, mean)| Served { rows, members, loss, monitor }.mean(mean));
    Ok(Some(means))
}
