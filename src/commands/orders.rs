//! `orders`.

use std::path::PathBuf;

use driftband_base::options::{Command, HOLDINGS, OUTPUT, Options, POLICY};

use super::{Call, Spec};
use crate::{Error, Holdings, OrderOptions, Result, report};

pub(super) const SPEC: Spec = Spec {
    command: Command::Orders,
    summary: "Say whether to trade today's holdings, and how much",
    examples: "\
Lists of weights, bands and fees follow the order of the holdings.

Examples:
  driftband orders --holdings SPY=68000,TLT=32000 --target 60/40 --band 5%
  driftband orders --holdings holdings.csv --policy policy.json --deposit 5000
  driftband orders --holdings SPY=100@680,TLT=350@91.2 --target 60/40 --band 5% --whole-shares",
    own: || [OrderFiles::abouts(), OrderOptions::abouts()].concat(),
    run,
};

driftband_base::options! {
    struct OrderFiles {
        /// A broker's file, or a list of `NAME=AMOUNT` or `NAME=SHARES@PRICE`.
        holdings: Option<PathBuf> => HOLDINGS.input().placeholder("LIST|FILE").everyday();
        /// A saved policy, which other options override.
        policy: Option<PathBuf> => POLICY.input().everyday();
        /// Write the orders as CSV.
        out: Option<PathBuf> => OUTPUT.output().everyday();
    }
}

fn run(call: &mut Call) -> Result<()> {
    let files: OrderFiles = call.options()?;
    let mut options: OrderOptions = call.options()?;
    let settings = call.settings()?;
    let holdings = holdings(call, files.holdings)?;
    options.policy = call.saved_policy(files.policy.as_deref())?;
    let today = crate::orders(&holdings, &settings, &options)?;
    call.front.warn(&today.warnings);
    if let Some(path) = &files.out {
        report::orders::write_csv(path, &today)?;
    }
    call.show(&today, report::orders::text)
}

fn holdings(call: &mut Call, written: Option<PathBuf>) -> Result<Holdings> {
    if let Some(holdings) = call.request.holdings.take() {
        return Ok(holdings);
    }
    let path = written.ok_or_else(|| {
        Error::Usage(
            "orders needs --holdings: a file, or a list such as SPY=68000,TLT=32000".into(),
        )
    })?;
    match path.to_str() {
        Some(list) if !path.exists() && list.contains(['=', ',']) => list.parse(),
        _ => Holdings::read(path, &call.options()?),
    }
}
