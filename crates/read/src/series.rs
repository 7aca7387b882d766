//! One asset on its own dates.

use std::ops::Range;
use std::sync::Arc;

use driftband_base::options::names::{EXCLUDE, FROM, TO, VALUES, WINDOW};

use super::cadence::Cadence;
use super::options::Values;
use super::phrase::{civil, format_date};
use super::warnings::Concern;

/// A file, or a sheet of one, that gave some series.
#[derive(Debug)]
pub(super) struct SourceFile {
    /// How messages name it.
    pub label: String,
    /// The name for an asset that has no other.
    pub stem: String,
    /// What its rows are called: `line` or `row`.
    pub unit: &'static str,
    pub format: String,
    pub shape: &'static str,
    /// How its dates are written; `None` if it has none.
    pub dates: Option<String>,
    pub values: Values,
    /// Choices that are very likely right, shown by `inspect`.
    pub remarks: Vec<String>,
    /// Choices that the user should check.
    pub warnings: Vec<(Concern, String)>,
}

#[derive(Clone, Debug)]
pub(super) struct Series {
    pub name: String,
    pub source: Arc<SourceFile>,
    /// The heading of the column, where that is not simply the asset's name.
    pub column: Option<String>,
    /// Strictly ascending. Row numbers if the source has no dates.
    pub times: Arc<[i64]>,
    pub cadence: Cadence,
    /// A price, or else a price relative, for each time. NaN where there is a fault.
    pub values: Vec<f64>,
    /// Times, between the first and the last, whose row has no value.
    pub gaps: Vec<i64>,
    /// What makes a value unusable, in order of time.
    pub faults: Vec<Flag>,
    /// What the file shows to be suspect. What the values themselves show is found on demand.
    pub doubts: Vec<Flag>,
    pub cautions: Vec<Caution>,
    /// The code of its currency from each time on, where the file gives one.
    pub currencies: Vec<(i64, String)>,
    pub lines: Lines,
}

/// Something to check about a whole series.
#[derive(Clone, Debug)]
pub(super) struct Caution {
    pub concern: Concern,
    /// It applies if one of these is in use, or if there are none.
    pub times: Vec<i64>,
    pub text: String,
}

/// The line of each value. Most files need only the first and a step.
#[derive(Clone, Debug)]
pub(super) enum Lines {
    Even { first: i64, step: i64 },
    Each(Vec<u32>),
}

impl Lines {
    pub fn of(lines: impl Iterator<Item = u32> + Clone) -> Self {
        let mut start = lines.clone().map(i64::from);
        let first = start.next().unwrap_or(0);
        let step = start.next().map_or(0, |second| second - first);
        match (lines.clone().zip(0..)).all(|(line, at)| i64::from(line) == first + at * step) {
            true => Self::Even { first, step },
            false => Self::Each(lines.collect()),
        }
    }

    pub fn get(&self, at: usize) -> u32 {
        match self {
            Self::Even { first, step } => (first + at as i64 * step) as u32,
            Self::Each(lines) => lines[at],
        }
    }
}

/// Something wrong with one value of a series.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub(super) struct Flag {
    /// Index into the series.
    pub at: usize,
    pub line: u32,
    pub problem: Flaw,
}

/// Kept as data and worded on demand, since a bad file may have millions.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub(super) enum Flaw {
    Unreadable(Box<str>),
    NotPositive(f64),
    OutOfRange(f64),
    Conflict {
        other_line: u32,
        values: [f64; 2],
    },
    PricesAmongReturns,
    Repeated {
        other_line: u32,
    },
    Unfinished,
    ListedSplit(f64),
    Split(f64),
    Spike(f64),
    Jump(f64),
    Stale(usize),
    /// Unchanged in this many periods of so many, in short runs.
    Filled(usize, usize),
}

impl Series {
    pub fn is_dated(&self) -> bool {
        self.source.dates.is_some()
    }

    pub fn is_prices(&self) -> bool {
        self.source.values == Values::Prices
    }

    pub fn last_time(&self) -> i64 {
        self.times[self.times.len() - 1]
    }

    pub fn is_monthly_or_slower(&self) -> bool {
        self.is_dated() && self.cadence >= Cadence::Monthly
    }

    /// Whether it dates each month or longer period by the 1st. Such a bar usually holds the last day's close.
    pub fn is_labelled_by_start(&self) -> bool {
        let is_first = |&time: &i64| civil(time).is_some_and(|date| date.day() == 1);
        self.is_monthly_or_slower() && self.times.iter().take(3).all(is_first)
    }

    pub fn first_fault(&self, rows: Range<usize>) -> Option<&Flag> {
        let next = self.faults.partition_point(|fault| fault.at < rows.start);
        self.faults.get(next).filter(|fault| fault.at < rows.end)
    }

    /// The message for a fault or a doubt: where it is, what it is and what to do.
    pub fn explain(&self, flag: &Flag) -> String {
        let (name, source) = (&self.name, &self.source);
        let (label, unit, values) = (&source.label, source.unit, source.values);
        let (on, options) = if self.is_dated() {
            let date = format_date(self.times[flag.at]);
            (format!(" on {date}"), format!("{FROM}, {TO}"))
        } else {
            (String::new(), WINDOW.to_string())
        };
        let avoid = format!("correct it, or leave it out with {options} or {EXCLUDE}");
        let moves = |relative: f64| format!("{name} moves {:+.1}%{on}", 100.0 * (relative - 1.0));
        let what = match &flag.problem {
            Flaw::Unreadable(text) => format!("`{text}` is not a number ({name}{on}); {avoid}"),
            Flaw::NotPositive(value) if self.is_prices() => format!(
                "{name} has the price {value}{on}, and a price must be above zero; {avoid} \
                 (if these are not prices, say so with {VALUES})"
            ),
            Flaw::NotPositive(value) => format!(
                "{name} has the value {value}{on}, which read as {values} is a loss of everything \
                 or more; {avoid} (if these are not {values}, say so with {VALUES})"
            ),
            Flaw::OutOfRange(value) => {
                format!("{name} has the value {value:e}{on}, which no market could give; {avoid}")
            }
            Flaw::Conflict {
                other_line,
                values: [here, there],
            } => format!(
                "repeated date: {name} is {here}{on}, but {there} on {unit} {other_line}; {avoid}"
            ),
            Flaw::PricesAmongReturns => format!(
                "{name} looks like prices, but the other columns look like {values}; leave it out \
                 with {EXCLUDE}, or say what all of them are with {VALUES}"
            ),
            Flaw::Repeated { other_line } => format!(
                "repeated date: {name} has the same value{on} as on {unit} {other_line}; read once"
            ),
            Flaw::Unfinished => {
                format!("{name} has a second, later value{on}, its last day; left out")
            }
            Flaw::ListedSplit(ratio) => format!(
                "the file lists a split of {name}{on} (a factor of {}), and the price jumps by it; use adjusted prices",
                (ratio * 1e4).round() / 1e4
            ),
            Flaw::Filled(unchanged, periods) => format!(
                "{name} is unchanged in {unchanged} of the {periods} periods that end{on}; these stale prices look filled forward from a slower series, and misstate risk"
            ),
            Flaw::Split(relative) => format!(
                "{}, which looks like a split; use adjusted prices if it was one",
                moves(*relative)
            ),
            Flaw::Spike(relative) => {
                moves(*relative) + " and then back, which looks like a bad tick"
            }
            Flaw::Jump(relative) => {
                moves(*relative) + "; check that this jump is not a split or a bad tick"
            }
            Flaw::Stale(periods) => format!(
                "{name} ends a run of {periods} unchanged periods{on}; a stale price that was \
                 carried forward understates risk"
            ),
        };
        format!("{label}, {unit} {}: {what}", flag.line)
    }
}
