//! The closes at which a calendar rebalances.

use jiff::{Span, Timestamp, tz::Offset};

use driftband_read::History;

const DAY: f64 = 86_400.0;
const YEAR: f64 = 365.25 * DAY;

/// Every so many months, counted from the first traded day.
#[derive(Clone, Copy, Debug)]
pub(super) struct Calendar {
    pub months: i64,
}

/// The mean seconds between closes.
fn spacing(dates: &[i64]) -> f64 {
    (dates[dates.len() - 1] - dates[0]) as f64 / (dates.len() - 1) as f64
}

/// `None` past the end of the calendar.
fn months_after(time: i64, months: i64) -> Option<i64> {
    let start = Offset::UTC.to_datetime(Timestamp::from_second(time).ok()?);
    let end = start
        .checked_add(Span::new().try_months(months).ok()?)
        .ok()?;
    Some(Offset::UTC.to_timestamp(end).ok()?.as_second())
}

impl Calendar {
    /// How many periods its interval holds.
    fn periods(self, traded: &History) -> f64 {
        let per_year = traded
            .dates
            .as_deref()
            .map_or(traded.periods_per_year, |dates| YEAR / spacing(dates));
        per_year * self.months as f64 / 12.0
    }

    /// Whether prices come about as often as it needs them.
    pub fn suits(self, traded: &History) -> bool {
        self.periods(traded) > 0.75
    }

    /// For each period, whether its close is the first on or after a date of the calendar.
    pub fn closes(self, traded: &History) -> Vec<bool> {
        let Some(dates) = traded.dates.as_deref() else {
            let every = (self.periods(traded).round() as usize).max(1);
            return (1..=traded.periods())
                .map(|period| period % every == 0)
                .collect();
        };
        let step = spacing(dates);
        let start = traded.start.unwrap_or(dates[0] - step as i64);
        // A month's last price may come a few days before the month is up, and must still count.
        let grace = if step > 20.0 * DAY {
            (10.0 * DAY) as i64
        } else {
            0
        };
        let mut next = self.months;
        let mut due = months_after(start, next);
        let is_due = |&date: &i64| {
            let first = next;
            while due.is_some_and(|due| due <= date + grace) {
                next += self.months;
                due = months_after(start, next);
            }
            next > first
        };
        dates.iter().map(is_due).collect()
    }
}

#[cfg(test)]
mod tests {
    use jiff::civil::{Date, date};

    use super::*;
    use crate::backtest::tests::history;
    use driftband_read::format_date;

    /// The closes that trade, when the first of `days` is the start.
    fn trading_days(days: impl Iterator<Item = Date>, months: i64) -> Vec<String> {
        let times: Vec<i64> = days
            .map(|day| Offset::UTC.to_timestamp(day.into()).unwrap().as_second())
            .collect();
        let traded = History {
            start: Some(times[0]),
            dates: Some(times[1..].to_vec()),
            ..history(0, 2, times.len() - 1)
        };
        let closes = Calendar { months }.closes(&traded);
        times[1..]
            .iter()
            .zip(closes)
            .filter(|(_, due)| *due)
            .map(|(&time, _)| format_date(time))
            .collect()
    }

    #[test]
    fn a_weekend_delays_one_trade_and_not_the_next() {
        let days = date(2021, 1, 13)
            .series(Span::new().days(1))
            .take(125)
            .filter(|day| day.weekday().to_monday_one_offset() < 6);
        assert_eq!(
            trading_days(days, 1),
            ["2021-02-15", "2021-03-15", "2021-04-13", "2021-05-13"]
        );
    }

    #[test]
    fn month_ends_that_come_early_still_count() {
        let days = [
            date(2020, 12, 31),
            date(2021, 1, 29),
            date(2021, 2, 26),
            date(2021, 3, 31),
            date(2021, 4, 30),
        ];
        assert_eq!(trading_days(days.into_iter(), 1).len(), 4);
        assert_eq!(trading_days(days.into_iter(), 3), ["2021-03-31"]);
    }

    #[test]
    fn undated_days_count_rows() {
        for (months, every) in [(1, 21), (3, 63), (12, 252)] {
            let closes = Calendar { months }.closes(&history(0, 2, 600));
            assert_eq!(closes.iter().position(|&due| due), Some(every - 1));
            assert_eq!(closes.iter().filter(|&&due| due).count(), 600 / every);
        }
    }
}
