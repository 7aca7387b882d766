//! What `orders` returns.

use driftband_model::policy::{CostModel, Scope};
use serde::Serialize;

use super::gains::SoldLot;

/// What to do today. The orders' amounts, `cost` and `left_over` add up to `cash_flow`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Orders {
    /// Whether there is anything to buy or sell.
    pub trade: bool,
    /// Whether the band calls for a trade, even after any deposit or withdrawal has been used.
    pub rebalance: bool,
    /// One for each fund that is traded, in the order of the holdings.
    pub orders: Vec<Order>,
    /// All the fees.
    pub cost: f64,
    /// The deposit and the idle cash, less the withdrawal.
    pub cash_flow: f64,
    /// Cash that is held and that the policy does not name. It is used as a deposit is.
    pub idle_cash: f64,
    /// Money that whole shares, fees or the smallest order leave uninvested.
    pub left_over: f64,
    /// The gains of all the sales less their losses, if the cost of each is known.
    pub realised_gain: Option<f64>,
    /// The orders' tax, if that of each is known. It is not taken from the trade.
    pub tax: Option<f64>,
    /// The option that changed the rule's own orders, if one did.
    pub limited_by: Option<&'static str>,
    /// The assets that a limit leaves outside their edges.
    pub left_outside: Vec<String>,
    /// A further deposit that would bring them back with no sale, if any would.
    pub deposit_to_return: Option<f64>,
    /// Every asset, before and after.
    pub positions: Vec<Position>,
    /// Where a trade stops, from 0 (the target) to 1 (the edge).
    pub rebalance_to: f64,
    /// Which assets a rebalance trades.
    pub scope: Scope,
    /// A fee for each asset, which is the mean of its two sides, or the one linear rate.
    pub cost_rates: Vec<f64>,
    /// How a trade is charged.
    pub cost_model: CostModel,
    /// What each order pays besides.
    pub order_fee: f64,
    /// The rate of tax on realised gains.
    pub tax_rate: Option<f64>,
    /// The accounts that were taken as one, if there were several.
    pub pooled: Vec<String>,
    /// How the holdings were read and counted.
    pub notes: Vec<String>,
    /// What the user should know before trading.
    pub warnings: Vec<String>,
    /// The rates for buying and for selling, where they differ.
    #[serde(skip)]
    #[doc(hidden)]
    pub sides: Option<[Vec<f64>; 2]>,
}

/// One purchase or sale.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Order {
    /// The fund's name, as in the holdings.
    pub asset: String,
    /// The value to buy, without the fee; negative sells.
    pub amount: f64,
    /// The same in shares, if the price is known.
    pub shares: Option<f64>,
    /// The fee.
    pub fee: f64,
    /// What is sold less what it cost, if that is known. It is 0 for a purchase.
    pub realised_gain: Option<f64>,
    /// The tax on that gain, if the rate is given. A loss has none.
    pub tax: Option<f64>,
    /// What a sale is taken from, if its cost is known.
    pub lots: Vec<SoldLot>,
    /// Which of the positions it changes.
    #[serde(skip)]
    #[doc(hidden)]
    pub position: usize,
    #[serde(skip)]
    #[doc(hidden)]
    pub is_cash: bool,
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
    /// The narrower of its two edges.
    pub band: f64,
    /// How far the weight may fall under the target.
    pub band_below: f64,
    /// How far it may rise over it.
    pub band_above: f64,
    /// How much further it may stray now, in weight; negative if it is outside its band.
    pub distance_to_edge: f64,
    /// What is held after the orders.
    pub value_after: f64,
    /// Its share of the whole then.
    pub weight_after: f64,
}

#[doc(hidden)]
impl Orders {
    /// The asset that is furthest out, or nearest to an edge. Two assets are equally far, and the
    /// first is the one named.
    pub fn most_urgent(&self) -> Option<&Position> {
        let in_play = (self.positions.iter()).filter(|at| at.weight > 0.0 || at.target > 0.0);
        let is_further = |a: &Position, b: &Position| {
            b.distance_to_edge < a.distance_to_edge - driftband_model::policy::TOUCH
        };
        in_play.reduce(|a, b| if is_further(a, b) { b } else { a })
    }
}
