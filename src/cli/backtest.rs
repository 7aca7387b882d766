//! `backtest`.

use std::path::PathBuf;

use super::model::{MarketArgs, ModelArgs, PolicyArgs};
use super::page::PageArgs;
use super::terminal;
use crate::{BacktestOptions, Error, Pairs, Report, Result, Strategy, report};

pub(super) const EXAMPLES: &str = "\
Here --window N is how far back each fit looks. It does not cut the history.

Examples:
  driftband backtest SPY.csv TLT.csv --target 60/40 --risk-aversion 3 --out wealth.csv
  driftband backtest SPY.csv TLT.csv --target 60/40 --band 5% --train 0 --trades trades.csv
  driftband backtest prices.csv --pairs 10 --seed 1 --cost 50bp --report backtest.html
  driftband backtest --binomial 0.03 --cost 1% --periods 5000 --paths 200";

#[derive(clap::Args)]
#[command(mut_arg("window", |window| window.help("Fit to the last N periods only [default: all so far]").help_heading("Backtest")))]
pub(super) struct BacktestArgs {
    #[command(flatten)]
    market: MarketArgs,
    /// Periods to fit to before trading starts [default: 1000; 0 for a sampled market, which the fit then knows]
    #[arg(
        long,
        value_name = "N",
        allow_negative_numbers = true,
        help_heading = "Backtest"
    )]
    train: Option<usize>,
    /// Periods between fits [default: 1000]
    #[arg(
        long,
        value_name = "N",
        allow_negative_numbers = true,
        help_heading = "Backtest"
    )]
    refit: Option<usize>,
    /// The strategies to run [default: all that apply]
    #[arg(
        long,
        value_name = "NAMES",
        value_delimiter = ',',
        ignore_case = true,
        help_heading = "Backtest"
    )]
    strategies: Option<Vec<Strategy>>,
    /// Backtest this many random pairs of the assets, or all
    #[arg(
        long,
        value_name = "N|all",
        allow_negative_numbers = true,
        help_heading = "Backtest"
    )]
    pairs: Option<Pairs>,
    /// Traded periods in each path of a sampled market [default: 2520]
    #[arg(
        long,
        value_name = "N",
        allow_negative_numbers = true,
        help_heading = "Backtest"
    )]
    periods: Option<usize>,
    /// Paths of a sampled market [default: 100]
    #[arg(
        long,
        value_name = "N",
        allow_negative_numbers = true,
        help_heading = "Backtest"
    )]
    paths: Option<usize>,
    #[command(flatten)]
    policy: PolicyArgs,
    #[command(flatten)]
    model: ModelArgs,
    /// Print JSON instead of text
    #[arg(long, help_heading = "Output")]
    json: bool,
    /// Write each strategy's wealth curve as CSV
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    out: Option<PathBuf>,
    #[command(flatten)]
    page: PageArgs,
    /// Write the band's trades as CSV
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    trades: Option<PathBuf>,
}

pub(super) fn run(arguments: &BacktestArgs, command_line: &str) -> Result<()> {
    let settings = arguments.model.settings(&arguments.policy);
    let mut reading = arguments.market.input.options()?;
    let options = BacktestOptions {
        train: arguments.train,
        refit: arguments.refit,
        window: reading.window.take(),
        strategies: arguments.strategies.clone(),
        pairs: arguments.pairs,
        periods: arguments.periods,
        paths: arguments.paths,
    };
    settings.validate()?;
    options.validate(&settings)?;
    terminal::check_outputs(
        &arguments.market.input.files,
        &[&arguments.out, &arguments.page.report, &arguments.trades],
    )?;
    let data = arguments.market.load_with(&reading)?;
    if arguments.trades.is_some() && !options.lists_trades(&data) {
        return Err(Error::Usage(
            "--trades lists the trades of band in one run: keep band in --strategies, and choose --assets instead of --pairs, or give --paths 1".into(),
        ));
    }
    let result = terminal::watch(&settings.progress, || {
        crate::backtest(&data, &settings, &options)
    })?;
    terminal::warn_all(&result.warnings);
    if let Some(path) = &arguments.out {
        report::backtest::write_wealth(path, &result)?;
    }
    if let Some(path) = &arguments.trades {
        report::backtest::write_trades(path, &result)?;
    }
    arguments
        .page
        .write(command_line, || Ok(Report::of_backtest(&result, &data)))?;
    terminal::show(arguments.json, &result, report::backtest::text)
}
