//! Every strategy over one history.

use rayon::prelude::*;

use super::band::{self, Decision, Diary};
use super::ledger::Ledger;
use super::options::{FEWEST_TRADED, Schedule};
use super::venue::Venue;
use super::{Performance, Strategy, hindsight, mixture, renewal};
use crate::policy::{Cost, Policy, USUAL_BAND};
use crate::problem::Settings;
use crate::{Error, Result};
use driftband_read::{History, counted};

/// What all the runs of a backtest share.
pub(super) struct Race<'a> {
    pub settings: &'a Settings,
    pub schedule: Schedule,
    pub strategies: &'a [Strategy],
    /// The band's policy, where the market is known and needs no fitting.
    pub known: Option<Decision>,
    /// Whether there is one run only, whose details are shown.
    pub alone: bool,
}

/// How one run went.
pub(super) struct Finish {
    /// The traded periods.
    pub history: History,
    pub performances: Vec<Performance>,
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
        half if half >= crate::problem::FEWEST_PERIODS => format!("lower --train, say to {half}"),
        _ => "use a longer history".into(),
    };
    Err(Error::Data(format!(
        "the history is too short: it has {}, and --train {train} leaves fewer than {FEWEST_TRADED} to trade; {lower}, or replay \
         a policy with --target, --band and --train 0",
        counted(periods, "return")
    )))
}

/// A strategy that needs no fitting. Mixtures take no notice of the target.
pub(super) fn rival(venue: &Venue, strategy: Strategy, target: &[f64]) -> Result<Performance> {
    let experts = |experts: Vec<Policy>| mixture::of_policies(venue, strategy, &experts);
    let policy = match strategy {
        Strategy::Cover => return experts(mixture::cover_experts(venue.assets())),
        Strategy::Iyengar => return experts(mixture::iyengar_experts()),
        Strategy::Scrp => return renewal::scrp(venue),
        Strategy::Switching => return renewal::switching(venue),
        Strategy::Hold => Policy::never_rebalanced(target),
        Strategy::Fixed5 => Policy::uniform(target, USUAL_BAND),
        _ => Policy::uniform(target, 0.0),
    };
    let closes = (strategy.calendar()).map(|calendar| calendar.closes(venue.history));
    Ledger::new(venue, strategy, target).follow(|ledger, _| {
        if (closes.as_ref()).is_none_or(|closes| closes[ledger.point() - 1]) {
            ledger.apply(&policy);
        }
        Ok(())
    })
}

impl Race<'_> {
    pub fn run(&self, history: &History, cost: &Cost) -> Result<Finish> {
        let progress = if self.alone {
            self.settings.progress.clone()
        } else {
            self.settings.progress.nested()
        };
        let traded = traded_part(history, self.schedule.train)?;
        let venue = Venue::new(&traded, cost, &progress)?;
        let target = self.settings.target_for(venue.assets())?;
        let target = target.unwrap_or_else(|| venue.equal_weights());
        let decisions = match &self.known {
            Some(decision) => vec![decision.clone()],
            None if self.strategies.contains(&Strategy::Band) => band::decide(
                history,
                cost,
                &self.settings.clone().progress(progress.clone()),
                self.schedule,
                self.alone,
            )?,
            None => Vec::new(),
        };

        progress.begin("trading", self.strategies.len() as u64);
        let follow = |&strategy: &Strategy| {
            let (mut diary, mut best_weights) = (None, None);
            let performance = match strategy {
                Strategy::Band => {
                    let (performance, kept) = band::trade(&venue, &decisions)?;
                    diary = Some(kept);
                    performance
                }
                Strategy::BestCrp => {
                    let weights = best_weights.insert(hindsight::best_constant_weights(&venue)?);
                    rival(&venue, strategy, weights)?
                }
                _ => rival(&venue, strategy, &target)?,
            };
            progress.advance(1)?;
            Ok((performance, diary, best_weights))
        };
        // In order, so that the first failure is the same on any number of threads.
        let results: Vec<Result<_>> = self.strategies.par_iter().map(follow).collect();
        let mut finish = Finish {
            history: traded,
            performances: Vec::new(),
            diary: Diary::default(),
            best_weights: None,
        };
        for result in results {
            let (performance, diary, best_weights) = result?;
            finish.performances.push(performance);
            finish.diary = diary.unwrap_or(finish.diary);
            finish.best_weights = best_weights.or(finish.best_weights);
        }
        Ok(finish)
    }
}
