//! Plain Lloyd steps with every row against every center, by scikit-learn's rules.

use crate::backend::{Clients, Cluster, Handover, Partition, Scope};
use crate::numeric::squared_distance;
use crate::problem::{Lloyd, LloydStep};
use crate::rows::Rows;

/// The mean over the columns of their variances, whatever the weights.
fn mean_variance(clients: &Clients, rows: &Rows) -> f64 {
    let (rows, all) = (&rows.view().unweighted(), (0..rows.len() as u32).collect());
    let whole = Clients { rows, ..*clients }.confirmed(vec![Cluster::rough(&[], all)]);
    whole[0].cost / (rows.len() * rows.dim()) as f64
}

/// Moves `centers` until no row changes its cluster, they hardly shift, the steps are used up or the monitor stops the
/// work. The clients must be those of k-means, with no fixed center. `all` has the rows of weight 0 too.
pub(crate) fn converge(clients: &Clients, all: &Rows, centers: &mut Vec<f64>, rules: Lloyd) -> Vec<LloydStep> {
    let least_shift = if rules.tolerance > 0.0 { rules.tolerance * mean_variance(clients, all) } else { 0.0 };
    let (mut partition, mut steps) = (Handover::new(*clients, clients.labelled(centers, &[])), Vec::new());
    while steps.len() < rules.max_steps
        && let Some(moved) = partition.lloyd(Scope::All, 1)
    {
        let shift = squared_distance(&std::mem::replace(centers, partition.centers()), centers);
        let is_settled = moved.rows == 0 || shift <= least_shift;
        steps.push(LloydStep { cost: moved.cost.unwrap_or_default(), moved: moved.rows, shift, is_settled });
        clients.checkpoint(|| centers.clone());
        let fraction = steps.len() as f64 / rules.max_steps as f64;
        if is_settled || clients.context.monitor.report(fraction).is_some() {
            break;
        }
    }
    if !steps.is_empty() {
        // The means of a pass only steer.
        *centers = clients.centers(&clients.at_means(partition.take().clusters.into()));
    }
    steps
}
