//! The policies that a search may try: where it starts, how wide a band may be, and round numbers.

use crate::Result;
use crate::policy::Policy;
use crate::problem::{Method, Problem, Settings};

/// A band reaches at most this share of the way to a weight at which it would never trigger.
const MOST_OF_THE_ROOM: f64 = 0.9;
const WIDEST_BAND: f64 = 0.5;
/// Targets are in tenths of a point.
const TARGET_STEPS: f64 = 1000.0;
/// The cube-root rule would give no band without a cost, and an endless one without aversion to risk.
const LEAST_COST: f64 = 1e-6;
const LEAST_RISK_AVERSION: f64 = 0.01;

#[derive(Clone, Copy)]
pub(in crate::search) struct Candidates<'a> {
    pub problem: &'a Problem,
    pub settings: &'a Settings,
}

impl Candidates<'_> {
    /// A target with the user's bands, or else those of the cube-root rule.
    pub fn around(&self, target: Vec<f64>) -> Result<Policy> {
        let policy = Policy::uniform(&target, 0.0);
        let band = match self.settings.band_for(&policy.target)? {
            Some(band) => band,
            None => self.capped(&policy, |asset| self.cube_root(&policy.target, asset)),
        };
        Ok(Policy::banded(target, band, self.problem.rebalance_to))
    }

    /// The best band if the asset and all the others were a pair, and costs small.
    fn cube_root(&self, target: &[f64], asset: usize) -> f64 {
        let (weight, share) = (target[asset], self.problem.rebalance_to);
        let others = (0..target.len()).filter(|&other| other != asset);
        // Both this and the floor carry a factor of 1 − weight, so that nothing is divided by it.
        let cost: f64 = others
            .map(|other| target[other] * self.problem.cost.round_trip(asset, other))
            .sum();
        let cost = cost.max(LEAST_COST * (1.0 - weight));
        let caution = self.problem.risk_aversion.max(LEAST_RISK_AVERSION)
            * (1.0 + share)
            * (1.0 + share * share);
        (6.0 * cost * weight * weight * (1.0 - weight) / caution).cbrt()
    }

    /// Each band times `e` to the power of its stretch.
    pub fn stretched(&self, policy: &Policy, stretch: impl Fn(usize) -> f64) -> Policy {
        Policy::banded(
            policy.target.clone(),
            self.capped(policy, |asset| policy.below[asset] * stretch(asset).exp()),
            policy.rebalance_to,
        )
    }

    pub fn is_widest(&self, policy: &Policy) -> bool {
        let widest = self.capped(policy, |_| 1.0);
        policy
            .below
            .iter()
            .zip(widest)
            .all(|(band, widest)| *band >= 0.9 * widest)
    }

    fn capped(&self, policy: &Policy, band: impl Fn(usize) -> f64) -> Vec<f64> {
        // Among three or more a small asset may dwindle, since the others still call for trades.
        // That makes the chain infinite, which the exact methods cannot take.
        let may_dwindle = policy.held().len() > 2
            && !matches!(self.settings.method, Method::Power | Method::Dense);
        let room = |weight: f64| {
            if may_dwindle && weight > 0.0 {
                1.0 - weight
            } else {
                weight.min(1.0 - weight)
            }
        };
        (policy.target.iter().enumerate())
            .map(|(asset, &weight)| {
                band(asset)
                    .min(MOST_OF_THE_ROOM * room(weight))
                    .min(WIDEST_BAND)
            })
            .collect()
    }
}

/// Bands to two significant digits, which costs at most a 400th of what costs and drift take.
pub(in crate::search) fn round_bands(policy: &mut Policy) {
    for band in policy
        .below
        .iter_mut()
        .chain(&mut policy.above)
        .filter(|band| **band > 0.0)
    {
        let steps = 10_f64.powi(1 - band.log10().floor() as i32);
        *band = (*band * steps).round() / steps;
    }
}

/// The nearest weights in whole steps that add up to 1.
pub(in crate::search) fn rounded_target(weights: &[f64]) -> Vec<f64> {
    let mut steps: Vec<f64> = weights
        .iter()
        .map(|weight| (weight * TARGET_STEPS).floor())
        .collect();
    let mut neediest: Vec<usize> = (0..weights.len()).collect();
    let remainder = |asset: usize| (weights[asset] * TARGET_STEPS).fract();
    neediest.sort_by(|&a, &b| remainder(b).total_cmp(&remainder(a)));
    let spare = TARGET_STEPS - steps.iter().sum::<f64>();
    neediest
        .into_iter()
        .take(spare as usize)
        .for_each(|asset| steps[asset] += 1.0);
    steps.iter().map(|steps| steps / TARGET_STEPS).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounded_weights_add_up_and_leave_out_the_dust() {
        assert_eq!(
            rounded_target(&[0.333_4, 0.333_3, 0.333_2, 0.000_1, 0.0]),
            [0.334, 0.333, 0.333, 0.0, 0.0]
        );
        assert_eq!(rounded_target(&[1e-17, 1.0 - 1e-16]), [0.0, 1.0]);
    }
}
