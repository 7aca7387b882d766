//! One number of a statement, and its currency.

use driftband_base::options::names::DECIMAL;

use crate::Result;
use crate::cell::number::{self, Marking};
use crate::grid::Grid;
use crate::options::DecimalMark;
use crate::phrase::excerpt;

/// The largest amount, price or count of shares. Beyond it an `f64` no longer counts single shares.
pub const MAX_AMOUNT: f64 = 1e15;
/// Products and quotients of a row's figures stay finite if each is of such a size.
const SIZES: std::ops::RangeInclusive<f64> = 1e-30..=MAX_AMOUNT;

/// Hundredths, and what they are hundredths of. Only its letter case tells `GBp` from `GBP`.
const HUNDREDTHS: [(&str, &str); 3] = [
    ("GBp GBX GBx gbx p pence Pence", "GBP"),
    ("ZAc ZAC", "ZAR"),
    ("ILA ILa", "ILS"),
];
const SIGNS: [(&str, &str); 8] = [
    ("€", "EUR"),
    ("£", "GBP"),
    ("US$", "USD"),
    ("C$ CA$", "CAD"),
    ("A$ AU$", "AUD"),
    ("HK$", "HKD"),
    ("円", "JPY"),
    ("₹", "INR"),
];

#[derive(Clone, Copy, Debug)]
pub(super) struct Currency<'a> {
    /// Of the whole unit, even if the amounts are in hundredths.
    pub code: &'a str,
    pub in_hundredths: bool,
}

impl<'a> Currency<'a> {
    /// The account's own, where the file does not name it.
    pub const BASE: Self = Self {
        code: "the base currency",
        in_hundredths: false,
    };

    /// Whatever a cell has besides a number.
    pub fn of(cell: &'a str) -> Option<Self> {
        let is_numeral = |c: char| c.is_numeric() || c.is_whitespace() || ".,'’-−+()".contains(c);
        let unit = cell.trim_matches(is_numeral);
        if number::is_missing(unit) {
            return (unit == "$" || unit == "€" || unit == "£").then(|| Self::named(unit));
        }
        Some(Self::named(unit))
    }

    /// Only if the word is certainly a currency.
    pub fn known(word: &'a str) -> Option<Self> {
        Some(Self::named(word)).filter(|found| found.in_hundredths || number::is_currency(word))
    }

    fn named(unit: &'a str) -> Self {
        let among = |table: &[(&str, &'static str)]| {
            let mut rows = table.iter();
            rows.find_map(|(names, code)| {
                names.split(' ').any(|name| name == unit).then_some(*code)
            })
        };
        let whole = among(&HUNDREDTHS);
        Self {
            code: whole.or_else(|| among(&SIGNS)).unwrap_or(unit),
            in_hundredths: whole.is_some(),
        }
    }

    /// Many countries have a `$`, a `¥` or a `kr`.
    pub fn is_definite(self) -> bool {
        !["$", "¥", "￥", "kr"].contains(&self.code)
    }

    /// How many whole units one is.
    pub fn size(unit: Option<Self>) -> f64 {
        if unit.is_some_and(|unit| unit.in_hundredths) {
            0.01
        } else {
            1.0
        }
    }
}

/// Whether two codes may be one currency.
pub fn is_same_currency(a: &str, b: &str) -> bool {
    a.eq_ignore_ascii_case(b) || matches!((a, b), ("$", "USD") | ("USD", "$"))
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Figure<'a> {
    pub value: f64,
    /// If the cell itself shows one.
    pub currency: Option<Currency<'a>>,
}

/// Unlike prices, holdings that are misread a thousandfold give wrong orders, so only what the file
/// itself shows may settle `68,000`.
pub(super) fn decimal_mark<'a>(
    grid: &Grid,
    mut cells: impl Iterator<Item = &'a str>,
) -> Option<DecimalMark> {
    let shown = cells.find_map(|cell| match number::parse(cell)?.marking {
        Marking::Shows(mark) => Some(mark),
        _ => None,
    });
    shown.or((grid.separator == Some(b',')).then_some(DecimalMark::Point))
}

/// The number in a cell, if there is one.
pub(super) fn figure(
    grid: &Grid,
    row: usize,
    column: usize,
    mark: Option<DecimalMark>,
) -> Result<Option<Figure<'_>>> {
    let cell = grid.cell(row, column);
    let refuse = |problem: &str| Err(grid.error_at(row, format!("`{}` {problem}", excerpt(cell))));
    let pence = cell.strip_suffix('p').and_then(number::parse);
    let Some(number) = pence.or_else(|| number::parse(cell)) else {
        return if number::is_missing(cell) {
            Ok(None)
        } else {
            refuse("is not a number")
        };
    };
    let value = match (number.marking, mark) {
        _ if number.percent => {
            return refuse("is a percentage; give amounts of money, or shares and prices");
        }
        (Marking::Unclear(written), None) => {
            return refuse(&format!(
                "has a {written} that could be a decimal mark or group thousands; say which with {DECIMAL} point or {DECIMAL} comma"
            ));
        }
        (Marking::Unclear(written), Some(mark)) if written != mark => {
            (number.value * 1000.0).round()
        }
        (Marking::Shows(written), Some(mark)) if written != mark && grid.separator.is_some() => {
            return refuse(&format!(
                "does not fit the decimal {mark} of the other numbers; write them all one way"
            ));
        }
        _ => number.value,
    };
    if value != 0.0 && !SIZES.contains(&value.abs()) {
        return refuse("is too large or too small for a holding; the limits are 1e-30 and 1e15");
    }
    let has_unit = number.currency || pence.is_some();
    Ok(Some(Figure {
        value,
        currency: has_unit.then(|| Currency::of(cell)).flatten(),
    }))
}
