//! A partition on the CPU. Each kind of pass has a form of the clusters that suits it, made when it is first needed.

use std::borrow::Cow;

use fastrand::Rng;
use rayon::prelude::*;

use super::centroids::Centroids;
use super::clustering::Clustering;
use super::clusters::{Cells, Clients, Cluster, Moved};
use super::interface::{Cut, Merged, Partition, Passes, Scope};
use super::passes::Tracked;
use crate::backend::simd::{Cutter, lloyd_among_neighbors};
use crate::backend::sparse::along_principal_direction;
use crate::geometry::{Split, best_cut};
use crate::numeric::Aligned;

/// `C` holds the means of dense or of sparse rows.
pub(super) struct HostPartition<'a, C> {
    clients: Clients<'a>,
    /// Out of date while there is one of the other forms.
    /// They are [rough](Cluster::rough) once a pass has changed them.
    grouped: Cow<'a, [Cluster]>,
    cutter: Option<Cutter<'a>>,
    tracked: Option<Tracked<'a, C>>,
    /// The split of each cluster that has been priced since it last changed.
    splits: Vec<Option<Split>>,
}

impl<'a, C: Centroids<'a>> HostPartition<'a, C> {
    pub fn new(clients: Clients<'a>, grouped: Cow<'a, [Cluster]>) -> Self {
        Self { clients, grouped, cutter: None, tracked: None, splits: Vec::new() }
    }

    /// Returns to plain clusters, and confirms them if any `needs` that.
    fn regroup(&mut self, needs: fn(&Cluster) -> bool) -> &[Cluster] {
        if let Some(cutter) = self.cutter.take() {
            let cells = cutter.into_cells();
            self.grouped =
                (0..cells.len()).map(|at| Cluster::rough(&cells.means.row(at), cells.members(at).into())).collect();
        } else if let Some(Tracked { mut membership, .. }) = self.tracked.take() {
            self.grouped = membership.take_groups().into_iter().map(|members| Cluster::rough(&[], members)).collect();
        }
        if self.grouped.iter().any(needs) {
            self.grouped = self.clients.confirmed(std::mem::take(&mut self.grouped).into()).into();
        }
        self.splits.clear();
        &self.grouped
    }

    fn with_centers(&mut self) -> &[Cluster] {
        self.regroup(|cluster| cluster.center.is_empty() && cluster.columns.is_none())
    }

    fn tracked(&mut self) -> Option<&mut Tracked<'a, C>> {
        if self.tracked.is_none() {
            self.regroup(Cluster::is_rough);
            self.tracked = Tracked::new(self.clients, &self.grouped);
        }
        self.tracked.as_mut()
    }

    fn take_groups(&mut self) -> Vec<Cluster> {
        self.regroup(|_| false);
        std::mem::take(&mut self.grouped).into()
    }

    fn take_cutter(&mut self) -> Cutter<'a> {
        self.cutter.take().unwrap_or_else(|| Cutter::new(self.clients, self.take_groups()))
    }

    /// Finds the best cut of each group of sparse rows that has none. That takes no table of their sums.
    fn price_sparse_cuts(&mut self) -> Option<()> {
        let (Clients { rows, fixed, context, .. }, packed) = (self.clients, self.clients.packed?);
        if self.tracked.is_some() {
            self.regroup(|_| false);
        }
        self.splits.resize_with(self.grouped.len(), || None);
        let all = self.splits.iter_mut().zip(&*self.grouped).skip(fixed);
        let unknown = Vec::from_iter(all.filter(|(split, _)| split.is_none()));
        unknown.into_par_iter().for_each_init(Aligned::default, |direction, (split, Cluster { members, .. })| {
            let rng = &mut Rng::with_seed(context.seed ^ ((members.len() as u64) << 32 | u64::from(members[0])));
            *split = Some(best_cut(rows, &along_principal_direction(packed, members, direction, rng, context.monitor)));
        });
        Some(())
    }
}

impl<'a, C: Centroids<'a>> Partition for HostPartition<'a, C> {
    fn len(&self) -> usize {
        let tracked = self.tracked.as_ref().map(|tracked| tracked.membership.clusters);
        tracked.or(self.cutter.as_ref().map(Cutter::len)).unwrap_or(self.grouped.len())
    }

    fn centers(&mut self) -> Option<Vec<f64>> {
        let (clients, tracked) = (self.clients, self.tracked.as_ref().map(|tracked| tracked.means.centers()));
        tracked.or_else(|| Some(clients.centers(self.with_centers())))
    }

    fn lloyd(&mut self, among: Scope, steps: usize) -> Option<Moved> {
        let (clients, clusters) = (self.clients, self.with_centers());
        let (stepped, moved) = match among {
            Scope::All => clients.lloyd_step(clusters)?,
            Scope::Neighbors(lists) => lloyd_among_neighbors(&clients, clusters, lists, steps),
            Scope::Linked { .. } => return None,
        };
        self.grouped = Cow::Owned(stepped);
        Some(moved)
    }

    fn hartigan(&mut self, passes: &Passes) -> Option<bool> {
        Some(self.tracked()?.run(passes))
    }

    fn price_splits(&mut self, rule: Cut) -> Option<Vec<f64>> {
        match rule {
            Cut::Best { round } => self.splits = self.tracked()?.best_cuts(round).into_iter().map(Some).collect(),
            Cut::Bisect if self.clients.rows.is_sparse() => self.price_sparse_cuts()?,
            Cut::Bisect => {
                let cutter = self.take_cutter();
                return Some(self.cutter.insert(cutter).prices());
            }
        }
        Some(self.splits.iter().map(|split| split.as_ref().map_or(0.0, |split| split.gain)).collect())
    }

    fn split(&mut self, clusters: &[u32]) {
        if let Some(cutter) = &mut self.cutter {
            return cutter.cut(clusters);
        }
        let leaving = |&cluster: &u32| (cluster, self.splits[cluster as usize].take().unwrap_or_default().leaving);
        let splits = Vec::from_iter(clusters.iter().map(leaving));
        if let Some(tracked) = &mut self.tracked {
            return tracked.split(splits);
        }
        for (cluster, leaving) in splits {
            let (all, mut next) = (self.grouped.to_mut(), leaving.iter().peekable());
            let mut staying = std::mem::take(&mut all[cluster as usize].members);
            staying.retain(|row| next.next_if_eq(&row).is_none());
            all[cluster as usize] = Cluster::rough(&[], staying);
            all.push(Cluster::rough(&[], leaving));
        }
    }

    fn merge(&mut self, parents: &[u32]) -> Option<Merged> {
        Some(self.tracked()?.merge(parents))
    }

    fn prices(&self) -> Vec<f64> {
        self.tracked.as_ref().and_then(Tracked::prices).unwrap_or_else(|| vec![0.0; self.len()])
    }

    fn take(&mut self) -> Option<Clustering> {
        Some(self.take_groups().into())
    }

    fn take_cells(&mut self) -> Option<Cells> {
        Some(self.take_cutter().into_cells())
    }
}
