//! Watching and stopping long work from another thread.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::{Error, Result};

/// Locks a mutex even if it is poisoned: counts and caches stay usable after a panic elsewhere.
pub fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A handle on running work. Give one clone to `Settings::progress`,
/// and keep another to poll or to cancel.
#[derive(Clone, Debug, Default)]
pub struct Progress {
    task: Arc<Task>,
    cancelled: Arc<AtomicBool>,
}

#[derive(Debug, Default)]
struct Task {
    /// What is being done, and since when.
    begun: Mutex<Option<(&'static str, Instant)>>,
    done: AtomicU64,
    total: AtomicU64,
}

impl Progress {
    /// What is being done now, how many of its units are finished, and how many there are.
    pub fn status(&self) -> (&'static str, u64, u64) {
        let Task { begun, done, total } = &*self.task;
        let name = locked(begun).map_or("", |(name, _)| name);
        (name, done.load(Relaxed), total.load(Relaxed))
    }

    /// Makes the work end soon with [`Error::Interrupted`].
    pub fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
    }

    #[doc(hidden)]
    pub fn begin(&self, name: &'static str, total: u64) {
        *locked(&self.task.begun) = Some((name, Instant::now()));
        self.task.done.store(0, Relaxed);
        self.task.total.store(total, Relaxed);
    }

    /// How long the present task will still take at its pace so far.
    #[doc(hidden)]
    pub fn time_left(&self) -> Option<Duration> {
        let (_, done, total) = self.status();
        let (_, since) = locked(&self.task.begun).filter(|_| done > 0)?;
        let seconds =
            since.elapsed().as_secs_f64() * total.saturating_sub(done) as f64 / done as f64;
        Duration::try_from_secs_f64(seconds).ok()
    }

    /// Counts finished units, and fails if the work was cancelled.
    #[doc(hidden)]
    pub fn advance(&self, units: u64) -> Result<()> {
        self.task.done.fetch_add(units, Relaxed);
        self.check()
    }

    #[doc(hidden)]
    pub fn check(&self) -> Result<()> {
        if self.cancelled.load(Relaxed) {
            Err(Error::Interrupted)
        } else {
            Ok(())
        }
    }

    /// For work nested in a larger task: cancelled with it, but not counted in it.
    #[doc(hidden)]
    pub fn nested(&self) -> Self {
        Self {
            task: Arc::default(),
            cancelled: Arc::clone(&self.cancelled),
        }
    }
}
