//! What the user may say about how to read the input.

use std::fmt;
use std::str::FromStr;

use driftband_base::options::Command::{Backtest, Orders};
use driftband_base::options::{INPUT, Options, UNCLEAR};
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
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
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
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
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

impl DecimalMark {
    pub(crate) fn other(self) -> Self {
        match self {
            Self::Point => Self::Comma,
            Self::Comma => Self::Point,
        }
    }
}

driftband_base::options! {
    /// Which part of the input to use, and how to read what a file leaves open.
    ///
    /// By default every asset and date is used and everything else is detected.
    #[derive(Clone, Debug)]
    #[non_exhaustive]
    pub struct ReadOptions {
        /// Assets to use, in this order and any letter case. Default: all.
        pub assets(|names: impl IntoIterator<Item = impl Into<String>>| strings(names)): Vec<String> =>
            INPUT.names().everyday();
        /// Assets to leave out.
        pub exclude(|names: impl IntoIterator<Item = impl Into<String>>| strings(names)): Vec<String> =>
            INPUT.names().also(Orders);
        /// Add cash, with this yearly interest, as the last asset.
        pub cash(f64): Option<f64> => INPUT.fraction().placeholder("RATE")
            .allow(|rate| rate > -1.0 && rate <= 1.0, "above -100% and up to 100%", ", such as 3% or 0.03");
        /// Use nothing before this day, month or year: `2019-06-30`, `2019-06` or `2019`.
        pub from(|date: impl Into<String>| Some(date.into())): Option<String> =>
            INPUT.text("DATE").python("Date");
        /// Use nothing after this day, month or year.
        pub to(|date: impl Into<String>| Some(date.into())): Option<String> =>
            INPUT.text("DATE").python("Date");
        /// Use only the last N returns.
        pub window(usize): Option<usize> =>
            INPUT.count().range(2.0..=f64::INFINITY, " periods").except(Backtest);
        /// How many periods make a year. Default: from the dates, else 252.
        pub periods_per_year(f64): Option<f64> =>
            INPUT.number("N").allow(|periods| periods > 0.0, "a positive number", ", such as 252 or 12");
        /// What the numbers are: `prices`, `relatives` (1.01), `returns` (0.01) or `percent` (1).
        /// Default: detected.
        pub values(Values): Option<Values> =>
            UNCLEAR.parsed("KIND", Values::from_str).words(&["prices", "relatives", "returns", "percent"]);
        /// The column to read, by its heading or its position from 1.
        /// Default: adjusted close, else close.
        pub column(|column: impl Into<String>| Some(column.into())): Option<String> =>
            UNCLEAR.text("NAME").python("str | int");
        /// How to read a date such as 01/02/03. Default: detected.
        pub date_order(DateOrder): Option<DateOrder> =>
            UNCLEAR.parsed("ORDER", DateOrder::from_str).words(&["dmy", "mdy", "ymd"]).also(Orders);
        /// The decimal mark, which decides how to read 1,234. Default: detected.
        pub decimal(DecimalMark): Option<DecimalMark> =>
            UNCLEAR.parsed("MARK", DecimalMark::from_str).words(&["point", "comma"]).also(Orders);
        /// The encoding of text with no byte-order mark, such as `windows-1250` or `gbk`.
        /// Default: detected.
        pub encoding(|label: impl Into<String>| Some(label.into())): Option<String> =>
            UNCLEAR.text("NAME").also(Orders);
        /// The sheet of a workbook, by its name or its position from 1.
        pub sheet(|sheet: impl Into<String>| Some(sheet.into())): Option<String> =>
            UNCLEAR.text("NAME").python("str | int").also(Orders);
    }
}

fn strings(names: impl IntoIterator<Item = impl Into<String>>) -> Vec<String> {
    names.into_iter().map(Into::into).collect()
}

impl ReadOptions {
    /// Refuses settings that no input could make sense of.
    #[doc(hidden)]
    pub fn validate(&self) -> Result<()> {
        self.check_ranges()
    }
}
