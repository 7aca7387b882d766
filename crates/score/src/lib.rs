//! Scoring rules. [`engine`] is the interface; the other modules are the numerical methods behind
//! it, each with its CPU and GPU forms side by side.

mod batch;
pub mod calendar;
pub mod chain;
pub mod dense;
pub mod engine;
pub mod ladder;
mod lanes;
pub mod many;
pub mod mesh;
mod occupancy;
pub mod pair;
pub mod power;
pub mod recursion;
pub mod refine;
mod rule;
mod score;
mod shader;
pub mod simulate;
mod stats;
#[cfg(test)]
mod tests;
pub mod verify;
pub mod yardsticks;

pub use batch::{Goal, Job, Scorer, Solver, winner};
pub use rule::{Rule, position, weight_at};
pub use score::{ROUNDING, Score};
pub(crate) use score::{excess, log_growth};
pub use stats::TradingStats;
