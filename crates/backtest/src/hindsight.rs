//! The constant weights that would have done best, after costs.

use driftband_base::{Result, simd};
use driftband_model::ledger::grow;
use driftband_model::market::Market;
use driftband_model::policy::{Check, Policy};

use super::context::BacktestContext;

/// The first step in weight: large enough to cross from a corner to an even mix in a few moves.
const FIRST_STRIDE: f64 = 1.0 / 16.0;
/// Growth is flat at the top, so a stride of this leaves it far under 0.01 bp a year short.
const LAST_STRIDE: f64 = 1e-4;
/// A gain in log wealth that rounding could explain would let a climb wander for ever.
const MIN_GAIN: f64 = 1e-11;

/// Costs are highest for even mixes, so there can be a peak near a single asset as well as one near
/// the weights that are best without costs. We climb both.
pub(super) fn best_constant_weights(context: &BacktestContext) -> Result<Vec<f64>> {
    let market = Market::from_history(context.history);
    let means = market.mean_logs();
    let winner = (0..context.assets()).max_by(|&a, &b| means[a].total_cmp(&means[b]));
    let (corner, free) = (
        context.all_in(winner.unwrap_or(0)),
        market.best_weights(0.0),
    );
    if free == corner {
        // It is the best without costs, and it pays none.
        return Ok(corner);
    }
    let (corner, free) = (climb(context, corner)?, climb(context, free)?);
    Ok(if free.1 > corner.1 { free.0 } else { corner.0 })
}

/// Coordinate search: adds to or takes from one asset at a time, with a shorter stride whenever no move
/// gains. Returns the weights at the top, and their log wealth.
fn climb(context: &BacktestContext, mut best: Vec<f64>) -> Result<(Vec<f64>, f64)> {
    let (mut height, mut stride) = (log_wealth(context, &best), FIRST_STRIDE);
    while stride > LAST_STRIDE {
        let before = height;
        for asset in 0..context.assets() {
            context.progress.check()?;
            for step in [stride, -stride] {
                let mut weights = best.clone();
                weights[asset] = (weights[asset] + step).max(0.0);
                let total: f64 = weights.iter().sum();
                weights.iter_mut().for_each(|weight| *weight /= total);
                if weights != best {
                    let tried = log_wealth(context, &weights);
                    if tried > height + MIN_GAIN {
                        (best, height) = (weights, tried);
                    }
                }
            }
        }
        if height == before {
            stride /= 2.0;
        }
    }
    Ok((best, height))
}

/// The log of what 1 becomes when it returns to `weights` at every close.
fn log_wealth(context: &BacktestContext, weights: &[f64]) -> f64 {
    if let [firsts, seconds] = &context.history.relatives[..] {
        // Of the two ways round, the trade that is really made is the one that leaves less.
        let [a, b] = [0, 1]
            .map(|sold| context.paper_cost.pair_proceeds(sold, weights[0]))
            .map(|kept| [kept[0] * weights[0], kept[1] * weights[1]]);
        return simd::widest(
            #[inline(always)]
            || {
                simd::sum(
                    firsts,
                    seconds,
                    #[inline(always)]
                    |x, y| simd::ln((a[0] * x + a[1] * y).min(b[0] * x + b[1] * y)),
                )
            },
        );
    }
    let (policy, mut check) = (Policy::uniform(weights, 0.0), Check::default());
    let mut holdings = weights.to_vec();
    for relatives in context.rows() {
        grow(&mut holdings, relatives);
        context.on_paper(&mut check, &policy, &mut holdings);
    }
    holdings.iter().sum::<f64>().ln()
}
