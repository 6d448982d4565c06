//! Planted groups must be found on both sides of every threshold of the plans.
//!
//! The thresholds are not listed here. They are found by bisection, wherever the steps of a plan change in more than
//! their numbers, so a new shortcut is tested as soon as it exists.

use std::collections::BTreeSet;
use std::fmt::Debug;
use std::ops::RangeInclusive;

use fastrand::Rng;

use super::shape::Shape;
use super::{free, numbered, points, sites, stream, sweep};
use crate::kmeans::NEIGHBORS;
use crate::numeric::squared_distance;
use crate::problem::{CostMatrix, Device, Graph, Options, Points, Solution};
use crate::runner::Plan;

/// A tenth of the groups have two rows, and the last has one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Size {
    groups: usize,
    columns: usize,
    /// Those of a large group.
    rows: usize,
}

impl Size {
    fn rows_of(self, group: usize) -> usize {
        match group {
            _ if group + 1 == self.groups => 1,
            _ if group % 10 == 1 => 2,
            _ => self.rows,
        }
    }

    fn shape(self) -> Shape {
        let (rows, columns) = ((0..self.groups).map(|group| self.rows_of(group)).sum(), self.columns);
        let (clients, distinct, centers) = (rows, rows, self.groups);
        Shape { rows, clients, distinct, columns, centers, value_bytes: 8, threads: 2, ..Shape::default() }
    }
}

/// What sets the groups apart.
#[derive(Debug, Clone, Copy)]
enum Kind {
    /// Thousands of their widths.
    Tight,
    /// A few widths, but for the lone row, which has a code for "unknown" in one cell.
    Sentinel,
    /// The same, with such a code in a third of the groups too.
    Islands,
}

/// Rows in random order, and the rows of each group.
struct Planted {
    points: Points<'static>,
    groups: Vec<Vec<Vec<f64>>>,
}

impl Planted {
    fn new(size: Size, kind: Kind) -> Self {
        let rng = &mut Rng::with_seed((size.groups * size.columns + size.rows) as u64);
        let gap = if let Kind::Tight = kind { 5000.0 } else { 30.0 };
        // On a grid no two groups come near each other, however few the columns.
        let side = (size.groups as f64).powf(1.0 / size.columns as f64) as usize + 2;
        let mut cells = BTreeSet::new();
        while cells.len() < size.groups {
            cells.insert(Vec::from_iter((0..size.columns).map(|_| rng.usize(..side))));
        }
        let mut cells = Vec::from_iter(cells);
        rng.shuffle(&mut cells);
        let group = |(group, cell): (usize, Vec<usize>)| {
            let mut place = Vec::from_iter(cell.into_iter().map(|step| gap * (step as f64 + 0.3 * rng.f64())));
            place[0] += match kind {
                Kind::Sentinel | Kind::Islands if group + 1 == size.groups => 1e12,
                Kind::Islands if group % 3 == 0 => 99_999_999.0,
                _ => 0.0,
            };
            let row = |_| Vec::from_iter(place.iter().map(|value| value + rng.f64() + rng.f64()));
            Vec::from_iter((0..size.rows_of(group)).map(row))
        };
        let groups = Vec::from_iter(cells.into_iter().enumerate().map(group));
        let mut rows = groups.concat();
        rng.shuffle(&mut rows);
        Self { points: Points::from_vec(rows.concat(), size.columns).unwrap(), groups }
    }

    /// With a center on the mean of each group, or `on_rows` on the row nearest to that.
    fn cost(&self, power: f64, on_rows: bool) -> f64 {
        let of_group = |rows: &Vec<Vec<f64>>| {
            let offsets = |axis: usize| rows.iter().map(|row| row[axis] - rows[0][axis]).sum::<f64>();
            let mean = Vec::from_iter((0..rows[0].len()).map(|axis| rows[0][axis] + offsets(axis) / rows.len() as f64));
            let nearest = rows.iter().min_by_key(|row| squared_distance(row, &mean).to_bits()).unwrap();
            let center = if on_rows { nearest } else { &mean };
            rows.iter().map(|row| squared_distance(row, center).powf(power / 2.0)).sum::<f64>()
        };
        self.groups.iter().map(of_group).sum()
    }
}

/// The steps of a plan, without their numbers.
fn kinds<T: Debug>(plan: Plan<T>) -> String {
    let tasks = format!("{:?}", Vec::from_iter(plan.steps.iter().map(|step| &step.task)));
    tasks.chars().filter(|letter| letter.is_alphabetic() && *letter != 'e').collect()
}

/// The sizes just below and just above each change of plan along an axis.
fn around_thresholds(
    axis: RangeInclusive<usize>,
    size: impl Fn(usize) -> Size,
    plan: &dyn Fn(Shape) -> String,
) -> Vec<Size> {
    let (mut found, mut low, plan) = (Vec::new(), *axis.start(), |at| plan(size(at).shape()));
    while low < *axis.end() {
        let mut high = (low + 1 + low / 8).min(*axis.end());
        while plan(low) != plan(high) && high > low + 1 {
            let middle = low.midpoint(high);
            (low, high) = if plan(middle) == plan(low) { (middle, high) } else { (low, middle) };
        }
        found.extend((plan(low) != plan(high)).then(|| [size(low), size(high)]).into_iter().flatten());
        low = high;
    }
    found
}

/// Those along each axis, up to a number of `values`.
fn sizes(values: usize, plan: &dyn Fn(Shape) -> String) -> BTreeSet<Size> {
    let mut all = BTreeSet::new();
    for (columns, rows) in [(2, 30), (6, 12), (16, 6), (64, 12)] {
        all.extend(around_thresholds(3..=1100, |groups| Size { groups, columns, rows }, plan));
        // The neighbor lists change their arithmetic inside a stage.
        all.extend([0, 1].map(|more| Size { groups: NEIGHBORS.exact_centers + more, columns, rows }));
    }
    for (groups, rows) in [(8, 10), (8, 400), (30, 90)] {
        all.extend(around_thresholds(2..=500, |columns| Size { groups, columns, rows }, plan));
    }
    for (groups, columns) in [(8, 2), (8, 5), (8, 130), (30, 4), (30, 12), (30, 50)] {
        all.extend(around_thresholds(4..=200_000, |rows| Size { groups, columns, rows }, plan));
    }
    all.retain(|size| size.shape().rows * size.columns <= values);
    assert!(all.len() >= 12, "only {all:?}");
    all
}

/// Fails with all sizes at which `solve` ends above the planted cost, or leaves a cluster empty.
fn assert_found<C>(sizes: BTreeSet<Size>, kinds: &[Kind], solve: impl Fn(Size, &Planted) -> (Solution<C>, f64)) {
    let cases = sizes.into_iter().flat_map(|size| kinds.iter().map(move |&kind| (size, kind)));
    let fault = |(size, kind)| {
        let (solution, planted) = solve(size, &Planted::new(size, kind));
        let is_right = solution.cost() <= 1.001 * planted && !solution.sizes().contains(&0);
        (!is_right).then(|| format!("{size:?} {kind:?}: {:.4}x", solution.cost() / planted))
    };
    let faults = Vec::from_iter(cases.filter_map(fault));
    assert!(faults.is_empty(), "{faults:#?}");
}

const ALL: [Kind; 3] = [Kind::Tight, Kind::Sentinel, Kind::Islands];

fn assert_found_among_points(options: Options, values: usize, tried: &[Kind]) {
    let settings = options.check(2.0).unwrap();
    let plan = |shape: Shape| match options.medoids {
        true => kinds(sites::plan(&Shape { sites: shape.rows, ..shape }, &settings)),
        false => kinds(free::plan(&shape, &settings)),
    };
    assert_found(sizes(values, &plan), tried, |size, planted| {
        let solution = points::fit(&planted.points, &options.clone().clusters(size.groups)).unwrap();
        (solution, planted.cost(settings.loss().power(), options.medoids))
    });
}

#[test]
fn by_k_means() {
    assert_found_among_points(Options::new(1).device(Device::Cpu), 800_000, &ALL);
}

#[test]
fn with_no_effort() {
    assert_found_among_points(Options::new(1).device(Device::Cpu).effort(0.0), 800_000, &ALL);
}

#[test]
fn by_k_median() {
    assert_found_among_points(
        Options::new(1).device(Device::Cpu).power(1.0).effort(0.1),
        200_000,
        &[Kind::Tight, Kind::Islands],
    );
}

#[test]
fn by_medoids() {
    assert_found_among_points(
        Options::new(1).device(Device::Cpu).medoids(true).effort(0.1),
        100_000,
        &[Kind::Tight, Kind::Islands],
    );
}

/// Its name keeps it out of `scripts/test-shaders`, as one driver is enough for it.
#[test]
#[cfg(feature = "gpu")]
fn on_an_adapter() {
    if crate::backend::for_test().is_some() {
        assert_found_among_points(Options::new(1).device(Device::Gpu).effort(0.01), 60_000, &[Kind::Islands]);
    }
}

#[test]
fn among_sparse_rows() {
    let sizes = [(5, 300), (40, 30), (300, 6)].map(|(groups, rows)| Size { groups, columns: 12, rows });
    for effort in [0.0, 1.0] {
        assert_found(sizes.into(), &ALL, |size, planted| {
            let padded = (0..planted.points.rows()).flat_map(|row| [planted.points.row(row), vec![0.0; 1500]].concat());
            let points = Points::from_vec(padded.collect(), size.columns + 1500).unwrap();
            let solution = points::fit(&points, &Options::new(size.groups).device(Device::Cpu).effort(effort)).unwrap();
            assert!(
                solution
                    .stages()
                    .iter()
                    .map(|stage| stage.name())
                    .eq(["prepare", "start", "refine", "reseed", "assign"])
            );
            (solution, planted.cost(2.0, false))
        });
    }
}

fn k_means_sizes(values: usize) -> BTreeSet<Size> {
    let settings = Options::<f64>::new(1).check(2.0).unwrap();
    sizes(values, &|shape| kinds(free::plan(&shape, &settings)))
}

#[test]
fn in_a_stream() {
    assert_found(k_means_sizes(200_000), &[Kind::Tight, Kind::Islands], |size, planted| {
        let (all, options) = (&planted.points, Options::new(size.groups).device(Device::Cpu));
        let (mut summary, mut centers) = (None, Vec::new());
        for part in 0..3 {
            let rows = Vec::from_iter((part..all.rows()).step_by(3).flat_map(|row| all.row(row)));
            let batch = Points::from_vec(rows, all.dim()).unwrap();
            let (joined, solution) = stream::take_in(summary.as_ref(), &centers, &batch, &options).unwrap();
            (summary, centers) = (Some(joined), solution.centers);
        }
        (
            points::Centers::new(centers.into(), all.dim(), &options, false).unwrap().predict(all, &options).unwrap(),
            planted.cost(2.0, false),
        )
    });
}

#[test]
fn in_a_range_of_k() {
    let mut few = k_means_sizes(200_000);
    few.retain(|size| size.groups > 8);
    assert_found(few, &[Kind::Tight], |size, planted| {
        let options = Options::default().device(Device::Cpu).effort(0.1);
        let found = sweep::sweep(&planted.points, size.groups - 2..=size.groups, &options).unwrap();
        (Solution { cost: found.entries[2].cost, ..found.best }, planted.cost(2.0, false))
    });
}

/// The sizes around the thresholds for numbered sites, which are `vertices` or not.
fn numbered_sizes(options: &Options<usize>, most_rows: usize, vertices: bool) -> BTreeSet<Size> {
    let settings = options.check(1.0).unwrap();
    let numbered =
        |shape: Shape| Shape { sites: shape.rows, vertices: shape.rows * usize::from(vertices), columns: 0, ..shape };
    let plan = |shape| kinds(sites::plan(&numbered(shape), &settings));
    let found = around_thresholds(4..=most_rows, |rows| Size { groups: 12, columns: 2, rows }, &plan);
    assert!(!found.is_empty());
    BTreeSet::from_iter(found)
}

#[test]
fn in_a_matrix() {
    let options = Options::new(12).effort(0.1);
    assert_found(numbered_sizes(&options, 450, false), &[Kind::Tight, Kind::Sentinel], |_, planted| {
        let rows = planted.groups.concat();
        let costs = Vec::from_iter(rows.iter().flat_map(|row| rows.iter().map(|site| squared_distance(row, site))));
        (numbered::fit(&CostMatrix::new(&costs, rows.len()).unwrap(), &options).unwrap(), planted.cost(2.0, true))
    });
}

/// Each group is a star, and long edges join the stars in a chain.
#[test]
fn on_a_graph() {
    let options = Options::new(12).effort(0.1);
    let mut sizes = numbered_sizes(&options, 3000, true);
    // Among many centers, a short search does not try every far move.
    sizes.insert(Size { groups: 1000, columns: 2, rows: 100 });
    assert_found(sizes, &[Kind::Tight], |size, _| {
        let (mut edges, mut hub) = (Vec::new(), 0);
        for group in 0..size.groups - 1 {
            let next = hub + size.rows_of(group);
            edges.extend((hub + 1..next).map(|leaf| (hub, leaf, 1.0)).chain([(next - 1, next, 1e4)]));
            hub = next;
        }
        let graph = Graph::undirected(hub + 1, edges).unwrap();
        (numbered::fit(&graph, &options.clone().clusters(size.groups)).unwrap(), (hub + 1 - size.groups) as f64)
    });
}
