//! What passes between a front and a command.

use std::collections::BTreeMap;
use std::path::PathBuf;

use driftband_base::options::Written;

use crate::{Holdings, Progress, Result};

/// Where the prices are.
#[cfg_attr(not(feature = "python"), allow(dead_code))]
pub(crate) enum Prices {
    Files(Vec<PathBuf>),
    /// The arguments of [`Data::from_columns`](crate::Data::from_columns).
    Columns(Vec<String>, Option<Vec<i64>>, Vec<Vec<f64>>),
    Csv(String),
}

impl Default for Prices {
    fn default() -> Self {
        Self::Files(Vec::new())
    }
}

/// A command's arguments, from the command line or from Python.
#[derive(Default)]
pub(crate) struct Request {
    /// The options, by their flags' names.
    pub written: BTreeMap<String, Written>,
    pub prices: Prices,
    /// Holdings from memory, instead of `--holdings`.
    pub holdings: Option<Holdings>,
    /// A policy's JSON, instead of `--policy`.
    pub policy: Option<String>,
    /// The tables to hand back that are computed only on request.
    pub tables: Vec<String>,
    /// What was typed, if this came from a shell.
    pub command_line: Option<String>,
    pub progress: Progress,
}

/// Where a command sends its messages, progress and result: the terminal, or Python.
pub(crate) trait Front: Sync {
    fn note(&self, _message: &str) {}

    fn warn(&self, messages: &[String]);

    /// Runs `work`, and shows its progress.
    fn watch(&self, _progress: &Progress, work: &mut dyn FnMut()) {
        work();
    }

    /// From now on Ctrl-C should cancel the work, not kill it.
    fn catch_interrupt(&self, _progress: &Progress) {}

    /// Asks for this exit status, although the command has an answer.
    fn exit_with(&self, _status: u8) {}

    /// Takes the result, in whichever of its two forms are wanted.
    fn show(&self, json: &dyn Fn() -> Result<String>, text: &dyn Fn() -> String) -> Result<()>;

    /// Takes a table that the result's JSON leaves out.
    fn table(&self, _name: &str, _json: &dyn Fn() -> Result<String>) -> Result<()> {
        Ok(())
    }
}
