//! The kernels and the GPU's counters, for the benchmarks in `benches/`. None of this is stable.

use std::hint::black_box;
use std::time::Duration;

use crate::backend::simd::codes::{Codes, Tiles};
use crate::backend::simd::interchange::Interchange;
use crate::backend::simd::panel::{LANES, Lanes, PackedCenters, Panel};
use crate::backend::simd::products::products;
use crate::backend::simd::shortlist::{Keys, rank_codes, shortlist};
use crate::backend::{Hold, Kernel, Kick, Rank, Table};
use crate::problem::{Solution, StageReport};
use crate::rows::{Frame, Rows};

/// `count` rows of uniform noise.
pub fn noise(count: usize, dim: usize, seed: u64) -> Vec<f32> {
    let mut rng = fastrand::Rng::with_seed(seed);
    (0..count * dim).map(|_| rng.f32()).collect()
}

/// One run of the assignment kernel on packed rows, for the `C` nearest of up to 256 centers.
pub fn assignment<const C: usize>(rows: usize, centers: usize, dim: usize) -> impl FnMut() {
    let (frame, mut panel, mut packed, mut keys) =
        (Frame::new(&vec![0.5; dim], 1.0), Panel::default(), PackedCenters::default(), Keys::<C>::default());
    panel.pack(&Rows::new(noise(rows, dim, 1), dim), &(0..rows as u32).collect::<Vec<_>>(), &frame);
    packed.fill(dim, noise(centers, dim, 2).chunks(dim).map(|center| center.iter().map(|&value| value.into())));
    move || shortlist(black_box(&panel), &packed, black_box(&mut keys))
}

/// The plain product of one tile of rows with some centers, and the multiply-adds in it.
pub fn product(centers: usize, dim: usize) -> (usize, impl FnMut()) {
    let (tile, packed) = (vec![Lanes([0.5; LANES]); dim], noise(centers, dim + 1, 2));
    let mut sums = vec![Lanes([0.0; LANES]); centers];
    (LANES * centers * dim, move || products(black_box(&tile), &packed, black_box(&mut sums)))
}

/// Pricing every single swap on a table of `size` clients and sites, from scratch.
pub fn interchange(size: usize, open: usize) -> impl FnMut() -> f32 {
    let (mut table, mut interchange) = (Table::default(), Interchange::default());
    table.reset(size, size, 1.0);
    table.costs = noise(size, table.width, 3);
    // With every site held, the repair is one pass over the table.
    let mut kick = Kick { open: (0..open as u32).collect(), holds: vec![Hold::Always; open] };
    move || {
        interchange.reset(&table);
        interchange.repair(&table, &mut kick)
    }
}

/// The six nearest of 256 centers to 256 rows, all as codes of `width` coordinates, and the multiply-adds of bytes.
pub fn codes(width: usize) -> (usize, impl FnMut()) {
    const COUNT: usize = 256;
    let (mut codes, mut tiles, all) = (Codes::default(), Tiles::default(), Vec::from_iter(0..COUNT as u32));
    codes.resize(COUNT, width);
    for (at, row) in noise(COUNT, width, 1).chunks(width).enumerate() {
        codes.slot(at).fill(row, &vec![0.5; width]);
    }
    tiles.pack(&codes, &all, COUNT);
    let (mut keys, mut ranked) = (Keys::<6>::default(), Vec::new());
    (COUNT * COUNT * width, move || rank_codes((black_box(&tiles), COUNT), (&codes, &all), &mut keys, &mut ranked))
}

/// The WGSL of the assignment kernel, as it scans wide rows for their six nearest centers.
pub fn assignment_shader() -> String {
    Rank::source(&[6, 4, 0, 0, 0, 1], false).wgsl
}

/// A stage's time by the GPU's own clock; zero where it has none.
pub fn clocked(stage: &StageReport) -> Duration {
    stage.clocked
}

/// What a solve sent to the GPU and got back; `None` if no GPU took part.
pub fn traffic(solution: &Solution) -> Option<String> {
    let (traffic, work) = (solution.traffic()?, &solution.record.gpu_work);
    let (up, down, host) =
        (traffic.up as f64 / 1e6, traffic.down as f64 / 1e6, work.working.saturating_sub(work.waiting));
    Some(format!(
        "{} waits, {up:.1} MB up, {down:.1} MB down, {:.3} s to feed the GPU",
        traffic.waits,
        host.as_secs_f64()
    ))
}
