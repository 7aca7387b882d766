//! Our own strategy: fitted to the past, then traded on what follows.

use std::ops::Range;

use rayon::prelude::*;

use super::ledger::Ledger;
use super::options::Schedule;
use super::venue::Venue;
use super::{Fit, Performance, Strategy, Trade};
use crate::policy::{Cost, Policy};
use crate::problem::{FEWEST_PERIODS, Problem, Settings};
use crate::score::pair::Pair;
use crate::score::{Habits, Scorer, many};
use crate::{Result, search};
use driftband_read::{History, format_date};

/// A policy, and the periods that it was fitted to. It takes over where they end.
#[derive(Clone, Debug)]
pub(super) struct Decision {
    pub past: Range<usize>,
    pub policy: Policy,
    pub predicted: Option<Habits>,
}

/// What the band did, beyond its ledger.
#[derive(Default)]
pub(super) struct Diary {
    pub fits: Vec<Fit>,
    pub weights: Vec<Vec<f64>>,
    pub trades: Vec<Trade>,
}

impl Schedule {
    /// The periods that each fit sees, in a history of this many.
    pub fn splits(self, periods: usize) -> Vec<Range<usize>> {
        let past = |end: usize| self.window.map_or(0, |window| end.saturating_sub(window))..end;
        (self.train..periods)
            .step_by(self.refit)
            .map(past)
            .collect()
    }

    /// Whether there is enough past to estimate a market from.
    pub fn estimates(self) -> bool {
        self.train >= FEWEST_PERIODS
    }
}

impl Decision {
    pub fn new(
        problem: &Problem,
        settings: &Settings,
        past: Range<usize>,
        predict: bool,
    ) -> Result<Self> {
        let policy = search::fit(problem, settings)?;
        let predicted = if predict {
            habits(problem, &policy, settings)?
        } else {
            None
        };
        Ok(Self {
            past,
            policy,
            predicted,
        })
    }
}

/// How the policy behaves in the long run, if the market is as fitted.
fn habits(problem: &Problem, policy: &Policy, settings: &Settings) -> Result<Option<Habits>> {
    if problem.market.assets() > 2 {
        return many::habits(problem, policy, settings).map(Some);
    }
    let pair = Pair::new(problem, settings.resolution);
    Ok(Some(
        pair.rate(
            policy.target[0],
            policy.narrowest_band(),
            Scorer::ladder(&settings.progress),
        )?
        .habits,
    ))
}

/// The policy that the settings spell out, if they do.
pub(super) fn given_policy(settings: &Settings, assets: usize) -> Result<Option<Policy>> {
    let Some(target) = settings.target_for(assets)? else {
        return Ok(None);
    };
    Ok(settings
        .band_for(&target)?
        .map(|band| Policy::banded(target, band, settings.chosen_rebalance_to())))
}

/// Fits every split. Each fit is handed a copy of its own past, and cannot reach anything else.
pub(super) fn decide(
    history: &History,
    cost: &Cost,
    settings: &Settings,
    schedule: Schedule,
    predict: bool,
) -> Result<Vec<Decision>> {
    if let Some(policy) =
        given_policy(settings, history.names.len())?.filter(|_| !(predict && schedule.estimates()))
    {
        return Ok(vec![Decision {
            past: schedule.train..schedule.train,
            policy,
            predicted: None,
        }]);
    }
    let splits = schedule.splits(history.periods());
    settings.progress.begin("fitting", splits.len() as u64);
    let fit = |past: Range<usize>| {
        settings.progress.check()?;
        let inner = settings.clone().progress(settings.progress.nested());
        let problem = Problem::from_history(&history.slice(past.clone()), &inner, cost.clone())?;
        let decision = Decision::new(&problem, &inner, past, predict)?;
        settings.progress.advance(1)?;
        Ok(decision)
    };
    splits.into_par_iter().map(fit).collect()
}

/// Trades on the decisions, the first of which is made as the venue opens. At the close where one
/// takes over only its own band is consulted, so a refit trades only if the weights are outside that.
pub(super) fn trade(venue: &Venue, decisions: &[Decision]) -> Result<(Performance, Diary)> {
    let (history, train) = (venue.history, decisions[0].past.end);
    let date = |point: usize| super::time_of(history, point).map(format_date);
    let start = &decisions[0].policy.target;
    let mut diary = Diary {
        weights: start.iter().map(|&weight| vec![weight]).collect(),
        ..Diary::default()
    };
    let (mut current, mut before) = (0, start.clone());
    let mut realised = vec![Habits::default(); decisions.len()];
    let performance = Ledger::new(venue, Strategy::Band, start).follow(|ledger, _| {
        let period = train + ledger.point();
        if (decisions.get(current + 1)).is_some_and(|next| next.past.end == period) {
            current += 1;
            ledger.centre.clone_from(&decisions[current].policy.target);
        }
        before.copy_from_slice(&ledger.holdings);
        ledger.apply(&decisions[current].policy);
        let (traded, wealth) = (ledger.traded, ledger.value());
        if traded.turnover > 0.0 {
            realised[current].add(1.0, Habits::of_check(&traded));
            diary.trades.push(Trade {
                period,
                date: date(ledger.point()),
                from: before.iter().map(|held| held / traded.wealth).collect(),
                to: ledger.check.to.clone(),
                turnover: traded.turnover,
                cost: traded.paid / traded.wealth,
                wealth,
            });
        }
        for (curve, held) in diary.weights.iter_mut().zip(&ledger.holdings) {
            curve.push(held / wealth);
        }
        Ok(())
    })?;
    let ends = decisions[1..]
        .iter()
        .map(|next| next.past.end)
        .chain([train + history.periods()]);
    let year = history.periods_per_year;
    for ((decision, end), realised) in decisions.iter().zip(ends).zip(realised) {
        let (period, traded_periods) = (decision.past.end, end - decision.past.end);
        diary.fits.push(Fit {
            period,
            date: date(period - train),
            fitted_periods: decision.past.len(),
            traded_periods,
            target: decision.policy.target.clone(),
            band: decision.policy.band(),
            predicted_trades_per_year: decision.predicted.map(|habits| habits.trades * year),
            trades_per_year: realised.trades * year / traded_periods as f64,
            predicted_cost_per_year: decision.predicted.map(|habits| habits.cost * year),
            cost_per_year: realised.cost * year / traded_periods as f64,
        });
    }
    Ok((performance, diary))
}
