//! Problems on sites, solved by the library and by brute force.

use swapmeans::{Graph, Options, Solution};

use crate::instance::{Cloud, OnGraph, OnPoints, Rules};
use crate::truth::{shortest_paths, squared};

/// A problem on sites, with its whole table of costs. The fixed sites come first.
pub struct Finite {
    pub rules: Rules,
    pub clients: usize,
    costs: Vec<Vec<f64>>,
    fixed: usize,
}

/// What the library returned, with the open sites as a set of bits.
pub struct Found {
    pub open: usize,
    pub cost: f64,
    pub bound: Option<f64>,
    pub stopped: swapmeans::Stopped,
}

fn found<C>(solution: &Solution<C>, open: impl Iterator<Item = usize>) -> Found {
    Found {
        open: open.fold(0, |set, site| set | 1 << site),
        cost: solution.cost(),
        bound: solution.lower_bound(),
        stopped: solution.stopped(),
    }
}

impl Finite {
    /// Infinite for a set that breaks the rules.
    pub fn cost(&self, open: usize) -> f64 {
        let count = open.count_ones() as usize;
        if count == 0 || count > self.rules.k || (open.trailing_ones() as usize) < self.fixed {
            return f64::INFINITY;
        }
        let paid = |client: usize| {
            (0..self.costs.len())
                .filter(|site| open >> site & 1 == 1)
                .map(|site| self.costs[site][client])
                .fold(f64::INFINITY, f64::min)
        };
        (0..self.clients).map(paid).sum::<f64>() + self.rules.opening_cost * count as f64
    }

    /// The least cost within `swap_size` changes of a set.
    pub fn best_near(&self, open: usize, swap_size: u32) -> f64 {
        (0..1 << self.costs.len())
            .filter(|other: &usize| (other ^ open).count_ones() <= swap_size)
            .map(|other| self.cost(other))
            .fold(f64::INFINITY, f64::min)
    }

    pub fn optimum(&self) -> f64 {
        self.best_near(0, u32::MAX)
    }

    /// Solves a problem with `more` options.
    pub fn on_points(problem: OnPoints, more: impl Fn(Options) -> Options) -> (Self, Found) {
        let OnPoints { rules, cloud, medoids } = problem;
        let (points, clients) = (cloud.points(), cloud.weights.len());
        let Cloud { dim, sites: ref listed, ref fixed, .. } = cloud;
        let options = rules.options().fixed(fixed.clone());
        let solution =
            swapmeans::fit(&points, &more(if medoids { options.medoids(true) } else { options.sites(listed.clone()) }))
                .unwrap();
        let sites: Vec<&[f64]> = fixed.chunks(dim).chain(listed.chunks(dim)).collect();
        let column = |site: &&[f64]| {
            (0..clients)
                .map(|row| points.weight(row) * squared(&points.row(row), site).powf(rules.power / 2.0))
                .collect()
        };
        let held = fixed.len() / dim;
        let number = |(at, center): (usize, &[f64])| {
            if at < held {
                at
            } else {
                held + sites[held..].iter().position(|site| *site == center).expect("a center is off the sites")
            }
        };
        assert_eq!(solution.centers()[..fixed.len()], *fixed);
        let found = found(&solution, solution.centers().chunks(dim).enumerate().map(number));
        (Self { costs: sites.iter().map(column).collect(), fixed: held, clients, rules }, found)
    }

    /// Solves a problem with `more` options. There is no answer where the library finds clients out of reach.
    pub fn on_graph(problem: OnGraph, more: impl Fn(Options<usize>) -> Options<usize>) -> (Self, Option<Found>) {
        let OnGraph { rules, weights, edges, directed, sites, fixed } = problem;
        let vertices = weights.len();
        let graph = if directed {
            Graph::directed(vertices, edges.clone())
        } else {
            Graph::undirected(vertices, edges.clone())
        };
        let graph = graph.unwrap().with_clients(weights.iter().copied().enumerate()).unwrap();
        let options = rules.options().sites((0..sites).collect::<Vec<_>>()).fixed(vec![0; fixed]);
        let found = match swapmeans::fit_graph(&graph, &more(options)) {
            Err(swapmeans::Error::Unreachable { .. }) => None,
            result => result.map(|solution| Some(found(&solution, solution.centers().iter().copied()))).unwrap(),
        };
        let table = shortest_paths(vertices, &edges, directed);
        let cost = |(row, &weight): (&Vec<f64>, &f64), site: usize| {
            if weight > 0.0 { weight * row[site].powf(rules.power) } else { 0.0 }
        };
        let costs =
            (0..sites).map(|site| table.iter().zip(&weights).map(|client| cost(client, site)).collect()).collect();
        (Self { costs, fixed, clients: vertices, rules }, found)
    }
}
