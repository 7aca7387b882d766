//! A market given outright: a probability and a price relative per asset for each outcome.

use driftband_base::options::names::{COLUMN, FROM, TO, VALUES, WINDOW, first_given};

use super::cadence::TRADING_DAYS;
use super::cell::{Kind, number, starts_with_digit};
use super::choose::{CASH, cash_relative, choose};
use super::options::{ReadOptions, Values};
use super::phrase::excerpt;
use super::sort;
use super::table::{Numbers, Table};
use crate::{Error, Result};

/// How far the probabilities may sum from 1, to allow for rounding.
const SLACK: f64 = 1e-5;

/// Probabilities that are not negative and sum to 1, and relatives that are positive.
#[derive(Clone, Debug)]
pub struct OutcomeTable {
    /// The assets, in the order asked for.
    pub names: Vec<String>,
    /// One for each outcome.
    pub probabilities: Vec<f64>,
    /// Indexed by asset, then by outcome.
    pub relatives: Vec<Vec<f64>>,
    /// Which asset is cash, whose relative is constant.
    pub cash: Option<usize>,
    /// As given, or 252.
    pub periods_per_year: f64,
}

impl OutcomeTable {
    /// `chances` is the column of probabilities.
    pub(super) fn read(table: &Table, chances: usize, options: &ReadOptions) -> Result<Self> {
        let (grid, frame, headings) = (&table.grid, &table.frame, &table.headings);
        let for_histories = first_given([
            (FROM, options.from.is_some()),
            (TO, options.to.is_some()),
            (WINDOW, options.window.is_some()),
            (COLUMN, options.column.is_some()),
        ]);
        let as_prices =
            (options.values == Some(Values::Prices)).then(|| format!("{VALUES} prices"));
        if let Some(option) = for_histories.map(|name| name.to_string()).or(as_prices) {
            return Err(Error::Usage(format!(
                "{option} applies to histories, but {} is a table of outcomes; leave it out",
                grid.label
            )));
        }
        let probabilities = probabilities(table, chances, options)?;

        let is_asset = |&column: &usize| {
            let heading = headings[column].text.to_lowercase();
            let is_label =
                ["", "outcome", "scenario", "state", "case", "index"].contains(&heading.as_str());
            // Words are a description, but text with digits is a number that must not be skipped.
            let has_digits = || table.cells(column).any(starts_with_digit);
            column != chances
                && !is_label
                && (frame.kinds[column] != Kind::Text || (column > 0 && has_digits()))
        };
        let columns: Vec<usize> = (0..headings.len()).filter(is_asset).collect();
        let titles: Vec<String> = columns.iter().map(|&column| table.title(column)).collect();
        let mut sorted: Vec<String> = titles.iter().map(|title| title.to_lowercase()).collect();
        sort::by(&mut sorted, Ord::cmp);
        if let Some(pair) = sorted.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(grid.error(format!("two columns are named {}; rename one", pair[0])));
        }
        if columns.is_empty() {
            return Err(grid.error(
                "there are probabilities but no assets; add a column of price relatives for each",
            ));
        }

        let borrowed: Vec<&str> = titles.iter().map(String::as_str).collect();
        let chosen = choose(&borrowed, &[], options)?;
        let mut names: Vec<String> = chosen.iter().map(|&asset| titles[asset].clone()).collect();
        let mut relatives = (chosen.iter())
            .map(|&asset| relatives(table, columns[asset], options))
            .collect::<Result<Vec<_>>>()?;
        let periods_per_year = options.periods_per_year.unwrap_or(TRADING_DAYS);
        let cash = options.cash.map(|rate| {
            names.push(CASH.into());
            let relative = cash_relative(rate, periods_per_year);
            relatives.push(vec![relative; probabilities.len()]);
            names.len() - 1
        });
        Ok(Self {
            names,
            probabilities,
            relatives,
            cash,
            periods_per_year,
        })
    }
}

/// Refuses the first of a column's `values` that is not `sound`.
fn check(
    table: &Table,
    column: usize,
    values: &[f64],
    sound: fn(f64) -> bool,
    wanted: &str,
) -> Result<()> {
    let Some(place) = values.iter().position(|&value| !sound(value)) else {
        return Ok(());
    };
    let row = table.frame.rows[place];
    let (title, text) = (table.title(column), excerpt(table.grid.cell(row, column)));
    let problem = format!("{title} is `{text}`, but must be {wanted}");
    Err(table.grid.error_at(row, problem))
}

fn probabilities(table: &Table, column: usize, options: &ReadOptions) -> Result<Vec<f64>> {
    let numbers = Numbers::read(table, column, &table.frame.rows, options)?;
    let in_percent = numbers.percent || table.headings[column].text.contains('%');
    let scale = if in_percent { 100.0 } else { 1.0 };
    let read = |(value, cell): (&f64, &str)| number::ratio(cell).unwrap_or(value / scale);
    let values = Vec::from_iter(numbers.values.iter().zip(table.cells(column)).map(read));
    let is_probability = |value| (0.0..=1.0).contains(&value);
    let wanted = "a number from 0 to 1";
    check(table, column, &values, is_probability, wanted)?;
    let total: f64 = values.iter().sum();
    if (total - 1.0).abs() > SLACK {
        return Err(table.grid.error(format!(
            "the probabilities sum to {}, not 1; correct them (a third may be written 1/3)",
            (total * 1e9).round() / 1e9
        )));
    }
    Ok(values.into_iter().map(|value| value / total).collect())
}

fn relatives(table: &Table, column: usize, options: &ReadOptions) -> Result<Vec<f64>> {
    let numbers = Numbers::read(table, column, &table.frame.rows, options)?;
    let convert = |value: f64| match options.values {
        Some(Values::Relatives) if numbers.percent => value / 100.0,
        _ if numbers.percent => 1.0 + value / 100.0,
        Some(Values::Percent) => 1.0 + value / 100.0,
        Some(Values::Returns) => 1.0 + value,
        _ => value,
    };
    let values: Vec<f64> = numbers.values.iter().copied().map(convert).collect();
    let wanted = match options.values {
        Some(Values::Returns | Values::Percent) => "a return above -100%",
        _ => &format!(
            "a price relative above 0, such as 1.03 for a rise of 3% (for returns, give {VALUES} returns or {VALUES} percent)"
        ),
    };
    let is_relative = |value| (1e-100..1e100).contains(&value);
    check(table, column, &values, is_relative, wanted)?;
    Ok(values)
}
