//! Every strategy over one history.

use driftband_base::options::names::{BAND, TARGET, TO, TRAIN, YEARLY_WITHDRAWAL};
use driftband_base::{Error, Result};
use driftband_gpu::Processor;
use driftband_model::policy::{Policy, USUAL_BAND};
use driftband_model::problem::{FEWEST_PERIODS, Settings};
use driftband_read::{History, counted, format_date};
use rayon::prelude::*;

use super::context::{BacktestContext, RunConfig};
use super::fit::{Decision, Fitter};
use super::options::{MIN_TRADED, Schedule};
use super::record::Record;
use super::replay::Replay;
use super::run_log::RunLog;
use super::{Strategy, band, calendar, cohorts, hindsight, mixture};

/// What all the runs of a backtest share.
pub(super) struct Runner<'a> {
    /// Their progress is that of one run, and is shown only if there is no other.
    pub settings: &'a Settings,
    pub schedule: Schedule,
    pub strategies: &'a [Strategy],
    /// Whether the strategies were asked for by name, so that none may be dropped.
    pub are_named: bool,
    /// The band's policy, where the settings spell it out.
    pub given: Option<Policy>,
    /// The band's policy, where the market is known and needs no fitting.
    pub known: Option<Decision>,
    /// `None` keeps the fits on the CPU.
    pub processor: Option<&'a Processor>,
    /// Whether there is one run only, whose details are shown.
    pub is_single: bool,
}

/// How one run went.
pub(super) struct RunResult {
    /// The traded periods.
    pub history: History,
    pub records: Vec<Record>,
    pub log: RunLog,
    pub best_weights: Option<Vec<f64>>,
}

/// The periods after training.
pub(super) fn traded_part(history: &History, train: usize) -> Result<History> {
    let periods = history.periods();
    if periods >= train.saturating_add(MIN_TRADED) {
        return Ok(history.slice(train..periods));
    }
    let lower = match periods / 2 {
        half @ FEWEST_PERIODS.. => format!("lower {TRAIN}, say to {half}"),
        _ => "use a longer history".into(),
    };
    Err(Error::Data(format!(
        "the history is too short: it has {}, and {TRAIN} {train} leaves fewer than {MIN_TRADED} to trade; {lower}, or replay \
         a policy with {TARGET}, {BAND} and {TRAIN} 0",
        counted(periods, "return")
    )))
}

/// The message for an account that ran out of money at this point of a curve.
pub(super) fn ran_out_message(traded: &History, point: usize) -> String {
    let when = calendar::time_of(traded, point).map_or_else(
        || format!("after {} of trading", counted(point, "period")),
        |time| format!("on {}", format_date(time)),
    );
    format!("the account runs out {when}, when it cannot pay the withdrawal")
}

/// A strategy that needs no fitting. Mixtures take no notice of the target.
pub(super) fn rival(
    context: &BacktestContext,
    strategy: Strategy,
    target: &[f64],
) -> Result<Record> {
    let experts = |experts: Vec<Policy>| mixture::of_policies(context, strategy, &experts);
    let usually = match strategy {
        Strategy::Cover => return experts(mixture::cover_experts(context.assets())),
        Strategy::Iyengar => return experts(mixture::iyengar_experts()),
        Strategy::Scrp => return cohorts::scrp(context),
        Strategy::Switching => return cohorts::switching(context),
        Strategy::Fixed5 => Policy::uniform(target, USUAL_BAND),
        _ => Policy::never_rebalanced(target),
    };
    let reset = Policy::uniform(target, 0.0);
    let closes = (strategy.calendar()).map(|interval| calendar::closes(interval, context.history));
    Replay::new(context, target, false).run(strategy, |replay, _| {
        let is_due = (closes.as_ref()).is_some_and(|years| years[replay.ledger.periods - 1] > 0.0);
        replay.apply(if is_due { &reset } else { &usually }, is_due);
        Ok(())
    })
}

impl Runner<'_> {
    pub fn fitter<'a>(&'a self, history: &'a History, config: &'a RunConfig) -> Fitter<'a> {
        Fitter {
            history,
            config,
            settings: self.settings,
            schedule: self.schedule,
            given: self.given.as_ref(),
            processor: self.processor,
            predicts: self.is_single,
        }
    }

    /// Whether each fit must wait for the ledger to reach its date, to see the account.
    pub fn fits_sequentially(&self) -> bool {
        self.settings.account_option().is_some()
    }

    fn band(
        &self,
        context: &BacktestContext,
        fitter: &Fitter,
        found: &[Option<Policy>],
    ) -> Result<(Record, RunLog)> {
        if let Some(only) = self.known.clone().or_else(|| fitter.given_decision()) {
            return band::trade(context, only, self.is_single, |_, _| Ok(None));
        }
        let splits = self.schedule.splits(fitter.history.periods());
        self.settings.progress.begin("fitting", splits.len() as u64);
        let planned = if self.fits_sequentially() {
            vec![fitter.in_account(splits[0].clone(), context.config.account.clone(), None)?]
        } else {
            fitter.all(found)?
        };
        let (mut next, year) = (1, context.history.periods_per_year);
        band::trade(
            context,
            planned[0].clone(),
            self.is_single,
            |ledger, last| {
                let now = self.schedule.train + ledger.periods;
                let Some(past) = splits.get(next).filter(|past| past.end == now) else {
                    return Ok(None);
                };
                let decision = planned.get(next).cloned();
                next += 1;
                let held = Some((&last.policy, &ledger.holdings[..]));
                let fit = || fitter.in_account(past.clone(), ledger.current_account(year), held);
                decision.map_or_else(fit, Ok).map(Some)
            },
        )
    }

    /// `found` has any of the band's policies that a batch has already searched for.
    pub fn run(
        &self,
        history: &History,
        config: &RunConfig,
        found: &[Option<Policy>],
    ) -> Result<RunResult> {
        let progress = &self.settings.progress;
        let traded = traded_part(history, self.schedule.train)?;
        let context = BacktestContext::new(&traded, config, progress)?;
        let target = (config.target.clone()).unwrap_or_else(|| context.equal_weights());
        let (mut ours, log) = (self.strategies.contains(&Strategy::Band))
            .then(|| self.band(&context, &self.fitter(history, config), found))
            .transpose()?
            .unzip();
        let best_weights = (self.strategies.contains(&Strategy::BestCrp))
            .then(|| hindsight::best_constant_weights(&context))
            .transpose()?;

        progress.begin("trading", self.strategies.len() as u64);
        let follow = |&strategy: &Strategy| {
            let weights = best_weights.as_ref().filter(|_| strategy.is_hindsight());
            let record = (strategy != Strategy::Band)
                .then(|| rival(&context, strategy, weights.unwrap_or(&target)));
            progress.advance(1).and(record.transpose())
        };
        // In order, so that the first failure is the same on any number of threads.
        let results: Vec<Result<_>> = self.strategies.par_iter().map(follow).collect();
        let mut records = Vec::new();
        for result in results {
            records.extend(result?.or_else(|| ours.take()));
        }
        for record in &records {
            let strategy = record.performance.strategy;
            if let Some(point) = record.ran_out
                && (self.are_named || strategy == Strategy::Band)
            {
                let problem = ran_out_message(&traded, point);
                let mut message = format!("under {strategy}, {problem}: lower {YEARLY_WITHDRAWAL}");
                if traded.dates.is_some() {
                    message += &format!(", or end sooner with {TO}");
                }
                return Err(Error::Data(message));
            }
        }
        Ok(RunResult {
            history: traded,
            records,
            log: log.unwrap_or_default(),
            best_weights,
        })
    }
}
