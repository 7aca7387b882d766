//! A thread that waits for each submission to finish, so that the device is timed without blocking the host.

use std::sync::{Arc, Mutex, mpsc};
use std::time::{Duration, Instant};

use driftband_base::Result;

use super::health::{Health, LOST};
use crate::kernel::Done;
use crate::locked;

/// No submission of ours should come near this.
const TIMEOUT: Duration = Duration::from_secs(600);

pub struct Submission {
    pub index: Option<wgpu::SubmissionIndex>,
    pub sent: Instant,
    pub copy: Option<Staged>,
    pub done: Done,
}

/// Bytes in a buffer that the host can map, and where that buffer goes afterwards.
pub struct Staged {
    pub buffer: wgpu::Buffer,
    pub bytes: u64,
    pub mapped: mpsc::Receiver<bool>,
    pub spares: Arc<Mutex<Vec<wgpu::Buffer>>>,
}

/// The thread ends when the sender is dropped.
pub fn start(
    device: wgpu::Device,
    health: Arc<Health>,
) -> std::io::Result<mpsc::Sender<Submission>> {
    let (sender, submissions) = mpsc::channel::<Submission>();
    let watch = move || {
        let mut free = Instant::now();
        for submission in submissions {
            let Submission { sent, copy, .. } = submission;
            let wait = wgpu::PollType::Wait {
                submission_index: submission.index,
                timeout: Some(TIMEOUT),
            };
            if !matches!(health.guarded(|| device.poll(wait)), Ok(Ok(_))) {
                health.fail("stopped responding");
                continue;
            }
            let started = sent.max(std::mem::replace(&mut free, Instant::now()));
            if let Ok(bytes) = copy.map_or(Ok(Vec::new()), |copy| copy.read(&health)) {
                (submission.done)(bytes, (free - started).as_secs_f64());
            }
        }
    };
    let thread = std::thread::Builder::new().name("gpu-watch".into());
    thread.spawn(watch)?;
    Ok(sender)
}

impl Staged {
    fn read(self, health: &Health) -> Result<Vec<u8>> {
        // Another thread's call may be the one that runs the callback.
        if self.mapped.recv_timeout(TIMEOUT) != Ok(true) {
            return Err(health.fail(LOST));
        }
        let bytes = health.guarded(|| {
            let view = self.buffer.get_mapped_range(..self.bytes);
            let bytes = view.map(|view| view.to_vec());
            self.buffer.unmap();
            bytes
        })?;
        locked(&self.spares).push(self.buffer);
        bytes.map_err(|_| health.fail(LOST))
    }
}
