//! Files as people save them → aligned price relatives, and holdings.
//!
//! [`read`] gives an [`Input`]: a table of outcomes, or a [`Universe`] of assets, each on its own
//! dates, that aligns any subset of them into a [`History`]. Inside, every format becomes a grid of
//! text (`format`), in which the table is found and its columns are understood (`table`, `cell`).

mod align;
mod aligned;
mod cadence;
mod cell;
mod choose;
mod common_dates;
mod doubts;
mod format;
mod grid;
mod inspection;
mod limits;
mod load;
mod mismatches;
mod options;
mod outcomes;
mod packed;
mod parallel;
mod paths;
mod phrase;
mod review;
mod series;
mod sort;
mod span;
mod statement;
mod table;
#[cfg(all(test, feature = "parquet", feature = "workbooks"))]
mod tests;
mod track;
mod universe;
mod warnings;

use driftband_base::{Error, Result};

pub use aligned::History;
pub use choose::CASH;
pub use inspection::{AssetReading, FileReading, Inspection};
pub use load::{Input, from_columns, from_csv, from_files, read};
pub use options::{DateOrder, DecimalMark, ReadOptions, Values};
pub use outcomes::OutcomeTable;
pub use packed::PackedUniverse;
pub use paths::{is_read_from_folder, read_text};
pub use phrase::{counted, format_date};
pub use statement::*;
pub use track::{Join, Track};
pub use universe::Universe;

/// Seconds in a day. Times are seconds since 1970 throughout.
const DAY: i64 = 86_400;
