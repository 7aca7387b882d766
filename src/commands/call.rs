//! One run of a command: what a front hands in, and what a command may ask of it.

use std::path::{Path, PathBuf};

use driftband_base::files;
use driftband_base::options::Command::{Backtest, Evaluate, Inspect, Optimize, Orders, Scan};
use driftband_base::options::{INPUT, OUTPUT, Options, ValueKind, Written};
use serde::Serialize;

use super::claims::Claims;
use super::config::{Config, is_overridden};
use super::{Front, Prices, Request, Spec, hints};
use crate::{Data, Error, ReadOptions, Report, Result, SavedPolicy, Settings};

driftband_base::options! {
    /// The options that a [`Call`] acts on itself.
    pub(super) struct SharedOptions {
        /// A TOML file of options, which those given here override.
        config: Option<PathBuf> =>
            INPUT.input().only(&[Optimize, Evaluate, Orders, Backtest, Scan, Inspect]).everyday();
        /// Instead of files: asset A is constant, and B moves by `e^±K` each period.
        binomial: Option<f64> => INPUT.fraction().placeholder("K").only(&[Optimize, Evaluate, Backtest]);
        /// Write one HTML page, with charts, that works offline.
        report: Option<PathBuf> => OUTPUT.output().only(&[Optimize, Evaluate, Scan, Backtest]).everyday();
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
    /// The options that came from `--config`.
    configured: Vec<String>,
    /// An `--out` whose name asks for JSON.
    pub json_out: Option<PathBuf>,
}

impl<'a> Call<'a> {
    /// Adds the file of options, if any. Then, before any work, refuses outputs that cannot be
    /// written or would replace an input or each other.
    pub fn new(spec: &'static Spec, request: Request, front: &'a dyn Front) -> Result<Self> {
        let mut call = Self {
            spec,
            request,
            front,
            claims: Claims::new(&[]),
            shared: SharedOptions::default(),
            configured: Vec::new(),
            json_out: None,
        };
        call.configure()?;
        hints::refuse_mix_up(&call.request.written)?;
        call.claim_files()?;
        call.apply_out_extension()?;
        call.shared = call.options()?;
        Ok(call)
    }

    fn configure(&mut self) -> Result<()> {
        let Some(path) = self.options::<SharedOptions>()?.config else {
            return Ok(());
        };
        let Config { mut written, files } = Config::read(&path, self.spec)?;
        if self.has_prices() {
            written.remove("binomial");
        } else if !self.request.written.contains_key("binomial") {
            self.request.prices = Prices::Files(files);
        }
        written.retain(|name, _| !is_overridden(name, &self.request.written));
        self.configured = written.keys().cloned().collect();
        self.request.written.extend(written);
        Ok(())
    }

    fn files(&self, kind: ValueKind) -> Vec<PathBuf> {
        let options = self.spec.options().into_iter();
        (options.filter(|option| option.kind == kind))
            .filter_map(|option| self.request.written.get(&option.name)?.path().ok())
            .collect()
    }

    fn claim_files(&mut self) -> Result<()> {
        let mut inputs = self.files(ValueKind::Input);
        if let Prices::Files(paths) = &self.request.prices {
            inputs.extend_from_slice(paths);
        }
        self.claims = Claims::new(&inputs);
        for path in self.files(ValueKind::Output) {
            self.claims.claim(&path)?;
            if self.claims.would_be_read(&path) {
                let message = format!(
                    "{} is in a folder of input, where the next run would read it: write it elsewhere",
                    path.display()
                );
                // Old orders must never pass for holdings.
                if self.spec.command == Orders {
                    return Err(Error::Usage(message));
                }
                self.front.warn(&[message]);
            }
        }
        Ok(())
    }

    /// Makes `--out` write the format that its extension names, or warns that it writes CSV instead.
    fn apply_out_extension(&mut self) -> Result<()> {
        let written = &mut self.request.written;
        let Some(Ok(path)) = written.get("out").map(Written::path) else {
            return Ok(());
        };
        let ending = path.extension().unwrap_or_default().to_ascii_lowercase();
        let is_scan = self.spec.command == Scan;
        let has_page = self.spec.option("report").is_some() && !written.contains_key("report");
        match &*ending.to_string_lossy() {
            "json" if is_scan => {
                return Err(Error::Usage(
                    "--out lists every pair, as .csv or .parquet: for JSON of the --top pairs, use --json".into(),
                ));
            }
            "json" => self.json_out = written.remove("out").map(|_| path),
            "html" | "htm" if has_page => {
                written.remove("out");
                written.insert("report".into(), Written::Path(path));
            }
            "parquet" | "pq" if is_scan => {}
            "parquet" | "pq" | "html" | "htm" | "xlsx" | "xls" | "ods" | "pdf" | "png" | "toml"
            | "gz" | "zip" => {
                let name = path.display();
                self.front.warn(&[format!(
                    "{name} will hold CSV, whatever its name says: end it in .csv"
                )]);
            }
            _ => {}
        }
        Ok(())
    }

    /// The part of the options that belongs to one struct.
    pub fn options<T: Options>(&self) -> Result<T> {
        let written = &self.request.written;
        T::from_written(self.spec.command, |name| written.get(name)).map_err(|error| {
            let message = error.to_string();
            let flag = message.trim_start_matches('-').split([' ', ':']).next();
            match written.get("config") {
                Some(file) if self.configured.iter().any(|name| Some(&**name) == flag) => {
                    Error::Usage(format!("{}: {message}", file.text()))
                }
                _ => error,
            }
        })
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
        let prices = std::mem::take(&mut self.request.prices);
        match (self.shared.binomial, prices) {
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
        if let Some(path) = &self.json_out {
            let json = json()?;
            files::write_whole(path, |out| writeln!(out, "{json}"))?;
        }
        self.front.show(&json, &|| text(result))
    }
}

fn unwritable(cause: serde_json::Error) -> Error {
    Error::Check(format!("cannot write JSON: {cause}"))
}
