//! Policies of any number of assets that sooner or later stop trading for good.

use driftband_base::simd;
use driftband_model::market::{Market, certainty_equivalent};
use driftband_model::policy::{Check, Policy, TOUCH};
use driftband_model::problem::Problem;

use crate::{ROUNDING, Score, TradingStats};

/// Log returns that differ by less than this are the same.
const SAME: f64 = 1e-12;

/// The assets that could grow to be the whole portfolio without setting off a trade.
pub fn unchecked(policy: &Policy) -> Vec<usize> {
    let held = policy.held();
    // A weight only ever nears 0 or 1, so an edge that lies there is never touched.
    let reaches = |asset: usize, wins: bool| {
        let near = 3.0 * TOUCH;
        held.len() == 1 || !policy.is_out(asset, if wins { 1.0 - near } else { near })
    };
    let takes_over = |&winner: &usize| held.iter().all(|&asset| reaches(asset, asset == winner));
    held.iter().copied().filter(takes_over).collect()
}

/// Whether the held assets always move together, as one alone does, so that no weight ever drifts.
pub fn is_still(market: &Market, policy: &Policy) -> bool {
    let same = |pair: &[usize]| {
        market.logs[pair[0]]
            .iter()
            .zip(&market.logs[pair[1]])
            .all(|(a, b)| (a - b).abs() < SAME)
    };
    policy.held().windows(2).all(same)
}

/// The score of holding one asset alone, which trades only to take in or pay out the flow.
pub fn alone(problem: &Problem, asset: usize) -> f64 {
    let (cost, policy) = (
        problem.cost.among(&[asset]),
        Policy::never_rebalanced(&[1.0]),
    );
    let traded = Check::default().run(&policy, &cost, &mut [1.0], problem.flow);
    let lost = traded.map_or(f64::INFINITY, |traded| {
        TradingStats::of_check(&traded).lost()
    });
    problem.market.alone(asset, problem.theta()) - lost / problem.check_every as f64
}

/// The exact long-run figures, if the policy is one of these.
pub(super) fn limiting_value(problem: &Problem, policy: &Policy) -> Option<(Score, TradingStats)> {
    let (market, theta, held) = (&problem.market, problem.theta(), policy.held());
    let exact = |value| Score {
        value,
        error: ROUNDING + SAME,
    };
    if problem.flow != 0.0 {
        return None;
    } else if is_still(market, policy) {
        return Some((exact(market.alone(held[0], theta)), TradingStats::default()));
    }
    let (means, unchecked) = (market.mean_logs(), unchecked(policy));
    let fastest = held
        .iter()
        .copied()
        .max_by(|&a, &b| means[a].total_cmp(&means[b]))?;
    let value = if unchecked == held {
        never_traded(&problem.among(&held).market, theta)
    } else if theta == 0.0 && unchecked.contains(&fastest) {
        means[fastest]
    } else {
        return None;
    };
    let squared_drift = (1.0 - policy.target[fastest]).powi(2);
    Some((
        exact(value),
        TradingStats {
            squared_drift,
            ..TradingStats::default()
        },
    ))
}

/// Wealth left alone follows the best asset. Averse to risk, a holder weighs most the paths on
/// which all do badly, which makes it the best geometric mix of them.
fn never_traded(market: &Market, theta: f64) -> f64 {
    if theta >= 0.0 {
        return (0..market.assets())
            .map(|asset| market.alone(asset, theta))
            .fold(f64::NEG_INFINITY, f64::max);
    }
    // When every move is tiny, a mix of price relatives is a mix of their logs.
    const TINY: f64 = 1e-4;
    let shrunk = Market {
        logs: market
            .logs
            .iter()
            .map(|column| simd::map(column, |x| TINY * x))
            .collect(),
        ..market.clone()
    };
    let mut logs = vec![0.0; market.outcomes()];
    for (column, share) in market.logs.iter().zip(shrunk.best_weights(theta / TINY)) {
        logs = simd::zip_map(&logs, column, |sum, x| sum + share * x);
    }
    certainty_equivalent(&market.probabilities, &logs, theta)
}
