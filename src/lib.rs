//! What to hold, and how far to let it drift before trading.
//!
//! Read some [`Data`], choose [`Settings`], and call [`optimize`] or [`evaluate`]:
//!
//! ```
//! use driftband::{CostModel, Data, ReadOptions, Settings};
//!
//! let data = Data::binomial(0.03, &ReadOptions::default())?;
//! let settings = Settings::default().cost(vec![0.01]).cost_model(CostModel::Linear);
//! let answer = driftband::optimize(&data, &settings)?;
//! assert!((answer.target[0] - 0.5).abs() < 0.02);
//! assert!((answer.band[0] - 0.15).abs() < 0.02);
//! # Ok::<(), driftband::Error>(())
//! ```

#![warn(missing_docs)]

// Shared by everything below.
mod files;
mod progress;
mod simd;

// Data flows down this list: a module uses only those above it.
mod market;

mod policy;

mod gpu;

mod problem;

mod score;

mod search;

mod bench;

mod backtest;

mod orders;

mod report;

mod commands;

#[doc(hidden)]
pub mod cli;
#[cfg(feature = "python")]
mod python;

use driftband_base::units;
pub use driftband_base::{Error, Result};
pub use driftband_read::{
    AssetReading, DateOrder, DecimalMark, FileReading, Inspection, ReadOptions, Values,
};

// Each module says with `pub` what it adds to the API.
pub use backtest::*;
pub use gpu::*;
pub use market::*;
pub use orders::*;
pub use policy::*;
pub use problem::*;
pub use progress::Progress;
pub use report::*;
pub use search::*;
