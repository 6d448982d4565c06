//! How much work each stage gets. `care` is the effort, or a middling one where only time ends the search.

use super::MANY_DIMENSIONS;
use super::clusters::Clients;
use super::hartigan::Schedule;
use super::space::{Style, neighbor_count};
use crate::problem::Points;
use crate::search::Plan;

/// The principal axes on which rows of many more dimensions are first searched.
pub(super) const SHADOW_AXES: usize = 32;

/// The most rows that are polished as they are; more are reduced first.
pub(super) fn working_rows(care: f64) -> usize {
    ((4.0 * care).clamp(1.0, 16.0) as usize) << 20
}

/// The size of the sample that is searched in place of the rows; `None` where cells do better or it spares little.
pub(super) fn sample_rows(points: &Points, k: usize, care: f64) -> Option<usize> {
    let size = 1024.0 * k.max(64) as f64 * care.max(0.25);
    (points.dim() >= 4 && points.rows() as f64 > 2.0 * size).then_some(size as usize)
}

/// The cells of the summary on which the search runs.
pub(super) fn summary_cells(k: usize, dim: usize, care: f64) -> usize {
    let detail = match care {
        0.0 => 0.25,
        _ if dim >= MANY_DIMENSIONS => 0.5,
        _ => care.max(1.0).sqrt(),
    };
    (detail * (32.0 * k as f64).max((128.0 * k as f64).clamp(1024.0, 8192.0))) as usize
}

/// The first search. It is sized by its work, so that small problems get a thorough one and large ones a quick one.
pub(super) fn first_search(clients: &Clients, k: usize, is_coarse: bool, is_shadow: bool) -> (Style, Plan) {
    let per_cluster = clients.points.rows() as f64 / k as f64;
    // Small clusters need long chains of neighbors to adjust, and can afford them.
    let region_size = (150.0 / per_cluster).clamp(9.0, 20.0) as usize;
    let region = k.min(region_size + 2) as f64;
    let work = 1000.0 + region * per_cluster * (clients.dim() as f64 + 4.0) * (region + 12.0) / 16.0;
    // A summary hides the finest gains, so a long or exact search on one is wasted.
    let (budget, least, margin) = if is_coarse { (1.5e7, 12.0, 0.0) } else { (6e7, 24.0, 0.1) };
    // Few centers have few ways to lie.
    let budget = budget * (k as f64 / 50.0).min(1.0);
    let per_center = (budget / work / k as f64).clamp(least * (4000.0 / work).min(1.0).sqrt(), 1000.0);
    let plan = Plan {
        proposals: per_center * k as f64,
        patience: 1.0,
        round: 4.0,
        heat: 0.04,
        optimism: 0.08,
        far_share: 0.6,
    };
    (Style { region_size, margin, is_shadow }, plan)
}

/// Whether clusters are small enough for swap sets to be priced on their rows.
pub(super) fn rows_are_searchable(points: &Points, k: usize) -> bool {
    points.rows() * points.dim() / k <= 1 << 19
}

/// The search on all rows in many dimensions: small regions and mostly far moves, for as long as they gain.
pub(super) fn second_search(k: usize, care: f64) -> (Style, Plan) {
    let style = Style { region_size: (2.0 * care.max(1.0).sqrt()).min(9.0) as usize, margin: 0.0, is_shadow: false };
    let far_share = 0.9 / care.clamp(1.0, 2.0);
    (
        style,
        Plan { proposals: 16.0 * k.max(32) as f64, patience: 0.06, round: 16.0, heat: 0.0, optimism: 0.02, far_share },
    )
}

/// Whether each center has all others for neighbors, so that Lloyd steps miss no move.
fn knows_all_centers(k: usize, dim: usize) -> bool {
    k <= neighbor_count(dim) + 1
}

/// The Hartigan passes of a polish, which `is_last` or leads to another search; `None` where Lloyd steps do as well.
pub(super) fn hartigan(clients: &Clients, k: usize, care: f64, is_last: bool) -> Option<Schedule> {
    let (rows, dim) = (clients.points.rows(), clients.dim());
    // One row hardly moves the mean of a large cluster, and a Lloyd step on short rows is several times cheaper.
    if !clients.loss.is_k_means() || (knows_all_centers(k, dim) && rows > 500 * k && dim <= 32) {
        return None;
    }
    if care == 0.0 {
        return (dim >= MANY_DIMENSIONS).then_some(Schedule { scans: 1, passes: 4, heat: 0.0 });
    }
    let affordable = 8_000_000 / (rows * dim.max(8));
    let scans = match dim {
        MANY_DIMENSIONS.. if is_last => affordable.clamp(2, 4),
        MANY_DIMENSIONS.. => 1,
        // A cluster here borders on more centers than its list of neighbors holds.
        6.. => affordable.clamp(1, 6),
        4.. if affordable >= 2 => affordable.min(6),
        2.. if rows <= 1 << 15 => 4,
        _ => return None,
    };
    Some(Schedule { scans: (scans as f64 * care.clamp(1.0, 100.0).sqrt()) as usize, passes: 8, heat: 2.0 })
}

/// Lloyd steps come in epochs, each with its own lists of neighbors.
pub(super) struct Epochs {
    pub count: usize,
    /// Only k-means can take several steps in one epoch.
    pub steps: usize,
    /// An epoch that gains less than this share of the cost is the last.
    pub tolerance: f64,
}

impl Epochs {
    fn new(clients: &Clients, count: usize, steps: usize, tolerance: f64) -> Self {
        Self { count: if clients.loss.is_k_means() { count } else { 8 * count }, steps, tolerance }
    }

    pub fn of_start(clients: &Clients) -> Self {
        Self::new(clients, 1, 10, 1e-3)
    }

    pub fn of_polish(clients: &Clients, k: usize, care: f64) -> Self {
        // Small inputs can afford to converge.
        let affordable = 1e5 * (1.0 + care) / clients.points.rows() as f64;
        let steps = match care {
            0.0 => 6,
            _ if clients.dim() > 3 && knows_all_centers(k, clients.dim()) => 40,
            _ => 16,
        };
        Self::new(clients, (affordable + care).clamp(1.0, 40.0) as usize, steps, 1e-5 / (1.0 + care))
    }

    pub fn on_sphere(care: f64) -> Self {
        Self { count: (3.0 * care).min(20.0) as usize, steps: 1, tolerance: 1e-4 }
    }
}
