//! What the host and a kernel share is declared once, in Rust, and its WGSL is generated from that.

use std::marker::PhantomData;

use bytemuck::{Pod, Zeroable};

use super::Dispatch;
use super::driver::Memory;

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

/// A buffer through which the threads of a workgroup pass values, with a `storageBarrier` between writing and reading.
/// WGSL asks no more, but the Vulkan memory model that wgpu uses does unless the buffer is marked.
pub(super) struct Coherent<'a, T>(pub &'a mut Buffer<T>);

/// Consecutive rows. A kernel sees each of these fields as one of its own.
pub(super) struct Page {
    /// The number of the first among all rows.
    pub first_row: usize,
    pub length: usize,
    /// A row has `dim` coordinates in `quads`.
    pub dim: usize,
    pub quads: usize,
    pub rows: Buffer<Quad>,
}

/// A number that is compiled into a kernel, under its name in capitals.
#[derive(Clone, Copy)]
pub(super) struct Constant(pub usize);

/// The WGSL of a kernel, while its fields are declared.
pub(crate) struct Declarations<'a> {
    constants: std::slice::Iter<'a, u32>,
    is_coherent: bool,
    params: String,
    text: String,
    bindings: usize,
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

impl Field for Constant {
    fn declare(name: &str, to: &mut Declarations) {
        to.text += &format!("const {} = {}u;\n", name.to_uppercase(), to.constants.next().unwrap_or(&0));
    }

    fn pass(&self, to: &mut Dispatch<Memory>) {
        to.constants.push(self.0 as u32);
    }
}

impl<T: Shared> Field for &Buffer<T> {
    fn declare(name: &str, to: &mut Declarations) {
        to.bind::<T>(name, "var<storage, read>");
    }

    fn pass(&self, to: &mut Dispatch<Memory>) {
        to.buffers.push((self.memory.clone(), false));
    }
}

impl<T: Shared> Field for &mut Buffer<T> {
    fn declare(name: &str, to: &mut Declarations) {
        to.bind::<T>(name, "var<storage, read_write>");
    }

    fn pass(&self, to: &mut Dispatch<Memory>) {
        to.buffers.push((self.memory.clone(), true));
    }
}

impl<T: Shared> Field for Coherent<'_, T> {
    fn declare(name: &str, to: &mut Declarations) {
        let decoration = if to.is_coherent { "@coherent " } else { "" };
        to.bind::<T>(name, &format!("{decoration}var<storage, read_write>"));
    }

    fn pass(&self, to: &mut Dispatch<Memory>) {
        self.0.pass(to);
    }
}

impl Field for &Page {
    fn declare(_: &str, to: &mut Declarations) {
        ["first_row", "length", "dim", "quads"].iter().for_each(|name| usize::declare(name, to));
        <&Buffer<Quad>>::declare("rows", to);
    }

    fn pass(&self, to: &mut Dispatch<Memory>) {
        [self.first_row, self.length, self.dim, self.quads].iter().for_each(|value| value.pass(to));
        (&self.rows).pass(to);
    }
}

impl Declarations<'_> {
    fn bind<T: Shared>(&mut self, name: &str, variable: &str) {
        if !self.text.contains(&T::declaration()) {
            self.text += &T::declaration();
        }
        self.text += &format!("@group(0) @binding({}) {variable} {name}: array<{}>;\n", self.bindings, T::NAME);
        self.bindings += 1;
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
    fn source(constants: &[u32], is_coherent: bool) -> String {
        let text = format!(
            "const THREADS = {}u;\n\
             @group(0) @binding(0) var<uniform> params: Params;\n\
             @group(0) @binding(1) var<uniform> halted: u32;\n",
            Self::THREADS
        );
        let params = "groups: u32, increment: u32".into();
        let mut all = Declarations { constants: constants.iter(), is_coherent, params, text, bindings: 2 };
        <&mut Buffer<Atomic>>::declare("counters", &mut all);
        Self::declare(&mut all);
        format!("struct Params {{ {} }}\n{}{}", all.params, all.text, Self::CODE)
    }
}

/// Declares kernels, each with its files, the threads of a workgroup, and its [`Field`]s.
macro_rules! kernels {
    ($($name:ident<$life:lifetime> in $($file:literal)+ by $threads:tt {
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

        /// The name and the source of each kernel, with the constants that `constants` gives for that name.
        #[cfg(all(test, feature = "gpu"))]
        pub(super) fn sources(constants: impl Fn(&str) -> [u32; 3]) -> Vec<(&'static str, String)> {
            vec![$(($name::NAME, $name::source(&constants($name::NAME), true))),*]
        }
    };
}
pub(super) use kernels;
