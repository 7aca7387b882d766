//! Single dispatches over unnamed buffers, for the simulation.

use bytemuck::Pod;

use crate::Result;
use crate::gpu::{Gpu, Kernel, Recorder};

const NAMES: [&str; 5] = ["0", "1", "2", "3", "4"];

impl Gpu {
    fn holding(&self, buffers: &[&wgpu::Buffer]) -> Recorder {
        let mut shelf = super::Shelf::default();
        let sized = buffers
            .iter()
            .map(|&buffer| (buffer.clone(), buffer.size()));
        shelf.buffers.extend(NAMES.into_iter().zip(sized));
        *crate::gpu::lock::locked(&self.idle) = vec![shelf];
        self.record(&Default::default())
    }

    pub fn upload<T: Pod>(&self, values: &[T]) -> Result<wgpu::Buffer> {
        use wgpu::{BufferUsages as Use, util::DeviceExt};
        Ok(
            (self.opened.driver.device).create_buffer_init(&wgpu::util::BufferInitDescriptor {
                label: None,
                contents: bytemuck::cast_slice(values),
                usage: Use::STORAGE | Use::UNIFORM | Use::COPY_SRC,
            }),
        )
    }

    pub fn dispatch(
        &self,
        kernel: &Kernel,
        buffers: &[&wgpu::Buffer],
        workgroups: usize,
    ) -> Result<()> {
        let mut recorder = self.holding(buffers);
        recorder.run(kernel.over(workgroups, 1), &NAMES[..buffers.len()])?;
        recorder.submit()
    }

    pub fn read<T: Pod>(&self, buffer: &wgpu::Buffer) -> Result<Vec<T>> {
        self.holding(&[buffer])
            .read(NAMES[0], buffer.size() as usize / size_of::<T>())
    }
}
