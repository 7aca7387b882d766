//! Counting what passes between the host and a GPU.

use serde::{Deserialize, Serialize};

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
