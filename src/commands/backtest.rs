//! `backtest`.

use std::path::PathBuf;

use driftband_base::options::{Command, OUTPUT, Options, POLICY};

use super::{Call, Spec};
use crate::{BacktestOptions, Error, Report, Result, report};

pub(super) const SPEC: Spec = Spec {
    command: Command::Backtest,
    summary: "Show how the band would have done out of sample, beside the alternatives",
    examples: "\
Examples:
  driftband backtest SPY.csv TLT.csv --target 60/40 --risk-aversion 3 --out wealth.csv
  driftband backtest SPY.csv TLT.csv --target 60/40 --value 250000 --tax 20% --check-every monthly
  driftband backtest SPY.csv TLT.csv --policy policy.json --train 0 --trades trades.csv
  driftband backtest prices.csv --pairs 10 --seed 1 --cost 50bp --report backtest.html
  driftband backtest --binomial 0.03 --cost 1% --periods 5000 --paths 200",
    own: || [BacktestOptions::infos(), BacktestFiles::infos()].concat(),
    run,
};

driftband_base::options! {
    struct BacktestFiles {
        /// A saved policy to replay, with its account. Other options override it.
        policy: Option<PathBuf> => POLICY.input();
        /// Write each strategy's wealth curve as CSV.
        out: Option<PathBuf> => OUTPUT.output();
        /// Write the band's trades as CSV, with each order in money and the gain that it realised.
        trades: Option<PathBuf> => OUTPUT.output();
    }
}

fn run(call: &mut Call) -> Result<()> {
    let (files, options): (BacktestFiles, BacktestOptions) = (call.options()?, call.options()?);
    let mut settings = call.settings()?;
    settings.policy = call.saved_policy(files.policy.as_deref())?;
    settings.validate()?;
    options.validate(&settings)?;
    super::answer::choose_assets(call, settings.policy.as_ref());
    let data = call.data()?;
    if files.trades.is_some() && !options.lists_trades(&data) {
        return Err(Error::Usage(
            "--trades lists the trades of band in one run: keep band in --strategies, and choose --assets instead of --pairs, or give --paths 1".into(),
        ));
    }
    let result = call.watch(|| crate::backtest(&data, &settings, &options))?;
    call.front.warn(&result.warnings);
    if let Some(path) = &files.out {
        result.write_csv(path)?;
    }
    if let Some(path) = &files.trades {
        result.write_trades(path)?;
    }
    call.write_page(|| Ok(Report::of_backtest(&result, &data)))?;

    let wealth: Vec<_> = result.strategies.iter().map(|row| &row.wealth).collect();
    call.table("wealth", &(&result.dates, wealth))?;
    if options.lists_trades(&data) {
        call.table("trades", &result.trades)?;
    }
    call.show(&result, report::backtest::text)
}
