//! The amounts to buy and sell, before any rounding.

use crate::policy::{Cost, Policy, TOUCH};

/// Stands for a band of zero when assets are ranked by their drift in bands.
const NARROWEST: f64 = 1e-6;

/// What to do with each asset.
pub(super) struct Trade {
    /// Negative sells.
    pub amounts: Vec<f64>,
    pub fees: Vec<f64>,
    /// Whether the band is breached even after the deposit or withdrawal.
    pub rebalances: bool,
}

/// What each asset pays on the amount traded. The linear rate is for a sale and a purchase together.
pub(super) fn fee_rates(cost: &Cost, assets: usize) -> Vec<f64> {
    (0..assets).map(|asset| cost.buying(asset)).collect()
}

/// Each value's share of their sum; all zero if there is nothing.
pub(super) fn weights(values: &[f64]) -> Vec<f64> {
    let total: f64 = values.iter().sum();
    values
        .iter()
        .map(|value| if total > 0.0 { value / total } else { 0.0 })
        .collect()
}

impl Trade {
    /// `flow` is a deposit, or if negative a withdrawal that selling everything would cover.
    pub fn new(policy: &Policy, cost: &Cost, held: &[f64], flow: f64) -> Self {
        let rates = fee_rates(cost, held.len());
        let (mut after, wealth) = (
            after_flow(policy, &rates, held, flow),
            held.iter().sum::<f64>() + flow,
        );
        let mut destination = vec![0.0; held.len()];
        let is_emptied = after.iter().sum::<f64>() <= TOUCH * flow.abs();
        let breached =
            !is_emptied && policy.rebalance(&weights(&after), cost.placing(), &mut destination);
        let mut charged = None;
        let mut rebalances = false;
        if breached {
            // One net order for each asset, from what is held now, so that nothing pays two fees.
            let from: Vec<f64> = held.iter().map(|value| value / wealth).collect();
            let left = wealth * cost.kept(&from, &destination);
            let moved = |(to, value): (&f64, &f64)| (left * to - value).abs() > TOUCH * wealth;
            if destination.iter().zip(&after).any(moved) {
                after = destination.iter().map(|to| left * to).collect();
                (charged, rebalances) = (Some(wealth - left), true);
            }
        }
        let negligible = TOUCH * wealth.max(flow.abs());
        let amounts: Vec<f64> = (after.iter().zip(held))
            .map(|(after, held)| after - held)
            .map(|amount| {
                if amount.abs() > negligible {
                    amount
                } else {
                    0.0
                }
            })
            .collect();
        let mut fees: Vec<f64> = amounts
            .iter()
            .zip(&rates)
            .map(|(amount, rate)| rate * amount.abs())
            .collect();
        if let (crate::CostModel::Linear, Some(charged)) = (cost.model(), charged) {
            // The linear charge is on the weights before fees, so it is shared out instead.
            fees = weights(&fees).iter().map(|share| share * charged).collect();
        }
        Self {
            amounts,
            fees,
            rebalances,
        }
    }
}

/// The holdings after a deposit has only bought, or a withdrawal has only sold. The money goes to
/// the asset that is furthest out, measured in its own band, until it is level with the next.
fn after_flow(policy: &Policy, rates: &[f64], held: &[f64], flow: f64) -> Vec<f64> {
    if flow == 0.0 {
        return held.to_vec();
    }
    let side = flow.signum();
    let fees_for = |after: &[f64]| -> f64 {
        (after.iter().zip(held).zip(rates))
            .map(|((after, held), rate)| rate * (after - held).abs())
            .sum()
    };
    // Every asset is brought to within `drift` bands of its share of `total`.
    let levelled = |total: f64, drift: f64| -> Vec<f64> {
        let level = |((target, band), held): ((&f64, &f64), &f64)| {
            let level = total * (target - side * drift * band.max(NARROWEST));
            if flow > 0.0 {
                level.max(*held)
            } else {
                level.min(*held)
            }
        };
        policy
            .target
            .iter()
            .zip(&policy.below)
            .zip(held)
            .map(level)
            .collect()
    };
    let holdings_of = |total: f64| {
        let drift = bisect(0.0, 1.0 / NARROWEST, |drift| {
            side * (levelled(total, drift).iter().sum::<f64>() - total) > 0.0
        });
        levelled(total, drift)
    };
    // The fees come out of the total, and depend on which assets are traded.
    let wealth = held.iter().sum::<f64>() + flow;
    holdings_of(bisect(0.0, wealth, |total| {
        total + fees_for(&holdings_of(total)) < wealth
    }))
}

/// Where `is_below` turns false, to the last bit or to 1e-24 of the range.
fn bisect(mut low: f64, mut high: f64, is_below: impl Fn(f64) -> bool) -> f64 {
    for _ in 0..80 {
        let middle = 0.5 * (low + high);
        if middle == low || middle == high {
            break;
        }
        if is_below(middle) {
            low = middle
        } else {
            high = middle
        }
    }
    high
}
