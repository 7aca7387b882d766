//! What is known of a GPU before it is opened.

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

impl Adapter {
    /// Whether the `adapter` setting means this one, which `devices` lists as `number`.
    pub(super) fn is_named(&self, number: usize, wanted: &str) -> bool {
        match wanted.parse::<usize>() {
            // Models have numbers too, such as 4090, but no machine has that many GPUs.
            Ok(wanted) if wanted < 100 => wanted == number,
            _ => (self.to_string().to_lowercase()).contains(&wanted.to_lowercase()),
        }
    }
}
