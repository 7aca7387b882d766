//! Pointing someone from the option that they guessed to the one that they mean.

use std::collections::BTreeMap;

use driftband_base::options::{Written, names};
use driftband_base::units;

use super::{COMMANDS, Spec};
use crate::report::format::listed;
use crate::{Error, Result, Values};

/// Words that people use elsewhere, and the options that they may stand for.
const SYNONYMS: &[(&str, &str)] = &[
    ("fee fees commission commissions", "cost order-fee"),
    (
        "spread slippage transaction-cost transaction-costs trading-cost",
        "cost",
    ),
    (
        "threshold tolerance drift corridor width range trigger",
        "band relative-band",
    ),
    ("start begin since after start-date from-date", "from"),
    ("end until before stop end-date to-date", "to"),
    ("weights weight allocation mix split", "target"),
    (
        "tickers ticker symbols symbol funds stocks columns include",
        "assets",
    ),
    ("skip ignore drop without", "exclude"),
    ("gamma risk crra", "risk-aversion"),
    (
        "frequency freq every interval schedule rebalance",
        "check-every periods-per-year",
    ),
    ("lookback last days", "window"),
    ("years", "years-to-sale horizon"),
    ("rate interest risk-free", "cash"),
    ("tax-rate capital-gains cgt", "tax gain"),
    ("gains basis cost-basis", "gain"),
    ("amount balance capital wealth initial size", "value"),
    (
        "deposit yearly-deposit contribution contributions invest add",
        "yearly-deposit deposit",
    ),
    (
        "withdraw withdrawal yearly-withdrawal spend spending",
        "yearly-withdrawal withdraw",
    ),
    ("positions portfolio", "holdings"),
    ("output csv export o", "out"),
    ("html plot chart", "report"),
    ("limit head n", "top"),
    ("jobs workers cores j", "threads"),
    ("gpu cpu", "device"),
    ("account options settings toml", "config"),
];

/// Words for what the command takes with no option at all.
const FOR_FILES: [&str; 5] = ["file", "files", "input", "prices", "data"];

impl Spec {
    /// What to tell someone who gave this command `--name`, which it does not take.
    pub fn hint(&self, name: &str) -> String {
        let name = name.to_lowercase().replace('_', "-");
        let takers = COMMANDS.iter().filter(|spec| spec.option(&name).is_some());
        let takers: Vec<String> = takers.map(|spec| spec.command.name()).collect();
        let meant = self.meant(&name);
        let flags: Vec<String> = meant.into_iter().map(names::flag).collect();
        match (&takers[..], &flags[..]) {
            (_, [_, ..]) => format!("did you mean {}?", flags.join(" or ")),
            ([_, ..], _) => format!("it is for {}", listed(&takers)),
            _ if self.reads_prices() && FOR_FILES.contains(&&*name) => {
                "give the prices by themselves, with no option's name".into()
            }
            _ => "see the help for those that it takes".into(),
        }
    }

    fn meant(&self, name: &str) -> Vec<&'static str> {
        let options = self.options();
        let names = || options.iter().map(|&option| &*option.name);
        let entry = (SYNONYMS.iter()).find(|(words, _)| words.split(' ').any(|word| word == name));
        let synonyms = entry.into_iter().flat_map(|(_, meant)| meant.split(' '));
        let synonyms: Vec<_> = synonyms
            .filter(|meant| self.option(meant).is_some())
            .collect();
        // Two edits turn one short word into another that has nothing to do with it.
        let slips = if name.len() < 8 { 1 } else { 2 };
        let misspelt = names().filter(|known| strsim::damerau_levenshtein(known, name) <= slips);
        let shortened = names()
            .filter(|known| name.len() > 2 && known.split('-').any(|word| word.starts_with(name)));
        let guesses = [synonyms, misspelt.collect(), shortened.collect()];
        let best = guesses.into_iter().find(|guess| !guess.is_empty());
        best.unwrap_or_default()
    }
}

/// `--value` is money and `--values` is how to read a file, one letter apart.
pub(super) fn refuse_mix_up(written: &BTreeMap<String, Written>) -> Result<()> {
    let text = |name: &str| written.get(name).map(Written::text);
    if let Some(kind) = text("value").filter(|text| text.parse::<Values>().is_ok()) {
        return Err(Error::Usage(format!(
            "--value is what the account is worth: did you mean --values {kind}?"
        )));
    }
    match text("values").filter(|text| units::number(text).is_ok()) {
        Some(amount) => Err(Error::Usage(format!(
            "--values says whether the file holds prices or returns: did you mean --value {amount}?"
        ))),
        None => Ok(()),
    }
}
