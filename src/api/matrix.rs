//! Fits on cost matrices.

use super::numbered::{self, Numbered};
use crate::context::Context;
use crate::location::{Distances, MatrixSites, once_each};
use crate::plan::PlannedStage;
use crate::problem::{CostMatrix, Error, Options, Result, Settings, Solution};
use crate::stages::assign::{FinalAssignment, assign_rows};

/// Chooses among the sites of a cost matrix: k-median by default. Centers are the sites' numbers.
///
/// A client of weight 0 that can use no center has the label `u32::MAX`.
///
/// ```
/// use swapmeans::{CostMatrix, Options};
///
/// let minutes = CostMatrix::new(&[1.0, 4.0, 9.0, 2.0, 3.0, 7.0, 9.0, 4.0, 1.0], 3)?;
/// let solution = swapmeans::fit_matrix(&minutes, &Options::default().site_costs([6.0, 2.0, 6.0]))?;
/// assert_eq!((solution.centers(), solution.cost()), (&[1][..], 13.0));
/// # Ok::<(), swapmeans::Error>(())
/// ```
pub fn fit_matrix(costs: &CostMatrix, options: &Options<usize>) -> Result<Solution<usize>> {
    numbered::fit(costs, options)
}

/// The stages that [`fit_matrix`] would run, with their sizes. Where sites have a price, it finds a first solution to
/// count the centers.
pub fn plan_matrix(costs: &CostMatrix, options: &Options<usize>) -> Result<Vec<PlannedStage>> {
    numbered::plan(costs, options)
}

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
        self.highest()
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

    fn assign(&self, open: &[u32], settings: &Settings) -> Result<FinalAssignment> {
        assign_rows(self, open, settings)
    }
}
