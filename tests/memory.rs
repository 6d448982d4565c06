//! The plan's memory against the bytes that a fit really holds. It has a process of its own, to count them all.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use swapmeans::{Graph, Metric, Options, PlannedStage, Points, fit, fit_graph, plan, plan_graph};

static HELD: AtomicUsize = AtomicUsize::new(0);
static PEAK: AtomicUsize = AtomicUsize::new(0);

#[global_allocator]
static ALLOCATOR: Counting = Counting;

struct Counting;

// SAFETY: both calls are passed on unchanged to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        PEAK.fetch_max(HELD.fetch_add(layout.size(), Relaxed) + layout.size(), Relaxed);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        HELD.fetch_sub(layout.size(), Relaxed);
        unsafe { System.dealloc(block, layout) }
    }
}

/// The planned bytes, and the most that were held.
fn measure<T>(stages: Vec<PlannedStage>, run: impl FnOnce() -> T) -> (usize, usize) {
    let before = HELD.load(Relaxed);
    PEAK.store(before, Relaxed);
    run();
    (stages.iter().map(PlannedStage::memory).max().unwrap(), PEAK.load(Relaxed) - before)
}

#[test]
fn the_plan_knows_the_memory_of_a_fit() {
    let mut rng = fastrand::Rng::with_seed(1);
    let quick = |k| Options::new(k).effort(0.01);
    let cases = [
        (400_000, 2, quick(100)),
        (200_000, 3, quick(5000)),
        (1_500_000, 3, quick(50)),
        (600_000, 10, quick(20)),
        (20_000, 128, quick(1000)),
        (20_000, 200, quick(100).init(vec![0.5; 200])),
        (100_000, 2, quick(50).medoids(true)),
        (200_000, 2, quick(100).power(1.0).effort(0.0)),
        (20_000, 2, quick(50).certify(true)),
        // These rows are too many for a working copy, which would take three times the planned memory.
        (200_000, 100, quick(8).metric(Metric::Cosine)),
        (200_000, 1, quick(50)),
        (300, 20_000, quick(8)),
        (200_000, 2, quick(50).balanced(true)),
        (100_000, 2, quick(10).medoids(true).max_size(11_000.0)),
    ];
    let mut measured = Vec::new();
    for (rows, dim, options) in cases {
        let points = Points::from_vec((0..rows * dim).map(|_| rng.f32()).collect(), dim).unwrap();
        let options = options.threads(2);
        measured.push(measure(plan(&points, &options).unwrap(), || fit(&points, &options).unwrap()));
    }
    assert!(measured[9].1 < 200_000 * 100 * 4 / 2, "cosine rows were copied: {measured:?}");
    let bytes = Points::from_vec((0..150_000 * 256).map(|_| rng.u8(..)).collect(), 256).unwrap();
    let weighted = bytes.clone().with_weights(Vec::from_iter((0..150_000).map(|row| f64::from(row % 9)))).unwrap();
    for (points, options) in [(&bytes, quick(40).effort(0.0).threads(2)), (&weighted, quick(8).threads(2))] {
        measured.push(measure(plan(points, &options).unwrap(), || fit(points, &options).unwrap()));
        assert!(measured.last().unwrap().1 < 150_000 * 256 * 3 / 4, "narrow rows were copied: {measured:?}");
    }
    for (dim, options) in [(30_000, quick(60)), (1 << 20, quick(4)), (30_000, quick(20).medoids(true))] {
        let columns = Vec::from_iter((0..600_000).map(|at| at % 30 * 1000 + rng.u32(..1000).pow(2) / 1000));
        let points =
            Points::from_csr(Vec::from_iter((0..=600_000).step_by(30)), columns, vec![1f32; 600_000], dim).unwrap();
        let options = options.threads(2);
        measured.push(measure(plan(&points, &options).unwrap(), || fit(&points, &options).unwrap()));
    }
    let grid =
        Graph::undirected(90_000, (0..90_000).flat_map(|at| [1, 300].map(|step| (at, (at + step) % 90_000, 1.0))))
            .unwrap();
    let options = Options::new(40).effort(0.01).threads(2);
    measured.push(measure(plan_graph(&grid, &options).unwrap(), || fit_graph(&grid, &options).unwrap()));
    let shares: Vec<f64> = measured.iter().map(|&(planned, held)| planned as f64 / held as f64).collect();
    println!("{shares:.2?} {measured:?}");
    assert!(shares.iter().all(|share| (0.75..1.5).contains(share)), "{shares:.2?} of {measured:?}");
}
