//! Has the Vulkan driver compile the assignment kernel, and runs nothing. `scripts/radv` reads what RADV prints meanwhile.

use std::error::Error;

use ash::vk;
use naga::back::spv;
use naga::valid::{Capabilities, ValidationFlags, Validator};

/// The kernel as wgpu would translate it, and the kinds of its bindings.
fn translate() -> Result<(Vec<u32>, Vec<vk::DescriptorType>), Box<dyn Error>> {
    let module = naga::front::wgsl::parse_str(&swapmeans::bench::assignment_shader())?;
    let info = Validator::new(ValidationFlags::all(), Capabilities::default()).validate(&module)?;
    let options = spv::Options {
        force_loop_bounding: false,
        zero_initialize_workgroup_memory: spv::ZeroInitializeWorkgroupMemoryMode::None,
        ..Default::default()
    };
    let kinds = module.global_variables.iter().filter_map(|(_, variable)| match variable.space {
        naga::AddressSpace::Uniform => Some(vk::DescriptorType::UNIFORM_BUFFER),
        naga::AddressSpace::Storage { .. } => Some(vk::DescriptorType::STORAGE_BUFFER),
        _ => None,
    });
    Ok((spv::write_vec(&module, &info, &options, None)?, kinds.collect()))
}

fn main() -> Result<(), Box<dyn Error>> {
    let (words, kinds) = translate()?;
    let stage = vk::ShaderStageFlags::COMPUTE;
    let binding = |(kind, at)| {
        vk::DescriptorSetLayoutBinding::default()
            .binding(at)
            .descriptor_type(kind)
            .descriptor_count(1)
            .stage_flags(stage)
    };
    let bindings = Vec::from_iter(kinds.into_iter().zip(0..).map(binding));
    let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_1);
    let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
    // SAFETY: each handle comes from the call before its use, and all live until the process ends.
    unsafe {
        let entry = ash::Entry::load()?;
        let instance =
            entry.create_instance(&vk::InstanceCreateInfo::default().application_info(&application), None)?;
        let adapter = *instance.enumerate_physical_devices()?.first().ok_or("the driver offers no device")?;
        let device =
            instance.create_device(adapter, &vk::DeviceCreateInfo::default().queue_create_infos(&queues), None)?;
        let sets = [device
            .create_descriptor_set_layout(&vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings), None)?];
        let layout =
            device.create_pipeline_layout(&vk::PipelineLayoutCreateInfo::default().set_layouts(&sets), None)?;
        let module = device.create_shader_module(&vk::ShaderModuleCreateInfo::default().code(&words), None)?;
        let shader = vk::PipelineShaderStageCreateInfo::default().stage(stage).module(module).name(c"main");
        let pipeline = vk::ComputePipelineCreateInfo::default().stage(shader).layout(layout);
        device.create_compute_pipelines(vk::PipelineCache::null(), &[pipeline], None).map_err(|(_, error)| error)?;
    }
    Ok(())
}
