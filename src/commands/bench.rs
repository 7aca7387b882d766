//! `bench`.

use driftband_base::options::Command;

use super::{Call, Spec};
use crate::{Result, bench, report};

pub(super) const SPEC: Spec = Spec {
    command: Command::Bench,
    summary: "Time each method on each device of this machine",
    examples: "\
With a FILE, the one-thread figures use that pair's history instead of a synthetic one.

Examples:
  driftband bench
  driftband bench prices.csv --assets ibm,coke --json",
    own: Vec::new,
    run,
};

fn run(call: &mut Call) -> Result<()> {
    let settings = call.settings()?;
    let pair = call.has_prices().then(|| call.data()).transpose()?;
    let bench = call.watch(|| bench::run(pair.as_ref(), &settings))?;
    call.show(&bench, report::bench::text)
}
