//! The methods that score a policy, each with its CPU and GPU forms side by side.

mod batch;
pub(crate) mod calendar;
pub(crate) mod chain;
pub(crate) mod dense;
mod habits;
pub(crate) mod ladder;
pub(crate) mod line;
pub(crate) mod many;
mod occupancy;
pub(crate) mod pair;
pub(crate) mod power;
pub(crate) mod recursion;
mod rule;
pub(crate) mod simulate;
#[cfg(test)]
mod tests;
pub(crate) mod verify;

pub(crate) use batch::{Goal, Job, Scorer, winner};
pub(crate) use habits::Habits;
pub(crate) use rule::{Rule, position, weight_at};

/// Certainty-equivalent growth per period, and how far off it may be.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Score {
    pub value: f64,
    pub error: f64,
}

/// What rounding in `f64` may do to a score.
pub(crate) const ROUNDING: f64 = 1e-14;

/// `ln(1 + θx)/θ`: growth from the excess of a factor over 1, which is `x` itself at `θ = 0`.
pub(crate) fn log_growth(excess: f64, theta: f64) -> f64 {
    if theta == 0.0 {
        excess
    } else {
        (theta * excess).clamp(-1.0, f64::INFINITY).ln_1p() / theta
    }
}

/// `(e^{θx} − 1)/θ`, the inverse of [`log_growth`].
pub(crate) fn excess(log: f64, theta: f64) -> f64 {
    if theta == 0.0 {
        log
    } else {
        (theta * log).exp_m1() / theta
    }
}
