//! What an answer is set beside: other rules, other intervals and other risk aversions.

use driftband_model::market::Means;
use driftband_model::policy::Interval;
use driftband_model::problem::Problem;
use driftband_score::{Score, TradingStats};
use serde::Serialize;

/// Another way to run the same portfolio.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Alternative {
    /// What it is, such as `5-point band` or `quarterly`.
    pub name: String,
    /// Its band for each asset, if it has one.
    pub band: Option<Vec<f64>>,
    /// Whether it is one of the rules that people usually follow.
    pub usual: bool,
    /// The score of the answer's target restored every period at no cost, less this one's.
    pub shortfall_per_year: f64,
    /// Its score, a year.
    pub growth_per_year: f64,
    /// How far that may be off.
    pub error_per_year: f64,
    /// The standard error of its difference from the answer's own policy, if either was simulated.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub difference_error_per_year: Option<f64>,
    /// `None` for a row that is a bound and not a policy, as are those that follow.
    pub trades_per_year: Option<f64>,
    /// Orders placed.
    pub orders_per_year: Option<f64>,
    /// Growth lost to fees, those for each order among them.
    pub cost_per_year: Option<f64>,
    /// The part of that which is order fees.
    pub order_fees_per_year: Option<f64>,
    /// Growth lost to paying tax early.
    pub tax_per_year: Option<f64>,
    /// The root mean square distance from the target, in weight.
    pub typical_drift: Option<f64>,
}

/// The same account, checked at another interval.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Looking {
    /// The time between checks, and so between flows.
    pub check_every: Interval,
    /// The shortfall then.
    pub shortfall_per_year: f64,
}

/// Shortfalls from the target until everything is sold, which the long run cannot see.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct UntilSale {
    /// How long that is.
    pub years: f64,
    /// The shortfall of the answer's policy.
    pub shortfall_per_year: f64,
    /// That of selling only to pay withdrawals.
    pub never_sell_shortfall_per_year: f64,
    /// How far their difference may be off.
    pub error_per_year: f64,
}

/// The answer at another risk aversion.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct OtherAversion {
    /// Which one.
    pub risk_aversion: f64,
    /// The weights. For more than two assets they are the best if trading were free.
    pub target: Vec<f64>,
    /// For two assets, how far each weight may fall.
    pub band_below: Option<Vec<f64>>,
    /// For two assets, how far each weight may rise.
    pub band_above: Option<Vec<f64>>,
}

impl Alternative {
    pub fn new(
        problem: &Problem,
        name: &str,
        band: Option<Vec<f64>>,
        score: Score,
        stats: Option<TradingStats>,
    ) -> Self {
        let year = problem.market.periods_per_year;
        Self {
            name: name.to_owned(),
            band,
            usual: crate::usual::NAMES.contains(&name),
            shortfall_per_year: 0.0,
            growth_per_year: score.value * year,
            error_per_year: score.error * year,
            difference_error_per_year: None,
            trades_per_year: stats.map(|stats| stats.trades * year),
            orders_per_year: stats.map(|stats| stats.orders * year),
            cost_per_year: stats.map(|stats| stats.cost * year),
            order_fees_per_year: stats.map(|stats| stats.order_fees * year),
            tax_per_year: stats.map(|stats| stats.tax * year),
            typical_drift: stats.map(|stats| stats.squared_drift.sqrt()),
        }
    }

    /// Trading for free every period: to the holder's target if there is one, else to the best weights.
    pub fn frictionless(problem: &Problem) -> Self {
        let (market, theta) = (&problem.market, problem.theta());
        let is_best = problem.target.is_none() || problem.means == Some(Means::Implied);
        let weights = problem
            .target
            .clone()
            .unwrap_or_else(|| market.best_weights(theta));
        let score = Score {
            value: market.frictionless(&weights, theta),
            error: market.error + driftband_score::ROUNDING,
        };
        // Drifting from a target that is not the best can beat holding it, so that is no ceiling.
        Self::new(
            problem,
            if is_best {
                "no costs (ceiling)"
            } else {
                "no costs, no drift"
            },
            None,
            score,
            None,
        )
    }
}
