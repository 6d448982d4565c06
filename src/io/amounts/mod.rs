//! Numbers that go with clients or sites: a column of their table, or a file of their own.

mod read;

use std::path::{Path, PathBuf};

pub(super) use read::{Host, Owners};

use super::Error;
use super::options::Amount;
use crate::problem::{self, Options};

/// The demands, site costs and site capacities that were read with a file.
#[derive(Debug, Default)]
pub struct Amounts {
    listed: Vec<Listed>,
    pub(super) powers: Vec<(PathBuf, f64)>,
}

#[derive(Debug)]
struct Listed {
    amount: Amount,
    values: Vec<f64>,
    /// Where each value stands: the file, what a line is called there, and its number.
    path: PathBuf,
    unit: &'static str,
    lines: Vec<u32>,
}

impl Amounts {
    /// Puts them in the options of a fit.
    pub fn apply<C>(&self, options: Options<C>) -> Options<C> {
        self.listed.iter().fold(options, |options, Listed { amount, values, .. }| match amount {
            Amount::Demand => options.demands(&values[..]),
            Amount::SiteCost => options.site_costs(&values[..]),
            Amount::SiteCapacity => options.site_capacities(&values[..]),
            Amount::Weight => options,
        })
    }

    /// For a graph or a matrix: each list of sites or centers read so far that was saved with a power, and that power.
    pub fn saved_powers(&self) -> impl Iterator<Item = (&Path, f64)> {
        self.powers.iter().map(|(path, power)| (&**path, *power))
    }

    /// A `cause` with the file and the line of the number that a fit has refused, if that is one of these.
    pub fn locate(&self, refusal: &problem::Error, cause: impl std::fmt::Display) -> Option<Error> {
        let (amount, row) = match *refusal {
            problem::Error::RowTooLarge { row, .. } => (Amount::Demand, row),
            problem::Error::SiteTwice { what: "site costs", row, .. } => (Amount::SiteCost, row),
            problem::Error::SiteTwice { row, .. } => (Amount::SiteCapacity, row),
            _ => return None,
        };
        let Listed { path, unit, lines, .. } = self.find(amount)?;
        Some(Error::at(unit, *lines.get(row)? as usize, cause).in_file(path))
    }

    fn find(&self, amount: Amount) -> Option<&Listed> {
        self.listed.iter().find(|listed| listed.amount == amount)
    }

    pub(super) fn values(&self, amount: Amount) -> Option<&[f64]> {
        self.find(amount).map(|listed| &listed.values[..])
    }

    pub(super) fn extend(&mut self, more: Self) {
        self.listed.extend(more.listed);
    }
}
