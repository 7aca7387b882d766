//! `bench`.

use super::input::InputArgs;
use super::terminal;
use crate::{Result, Settings, bench, report};

pub(super) const EXAMPLES: &str = "\
With a FILE, the one-thread figures use that pair's history instead of a synthetic one.

Examples:
  driftband bench
  driftband bench prices.csv --assets ibm,coke --json";

#[derive(clap::Args)]
pub(super) struct BenchArgs {
    /// How many threads to use [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// Print JSON instead of text
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    input: InputArgs,
}

pub(super) fn run(arguments: &BenchArgs) -> Result<()> {
    let settings = Settings {
        threads: arguments.threads,
        ..Settings::default()
    };
    settings.validate()?;
    let input = &arguments.input;
    let pair = (!input.files.is_empty())
        .then(|| input.load_with(&input.options()?))
        .transpose()?;
    let bench = terminal::watch(&settings.progress, || bench::run(pair.as_ref(), &settings))?;
    terminal::show(arguments.json, &bench, report::bench::text)
}
