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
mod error;
mod files;
mod progress;
mod simd;
mod units;

// Data flows down this list: a module uses only those above it.
mod history;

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

#[doc(hidden)]
pub mod cli;
#[cfg(feature = "python")]
mod python;

pub use backtest::{
    Backtest, BacktestOptions, Fit, Omission, Pairs, Performance, Run, RunKind, SkippedRun,
    Strategy, Trade, backtest,
};
pub use error::{Error, Result};
pub use gpu::{Adapter, Device, devices};
pub use history::{
    AssetReading, DateOrder, DecimalMark, FileReading, Inspection, ReadOptions, Values,
};
pub use market::Means;
pub use orders::{Holdings, Order, OrderOptions, Orders, Position, SavedPolicy, orders};
pub use policy::CostModel;
pub use problem::{Data, Method, Settings};
pub use progress::Progress;
pub use report::Report;
pub use search::{
    Achievable, Alternative, Answer, Assumptions, Candidate, Period, Portfolio, Recursion, Scan,
    ScanOptions, ScannedPair, Simulation, SkippedPair, Transition, evaluate, optimize, scan,
};
