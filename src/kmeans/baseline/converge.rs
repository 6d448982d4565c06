//! Plain Lloyd steps with every row against every center, by scikit-learn's rules.

use crate::backend::{Census, Clustering};
use crate::context::Context;
use crate::geometry::{Served, group_by_label, try_label};
use crate::numeric::lloyd::{self, Assigned, Partition};
use crate::numeric::{parallel, squared_distance};
use crate::rows::Rows;

/// scikit-learn's limits: a number of steps, and the centers' squared shift as a share of the mean variance.
const MAX_STEPS: usize = 300;
const TOLERANCE: f64 = 1e-4;

struct AllRows<'a> {
    served: Served<'a>,
    context: Context<'a>,
    centers: &'a mut [f64],
    labels: Vec<u32>,
    /// Those of the labels, if a GPU found them too.
    means: Option<Vec<f64>>,
    /// Whether the centers are such means.
    are_rough: bool,
    /// The squared length of the last move of all centers.
    shift: f64,
}

/// Moves `centers` until they rest or the monitor stops the work.
pub(crate) fn converge(rows: &Rows, centers: &mut [f64], context: Context) {
    let all: Vec<u32> = (0..rows.len() as u32).collect();
    let served = Served { rows, members: &all, loss: context.objective.loss(), monitor: context.monitor };
    let variance = served.optimize(&mut vec![0.0; rows.dim()], 0.0) / (served.mass() * rows.dim() as f64);
    let mut steps = 0.0;
    let partition =
        &mut AllRows { served, context, centers, labels: Vec::new(), means: None, are_rough: false, shift: 0.0 };
    lloyd::descend(partition, MAX_STEPS, |partition, _, _| {
        steps += 1.0;
        partition.shift <= TOLERANCE * variance || context.monitor.report(steps / MAX_STEPS as f64).is_some()
    });
    // A GPU's means only steer.
    if partition.are_rough {
        partition.means = None;
        partition.move_centers(false);
    }
}

impl AllRows<'_> {
    /// A whole step on a GPU, which needs each row near its last center. `None` if it leaves a center with no row.
    fn step_on_gpu(&self) -> Option<(Vec<u32>, Census)> {
        let (rows, labels, devices) = (self.served.rows, &self.labels, self.context.devices);
        (devices.uses_gpu() && !labels.is_empty()).then_some(())?;
        let centers = &Rows::new(&self.centers[..], rows.dim());
        let all = Vec::from_iter(0..centers.len() as u32);
        let stepped = devices.lloyd(Clustering { rows, labels, centers, fixed: 0 }, &vec![&all[..]; all.len()], 1);
        stepped.filter(|(_, census)| !census.counts.contains(&0))
    }

    fn relabel(&mut self, labels: Vec<u32>, cost: f64) -> Assigned {
        let stayed = labels.iter().zip(&self.labels).filter(|(new, old)| new == old).count();
        self.labels = labels;
        Assigned { moved: self.labels.len() - stayed, cost }
    }
}

impl Partition for AllRows<'_> {
    /// A center that gets no row takes the row that is furthest from its own. A pass that is stopped moves no row.
    fn assign(&mut self) -> Assigned {
        if let Some((labels, census)) = self.step_on_gpu() {
            self.means = Some(census.centers);
            return self.relabel(labels, census.costs.iter().sum());
        }
        let rows = self.served.rows;
        let Some((mut labels, mut squared)) = try_label(rows, self.centers, self.context.devices) else {
            return Assigned { moved: 0, cost: f64::INFINITY };
        };
        let mut used = vec![false; self.centers.len() / rows.dim()];
        labels.iter().for_each(|&label| used[label as usize] = true);
        for idle in (0..used.len()).filter(|&label| !used[label]) {
            let furthest =
                (0..squared.len()).fold(0, |best, row| if squared[row] > squared[best] { row } else { best });
            if std::mem::take(&mut squared[furthest]) > 0.0 {
                labels[furthest] = idle as u32;
            }
        }
        self.relabel(labels, squared.iter().enumerate().map(|(row, squared)| rows.weight(row) * squared).sum())
    }

    fn move_centers(&mut self, _: bool) {
        let (before, dim) = (self.centers.to_vec(), self.served.rows.dim());
        self.are_rough = self.means.is_some();
        if let Some(means) = self.means.take() {
            self.centers.copy_from_slice(&means);
        } else {
            let clusters = self.centers.chunks_mut(dim).zip(group_by_label(&self.labels, before.len() / dim));
            let served = clusters.filter(|(_, members)| !members.is_empty());
            parallel::for_each(served, |(center, members)| Served { members: &members, ..self.served }.mean(center));
        }
        self.shift = squared_distance(&before, self.centers);
    }
}
