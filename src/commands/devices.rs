//! `devices`.

use driftband_base::options::Command;
use driftband_gpu::how_to_install;
use serde::Serialize;

use super::{Call, Spec};
use crate::{Adapter, Result};

pub(super) const SPEC: Spec = Spec {
    command: Command::Devices,
    summary: "List the GPUs on this machine",
    examples: "Examples:\n  driftband devices\n  driftband devices --json",
    own: Vec::new,
    run,
};

#[derive(Serialize)]
struct Devices {
    threads: usize,
    simd: &'static str,
    adapters: Vec<Adapter>,
}

fn run(call: &mut Call) -> Result<()> {
    let devices = Devices {
        threads: rayon::current_num_threads(),
        simd: driftband_base::simd::name(),
        adapters: crate::devices(),
    };
    call.show(&devices, text)
}

fn text(devices: &Devices) -> String {
    let mut text = format!("cpu   {} threads, {}\n", devices.threads, devices.simd);
    for (number, adapter) in devices.adapters.iter().enumerate() {
        text += &format!("gpu {number} {adapter}, {}\n", adapter.driver);
    }
    let advice = how_to_install();
    match devices.adapters.first() {
        None => text + &format!("\nNo GPU was found. For --device gpu, {advice}.\n"),
        Some(adapter) if adapter.software => {
            text + "\nA software adapter runs shaders slowly on the CPU. --device gpu uses it; --device auto never does.\n"
        }
        Some(_) if devices.adapters.len() > 1 => {
            text + "\nThe first that opens is used, unless --adapter gives a number or part of a name.\n"
        }
        Some(_) => text,
    }
}
