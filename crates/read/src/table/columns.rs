//! Chooses the columns that hold the assets' histories.

use rustc_hash::FxHashSet;

use super::figures::Figure;
use super::keys::Keys;
use super::{Log, Table, headings, unused};
use crate::cell::Kind;
use crate::cell::words::{self, Field};
use crate::options::ReadOptions;
use crate::phrase::{excerpt, some_of};
use crate::{Error, Result};

/// A column to read.
#[derive(Debug)]
pub(super) struct Pick {
    pub column: usize,
    /// `None` if the asset takes its name from its symbol or its file.
    pub name: Option<String>,
    /// The figure that the column holds, as the file words it, if it says.
    pub heading: Option<String>,
    pub field: Option<Field>,
    /// Whether the heading says that returns are logarithmic.
    pub logarithmic: bool,
}

/// The numeric columns that are not keys, each with what its heading says.
pub(super) struct Choice<'a> {
    pub table: &'a Table,
    pub columns: Vec<(usize, Figure)>,
}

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
    let columns = columns
        .into_iter()
        .map(|column| (column, Figure::of(&table.headings[column])))
        .collect();
    let choice = Choice { table, columns };
    let warned = log.warnings.len();
    let mut picks = match &options.column {
        Some(wanted) => choice.named(wanted)?,
        None => choice.automatic(keys, log)?,
    };
    if picks.is_empty() {
        return Err(table.grid.error(format!(
            "no column holds prices or returns; the columns are {}; choose one with --column",
            some_of((0..table.headings.len()).map(|column| table.title(column)))
        )));
    }
    picks.sort_by_key(|pick| pick.column);
    if options.column.is_none() && !keys.is_long && log.warnings.len() == warned {
        log.warnings
            .extend(unused::independent_prices(&choice, &picks));
    }

    let used: FxHashSet<usize> = picks.iter().map(|pick| pick.column).collect();
    let mut seen = FxHashSet::default();
    let unused = keys
        .values
        .iter()
        .filter(|column| !used.contains(column))
        .map(|&column| table.title(column));
    let unused = some_of(unused.filter(|title| seen.insert(title.clone())));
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

impl Choice<'_> {
    /// The column as one figure of an asset.
    pub fn figure(&self, (column, figure): &(usize, Figure)) -> Pick {
        let heading = &self.table.headings[*column];
        let is_compound = heading.asset.is_none() && !figure.asset.is_empty();
        Pick {
            column: *column,
            name: (!figure.asset.is_empty()).then(|| excerpt(&figure.asset)),
            heading: Some(if is_compound {
                figure.label.clone()
            } else {
                self.table.title(*column)
            }),
            field: figure.kind(),
            logarithmic: figure.kind() == Some(Field::Return) && figure.word.starts_with("log"),
        }
    }

    /// The column as an asset, named by its whole heading.
    pub fn asset(&self, (column, figure): &(usize, Figure)) -> Pick {
        let heading = &self.table.headings[*column];
        let is_alone = self.columns.len() == 1 && heading.text.is_empty();
        let caption = heading
            .caption
            .as_deref()
            .and_then(headings::field_of)
            .map(|field| field.0);
        Pick {
            column: *column,
            name: (!is_alone).then(|| self.table.title(*column)),
            heading: heading
                .caption
                .clone()
                .filter(|_| caption != Some(Field::Value)),
            field: caption,
            logarithmic: figure.kind() == Some(Field::Return) && figure.word.starts_with("log"),
        }
    }

    /// What `--column` asks for: a heading, a figure of every asset, or a position.
    fn named(&self, wanted: &str) -> Result<Vec<Pick>> {
        let headings = &self.table.headings;
        let word = words::fold(wanted);
        let field = words::field(&word)
            .map(|field| field.0)
            .filter(|&field| field <= Field::Close);
        let position = wanted.trim().parse::<usize>().ok();
        type Test<'a> = &'a dyn Fn(usize, &Figure) -> bool;
        let tests: [Test; 6] = [
            &|column, _| headings[column].text.to_lowercase() == wanted.trim().to_lowercase(),
            &|column, _| words::fold(&headings[column].text) == word,
            &|_, figure| figure.word == word,
            &|column, _| {
                headings[column]
                    .caption
                    .as_deref()
                    .is_some_and(|caption| words::fold(caption) == word)
            },
            &|_, figure| field.is_some() && figure.kind() == field,
            &|column, _| position == Some(column + 1),
        ];
        for test in tests {
            let found = self
                .columns
                .iter()
                .filter(|(column, figure)| test(*column, figure));
            let picks: Vec<Pick> = found
                .map(|entry| {
                    if headings[entry.0].caption.is_some() {
                        self.asset(entry)
                    } else {
                        self.figure(entry)
                    }
                })
                .collect();
            if !picks.is_empty() {
                return Ok(picks);
            }
        }
        let mut seen = FxHashSet::default();
        let titles = self.columns.iter().map(|entry| self.table.title(entry.0));
        Err(Error::Usage(format!(
            "--column {wanted}: {} has no such column of numbers; it has {}",
            self.table.grid.label,
            some_of(titles.filter(|title| seen.insert(title.clone())))
        )))
    }
}
