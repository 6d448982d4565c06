//! The rows and means in `f32`, with what is known of each row between scans.

use std::borrow::Cow;

use crate::backend::{CANDIDATES, Census};
use crate::methods::free::clusters::{Clients, Cluster};
use crate::methods::geometry::group_by_label;
use crate::numeric::hartigan::Means;
use crate::numeric::squared_distance;
use crate::problem::Values;
use crate::rows::Frame;

/// The most squared radii that a cluster may lie from the origin for `f32` to resolve it.
const RESOLUTION: f64 = 1e6;
/// The squared radii whose sums `f32` holds with no scaling.
const PLAIN_RADII: std::ops::Range<f64> = 1e-20..1e20;

#[derive(Clone, Copy, Default)]
pub(super) struct RowState {
    pub label: u32,
    /// The nearest centers in the last scan, nearest first.
    pub candidates: [u32; CANDIDATES],
    /// How many of the candidates are close enough to matter.
    pub contenders: u8,
    /// Passes for which the row is skipped.
    pub skips: u8,
}

pub(super) struct Partition<'a> {
    pub clients: &'a Clients<'a>,
    /// The rows in `frame`.
    pub values: Cow<'a, [f32]>,
    pub means: Means,
    pub states: Vec<RowState>,
    frame: Frame,
    /// The number of clusters but for a breath.
    wanted: usize,
}

impl<'a> Partition<'a> {
    /// `None` where `f32` does not resolve the clusters.
    pub fn new(clients: &'a Clients<'a>, clusters: &[Cluster]) -> Option<Self> {
        let (rows, dim) = (clients.rows, clients.dim());
        let mut radii: Vec<f64> =
            clusters.iter().filter(|cluster| cluster.cost > 0.0).map(|cluster| cluster.cost / cluster.mass).collect();
        radii.sort_by(f64::total_cmp);
        let usual = *radii.get(radii.len() / 2)?;
        let resolves = |origin: &[f64]| {
            clusters.iter().all(|cluster| squared_distance(&cluster.center, origin) < RESOLUTION * usual)
        };
        let zero = vec![0.0; dim];
        let (values, frame) = match rows.plain() {
            Some(Values::F32(values)) if resolves(&zero) && PLAIN_RADII.contains(&usual) => {
                (Cow::Borrowed(&values[..]), Frame::new(&zero, 1.0))
            }
            _ if resolves(&clusters[0].center) => {
                let frame = Frame::new(&clusters[0].center, usual);
                (Cow::Owned(frame.narrow(rows)), frame)
            }
            _ => return None,
        };
        let (mut means, mut states) = (Means::default(), vec![RowState::default(); rows.len()]);
        means.reset(dim);
        for (Cluster { center, members, mass, .. }, label) in clusters.iter().zip(0..) {
            means.push(frame.local(center), *mass, members.len() as u32, (label as usize) < clients.fixed);
            members.iter().for_each(|&row| states[row as usize].label = label);
        }
        Some(Self { clients, values, means, states, frame, wanted: clusters.len() })
    }

    #[inline(always)]
    pub fn row(&self, row: u32) -> &[f32] {
        let dim = self.means.dim();
        &self.values[row as usize * dim..][..dim]
    }

    /// The rows of each cluster.
    pub fn members(&self) -> Vec<Vec<u32>> {
        group_by_label(&self.labels(), self.means.len())
    }

    pub fn labels(&self) -> Vec<u32> {
        self.states.iter().map(|state| state.label).collect()
    }

    /// The means in the units of the rows.
    pub fn centers(&self) -> Vec<f64> {
        let mut centers = Vec::with_capacity(self.means.centers().len());
        self.means.centers().chunks(self.means.dim()).for_each(|center| centers.extend(self.frame.global(center)));
        centers
    }

    /// Takes the means that a GPU has found for the present labels.
    pub fn recenter(&mut self, census: &Census) {
        let (old, dim) = (std::mem::take(&mut self.means), self.clients.dim());
        self.means.reset(dim);
        for (cluster, center) in census.centers.chunks(dim).enumerate() {
            let (mass, count) = (census.masses[cluster], census.counts[cluster]);
            if cluster < self.clients.fixed {
                self.means.push(old.center(cluster as u32).iter().map(|&value| value.into()), mass, count, true);
            } else {
                self.means.push(self.frame.local(center), mass, count, false);
            }
        }
    }

    /// Offers the means to the caller, if that is due and they are not too many.
    pub fn checkpoint(&self) {
        if self.means.len() == self.wanted {
            self.clients.checkpoint(|| self.centers());
        }
    }
}
