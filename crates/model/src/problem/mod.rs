//! The question, checked and separate from the method that answers it.

mod account;
mod assumptions;
pub mod cautions;
mod data;
mod names;
mod rule_space;
mod saved;
mod settings;
mod validate;
mod values;

use driftband_base::options::names::{ASSETS, CASH, EXPECTED_RETURNS, MEANS, TIMESCALE};
use driftband_base::{Error, Result};
use driftband_read::{History, Input};

use crate::market::{self, Market, Means};
use crate::policy::{Account, Cost, Interval, Policy};
pub use account::periods_between_checks;
pub use assumptions::Assumptions;
pub use data::Data;
pub use names::name_key;
pub use rule_space::RuleSpace;
pub use saved::SavedPolicy;
pub use settings::{Method, Settings};
pub use values::{ByAsset, amount};

/// The most assets in one portfolio.
pub const MOST_ASSETS: usize = 32;
/// Fewer returns than this say too little about a market to estimate it.
pub const FEWEST_PERIODS: usize = 10;
/// A basis point a year.
pub const BASIS_POINT: f64 = 1e-4;

/// What a rule's score measures.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Objective {
    /// Certainty-equivalent growth per period, for ever.
    LongRun,
    /// The same over this many periods, starting from the target.
    Horizon(usize),
}

impl Objective {
    /// The periods that count; `None` for all.
    pub fn periods(self) -> Option<usize> {
        match self {
            Self::LongRun => None,
            Self::Horizon(periods) => Some(periods),
        }
    }
}

/// The question, resolved once: a market, an account, the rules that may be chosen, and an objective.
#[derive(Clone, Debug)]
pub struct Problem {
    pub market: Market,
    /// As the holder described it. The next three follow from it.
    pub account: Account,
    /// In shares of wealth, with tax as a cost of selling.
    pub cost: Cost,
    /// The share of wealth that arrives at each check; negative if it leaves.
    pub flow: f64,
    /// The periods between checks.
    pub check_every: usize,
    pub risk_aversion: f64,
    pub rules: RuleSpace,
    pub objective: Objective,
    /// Where a trade stops, if the rules have one band.
    pub rebalance_to: f64,
    /// The weights, if the holder has chosen them.
    pub target: Option<Vec<f64>>,
    /// `None` for a table of outcomes.
    pub means: Option<Means>,
    pub independent: bool,
}

/// Where a problem's market came from, in words.
#[derive(Default)]
pub struct Origin {
    pub description: String,
    /// What alignment left out.
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

/// Refuses a portfolio of too few or too many assets.
pub fn check_asset_count(names: &[String]) -> Result<()> {
    match names {
        [] | [_] => Err(Error::Data(format!(
            "a portfolio needs at least two assets, and there is only {}: add another file, or {CASH} RATE",
            names.first().map_or("none", String::as_str)
        ))),
        [first, second, ..] if names.len() > MOST_ASSETS => Err(Error::Usage(format!(
            "there are {} assets, and a portfolio may have at most {MOST_ASSETS}: choose some, as in {ASSETS} \
             {first},{second}, or rank every pair with scan",
            names.len()
        ))),
        _ => Ok(()),
    }
}

impl Problem {
    pub fn new(data: &Data, settings: &Settings) -> Result<(Self, Origin)> {
        check_asset_count(data.assets())?;
        let has_means = settings.means.is_some_and(|means| means != Means::Sample);
        let needs_history = [
            (MEANS, has_means && settings.policy.is_none()),
            (EXPECTED_RETURNS, settings.expected_returns.is_some()),
            (TIMESCALE, settings.timescale.is_some()),
        ];
        let (assets, settings) = (data.assets().len(), &settings.for_assets(data.assets())?);
        let mut origin = Origin::default();
        let problem = match &data.input {
            Input::Histories(universe) => {
                let history = universe.align(&(0..assets).collect::<Vec<_>>())?;
                let cost = settings.cost_for(assets, history.cash)?;
                let problem = Self::from_history(&history, settings, cost)?;
                origin.description = history.describe();
                (origin.notes, origin.warnings) = (history.notes, history.warnings);
                problem
            }
            Input::Outcomes(table) => {
                if let Some((option, _)) = needs_history.into_iter().find(|option| option.1) {
                    return Err(Error::Usage(format!(
                        "{option} applies to histories only: a table of outcomes is used as it stands, so leave it out"
                    )));
                }
                let market = Market::from_table(table);
                origin.description = format!("A market of {} outcomes", market.outcomes());
                Self::from_market(market, settings, settings.cost_for(assets, table.cash)?)?
            }
        };
        let account = settings.lasting_account(
            assets,
            problem.market.cash,
            problem.market.periods_per_year,
        )?;
        Ok((problem.in_account(account), origin))
    }

    pub fn from_history(history: &History, settings: &Settings, cost: Cost) -> Result<Self> {
        if history.periods() < FEWEST_PERIODS {
            return Err(Error::Data(format!(
                "too few rows: {} share {} returns, and at least {FEWEST_PERIODS} are needed; use a longer history",
                history.names.join(" and "),
                history.periods()
            )));
        }
        Self::from_market(Market::from_history(history), settings, cost)
    }

    pub fn from_market(mut market: Market, settings: &Settings, cost: Cost) -> Result<Self> {
        let target = settings.target_for(market.assets())?;
        let risk_aversion = settings.chosen_risk_aversion();
        let means = market.estimated.then(|| settings.chosen_means());
        let independent = settings.chosen_independent();
        if let Some(periods) = settings
            .timescale
            .filter(|&periods| periods > 1 && market.estimated)
        {
            market.rescale_to(periods)?;
        }
        // Shrinking needs the history's own length, and implying needs the final market.
        match (means, &settings.expected_returns) {
            (Some(Means::Shrunk), _) => market.shrink_means()?,
            (Some(Means::Equal), _) => market.level_means(),
            (Some(Means::Given), Some(returns)) => {
                let yearly = validate::fees_for(
                    driftband_base::options::names::EXPECTED_RETURNS,
                    returns,
                    market.assets(),
                    market.cash,
                )?;
                let year = market.periods_per_year;
                market.set_means(|asset| yearly[asset] / year);
            }
            _ => {}
        }
        if independent {
            market.make_independent(risk_aversion)?;
        }
        if let (Some(Means::Implied), Some(target)) = (means, &target) {
            market.imply_means(target, risk_aversion)?;
        }
        let rules = settings.rule_space_for(market.assets())?;
        let mut cost = cost;
        cost.cash = market.cash;
        Ok(Self {
            account: Account::plain(&cost, market.assets()),
            market,
            cost,
            flow: 0.0,
            check_every: 1,
            rules,
            objective: settings
                .horizon
                .map_or(Objective::LongRun, Objective::Horizon),
            risk_aversion,
            rebalance_to: settings.chosen_rebalance_to(),
            target,
            means,
            independent,
        })
    }

    /// The same market and holder, in another account.
    pub fn in_account(self, account: Account) -> Self {
        let year = self.market.periods_per_year;
        let check_every = account.check_every.periods(year);
        Self {
            cost: account.cost_in_shares(),
            flow: account.flow_over(check_every, year),
            check_every,
            account,
            ..self
        }
    }

    /// The same account, checked at another interval.
    pub fn checked_every(&self, check_every: Interval) -> Self {
        self.clone().in_account(Account {
            check_every,
            ..self.account.clone()
        })
    }

    /// The score of `target` restored every period at no cost, from which shortfalls are measured.
    pub fn ideal(&self, target: &[f64]) -> f64 {
        self.market.frictionless(target, self.theta())
    }

    /// The yearly volatility of a portfolio with these weights.
    pub fn volatility(&self, weights: &[f64]) -> f64 {
        let weights = nalgebra::DVector::from_column_slice(weights);
        let variance = weights.dot(&(self.market.covariance() * &weights));
        (self.market.periods_per_year * variance.max(0.0)).sqrt()
    }

    /// The exponent `θ = 1 − γ` that wealth is raised to.
    pub fn theta(&self) -> f64 {
        market::exponent(self.risk_aversion)
    }

    /// One basis point a year, per period.
    pub fn basis_point(&self) -> f64 {
        BASIS_POINT / self.market.periods_per_year
    }

    /// The problem for only these assets, which must include all that a target holds. Their means stay as they are.
    pub fn among(&self, assets: &[usize]) -> Self {
        let market = &self.market;
        Self {
            market: Market {
                names: assets
                    .iter()
                    .map(|&asset| market.names[asset].clone())
                    .collect(),
                probabilities: market.probabilities.clone(),
                logs: assets
                    .iter()
                    .map(|&asset| market.logs[asset].clone())
                    .collect(),
                cash: assets.iter().position(|&asset| Some(asset) == market.cash),
                ..*market
            },
            account: self.account.among(assets),
            cost: self.cost.among(assets),
            rules: self.rules.among(assets),
            target: self
                .target
                .as_ref()
                .map(|target| assets.iter().map(|&asset| target[asset]).collect()),
            ..*self
        }
    }

    /// The holder's own policy, if nothing of it is left to search.
    pub fn given_policy(&self) -> Option<Policy> {
        self.rules.policy(self.target.as_ref()?)
    }
}
