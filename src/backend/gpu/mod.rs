//! The backend that runs WGSL shaders.
//!
//! From the bottom up: `driver` is wgpu; `interface` and `kernels` say what each shader takes; a `batch` is a list of
//! kernels to run; `pages` hold the rows; and the other files are the operations.

mod axes;
mod backend;
mod batch;
mod completions;
#[cfg_attr(not(feature = "gpu"), path = "driver/absent.rs")]
mod driver;
mod interface;
mod kernels;
#[cfg(all(test, feature = "gpu"))]
mod label_tests;
mod labels;
mod matrices;
mod pages;
mod partition;
mod project;
mod rank;
mod reach;
mod screen;
mod segments;
mod session;
mod sites;
mod swaps;
#[cfg(all(test, feature = "gpu"))]
mod tests;

#[cfg(all(test, feature = "gpu"))]
pub(crate) use driver::Sabotage;
pub(crate) use driver::{NO_ADAPTER, adapters};
pub(crate) use pages::Pages;
pub(super) use partition::{GpuLabels, GpuPartition};
pub(crate) use reach::ReachOnGpu;
#[cfg(all(test, feature = "gpu"))]
pub(crate) use session::for_test;
pub(crate) use session::{Gpu, GpuBackend};
#[cfg(feature = "bench")]
pub(crate) use {interface::Kernel, kernels::Rank};

/// The loop turns after which long work goes on in another dispatch. Mesa's software drivers end loops silently at
/// 65,535.
const MAX_TURNS: usize = 48_000;
/// The most storage buffers of a kernel, beside the banks of its rows.
#[cfg_attr(not(feature = "gpu"), allow(dead_code))]
const KERNEL_BUFFERS: usize = 9;
/// The workgroup memory of the matrix tile. Every other kernel keeps to the 16 KiB that all devices have.
#[cfg_attr(not(feature = "gpu"), allow(dead_code))]
const MATRIX_BYTES: u32 = 28 << 10;

/// What an adapter is, from the quickest down.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(not(feature = "gpu"), allow(dead_code))]
pub(crate) enum AdapterKind {
    Discrete,
    Integrated,
    Unknown,
    Software,
}

/// A GPU, or a program that stands in for one.
#[derive(Debug, Clone)]
pub struct Adapter {
    name: String,
    backend: String,
    kind: AdapterKind,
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
        self.kind == AdapterKind::Software
    }

    /// Whether it is the one that [`Device::Auto`](crate::Device::Auto) takes for a large job.
    pub fn is_auto_choice(&self) -> bool {
        self.auto_choice
    }
}

/// Why a GPU's work cannot be used.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Fault {
    /// The device is of no more use.
    #[error("{0}")]
    Failed(String),
    /// This work exceeds a limit of the shaders, and other work may not.
    #[error("it exceeds the GPU's limits")]
    TooLarge,
    /// The gaps that matter are too small beside the extent of the rows.
    #[error("the GPU's 32-bit numbers cannot tell near rows apart")]
    Blurred,
    /// Some weights are too small beside others.
    #[error("the weights differ more than the GPU's 32-bit numbers can hold")]
    Uneven,
}

impl Fault {
    /// The note for work that the GPU could not do.
    pub fn note(&self, work: &str) -> String {
        match self {
            Self::Failed(cause) => format!("the GPU failed, so the work goes on on the CPU: {cause}"),
            _ => format!("{work} is left to the CPU, as {self}"),
        }
    }

    fn unless_complete(complete: bool) -> Result<(), Self> {
        if complete { Ok(()) } else { Err(Self::Failed("its work was cut short".into())) }
    }

    fn unless_within_limits(within: bool) -> Result<(), Self> {
        if within { Ok(()) } else { Err(Self::TooLarge) }
    }
}

/// The sizes that a device allows. Tests lower those of rows.
#[derive(Clone, Copy)]
struct Limits {
    /// In bytes.
    binding: usize,
    /// Multiply-adds in one submission: some tens of milliseconds, far from any watchdog's limit.
    work: usize,
    /// The loop turns of one invocation, for work that cannot go on in another dispatch.
    turns: usize,
    /// The bindings of rows that one kernel can read, and the most rows in each.
    banks: usize,
    bank_rows: usize,
    /// The bytes that a set of rows may keep there, unless an allocation fails sooner.
    resident: usize,
}

/// The cooperative matrices of a device: their side, and the subgroups that a tile's threads make at the least.
#[derive(Clone, Copy)]
struct Matrices {
    side: usize,
    subgroups: usize,
}

/// How the host uses a buffer.
#[derive(Clone, Copy)]
enum Usage {
    Storage,
    Uniform,
    Readback,
}

/// Given the number of a part of some memory, it hands that part's bytes to a sink.
type Fill<'a> = &'a (dyn Fn(usize, &mut dyn FnMut(&[u8])) + Sync);

/// A kernel's whole module, and whether it writes each of its storage buffers.
#[cfg_attr(not(feature = "gpu"), allow(dead_code))]
pub(crate) struct Source {
    pub wgsl: String,
    writes: Vec<bool>,
}

/// A kernel with the values of its constants.
#[derive(Clone)]
#[cfg_attr(not(feature = "gpu"), allow(dead_code))]
struct Variant {
    name: &'static str,
    /// From the constants, and from whether buffers can be marked coherent.
    source: fn(&[u32], bool) -> Source,
    constants: Vec<u32>,
}

/// One run of a kernel, on memory of type `M`. The values of its fields are in their order, each kind apart.
#[derive(Clone)]
#[cfg_attr(not(feature = "gpu"), allow(dead_code))]
pub(crate) struct Dispatch<M> {
    variant: Variant,
    /// The first binding. The second, which is the first of `buffers`, is uniform too.
    params: Vec<u32>,
    buffers: Vec<M>,
    groups: u32,
}

/// A step of a submission.
#[cfg_attr(not(feature = "gpu"), allow(dead_code))]
enum Command<M> {
    Run(Dispatch<M>),
    /// Each memory comes with an offset in bytes.
    Copy {
        from: (M, usize),
        to: (M, usize),
        bytes: usize,
    },
    Clear(M),
}
