//! Reads a column of dates, with the times and date parts that other columns add.

use driftband_base::options::names::DATE_ORDER;

use super::date_order::{decide_order, resolve};
use super::keys::Keys;
use super::pick::Pick;
use super::rows::misplaced;
use super::{Log, Table, epochs, key_kinds};
use crate::cell::date::{self, Day, PIVOT_YEAR, ParsedDate};
use crate::cell::{self, Kind, number, words};
use crate::options::{DateOrder, ReadOptions};
use crate::phrase::excerpt;
use crate::{DAY, Result};

/// A moment as the file's own clock shows it, and that clock's offset from UTC, in seconds.
#[derive(Clone, Copy, Debug)]
pub(super) struct Stamp {
    pub local: i64,
    pub offset: i32,
}

/// How a column writes its dates, where one cell cannot show it.
#[derive(Clone, Copy)]
enum Notation {
    Plain,
    DigitPairs,
    DecimalYears {
        by_month: bool,
    },
    /// Ticks in a second, and the name of the style.
    Epoch(f64, &'static str),
}

impl Notation {
    fn of(table: &Table, column: usize) -> Self {
        if key_kinds::is_digit_pairs(table, column) {
            Self::DigitPairs
        } else if key_kinds::is_decimal_years(table, column) {
            let mut years = table.numbers(column);
            let by_month = years.all(|year| (12.0 * year - (12.0 * year).round()).abs() < 0.05);
            Self::DecimalYears { by_month }
        } else if table.frame.kinds[column] == Kind::Number
            && let Some((unit, style)) = epochs::common_unit(table, column)
        {
            Self::Epoch(unit, style)
        } else {
            Self::Plain
        }
    }

    fn parse(self, table: &Table, row: usize, column: usize) -> Option<(ParsedDate, &'static str)> {
        let (day, style) = match self {
            Self::Plain => return parse(table, row, column),
            Self::Epoch(unit, style) => {
                return Some((date::from_epoch(table.number(row, column)?, unit)?, style));
            }
            Self::DigitPairs => (
                date::from_pairs(table.grid.cell(row, column))?,
                "six digits",
            ),
            Self::DecimalYears { by_month } => (
                date::from_decimal_year(table.number(row, column)?, by_month)?,
                "decimal years",
            ),
        };
        Some((ParsedDate { day, time: None }, style))
    }
}

/// The stamp of each row of the frame, and the style in words. A row may lack a date only if it
/// has no value for any of `picks`.
pub(super) fn read(
    table: &Table,
    keys: &Keys,
    column: usize,
    picks: &[Pick],
    options: &ReadOptions,
    log: &mut Log,
) -> Result<(Vec<Option<Stamp>>, String)> {
    if let Some(stamps) = plain_days(table, keys, column) {
        return Ok((stamps, "calendar dates".into()));
    }
    check_precision(table, column)?;
    let (written, style) = as_written(table, keys, column, picks)?;
    let order = decide_order(table, column, &written, options.date_order, log)?;
    let style = match order {
        Some(DateOrder::DayFirst) => "day first",
        Some(DateOrder::MonthFirst) => "month first",
        Some(DateOrder::YearFirst) => "year first",
        None => style,
    };
    let days = resolve(&written, order.unwrap_or(DateOrder::DayFirst)).map_err(|place| {
        let row = table.frame.rows[place];
        let text = excerpt(table.grid.cell(row, column));
        let hint = order.map_or(String::new(), |_| format!(" with the {style}"));
        let change = format!(" or change {DATE_ORDER}");
        let or = options.date_order.map_or("", |_| &change);
        let problem = format!("`{text}` is not a date{hint}; correct it{or}");
        table.grid.error_at(row, problem)
    })?;
    let mut days = days.into_iter();
    let stamp = |date: Option<ParsedDate>| {
        let time = date?.time;
        Some(Stamp {
            local: i64::from(days.next()?) * DAY + time.map_or(0, |time| time.seconds),
            offset: time.and_then(|time| time.offset).unwrap_or(0) as i32,
        })
    };
    Ok((written.into_iter().map(stamp).collect(), style.into()))
}

/// The stamps in one pass, if every row is dated like `2020-01-31` and no more.
fn plain_days(table: &Table, keys: &Keys, column: usize) -> Option<Vec<Option<Stamp>>> {
    if keys.month.is_some() || keys.time.is_some() {
        return None;
    }
    let mut stamps = Vec::with_capacity(table.frame.rows.len());
    for &row in &table.frame.rows {
        let Day::Known(day) = date::iso(table.grid.cell_inlined(row, column))? else {
            return None;
        };
        let local = i64::from(day) * DAY;
        stamps.push(Some(Stamp { local, offset: 0 }));
    }
    Some(stamps)
}

/// The date of each row as far as its own cells settle it, and the style of the first.
fn as_written(
    table: &Table,
    keys: &Keys,
    column: usize,
    picks: &[Pick],
) -> Result<(Vec<Option<ParsedDate>>, &'static str)> {
    let Table { grid, frame, .. } = table;
    let notation = Notation::of(table, column);
    let mut style = None;
    let mut written: Vec<Option<ParsedDate>> = Vec::with_capacity(frame.rows.len());
    let mut last = ("", None);
    for &row in &frame.rows {
        let cell = |column| grid.cell(row, column);
        let text = cell(column);
        let found = match keys.month {
            Some(month) => from_parts(text, cell(month), keys.day.map(cell)),
            // A long table gives the same date on row after row.
            None if text == last.0 => last.1,
            None => notation.parse(table, row, column),
        };
        last = (text, found);
        let above = || Some(((*written.last()?)?, "")).filter(|_| keys.is_long && text.is_empty());
        let Some((mut date, how)) = found.or_else(above) else {
            if (picks.iter()).any(|pick| table.number(row, pick.column).is_some()) {
                return Err(grid.error_at(row, misplaced(text, "date")));
            }
            written.push(None);
            continue;
        };
        if let Some(clock) = keys.time.map(cell).filter(|clock| !clock.is_empty()) {
            // As a number, 09:30 has lost its leading zero.
            let width = match clock.len() {
                _ if clock.contains(':') => 0,
                5.. => 6,
                _ => 4,
            };
            let problem = || format!("`{}` is not a time of day; correct it", excerpt(clock));
            let time = cell::time_of_day(&format!("{clock:0>width$}"));
            date.time = Some(time.ok_or_else(|| grid.error_at(row, problem()))?);
        }
        style.get_or_insert(how);
        written.push(Some(date));
    }
    Ok((written, style.unwrap_or("empty")))
}

fn parse(table: &Table, row: usize, column: usize) -> Option<(ParsedDate, &'static str)> {
    if let Some(day) = date::iso(table.grid.cell(row, column)) {
        return Some((ParsedDate { day, time: None }, "calendar dates"));
    }
    match table.number(row, column) {
        // Day 0 of 1904 is day 1462 of 1900.
        Some(days @ 3000.0..78_000.0) if table.grid.counts_from_1904 => {
            date::from_number(days + 1462.0)
        }
        Some(number) => date::from_number(number),
        None => date::parse(table.grid.cell(row, column)).map(|date| match date.day {
            Day::Period(..) => (date, "months or quarters"),
            _ => (date, "calendar dates"),
        }),
    }
}

fn from_parts(year: &str, month: &str, day: Option<&str>) -> Option<(ParsedDate, &'static str)> {
    let whole = |text: &str| {
        let value = number::parse(text)?.value;
        (0.0..3000.0).contains(&value).then_some(value as i32)
    };
    let year = whole(year)?;
    let month = whole(month).or_else(|| words::month(&words::fold(month)))?;
    let day = match day {
        Some(day) => Day::Known(date::days(year, month, whole(day)?)?),
        None => date::months(year, month, month)?,
    };
    let style = "with the rest of the date in other columns";
    Some((ParsedDate { day, time: None }, style))
}

/// Whether the first dates of the column mostly fall.
pub(super) fn run_backwards(table: &Table, column: usize) -> bool {
    let rows = table.frame.rows.iter().take(50);
    let moment = |&row: &usize| {
        let (date, _) = parse(table, row, column)?;
        let mut orders = [DateOrder::DayFirst, DateOrder::MonthFirst].into_iter();
        let day = orders.find_map(|order| date.day.resolve(order, PIVOT_YEAR))?;
        Some((day, date.time.map(|time| time.seconds)))
    };
    let moments: Vec<_> = rows.filter_map(moment).collect();
    2 * moments.windows(2).filter(|pair| pair[1] < pair[0]).count() >= moments.len()
}

/// Refuses timestamps that a spreadsheet rounded to a few digits.
fn check_precision(table: &Table, column: usize) -> Result<()> {
    let is_rounded = |text: &str| {
        text.split_once(['e', 'E'])
            .is_some_and(|(digits, _)| digits.len() <= 7)
            && number::parse(text).is_some()
    };
    if !table.cells(column).all(is_rounded)
        || parse(table, table.frame.rows[0], column)
            .is_some_and(|(_, style)| !style.starts_with("epoch"))
    {
        return Ok(());
    }
    let row = table.frame.rows[0];
    let problem = format!(
        "the timestamps read like `{}`: a spreadsheet has rounded them, so the dates are lost; \
         download the file again, or format the column as whole numbers before saving",
        excerpt(table.grid.cell(row, column))
    );
    Err(table.grid.error_at(row, problem))
}
