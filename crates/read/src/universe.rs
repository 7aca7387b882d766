//! The chosen assets, each on its own dates.

use std::sync::{Arc, Mutex};

use driftband_base::locked;
use driftband_base::options::names::{FROM, TO, WINDOW};
use rustc_hash::{FxHashMap, FxHashSet};
use xxhash_rust::xxh3::{Xxh3, xxh3_128};

use super::choose::{CASH, choose};
use super::options::ReadOptions;
use super::phrase::{counted, format_date, some_distinct};
use super::series::{Series, SourceFile};
use super::span::Span;
use super::warnings::{Concern, Warning};
use crate::{Error, Result};

/// The chosen assets, each on its own dates. Cash, if there is any, comes last and has no series.
#[derive(Clone, Debug)]
pub struct Universe {
    pub(super) names: Vec<String>,
    pub(super) series: Vec<Series>,
    pub(super) span: Span,
    pub(super) periods_per_year: Option<f64>,
    pub(super) cash: Option<f64>,
    /// Warnings that belong to no one file.
    pub(super) warnings: Vec<Warning>,
}

impl Universe {
    /// `files` holds the series of each file.
    pub(super) fn new(
        files: Vec<Vec<Series>>,
        mut warnings: Vec<Warning>,
        span: Span,
        options: &ReadOptions,
    ) -> Result<Self> {
        let is_alone = |file: &Vec<Series>| std::iter::repeat_n(file.len() == 1, file.len());
        let alone: Vec<bool> = files.iter().flat_map(is_alone).collect();
        let mut all: Vec<Series> = files.into_iter().flatten().collect();
        make_names_distinct(&mut all, &alone, &mut warnings);

        let names: Vec<&str> = all.iter().map(|series| series.name.as_str()).collect();
        let aliases: Vec<Option<&str>> = (all.iter().zip(&alone))
            .map(|(series, alone)| alone.then_some(series.source.stem.as_str()))
            .collect();
        let chosen = choose(&names, &aliases, options)?;
        let mut all: Vec<Option<Series>> = all.into_iter().map(Some).collect();
        let mut series = Vec::from_iter(chosen.iter().filter_map(|&asset| all[asset].take()));

        Calendars::default().share(&mut series);

        let mut names: Vec<String> = series.iter().map(|series| series.name.clone()).collect();
        names.extend(options.cash.map(|_| CASH.to_owned()));
        let mut universe = Self {
            names,
            series,
            span,
            periods_per_year: options.periods_per_year,
            cash: options.cash,
            warnings,
        };
        universe.check_undated()?;
        Ok(universe)
    }

    /// Files without dates can be joined only row by row, which is safe only if they match.
    fn check_undated(&mut self) -> Result<()> {
        let Some(undated) = self.series.iter().find(|series| !series.is_dated()) else {
            return Ok(());
        };
        let label = &undated.source.label;
        if self.span.has_dates() {
            return Err(Error::Usage(format!(
                "{label} has no dates, so {FROM} and {TO} cannot apply; use {WINDOW}"
            )));
        }
        let is_other = |other: &&Series| !Arc::ptr_eq(&other.source, &undated.source);
        let others = || self.series.iter().filter(is_other);
        if let Some(other) =
            others().find(|other| other.is_dated() || other.times.last() != undated.times.last())
        {
            return Err(Error::Data(format!(
                "{label} has no dates, so its rows cannot be matched with those of {}; add a date column",
                other.source.label
            )));
        }
        if others().next().is_some() {
            let text = "the files have no dates, so they were joined row by row";
            let warning = Warning::new(Concern::Dates, label, text.into());
            self.warnings.push(warning);
        }
        Ok(())
    }

    /// The chosen assets, in order.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    pub(super) fn names_of(&self, assets: &[usize]) -> Vec<String> {
        Vec::from_iter(assets.iter().map(|&asset| self.names[asset].clone()))
    }

    /// Which asset is cash.
    pub fn cash(&self) -> Option<usize> {
        self.cash.map(|_| self.series.len())
    }

    /// The most values that any asset has.
    pub fn longest(&self) -> usize {
        let lengths = self.series.iter().map(|series| series.values.len());
        lengths.max().unwrap_or(0)
    }

    /// The files that gave the chosen assets, each once.
    pub(super) fn sources(&self) -> Vec<&SourceFile> {
        let mut seen = FxHashSet::default();
        let sources = self.series.iter().map(|series| &series.source);
        let distinct = sources.filter(|source| seen.insert(Arc::as_ptr(source)));
        distinct.map(Arc::as_ref).collect()
    }

    /// The first and the last date in use by any asset, in words.
    pub fn date_range(&self) -> Option<String> {
        let dated = self.series.iter().filter(|series| series.is_dated());
        let ends = dated.filter_map(|series| {
            let lead = usize::from(series.is_prices());
            let used = series.times.get(self.span.rows(&series.times, lead))?;
            Some((*used.first()?, *used.last()?))
        });
        let (first, last) = ends.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))?;
        Some(format!("{} to {}", format_date(first), format_date(last)))
    }

    /// One line on how the input was read.
    pub fn summary(&self) -> String {
        let readings = self.series.iter().map(|series| match &series.column {
            Some(column) => format!("{} ({column})", series.source.values),
            None => series.source.values.to_string(),
        });
        let readings = some_distinct(readings);
        let files = match self.sources().as_slice() {
            [only] => only.label.clone(),
            several => counted(several.len(), "file"),
        };
        let assets = counted(self.series.len(), "asset");
        format!("Read {assets} from {files} as {readings}.")
    }

    /// A hash of everything that [`Self::align`] depends on.
    pub fn fingerprint(&self) -> u128 {
        let mut hash = Xxh3::new();
        hash.update(format!("{:?}", (self.span, self.periods_per_year, self.cash)).as_bytes());
        let sources = self.sources().into_iter().map(std::ptr::from_ref);
        let files: FxHashMap<*const SourceFile, usize> = sources.zip(0..).collect();
        for series in &self.series {
            let file = files[&Arc::as_ptr(&series.source)];
            let sizes = (series.times.len(), series.gaps.len());
            let (is_prices, is_dated) = (series.is_prices(), series.is_dated());
            let facts = (&series.name, file, is_prices, is_dated, sizes);
            hash.update(format!("{facts:?}").as_bytes());
            hash.update(bytemuck::cast_slice(&series.times));
            hash.update(bytemuck::cast_slice(&series.values));
            hash.update(bytemuck::cast_slice(&series.gaps));
        }
        hash.digest128()
    }
}

/// Makes equal calendars one, so that aligning them is a comparison of pointers.
#[derive(Default)]
pub(super) struct Calendars(Mutex<FxHashMap<u128, Arc<[i64]>>>);

impl Calendars {
    pub fn share(&self, series: &mut [Series]) {
        // Hashed once for each run of series that already share theirs.
        for run in series.chunk_by_mut(|a, b| Arc::ptr_eq(&a.times, &b.times)) {
            let key = xxh3_128(bytemuck::cast_slice(&run[0].times));
            let mut known = locked(&self.0);
            let times = known.entry(key).or_insert_with(|| run[0].times.clone());
            run.iter_mut().for_each(|one| one.times = times.clone());
        }
    }
}

/// Assets that share a name are told apart by their files, or else by a number.
fn make_names_distinct(all: &mut [Series], alone: &[bool], warnings: &mut Vec<Warning>) {
    let tally = |all: &[Series]| {
        let mut uses = FxHashMap::<String, usize>::default();
        for series in all {
            *uses.entry(series.name.to_lowercase()).or_default() += 1;
        }
        uses
    };
    let uses = tally(all);
    for (series, &alone) in all.iter_mut().zip(alone) {
        if alone && uses[&series.name.to_lowercase()] > 1 {
            series.name = series.source.stem.clone();
        }
    }
    let taken = tally(all);
    let mut copies = FxHashMap::<String, usize>::default();
    for series in all {
        let key = series.name.to_lowercase();
        let copy = copies.entry(key.clone()).or_default();
        *copy += 1;
        if *copy > 1 {
            while taken.contains_key(&format!("{key}_{copy}")) {
                *copy += 1;
            }
            let name = format!("{}_{copy}", series.name);
            let (label, old) = (&series.source.label, &series.name);
            let text =
                format!("{label}: another asset is already named {old}, so this one is {name}");
            warnings.push(Warning::new(Concern::Columns, &name, text));
            series.name = name;
        }
    }
}
