//! Reads a column of dates as a whole, since one cell may not say which number is the day.

use super::columns::Pick;
use super::keys::Keys;
use super::{Log, Table};
use crate::Result;
use crate::history::DAY;
use crate::history::cell::date::{self, Day, PIVOT_YEAR, Written};
use crate::history::cell::{self, number, words};
use crate::history::options::{DateOrder, ReadOptions};
use crate::history::phrase::excerpt;

/// A moment as the file's own clock shows it, and that clock's offset from UTC, in seconds.
#[derive(Clone, Copy, Debug)]
pub(super) struct Stamp {
    pub local: i64,
    pub offset: i32,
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
    let mut style = None;
    let mut written = Vec::with_capacity(frame.rows.len());
    for &row in &frame.rows {
        let text = grid.cell(row, column);
        let found = match keys.month {
            Some(month) => from_parts(
                text,
                grid.cell(row, month),
                keys.day.map(|day| grid.cell(row, day)),
            ),
            None => parse(text),
        };
        let Some((mut date, how)) = found else {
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
            let padded = format!(
                "{clock:0>width$}",
                width = if clock.len() > 4 { 6 } else { 4 }
            );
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

fn parse(text: &str) -> Option<(Written, &'static str)> {
    match number::parse(text) {
        Some(number) => date::from_number(number.value),
        None => date::parse(text).map(|date| {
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
    let cells = table
        .frame
        .rows
        .iter()
        .take(50)
        .map(|&row| table.grid.cell(row, column));
    let moment = |(date, _): (Written, _)| {
        let mut orders = [DateOrder::DayFirst, DateOrder::MonthFirst].into_iter();
        Some((
            orders.find_map(|order| date.day.resolve(order, PIVOT_YEAR))?,
            date.time.map(|time| time.seconds),
        ))
    };
    let moments: Vec<_> = cells.filter_map(parse).filter_map(moment).collect();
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
        || parse(table.grid.cell(table.frame.rows[0], column))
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

/// The day of each written date, or the place of the first that does not exist in this order.
fn resolve(written: &[Option<Written>], order: DateOrder) -> std::result::Result<Vec<i32>, usize> {
    // Two-digit years follow on from their neighbours, and the latest is put near the present.
    let short_years = || {
        let years = written
            .iter()
            .flatten()
            .filter_map(|date| date.day.parts(order));
        years
            .map(|parts| i32::from(parts[0]))
            .filter(|&year| year < 100)
    };
    let follow = |near: &mut i32, year: i32| {
        *near = date::nearest_year(year, *near);
        Some(*near)
    };
    let latest = short_years()
        .scan(PIVOT_YEAR, follow)
        .max()
        .unwrap_or(PIVOT_YEAR);
    let mut near = PIVOT_YEAR + date::nearest_year(latest.rem_euclid(100), PIVOT_YEAR) - latest;

    let mut days = Vec::with_capacity(written.len());
    for (place, date) in written.iter().enumerate() {
        let Some(date) = date else { continue };
        if let Some([year @ 0..100, ..]) = date.day.parts(order) {
            follow(&mut near, year.into());
        }
        days.push(date.day.resolve(order, near).ok_or(place)?);
    }
    Ok(days)
}

/// The order of day, month and year, or `None` if no date leaves it open.
fn decide_order(
    table: &Table,
    column: usize,
    written: &[Option<Written>],
    given: Option<DateOrder>,
    log: &mut Log,
) -> Result<Option<DateOrder>> {
    use DateOrder::{DayFirst, MonthFirst, YearFirst};
    let Table { grid, frame, .. } = table;
    let is_open =
        |date: &Option<Written>| date.is_some_and(|date| matches!(date.day, Day::Unordered(_)));
    let Some(open) = written.iter().position(is_open) else {
        return Ok(None);
    };
    if given.is_some() {
        return Ok(given);
    }
    let text = |place: usize| excerpt(grid.cell(frame.rows[place], column));
    let [day_first, month_first, year_first] =
        [DayFirst, MonthFirst, YearFirst].map(|order| resolve(written, order));

    // Taking the day for the year makes every step about a year long.
    let travel = |days: &Vec<i32>| {
        days.windows(2)
            .map(|pair| i64::from((pair[1] - pair[0]).abs()))
            .sum::<i64>()
    };
    let least = [&day_first, &month_first]
        .into_iter()
        .flatten()
        .map(travel)
        .min();
    let has_rival = least.is_some();
    if year_first
        .as_ref()
        .is_ok_and(|days| least.is_none_or(|least| 2 * travel(days) < least))
    {
        // A dozen yearly rows read this way too, as a dozen days.
        if has_rival && written.len() < 32 {
            return Err(grid.error_at(frame.rows[open], format!(
                "`{}` could have the year first or last; say which with --date-order ymd, dmy or mdy", text(open)
            )));
        }
        return Ok(Some(YearFirst));
    }
    match (day_first, month_first) {
        (Ok(_), Err(_)) => Ok(Some(DayFirst)),
        (Err(_), Ok(_)) => Ok(Some(MonthFirst)),
        (Err(a), Err(b)) if a == b => {
            Err(grid.error_at(frame.rows[a], format!("`{}` is not a date; correct it", text(a))))
        }
        (Err(a), Err(b)) => Err(grid.error_at(frame.rows[a.max(b)], format!(
            "the dates fit no one order: `{}` ({} {}) cannot have the day first, and `{}` ({} {}) \
             cannot have the month first; write them all like 2020-01-31",
            text(a), grid.unit(), grid.line(frame.rows[a]), text(b), grid.unit(), grid.line(frame.rows[b])
        ))),
        (Ok(a), Ok(b)) => {
            let (order, reason) = match (is_even(&a), is_even(&b)) {
                _ if a == b => return Ok(Some(DayFirst)),
                (true, false) => (DayFirst, "only that spaces them evenly"),
                (false, true) => (MonthFirst, "only that spaces them evenly"),
                (true, true) if text(open).split(' ').next().is_some_and(|day| day.matches('.').count() == 2) => (DayFirst, "they are written with dots"),
                _ => {
                    return Err(grid.error_at(frame.rows[open], format!(
                        "`{}` is ambiguous: it could have the day or the month first, and no other \
                         date settles it; say which with --date-order dmy or --date-order mdy",
                        text(open)
                    )));
                }
            };
            log.remarks.push(format!("dates read as {order}, because {reason}; --date-order overrides this"));
            Ok(Some(order))
        }
    }
}

/// Whether no step between the days is much longer than the usual one.
fn is_even(days: &[i32]) -> bool {
    let mut days = days.to_vec();
    days.sort_unstable();
    days.dedup();
    let mut steps: Vec<i32> = days.windows(2).map(|pair| pair[1] - pair[0]).collect();
    steps.sort_unstable();
    steps
        .last()
        .is_none_or(|&longest| longest <= 6 * steps[(steps.len() - 1) / 2])
}
