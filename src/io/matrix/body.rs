//! What the file of a matrix holds, in either layout.

use crate::io::amounts::Host;
use crate::io::lists::Known;
use crate::io::names::Names;
use crate::io::options::Amount;
use crate::io::points::costs::Costs;
use crate::io::{Amounts, Notes, ReadOptions, Result};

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

pub(super) fn known<'a>(names: &'a Names, noun: &'static str) -> Known<'a> {
    Known { names, noun, whole: "matrix", kept: &[] }
}

/// The amounts of the clients and of the sites that no table of their own can hold.
pub(super) fn own_amounts(options: &ReadOptions) -> [&'static [Amount]; 2] {
    [
        if options.clients.is_some() { &[] } else { &[Amount::Weight, Amount::Demand] },
        if options.sites.is_some() { &[] } else { &Amount::OF_SITES },
    ]
}

impl Body {
    /// With `counts` of clients and sites, which are numbered from `first`.
    pub fn numbered(costs: Costs, first: u64, counts: [usize; 2]) -> Self {
        let [client_names, site_names] = counts.map(|count| Names::Numbered { first, count });
        Self { costs, client_names, site_names, unit: "row", lines: Vec::new(), amounts: Amounts::default() }
    }

    /// Reads those amounts. `hosts` are the tables that may have a column for the clients' and for the sites'.
    pub fn with_amounts(mut self, options: &ReadOptions, hosts: [Option<Host>; 2], notes: &mut Notes) -> Result<Self> {
        let owners = [(&self.client_names, "client"), (&self.site_names, "site")];
        for (((names, noun), amounts), host) in owners.into_iter().zip(own_amounts(options)).zip(hosts) {
            self.amounts.extend(known(names, noun).read_amounts(amounts, options, host, &[], notes)?);
        }
        Ok(self)
    }
}
