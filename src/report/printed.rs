//! The command line's text and CSV, for Rust programs.

use std::path::Path;

use super::{answer, backtest, comparison, horizon, inspection, orders, scan, states};
use crate::{Answer, Backtest, Book, Error, Inspection, Orders, Result, Scan};

/// A result that a command prints.
///
/// ```
/// use driftband::{Data, Printed, ReadOptions, Settings};
///
/// let data = Data::binomial(0.03, &ReadOptions::default())?;
/// let answer = driftband::optimize(&data, &Settings::default())?;
/// assert!(answer.text().starts_with("Hold "));
/// # Ok::<(), driftband::Error>(())
/// ```
pub trait Printed {
    /// What the command prints, without colour.
    fn text(&self) -> String;
}

macro_rules! printed {
    ($($result:ty => $text:path),+) => {$(
        impl Printed for $result {
            fn text(&self) -> String {
                anstream::adapter::strip_str(&$text(self)).to_string()
            }
        }
    )+};
}

printed!(
    Answer => answer::text,
    Backtest => backtest::text,
    Book => orders::book_text,
    Inspection => inspection::text,
    Orders => orders::text,
    Scan => scan::text
);

/// Each of these writes its file whole or not at all. The path `-` is standard output.
impl Answer {
    /// Writes what `--out` does: the states if they were listed, else each period of a horizon,
    /// else the comparison.
    pub fn write_csv(&self, path: impl AsRef<Path>) -> Result<()> {
        match (&self.achievable, self.horizon) {
            (Some(_), _) => states::portfolios(path.as_ref(), self),
            (_, Some(_)) => horizon::periods(path.as_ref(), self),
            _ => comparison::write_csv(path.as_ref(), self),
        }
    }

    /// Writes what `--surface` does, if [`Settings::surface`](crate::Settings::surface) kept it.
    pub fn write_surface(&self, path: impl AsRef<Path>) -> Result<()> {
        if self.surface.is_empty() {
            return Err(Error::Usage(
                "this answer kept no surface: ask for it in the settings".into(),
            ));
        }
        answer::write_surface(path.as_ref(), self)
    }

    /// Writes what `--matrices` does, if the states were listed.
    pub fn write_matrices(&self, path: impl AsRef<Path>) -> Result<()> {
        states::matrices(path.as_ref(), self)
    }
}
