//! Finding GPUs.

use crate::adapter::Adapter;

/// What to do on a machine with no adapter.
pub(crate) const HOW_TO_INSTALL: &str = "install your GPU's Vulkan driver (on Debian or Ubuntu: apt install \
     mesa-vulkan-drivers libvulkan1, which also brings a software adapter)";

/// The adapters on this machine, the preferred one first.
pub fn ranked() -> Vec<(Adapter, wgpu::Adapter)> {
    use wgpu::DeviceType::{Cpu, DiscreteGpu, IntegratedGpu, Other, VirtualGpu};
    const KINDS: [(wgpu::DeviceType, &str); 5] = [
        (DiscreteGpu, "discrete"),
        (IntegratedGpu, "integrated"),
        (VirtualGpu, "virtual"),
        (Other, "other"),
        (Cpu, "software"),
    ];

    let mut settings = wgpu::InstanceDescriptor::new_without_display_handle();
    settings.flags = wgpu::InstanceFlags::empty();
    // Left to itself DirectX 12 falls back to the FXC compiler, which is fragile with barriers after
    // uniform loads. Without DXC it then offers no adapter, and the same GPU is reached by Vulkan.
    settings.backend_options.dx12.shader_compiler = wgpu::Dx12Compiler::default_dynamic_dxc();
    let instance = wgpu::Instance::new(settings.with_env());
    let adapters = pollster::block_on(instance.enumerate_adapters(wgpu::Backends::all()));
    let mut ranked = Vec::new();
    for (device_type, kind) in KINDS {
        for adapter in &adapters {
            let info = adapter.get_info();
            let flags = adapter.get_downlevel_capabilities().flags;
            let computes = flags.contains(wgpu::DownlevelFlags::COMPUTE_SHADERS);
            if info.device_type == device_type && computes {
                let driver = format!("{} {}", info.driver, info.driver_info);
                let description = Adapter {
                    name: info.name,
                    backend: info.backend.to_string(),
                    kind: kind.to_owned(),
                    driver: driver.trim().to_owned(),
                    software: device_type == Cpu,
                };
                ranked.push((description, adapter.clone()));
            }
        }
    }
    ranked
}
