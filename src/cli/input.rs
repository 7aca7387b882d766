//! The options that say what to read.

use std::path::PathBuf;

use crate::{Result, units};
use driftband_read::{DateOrder, DecimalMark, ReadOptions, Values};

const UNCLEAR: &str = "Where a file is unclear";

#[derive(clap::Args)]
#[command(next_help_heading = "Input")]
pub(crate) struct InputArgs {
    /// Price histories (CSV, xlsx, Parquet, a folder, or - for standard input), joined on their
    /// dates; or one table of outcomes
    #[arg(value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// Assets to use, in this order
    #[arg(long, value_delimiter = ',', value_name = "NAMES")]
    assets: Vec<String>,
    /// Assets to leave out
    #[arg(long, value_delimiter = ',', value_name = "NAMES")]
    exclude: Vec<String>,
    /// Add cash, with this yearly interest, as the last asset
    #[arg(long, value_name = "RATE", value_parser = units::fraction, allow_hyphen_values = true)]
    cash: Option<f64>,
    /// Use nothing before this date: 2019-06-30, 2019-06 or 2019
    #[arg(long, value_name = "DATE")]
    from: Option<String>,
    /// Use nothing after this date
    #[arg(long, value_name = "DATE")]
    to: Option<String>,
    /// Use only the last N periods
    #[arg(long, value_name = "N")]
    window: Option<usize>,
    /// How many periods make a year [default: from the dates, else 252]
    #[arg(long, value_name = "N")]
    periods_per_year: Option<f64>,
    /// What the numbers are: prices, relatives (1.01), returns (0.01) or percent (1)
    #[arg(long, value_name = "KIND", help_heading = UNCLEAR)]
    values: Option<Values>,
    /// The column to read, by heading or position [default: adjusted close, else close]
    #[arg(long, value_name = "NAME", help_heading = UNCLEAR)]
    column: Option<String>,
    /// How to read 01/02/03: dmy, mdy or ymd
    #[arg(long, value_name = "ORDER", help_heading = UNCLEAR)]
    date_order: Option<DateOrder>,
    /// The decimal mark: point or comma
    #[arg(long, value_name = "MARK", help_heading = UNCLEAR)]
    decimal: Option<DecimalMark>,
    /// The encoding of text files, such as windows-1250 or gbk
    #[arg(long, value_name = "NAME", help_heading = UNCLEAR)]
    encoding: Option<String>,
    /// The sheet of a workbook, by name or position
    #[arg(long, value_name = "NAME", help_heading = UNCLEAR)]
    sheet: Option<String>,
}

impl InputArgs {
    pub fn options(&self) -> Result<ReadOptions> {
        let mut options = ReadOptions::default();
        options.assets = self.assets.clone();
        options.exclude = self.exclude.clone();
        options.from = self.from.clone();
        options.to = self.to.clone();
        options.window = self.window;
        options.values = self.values;
        options.periods_per_year = self.periods_per_year;
        options.column = self.column.clone();
        options.cash = self.cash;
        options.date_order = self.date_order;
        options.decimal = self.decimal;
        options.encoding = self.encoding.clone();
        options.sheet = self.sheet.clone();
        options.validate().map(|()| options)
    }

    /// Reads the files, and says in one line how.
    pub fn load_with(&self, options: &ReadOptions) -> Result<crate::Data> {
        crate::Data::read(&self.files, options)
            .inspect(|data| super::terminal::note(&data.summary()))
    }
}
