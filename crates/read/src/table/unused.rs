//! Warnings about columns that were passed over, when their numbers say that they matter.

use driftband_base::options::names::COLUMN;

use super::heading_parts::HeadingParts;
use super::keys::Keys;
use super::pick::{Candidates, Pick};
use super::recent_values::RecentValues;
use super::{SeriesDraft, Table};
use crate::cell::words::Field;
use crate::series::Caution;
use crate::warnings::Concern;

/// How far apart two logarithms of growth may end through rounding alone.
const ROUNDING: f64 = 0.01;

/// The best column of returns beside the one column of unadjusted prices.
pub(super) fn returns_column(table: &Table, keys: &Keys, picks: &[Pick]) -> Option<usize> {
    let [pick] = picks else { return None };
    let columns = keys.values.iter().copied();
    columns
        .filter(|_| matches!(pick.field, Some(Field::Close | Field::Price)))
        .filter(|&column| table.headings[column].is(Field::Return))
        .min_by_key(|&column| table.headings[column].field)
}

/// A caution if the returns in `column` show that the prices lack dividends or splits.
pub(super) fn disagreeing_returns(
    table: &Table,
    draft: &SeriesDraft,
    column: usize,
) -> Option<Caution> {
    let (prices, timeline) = (&draft.numbers.values, &draft.timeline);
    let period = |at: usize| {
        let growth = (prices[at] / prices[at - 1]).ln();
        let given = table.number(timeline.rows[at], column)?;
        (growth.is_finite() && given > -44.0).then_some((timeline.times[at], growth, given))
    };
    let periods: Vec<(i64, f64, f64)> = (1..prices.len()).filter_map(period).collect();
    let readings: [fn(f64) -> f64; 4] = [
        f64::ln_1p,
        |percent| (percent / 100.0).ln_1p(),
        |log| log,
        |log| log / 100.0,
    ];
    let errors = |read: fn(f64) -> f64| {
        (periods.iter()).map(move |&(time, growth, given)| (time, read(given) - growth))
    };
    let total_error = |read| errors(read).map(|(_, error)| error.abs()).sum::<f64>();
    let fits = readings.map(|read| (total_error(read), read));
    let fits = fits.into_iter().filter(|fit| fit.0.is_finite());
    let (total, read) = fits.min_by(|a, b| a.0.total_cmp(&b.0))?;
    if errors(read).map(|(_, error)| error).sum::<f64>().abs() <= ROUNDING {
        return None;
    }
    let large = errors(read).filter(|(_, error)| error.abs() >= total / periods.len() as f64);
    let (prices, returns) = (table.title(draft.pick.column), table.title(column));
    Some(Caution {
        concern: Concern::Dividends,
        times: large.map(|(time, _)| time).collect(),
        text: format!(
            "read {prices}, which disagrees with {returns} for {} and may leave out dividends or splits; {COLUMN} {returns} reads the returns",
            draft.name
        ),
    })
}

/// A warning if columns that were left out move like the prices of other assets.
pub(super) fn independent_prices(candidates: &Candidates, picks: &[Pick]) -> Option<String> {
    let table = candidates.table;
    let [pick] = picks else { return None };
    let is_unnamed = |parts: &HeadingParts| parts.column == pick.column && parts.field.is_none();
    let is_bare_bar = pick.field == Some(Field::Close) && candidates.columns.iter().any(is_unnamed);
    // Beside a full bar they are indicators, and beside many assets they have been accounted for.
    if is_bare_bar || candidates.quotes() >= 3 {
        return None;
    }
    let price = RecentValues::of(table, pick.column);
    let others = candidates.matching(|parts| {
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
        "read {} and not {titles}, which could be the prices of other assets; {COLUMN} chooses another, and headings that are all assets' names read them all",
        table.title(pick.column)
    ))
}
