//! What the file of a matrix holds, in either layout.

use crate::io::amounts::Host;
use crate::io::error::counted;
use crate::io::lists::Known;
use crate::io::names::Names;
use crate::io::options::Amount;
use crate::io::points::CostArray;
use crate::io::table::Row;
use crate::io::{Amounts, Notes, ReadOptions, Result};

/// The way out of a missing cost.
pub(super) const UNUSABLE: &str = "write inf for a pair that cannot be used, or give --drop-missing to take it so";

#[derive(Debug)]
pub(super) enum Costs {
    Wide(CostArray),
    /// The client, the site and the cost of each pair, in that order.
    Long(Vec<(u32, u32, f64)>),
}

impl Costs {
    /// The sites that are listed for a client, with their costs.
    pub fn of_row(&self, row: usize) -> Box<dyn Iterator<Item = (usize, f64)> + '_> {
        match self {
            Self::Wide(array) => Box::new(array.row(row).enumerate()),
            Self::Long(pairs) => {
                let later = pairs[pairs.partition_point(|pair| (pair.0 as usize) < row)..].iter();
                Box::new(later.take_while(move |pair| pair.0 as usize == row).map(|pair| (pair.1 as usize, pair.2)))
            }
        }
    }
}

#[derive(Debug)]
pub(super) struct Body {
    pub costs: Costs,
    pub client_names: Names,
    pub site_names: Names,
    /// What a line is called, and the first of each client. Empty if the clients are the lines.
    pub unit: &'static str,
    pub lines: Vec<u32>,
    pub amounts: Amounts,
}

/// The amounts of the clients and of the sites that no table of their own can hold.
pub(super) fn own_amounts(options: &ReadOptions) -> [&'static [Amount]; 2] {
    [
        if options.clients.is_some() { &[] } else { &[Amount::Weight, Amount::Demand] },
        if options.sites.is_some() { &[] } else { &Amount::OF_SITES },
    ]
}

impl Body {
    /// Reads those amounts. `hosts` are the tables that may have a column for the clients' and for the sites'.
    pub fn with_amounts(mut self, options: &ReadOptions, hosts: [Option<Host>; 2], notes: &mut Notes) -> Result<Self> {
        let owners = [(&self.client_names, "client"), (&self.site_names, "site")];
        for (((names, noun), amounts), host) in owners.into_iter().zip(own_amounts(options)).zip(hosts) {
            self.amounts.extend(Known { names, noun, whole: "matrix" }.read_amounts(
                amounts,
                options,
                host,
                &[],
                notes,
            )?);
        }
        Ok(self)
    }
}

/// Reads costs, and counts those that are missing where that is allowed.
pub(super) struct CostReader {
    drop_missing: bool,
    missing: usize,
}

impl CostReader {
    pub fn new(options: &ReadOptions) -> Self {
        Self { drop_missing: options.drop_missing, missing: 0 }
    }

    pub fn read(&mut self, row: &Row, position: usize) -> Result<f64, String> {
        match row.number_or_infinity(position)? {
            Some(cost) if cost < 0.0 => Err(format!("the cost {cost} in column {} is negative", position + 1)),
            Some(cost) => Ok(cost),
            None if self.drop_missing => {
                self.missing += 1;
                Ok(f64::INFINITY)
            }
            None => Err(format!("{}; {UNUSABLE}", row.missing(position))),
        }
    }

    pub fn finish(self, notes: &mut Notes) {
        notes.extend(
            (self.missing > 0).then(|| format!("took {} with no cost as unusable", counted(self.missing, "pair"))),
        );
    }
}
