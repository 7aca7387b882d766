//! The strategies, and which of them a question allows.

use driftband_base::options::name_of;
use driftband_base::options::names::STRATEGIES;
use driftband_base::{Error, Result};
use driftband_model::policy::Interval;
use driftband_read::{History, counted};
use serde::Serialize;

use super::calendar;

/// Beyond this, a grid of a thousand portfolios is too coarse to be called universal.
const MAX_COVER_ASSETS: usize = 10;
/// `scrp` and `switching` take time in the square of the periods. Beyond this many they run only on request.
const MAX_QUADRATIC_PERIODS: usize = 50_000;

/// A way to run a portfolio.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Strategy {
    /// Ours: the target and band that were best on the past
    Band,
    /// Never rebalance
    Hold,
    /// Rebalance at every close
    EveryPeriod,
    /// Rebalance once a month
    Monthly,
    /// Rebalance once a quarter
    Quarterly,
    /// Rebalance once a year
    Yearly,
    /// Rebalance when a weight is 5 points out
    #[serde(rename = "fixed-5")]
    #[value(name = "fixed-5")]
    Fixed5,
    /// Cover's universal portfolio: a mixture of constant weights
    Cover,
    /// A mixture of no-trade intervals, for two assets
    Iyengar,
    /// A mixture over all sets of dates on which to return to equal weights
    Scrp,
    /// A mixture over all sequences of single assets
    Switching,
    /// The best constant weights in hindsight, which nobody could have known
    BestCrp,
}

impl std::fmt::Display for Strategy {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(&name_of(self))
    }
}

/// A strategy that was not run.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Omission {
    /// Which.
    pub strategy: Strategy,
    /// Why.
    pub reason: String,
}

impl Strategy {
    /// Whether it uses prices that it could not have known.
    pub fn is_hindsight(self) -> bool {
        self == Self::BestCrp
    }

    /// Whether it keeps to a target that is given.
    #[doc(hidden)]
    pub fn holds_the_target(self) -> bool {
        self < Self::Cover
    }

    /// When it returns to its weights, if it does so by the calendar.
    pub(super) fn calendar(self) -> Option<Interval> {
        match self {
            Self::EveryPeriod | Self::BestCrp => Some(Interval::Periods(1)),
            Self::Monthly => Some(Interval::Monthly),
            Self::Quarterly => Some(Interval::Quarterly),
            Self::Yearly => Some(Interval::Yearly),
            _ => None,
        }
    }

    /// The reason, if there is one, not to run it on this history.
    fn reason_to_omit(self, traded: &History, requested: bool) -> Option<String> {
        let (assets, calendar) = (traded.names.len(), self.calendar());
        let is_long = traded.periods() > MAX_QUADRATIC_PERIODS;
        match self {
            Self::Iyengar if assets > 2 => Some("it is defined for two assets only".into()),
            Self::Cover if assets > MAX_COVER_ASSETS => Some(format!(
                "its grid of portfolios is too coarse for more than {MAX_COVER_ASSETS} assets"
            )),
            Self::Scrp | Self::Switching if is_long && !requested => Some(format!(
                "it is slow beyond {}, so it runs only if {STRATEGIES} names it",
                counted(MAX_QUADRATIC_PERIODS, "period")
            )),
            _ if calendar.is_some_and(|interval| !calendar::suits(interval, traded)) => {
                Some("the prices are less frequent than that".into())
            }
            _ => None,
        }
    }
}

/// The strategies to run, and those left out. One that was requested is never left out quietly.
pub(super) fn select(
    requested: Option<&[Strategy]>,
    traded: &History,
) -> Result<(Vec<Strategy>, Vec<Omission>)> {
    let (mut chosen, mut omitted) = (Vec::new(), Vec::new());
    for &strategy in requested.unwrap_or(clap::ValueEnum::value_variants()) {
        match strategy.reason_to_omit(traded, requested.is_some()) {
            None if chosen.contains(&strategy) => {}
            None => chosen.push(strategy),
            Some(reason) if requested.is_some() => {
                return Err(Error::Usage(format!(
                    "{strategy} cannot be run: {reason}; take it off {STRATEGIES}"
                )));
            }
            Some(reason) => omitted.push(Omission { strategy, reason }),
        }
    }
    Ok((chosen, omitted))
}
