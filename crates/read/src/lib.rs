//! Files as people save them → aligned price relatives.
//!
//! Every format becomes a [`grid::Grid`] of text (`format`). The table is found in the grid and
//! its columns are understood (`table`, `cell`), which gives one [`series::Series`] per asset, each
//! on its own dates. A [`Universe`] holds the chosen ones and aligns any subset of them.

mod align;
mod aligned;
mod cadence;
mod cell;
mod choose;
mod doubts;
mod format;
mod grid;
mod inspection;
mod limits;
mod load;
mod options;
mod outcomes;
pub mod parcel;
mod paths;
mod phrase;
mod series;
mod shared;
mod span;
mod statement;
mod table;
#[cfg(test)]
mod tests;
mod universe;

use driftband_base::{Error, Result};

pub use aligned::History;
pub use choose::CASH;
pub use inspection::{AssetReading, FileReading, Inspection};
pub use load::from_csv;
pub use load::{Input, from_columns, read};
pub use options::{DateOrder, DecimalMark, ReadOptions, Values};
pub use outcomes::OutcomeTable;
pub use paths::read_text;
pub use phrase::{counted, format_date};
pub use statement::Statement;
pub use universe::Universe;

/// Seconds in a day. Times are seconds since 1970 throughout.
const DAY: i64 = 86_400;
