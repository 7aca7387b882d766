//! How a policy behaves, apart from its growth.

use crate::policy::{Cost, TOUCH, turnover};

/// Averages per period, under the market's plain probabilities.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Habits {
    pub trades: f64,
    pub turnover: f64,
    /// Log growth lost to fees.
    pub cost: f64,
    /// The square of the one-way distance from the target, as held during a period.
    pub squared_drift: f64,
}

impl Habits {
    /// What one trade adds. A trade of size zero adds nothing.
    pub fn of_trade(cost: &Cost, from: &[f64], to: &[f64]) -> Self {
        let turnover = turnover(from, to);
        if turnover <= TOUCH {
            return Self::default();
        }
        Self {
            trades: 1.0,
            turnover,
            cost: -cost.kept(from, to).ln(),
            squared_drift: 0.0,
        }
    }

    /// What holding these weights for one period adds.
    pub fn of_holding(weights: &[f64], target: &[f64]) -> Self {
        Self {
            squared_drift: turnover(weights, target).powi(2),
            ..Self::default()
        }
    }

    pub fn add(&mut self, weight: f64, other: Self) {
        self.trades += weight * other.trades;
        self.turnover += weight * other.turnover;
        self.cost += weight * other.cost;
        self.squared_drift += weight * other.squared_drift;
    }
}
