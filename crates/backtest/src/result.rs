//! What `backtest` returns.

use driftband_base::Device;
use driftband_gpu::Traffic;
use driftband_model::policy::{Account, Lots};
use driftband_model::problem::Assumptions;
use serde::{Serialize, Serializer};

use super::performance::Performance;
use super::run_log::{Fit, Trade};
use super::strategy::{Omission, Strategy};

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
    /// Where the band's trades stop, from 0 (the target) to 1 (the edge). If the fits chose that,
    /// it is the last one's.
    pub rebalance_to: f64,
    /// The holder's own weights. With them strategies are compared by shortfall, and else by growth.
    pub target: Option<Vec<f64>>,
    /// The account, as it was when trading started.
    pub account: Account,
    /// Which lots a sale is taken from.
    pub lots: Lots,
    /// The closes between a check and its trades.
    pub delay: usize,
    /// Where the fits ran.
    pub device: Device,
    /// What they asked of the GPU, if they used one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub gpu: Option<Traffic>,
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
    /// The dates left out because the assets do not share them.
    pub notes: Vec<String>,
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
    /// What the band's account was worth at each point. Empty for several runs.
    #[serde(skip)]
    pub value: Vec<f64>,
    /// What had been paid into it by then, less what had been taken out. Empty for several runs.
    #[serde(skip)]
    pub paid_in: Vec<f64>,
    /// Whether the strategies were asked for by name.
    #[serde(skip)]
    #[doc(hidden)]
    pub are_named: bool,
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
    #[doc(hidden)]
    pub fn has_flows(&self) -> bool {
        self.account.yearly_deposit + self.account.yearly_withdrawal > 0.0
    }

    /// Whether the account's value is anything other than what 1 became.
    #[doc(hidden)]
    pub fn is_in_money(&self) -> bool {
        self.account.value.is_some() || self.has_flows()
    }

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
