//! Every run of a backtest, a batch at a time.

use driftband_base::{Error, Result};
use driftband_model::policy::{Account, Policy};
use driftband_model::problem::{Method, Settings};
use driftband_read::History;
use rayon::prelude::*;

use super::race::Race;
use super::source::Source;
use super::sums::Sums;
use super::venue::Terms;
use super::{RunKind, SkippedRun, Strategy, batch};

/// Runs are held in memory until they are added up: about this many periods of them at a time.
const PERIODS_PER_BATCH: usize = 200_000;
/// A GPU gains more from a large batch of fits than the memory costs.
const GPU_BATCHES: usize = 5;

/// A run's whole history, and the terms that it is traded on.
type Opened = Result<(History, Terms)>;

/// The histories, and the account that holds all their assets.
pub(super) struct Runs<'a> {
    pub source: &'a Source<'a>,
    pub terms: &'a Terms,
    pub settings: &'a Settings,
}

impl Runs<'_> {
    /// An account as trading starts. Unless the settings say when, its gains are taxed as trading ends.
    pub fn at_start(&self, mut account: Account, periods: usize, periods_per_year: f64) -> Account {
        if self.settings.tax.is_some() && self.settings.years_to_sale.is_none() {
            account.years_to_sale = Some(periods as f64 / periods_per_year);
        }
        account
    }

    fn open(&self, run: usize, train: usize) -> Opened {
        let history = self.source.history(run)?;
        let account = self.source.account_in(run, &self.terms.account);
        let traded = history.periods().saturating_sub(train);
        let terms = Terms {
            account: self.at_start(account, traded, history.periods_per_year),
            target: self.terms.target.clone(),
            ..*self.terms
        };
        Ok((history, terms))
    }

    /// Whether the band's fits are two-asset searches that need not wait for one another, and a GPU is to run them.
    fn fits_together(&self, race: &Race) -> bool {
        race.processor.is_some()
            && race.strategies.contains(&Strategy::Band)
            && race.given.is_none()
            && race.known.is_none()
            && !race.fits_in_turn()
            && self.source.names(0).len() == 2
            && self.settings.method != Method::Simulate
    }

    /// For each run, the band's policies that were searched for together.
    fn found(&self, race: &Race, opened: &[Opened]) -> Result<Vec<Vec<Option<Policy>>>> {
        let Some(processor) = race.processor.filter(|_| self.fits_together(race)) else {
            return Ok(vec![Vec::new(); opened.len()]);
        };
        let fitters: Vec<_> = (opened.iter())
            .map(|run| {
                run.as_ref()
                    .ok()
                    .map(|(history, terms)| race.fitter(history, terms))
            })
            .collect();
        batch::fit_pairs(&fitters, self.settings, processor)
    }

    /// Runs every history, each of about this many periods, setting aside pairs whose data will not do.
    pub fn all(&self, race: &Race, periods: usize) -> Result<(Sums, Vec<SkippedRun>)> {
        let (progress, runs, kind) = (
            &self.settings.progress,
            self.source.runs(),
            self.source.kind(),
        );
        progress.begin("backtesting", runs as u64);
        let batches = if self.fits_together(race) {
            GPU_BATCHES
        } else {
            1
        };
        let batch = (batches * PERIODS_PER_BATCH / periods).max(rayon::current_num_threads());
        let (mut sums, mut skipped) = (None::<Sums>, Vec::new());
        for start in (0..runs).step_by(batch) {
            let open = |run: usize| {
                progress
                    .check()
                    .and_then(|()| self.open(run, race.schedule.train))
            };
            let opened: Vec<Opened> = (start..runs.min(start + batch))
                .into_par_iter()
                .map(open)
                .collect();
            let found = self.found(race, &opened)?;
            let one = |(opened, found): (Opened, Vec<Option<Policy>>)| {
                let finish = opened.and_then(|(history, terms)| race.run(&history, &terms, &found));
                progress.advance(1).and(finish)
            };
            let finishes: Vec<_> = opened
                .into_par_iter()
                .zip(found)
                .with_max_len(1)
                .map(one)
                .collect();
            for (run, finish) in (start..).zip(finishes) {
                match (finish, &mut sums) {
                    (Ok(finish), Some(sums)) => sums.add(finish),
                    (Ok(finish), None) => {
                        let independent = kind == RunKind::Paths && runs > 1;
                        sums = Some(Sums::new(finish, independent, self.terms.target.is_some()));
                    }
                    (Err(Error::Data(reason) | Error::Check(reason)), _)
                        if kind == RunKind::Pairs =>
                    {
                        skipped.push(SkippedRun {
                            assets: self.source.names(run),
                            reason,
                        });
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
