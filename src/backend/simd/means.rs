//! The means of dense rows, in `f32`.

use fastrand::Rng;

use super::backend::SimdBackend;
use crate::backend::blocks::{Block, CANDIDATES, Candidates, Measures, Query, Ranking};
use crate::backend::operations::Backend;
use crate::backend::partition::centroids::Centroids;
use crate::backend::partition::clusters::{Clients, Cluster};
use crate::geometry::SPLITS;
use crate::numeric::Aligned;
use crate::numeric::hartigan::{Means, Mergeable, SingleRows, Transfer};
use crate::numeric::{dot_f32, median, squared_distance};
use crate::rows::{Frame, Offsets, Rows};

/// The most squared radii that a cluster may lie from the origin for `f32` to resolve it.
const RESOLUTION: f64 = 1e6;
/// The share of the rows that may lie further off. They only move at random among themselves, while an outlier must not
/// deny the passes to all others.
const FAR_ROWS_SHARE: f64 = 0.01;
/// The most squared radii for those, so that no sum overflows.
const REACH: f64 = 1e16;
/// The squared radii whose sums `f32` holds with no scaling.
const PLAIN_RADII: std::ops::Range<f64> = 1e-20..1e18;

pub(in crate::backend) struct DenseMeans<'a> {
    pub(super) clients: Clients<'a>,
    pub(super) offsets: Offsets<'a>,
    pub(super) means: Means,
    /// The squared length in the frame up to which `f32` resolves the clusters.
    resolved: f32,
}

impl DenseMeans<'_> {
    pub(super) fn count(&self, distances: usize) {
        self.clients.context.monitor.meter.count(distances * self.means.dim);
    }

    /// [`Centroids::project`], for any copy of the rows.
    pub(super) fn project_from(
        &self,
        rows: &mut impl SingleRows,
        (cluster, members): (u32, &[u32]),
        memory: &mut Aligned,
        rng: &mut Rng,
    ) -> Vec<(f32, u32)> {
        let step = (members.len() / SPLITS.dense_sample_rows).max(1);
        let sample = &Vec::from_iter(members.iter().copied().step_by(step));
        self.count(2 * SPLITS.dense_iterations * sample.len() + members.len());
        let weight = |row: u32| self.clients.rows.weight(row as usize);
        let search = (&sample[..], rng.usize(..sample.len()), SPLITS.dense_iterations);
        vectorized!(self.means.along_principal_direction((cluster, members), (rows, weight), search, memory))
    }
}

/// A measure is a squared distance.
impl<'a> Centroids<'a> for DenseMeans<'a> {
    fn new(clients: Clients<'a>, clusters: &[Cluster]) -> Option<Self> {
        let sized = clusters.iter().filter(|cluster| cluster.cost > 0.0);
        let usual = median(sized.map(|cluster| cluster.cost / cluster.mass).collect())?;
        let resolves = |origin: &[f64]| {
            let far_rows = |cluster: &Cluster| match squared_distance(&cluster.center, origin) / usual {
                ..RESOLUTION => 0.0,
                ..REACH => cluster.members.len() as f64,
                _ => f64::INFINITY,
            };
            clusters.iter().map(far_rows).sum::<f64>() <= FAR_ROWS_SHARE * clients.rows.len() as f64
        };
        let zero = vec![0.0; clients.dim()];
        let frame = if clients.rows.is_single() && resolves(&zero) && PLAIN_RADII.contains(&usual) {
            Frame::new(&zero, 1.0)
        } else {
            let largest = &clusters.iter().max_by_key(|cluster| cluster.members.len())?.center;
            resolves(largest).then(|| Frame::new(largest, usual))?
        };
        let resolved = (RESOLUTION * usual * frame.zoom * frame.zoom) as f32;
        let mut means = Means::default();
        means.reset(clients.dim());
        for (label, Cluster { center, members, mass, .. }) in clusters.iter().enumerate() {
            means.push(frame.local(center), *mass, members.len() as u32, label < clients.fixed);
        }
        Some(Self { clients, offsets: Offsets::new(clients.rows, frame, clients.copies_rows), means, resolved })
    }

    fn centers(&self) -> Vec<f64> {
        self.offsets.frame.widen(&self.means.centers, self.means.dim)
    }

    fn unit(&self) -> f64 {
        self.offsets.frame.zoom.powi(-2)
    }

    fn rank(&self, sets: &[&[u32]], lists: &[&[u32]]) -> Vec<Ranking> {
        let (dim, cpu) = (self.means.dim, SimdBackend(self.clients.context.monitor));
        let centers = Rows::new(&self.means.centers[..], dim);
        let rank = |values: &[f32], sets: &[&[u32]]| {
            let frames = lists.iter().map(|list| match self.means.center(list[0]) {
                first if dot_f32(first, first) < self.resolved => Frame::new(&centers.row(list[0] as usize), 1.0),
                _ => Frame::new(&vec![0.0; dim], 1.0),
            });
            let blocks = Vec::from_iter(sets.iter().zip(frames).map(|(&members, frame)| Block { members, frame }));
            let rows = &Rows::new(values, dim);
            let Ok(found) = cpu.nearest(Query { rows, blocks: &blocks, centers: &centers, lists, places: CANDIDATES });
            found
        };
        if let Some(all) = &self.offsets.held {
            return rank(all, sets);
        }
        let chosen = sets.concat();
        let mut places = &Vec::from_iter(0..chosen.len() as u32)[..];
        let sets = sets.iter().map(|set| places.split_off(..set.len()).unwrap_or_default());
        rank(&self.offsets.block(&chosen), &Vec::from_iter(sets))
    }

    fn measure<T: Copy + Default + Send>(
        &self,
        lists: &[Candidates],
        judge: impl Fn(&Candidates, &Measures) -> T + Sync,
    ) -> Vec<T> {
        SimdBackend(self.clients.context.monitor).measure(&self.offsets, &self.means.centers, lists, judge)
    }

    #[inline(always)]
    fn measure_one(&self, row: u32, cluster: u32) -> f32 {
        self.count(1);
        self.means.squared_distance(self.offsets.cursor().row(row), cluster)
    }

    #[inline(always)]
    fn factor(&self, cluster: u32, weight: f64) -> f32 {
        self.means.factor(cluster, weight)
    }

    fn sweep(&mut self, parts: &[Vec<Transfer>], made: impl Fn(&Transfer) + Sync) -> usize {
        let (transfers, mut moved) = (&parts.concat(), 0);
        self.count(2 * transfers.len());
        vectorized!(self.means.sweep(&mut self.offsets.cursor(), transfers, |transfer| {
            made(transfer);
            moved += 1;
        }));
        moved
    }

    fn project(&self, cluster: u32, members: &[u32], memory: &mut Aligned, rng: &mut Rng) -> Vec<(f32, u32)> {
        self.project_from(&mut self.offsets.cursor(), (cluster, members), memory, rng)
    }

    fn split(&mut self, splits: &[(u32, Vec<u32>)]) {
        let weight = |row: u32| self.clients.rows.weight(row as usize);
        for (cluster, leaving) in splits {
            vectorized!(self.means.split_off(*cluster, &mut self.offsets.cursor(), leaving, weight));
        }
    }

    fn mergeable(&mut self) -> &mut impl Mergeable {
        &mut self.means
    }
}
