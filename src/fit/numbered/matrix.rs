//! The sites of a cost matrix as numbered places.

use rayon::prelude::*;

use super::solve::Numbered;
use crate::backend::{BATCH_UNIT, Context};
use crate::location::{Distances, MatrixSites, once_each};
use crate::problem::{CostMatrix, Error, FinalAssignment, Result, Settings};

impl Numbered for CostMatrix<'_> {
    type Distances<'a>
        = MatrixSites<'a>
    where
        Self: 'a;

    const IS_GRAPH: bool = false;

    fn places(&self) -> usize {
        self.sites()
    }

    fn check_places(&self, what: &'static str, listed: &[usize]) -> Result<Vec<u32>> {
        let unknown = |number| Error::OutOfRange { what, of: "site", number, count: self.sites() };
        listed.iter().map(|&site| if site < self.sites() { Ok(site as u32) } else { Err(unknown(site)) }).collect()
    }

    fn weights(&self) -> Vec<f64> {
        (0..self.clients()).map(|client| self.weight(client)).collect()
    }

    fn longest(&self) -> f64 {
        self.highest
    }

    fn has_whole_lengths(&self) -> bool {
        let mut are_whole = true;
        (0..self.clients()).for_each(|client| self.for_each_pair(client, |_, cost| are_whole &= cost.fract() == 0.0));
        are_whole
    }

    fn distances<'a>(&'a self, scale: f64, weights: &[f64], sites: Vec<u32>, context: Context<'a>) -> MatrixSites<'a> {
        MatrixSites::new(self, scale, weights, sites, context)
    }

    fn client_numbers(&self, _: &MatrixSites) -> Vec<u32> {
        (0..self.clients() as u32).collect()
    }

    /// Which sites reach all clients is for the search to find, as that is as hard as the whole problem.
    fn start(&self, distances: &MatrixSites, fixed: &[u32], wanted: &[u32], k: usize) -> Result<Vec<u32>> {
        if let Some(client) = distances.stranded() {
            return Err(Error::NoUsableSite { client });
        }
        let allowed = wanted.iter().filter(|site| distances.sites().binary_search(site).is_ok());
        let mut start = once_each(fixed.iter().chain(allowed).copied());
        start.truncate(k);
        Ok(if start.is_empty() { vec![distances.context().objective.cheapest_site(distances.sites())] } else { start })
    }

    fn cover(&self, distances: &MatrixSites, open: &[u32], fixed: usize, k: usize) -> Option<Vec<u32>> {
        distances.cover(open, fixed, k)
    }

    /// It fails if a client that has weight can use no open site.
    fn assign(&self, open: &[u32], settings: &Settings) -> Result<FinalAssignment> {
        let nearest = |client: usize| {
            let offers =
                open.iter().zip(0..).map(|(&site, label)| (label, self.cost(client, site), self.weight(client)));
            offers.fold(
                (u32::MAX, f64::INFINITY, self.weight(client)),
                |best, offer| if offer.1 < best.1 { offer } else { best },
            )
        };
        let clients: Vec<_> = (0..self.clients()).into_par_iter().with_min_len(BATCH_UNIT).map(nearest).collect();
        match clients.iter().position(|&(label, _, weight)| label == u32::MAX && weight > 0.0) {
            Some(client) => Err(Error::NoCover { client }),
            None => Ok(FinalAssignment::of_clients(clients.iter().copied(), open.len(), settings)),
        }
    }
}
