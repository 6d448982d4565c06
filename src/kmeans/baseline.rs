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
        // After a GPU has failed, the CPU goes on from its last centers.
        let mut resumed = (!steps.is_empty()).then(|| clients.on_cpu(clients.labelled(centers, &[]).into()));
        let partition: &mut dyn Partition = if let Some(resumed) = &mut resumed { &mut **resumed } else { partition };
        let before = steps.len();
        step(clients, partition, (rules.max_steps, least_shift), centers, &mut steps)?;
        (steps.len() > before).then(|| partition.take())?
    });
    if let Some(found) = found {
        // The means of a pass only steer.
        *centers = clients.centers(&clients.at_means(found.groups(clients)));
    }
    steps
}

/// Adds steps until there are `most`, and keeps the latest `centers`. `None` if the partition fails.
fn step(
    clients: &Clients,
    partition: &mut dyn Partition,
    (most, least_shift): (usize, f64),
    centers: &mut Vec<f64>,
    steps: &mut Vec<LloydStep>,
) -> Option<()> {
    let monitor = clients.context.monitor;
    while steps.len() < most {
        let Some(moved) = partition.lloyd(Scope::All, 1) else { return monitor.must_stop().then_some(()) };
        let shift = squared_distance(&std::mem::replace(centers, partition.centers()?), centers);
        let is_settled = moved.rows == 0 || shift <= least_shift;
        steps.push(LloydStep { cost: moved.cost.unwrap_or_default(), moved: moved.rows, shift, is_settled });
        clients.checkpoint(|| centers.clone());
        if is_settled || monitor.report(steps.len() as f64 / most as f64).is_some() {
            break;
        }
    }
    Some(())
}
