//! What only a GPU does, against plain loops in `f64`. The suites of `backend/` and of
//! `backend/partition/` have what every backend does.

use fastrand::Rng;
use naga::valid::{Capabilities, ValidationFlags, Validator};

use super::interface::Kernel;
use super::kernels::{Rank, layouts, usual_variants};
use super::partition::state::State;
use super::segments::{Segments, Sorter};
use super::session::{Gpu, GpuBackend, for_test};
use super::{Fault, KERNEL_BUFFERS, MATRIX_BYTES, Sabotage, Source, Variant};
use crate::backend::operations::Backend;
use crate::backend::partition::Scope;
use crate::backend::regions::SwapRegion;
use crate::backend::scalar::repair_region;
use crate::backend::targets::Targets;
use crate::numeric::{dot, squared_distance};
use crate::rows::{Frame, Rows};
use crate::runner::Monitor;

/// Runs a check with all rows in one page, and in pages of which only the first few stay on the device.
fn in_one_page_and_in_many(check: impl Fn(GpuBackend)) {
    for gpu in [for_test(), Gpu::private(170, 20_000)].iter().flatten() {
        check(GpuBackend { gpu, monitor: &Monitor::silent() });
    }
}

/// Weighted rows with gaps of about 1, at an offset that `f32` could not hold.
fn draw(rng: &mut Rng, rows: usize, dim: usize) -> Rows<'static> {
    let values = Vec::from_iter((0..rows * dim).map(|_| 1e9 + rng.f64()));
    Rows::new(values, dim).with_weights((0..rows).map(|_| 1e20 * (0.5 + rng.f64())).collect())
}

#[track_caller]
fn assert_all_near(found: &[f64], truth: &[f64], tolerance: f64) {
    assert_eq!(found.len(), truth.len());
    found
        .iter()
        .zip(truth)
        .for_each(|(found, truth)| assert!((found - truth).abs() <= tolerance, "{found} against {truth}"));
}

#[test]
fn every_kernel_translates_to_metal_and_direct3d_and_lays_its_structs_out_as_rust_does() {
    let mut unseen = layouts();
    // Each type of rows in three banks, too. The last two constants of a kernel on rows say which.
    let usual = || usual_variants().into_iter().map(|(variant, _)| variant);
    let on_rows = usual().filter(|variant| ["Rank", "Certify"].contains(&variant.name));
    let banked = on_rows.flat_map(|usual| {
        let own = usual.constants[..usual.constants.len() - 2].to_vec();
        (0..5).map(move |format| Variant { constants: [&own[..], &[format, 3]].concat(), ..usual })
    });
    for Variant { name, source, constants } in usual().chain(banked) {
        let Source { wgsl: source, writes } = source(&constants, true);
        assert!(writes.len() - source.matches("array<Stored>").count() <= KERNEL_BUFFERS, "{name}");
        let module =
            naga::front::wgsl::parse_str(&source).unwrap_or_else(|error| panic!("{}", error.emit_to_string(&source)));
        let capabilities = Capabilities::default() | Capabilities::MEMORY_DECORATION_COHERENT;
        let info = Validator::new(ValidationFlags::all(), capabilities).validate(&module).expect(name);
        let options = naga::back::msl::Options { lang_version: (3, 2), ..Default::default() };
        let (metal, translated) =
            naga::back::msl::write_string(&module, &info, &options, &Default::default()).expect(name);
        assert!(metal.contains("kernel void") && translated.entry_point_names.iter().all(Result::is_ok), "{name}");
        let (mut direct3d, options, pipeline) = (String::new(), Default::default(), Default::default());
        naga::back::hlsl::Writer::new(&mut direct3d, &options, &pipeline).write(&module, &info, None).expect(name);
        assert!(direct3d.contains("[numthreads("), "{name}");
        for (_, declared) in module.types.iter() {
            if let naga::TypeInner::Struct { members, span } = &declared.inner {
                let offsets = members.iter().map(|member| member.offset as usize).chain([*span as usize]);
                let layout = (declared.name.as_deref().unwrap(), Vec::from_iter(offsets));
                unseen.retain(|(name, offsets)| (*name, offsets) != (layout.0, &layout.1));
            }
        }
    }
    assert_eq!(unseen, []);
}

#[test]
fn the_matrix_tile_is_valid_for_each_size_and_fits_its_workgroup_memory() {
    for (side, subgroups) in [(16, 2), (16, 1), (8, 2), (8, 8)] {
        let source = Rank::source(&[6, 0, side, subgroups, 1, 2], false).wgsl;
        let module =
            naga::front::wgsl::parse_str(&source).unwrap_or_else(|error| panic!("{}", error.emit_to_string(&source)));
        let info = Validator::new(ValidationFlags::all(), Capabilities::all()).validate(&module).unwrap();
        let shared = module.global_variables.iter().filter(|(_, it)| it.space == naga::AddressSpace::WorkGroup);
        let bytes = shared.map(|(_, it)| module.types[it.ty].inner.size(module.to_ctx()).next_multiple_of(16));
        assert!(bytes.sum::<u32>() <= MATRIX_BYTES);
        let options = naga::back::msl::Options { lang_version: (3, 2), ..Default::default() };
        assert!(side == 16 || naga::back::msl::write_string(&module, &info, &options, &Default::default()).is_ok());
    }
}

#[test]
fn the_sort_is_stable_for_one_two_and_three_digits() {
    let (Some(gpu), monitor, rng) = (&for_test(), &Monitor::silent(), &mut Rng::with_seed(1)) else { return };
    for (rows, k) in [(1, 1), (700, 256), (70_001, 257), (900, 70_000)] {
        let (labels, mut batch) =
            (Vec::from_iter((0..rows).map(|_| rng.u32(..k))), GpuBackend { gpu, monitor }.batch());
        let (uploaded, mut segments) = (batch.upload(&labels), Segments::unsorted(&mut batch, rows, k as usize));
        Sorter::new(&mut batch, rows).sort(&mut batch, &uploaded, &mut segments);
        let (order, starts) = (batch.download(&segments.order, rows), batch.download(&segments.starts, k as usize + 1));
        let (done, mut truth) = (batch.finish().unwrap(), Vec::from_iter(0..rows as u32));
        truth.sort_by_key(|&row| labels[row as usize]);
        let start = |label| truth.partition_point(|&row| labels[row as usize] < label) as u32;
        assert_eq!(done.read(&starts).unwrap(), Vec::from_iter((0..=k).map(start)));
        assert_eq!(done.read(&order).unwrap(), truth);
    }
}

/// A partition into `k` clusters, whose rows take turns. The first center is fixed.
fn state<'a>(gpu: GpuBackend<'a>, rows: &'a Rows, k: usize) -> State<'a> {
    let mut state = State::new(gpu.batch(), rows, gpu.pages(rows).unwrap(), 1, k).unwrap();
    let labels = state.batch.upload(&Vec::from_iter((0..rows.len()).map(|row| (row % k) as u32)));
    let centers = state.upload_centers(&rows.slice(0..k).to_f64());
    state.load(&labels, &centers, k);
    state
}

#[test]
fn lloyd_steps_end_on_the_device_once_no_row_moves() {
    in_one_page_and_in_many(|gpu| {
        for dim in [2, 37] {
            let rows = &draw(&mut Rng::with_seed(2), 600, dim);
            let work = |steps: usize| {
                gpu.monitor.meter.take_counts("before", Default::default()).count();
                let mut state = state(gpu, rows, 5);
                state.lloyd(Scope::All, steps);
                let labels = state.batch.read(&state.labels, 600).unwrap();
                gpu.monitor.meter.record().gpu_work.working += std::time::Duration::from_secs(1);
                let stages = gpu.monitor.meter.take_counts("steps", std::time::Duration::MAX);
                (labels, stages.map(|stage| stage.multiply_adds()).sum::<u64>())
            };
            assert_eq!(work(1).1, 600 * 6 * dim as u64);
            assert_eq!(work(40), work(50));
        }
    });
}

#[test]
fn rounds_total_each_cluster_and_find_its_long_axis() {
    in_one_page_and_in_many(|gpu| {
        for dim in [3, 50] {
            let rng = &mut Rng::with_seed(4);
            let noise = draw(rng, 500, dim);
            let stretch =
                |(at, value): (usize, f64)| value + if at / dim % 3 == at % dim { 40.0 * rng.f64() } else { 0.0 };
            let rows = &Rows::new(Vec::from_iter(noise.to_f64().into_iter().enumerate().map(stretch)), dim)
                .with_weights(noise.weights().unwrap().to_vec());
            let mut state = state(gpu, rows, 3);
            state.price_cuts(false, 0).unwrap();
            let (_, stats, centers) = state.finish_with_centers().unwrap();
            let offsets = state.batch.read(&state.scratch.cuts.as_ref().unwrap().0, 500).unwrap();
            for (cluster, center) in centers.iter().enumerate() {
                let (members, mut mean) = ((cluster..500).step_by(3), rows.row(cluster));
                let (mass, first) = (members.clone().map(|row| rows.weight(row)).sum::<f64>(), mean.clone());
                for row in members.clone().filter(|_| cluster > 0) {
                    (0..dim)
                        .for_each(|axis| mean[axis] += rows.weight(row) / mass * (rows.row(row)[axis] - first[axis]));
                }
                let cost = members.clone().map(|row| rows.weight(row) * squared_distance(&rows.row(row), &mean)).sum();
                assert_all_near(center, &mean, 1e-4);
                assert_all_near(&[stats[cluster].mass], &[mass], 1e18);
                assert_all_near(&[stats[cluster].cost], &[cost], 1e-5 * cost);
                assert_eq!(stats[cluster].count as usize, members.len());

                let found = Vec::from_iter(members.clone().map(|row| f64::from(offsets[row])));
                let truth = Vec::from_iter(members.map(|row| rows.row(row)[cluster] - mean[cluster]));
                assert!(dot(&found, &truth).powi(2) > 0.999 * dot(&found, &found) * dot(&truth, &truth));
            }
        }
    });
}

#[test]
fn projections_and_catchments_match_plain_loops() {
    in_one_page_and_in_many(|gpu| {
        for (dim, count) in [(1, 1), (7, 32), (45, 70)] {
            let rng = &mut Rng::with_seed(5);
            let (rows, axes) = (&draw(rng, 400, dim), Vec::from_iter((0..count * dim).map(|_| rng.f64() - 0.5)));
            let (projected, origin) = gpu.project_and_fetch(rows, &axes).unwrap();
            let offsets = |row| Vec::from_iter(rows.row(row).iter().zip(&origin).map(|(value, origin)| value - origin));
            let truth = (0..400).map(offsets).flat_map(|offsets| axes.chunks(dim).map(move |axis| dot(axis, &offsets)));
            assert_all_near(&projected.to_f64(), &Vec::from_iter(truth), 1e-5);

            // More pairs are within reach than there is room for at first.
            let reaches = Vec::from_iter((0..400).map(|row| [0.0, 0.3, 0.7, f32::INFINITY][row % 4] * dim as f32));
            let (held, sites) =
                (gpu.hold_reaches(rows, &Frame::new(&origin, 0.25), &reaches).unwrap(), draw(rng, count, dim));
            for (site, found) in gpu.within(rows, &held, &sites).unwrap().into_iter().enumerate() {
                let squared = |row: u32| 4.0 * squared_distance(&rows.row(row as usize), &sites.row(site)) as f32;
                let listed = Vec::from_iter(found.iter().map(|pair| pair.0));
                let is_wrong = |row: &u32| listed.contains(row) != (squared(*row) <= reaches[*row as usize]);
                assert!(
                    (0..400)
                        .filter(is_wrong)
                        .all(|row| (squared(row) - reaches[row as usize]).abs() < 2e-4 * dim as f32)
                );
                assert!(listed.is_sorted() && found.iter().all(|&(row, found)| (found - squared(row)).abs() < 1e-4));
            }
        }
    });
}

#[test]
fn the_swap_shader_gathers_its_rows_and_matches_the_scalar_twin() {
    in_one_page_and_in_many(|gpu| {
        let rng = &mut Rng::with_seed(7);
        // Steps toward a median in one dimension are chaotic: rounding the rows moves the twin itself by up to 3%.
        for (dim, power) in [(1, 2.0), (2, 2.0), (4, 1.0), (3, 1.5), (5, 3.0), (300, 2.0)] {
            let (rows, members) = (&draw(rng, 900, dim), (0..900).collect::<Vec<u32>>());
            let frame = Frame::new(&rows.row(0), dim as f64);
            let region = SwapRegion {
                rows,
                power,
                clusters: members.chunks(64).collect(),
                centers: (0..6).flat_map(|row| frame.local(&rows.row(row)).collect::<Vec<_>>()).collect(),
                frame,
                pinned: 0b110000,
                closing: Some(1),
                weight_factor: 1e-22,
                max_weight: 1.0,
                before: 0.0,
                bar: 1e30,
                sweeps: false,
            };
            let batch = gpu.start_swaps(&gpu.pages(rows).unwrap(), &[&region]);
            let (reached, (truth, ..)) = (batch.finish().unwrap().remove(0).unwrap(), repair_region(&region));
            assert_all_near(&[reached.cost], &[truth], 1e-3 * truth);
            assert!(
                reached
                    .centers
                    .iter()
                    .zip(&region.centers)
                    .skip(4 * dim)
                    .all(|(&after, &before)| after as f32 == before as f32)
            );
        }
    });
}

#[test]
fn rows_go_up_once_and_only_those_without_room_go_again() {
    let rows = &draw(&mut Rng::with_seed(8), 1000, 100);
    for (room, again) in [(usize::MAX, 0), (250_000, 400)] {
        let (Some(gpu), monitor) = (&Gpu::private(200, room), &Monitor::silent()) else { return };
        let uploaded = [(); 2].map(|()| {
            let (before, centers) = (monitor.meter.record().gpu_work.traffic.up, rows.row(0));
            let (targets, outputs) = (Targets::new(&centers, None), (&mut [0; 1000], &mut [0.0; 1000]));
            GpuBackend { gpu, monitor }.label(&rows.view(), 0..1000, &targets, (outputs.0, outputs.1)).unwrap();
            // What is left over is the order of the rows, and the center.
            (monitor.meter.record().gpu_work.traffic.up - before) / 40_000 * 100
        });
        assert_eq!((uploaded, monitor.notes().len()), ([1000, again], usize::from(again > 0)));
    }
}

#[test]
fn groups_that_f32_cannot_resolve_are_refused() {
    let (Some(gpu), monitor, rng) = (&for_test(), &Monitor::silent(), &mut Rng::with_seed(9)) else { return };
    let rows = &Rows::new(Vec::from_iter((0..600).map(|at| f64::from(at / 2 % 3) * 1e9 + rng.f64())), 2);
    let gpu = GpuBackend { gpu, monitor };
    assert!(matches!(gpu.project_and_fetch(rows, &[1.0, 0.0]), Err(Fault::Blurred)));
    let mut state = state(gpu, rows, 3);
    state.measure(1);
    assert!(matches!(state.finish(), Err(Fault::Blurred)));
}

#[test]
fn a_device_that_timed_out_is_not_waited_for() {
    let (Some(gpu), monitor) = (Gpu::private(usize::MAX, usize::MAX), &Monitor::silent()) else { return };
    let (rows, backend) = (&draw(&mut Rng::with_seed(10), 100, 3), GpuBackend { gpu: &gpu, monitor });
    gpu.sabotage(Sabotage::TimeOut, 0);
    assert!(matches!(gpu.guarded(|| backend.project_and_fetch(rows, &[1.0, 0.0, 0.0])), Err(Fault::Failed(_))));
    // A queue that is dropped waits for its work, and then runs and drops what was to follow that.
    let witness = std::sync::Arc::new(());
    gpu.hold_until_idle(witness.clone());
    drop(gpu);
    assert_eq!(std::sync::Arc::strong_count(&witness), 2);
}
