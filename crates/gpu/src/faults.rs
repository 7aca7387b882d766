//! Making a device misbehave on purpose, to test how faults of real hardware are handled.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use driftband_base::{Error, Result};

/// `lost:N` or `memory:N` makes the device fail after `N` dispatches.
const FAULT: &str = "DRIFTBAND_GPU_FAULT";
/// `1` or `-1` makes every division, root, `exp` and `log` as high or as low as WGSL allows. A
/// larger number is a broken device.
const BIAS: &str = "DRIFTBAND_GPU_BIAS";

#[derive(Clone, Copy, Debug)]
pub(super) enum Fault {
    Lost,
    OutOfMemory,
}

#[derive(Debug, Default)]
pub(super) struct FaultInjection {
    pub bias: i32,
    /// Whether each workgroup gets a dispatch of its own, as on the slowest of devices.
    pub splits_all: bool,
    fault: Option<(Fault, u64)>,
    dispatches: AtomicU64,
}

impl FaultInjection {
    pub fn from_environment() -> Result<Self> {
        let fault = |text: &str| match text.split_once(':')? {
            ("lost", after) => Some((Fault::Lost, after.parse().ok()?)),
            ("memory", after) => Some((Fault::OutOfMemory, after.parse().ok()?)),
            _ => None,
        };
        Ok(Self {
            bias: variable(BIAS, "1 or -1", |text| text.parse().ok())?.unwrap_or(0),
            fault: variable(FAULT, "lost:N or memory:N", fault)?,
            ..Self::default()
        })
    }

    /// Counts a dispatch, and gives the fault when it is due.
    pub fn due(&self) -> Option<Fault> {
        let (fault, after) = self.fault?;
        (self.dispatches.fetch_add(1, Relaxed) == after).then_some(fault)
    }
}

fn variable<T>(name: &str, form: &str, parse: impl Fn(&str) -> Option<T>) -> Result<Option<T>> {
    let text = std::env::var(name).ok().filter(|text| !text.is_empty());
    let wrong = |text| Error::Usage(format!("{name} is {text:?}: set it to {form}, or unset it"));
    text.map(|text| parse(&text).ok_or_else(|| wrong(text)))
        .transpose()
}
