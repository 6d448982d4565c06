//! Choosing a member of a cluster as the place for a new center.

use fastrand::Rng;

use crate::backend::{Clients, Cluster};
use crate::numeric::squared_distance;
use crate::rows::{Reader, with_reader};

impl Clients<'_> {
    /// A member drawn in proportion to its cost; `None` if the cluster costs nothing.
    pub fn draw_member(&self, cluster: &Cluster, rng: &mut Rng) -> Option<u32> {
        let (mut left, mut drawn, mut measured) = (rng.f64() * cluster.cost, None, 0);
        with_reader!(self.rows, mut reader => for &row in &cluster.members {
            let squared = squared_distance(reader.row::<0>(row), &cluster.center);
            let cost = self.loss.charge(self.rows.weight(row as usize), squared);
            measured += 1;
            if cost > 0.0 {
                (drawn, left) = (Some(row), left - cost);
                if left < 0.0 {
                    break;
                }
            }
        });
        self.context.monitor.meter.count(measured * self.dim());
        drawn
    }

    /// The member that is furthest from the center; `None` if all lie on it.
    pub fn furthest_member(&self, cluster: &Cluster) -> Option<u32> {
        self.context.monitor.meter.count(cluster.members.len() * self.dim());
        with_reader!(self.rows, mut reader => {
            let distances =
                cluster.members.iter().map(|&row| (squared_distance(reader.row::<0>(row), &cluster.center), row));
            distances.filter(|(squared, _)| *squared > 0.0).max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, row)| row)
        })
    }
}
