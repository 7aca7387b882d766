//! The constant weights that would have done best, after costs.

use super::ledger::{Account, Venue};
use crate::Result;
use crate::market::Market;

const FIRST_STRIDE: f64 = 1.0 / 16.0;
/// Growth is flat at the top, so a stride of this leaves it far under 0.01 bp a year short.
const LAST_STRIDE: f64 = 1e-4;

/// Costs are highest for even mixes, so there can be a peak near a single asset as well as one near
/// the weights that are best without costs. We climb both.
pub(super) fn best_constant_weights(venue: &Venue) -> Result<Vec<f64>> {
    let market = Market::from_history(venue.history);
    let means = market.mean_logs();
    let winner = (0..venue.assets())
        .max_by(|&a, &b| means[a].total_cmp(&means[b]))
        .unwrap_or(0);
    let (corner, free) = (venue.only(winner), market.best_weights(0.0));
    let from_corner = climb(venue, &corner)?;
    if free == corner {
        return Ok(from_corner.weights);
    }
    let from_free = climb(venue, &free)?;
    Ok(if from_free.wealth > from_corner.wealth {
        from_free
    } else {
        from_corner
    }
    .weights)
}

/// Moves toward or away from one asset at a time, with a shorter stride whenever no move gains.
fn climb(venue: &Venue, start: &[f64]) -> Result<Account> {
    let (mut best, mut stride) = (rebalanced(venue, start), FIRST_STRIDE);
    while stride > LAST_STRIDE {
        let before = best.wealth;
        for asset in 0..venue.assets() {
            venue.progress.check()?;
            // With two assets, away from one is toward the other.
            for step in [stride, -stride].into_iter().take(venue.assets() - 1) {
                let mut weights = best.weights.clone();
                weights[asset] = (weights[asset] + step).max(0.0);
                let total: f64 = weights.iter().sum();
                weights.iter_mut().for_each(|weight| *weight /= total);
                if weights != best.weights {
                    let tried = rebalanced(venue, &weights);
                    // A gain that rounding could explain would let the climb wander for ever.
                    if tried.wealth > best.wealth * (1.0 + 1e-11) {
                        best = tried;
                    }
                }
            }
        }
        if best.wealth == before {
            stride /= 2.0;
        }
    }
    Ok(best)
}

/// What 1 becomes when it returns to `weights` at every close.
fn rebalanced(venue: &Venue, weights: &[f64]) -> Account {
    let mut account = Account::new(1.0, weights);
    for relatives in venue.rows() {
        account.drift(relatives);
        account.trade(weights, venue.cost);
    }
    Account::new(account.wealth, weights)
}
