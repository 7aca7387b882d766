//! `inspect`.

use driftband_base::options::Command;

use super::{Call, Spec};
use crate::{Result, report};

pub(super) const SPEC: Spec = Spec {
    command: Command::Inspect,
    summary: "Show how the files were read",
    examples: "\
Examples:
  driftband inspect SPY.csv TLT.csv
  driftband inspect prices/ --from 2010 --json
  driftband inspect kurse.csv --date-order dmy --column Schlusskurs",
    own: Vec::new,
    run,
};

fn run(call: &mut Call) -> Result<()> {
    let found = call.data_quietly()?.inspect()?;
    call.show(&found, report::inspection::text)?;
    call.front.warn(&found.warnings);
    Ok(())
}
