//! Times of day and their zones.

/// Zone names that mean one offset nearly everywhere they appear in market data, in minutes.
const ZONES: [(&str, i64); 19] = [
    ("z", 0),
    ("utc", 0),
    ("gmt", 0),
    ("wet", 0),
    ("bst", 60),
    ("cet", 60),
    ("cest", 120),
    ("eet", 120),
    ("eest", 180),
    ("msk", 180),
    ("hkt", 480),
    ("sgt", 480),
    ("jst", 540),
    ("kst", 540),
    ("est", -300),
    ("edt", -240),
    ("cdt", -300),
    ("pst", -480),
    ("pdt", -420),
];

/// A time as written, in seconds after midnight, and its zone's offset from UTC in seconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Time {
    pub seconds: i64,
    pub offset: Option<i64>,
}

/// Reads `9:30`, `09:30:00.000`, `4:00 PM`, `16.00.00` or `093000`, with any zone after it.
pub(crate) fn time_of_day(text: &str) -> Option<Time> {
    let end = text.find(|c: char| !c.is_ascii_digit() && !matches!(c, ':' | '.' | ','));
    let (clock, rest) = text.split_at(end.unwrap_or(text.len()));
    let mut parts = clock.split([':', '.', ',']);
    let first = parts.next()?;
    let (hour, minute, second) = match (first.len(), parts.next()) {
        (1 | 2, Some(minute)) if minute.len() == 2 => (first, minute, parts.next().unwrap_or("0")),
        (4, None) => (&first[..2], &first[2..], "0"),
        (6, _) => (&first[..2], &first[2..4], &first[4..]),
        _ => return None,
    };
    let number = |digits: &str| digits.parse::<i64>().ok();
    let (mut hour, minute, second) = (number(hour)?, number(minute)?, number(second)?);
    let lower = rest.trim().to_ascii_lowercase();
    let mut rest = lower.as_str();
    for (word, afternoon) in [("am", 0), ("a.m.", 0), ("pm", 12), ("p.m.", 12)] {
        if let Some(after) = rest.strip_prefix(word)
            && !after.starts_with(char::is_alphabetic)
        {
            hour = (hour <= 12).then_some(hour % 12 + afternoon)?;
            rest = after.trim_start();
        }
    }
    let valid = (hour < 24 && minute < 60 && second <= 60) || (hour, minute, second) == (24, 0, 0);
    Some(Time {
        seconds: valid.then(|| hour * 3600 + minute * 60 + second)?,
        offset: zone(rest)?,
    })
}

/// The offset of a zone: `None` if the text is no zone, `Some(None)` if its offset is not known.
fn zone(text: &str) -> Option<Option<i64>> {
    // A name in brackets only repeats the offset before it.
    let text = text.split(['(', '[']).next()?.trim();
    let (name, shift) = text.split_at(text.find(['+', '-']).unwrap_or(text.len()));
    let name = name.trim();
    let is_in_name = |c: char| c.is_ascii_alphabetic() || matches!(c, '/' | '_');
    if name.len() > 32 || !name.chars().all(is_in_name) {
        return None;
    }
    if shift.is_empty() {
        let known = ZONES.iter().find(|zone| zone.0 == name);
        return Some(known.map(|zone| zone.1 * 60));
    }
    let digits = shift[1..].split(' ').next()?.replace(':', "");
    let number = i64::from(digits.parse::<u16>().ok()?);
    let (hours, minutes) = if digits.len() <= 2 {
        (number, 0)
    } else {
        (number / 100, number % 100)
    };
    let sign = if shift.starts_with('-') { -1 } else { 1 };
    (hours <= 14 && minutes < 60).then_some(Some(sign * (hours * 3600 + minutes * 60)))
}
