//! Faults injected on purpose, to rehearse what happens when a device fails.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// `lost:N` or `memory:N` makes the device fail after `N` dispatches.
const VARIABLE: &str = "DRIFTBAND_GPU_FAULT";

#[derive(Clone, Copy, Debug)]
pub(super) enum Fault {
    Lost,
    OutOfMemory,
}

#[derive(Debug)]
pub(super) struct Plan {
    fault: Fault,
    after: u64,
    dispatches: AtomicU64,
}

impl Plan {
    pub fn from_environment() -> Option<Self> {
        let text = std::env::var(VARIABLE).ok()?;
        let (kind, after) = text.split_once(':')?;
        let fault = match kind {
            "lost" => Fault::Lost,
            "memory" => Fault::OutOfMemory,
            _ => return None,
        };
        Some(Self {
            fault,
            after: after.parse().ok()?,
            dispatches: AtomicU64::new(0),
        })
    }

    /// Counts a dispatch, and gives the fault when it is due.
    pub fn due(&self) -> Option<Fault> {
        (self.dispatches.fetch_add(1, Relaxed) == self.after).then_some(self.fault)
    }
}
