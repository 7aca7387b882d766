//! Keeps a damaged file from crashing the program through the parser of its format.

use std::cell::Cell;

use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use super::archive::damaged;
use crate::Result;

thread_local! {
    static CONTAINED: Cell<bool> = const { Cell::new(false) };
}

/// Runs `parse`, turning a panic into an error. The xlsx and Parquet crates assert some things
/// that only a sound file guarantees.
pub(super) fn contained<T>(
    label: &str,
    format: &str,
    parse: impl FnOnce() -> Result<T>,
) -> Result<T> {
    static QUIETEN: Once = Once::new();
    QUIETEN.call_once(|| {
        let usual = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !CONTAINED.get() {
                usual(info);
            }
        }));
    });
    CONTAINED.set(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(parse));
    CONTAINED.set(false);
    outcome.unwrap_or_else(|_| Err(damaged(label, format, "its parts contradict each other")))
}
