//! The options for a finite horizon and for the achievable portfolios, and the tables that they write.

use std::path::PathBuf;

use super::terminal;
use crate::{Answer, Error, Progress, Result, Settings, report};

#[derive(clap::Args)]
#[command(next_help_heading = "Horizon and states")]
pub(super) struct HorizonArgs {
    /// Score the first N periods instead of the long run, and give expected wealth
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    horizon: Option<usize>,
    /// List the portfolios that the policy can reach, and how often each is held
    #[arg(long)]
    states: bool,
    /// Write the matrices P and Q of the --states as CSV, one entry to a row
    #[arg(long, value_name = "FILE")]
    pub matrices: Option<PathBuf>,
}

impl HorizonArgs {
    pub fn settings(&self, settings: Settings, out: &Option<PathBuf>) -> Result<Settings> {
        if self.states && self.horizon.is_some() && out.is_some() {
            return Err(Error::Usage(
                "--out takes one table, and --horizon and --states each have their own: run them separately".into(),
            ));
        }
        Ok(Settings {
            horizon: self.horizon,
            states: self.states || self.matrices.is_some(),
            ..settings
        })
    }

    /// Writes `--matrices`, and to `out` the table that these options choose.
    pub fn write(&self, answer: &Answer, out: &Option<PathBuf>, progress: &Progress) -> Result<()> {
        if let Some(path) = &self.matrices {
            report::states::matrices(path, answer)?;
        }
        match out {
            None => Ok(()),
            Some(path) if self.states => report::states::portfolios(path, answer),
            Some(path) if self.horizon.is_some() => {
                terminal::watch(progress, || report::horizon::periods(path, answer))
            }
            Some(path) => report::csv::comparison(path, answer),
        }
    }
}
