//! Finding the adapters that can run the shaders.

use std::panic::catch_unwind;

use crate::backend::gpu::kernels::TILE;
use crate::backend::gpu::{Adapter, AdapterKind, KERNEL_BUFFERS, MATRIX_BYTES, Matrices};

pub(crate) const NO_ADAPTER: &str = "no Vulkan, Metal or DirectX 12 adapter with compute shaders was found; check the \
                                     graphics driver, and WGPU_BACKEND and WGPU_ADAPTER_NAME if they are set";

pub(super) fn kind(adapter: &wgpu::Adapter) -> AdapterKind {
    match adapter.get_info().device_type {
        wgpu::DeviceType::DiscreteGpu => AdapterKind::Discrete,
        wgpu::DeviceType::IntegratedGpu | wgpu::DeviceType::VirtualGpu => AdapterKind::Integrated,
        wgpu::DeviceType::Other => AdapterKind::Unknown,
        wgpu::DeviceType::Cpu => AdapterKind::Software,
    }
}

/// What `matrix_tile.wgsl` needs.
pub(super) const MATRIX_FEATURES: wgpu::Features =
    wgpu::Features::EXPERIMENTAL_COOPERATIVE_MATRIX.union(wgpu::Features::SHADER_F16).union(wgpu::Features::SUBGROUP);

/// The largest square matrices that sum `f16` products in `f32`, if a tile's subgroups can share its lines of them.
pub(super) fn matrices(adapter: &wgpu::Adapter) -> Option<Matrices> {
    use wgpu::CooperativeScalarType::{F16, F32};
    let has_room = adapter.limits().max_compute_workgroup_storage_size >= MATRIX_BYTES;
    (adapter.features().contains(MATRIX_FEATURES) && has_room).then_some(())?;
    let offered = adapter.cooperative_matrix_properties();
    let is_offered = |side: &u32| {
        offered.iter().any(|it| (it.ab_type, it.cr_type, [it.m_size, it.n_size, it.k_size]) == (F16, F32, [*side; 3]))
    };
    let side = [16, 8].into_iter().find(is_offered)? as usize;
    let subgroups = (TILE / adapter.get_info().subgroup_max_size.max(1) as usize).min(TILE / side);
    subgroups.is_power_of_two().then_some(Matrices { side, subgroups })
}

/// The environment variables that narrow the choice.
pub(super) fn wishes() -> [String; 2] {
    ["WGPU_BACKEND", "WGPU_ADAPTER_NAME"].map(|name| std::env::var(name).unwrap_or_default().to_lowercase())
}

/// The adapters that can run the shaders, best first.
pub(super) fn usable() -> Vec<wgpu::Adapter> {
    let list = || {
        let mut descriptor = wgpu::InstanceDescriptor::new_without_display_handle_from_env();
        descriptor.flags = wgpu::InstanceFlags::empty().with_env();
        // No memory threshold is set: wgpu tests staging buffers against a heap of often 256 MB, and loses the device
        // beyond it. DirectX's older compiler may refuse the kernels' barriers, so DirectX needs the newer one.
        descriptor.backend_options.dx12.shader_compiler = wgpu::Dx12Compiler::default_dynamic_dxc().with_env();
        let backends = descriptor.backends;
        pollster::block_on(wgpu::Instance::new(descriptor).enumerate_adapters(backends))
    };
    let ([_, wanted], mut adapters) = (wishes(), catch_unwind(list).unwrap_or_default());
    adapters.retain(|adapter| {
        let computes = adapter.get_downlevel_capabilities().flags.contains(wgpu::DownlevelFlags::COMPUTE_SHADERS);
        computes
            && wgpu::Limits::default().check_limits(&adapter.limits())
            && adapter.limits().max_storage_buffers_per_shader_stage as usize > KERNEL_BUFFERS
            && adapter.get_info().name.to_lowercase().contains(&wanted)
    });
    adapters.sort_by_key(kind);
    adapters
}

pub(crate) fn adapters() -> Vec<Adapter> {
    let describe = |(rank, adapter): (usize, &wgpu::Adapter)| {
        let (info, kind) = (adapter.get_info(), kind(adapter));
        let auto_choice = rank == 0 && kind <= AdapterKind::Integrated;
        Adapter { name: info.name, backend: info.backend.to_string(), kind, auto_choice }
    };
    usable().iter().enumerate().map(describe).collect()
}
