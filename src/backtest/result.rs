//! What `backtest` returns.

use serde::{Serialize, Serializer};

use super::{Omission, Strategy};
use crate::search::Assumptions;

/// How each strategy did on periods that it was not fitted to.
///
/// A *run* is one history: the portfolio's, one pair's, or one sampled path. With several runs,
/// figures and curves are means over them. A curve has a point for the start, where wealth is 1,
/// and one for each traded period.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Backtest {
    /// The assets' names; with pairs, those that the pairs were drawn from.
    pub assets: Vec<String>,
    /// What each run is.
    pub kind: RunKind,
    /// The periods before trading starts.
    pub train: usize,
    /// The periods between fits, if the band was fitted to the past.
    pub refit: Option<usize>,
    /// The most periods that a fit looked back over.
    pub window: Option<usize>,
    /// The traded periods; of the longest run, if they differ.
    pub periods: usize,
    /// How many periods make a year; in the first run, if they differ.
    pub periods_per_year: f64,
    /// Where the band's trades stop, from 0 (the target) to 1 (the edge).
    pub rebalance_to: f64,
    /// The strategies, in the order asked for. In JSON, an object by name.
    #[serde(serialize_with = "by_name")]
    pub strategies: Vec<Performance>,
    /// The strategies that do not apply here.
    pub left_out: Vec<Omission>,
    /// The band's policies, in order. Empty if runs had policies of their own.
    pub fits: Vec<Fit>,
    /// The weights of `best-crp`, if it was run, and run once.
    pub best_crp_weights: Option<Vec<f64>>,
    /// Each run.
    pub runs: Vec<Run>,
    /// The pairs whose data would not do.
    pub skipped: Vec<SkippedRun>,
    /// What the figures rest on. `means` is `None` if no market was estimated.
    pub assumptions: Assumptions,
    /// What the user should know before trusting them.
    pub warnings: Vec<String>,
    /// When each point of a curve is, in seconds since 1970. `None` where that is not known:
    /// throughout for undated data, or for runs on different dates.
    #[serde(skip)]
    pub dates: Vec<Option<i64>>,
    /// The band's weights after any trade, by asset and then by point. Empty for several runs.
    #[serde(skip)]
    pub weights: Vec<Vec<f64>>,
    /// The band's trades. Empty for several runs.
    #[serde(skip)]
    pub trades: Vec<Trade>,
}

/// What the runs of a backtest are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum RunKind {
    /// The one history of a portfolio.
    History,
    /// Pairs from a universe.
    Pairs,
    /// Paths sampled from a table of outcomes.
    Paths,
}

/// How one strategy did. Every figure is after costs.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Performance {
    /// Which strategy.
    #[serde(skip)]
    pub strategy: Strategy,
    /// What 1 became.
    pub final_wealth: f64,
    /// Logarithmic growth.
    pub growth_per_year: f64,
    /// The standard deviation of log returns, a year.
    pub volatility: f64,
    /// The largest fall from a peak, as a share of the peak.
    pub max_drawdown: f64,
    /// The closes at which anything was traded.
    #[serde(serialize_with = "whole_if_possible")]
    pub trades: f64,
    /// The same, a year.
    pub trades_per_year: f64,
    /// The share of wealth that changed hands, one way.
    pub turnover_per_year: f64,
    /// Growth lost to fees.
    pub cost_per_year: f64,
    /// The root mean square distance from the target, in weight; for a mixture, from equal weights.
    pub typical_drift: f64,
    /// With several runs, in how many no other strategy ended higher. Hindsight does not compete.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub wins: Option<usize>,
    /// With several runs, in how many the band ended higher than this strategy.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub beaten_by_band: Option<usize>,
    /// With several paths, the standard error of `growth_per_year`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error_per_year: Option<f64>,
    /// With several paths, the standard error of the band's growth less this strategy's.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub gap_error_per_year: Option<f64>,
    /// The wealth curve. A run that ends early keeps its last wealth in the mean.
    #[serde(skip)]
    pub wealth: Vec<f64>,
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
    /// How far each weight may stray before a trade.
    pub band: Vec<f64>,
    /// The long-run rate of trades in the fitted market, if there was one.
    pub predicted_trades_per_year: Option<f64>,
    /// The rate that followed, with any trade that the change of policy called for.
    pub trades_per_year: f64,
    /// The long-run growth lost to fees in the fitted market, if there was one.
    pub predicted_cost_per_year: Option<f64>,
    /// The growth that was lost.
    pub cost_per_year: f64,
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
}

/// How one run ended.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Run {
    /// Its assets.
    pub assets: Vec<String>,
    /// Its traded periods.
    pub periods: usize,
    /// Each strategy's growth. In JSON, an object by name.
    #[serde(serialize_with = "as_object")]
    pub growth_per_year: Vec<(Strategy, f64)>,
}

/// A pair that could not be backtested.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SkippedRun {
    /// Its assets.
    pub assets: Vec<String>,
    /// What was wrong.
    pub reason: String,
}

impl Backtest {
    /// How this strategy did, if it was run.
    pub fn strategy(&self, strategy: Strategy) -> Option<&Performance> {
        self.strategies.iter().find(|row| row.strategy == strategy)
    }
}

fn by_name<S: Serializer>(rows: &[Performance], out: S) -> Result<S::Ok, S::Error> {
    out.collect_map(rows.iter().map(|row| (row.strategy, row)))
}

fn as_object<S: Serializer>(entries: &[(Strategy, f64)], out: S) -> Result<S::Ok, S::Error> {
    out.collect_map(entries.iter().copied())
}

/// A count is an integer, though a mean of counts need not be.
fn whole_if_possible<S: Serializer>(count: &f64, out: S) -> Result<S::Ok, S::Error> {
    if count.fract() == 0.0 {
        out.serialize_u64(*count as u64)
    } else {
        out.serialize_f64(*count)
    }
}
