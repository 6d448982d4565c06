//! Medoids of sparse rows: the measurements of `PointSites` that must not make a row dense.

use rayon::prelude::*;

use super::points::PointSites;
use super::{CatchmentFinder, RELOCATION, Relocation, at_rank};
use crate::backend::{Accumulator, Assignment, Inverted};
use crate::rows::{Nonzeros, Rows};

impl PointSites<'_> {
    fn place(&self, site: u32) -> Nonzeros {
        match (site as usize).checked_sub(self.listed.len()) {
            Some(at) => Nonzeros::of_dense(&self.extra[at * self.listed.dim()..][..self.listed.dim()]),
            None => Nonzeros::of_row(self.listed, site as usize),
        }
    }

    fn inverted(&self, sites: &[u32]) -> Inverted<'static> {
        Inverted::new(Rows::of_nonzeros(sites.iter().map(|&site| self.place(site)), self.listed.dim()))
    }

    fn count(&self, multiply_adds: usize) {
        self.scope.context.monitor.meter.count(multiply_adds);
    }

    pub(super) fn assign_sparse(&self, open: &[u32]) -> Assignment {
        let (mut labels, mut squared) = (vec![0; self.rows.len()], vec![0.0; self.rows.len()]);
        self.scope.context.monitor.keep_alive();
        self.count(self.inverted(open).label(&self.rows, &mut labels, &mut squared));
        Assignment::charged(&self.rows, (labels, squared), self.loss)
    }

    /// The nearest listed site to each of some dense places, but for rounding.
    pub(super) fn snap_sparse(&self, places: &[f64]) -> Vec<u32> {
        let (inverted, count) = (Inverted::of_dense(places, self.listed.dim()), places.len() / self.listed.dim());
        let nearer = |a: (f64, u32), b: (f64, u32)| if b < a { b } else { a };
        let none = || vec![(f64::INFINITY, 0); count];
        let nearest_of = |sites: &[u32]| {
            let (mut nearest, site, squared) = (none(), &mut Nonzeros::default(), &mut Vec::new());
            for &at in sites {
                self.count(inverted.estimate(site.read(self.listed, at as usize), squared));
                nearest.iter_mut().zip(&*squared).for_each(|(best, &squared)| *best = nearer(*best, (squared, at)));
            }
            nearest
        };
        let sites = Vec::from_iter(0..self.listed.len() as u32);
        let parts = sites.par_chunks(self.listed.rows_per_task()).map(nearest_of);
        let nearest = parts.reduce(none, |a, b| a.into_iter().zip(b).map(|(a, b)| nearer(a, b)).collect());
        nearest.into_iter().map(|(_, site)| site).collect()
    }

    /// As [`Distances::catchment_finder`](super::Distances::catchment_finder).
    pub(super) fn sparse_catchments(&self, open: &[u32], rank: usize, total: f64) -> CatchmentFinder<'_> {
        let (centers, loss) = (self.inverted(open), self.loss);
        let reach = |(row, squared): &mut (Nonzeros, Vec<f64>), client: usize| {
            self.count(centers.estimate(row.read(&self.rows, client), squared));
            let doubt = (0..open.len()).map(centers.doubt(row)).fold(0.0, f64::max);
            // Rows that share no column with a center tie with all such centers, and each needs its nearest one.
            at_rank(squared, rank) + 2.0 * doubt
        };
        let reaches: Vec<f64> = (0..self.rows.len()).into_par_iter().map_init(Default::default, reach).collect();
        let clients = Inverted::new(self.rows.view());
        Box::new(move |sites: &[u32]| {
            let squared = &mut Vec::new();
            let catchment = |&site: &u32| {
                self.count(clients.estimate(&self.place(site), squared));
                let within = squared.iter().zip(&reaches).enumerate().filter(|(_, (squared, reach))| squared <= reach);
                let paid =
                    |client: usize, squared: f64| loss.charge(self.rows.weight(client), squared.max(0.0)) / total;
                within.map(|(client, (&squared, _))| (client as u32, paid(client, squared) as f32)).collect()
            };
            sites.iter().map(catchment).collect()
        })
    }

    /// Tries the members nearest to the mean of each cluster.
    pub(super) fn relocate_sparse(&self, open: &[u32], members: &[Vec<u32>], positions: &[usize]) -> Vec<Relocation> {
        let (own, monitor) = (self.own_sites(), self.scope.context.monitor);
        let relocate = |sums: &mut Accumulator, &position: &usize| {
            let members = Some(&members[position]).filter(|members| !members.is_empty() && !monitor.must_stop())?;
            let cluster = Inverted::new(self.rows.choose(members));
            let squared = &mut Vec::new();
            self.count(cluster.estimate(&sums.mean(members, monitor).place, squared));
            let mut central =
                Vec::from_iter(squared.iter().zip(members).map(|(&squared, &client)| (squared, own[client as usize])));
            central.sort_by(|a, b| a.0.total_cmp(&b.0));
            let mut cost = |site: u32| {
                self.count(cluster.estimate(&self.place(site), squared));
                let paid = |(&client, squared): (&u32, &f64)| {
                    self.loss.charge(self.rows.weight(client as usize), squared.max(0.0))
                };
                (members.iter().zip(&*squared).map(paid).sum::<f64>(), site)
            };
            let before = cost(open[position]).0;
            let tried = central.iter().take(RELOCATION.most_sites).map(|&(_, site)| cost(site));
            let (after, site) = tried.min_by(|a, b| a.0.total_cmp(&b.0))?;
            (after < before * (1.0 - 1e-9)).then_some(Relocation { position, site, gain: before - after })
        };
        positions.par_iter().map_init(|| Accumulator::new(&self.rows), relocate).flatten().collect()
    }
}
