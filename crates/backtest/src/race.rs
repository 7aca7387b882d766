//! Every strategy over one history.

use driftband_base::{Error, Result};
use driftband_gpu::Processor;
use driftband_model::policy::{Policy, USUAL_BAND};
use driftband_model::problem::Settings;
use driftband_read::{History, counted, format_date};
use rayon::prelude::*;

use super::diary::Diary;
use super::fit::{Decision, Fitter};
use super::ledger::Ledger;
use super::options::{FEWEST_TRADED, Schedule};
use super::record::Record;
use super::venue::{Terms, Venue};
use super::{Strategy, band, calendar, hindsight, mixture, renewal};

/// What all the runs of a backtest share.
pub(super) struct Race<'a> {
    /// With the progress of one run, which is shown only if it is alone.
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
    pub alone: bool,
}

/// How one run went.
pub(super) struct Finish {
    /// The traded periods.
    pub history: History,
    pub records: Vec<Record>,
    pub diary: Diary,
    pub best_weights: Option<Vec<f64>>,
}

/// The periods after training.
pub(super) fn traded_part(history: &History, train: usize) -> Result<History> {
    let periods = history.periods();
    if periods >= train.saturating_add(FEWEST_TRADED) {
        return Ok(history.slice(train..periods));
    }
    let lower = match periods / 2 {
        half if half >= driftband_model::problem::FEWEST_PERIODS => {
            format!("lower --train, say to {half}")
        }
        _ => "use a longer history".into(),
    };
    Err(Error::Data(format!(
        "the history is too short: it has {}, and --train {train} leaves fewer than {FEWEST_TRADED} to trade; {lower}, or replay \
         a policy with --target, --band and --train 0",
        counted(periods, "return")
    )))
}

/// That an account ran out at a point of a curve over the traded periods.
pub(super) fn running_out(traded: &History, point: usize) -> String {
    let when = calendar::time_of(traded, point).map_or_else(
        || format!("after {} of trading", counted(point, "period")),
        |time| format!("on {}", format_date(time)),
    );
    format!("the account runs out {when}, when it cannot pay the withdrawal")
}

/// A strategy that needs no fitting. Mixtures take no notice of the target.
pub(super) fn rival(venue: &Venue, strategy: Strategy, target: &[f64]) -> Result<Record> {
    let experts = |experts: Vec<Policy>| mixture::of_policies(venue, strategy, &experts);
    let usually = match strategy {
        Strategy::Cover => return experts(mixture::cover_experts(venue.assets())),
        Strategy::Iyengar => return experts(mixture::iyengar_experts()),
        Strategy::Scrp => return renewal::scrp(venue),
        Strategy::Switching => return renewal::switching(venue),
        Strategy::Fixed5 => Policy::uniform(target, USUAL_BAND),
        _ => Policy::never_rebalanced(target),
    };
    let reset = Policy::uniform(target, 0.0);
    let closes = (strategy.calendar()).map(|interval| calendar::closes(interval, venue.history));
    Ledger::new(venue, strategy, target, false).follow(|ledger, _| {
        let is_due = (closes.as_ref()).is_some_and(|closes| closes[ledger.point() - 1] > 0.0);
        ledger.apply(if is_due { &reset } else { &usually }, is_due);
        Ok(())
    })
}

impl Race<'_> {
    pub fn fitter<'a>(&'a self, history: &'a History, terms: &'a Terms) -> Fitter<'a> {
        Fitter {
            history,
            terms,
            settings: self.settings,
            schedule: self.schedule,
            given: self.given.as_ref(),
            processor: self.processor,
            predicts: self.alone,
        }
    }

    /// Whether each fit must wait for the ledger to reach its date, to see the account.
    pub fn fits_in_turn(&self) -> bool {
        self.settings.account_option().is_some()
    }

    fn band(
        &self,
        venue: &Venue,
        fitter: &Fitter,
        found: &[Option<Policy>],
    ) -> Result<(Record, Diary)> {
        if let Some(only) = self.known.clone().or_else(|| fitter.replay()) {
            return band::trade(venue, only, self.alone, |_, _| Ok(None));
        }
        let splits = self.schedule.splits(fitter.history.periods());
        self.settings.progress.begin("fitting", splits.len() as u64);
        let planned = if self.fits_in_turn() {
            vec![fitter.in_account(splits[0].clone(), venue.terms.account.clone(), None)?]
        } else {
            fitter.all(found)?
        };
        let mut next = 1;
        band::trade(venue, planned[0].clone(), self.alone, |ledger, last| {
            let now = self.schedule.train + ledger.point();
            let Some(past) = splits.get(next).filter(|past| past.end == now) else {
                return Ok(None);
            };
            next += 1;
            let held = Some((&last.policy, &ledger.holdings[..]));
            let fit = || fitter.in_account(past.clone(), ledger.account(), held);
            planned
                .get(next - 1)
                .cloned()
                .map_or_else(fit, Ok)
                .map(Some)
        })
    }

    /// `found` has any of the band's policies that a batch has already searched for.
    pub fn run(
        &self,
        history: &History,
        terms: &Terms,
        found: &[Option<Policy>],
    ) -> Result<Finish> {
        let progress = &self.settings.progress;
        let traded = traded_part(history, self.schedule.train)?;
        let venue = Venue::new(&traded, terms, progress)?;
        let target = terms
            .target
            .clone()
            .unwrap_or_else(|| venue.equal_weights());
        let (mut ours, diary) = (self.strategies.contains(&Strategy::Band))
            .then(|| self.band(&venue, &self.fitter(history, terms), found))
            .transpose()?
            .unzip();
        let best_weights = (self.strategies.contains(&Strategy::BestCrp))
            .then(|| hindsight::best_constant_weights(&venue))
            .transpose()?;

        progress.begin("trading", self.strategies.len() as u64);
        let follow = |&strategy: &Strategy| {
            let weights = best_weights.as_ref().filter(|_| strategy.is_hindsight());
            let record = (strategy != Strategy::Band)
                .then(|| rival(&venue, strategy, weights.unwrap_or(&target)));
            progress.advance(1).and(record.transpose())
        };
        // In order, so that the first failure is the same on any number of threads.
        let results: Vec<Result<_>> = self.strategies.par_iter().map(follow).collect();
        let mut records = Vec::new();
        for result in results {
            records.extend(result?.or_else(|| ours.take()));
        }
        for Record {
            performance,
            ran_out,
            ..
        } in &records
        {
            let strategy = performance.strategy;
            if let Some(point) = ran_out.filter(|_| self.are_named || strategy == Strategy::Band) {
                let end = if traded.dates.is_some() {
                    ", or end sooner with --to"
                } else {
                    ""
                };
                return Err(Error::Data(format!(
                    "under {strategy}, {}: lower --yearly-withdrawal{end}",
                    running_out(&traded, point)
                )));
            }
        }
        Ok(Finish {
            history: traded,
            records,
            diary: diary.unwrap_or_default(),
            best_weights,
        })
    }
}
