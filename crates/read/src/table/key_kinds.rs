//! Tells counters, labels, dates and times from columns of values.

use super::{Table, epochs};
use crate::cell::words::Field;
use crate::cell::{self, Kind, date};

/// The first numbers of a column.
fn leading(table: &Table, column: usize) -> Vec<f64> {
    let rows = table.frame.rows.iter().take(200);
    rows.filter_map(|&row| table.number(row, column)).collect()
}

fn rises_and_falls(numbers: &[f64]) -> (usize, usize) {
    let rising = numbers.windows(2).filter(|pair| pair[0] < pair[1]).count();
    let falling = numbers.windows(2).filter(|pair| pair[0] > pair[1]).count();
    (rising, falling)
}

pub(super) fn is_constant(table: &Table, column: usize) -> bool {
    let first = table.cells(column).next();
    table.cells(column).all(|cell| Some(cell) == first)
}

/// Whole numbers under a heading that makes them a label, not a measure. `ID` may be a ticker.
pub(super) fn is_label(table: &Table, column: usize) -> bool {
    let kind = table.headings[column].kind();
    let is_key = kind.is_some_and(|field| !field.is_figure() && field != Field::Counter);
    is_key && {
        // Where some symbols are numbers, they may all come late.
        let mut numbers = table.numbers(column).take(200).peekable();
        let most = match kind {
            Some(Field::Day | Field::Month) => 31.0,
            _ => f64::INFINITY,
        };
        numbers.peek().is_some() && numbers.all(|number| number.fract() == 0.0 && number <= most)
    }
}

/// Whether the column only numbers the rows.
pub(super) fn is_counter(table: &Table, column: usize) -> bool {
    let heading = &table.headings[column];
    let expected =
        heading.kind().is_some_and(|field| !field.is_figure()) || heading.text.is_empty();
    let at_an_end = column == 0 || column + 1 == table.headings.len();
    if table.frame.kinds[column] != Kind::Number || !(at_an_end || (expected && column < 4)) {
        return false;
    }
    let numbers = leading(table, column);
    let [first, _, ..] = numbers[..] else {
        return false;
    };
    let step = numbers[1] - first;
    let counts = step.abs() == 1.0
        && first.fract() == 0.0
        && numbers.windows(2).all(|pair| pair[1] - pair[0] == step);
    let from_the_start = (0.0..=1.0).contains(&first) && step > 0.0;
    // An index that kept its numbers when other rows were filtered out.
    let has_header = table.headings.iter().any(|one| !one.text.is_empty());
    let unnamed_index = column == 0
        && heading.text.is_empty()
        && has_header
        && numbers.iter().all(|n| n.fract() == 0.0);
    let is_date = (date::from_number(first).is_some() || is_digit_pairs(table, column))
        && !table.frame.kinds.contains(&Kind::Date);
    !is_date
        && (unnamed_index
            || (counts
                && (from_the_start || (expected && has_header))
                && (expected || numbers.len() > 4)))
}

/// Whether the column is a data frame's index, which holds no asset whatever its numbers are.
pub(super) fn is_index(table: &Table, column: usize) -> bool {
    table.grid.index_columns.binary_search(&column).is_ok()
        || table.headings[column].text.starts_with("__index_level_")
}

/// Years with a fraction, running one way, that are not years and months such as `2021.03`.
pub(super) fn is_decimal_years(table: &Table, column: usize) -> bool {
    let numbers = leading(table, column);
    let undated = numbers.iter().filter(|&&n| date::from_number(n).is_none());
    let (rising, falling) = rises_and_falls(&numbers);
    numbers.iter().all(|n| (1600.0..2200.0).contains(n))
        && 3 * undated.count() > numbers.len()
        && 10 * rising.min(falling) < rising.max(falling)
}

/// Dates of six digits that are not YYYYMM.
pub(super) fn is_digit_pairs(table: &Table, column: usize) -> bool {
    let cells = || (table.cells(column).take(200)).filter(|cell| !cell.is_empty());
    let is_month = |cell: &&str| {
        cell.parse::<u32>()
            .is_ok_and(|n| (160_000..210_000).contains(&n) && (1..=12).contains(&(n % 100)))
    };
    table.headings[column].is(Field::Date)
        && cells().all(|cell| date::from_pairs(cell).is_some())
        && 4 * cells().filter(is_month).count() < 3 * cells().count()
}

pub(super) fn is_dates(table: &Table, column: usize) -> bool {
    let heading = &table.headings[column];
    match table.frame.kinds[column] {
        Kind::Number => {}
        kind => return kind == Kind::Date,
    }
    let is_date_part = |field| (Field::Date..=Field::Day).contains(&field);
    let named = heading.kind().is_some_and(is_date_part);
    let at_an_end = column <= 1 || column + 1 == table.headings.len();
    if !named
        && (!at_an_end
            || heading.kind().is_some_and(Field::is_figure)
            || table.frame.kinds.contains(&Kind::Date))
    {
        return false;
    }
    if named && (is_decimal_years(table, column) || is_digit_pairs(table, column)) {
        return true;
    }
    let numbers = leading(table, column);
    let dates = numbers.iter().filter_map(|&one| date::from_number(one));
    let are_dates = !numbers.is_empty() && 10 * dates.count() >= 9 * numbers.len();
    if !are_dates && (column > 0 && !named || epochs::common_unit(table, column).is_none()) {
        return false;
    }
    if named {
        // `DT` and `DIA` are also tickers, and a price can be the size of a day number.
        let fractional = numbers.iter().any(|&n| n.fract() != 0.0 && n < 1e7);
        return !(fractional
            && column > 0
            && table.frame.kinds[..column.min(4)].contains(&Kind::Date));
    }
    runs_like_dates(table, column, &numbers)
}

/// With no heading to go by, dates differ from prices in being whole and in running one way.
fn runs_like_dates(table: &Table, column: usize, numbers: &[f64]) -> bool {
    let heading = &table.headings[column];
    let (rising, falling) = rises_and_falls(numbers);
    let unmistakable = numbers.iter().take(13).any(|number| number.abs() > 1e7);
    let whole = unmistakable || numbers.iter().all(|number| number.fract() == 0.0);
    let one_way = 20 * rising.min(falling) <= rising.max(falling);
    let moves = rising + falling > 0 || (unmistakable && column == 0);
    let is_index = is_index(table, column);
    let first_or_long = (column == 0 && heading.text.is_empty()) || is_index || numbers.len() >= 12;
    let kinds = table.frame.kinds.iter();
    let alone = kinds.filter(|&&kind| kind == Kind::Number).count() == 1;
    let step = |pair: &[f64]| (pair[1] - pair[0]).abs() as i64;
    let mut steps: Vec<i64> = numbers
        .windows(2)
        .map(step)
        .filter(|&step| step > 0)
        .collect();
    steps.sort_unstable();
    let calendar_steps = matches!(
        steps.get(steps.len() / 2),
        Some(1..=3 | 7 | 28..=31 | 89..=92 | 100 | 365 | 366)
    );
    let could_be_asset = !heading.text.is_empty() && (column > 0 || table.grid.declared_header);
    whole
        && one_way
        && moves
        && first_or_long
        && !alone
        && (unmistakable || (calendar_steps && (is_index || !could_be_asset)))
}

pub(super) fn is_times(table: &Table, column: usize, date: usize) -> bool {
    let named = table.headings[column].is(Field::Time);
    let is_time = |text: &str| match text.parse::<u32>() {
        Ok(clock) => named && clock < 240_000,
        Err(_) => text.contains(':') && cell::time_of_day(text).is_some(),
    };
    (named || (column == date + 1 && table.frame.kinds[column] == Kind::Text))
        && (table.frame.sample(20)).all(|row| is_time(table.grid.cell(row, column)))
}
