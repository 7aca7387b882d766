//! Dates, counts and lists as messages write them.

use driftband_base::digits::count;
use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::Offset;

use super::DAY;

/// The calendar date and time of day of a moment, if it lies within years ±9999.
pub(super) fn civil(epoch_seconds: i64) -> Option<DateTime> {
    let moment = Timestamp::from_second(epoch_seconds).ok()?;
    Some(Offset::UTC.to_datetime(moment))
}

/// `2021-09-17`, followed by the time of day unless that is midnight.
pub fn format_date(epoch_seconds: i64) -> String {
    match civil(epoch_seconds) {
        Some(moment) if epoch_seconds % DAY == 0 => moment.date().to_string(),
        Some(moment) => format!("{} {}", moment.date(), moment.time()),
        None => epoch_seconds.to_string(),
    }
}

/// `1 date`, `4,818 dates`.
pub fn counted(n: usize, noun: &str) -> String {
    let ending = if n == 1 { "" } else { "s" };
    format!("{} {noun}{ending}", count(n))
}

/// The first few items, and how many more there are.
pub(super) fn some_of(items: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    first_of(8, items)
}

/// The same, with repeats left out.
pub(super) fn some_distinct(items: impl Iterator<Item = String>) -> String {
    let mut seen = rustc_hash::FxHashSet::default();
    some_of(items.filter(|item| seen.insert(item.clone())))
}

/// At most `most` items, and how many more there are.
pub(super) fn first_of(most: usize, items: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let mut items = items.into_iter();
    let first = items.by_ref().take(most);
    let shown: Vec<String> = first.map(|item| excerpt(item.as_ref())).collect();
    match items.count() {
        0 => shown.join(", "),
        more => format!("{} and {} more", shown.join(", "), count(more)),
    }
}

/// Text from a file, made short and safe to print.
pub(super) fn excerpt(text: &str) -> String {
    let mut letters = text.chars().map(|c| if c.is_control() { ' ' } else { c });
    let mut shown: String = letters.by_ref().take(80).collect();
    if letters.next().is_some() {
        shown.push('…');
    }
    shown
}
