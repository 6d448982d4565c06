//! What rows would pay at the centers that they may choose from.

use rayon::prelude::*;

use super::allocation::Allocation;
use super::geometry::{Geometry, Stop};
use super::level::Level;
use super::tuning::FLOWS;
use crate::numeric::parallel;

/// The centers that a row lists at first in a flow: all of them where they are few. Where it takes a search to list
/// more, it gets as many as there is room for.
pub(crate) fn offers_per_row(rows: usize, centers: usize, is_by_search: bool) -> usize {
    let usual = FLOWS.first_offers;
    let width = if is_by_search { usual.max(FLOWS.most_offers / 2 / rows) } else { usual };
    if centers <= FLOWS.few_centers.max(width) { centers } else { width }
}

/// An infinite cost is no offer.
pub(super) struct Offers {
    costs: Vec<f64>,
    /// The centers in all.
    width: usize,
    /// `None` if every row has an offer from each center, in order.
    lists: Option<Lists>,
}

/// Each row's best offers under some prices.
struct Lists {
    /// The center of each offer.
    centers: Vec<u32>,
    /// Where each row's offers start, and how many there are.
    spans: Vec<(usize, u32)>,
    /// No center that is not listed for a row asks less of it, in cost plus price, while prices only rise.
    beyond: Vec<f64>,
    /// The number of offers in all at which no list grows any more.
    most: usize,
}

/// The centers and the costs in lists of one length, and what lies beyond each.
type Listing = (Vec<u32>, Vec<f64>, Vec<f64>);

impl Offers {
    /// Each center with its cost.
    #[inline(always)]
    pub fn of_row(&self, row: usize) -> impl Iterator<Item = (u32, f64)> + '_ {
        let (span, centers) = match &self.lists {
            Some(Lists { spans, centers, .. }) => {
                let span = spans[row].0..spans[row].0 + spans[row].1 as usize;
                (span.clone(), Some(&centers[span]))
            }
            None => (row * self.width..(row + 1) * self.width, None),
        };
        self.costs[span].iter().enumerate().map(move |(at, &cost)| (centers.map_or(at as u32, |all| all[at]), cost))
    }

    #[inline(always)]
    pub fn cost(&self, row: usize, center: u32) -> f64 {
        match self.lists {
            Some(_) => self.of_row(row).find(|offer| offer.0 == center).map_or(f64::INFINITY, |offer| offer.1),
            None => self.costs[row * self.width + center as usize],
        }
    }

    /// The first of a row's lowest offers, if its `demand` is charged at these `prices`.
    pub fn cheapest(&self, row: usize, demand: f64, prices: &[f64]) -> (u32, f64) {
        let value = |&(center, cost): &(u32, f64)| cost + demand * prices[center as usize];
        self.of_row(row).min_by(|a, b| value(a).total_cmp(&value(b))).unwrap_or_default()
    }

    /// The cost of each cluster, with its site's own and that of anything forbidden.
    pub fn cluster_costs<G: Geometry>(&self, level: &Level<G>, region: &Allocation<G>) -> Vec<f64> {
        let mut costs = vec![0.0; region.centers.len()];
        for (row, &label) in region.labels.iter().enumerate() {
            costs[label as usize] += self.cost(row, label).min(level.forbidden);
        }
        for ((cost, center), load) in costs.iter_mut().zip(&region.centers).zip(region.loads(level)) {
            *cost += level.surcharge(G::site(center), load);
        }
        costs
    }

    /// The least cost plus price of a center that is not listed for a row.
    #[inline(always)]
    pub fn beyond(&self, row: usize) -> f64 {
        self.lists.as_ref().map_or(f64::INFINITY, |lists| lists.beyond[row])
    }

    /// Doubles a row's list, given its `costs` at all centers and what each would charge for its demand. False if the
    /// lists have no more room.
    pub fn lengthen(&mut self, row: usize, costs: &[f64], charge: impl Fn(usize) -> f64) -> bool {
        let (mut list, mut is_listed) = (Vec::from_iter(self.of_row(row)), vec![false; costs.len()]);
        let Some(lists) = self.lists.as_mut().filter(|lists| lists.centers.len() < lists.most) else { return false };
        list.iter().filter(|offer| offer.1 < f64::INFINITY).for_each(|offer| is_listed[offer.0 as usize] = true);
        let others = (0..costs.len()).filter(|&center| !is_listed[center] && costs[center] < f64::INFINITY);
        let (mut others, count) =
            (Vec::from_iter(others.map(|center| (costs[center] + charge(center), center))), list.len());
        let next = (count < others.len()).then(|| others.select_nth_unstable_by(count, |a, b| a.0.total_cmp(&b.0)).1.0);
        list.extend(others.iter().take(count).map(|&(_, center)| (center as u32, costs[center])));
        (lists.spans[row], lists.beyond[row]) = ((self.costs.len(), list.len() as u32), next.unwrap_or(f64::INFINITY));
        if self.costs.capacity() < self.costs.len() + list.len() {
            // Doubling the room, as is usual, would take far more than is ever needed.
            let more = self.costs.len() / 8 + list.len();
            self.costs.reserve_exact(more);
            lists.centers.reserve_exact(more);
        }
        lists.centers.extend(list.iter().map(|offer| offer.0));
        self.costs.extend(list.iter().map(|offer| offer.1));
        true
    }

    /// Every center's offer to some clients.
    pub fn of_all<G: Geometry>(geometry: &G, clients: &[u32], centers: &[G::Center]) -> Self {
        let mut costs = vec![0.0; clients.len() * centers.len()];
        let rows = geometry.block_rows(clients.len(), centers.len());
        if clients.len() <= rows {
            geometry.costs(clients, centers, &mut costs);
        } else {
            let blocks = clients.chunks(rows).zip(costs.chunks_mut(rows * centers.len()));
            parallel::for_each(blocks, |(clients, costs)| geometry.costs(clients, centers, costs));
        }
        Self { costs, width: centers.len(), lists: None }
    }

    /// Updates a full table for the centers that have `moved`.
    pub fn refresh<G: Geometry>(&mut self, geometry: &G, clients: &[u32], centers: &[G::Center], moved: &[usize]) {
        if 4 * moved.len() > 3 * centers.len() {
            *self = Self::of_all(geometry, clients, centers);
        } else if !moved.is_empty() {
            let new = Self::of_all(geometry, clients, &Vec::from_iter(moved.iter().map(|&at| centers[at].clone())));
            for (row, new) in self.costs.chunks_exact_mut(self.width).zip(new.costs.chunks_exact(moved.len())) {
                moved.iter().zip(new).for_each(|(&at, &cost)| row[at] = cost);
            }
        }
    }

    /// The offers to all clients of a level; `None` if the work must stop.
    pub fn of_level<G: Geometry>(level: &Level<G>, whole: &Allocation<G>, must_stop: Stop) -> Option<Self> {
        let (Allocation { clients, centers, .. }, by_search) = (whole, level.geometry.measures_by_search());
        let width = offers_per_row(level.len(), centers.len(), by_search);
        if must_stop() {
            return None;
        } else if width < centers.len() {
            return Self::of_best(level, whole, width, must_stop);
        } else if !by_search {
            return Some(Self::of_all(&level.geometry, clients, centers));
        }
        let mut all = Self { costs: vec![0.0; clients.len() * width], width, lists: None };
        for strip in Vec::from_iter(0..width).chunks(FLOWS.least_strip.max(rayon::current_num_threads())) {
            (!must_stop()).then(|| all.refresh(&level.geometry, clients, centers, strip))?;
        }
        Some(all)
    }

    /// For each client, the offer of the center in its label, and the `width - 1` others that cost least with their
    /// prices.
    fn of_best<G: Geometry>(level: &Level<G>, whole: &Allocation<G>, width: usize, must_stop: Stop) -> Option<Self> {
        let Allocation { centers, prices, labels, .. } = whole;
        let cheapest = level.are_unit.then(|| level.geometry.cheapest(centers, prices, width, must_stop)).flatten();
        let (listed, costs, beyond) = match cheapest {
            Some((listed, costs)) => Self::with_own(level, whole, listed, costs),
            None => Self::best_of_tables(level, whole, width, must_stop)?,
        };
        let spans = (0..labels.len()).map(|row| (row * width, width as u32)).collect();
        let most = FLOWS.most_offers.max(2 * costs.len());
        Some(Self { costs, width: centers.len(), lists: Some(Lists { centers: listed, spans, beyond, most }) })
    }

    /// From each client's cheapest offers. Its own center takes the place of the last, unless it is among them.
    fn with_own<G: Geometry>(
        level: &Level<G>,
        whole: &Allocation<G>,
        mut listed: Vec<u32>,
        mut costs: Vec<f64>,
    ) -> Listing {
        let width = listed.len() / level.len();
        let last = |row: usize| (row + 1) * width - 1;
        let beyond = (0..level.len()).map(|row| costs[last(row)] + whole.prices[listed[last(row)] as usize]).collect();
        let own = parallel::map(whole.members().into_iter().zip(0..), |(mut members, center): (Vec<u32>, u32)| {
            members.retain(|&row| !listed[row as usize * width..][..width].contains(&center));
            let mut costs = vec![0.0; members.len()];
            level.geometry.costs(&members, std::slice::from_ref(&whole.centers[center as usize]), &mut costs);
            (center, members, costs)
        });
        for (center, members, own) in own {
            for (row, cost) in members.into_iter().zip(own) {
                (listed[last(row as usize)], costs[last(row as usize)]) = (center, cost);
            }
        }
        (listed, costs, beyond)
    }

    fn best_of_tables<G: Geometry>(
        level: &Level<G>,
        whole: &Allocation<G>,
        width: usize,
        must_stop: Stop,
    ) -> Option<Listing> {
        let Allocation { centers, prices, labels, .. } = whole;
        let (mut costs, mut listed) = (vec![f64::INFINITY; labels.len() * width], vec![0; labels.len() * width]);
        let rows = level.geometry.block_rows(labels.len(), centers.len());
        let strip = (FLOWS.table_entries / rows).max(FLOWS.least_strip);
        let mut beyond = vec![0.0; labels.len()];
        let lists = costs.par_chunks_mut(rows * width).zip(listed.par_chunks_mut(rows * width));
        let blocks = lists.zip(beyond.par_chunks_mut(rows)).enumerate();
        blocks.try_for_each_init(Vec::new, |table, (block, ((costs, listed), beyond))| {
            let clients = Vec::from_iter(((block * rows) as u32..).take(costs.len() / width));
            let mut values = vec![f64::INFINITY; costs.len()];
            for (first, centers) in (0..).step_by(strip).zip(centers.chunks(strip)) {
                (!must_stop()).then_some(())?;
                table.resize(clients.len() * centers.len(), 0.0);
                level.geometry.costs(&clients, centers, table);
                for (at, (&client, entries)) in clients.iter().zip(table.chunks_exact(centers.len())).enumerate() {
                    let span = at * width..(at + 1) * width;
                    let (values, costs) = (&mut values[span.clone()], &mut costs[span.clone()]);
                    let mut list = Shortlist { values, costs, centers: &mut listed[span] };
                    let (label, demand) = (labels[client as usize], level.demands[client as usize] as f64);
                    list.consider(first as u32, entries, &prices[first..], label, demand);
                }
            }
            beyond.iter_mut().zip(values.chunks_exact(width)).for_each(|(beyond, values)| *beyond = values[width - 1]);
            Some(())
        })?;
        Some((listed, costs, beyond))
    }
}

/// One row's offers: that of its own center, and then the others by rising cost plus price.
struct Shortlist<'a> {
    values: &'a mut [f64],
    costs: &'a mut [f64],
    centers: &'a mut [u32],
}

impl Shortlist<'_> {
    /// Takes in the costs and the prices of the centers from `first` on.
    #[inline(always)]
    fn consider(&mut self, first: u32, costs: &[f64], prices: &[f64], label: u32, demand: f64) {
        if let Some(&own) = costs.get(label.wrapping_sub(first) as usize) {
            (self.costs[0], self.centers[0]) = (own, label);
        }
        let last = self.values.len() - 1;
        let mut worst = self.values[last];
        for ((&cost, price), center) in costs.iter().zip(prices).zip(first..) {
            let value = cost + demand * price;
            if value < worst && center != label {
                let mut at = last;
                while at > 1 && value < self.values[at - 1] {
                    (self.values[at], self.costs[at]) = (self.values[at - 1], self.costs[at - 1]);
                    (self.centers[at], at) = (self.centers[at - 1], at - 1);
                }
                (self.values[at], self.costs[at], self.centers[at]) = (value, cost, center);
                worst = self.values[last];
            }
        }
    }
}
