//! Plain Lloyd steps with every row against every center, by scikit-learn's rules.

use crate::backend::{Clients, Cluster, Partition, Scope};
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
    let (start, mut steps) = (clients.labelled(centers, &[]).into(), Vec::new());
    let found = clients.partitioned(Some(&start), |partition| {
        steps.clear();
        step(clients, partition, (rules.max_steps, least_shift), &mut steps)?;
        // Steps that the monitor stops before the first leave the centers as they are.
        (!steps.is_empty()).then(|| partition.take())?
    });
    if let Some(found) = found {
        // The means of a pass only steer.
        *centers = clients.centers(&clients.at_means(found.groups(clients)));
    }
    steps
}

/// Adds up to `most` steps. `None` if the partition fails.
fn step(
    clients: &Clients,
    partition: &mut dyn Partition,
    (most, least_shift): (usize, f64),
    steps: &mut Vec<LloydStep>,
) -> Option<()> {
    let (monitor, mut centers) = (clients.context.monitor, partition.centers()?);
    while steps.len() < most {
        let Some(moved) = partition.lloyd(Scope::All, 1) else { return monitor.must_stop().then_some(()) };
        let shift = squared_distance(&std::mem::replace(&mut centers, partition.centers()?), &centers);
        let is_settled = moved.rows == 0 || shift <= least_shift;
        steps.push(LloydStep { cost: moved.cost.unwrap_or_default(), moved: moved.rows, shift, is_settled });
        clients.checkpoint(|| centers.clone());
        if is_settled || monitor.report(steps.len() as f64 / most as f64).is_some() {
            break;
        }
    }
    Some(())
}
