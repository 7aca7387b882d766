//! The policies that a search may try: where it starts, how wide an edge may be, and round numbers.

use driftband_model::policy::{Policy, Scope, cube_root_band, fourth_root_band};
use driftband_model::problem::Problem;
use driftband_score::many::ScoreOptions;

/// An edge reaches at most this share of the way to a weight at which it would never trigger.
const MOST_OF_THE_ROOM: f64 = 0.9;
const WIDEST_BAND: f64 = 0.5;
/// Targets are in tenths of a point.
const TARGET_STEPS: f64 = 1000.0;
/// The cube-root rule would give no band without a cost, and an endless one without aversion to risk.
const LEAST_COST: f64 = 1e-6;
const LEAST_RISK_AVERSION: f64 = 0.01;

/// Which of an asset's edges: the one below its target, or the one above.
pub(super) const BELOW: usize = 0;
pub(super) const ABOVE: usize = 1;

#[derive(Clone, Copy)]
pub(crate) struct Candidates<'a> {
    pub problem: &'a Problem,
    /// Whether the winner is to be scored on its chain, which must then be finite.
    pub needs_chain: bool,
}

impl<'a> Candidates<'a> {
    pub fn new(problem: &'a Problem, options: ScoreOptions) -> Self {
        let needs_chain = options.needs_chain();
        Self {
            problem,
            needs_chain,
        }
    }

    /// The stop, unless it is to be searched.
    pub fn fixed_stop(&self) -> Option<f64> {
        self.problem
            .rules
            .rebalance_to
            .or(self.needs_chain.then_some(0.0))
    }

    pub fn scopes(&self) -> Vec<Scope> {
        match self.problem.rules.scope {
            Some(scope) => vec![scope],
            None if self.needs_chain || self.problem.market.assets() == 2 => vec![Scope::All],
            None => vec![Scope::Needed, Scope::All],
        }
    }

    /// The policy that a search starts from.
    pub fn start(&self) -> Policy {
        let problem = self.problem;
        let best_weights = || rounded_target(&problem.market.best_weights(problem.theta()));
        self.around(problem.target.clone().unwrap_or_else(best_weights))
    }

    /// A target with what the user has fixed, and for the rest the edges that theory suggests.
    pub fn around(&self, target: Vec<f64>) -> Policy {
        let band = (0..target.len())
            .map(|asset| self.small_cost_band(&target, asset))
            .collect();
        let policy = Policy {
            scope: self.scopes()[0],
            ..Policy::banded(target, band, 0.0)
        };
        self.stopping_at(&policy, self.fixed_stop().unwrap_or(0.5))
    }

    /// The best band back to the target, if the asset and all the others were a pair and costs
    /// small: a cube root of the proportional costs, and a fourth root of the order fees.
    fn small_cost_band(&self, target: &[f64], asset: usize) -> f64 {
        let (weight, cost) = (target[asset], &self.problem.cost);
        let risk_aversion = self.problem.risk_aversion.max(LEAST_RISK_AVERSION);
        let both_ways =
            |other| 0.5 * (cost.round_trip(asset, other) + cost.round_trip(other, asset));
        let others = (0..target.len()).filter(|&other| other != asset);
        let rate: f64 = others.map(|other| target[other] * both_ways(other)).sum();
        // An asset held alone has no others, and the floor takes the place of 0/0.
        let round_trip = (rate / (1.0 - weight)).max(LEAST_COST);
        let for_rates = cube_root_band(round_trip, weight, risk_aversion);
        let for_fees = fourth_root_band(2.0 * cost.order_fee, weight, risk_aversion);
        (for_rates.powi(3) + for_fees.powi(3)).cbrt()
    }

    /// With another stop. The free edges are scaled as small-cost theory says the best ones are.
    pub fn stopping_at(&self, policy: &Policy, stop: f64) -> Policy {
        let narrowing = |stop: f64| ((1.0 + stop) * (1.0 + stop * stop)).ln() / 3.0;
        let log_scale = narrowing(policy.rebalance_to) - narrowing(stop);
        Policy {
            rebalance_to: stop,
            ..self.widened(policy, |_, _| log_scale)
        }
    }

    /// Another target, with edges in the same proportion to theory's as this policy's are.
    pub fn retargeted(&self, policy: &Policy, target: Vec<f64>) -> Policy {
        let theory = |target: Vec<f64>| Policy {
            scope: policy.scope,
            ..self.stopping_at(&self.around(target), policy.rebalance_to)
        };
        let usual = theory(policy.target.clone());
        self.widened(&theory(target), |side, asset| {
            let ratio = edges(policy)[side][asset] / edges(&usual)[side][asset];
            if ratio.is_nan() { 0.0 } else { ratio.ln() }
        })
    }

    /// Each free edge times `exp(log_scale(side, asset))`.
    pub fn widened(&self, policy: &Policy, log_scale: impl Fn(usize, usize) -> f64) -> Policy {
        self.with_edges(policy, |side, asset, edge| {
            (edge * log_scale(side, asset).exp()).min(self.widest(policy, side, asset))
        })
    }

    /// Each free edge replaced by `edge(side, asset, now)`.
    fn with_edges(&self, policy: &Policy, edge: impl Fn(usize, usize, f64) -> f64) -> Policy {
        let [below, above] = self.problem.rules.edges(&policy.target);
        let made = |side: usize| {
            (0..)
                .zip(edges(policy)[side])
                .map(|(asset, &now)| edge(side, asset, now))
                .collect()
        };
        let mut policy = Policy {
            below: below.unwrap_or_else(|| made(BELOW)),
            above: above.unwrap_or_else(|| made(ABOVE)),
            ..policy.clone()
        };
        // Of two assets, one falls as the other rises.
        if policy.target.len() == 2 && self.problem.rules.free_sides() != [false; 2] {
            (policy.below[1], policy.above[1]) = (policy.above[0], policy.below[0]);
        }
        policy
    }

    fn widest(&self, policy: &Policy, side: usize, asset: usize) -> f64 {
        let (weight, two_edges) = (policy.target[asset], self.problem.rules.two_edges);
        // Among three or more a small asset may dwindle, since the others still call for trades.
        // That makes the chain infinite.
        let may_dwindle =
            !self.needs_chain && policy.target.iter().filter(|&&weight| weight > 0.0).count() > 2;
        let widest = match (two_edges, side, may_dwindle) {
            _ if weight == 0.0 || weight == 1.0 => 0.0,
            (true, BELOW, true) => weight,
            (true, BELOW, false) => MOST_OF_THE_ROOM * weight,
            (true, ..) | (false, _, true) => MOST_OF_THE_ROOM * (1.0 - weight),
            (false, _, false) => MOST_OF_THE_ROOM * weight.min(1.0 - weight),
        };
        widest.min(WIDEST_BAND)
    }

    pub fn is_widest(&self, policy: &Policy) -> bool {
        let is_wide = |side: usize| {
            (0..)
                .zip(edges(policy)[side])
                .all(|(asset, &edge)| edge >= 0.9 * self.widest(policy, side, asset))
        };
        self.problem.rules.free_sides() == [true; 2] && is_wide(BELOW) && is_wide(ABOVE)
    }

    /// The free edges to two significant digits, which costs at most a 400th of what costs and
    /// drift take; or, to be `memorable`, in fives, ones, halves or tenths of a point.
    pub fn rounded(&self, policy: &Policy, memorable: bool) -> Policy {
        self.with_edges(policy, |side, asset, edge| {
            let (weight, is_cut) = (
                policy.target[asset],
                self.problem.rules.two_edges && side == BELOW,
            );
            if edge == 0.0 || (is_cut && edge >= weight) {
                return edge;
            }
            let steps = match edge {
                0.2.. if memorable => 20.0,
                0.04.. if memorable => 100.0,
                0.015.. if memorable => 200.0,
                0.004.. if memorable => 1000.0,
                _ => 10_f64.powi(1 - edge.log10().floor() as i32),
            };
            let rounded = (edge * steps).round() / steps;
            let is_open = rounded >= weight && edge < weight;
            match (
                is_open,
                is_cut && self.widest(policy, side, asset) >= weight,
            ) {
                (false, _) => rounded,
                (true, true) => weight,
                (true, false) => (edge * steps).floor() / steps,
            }
        })
    }
}

fn edges(policy: &Policy) -> [&[f64]; 2] {
    [&policy.below, &policy.above]
}

/// A value for each of so many assets: these for the held ones, and 0 for the rest.
pub(crate) fn over_all_assets(values: &[f64], held: &[usize], assets: usize) -> Vec<f64> {
    let mut all = vec![0.0; assets];
    held.iter()
        .zip(values)
        .for_each(|(&asset, &value)| all[asset] = value);
    all
}

/// The nearest weights in whole steps that add up to 1.
pub(super) fn rounded_target(weights: &[f64]) -> Vec<f64> {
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
