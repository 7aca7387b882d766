//! What driftband's crates share: the error type, and numbers as people write them.

mod error;
pub mod units;

pub use error::{Error, Result};
