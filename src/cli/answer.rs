//! `optimize` and `evaluate`.

use std::path::PathBuf;

use super::horizon::HorizonArgs;
use super::model::{MarketArgs, ModelArgs, PolicyArgs};
use super::page::PageArgs;
use super::terminal;
use crate::{Answer, Data, Report, Result, Settings, report};

pub(super) const OPTIMIZE_EXAMPLES: &str = "\
Examples:
  driftband optimize prices.csv --assets ibm,coke --cost 50bp
  driftband optimize SPY.csv TLT.csv --target 60/40 --risk-aversion 3 --report policy.html
  driftband optimize --binomial 0.03 --cost 1% --cost-model linear --method power --device gpu";

pub(super) const EVALUATE_EXAMPLES: &str = "\
Examples:
  driftband evaluate prices.csv --assets ibm,coke --target 0.5 --band 5%
  driftband evaluate prices.csv --target 0.5 --band 5% --horizon 250 --out periods.csv
  driftband evaluate --binomial 0.03 --target 0.5 --band 5% --states --matrices pq.csv
  driftband evaluate SPY.csv --cash 3% --target 70/30 --band 2% --rebalance-to edge";

#[derive(clap::Args)]
pub(super) struct AnswerArgs {
    #[command(flatten)]
    market: MarketArgs,
    #[command(flatten)]
    policy: PolicyArgs,
    #[command(flatten)]
    model: ModelArgs,
    #[command(flatten)]
    horizon: HorizonArgs,
    /// Print JSON instead of text
    #[arg(long, help_heading = "Output")]
    json: bool,
    /// Write every candidate's score as CSV
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    surface: Option<PathBuf>,
    /// Write the table as CSV: the comparison, or each period of --horizon, or the --states
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    out: Option<PathBuf>,
    #[command(flatten)]
    page: PageArgs,
}

pub(super) fn run(
    arguments: &AnswerArgs,
    command_line: &str,
    ask: fn(&Data, &Settings) -> Result<Answer>,
) -> Result<()> {
    let settings = arguments
        .model
        .settings(&arguments.policy)
        .surface(arguments.surface.is_some());
    let settings = arguments.horizon.settings(settings, &arguments.out)?;
    settings.validate()?;
    terminal::check_outputs(
        &arguments.market.input.files,
        &[
            &arguments.surface,
            &arguments.out,
            &arguments.page.report,
            &arguments.horizon.matrices,
        ],
    )?;
    let data = arguments.market.load()?;
    let answer = terminal::watch(&settings.progress, || ask(&data, &settings))?;
    terminal::warn_all(&answer.warnings);
    if let Some(path) = &arguments.surface {
        report::csv::surface(path, &answer)?;
    }
    arguments
        .horizon
        .write(&answer, &arguments.out, &settings.progress)?;
    arguments.page.write(command_line, || {
        terminal::watch(&settings.progress, || {
            Report::of_answer(&answer, &data, &settings)
        })
    })?;
    terminal::show(arguments.json, &answer, report::answer::text)
}
