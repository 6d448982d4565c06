//! Small random problems of every variant, with duplicates, extreme weights and large offsets.

use fastrand::Rng;
use swapmeans::{Graph, Options, Points, Solution};

use crate::truth::{shortest_paths, squared};

pub struct Rules {
    pub k: usize,
    pub power: f64,
    pub opening_cost: f64,
}

impl Rules {
    pub fn random(rng: &mut Rng) -> Self {
        let opening_cost = if rng.u8(..3) == 0 { rng.u32(1..40).into() } else { 0.0 };
        let k = if opening_cost > 0.0 && rng.bool() { 99 } else { rng.usize(1..5) };
        Self { k, power: [1.0, 1.0, 2.0, 2.0, 1.5, 3.0][rng.usize(..6)], opening_cost }
    }

    pub fn options<C>(&self) -> Options<C> {
        Options::new(self.k).power(self.power).opening_cost(self.opening_cost)
    }
}

pub fn weights(rng: &mut Rng, rows: usize) -> Vec<f64> {
    let choices = [&[1.0][..], &[1.0, 2.0, 7.0, 0.0], &[1.0, 1e-9, 1e12, 0.5], &[1.0, 1e30, 1e-30]][rng.usize(..4)];
    (0..rows).map(|row| if row == 0 { 1.0 } else { choices[rng.usize(..choices.len())] }).collect()
}

/// A function that draws rows from one random distribution.
pub fn scatter(rng: &mut Rng, dim: usize) -> impl FnMut(usize) -> Vec<f64> + use<> {
    let (offset, gap, coarse) = ([0.0, 0.0, -1e9][rng.usize(..3)], [0.0, 0.0, 1e7][rng.usize(..3)], rng.bool());
    let mut rng = rng.fork();
    move |rows| {
        let row = |_| {
            let start = offset + gap * f64::from(rng.bool());
            (0..dim)
                .map(|_| start + if coarse { rng.u8(..5).into() } else { f64::from(rng.u16(..1280)) / 64.0 })
                .collect::<Vec<_>>()
        };
        (0..rows).flat_map(row).collect()
    }
}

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

    /// Draws medoids or listed sites, and solves them with `more` options.
    pub fn on_points(seed: u64, more: impl Fn(Options) -> Options) -> (Self, Found) {
        let rng = &mut Rng::with_seed(seed);
        let (rules, dim, clients, medoids) =
            (Rules::random(rng), [1, 2, 2, 9][rng.usize(..4)], rng.usize(1..10), rng.bool());
        let mut draw = scatter(rng, dim);
        let (values, fixed) = (draw(clients), draw(rng.usize(..3).min(rng.usize(..3)).min(rules.k)));
        let listed = if medoids { values.clone() } else { draw(rng.usize(1..9)) };
        let points = Points::new(&values, dim).unwrap().with_weights(weights(rng, clients)).unwrap();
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
        assert_eq!(solution.centers()[..fixed.len()], fixed);
        let found = found(&solution, solution.centers().chunks(dim).enumerate().map(number));
        (Self { costs: sites.iter().map(column).collect(), fixed: held, clients, rules }, found)
    }

    /// Draws a graph, perhaps one-way or in pieces. There is no answer where the library finds clients out of reach.
    pub fn on_graph(seed: u64, more: impl Fn(Options<usize>) -> Options<usize>) -> (Self, Option<Found>) {
        let rng = &mut Rng::with_seed(seed);
        let (rules, vertices, directed, whole) = (Rules::random(rng), rng.usize(2..11), rng.u8(..3) == 0, rng.bool());
        let edges = rng.usize(vertices..3 * vertices);
        let edge = |_| {
            (rng.usize(..vertices), rng.usize(..vertices), if whole { rng.u8(..9).into() } else { 9.0 * rng.f64() })
        };
        let arcs: Vec<_> = (0..edges).map(edge).collect();
        let (sites, weights) = (if rng.bool() { vertices } else { rng.usize(1..=vertices) }, weights(rng, vertices));
        let fixed = rng.usize(..2);
        let graph =
            if directed { Graph::directed(vertices, arcs.clone()) } else { Graph::undirected(vertices, arcs.clone()) };
        let graph = graph.unwrap().with_clients(weights.iter().copied().enumerate()).unwrap();
        let options = rules.options().sites((0..sites).collect::<Vec<_>>()).fixed(vec![0; fixed]);
        let found = match swapmeans::fit_graph(&graph, &more(options)) {
            Err(swapmeans::Error::Unreachable { .. }) => None,
            result => result.map(|solution| Some(found(&solution, solution.centers().iter().copied()))).unwrap(),
        };
        let table = shortest_paths(vertices, &arcs, directed);
        let cost = |(row, &weight): (&Vec<f64>, &f64), site: usize| {
            if weight > 0.0 { weight * row[site].powf(rules.power) } else { 0.0 }
        };
        let costs =
            (0..sites).map(|site| table.iter().zip(&weights).map(|client| cost(client, site)).collect()).collect();
        (Self { costs, fixed, clients: vertices, rules }, found)
    }
}

/// A problem with free centers, with its optimum.
pub struct Free {
    pub points: Points<'static>,
    pub rules: Rules,
    pub fixed: Vec<f64>,
    pub optimum: f64,
}

impl Free {
    pub fn random(seed: u64) -> Self {
        let rng = &mut Rng::with_seed(seed);
        let rules = Rules::random(rng);
        let (dim, rows) = if rules.power == 2.0 {
            ([1, 2, 2, 3, 10][rng.usize(..5)], rng.usize(1..9))
        } else {
            (rng.usize(1..3), rng.usize(1..7))
        };
        let mut draw = scatter(rng, dim);
        let points = Points::from_vec(draw(rows), dim).unwrap().with_weights(weights(rng, rows)).unwrap();
        let fixed = draw(usize::from(rng.u8(..4) == 0));
        let optimum =
            crate::truth::best_partition(&points, rules.k.min(rows + 1), rules.power, rules.opening_cost, &fixed);
        Self { points, rules, fixed, optimum }
    }

    pub fn options(&self) -> Options {
        self.rules.options().fixed(self.fixed.clone())
    }
}
