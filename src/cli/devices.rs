//! `devices`.

use serde::Serialize;

use super::terminal;
use crate::gpu::HOW_TO_INSTALL;
use crate::{Adapter, Result};

#[derive(clap::Args)]
pub(super) struct DevicesArgs {
    /// Print JSON instead of text
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Devices {
    threads: usize,
    simd: &'static str,
    adapters: Vec<Adapter>,
}

pub(super) fn run(arguments: &DevicesArgs) -> Result<()> {
    let devices = Devices {
        threads: rayon::current_num_threads(),
        simd: crate::simd::name(),
        adapters: crate::devices(),
    };
    terminal::show(arguments.json, &devices, text)
}

fn text(devices: &Devices) -> String {
    let mut text = format!("cpu   {} threads, {}\n", devices.threads, devices.simd);
    for adapter in &devices.adapters {
        text += &format!("gpu   {adapter}, {}\n", adapter.driver);
    }
    match devices.adapters.first() {
        None => text + &format!("\nNo GPU was found. For --device gpu, {HOW_TO_INSTALL}.\n"),
        Some(adapter) if adapter.software => {
            text + "\nA software adapter runs shaders slowly on the CPU. --device gpu uses it; --device auto never does.\n"
        }
        Some(_) => text,
    }
}
