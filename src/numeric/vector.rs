//! Sums over one pair of rows in `f64`, written so that the compiler vectorizes them.

use std::hint::black_box;

/// Evaluates `$body` compiled for the best instruction set. Only what is inlined into it gains.
macro_rules! vectorized {
    ($body:expr) => {
        $crate::numeric::vectorize(
            #[inline(always)]
            || $body,
        )
    };
}

/// The bound makes a closure one that is called once. Any other is reached through a shim, which is not inlined.
#[inline(always)]
pub(crate) fn vectorize<R>(work: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(work)
}

/// Evaluates `$body` with the constant `$D` equal to a small `$dim`, or 0 for any other, so that short loops unroll.
macro_rules! with_dim {
    ($dim:expr, $D:ident => $body:expr) => {
        match $dim {
            2 => {
                const $D: usize = 2;
                $body
            }
            3 => {
                const $D: usize = 3;
                $body
            }
            _ => {
                const $D: usize = 0;
                $body
            }
        }
    };
}

/// The dimension, as a constant where [`with_dim`] made it one.
#[inline(always)]
pub(crate) fn fixed_dim<const D: usize>(dim: usize) -> usize {
    if D == 0 { dim } else { D }
}

/// Unlike `min`, this is one instruction.
#[inline(always)]
pub(crate) fn lesser<T: PartialOrd>(a: T, b: T) -> T {
    if a < b { a } else { b }
}

/// The most that rounding in `f32` moves a sum over `dim` coordinates, as a share of its terms.
pub(crate) fn rounding_f32(dim: usize) -> f32 {
    (dim + 8) as f32 * f32::EPSILON
}

/// The partial sums of a row in `f64`.
pub(crate) const WIDTH: usize = 8;

#[inline(always)]
pub(super) fn sum_of_lanes<T: Copy + std::ops::Add<Output = T>>(sums: [T; WIDTH]) -> T {
    ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7]))
}

/// The sum of `term` over three rows of one length.
#[inline(always)]
fn sum_over<T: Copy + Into<f64>>(a: &[T], b: &[f64], c: &[f64], term: impl Fn(f64, f64, f64) -> f64) -> f64 {
    let (a, b, c) = (a.as_chunks::<WIDTH>(), b[..a.len()].as_chunks::<WIDTH>(), c[..a.len()].as_chunks::<WIDTH>());
    let mut total = 0.0;
    if !a.0.is_empty() {
        let mut sums = [0.0; WIDTH];
        for ((a, b), c) in a.0.iter().zip(b.0).zip(c.0) {
            for lane in 0..WIDTH {
                sums[lane] += term(a[lane].into(), b[lane], c[lane]);
            }
        }
        // Without this barrier the compiler narrows the whole loop to suit the last additions.
        total = sum_of_lanes(black_box(sums));
    }
    for ((&a, &b), &c) in a.1.iter().zip(b.1).zip(c.1) {
        total += term(a.into(), b, c);
    }
    total
}

/// The distance by which all labels and costs are defined. It is the same to the last bit on every CPU.
#[inline(always)]
pub(crate) fn squared_distance<T: Copy + Into<f64>>(row: &[T], center: &[f64]) -> f64 {
    sum_over(row, center, center, |value, center, _| (value - center) * (value - center))
}

/// The dot product of `row - origin` and `direction`.
#[inline(always)]
pub(crate) fn projection<T: Copy + Into<f64>>(row: &[T], origin: &[f64], direction: &[f64]) -> f64 {
    sum_over(row, origin, direction, |value, origin, along| (value - origin) * along)
}

#[inline(always)]
pub(crate) fn squared_length(row: &[f64]) -> f64 {
    dot(row, row)
}

/// The sum of `term` over two rows in `f32`.
#[inline(always)]
fn sum_over_f32(a: &[f32], b: &[f32], term: impl Fn(f32, f32) -> f32 + Copy) -> f32 {
    #[inline(always)]
    fn add<const N: usize>(sums: &mut [f32; N], a: &[f32], b: &[f32], term: impl Fn(f32, f32) -> f32) -> usize {
        for (a, b) in a.as_chunks::<N>().0.iter().zip(b.as_chunks::<N>().0) {
            for lane in 0..N {
                sums[lane] += term(a[lane], b[lane]);
            }
        }
        a.len() / N * N
    }
    let (mut total, mut done) = (0.0, 0);
    // Without the barriers the compiler narrows each loop to suit the last additions.
    if a.len() >= 64 {
        let mut sums = [0.0; 32];
        done = add(&mut sums, a, b, term);
        let sums = black_box(sums);
        let half: [f32; 16] = std::array::from_fn(|lane| sums[lane] + sums[lane + 16]);
        total = sum_of_lanes(std::array::from_fn(|lane| half[lane] + half[lane + 8]));
    }
    if a.len() - done >= 8 {
        let mut sums = [0.0; 8];
        done += add(&mut sums, &a[done..], &b[done..], term);
        total += sum_of_lanes(black_box(sums));
    }
    total + a[done..].iter().zip(&b[done..]).map(|(&a, &b)| term(a, b)).sum::<f32>()
}

/// A squared distance in `f32`, for steps that only steer.
#[inline(always)]
pub(crate) fn squared_distance_f32(row: &[f32], center: &[f32]) -> f32 {
    sum_over_f32(row, center, |value, center| (value - center) * (value - center))
}

#[inline(always)]
pub(crate) fn dot_f32(a: &[f32], b: &[f32]) -> f32 {
    sum_over_f32(a, b, |a, b| a * b)
}

/// The sum of the lower of each pair: the cost of clients that pay `now` once a site with these `costs` opens too.
#[inline(always)]
pub(crate) fn sum_of_minima(now: &[f64], costs: &[f64]) -> f64 {
    sum_over(now, costs, costs, |now, cost, _| lesser(now, cost))
}

#[inline(always)]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    sum_over(a, b, b, |a, _, b| a * b)
}

/// How many rows ahead a loop over scattered rows asks for memory.
pub(crate) const LOOKAHEAD: usize = 16;

/// Starts loading a row that will be needed soon, if there is one. Waiting for memory is most of such a loop's time.
#[inline(always)]
pub(crate) fn prefetch<T>(values: &[T], row: Option<&u32>, dim: usize) {
    let Some(row) = row.and_then(|&row| values.get(row as usize * dim..(row as usize + 1) * dim)) else { return };
    for line in row.chunks((64 / size_of::<T>()).max(1)) {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: every x86-64 CPU has this instruction, and it only hints at an address, here one inside `values`.
        unsafe {
            std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(line.as_ptr().cast());
        }
        #[cfg(not(target_arch = "x86_64"))]
        black_box(line);
    }
}

/// Moves the rows that pass to the front and counts them, with no branch to mispredict.
/// `passes` is also shown a row that it will soon be asked about.
#[inline(always)]
pub(crate) fn partition(members: &mut [u32], mut passes: impl FnMut(u32, Option<&u32>) -> bool) -> usize {
    const BLOCK: usize = u64::BITS as usize;
    let mut count = 0;
    for first in (0..members.len()).step_by(BLOCK) {
        // Testing a block before any of it moves lets the rows load side by side, not each after the last store.
        let (block, mut passed) = (first..members.len().min(first + BLOCK), 0u64);
        for at in block.clone() {
            passed |= u64::from(passes(members[at], members.get(at + LOOKAHEAD))) << (at - first);
        }
        for at in block {
            members.swap(at, count);
            count += (passed >> (at - first) & 1) as usize;
        }
    }
    count
}

/// The numbers below `N` that pass. All are tested first, with no branch to mispredict.
#[inline(always)]
pub(crate) fn positions<const N: usize>(passes: impl Fn(usize) -> bool) -> impl Iterator<Item = usize> {
    set_bits((0..N).fold(0u32, |bits, at| bits | u32::from(passes(at)) << at))
}

#[inline(always)]
pub(crate) fn set_bits(mut bits: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        lowest
    })
}
