//! An open device: buffers, pipelines and dispatch, with every failure turned into an error.

use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, OnceLock, PoisonError, mpsc};
use std::time::Duration;

use bytemuck::Pod;

use super::adapter::Adapter;
use super::fault::{Fault, Plan};
use crate::{Error, Result};

/// No dispatch of ours should come near this.
const PATIENCE: Duration = Duration::from_secs(600);

/// A compute shader whose entry point is `main` and whose bindings are `0, 1, …` in group 0.
/// Workgroup memory starts with arbitrary contents.
pub(crate) struct Kernel {
    pub name: &'static str,
    pub source: &'static str,
}

pub(crate) struct Gpu {
    pub adapter: Adapter,
    device: wgpu::Device,
    queue: wgpu::Queue,
    pipelines: Mutex<HashMap<&'static str, wgpu::ComputePipeline>>,
    /// The first thing that went wrong. wgpu reports errors through callbacks.
    failure: Arc<OnceLock<String>>,
    fault: Option<Plan>,
}

/// A copy from the device that is under way, so that the host can prepare more work meanwhile.
struct Download {
    staging: wgpu::Buffer,
    submission: Option<wgpu::SubmissionIndex>,
}

impl Gpu {
    pub(super) fn open(description: Adapter, adapter: &wgpu::Adapter) -> Result<Self> {
        let wanted = wgpu::DeviceDescriptor {
            required_limits: wgpu::Limits::downlevel_defaults(),
            ..Default::default()
        };
        let (device, queue) =
            pollster::block_on(adapter.request_device(&wanted)).map_err(|cause| {
                Error::Device(format!(
                    "cannot open {description}: {cause}; use --device cpu"
                ))
            })?;
        let failure = Arc::new(OnceLock::new());
        let on_error = Arc::clone(&failure);
        device.on_uncaptured_error(Arc::new(move |error| {
            on_error.get_or_init(|| match error {
                wgpu::Error::OutOfMemory { .. } => OUT_OF_MEMORY.to_owned(),
                other => format!("reported an error ({other})"),
            });
        }));
        let on_loss = Arc::clone(&failure);
        device.set_device_lost_callback(move |_, _| {
            on_loss.get_or_init(|| LOST.to_owned());
        });
        Ok(Self {
            adapter: description,
            device,
            queue,
            pipelines: Mutex::default(),
            failure,
            fault: Plan::from_environment(),
        })
    }

    /// The most bytes in one binding.
    pub fn most_bytes(&self) -> usize {
        self.device.limits().max_storage_buffer_binding_size as usize
    }

    /// The most workgroups in one dispatch.
    pub fn most_workgroups(&self) -> usize {
        self.device.limits().max_compute_workgroups_per_dimension as usize
    }

    /// A buffer holding `values`, usable as storage or as a uniform. The copy is queued, not awaited.
    pub fn upload<T: Pod>(&self, values: &[T]) -> Result<wgpu::Buffer> {
        let buffer = self.zeroed::<T>(values.len())?;
        self.write(&buffer, values)?;
        Ok(buffer)
    }

    /// Overwrites the start of a buffer before the next dispatch.
    pub fn write<T: Pod>(&self, buffer: &wgpu::Buffer, values: &[T]) -> Result<()> {
        self.guarded(|| {
            self.queue
                .write_buffer(buffer, 0, bytemuck::cast_slice(values))
        })
    }

    pub fn zeroed<T: Pod>(&self, count: usize) -> Result<wgpu::Buffer> {
        use wgpu::BufferUsages as Use;
        let bytes = count.max(1) * size_of::<T>();
        if bytes > self.most_bytes() {
            return Err(Error::Device(format!(
                "the job needs a buffer of {} MiB, more than {} allows; make it smaller or use --device cpu",
                bytes >> 20,
                self.adapter
            )));
        }
        self.buffer(
            bytes,
            Use::STORAGE | Use::UNIFORM | Use::COPY_SRC | Use::COPY_DST,
        )
    }

    /// Queues one run of `kernel` and returns without waiting for it.
    pub fn dispatch(
        &self,
        kernel: &Kernel,
        bindings: &[&wgpu::Buffer],
        workgroups: usize,
    ) -> Result<()> {
        match self.fault.as_ref().and_then(Plan::due) {
            Some(Fault::Lost) => {
                self.device.destroy();
                self.wait(None)?;
            }
            Some(Fault::OutOfMemory) => drop(self.failure.set(OUT_OF_MEMORY.to_owned())),
            None => {}
        }
        let pipeline = self.pipeline(kernel)?;
        self.guarded(|| {
            let entries: Vec<_> = (0..)
                .zip(bindings)
                .map(|(binding, buffer)| wgpu::BindGroupEntry {
                    binding,
                    resource: buffer.as_entire_binding(),
                })
                .collect();
            let layout = &pipeline.get_bind_group_layout(0);
            let group = self.device.create_bind_group(&wgpu::BindGroupDescriptor {
                label: None,
                layout,
                entries: &entries,
            });
            let mut encoder = self.device.create_command_encoder(&Default::default());
            let mut pass = encoder.begin_compute_pass(&Default::default());
            pass.set_pipeline(&pipeline);
            pass.set_bind_group(0, &group, &[]);
            pass.dispatch_workgroups(workgroups as u32, 1, 1);
            drop(pass);
            self.queue.submit([encoder.finish()]);
        })
    }

    /// Waits for the queued work and returns the whole buffer.
    pub fn read<T: Pod>(&self, buffer: &wgpu::Buffer) -> Result<Vec<T>> {
        self.finish(self.download(buffer)?)
    }

    /// Queues a copy of the buffer as it will be after the work queued so far.
    fn download(&self, buffer: &wgpu::Buffer) -> Result<Download> {
        let staging = self.buffer(
            buffer.size() as usize,
            wgpu::BufferUsages::MAP_READ | wgpu::BufferUsages::COPY_DST,
        )?;
        self.guarded(|| {
            let mut encoder = self.device.create_command_encoder(&Default::default());
            encoder.copy_buffer_to_buffer(buffer, 0, &staging, 0, buffer.size());
            Download {
                submission: self.queue.submit([encoder.finish()]),
                staging,
            }
        })
    }

    /// Runs batch after batch, so that the host prepares and uploads each while the device works on
    /// the one before. `submit` queues a batch and returns the buffer that `collect` will receive.
    pub fn overlapped<B, T: Pod>(
        &self,
        batches: impl IntoIterator<Item = B>,
        mut submit: impl FnMut(&B) -> Result<wgpu::Buffer>,
        mut collect: impl FnMut(B, Vec<T>) -> Result<()>,
    ) -> Result<()> {
        let mut running = None;
        for batch in batches {
            let download = self.download(&submit(&batch)?)?;
            if let Some((earlier, download)) = running.replace((batch, download)) {
                collect(earlier, self.finish(download)?)?;
            }
        }
        running.map_or(Ok(()), |(last, download)| {
            collect(last, self.finish(download)?)
        })
    }

    fn finish<T: Pod>(&self, download: Download) -> Result<Vec<T>> {
        let (sender, mapped) = mpsc::channel();
        self.guarded(|| {
            download
                .staging
                .map_async(wgpu::MapMode::Read, .., move |result| {
                    drop(sender.send(result))
                })
        })?;
        self.wait(download.submission)?;
        // Another thread's poll may be the one that runs the callback.
        match mapped.recv_timeout(PATIENCE) {
            Ok(Ok(())) => self
                .guarded(|| {
                    download
                        .staging
                        .get_mapped_range(..)
                        .map(|bytes| bytemuck::pod_collect_to_vec(&bytes))
                })?
                .map_err(|_| self.fail(LOST)),
            _ => Err(self.fail(LOST)),
        }
    }

    fn wait(&self, submission_index: Option<wgpu::SubmissionIndex>) -> Result<()> {
        let wait = wgpu::PollType::Wait {
            submission_index,
            timeout: Some(PATIENCE),
        };
        self.guarded(|| self.device.poll(wait))?
            .map(drop)
            .map_err(|_| self.fail("stopped responding"))
    }

    fn buffer(&self, bytes: usize, usage: wgpu::BufferUsages) -> Result<wgpu::Buffer> {
        let wanted = wgpu::BufferDescriptor {
            label: None,
            size: bytes as u64,
            usage,
            mapped_at_creation: false,
        };
        self.guarded(|| self.device.create_buffer(&wanted))
    }

    fn pipeline(&self, kernel: &Kernel) -> Result<wgpu::ComputePipeline> {
        let mut pipelines = self
            .pipelines
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        self.guarded(|| {
            let compile = || {
                let label = Some(kernel.name);
                let source = wgpu::ShaderSource::Wgsl(kernel.source.into());
                self.device
                    .create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                        label,
                        layout: None,
                        module: &self
                            .device
                            .create_shader_module(wgpu::ShaderModuleDescriptor { label, source }),
                        entry_point: Some("main"),
                        compilation_options: wgpu::PipelineCompilationOptions {
                            zero_initialize_workgroup_memory: false,
                            ..Default::default()
                        },
                        cache: None,
                    })
            };
            pipelines.entry(kernel.name).or_insert_with(compile).clone()
        })
    }

    /// Runs a wgpu call on a healthy device. Some of them panic when the device is lost.
    fn guarded<T>(&self, call: impl FnOnce() -> T) -> Result<T> {
        if self.is_healthy()
            && let Ok(value) = catch_unwind(AssertUnwindSafe(call))
            && self.is_healthy()
        {
            return Ok(value);
        }
        Err(self.fail(LOST))
    }

    pub(super) fn is_healthy(&self) -> bool {
        self.failure.get().is_none()
    }

    fn fail(&self, what: &str) -> Error {
        Error::Device(format!(
            "the GPU {} {}",
            self.adapter,
            self.failure.get_or_init(|| what.to_owned())
        ))
    }
}

const LOST: &str = "was lost";
const OUT_OF_MEMORY: &str = "ran out of memory";
