//! Choosing between the CPU and the GPU.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use serde::{Deserialize, Serialize};

use super::Gpu;
use super::adapter::{self, HOW_TO_INSTALL};
use crate::{Error, Result};

/// Opening a GPU and compiling a shader takes a few tenths of a second, so `auto` looks for one
/// only when the CPU would need longer than this.
const WORTH_A_GPU_SECONDS: f64 = 2.0;
/// When set, `auto` takes any adapter for any job: the way to rehearse its fallback without hardware.
const ALWAYS_GPU: &str = "DRIFTBAND_AUTO_GPU";

/// Where to compute.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Device {
    /// A hardware GPU for large jobs, else the CPU
    #[default]
    Auto,
    /// The CPU
    Cpu,
    /// The GPU, or an error
    Gpu,
}

/// One command's choice of device, and what became of it.
pub(crate) struct Processor {
    choice: Device,
    gpu: OnceLock<Option<Arc<Gpu>>>,
    used_gpu: AtomicBool,
    /// Why `auto` gave up on the GPU.
    retreat: OnceLock<String>,
}

impl Processor {
    /// Fails at once if a GPU is demanded and there is none.
    pub fn new(choice: Device) -> Result<Self> {
        let gpu = OnceLock::new();
        if choice == Device::Gpu {
            let missing = || Error::Device(format!("--device gpu found no GPU: {HOW_TO_INSTALL}"));
            let opened = shared(true)?.ok_or_else(missing)?;
            gpu.get_or_init(|| Some(opened));
        }
        Ok(Self {
            choice,
            gpu,
            used_gpu: AtomicBool::new(false),
            retreat: OnceLock::new(),
        })
    }

    /// The GPU, if a job that would keep one core busy for `cpu_seconds` should go to it.
    pub fn gpu_for(&self, cpu_seconds: f64) -> Option<&Gpu> {
        let always = || std::env::var_os(ALWAYS_GPU).is_some();
        let wanted = match self.choice {
            Device::Cpu => false,
            Device::Gpu => true,
            Device::Auto => {
                let is_large =
                    cpu_seconds > WORTH_A_GPU_SECONDS * rayon::current_num_threads() as f64;
                // A GPU that was opened for a whole task serves each of its parts.
                self.retreat.get().is_none() && (is_large || self.gpu.get().is_some() || always())
            }
        };
        let open = || shared(always()).unwrap_or_else(|cause| self.give_up(&cause));
        wanted
            .then(|| self.gpu.get_or_init(open).as_deref())
            .flatten()
    }

    /// Runs a job on the chosen device: `job` gets the GPU, or `None` for the CPU. Under `auto`, a
    /// job whose device fails runs again on the CPU, as do all later ones.
    pub fn run<T>(
        &self,
        cpu_seconds: f64,
        mut job: impl FnMut(Option<&Gpu>) -> Result<T>,
    ) -> Result<T> {
        let Some(gpu) = self.gpu_for(cpu_seconds) else {
            return job(None);
        };
        match job(Some(gpu)) {
            Err(cause @ Error::Device(_)) if self.choice == Device::Auto => {
                self.give_up(&cause);
                job(None)
            }
            Err(Error::Device(cause)) if !gpu.is_healthy() => Err(Error::Device(format!(
                "{cause}; try again, on this device or with --device cpu"
            ))),
            result => {
                self.used_gpu.store(true, Relaxed);
                result
            }
        }
    }

    /// Where the work was finished.
    pub fn device(&self) -> Device {
        if self.used_gpu.load(Relaxed) && self.retreat.get().is_none() {
            Device::Gpu
        } else {
            Device::Cpu
        }
    }

    /// The adapter that did any of the work.
    pub fn adapter(&self) -> Option<super::Adapter> {
        Some(self.gpu.get()?.as_ref()?.adapter.clone()).filter(|_| self.used_gpu.load(Relaxed))
    }

    /// What the user should be told, if the GPU failed.
    pub fn warning(&self) -> Option<String> {
        self.retreat.get().cloned()
    }

    fn give_up(&self, cause: &Error) -> Option<Arc<Gpu>> {
        self.retreat
            .get_or_init(|| format!("{cause}; the work was finished on the CPU"));
        None
    }
}

/// The process's one open device, opened again if it has failed.
fn shared(allow_software: bool) -> Result<Option<Arc<Gpu>>> {
    static OPEN: Mutex<Option<Arc<Gpu>>> = Mutex::new(None);
    // Looking takes a tenth of a second, so a long-lived process remembers that it found no hardware.
    static NO_HARDWARE: AtomicBool = AtomicBool::new(false);
    if !allow_software && NO_HARDWARE.load(Relaxed) {
        return Ok(None);
    }
    let mut open = OPEN.lock().unwrap_or_else(PoisonError::into_inner);
    if !open.as_ref().is_some_and(|gpu| gpu.is_healthy()) {
        let best = adapter::ranked()
            .into_iter()
            .next()
            .filter(|(found, _)| allow_software || !found.software);
        NO_HARDWARE.store(
            best.as_ref().is_none_or(|(found, _)| found.software),
            Relaxed,
        );
        *open = best
            .map(|(description, adapter)| Gpu::open(description, &adapter).map(Arc::new))
            .transpose()?;
    }
    Ok(open
        .clone()
        .filter(|gpu| allow_software || !gpu.adapter.software))
}

#[cfg(test)]
impl Gpu {
    /// For tests, which fail rather than skip where there is no adapter.
    pub fn for_tests() -> Arc<Self> {
        shared(true).unwrap().expect(HOW_TO_INSTALL)
    }
}
