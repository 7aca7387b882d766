//! What driftband's crates share: the error type, the way to declare an option, numbers as people
//! write them, output files, progress, and vector arithmetic.

mod device;
pub mod digits;
mod error;
pub mod files;
pub mod options;
mod progress;
pub mod simd;
pub mod units;

pub use device::Device;
pub use error::{Error, Result};
pub use progress::{Progress, locked};
