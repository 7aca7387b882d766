//! Reads a column of dates, with the times and date parts that other columns add.

use super::columns::Pick;
use super::date_order::{decide_order, resolve};
use super::keys::Keys;
use super::{Log, Table, looks};
use crate::DAY;
use crate::Result;
use crate::cell::date::{self, Day, PIVOT_YEAR, Written};
use crate::cell::{self, number, words};
use crate::options::{DateOrder, ReadOptions};
use crate::phrase::excerpt;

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
    DecimalYears { by_month: bool },
}

impl Notation {
    fn of(table: &Table, column: usize) -> Self {
        if looks::is_digit_pairs(table, column) {
            Self::DigitPairs
        } else if looks::is_decimal_years(table, column) {
            let mut years = table
                .frame
                .rows
                .iter()
                .filter_map(|&row| table.number(row, column));
            let by_month = years.all(|year| (12.0 * year - (12.0 * year).round()).abs() < 0.05);
            Self::DecimalYears { by_month }
        } else {
            Self::Plain
        }
    }

    fn parse(self, table: &Table, row: usize, column: usize) -> Option<(Written, &'static str)> {
        let (day, style) = match self {
            Self::Plain => return parse(table, row, column),
            Self::DigitPairs => (
                date::from_pairs(table.grid.cell(row, column))?,
                "six digits",
            ),
            Self::DecimalYears { by_month } => (
                date::from_decimal_year(table.number(row, column)?, by_month)?,
                "decimal years",
            ),
        };
        Some((Written { day, time: None }, style))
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
    let Table { grid, frame, .. } = table;
    check_precision(table, column)?;
    let notation = Notation::of(table, column);
    let mut style = None;
    let mut written: Vec<Option<Written>> = Vec::with_capacity(frame.rows.len());
    for &row in &frame.rows {
        let text = grid.cell(row, column);
        let found = match keys.month {
            Some(month) => from_parts(
                text,
                grid.cell(row, month),
                keys.day.map(|day| grid.cell(row, day)),
            ),
            None => notation.parse(table, row, column),
        };
        let above = || Some(((*written.last()?)?, "")).filter(|_| keys.is_long && text.is_empty());
        let Some((mut date, how)) = found.or_else(above) else {
            if picks
                .iter()
                .all(|pick| number::parse(grid.cell(row, pick.column)).is_none())
            {
                written.push(None);
                continue;
            }
            return Err(grid.error_at(
                row,
                match text {
                    "" => "this row has numbers but no date; correct it or delete it".into(),
                    _ => format!(
                        "`{}` is not a date; correct it or delete the row",
                        excerpt(text)
                    ),
                },
            ));
        };
        if let Some(clock) = keys
            .time
            .map(|time| grid.cell(row, time))
            .filter(|clock| !clock.is_empty())
        {
            // As a number, 09:30 has lost its leading zero.
            let width = if clock.contains(':') {
                0
            } else if clock.len() > 4 {
                6
            } else {
                4
            };
            let padded = format!("{clock:0>width$}");
            let problem = || {
                grid.error_at(
                    row,
                    format!("`{}` is not a time of day; correct it", excerpt(clock)),
                )
            };
            date.time = Some(cell::time_of_day(&padded).ok_or_else(problem)?);
        }
        style.get_or_insert(how);
        written.push(Some(date));
    }

    let order = decide_order(table, column, &written, options.date_order, log)?;
    let style = match order {
        Some(DateOrder::DayFirst) => "day first",
        Some(DateOrder::MonthFirst) => "month first",
        Some(DateOrder::YearFirst) => "year first",
        None => style.unwrap_or("empty"),
    };
    let days = resolve(&written, order.unwrap_or(DateOrder::DayFirst)).map_err(|place| {
        let (row, hint) = (
            frame.rows[place],
            if order.is_some() {
                format!(" with the {style}")
            } else {
                String::new()
            },
        );
        let cure = if options.date_order.is_some() {
            "correct it or change --date-order"
        } else {
            "correct it"
        };
        grid.error_at(
            row,
            format!(
                "`{}` is not a date{hint}; {cure}",
                excerpt(grid.cell(row, column))
            ),
        )
    })?;
    let mut days = days.into_iter();
    let stamp = |date: Option<Written>| {
        let time = date?.time;
        Some(Stamp {
            local: i64::from(days.next()?) * DAY + time.map_or(0, |time| time.seconds),
            offset: time.and_then(|time| time.offset).unwrap_or(0) as i32,
        })
    };
    Ok((written.into_iter().map(stamp).collect(), style.into()))
}

fn parse(table: &Table, row: usize, column: usize) -> Option<(Written, &'static str)> {
    match table.number(row, column) {
        Some(number) => date::from_number(number),
        None => date::parse(table.grid.cell(row, column)).map(|date| {
            (
                date,
                if matches!(date.day, Day::Period(..)) {
                    "months or quarters"
                } else {
                    "calendar dates"
                },
            )
        }),
    }
}

fn from_parts(year: &str, month: &str, day: Option<&str>) -> Option<(Written, &'static str)> {
    let whole = |text: &str| {
        number::parse(text)
            .map(|number| number.value)
            .filter(|value| (0.0..3000.0).contains(value))
            .map(|value| value as i32)
    };
    let (year, month) = (
        whole(year)?,
        whole(month).or_else(|| words::month(&words::fold(month)))?,
    );
    let day = match day {
        Some(day) => Day::Known(date::days(year, month, whole(day)?)?),
        None => date::months(year, month, month)?,
    };
    Some((
        Written { day, time: None },
        "with the rest of the date in other columns",
    ))
}

/// Whether the first dates of the column mostly fall.
pub(super) fn run_backwards(table: &Table, column: usize) -> bool {
    let rows = table.frame.rows.iter().take(50);
    let moment = |(date, _): (Written, _)| {
        let mut orders = [DateOrder::DayFirst, DateOrder::MonthFirst].into_iter();
        Some((
            orders.find_map(|order| date.day.resolve(order, PIVOT_YEAR))?,
            date.time.map(|time| time.seconds),
        ))
    };
    let moments: Vec<_> = rows
        .filter_map(|&row| parse(table, row, column))
        .filter_map(moment)
        .collect();
    2 * moments.windows(2).filter(|pair| pair[1] < pair[0]).count() >= moments.len()
}

/// Refuses timestamps that a spreadsheet rounded to a few digits.
fn check_precision(table: &Table, column: usize) -> Result<()> {
    let cells = || {
        table
            .frame
            .rows
            .iter()
            .map(|&row| table.grid.cell(row, column))
    };
    let is_rounded = |text: &str| {
        text.split_once(['e', 'E'])
            .is_some_and(|(digits, _)| digits.len() <= 7)
            && number::parse(text).is_some()
    };
    if !cells().all(is_rounded)
        || parse(table, table.frame.rows[0], column)
            .is_some_and(|(_, style)| !style.starts_with("epoch"))
    {
        return Ok(());
    }
    let row = table.frame.rows[0];
    Err(table.grid.error_at(
        row,
        format!(
            "the timestamps read like `{}`: a spreadsheet has rounded them, so the dates are lost; \
         download the file again, or format the column as whole numbers before saving",
            excerpt(table.grid.cell(row, column))
        ),
    ))
}
