//! The settings of an account, and the costs and flows that they imply for one check.

use std::fmt;
use std::str::FromStr;

use driftband_base::{Error, Result};
use serde::{Deserialize, Serialize};

use super::{Cost, CostModel};

/// The time from one check of an account to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Interval {
    /// 52 times a year.
    Weekly,
    /// 12 times a year.
    Monthly,
    /// 4 times a year.
    Quarterly,
    /// Once a year.
    Yearly,
    /// This many periods.
    #[serde(untagged)]
    Periods(usize),
}

impl Interval {
    /// The intervals that have a name, with how many of each make a year.
    #[doc(hidden)]
    pub const NAMED: [(Self, &str, f64); 4] = [
        (Self::Weekly, "weekly", 52.0),
        (Self::Monthly, "monthly", 12.0),
        (Self::Quarterly, "quarterly", 4.0),
        (Self::Yearly, "yearly", 1.0),
    ];

    /// How many make a year, if the interval has a name.
    #[doc(hidden)]
    pub fn per_year(self) -> Option<f64> {
        Some(Self::NAMED.iter().find(|named| named.0 == self)?.2)
    }

    /// The nearest whole number of periods, and at least 1.
    pub fn periods(self, periods_per_year: f64) -> usize {
        match (self, self.per_year().unwrap_or(1.0)) {
            (Self::Periods(periods), _) => periods,
            (_, per_year) => (periods_per_year / per_year).round().max(1.0) as usize,
        }
    }
}

impl fmt::Display for Interval {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self, Self::NAMED.iter().find(|named| named.0 == *self)) {
            (Self::Periods(periods), _) => periods.fmt(f),
            (_, named) => f.pad(named.map_or("", |named| named.1)),
        }
    }
}

impl FromStr for Interval {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let word = text.trim().to_lowercase();
        let matches = |name: &str| name == word || name.strip_suffix("ly") == Some(&word);
        match Self::NAMED.iter().find(|named| matches(named.1)) {
            Some(named) => Ok(named.0),
            None if word.starts_with("annual") => Ok(Self::Yearly),
            None => word.parse().map(Self::Periods).map_err(|_| {
                Error::Usage(format!(
                    "'{text}' is not a number of periods, or weekly, monthly, quarterly or yearly"
                ))
            }),
        }
    }
}

/// Which lots are sold first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Lots {
    /// Those that cost most, which realises the least gain
    #[default]
    Dearest,
    /// Those bought first
    Oldest,
    /// A share of every lot, so at the average cost
    Average,
}

impl Lots {
    /// How a report says that they are sold.
    #[doc(hidden)]
    pub fn in_words(self) -> &'static str {
        match self {
            Self::Dearest => "the dearest lots first",
            Self::Oldest => "the oldest lots first",
            Self::Average => "at the average cost",
        }
    }
}

/// What trading costs in an account, what flows in and out of it, and how often it is checked.
/// Each field has the meaning of the option of its name.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Account {
    /// How a trade is charged.
    pub cost_model: CostModel,
    /// What each amount bought pays, by asset. Under the linear model it is half of the rate.
    pub buy_cost: Vec<f64>,
    /// What each amount sold pays, tax apart.
    pub sell_cost: Vec<f64>,
    /// The rate of tax on realised gains.
    pub tax: f64,
    /// Each holding's unrealised gain, as a share of it.
    pub gain: Vec<f64>,
    /// When the gains would be taxed anyway; `None` for never.
    pub years_to_sale: Option<f64>,
    /// The yearly return on money whose tax is deferred.
    pub discount_rate: f64,
    /// What the account is worth, in money.
    pub value: Option<f64>,
    /// What each order pays, in money.
    pub order_fee: f64,
    /// Under 1, a share of the value; else an amount.
    pub yearly_deposit: f64,
    /// Under 1, a share of the value; else an amount.
    pub yearly_withdrawal: f64,
    /// The time between checks.
    pub check_every: Interval,
    /// The asset that is cash.
    #[serde(skip)]
    #[doc(hidden)]
    pub cash: Option<usize>,
}

#[doc(hidden)]
impl Account {
    /// An account with these costs by side and nothing else, checked every period.
    pub fn plain(cost: &Cost, assets: usize) -> Self {
        Self {
            cost_model: cost.model(),
            buy_cost: (0..assets).map(|asset| cost.buying(asset)).collect(),
            sell_cost: (0..assets).map(|asset| cost.selling(asset)).collect(),
            tax: 0.0,
            gain: vec![0.0; assets],
            years_to_sale: Some(20.0),
            discount_rate: 0.04,
            value: None,
            order_fee: 0.0,
            yearly_deposit: 0.0,
            yearly_withdrawal: 0.0,
            check_every: Interval::Periods(1),
            cash: cost.cash,
        }
    }

    /// The same account, holding only these assets.
    pub fn among(&self, assets: &[usize]) -> Self {
        let [buy_cost, sell_cost, gain] = [&self.buy_cost, &self.sell_cost, &self.gain]
            .map(|values| assets.iter().map(|&asset| values[asset]).collect());
        Self {
            buy_cost,
            sell_cost,
            gain,
            cash: assets.iter().position(|&asset| Some(asset) == self.cash),
            ..*self
        }
    }

    /// What a trade pays out of the account, in money. Tax is paid from outside.
    pub fn cost_in_money(&self) -> Cost {
        let mut cost = match self.cost_model {
            CostModel::Exact => Cost::by_side(&self.buy_cost, &self.sell_cost),
            CostModel::Linear => Cost::linear(2.0 * self.buy_cost[0]),
        };
        (cost.order_fee, cost.cash) = (self.order_fee, self.cash);
        cost
    }

    /// What a trade costs in the long run, in shares of wealth, with tax as a cost of selling.
    pub fn cost_in_shares(&self) -> Cost {
        let early = self.tax * self.cost_of_paying_early(self.years_to_sale);
        let mut cost = (self.cost_in_money()).taxed(|asset| early * self.gain[asset].max(0.0));
        cost.order_fee = self.value.map_or(0.0, |value| self.order_fee / value);
        cost
    }

    /// The cost of paying one unit of tax now instead of after `years`, or (with `None`) never.
    pub(crate) fn cost_of_paying_early(&self, years: Option<f64>) -> f64 {
        years.map_or(1.0, |years| -(-self.discount_rate * years).exp_m1())
    }

    /// A year's deposits less its withdrawals, in money, when the account is worth `value`.
    pub fn yearly_flow(&self, value: f64) -> f64 {
        let money = |given: f64| if given < 1.0 { given * value } else { given };
        money(self.yearly_deposit) - money(self.yearly_withdrawal)
    }

    /// The flow at a check that follows so many periods, as a share of wealth.
    pub fn flow_over(&self, periods: usize, periods_per_year: f64) -> f64 {
        let value = self.value.unwrap_or(1.0);
        self.yearly_flow(value) / value * periods as f64 / periods_per_year
    }
}
