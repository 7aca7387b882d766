//! `orders`.

use std::path::{Path, PathBuf};

use super::model::PolicyArgs;
use super::terminal;
use crate::{DecimalMark, Holdings, OrderOptions, ReadOptions, Result, SavedPolicy, report};

pub(super) const EXAMPLES: &str = "\
Lists of weights, bands and fees follow the order of the holdings.

Examples:
  driftband orders --holdings SPY=68000,TLT=32000 --target 60/40 --band 5%
  driftband orders --holdings holdings.csv --policy policy.json --deposit 5000
  driftband orders --holdings SPY=100@680,TLT=350@91.2 --target 60/40 --band 5% --whole-shares";

#[derive(clap::Args)]
#[command(next_help_heading = "Holdings")]
pub(super) struct OrdersArgs {
    /// NAME=AMOUNT or NAME=SHARES@PRICE for each asset, or a file with the columns asset,value or asset,shares,price
    #[arg(long, value_name = "LIST|FILE", required = true, value_hint = clap::ValueHint::FilePath)]
    holdings: String,
    /// Money to put in, which is used first
    #[arg(long, value_name = "AMOUNT", allow_negative_numbers = true)]
    deposit: Option<f64>,
    /// Money to take out, after fees
    #[arg(
        long,
        visible_alias = "withdrawal",
        value_name = "AMOUNT",
        allow_negative_numbers = true
    )]
    withdraw: Option<f64>,
    /// Trade only whole shares, and never spend more than there is
    #[arg(long)]
    whole_shares: bool,
    /// The file's decimal mark: point or comma [default: detected]
    #[arg(long, value_name = "MARK")]
    decimal: Option<DecimalMark>,
    /// The file's encoding, such as windows-1250 [default: detected]
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// The workbook's sheet, by name or position
    #[arg(long)]
    sheet: Option<String>,
    /// The JSON that optimize or evaluate printed; the options below override it
    #[arg(long, value_name = "FILE", help_heading = "Policy and costs")]
    policy: Option<PathBuf>,
    #[command(flatten)]
    rule: PolicyArgs,
    /// Print JSON instead of text
    #[arg(long, help_heading = "Output")]
    json: bool,
    /// Write the orders as CSV
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    out: Option<PathBuf>,
}

pub(super) fn run(arguments: &OrdersArgs) -> Result<()> {
    let path = Path::new(&arguments.holdings);
    let file = (path.exists() || !arguments.holdings.contains(['=', ','])).then(|| path.to_owned());
    let inputs: Vec<PathBuf> = file.iter().chain(&arguments.policy).cloned().collect();
    terminal::check_outputs(&inputs, &[&arguments.out])?;
    let mut reading = ReadOptions::default();
    reading.decimal = arguments.decimal;
    reading.encoding = arguments.encoding.clone();
    reading.sheet = arguments.sheet.clone();
    let holdings = match file {
        Some(path) => Holdings::read(path, &reading)?,
        None => arguments.holdings.parse()?,
    };
    let options = OrderOptions {
        policy: arguments
            .policy
            .as_ref()
            .map(SavedPolicy::read)
            .transpose()?,
        deposit: arguments.deposit.unwrap_or(0.0),
        withdraw: arguments.withdraw.unwrap_or(0.0),
        whole_shares: arguments.whole_shares,
    };
    let today = crate::orders(&holdings, &arguments.rule.settings(), &options)?;
    terminal::warn_all(&today.warnings);
    if let Some(path) = &arguments.out {
        report::orders::write_csv(path, &today)?;
    }
    terminal::show(arguments.json, &today, report::orders::text)
}
