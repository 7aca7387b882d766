//! Chooses the columns that hold the assets' histories.

use driftband_base::options::names::COLUMN;
use rustc_hash::FxHashSet;

use super::heading_parts::HeadingParts;
use super::keys::Keys;
use super::pick::{Candidates, Pick};
use super::{Log, Table, unused};
use crate::cell::Kind;
use crate::cell::words::{self, Field};
use crate::options::ReadOptions;
use crate::phrase::some_distinct;
use crate::warnings::Concern;
use crate::{Error, Result, sort};

/// The columns to read, left to right, and the shape of the table in words.
pub(super) fn pick(
    table: &Table,
    keys: &Keys,
    options: &ReadOptions,
    log: &mut Log,
) -> Result<(Vec<Pick>, &'static str)> {
    // A close with no values must be refused, not replaced by the next best column.
    let is_empty_close = |&column: &usize| {
        table.frame.kinds[column] != Kind::Number && table.headings[column].is(Field::Close)
    };
    let mut columns = keys.values.clone();
    columns.extend((0..table.headings.len()).filter(is_empty_close));
    columns.sort_unstable();
    let parts = |column: usize| HeadingParts::of(column, &table.headings[column]);
    let columns = columns.into_iter().map(parts).collect();
    let candidates = Candidates { table, columns };
    let warned = log.warnings.len();
    let mut picks = match &options.column {
        Some(wanted) => candidates.named(wanted)?,
        None => candidates.automatic(keys, log)?,
    };
    if picks.is_empty() {
        return Err(table.grid.error(format!(
            "no column holds prices or returns; the columns are {}; choose one with {COLUMN}",
            table.titles(0..table.headings.len())
        )));
    }
    sort::by_key(&mut picks, |pick| pick.column);
    if options.column.is_none() && !keys.is_long && log.warnings.len() == warned {
        let others = unused::independent_prices(&candidates, &picks);
        log.warnings
            .extend(others.map(|text| (Concern::Columns, text)));
    }

    let used: FxHashSet<usize> = picks.iter().map(|pick| pick.column).collect();
    let unused = keys.values.iter().filter(|column| !used.contains(column));
    let unused = some_distinct(unused.map(|&column| table.title(column)));
    if !unused.is_empty() {
        log.remarks.push(format!("columns not used: {unused}"));
    }
    let shape = match picks.len() {
        _ if keys.is_long => "a row for each date and asset",
        1 => "one asset",
        _ => "a column for each asset",
    };
    Ok((picks, shape))
}

impl Candidates<'_> {
    /// What the `column` option asks for: a heading, a figure of every asset, or a position.
    fn named(&self, wanted: &str) -> Result<Vec<Pick>> {
        let headings = &self.table.headings;
        let word = words::fold(wanted);
        let field = words::field_kind(wanted).filter(|&field| field <= Field::Close);
        let position = wanted.trim().parse::<usize>().ok();
        let text = |parts: &HeadingParts| &headings[parts.column].text;
        let caption = |parts: &HeadingParts| headings[parts.column].caption.as_deref();
        let tests: [&dyn Fn(&HeadingParts) -> bool; 6] = [
            &|parts| text(parts).to_lowercase() == wanted.trim().to_lowercase(),
            &|parts| words::fold(text(parts)) == word,
            &|parts| parts.word == word,
            &|parts| caption(parts).is_some_and(|caption| words::fold(caption) == word),
            &|parts| field.is_some() && parts.kind() == field,
            &|parts| position == Some(parts.column + 1),
        ];
        for test in tests {
            let picks = self.matching(test).map(|parts| match caption(parts) {
                Some(_) => self.asset(parts),
                None => self.figure(parts),
            });
            let picks: Vec<Pick> = picks.collect();
            if !picks.is_empty() {
                return Ok(picks);
            }
        }
        let titles = self.columns.iter().map(|one| self.table.title(one.column));
        Err(Error::Usage(format!(
            "{COLUMN} {wanted}: {} has no such column of numbers; it has {}",
            self.table.grid.label,
            some_distinct(titles)
        )))
    }
}
