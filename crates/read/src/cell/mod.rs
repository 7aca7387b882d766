//! What the text of one cell can mean.

pub(super) mod date;
pub(super) mod number;
mod time;
pub(super) mod words;

/// What a cell looks like on its own. A date written as a bare number counts as a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Missing,
    Number,
    Date,
    Text,
}

pub(super) use time::time_of_day;

#[inline]
pub(super) fn is_digit(c: char) -> bool {
    c.is_ascii_digit()
}

pub(super) fn starts_with_digit(text: &str) -> bool {
    text.starts_with(is_digit)
}

pub(super) fn kind(cell: &str) -> Kind {
    if date::iso(cell).is_some() {
        Kind::Date
    } else if number::parse(cell).is_some() {
        Kind::Number
    } else if number::is_missing(cell) {
        Kind::Missing
    } else if date::parse(cell).is_some() {
        Kind::Date
    } else if number::ratio(cell).is_some() {
        Kind::Number
    } else {
        Kind::Text
    }
}
