//! Clusters in `f64`: what a partition starts from, and what confirms its result.

use crate::backend::Context;
use crate::backend::devices::Sketch;
use crate::backend::labelling::{label, try_label};
use crate::backend::sparse::means_of;
use crate::geometry::Served;
use crate::numeric::{first_highest, group_by_label, parallel};
use crate::objective::{Loss, SizeLimit};
use crate::rows::{Nonzeros, Rows, SparseOffsets};

/// The shares of a cluster's cost to which its center is optimized: in the end, and where it will move again.
const FINAL_TOLERANCE: f64 = 1e-15;
const ROUGH_TOLERANCE: f64 = 1e-7;

#[derive(Clone, Default)]
pub(crate) struct Cluster {
    pub center: Vec<f64>,
    /// The columns of the center's values, if it is kept sparse. On a sphere such a center is the plain mean.
    pub columns: Option<Vec<u32>>,
    pub members: Vec<u32>,
    pub mass: f64,
    pub cost: f64,
}

impl Cluster {
    /// With no mass or cost yet. The center is only a place from which to seek the best one, and may be missing.
    pub fn rough(center: &[f64], members: Vec<u32>) -> Self {
        Self { center: center.to_vec(), members, ..Self::default() }
    }

    /// Those of the center, if it is kept sparse.
    pub fn nonzeros(&self) -> Option<impl Iterator<Item = (u32, f64)>> {
        Some(self.columns.as_ref()?.iter().copied().zip(self.center.iter().copied()))
    }

    pub fn is_rough(&self) -> bool {
        self.mass == 0.0 && !self.members.is_empty()
    }
}

pub(crate) fn total_cost(clusters: &[Cluster]) -> f64 {
    clusters.iter().map(|cluster| cluster.cost).sum()
}

/// A new center on a row, and about what it saves the row's cluster.
#[derive(Clone, Copy)]
pub(crate) struct Opening {
    pub slot: usize,
    pub row: u32,
    pub gain: f64,
}

/// What Lloyd steps did.
pub(crate) struct Moved {
    /// The rows that ended in another cluster.
    pub rows: usize,
    /// After a step among all centers: what the rows cost before those moved.
    pub cost: Option<f64>,
}

/// Very many small clusters, which stand for their rows.
pub(crate) struct Cells {
    /// The mean and weight of each cell.
    pub means: Rows<'static>,
    /// The sum of weighted squared distances to the mean, for each cell.
    pub scatters: Vec<f64>,
    /// The rows, cell after cell, and where each cell ends.
    pub(in crate::backend) order: Vec<u32>,
    pub(in crate::backend) ends: Vec<u32>,
}

impl Cells {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn members(&self, cell: usize) -> &[u32] {
        let start = cell.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.order[start as usize..self.ends[cell] as usize]
    }
}

/// Turns centers for a view of the rows into centers that the problem allows.
pub(crate) trait Lift: Sync {
    fn lift(&self, centers: Vec<f64>) -> Vec<f64>;
}

/// Rows of positive weight, and how they are charged.
#[derive(Clone, Copy)]
pub(crate) struct Clients<'a> {
    pub rows: &'a Rows<'a>,
    pub loss: Loss,
    pub context: Context<'a>,
    /// The number of centers that never move, and their places. They come first.
    pub fixed: usize,
    pub fixed_centers: &'a [f64],
    /// Sparse rows as their splits and Hartigan passes read them.
    pub packed: Option<&'a SparseOffsets<'a>>,
    /// A projection of the rows on a GPU, on which they are bisected there.
    pub sketch: Option<&'a Sketch>,
    /// `None` where centers are of no use to the caller.
    pub lift: Option<&'a dyn Lift>,
    /// Whether Hartigan passes may copy dense rows that are not plain `f32`, which spares decoding them at each read.
    pub copies_rows: bool,
    /// Whether those on the CPU may round them to a byte for each coordinate, and whether they may keep such codes.
    pub codes_rows: bool,
    pub keeps_codes: bool,
    /// The most clusters that splits add to a partition.
    pub spare_clusters: usize,
    /// What Hartigan passes on the CPU keep each cluster near, in rows. Those must be dense, and have no weights.
    pub limit: Option<SizeLimit>,
    pub tolerance: f64,
}

impl<'a> Clients<'a> {
    pub fn new(rows: &'a Rows<'a>, loss: Loss, fixed_centers: &'a [f64], context: Context<'a>) -> Self {
        let (fixed, tolerance) = (fixed_centers.len() / rows.dim(), FINAL_TOLERANCE);
        let (packed, sketch, lift, limit, spare_clusters) = Default::default();
        let [copies_rows, codes_rows, keeps_codes] = [false; 3];
        Self {
            rows,
            loss,
            context,
            fixed,
            fixed_centers,
            packed,
            sketch,
            lift,
            copies_rows,
            codes_rows,
            keeps_codes,
            spare_clusters,
            limit,
            tolerance,
        }
    }

    /// The same clients, for stages whose centers will move again.
    pub fn roughly(self) -> Self {
        Self { tolerance: ROUGH_TOLERANCE, ..self }
    }

    pub fn dim(&self) -> usize {
        self.rows.dim()
    }

    /// Offers centers to the caller, if that is due.
    pub fn checkpoint<C: Into<Option<Vec<f64>>>>(&self, centers: impl FnOnce() -> C) {
        self.lift
            .inspect(|view| self.context.monitor.checkpoint(|| centers().into().map(|centers| view.lift(centers))));
    }

    pub fn served<'m>(&'m self, members: &'m [u32]) -> Served<'m> {
        Served { rows: self.rows, members, loss: self.loss, monitor: self.context.monitor }
    }

    /// Dense, and one after another. A sparse mean goes onto any sphere first, while it is short.
    pub fn centers(&self, clusters: &[Cluster]) -> Vec<f64> {
        let mut centers = vec![0.0; clusters.len() * self.dim()];
        for (place, Cluster { center, columns, .. }) in centers.chunks_mut(self.dim()).zip(clusters) {
            match columns.as_ref().map(|columns| (columns, center.clone())) {
                Some((columns, mut values)) => match self.loss.project(&mut values) {
                    true => columns.iter().zip(values).for_each(|(&at, value)| place[at as usize] = value),
                    false => self.rows.read(0, place),
                },
                None => place.copy_from_slice(center),
            }
        }
        centers
    }

    fn fixed_center(&self, slot: usize) -> Option<&[f64]> {
        (slot < self.fixed).then(|| &self.fixed_centers[slot * self.dim()..][..self.dim()])
    }

    /// A cluster of dense rows, its center optimized from `center`, or else from a member, unless its slot is fixed.
    pub fn cluster(&self, slot: usize, mut center: Vec<f64>, members: Vec<u32>) -> Cluster {
        let served = self.served(&members);
        if let Some(fixed) = self.fixed_center(slot) {
            center = fixed.to_vec();
        } else if center.is_empty() {
            center = self.rows.row(members.first().map_or(0, |&row| row as usize));
        }
        let cost = if slot < self.fixed { served.cost(&center) } else { served.optimize(&mut center, self.tolerance) };
        Cluster { mass: served.mass(), center, columns: None, members, cost }
    }

    /// The same members, with their best centers and exact costs.
    pub fn confirmed(&self, clusters: Vec<Cluster>) -> Vec<Cluster> {
        if !self.rows.is_sparse() {
            let confirm = |(slot, rough): (usize, Cluster)| self.cluster(slot, rough.center, rough.members);
            return parallel::map(clusters.into_iter().enumerate(), confirm);
        }
        let groups = Vec::from_iter(clusters.into_iter().map(|cluster| cluster.members));
        let means = means_of(self.rows, &groups, self.context.monitor).into_iter();
        let confirmed = means.zip(groups).enumerate().map(|(slot, (mean, members))| {
            let (cost, place) = match self.fixed_center(slot).map(Nonzeros::of_dense) {
                Some(center) => (mean.cost_at(&center), center),
                None => (self.loss.least_for(mean.scatter, || mean.place.squared_length().sqrt()), mean.place),
            };
            Cluster { center: place.values, columns: Some(place.columns), members, mass: mean.mass, cost }
        });
        confirmed.collect()
    }

    /// The same, less the centers that serve nobody and are not fixed.
    pub fn occupied(&self, clusters: impl IntoIterator<Item = Cluster>) -> Vec<Cluster> {
        let wanted = clusters.into_iter().enumerate().filter(|(slot, it)| *slot < self.fixed || !it.members.is_empty());
        self.confirmed(wanted.map(|(_, cluster)| cluster).collect())
    }

    /// A rough cluster for each center.
    pub fn labelled(&self, centers: &[f64], labels: &[u32]) -> Vec<Cluster> {
        let groups = group_by_label(labels, centers.len() / self.dim());
        centers.chunks(self.dim()).zip(groups).map(|(center, members)| Cluster::rough(center, members)).collect()
    }

    /// The clusters of the rows that are nearest to each center.
    pub fn assigned(&self, centers: &[f64]) -> Vec<Cluster> {
        self.occupied(self.labelled(centers, &label(self.rows, centers, self.context.devices).0))
    }

    /// The same, or `None` if the monitor stops the work.
    pub fn try_assigned(&self, centers: &[f64]) -> Option<Vec<Cluster>> {
        Some(self.occupied(self.labelled(centers, &try_label(self.rows, centers, self.context.devices)?.0)))
    }

    /// One exact step of Lloyd's algorithm for k-means, by scikit-learn's rules: a center that gets no row takes the
    /// row that is furthest from its own, and one that is still idle joins the heaviest. No center may be fixed.
    pub(in crate::backend) fn lloyd_step(&self, old: &[Cluster]) -> Option<(Vec<Cluster>, Moved)> {
        let (rows, centers) = (self.rows, self.centers(old));
        let (mut labels, mut squared) = try_label(rows, &centers, self.context.devices)?;
        let cost = squared.iter().enumerate().map(|(row, squared)| rows.weight(row) * squared).sum();
        let mut is_used = vec![false; old.len()];
        labels.iter().for_each(|&label| is_used[label as usize] = true);
        for idle in (0..old.len()).filter(|&label| !is_used[label]) {
            let furthest = first_highest(&squared);
            if std::mem::take(&mut squared[furthest]) > 0.0 {
                labels[furthest] = idle as u32;
            }
        }
        let stay = |(old, at): (&Cluster, u32)| old.members.iter().filter(|&&row| labels[row as usize] == at).count();
        let moved = rows.len() - old.iter().zip(0..).map(stay).sum::<usize>();
        Some((self.at_means(self.labelled(&centers, &labels)), Moved { rows: moved, cost: Some(cost) }))
    }

    /// Moves the centers to their exact means, and those that have no rows to that of the heaviest cluster.
    pub fn at_means(&self, mut clusters: Vec<Cluster>) -> Vec<Cluster> {
        if self.rows.is_sparse() {
            clusters = self.confirmed(clusters);
        } else {
            let occupied = clusters.iter_mut().filter(|cluster| !cluster.members.is_empty());
            parallel::for_each(occupied, |cluster| self.served(&cluster.members).mean(&mut cluster.center));
        }
        if clusters.iter().any(|cluster| cluster.members.is_empty()) {
            let heaviest = clusters.iter().rev().max_by_key(|cluster| self.served(&cluster.members).mass().to_bits());
            let idle =
                Cluster::rough(&self.centers(heaviest.map(std::slice::from_ref).unwrap_or_default()), Vec::new());
            clusters
                .iter_mut()
                .filter(|cluster| cluster.members.is_empty())
                .for_each(|cluster| *cluster = idle.clone());
        }
        clusters
    }
}
