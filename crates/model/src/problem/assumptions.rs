//! The data, the cost and the model that a result rests on.

use serde::Serialize;

use crate::market::Means;
use crate::policy::{Cost, CostModel};
use crate::problem::Settings;

/// What a result rests on.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Assumptions {
    /// The data and its range, in words.
    pub data: String,
    /// A fee for each asset, or the one linear rate.
    pub cost: Vec<f64>,
    /// How a trade is charged.
    pub cost_model: CostModel,
    /// Relative risk aversion.
    pub risk_aversion: f64,
    /// Where mean returns came from; `None` for a table of outcomes.
    pub means: Option<Means>,
    /// Whether correlation was dropped.
    pub independent: bool,
    /// The holder's own mean log returns, a year: one for each asset, or one for all.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub expected_returns: Option<Vec<f64>>,
    /// The number of periods over which the variance was matched, if that was asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub timescale: Option<usize>,
}

#[doc(hidden)]
impl Assumptions {
    /// What these settings assume. Means apply only where the market is `estimated` from a history.
    pub fn new(data: String, settings: &Settings, cost: &Cost, estimated: bool) -> Self {
        Self {
            data,
            cost: cost.rates(),
            cost_model: cost.model(),
            risk_aversion: settings.chosen_risk_aversion(),
            means: estimated.then(|| settings.chosen_means()),
            independent: settings.chosen_independent(),
            expected_returns: settings.expected_returns.as_deref().map(|returns| {
                let mut returns = returns.to_vec();
                // A list may leave out cash, which is last.
                returns.extend((cost.cash == Some(returns.len())).then_some(0.0));
                returns
            }),
            timescale: settings.timescale,
        }
    }
}
