//! What to hold, and how far to let it drift before trading.

mod error;
mod history;

pub use error::{Error, Result};
pub use history::{
    AssetReading, DateOrder, DecimalMark, FileReading, Inspection, ReadOptions, Values,
};
