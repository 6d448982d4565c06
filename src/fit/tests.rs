//! Plans for many shapes, with no data.

use std::time::Duration;

use super::shape::Shape;
use super::{free, sites};
use crate::problem::{Options, Settings};
use crate::runner::{Claim, Plan, PlannedStage};

fn points(rows: usize, columns: usize, centers: usize) -> Shape {
    let (value_bytes, is_plain_f32, threads) = (4, true, 2);
    Shape {
        rows,
        clients: rows,
        distinct: rows,
        columns,
        centers,
        value_bytes,
        is_plain_f32,
        is_single: true,
        threads,
        ..Shape::default()
    }
}

fn graph(vertices: usize, centers: usize) -> Shape {
    Shape { vertices, sites: vertices, ..points(vertices, 0, centers) }
}

fn settings(options: Options) -> Settings {
    options.check(2.0).unwrap()
}

/// The stages between the first and the last, with the size of each view that they make.
fn outline<T>(plan: &Plan<T>) -> String {
    let describe = |stage: &PlannedStage| match stage.name() {
        name @ ("sample" | "reduce" | "project" | "summarize") => {
            format!("{name}:{}x{}", stage.rows(), stage.columns())
        }
        name => name.to_owned(),
    };
    plan.steps.iter().map(|step| describe(&step.stage)).collect::<Vec<_>>().join(" ")
}

#[test]
fn narrow_rows_and_short_memory_leave_the_sample_where_it_lies() {
    let is_copied = |shape: Shape| {
        matches!(
            free::plan(&shape, &settings(Options::new(64))).steps[0].task,
            free::Task::Sample { is_copied: true, .. }
        )
    };
    let (floats, halves) =
        (points(250_000, 384, 64), Shape { value_bytes: 2, is_plain_f32: false, ..points(250_000, 384, 64) });
    let many_halves = Shape { rows: 2_500_000, distinct: 2_500_000, ..halves };
    assert_eq!(
        [floats, Shape { is_frugal: true, ..floats }, halves, many_halves].map(is_copied),
        [true, false, false, true]
    );
}

#[test]
fn sparse_rows_get_no_dense_view() {
    let documents = |rows| Shape { nonzeros: Some(50 * rows), ..points(rows, 1 << 20, 20) };
    let (k_means, medoids) = (settings(Options::new(20)), settings(Options::new(20).medoids(true)));
    assert_eq!(outline(&free::plan(&documents(1_000_000), &k_means)), "start refine reseed");
    let on_sites = |rows| outline(&sites::plan(&Shape { sites: rows, ..documents(rows) }, &medoids));
    assert_eq!([on_sites(5000), on_sites(1_000_000)], ["seed start swap complete", "seed start refine complete"]);
}

#[test]
fn free_centers_take_only_the_views_that_pay() {
    let plain = || Options::new(1);
    let warm = |shape| Shape { is_warm: true, ..shape };
    let cases = [
        (points(150, 4, 3), plain(), "start search refine reseed complete"),
        (points(150, 4, 3), plain().effort(0.0), "start refine reseed complete"),
        (points(1000, 2, 5), plain(), "summarize:256x2 start search reseed expand refine complete"),
        (points(1000, 2, 5), plain().effort(2.0), "start search refine reseed complete"),
        (points(200, 20_000, 50), plain(), "project:200x200 start search refine reseed expand complete"),
        (Shape { has_fixed: true, ..points(200, 20_000, 50) }, plain(), "start search refine reseed complete"),
        (points(200_000, 2, 1000), plain(), "summarize:32000x2 start search reseed expand refine complete"),
        (Shape { distinct: 9000, ..points(2_000_000, 3, 256) }, plain(), "start search refine reseed complete"),
        (
            points(100_000_000, 3, 1000),
            plain(),
            "reduce:3145728x3 summarize:32000x3 start search reseed expand refine complete",
        ),
        (
            points(2_000_000, 27, 16),
            plain(),
            "sample:65536x27 summarize:1024x27 start search expand refine search refine reseed extend complete",
        ),
        (points(250_000, 384, 4096), plain(), "project:250000x32 start expand refine reseed complete"),
        (points(250_000, 384, 4096), plain().effort(0.0), "project:250000x32 start expand refine reseed complete"),
        (
            points(200_000, 384, 100),
            plain(),
            "project:200000x32 summarize:4096x32 start search expand refine reseed complete",
        ),
        (warm(points(250_000, 384, 4096)), plain(), "start search refine reseed complete"),
        (
            warm(points(200_000, 2, 1000)),
            plain(),
            "summarize:32000x2 start search reseed expand refine complete compare",
        ),
        (
            points(20_000, 100, 50),
            plain().opening_cost(1.0),
            "summarize:3200x100 start search expand refine search refine reseed complete",
        ),
        (
            points(150, 2, 3),
            plain().certify(true).exhaustive(true),
            "start search refine reseed complete certify retry exhaust",
        ),
        (
            points(150, 9, 3),
            plain().certify(true).time_limit(Duration::MAX),
            "start search refine reseed complete certify resume",
        ),
    ];
    for (shape, options, expected) in cases {
        assert_eq!(outline(&free::plan(&shape, &settings(options))), expected, "{shape:?}");
    }
}

#[test]
fn sites_are_seeded_among_points_and_summarized_when_many() {
    let medoids = |rows| Shape { sites: rows, ..points(rows, 2, 10) };
    let cases = [
        (medoids(1000), Options::new(1), "seed start search compare refine swap complete"),
        (Shape { is_warm: true, ..medoids(1000) }, Options::new(1).effort(0.0), "start refine complete"),
        (medoids(1_000_000), Options::new(1), "seed start summarize:2048x2 search compare refine complete"),
        (graph(1_000_000, 100), Options::new(1), "start summarize:3200x0 search compare reseed refine complete"),
        (
            graph(900, 90),
            Options::new(1).certify(true).effort(20.0),
            "start search compare refine swap complete certify retry resume",
        ),
    ];
    for (shape, options, expected) in cases {
        assert_eq!(outline(&sites::plan(&shape, &settings(options))), expected, "{shape:?}");
    }
}

#[test]
fn threads_change_only_the_memory() {
    let tasks = |threads| {
        let plan = free::plan(&Shape { threads, ..points(30_000_000, 3, 500) }, &settings(Options::new(1)));
        format!("{:?}", plan.steps.iter().map(|step| &step.task).collect::<Vec<_>>())
    };
    assert_eq!(tasks(1), tasks(64));
}

#[test]
fn extreme_shapes_and_efforts_have_sound_plans() {
    let most = u32::MAX as usize - 1;
    for shape in [points(1, 1, 1), points(most, 1, most), points(most, 250_000, 1), points(most, 250_000, most)] {
        for effort in [0.0, 1e-300, 1e300] {
            let settings = settings(Options::new(1).effort(effort).certify(true).exhaustive(true));
            let plans = (free::plan(&shape, &settings), sites::plan(&Shape { sites: most, ..shape }, &settings));
            assert!(plans.0.stages().chain(plans.1.stages()).all(|stage| (1..=shape.rows).contains(&stage.rows())));
            let complete = plans.0.steps.iter().find(|step| matches!(step.task, free::Task::Complete));
            assert!(matches!(complete.unwrap().claim, Claim::Required(_)));
        }
    }
}

#[test]
fn a_refusal_names_what_takes_the_memory() {
    let largest = |shape: Shape, options| {
        let plan = free::plan(&shape, &settings(options));
        plan.stages().max_by_key(|stage| stage.memory()).unwrap().memory.largest_factor()
    };
    assert_eq!(largest(points(250_000, 384, 100_000), Options::new(1)), "k");
    assert_eq!(largest(points(100_000_000, 3, 10), Options::new(1)), "the number of rows or columns");
    assert!(largest(points(1000, 2, 10), Options::new(1).certify(true)).contains("lower bound"));
}
