//! Work for a GPU, recorded as passes over named buffers and submitted in as few pieces as time allows.

use std::marker::PhantomData;
use std::sync::{Arc, mpsc};
use std::time::Duration;

use bytemuck::Pod;
use driftband_base::options::names::DEVICE;
use driftband_base::{Error, Progress, Result};

use super::driver::BufferPool;
use super::handle::Gpu;
use super::kernel::{Command, Launch, MOST_BYTES, MOST_WORKGROUPS, SLICE};
use super::locked;
use super::work_limit::WorkLimit;

/// How often a waiting host checks whether the work was cancelled.
const CANCEL_POLL: Duration = Duration::from_millis(250);

/// Everything takes effect in the order of the calls, and only [`wait`](Self::wait) is sure to
/// wait. A buffer keeps its contents until its name is given others.
pub struct Recorder {
    gpu: Gpu,
    progress: Progress,
    pool: BufferPool,
    commands: Vec<Command>,
    loads: Vec<KernelLoad>,
    /// The first workgroup of the current slice, as last uploaded.
    first: Option<usize>,
}

/// A kernel's part in the next submission.
struct KernelLoad {
    kernel: &'static str,
    limit: WorkLimit,
    /// The share of the kernel's limit that is recorded.
    filled: f64,
    /// The same without repeat runs, which may find nothing left to do and so say nothing about speed.
    surely_filled: f64,
}

/// Values on their way from the device.
#[must_use]
pub struct Download<T> {
    bytes: mpsc::Receiver<Vec<u8>>,
    values: PhantomData<T>,
}

impl Gpu {
    pub fn record(&self, progress: &Progress) -> Recorder {
        Recorder {
            gpu: self.clone(),
            progress: progress.nested(),
            pool: locked(&self.idle).pop().unwrap_or_default(),
            commands: Vec::new(),
            loads: Vec::new(),
            first: None,
        }
    }
}

impl Drop for Recorder {
    fn drop(&mut self) {
        locked(&self.gpu.idle).push(std::mem::take(&mut self.pool));
    }
}

impl Recorder {
    /// Makes `name` a buffer of these values, usable as storage or as a uniform.
    pub fn upload<T: Pod>(&mut self, name: &'static str, values: &[T]) -> Result<()> {
        self.reserve::<T>(name, values.len())?;
        self.gpu
            .count(|traffic| traffic.bytes_up += size_of_val(values) as u64);
        (self.gpu.opened.driver).write(&self.pool, name, bytemuck::cast_slice(values))
    }

    /// Makes `name` a buffer of `count` values with arbitrary contents.
    pub fn reserve<T: Pod>(&mut self, name: &'static str, count: usize) -> Result<()> {
        let bytes = count.max(1).saturating_mul(size_of::<T>());
        if bytes > MOST_BYTES {
            return Err(Error::Device(format!(
                "the job needs a buffer of {} MiB, and a GPU's limit is {}; make it smaller or use {DEVICE} cpu",
                bytes >> 20,
                MOST_BYTES >> 20
            )));
        }
        if self.commands.iter().any(|command| command.uses(name)) {
            self.submit()?;
        }
        self.gpu.opened.driver.reserve(&mut self.pool, name, bytes)
    }

    /// Makes `name` a buffer of `count` zeros, which cost no upload.
    pub fn zeroed<T: Pod>(&mut self, name: &'static str, count: usize) -> Result<()> {
        self.reserve::<T>(name, count)?;
        self.commands.push(Command::Clear(name));
        Ok(())
    }

    /// Runs a kernel on these buffers, in slices of as many workgroups as the device has shown
    /// that it can finish in time.
    pub fn run(&mut self, launch: Launch, buffers: &[&'static str]) -> Result<()> {
        let (kernel, opened, mut first) = (launch.kernel.name, Arc::clone(&self.gpu.opened), 0);
        while first < launch.workgroups {
            let known = locked(&opened.work_limits).get(kernel).copied();
            let limit = known.unwrap_or_default();
            let workgroups = match opened.faults.splits_all {
                _ if !launch.is_sliced() => launch.workgroups,
                true => 1,
                false => (limit.work as usize / launch.iterations).clamp(1, MOST_WORKGROUPS),
            }
            .min(launch.workgroups - first);
            let filled = (workgroups * launch.iterations) as f64 / limit.work;
            for run in 0..launch.times {
                if self.loads.iter().map(|load| load.filled).sum::<f64>() + filled > 1.0 {
                    self.submit()?;
                }
                let mut slice = launch.clone();
                slice.workgroups = workgroups;
                self.dispatch(slice, first, buffers, None)?;
                self.add_load(kernel, limit, filled, run == 0);
            }
            first += workgroups;
            if first < launch.workgroups && !limit.settled {
                // The next slice may be larger, once this one has been timed.
                let sent = self.send::<u8>()?;
                self.wait(sent)?;
            }
        }
        Ok(())
    }

    /// Runs as many workgroups as the device has counted, in three words of `counts` from `word`
    /// on. The host cannot slice them, so the caller must keep them few enough.
    pub fn run_counted(
        &mut self,
        launch: Launch,
        buffers: &[&'static str],
        (counts, word): (&'static str, usize),
    ) -> Result<()> {
        (0..launch.times).try_for_each(|_| {
            self.dispatch(launch.clone(), 0, buffers, Some((counts, 4 * word as u64)))
        })
    }

    /// Submits what was recorded, and a copy of the first `count` values of a buffer.
    pub fn download<T: Pod>(&mut self, name: &'static str, count: usize) -> Result<Download<T>> {
        let bytes = count * size_of::<T>();
        self.gpu.count(|traffic| traffic.bytes_down += bytes as u64);
        self.commands
            .extend((bytes > 0).then_some(Command::Download(name, bytes)));
        self.send()
    }

    pub fn wait<T: Pod>(&self, download: Download<T>) -> Result<Vec<T>> {
        Ok(bytemuck::pod_collect_to_vec(&self.receive(&download)?))
    }

    pub fn read<T: Pod>(&mut self, name: &'static str, count: usize) -> Result<Vec<T>> {
        let download = self.download(name, count)?;
        self.wait(download)
    }

    /// Runs batch after batch, so that the host prepares each while the device works on the one before.
    pub fn overlapped<B, T: Pod>(
        &mut self,
        batches: impl IntoIterator<Item = B>,
        mut record: impl FnMut(&mut Self, &B) -> Result<Download<T>>,
        mut collect: impl FnMut(B, Vec<T>) -> Result<()>,
    ) -> Result<()> {
        let mut running = None;
        for batch in batches {
            let download = record(self, &batch)?;
            if let Some((earlier, download)) = running.replace((batch, download)) {
                collect(earlier, self.wait(download)?)?;
            }
        }
        running.map_or(Ok(()), |(last, download)| {
            collect(last, self.wait(download)?)
        })
    }

    /// Hands what was recorded to the device, as one submission.
    pub fn submit(&mut self) -> Result<()> {
        if !self.commands.is_empty() {
            drop(self.send::<u8>()?);
        }
        Ok(())
    }

    fn dispatch(
        &mut self,
        launch: Launch,
        first: usize,
        buffers: &[&'static str],
        counted_by: Option<(&'static str, u64)>,
    ) -> Result<()> {
        if let Some(fault) = self.gpu.opened.faults.due() {
            self.submit()?;
            self.gpu.opened.driver.inject(fault);
        }
        if self.first.replace(first) != Some(first) {
            self.upload(SLICE, &[first as u32])?;
        }
        self.gpu.count(|traffic| traffic.dispatches += 1);
        self.commands.push(Command::Dispatch {
            launch,
            buffers: buffers.to_vec(),
            counted_by,
        });
        Ok(())
    }

    fn add_load(&mut self, kernel: &'static str, limit: WorkLimit, filled: f64, is_sure: bool) {
        let surely_filled = if is_sure { filled } else { 0.0 };
        match self.loads.iter_mut().find(|load| load.kernel == kernel) {
            Some(load) => {
                load.filled += filled;
                load.surely_filled += surely_filled;
            }
            None => self.loads.push(KernelLoad {
                kernel,
                limit,
                filled,
                surely_filled,
            }),
        }
    }

    fn send<T>(&mut self) -> Result<Download<T>> {
        self.progress.check()?;
        let (sender, bytes) = mpsc::channel();
        let (opened, aim) = (&self.gpu.opened, self.gpu.aim());
        let (meters, work_limits) = (self.gpu.meters.clone(), Arc::clone(&opened.work_limits));
        let commands = std::mem::take(&mut self.commands);
        let loads = std::mem::take(&mut self.loads);
        let done = move |bytes, seconds: f64| {
            for meter in meters {
                meter.count(|traffic| traffic.device_seconds += seconds);
            }
            let updated = |load: KernelLoad| {
                let limit = load.limit.after(load.surely_filled, seconds / aim)?;
                Some((load.kernel, limit))
            };
            locked(&work_limits).extend(loads.into_iter().filter_map(updated));
            drop(sender.send(bytes));
        };
        let done = Box::new(done);
        opened.driver.submit(&self.pool, &commands, done)?;
        Ok(Download {
            bytes,
            values: PhantomData,
        })
    }

    fn receive<T>(&self, download: &Download<T>) -> Result<Vec<u8>> {
        let meters = &self.gpu.meters;
        let tick = |change| meters.iter().for_each(|meter| _ = meter.tick(change));
        tick(1);
        let received = loop {
            let bytes = download.bytes.recv_timeout(CANCEL_POLL);
            match (bytes, self.progress.check()) {
                (Ok(bytes), _) => break Ok(bytes),
                (Err(mpsc::RecvTimeoutError::Disconnected), _) => {
                    break Err(self.gpu.opened.driver.failure());
                }
                (_, Err(stop)) => break Err(stop),
                _ => {}
            }
        };
        tick(-1);
        received
    }
}
