//! What `orders` returns.

use serde::Serialize;

use super::holdings::Holdings;
use super::trade::{Trade, weights};
use crate::policy::{Cost, CostModel, Policy};

/// How far past its edge rounding may leave a weight without a warning: what text would not show.
const UNSEEN: f64 = 5e-5;

/// What to do today. The orders' amounts, `cost` and `left_over` add up to `cash_flow`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Orders {
    /// Whether there is anything to buy or sell.
    pub trade: bool,
    /// Whether the band calls for a trade, even after any deposit or withdrawal has been used.
    pub rebalance: bool,
    /// One for each asset that is traded, in the order of the holdings.
    pub orders: Vec<Order>,
    /// All the fees.
    pub cost: f64,
    /// The deposit, or if negative the withdrawal.
    pub cash_flow: f64,
    /// Money that whole shares leave uninvested.
    pub left_over: f64,
    /// Every asset, before and after.
    pub positions: Vec<Position>,
    /// Where a trade stops, from 0 (the target) to 1 (the edge).
    pub rebalance_to: f64,
    /// A fee for each asset, or the one linear rate.
    pub cost_rates: Vec<f64>,
    /// How a trade is charged.
    pub cost_model: CostModel,
    /// What the user should know before trading.
    pub warnings: Vec<String>,
}

/// One purchase or sale.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Order {
    /// The asset's name, as in the holdings.
    pub asset: String,
    /// The value to buy, without the fee; negative sells.
    pub amount: f64,
    /// The same in shares, if the price is known.
    pub shares: Option<f64>,
    /// The fee.
    pub fee: f64,
}

/// Where one asset stands.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Position {
    /// The asset's name.
    pub asset: String,
    /// What is held now.
    pub value: f64,
    /// Its share of the whole.
    pub weight: f64,
    /// The weight that the policy aims at.
    pub target: f64,
    /// How far the weight may stray.
    pub band: f64,
    /// How much further it may stray now, in weight; negative if it is outside its band.
    pub distance_to_edge: f64,
    /// What is held after the orders.
    pub value_after: f64,
    /// Its share of the whole then.
    pub weight_after: f64,
}

impl Orders {
    pub(super) fn new(
        holdings: Holdings,
        policy: &Policy,
        cost: &Cost,
        trade: &Trade,
        flow: f64,
        rounded: bool,
    ) -> Self {
        let Holdings {
            items,
            mut warnings,
        } = holdings;
        let before: Vec<f64> = items.iter().map(|holding| holding.value).collect();
        let after: Vec<f64> = (before.iter().zip(&trade.amounts))
            .map(|(value, amount)| (value + amount).max(0.0))
            .collect();
        let (weights_before, weights_after) = (weights(&before), weights(&after));
        let (mut orders, mut positions, mut outside) = (Vec::new(), Vec::new(), Vec::new());
        for (at, holding) in items.into_iter().enumerate() {
            let (amount, target, band) = (trade.amounts[at], policy.target[at], policy.below[at]);
            if amount != 0.0 {
                let shares = holding
                    .price
                    .filter(|_| !holding.is_cash())
                    .map(|price| amount / price);
                orders.push(Order {
                    asset: holding.asset.clone(),
                    amount,
                    shares: shares.map(|shares| if rounded { shares.round() } else { shares }),
                    fee: trade.fees[at],
                });
            }
            if rounded && (weights_after[at] - target).abs() > band + UNSEEN {
                outside.push(holding.asset.clone());
            }
            positions.push(Position {
                asset: holding.asset,
                value: holding.value,
                weight: weights_before[at],
                target,
                band,
                distance_to_edge: band - (weights_before[at] - target).abs(),
                value_after: after[at],
                weight_after: weights_after[at],
            });
        }
        if !outside.is_empty() && after.iter().any(|&value| value > 0.0) {
            warnings.push(format!(
                "whole shares leave {} outside the band",
                outside.join(", ")
            ));
        }
        let fees: f64 = trade.fees.iter().sum();
        let unspent = flow - fees - trade.amounts.iter().sum::<f64>();
        Self {
            trade: !orders.is_empty(),
            rebalance: trade.rebalances,
            orders,
            cost: fees,
            cash_flow: flow,
            left_over: if rounded && unspent > 1e-9 {
                unspent
            } else {
                0.0
            },
            positions,
            rebalance_to: policy.rebalance_to,
            cost_rates: cost.rates(),
            cost_model: cost.model(),
            warnings,
        }
    }
}
