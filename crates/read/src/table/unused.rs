//! Warnings about columns that were passed over, when their numbers say that they matter.

use super::heading_parts::HeadingParts;
use super::keys::Keys;
use super::pick::{Choice, Pick};
use super::recent_values::RecentValues;
use super::{Draft, Table};
use crate::cell::words::Field;
use crate::phrase::some_of;

/// How far apart two logarithms of growth may end through rounding alone.
const ROUNDING: f64 = 0.01;

/// A warning if a column of returns shows that the prices read lack dividends or splits.
pub(super) fn disagreeing_returns(table: &Table, keys: &Keys, drafts: &[Draft]) -> Option<String> {
    let pick = drafts.first()?.pick;
    if !matches!(pick.field, Some(Field::Close | Field::Price))
        || drafts.iter().any(|draft| draft.pick.column != pick.column)
    {
        return None;
    }
    let columns = keys.values.iter().copied();
    let column = columns
        .filter(|&column| table.headings[column].is(Field::Return))
        .min_by_key(|&column| table.headings[column].field)?;
    let disagrees = |draft: &&Draft| {
        let periods = draft
            .numbers
            .values
            .windows(2)
            .zip(draft.timeline.rows.iter().skip(1));
        let periods: Vec<(f64, f64)> = periods
            .filter_map(|(prices, &row)| {
                Some(((prices[1] / prices[0]).ln(), table.number(row, column)?))
            })
            .filter(|(growth, _)| growth.is_finite())
            .collect();
        let readings: [fn(f64) -> f64; 4] = [
            f64::ln_1p,
            |percent| (percent / 100.0).ln_1p(),
            |log| log,
            |log| log / 100.0,
        ];
        let errors = |read: fn(f64) -> f64| {
            periods
                .iter()
                .map(move |&(growth, given)| read(given) - growth)
        };
        let fits = readings.map(|read| {
            (
                errors(read).map(f64::abs).sum::<f64>(),
                errors(read).sum::<f64>(),
            )
        });
        let best = fits
            .iter()
            .filter(|fit| fit.0.is_finite())
            .min_by(|a, b| a.0.total_cmp(&b.0));
        best.is_some_and(|(_, apart)| apart.abs() > ROUNDING)
    };
    let names = some_of(drafts.iter().filter(disagrees).map(|draft| &draft.name));
    let (prices, returns) = (table.title(pick.column), table.title(column));
    (!names.is_empty()).then(|| format!(
        "read {prices}, which disagrees with {returns} for {names} and may leave out dividends or splits; --column {returns} reads the returns"
    ))
}

/// A warning if columns that were left out move like the prices of other assets.
pub(super) fn independent_prices(choice: &Choice, picks: &[Pick]) -> Option<String> {
    let table = choice.table;
    let [pick] = picks else { return None };
    let is_unnamed = |parts: &HeadingParts| parts.column == pick.column && parts.field.is_none();
    let is_bare_bar = pick.field == Some(Field::Close) && choice.columns.iter().any(is_unnamed);
    // Beside a full bar they are indicators, and beside many assets they have been accounted for.
    if is_bare_bar || choice.quotes() >= 3 {
        return None;
    }
    let price = RecentValues::of(table, pick.column);
    let others = choice.those(|parts| {
        let could_be_asset = match parts.kind() {
            Some(Field::Quantity) => parts.word.starts_with("dividend"),
            // Adjustment takes a price far from its own quotes.
            Some(_) => pick.field != Some(Field::Adjusted),
            None => true,
        };
        could_be_asset && RecentValues::of(table, parts.column).is_independent_of(&price)
    });
    let titles = table.titles(others.map(|parts| parts.column));
    (!titles.is_empty()).then(|| format!(
        "read {} and not {titles}, which could be the prices of other assets; --column chooses another, and headings that are all assets' names read them all",
        table.title(pick.column)
    ))
}
