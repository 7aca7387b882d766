//! Scoring rules. [`engine`] is the interface; the other modules are the numerical methods behind
//! it, each with its CPU and GPU forms side by side.

mod batch;
pub mod calendar;
pub mod chain;
pub mod dense;
pub mod engine;
pub mod ladder;
pub mod many;
pub mod mesh;
mod occupancy;
pub mod pair;
pub mod power;
pub mod recursion;
mod rule;
pub mod simulate;
mod stats;
#[cfg(test)]
mod tests;
pub mod verify;
pub mod yardsticks;

pub use batch::{Goal, Job, Scorer, Solver, winner};
pub use rule::{Rule, position, weight_at};
pub use stats::TradingStats;

/// Certainty-equivalent growth per period, and how far off it may be.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Score {
    pub value: f64,
    pub error: f64,
}

/// What rounding in `f64` may do to a score.
pub const ROUNDING: f64 = 1e-14;

/// `ln(1 + θx)/θ`: growth from the excess of a factor over 1, which is `x` itself at `θ = 0`.
pub fn log_growth(excess: f64, theta: f64) -> f64 {
    if theta == 0.0 {
        excess
    } else {
        (theta * excess).clamp(-1.0, f64::INFINITY).ln_1p() / theta
    }
}

/// `(e^{θx} − 1)/θ`, the inverse of [`log_growth`].
pub fn excess(log: f64, theta: f64) -> f64 {
    if theta == 0.0 {
        log
    } else {
        (theta * log).exp_m1() / theta
    }
}
