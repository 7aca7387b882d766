//! What `optimize` and `evaluate` return.

mod alternative;
mod build;
mod states;
mod warnings;

use driftband_base::{Device, Result};
use driftband_gpu::Adapter;
use driftband_model::policy::{Account, Policy, Scope};
use driftband_model::problem::{Assumptions, Method, SavedPolicy};
use driftband_score::engine::Recursion;
use driftband_score::recursion::{Period, Periods};
use driftband_search::{Candidate, Looking, OtherAversion, UntilSale};
use serde::Serialize;

pub use self::alternative::Alternative;
pub use self::build::{evaluate, optimize};
pub use self::states::Achievable;

/// A policy and what it gives. Growth is logarithmic and certainty-equivalent, after costs.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Answer {
    /// The version of this layout, for programs that store it as JSON.
    pub format_version: u32,
    /// The assets' names.
    pub assets: Vec<String>,
    /// Each asset's weight.
    pub target: Vec<f64>,
    /// How far each weight may stray before a trade: the narrower of its two edges.
    pub band: Vec<f64>,
    /// How far each weight may fall under its target.
    pub band_below: Vec<f64>,
    /// How far each weight may rise over it.
    pub band_above: Vec<f64>,
    /// Which assets a rebalance trades.
    pub scope: Scope,
    /// The account that the policy is for.
    pub account: Account,
    /// The score of the target restored every period at no cost, less the policy's.
    pub shortfall_per_year: f64,
    /// For two assets, the least shortfall that a rule of any shape can have.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub best_possible_shortfall_per_year: Option<f64>,
    /// How far that may be off.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub best_possible_error_per_year: Option<f64>,
    /// Where a trade stops, from 0 (the target) to 1 (the edge).
    pub rebalance_to: f64,
    /// The score.
    pub growth_per_period: f64,
    /// The score times `periods_per_year`.
    pub growth_per_year: f64,
    /// How far the score may be from the model's true value; for a simulation, its standard error.
    pub error_per_period: f64,
    /// The chance of a trade in a period.
    pub trades_per_period: f64,
    /// Orders placed, one for each asset traded but cash.
    pub orders_per_period: f64,
    /// The share of wealth that changes hands, one way.
    pub turnover_per_period: f64,
    /// Growth lost to fees, those for each order among them.
    pub cost_per_period: f64,
    /// The part of that which is order fees.
    pub order_fees_per_period: f64,
    /// Growth lost to paying tax early.
    pub tax_per_period: f64,
    /// The root mean square distance from the target, in weight.
    pub typical_drift: f64,
    /// How many periods make a year.
    pub periods_per_year: f64,
    /// The method that scored the candidates.
    pub method: Method,
    /// Where the scoring was finished.
    pub device: Device,
    /// The GPU, if one was used.
    pub adapter: Option<Adapter>,
    /// How many policies were scored.
    pub candidates: usize,
    /// The time spent scoring them.
    pub seconds: f64,
    /// How many portfolios the policy can reach; `None` if infinitely many, or too many to count.
    pub states: Option<usize>,
    /// Whether they are finitely many; `None` if there are too many to count and no proof either way.
    pub finite_states: Option<bool>,
    /// The portfolios themselves, if [`Settings::states`](crate::Settings::states) asked for them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub achievable: Option<Achievable>,
    /// The number of periods, if the score is not for the long run.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub horizon: Option<usize>,
    /// The mean of final wealth at the horizon, from 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub expected_wealth: Option<f64>,
    /// How the recursion went, if there is a horizon.
    #[serde(flatten)]
    pub recursion: Option<Recursion>,
    #[serde(skip)]
    periods: Option<Periods>,
    /// How the score was simulated, if it was.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub simulation: Option<Simulation>,
    /// Other policies in the same market, for comparison.
    pub alternatives: Vec<Alternative>,
    /// The narrowest and the widest band that are within 1 bp a year of the best.
    pub nearly_as_good: Option<[f64; 2]>,
    /// For two assets with two edges: the nearest and the furthest that the first one's edge below
    /// can be, and stay within 1 bp a year of the answer.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub nearly_as_good_below: Option<[f64; 2]>,
    /// The same for its edge above.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub nearly_as_good_above: Option<[f64; 2]>,
    /// For more assets: the least and the most that all the edges can be multiplied by, and
    /// stay within 1 bp a year of the best.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub nearly_as_good_scale: Option<[f64; 2]>,
    /// What looking more or less often would give.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub looking: Vec<Looking>,
    /// With tax, the policy beside never selling, over the years to sale.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub until_sale: Option<UntilSale>,
    /// If no risk aversion was given, what more cautious holders would do.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub other_risk_aversions: Vec<OtherAversion>,
    /// The risk aversion at which the target's risk is just right, if risk earns 0.3 of its volatility.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub implied_risk_aversion: Option<f64>,
    /// A timescale to try, if the history's months and its single periods differ by more than chance.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub suggested_timescale: Option<usize>,
    /// If so, the variance of the weights' drift over a month, over what single periods suggest.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub monthly_variance_ratio: Option<f64>,
    #[serde(skip)]
    pub(crate) has_given_target: bool,
    /// Whether any of the policy was searched for.
    #[serde(skip)]
    pub(crate) is_optimised: bool,
    /// Whether there is more to it than one band at a proportional cost.
    #[serde(skip)]
    pub(crate) is_real_account: bool,
    /// The options that were given and decide the figures.
    #[serde(skip)]
    pub(crate) options: serde_json::Map<String, serde_json::Value>,
    /// What the figures rest on.
    pub assumptions: Assumptions,
    /// What the user should know before trusting them.
    pub warnings: Vec<String>,
    /// The dates left out because the assets do not share them.
    pub notes: Vec<String>,
    /// Every candidate's score, if [`Settings::surface`](crate::Settings::surface) asked for it.
    #[serde(skip)]
    pub surface: Vec<Candidate>,
    /// The largest error found in a sample of the surface's scores.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub surface_error_per_period: Option<f64>,
}

/// The draws behind a simulated score.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Simulation {
    /// How many periods were measured for each policy.
    pub periods: usize,
    /// The seed that repeats them.
    pub seed: u64,
    /// The standard error of `trades_per_period`.
    pub trades_error_per_period: f64,
}

impl Answer {
    /// Each period up to the horizon; none for the long run. This runs the recursion again, on
    /// the CPU, and holds only one period at a time. It ends after the first error.
    pub fn periods(&self) -> impl Iterator<Item = Result<Period>> {
        self.periods.iter().flat_map(Periods::rows)
    }

    pub(crate) fn policy(&self) -> Policy {
        Policy {
            target: self.target.clone(),
            below: self.band_below.clone(),
            above: self.band_above.clone(),
            rebalance_to: self.rebalance_to,
            scope: self.scope,
        }
    }

    /// The asset, if the policy holds just one.
    pub(crate) fn sole_asset(&self) -> Option<&str> {
        self.target
            .iter()
            .position(|&weight| weight == 1.0)
            .map(|asset| self.assets[asset].as_str())
    }
}

impl From<&Answer> for SavedPolicy {
    fn from(answer: &Answer) -> Self {
        Self::of(answer)
    }
}
