//! One command's handle to an open device.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use driftband_base::options::names::DEVICE;

use super::adapter::Adapter;
use super::driver::{BufferPool, Driver};
use super::faults::FaultInjection;
use super::traffic::{Meter, Traffic};
use super::work_limit::WorkLimit;

/// The seconds that a submission aims at: a tenth of the Windows watchdog's. A software adapter
/// has no watchdog.
const TARGET_SECONDS: f64 = 0.2;
const SOFTWARE_TARGET_SECONDS: f64 = 60.0;

/// A device, with the work limits measured on it so far. It stays open for later commands.
pub(super) struct OpenDevice {
    pub adapter: Adapter,
    pub driver: Driver,
    pub faults: FaultInjection,
    pub work_limits: Arc<Mutex<HashMap<&'static str, WorkLimit>>>,
    pub meter: Meter,
}

#[derive(Clone)]
pub struct Gpu {
    pub adapter: Adapter,
    pub(super) opened: Arc<OpenDevice>,
    /// The buffers of finished recordings, for the next ones.
    pub(super) idle: Arc<Mutex<Vec<BufferPool>>>,
    /// The traffic of this command, and that of all commands on the device.
    pub(super) meters: [Meter; 2],
}

impl Gpu {
    pub(super) fn new(opened: Arc<OpenDevice>) -> Self {
        Self {
            adapter: opened.adapter.clone(),
            meters: [Meter::default(), opened.meter.clone()],
            opened,
            idle: Arc::default(),
        }
    }

    /// The seconds that one submission should take at most.
    pub fn aim(&self) -> f64 {
        if self.adapter.software {
            SOFTWARE_TARGET_SECONDS
        } else {
            TARGET_SECONDS
        }
    }

    /// What this command has asked of the device.
    pub fn traffic(&self) -> Traffic {
        self.meters[0].traffic()
    }

    /// What all the commands of this process have asked of it.
    pub fn all_traffic(&self) -> Traffic {
        self.meters[1].traffic()
    }

    pub(super) fn count(&self, add: impl Fn(&mut Traffic)) {
        self.meters.iter().for_each(|meter| meter.count(&add));
    }

    /// The error for a kernel that reports fewer steps than it was asked to take.
    pub fn cut_short(&self, what: &str) -> driftband_base::Error {
        let adapter = &self.adapter;
        driftband_base::Error::Check(format!("{adapter} cut {what} short; use {DEVICE} cpu"))
    }
}
