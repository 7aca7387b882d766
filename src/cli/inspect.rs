//! `inspect`.

use super::input::InputArgs;
use super::terminal;
use crate::report::inspection;
use crate::{Data, Result};

pub(super) const EXAMPLES: &str = "\
Examples:
  driftband inspect SPY.csv TLT.csv
  driftband inspect prices/ --from 2010 --json
  driftband inspect kurse.csv --date-order dmy --column Schlusskurs";

#[derive(clap::Args)]
pub(super) struct InspectArgs {
    #[command(flatten)]
    input: InputArgs,
    /// Print JSON instead of text
    #[arg(long, help_heading = "Output")]
    json: bool,
}

pub(super) fn run(arguments: &InspectArgs) -> Result<()> {
    let found = Data::read(&arguments.input.files, &arguments.input.options()?)?.inspect()?;
    terminal::show(arguments.json, &found, inspection::text)?;
    terminal::warn_all(&found.warnings);
    Ok(())
}
