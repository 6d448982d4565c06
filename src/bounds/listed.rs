//! A finite list of sites, as the bound sees it: each client's pairs within reach.

use super::columns::{Column, PAIR_BYTES};
use super::places::{Places, Round, SHORT_OF_MEMORY};
use super::tuning::BOUNDS;
use crate::location::{Distances, Pair};

pub(crate) struct Listed<'a> {
    distances: &'a dyn Distances,
    /// The most sites in one client's list.
    length: usize,
    near: Vec<Vec<Pair>>,
    /// No site that is missing from a client's list costs it less than this.
    reaches: Vec<f64>,
    /// The incumbent's sites, fixed ones first.
    open: &'a [u32],
}

impl<'a> Listed<'a> {
    pub fn new(distances: &'a dyn Distances, open: &'a [u32], memory: usize) -> Self {
        let (length, reaches) = ((memory / PAIR_BYTES / distances.clients()).max(2), vec![-1.0; distances.clients()]);
        let near = vec![Vec::new(); distances.clients()];
        Self { distances, length, near, reaches, open }
    }

    fn below(&self, client: usize, price: f64) -> impl Iterator<Item = Pair> + '_ {
        self.near[client].iter().copied().take_while(move |pair| { pair.cost } < price)
    }

    /// Looks further for each client whose cap lies beyond the end of its list, unless that list is full.
    fn extend(&mut self, caps: &[f64]) -> Option<()> {
        let is_short = |client: usize| caps[client] > self.reaches[client] && self.near[client].len() < self.length;
        let reach = |client: usize| is_short(client).then_some(BOUNDS.list_headroom * caps[client]);
        let reaches = Vec::from_iter((0..caps.len()).map(reach));
        if reaches.iter().all(Option::is_none) {
            return Some(());
        }
        let lists = self.distances.near_sites(self.length, &|client| reaches[client])?;
        for (client, pairs) in lists.into_iter().enumerate() {
            let Some(reach) = reaches[client] else { continue };
            let is_full = pairs.len() >= self.length && self.length < self.distances.sites().len();
            self.reaches[client] = pairs.last().filter(|_| is_full).map_or(reach, |last| last.cost);
            self.near[client] = pairs;
        }
        Some(())
    }
}

impl Places for Listed<'_> {
    type Place = u32;

    fn generate_columns(&mut self, round: &mut Round) -> Option<Vec<Column<u32>>> {
        self.extend(round.caps)?;
        if round.caps.iter().zip(&self.reaches).filter(|(cap, reach)| reach < cap).count() > round.caps.len() / 2 {
            self.distances.context().monitor.note(SHORT_OF_MEMORY);
        }
        round.caps.iter_mut().zip(&self.reaches).for_each(|(cap, reach)| *cap = cap.min(*reach));
        let mut sizes = vec![0; self.distances.site_bound()];
        let pairs = (0..self.near.len()).flat_map(|client| self.below(client, round.caps[client]));
        pairs.for_each(|pair| sizes[pair.site as usize] += 1);
        let column = |(size, site)| Column {
            place: site,
            clients: Vec::with_capacity(size),
            costs: Vec::with_capacity(size),
            bonus: (-self.distances.context().objective.site_cost(site) / round.unit) as f32,
        };
        let mut columns: Vec<Column<u32>> = sizes.into_iter().zip(0..).map(column).collect();
        for client in 0..self.near.len() {
            for Pair { cost, site } in self.below(client, round.caps[client]) {
                columns[site as usize].clients.push(client as u32);
                columns[site as usize].costs.push((cost / round.unit) as f32);
            }
        }
        columns.retain(|column| !column.clients.is_empty());
        columns.shrink_to_fit();
        Some(columns)
    }

    fn surplus(&self, prices: &[f64], count: usize, opening_cost: f64, _: f64) -> (f64, f64) {
        let context = self.distances.context();
        let mut surpluses =
            Vec::from_iter((0..self.distances.site_bound() as u32).map(|site| 0.0 - context.objective.site_cost(site)));
        for (client, &price) in prices.iter().enumerate() {
            self.below(client, price).for_each(|pair| surpluses[pair.site as usize] += price - pair.cost);
        }
        surpluses.sort_unstable_by(|a, b| b.total_cmp(a));
        (surpluses.iter().take(count).map(|surplus| (surplus - opening_cost).max(0.0)).sum(), surpluses[0].max(0.0))
    }

    fn own_costs(&self, centers: usize) -> f64 {
        self.distances.context().objective.site_costs(&self.open[..centers])
    }

    /// The bound equals the cost when each price lies between the client's two best open sites, and those have the
    /// highest surpluses.
    fn tightened(&self, prices: &[f64], caps: &[f64]) -> Option<Vec<f64>> {
        let mut is_open = vec![false; self.distances.site_bound()];
        self.open.iter().for_each(|&site| is_open[site as usize] = true);
        let between = |(client, &price): (usize, &f64)| {
            let mut open = self.near[client].iter().filter(|pair| is_open[pair.site as usize]).map(|pair| pair.cost);
            let (nearest, second) = (open.next().unwrap_or(0.0), open.next().unwrap_or(f64::INFINITY));
            price.max(nearest).min(second).min(caps[client])
        };
        Some(prices.iter().enumerate().map(between).collect())
    }

    fn rounding_steps(&self) -> f64 {
        self.distances.scope().rounding_steps
    }
}
