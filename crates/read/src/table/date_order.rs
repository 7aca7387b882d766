//! Settles the order of day, month and year, and the century, from a whole column.

use driftband_base::options::names::DATE_ORDER;

use super::{Log, Table};
use crate::Result;
use crate::cell::date::{self, Day, PIVOT_YEAR, ParsedDate};
use crate::options::DateOrder;
use crate::phrase::excerpt;

/// The day of each written date, or the place of the first that does not exist in this order.
pub(super) fn resolve(
    written: &[Option<ParsedDate>],
    order: DateOrder,
) -> std::result::Result<Vec<i32>, usize> {
    // Two-digit years follow on from their neighbours, and the latest is put near the present.
    let short_years = || {
        let dates = written.iter().flatten();
        let years = dates.filter_map(|date| Some(i32::from(date.day.parts(order)?[0])));
        years.filter(|&year| year < 100)
    };
    let follow = |near: &mut i32, year: i32| {
        *near = date::nearest_year(year, *near);
        Some(*near)
    };
    let years = short_years().scan(PIVOT_YEAR, follow);
    let latest = years.max().unwrap_or(PIVOT_YEAR);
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
pub(super) fn decide_order(
    table: &Table,
    column: usize,
    written: &[Option<ParsedDate>],
    given: Option<DateOrder>,
    log: &mut Log,
) -> Result<Option<DateOrder>> {
    use DateOrder::{DayFirst, MonthFirst, YearFirst};
    let Table { grid, frame, .. } = table;
    let is_open =
        |date: &Option<ParsedDate>| date.is_some_and(|date| matches!(date.day, Day::Unordered(_)));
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
    let rivals = [&day_first, &month_first].into_iter().flatten();
    let least = rivals.map(|days| total_distance(days)).min();
    let has_rival = least.is_some();
    if year_first.is_ok_and(|days| least.is_none_or(|least| 2 * total_distance(&days) < least)) {
        // A dozen yearly rows read this way too, as a dozen days.
        if has_rival && written.len() < 32 {
            return Err(grid.error_at(frame.rows[open], format!(
                "`{}` could have the year first or last; say which with {DATE_ORDER} ymd, dmy or mdy", text(open)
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
                         date settles it; say which with {DATE_ORDER} dmy or {DATE_ORDER} mdy",
                        text(open)
                    )));
                }
            };
            log.remarks.push(format!("dates read as {order}, because {reason}; {DATE_ORDER} overrides this"));
            Ok(Some(order))
        }
    }
}

/// The total of the steps from each day to the next, forward or back.
pub(super) fn total_distance(days: &[i32]) -> i64 {
    let step = |pair: &[i32]| i64::from((pair[1] - pair[0]).abs());
    days.windows(2).map(step).sum()
}

/// Whether no step between the days is much longer than the usual one.
fn is_even(days: &[i32]) -> bool {
    let mut days: Vec<i64> = days.iter().map(|&day| day.into()).collect();
    days.sort_unstable();
    days.dedup();
    let mut steps: Vec<i64> = days.windows(2).map(|pair| pair[1] - pair[0]).collect();
    steps.sort_unstable();
    steps
        .last()
        .is_none_or(|&longest| longest <= 6 * steps[(steps.len() - 1) / 2])
}
