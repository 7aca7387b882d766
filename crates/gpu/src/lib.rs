//! Adapters, and recorded passes over named buffers. Nothing here knows any finance.
//!
//! Only `driver` depends on the feature of that name. Without it no [`Gpu`] can be opened, so the code
//! that uses one compiles as it is.

#![cfg_attr(not(feature = "driver"), allow(dead_code))]

mod adapter;
#[cfg(feature = "checks")]
mod checks;
#[cfg_attr(not(feature = "driver"), path = "absent.rs")]
mod driver;
mod faults;
mod handle;
mod kernel;
mod open;
mod processor;
mod recorder;
#[cfg(test)]
mod tests;
mod traffic;
mod work_limit;

use std::ops::Range;

pub use driftband_base::locked;
pub use driftband_shaders::Kernel;

pub use adapter::Adapter;
#[cfg(feature = "checks")]
pub use checks::{assert_constants, layout};
pub use handle::Gpu;
pub use kernel::{LOOP_BUDGET, Launch, MOST_BYTES};
pub use open::{devices, how_to_install};
pub use processor::Processor;
pub use recorder::{Download, Recorder};
pub use traffic::Traffic;

/// Consecutive ranges that cover `sizes`, each holding at most `most` in total (or one item) and `count` items.
pub fn batches(
    sizes: impl IntoIterator<Item = usize>,
    most: usize,
    count: usize,
) -> Vec<Range<usize>> {
    let mut batches: Vec<Range<usize>> = Vec::new();
    let mut filled = 0;
    for (at, size) in sizes.into_iter().enumerate() {
        match batches.last_mut() {
            Some(batch) if filled + size <= most && batch.len() < count => batch.end += 1,
            _ => {
                batches.push(at..at + 1);
                filled = 0;
            }
        }
        filled += size;
    }
    batches
}
