//! What to hold, and how far to let it drift before trading.

mod error;

pub use error::{Error, Result};
