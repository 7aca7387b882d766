//! The question, checked and separate from the method that answers it.

mod account;
mod assumptions;
mod data;
mod methods;
mod names;
mod saved;
mod settings;
mod shape;
mod validate;
mod values;

use driftband_base::{Error, Result};
use driftband_read::{History, Input};

use crate::market::{self, Market, Means};
use crate::policy::{Account, Cost, Interval, Policy, Scope};
pub use assumptions::Assumptions;
pub use data::Data;
pub use methods::Question;
pub use names::name_key;
pub use saved::SavedPolicy;
pub use settings::{Method, Settings};
pub use shape::Shape;
pub use values::{ByAsset, amount};

/// The most assets in one portfolio.
pub const MOST_ASSETS: usize = 32;
/// Fewer returns than this say too little about a market to estimate it.
pub const FEWEST_PERIODS: usize = 10;
/// A basis point a year.
pub const BASIS_POINT: f64 = 1e-4;

/// A market, the cost of trading in it, and what the holder wants.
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
    pub shape: Shape,
    pub rebalance_to: f64,
    /// The weights, if the holder has chosen them.
    pub target: Option<Vec<f64>>,
    /// `None` for a table of outcomes.
    pub means: Option<Means>,
    pub independent: bool,
}

/// Where a problem's market came from, in words.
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
            "a portfolio needs at least two assets, and there is only {}: add another file, or --cash RATE",
            names.first().map_or("none", String::as_str)
        ))),
        [first, second, ..] if names.len() > MOST_ASSETS => Err(Error::Usage(format!(
            "there are {} assets, and a portfolio may have at most {MOST_ASSETS}: choose some, as in --assets \
             {first},{second}, or rank every pair with scan",
            names.len()
        ))),
        _ => Ok(()),
    }
}

impl Problem {
    pub fn new(data: &Data, settings: &Settings) -> Result<(Self, Origin)> {
        check_asset_count(data.assets())?;
        let for_histories = [
            (
                "--means",
                settings.means.is_some_and(|means| means != Means::Sample)
                    && settings.policy.is_none(),
            ),
            ("--expected-returns", settings.expected_returns.is_some()),
            ("--timescale", settings.timescale.is_some()),
        ];
        let (assets, settings) = (data.assets().len(), &settings.for_assets(data.assets())?);
        let (problem, origin) = match (
            &data.input,
            for_histories.into_iter().find(|option| option.1),
        ) {
            (Input::Histories(universe), _) => {
                let history = universe.align(&(0..assets).collect::<Vec<_>>())?;
                let problem = Self::from_history(
                    &history,
                    settings,
                    settings.cost_for(assets, history.cash)?,
                )?;
                (
                    problem,
                    Origin {
                        description: history.describe(),
                        notes: history.notes,
                        warnings: history.warnings,
                    },
                )
            }
            (Input::Outcomes(_), Some((option, _))) => {
                return Err(Error::Usage(format!(
                    "{option} applies to histories only: a table of outcomes is used as it stands, so leave it out"
                )));
            }
            (Input::Outcomes(table), None) => {
                let market = Market::from_table(table);
                let description = format!("A market of {} outcomes", market.outcomes());
                let problem =
                    Self::from_market(market, settings, settings.cost_for(assets, table.cash)?)?;
                (
                    problem,
                    Origin {
                        description,
                        notes: Vec::new(),
                        warnings: Vec::new(),
                    },
                )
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
                    "--expected-returns",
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
        let shape = settings.shape_for(market.assets())?;
        let mut cost = cost;
        cost.cash = market.cash;
        Ok(Self {
            account: Account::plain(&cost, market.assets()),
            market,
            cost,
            flow: 0.0,
            check_every: 1,
            shape,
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

    /// Whether this is one band, checked every period, with nothing but a proportional cost.
    pub fn is_plain(&self) -> bool {
        !self.shape.two_edges
            && (self.market.assets() == 2 || self.shape.scope != Some(Scope::Needed))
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
            shape: self.shape.among(assets),
            target: self
                .target
                .as_ref()
                .map(|target| assets.iter().map(|&asset| target[asset]).collect()),
            ..*self
        }
    }

    /// The holder's own policy, if nothing of it is left to search.
    pub fn given_policy(&self) -> Option<Policy> {
        self.shape.policy(self.target.as_ref()?)
    }
}
