//! Watching and stopping long work from another thread.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

use crate::{Error, Result};

/// A handle on running work. Give one clone to [`Settings::progress`](crate::Settings::progress),
/// and keep another to poll or to cancel.
#[derive(Clone, Debug, Default)]
pub struct Progress {
    task: Arc<Task>,
    cancelled: Arc<AtomicBool>,
}

#[derive(Debug, Default)]
struct Task {
    name: Mutex<&'static str>,
    done: AtomicU64,
    total: AtomicU64,
}

impl Progress {
    /// What is being done now, how many of its units are finished, and how many there are.
    pub fn status(&self) -> (&'static str, u64, u64) {
        let name = *self
            .task
            .name
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        (
            name,
            self.task.done.load(Relaxed),
            self.task.total.load(Relaxed),
        )
    }

    /// Makes the work end soon with [`Error::Interrupted`].
    pub fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
    }

    pub(crate) fn begin(&self, name: &'static str, total: u64) {
        *self
            .task
            .name
            .lock()
            .unwrap_or_else(PoisonError::into_inner) = name;
        self.task.done.store(0, Relaxed);
        self.task.total.store(total, Relaxed);
    }

    /// Counts finished units, and fails if the work was cancelled.
    pub(crate) fn advance(&self, units: u64) -> Result<()> {
        self.task.done.fetch_add(units, Relaxed);
        self.check()
    }

    pub(crate) fn check(&self) -> Result<()> {
        if self.cancelled.load(Relaxed) {
            Err(Error::Interrupted)
        } else {
            Ok(())
        }
    }

    /// For work nested in a larger task: cancelled with it, but not counted in it.
    pub(crate) fn nested(&self) -> Self {
        Self {
            task: Arc::default(),
            cancelled: Arc::clone(&self.cancelled),
        }
    }
}
