//! The means of dense rows, in `f32`.

use fastrand::Rng;

use super::backend::SimdBackend;
use crate::backend::blocks::{Block, CANDIDATES, Candidates, Measures, Query, Ranking};
use crate::backend::operations::Backend;
use crate::backend::partition::centroids::{Centroids, Choice};
use crate::backend::partition::clusters::{Clients, Cluster};
use crate::geometry::SPLITS;
use crate::numeric::hartigan::{Means, Mergeable, SingleRows, Transfer};
use crate::numeric::{LOOKAHEAD, dot_f32, median, squared_distance};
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
    clients: Clients<'a>,
    offsets: Offsets<'a>,
    means: Means,
    /// The squared length in the frame up to which `f32` resolves the clusters.
    resolved: f32,
}

impl DenseMeans<'_> {
    fn count(&self, distances: usize) {
        self.clients.context.monitor.meter.count(distances * self.means.dim);
    }

    /// A few power iterations from a random member.
    #[inline(always)]
    fn along_principal_direction(
        &self,
        own: u32,
        members: &[u32],
        offsets: &mut Vec<f32>,
        rng: &mut Rng,
    ) -> Vec<(f32, u32)> {
        let (dim, center, mut rows) = (self.means.dim, self.means.center(own), self.offsets.cursor());
        let weight = |row: u32| self.clients.rows.weight(row as usize);
        let mass: f64 = members.iter().map(|&row| weight(row)).sum();
        offsets.clear();
        for (at, &row) in members.iter().enumerate() {
            rows.prefetch(members.get(at + LOOKAHEAD));
            offsets.extend(rows.row(row).iter().zip(center).map(|(value, center)| value - center));
        }
        let mut direction = offsets[rng.usize(..members.len()) * dim..][..dim].to_vec();
        for _ in 0..SPLITS.iterations {
            let mut next = vec![0.0; dim];
            for (offset, &row) in offsets.chunks_exact(dim).zip(members) {
                let along = (weight(row) / mass) as f32 * dot_f32(offset, &direction);
                next.iter_mut().zip(offset).for_each(|(next, offset)| *next += along * offset);
            }
            let length = next.iter().map(|&value| f64::from(value).powi(2)).sum::<f64>().sqrt().max(1e-30) as f32;
            direction.iter_mut().zip(next).for_each(|(direction, next)| *direction = next / length);
        }
        self.count((2 * SPLITS.iterations + 1) * members.len());
        let mut along = Vec::with_capacity(members.len());
        for (offset, &row) in offsets.chunks_exact(dim).zip(members) {
            along.push((dot_f32(offset, &direction), row));
        }
        along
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

    fn measure(&self, lists: &[Candidates], judge: impl Fn(&Candidates, &Measures) -> Choice + Sync) -> Vec<Choice> {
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

    fn sweep(&mut self, transfers: &[Transfer], made: impl FnMut(&Transfer)) {
        self.count(2 * transfers.len());
        vectorized!(self.means.sweep(&mut self.offsets.cursor(), transfers, made));
    }

    fn project(&self, cluster: u32, members: &[u32], memory: &mut Vec<f32>, rng: &mut Rng) -> Vec<(f32, u32)> {
        vectorized!(self.along_principal_direction(cluster, members, memory, rng))
    }

    fn split_off(&mut self, cluster: usize, leaving: &[u32]) {
        let weight = |row: u32| self.clients.rows.weight(row as usize);
        vectorized!(self.means.split_off(cluster, &mut self.offsets.cursor(), leaving, weight))
    }

    fn mergeable(&mut self) -> &mut impl Mergeable {
        &mut self.means
    }
}
