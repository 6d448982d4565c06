//! Clients and sites among points.

use std::sync::OnceLock;

use rayon::prelude::*;

use super::{Assignment, Ground, Pair, Relocation, union};
use crate::geometry::{Cells, Index, Limit, Members, group_by_label, label_all};
use crate::kernel::squared_distance;
use crate::problem::{Loss, Monitor, Points};

/// Site numbers count the rows of `listed`, and then those of `extra`.
pub(crate) struct Scatter<'a> {
    points: Points<'a>,
    listed: &'a Points<'a>,
    extra: &'a [f64],
    loss: Loss,
    sites: Vec<u32>,
    index: OnceLock<Index<'a>>,
}

impl<'a> Scatter<'a> {
    pub fn new(points: &'a Points<'a>, listed: &'a Points<'a>, extra: &'a [f64], loss: Loss) -> Self {
        let sites = (0..(listed.rows() + extra.len() / points.dim()) as u32).collect();
        Self { points: points.slice(0..points.rows()), listed, extra, loss, sites, index: OnceLock::new() }
    }

    /// The site numbers of the extra rows.
    pub fn extra_sites(&self) -> Vec<u32> {
        (self.listed.rows() as u32..).take(self.extra.len() / self.points.dim()).collect()
    }

    /// The nearest site to each of some places.
    pub fn snap(&self, places: &[f64]) -> Vec<u32> {
        self.nearest_sites(&Points::of_centers(places, self.points.dim())).into_iter().map(|(_, site)| site).collect()
    }

    /// The squared distance from each place to its nearest site, and that site.
    fn nearest_sites(&self, places: &Points) -> Vec<(f64, u32)> {
        let mut nearest = vec![(f64::INFINITY, self.sites[0]); places.rows()];
        if places.dim() <= 4 && self.sites.len() > 4096 {
            let index = self.index();
            let find = |row: usize| {
                index.nearest(&places.row(row), 1).first().map(|&(squared, at)| (squared, self.sites[at as usize]))
            };
            nearest.par_iter_mut().enumerate().for_each(|(row, best)| *best = find(row).unwrap_or(*best));
            return nearest;
        }
        for sites in self.sites.chunks(4096) {
            let (labels, squared) = label_all(places, &self.export(sites));
            for ((best, label), squared) in
                nearest.iter_mut().zip(labels).zip(squared).filter(|((best, _), squared)| *squared < best.0)
            {
                *best = (squared, sites[label as usize]);
            }
        }
        nearest
    }

    /// For medoids, the site on which each client lies: the clients are those listed rows that have weight.
    fn own_sites(&self) -> Option<Vec<u32>> {
        let are_the_points = self.listed.same_values(&self.points) || self.listed.weights().is_some();
        are_the_points
            .then(|| (0..self.listed.rows() as u32).filter(|&row| self.listed.weight(row as usize) > 0.0).collect())
    }

    /// Keeps one site for each distinct place, preferring those in `keep`.
    pub fn distinct(mut self, keep: &[u32]) -> Self {
        let mut seen = std::collections::HashSet::new();
        let place = |site: u32| self.export(&[site]).iter().map(|value| (value + 0.0).to_bits()).collect::<Vec<_>>();
        let first = keep.iter().chain(&self.sites).copied().filter(|&site| seen.insert(place(site)));
        (self.sites, self.index) = (union(first, keep), OnceLock::new());
        self
    }

    fn index(&self) -> &Index<'a> {
        self.index.get_or_init(|| {
            let all_listed = self.extra.is_empty() && self.sites.len() == self.listed.rows();
            let copy = || Points::derived(self.export(&self.sites).into(), self.points.dim(), None);
            Index::new(if all_listed { self.listed.slice(0..self.sites.len()) } else { copy() })
        })
    }
}

impl Ground for Scatter<'_> {
    fn clients(&self) -> usize {
        self.points.rows()
    }

    fn weights(&self) -> Vec<f64> {
        (0..self.points.rows()).map(|row| self.points.weight(row)).collect()
    }

    /// An arc between opposite points is known only to the square root of the precision.
    fn rounding_steps(&self) -> f64 {
        if self.loss.arcs { 1e8 } else { self.points.dim() as f64 + 8.0 }
    }

    fn sites(&self) -> &[u32] {
        &self.sites
    }

    fn assign(&self, open: &[u32]) -> Assignment {
        Assignment::of_points(&self.points, &self.export(open), self.loss)
    }

    fn best_sites(&self) -> Vec<Pair> {
        if let Some(own) = self.own_sites() {
            return own.into_iter().map(|site| Pair { cost: 0.0, site }).collect();
        }
        let pair =
            |(client, (squared, site))| Pair { cost: self.points.weight(client) * self.loss.of_squared(squared), site };
        self.nearest_sites(&self.points).into_iter().enumerate().map(pair).collect()
    }

    fn site_finder(&self, count: usize, _: &Monitor) -> Option<impl Fn(usize, f64) -> Vec<Pair> + Sync> {
        let index = self.index();
        Some(move |client, limit| {
            let (weight, place) = (self.points.weight(client), self.points.row(client));
            let hits = index.nearest_within(&place, count, self.loss.reach(limit / weight));
            hits.iter()
                .map(|&(squared, at)| Pair {
                    cost: weight * self.loss.of_squared(squared),
                    site: self.sites[at as usize],
                })
                .collect()
        })
    }

    fn coarsen(&self, cells: usize, keep: &[u32], _: u64, _: &Monitor) -> Self {
        let summary = Cells::new(&self.points, Limit::count(cells, self.loss.power));
        let sites = if self.sites.len() <= 2 * cells {
            self.sites.clone()
        } else if let Some(own) = self.own_sites() {
            let central = |cell: usize| {
                let mean = summary.means.row(cell);
                let offset = |row: u32| squared_distance(&self.points.row(row as usize), &mean);
                summary
                    .members(cell)
                    .iter()
                    .map(|&row| (offset(row).to_bits(), row))
                    .min()
                    .map(|(_, row)| own[row as usize])
            };
            union((0..summary.len()).into_par_iter().filter_map(central).collect::<Vec<_>>(), keep)
        } else {
            union(self.snap(&summary.means.to_f64()), keep)
        };
        Self { points: summary.means, sites, index: OnceLock::new(), ..*self }
    }

    /// Tries the sites nearest to the best free center of each cluster.
    fn relocations(
        &self,
        open: &[u32],
        assignment: &Assignment,
        positions: &[usize],
        _: u64,
        monitor: &Monitor,
    ) -> Vec<Relocation> {
        let (members, index) = (group_by_label(&assignment.labels, open.len()), self.index());
        let relocate = |&position: &usize| {
            if monitor.poll().is_some() {
                return None;
            }
            let cluster = Members { points: &self.points, rows: &members[position], loss: self.loss };
            let mut center = self.export(&open[position..=position]);
            let before = cluster.cost(&center);
            cluster.optimize(&mut center, 1e-6);
            let near =
                index.nearest(&center, (4 * center.len()).min(32)).into_iter().map(|(_, at)| self.sites[at as usize]);
            let (cost, site) =
                near.map(|site| (cluster.cost(&self.export(&[site])), site)).min_by(|a, b| a.0.total_cmp(&b.0))?;
            (cost < before * (1.0 - 1e-12)).then_some(Relocation { position, site, gain: before - cost })
        };
        positions.par_iter().filter_map(relocate).collect()
    }

    fn export(&self, open: &[u32]) -> Vec<f64> {
        let dim = self.points.dim();
        let mut places = vec![0.0; open.len() * dim];
        for (place, &site) in places.chunks_mut(dim).zip(open) {
            match (site as usize).checked_sub(self.listed.rows()) {
                Some(extra) => place.copy_from_slice(&self.extra[extra * dim..][..dim]),
                None => self.listed.read(site as usize, place),
            }
        }
        places
    }
}
