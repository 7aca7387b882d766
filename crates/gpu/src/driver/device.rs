//! An open device: buffers, pipelines, and the submission of a recording.

use std::collections::HashMap;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex, mpsc};
use std::time::Instant;

use driftband_base::{Error, Result};
use driftband_shaders::assembled;
use wgpu::BufferUsages as Use;

use super::bias::biased;
use super::health::{Health, LOST, OUT_OF_MEMORY};
use super::watch::{self, Staged, Submission};
use crate::adapter::Adapter;
use crate::faults::Fault;
use crate::kernel::{Command, Done, Launch, SLICE};
use crate::locked;

/// A kernel's name and the values of its overrides.
type Variant = (&'static str, Vec<(&'static str, u32)>);

pub struct Driver {
    device: wgpu::Device,
    queue: wgpu::Queue,
    pipelines: Mutex<HashMap<Variant, wgpu::ComputePipeline>>,
    health: Arc<Health>,
    watch: mpsc::Sender<Submission>,
    bias: i32,
}

/// Buffers by name, each with the bytes of it that are in use.
#[derive(Default)]
pub struct BufferPool {
    buffers: HashMap<&'static str, (wgpu::Buffer, u64)>,
    staging: Arc<Mutex<Vec<wgpu::Buffer>>>,
}

impl Driver {
    pub fn open(description: &Adapter, adapter: &wgpu::Adapter, bias: i32) -> Result<Self> {
        // Only Vulkan needs to be told that lanes pass values to each other through storage.
        let required_features = match adapter.get_info().backend {
            wgpu::Backend::Vulkan => wgpu::Features::MEMORY_DECORATION_COHERENT,
            _ => wgpu::Features::empty(),
        };
        let wanted = wgpu::DeviceDescriptor {
            required_features,
            required_limits: wgpu::Limits::downlevel_defaults(),
            ..Default::default()
        };
        let refusal = |cause: String| Error::Device(format!("cannot open {description}: {cause}"));
        let (device, queue) = pollster::block_on(adapter.request_device(&wanted))
            .map_err(|cause| refusal(cause.to_string()))?;
        let health = Health::of(description, &device);
        let watch = watch::start(device.clone(), Arc::clone(&health))
            .map_err(|cause| refusal(cause.to_string()))?;
        Ok(Self {
            device,
            queue,
            pipelines: Mutex::default(),
            health,
            watch,
            bias,
        })
    }

    pub fn reserve(&self, pool: &mut BufferPool, name: &'static str, bytes: usize) -> Result<()> {
        let usage = Use::STORAGE | Use::UNIFORM | Use::INDIRECT | Use::COPY_SRC | Use::COPY_DST;
        let old = pool.buffers.remove(name).map(|(buffer, _)| buffer);
        let allocate = || self.at_least(old, bytes as u64, usage);
        let buffer = self.health.guarded(allocate)?;
        pool.buffers.insert(name, (buffer, bytes as u64));
        Ok(())
    }

    /// Overwrites the start of a buffer, after what has been submitted and before what has not.
    pub fn write(&self, pool: &BufferPool, name: &str, bytes: &[u8]) -> Result<()> {
        (self.health).guarded(|| self.queue.write_buffer(&pool.buffers[name].0, 0, bytes))
    }

    /// Of the commands, only the last may be a download.
    pub fn submit(&self, pool: &BufferPool, commands: &[Command], done: Done) -> Result<()> {
        let submission = self.health.guarded(|| {
            let mut encoder = self.device.create_command_encoder(&Default::default());
            let (mut copy, mut groups) = (None, HashMap::new());
            let is_dispatch = |command: &Command| matches!(command, Command::Dispatch { .. });
            for run in commands.chunk_by(|a, b| is_dispatch(a) && is_dispatch(b)) {
                match run[0] {
                    Command::Clear(name) => {
                        let (buffer, bytes) = &pool.buffers[name];
                        encoder.clear_buffer(buffer, 0, Some(*bytes));
                    }
                    Command::Download(name, bytes) => {
                        copy = Some(self.stage(&mut encoder, pool, name, bytes as u64));
                    }
                    Command::Dispatch { .. } => self.encode(&mut encoder, pool, run, &mut groups),
                }
            }
            let (commands, sent) = (encoder.finish(), Instant::now());
            Submission {
                index: self.queue.submit([commands]),
                sent,
                copy,
                done,
            }
        })?;
        self.watch.send(submission).map_err(|_| self.failure())
    }

    pub fn inject(&self, fault: Fault) {
        match fault {
            Fault::Lost => {
                self.health.is_destroyed.store(true, SeqCst);
                self.device.destroy();
                let wait = || self.device.poll(wgpu::PollType::wait_indefinitely());
                drop(self.health.guarded(wait));
            }
            Fault::OutOfMemory => drop(self.health.fail(OUT_OF_MEMORY)),
        }
    }

    pub fn is_healthy(&self) -> bool {
        self.health.is_good()
    }

    /// Why a submission never ended.
    pub fn failure(&self) -> Error {
        self.health.fail(LOST)
    }

    /// One pass for a run of dispatches.
    fn encode<'a>(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        pool: &BufferPool,
        run: &'a [Command],
        groups: &mut HashMap<(Variant, &'a [&'static str]), wgpu::BindGroup>,
    ) {
        let mut pass = encoder.begin_compute_pass(&Default::default());
        for command in run {
            let Command::Dispatch {
                launch,
                buffers,
                counted_by,
            } = command
            else {
                continue;
            };
            let pipeline = self.pipeline(launch);
            pass.set_pipeline(&pipeline);
            let slice = launch.is_sliced().then_some(&[SLICE][..]);
            for (index, names) in (0..).zip([&buffers[..]].into_iter().chain(slice)) {
                let bind = || self.bind(&pipeline.get_bind_group_layout(index), pool, names);
                let key = ((launch.kernel.name, launch.overrides.clone()), names);
                pass.set_bind_group(index, &*groups.entry(key).or_insert_with(bind), &[]);
            }
            match counted_by {
                Some((name, at)) => pass.dispatch_workgroups_indirect(&pool.buffers[name].0, *at),
                None => pass.dispatch_workgroups(launch.workgroups as u32, 1, 1),
            }
        }
    }

    fn bind(
        &self,
        layout: &wgpu::BindGroupLayout,
        pool: &BufferPool,
        names: &[&str],
    ) -> wgpu::BindGroup {
        let entry = |(binding, name): (u32, &&str)| {
            let (buffer, bytes) = &pool.buffers[*name];
            let used = wgpu::BufferBinding {
                buffer,
                offset: 0,
                size: wgpu::BufferSize::new(*bytes),
            };
            wgpu::BindGroupEntry {
                binding,
                resource: wgpu::BindingResource::Buffer(used),
            }
        };
        let entries = &(0..).zip(names).map(entry).collect::<Vec<_>>();
        self.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout,
            entries,
        })
    }

    fn stage(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        pool: &BufferPool,
        name: &str,
        bytes: u64,
    ) -> Staged {
        let spare = locked(&pool.staging).pop();
        let buffer = self.at_least(spare, bytes, Use::MAP_READ | Use::COPY_DST);
        let (sender, mapped) = mpsc::channel();
        encoder.copy_buffer_to_buffer(&pool.buffers[name].0, 0, &buffer, 0, bytes);
        encoder.map_buffer_on_submit(&buffer, wgpu::MapMode::Read, ..bytes, move |result| {
            _ = sender.send(result.is_ok());
        });
        Staged {
            buffer,
            bytes,
            mapped,
            spares: Arc::clone(&pool.staging),
        }
    }

    /// The old buffer if it is large enough. A new one has room to spare, so that few are made.
    fn at_least(&self, old: Option<wgpu::Buffer>, bytes: u64, usage: Use) -> wgpu::Buffer {
        old.filter(|old| old.size() >= bytes).unwrap_or_else(|| {
            let size = bytes.next_power_of_two();
            (self.device).create_buffer(&wgpu::BufferDescriptor {
                label: None,
                size,
                usage,
                mapped_at_creation: false,
            })
        })
    }

    fn pipeline(&self, launch: &Launch) -> wgpu::ComputePipeline {
        let (device, kernel, overrides) = (&self.device, &launch.kernel, &launch.overrides);
        let compile = || {
            let mut source = assembled(kernel.source);
            let coherent = wgpu::Features::MEMORY_DECORATION_COHERENT;
            if !device.features().contains(coherent) {
                source = source.replace("@coherent", "");
            }
            if self.bias != 0 {
                source = biased(&source, self.bias);
            }
            let (label, source) = (Some(kernel.name), wgpu::ShaderSource::Wgsl(source.into()));
            let constants =
                Vec::from_iter(overrides.iter().map(|&(name, value)| (name, value.into())));
            device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label,
                layout: None,
                module: &device
                    .create_shader_module(wgpu::ShaderModuleDescriptor { label, source }),
                entry_point: Some("main"),
                compilation_options: wgpu::PipelineCompilationOptions {
                    constants: &constants,
                    zero_initialize_workgroup_memory: false,
                },
                cache: None,
            })
        };
        let (mut pipelines, variant) = (locked(&self.pipelines), (kernel.name, overrides.clone()));
        pipelines.entry(variant).or_insert_with(compile).clone()
    }
}
