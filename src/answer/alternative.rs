//! A row of an answer's comparison.

use driftband_search::{Comparison, Row};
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
    /// `None` for the answer's own policy.
    #[serde(skip)]
    pub(crate) kind: Option<Comparison>,
}

impl Alternative {
    /// `ideal` is the yearly score that shortfalls are measured from.
    pub(super) fn new(row: Row, ideal: f64, year: f64) -> Self {
        let stats = row.stats;
        Self {
            name: name(row.kind),
            band: row.band,
            usual: row.kind.is_usual(),
            shortfall_per_year: ideal - row.score.value * year,
            growth_per_year: row.score.value * year,
            error_per_year: row.score.error * year,
            difference_error_per_year: row.difference_error.map(|error| error * year),
            trades_per_year: stats.map(|stats| stats.trades * year),
            orders_per_year: stats.map(|stats| stats.orders * year),
            cost_per_year: stats.map(|stats| stats.cost * year),
            order_fees_per_year: stats.map(|stats| stats.order_fees * year),
            tax_per_year: stats.map(|stats| stats.tax * year),
            typical_drift: stats.map(|stats| stats.squared_drift.sqrt()),
            kind: Some(row.kind),
        }
    }
}

/// Programs find a row by its name, so these must not change.
pub(super) fn name(kind: Comparison) -> String {
    match kind {
        Comparison::BestRule => "best rule",
        Comparison::BestBand => "best band",
        Comparison::BackToTarget => "back to the target",
        Comparison::StopAtEdge => "stop at the edge",
        Comparison::FivePointBand => "5-point band",
        Comparison::FiveTwentyFive => "5/25 rule",
        Comparison::Calendar(interval) => return interval.to_string(),
        Comparison::NeverSell => "never sell",
        Comparison::NeverRebalance => "never rebalance",
        Comparison::NoCosts { is_ceiling: true } => "no costs (ceiling)",
        Comparison::NoCosts { is_ceiling: false } => "no costs, no drift",
    }
    .into()
}
