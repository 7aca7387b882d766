//! `--report`, which several commands share.

use std::ffi::OsString;
use std::path::PathBuf;

use super::terminal;
use crate::{Report, Result};

#[derive(clap::Args)]
pub(super) struct PageArgs {
    /// Write one HTML page, with charts, that works offline
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    pub report: Option<PathBuf>,
}

impl PageArgs {
    /// Builds and writes the page, if one was asked for.
    pub fn write(&self, command_line: &str, build: impl FnOnce() -> Result<Report>) -> Result<()> {
        let Some(path) = &self.report else {
            return Ok(());
        };
        let report = build()?.command(command_line);
        terminal::warn_all(report.omissions());
        report.write(path)
    }
}

/// The arguments as they could be typed again in a shell.
pub(super) fn command_line(arguments: &[OsString]) -> String {
    let quoted = |word: &OsString| {
        let word = word.to_string_lossy();
        if !word.is_empty()
            && word
                .chars()
                .all(|c| c.is_alphanumeric() || "-_./,=%:@+".contains(c))
        {
            format!(" {word}")
        } else {
            format!(" '{}'", word.replace('\'', r"'\''"))
        }
    };
    "driftband".to_owned() + &arguments.iter().skip(1).map(quoted).collect::<String>()
}
