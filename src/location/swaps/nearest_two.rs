//! Prices single swaps on all clients, each in the time that it takes to read the new site's catchment.
//!
//! A client outside a site's catchment is taken to be unable to use it. So no solution costs more than it seems to.

use crate::location::distances::Catchment;
use crate::numeric::lesser;

/// What a client pays with no site: as much as all clients did at first, so that no gain makes up for it.
const UNSERVED: f64 = 1.0;

/// The two cheapest open sites of a client.
#[derive(Clone, Copy)]
struct Nearest {
    first: f64,
    second: f64,
    /// The position of the first among the open sites, or the one past the end.
    position: u32,
}

/// The best way to open some site.
#[derive(Clone, Copy)]
pub(super) struct Swap {
    pub change: f64,
    /// The position of the site that closes.
    pub position: usize,
}

/// Each client's nearest and second nearest open site, from which FasterPAM prices a swap.
#[derive(Clone)]
pub(super) struct NearestTwo {
    /// The first `fixed` positions never close.
    fixed: usize,
    nearest: Vec<Nearest>,
    /// For each client, its cost at each open site in whose catchment it lies, with that site's position.
    offers: Vec<Vec<(f32, u32)>>,
    /// For each position, what its site costs to keep open. A vacant position has no site, and so no cost and no loss.
    rents: Vec<f64>,
    /// For each position, what closing its site alone would cost.
    losses: Vec<f64>,
}

impl NearestTwo {
    /// The positions are those of `rents`, and the `open` sites take the first.
    pub fn new<'c>(clients: usize, open: impl Iterator<Item = &'c Catchment>, rents: Vec<f64>, fixed: usize) -> Self {
        let none = Nearest { first: UNSERVED, second: UNSERVED, position: rents.len() as u32 };
        let (losses, mut offers) = (vec![0.0; rents.len() + 1], vec![Vec::new(); clients]);
        for (catchment, position) in open.zip(0..) {
            catchment.iter().for_each(|&(client, cost)| offers[client as usize].push((cost, position)));
        }
        let mut all = Self { fixed, nearest: vec![none; clients], offers, rents, losses };
        (0..clients).for_each(|client| all.update(client));
        all.recount();
        all
    }

    /// Sums the losses afresh, which clears their rounding errors.
    pub fn recount(&mut self) {
        self.losses.iter_mut().zip(self.rents.iter().chain([&0.0])).for_each(|(loss, rent)| *loss = -rent);
        self.nearest
            .iter()
            .for_each(|nearest| self.losses[nearest.position as usize] += nearest.second - nearest.first);
    }

    pub fn cost(&self) -> f64 {
        self.nearest.iter().map(|nearest| nearest.first).chain(self.rents.iter().copied()).sum()
    }

    /// The change from closing the site at a position, with none in its place.
    pub fn closing(&self, position: usize) -> f64 {
        if position < self.fixed { f64::INFINITY } else { self.losses[position] }
    }

    /// The cheapest swap that opens a site. `losses` is working memory.
    pub fn price(&self, catchment: &Catchment, rent: f64, losses: &mut Vec<f64>) -> Swap {
        losses.clone_from(&self.losses);
        let mut change = rent;
        for &(client, cost) in catchment {
            let (Nearest { first, second, position }, cost) = (self.nearest[client as usize], f64::from(cost));
            let capped = lesser(cost, second);
            let won = lesser(capped, first);
            change += won - first;
            // If its first site closes, the client falls back only as far as the new one.
            losses[position as usize] -= (second - first) - (capped - won);
        }
        let closable =
            (self.fixed..losses.len() - 1).map(|position| Swap { change: change + losses[position], position });
        let none = Swap { change: f64::INFINITY, position: 0 };
        closable.fold(none, |best, swap| if swap.change < best.change { swap } else { best })
    }

    pub fn swap(&mut self, position: usize, closing: &Catchment, opening: &Catchment, rent: f64) {
        self.losses[position] -= rent - std::mem::replace(&mut self.rents[position], rent);
        for &(client, cost) in closing {
            self.offers[client as usize].retain(|offer| offer.1 as usize != position);
            if f64::from(cost) <= self.nearest[client as usize].second {
                self.update(client as usize);
            }
        }
        for &(client, cost) in opening {
            self.offers[client as usize].push((cost, position as u32));
            if f64::from(cost) < self.nearest[client as usize].second {
                self.update(client as usize);
            }
        }
    }

    /// Finds a client's two sites anew among its offers.
    fn update(&mut self, client: usize) {
        let mut new = Nearest { first: UNSERVED, second: UNSERVED, position: self.losses.len() as u32 - 1 };
        for &(cost, position) in &self.offers[client] {
            let cost = f64::from(cost);
            new.second = lesser(new.second, if cost < new.first { new.first } else { cost });
            (new.first, new.position) = if cost < new.first { (cost, position) } else { (new.first, new.position) };
        }
        let old = std::mem::replace(&mut self.nearest[client], new);
        self.losses[old.position as usize] -= old.second - old.first;
        self.losses[new.position as usize] += new.second - new.first;
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::{Catchment, NearestTwo};

    #[test]
    fn the_price_of_opening_a_site_is_that_of_the_best_of_all_swaps() {
        let rng = &mut Rng::with_seed(3);
        let sites =
            Vec::from_iter((0..20).map(|_| Catchment::from_iter((0..30).map(|client| (client, rng.f32() / 30.0)))));
        let rents = Vec::from_iter(sites.iter().map(|_| rng.f64() / 50.0));
        let total = |open: &[usize]| {
            let paid = |client: usize| open.iter().map(|&site| f64::from(sites[site][client].1)).fold(1.0, f64::min);
            (0..30).map(paid).chain(open.iter().map(|&site| rents[site])).sum::<f64>()
        };
        let mut open = [0, 1, 2, 3];
        let mut nearest = NearestTwo::new(30, sites[..4].iter(), rents[..4].to_vec(), 1);
        for site in 4..20 {
            let swapped =
                |position: usize| std::array::from_fn::<_, 4, _>(|at| if at == position { site } else { open[at] });
            let best = (1..4).map(|position| total(&swapped(position))).fold(f64::INFINITY, f64::min);
            let swap = nearest.price(&sites[site], rents[site], &mut Vec::new());
            assert!((total(&open) + swap.change - best).abs() < 1e-12);
            nearest.swap(swap.position, &sites[open[swap.position]], &sites[site], rents[site]);
            open = swapped(swap.position);
            assert!((nearest.cost() - best).abs() < 1e-12);
        }
    }
}
