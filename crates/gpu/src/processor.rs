//! Choosing between the CPU and the GPU.

use std::sync::OnceLock;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use driftband_base::options::names::{ADAPTER, DEVICE};
use driftband_base::{Device, Error, Result};

use super::adapter::Adapter;
use super::handle::Gpu;
use super::open::{AdapterRequest, how_to_install};
use super::traffic::Traffic;

/// Opening a GPU, compiling and a trial take about a second, so `auto` looks for one only when the
/// CPU would need longer than this.
const WORTH_A_TRIAL_SECONDS: f64 = 3.0;
/// About what the CPU spends on a trial.
const TRIAL_SECONDS: f64 = 0.2;
/// When set, `auto` takes any adapter for any job, or with the value `trial` times it first. This
/// tests the choice of device on a machine with only a software adapter.
const ANY_GPU: &str = "DRIFTBAND_AUTO_GPU";

/// One command's choice of device, and what became of it.
pub struct Processor {
    choice: Device,
    request: AdapterRequest,
    /// Empty until `auto` has chosen.
    gpu: OnceLock<Option<Gpu>>,
    used_gpu: AtomicBool,
    /// Why the preferred adapter was passed over.
    note: OnceLock<String>,
    /// Why `auto` fell back to the CPU.
    fallback: OnceLock<String>,
}

impl Processor {
    /// Fails at once if a GPU is demanded or named, and there is none such.
    pub fn new(choice: Device, adapter: Option<&str>) -> Result<Self> {
        let any_gpu = std::env::var_os(ANY_GPU);
        let processor = Self {
            choice,
            request: AdapterRequest {
                name: adapter.map(str::to_owned),
                allows_software: choice == Device::Gpu || any_gpu.is_some(),
            },
            gpu: OnceLock::new(),
            used_gpu: AtomicBool::new(false),
            note: OnceLock::new(),
            fallback: OnceLock::new(),
        };
        let missing = || Error::Device(format!("{DEVICE} gpu found no GPU: {}", how_to_install()));
        let gpu = match choice {
            Device::Cpu if adapter.is_some() => {
                return Err(Error::Usage(format!(
                    "{ADAPTER} chooses a GPU: leave out either it or {DEVICE} cpu"
                )));
            }
            Device::Cpu => None,
            Device::Gpu => Some(processor.open()?.ok_or_else(missing)?),
            _ if any_gpu.is_some_and(|value| value != "trial") => processor.open()?,
            _ if adapter.is_some() => return processor.open().map(|_| processor),
            _ => return Ok(processor),
        };
        processor.gpu.get_or_init(|| gpu);
        Ok(processor)
    }

    /// Lets `auto` choose for a job that would keep one core busy for `cpu_seconds`. `sample` does
    /// the given share of the job, or its least part, on the GPU or else the CPU. The first trial
    /// settles the matter for the whole command, and without one `auto` stays on the CPU.
    pub fn trial(
        &self,
        cpu_seconds: f64,
        mut sample: impl FnMut(Option<&Gpu>, f64) -> Result<()>,
    ) -> Result<()> {
        let seconds = cpu_seconds / rayon::current_num_threads() as f64;
        if self.gpu.get().is_some()
            || (seconds < WORTH_A_TRIAL_SECONDS && !self.request.allows_software)
        {
            return Ok(());
        }
        let share = (TRIAL_SECONDS / seconds).min(1.0);
        let mut time = |gpu: Option<&Gpu>, share: f64| {
            let started = Instant::now();
            sample(gpu, share).map(|()| started.elapsed())
        };
        let mut if_faster = |gpu: Gpu| {
            let on_cpu = time(None, share)?;
            // The first run compiles. The second is small, so that a very slow GPU is ruled out early.
            time(Some(&gpu), share / 16.0)?;
            let wins =
                time(Some(&gpu), share / 16.0)? < on_cpu && time(Some(&gpu), share)? < on_cpu;
            Ok(wins.then_some(gpu))
        };
        let opened = self.open();
        let winner = match opened.and_then(|gpu| gpu.map_or(Ok(None), &mut if_faster)) {
            Err(cause @ (Error::Device(_) | Error::Check(_))) => {
                self.fall_back(&cause);
                None
            }
            // The job itself will meet this fault, and say more about it.
            Err(Error::Data(_)) => None,
            winner => winner?,
        };
        self.gpu.get_or_init(|| winner);
        Ok(())
    }

    /// The GPU, if work goes to it.
    pub fn gpu(&self) -> Option<&Gpu> {
        let gpu = self.gpu.get()?.as_ref();
        gpu.filter(|_| self.fallback.get().is_none())
    }

    /// Runs a job on the chosen device: `job` gets the GPU, or `None` for the CPU. Under `auto`, a
    /// job whose device fails, or whose result fails its check, runs again on the CPU, as do all later ones.
    pub fn work<T>(&self, mut job: impl FnMut(Option<&Gpu>) -> Result<T>) -> Result<T> {
        let Some(gpu) = self.gpu() else {
            return job(None);
        };
        match job(Some(gpu)) {
            Err(cause) if self.falls_back(&cause) => job(None),
            Err(Error::Device(cause)) if !gpu.opened.driver.is_healthy() => Err(Error::Device(
                format!("{cause}; try again, on this device or with {DEVICE} cpu"),
            )),
            result => {
                self.used_gpu.store(true, Relaxed);
                result
            }
        }
    }

    /// Whether a job that the GPU has failed for this reason is to be done again on the CPU, as all
    /// later ones then are.
    pub fn falls_back(&self, cause: &Error) -> bool {
        let retreats =
            self.choice == Device::Auto && matches!(cause, Error::Device(_) | Error::Check(_));
        if retreats {
            self.fall_back(cause);
        }
        retreats
    }

    /// Where the work was finished.
    pub fn device(&self) -> Device {
        if self.used().is_some() && self.fallback.get().is_none() {
            Device::Gpu
        } else {
            Device::Cpu
        }
    }

    /// The adapter that did any of the work.
    pub fn adapter(&self) -> Option<Adapter> {
        self.used().map(|gpu| gpu.adapter.clone())
    }

    /// What was asked of that adapter.
    pub fn traffic(&self) -> Option<Traffic> {
        self.used().map(Gpu::traffic)
    }

    /// What the user should be told, if a GPU failed.
    pub fn warning(&self) -> Option<String> {
        let note = self.note.get().filter(|_| self.used().is_some());
        self.fallback.get().or(note).cloned()
    }

    fn used(&self) -> Option<&Gpu> {
        let gpu = self.gpu.get()?.as_ref();
        gpu.filter(|_| self.used_gpu.load(Relaxed))
    }

    fn open(&self) -> Result<Option<Gpu>> {
        Ok(self.request.open()?.map(|(gpu, note)| {
            note.map(|note| self.note.set(note));
            gpu
        }))
    }

    fn fall_back(&self, cause: &Error) {
        // What follows the first semicolon is advice, which has now been taken.
        let cause = cause.to_string();
        let fact = cause.split("; ").next().unwrap_or_default();
        self.fallback
            .get_or_init(|| format!("{fact}; the work was finished on the CPU"));
    }
}
