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

mod answer;
mod bench;
mod charts;
#[doc(hidden)]
pub mod cli;
mod commands;
#[cfg(feature = "python")]
mod python;
mod report;

pub use driftband_backtest::{
    Backtest, BacktestOptions, Fit, Lead, Omission, Pairs, Performance, Run, RunKind, SkippedRun,
    Strategy, TaxYear, Trade, backtest,
};
pub use driftband_base::{Device, Error, Progress, Result};
pub use driftband_gpu::{Adapter, Traffic, devices};
pub use driftband_model::market::Means;
pub use driftband_model::policy::{Account, CostModel, Interval, Lots, Scope};
pub use driftband_model::problem::{Assumptions, Data, Method, SavedPolicy, Settings};
pub use driftband_orders::{
    AccountOrders, Book, FailedAccount, Holdings, Order, OrderOptions, Orders, Position, SoldLot,
    orders, orders_by_account,
};
pub use driftband_read::{
    AssetReading, DateOrder, DecimalMark, FileReading, Inspection, ReadOptions, Values,
};
pub use driftband_scan::{
    DoubtfulAsset, GpuWork, PairHistory, Rank, Scan, ScanOptions, ScannedPair, SkippedPair, scan,
};
pub use driftband_score::engine::Recursion;
pub use driftband_score::many::listing::{Portfolio, Transition};
pub use driftband_score::recursion::Period;
pub use driftband_search::{Candidate, Looking, OtherAversion, UntilSale};

pub use self::answer::{Achievable, Alternative, Answer, Simulation, evaluate, optimize};
pub use self::report::{Printed, Report};
