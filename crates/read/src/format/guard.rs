//! Keeps a damaged file from crashing the program through the parser of its format.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use super::archive::damaged;
use crate::Result;

thread_local! {
    static IS_CATCHING: Cell<bool> = const { Cell::new(false) };
}

/// Runs `parse`, turning a panic into an error. The xlsx and Parquet crates assert some things
/// that only a sound file guarantees.
pub(super) fn catching_panics<T>(
    label: &str,
    format: &str,
    parse: impl FnOnce() -> Result<T>,
) -> Result<T> {
    static QUIETEN: Once = Once::new();
    QUIETEN.call_once(|| {
        let usual = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !IS_CATCHING.get() {
                usual(info);
            }
        }));
    });
    IS_CATCHING.set(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(parse));
    IS_CATCHING.set(false);
    outcome.unwrap_or_else(|_| Err(damaged(label, format, "its parts contradict each other")))
}
