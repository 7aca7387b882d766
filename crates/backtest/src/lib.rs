//! Walk-forward backtests: the band beside its alternatives, on periods that it was not fitted to.

mod band;
mod batch;
mod bootstrap;
mod calendar;
mod delay;
mod diary;
mod export;
mod fit;
mod hindsight;
mod ledger;
mod mixture;
mod options;
mod performance;
mod race;
mod record;
mod renewal;
mod result;
mod runs;
mod source;
mod strategy;
mod sums;
mod tax;
#[cfg(test)]
mod tests;
mod timeline;
mod venue;

use driftband_base::{Device, Error, Result};
use driftband_gpu::Processor;
use driftband_model::problem::{Assumptions, Data, Problem, Settings};
use driftband_read::{History, counted};
use driftband_search as search;

pub use bootstrap::Lead;
pub use calendar::year_of;
use diary::Diary;
pub use diary::{Fit, Trade};
use fit::Decision;
pub use options::{BacktestOptions, Pairs};
pub use performance::Performance;
use race::Race;
pub use result::{Backtest, Run, RunKind, SkippedRun};
use runs::Runs;
use source::Source;
pub use strategy::{Omission, Strategy};
use sums::Sums;
pub use tax::TaxYear;
use venue::Terms;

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

fn walk_forward(data: &Data, typed: &Settings, options: &BacktestOptions) -> Result<Backtest> {
    let settings = &typed.for_assets(data.assets())?;
    let assets = if options.pairs.is_some() {
        2
    } else {
        data.assets().len()
    };
    source::check_assets(data, options)?;
    let given = fit::given_policy(settings, assets)?;
    let schedule = options.schedule(data, given.is_some())?;
    let source = Source::new(data, settings, options, schedule.train)?;
    let (first, traded) = first_usable(&source, schedule.train)?;
    let (strategies, mut left_out) = strategy::lineup(options.strategies.as_deref(), &traded)?;
    let terms = Terms {
        account: source.account(settings, traded.periods_per_year)?,
        lots: options.lots.unwrap_or_default(),
        delay: options.delay.unwrap_or(0),
        risk_aversion: settings.chosen_risk_aversion(),
        target: settings.target_for(assets)?,
    };
    if terms.delay >= traded.periods() {
        return Err(Error::Usage(format!(
            "--delay {} would put off every trade past the {} that are traded: lower it",
            terms.delay,
            counted(traded.periods(), "period")
        )));
    }
    let runs = Runs {
        source: &source,
        terms: &terms,
        settings,
    };
    let account = runs.at_start(
        terms.account.clone(),
        traded.periods(),
        traded.periods_per_year,
    );

    // A fit is too small for `auto` to gain by a GPU, unless it is told which to try.
    let device = Processor::new(settings.device, settings.adapter.as_deref())?;
    let processor =
        Some(&device).filter(|_| settings.device == Device::Gpu || settings.adapter.is_some());
    let (kind, alone) = (source.kind(), source.runs() == 1);
    let know = || {
        let problem = Problem::new(data, typed)?.0.in_account(account.clone());
        let fit = || search::fit_from(&problem, settings, None, processor);
        Decision::new(0..0, given.clone().map_or_else(fit, Ok)?).rated(&problem, settings)
    };
    let is_known = kind == RunKind::Paths && schedule.train == 0 && options.has_band();
    let nested = settings.clone().progress(settings.progress.nested());
    let race = Race {
        settings: if alone { settings } else { &nested },
        schedule,
        strategies: &strategies,
        are_named: options.strategies.is_some(),
        known: is_known.then(know).transpose()?,
        given: given.clone(),
        processor,
        alone,
    };
    let (mut sums, skipped) = runs.all(&race, first.periods())?;
    sums.finish(settings.seed);
    left_out.append(&mut sums.ran_out);

    let estimated = options.has_band() && schedule.estimates() && (alone || given.is_none());
    let (modelled, is_taxed) = (estimated || is_known, account.tax > 0.0);
    let mut warnings = match kind {
        RunKind::Pairs => data.warnings(),
        _ => data.shared_warnings(),
    };
    warnings.extend(first.warnings.iter().filter(|_| alone).cloned());
    warnings.extend(options.idle_options(typed, is_taxed, modelled, given.is_none()));
    if modelled && terms.risk_aversion == 0.0 && terms.target.is_none() {
        warnings.push("with no aversion to risk every fit is a corner: everything in the asset with the higher mean".into());
    }
    if is_taxed && settings.gain.is_none() {
        warnings.push("without --gain the holdings start with no unrealised gain, so only what they gain from then on is taxed".into());
    }
    warnings.extend(skipped.first().map(|pair| {
        let (count, names) = (counted(skipped.len(), "pair"), pair.assets.join(" and "));
        format!("{count} skipped; the first is {names}: {}", pair.reason)
    }));
    warnings.extend(device.warning());

    let description = description(kind, &sums, &first, settings.seed);
    let mut assumptions =
        Assumptions::new(description, settings, &account.cost_in_money(), estimated);
    assumptions.independent &= modelled;
    let diary = shown_diary(&mut sums, &race);
    let periods = sums.runs.iter().map(|run| run.periods).max().unwrap_or(0);
    let time = |point| {
        calendar::time_of(
            Some(&sums.first.history).filter(|_| sums.same_dates)?,
            point,
        )
    };
    Ok(Backtest {
        assets: data.assets().to_vec(),
        kind,
        train: schedule.train,
        refit: (estimated && given.is_none()).then_some(schedule.refit),
        window: schedule.window,
        periods,
        periods_per_year: sums.first.history.periods_per_year,
        rebalance_to: (diary.fits.last())
            .map_or(settings.chosen_rebalance_to(), |fit| fit.rebalance_to),
        target: terms.target.clone(),
        account,
        lots: terms.lots,
        delay: terms.delay,
        device: device.device(),
        gpu: device.traffic(),
        dates: (0..=periods).map(time).collect(),
        strategies: sums.rows,
        left_out,
        fits: diary.fits,
        best_crp_weights: sums.first.best_weights.filter(|_| alone),
        runs: sums.runs,
        skipped,
        assumptions,
        warnings,
        notes: if alone {
            first.notes.clone()
        } else {
            Vec::new()
        },
        weights: diary.weights,
        trades: diary.trades,
        value: diary.value,
        paid_in: diary.paid_in,
        are_named: race.are_named,
    })
}

/// The data that the runs were made on, in words.
fn description(kind: RunKind, sums: &Sums, first: &History, seed: u64) -> String {
    match kind {
        RunKind::Paths => format!(
            "{} of {}, seed {seed}",
            counted(sums.runs.len(), "sampled path"),
            counted(first.periods(), "period")
        ),
        _ if sums.same_dates => first.describe(),
        _ => "Each pair on the dates that its assets share".into(),
    }
}

/// The diary of the one run. Beside means over several, only a policy that they all shared can stand.
fn shown_diary(sums: &mut Sums, race: &Race) -> Diary {
    let mut diary = std::mem::take(&mut sums.first.diary);
    if !race.alone {
        diary.fits.retain(|_| race.known.is_some());
        let ours = sums.rows.iter().find(|row| row.strategy == Strategy::Band);
        for (fit, ours) in diary.fits.iter_mut().zip(ours) {
            (fit.trades_per_year, fit.cost_per_year) = (ours.trades_per_year, ours.cost_per_year);
            fit.shortfall_per_year = ours.shortfall_per_year;
        }
    }
    diary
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
