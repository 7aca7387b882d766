//! What to backtest, and how to walk forward.

use std::ops::Range;

use driftband_base::options::names::*;
use driftband_base::options::{BACKTEST, Command, Options, choice, several};
use driftband_base::{Device, Error, Result};
use driftband_model::policy::Lots;
use driftband_model::problem::{Data, FEWEST_PERIODS, Method, Settings};
use driftband_read::Input;

use super::Strategy;

const DEFAULT_TRAIN: usize = 1000;
const DEFAULT_REFIT: usize = 1000;
/// Ten years of days.
const DEFAULT_PERIODS: usize = 2520;
const DEFAULT_PATHS: usize = 100;
const MAX_PERIODS: usize = 1_000_000;
const MAX_PATHS: usize = 100_000;
/// Fewer traded periods than this have no volatility.
pub(super) const MIN_TRADED: usize = 2;

/// Which pairs of a universe to backtest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub enum Pairs {
    /// Every pair.
    All,
    /// This many different pairs, drawn with [`Settings::seed`].
    Random(usize),
}

impl std::str::FromStr for Pairs {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        if text.trim().eq_ignore_ascii_case("all") {
            return Ok(Self::All);
        }
        let pairs = text.trim().parse().map(Self::Random);
        pairs.or_else(|_| usage("give a number of pairs, or all"))
    }
}

driftband_base::options! {
    /// The splits, the strategies and the runs of a backtest. Start from `BacktestOptions::default()`;
    /// each method matches the command-line option of its name.
    #[derive(Clone, Debug)]
    #[must_use]
    pub struct BacktestOptions {
        /// Periods to fit to before trading starts. Default: 1000; 0 for a sampled market.
        ///
        /// With 0, the fit to a sampled market knows the true one.
        pub train(usize): Option<usize> => BACKTEST.count().everyday();
        /// Periods between fits. Default: 1000.
        pub refit(usize): Option<usize> => BACKTEST.count().range(1.0..=f64::INFINITY, "");
        /// Fit to the last N periods only; the history is not cut. Default: all so far.
        ///
        /// It is [`ReadOptions::window`](driftband_read::ReadOptions::window) that cuts the history.
        pub window(usize): Option<usize> =>
            BACKTEST.count().range(FEWEST_PERIODS as f64..=f64::INFINITY, "");
        /// Which tax lots a sale is taken from. Default: `dearest`.
        pub lots(Lots): Option<Lots> => choice::<Lots, _>(BACKTEST);
        /// Trade N closes after the check that calls for it. Default: 0.
        pub delay(usize): Option<usize> => BACKTEST.count().range(0.0..=MAX_PERIODS as f64, "");
        /// The strategies to run. Default: all that apply.
        pub strategies(Vec<Strategy>): Option<Vec<Strategy>> => several::<Strategy, _>(BACKTEST);
        /// Backtest this many random pairs of the assets, or `all`, instead of one portfolio.
        pub pairs(Pairs): Option<Pairs> =>
            BACKTEST.parsed("N|all", str::parse::<Pairs>).python(r#"int | Literal["all"]"#);
        /// Traded periods in each path of a sampled market. Default: 2520.
        pub periods(usize): Option<usize> =>
            BACKTEST.count().range(MIN_TRADED as f64..=MAX_PERIODS as f64, "");
        /// Paths of a sampled market. Default: 100.
        pub paths(usize): Option<usize> => BACKTEST.count().range(1.0..=MAX_PATHS as f64, "");
    }
}

/// When the band is fitted, and on what.
#[derive(Clone, Copy, Debug)]
pub(super) struct Schedule {
    pub train: usize,
    pub refit: usize,
    pub window: Option<usize>,
}

impl Schedule {
    /// The periods that each fit sees, in a history of this many.
    pub fn splits(self, periods: usize) -> Vec<Range<usize>> {
        let past = |end: usize| self.window.map_or(0, |window| end.saturating_sub(window))..end;
        let ends = (self.train..periods).step_by(self.refit);
        ends.map(past).collect()
    }

    /// Whether there is enough past to estimate a market from.
    pub fn estimates(self) -> bool {
        self.train >= FEWEST_PERIODS
    }
}

fn usage<T>(message: impl Into<String>) -> Result<T> {
    Err(Error::Usage(message.into()))
}

/// The name of the first option that was given.
#[doc(hidden)]
impl BacktestOptions {
    pub(crate) fn chosen_periods(&self) -> usize {
        self.periods.unwrap_or(DEFAULT_PERIODS)
    }

    pub(crate) fn chosen_paths(&self) -> usize {
        self.paths.unwrap_or(DEFAULT_PATHS)
    }

    /// Whether our own strategy is among those to run.
    pub(crate) fn has_band(&self) -> bool {
        (self.strategies.as_ref()).is_none_or(|chosen| chosen.contains(&Strategy::Band))
    }

    /// Whether the result will hold the band's trades, as it does for one run only.
    pub fn lists_trades(&self, data: &Data) -> bool {
        let is_one_run = match (&data.input, self.pairs) {
            (Input::Outcomes(_), _) => self.chosen_paths() == 1,
            (_, Some(Pairs::All)) => data.assets().len() == 2,
            (_, Some(Pairs::Random(pairs))) => pairs == 1,
            (_, None) => true,
        };
        is_one_run && self.has_band()
    }

    /// Everything that can be checked without the data.
    pub fn validate(&self, settings: &Settings) -> Result<()> {
        settings.refuse_foreign(Command::Backtest)?;
        if settings.surface {
            return usage(format!(
                "{SURFACE} does not apply to backtest: leave it out"
            ));
        }
        self.check_ranges()?;
        if self.pairs == Some(Pairs::Random(0)) {
            return usage(format!("{PAIRS} 0 is too few: give at least 1, or all"));
        }
        if self.strategies.as_ref().is_some_and(Vec::is_empty) {
            return usage(format!(
                "{STRATEGIES} names none: give at least one, or leave it out for all"
            ));
        }
        Ok(())
    }

    /// The first option that was given of those that say how to refit.
    fn refit_option(&self) -> Option<OptionName> {
        (self.refit.and(Some(REFIT))).or(self.window.and(Some(WINDOW)))
    }

    /// Checks the options against the kind of data, and against whether the policy is `given`, and
    /// returns the schedule.
    pub(super) fn schedule(&self, data: &Data, given: bool) -> Result<Schedule> {
        let sampled = matches!(data.input, Input::Outcomes(_));
        if sampled && self.pairs.is_some() {
            return usage(format!(
                "{PAIRS} needs price histories, and this is a table of outcomes: use {PATHS}"
            ));
        }
        let sizes = [(PERIODS, self.periods), (PATHS, self.paths)];
        if let Some((option, _)) = sizes.iter().find(|size| size.1.is_some() && !sampled) {
            return usage(format!(
                "{option} applies to {BINOMIAL} or a table of outcomes, not to a history: leave it out"
            ));
        }
        let default_train = if sampled { 0 } else { DEFAULT_TRAIN };
        let train = self.train.unwrap_or(default_train);
        if sampled && train > MAX_PERIODS {
            return usage(format!(
                "{TRAIN} {train} is too many: give at most {MAX_PERIODS}"
            ));
        }
        if let Some(option) = self.refit_option().filter(|_| train == 0) {
            return usage(format!(
                "{option} says how to fit to the past, and with {TRAIN} 0 nothing is: leave it out, or give {TRAIN} {DEFAULT_TRAIN}"
            ));
        }
        if self.has_band() && !given && train < FEWEST_PERIODS && !(sampled && train == 0) {
            return usage(format!(
                "{TRAIN} {train} is too little to fit a band to: give at least {FEWEST_PERIODS}, or give both {TARGET} and {BAND}, or {POLICY}, to replay them"
            ));
        }
        Ok(Schedule {
            train,
            refit: self.refit.unwrap_or(DEFAULT_REFIT),
            window: self.window,
        })
    }

    /// Warnings about options that are valid but decide nothing here. `typed` are the settings
    /// before a saved policy filled them in.
    pub(super) fn unused_option_warnings(
        &self,
        typed: &Settings,
        is_taxed: bool,
        modelled: bool,
        searched: bool,
    ) -> Vec<String> {
        let model = first_given([
            (MEANS, typed.means.is_some()),
            (EXPECTED_RETURNS, typed.expected_returns.is_some()),
            (TIMESCALE, typed.timescale.is_some()),
            (INDEPENDENT, typed.independent),
            (GRID, typed.grid.is_some()),
            (RESOLUTION, typed.resolution.is_some()),
            (MAX_STATES, typed.max_states.is_some()),
            (STANDARD_ERROR, typed.standard_error.is_some()),
            (METHOD, typed.method != Method::Auto),
        ]);
        let search = match typed.device {
            Device::Gpu => Some(format!("{DEVICE} gpu")),
            _ => typed.adapter.as_ref().map(|_| ADAPTER.to_string()),
        };
        let policy = first_given([
            (BAND, typed.band.is_some()),
            (BAND_BELOW, typed.band_below.is_some()),
            (BAND_ABOVE, typed.band_above.is_some()),
            (RELATIVE_BAND, typed.relative_band.is_some()),
            (REBALANCE_TO, typed.rebalance_to.is_some()),
            (SCOPE, typed.scope.is_some()),
        ]);
        let (option, search, reason) = if self.has_band() {
            let reason = "the policy is given, so nothing is fitted".into();
            (
                model.filter(|_| !modelled),
                search.filter(|_| !searched),
                reason,
            )
        } else {
            let reason = format!("it applies to band, which {STRATEGIES} leaves out");
            (model.or(policy).or(self.refit_option()), search, reason)
        };
        let idle = option.map(|option| option.to_string()).or(search);
        let fits = idle.map(|option| format!("{option} has no effect: {reason}"));
        let lots = (self.lots.is_some() && !is_taxed)
            .then(|| format!("without {TAX}, {LOTS} changes only the gains that {TRADES} lists"));
        fits.into_iter().chain(lots).collect()
    }
}
