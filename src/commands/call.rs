//! One run of a command: what a front hands in, and what a command may ask of it.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use driftband_base::options::Command::{Backtest, Evaluate, Optimize, Scan};
use driftband_base::options::{INPUT, OUTPUT, Options, Shape, Written};
use serde::Serialize;

use super::Spec;
use crate::files::Claims;
use crate::{Data, Error, Holdings, Progress, ReadOptions, Report, Result, SavedPolicy, Settings};

driftband_base::options! {
    /// The options that a [`Call`] acts on itself.
    pub(super) struct SharedOptions {
        /// Instead of files: asset A is constant, and B moves by `e^±K` each period.
        binomial: Option<f64> => INPUT.fraction().placeholder("K").only(&[Optimize, Evaluate, Backtest]);
        /// Write one HTML page, with charts, that works offline.
        report: Option<PathBuf> => OUTPUT.output().only(&[Optimize, Evaluate, Scan, Backtest]).everyday();
    }
}

/// Where the prices are.
#[cfg_attr(not(feature = "python"), allow(dead_code))]
pub(crate) enum Prices {
    Files(Vec<PathBuf>),
    /// The arguments of [`Data::from_columns`].
    Columns(Vec<String>, Option<Vec<i64>>, Vec<Vec<f64>>),
    Csv(String),
}

impl Default for Prices {
    fn default() -> Self {
        Self::Files(Vec::new())
    }
}

/// What a front was asked.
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

/// Whoever is listening to a command.
pub(crate) trait Front: Sync {
    fn note(&self, _message: &str) {}

    fn warn(&self, messages: &[String]);

    /// Runs `work`, and shows its progress.
    fn watch(&self, _progress: &Progress, work: &mut dyn FnMut()) {
        work();
    }

    /// From now on Ctrl-C should cancel the work, not kill it.
    fn catch_interrupt(&self, _progress: &Progress) {}

    /// Takes the result, in whichever of its two forms are wanted.
    fn show(&self, json: &dyn Fn() -> Result<String>, text: &dyn Fn() -> String) -> Result<()>;

    /// Takes a table that the result's JSON leaves out.
    fn table(&self, _name: &str, _json: &dyn Fn() -> Result<String>) -> Result<()> {
        Ok(())
    }
}

/// A request whose files have been checked.
pub(crate) struct Call<'a> {
    spec: &'static Spec,
    pub request: Request,
    pub front: &'a dyn Front,
    /// The files that are read or will be written.
    pub claims: Claims,
    shared: SharedOptions,
}

impl<'a> Call<'a> {
    /// Refuses, before any work, outputs that cannot be written or would replace an input or each other.
    pub fn new(spec: &'static Spec, request: Request, front: &'a dyn Front) -> Result<Self> {
        let options = spec.options();
        let files = |shape| {
            let options = options.iter().filter(move |option| option.shape == shape);
            options.filter_map(|option| request.written.get(&option.name)?.path().ok())
        };
        let mut inputs: Vec<PathBuf> = files(Shape::Input).collect();
        if let Prices::Files(paths) = &request.prices {
            inputs.extend_from_slice(paths);
        }
        let mut claims = Claims::new(&inputs);
        files(Shape::Output).try_for_each(|path| claims.claim(&path))?;
        let shared = SharedOptions::from_written(spec.command, |name| request.written.get(name))?;
        Ok(Self {
            spec,
            request,
            front,
            claims,
            shared,
        })
    }

    /// The part of the options that belongs to one struct.
    pub fn options<T: Options>(&self) -> Result<T> {
        T::from_written(self.spec.command, |name| self.request.written.get(name))
    }

    /// The settings, tied to this call's progress.
    pub fn settings(&self) -> Result<Settings> {
        let settings: Settings = self.options()?;
        Ok(settings.progress(self.request.progress.clone()))
    }

    pub fn has_prices(&self) -> bool {
        !matches!(&self.request.prices, Prices::Files(paths) if paths.is_empty())
    }

    /// Reads the market, once, and says in one line how.
    pub fn data(&mut self) -> Result<Data> {
        let data = self.data_quietly()?;
        if self.shared.binomial.is_none() {
            self.front.note(&data.summary());
        }
        Ok(data)
    }

    pub fn data_quietly(&mut self) -> Result<Data> {
        let options: ReadOptions = self.options()?;
        if self.has_prices() == self.shared.binomial.is_some()
            && self.spec.option("binomial").is_some()
        {
            let prices = match self.request.command_line {
                Some(_) => "a FILE of prices",
                None => "prices",
            };
            return Err(Error::Usage(format!(
                "give {prices} or --binomial K, and not both"
            )));
        }
        match (
            self.shared.binomial,
            std::mem::take(&mut self.request.prices),
        ) {
            (Some(step), _) => Data::binomial(step, &options),
            (_, Prices::Files(paths)) => Data::read(&paths, &options),
            (_, Prices::Columns(names, dates, columns)) => {
                Data::from_columns(names, dates, columns, &options)
            }
            (_, Prices::Csv(text)) => {
                driftband_read::from_csv(text, &options).map(|input| Data { input })
            }
        }
    }

    /// The policy in the file that `--policy` named, or the one from memory.
    pub fn saved_policy(&self, path: Option<&Path>) -> Result<Option<SavedPolicy>> {
        let given = self.request.policy.as_ref();
        let given = given.map(|json| SavedPolicy::parse(json, "policy"));
        given.or_else(|| path.map(SavedPolicy::read)).transpose()
    }

    /// Runs long work, with its progress in view.
    pub fn watch<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let (mut work, mut result) = (Some(work), Err(Error::Interrupted));
        self.front.watch(&self.request.progress, &mut || {
            if let Some(work) = work.take() {
                result = work();
            }
        });
        result
    }

    /// Builds and writes the page, if `--report` asked for one.
    pub fn write_page(&self, build: impl FnOnce() -> Result<Report>) -> Result<()> {
        let Some(path) = &self.shared.report else {
            return Ok(());
        };
        let report = match &self.request.command_line {
            Some(line) => build()?.command(line),
            None => build()?,
        };
        self.front.warn(report.omissions());
        report.write(path)
    }

    /// Whether Python asked for a table that is computed only on request.
    pub fn wants(&self, table: &str) -> bool {
        self.request.tables.iter().any(|name| name == table)
    }

    /// Gives Python a table that the JSON leaves out. It becomes the result's attribute `name`.
    pub fn table(&self, name: &str, rows: &impl Serialize) -> Result<()> {
        let json = || serde_json::to_string(rows).map_err(unwritable);
        self.front.table(name, &json)
    }

    /// Replies with a result, as JSON or as text.
    pub fn show<T: Serialize>(&self, result: &T, text: impl Fn(&T) -> String) -> Result<()> {
        let json = || serde_json::to_string_pretty(result).map_err(unwritable);
        self.front.show(&json, &|| text(result))
    }
}

fn unwritable(cause: serde_json::Error) -> Error {
    Error::Check(format!("cannot write JSON: {cause}"))
}
