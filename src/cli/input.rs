//! The options that say what to read.

use std::path::PathBuf;

use crate::history::{ReadOptions, Values};
use crate::{Result, units};

#[derive(clap::Args)]
#[command(next_help_heading = "Input")]
pub(crate) struct InputArgs {
    /// Price histories, joined on their dates; or one table of outcomes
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
    /// Use only the last N periods
    #[arg(long, value_name = "N")]
    window: Option<usize>,
    /// How many periods make a year [default: from the dates, else 252]
    #[arg(long, value_name = "N")]
    periods_per_year: Option<f64>,
}

impl InputArgs {
    pub fn options(&self) -> Result<ReadOptions> {
        Ok(ReadOptions {
            assets: self.assets.clone(),
            exclude: self.exclude.clone(),
            cash: self.cash,
            window: self.window,
            periods_per_year: self.periods_per_year,
            values: None::<Values>,
            ..ReadOptions::default()
        })
    }
}
