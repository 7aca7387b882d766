//! All that touches wgpu.

mod bias;
mod device;
mod find;
mod health;
mod watch;

pub(super) use device::{BufferPool, Driver};
pub(crate) use find::HOW_TO_INSTALL;
pub(super) use find::ranked;
