//! Sparse rows against their dense twins, and against plain loops.

use std::ops::ControlFlow;
use std::time::Duration;

use fastrand::Rng;
use proptest::prelude::*;
use swapmeans::{Device, Error, Metric, Options, Points, Solution, Stopped, fit, plan, predict, summarize};

use crate::cases::{check, scaled};
use crate::truth::{assert_close, cost, squared};

/// Entries as a careless writer leaves them: in any order, some repeated and some zero.
struct Entries {
    rows: Vec<Vec<(u32, f64)>>,
    dim: usize,
}

impl Entries {
    /// Each row has some words of its topic and some of any. The last columns stay empty.
    fn documents(seed: u64, (rows, dim): (usize, usize), topics: usize, words: usize) -> Self {
        let rng = &mut Rng::with_seed(seed);
        let vocabularies = Vec::from_iter((0..topics).map(|_| [0; 5].map(|_| rng.u32(..dim as u32 * 9 / 10))));
        let row = |row: usize| {
            let entry = |at: usize| {
                let column =
                    if at % 3 < 2 { vocabularies[row % topics][rng.usize(..5)] } else { rng.u32(..dim as u32 / 2) };
                (column, f64::from(rng.u8(u8::from(at == 0)..8)) / 4.0)
            };
            (0..words).map(entry).collect()
        };
        Self { rows: (0..rows).map(row).collect(), dim }
    }

    fn sparse(&self) -> Points<'static> {
        self.try_sparse().unwrap()
    }

    fn try_sparse(&self) -> swapmeans::Result<Points<'static>> {
        let mut starts = vec![0];
        self.rows.iter().for_each(|row| starts.push(starts.last().unwrap() + row.len()));
        let (columns, values): (Vec<u32>, Vec<f64>) = self.rows.concat().into_iter().unzip();
        Points::from_csr(starts, columns, values, self.dim)
    }

    fn row(&self, row: usize) -> Vec<f64> {
        let mut values = vec![0.0; self.dim];
        self.rows[row].iter().for_each(|&(column, value)| values[column as usize] += value);
        values
    }

    fn dense(&self) -> Points<'static> {
        Points::from_vec((0..self.rows.len()).flat_map(|row| self.row(row)).collect(), self.dim).unwrap()
    }
}

/// Just large enough for the sparse kernels.
const LARGE: (usize, usize) = (1400, 750);

fn took_sparse_kernels(points: &Points, solution: &Solution) -> bool {
    let labelling = solution.stages().last().unwrap().multiply_adds() as usize;
    10 * labelling < points.rows() * points.dim() * solution.k()
}

fn unit(row: Vec<f64>) -> Vec<f64> {
    let length = squared(&row, &vec![0.0; row.len()]).sqrt();
    row.iter().map(|value| value / length).collect()
}

#[test]
fn a_sparse_matrix_gives_the_result_of_its_dense_twin() {
    let sizes = prop_oneof![Just(LARGE), (20..60usize, 4..40usize)];
    check(scaled(40), (any::<u64>(), sizes, 1..9usize, any::<[bool; 6]>()), |(seed, size, k, choices)| {
        let [is_cosine, is_medoids, is_weighted, has_fixed, is_warm, is_scaled] = choices;
        let (mut entries, rng) = (Entries::documents(seed, size, 6, 9), &mut Rng::with_seed(seed));
        if !is_cosine {
            (0..4).for_each(|_| entries.rows[rng.usize(..size.0)].clear());
        }
        let weights = Vec::from_iter((0..size.0).map(|row| if is_weighted { (1 + row) as f64 % 4.0 } else { 1.0 }));
        let [sparse, dense] = [entries.sparse(), entries.dense()].map(|points| points.with_weights(&weights).unwrap());
        let mut options = Options::new(k + 1).seed(seed).medoids(is_medoids).effort(0.3).device(Device::Cpu);
        options = if is_cosine { options.metric(Metric::Cosine) } else { options };
        options = if has_fixed { options.fixed(vec![0.01; size.1]) } else { options };
        options = if is_warm { options.init([vec![0.5; size.1], vec![-0.5; size.1]].concat()) } else { options };
        let scales = swapmeans::standard_deviations(&dense);
        let of_sparse = swapmeans::standard_deviations(&sparse);
        scales.iter().zip(of_sparse).for_each(|(&expected, found)| assert_close(found, expected, 1e-9));
        options = if is_scaled && !is_cosine { options.scales(scales) } else { options };

        let [found, twin] = [&sparse, &dense].map(|points| fit(points, &options).unwrap());
        assert_eq!((found.centers(), found.labels(), found.cost()), (twin.centers(), twin.labels(), twin.cost()));
        assert_eq!(took_sparse_kernels(&sparse, &found), size == LARGE);
        // Predicting dense rows takes the dense kernels.
        let labelled = predict(&dense, found.centers(), &options).unwrap();
        assert_eq!(labelled.labels(), found.labels());
        assert_close(found.cost(), labelled.cost(), 1e-9);
        if !(is_cosine || is_scaled) {
            assert_close(found.cost(), cost(&dense, found.centers(), 2.0), 1e-9);
        }
    });
}

/// Groups of very unequal size on columns of their own, with little noise, and the cost of those groups.
fn planted(groups: usize) -> (Entries, f64) {
    let rng = &mut Rng::with_seed(3);
    let members = |group: usize| 3 + 900 / (1 + group);
    let row = |group: usize, rng: &mut Rng| (0..4).map(|at| (4 * group as u32 + at, 3.0 + 0.1 * rng.f64())).collect();
    let rows =
        (0..groups).flat_map(|group| std::iter::repeat_n(group, members(group))).map(|group| row(group, rng)).collect();
    let (entries, mut first, mut total) = (Entries { rows, dim: 400 }, 0, 0.0);
    for group in 0..groups {
        let own = Vec::from_iter((first..first + members(group)).map(|row| entries.row(row)));
        let mean = Vec::from_iter((0..400).map(|at| own.iter().map(|row| row[at]).sum::<f64>() / own.len() as f64));
        (first, total) = (first + own.len(), total + own.iter().map(|row| squared(row, &mean)).sum::<f64>());
    }
    (entries, total)
}

#[test]
fn planted_groups_are_found_even_beside_a_column_far_from_zero() {
    let (mut entries, optimum) = planted(30);
    for far in [0.0, 1e9] {
        entries.rows.iter_mut().for_each(|row| row.push((399, far)));
        let found = fit(&entries.sparse(), &Options::new(30)).unwrap();
        assert_close(found.cost(), optimum, 1e-6);
    }
    let medoids = fit(&planted(30).0.sparse(), &Options::new(30).medoids(true)).unwrap();
    assert!(medoids.cost() < 1.5 * optimum, "{} against {optimum}", medoids.cost());
}

#[test]
fn no_row_gains_by_moving_in_space_or_on_the_sphere() {
    let entries = Entries::documents(1, LARGE, 7, 12);
    for metric in [Metric::Euclidean, Metric::Cosine] {
        let found = fit(&entries.sparse(), &Options::new(9).metric(metric)).unwrap();
        let place = |row: usize| if metric == Metric::Cosine { unit(entries.row(row)) } else { entries.row(row) };
        let mut sums = vec![vec![0.0; LARGE.1]; 9];
        for (row, &label) in found.labels().iter().enumerate() {
            sums[label as usize].iter_mut().zip(place(row)).for_each(|(sum, value)| *sum += value);
        }
        // The cost of a cluster is a constant for each row, less this.
        let worth = |sum: &[f64], size: usize| {
            let length = sum.iter().map(|value| value * value).sum::<f64>();
            if metric == Metric::Cosine { 2.0 * length.sqrt() } else { length / size.max(1) as f64 }
        };
        let change = |cluster: usize, row: &[f64], times: isize| {
            let moved = Vec::from_iter(sums[cluster].iter().zip(row).map(|(sum, value)| sum + times as f64 * value));
            let size = found.sizes()[cluster];
            worth(&moved, size.saturating_add_signed(times)) - worth(&sums[cluster], size)
        };
        let gain = |(row, &own): (usize, &u32)| {
            let (row, others) = (place(row), (0..9).filter(|&other| other != own as usize));
            others.map(|other| change(other, &row, 1) + change(own as usize, &row, -1)).fold(0.0, f64::max)
        };
        let left: f64 = found.labels().iter().enumerate().map(gain).sum();
        assert!(left < 1e-5 * found.cost(), "{metric:?}: {left} of {}", found.cost());
    }
}

#[test]
fn no_single_swap_improves_sparse_medoids() {
    let entries = Entries::documents(2, (360, 3000), 5, 12);
    let found = fit(&entries.sparse(), &Options::new(5).medoids(true).power(1.0)).unwrap();
    let rows = Vec::from_iter((0..360).map(|row| entries.row(row)));
    let to = |site: &[f64]| Vec::from_iter(rows.iter().map(|row| squared(row, site).sqrt()));
    let open = Vec::from_iter(
        found.centers().chunks(3000).inspect(|center| assert!(rows.iter().any(|row| row == center))).map(to),
    );
    for site in rows.iter().map(|site| to(site)) {
        for closing in 0..5 {
            let paid = |row: usize| {
                (0..5).map(|at| if at == closing { site[row] } else { open[at][row] }).fold(f64::MAX, f64::min)
            };
            assert!((0..360).map(paid).sum::<f64>() > found.cost() * (1.0 - 1e-6));
        }
    }
}

#[test]
fn a_million_columns_take_work_by_the_nonzeros() {
    let points = Entries::documents(4, (3000, 1 << 20), 4, 12).sparse();
    for options in [Options::new(4), Options::new(4).medoids(true).metric(Metric::Cosine)] {
        let found = fit(&points, &options.device(Device::Gpu)).unwrap();
        assert!(found.sizes().iter().all(|&size| size > 600), "{:?}", found.sizes());
        assert!(found.stages().iter().map(|stage| stage.multiply_adds()).sum::<u64>() < 3000 << 16);
        assert!(found.stages().iter().all(|stage| stage.device() == Device::Cpu));
        assert_eq!(found.notes(), ["sparse rows stay on the CPU"]);
    }
    let summary = summarize(&points, 50).unwrap();
    let moment = |points: &Points| {
        (0..points.rows()).map(|row| points.weight(row) * points.nonzeros(row).1.iter().sum::<f64>()).sum()
    };
    assert!(summary.is_sparse() && summary.rows() == 50);
    assert_close(moment(&summary), moment(&points), 1e-12);
}

#[test]
fn other_problems_are_solved_if_small_and_refused_with_the_reason_if_large() {
    let (small, large) = (Entries::documents(5, (40, 30), 3, 6), Entries::documents(5, (3000, 1 << 20), 3, 6).sparse());
    let others = [
        (Options::new(3).power(1.0), "a power other than 2"),
        (Options::new(3).certify(true), "a lower bound"),
        (Options::default().opening_cost(9.0), "an opening cost"),
    ];
    for (options, reason) in others {
        assert_eq!(fit(&small.sparse(), &options).unwrap().centers(), fit(&small.dense(), &options).unwrap().centers());
        let refusal = plan(&large, &options).unwrap_err();
        assert!(matches!(refusal, Error::TooSparse { .. }) && refusal.to_string().starts_with(reason), "{refusal}");
    }
    assert!(matches!(swapmeans::sweep(&large, 2..=3, &Options::default()), Err(Error::TooSparse { .. })));
}

#[test]
fn few_distinct_rows_give_few_centers_at_no_cost() {
    let few = Entries::documents(6, (3, 900), 3, 6);
    let entries = Entries { rows: (0..1500).map(|row| few.rows[row % 3].clone()).collect(), dim: 900 };
    for options in [Options::new(7), Options::new(7).medoids(true), Options::new(7).fixed(few.row(1))] {
        let found = fit(&entries.sparse(), &options).unwrap();
        assert_eq!((found.sizes(), found.cost()), (&[500; 3][..], 0.0));
    }
}

#[test]
fn a_stopped_fit_has_its_centers_and_a_warm_one_never_loses() {
    let entries = Entries::documents(7, LARGE, 9, 12);
    let (sparse, dense) = (entries.sparse(), entries.dense());
    let cancelled = Options::new(12).on_progress(|_| ControlFlow::Break(()));
    for (options, why) in
        [(cancelled, Stopped::Cancelled), (Options::new(12).time_limit(Duration::ZERO), Stopped::Time)]
    {
        let found = fit(&sparse, &options).unwrap();
        assert_eq!((found.k(), found.stopped()), (12, why));
        assert_close(found.cost(), cost(&dense, found.centers(), 2.0), 1e-9);
    }
    let [first, alone] = [2, 1].map(|threads| fit(&sparse, &Options::new(12).effort(3.0).threads(threads)).unwrap());
    assert_eq!(first.centers(), alone.centers());
    assert!(fit(&sparse, &Options::new(12).init(first.centers()).seed(1)).unwrap().cost() <= first.cost());
}

#[test]
fn bad_entries_are_named() {
    let message = |change: fn(&mut Vec<(u32, f64)>)| {
        let mut entries = Entries::documents(8, (5, 30), 2, 3);
        change(&mut entries.rows[3]);
        entries.try_sparse().unwrap_err().to_string()
    };
    assert!(
        message(|row| row.push((30, 1.0)))
            .contains("row 3 (counting from 0) has the column index 30, but there are 30")
    );
    assert!(message(|row| row.insert(0, (29, f64::NAN))).contains("row 3, column 29"));
    assert!(message(|row| row.extend([(29, f64::MAX); 2])).contains("row 3, column 29"));
    for (starts, row) in
        [(vec![0, 2, 1, 2], "row 1"), (vec![0, 1, 3], "row 1"), (vec![1, 2], "row 0"), (vec![0, 1], "row 0")]
    {
        let refusal = Points::from_csr(starts, vec![0, 1], vec![1.0, 1.0], 2).unwrap_err();
        assert!(matches!(refusal, Error::Malformed { .. }) && refusal.to_string().contains(row), "{refusal}");
    }
    let blank = Points::from_csr(vec![0, 1, 2], vec![0, 1], vec![1.0, 0.0], 2).unwrap();
    assert!(fit(&blank, &Options::new(1).metric(Metric::Cosine)).unwrap_err().to_string().contains("row 1"));
}
