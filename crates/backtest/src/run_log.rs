//! What the band did in one run: its policies, its trades and its curves.

use driftband_model::policy::{Account, Scope};
use serde::Serialize;

/// What the band did, beyond its figures. Curves and trades are kept only if there is one run.
#[derive(Default)]
pub(super) struct RunLog {
    pub fits: Vec<Fit>,
    pub trades: Vec<Trade>,
    pub weights: Vec<Vec<f64>>,
    pub value: Vec<f64>,
    pub paid_in: Vec<f64>,
}

/// One policy of the band, and the periods for which it stood.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Fit {
    /// It was chosen at the close of this period, counted from the start of the history. That is
    /// point `period - train` of a curve.
    pub period: usize,
    /// The date of that close.
    pub date: Option<String>,
    /// How many periods it was fitted to.
    pub fitted_periods: usize,
    /// For how many periods it stood.
    pub traded_periods: usize,
    /// Each asset's weight.
    pub target: Vec<f64>,
    /// How far each weight may stray before a trade: the narrower of its two edges.
    pub band: Vec<f64>,
    /// How far each weight may fall under its target.
    pub band_below: Vec<f64>,
    /// How far each may rise over it.
    pub band_above: Vec<f64>,
    /// Where a trade stops, from 0 (the target) to 1 (the edge).
    pub rebalance_to: f64,
    /// Which assets are traded when one is out.
    pub scope: Scope,
    /// The account that the fit saw, with its value, gains and years to sale on that date.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub account: Option<Account>,
    /// A target that scored better, but by too little to pay for moving to it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub declined_target: Option<Vec<f64>>,
    /// The long-run rate of trades in the fitted market, if there was one.
    pub predicted_trades_per_year: Option<f64>,
    /// The rate that followed, with any trade that the change of policy called for.
    pub trades_per_year: f64,
    /// The long-run growth lost to fees in the fitted market, if there was one.
    pub predicted_cost_per_year: Option<f64>,
    /// The growth that was lost.
    pub cost_per_year: f64,
    /// The long-run shortfall in the fitted market, if there was one.
    pub predicted_shortfall_per_year: Option<f64>,
    /// The shortfall that followed.
    pub shortfall_per_year: f64,
}

/// One trade of the band.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Trade {
    /// It was made at the close of this period, counted as [`Fit::period`] is.
    pub period: usize,
    /// The date of that close.
    pub date: Option<String>,
    /// The weights before.
    pub from: Vec<f64>,
    /// The weights after.
    pub to: Vec<f64>,
    /// The share of wealth that changed hands, one way.
    pub turnover: f64,
    /// The share of wealth paid in fees.
    pub cost: f64,
    /// The wealth that was left.
    pub wealth: f64,
    /// Whether the rule called for it, and not just a deposit or a withdrawal.
    pub rebalanced: bool,
    /// What the account was then worth, in money.
    pub value: f64,
    /// The deposit that it placed; negative for a withdrawal.
    pub flow: f64,
    /// The fees, in money.
    pub fees: f64,
    /// The order in each asset, in money; a negative one sells.
    pub amounts: Vec<f64>,
    /// The gain that each order realised, after its fees.
    pub realised_gains: Vec<f64>,
}
