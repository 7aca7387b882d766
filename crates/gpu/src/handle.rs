//! One command's hold on an open device.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use super::adapter::Adapter;
use super::driver::{Driver, Shelf};
use super::pace::Pace;
use super::rehearsal::Rehearsal;
use super::traffic::{Meter, Traffic};

/// The seconds that a submission aims at: a tenth of the Windows watchdog's. A software adapter
/// has no watchdog.
const AIM: f64 = 0.2;
const SOFTWARE_AIM: f64 = 60.0;

/// A device, and what has been learnt of it. It stays open for later commands.
pub(super) struct Opened {
    pub adapter: Adapter,
    pub driver: Driver,
    pub rehearsal: Rehearsal,
    pub paces: Arc<Mutex<HashMap<&'static str, Pace>>>,
    pub meter: Meter,
}

#[derive(Clone)]
pub struct Gpu {
    pub adapter: Adapter,
    pub(super) opened: Arc<Opened>,
    /// The buffers of finished recordings, for the next ones.
    pub(super) idle: Arc<Mutex<Vec<Shelf>>>,
    /// This command's, and the device's own.
    pub(super) meters: [Meter; 2],
}

impl Gpu {
    pub(super) fn new(opened: Arc<Opened>) -> Self {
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
            SOFTWARE_AIM
        } else {
            AIM
        }
    }

    /// What this command has asked of the device.
    pub fn traffic(&self) -> Traffic {
        self.meters[0].traffic()
    }

    /// What all the commands of this process have.
    pub fn all_traffic(&self) -> Traffic {
        self.meters[1].traffic()
    }

    pub(super) fn count(&self, add: impl Fn(&mut Traffic)) {
        self.meters.iter().for_each(|meter| meter.count(&add));
    }

    /// The error for a kernel whose count of its own steps is short.
    pub fn cut_short(&self, what: &str) -> driftband_base::Error {
        driftband_base::Error::Check(format!(
            "{} cut {what} short; use --device cpu",
            self.adapter
        ))
    }
}
