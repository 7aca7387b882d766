//! Walk-forward backtests: the band beside its alternatives, on periods that it was not fitted to.

mod band;
mod calendar;
mod hindsight;
mod ledger;
mod mixture;
mod options;
mod race;
mod renewal;
mod result;
mod source;
mod strategy;
mod sums;
#[cfg(test)]
mod tests;
mod venue;

pub use options::{BacktestOptions, Pairs};
pub use result::{Backtest, Fit, Performance, Run, RunKind, SkippedRun, Trade};
pub use strategy::{Omission, Strategy};

use rayon::prelude::*;

use crate::policy::Cost;
use crate::problem::{Data, Problem, Settings};
use crate::search::Assumptions;
use crate::{Error, Result};
use band::Decision;
use driftband_read::{History, counted};
use race::Race;
use source::Source;
use sums::Sums;

/// Runs are held in memory until they are added up: about this many periods of them at a time.
const PERIODS_PER_BATCH: usize = 500_000;

/// How the band would have done out of sample, beside the alternatives.
///
/// ```
/// use driftband::{BacktestOptions, Data, ReadOptions, Settings, Strategy};
///
/// let data = Data::binomial(0.03, &ReadOptions::default())?;
/// let options = BacktestOptions::default().periods(500).paths(20);
/// let result = driftband::backtest(&data, &Settings::default().cost(vec![0.01]), &options)?;
/// let growth = |strategy| result.strategy(strategy).map(|row| row.growth_per_year);
/// assert!(growth(Strategy::Band) > growth(Strategy::EveryPeriod));
/// # Ok::<(), driftband::Error>(())
/// ```
pub fn backtest(data: &Data, settings: &Settings, options: &BacktestOptions) -> Result<Backtest> {
    options.validate(settings)?;
    settings.run(|| walk_forward(data, settings, options))
}

fn walk_forward(data: &Data, settings: &Settings, options: &BacktestOptions) -> Result<Backtest> {
    let schedule = options.schedule(data, settings)?;
    let source = Source::new(data, settings, options, schedule.train)?;
    let (kind, cost) = (source.kind(), source.cost(settings)?);
    let given = band::given_policy(settings, source.names(0).len())?.is_some();
    let (first, first_traded) = first_usable(&source, schedule.train)?;
    let (strategies, left_out) = strategy::lineup(options.strategies.as_deref(), &first_traded)?;
    let known = (kind == RunKind::Paths && schedule.train == 0 && options.has_band())
        .then(|| Decision::new(&Problem::new(data, settings)?.0, settings, 0..0, true))
        .transpose()?;
    let race = Race {
        settings,
        schedule,
        strategies: &strategies,
        known,
        alone: source.runs() == 1,
    };
    let (mut sums, skipped) = run_all(&race, &source, &cost, first.periods())?;
    sums.average(kind == RunKind::Paths);

    let Sums {
        total,
        runs,
        same_dates,
    } = sums;
    let mut diary = total.diary;
    if !race.alone {
        // Only a policy that every run shared can stand beside means over the runs.
        let ours = total
            .performances
            .iter()
            .find(|row| row.strategy == Strategy::Band);
        let shared = diary.fits.pop().zip(ours).filter(|_| race.known.is_some());
        let mean = |(fit, ours): (Fit, &Performance)| Fit {
            trades_per_year: ours.trades_per_year,
            cost_per_year: ours.cost_per_year,
            ..fit
        };
        diary = band::Diary {
            fits: shared.map(mean).into_iter().collect(),
            ..Default::default()
        };
    }
    let estimated = options.has_band() && schedule.estimates() && (race.alone || !given);
    let modelled = estimated || race.known.is_some();
    let periods = runs.iter().map(|run| run.periods).max().unwrap_or(0);

    let mut warnings = data.warnings();
    if race.alone {
        warnings.extend(first.notes.iter().cloned());
    }
    warnings.extend(options.idle_option(settings, modelled));
    if modelled && settings.chosen_risk_aversion() == 0.0 && settings.target.is_none() {
        warnings.push("with no aversion to risk every fit is a corner: everything in the asset with the higher mean".into());
    }
    if let Some(pair) = skipped.first() {
        warnings.push(format!(
            "{} skipped; the first is {}: {}",
            counted(skipped.len(), "pair"),
            pair.assets.join(" and "),
            pair.reason
        ));
    }
    let description = match kind {
        RunKind::Paths => format!(
            "{} of {}, seed {}",
            counted(runs.len(), "sampled path"),
            counted(first.periods(), "period"),
            settings.seed
        ),
        _ if same_dates => first.describe(),
        _ => "Each pair on the dates that its assets share".into(),
    };
    Ok(Backtest {
        assets: data.assets().to_vec(),
        kind,
        train: schedule.train,
        refit: (estimated && !given).then_some(schedule.refit),
        window: schedule.window,
        periods,
        periods_per_year: total.history.periods_per_year,
        rebalance_to: settings.chosen_rebalance_to(),
        strategies: total.performances,
        left_out,
        fits: diary.fits,
        best_crp_weights: total.best_weights.filter(|_| race.alone),
        runs,
        skipped,
        assumptions: Assumptions {
            data: description,
            cost: cost.rates(),
            cost_model: cost.model(),
            risk_aversion: settings.chosen_risk_aversion(),
            means: estimated.then(|| settings.chosen_means()),
            independent: modelled && settings.chosen_independent(),
        },
        warnings,
        dates: (0..=periods)
            .map(|point| same_dates.then(|| time_of(&total.history, point)).flatten())
            .collect(),
        weights: diary.weights,
        trades: diary.trades,
    })
}

/// When a point of a curve over these periods is.
fn time_of(traded: &History, point: usize) -> Option<i64> {
    match point.checked_sub(1) {
        None => traded.start,
        Some(period) => traded.dates.as_ref().map(|dates| dates[period]),
    }
}

/// The first history that is long enough, and its traded part; or else what is wrong with the first of all.
fn first_usable(source: &Source, train: usize) -> Result<(History, History)> {
    let open = |run: usize| {
        let history = source.history(run)?;
        race::traded_part(&history, train).map(|traded| (history, traded))
    };
    open(0).or_else(|error| {
        (1..source.runs())
            .find_map(|run| open(run).ok())
            .ok_or(error)
    })
}

/// Runs every history, setting aside pairs whose data will not do.
fn run_all(
    race: &Race,
    source: &Source,
    cost: &Cost,
    periods: usize,
) -> Result<(Sums, Vec<SkippedRun>)> {
    let (progress, runs) = (&race.settings.progress, source.runs());
    progress.begin("backtesting", runs as u64);
    let one = |run: usize| {
        progress.check()?;
        let finish = source
            .history(run)
            .and_then(|history| race.run(&history, &source.cost_in(run, cost)));
        progress.advance(1)?;
        finish
    };
    let batch = (PERIODS_PER_BATCH / periods).max(rayon::current_num_threads());
    let (mut sums, mut skipped) = (None::<Sums>, Vec::new());
    for start in (0..runs).step_by(batch) {
        let finishes: Vec<_> = (start..runs.min(start + batch))
            .into_par_iter()
            .with_max_len(1)
            .map(one)
            .collect();
        for (run, finish) in (start..).zip(finishes) {
            match (finish, &mut sums) {
                (Ok(finish), Some(sums)) => sums.add(finish),
                (Ok(finish), None) => sums = Some(Sums::new(finish)),
                (Err(Error::Data(reason) | Error::Check(reason)), _)
                    if source.kind() == RunKind::Pairs =>
                {
                    skipped.push(SkippedRun {
                        assets: source.names(run),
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
