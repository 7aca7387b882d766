//! What to backtest, and how to walk forward.

use std::ops::Range;

use driftband_base::options::{BACKTEST, Command, Options, choice, several};
use driftband_base::{Device, Error, Result};
use driftband_model::policy::Lots;
use driftband_model::problem::{Data, FEWEST_PERIODS, Settings};
use driftband_read::Input;

use super::Strategy;

const DEFAULT_TRAIN: usize = 1000;
const DEFAULT_REFIT: usize = 1000;
/// Ten years of days.
const DEFAULT_PERIODS: usize = 2520;
const DEFAULT_PATHS: usize = 100;
const MOST_PERIODS: usize = 1_000_000;
const MOST_PATHS: usize = 100_000;
/// Fewer traded periods than this have no volatility.
pub(super) const FEWEST_TRADED: usize = 2;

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
        match text.trim() {
            all if all.eq_ignore_ascii_case("all") => Ok(Self::All),
            number => number
                .parse()
                .map(Self::Random)
                .map_err(|_| Error::Usage("give a number of pairs, or all".into())),
        }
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
        pub delay(usize): Option<usize> => BACKTEST.count().range(0.0..=MOST_PERIODS as f64, "");
        /// The strategies to run. Default: all that apply.
        pub strategies(Vec<Strategy>): Option<Vec<Strategy>> => several::<Strategy, _>(BACKTEST);
        /// Backtest this many random pairs of the assets, or `all`, instead of one portfolio.
        pub pairs(Pairs): Option<Pairs> =>
            BACKTEST.parsed("N|all", str::parse::<Pairs>).python(r#"int | Literal["all"]"#);
        /// Traded periods in each path of a sampled market. Default: 2520.
        pub periods(usize): Option<usize> =>
            BACKTEST.count().range(FEWEST_TRADED as f64..=MOST_PERIODS as f64, "");
        /// Paths of a sampled market. Default: 100.
        pub paths(usize): Option<usize> => BACKTEST.count().range(1.0..=MOST_PATHS as f64, "");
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
        (self.train..periods)
            .step_by(self.refit)
            .map(past)
            .collect()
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
fn first_given<const N: usize>(options: [(&'static str, bool); N]) -> Option<&'static str> {
    options
        .into_iter()
        .find_map(|(name, given)| given.then_some(name))
}

impl BacktestOptions {
    pub fn chosen_periods(&self) -> usize {
        self.periods.unwrap_or(DEFAULT_PERIODS)
    }

    pub fn chosen_paths(&self) -> usize {
        self.paths.unwrap_or(DEFAULT_PATHS)
    }

    /// Whether our own strategy is among those to run.
    pub fn has_band(&self) -> bool {
        self.strategies
            .as_ref()
            .is_none_or(|chosen| chosen.contains(&Strategy::Band))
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
            return usage("--surface does not apply to backtest: leave it out");
        }
        self.check_ranges()?;
        if self.pairs == Some(Pairs::Random(0)) {
            return usage("--pairs 0 is too few: give at least 1, or all");
        }
        if self.strategies.as_ref().is_some_and(Vec::is_empty) {
            return usage("--strategies names none: give at least one, or leave it out for all");
        }
        Ok(())
    }

    /// The schedule, once the options have been held against the kind of data, and against whether
    /// the policy is `given`.
    pub(super) fn schedule(&self, data: &Data, given: bool) -> Result<Schedule> {
        let sampled = matches!(data.input, Input::Outcomes(_));
        if sampled && self.pairs.is_some() {
            return usage(
                "--pairs needs price histories, and this is a table of outcomes: use --paths",
            );
        }
        if let Some(option) = first_given([
            ("--periods", self.periods.is_some()),
            ("--paths", self.paths.is_some()),
        ])
        .filter(|_| !sampled)
        {
            return usage(format!(
                "{option} applies to --binomial or a table of outcomes, not to a history: leave it out"
            ));
        }
        let train = self
            .train
            .unwrap_or(if sampled { 0 } else { DEFAULT_TRAIN });
        if sampled && train > MOST_PERIODS {
            return usage(format!(
                "--train {train} is too many: give at most {MOST_PERIODS}"
            ));
        }
        if let Some(option) = first_given([
            ("--refit", self.refit.is_some()),
            ("--window", self.window.is_some()),
        ])
        .filter(|_| train == 0)
        {
            return usage(format!(
                "{option} says how to fit to the past, and with --train 0 nothing is: leave it out, or give --train {DEFAULT_TRAIN}"
            ));
        }
        if self.has_band() && !given && train < FEWEST_PERIODS && !(sampled && train == 0) {
            return usage(format!(
                "--train {train} is too little to fit a band to: give at least {FEWEST_PERIODS}, or give both --target and --band, or --policy, to replay them"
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
    pub(super) fn idle_options(
        &self,
        typed: &Settings,
        is_taxed: bool,
        modelled: bool,
        searched: bool,
    ) -> Vec<String> {
        let model = first_given([
            ("--means", typed.means.is_some()),
            ("--expected-returns", typed.expected_returns.is_some()),
            ("--timescale", typed.timescale.is_some()),
            ("--independent", typed.independent),
            ("--grid", typed.grid.is_some()),
            ("--resolution", typed.resolution.is_some()),
            ("--max-states", typed.max_states.is_some()),
            ("--standard-error", typed.standard_error.is_some()),
            (
                "--method",
                typed.method != driftband_model::problem::Method::Auto,
            ),
        ]);
        let search = first_given([
            ("--device gpu", typed.device == Device::Gpu),
            ("--adapter", typed.adapter.is_some()),
        ]);
        let policy = first_given([
            ("--band", typed.band.is_some()),
            ("--band-below", typed.band_below.is_some()),
            ("--band-above", typed.band_above.is_some()),
            ("--relative-band", typed.relative_band.is_some()),
            ("--rebalance-to", typed.rebalance_to.is_some()),
            ("--scope", typed.scope.is_some()),
            ("--refit", self.refit.is_some()),
            ("--window", self.window.is_some()),
        ]);
        let fits = if self.has_band() {
            let idle = model.filter(|_| !modelled).or(search.filter(|_| !searched));
            idle.map(|option| {
                format!("{option} has no effect: the policy is given, so nothing is fitted")
            })
        } else {
            let idle = model.or(policy).or(search);
            idle.map(|option| {
                format!("{option} has no effect: it applies to band, which --strategies leaves out")
            })
        };
        let lots = (self.lots.is_some() && !is_taxed)
            .then(|| "without --tax, --lots changes only the gains that --trades lists".into());
        fits.into_iter().chain(lots).collect()
    }
}
