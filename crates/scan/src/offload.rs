//! A scan's state on a GPU.

use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, Mutex};

use super::resident::Resident;

#[derive(Default)]
pub(super) struct Offload {
    /// Empty until it is first wanted; then `Some(None)` if its kernels do not take this scan.
    pub resident: Mutex<Option<Option<Arc<Resident>>>>,
    /// Whether any result rests on those kernels.
    pub is_relied_on: AtomicBool,
    /// Pairs scored so far, and those that did not fit the GPU.
    pub pairs: AtomicUsize,
    pub pairs_on_cpu: AtomicUsize,
}
