//! The costs of a matrix as its file holds them, in an array or as pairs.

use super::array::Array;
use super::binary::{self, Contents};
use super::values::{Values, with_values};
use crate::io::format::Input;
use crate::io::{Error, ReadOptions, Result};
use crate::problem::{self, CostMatrix};

/// A cost that is missing is NaN.
#[derive(Debug)]
pub(in crate::io) enum Costs {
    /// Row after row, in the type in which they were stored.
    Wide { values: Values, sites: usize },
    /// The client, the site and the cost of each pair, in that order.
    Long(Vec<(u32, u32, f64)>),
}

impl Costs {
    /// With the numbers of clients and sites. `None` if the array has named fields, and so is a table.
    pub fn read(input: &Input, options: &ReadOptions) -> Result<Option<(Self, [usize; 2])>> {
        let Contents::Array(Array { values, pattern, columns, .. }) = binary::read(input, options)? else {
            return Ok(None);
        };
        let (clients, sites) = (values.len() / columns.len(), columns.len());
        let Some(pattern) = pattern else { return Ok(Some((Self::Wide { values, sites }, [clients, sites]))) };
        if pattern.spans().count() != sites {
            return Err(Error::new(
                "a sparse matrix that is no square leaves open whether a pair that is left out is free or cannot be \
                 used; save it dense, or as rows of origin,destination,cost",
            ));
        }
        let entries = (0..).zip(pattern.spans()).flat_map(|(row, span)| span.map(move |at| (row, at)));
        let pairs = entries.map(|(row, at)| (row, pattern.columns[at], values.get(at)));
        Ok(Some((Self::long(pairs.collect()), [sites; 2])))
    }

    pub fn long(mut pairs: Vec<(u32, u32, f64)>) -> Self {
        pairs.sort_by_key(|&(client, site, _)| (client, site));
        pairs.dedup_by_key(|&mut (client, site, cost)| (client, site, cost.to_bits()));
        Self::Long(pairs)
    }

    pub fn wide(clients: usize, sites: usize, cost: impl Fn(usize, usize) -> f64) -> Self {
        Self::Wide { values: Vec::from_iter((0..clients * sites).map(|at| cost(at / sites, at % sites))).into(), sites }
    }

    /// Borrows the costs, if they are wide.
    pub fn matrix(&self) -> Option<problem::Result<CostMatrix<'_>>> {
        let Self::Wide { values, sites } = self else { return None };
        Some(with_values!(values, values => CostMatrix::new(values, *sites)))
    }

    /// Whether some cost is negative or missing.
    pub fn has_fault(&self) -> bool {
        let is_sound = |cost: f64| cost >= 0.0;
        !match self {
            Self::Wide { values, .. } => {
                with_values!(values, values => values.iter().all(|&cost| is_sound(Into::into(cost))))
            }
            Self::Long(pairs) => pairs.iter().all(|pair| is_sound(pair.2)),
        }
    }

    /// The sites that are listed for a client, with their costs.
    pub fn of_row(&self, row: usize) -> Box<dyn Iterator<Item = (usize, f64)> + '_> {
        match self {
            Self::Wide { sites, .. } => Box::new((0..*sites).map(move |site| (site, self.get(row, site)))),
            Self::Long(pairs) => {
                let later = pairs[pairs.partition_point(|pair| (pair.0 as usize) < row)..].iter();
                Box::new(later.take_while(move |pair| pair.0 as usize == row).map(|pair| (pair.1 as usize, pair.2)))
            }
        }
    }

    /// The client, the site and the cost of each pair that is listed.
    pub fn pairs(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        let clients = match self {
            Self::Wide { values, sites } => values.len() / sites,
            Self::Long(pairs) => pairs.last().map_or(0, |last| last.0 as usize + 1),
        };
        (0..clients).flat_map(|client| self.of_row(client).map(move |(site, cost)| (client, site, cost)))
    }

    /// NaN also for a pair that is not listed.
    pub fn get(&self, client: usize, site: usize) -> f64 {
        match self {
            Self::Wide { values, sites } => values.get(client * sites + site),
            Self::Long(pairs) => {
                let found = pairs.binary_search_by_key(&(client as u32, site as u32), |pair| (pair.0, pair.1));
                found.map_or(f64::NAN, |at| pairs[at].2)
            }
        }
    }

    /// The same pairs, with `more` of them if they are long, at the costs that `cost` gives.
    pub fn rebuilt(&self, more: impl Iterator<Item = (usize, usize)>, cost: impl Fn(usize, usize) -> f64) -> Self {
        if let Self::Wide { values, sites } = self {
            return Self::wide(values.len() / sites, *sites, cost);
        }
        let pairs = self.pairs().map(|(client, site, _)| (client, site)).chain(more);
        Self::long(pairs.map(|(client, site)| (client as u32, site as u32, cost(client, site))).collect())
    }
}
