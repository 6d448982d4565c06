//! Large tables whose rows are read in no order.

use std::ops::{Deref, DerefMut};

use bytemuck::{Pod, Zeroable, cast_slice, cast_slice_mut};
use rayon::prelude::*;

/// The lines that are worth handing to another thread.
const TASK_LINES: usize = 1 << 12;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct CacheLine([f32; 16]);

/// Values that start on a cache line, so that a short run of them touches no more lines than it must.
#[derive(Default)]
pub(crate) struct Aligned(Vec<CacheLine>, usize);

impl Aligned {
    pub fn zeros(count: usize) -> Self {
        let mut values = Self::default();
        values.resize(count);
        values
    }

    /// New values are 0. All threads write them, as the faults of fresh pages take longer than the writing.
    pub fn resize(&mut self, count: usize) {
        let (lines, kept) = (count.div_ceil(16), self.1.min(count));
        self.0.truncate(lines);
        cast_slice_mut::<_, f32>(&mut self.0)[kept..].fill(0.0);
        let more = lines - self.0.len();
        self.0.reserve(more);
        if more > TASK_LINES {
            prefer_huge_pages(self.0.spare_capacity_mut());
            self.0.par_extend(rayon::iter::repeat_n(CacheLine::zeroed(), more).with_min_len(TASK_LINES));
        }
        self.0.resize(lines, CacheLine::zeroed());
        self.1 = count;
    }
}

/// Asks Linux to back fresh memory by pages of 2 MB, which fault far less often and are found sooner.
pub(crate) fn prefer_huge_pages<T>(memory: &mut [T]) {
    const HUGE: usize = 2 << 20;
    let skipped = memory.as_ptr().addr().wrapping_neg() % HUGE;
    let length = size_of_val(memory).saturating_sub(skipped) / HUGE * HUGE;
    if length > 0 {
        #[cfg(target_os = "linux")]
        // SAFETY: the range lies within `memory`, and this advice changes no contents. It may be ignored.
        unsafe {
            libc::madvise(memory.as_mut_ptr().byte_add(skipped).cast(), length, libc::MADV_HUGEPAGE);
        }
    }
}

impl Deref for Aligned {
    type Target = [f32];

    #[inline(always)]
    fn deref(&self) -> &[f32] {
        &cast_slice(&self.0)[..self.1]
    }
}

impl DerefMut for Aligned {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f32] {
        &mut cast_slice_mut(&mut self.0)[..self.1]
    }
}
