//! Strategies for problems of every variant, with duplicates, extreme weights, large offsets and wide gaps.
//!
//! Parts are drawn independently and joined by `prop_map`, so that one can shrink while the others stay.

use std::ops::Range;

use proptest::bool::weighted;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use swapmeans::{Options, Points};

const POWERS: &[f64] = &[1.0, 1.0, 2.0, 2.0, 1.5, 3.0];
/// The weights of one problem all come from one of these.
const WEIGHTS: &[&[f64]] = &[&[1.0], &[1.0, 2.0, 7.0, 0.0], &[1.0, 1e-9, 1e12, 0.5], &[1.0, 1e30, 1e-30]];

#[derive(Debug, Clone)]
pub struct Rules {
    pub k: usize,
    pub power: f64,
    pub opening_cost: f64,
}

impl Rules {
    pub fn options<C>(&self) -> Options<C> {
        Options::new(self.k).power(self.power).opening_cost(self.opening_cost)
    }
}

pub fn rules() -> impl Strategy<Value = Rules> {
    rules_with(POWERS)
}

/// A third have an opening cost, and half of those no limit on k that matters.
fn rules_with(powers: &'static [f64]) -> impl Strategy<Value = Rules> {
    let opening = prop::option::weighted(1.0 / 3.0, (1..40u8, any::<bool>()));
    (1..5usize, select(powers), opening).prop_map(|(k, power, opening)| {
        let (price, unlimited) = opening.unwrap_or_default();
        Rules { k: if unlimited { 99 } else { k }, power, opening_cost: price.into() }
    })
}

/// The first weight is 1, so that they are never all zero.
fn weights(choices: &[f64], picks: &[Index]) -> Vec<f64> {
    [1.0].into_iter().chain(picks[1..].iter().map(|pick| *pick.get(choices))).collect()
}

/// Weighted rows, and more rows from the same distribution to serve as sites or centers.
#[derive(Debug, Clone)]
pub struct Cloud {
    pub dim: usize,
    pub values: Vec<f64>,
    pub weights: Vec<f64>,
    pub sites: Vec<f64>,
    pub fixed: Vec<f64>,
}

impl Cloud {
    pub fn points(&self) -> Points<'_> {
        Points::new(&self.values, self.dim).unwrap().with_weights(self.weights.clone()).unwrap()
    }
}

/// `rows` and `sites` are counts. Each entry of `fixed` is the chance of one more fixed center.
pub fn cloud(
    dim: usize,
    rows: Range<usize>,
    sites: Range<usize>,
    fixed: &[f64],
) -> impl Strategy<Value = Cloud> + use<> {
    let row = move || (any::<bool>(), vec(0..1280u16, dim));
    let fixed: Vec<_> = fixed.iter().map(|&chance| prop::option::weighted(chance, row())).collect();
    let spread = (select(&[0.0, 0.0, -1e9][..]), select(&[0.0, 0.0, 1e7][..]), any::<bool>());
    (vec((row(), any::<Index>()), rows), vec(row(), sites), fixed, spread, select(WEIGHTS)).prop_map(
        move |(clients, sites, fixed, (offset, gap, fine), choices)| {
            // The coarse grid has five steps a side, which makes duplicates and ties common.
            let along = move |step: u16| if fine { f64::from(step) / 64.0 } else { f64::from(step / 256) };
            let place = |(far, steps): (bool, Vec<u16>)| {
                steps.into_iter().map(move |step| offset + gap * f64::from(far) + along(step))
            };
            let (rows, picks): (Vec<_>, Vec<_>) = clients.into_iter().unzip();
            Cloud {
                dim,
                values: rows.into_iter().flat_map(place).collect(),
                weights: weights(choices, &picks),
                sites: sites.into_iter().flat_map(place).collect(),
                fixed: fixed.into_iter().flatten().flat_map(place).collect(),
            }
        },
    )
}

/// A few points whose centers are medoids or listed sites.
#[derive(Debug, Clone)]
pub struct OnPoints {
    pub rules: Rules,
    pub cloud: Cloud,
    pub medoids: bool,
}

pub fn on_points() -> impl Strategy<Value = OnPoints> {
    let clouds = select(&[1, 2, 2, 9][..]).prop_flat_map(|dim| cloud(dim, 1..10, 1..9, &[0.3, 0.3]));
    (clouds, rules(), any::<bool>()).prop_map(|(mut cloud, rules, medoids)| {
        cloud.fixed.truncate(rules.k * cloud.dim);
        if medoids {
            cloud.sites = cloud.values.clone();
        }
        OnPoints { rules, cloud, medoids }
    })
}

/// A small graph, perhaps one-way or in pieces.
#[derive(Debug, Clone)]
pub struct OnGraph {
    pub rules: Rules,
    /// One for each vertex.
    pub weights: Vec<f64>,
    pub edges: Vec<(usize, usize, f64)>,
    pub directed: bool,
    /// How many of the first vertices are sites, and how many of those are fixed.
    pub sites: usize,
    pub fixed: usize,
}

pub fn on_graph() -> impl Strategy<Value = OnGraph> {
    // Each vertex brings a weight and two edges on average, so that the edges shrink in number with the vertices.
    let vertex = (any::<Index>(), vec((any::<Index>(), any::<Index>(), 0.0..9.0f64), 0..=4));
    let shape = (weighted(1.0 / 3.0), any::<bool>(), any::<Option<Index>>(), 0..2usize);
    (vec(vertex, 2..11), shape, select(WEIGHTS), rules()).prop_map(
        |(vertices, (directed, fractional, last_site, fixed), choices, rules)| {
            let count = vertices.len();
            let edge = |(from, to, length): (Index, Index, f64)| {
                (from.index(count), to.index(count), if fractional { length } else { length.floor() })
            };
            let (picks, edges): (Vec<_>, Vec<_>) = vertices.into_iter().unzip();
            let (weights, edges) = (weights(choices, &picks), edges.into_iter().flatten().map(edge).collect());
            let sites = last_site.map_or(count, |last| last.index(count) + 1);
            OnGraph { rules, weights, edges, directed, sites, fixed }
        },
    )
}

/// A few points with free centers.
#[derive(Debug, Clone)]
pub struct Free {
    pub rules: Rules,
    pub cloud: Cloud,
}

impl Free {
    pub fn options(&self) -> Options {
        self.rules.options().fixed(self.cloud.fixed.clone())
    }

    pub fn optimum(&self) -> f64 {
        let (points, Rules { k, power, opening_cost }) = (self.cloud.points(), self.rules.clone());
        crate::truth::best_partition(&points, k.min(points.rows() + 1), power, opening_cost, &self.cloud.fixed)
    }
}

pub fn free() -> impl Strategy<Value = Free> {
    let problems = |powers, dims: &'static [usize], rows: Range<usize>| {
        let clouds = select(dims).prop_flat_map(move |dim| cloud(dim, rows.clone(), 0..1, &[0.25]));
        (clouds, rules_with(powers)).prop_map(|(cloud, rules)| Free { rules, cloud })
    };
    // Brute force has a closed form only for squares. For other powers its time is exponential in the dimension.
    prop_oneof![1 => problems(&[2.0], &[1, 2, 2, 3, 10], 1..9), 2 => problems(&[1.0, 1.0, 1.5, 3.0], &[1, 2], 1..7)]
}
