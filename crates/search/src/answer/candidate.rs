//! A point of a surface.

use driftband_model::policy::Policy;
use serde::Serialize;

/// One scored point of a two-asset grid.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Candidate {
    /// The first asset's weight.
    pub target: f64,
    /// The band's half-width: the narrower of the two edges.
    pub band: f64,
    /// The score.
    pub growth_per_period: f64,
    /// The mean of final wealth, if there is a horizon.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub expected_wealth: Option<f64>,
    /// How far the first asset's weight may fall, on a grid of two edges.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub band_below: Option<f64>,
    /// How far it may rise, on such a grid.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub band_above: Option<f64>,
    /// Where a trade stops, on such a grid.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rebalance_to: Option<f64>,
}

impl Candidate {
    pub fn new(target: f64, band: f64, growth_per_period: f64) -> Self {
        Self {
            target,
            band,
            growth_per_period,
            expected_wealth: None,
            band_below: None,
            band_above: None,
            rebalance_to: None,
        }
    }

    pub fn of_rule(policy: &Policy, growth_per_period: f64) -> Self {
        let [band_below, band_above] = policy.pair_edges().map(Some);
        Self {
            band_below,
            band_above,
            rebalance_to: Some(policy.rebalance_to),
            ..Self::new(policy.target[0], policy.narrowest_band(), growth_per_period)
        }
    }
}
