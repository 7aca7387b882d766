//! Which closes are checks, and which end a tax year.

use driftband_model::policy::Interval;
use driftband_read::History;
use jiff::civil::DateTime;
use jiff::tz::Offset;
use jiff::{Span, Timestamp};

const DAY: f64 = 86_400.0;
const YEAR: f64 = 365.25 * DAY;

/// The mean seconds between closes.
fn spacing(dates: &[i64]) -> f64 {
    (dates[dates.len() - 1] - dates[0]) as f64 / (dates.len() - 1) as f64
}

fn civil(time: i64) -> Option<DateTime> {
    Some(Offset::UTC.to_datetime(Timestamp::from_second(time).ok()?))
}

/// The calendar year that a time falls in.
pub fn year_of(time: i64) -> i32 {
    civil(time).map_or(0, |moment| moment.year().into())
}

/// When `count` intervals have passed, of which `per_year` make a year. `None` past the end of the calendar.
fn after(time: i64, count: i64, per_year: f64) -> Option<i64> {
    let span = match 12 / per_year as i64 {
        0 => Span::new().try_weeks(count),
        months => Span::new().try_months(count * months),
    };
    let end = civil(time)?.checked_add(span.ok()?).ok()?;
    Some(Offset::UTC.to_timestamp(end).ok()?.as_second())
}

/// Whether prices come about as often as the interval needs them.
pub(super) fn suits(interval: Interval, traded: &History) -> bool {
    let dates = traded.dates.as_deref();
    let closes = dates.map_or(traded.periods_per_year, |dates| YEAR / spacing(dates));
    interval
        .per_year()
        .is_none_or(|wanted| closes / wanted > 0.75)
}

/// For each period, the length in years of the intervals that end at its close: 0 for most closes.
/// A named interval counts from the start, and falls on the first close on or after its date.
pub(super) fn closes(interval: Interval, traded: &History) -> Vec<f64> {
    let (Some(dates), Some(per_year)) = (traded.dates.as_deref(), interval.per_year()) else {
        let every = interval.periods(traded.periods_per_year);
        let years = every as f64 / traded.periods_per_year;
        let due = |period: usize| f64::from(period.is_multiple_of(every)) * years;
        return (1..=traded.periods()).map(due).collect();
    };
    let step = spacing(dates);
    let start = traded.start.unwrap_or(dates[0] - step as i64);
    // A month's last price may come a few days before the month is up, and must still count; so
    // must a week's, when Friday is a holiday.
    let grace = match step / DAY {
        days if days > 20.0 => 10.0,
        days if days > 5.0 && interval == Interval::Weekly => 3.0,
        _ => 0.0,
    };
    let (mut next, mut due) = (1, after(start, 1, per_year));
    let completed = |&date: &i64| {
        let first = next;
        while due.is_some_and(|due| due <= date + (grace * DAY) as i64) {
            next += 1;
            due = after(start, next, per_year);
        }
        (next - first) as f64 / per_year
    };
    dates.iter().map(completed).collect()
}

/// Each period's tax year: the calendar's, or without dates a count from 1.
pub(super) fn tax_years(traded: &History) -> Vec<i32> {
    let counted = |period: usize| (period as f64 / traded.periods_per_year + 1e-9) as i32 + 1;
    match &traded.dates {
        Some(dates) => dates.iter().copied().map(year_of).collect(),
        None => (0..traded.periods()).map(counted).collect(),
    }
}

/// The time of a point of a curve: 0 is the start, and `n` is the close of the `n`-th period.
pub(super) fn time_of(traded: &History, point: usize) -> Option<i64> {
    match point.checked_sub(1) {
        None => traded.start,
        Some(period) => traded.dates.as_ref().map(|dates| dates[period]),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tests::history;
    use driftband_read::format_date;
    use jiff::civil::{Date, date};

    /// The closes that trade, when the first of `days` is the start.
    fn trading_days(days: impl Iterator<Item = Date>, interval: Interval) -> Vec<String> {
        let times: Vec<i64> = days
            .map(|day| Offset::UTC.to_timestamp(day.into()).unwrap().as_second())
            .collect();
        let traded = History {
            start: Some(times[0]),
            dates: Some(times[1..].to_vec()),
            ..history(0, 2, times.len() - 1)
        };
        let closes = times[1..].iter().zip(closes(interval, &traded));
        let trading = closes.filter(|(_, years)| *years > 0.0);
        trading.map(|(&time, _)| format_date(time)).collect()
    }

    #[test]
    fn a_weekend_delays_one_trade_and_not_the_next() {
        let days = date(2021, 1, 13)
            .series(Span::new().days(1))
            .take(125)
            .filter(|day| day.weekday().to_monday_one_offset() < 6);
        assert_eq!(
            trading_days(days.clone(), Interval::Monthly),
            ["2021-02-15", "2021-03-15", "2021-04-13", "2021-05-13"]
        );
        assert_eq!(
            trading_days(days.take(12), Interval::Weekly),
            ["2021-01-20", "2021-01-27"]
        );
    }

    #[test]
    fn month_ends_that_come_early_still_count() {
        let days = [(1, 29), (2, 26), (3, 31), (4, 30)].map(|(month, day)| date(2021, month, day));
        let days = || [date(2020, 12, 31)].into_iter().chain(days);
        assert_eq!(trading_days(days(), Interval::Monthly).len(), 4);
        assert_eq!(trading_days(days(), Interval::Quarterly), ["2021-03-31"]);
    }

    #[test]
    fn undated_days_count_rows() {
        for (interval, every) in [
            (Interval::Monthly, 21),
            (Interval::Quarterly, 63),
            (Interval::Yearly, 252),
            (Interval::Periods(7), 7),
        ] {
            let closes = closes(interval, &history(0, 2, 600));
            let first = closes.iter().position(|&years| years > 0.0);
            let count = closes.iter().filter(|&&years| years > 0.0).count();
            assert_eq!((first, count), (Some(every - 1), 600 / every));
        }
    }
}
