//! What the host and a kernel share is declared once, in Rust, and its WGSL is generated from that.

use std::marker::PhantomData;

use bytemuck::{Pod, Zeroable};

use super::driver::Memory;
use super::{Dispatch, Matrices, Source};

/// A type that has the same layout in WGSL.
pub(super) trait Shared: Pod {
    const NAME: &str;

    /// The WGSL that declares it, if it is a struct.
    fn declaration() -> String {
        String::new()
    }
}

/// Four coordinates. Rows and centers are padded with zeros to whole quads.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(16))]
pub(super) struct Quad(pub [f32; 4]);

/// A word that invocations share. Only integers are, as their sums do not depend on the order.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Atomic(pub u32);

macro_rules! built_in {
    ($($rust:ty = $wgsl:literal),*) => {$(impl Shared for $rust { const NAME: &str = $wgsl; })*};
}
built_in!(u32 = "u32", f32 = "f32", [u32; 2] = "array<u32, 2>", Quad = "vec4f", Atomic = "atomic<u32>");

/// Declares structs of [`Shared`] fields. Each field has the alignment that WGSL gives it, so the layouts agree.
macro_rules! shared {
    ($($(#[$doc:meta])* struct $name:ident { $($(#[$about:meta])* $field:ident: $type:ty),* $(,)? })*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
        #[repr(C)]
        pub(super) struct $name { $($(#[$about])* pub $field: $type),* }

        impl Shared for $name {
            const NAME: &str = stringify!($name);

            fn declaration() -> String {
                let fields = [$(format!("{}: {}", stringify!($field), <$type>::NAME)),*];
                format!("struct {} {{ {} }}\n", Self::NAME, fields.join(", "))
            }
        })*

        /// The name of each struct, with the offsets of its fields and then its size.
        #[cfg(all(test, feature = "gpu"))]
        pub(super) fn layouts() -> Vec<(&'static str, Vec<usize>)> {
            vec![$(($name::NAME, vec![$(std::mem::offset_of!($name, $field),)* size_of::<$name>()])),*]
        }
    };
}
pub(super) use shared;

/// An array on the device. A kernel reads it through `&`, and writes it through `&mut`.
#[derive(Clone)]
pub(super) struct Buffer<T> {
    pub memory: Memory,
    pub len: usize,
    pub element: PhantomData<T>,
}

impl<T> Buffer<T> {
    /// The same memory, as values of another type.
    pub fn cast<U>(&self) -> Buffer<U> {
        Buffer { memory: self.memory.clone(), len: self.len * size_of::<T>() / size_of::<U>(), element: PhantomData }
    }
}

/// A buffer through which the threads of a workgroup pass values, with a `storageBarrier` between writing and reading.
/// WGSL asks no more, but the Vulkan memory model that wgpu uses does unless the buffer is marked.
pub(super) struct Coherent<'a, T>(pub &'a mut Buffer<T>);

/// How the coordinates of rows are stored. Kernels widen them as they read them.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Format {
    F32,
    F16,
    BF16,
    U8,
    I8,
}

/// The shader of each [`Format`], in the same order.
const FORMATS: [&str; 5] = [
    include_str!("../../../shaders/rows/f32.wgsl"),
    include_str!("../../../shaders/rows/f16.wgsl"),
    include_str!("../../../shaders/rows/bf16.wgsl"),
    include_str!("../../../shaders/rows/u8.wgsl"),
    include_str!("../../../shaders/rows/i8.wgsl"),
];

/// Consecutive rows, which a kernel reads through `rows/page.wgsl`.
#[derive(Clone)]
pub(super) struct Page {
    /// The number of the first, which wraps where rows are numbered from a later one.
    pub first_row: usize,
    pub length: usize,
    /// A row has `dim` coordinates in `quads`.
    pub dim: usize,
    pub quads: usize,
    pub format: Format,
    /// A stored value is clamped to `bound`, and then multiplied by `zoom`.
    pub bound: f32,
    pub zoom: f32,
    /// One binding each, with `bank_rows` rows in all but the last.
    pub banks: Vec<Memory>,
    pub bank_rows: usize,
}

/// How a kernel multiplies rows and centers, in the sense of `products/operands.wgsl`.
#[derive(Clone, Copy)]
pub(super) enum Tile {
    /// In `f32`, this many quads at a time.
    Portable { strip: usize },
    /// In `f16`, on cooperative matrices.
    Matrices(Matrices),
}

/// The factor on offsets in `f16`. Those within 250 spreads of the rows then fit, and those above a millionth keep
/// their digits.
pub(super) const HALF_ZOOM: usize = 256;

/// A number that is compiled into a kernel, under its name in capitals.
#[derive(Clone, Copy)]
pub(super) struct Constant(pub usize);

/// The WGSL of a kernel, while its fields are declared.
pub(crate) struct Declarations<'a> {
    constants: std::slice::Iter<'a, u32>,
    is_coherent: bool,
    head: &'static str,
    params: String,
    text: String,
    writes: Vec<bool>,
}

/// A field of a kernel.
pub(super) trait Field {
    fn declare(name: &str, to: &mut Declarations);
    fn pass(&self, to: &mut Dispatch<Memory>);
}

macro_rules! parameter {
    ($($rust:ty as $wgsl:literal: $word:expr),*) => {$(
        impl Field for $rust {
            fn declare(name: &str, to: &mut Declarations) {
                to.params += &format!(", {name}: {}", $wgsl);
            }

            fn pass(&self, to: &mut Dispatch<Memory>) {
                to.params.push($word(*self));
            }
        }
    )*};
}
parameter!(usize as "u32": |value| value as u32, bool as "u32": u32::from, f32 as "f32": f32::to_bits);

impl<T> Field for PhantomData<T> {
    fn declare(_: &str, _: &mut Declarations) {}

    fn pass(&self, _: &mut Dispatch<Memory>) {}
}

impl Field for Constant {
    fn declare(name: &str, to: &mut Declarations) {
        to.text += &format!("const {} = {}u;\n", name.to_uppercase(), to.constants.next().unwrap_or(&0));
    }

    fn pass(&self, to: &mut Dispatch<Memory>) {
        to.variant.constants.push(self.0 as u32);
    }
}

impl<T: Shared> Field for &Buffer<T> {
    fn declare(name: &str, to: &mut Declarations) {
        to.bind::<T>(name, "", false);
    }

    fn pass(&self, to: &mut Dispatch<Memory>) {
        to.buffers.push(self.memory.clone());
    }
}

impl<T: Shared> Field for &mut Buffer<T> {
    fn declare(name: &str, to: &mut Declarations) {
        to.bind::<T>(name, "", true);
    }

    fn pass(&self, to: &mut Dispatch<Memory>) {
        to.buffers.push(self.memory.clone());
    }
}

impl<T: Shared> Field for Coherent<'_, T> {
    fn declare(name: &str, to: &mut Declarations) {
        to.bind::<T>(name, if to.is_coherent { "@coherent" } else { "" }, true);
    }

    fn pass(&self, to: &mut Dispatch<Memory>) {
        self.0.pass(to);
    }
}

impl Field for Tile {
    fn declare(_: &str, to: &mut Declarations) {
        let [strip, side, subgroups] = [(); 3].map(|()| *to.constants.next().unwrap_or(&0));
        to.text += include_str!("../../../shaders/products/operands.wgsl");
        if side == 0 {
            to.text += &format!("const STRIP = {strip}u;\n{}", include_str!("../../../shaders/products/tile.wgsl"));
            return;
        }
        to.text +=
            &format!("const SIDE = {side}u;\nconst SUBGROUPS = {subgroups}u;\nconst HALF_ZOOM = {HALF_ZOOM}u;\n");
        for (name, role) in [("Rows", "f16, A"), ("Columns", "f16, B"), ("Sums", "f32, C")] {
            to.text += &format!("alias {name} = coop_mat{side}x{side}<{role}>;\n");
        }
        // The file enables extensions, which must come first.
        to.head = include_str!("../../../shaders/products/matrix_tile.wgsl");
    }

    fn pass(&self, to: &mut Dispatch<Memory>) {
        let constants = match *self {
            Self::Portable { strip } => [strip, 0, 0],
            Self::Matrices(Matrices { side, subgroups }) => [0, side, subgroups],
        };
        constants.into_iter().for_each(|value| Constant(value).pass(to));
    }
}

impl Field for &Page {
    fn declare(_: &str, to: &mut Declarations) {
        ["first_row", "length", "dim", "quads", "bank_rows"].iter().for_each(|name| usize::declare(name, to));
        ["bound", "zoom"].iter().for_each(|name| f32::declare(name, to));
        let [format, banks] = [0, 1].map(|usual| *to.constants.next().unwrap_or(&usual));
        (0..banks).for_each(|bank| to.bind_array(&format!("bank_{bank}"), "Stored", "", false));
        let later = String::from_iter((1..banks).map(|at| format!("if at.x == {at}u {{ return bank_{at}[at.y]; }} ")));
        to.text +=
            &format!("const BANKS = {banks}u;\nfn stored(at: vec2u) -> Stored {{ {later}return bank_0[at.y]; }}\n");
        to.text.extend([FORMATS[format as usize], include_str!("../../../shaders/rows/page.wgsl")]);
    }

    fn pass(&self, to: &mut Dispatch<Memory>) {
        [self.first_row, self.length, self.dim, self.quads, self.bank_rows].iter().for_each(|value| value.pass(to));
        [self.bound, self.zoom].iter().for_each(|value| value.pass(to));
        [self.format as usize, self.banks.len()].into_iter().for_each(|value| Constant(value).pass(to));
        to.buffers.extend(self.banks.iter().cloned());
    }
}

impl Declarations<'_> {
    fn bind<T: Shared>(&mut self, name: &str, decoration: &str, writes: bool) {
        if !self.text.contains(&T::declaration()) {
            self.text += &T::declaration();
        }
        self.bind_array(name, T::NAME, decoration, writes);
    }

    fn bind_array(&mut self, name: &str, element: &str, decoration: &str, writes: bool) {
        let (binding, access) = (2 + self.writes.len(), if writes { "read_write" } else { "read" });
        self.text +=
            &format!("@group(0) @binding({binding}) {decoration} var<storage, {access}> {name}: array<{element}>;\n");
        self.writes.push(writes);
    }
}

pub(crate) trait Kernel {
    const NAME: &str;
    const THREADS: usize;
    /// Its files.
    const CODE: &str;

    fn declare(to: &mut Declarations);
    fn pass(&self, to: &mut Dispatch<Memory>);

    /// The whole WGSL module. The parameters and bindings that `common.wgsl` uses come before the kernel's own.
    fn source(constants: &[u32], is_coherent: bool) -> Source {
        let text = format!(
            "const THREADS = {}u;\n\
             @group(0) @binding(0) var<uniform> params: Params;\n\
             @group(0) @binding(1) var<uniform> halted: u32;\n",
            Self::THREADS
        );
        let params = "first_group: u32, end_group: u32, groups: u32, increment: u32".into();
        let mut all =
            Declarations { constants: constants.iter(), is_coherent, head: "", params, text, writes: Vec::new() };
        <&mut Buffer<Atomic>>::declare("counters", &mut all);
        Self::declare(&mut all);
        Source {
            wgsl: format!("{}struct Params {{ {} }}\n{}{}", all.head, all.params, all.text, Self::CODE),
            writes: all.writes,
        }
    }
}

/// Declares kernels, each with its files, the threads of a workgroup, the usual values of its first constants, and its
/// [`Field`]s.
macro_rules! kernels {
    ($($name:ident<$life:lifetime> in $($file:literal)+ by $threads:tt $(with [$($usual:expr),*])? {
        $($(#[$about:meta])* $field:ident: $type:ty),* $(,)?
    })*) => {
        $(
            pub(crate) struct $name<$life> { $($(#[$about])* pub(super) $field: $type),* }

            impl<$life> Kernel for $name<$life> {
                const NAME: &'static str = stringify!($name);
                const THREADS: usize = $threads;
                const CODE: &'static str = concat!(
                    include_str!("../../../shaders/common.wgsl"),
                    $(include_str!(concat!("../../../shaders/", $file, ".wgsl"))),+
                );

                fn declare(to: &mut Declarations) {
                    $(<$type as Field>::declare(stringify!($field), to);)*
                }

                fn pass(&self, to: &mut Dispatch<Memory>) {
                    $(Field::pass(&self.$field, to);)*
                }
            }
        )*

        /// Each kernel with its usual constants, and whether it reads rows: those are `f32`, in one bank.
        pub(super) fn usual_variants() -> Vec<(Variant, bool)> {
            vec![$({
                let mut constants = vec![$($($usual as u32),*)?];
                let reads_rows = [$(stringify!($field)),*].contains(&"page");
                constants.extend([0, 1].into_iter().filter(|_| reads_rows));
                (Variant { name: $name::NAME, source: $name::source, constants }, reads_rows)
            }),*]
        }
    };
}
pub(super) use kernels;
