//! Ends the process with a plain error when an allocation fails. The library refuses a fit whose plan cannot fit, so
//! this is for what no plan foresees, such as the input itself.

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;

#[global_allocator]
static ALLOCATOR: Explaining = Explaining;

struct Explaining;

/// Nothing here may allocate.
fn checked(block: *mut u8, bytes: usize) -> *mut u8 {
    if block.is_null() {
        let megabytes = bytes.div_ceil(1_000_000);
        let _ = writeln!(
            std::io::stderr(),
            "error: not enough memory: the system refused {megabytes} MB more; lower -k, or the number of rows or columns"
        );
        std::process::exit(1);
    }
    block
}

// SAFETY: every call is passed on unchanged to the system's allocator, under the promises that its caller made.
unsafe impl GlobalAlloc for Explaining {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        checked(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        checked(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, bytes: usize) -> *mut u8 {
        checked(unsafe { System.realloc(block, layout, bytes) }, bytes)
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}
