//! The GPU: finding one, feeding the shaders, and going on without it when it fails or is slower.

mod assign;
#[cfg_attr(not(feature = "gpu"), path = "absent.rs")]
mod device;
mod offload;
mod sites;
mod stems;
mod swaps;

pub(crate) use device::{Buffer, Gpu, adapters};
pub(crate) use offload::{Job, Offload};
pub(crate) use sites::MAX_OPEN_SITES;
pub(crate) use swaps::{Repaired, Resident, SwapBatch, SwapJob};

/// The threads of a workgroup, as in `common.wgsl`.
const THREADS: usize = 256;
/// The 32-bit words in one binding under wgpu's default limits.
const MAX_WORDS: usize = 32 << 20;
/// The loop turns that one invocation may take. Mesa's software drivers end loops silently at 65,535.
const MAX_TURNS: usize = 48_000;

/// A GPU, or a program that stands in for one.
#[derive(Debug, Clone)]
pub struct Adapter {
    name: String,
    backend: String,
    software: bool,
    auto_choice: bool,
}

impl Adapter {
    /// The name that its driver gives.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The graphics API through which it is reached.
    pub fn backend(&self) -> &str {
        &self.backend
    }

    /// Whether it runs on the CPU.
    pub fn is_software(&self) -> bool {
        self.software
    }

    /// Whether it is the one that [`Device::Auto`](crate::Device::Auto) tries on a large job.
    pub fn is_auto_choice(&self) -> bool {
        self.auto_choice
    }
}

/// Why a GPU's work cannot be used.
#[derive(Debug)]
pub(crate) struct Fault(pub String);

impl Fault {
    fn unless_complete(complete: bool) -> Result<(), Self> {
        if complete { Ok(()) } else { Err(Self("its work was cut short".into())) }
    }
}

#[derive(Clone, Copy)]
enum Shader {
    Assign,
    Swaps,
    Sites,
    Stems,
}

/// A storage buffer of a submission. The last one is read back.
#[cfg_attr(not(feature = "gpu"), allow(dead_code))]
enum Input<'a> {
    Words(&'a [u32]),
    Zeros(usize),
    Resident(&'a Buffer),
}

/// A dispatch's parameters, which follow the stamp.
type Params = [u32; 7];

#[cfg(all(test, feature = "gpu"))]
pub(crate) use device::{Sabotage, for_test};
