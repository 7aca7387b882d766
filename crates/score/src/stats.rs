//! How a policy behaves, apart from its growth.

use driftband_model::policy::{Cost, TOUCH, Traded, turnover};

/// Averages per period, under the market's plain probabilities.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct TradingStats {
    pub trades: f64,
    pub orders: f64,
    pub turnover: f64,
    /// Log growth lost to fees, those for each order among them.
    pub cost: f64,
    /// The part of `cost` that is order fees.
    pub order_fees: f64,
    /// Log growth lost to paying tax early.
    pub tax: f64,
    /// The square of the one-way distance from the target, as held during a period.
    pub squared_drift: f64,
}

impl TradingStats {
    /// What one trade adds. A trade of size zero adds nothing.
    pub fn of_trade(cost: &Cost, from: &[f64], to: &[f64]) -> Self {
        let turnover = turnover(from, to);
        if turnover <= TOUCH {
            return Self::default();
        }
        let is_ordered = |&asset: &usize| cost.cash != Some(asset) && from[asset] + to[asset] > 0.0;
        Self {
            trades: 1.0,
            orders: (0..to.len()).filter(is_ordered).count() as f64,
            turnover,
            cost: -cost.kept(from, to).ln(),
            ..Self::default()
        }
    }

    /// What one check adds.
    #[inline]
    pub fn of_check(traded: &Traded) -> Self {
        let lost = -(-traded.paid / traded.wealth).ln_1p();
        let part_lost = |part: f64| (part > 0.0).then(|| lost * part / traded.paid);
        let share = |part: f64| part_lost(part).unwrap_or(0.0);
        Self {
            trades: f64::from(traded.turnover > 0.0),
            orders: traded.orders as f64,
            turnover: traded.turnover,
            cost: lost - share(traded.tax),
            order_fees: share(traded.order_fees),
            tax: share(traded.tax),
            squared_drift: 0.0,
        }
    }

    /// All the log growth that trading lost.
    pub fn lost(&self) -> f64 {
        self.cost + self.tax
    }

    /// What holding these weights for one period adds.
    pub fn of_holding(weights: &[f64], target: &[f64]) -> Self {
        Self {
            squared_drift: turnover(weights, target).powi(2),
            ..Self::default()
        }
    }

    /// The sum of some stats, each times its weight.
    pub fn weighted_sum(terms: impl IntoIterator<Item = (f64, Self)>) -> Self {
        let mut sum = Self::default();
        for (weight, stats) in terms {
            sum.add(weight, stats);
        }
        sum
    }

    pub fn scaled(self, weight: f64) -> Self {
        Self::weighted_sum([(weight, self)])
    }

    #[inline]
    pub fn add(&mut self, weight: f64, other: Self) {
        self.trades += weight * other.trades;
        self.turnover += weight * other.turnover;
        self.orders += weight * other.orders;
        self.cost += weight * other.cost;
        self.order_fees += weight * other.order_fees;
        self.tax += weight * other.tax;
        self.squared_drift += weight * other.squared_drift;
    }
}
