//! Walk-forward backtests: the band beside its alternatives, on periods that it was not fitted to.

mod band;
mod batch;
mod bootstrap;
mod calendar;
mod cohorts;
mod delay;
mod export;
mod fit;
mod hindsight;
mod mixture;
mod options;
mod performance;
mod record;
mod replay;
mod result;
mod run_log;
mod runner;
mod runs;
mod source;
mod strategy;
mod sums;

mod context;
#[cfg(test)]
mod tests;
mod timeline;

use driftband_base::options::names::{DELAY, GAIN};
use driftband_base::{Device, Error, Result};
use driftband_gpu::Processor;
use driftband_model::problem::{Assumptions, Data, Problem, Settings};
use driftband_read::{History, counted};
use driftband_search as search;

pub use driftband_model::ledger::TaxYear;

pub use bootstrap::Lead;
pub use calendar::year_of;
use context::RunConfig;
use fit::Decision;
pub use options::{BacktestOptions, Pairs};
pub use performance::Performance;
pub use result::{Backtest, Run, RunKind, SkippedRun};
use run_log::RunLog;
pub use run_log::{Fit, Trade};
use runner::Runner;
use runs::Runs;
use source::Source;
pub use strategy::{Omission, Strategy};
use sums::Sums;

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
    let assets = options.pairs.map_or(data.assets().len(), |_| 2);
    source::check_assets(data, options)?;
    let given = fit::given_policy(settings, assets)?;
    let schedule = options.schedule(data, given.is_some())?;
    let source = Source::new(data, settings, options, schedule.train)?;
    let (first, traded) = first_usable(&source, schedule.train)?;
    let (strategies, mut left_out) = strategy::select(options.strategies.as_deref(), &traded)?;
    let config = RunConfig {
        account: source.account(settings, traded.periods_per_year)?,
        lots: options.lots.unwrap_or_default(),
        delay: options.delay.unwrap_or(0),
        risk_aversion: settings.chosen_risk_aversion(),
        target: settings.target_for(assets)?,
    };
    if config.delay >= traded.periods() {
        let (delay, periods) = (config.delay, counted(traded.periods(), "period"));
        return Err(Error::Usage(format!(
            "{DELAY} {delay} would put off every trade past the {periods} that are traded: lower it"
        )));
    }
    let runs = Runs {
        source: &source,
        config: &config,
        settings,
    };
    let account = runs.at_start(config.account.clone(), &traded, 0);

    // A fit is too small to gain from a GPU, so one is used only if it, or an adapter, is asked for.
    let device = Processor::new(settings.device, settings.adapter.as_deref())?;
    let processor =
        Some(&device).filter(|_| settings.device == Device::Gpu || settings.adapter.is_some());
    let (kind, is_single) = (source.kind(), source.runs() == 1);
    let fit_true_market = || {
        let problem = Problem::new(data, typed)?.0.in_account(account.clone());
        let fit = || search::fit(&problem, settings, None, processor);
        Decision::new(0..0, given.clone().map_or_else(fit, Ok)?).rated(&problem, settings)
    };
    let is_known = kind == RunKind::Paths && schedule.train == 0 && options.has_band();
    let nested = settings.clone().progress(settings.progress.nested());
    let runner = Runner {
        settings: if is_single { settings } else { &nested },
        schedule,
        strategies: &strategies,
        are_named: options.strategies.is_some(),
        known: is_known.then(fit_true_market).transpose()?,
        given: given.clone(),
        processor,
        is_single,
    };
    let (mut sums, skipped) = runs.all(&runner, first.periods())?;
    sums.finish(settings.seed);
    left_out.append(&mut sums.ran_out);

    let estimated = options.has_band() && schedule.estimates() && (is_single || given.is_none());
    let (modelled, is_taxed) = (estimated || is_known, account.tax > 0.0);
    let mut warnings = match kind {
        RunKind::Pairs => data.warnings(),
        _ => data.shared_warnings(),
    };
    warnings.extend(first.warnings.iter().filter(|_| is_single).cloned());
    warnings.extend(options.unused_option_warnings(typed, is_taxed, modelled, given.is_none()));
    if modelled && config.risk_aversion == 0.0 && config.target.is_none() {
        warnings.push("with no aversion to risk every fit is a corner: everything in the asset with the higher mean".into());
    }
    if is_taxed && settings.gain.is_none() {
        warnings.push(format!("without {GAIN} the holdings start with no unrealised gain, so only what they gain from then on is taxed"));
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
    let log = shown_log(&mut sums, &runner);
    let periods = sums.runs.iter().map(|run| run.periods).max().unwrap_or(0);
    let dated = Some(&sums.first.history).filter(|_| sums.same_dates);
    let time = |point| calendar::time_of(dated?, point);
    Ok(Backtest {
        assets: data.assets().to_vec(),
        kind,
        train: schedule.train,
        refit: (estimated && given.is_none()).then_some(schedule.refit),
        window: schedule.window,
        periods,
        periods_per_year: sums.first.history.periods_per_year,
        rebalance_to: (log.fits.last())
            .map_or(settings.chosen_rebalance_to(), |fit| fit.rebalance_to),
        target: config.target.clone(),
        account,
        lots: config.lots,
        delay: config.delay,
        device: device.device(),
        gpu: device.traffic(),
        dates: (0..=periods).map(time).collect(),
        strategies: sums.rows,
        left_out,
        fits: log.fits,
        best_crp_weights: sums.first.best_weights.filter(|_| is_single),
        runs: sums.runs,
        skipped,
        assumptions,
        warnings,
        notes: if is_single { first.notes } else { Vec::new() },
        weights: log.weights,
        trades: log.trades,
        value: log.value,
        paid_in: log.paid_in,
        are_named: runner.are_named,
    })
}

/// The data that the runs were made on, in words.
fn description(kind: RunKind, sums: &Sums, first: &History, seed: u64) -> String {
    match kind {
        RunKind::Paths => {
            let paths = counted(sums.runs.len(), "sampled path");
            let periods = counted(first.periods(), "period");
            format!("{paths} of {periods}, seed {seed}")
        }
        _ if sums.same_dates => first.describe(),
        _ => "Each pair on the dates that its assets share".into(),
    }
}

/// The log of the first run. With several runs it keeps only a policy that they all shared, with the
/// mean figures.
fn shown_log(sums: &mut Sums, runner: &Runner) -> RunLog {
    let mut log = std::mem::take(&mut sums.first.log);
    if !runner.is_single {
        log.fits.retain(|_| runner.known.is_some());
        let ours = sums.rows.iter().find(|row| row.strategy == Strategy::Band);
        for (fit, ours) in log.fits.iter_mut().zip(ours) {
            (fit.trades_per_year, fit.cost_per_year) = (ours.trades_per_year, ours.cost_per_year);
            fit.shortfall_per_year = ours.shortfall_per_year;
        }
    }
    log
}

/// The first history that is long enough, and its traded part. If there is none, the first one's error.
fn first_usable(source: &Source, train: usize) -> Result<(History, History)> {
    let load = |run: usize| {
        let history = source.history(run)?;
        runner::traded_part(&history, train).map(|traded| (history, traded))
    };
    let later = || (1..source.runs()).find_map(|run| load(run).ok());
    load(0).or_else(|error| later().ok_or(error))
}
