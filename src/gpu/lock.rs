//! Locks that outlast a panic.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// Counts and caches stay usable after a panic elsewhere.
pub(super) fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
