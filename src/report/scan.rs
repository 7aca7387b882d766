//! A scan as text and as CSV.

use std::path::Path;

use super::answer::assumed;
use super::format::{bold, count, frequency, growth, plain, trimmed, weight};
use super::table::Table;
use crate::problem::{BASIS_POINT, name_of};
use crate::search::{Scan, ScannedPair};
use crate::{Result, files};

/// The columns of `--out`, which are also the keys of a pair in JSON.
pub(crate) const COLUMNS: [&str; 8] = [
    "asset_a",
    "asset_b",
    "target",
    "band",
    "growth_per_year",
    "gain_per_year",
    "trades_per_year",
    "periods",
];

pub(crate) const LUCK: &str =
    "The top of a ranking is partly luck: backtest a pair before you trust it.";

/// The best pair, in a sentence.
pub(crate) fn headline(best: &ScannedPair) -> String {
    let (a, b) = (&best.asset_a, &best.asset_b);
    if best.gain_per_year <= 0.0 {
        return "No pair gains from rebalancing: in each, one asset alone does at least as well."
            .into();
    }
    format!(
        "{a} and {b} gain most: {} a year over the better of the two alone, holding {} {a} with a band of {} points.",
        growth(best.gain_per_year),
        weight(best.target),
        trimmed(100.0 * best.band, 2)
    )
}

pub(super) fn table<'a>(pairs: impl IntoIterator<Item = &'a ScannedPair>) -> Table {
    let mut table = Table::new(&[
        "asset a",
        "asset b",
        "target",
        "band",
        "growth/yr",
        "gain/yr",
        "trades/yr",
        "periods",
    ]);
    table.names = 2;
    for pair in pairs {
        table.push([
            pair.asset_a.clone(),
            pair.asset_b.clone(),
            weight(pair.target),
            format!("{:.2} pts", 100.0 * pair.band),
            growth(pair.growth_per_year),
            growth(pair.gain_per_year),
            frequency(pair.trades_per_year),
            count(pair.periods),
        ]);
    }
    table
}

pub(crate) fn text(scan: &Scan) -> String {
    let table = table(&scan.pairs);
    let top = scan.pairs.first().map_or(String::new(), |best| {
        format!("{}\n\n{table}\n", bold(&plain(&headline(best))))
    });
    top + &notes(scan)
        .iter()
        .map(|line| plain(line) + "\n")
        .collect::<String>()
}

/// The sentences that follow the table.
pub(crate) fn notes(scan: &Scan) -> Vec<String> {
    let also = |number: usize, what: &str| {
        if number > 0 {
            format!(", {} {what}", count(number))
        } else {
            String::new()
        }
    };
    let device = scan
        .adapter
        .as_ref()
        .filter(|_| scan.device == crate::Device::Gpu);
    vec![
        LUCK.into(),
        assumed(&scan.assumptions),
        format!(
            "{} pairs ranked{}{}, by {} on {} in {:.2} s; numerical error at most {:.2} bp a year.",
            count(scan.scanned),
            also(scan.skipped_count, "skipped"),
            also(scan.resumed, "taken from the checkpoint"),
            name_of(&scan.method),
            device.map_or("the CPU".into(), |adapter| format!(
                "{adapter}, checked on the CPU,"
            )),
            scan.seconds,
            (100.0 * scan.error_per_year / BASIS_POINT).ceil() / 100.0,
        ),
    ]
}

/// Every pair, the best first.
pub(crate) fn csv(path: &Path, scan: &Scan) -> Result<()> {
    files::write_whole(path, |out| {
        let mut writer = csv::Writer::from_writer(out);
        writer.write_record(COLUMNS)?;
        for pair in scan.ranked() {
            let pair = pair.map_err(std::io::Error::other)?;
            let [a, b] =
                [&pair.asset_a, &pair.asset_b].map(|name| super::csv::text(name).into_owned());
            let numbers = [
                pair.target,
                pair.band,
                pair.growth_per_year,
                pair.gain_per_year,
                pair.trades_per_year,
                pair.periods as f64,
            ];
            writer.write_record(
                [a, b]
                    .into_iter()
                    .chain(numbers.map(|number| number.to_string())),
            )?;
        }
        writer.flush()
    })
}
