//! Swap sets of sites, with the tables of costs on which they are priced.

use super::kept::Kept;
use crate::numeric::lesser;

/// The columns of a [`Table`] that a kernel handles at once.
pub(super) const STRIP: usize = 32;
/// A swap must gain this much, in a table that costs about 1, or it may be rounding.
pub(super) const MIN_GAIN: f32 = 1e-6;

/// The cost of each client at each site, client by client.
#[derive(Default)]
pub(crate) struct Table {
    pub costs: Vec<f32>,
    pub sites: usize,
    /// The length of a row: more than `sites`, and a multiple of [`STRIP`].
    pub width: usize,
    /// No entry is higher. It stands for any cost too high to accept, and for unknown ones.
    pub ceiling: f32,
}

impl Table {
    pub fn reset(&mut self, clients: usize, sites: usize, ceiling: f32) {
        (self.sites, self.width, self.ceiling) = (sites, (sites + 1).next_multiple_of(STRIP), ceiling);
        self.costs.clear();
        self.costs.resize(clients * self.width, ceiling);
    }

    pub fn clients(&self) -> usize {
        self.costs.len() / self.width
    }
}

/// A perturbed set of open sites, from which a repair starts.
#[derive(Clone, Default)]
pub(crate) struct Kick {
    pub open: Vec<u32>,
    /// For each open site: whether it stays for good, until the others have adjusted, or not at all.
    pub holds: Vec<Hold>,
}

impl Kick {
    /// Sites held less firmly than this may close from the first step.
    pub fn first_firmness(&self) -> Hold {
        if self.holds.contains(&Hold::AtFirst) { Hold::AtFirst } else { Hold::Always }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd)]
pub(crate) enum Hold {
    Free = 0,
    AtFirst = 1,
    Always = 2,
}

/// A table with the swap sets that are to be repaired on it.
pub(crate) trait SiteRegion: Send {
    fn parts(&mut self) -> (&Table, &mut [Kick]);
}

/// The exact cost of each client at each candidate, candidate by candidate.
pub(crate) struct CostTable {
    pub values: Vec<f64>,
    pub clients: usize,
}

impl CostTable {
    pub fn candidates(&self) -> usize {
        self.values.len() / self.clients
    }

    #[inline(always)]
    pub fn column(&self, site: u32) -> &[f64] {
        &self.values[site as usize * self.clients..][..self.clients]
    }

    /// What each client pays at the cheapest of some sites.
    #[inline(always)]
    pub fn paid(&self, open: &[u32]) -> Vec<f64> {
        let mut paid = vec![f64::INFINITY; self.clients];
        for &site in open {
            paid.iter_mut().zip(self.column(site)).for_each(|(paid, &cost)| *paid = lesser(cost, *paid));
        }
        paid
    }
}

/// The sites around one solution of the exhaustive search.
pub(crate) struct Neighborhood<'a> {
    pub costs: &'a CostTable,
    pub closed: &'a [u32],
    /// A cost that no partial set's limit exceeds.
    pub(super) unit: f64,
    pub(super) on_gpu: Kept,
}

impl<'a> Neighborhood<'a> {
    pub fn new(costs: &'a CostTable, closed: &'a [u32], unit: f64) -> Self {
        Self { costs, closed, unit, on_gpu: Kept::default() }
    }

    /// The number of swap sets that a partial set stands for.
    pub fn completions(&self, set: &PartialSet) -> u64 {
        set.last_from.map_or(1, |from| (self.closed.len() - from) as u64)
    }
}

/// All of a swap set but its last insertion. One pass over the table prices every way to complete it.
pub(crate) struct PartialSet {
    /// The sites that stay or come in.
    pub open: Vec<u32>,
    /// The last insertion is one of the closed sites from this position on; `None` where there is none.
    pub last_from: Option<usize>,
    /// A completion whose clients pay more than this is of no use.
    pub limit: f64,
}

/// What the clients pay under the best completion of a partial set, and its last insertion.
pub(crate) type Completion = (f64, Option<u32>);
