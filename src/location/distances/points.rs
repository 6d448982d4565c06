//! Clients and sites among points.

use std::sync::OnceLock;

use rayon::prelude::*;

use super::{
    CatchmentFinder, Distances, Measure, Pair, RELOCATION, Relocation, Scope, SiteFinder, at_rank, once_each, union,
};
use crate::backend::{Assignment, Block, Context, Query, Reaching, label};
use crate::geometry::{Index, Served, tabulate};
use crate::kmeans::{Limit, cut_cells};
use crate::numeric::{group_by_label, median, parallel, squared_distance};
use crate::objective::Loss;
use crate::rows::{Frame, Rows};

/// Sites that are copied out and met with all places at a time. With more, narrow rows use a kd-tree.
const SCANNED_SITES: usize = 4096;
/// Clients from which the usual distance to a center is judged.
const GAUGED_CLIENTS: usize = 256;

/// Site numbers count the rows of `listed`, and then those of `extra`.
pub(crate) struct PointSites<'a> {
    pub(super) rows: Rows<'a>,
    pub(super) listed: &'a Rows<'a>,
    pub(super) extra: &'a [f64],
    /// Whether the clients are those listed rows that have weight, as for medoids.
    are_own: bool,
    pub(super) scope: Scope<'a>,
    pub(super) loss: Loss,
    index: OnceLock<Index<'a>>,
}

impl<'a> PointSites<'a> {
    pub fn new(rows: &'a Rows, listed: &'a Rows, extra: &'a [f64], are_own: bool, context: Context<'a>) -> Self {
        let (sites, loss) = ((0..(listed.len() + extra.len() / rows.dim()) as u32).collect(), context.objective.loss());
        // An arc between opposite points is known only to the square root of the precision.
        let rounding_steps = if loss.arcs { 1e8 } else { rows.dim() as f64 + 8.0 };
        let scope = Scope { context, clients: rows.len(), sites, rounding_steps, by_search: false };
        Self { rows: rows.view(), listed, extra, are_own, scope, loss, index: OnceLock::new() }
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
        if self.rows.is_sparse() {
            return self.snap_sparse(places);
        }
        self.nearest_sites(&Rows::new(places, self.rows.dim())).into_iter().map(|(_, site)| site).collect()
    }

    /// The squared distance from each place to its nearest site, and that site.
    fn nearest_sites(&self, places: &Rows) -> Vec<(f64, u32)> {
        let mut nearest = vec![(f64::INFINITY, self.sites()[0]); places.len()];
        if places.dim() <= 4 && self.sites().len() > SCANNED_SITES {
            let index = self.index();
            let find = |row: usize| {
                index.nearest(&places.row(row), 1).first().map(|&(squared, at)| (squared, self.sites()[at as usize]))
            };
            nearest.par_iter_mut().enumerate().for_each(|(row, best)| *best = find(row).unwrap_or(*best));
            return nearest;
        }
        for sites in self.sites().chunks(SCANNED_SITES) {
            let (labels, squared) = label(places, &self.export(sites), self.context().devices);
            for ((best, label), squared) in nearest.iter_mut().zip(labels).zip(squared) {
                *best = if squared < best.0 { (squared, sites[label as usize]) } else { *best };
            }
        }
        nearest
    }

    /// For medoids, the site on which each client lies.
    pub(super) fn own_sites(&self) -> Vec<u32> {
        (0..self.listed.len() as u32).filter(|&row| self.listed.weight(row as usize) > 0.0).collect()
    }

    /// One site for each place, preferring those in `keep`, and all of those.
    pub fn distinct_sites(&self, keep: &[u32]) -> Vec<u32> {
        let mut seen = std::collections::HashSet::new();
        let place = |site: u32| self.export(&[site]).iter().map(|value| (value + 0.0).to_bits()).collect::<Vec<_>>();
        union(keep.iter().chain(self.sites()).copied().filter(|&site| seen.insert(place(site))), keep)
    }

    /// The clients that lie too far off for `f32` to measure them in a `frame`, each with its squared distance to the
    /// open site of this `rank`.
    fn blurred_clients(&self, frame: &Frame, open: &[u32], rank: usize) -> Vec<(u32, f64)> {
        let centers = self.export(open);
        let nearest = label(&self.rows.evenly_spaced(GAUGED_CLIENTS), &centers, self.context().devices).1;
        let usual = median(nearest.into_iter().filter(|&squared| squared > 0.0).collect()).unwrap_or(0.0);
        let reach = |client: usize| {
            let place = Some(self.rows.row(client)).filter(|place| !frame.resolves(place, usual))?;
            let mut all = vec![0.0; open.len()];
            tabulate(
                &Rows::new(place, self.rows.dim()),
                &[0],
                centers.chunks(self.rows.dim()),
                &mut all,
                |_, squared| squared,
            );
            Some((client as u32, at_rank(&mut all, rank)))
        };
        (0..self.clients()).into_par_iter().with_min_len(self.rows.rows_per_task()).filter_map(reach).collect()
    }

    fn index(&self) -> &Index<'a> {
        self.index.get_or_init(|| {
            let all_listed = self.extra.is_empty() && self.sites().len() == self.listed.len();
            let copy = || Rows::new(self.export(self.sites()), self.rows.dim());
            let places = if all_listed { self.listed.slice(0..self.listed.len()) } else { copy() };
            Index::new(places, self.scope.context.monitor)
        })
    }
}

impl Distances for PointSites<'_> {
    fn scope(&self) -> &Scope<'_> {
        &self.scope
    }

    fn weights(&self) -> Vec<f64> {
        (0..self.rows.len()).map(|row| self.rows.weight(row)).collect()
    }

    fn assign(&self, open: &[u32]) -> Assignment {
        match self.rows.is_sparse() {
            true => self.assign_sparse(open),
            false => Assignment::of_rows(&self.rows, &self.export(open), self.loss, self.context().devices),
        }
    }

    fn measure(&self) -> Measure<'_> {
        Box::new(|clients, sites, table| {
            let (places, loss) = (self.export(sites), self.loss);
            self.context().monitor.meter.count(table.len() * self.rows.dim());
            tabulate(&self.rows, clients, places.chunks(self.rows.dim()), table, |_, squared| loss.distance(squared));
        })
    }

    fn best_sites(&self) -> Vec<Pair> {
        if self.are_own {
            return self.own_sites().into_iter().map(|site| Pair { cost: 0.0, site }).collect();
        }
        let pair = |(client, (squared, site))| Pair { cost: self.loss.charge(self.rows.weight(client), squared), site };
        self.nearest_sites(&self.rows).into_iter().enumerate().map(pair).collect()
    }

    fn site_finder(&self, count: usize) -> Option<SiteFinder<'_>> {
        let (index, sites) = (self.index(), self.sites());
        Some(Box::new(move |client, limit| {
            let (weight, place) = (self.rows.weight(client), self.rows.row(client));
            let pair = |&(squared, at)| Pair { cost: self.loss.charge(weight, squared), site: sites[at as usize] };
            index.nearest_within(&place, count, self.loss.reach(limit / weight)).iter().map(pair).collect()
        }))
    }

    fn catchment_finder(&self, open: &[u32], rank: usize, total: f64) -> Option<CatchmentFinder<'_>> {
        if self.rows.is_sparse() {
            return Some(self.sparse_catchments(open, rank, total));
        }
        let dim = self.rows.dim();
        let (centers, [clients, all]) =
            (self.export(open), [self.clients(), open.len()].map(|n| Vec::from_iter(0..n as u32)));
        // A lone center has no size of its own, so a row stands in.
        let frame = Frame::around([centers.as_slice(), &self.rows.row(0)].concat().chunks(dim));
        let block = Block { members: &clients, frame: frame.clone() };
        let centers = &Rows::new(centers, dim);
        let query = Query { rows: &self.rows, blocks: &[block], centers, lists: &[&all], places: rank };
        let ranking = &self.context().devices.nearest(query)[0];
        let reach = |client: usize| ranking.of_row(client).get(rank - 1).map_or(f32::INFINITY, |hit| hit.0.max(0.0));
        let (mut reaches, unit) = ((0..clients.len()).map(reach).collect::<Vec<_>>(), frame.zoom.powi(-2));
        let blurred = self.blurred_clients(&frame, open, rank);
        blurred.iter().for_each(|&(client, _)| reaches[client as usize] = f32::MIN);
        let reach = Reaching::new(self.context().devices, &self.rows, frame, reaches);
        let share =
            move |client: u32, squared| (self.loss.charge(self.rows.weight(client as usize), squared) / total) as f32;
        Some(Box::new(move |sites: &[u32]| {
            let (places, mut table) = (self.export(sites), vec![0.0; sites.len()]);
            let mut catchments = reach.within(&Rows::new(&places[..], dim));
            catchments
                .iter_mut()
                .flatten()
                .for_each(|(client, value)| *value = share(*client, f64::from(*value) * unit));
            for &(client, reach) in &blurred {
                tabulate(&self.rows, &[client], places.chunks(self.rows.dim()), &mut table, |_, squared| squared);
                let within = catchments.iter_mut().zip(&table).filter(|(_, squared)| **squared <= reach);
                within.for_each(|(catchment, &squared)| catchment.push((client, share(client, squared))));
            }
            catchments.iter_mut().for_each(Vec::shrink_to_fit);
            catchments
        }))
    }

    fn summarized(&self, cells: usize, keep: &[u32]) -> Box<dyn Distances + '_> {
        let summary = cut_cells(&self.rows, Limit::count(cells, self.loss.power()), self.context().devices);
        let sites = if self.sites().len() <= 2 * cells {
            self.sites().to_vec()
        } else if self.are_own {
            let own = self.own_sites();
            let central = |cell: usize| {
                let mean = summary.means.row(cell);
                let offset = |&&row: &&u32| (squared_distance(&self.rows.row(row as usize), &mean).to_bits(), row);
                summary.members(cell).iter().min_by_key(offset).map(|&row| own[row as usize])
            };
            union(parallel::flat_map(0..summary.len(), central), keep)
        } else {
            union(self.snap(&summary.means.to_f64()), keep)
        };
        let scope = Scope { clients: summary.means.len(), sites, ..self.scope };
        Box::new(Self { rows: summary.means, are_own: false, scope, index: OnceLock::new(), ..*self })
    }

    fn deduplicated(&self, keep: &[u32]) -> Option<Box<dyn Distances + '_>> {
        let scope = Scope { sites: self.distinct_sites(keep), ..self.scope };
        Some(Box::new(Self { rows: self.rows.clone(), scope, index: OnceLock::new(), ..*self }))
    }

    /// Tries the sites nearest to the best free center of each cluster.
    fn relocations(&self, open: &[u32], assignment: &Assignment, positions: &[usize], _: u64) -> Vec<Relocation> {
        let (members, monitor) = (group_by_label(&assignment.labels, open.len()), self.context().monitor);
        if self.rows.is_sparse() && self.are_own {
            return self.relocate_sparse(open, &members, positions);
        }
        let (index, count) = (self.index(), (RELOCATION.sites_per_column * self.rows.dim()).min(RELOCATION.most_sites));
        let relocate = |&position: &usize| {
            if monitor.must_stop() {
                return None;
            }
            let cluster = Served { rows: &self.rows, members: &members[position], loss: self.loss, monitor };
            let mut center = self.export(&open[position..=position]);
            let before = cluster.cost(&center);
            cluster.optimize(&mut center, 1e-6);
            let near = index.nearest(&center, count).into_iter().map(|(_, at)| self.sites()[at as usize]);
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
