//! Clients and sites among points.

use std::sync::OnceLock;

use rayon::prelude::*;

use super::distances::{Catchment, Distances, Pair, Relocation, once_each, union};
use super::sparse::SparseSites;
use crate::backend::{Block, Reaching};
use crate::context::Context;
use crate::geometry::{Assignment, Index, Limit, Served, cut_cells, group_by_label, label, tabulate};
use crate::numeric::{parallel, squared_distance};
use crate::objective::Loss;
use crate::rows::{Frame, Rows};
use crate::tuning;

/// Sites that are copied out and met with all places at a time. With more, narrow rows use a kd-tree.
const SCANNED_SITES: usize = 4096;

type CatchmentFinder<'a> = Box<dyn Fn(&[u32]) -> Vec<Catchment> + Sync + 'a>;

/// Site numbers count the rows of `listed`, and then those of `extra`.
pub(crate) struct PointSites<'a> {
    rows: Rows<'a>,
    listed: &'a Rows<'a>,
    extra: &'a [f64],
    /// Whether the clients are those listed rows that have weight, as for medoids.
    are_own: bool,
    context: Context<'a>,
    loss: Loss,
    sites: Vec<u32>,
    index: OnceLock<Index<'a>>,
}

impl<'a> PointSites<'a> {
    pub fn new(
        rows: &'a Rows<'a>,
        listed: &'a Rows<'a>,
        extra: &'a [f64],
        are_own: bool,
        context: Context<'a>,
    ) -> Self {
        let (sites, loss) = ((0..(listed.len() + extra.len() / rows.dim()) as u32).collect(), context.objective.loss());
        Self { rows: rows.view(), listed, extra, are_own, context, loss, sites, index: OnceLock::new() }
    }

    /// The places of some sites, with the same numbering of other `listed` and `extra` rows.
    pub fn places(listed: &Rows, extra: &[f64], sites: &[u32]) -> Vec<f64> {
        let dim = listed.dim();
        let mut places = vec![0.0; sites.len() * dim];
        for (place, &site) in places.chunks_mut(dim).zip(sites) {
            match (site as usize).checked_sub(listed.len()) {
                Some(at) => place.copy_from_slice(&extra[at * dim..][..dim]),
                None => listed.read(site as usize, place),
            }
        }
        places
    }

    /// The site numbers of the extra rows.
    pub fn extra_sites(&self) -> Vec<u32> {
        (self.listed.len() as u32..).take(self.extra.len() / self.rows.dim()).collect()
    }

    /// The extra sites, and then those nearest to the `centers` that follow the extra rows in their list.
    pub fn snap_start(&self, centers: &[f64]) -> Vec<u32> {
        once_each(self.extra_sites().into_iter().chain(self.snap(&centers[self.extra.len()..])))
    }

    /// The nearest site to each of some places.
    pub fn snap(&self, places: &[f64]) -> Vec<u32> {
        if let Some(sparse) = self.sparse() {
            return sparse.snap(places);
        }
        self.nearest_sites(&Rows::new(places, self.rows.dim())).into_iter().map(|(_, site)| site).collect()
    }

    fn sparse(&self) -> Option<SparseSites<'_>> {
        let Self { ref rows, listed, extra, context, .. } = *self;
        rows.is_sparse().then_some(SparseSites { clients: rows, listed, extra, context })
    }

    /// The squared distance from each place to its nearest site, and that site.
    fn nearest_sites(&self, places: &Rows) -> Vec<(f64, u32)> {
        let mut nearest = vec![(f64::INFINITY, self.sites[0]); places.len()];
        if places.dim() <= 4 && self.sites.len() > SCANNED_SITES {
            let index = self.index();
            let find = |row: usize| {
                index.nearest(&places.row(row), 1).first().map(|&(squared, at)| (squared, self.sites[at as usize]))
            };
            nearest.par_iter_mut().enumerate().for_each(|(row, best)| *best = find(row).unwrap_or(*best));
            return nearest;
        }
        for sites in self.sites.chunks(SCANNED_SITES) {
            let (labels, squared) = label(places, &self.export(sites), self.context.devices);
            for ((best, label), squared) in
                nearest.iter_mut().zip(labels).zip(squared).filter(|((best, _), squared)| *squared < best.0)
            {
                *best = (squared, sites[label as usize]);
            }
        }
        nearest
    }

    /// For medoids, the site on which each client lies.
    fn own_sites(&self) -> Option<Vec<u32>> {
        self.are_own
            .then(|| (0..self.listed.len() as u32).filter(|&row| self.listed.weight(row as usize) > 0.0).collect())
    }

    /// One site for each place, preferring those in `keep`, and all of those.
    pub fn distinct_sites(&self, keep: &[u32]) -> Vec<u32> {
        let mut seen = std::collections::HashSet::new();
        let place = |site: u32| self.export(&[site]).iter().map(|value| (value + 0.0).to_bits()).collect::<Vec<_>>();
        union(keep.iter().chain(&self.sites).copied().filter(|&site| seen.insert(place(site))), keep)
    }

    fn dense_catchment_finder<'s>(
        &'s self,
        open: &[u32],
        rank: usize,
        total: f64,
    ) -> impl Fn(&[u32]) -> Vec<Catchment> + Sync + use<'s, 'a> {
        let dim = self.rows.dim();
        let (centers, [clients, all]) =
            (self.export(open), [self.clients(), open.len()].map(|n| Vec::from_iter(0..n as u32)));
        // A lone center has no size of its own, so a row stands in.
        let frame = Frame::around([centers.as_slice(), &self.rows.row(0)].concat().chunks(dim));
        let block = Block { members: &clients, frame: frame.clone() };
        let ranking = &self.context.devices.nearest(&self.rows, &[block], &Rows::new(centers, dim), &[&all], rank)[0];
        let reach = |client: usize| ranking.of_row(client).get(rank - 1).map_or(f32::INFINITY, |hit| hit.0.max(0.0));
        let (reaches, unit) = ((0..clients.len()).map(reach).collect::<Vec<_>>(), frame.zoom.powi(-2));
        let reach = Reaching::new(self.context.devices, &self.rows, frame, reaches);
        move |sites: &[u32]| {
            let mut catchments = reach.within(&Rows::new(self.export(sites), dim));
            for catchment in &mut catchments {
                catchment.shrink_to_fit();
                for (client, value) in catchment {
                    *value =
                        (self.loss.charge(self.rows.weight(*client as usize), f64::from(*value) * unit) / total) as f32;
                }
            }
            catchments
        }
    }

    fn index(&self) -> &Index<'a> {
        self.index.get_or_init(|| {
            let all_listed = self.extra.is_empty() && self.sites.len() == self.listed.len();
            let copy = || Rows::new(self.export(&self.sites), self.rows.dim());
            Index::new(if all_listed { self.listed.slice(0..self.sites.len()) } else { copy() }, self.context.monitor)
        })
    }
}

impl Distances for PointSites<'_> {
    fn context(&self) -> Context<'_> {
        self.context
    }

    fn clients(&self) -> usize {
        self.rows.len()
    }

    fn weights(&self) -> Vec<f64> {
        (0..self.rows.len()).map(|row| self.rows.weight(row)).collect()
    }

    /// An arc between opposite points is known only to the square root of the precision.
    fn rounding_steps(&self) -> f64 {
        if self.loss.arcs { 1e8 } else { self.rows.dim() as f64 + 8.0 }
    }

    fn sites(&self) -> &[u32] {
        &self.sites
    }

    fn assign(&self, open: &[u32]) -> Assignment {
        match self.sparse() {
            Some(sparse) => sparse.assign(open),
            None => Assignment::of_rows(&self.rows, &self.export(open), self.loss, self.context.devices),
        }
    }

    fn measure(&self) -> impl Fn(&[u32], &[u32], &mut [f64]) + Sync {
        |clients: &[u32], sites: &[u32], table: &mut [f64]| {
            let (places, loss) = (self.export(sites), self.loss);
            self.context.monitor.meter.count(table.len() * self.rows.dim());
            tabulate(&self.rows, clients, &places, table, |_, squared| loss.distance(squared));
        }
    }

    fn best_sites(&self) -> Vec<Pair> {
        if let Some(own) = self.own_sites() {
            return own.into_iter().map(|site| Pair { cost: 0.0, site }).collect();
        }
        let pair = |(client, (squared, site))| Pair { cost: self.loss.charge(self.rows.weight(client), squared), site };
        self.nearest_sites(&self.rows).into_iter().enumerate().map(pair).collect()
    }

    fn site_finder(&self, count: usize) -> Option<impl Fn(usize, f64) -> Vec<Pair> + Sync> {
        let index = self.index();
        Some(move |client, limit| {
            let (weight, place) = (self.rows.weight(client), self.rows.row(client));
            let hits = index.nearest_within(&place, count, self.loss.reach(limit / weight));
            hits.iter()
                .map(|&(squared, at)| Pair { cost: self.loss.charge(weight, squared), site: self.sites[at as usize] })
                .collect()
        })
    }

    fn catchment_finder(
        &self,
        open: &[u32],
        rank: usize,
        total: f64,
    ) -> Option<impl Fn(&[u32]) -> Vec<Catchment> + Sync> {
        let find: CatchmentFinder = match self.sparse() {
            Some(sparse) => Box::new(sparse.catchment_finder(open, rank, total)),
            None => Box::new(self.dense_catchment_finder(open, rank, total)),
        };
        Some(find)
    }

    fn summarized(&self, cells: usize, keep: &[u32]) -> Self {
        let summary = cut_cells(&self.rows, Limit::count(cells, self.loss.power()), self.context.devices);
        let sites = if self.sites.len() <= 2 * cells {
            self.sites.clone()
        } else if let Some(own) = self.own_sites() {
            let central = |cell: usize| {
                let mean = summary.means.row(cell);
                let offset = |row: u32| squared_distance(&self.rows.row(row as usize), &mean);
                summary
                    .members(cell)
                    .iter()
                    .map(|&row| (offset(row).to_bits(), row))
                    .min()
                    .map(|(_, row)| own[row as usize])
            };
            union(parallel::flat_map(0..summary.len(), central), keep)
        } else {
            union(self.snap(&summary.means.to_f64()), keep)
        };
        Self { rows: summary.means, are_own: false, sites, index: OnceLock::new(), ..*self }
    }

    fn deduplicated(&self, keep: &[u32]) -> Option<Self> {
        Some(Self { rows: self.rows.clone(), sites: self.distinct_sites(keep), index: OnceLock::new(), ..*self })
    }

    /// Tries the sites nearest to the best free center of each cluster.
    fn relocations(&self, open: &[u32], assignment: &Assignment, positions: &[usize], _: u64) -> Vec<Relocation> {
        if let Some((sparse, own)) = self.sparse().and_then(|sparse| Some((sparse, self.own_sites()?))) {
            return sparse.relocations(&own, open, assignment, positions);
        }
        let (members, index) = (group_by_label(&assignment.labels, open.len()), self.index());
        let ((per_column, most), monitor) = (tuning::RELOCATION_SITES, self.context.monitor);
        let relocate = |&position: &usize| {
            if monitor.must_stop() {
                return None;
            }
            let cluster = Served { rows: &self.rows, members: &members[position], loss: self.loss, monitor };
            let mut center = self.export(&open[position..=position]);
            let before = cluster.cost(&center);
            cluster.optimize(&mut center, 1e-6);
            let near = index
                .nearest(&center, (per_column * center.len()).min(most))
                .into_iter()
                .map(|(_, at)| self.sites[at as usize]);
            let (cost, site) =
                near.map(|site| (cluster.cost(&self.export(&[site])), site)).min_by(|a, b| a.0.total_cmp(&b.0))?;
            (cost < before * (1.0 - 1e-12)).then_some(Relocation { position, site, gain: before - cost })
        };
        parallel::flat_map(positions, relocate)
    }

    fn export(&self, open: &[u32]) -> Vec<f64> {
        Self::places(self.listed, self.extra, open)
    }
}
