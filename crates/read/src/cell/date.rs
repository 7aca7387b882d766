//! Dates as people and programs write them.

use std::ops::Range;
use std::sync::LazyLock;

use jiff::civil::{Date, ISOWeekDate, Weekday};

use super::number::narrowed;
use super::time::{Time, time_of_day};
use super::words;
use crate::DAY;
use crate::options::DateOrder;

/// The calendar part of a date. One cell may not settle it; its column does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Day {
    /// Days since 1970.
    Known(i32),
    /// A month, quarter or year, by its first and last days. It is dated by the last.
    Period(i32, i32),
    /// The century is open: `5-Jan-98`. Day 0 stands for the whole month.
    ShortYear { year: u16, month: u16, day: u16 },
    /// Three numbers in an order that is open: `01/02/2020`, `01/02/03`.
    Unordered([u16; 3]),
}

/// A date and perhaps a time, as far as one cell settles them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ParsedDate {
    pub day: Day,
    pub time: Option<Time>,
}

impl ParsedDate {
    /// The moment this many seconds after the start of 1970, on a clock with this offset from UTC.
    fn at(seconds: i64, offset: Option<i64>) -> Self {
        let day = Day::Known(seconds.div_euclid(DAY) as i32);
        let seconds = seconds.rem_euclid(DAY);
        let time = Some(Time { seconds, offset });
        Self { day, time }
    }
}

impl Day {
    /// Year (perhaps of two digits), month and day, if the date still needs resolving.
    pub fn parts(self, order: DateOrder) -> Option<[u16; 3]> {
        match (self, order) {
            (Self::Known(_) | Self::Period(..), _) => None,
            (Self::ShortYear { year, month, day }, _)
            | (Self::Unordered([day, month, year]), DateOrder::DayFirst)
            | (Self::Unordered([month, day, year]), DateOrder::MonthFirst)
            | (Self::Unordered([year, month, day]), DateOrder::YearFirst) => {
                Some([year, month, day])
            }
        }
    }

    /// Days since 1970, reading a two-digit year as the one nearest to `near`.
    pub fn resolve(self, order: DateOrder, near: i32) -> Option<i32> {
        if let Self::Known(day) | Self::Period(_, day) = self {
            return Some(day);
        }
        let [year, month, day] = self.parts(order)?.map(i32::from);
        let year = if year < 100 {
            nearest_year(year, near)
        } else {
            year
        };
        match self {
            Self::ShortYear { day: 0, .. } => months(year, month, month)?.resolve(order, near),
            _ => days(year, month, day),
        }
    }
}

/// Two-digit years are read as 1969 to 2068 unless their neighbours say otherwise.
pub(crate) const PIVOT_YEAR: i32 = 2019;

pub(crate) fn nearest_year(two_digits: i32, near: i32) -> i32 {
    near + (two_digits - near + 50).rem_euclid(100) - 50
}

const YEARS: Range<i32> = 1600..2400;

fn since_1970(date: Date) -> i32 {
    (date.duration_since(Date::constant(1970, 1, 1)).as_secs() / DAY) as i32
}

/// The days of a month. They are looked up, since a market has tens of millions of dates.
#[inline]
fn days_of(year: i32, month: i32) -> Option<Range<i32>> {
    static FIRSTS: LazyLock<Vec<i32>> = LazyLock::new(|| {
        let first = |year: i32, month| since_1970(jiff::civil::date(year as i16, month, 1));
        let of_year = |year| (1..=12).map(move |month| first(year, month));
        (YEARS.start..=YEARS.end).flat_map(of_year).collect()
    });
    (YEARS.contains(&year) && (1..=12).contains(&month)).then(|| {
        let at = (12 * (year - YEARS.start) + month - 1) as usize;
        FIRSTS[at]..FIRSTS[at + 1]
    })
}

#[inline]
pub(crate) fn days(year: i32, month: i32, day: i32) -> Option<i32> {
    let days = days_of(year, month)?;
    (1..=days.end - days.start)
        .contains(&day)
        .then(|| days.start + day - 1)
}

pub(crate) fn months(year: i32, first: i32, last: i32) -> Option<Day> {
    let (first, last) = (days_of(year, first)?, days_of(year, last)?);
    Some(Day::Period(first.start, last.end - 1))
}

/// `2020-01-31`, which most files have on every line, without the search that other dates need.
#[inline]
pub(crate) fn iso(cell: &str) -> Option<Day> {
    let &[a, b, c, d, b'-', e, f, b'-', g, h] = cell.as_bytes() else {
        return None;
    };
    let digits = [a, b, c, d, e, f, g, h].map(|byte| byte.wrapping_sub(b'0'));
    let [a, b, c, d, e, f, g, h] = digits.map(i32::from);
    let day = || days(1000 * a + 100 * b + 10 * c + d, 10 * e + f, 10 * g + h);
    let are_digits = digits.iter().all(|&digit| digit < 10);
    are_digits.then(day)?.map(Day::Known)
}

/// A date that is not a bare number.
#[inline]
pub(crate) fn parse(cell: &str) -> Option<ParsedDate> {
    match iso(cell) {
        Some(day) => Some(ParsedDate { day, time: None }),
        None => parse_any(cell),
    }
}

fn parse_any(cell: &str) -> Option<ParsedDate> {
    if !(5..=80).contains(&cell.len()) {
        return None;
    }
    let cell = &*narrowed(cell);
    let Some(colon) = cell.find(':') else {
        if let Some(day) = parse_day(cell) {
            return Some(ParsedDate { day, time: None });
        }
        let (day, time) = cell.rsplit_once(['T', 't', ' '])?;
        let day = parse_day(day).filter(|day| matches!(day, Day::Known(_) | Day::Unordered(_)))?;
        let time = Some(time_of_day(time)?);
        return Some(ParsedDate { day, time });
    };
    let before_colon = cell[..colon].bytes().rev().take(2);
    let hour_digits = before_colon.take_while(u8::is_ascii_digit).count();
    let (day, time) = cell.split_at(colon - hour_digits);
    if let Some(day) = parse_day(day).filter(|day| !matches!(day, Day::ShortYear { day: 0, .. })) {
        let time = Some(time_of_day(time)?);
        return Some(ParsedDate { day, time });
    }
    // The Unix style puts the year last: Thu Jan 2 16:00:00 EST 2020.
    let (time, year) = time.rsplit_once(' ')?;
    let day = parse_day(&format!("{day} {year}"))?;
    let time = Some(time_of_day(time)?);
    Some(ParsedDate { day, time })
}

fn parse_day(text: &str) -> Option<Day> {
    if let Some(day) = iso(text.trim_end_matches([' ', 'T'])) {
        return Some(day);
    }
    // pandas writes a week as its first and last days.
    if let Some((first, last)) = text.split_once('/')
        && [first.len(), last.len()] == [10; 2]
    {
        return match (parse_day(first)?, parse_day(last)?) {
            (Day::Known(first), Day::Known(last)) if first <= last => Some(Day::Known(last)),
            _ => None,
        };
    }
    let mut numbers = [(0, 0); 3];
    let mut found = 0;
    let (mut month, mut marker) = (None, None);
    let mut rest = text;
    while let Some(first) = rest.chars().next() {
        let mut run = |belongs: fn(char) -> bool| {
            let (token, after) = rest.split_at(rest.find(|c| !belongs(c)).unwrap_or(rest.len()));
            rest = after;
            token
        };
        if first.is_ascii_digit() {
            let digits = run(|c| c.is_ascii_digit());
            *numbers.get_mut(found)? = (digits.parse::<i32>().ok()?, digits.len());
            found += 1;
        } else if first.is_alphabetic() {
            match words::fold(run(char::is_alphabetic)).as_str() {
                "q" => marker = Some('q'),
                "w" => marker = Some('w'),
                word if words::is_date_filler(word) => {}
                // The later wins, since `mar` is also Tuesday in Spanish, French and Italian.
                word => month = Some(words::month(word)?),
            }
        } else if run(|c| " -/.,'_\u{300}\u{301}\u{302}\u{308}".contains(c)).is_empty() {
            return None;
        }
    }
    let short = |year: i32, month: i32, day: i32| Day::ShortYear {
        year: year as u16,
        month: month as u16,
        day: day as u16,
    };
    match (&numbers[..found], month, marker) {
        (&[(year, 4), (n, 1)] | &[(n, 1), (year, 4)], None, Some('q')) => {
            months(year, 3 * n - 2, 3 * n)
        }
        (&[(year, 4), (week, 1..=2)], None, Some('w')) => {
            let friday = ISOWeekDate::new(year as i16, week as i8, Weekday::Friday).ok()?;
            Some(Day::Known(since_1970(friday.date())))
        }
        (_, _, Some(_)) => None,
        (&[(year, 4), (month, 1..=2), (day, 1..=2)], None, _)
        | (&[(day, 1..=2), (year, 4)] | &[(year, 4), (day, 1..=2)], Some(month), _) => {
            days(year, month, day).map(Day::Known)
        }
        (&[(a, 1..=2), (b, 1..=2), (c, 2 | 4)], None, _) => {
            Some(Day::Unordered([a, b, c].map(|n| n as u16)))
        }
        (&[(day @ 1.., 1..=2), (year, 2)], Some(month), _) => Some(short(year, month, day)),
        (&[(year, 2)], Some(month), _) if text.starts_with(char::is_alphabetic) => {
            Some(short(year, month, 0))
        }
        (&[(year, 4)], Some(month), _)
        | (&[(year, 4), (month, 1..=2)] | &[(month, 1..=2), (year, 4)], None, _) => {
            months(year, month, month)
        }
        (&[(n, 8)], None, _) => days(n / 10_000, n / 100 % 100, n % 100).map(Day::Known),
        _ => None,
    }
}

/// A date written as one number, told apart by its size, and the name of its style.
pub(crate) fn from_number(number: f64) -> Option<(ParsedDate, &'static str)> {
    let whole = (number.fract() == 0.0).then_some(number as i64);
    let day = |day: Day, style| Some((ParsedDate { day, time: None }, style));
    let moment = |seconds: i64, offset, style| Some((ParsedDate::at(seconds, offset), style));
    let month = |year: i32, month: i32, style| day(months(year, month, month)?, style);
    let compact = |n: i64| {
        let [year, month, day] = [n / 10_000, n / 100 % 100, n % 100].map(|part| part as i32);
        days(year, month, day)
    };
    let stamped = |n: i64| {
        let time = time_of_day(&format!("{:06}", n % 1_000_000))?;
        let midnight = i64::from(compact(n / 1_000_000)?) * DAY;
        moment(midnight + time.seconds, None, "YYYYMMDDhhmm")
    };
    match (whole, number.abs()) {
        (Some(year @ 1600..2200), _) => day(months(year as i32, 1, 12)?, "years"),
        (None, 1600.0..2200.0) => {
            let digits = Some(number.fract() * 100.0).filter(|n| (n - n.round()).abs() < 1e-6)?;
            month(number as i32, digits.round() as i32, "YYYY.MM")
        }
        (_, 3000.0..80_000.0) if number > 0.0 => {
            let seconds = ((number - 25_569.0) * DAY as f64).round() as i64;
            moment(seconds, None, "spreadsheet day numbers")
        }
        (Some(n @ 160_000..220_000), _) => month(n as i32 / 100, n as i32 % 100, "YYYYMM"),
        (Some(n @ 16_000_000..22_000_000), _) if compact(n).is_some() => {
            day(Day::Known(compact(n)?), "YYYYMMDD")
        }
        (Some(n @ 190_000_000_000..210_000_000_000), _) if stamped(n * 100).is_some() => {
            stamped(n * 100)
        }
        (Some(n @ 19_000_000_000_000..21_000_000_000_000), _) => stamped(n),
        (_, 3e7..5e9) => moment(number.floor() as i64, Some(0), "epoch seconds"),
        (_, 3e10..5e12) => moment((number / 1e3).floor() as i64, Some(0), "epoch milliseconds"),
        (_, 3e13..5e15) => moment((number / 1e6).floor() as i64, Some(0), "epoch microseconds"),
        (_, 3e16..5e18) => moment((number / 1e9).round() as i64, Some(0), "epoch nanoseconds"),
        _ => None,
    }
}

/// A time since 1970 in a unit that its column has settled.
pub(crate) fn from_epoch(number: f64, per_second: f64) -> Option<ParsedDate> {
    let seconds = (number / per_second + 1e-6).floor() as i64;
    (number.abs() < 1e10 * per_second).then(|| ParsedDate::at(seconds, Some(0)))
}

/// Six digits as three pairs, such as YYMMDD.
pub(crate) fn from_pairs(cell: &str) -> Option<Day> {
    let number = cell.parse::<u32>().ok().filter(|_| cell.len() == 6)?;
    let pairs = [number / 10_000, number / 100 % 100, number % 100];
    Some(Day::Unordered(pairs.map(|pair| pair as u16)))
}

/// A year and a fraction of it. If `by_month`, 2021.0 is January 2021, as R writes it.
pub(crate) fn from_decimal_year(number: f64, by_month: bool) -> Option<Day> {
    let year = number as i32;
    if by_month {
        let month = (12.0 * number.fract()).round() as i32 + 1;
        return months(year, month, month);
    }
    let first = days(year, 1, 1)?;
    let length = days(year, 12, 31)? - first + 1;
    let day_of_year = (number.fract() * f64::from(length) + 0.05) as i32;
    Some(Day::Known(first + day_of_year))
}

/// The first and last second of a date given in an option, unless it could mean two dates.
pub(crate) fn bounds(text: &str, order: Option<DateOrder>) -> Option<(i64, i64)> {
    let written = match text.parse::<u32>() {
        Ok(number) if matches!(text.len(), 4 | 6 | 8) => from_number(number.into())
            .map(|(date, _)| date)
            .filter(|date| date.time.is_none())?,
        _ => parse(text)?,
    };
    let either = [DateOrder::DayFirst, DateOrder::MonthFirst];
    let orders = order.map_or(either, |order| [order; 2]);
    let last = match orders.map(|order| written.day.resolve(order, PIVOT_YEAR)) {
        [Some(a), Some(b)] if a != b => return None,
        [a, b] => i64::from(a.or(b)?) * DAY,
    };
    Some(match (written.day, written.time) {
        (_, Some(time)) => {
            let moment = last + time.seconds - time.offset.unwrap_or(0);
            (moment, moment)
        }
        (Day::Period(first, _), None) => (i64::from(first) * DAY, last + DAY - 1),
        _ => (last, last + DAY - 1),
    })
}
