//! The hot kernels on one core. An item is one multiply-add, or one entry of a table for the interchange.

use std::hint::black_box;

use divan::Bencher;
use divan::counter::ItemsCount;
use pulp::{Arch, Simd, WithSimd};
use swapmeans::bench;

fn main() {
    println!("instruction set: {}", swapmeans::instruction_set());
    divan::main();
}

/// Does about `count` multiply-adds in `f32` with no load or store: the peak rate of one core.
fn multiply_adds(count: usize) {
    struct Chains(usize);
    impl WithSimd for Chains {
        type Output = ();

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) {
            let (factor, mut sums) = (simd.splat_f32s(black_box(0.5)), black_box([simd.splat_f32s(1.0); 12]));
            for _ in 0..self.0 / (sums.len() * S::F32_LANES) {
                for sum in &mut sums {
                    *sum = simd.mul_add_e_f32s(*sum, factor, factor);
                }
            }
            black_box(sums);
        }
    }
    Arch::new().dispatch(Chains(count));
}

#[divan::bench]
fn peak(bencher: Bencher) {
    const COUNT: usize = 192 << 16;
    bencher.counter(ItemsCount::new(COUNT)).bench_local(|| multiply_adds(COUNT));
}

/// A full scan, as in labelling.
#[divan::bench(args = [16, 64, 384, 1000])]
fn scan(bencher: Bencher, dim: usize) {
    bencher.counter(ItemsCount::new(128 * 256 * dim)).bench_local(bench::assignment::<3>(128, 256, dim));
}

/// The product of bytes that ranks centers in a scan, and rules them out when labelling.
#[divan::bench(args = [32, 128, 384])]
fn codes(bencher: Bencher, width: usize) {
    let (count, run) = bench::codes(width);
    bencher.counter(ItemsCount::new(count)).bench_local(run);
}

/// The product that makes sketches and finds the catchments of sites.
#[divan::bench(args = [16, 64, 384])]
fn product(bencher: Bencher, dim: usize) {
    let (count, run) = bench::product(96, dim);
    bencher.counter(ItemsCount::new(count)).bench_local(run);
}

/// One step in a region, as in the repair of a swap set.
#[divan::bench(args = [2, 3, 16])]
fn repair_step(bencher: Bencher, dim: usize) {
    bencher.counter(ItemsCount::new(384 * 12 * dim)).bench_local(bench::assignment::<1>(384, 12, dim));
}

#[divan::bench(args = [256, 900])]
fn interchange(bencher: Bencher, size: usize) {
    bencher.counter(ItemsCount::new(size * size)).bench_local(bench::interchange(size, 10));
}
