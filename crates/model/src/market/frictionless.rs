//! Constant weights when trading is free: the ceiling that no band can pass.

use driftband_base::simd;

use super::{Market, certainty_equivalent};

/// Caps on iterations, which the tolerances normally end long before: moves of weight between two assets,
/// for each asset, and Newton steps within one move.
const MOST_MOVES: usize = 400;
const MOST_NEWTON_STEPS: usize = 60;

/// The wealth factor of fixed weights in each outcome.
pub(super) fn mix(relatives: &[Vec<f64>], weights: &[f64]) -> Vec<f64> {
    let mut factors = vec![0.0; relatives[0].len()];
    for (column, weight) in relatives.iter().zip(weights) {
        for (factor, x) in factors.iter_mut().zip(column) {
            *factor += weight * x;
        }
    }
    factors
}

impl Market {
    pub(super) fn relatives_by_asset(&self) -> Vec<Vec<f64>> {
        let exp = |column: &Vec<f64>| simd::map(column, simd::exp);
        self.logs.iter().map(exp).collect()
    }

    /// `p · factor^−γ` for each outcome, scaled so that its product with the factors adds up to 1.
    pub(super) fn marginal_utilities(&self, factors: &[f64], risk_aversion: f64) -> Vec<f64> {
        let worst = factors.iter().copied().fold(f64::INFINITY, f64::min);
        let raw = simd::zip_map(
            factors,
            &self.probabilities,
            #[inline(always)]
            move |factor, p| p * simd::exp(-risk_aversion * simd::ln(factor / worst)),
        );
        let scale = 1.0 / simd::dot(&raw, factors);
        simd::map(&raw, |marginal| marginal * scale)
    }

    /// The score of returning to `weights` every period at no cost.
    pub fn frictionless(&self, weights: &[f64], theta: f64) -> f64 {
        let logs = simd::map(&mix(&self.relatives_by_asset(), weights), simd::ln);
        certainty_equivalent(&self.probabilities, &logs, theta)
    }

    /// The long-only weights with the best score at no cost.
    ///
    /// Utility is concave, so we repeatedly move weight from the held asset that adds least to the
    /// asset that adds most, as far as is best along that line.
    pub fn best_weights(&self, theta: f64) -> Vec<f64> {
        let relatives = self.relatives_by_asset();
        let assets = self.assets();
        let risk_aversion = 1.0 - theta;
        let mut weights = vec![1.0 / assets as f64; assets];
        let mut factors = mix(&relatives, &weights);
        for _ in 0..MOST_MOVES * assets {
            let marginal = self.marginal_utilities(&factors, risk_aversion);
            let gradient =
                Vec::from_iter(relatives.iter().map(|column| simd::dot(&marginal, column)));
            let by_gradient = |a: &usize, b: &usize| gradient[*a].total_cmp(&gradient[*b]);
            let buy = (0..assets).max_by(by_gradient).unwrap_or(0);
            let held = (0..assets).filter(|&asset| weights[asset] > 0.0);
            let sell = held.min_by(by_gradient).unwrap_or(0);
            if gradient[buy] - gradient[sell] < 1e-12 {
                break;
            }
            let change = simd::zip_map(&relatives[buy], &relatives[sell], |buy, sell| buy - sell);
            let amount = self.best_move(&factors, &change, weights[sell], risk_aversion);
            weights[buy] += amount;
            weights[sell] -= amount;
            factors = mix(&relatives, &weights);
        }
        weights
    }

    /// The best amount of `change` to add to `factors`, up to `most`: Newton's method in a bracket.
    fn best_move(&self, factors: &[f64], change: &[f64], most: f64, risk_aversion: f64) -> f64 {
        let (mut low, mut high, mut amount) = (0.0, most, most);
        for _ in 0..MOST_NEWTON_STEPS {
            let moved = simd::zip_map(factors, change, |factor, change| factor + amount * change);
            let marginal = self.marginal_utilities(&moved, risk_aversion);
            let slope = simd::dot(&marginal, change);
            if slope >= 0.0 {
                low = amount
            } else {
                high = amount
            }
            if low == most || slope.abs() < 1e-13 {
                break;
            }
            let squares = simd::zip_map(change, &moved, |c, factor| c * c / factor);
            let curvature = risk_aversion * simd::dot(&marginal, &squares);
            let next = amount + slope / curvature;
            let in_bracket = low < next && next < high;
            amount = if in_bracket { next } else { 0.5 * (low + high) };
        }
        amount
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_kelly_bet() {
        // Win 100% or lose 50% with equal odds: stake half.
        let market = Market::of(&[&[0.5, 1.0, 2.0], &[0.5, 1.0, 0.5]]);
        let weights = market.best_weights(0.0);
        assert!((weights[1] - 0.5).abs() < 1e-10);
        assert!((market.frictionless(&weights, 0.0) - 0.5 * 1.125_f64.ln()).abs() < 1e-14);
        assert_eq!(market.best_weights(1.0), [0.0, 1.0]);
    }

    #[test]
    fn no_nearby_weights_do_better() {
        for (seed, theta) in [(1, 0.0), (2, -2.0), (3, 0.5), (4, -19.0)] {
            let market = Market::random(seed, 5, 400);
            let best = market.best_weights(theta);
            let score = market.frictionless(&best, theta);
            for (sell, buy) in (0..25).map(|pair| (pair / 5, pair % 5)) {
                let mut other = best.clone();
                let amount = other[sell].min(0.001);
                other[sell] -= amount;
                other[buy] += amount;
                let nearby = market.frictionless(&other, theta);
                assert!(nearby <= score + 1e-15, "{seed} {sell} {buy}");
            }
        }
    }
}
