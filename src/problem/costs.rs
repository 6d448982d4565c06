//! What each client pays at each site, with no geometry behind it.

use std::borrow::Cow;

use super::matrix::Matrix;
use super::points::{check_count, check_weights};
use super::values::{Coordinate, with_values};
use super::{Error, Result};

/// Clients by sites. It need not be square, symmetric or a metric. An infinite cost marks a pair that cannot be used.
#[derive(Debug, Clone)]
pub struct CostMatrix<'a> {
    /// Where it has a pattern, a cost of 0 is stored like any other, and the pairs that are left out cannot be used.
    matrix: Matrix<'a>,
    weights: Option<Cow<'a, [f64]>>,
    /// The highest finite cost.
    pub(crate) highest: f64,
}

impl<'a> CostMatrix<'a> {
    /// Borrows the costs of one client after another, with `sites` costs for each.
    pub fn new<T: Coordinate>(costs: &'a [T], sites: usize) -> Result<Self> {
        check_size(costs.len().checked_div(sites).unwrap_or(1), sites)?;
        if !costs.len().is_multiple_of(sites) {
            return Err(Error::Shape { what: "costs", values: costs.len(), dim: sites });
        }
        Self::checked(Matrix::dense(costs.into(), sites))
    }

    /// From `(client, site, cost)` in any order. A pair that is not listed cannot be used.
    pub fn from_pairs(
        clients: usize,
        sites: usize,
        pairs: impl IntoIterator<Item = (usize, usize, f64)>,
    ) -> Result<Self> {
        check_size(clients, sites)?;
        let narrow = |(client, site, cost): (usize, usize, f64)| match (client < clients, site < sites) {
            (true, true) => Ok((client as u32, site as u32, cost)),
            (false, _) => Err(Error::OutOfRange { what: "pairs", of: "client", number: client, count: clients }),
            (_, false) => Err(Error::OutOfRange { what: "pairs", of: "site", number: site, count: sites }),
        };
        let mut pairs = pairs.into_iter().map(narrow).collect::<Result<Vec<_>>>()?;
        pairs.sort_by_key(|&(client, site, _)| (client, site));
        pairs.dedup();
        if let Some(&[(client, site, first), (.., second)]) =
            pairs.windows(2).find(|two| (two[0].0, two[0].1) == (two[1].0, two[1].1))
        {
            return Err(Error::PairTwice { client: client as usize, site: site as usize, first, second });
        }
        let lists = || pairs.chunk_by(|a, b| a.0 == b.0);
        if let Some(client) = lists().map(|list| list[0].0 as usize).chain([clients]).zip(0..).find(|(a, b)| a != b) {
            return Err(Error::NoUsableSite { client: client.1 });
        }
        let rows = lists().map(|list| list.iter().map(|&(_, site, cost)| (site, cost)));
        Self::checked(Matrix::of_entries(rows, pairs.len(), sites))
    }

    fn checked(matrix: Matrix<'a>) -> Result<Self> {
        let (mut highest, mut fault) = (0.0, None);
        for client in 0..matrix.len {
            let mut is_served = false;
            matrix.any(client, |site, cost| {
                is_served |= cost.is_finite();
                highest = if cost > highest && cost.is_finite() { cost } else { highest };
                if cost.is_nan() || cost < 0.0 {
                    fault = Some(Error::Cost { client, site, cost });
                }
                fault.is_some()
            });
            if let Some(fault) = fault.take().or((!is_served).then_some(Error::NoUsableSite { client })) {
                return Err(fault);
            }
        }
        Ok(Self { matrix, weights: None, highest })
    }

    /// Gives each client a weight, by which its costs are multiplied.
    pub fn with_weights(mut self, weights: impl Into<Cow<'a, [f64]>>) -> Result<Self> {
        self.weights = Some(check_weights(weights.into(), self.clients())?);
        Ok(self)
    }

    /// The number of clients.
    pub fn clients(&self) -> usize {
        self.matrix.len
    }

    /// The number of sites.
    pub fn sites(&self) -> usize {
        self.matrix.dim
    }

    pub(crate) fn weight(&self, client: usize) -> f64 {
        self.weights.as_ref().map_or(1.0, |weights| weights[client])
    }

    #[inline]
    pub(crate) fn cost(&self, client: usize, site: u32) -> f64 {
        let span = self.matrix.span(client..client + 1);
        let at = match &self.matrix.pattern {
            Some(pattern) => pattern.columns[span.clone()].binary_search(&site).ok(),
            None => Some(site as usize),
        };
        // Adding 0 turns -0 into 0, so that costs can be ordered by their bits.
        at.map_or(f64::INFINITY, |at| {
            with_values!(&self.matrix.values, values => Into::<f64>::into(values[span.start + at])) + 0.0
        })
    }

    /// Calls `visit` with each site that a client can use, and its cost.
    #[inline]
    pub(crate) fn for_each_pair(&self, client: usize, mut visit: impl FnMut(u32, f64)) {
        self.matrix.any(client, |site, cost| {
            if cost.is_finite() {
                visit(site as u32, cost + 0.0);
            }
            false
        });
    }
}

fn check_size(clients: usize, sites: usize) -> Result<()> {
    const LIMIT: usize = i32::MAX as usize;
    check_count("clients", clients, LIMIT)?;
    check_count("sites", sites, LIMIT)
}
