//! Labels on a GPU against every distance in `f64`: for each type of rows, each screen, and on matrix units.

use fastrand::Rng;
use half::{bf16, f16};

use super::interface::Tile;
use super::partition::state::State;
use super::session::{Gpu, GpuBackend, for_test};
use crate::backend::operations::Backend;
use crate::backend::targets::Targets;
use crate::rows::Rows;
use crate::runner::Monitor;

fn nearest(rows: &Rows, centers: &[f64]) -> (Vec<u32>, Vec<f64>) {
    let least = |row: Vec<f64>| {
        let squared = |center: &[f64]| row.iter().zip(center).map(|(a, b)| (a - b) * (a - b)).sum::<f64>();
        centers.chunks(rows.dim()).map(squared).zip(0..).min_by(|a, b| a.0.total_cmp(&b.0)).map(|it| (it.1, it.0))
    };
    (0..rows.len()).map(|row| least(rows.row(row)).unwrap()).unzip()
}

/// Labels the rows in two ranges, and returns the multiply-adds of the GPU and of the host as shares of a full scan.
#[track_caller]
fn assert_exact(gpu: GpuBackend, rows: &Rows, centers: &[f64]) -> [f64; 2] {
    let (targets, meter) = (Targets { may_round: true, ..Targets::new(centers, None) }, &gpu.monitor.meter);
    let (mut labels, mut squared, n) = (vec![0; rows.len()], vec![0.0; rows.len()], rows.len());
    let on_host = || meter.take_counts("labels", Default::default()).next().unwrap().multiply_adds();
    let (_, before) = (on_host(), meter.record().gpu_work.multiply_adds);
    for range in [0..n / 2 + 1, n / 2 + 1..n] {
        gpu.label(rows, range.clone(), &targets, (&mut labels[range.clone()], &mut squared[range])).unwrap();
    }
    let truth = nearest(rows, centers);
    assert_eq!((0..n).find(|&row| labels[row] != truth.0[row]), None);
    squared
        .iter()
        .zip(truth.1)
        .for_each(|(found, truth)| assert!((found - truth).abs() <= 1e-6 * truth, "{found} against {truth}"));
    let on_gpu = meter.record().gpu_work.multiply_adds - before;
    [on_gpu, on_host()].map(|work| work as f64 / (n * centers.len()) as f64)
}

/// Leaves the clusters of some centers as the last partition.
fn partition(gpu: GpuBackend, rows: &Rows, centers: &[f64]) {
    let mut state = State::new(gpu.batch(), rows, gpu.pages(rows).unwrap(), 0, centers.len() / rows.dim()).unwrap();
    let labels = state.batch.upload(&nearest(rows, centers).0);
    let narrow = state.upload_centers(centers);
    state.load(&labels, &narrow, state.capacity);
    state.conclude().unwrap();
}

#[test]
fn rows_go_up_in_their_own_type_and_are_widened_exactly() {
    let (Some(gpu), monitor, rng) = (&Gpu::private(300, usize::MAX), &Monitor::silent(), &mut Rng::with_seed(1)) else {
        return;
    };
    for dim in [12, 33] {
        // Every other `f16` is subnormal.
        let mut values = || Vec::from_iter((0..1200 * dim).map(|_| rng.f32() - 0.5)).into_iter();
        let all = [
            Rows::new(Vec::from_iter(values()), dim),
            Rows::new(Vec::from_iter(values().map(|value| f16::from_f32(2.4e-4 * value))), dim),
            Rows::new(Vec::from_iter(values().map(|value| f16::from_f32(1e5 * value))), dim),
            Rows::new(Vec::from_iter(values().map(|value| bf16::from_f32(1e9 * value))), dim),
            Rows::new(Vec::from_iter(values().map(|value| (256.0 * value + 128.0) as u8)), dim),
            Rows::new(Vec::from_iter(values().map(|value| (258.0 * value) as i8)), dim),
        ];
        for rows in all.iter().flat_map(|rows| [rows.view(), rows.choose(&Vec::from_iter((0..1200).rev().step_by(2)))])
        {
            let (gpu, before) = (GpuBackend { gpu, monitor }, monitor.meter.record().gpu_work.traffic.up);
            gpu.pages(&rows).unwrap();
            let up = monitor.meter.record().gpu_work.traffic.up - before;
            assert_eq!(up as usize, rows.len() * dim.next_multiple_of(4) * rows.value_bytes());
            let centers = Vec::from_iter(rows.slice(0..20).to_f64().iter().map(|value| value / 3.0));
            assert!(assert_exact(gpu, &rows, &centers)[1] < 0.001);
        }
    }
}

#[test]
fn the_host_measures_rows_whose_rounding_would_show() {
    let (Some(gpu), monitor, rng) = (&for_test(), &Monitor::silent(), &mut Rng::with_seed(2)) else { return };
    let place = |at: usize| 1e6 + 100.0 * (at / 10 % 4 == at % 10) as u8 as f64;
    let rows = &Rows::new(Vec::from_iter((0..8000).map(|at| place(at) + rng.f64())), 10);
    let [_, on_host] = assert_exact(GpuBackend { gpu, monitor }, rows, &rows.slice(0..4).to_f64());
    assert!((0.25..0.26).contains(&on_host), "{on_host}");
}

#[test]
fn the_triangle_inequality_rules_out_most_centers_in_the_plane() {
    for gpu in [for_test(), Gpu::private(1500, usize::MAX)].iter().flatten() {
        let (gpu, rng) = (GpuBackend { gpu, monitor: &Monitor::silent() }, &mut Rng::with_seed(3));
        // Whole numbers make ties, and two rows lie far out.
        let values = (0..24_000).map(|at| if at % 12_001 == 12_000 { 3e7 } else { f32::from(rng.u16(..500)) });
        let rows = &Rows::new(Vec::from_iter(values), 2);
        let centers = &rows.slice(0..640).to_f64();
        let [by_drawn_groups, _] = assert_exact(gpu, rows, centers);
        partition(gpu, rows, &centers[..600]);
        let [by_clusters, _] = assert_exact(gpu, rows, centers);
        assert!(by_drawn_groups < 0.5 && by_clusters < 0.25, "{by_drawn_groups} and {by_clusters}");
    }
}

#[test]
fn sketches_rule_out_most_centers_that_the_triangle_inequality_leaves() {
    let (Some(gpu), monitor, rng) = (&Gpu::private(9000, usize::MAX), &Monitor::silent(), &mut Rng::with_seed(4))
    else {
        return;
    };
    let (gpu, dim) = (GpuBackend { gpu, monitor }, 48);
    let value = |at: usize| if at == 999_999 { 1e7 } else { rng.f32() * if at.is_multiple_of(4) { 1.0 } else { 0.1 } };
    let rows = &Rows::new(Vec::from_iter((0..40_000 * dim).map(value)), dim);
    let centers = &rows.slice(0..1000).to_f64();
    partition(gpu, rows, centers);
    let [on_gpu, _] = assert_exact(gpu, rows, centers);
    assert!(on_gpu < 0.8, "{on_gpu}");
}

/// `scripts/test-shaders` runs it on an adapter that has them.
#[test]
fn matrix_units_give_the_same_labels() {
    let (Some(gpu), monitor, rng) = (&for_test(), &Monitor::silent(), &mut Rng::with_seed(5)) else { return };
    let gpu = GpuBackend { gpu, monitor };
    assert!(gpu.device().matrices.is_some() || std::env::var_os("EXPECT_MATRICES").is_none());
    for (dim, far) in [(32, 1.0), (70, 1e3), (300, 1e9)] {
        // Pairs of centers are closer than `f16` can tell, and one row may be beyond its range.
        let rows =
            &Rows::new(Vec::from_iter((0..1500 * dim).map(|at| if at == 99_999 { far } else { rng.f32() })), dim);
        let some = rows.slice(0..75).to_f64();
        let centers = Vec::from_iter(some.iter().copied().chain(some.iter().map(|value| value + 1e-4 * rng.f64())));
        let tile = gpu.quickest_tile(&gpu.pages(rows).unwrap()).unwrap();
        assert_eq!(matches!(tile, Tile::Matrices(_)), gpu.device().matrices.is_some());
        assert!(assert_exact(gpu, rows, &centers)[1] < 0.03);
    }
}
