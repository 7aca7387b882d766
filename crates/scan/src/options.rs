//! The options of `scan`.

use std::path::PathBuf;

use driftband_base::options::{SCAN, choice};
use driftband_base::units;
use driftband_model::policy::Interval;
use serde::{Deserialize, Serialize};

/// What a scan ranks by.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Rank {
    /// What rebalancing adds to the better asset alone
    #[default]
    Gain,
    /// The band's own growth, which mostly follows the assets' past returns
    Growth,
}

driftband_base::options! {
    /// Which pairs a scan takes, what it keeps, and where.
    #[derive(Clone, Debug)]
    #[must_use]
    pub struct ScanOptions {
        /// How many pairs to list. Default: 20.
        ///
        /// They are in [`Scan::pairs`](crate::Scan::pairs).
        pub top(usize): usize = 20 => SCAN.count().everyday().incidental();
        /// What to rank by. Default: `gain`.
        pub rank(Rank): Rank => choice::<Rank, _>(SCAN).incidental();
        /// List no asset twice.
        pub each_once(bool): bool => SCAN.flag().everyday().incidental();
        /// Only pairs that hold one of these assets.
        pub with(Vec<String>): Option<Vec<String>> => SCAN.names();
        /// Leave out pairs with fewer shared returns. Default: those with under 250 rank last.
        pub min_periods(usize): Option<usize> => SCAN.count();
        /// Leave out assets whose yearly volatility is higher.
        pub max_volatility(f64): Option<f64> =>
            SCAN.fraction().range(0.0..=100.0, ", such as 0.6 for 60%").everyday();
        /// Leave out assets with a larger share of unchanged prices.
        pub max_stale(f64): Option<f64> => SCAN.fraction().range(0.0..=1.0, ", such as 0.1 for 10%");
        /// Leave out assets that ever rose or fell by more in one period.
        pub max_move(f64): Option<f64> => SCAN.fraction().range(0.0..=1000.0, ", such as 0.5 for 50%");
        /// Fit without the last N periods, and replay each band on them.
        pub holdout(usize): Option<usize> => SCAN.count().range(1.0..=1e9, " periods").everyday();
        /// Score every pair at each of these costs, instead of `--cost`.
        pub sweep_cost(Vec<f64>): Option<Vec<f64>> =>
            SCAN.fractions().range(0.0..=0.5, ", such as 5bp,25bp,1%");
        /// Score every pair at each of these risk aversions, instead of `--risk-aversion`.
        pub sweep_risk_aversion(Vec<f64>): Option<Vec<f64>> => SCAN
            .parsed("GAMMAS", |text| units::list(text, units::number))
            .range(0.0..=1000.0, ", such as 1,3,5")
            .python("float | str | Sequence[float]");
        /// Score every pair with each of these stops (`target`, `edge` or a fraction), instead of `--rebalance-to`.
        pub sweep_rebalance_to(Vec<f64>): Option<Vec<f64>> => SCAN
            .parsed("STOPS", |text| units::list(text, units::destination))
            .range(0.0..=1.0, ", such as target,0.5,edge")
            .python("float | str | Sequence[float | str]");
        /// Score every pair at each of these intervals (names or periods), instead of `--check-every`.
        pub sweep_check_every(Vec<Interval>): Option<Vec<Interval>> => SCAN
            .parsed("INTERVALS", |text| units::list(text, str::parse::<Interval>))
            .python("int | str | Sequence[int | str]");
        /// Where results are kept until the scan is done.
        /// Default: on the command line, `--out` or else `--surface`, with `.checkpoint` added.
        pub checkpoint(PathBuf): Option<PathBuf> => SCAN.output();
        /// Finish an interrupted scan, with the same input and options.
        pub resume(bool): bool => SCAN.flag().incidental();
        /// Whether only the listed pairs are wanted. Bounds then spare most of the others a score,
        /// and [`Scan::ranked`](crate::Scan::ranked) holds just the list. A checkpoint overrides it.
        pub top_only(bool): bool;
        /// With no more pairs than this, all are kept even so.
        pub keep_up_to: usize;
    }
}
