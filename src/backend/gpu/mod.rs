//! The backend that runs WGSL shaders.

mod assign;
mod backend;
mod completions;
#[cfg_attr(not(feature = "gpu"), path = "absent.rs")]
mod device;
mod held;
mod sites;
mod swaps;

pub(crate) use backend::GpuBackend;
pub(crate) use device::{Buffer, Gpu, adapters};
pub(crate) use held::HeldOnGpu;
pub(crate) use sites::MAX_OPEN_SITES;

/// The threads of a workgroup, as in `common.wgsl`.
const THREADS: usize = 256;
/// The workgroups of one dispatch.
const MAX_GROUPS: usize = 65_535;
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
pub(crate) enum Fault {
    /// The device is of no more use.
    Failed(String),
    /// This work exceeds a limit of the shaders, and other work may not.
    TooLarge,
}

impl std::fmt::Display for Fault {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(if let Self::Failed(cause) = self { cause } else { "the work is too large for its limits" })
    }
}

impl Fault {
    fn unless_complete(complete: bool) -> Result<(), Self> {
        if complete { Ok(()) } else { Err(Self::Failed("its work was cut short".into())) }
    }

    fn unless_within_limits(within: bool) -> Result<(), Self> {
        if within { Ok(()) } else { Err(Self::TooLarge) }
    }
}

#[derive(Clone, Copy)]
enum Shader {
    Assign,
    Swaps,
    Sites,
    Completions,
    Nearest,
    Sums,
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
