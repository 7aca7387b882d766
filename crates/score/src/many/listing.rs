//! A chain as a user sees it: its portfolios with their probabilities, and its matrices.

use std::collections::BTreeMap;

use driftband_base::{Progress, Result};
use serde::Serialize;

use crate::chain::Chain;
use crate::dense;
use crate::power::sparse;

/// One achievable portfolio.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Portfolio {
    /// Each asset's weight.
    pub weights: Vec<f64>,
    /// The share of periods that start here, in the long run.
    pub probability: f64,
    /// Whether it is the target, where a run starts.
    pub is_target: bool,
}

/// The move from one portfolio to another, between two checks.
#[derive(Clone, Copy, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Transition {
    /// The row: a place in `Achievable::portfolios`.
    pub from: usize,
    /// The column.
    pub to: usize,
    /// The entry of `P`: the chance of this move.
    pub p: f64,
    /// The entry of the paper's `Q`: that chance times the mean wealth factor, after costs.
    pub q: f64,
    /// The same with the factor raised to the power `1 − γ`, or at `γ = 1` with its logarithm.
    pub q_utility: f64,
}

/// A chain's portfolios in order of their weights, and its moves in that numbering. `in_wealth`
/// is the same chain for `θ = 1`.
pub fn tables(
    chain: &Chain,
    in_wealth: &Chain,
    theta: f64,
    progress: &Progress,
) -> Result<(Vec<Portfolio>, Vec<Transition>)> {
    let shares = if chain.len() <= dense::MOST_STATES {
        dense::stationary(chain)?
    } else {
        sparse::stationary(chain, sparse::MOST_WORK, progress)?
    };
    // Weights that differ only by rounding must tie, so that the next asset decides.
    let key = |&state: &usize| -> Vec<i64> {
        let weights = chain.portfolios[state].iter();
        weights
            .map(|weight| (1e12 * weight).round() as i64)
            .collect()
    };
    let mut order: Vec<usize> = (0..chain.len()).collect();
    order.sort_by_cached_key(key);
    let mut places = vec![0; chain.len()];
    for (place, &state) in order.iter().enumerate() {
        places[state] = place;
    }
    let (mut portfolios, mut transitions) = (Vec::new(), Vec::new());
    for (from, &state) in order.iter().enumerate() {
        portfolios.push(Portfolio {
            weights: chain.portfolios[state].clone(),
            probability: shares[state],
            is_target: state == 0,
        });
        let mut row = BTreeMap::new();
        for (step, plain) in chain.moves[state].iter().zip(&in_wealth.moves[state]) {
            let (to, log) = (places[step.to as usize], step.log_factor);
            let entry = row.entry(to).or_insert(Transition {
                from,
                to,
                ..Transition::default()
            });
            entry.p += step.probability;
            entry.q += step.probability * plain.log_factor.exp();
            entry.q_utility += step.probability
                * if theta == 0.0 {
                    log
                } else {
                    (theta * log).exp()
                };
        }
        transitions.extend(row.into_values());
    }
    Ok((portfolios, transitions))
}
