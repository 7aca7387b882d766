//! Turning a device's failures, which wgpu reports through callbacks and panics, into errors.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, OnceLock};

use driftband_base::{Error, Result};

use crate::adapter::Adapter;

pub(crate) const LOST: &str = "was lost";
pub(crate) const OUT_OF_MEMORY: &str = "ran out of memory";

pub struct Health {
    adapter: String,
    /// The first thing that went wrong.
    failure: OnceLock<String>,
    /// Set before the device is destroyed on purpose. wgpu reports that only once the queue has
    /// drained, and meanwhile other threads' calls fail as if they were invalid.
    pub is_destroyed: AtomicBool,
}

impl Health {
    pub fn of(adapter: &Adapter, device: &wgpu::Device) -> Arc<Self> {
        let health = Arc::new(Self {
            adapter: adapter.to_string(),
            failure: OnceLock::new(),
            is_destroyed: AtomicBool::new(false),
        });
        let (on_error, on_loss) = (Arc::clone(&health), Arc::clone(&health));
        device.on_uncaptured_error(Arc::new(move |error| {
            match error {
                wgpu::Error::OutOfMemory { .. } => on_error.fail(OUT_OF_MEMORY),
                _ if on_error.is_destroyed.load(SeqCst) => on_error.fail(LOST),
                other => on_error.fail(&format!("reported an error ({other})")),
            };
        }));
        device.set_device_lost_callback(move |_, _| drop(on_loss.fail(LOST)));
        health
    }

    /// Runs a wgpu call on a healthy device. Some of them panic when the device is lost.
    pub fn guarded<T>(&self, call: impl FnOnce() -> T) -> Result<T> {
        if self.is_good()
            && let Ok(value) = catch_unwind(AssertUnwindSafe(call))
            && self.is_good()
        {
            return Ok(value);
        }
        Err(self.fail(LOST))
    }

    pub fn is_good(&self) -> bool {
        self.failure.get().is_none()
    }

    pub fn fail(&self, what: &str) -> Error {
        let what = self.failure.get_or_init(|| what.to_owned());
        Error::Device(format!("the GPU {} {what}", self.adapter))
    }
}
