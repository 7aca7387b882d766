//! Every run of a backtest, a batch at a time.

use driftband_base::{Error, Result};
use driftband_model::policy::{Account, Policy};
use driftband_model::problem::Settings;
use driftband_read::History;
use rayon::prelude::*;

use super::context::RunConfig;
use super::runner::Runner;
use super::source::Source;
use super::sums::Sums;
use super::{RunKind, SkippedRun, Strategy, batch};

/// Runs are held in memory until they are added up: about this many periods of them at a time.
const PERIODS_PER_BATCH: usize = 200_000;
/// A batch is this many times as large on a GPU, where the speed is worth the memory.
const GPU_BATCHES: usize = 5;

/// A run's whole history, and its own part of the account.
type Loaded = Result<(History, RunConfig)>;

/// The histories, and the account that holds all their assets.
pub(super) struct Runs<'a> {
    pub source: &'a Source<'a>,
    pub config: &'a RunConfig,
    pub settings: &'a Settings,
}

impl Runs<'_> {
    /// The account at the start of trading, which follows `train` periods of `history`. Unless the
    /// settings say otherwise, the final sale is at the end of the history.
    pub fn at_start(&self, mut account: Account, history: &History, train: usize) -> Account {
        if self.settings.tax.is_some() && self.settings.years_to_sale.is_none() {
            let traded = history.periods().saturating_sub(train);
            account.years_to_sale = Some(traded as f64 / history.periods_per_year);
        }
        account
    }

    fn load(&self, run: usize, train: usize) -> Loaded {
        let history = self.source.history(run)?;
        let account = self.source.account_in(run, &self.config.account);
        let config = RunConfig {
            account: self.at_start(account, &history, train),
            target: self.config.target.clone(),
            ..*self.config
        };
        Ok((history, config))
    }

    /// Whether the band's fits are independent two-asset searches, to be batched on a GPU.
    fn fits_together(&self, runner: &Runner) -> bool {
        runner.processor.is_some()
            && runner.strategies.contains(&Strategy::Band)
            && runner.given.is_none()
            && runner.known.is_none()
            && !runner.fits_sequentially()
            && self.source.names(0).len() == 2
    }

    /// For each run, the band's policies that were searched for together.
    fn found(&self, runner: &Runner, loaded: &[Loaded]) -> Result<Vec<Vec<Option<Policy>>>> {
        let Some(processor) = runner.processor.filter(|_| self.fits_together(runner)) else {
            return Ok(vec![Vec::new(); loaded.len()]);
        };
        let runs = loaded.iter().map(|run| run.as_ref().ok());
        let fitters = runs.map(|run| run.map(|(history, config)| runner.fitter(history, config)));
        batch::fit_pairs(&fitters.collect::<Vec<_>>(), self.settings, processor)
    }

    /// Runs every history, each of about this many periods, setting aside pairs whose data will not do.
    pub fn all(&self, runner: &Runner, periods: usize) -> Result<(Sums, Vec<SkippedRun>)> {
        let progress = &self.settings.progress;
        let (runs, kind) = (self.source.runs(), self.source.kind());
        progress.begin("backtesting", runs as u64);
        let is_on_gpu = self.fits_together(runner);
        let batches = if is_on_gpu { GPU_BATCHES } else { 1 };
        let batch = (batches * PERIODS_PER_BATCH / periods).max(rayon::current_num_threads());
        let (mut sums, mut skipped) = (None::<Sums>, Vec::new());
        for start in (0..runs).step_by(batch) {
            let load = |run: usize| {
                progress.check()?;
                self.load(run, runner.schedule.train)
            };
            let indices = start..runs.min(start + batch);
            let loaded: Vec<Loaded> = indices.into_par_iter().map(load).collect();
            let found = self.found(runner, &loaded)?;
            let one = |(loaded, found): (Loaded, Vec<Option<Policy>>)| {
                let result =
                    loaded.and_then(|(history, config)| runner.run(&history, &config, &found));
                progress.advance(1).and(result)
            };
            let jobs = loaded.into_par_iter().zip(found).with_max_len(1);
            let results: Vec<_> = jobs.map(one).collect();
            for (run, result) in (start..).zip(results) {
                match (result, &mut sums) {
                    (Ok(result), Some(sums)) => sums.add(result.history, result.records),
                    (Ok(result), None) => {
                        let independent = kind == RunKind::Paths && runs > 1;
                        sums = Some(Sums::new(result, independent, self.config.target.is_some()));
                    }
                    (Err(Error::Data(reason) | Error::Check(reason)), _)
                        if kind == RunKind::Pairs =>
                    {
                        let assets = self.source.names(run);
                        skipped.push(SkippedRun { assets, reason });
                    }
                    (Err(error), _) => return Err(error),
                }
            }
        }
        let none = || {
            Error::Data(format!(
                "no pair could be backtested; the first is {}: {}",
                skipped[0].assets.join(" and "),
                skipped[0].reason
            ))
        };
        Ok((sums.ok_or_else(none)?, skipped))
    }
}
