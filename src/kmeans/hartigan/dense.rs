//! The means of dense rows, in `f32`.

use fastrand::Rng;

use super::centroids::Centroids;
use crate::backend::{Block, CANDIDATES, Candidates, Choices, Clustering, Pass, Passed, Ranking, SimdBackend};
use crate::context::Context;
use crate::kmeans::clusters::{Clients, Cluster};
use crate::numeric::hartigan::{Means, SingleRows, Transfer};
use crate::numeric::{LOOKAHEAD, dot_f32, squared_distance, vectorized};
use crate::rows::{Frame, Offsets, Rows};
use crate::tuning;

/// The most squared radii that a cluster may lie from the origin for `f32` to resolve it.
const RESOLUTION: f64 = 1e6;
/// The share of the rows that may lie further off. They only move at random among themselves, while an outlier must not
/// deny the passes to all others.
const FAR_ROWS_SHARE: f64 = 0.01;
/// The most squared radii for those, so that no sum overflows.
const REACH: f64 = 1e16;
/// The squared radii whose sums `f32` holds with no scaling.
const PLAIN_RADII: std::ops::Range<f64> = 1e-20..1e18;

pub(super) struct DenseMeans<'a> {
    clients: &'a Clients<'a>,
    offsets: Offsets<'a>,
    means: Means,
    /// The squared length in the frame up to which `f32` resolves the clusters.
    resolved: f32,
}

impl<'a> DenseMeans<'a> {
    /// `None` where `f32` does not resolve the clusters.
    pub fn new(clients: &'a Clients<'a>, clusters: &[Cluster], copies_rows: bool) -> Option<Self> {
        let mut radii: Vec<f64> =
            clusters.iter().filter(|cluster| cluster.cost > 0.0).map(|cluster| cluster.cost / cluster.mass).collect();
        radii.sort_by(f64::total_cmp);
        let usual = *radii.get(radii.len() / 2)?;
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
        Some(Self { clients, offsets: Offsets::new(clients.rows, frame, copies_rows), means, resolved })
    }

    /// The means in the units of the rows.
    fn centers(&self) -> Vec<f64> {
        self.offsets.frame.widen(self.means.centers(), self.means.dim())
    }

    fn count(&self, distances: usize) {
        self.context().monitor.meter.count(distances * self.means.dim());
    }

    fn on_gpu<T>(&self, labels: &[u32], call: impl FnOnce(Clustering) -> Option<T>) -> Option<T> {
        let centers = &Rows::new(self.centers(), self.means.dim());
        call(Clustering { rows: self.clients.rows, labels, centers, fixed: self.fixed() })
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
        let (dim, center, mut rows) = (self.means.dim(), self.means.center(own), self.offsets.cursor());
        let weight = |row: u32| self.rows().weight(row as usize);
        let mass: f64 = members.iter().map(|&row| weight(row)).sum();
        offsets.clear();
        for (at, &row) in members.iter().enumerate() {
            rows.prefetch(members.get(at + LOOKAHEAD));
            offsets.extend(rows.row(row).iter().zip(center).map(|(value, center)| value - center));
        }
        let mut direction = offsets[rng.usize(..members.len()) * dim..][..dim].to_vec();
        for _ in 0..tuning::SPLIT_ITERATIONS {
            let mut next = vec![0.0; dim];
            for (offset, &row) in offsets.chunks_exact(dim).zip(members) {
                let along = (weight(row) / mass) as f32 * dot_f32(offset, &direction);
                next.iter_mut().zip(offset).for_each(|(next, offset)| *next += along * offset);
            }
            let length = next.iter().map(|&value| f64::from(value).powi(2)).sum::<f64>().sqrt().max(1e-30) as f32;
            direction.iter_mut().zip(next).for_each(|(direction, next)| *direction = next / length);
        }
        self.count((2 * tuning::SPLIT_ITERATIONS + 1) * members.len());
        let mut along = Vec::with_capacity(members.len());
        for (offset, &row) in offsets.chunks_exact(dim).zip(members) {
            along.push((dot_f32(offset, &direction), row));
        }
        along
    }
}

/// A measure is a squared distance.
impl Centroids for DenseMeans<'_> {
    #[inline(always)]
    fn context(&self) -> Context<'_> {
        self.clients.context
    }

    #[inline(always)]
    fn rows(&self) -> &Rows<'_> {
        self.clients.rows
    }

    fn len(&self) -> usize {
        self.means.len()
    }

    fn fixed(&self) -> usize {
        self.clients.fixed
    }

    fn spread(&self) -> f32 {
        (self.means.dim() as f32).sqrt().recip()
    }

    fn rank(&self, sets: &[&[u32]], lists: &[&[u32]]) -> Vec<Ranking> {
        let (dim, cpu) = (self.means.dim(), SimdBackend(self.context().monitor));
        let centers = Rows::new(self.means.centers(), dim);
        let rank = |values: &[f32], sets: &[&[u32]]| {
            let frames = lists.iter().map(|list| match self.means.center(list[0]) {
                first if dot_f32(first, first) < self.resolved => Frame::new(&centers.row(list[0] as usize), 1.0),
                _ => Frame::new(&vec![0.0; dim], 1.0),
            });
            let blocks = Vec::from_iter(sets.iter().zip(frames).map(|(&members, frame)| Block { members, frame }));
            cpu.rank(&Rows::new(values, dim), &blocks, &centers, lists, CANDIDATES)
        };
        if let Some(all) = self.offsets.held() {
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
        judge: impl Fn(&Candidates, &[f32; CANDIDATES]) -> T + Sync,
    ) -> Vec<T> {
        SimdBackend(self.context().monitor).measure(&self.offsets, self.means.centers(), lists, judge)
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
        vectorized(
            #[inline(always)]
            || self.means.sweep(&mut self.offsets.cursor(), transfers, made),
        );
    }

    fn project(&self, cluster: u32, members: &[u32], memory: &mut Vec<f32>, rng: &mut Rng) -> Vec<(f32, u32)> {
        vectorized(
            #[inline(always)]
            || self.along_principal_direction(cluster, members, memory, rng),
        )
    }

    fn split_off(&mut self, cluster: usize, leaving: &[u32]) -> u32 {
        let weight = |row: u32| self.clients.rows.weight(row as usize);
        vectorized(
            #[inline(always)]
            || self.means.split_off(cluster, &mut self.offsets.cursor(), leaving, weight),
        )
    }

    fn merging_costs(&self, cluster: u32, _: &[u32], others: &[u32]) -> Vec<f64> {
        let mut costs = Vec::with_capacity(others.len());
        self.count(others.len());
        vectorized(
            #[inline(always)]
            || {
                for &other in others {
                    costs.push(self.means.merging_cost(cluster, other));
                }
            },
        );
        costs
    }

    fn absorb(&mut self, staying: usize, going: usize, _: &[u32]) {
        self.means.absorb(staying, going);
    }

    fn renumber(&mut self, cluster: usize, number: usize, _: &[u32]) {
        self.means.renumber(cluster, number);
    }

    fn truncate(&mut self, count: usize) {
        self.means.truncate(count);
    }

    fn checkpoint(&self) {
        self.clients.checkpoint(|| self.centers());
    }

    fn pass_on_gpu(&mut self, labels: &[u32], choices: Choices, passes: &[Pass]) -> Option<Passed> {
        let passed = self.on_gpu(labels, |clustering| self.context().devices.hartigan(clustering, choices, passes))?;
        let (old, census) = (std::mem::take(&mut self.means), &passed.census);
        self.means.reset(old.dim());
        for (cluster, center) in census.centers.chunks(old.dim()).enumerate() {
            let (mass, count) = (census.masses[cluster], census.counts[cluster]);
            if cluster < self.fixed() {
                self.means.push(old.center(cluster as u32).iter().map(|&value| value.into()), mass, count, true);
            } else {
                self.means.push(self.offsets.frame.local(center), mass, count, false);
            }
        }
        Some(passed)
    }

    fn project_on_gpu(&self, labels: &[u32], seed: u64) -> Option<Vec<f32>> {
        let survey = |clustering: Clustering| {
            self.context().devices.survey(clustering, tuning::SPLIT_ITERATIONS + 1, seed as u32)
        };
        Some(self.on_gpu(labels, survey)?.offsets)
    }
}
