//! The few instructions on bytes of which `pulp` has no portable form, and the choice among them at run time.

#[cfg(target_arch = "aarch64")]
use std::arch::aarch64::*;
#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::*;

use bytemuck::cast;
#[cfg(target_arch = "x86_64")]
use pulp::x86::{V3, V4};
use pulp::{Arch, Simd};

/// The largest magnitude in a code. Two products of a value and a raised one then fit an `i16`, as AVX2 needs.
pub(super) const EDGE: i32 = 90;
/// What is added to the bytes on one side of a product, as x86 takes those without a sign.
pub(super) const RAISE: i32 = if cfg!(target_arch = "x86_64") { EDGE } else { 0 };

/// Work that is compiled once for each way to multiply bytes.
pub(super) trait WithBytes {
    type Output;

    fn with_bytes<S: Vectors, const FUSED: bool>(self, bytes: Bytes<S, FUSED>) -> Self::Output;
}

/// An instruction set. If it is `FUSED`, the CPU also multiplies and adds four bytes in one instruction.
#[derive(Clone, Copy)]
pub(super) struct Bytes<S, const FUSED: bool>(S);

impl<S: Vectors, const FUSED: bool> Bytes<S, FUSED> {
    #[inline(always)]
    pub fn simd(self) -> S {
        self.0
    }

    /// Adds, in each word, the dot product of four `raised` bytes and four `signed` ones.
    #[inline(always)]
    pub fn add_products(self, sums: S::u32s, raised: S::u32s, signed: S::u32s) -> S::u32s {
        match FUSED {
            // SAFETY: only `fused` makes such a value, and it is called only where the CPU has the instruction.
            true => unsafe { self.0.add_fused(sums, raised, signed) },
            false => self.0.add_products(sums, raised, signed),
        }
    }
}

/// Adds [`RAISE`] to each byte of some words.
#[inline(always)]
pub(super) fn raised<S: Simd>(simd: S, words: S::u32s) -> S::u32s {
    let unsigned = simd.xor_u32s(words, simd.splat_u32s(0x8080_8080));
    if RAISE == 0 { words } else { simd.sub_u32s(unsigned, simd.splat_u32s((128 - RAISE as u32) * 0x0101_0101)) }
}

#[derive(Clone, Copy)]
pub(super) struct ByteArch {
    arch: Arch,
    is_fused: bool,
}

impl ByteArch {
    /// The best that this CPU has.
    pub fn new() -> Self {
        Self::on(Arch::new())
    }

    fn on(arch: Arch) -> Self {
        let is_fused = match arch {
            #[cfg(target_arch = "x86_64")]
            Arch::V4(_) => is_x86_feature_detected!("avx512vnni"),
            #[cfg(target_arch = "x86_64")]
            Arch::V3(_) => is_x86_feature_detected!("avxvnni"),
            #[cfg(target_arch = "aarch64")]
            Arch::Neon(_) => std::arch::is_aarch64_feature_detected!("dotprod"),
            _ => false,
        };
        Self { arch, is_fused }
    }

    /// Every way that this machine can run.
    #[cfg(test)]
    pub fn all() -> impl Iterator<Item = Self> {
        super::tests::every_arch().into_iter().flat_map(|arch| [Self { arch, is_fused: false }, Self::on(arch)])
    }

    /// The time of one multiply-add, in those of `f32`.
    pub fn time(self) -> f64 {
        if self.is_fused { 0.25 } else { 0.5 }
    }

    pub fn dispatch<W: WithBytes>(self, work: W) -> W::Output {
        macro_rules! on {
            ($simd:ident, $features:literal) => {{
                #[target_feature(enable = $features)]
                fn fused<S: Vectors, W: WithBytes>(simd: S, work: W) -> W::Output {
                    work.with_bytes(Bytes::<S, true>(simd))
                }
                match self.is_fused {
                    // SAFETY: the token proves all of these features but the last, which `Self::on` has detected.
                    true => unsafe { fused($simd, work) },
                    false => $simd.vectorize(
                        #[inline(always)]
                        || work.with_bytes(Bytes::<_, false>($simd)),
                    ),
                }
            }};
        }
        match self.arch {
            #[cfg(target_arch = "x86_64")]
            Arch::V4(simd) => on!(simd, "bmi1,bmi2,lzcnt,popcnt,avx512bw,avx512cd,avx512dq,avx512vl,avx512vnni"),
            #[cfg(target_arch = "x86_64")]
            Arch::V3(simd) => on!(simd, "bmi1,bmi2,lzcnt,popcnt,avx2,fma,avxvnni"),
            #[cfg(target_arch = "aarch64")]
            Arch::Neon(simd) => on!(simd, "neon,dotprod"),
            _ => work.with_bytes(Bytes::<_, false>(pulp::Scalar)),
        }
    }
}

pub(super) trait Vectors: Simd {
    fn add_products(self, sums: Self::u32s, raised: Self::u32s, signed: Self::u32s) -> Self::u32s;

    /// The same in one instruction.
    ///
    /// # Safety
    /// The CPU must have VNNI, or on ARM the dot product.
    #[inline(always)]
    unsafe fn add_fused(self, sums: Self::u32s, raised: Self::u32s, signed: Self::u32s) -> Self::u32s {
        self.add_products(sums, raised, signed)
    }

    /// From sums with a sign.
    fn to_floats(self, sums: Self::u32s) -> Self::f32s;

    /// A bit for each lane that is at most the `bar`.
    fn at_most(self, values: Self::f32s, bar: Self::f32s) -> u32;
}

impl Vectors for pulp::Scalar {
    #[inline(always)]
    fn add_products(self, sums: u32, raised: u32, signed: u32) -> u32 {
        let widened = |byte: u8| if RAISE == 0 { i32::from(byte as i8) } else { i32::from(byte) };
        let pairs = cast::<_, [u8; 4]>(raised).into_iter().zip(cast::<_, [i8; 4]>(signed));
        sums.wrapping_add_signed(pairs.map(|(raised, signed)| widened(raised) * i32::from(signed)).sum())
    }

    #[inline(always)]
    fn to_floats(self, sums: u32) -> f32 {
        sums as i32 as f32
    }

    #[inline(always)]
    fn at_most(self, value: f32, bar: f32) -> u32 {
        u32::from(value <= bar)
    }
}

#[cfg(target_arch = "x86_64")]
impl Vectors for V3 {
    #[inline(always)]
    fn add_products(self, sums: Self::u32s, raised: Self::u32s, signed: Self::u32s) -> Self::u32s {
        let pairs = self.avx2._mm256_maddubs_epi16(cast(raised), cast(signed));
        self.add_u32s(sums, cast(self.avx2._mm256_madd_epi16(pairs, self.avx._mm256_set1_epi16(1))))
    }

    #[inline(always)]
    unsafe fn add_fused(self, sums: Self::u32s, raised: Self::u32s, signed: Self::u32s) -> Self::u32s {
        // SAFETY: the caller has checked for VNNI.
        cast(unsafe { _mm256_dpbusd_avx_epi32(cast(sums), cast(raised), cast(signed)) })
    }

    #[inline(always)]
    fn to_floats(self, sums: Self::u32s) -> Self::f32s {
        cast(self.avx._mm256_cvtepi32_ps(cast(sums)))
    }

    #[inline(always)]
    fn at_most(self, values: Self::f32s, bar: Self::f32s) -> u32 {
        self.avx._mm256_movemask_ps(self.avx._mm256_cmp_ps::<_CMP_LE_OQ>(cast(values), cast(bar))) as u32
    }
}

#[cfg(target_arch = "x86_64")]
impl Vectors for V4 {
    #[inline(always)]
    fn add_products(self, sums: Self::u32s, raised: Self::u32s, signed: Self::u32s) -> Self::u32s {
        let pairs = self.avx512bw._mm512_maddubs_epi16(cast(raised), cast(signed));
        self.add_u32s(sums, cast(self.avx512bw._mm512_madd_epi16(pairs, self.avx512f._mm512_set1_epi16(1))))
    }

    #[inline(always)]
    unsafe fn add_fused(self, sums: Self::u32s, raised: Self::u32s, signed: Self::u32s) -> Self::u32s {
        // SAFETY: the caller has checked for VNNI.
        cast(unsafe { _mm512_dpbusd_epi32(cast(sums), cast(raised), cast(signed)) })
    }

    #[inline(always)]
    fn to_floats(self, sums: Self::u32s) -> Self::f32s {
        cast(self.avx512f._mm512_cvtepi32_ps(cast(sums)))
    }

    #[inline(always)]
    fn at_most(self, values: Self::f32s, bar: Self::f32s) -> u32 {
        self.avx512f._mm512_cmp_ps_mask::<_CMP_LE_OQ>(cast(values), cast(bar)).into()
    }
}

#[cfg(target_arch = "aarch64")]
impl Vectors for pulp::aarch64::Neon {
    #[inline(always)]
    fn add_products(self, sums: Self::u32s, raised: Self::u32s, signed: Self::u32s) -> Self::u32s {
        let (neon, a, b): (_, int8x16_t, int8x16_t) = (self.neon, cast(raised), cast(signed));
        let low = neon.vmull_s8(neon.vget_low_s8(a), neon.vget_low_s8(b));
        cast(neon.vpadalq_s16(cast(sums), neon.vpaddq_s16(low, neon.vmull_high_s8(a, b))))
    }

    #[inline(always)]
    unsafe fn add_fused(self, sums: Self::u32s, raised: Self::u32s, signed: Self::u32s) -> Self::u32s {
        // Stable Rust has no intrinsic for it.
        #[inline]
        #[target_feature(enable = "dotprod")]
        fn sdot(mut sums: int32x4_t, a: int8x16_t, b: int8x16_t) -> int32x4_t {
            // SAFETY: it touches only its three registers.
            unsafe {
                std::arch::asm!("sdot {:v}.4s, {:v}.16b, {:v}.16b", inout(vreg) sums, in(vreg) a, in(vreg) b,
                    options(pure, nomem, nostack));
            }
            sums
        }
        // SAFETY: the caller has checked for the dot product.
        cast(unsafe { sdot(cast(sums), cast(raised), cast(signed)) })
    }

    #[inline(always)]
    fn to_floats(self, sums: Self::u32s) -> Self::f32s {
        cast(self.neon.vcvtq_f32_s32(cast(sums)))
    }

    #[inline(always)]
    fn at_most(self, values: Self::f32s, bar: Self::f32s) -> u32 {
        let neon = self.neon;
        neon.vaddvq_u32(neon.vandq_u32(neon.vcleq_f32(cast(values), cast(bar)), cast([1u32, 2, 4, 8])))
    }
}
