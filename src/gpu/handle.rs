//! One command's hold on an open device.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use super::adapter::Adapter;
use super::driver::{Driver, Shelf};
use super::pace::Pace;
use super::rehearsal::Rehearsal;
use super::traffic::Traffic;

/// The seconds that a submission aims at: a tenth of the Windows watchdog's. A software adapter
/// has no watchdog.
const AIM: f64 = 0.2;
const SOFTWARE_AIM: f64 = 20.0;

/// A device, and what has been learnt of it. It stays open for later commands.
pub(super) struct Opened {
    pub adapter: Adapter,
    pub driver: Driver,
    pub rehearsal: Rehearsal,
    pub paces: Arc<Mutex<HashMap<&'static str, Pace>>>,
}

/// The counts of a command, which the device's own thread adds to.
#[derive(Default)]
pub(super) struct Meter {
    pub traffic: Traffic,
    /// How many threads are waiting, and since when any has been.
    pub waiting: Option<(usize, Instant)>,
    pub waited_seconds: f64,
}

#[derive(Clone)]
pub(crate) struct Gpu {
    pub adapter: Adapter,
    pub(super) opened: Arc<Opened>,
    /// The buffers of finished recordings, for the next ones.
    pub(super) idle: Arc<Mutex<Vec<Shelf>>>,
    pub(super) meter: Arc<Mutex<Meter>>,
    since: Instant,
}

impl Gpu {
    pub(super) fn new(opened: Arc<Opened>) -> Self {
        Self {
            adapter: opened.adapter.clone(),
            opened,
            idle: Arc::default(),
            meter: Arc::default(),
            since: Instant::now(),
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

    pub fn traffic(&self) -> Traffic {
        let meter = locked(&self.meter);
        Traffic {
            host_seconds: (self.since.elapsed().as_secs_f64() - meter.waited_seconds).max(0.0),
            ..meter.traffic
        }
    }

    /// Counts a wait. Threads that wait side by side lose the time once.
    pub(super) fn waiting<T>(&self, wait: impl FnOnce() -> T) -> T {
        locked(&self.meter)
            .waiting
            .get_or_insert((0, Instant::now()))
            .0 += 1;
        let result = wait();
        let mut meter = locked(&self.meter);
        meter.traffic.waits += 1;
        match meter.waiting.take() {
            Some((1, since)) => meter.waited_seconds += since.elapsed().as_secs_f64(),
            others => meter.waiting = others.map(|(count, since)| (count - 1, since)),
        }
        result
    }

    /// The error for a kernel whose count of its own steps is short.
    pub fn cut_short(&self, what: &str) -> crate::Error {
        crate::Error::Check(format!(
            "{} cut {what} short; use --device cpu",
            self.adapter
        ))
    }
}

/// Counts and caches stay usable after a panic elsewhere.
pub(super) fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
