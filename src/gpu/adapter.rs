//! Finding GPUs.

use serde::Serialize;

/// A GPU, or a software imitation of one.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Adapter {
    /// The name that its driver gives.
    pub name: String,
    /// The graphics interface: `vulkan`, `metal` or `dx12`.
    pub backend: String,
    /// `discrete`, `integrated`, `virtual`, `other` or `software`.
    pub kind: String,
    /// The driver and its version.
    pub driver: String,
    /// Whether it runs on the CPU. Such an adapter checks shaders, and says nothing about GPU speed.
    pub software: bool,
}

impl std::fmt::Display for Adapter {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} ({}, {})", self.name, self.backend, self.kind)
    }
}

/// What to do on a machine with no adapter.
pub(crate) const HOW_TO_INSTALL: &str = "install your GPU's Vulkan driver (on Debian or Ubuntu: apt install \
     mesa-vulkan-drivers libvulkan1, which also brings a software adapter), or use --device cpu";

/// The adapters on this machine, the preferred one first.
pub fn devices() -> Vec<Adapter> {
    ranked()
        .into_iter()
        .map(|(description, _)| description)
        .collect()
}

pub(super) fn ranked() -> Vec<(Adapter, wgpu::Adapter)> {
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
    let instance = wgpu::Instance::new(settings.with_env());
    let adapters = pollster::block_on(instance.enumerate_adapters(wgpu::Backends::all()));
    let mut ranked = Vec::new();
    for (device_type, kind) in KINDS {
        for adapter in &adapters {
            let info = adapter.get_info();
            let computes = adapter
                .get_downlevel_capabilities()
                .flags
                .contains(wgpu::DownlevelFlags::COMPUTE_SHADERS);
            if info.device_type == device_type && computes {
                let description = Adapter {
                    name: info.name,
                    backend: info.backend.to_string(),
                    kind: kind.to_owned(),
                    driver: format!("{} {}", info.driver, info.driver_info)
                        .trim()
                        .to_owned(),
                    software: device_type == Cpu,
                };
                ranked.push((description, adapter.clone()));
            }
        }
    }
    ranked
}
