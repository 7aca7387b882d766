//! What `optimize` and `evaluate` return.

mod beside;
mod candidate;

use driftband_base::{Device, Error, Result};
use driftband_gpu::{Adapter, Processor};
use driftband_model::policy::{Account, Policy, Scope};
use driftband_model::problem::{Assumptions, Method, Problem, SavedPolicy, Settings};
use driftband_score::pair::Rating;
use driftband_score::recursion::Periods;
use serde::Serialize;

pub use self::beside::{Alternative, Looking, OtherAversion, UntilSale};
pub use self::candidate::Candidate;
use crate::{Achievable, Recursion};

/// [`Answer::nearly_as_good_scale`] lies between this and its inverse.
pub const MOST_SCALE: f64 = 5.0;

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
    /// The portfolios themselves, if [`Settings::states`](driftband_model::problem::Settings::states) asked for them.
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
    pub(super) periods: Option<Periods>,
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
    pub has_given_target: bool,
    /// Whether any of the policy was ours to choose.
    #[serde(skip)]
    pub is_optimised: bool,
    /// Whether there is more to it than one band at a proportional cost.
    #[serde(skip)]
    pub is_real_account: bool,
    /// What the figures rest on.
    pub assumptions: Assumptions,
    /// What the user should know before trusting them.
    pub warnings: Vec<String>,
    /// The dates left out because the assets do not share them.
    pub notes: Vec<String>,
    /// Every candidate's score, if [`Settings::surface`](driftband_model::problem::Settings::surface) asked for it.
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

/// An answer is not lost because a comparison runs into a limit. It says what it leaves out.
pub(super) fn optional<T>(
    part: Result<T>,
    what: &str,
    warnings: &mut Vec<String>,
) -> Result<Option<T>> {
    match part {
        Err(Error::Data(cause) | Error::Check(cause) | Error::Usage(cause)) => {
            warnings.push(format!("{what} is left out: {cause}"));
            Ok(None)
        }
        other => other.map(Some),
    }
}

impl Answer {
    /// The answer for one rated policy, found on the CPU with nothing else scored. Whoever holds the
    /// settings fills in its assumptions.
    pub fn new(problem: &Problem, policy: Policy, rating: &Rating, method: Method) -> Self {
        let periods_per_year = problem.market.periods_per_year;
        Self {
            format_version: 1,
            assets: problem.market.names.clone(),
            band: policy.band(),
            target: policy.target,
            band_below: policy.below,
            band_above: policy.above,
            scope: policy.scope,
            account: problem.account.clone(),
            shortfall_per_year: 0.0,
            best_possible_shortfall_per_year: None,
            orders_per_period: rating.stats.orders,
            order_fees_per_period: rating.stats.order_fees,
            tax_per_period: rating.stats.tax,
            rebalance_to: policy.rebalance_to,
            growth_per_period: rating.score.value,
            growth_per_year: rating.score.value * periods_per_year,
            error_per_period: rating.score.error,
            trades_per_period: rating.stats.trades,
            turnover_per_period: rating.stats.turnover,
            cost_per_period: rating.stats.cost,
            typical_drift: rating.stats.squared_drift.sqrt(),
            periods_per_year,
            method,
            device: Device::Cpu,
            adapter: None,
            candidates: 1,
            seconds: 0.0,
            states: None,
            finite_states: None,
            achievable: None,
            horizon: None,
            expected_wealth: None,
            recursion: None,
            periods: None,
            simulation: None,
            alternatives: Vec::new(),
            nearly_as_good: None,
            nearly_as_good_below: None,
            nearly_as_good_above: None,
            nearly_as_good_scale: None,
            looking: Vec::new(),
            until_sale: None,
            best_possible_error_per_year: None,
            other_risk_aversions: Vec::new(),
            implied_risk_aversion: None,
            suggested_timescale: None,
            monthly_variance_ratio: None,
            has_given_target: false,
            is_optimised: false,
            is_real_account: false,
            assumptions: Assumptions::new(
                String::new(),
                &Settings::default(),
                &problem.cost,
                false,
            ),
            warnings: Vec::new(),
            notes: Vec::new(),
            surface: Vec::new(),
            surface_error_per_period: None,
        }
    }

    pub fn record_device(&mut self, processor: &Processor) {
        self.device = processor.device();
        self.adapter = processor.adapter();
        self.warnings.extend(processor.warning());
    }

    pub fn policy(&self) -> Policy {
        Policy {
            target: self.target.clone(),
            below: self.band_below.clone(),
            above: self.band_above.clone(),
            rebalance_to: self.rebalance_to,
            scope: self.scope,
        }
    }

    pub fn set_policy(&mut self, policy: Policy) {
        (self.band, self.rebalance_to, self.scope) =
            (policy.band(), policy.rebalance_to, policy.scope);
        (self.target, self.band_below, self.band_above) =
            (policy.target, policy.below, policy.above);
    }

    /// Gives the policy and each alternative its shortfall, once their scores are final.
    pub fn measure_shortfalls(&mut self, problem: &Problem) {
        (self.has_given_target, self.is_real_account) =
            (problem.target.is_some(), !problem.is_plain());
        self.is_optimised = problem.given_policy().is_none();
        let ideal = problem.ideal(&self.target) * self.periods_per_year;
        self.shortfall_per_year = ideal - self.growth_per_year;
        for row in &mut self.alternatives {
            row.shortfall_per_year = ideal - row.growth_per_year;
        }
    }

    /// The asset, if the policy holds just one.
    pub fn sole_asset(&self) -> Option<&str> {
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

/// The answer's own policy, then its alternatives.
pub fn compared(answer: &Answer) -> Vec<Alternative> {
    let year = answer.periods_per_year;
    let own = Alternative {
        name: match answer.sole_asset() {
            Some(asset) => format!("{asset} alone"),
            None if answer.is_real_account => "this rule".into(),
            None if answer.assets.len() == 2 => "this band".into(),
            None => "these bands".into(),
        },
        band: Some(answer.band.clone()),
        usual: false,
        shortfall_per_year: answer.shortfall_per_year,
        growth_per_year: answer.growth_per_year,
        error_per_year: answer.error_per_period * year,
        difference_error_per_year: None,
        trades_per_year: Some(answer.trades_per_period * year),
        orders_per_year: Some(answer.orders_per_period * year),
        cost_per_year: Some(answer.cost_per_period * year),
        order_fees_per_year: Some(answer.order_fees_per_period * year),
        tax_per_year: Some(answer.tax_per_period * year),
        typical_drift: Some(answer.typical_drift),
    };
    std::iter::once(own)
        .chain(answer.alternatives.iter().cloned())
        .collect()
}
