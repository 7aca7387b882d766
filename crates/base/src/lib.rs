//! What driftband's crates share: the error type, the way to declare an option, and numbers as
//! people write them.

mod error;
pub mod options;
pub mod units;

pub use error::{Error, Result};
