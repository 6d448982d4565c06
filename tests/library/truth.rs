//! Plain, slow answers that share no code with the library.

use fastrand::Rng;
use swapmeans::{Device, Points, Solution};

/// The CPU, and the GPU if there is an adapter. In CI there must be one.
pub fn devices() -> Vec<Device> {
    let found = !swapmeans::devices().is_empty();
    assert!(found || !cfg!(feature = "gpu") || std::env::var_os("CI").is_none(), "CI needs an adapter");
    [Device::Cpu].into_iter().chain(found.then_some(Device::Gpu)).collect()
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64, share: f64) {
    assert!((found - expected).abs() <= share * expected.abs(), "{found} is not {expected}");
}

pub fn squared(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum()
}

pub fn cost(points: &Points, centers: &[f64], power: f64) -> f64 {
    let of_row = |row: usize| {
        let point = points.row(row);
        let nearest = centers.chunks(points.dim()).map(|center| squared(&point, center)).fold(f64::MAX, f64::min);
        points.weight(row) * nearest.powf(power / 2.0)
    };
    // Summing in blocks keeps the rounding of a million terms below the tolerances.
    (0..points.rows()).map(of_row).collect::<Vec<_>>().chunks(1024).map(|block| block.iter().sum::<f64>()).sum()
}

/// The cost is the true cost, each label is the nearest center, and the sizes count the labels.
#[track_caller]
pub fn assert_consistent(points: &Points, solution: &Solution, power: f64, opening_cost: f64) {
    assert_close(solution.cost(), cost(points, solution.centers(), power) + opening_cost * solution.k() as f64, 1e-11);
    let mut sizes = vec![0; solution.k()];
    for (row, &label) in solution.labels().iter().enumerate() {
        let point = points.row(row);
        let distances: Vec<f64> =
            solution.centers().chunks(points.dim()).map(|center| squared(&point, center)).collect();
        let own = distances[label as usize];
        assert!(distances.iter().all(|&other| own <= other * (1.0 + 1e-14)), "row {row} has a nearer center");
        assert!(points.dim() >= 8 || !distances[..label as usize].contains(&own), "row {row} breaks a tie upwards");
        sizes[label as usize] += 1;
    }
    assert_eq!(sizes, solution.sizes());
}

/// Places on a line with a second column of zeros, so that a fit searches where one column would be solved exactly.
pub fn in_plane(places: &[f64]) -> Vec<f64> {
    places.iter().flat_map(|&place| [place, 0.0]).collect()
}

/// Groups of unequal size and spread.
pub fn blobs(seed: u64, rows: usize, dim: usize, groups: usize) -> Vec<f64> {
    let mut rng = Rng::with_seed(seed);
    let means: Vec<Vec<f64>> = (0..groups).map(|_| (0..dim).map(|_| 100.0 * rng.f64()).collect()).collect();
    let row = |_| {
        let group = rng.usize(..groups).min(rng.usize(..groups));
        means[group]
            .iter()
            .map(|mean| mean + (2 + group % 7) as f64 * (rng.f64() + rng.f64() - 1.0))
            .collect::<Vec<_>>()
    };
    (0..rows).flat_map(row).collect()
}

/// The least cost of one free center for some rows, by nested ternary searches.
pub fn best_single(rows: &[(Vec<f64>, f64)], power: f64) -> f64 {
    fn search(rows: &[(Vec<f64>, f64)], power: f64, center: &mut Vec<f64>) -> f64 {
        let axis = center.len();
        if axis == rows[0].0.len() {
            return rows.iter().map(|(row, weight)| weight * squared(row, center).powf(power / 2.0)).sum();
        }
        let mut at = |value: f64| {
            center.push(value);
            let cost = search(rows, power, center);
            center.pop();
            cost
        };
        let values = || rows.iter().map(|(row, _)| row[axis]);
        let (mut low, mut high) = (values().fold(f64::MAX, f64::min), values().fold(f64::MIN, f64::max));
        for _ in 0..40 {
            let (left, right) = (low + 0.49 * (high - low), low + 0.51 * (high - low));
            if at(left) < at(right) { high = right } else { low = left }
        }
        values().chain([low]).map(at).fold(f64::MAX, f64::min)
    }
    if power == 2.0 {
        let pairs = rows.iter().flat_map(|a| rows.iter().map(move |b| a.1 * b.1 * squared(&a.0, &b.0)));
        return pairs.sum::<f64>() / (2.0 * rows.iter().map(|row| row.1).sum::<f64>()).max(f64::MIN_POSITIVE);
    }
    let shifted = |(row, weight): &(Vec<f64>, f64)| (row.iter().zip(&rows[0].0).map(|(a, b)| a - b).collect(), *weight);
    search(&rows.iter().map(shifted).collect::<Vec<_>>(), power, &mut Vec::new())
}

/// The optimum with free centers, over every partition of a few rows.
pub fn best_partition(points: &Points, k: usize, power: f64, opening_cost: f64, fixed: &[f64]) -> f64 {
    let (sets, held) = (1usize << points.rows(), fixed.len() / points.dim());
    let rows = |set: usize| {
        (0..points.rows())
            .filter(|row| set >> row & 1 == 1)
            .map(|row| (points.row(row), points.weight(row)))
            .collect::<Vec<_>>()
    };
    let single: Vec<f64> =
        (0..sets).map(|set| if set == 0 { 0.0 } else { opening_cost + best_single(&rows(set), power) }).collect();
    let at_fixed = |(row, weight): (Vec<f64>, f64)| {
        fixed
            .chunks(points.dim())
            .map(|center| weight * squared(&row, center).powf(power / 2.0))
            .fold(f64::INFINITY, f64::min)
    };
    let mut best: Vec<f64> = (0..sets).map(|set| rows(set).into_iter().map(at_fixed).sum()).collect();
    for _ in held..k {
        let split = |set: usize| {
            (0..sets)
                .filter(|part| part & set == *part)
                .map(|part| single[part] + best[set ^ part])
                .fold(f64::INFINITY, f64::min)
        };
        best = (0..sets).map(split).collect();
    }
    best[sets - 1] + opening_cost * held as f64
}

/// All shortest paths, by Floyd and Warshall.
pub fn shortest_paths(vertices: usize, arcs: &[(usize, usize, f64)], directed: bool) -> Vec<Vec<f64>> {
    let mut table = vec![vec![f64::INFINITY; vertices]; vertices];
    let loops = (0..vertices).map(|vertex| (vertex, vertex, 0.0));
    let reversed = arcs.iter().filter(|_| !directed).map(|&(from, to, length)| (to, from, length));
    arcs.iter()
        .copied()
        .chain(reversed)
        .chain(loops)
        .for_each(|(from, to, length)| table[from][to] = length.min(table[from][to]));
    for via in 0..vertices {
        let onward = table[via].clone();
        for row in &mut table {
            let first = row[via];
            row.iter_mut().zip(&onward).for_each(|(best, second)| *best = best.min(first + second));
        }
    }
    table
}
