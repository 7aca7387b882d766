//! Choosing between the CPU and the GPU.

use std::sync::OnceLock;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use driftband_base::{Device, Error, Result};

use super::adapter::Adapter;
use super::driver::HOW_TO_INSTALL;
use super::handle::Gpu;
use super::open::Wish;
use super::traffic::Traffic;

/// Opening a GPU, compiling and a trial take about a second, so `auto` looks for one only when the
/// CPU would need longer than this.
const WORTH_A_TRIAL_SECONDS: f64 = 3.0;
/// About what the CPU spends on a trial.
const TRIAL_SECONDS: f64 = 0.2;
/// When set, `auto` takes any adapter for any job, or with the value `trial` tries it: the way to
/// rehearse without hardware.
const ANY_GPU: &str = "DRIFTBAND_AUTO_GPU";

/// One command's choice of device, and what became of it.
pub struct Processor {
    choice: Device,
    wish: Wish,
    /// Empty until `auto` has made up its mind.
    gpu: OnceLock<Option<Gpu>>,
    used_gpu: AtomicBool,
    /// Why the preferred adapter was passed over, and why `auto` gave up on the GPU.
    note: OnceLock<String>,
    retreat: OnceLock<String>,
}

impl Processor {
    /// Fails at once if a GPU is demanded or named, and there is none such.
    pub fn new(choice: Device, adapter: Option<&str>) -> Result<Self> {
        let rehearsal = std::env::var_os(ANY_GPU);
        let processor = Self {
            choice,
            wish: Wish {
                name: adapter.map(str::to_owned),
                allows_software: choice == Device::Gpu || rehearsal.is_some(),
            },
            gpu: OnceLock::new(),
            used_gpu: AtomicBool::new(false),
            note: OnceLock::new(),
            retreat: OnceLock::new(),
        };
        let missing = || Error::Device(format!("--device gpu found no GPU: {HOW_TO_INSTALL}"));
        let gpu = match choice {
            Device::Cpu if adapter.is_some() => {
                return Err(Error::Usage(
                    "--adapter chooses a GPU: leave out either it or --device cpu".into(),
                ));
            }
            Device::Cpu => None,
            Device::Gpu => Some(processor.open()?.ok_or_else(missing)?),
            _ if rehearsal.is_some_and(|value| value != "trial") => processor.open()?,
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
            || (seconds < WORTH_A_TRIAL_SECONDS && !self.wish.allows_software)
        {
            return Ok(());
        }
        let share = (TRIAL_SECONDS / seconds).min(1.0);
        let mut time = |gpu: Option<&Gpu>, share: f64| {
            let started = Instant::now();
            sample(gpu, share).map(|()| started.elapsed())
        };
        let mut race = |gpu: Gpu| {
            let on_cpu = time(None, share)?;
            // The first run compiles. The second spares a hopeless GPU the whole sample.
            time(Some(&gpu), share / 16.0)?;
            let wins =
                time(Some(&gpu), share / 16.0)? < on_cpu && time(Some(&gpu), share)? < on_cpu;
            Ok(wins.then_some(gpu))
        };
        let winner = match self.open().and_then(|gpu| gpu.map_or(Ok(None), &mut race)) {
            Err(cause @ (Error::Device(_) | Error::Check(_))) => {
                self.give_up(&cause);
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
        self.gpu
            .get()?
            .as_ref()
            .filter(|_| self.retreat.get().is_none())
    }

    /// Runs a job on the chosen device: `job` gets the GPU, or `None` for the CPU. Under `auto`, a
    /// job whose device fails, or whose result fails its check, runs again on the CPU, as do all later ones.
    pub fn work<T>(&self, mut job: impl FnMut(Option<&Gpu>) -> Result<T>) -> Result<T> {
        let Some(gpu) = self.gpu() else {
            return job(None);
        };
        match job(Some(gpu)) {
            Err(cause) if self.retreats(&cause) => job(None),
            Err(Error::Device(cause)) if !gpu.opened.driver.is_healthy() => Err(Error::Device(
                format!("{cause}; try again, on this device or with --device cpu"),
            )),
            result => {
                self.used_gpu.store(true, Relaxed);
                result
            }
        }
    }

    /// Whether a job that the GPU has failed for this reason is to be done again on the CPU, as all
    /// later ones then are.
    pub fn retreats(&self, cause: &Error) -> bool {
        let retreats =
            self.choice == Device::Auto && matches!(cause, Error::Device(_) | Error::Check(_));
        if retreats {
            self.give_up(cause);
        }
        retreats
    }

    /// Where the work was finished.
    pub fn device(&self) -> Device {
        if self.used().is_some() && self.retreat.get().is_none() {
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
        self.retreat
            .get()
            .or(self.note.get().filter(|_| self.used().is_some()))
            .cloned()
    }

    fn used(&self) -> Option<&Gpu> {
        self.gpu
            .get()?
            .as_ref()
            .filter(|_| self.used_gpu.load(Relaxed))
    }

    fn open(&self) -> Result<Option<Gpu>> {
        Ok(self.wish.open()?.map(|(gpu, note)| {
            note.map(|note| self.note.set(note));
            gpu
        }))
    }

    fn give_up(&self, cause: &Error) {
        // What follows the first semicolon is advice, which has now been taken.
        let cause = cause.to_string();
        let fact = cause.split("; ").next().unwrap_or_default();
        self.retreat
            .get_or_init(|| format!("{fact}; the work was finished on the CPU"));
    }
}
