//! Refusing work for which there is no memory, before a failed allocation can abort the process.

use std::alloc::{GlobalAlloc, Layout, System};

use super::plan::Plan;
use crate::problem::{Error, Result};

/// The memory that must be free for copies that only save time, as a multiple of their estimate. Large clusters and
/// the allocator have taken half as much again.
pub(crate) const MEMORY_MARGIN: usize = 2;
/// A process that cannot get this many bytes has failed long before, and asking takes time.
const ALWAYS_THERE: usize = 4 << 20;

/// Fails unless the largest stage of a plan fits, given that the first stage has its memory already.
pub(crate) fn check_plan<T>(plan: &Plan<T>) -> Result<()> {
    let largest = plan.largest();
    let (stage, bytes, lower) = (largest.name(), largest.memory(), largest.memory.largest_factor());
    if is_available(bytes - plan.prepare.stage.memory()) { Ok(()) } else { Err(Error::Memory { stage, bytes, lower }) }
}

/// Fails unless a stage can get `bytes`. `lower` says what would make them fewer.
pub(crate) fn check_memory(stage: &'static str, bytes: usize, lower: &'static str) -> Result<()> {
    if is_available(bytes) { Ok(()) } else { Err(Error::Memory { stage, bytes, lower }) }
}

/// Whether the system would grant `bytes` more. No page is touched.
pub(crate) fn is_available(bytes: usize) -> bool {
    if bytes <= ALWAYS_THERE {
        return true;
    }
    let Ok(layout) = Layout::array::<u8>(bytes) else { return false };
    // The system is asked directly, as a program's own allocator may treat every failure as fatal.
    // SAFETY: the layout is not empty.
    let block = std::hint::black_box(unsafe { System.alloc(layout) });
    if !block.is_null() {
        // SAFETY: the block came from this allocator with this layout.
        unsafe { System.dealloc(block, layout) };
    }
    !block.is_null() && limit().is_none_or(|limit| bytes <= limit)
}

/// A Linux container's limit on memory and swap. Beyond it allocations succeed, and the process is killed later.
#[cfg(not(target_os = "macos"))]
fn limit() -> Option<usize> {
    let read =
        |name: &str| std::fs::read_to_string(format!("/sys/fs/cgroup/{name}")).ok()?.trim().parse::<usize>().ok();
    read("memory.max")?.checked_add(read("memory.swap.max")?)
}

/// The machine's memory. macOS grants any amount, and swaps until the disk is full.
#[cfg(target_os = "macos")]
fn limit() -> Option<usize> {
    // SAFETY: `sysconf` only reads a setting, and gives -1 for one that it does not know.
    let read = |name| usize::try_from(unsafe { libc::sysconf(name) }).ok();
    read(libc::_SC_PHYS_PAGES)?.checked_mul(read(libc::_SC_PAGESIZE)?)
}
