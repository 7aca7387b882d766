//! The scores of a whole grid of rules.

use driftband_score::Rule;
use serde::Serialize;

/// Every candidate of a grid.
pub struct Surface {
    pub candidates: Vec<Candidate>,
    /// The largest error in a sample of their scores.
    pub error: f64,
}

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
    #[doc(hidden)]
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

    /// Rules of one band, with their scores.
    #[doc(hidden)]
    pub fn of_bands(rules: &[Rule], scores: &[f64]) -> Vec<Self> {
        let point = |(rule, &score): (&Rule, &f64)| Self::new(rule.target, rule.band, score);
        rules.iter().zip(scores).map(point).collect()
    }

    pub(crate) fn of_rule([target, below, above, stop]: [f64; 4], growth_per_period: f64) -> Self {
        Self {
            band_below: Some(below),
            band_above: Some(above),
            rebalance_to: Some(stop),
            ..Self::new(target, below.min(above), growth_per_period)
        }
    }
}

/// So many of the candidates, leaning toward narrow bands, which trade most. `picks` counts from
/// the narrowest, and its end stands for the widest.
pub(crate) fn sample_by_band(
    mut candidates: Vec<&Candidate>,
    picks: std::ops::Range<usize>,
) -> Vec<&Candidate> {
    candidates.sort_by(|a, b| a.band.total_cmp(&b.band));
    let place = |pick: usize| candidates.len() * pick.pow(2) / picks.end.pow(2);
    (picks
        .clone()
        .filter_map(|pick| candidates.get(place(pick)).copied()))
    .collect()
}
