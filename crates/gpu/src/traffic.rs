//! Counting what passes between the host and a GPU.

use std::sync::{Arc, Mutex};
use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::locked;

/// What a command has asked of its GPU.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Traffic {
    /// Bytes sent to the device.
    pub bytes_up: u64,
    /// Bytes read back.
    pub bytes_down: u64,
    /// Runs of a kernel.
    pub dispatches: u64,
    /// How often the host stopped for the device.
    pub waits: u64,
    /// The time since the device was opened, less those stops.
    pub host_seconds: f64,
    /// The time in which the device had work, which may overlap the host's.
    pub device_seconds: f64,
}

impl std::ops::AddAssign for Traffic {
    fn add_assign(&mut self, other: Self) {
        self.bytes_up += other.bytes_up;
        self.bytes_down += other.bytes_down;
        self.dispatches += other.dispatches;
        self.waits += other.waits;
        self.host_seconds += other.host_seconds;
        self.device_seconds += other.device_seconds;
    }
}

#[doc(hidden)]
impl Traffic {
    /// What has been added to an earlier reading.
    pub fn since(self, earlier: Self) -> Self {
        Self {
            bytes_up: self.bytes_up - earlier.bytes_up,
            bytes_down: self.bytes_down - earlier.bytes_down,
            dispatches: self.dispatches - earlier.dispatches,
            waits: self.waits - earlier.waits,
            host_seconds: self.host_seconds - earlier.host_seconds,
            device_seconds: self.device_seconds - earlier.device_seconds,
        }
    }
}

/// Counts that any thread can add to.
#[derive(Clone)]
pub(super) struct Meter(Arc<Mutex<Reading>>);

struct Reading {
    traffic: Traffic,
    /// The host's time runs while no thread waits. It has been counted up to this moment.
    waiting: usize,
    counted: Instant,
}

impl Default for Meter {
    fn default() -> Self {
        Self(Arc::new(Mutex::new(Reading {
            traffic: Traffic::default(),
            waiting: 0,
            counted: Instant::now(),
        })))
    }
}

impl Meter {
    pub fn traffic(&self) -> Traffic {
        self.tick(0)
    }

    pub fn count(&self, add: impl FnOnce(&mut Traffic)) {
        add(&mut locked(&self.0).traffic);
    }

    /// Brings the host's time up to date, and notes that a thread begins (1) or ends (−1) a wait.
    pub fn tick(&self, change: isize) -> Traffic {
        let reading = &mut *locked(&self.0);
        let earlier = std::mem::replace(&mut reading.counted, Instant::now());
        if reading.waiting == 0 {
            reading.traffic.host_seconds += (reading.counted - earlier).as_secs_f64();
        }
        reading.waiting = reading.waiting.saturating_add_signed(change);
        reading.traffic.waits += u64::from(change > 0);
        reading.traffic
    }
}
