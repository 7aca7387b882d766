//! What the user may say about how to read the input.

use std::fmt;
use std::str::FromStr;

use serde::Serialize;

use crate::{Error, Result};

/// Gives a setting its names on the command line, both ways.
macro_rules! named {
    ($type:ident, $what:literal, $($variant:ident = $name:literal $(| $alias:literal)*),+) => {
        impl fmt::Display for $type {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(match self { $(Self::$variant => $name),+ })
            }
        }

        impl FromStr for $type {
            type Err = Error;

            fn from_str(text: &str) -> Result<Self> {
                match text.trim().to_lowercase().as_str() {
                    $($name $(| $alias)* => Ok(Self::$variant),)+
                    _ => Err(Error::Usage(format!(
                        "`{text}` is not {}; use one of: {}", $what, [$($name),+].join(", ")
                    ))),
                }
            }
        }
    };
}

/// What the numbers in a history are. A rise of 1% is written as shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Values {
    /// 100, then 101.
    Prices,
    /// 1.01.
    Relatives,
    /// 0.01.
    Returns,
    /// 1.
    Percent,
}

named!(
    Values,
    "a kind of value",
    Prices = "prices",
    Relatives = "relatives",
    Returns = "returns",
    Percent = "percent"
);

/// How to read a date such as 01/02/03.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DateOrder {
    /// 1 February 2003.
    DayFirst,
    /// 2 January 2003.
    MonthFirst,
    /// 3 February 2001.
    YearFirst,
}

named!(
    DateOrder,
    "a date order",
    DayFirst = "dmy" | "day-first",
    MonthFirst = "mdy" | "month-first",
    YearFirst = "ymd" | "year-first"
);

/// The mark between the whole part of a number and its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DecimalMark {
    /// 1,234.5
    Point,
    /// 1.234,5
    Comma,
}

named!(
    DecimalMark,
    "a decimal mark",
    Point = "point" | ".",
    Comma = "comma" | ","
);

/// Which part of the input to use, and how to read what a file leaves open.
///
/// By default every asset and date is used and everything else is detected.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    #[doc(hidden)]
    pub assets: Vec<String>,
    #[doc(hidden)]
    pub exclude: Vec<String>,
    #[doc(hidden)]
    pub from: Option<String>,
    #[doc(hidden)]
    pub to: Option<String>,
    #[doc(hidden)]
    pub window: Option<usize>,
    #[doc(hidden)]
    pub values: Option<Values>,
    #[doc(hidden)]
    pub periods_per_year: Option<f64>,
    #[doc(hidden)]
    pub column: Option<String>,
    #[doc(hidden)]
    pub cash: Option<f64>,
    #[doc(hidden)]
    pub date_order: Option<DateOrder>,
    #[doc(hidden)]
    pub decimal: Option<DecimalMark>,
    #[doc(hidden)]
    pub encoding: Option<String>,
    #[doc(hidden)]
    pub sheet: Option<String>,
}

impl ReadOptions {
    /// Uses only these assets, in this order. Letter case does not matter.
    #[must_use]
    pub fn assets(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.assets = names.into_iter().map(Into::into).collect();
        self
    }

    /// Leaves these assets out. Letter case does not matter.
    #[must_use]
    pub fn exclude(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.exclude = names.into_iter().map(Into::into).collect();
        self
    }

    /// Uses nothing before this day, month or year: `2019-06-30`, `2019-06` or `2019`.
    #[must_use]
    pub fn from(mut self, date: impl Into<String>) -> Self {
        self.from = Some(date.into());
        self
    }

    /// Uses nothing after this day, month or year.
    #[must_use]
    pub fn to(mut self, date: impl Into<String>) -> Self {
        self.to = Some(date.into());
        self
    }

    /// Uses only the last `periods` returns.
    #[must_use]
    pub fn window(mut self, periods: usize) -> Self {
        self.window = Some(periods);
        self
    }

    /// Says what the numbers are.
    #[must_use]
    pub fn values(mut self, values: Values) -> Self {
        self.values = Some(values);
        self
    }

    /// Says how many periods make a year.
    #[must_use]
    pub fn periods_per_year(mut self, periods: f64) -> Self {
        self.periods_per_year = Some(periods);
        self
    }

    /// Reads this column, given by its heading or its position from 1, instead of the close.
    #[must_use]
    pub fn column(mut self, column: impl Into<String>) -> Self {
        self.column = Some(column.into());
        self
    }

    /// Adds cash as the last asset, with this yearly interest (0.03 for 3%).
    #[must_use]
    pub fn cash(mut self, rate: f64) -> Self {
        self.cash = Some(rate);
        self
    }

    /// Says how to read dates such as 01/02/03.
    #[must_use]
    pub fn date_order(mut self, order: DateOrder) -> Self {
        self.date_order = Some(order);
        self
    }

    /// Says how to read numbers such as 1,234.
    #[must_use]
    pub fn decimal(mut self, mark: DecimalMark) -> Self {
        self.decimal = Some(mark);
        self
    }

    /// Names the encoding of text files that have no byte-order mark, such as `windows-1250`.
    #[must_use]
    pub fn encoding(mut self, label: impl Into<String>) -> Self {
        self.encoding = Some(label.into());
        self
    }

    /// Reads this sheet of a workbook, given by its name or its position from 1.
    #[must_use]
    pub fn sheet(mut self, sheet: impl Into<String>) -> Self {
        self.sheet = Some(sheet.into());
        self
    }

    /// Refuses settings that no input could make sense of.
    #[doc(hidden)]
    pub fn validate(&self) -> Result<()> {
        let positive = |x: f64| x.is_finite() && x > 0.0;
        let problem = if self.window.is_some_and(|periods| periods < 2) {
            "--window must be at least 2 periods"
        } else if self.periods_per_year.is_some_and(|n| !positive(n)) {
            "--periods-per-year must be a positive number, such as 252 or 12"
        } else if self.cash.is_some_and(|rate| !(rate > -1.0 && rate <= 1.0)) {
            "--cash is a yearly interest rate above -100% and up to 100%; write 3% or 0.03"
        } else {
            return Ok(());
        };
        Err(Error::Usage(problem.into()))
    }
}
