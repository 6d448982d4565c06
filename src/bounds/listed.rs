//! A finite list of sites, as the bound sees it: each client's pairs within reach.

use super::columns::{Column, Columns, PAIR_BYTES};
use super::{Places, Round};
use crate::location::{Distances, Pair};
use crate::tuning;

pub(crate) struct Listed<'a, D> {
    distances: &'a D,
    /// The most sites in one client's list.
    length: usize,
    near: Vec<Vec<Pair>>,
    /// No site that is missing from a client's list costs it less than this.
    reaches: Vec<f64>,
    /// The highest prices of the last survey.
    limits: Vec<f64>,
    is_open: Vec<bool>,
    /// The site of each column of the last survey.
    sites: Vec<u32>,
}

impl<'a, D: Distances> Listed<'a, D> {
    pub fn new(distances: &'a D, open: &[u32], memory: usize) -> Self {
        let mut is_open = vec![false; distances.site_bound()];
        open.iter().for_each(|&site| is_open[site as usize] = true);
        let length = (memory / PAIR_BYTES / distances.clients()).max(2);
        Self {
            distances,
            length,
            near: Vec::new(),
            reaches: vec![-1.0; distances.clients()],
            limits: Vec::new(),
            is_open,
            sites: Vec::new(),
        }
    }

    fn below(&self, client: usize, price: f64) -> impl Iterator<Item = Pair> + '_ {
        self.near[client].iter().copied().take_while(move |pair| { pair.cost } < price)
    }

    /// Looks further for each client whose price wants to pass the end of its list, unless that list is full.
    fn extend(&mut self, wishes: &[f64]) -> Option<()> {
        self.near.resize(wishes.len(), Vec::new());
        let is_short = |client: usize| wishes[client] > self.reaches[client] && self.near[client].len() < self.length;
        let reach = |client: usize| is_short(client).then_some(tuning::LIST_HEADROOM * wishes[client]);
        if !(0..wishes.len()).any(is_short) {
            return Some(());
        }
        let found = self.distances.near_sites(self.length, reach)?;
        for (client, pairs) in found.into_iter().enumerate() {
            if wishes[client] > self.reaches[client] && self.near[client].len() < self.length {
                let full = pairs.len() >= self.length && self.length < self.distances.sites().len();
                self.reaches[client] =
                    pairs.last().filter(|_| full).map_or(tuning::LIST_HEADROOM * wishes[client], |last| last.cost);
                self.near[client] = pairs;
            }
        }
        Some(())
    }
}

impl<D: Distances> Places for Listed<'_, D> {
    type Center = u32;

    fn survey(&mut self, round: &Round) -> Option<(Columns, Vec<f64>)> {
        self.extend(round.wishes)?;
        self.limits = round.wishes.iter().zip(&self.reaches).map(|(wish, reach)| wish.min(*reach)).collect();
        if round.wishes.iter().zip(&self.limits).filter(|(wish, limit)| limit < wish).count() > round.wishes.len() / 2 {
            self.distances.context().monitor.note(super::SHORT_OF_MEMORY);
        }
        let mut sizes = vec![0; self.is_open.len()];
        (0..self.near.len())
            .flat_map(|client| self.below(client, self.limits[client]))
            .for_each(|pair| sizes[pair.site as usize] += 1);
        let column = |(size, site)| Column {
            clients: Vec::with_capacity(size),
            costs: Vec::with_capacity(size),
            bonus: (-self.distances.context().objective.site_cost(site) / round.unit) as f32,
        };
        let mut columns: Vec<Column> = sizes.into_iter().zip(0..).map(column).collect();
        for client in 0..self.near.len() {
            for Pair { cost, site } in self.below(client, self.limits[client]) {
                columns[site as usize].clients.push(client as u32);
                columns[site as usize].costs.push((cost / round.unit) as f32);
            }
        }
        let in_reach = (0..).zip(columns).filter(|(_, column)| !column.clients.is_empty());
        (self.sites, columns) = in_reach.unzip();
        Some((Columns(columns), self.limits.clone()))
    }

    fn surplus(&self, prices: &[f64], count: usize, opening_cost: f64, _: f64) -> (f64, f64) {
        let context = self.distances.context();
        let mut surpluses =
            Vec::from_iter((0..self.is_open.len() as u32).map(|site| 0.0 - context.objective.site_cost(site)));
        for (client, &price) in prices.iter().enumerate() {
            self.below(client, price).for_each(|pair| surpluses[pair.site as usize] += price - pair.cost);
        }
        surpluses.sort_unstable_by(|a, b| b.total_cmp(a));
        (surpluses.iter().take(count).map(|surplus| (surplus - opening_cost).max(0.0)).sum(), surpluses[0].max(0.0))
    }

    /// The bound equals the cost when each price lies between the client's two best open sites, and those have the
    /// highest surpluses.
    fn tightened(&self, prices: &[f64]) -> Option<Vec<f64>> {
        let between = |(client, &price): (usize, &f64)| {
            let mut open =
                self.near[client].iter().filter(|pair| self.is_open[pair.site as usize]).map(|pair| pair.cost);
            let (nearest, second) = (open.next().unwrap_or(0.0), open.next().unwrap_or(f64::INFINITY));
            price.max(nearest).min(second).min(self.limits[client])
        };
        Some(prices.iter().enumerate().map(between).collect())
    }

    fn centers(&self, columns: &[usize]) -> Vec<u32> {
        columns.iter().map(|&column| self.sites[column]).collect()
    }

    fn rounding_steps(&self) -> f64 {
        self.distances.rounding_steps()
    }
}
