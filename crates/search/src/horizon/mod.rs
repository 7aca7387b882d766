//! `optimize` and `evaluate` over a finite horizon.

mod pairs;

use std::time::Instant;

use driftband_base::{Device, Error, Result};
use driftband_gpu::Processor;
use driftband_model::market::Steps;
use driftband_model::policy::{Policy, USUAL_BAND};
use driftband_model::problem::{Method, Problem, Question, Settings};
use driftband_score::many::ScoreOptions;
use driftband_score::pair::Rating;
pub use driftband_score::recursion::Period;
use driftband_score::recursion::{FEWEST_STATES, Horizon, MOST_GPU_STATES, Measure, Periods, Size};
use driftband_score::{Score, TradingStats};
use rayon::prelude::*;

use self::pairs::Searched;
use super::answer::{Alternative, Answer};
use super::many;
use super::usual::NEVER_SELL;

/// Without `--max-states`, the recursion is exact up to this many states: for two assets in a plain account, and otherwise.
const EXACT_STATES: [usize; 2] = [16_384, 100_000];
/// Once it prunes, more states than these buy little. Two assets with many outcomes get a quarter.
const MERGED_STATES: usize = 1024;
/// The most weights in all the states together, which bounds memory.
const MOST_WEIGHTS: usize = 20_000_000;
/// A band with fewer trades than this in the whole horizon amounts to buying and holding.
const HARDLY_EVER: f64 = 0.01;

/// How the recursion went, and what it knows of final wealth.
#[derive(Clone, Copy, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Recursion {
    /// The logarithm of expected wealth, which is there even when that overflows.
    pub log_expected_wealth: f64,
    /// How far that may be off, which is also the relative error of expected wealth.
    pub log_expected_wealth_error: f64,
    /// Whether portfolios that differ were merged. If not, the figures are exact.
    pub pruned: bool,
    /// If so, the most that were kept from then on.
    pub pruned_to: Option<usize>,
    /// The most portfolios that were kept in any period.
    pub peak_states: usize,
}

/// What one policy gives.
struct Worth {
    growth: Measure,
    /// At `θ = 1`: the logarithm of expected wealth, per period.
    wealth: Measure,
    stats: TradingStats,
    /// How many states merging keeps.
    merged: usize,
}

pub(super) fn answer(
    problem: &Problem,
    periods: usize,
    settings: &Settings,
    processor: &Processor,
) -> Result<Answer> {
    check(problem, settings)?;
    let horizon = Horizon {
        problem,
        periods,
        size: size(problem, settings),
        progress: &settings.progress,
    };
    let started = Instant::now();
    let (mut answer, searched) = match problem.given_policy() {
        Some(policy) => {
            let mut worth = worth(horizon, &policy)?;
            rescore_on_gpu(horizon, &policy, &mut worth, settings, processor)?;
            let seconds = started.elapsed().as_secs_f64();
            let every_band = Settings {
                band: None,
                relative_band: None,
                ..settings.clone()
            };
            let survey = || pairs::search(horizon, &every_band, processor);
            let searched = settings.surface.then(survey).transpose()?;
            let answer = describe(horizon, &policy, &worth)?;
            (Answer { seconds, ..answer }, searched)
        }
        None => {
            let searched = if Question::of(problem, Some(periods)) == Question::PairHorizon {
                pairs::search(horizon, settings, processor)?
            } else {
                let (best, candidates) =
                    many::best_over(problem, periods, ScoreOptions::new(settings))?;
                Searched {
                    best,
                    candidates,
                    surface: None,
                }
            };
            let seconds = started.elapsed().as_secs_f64();
            let mut answer = describe(horizon, &searched.best, &worth(horizon, &searched.best)?)?;
            (answer.candidates, answer.seconds) = (searched.candidates, seconds);
            let is_ours = !settings.has_edges();
            let trades = answer.trades_per_period * periods as f64;
            if is_ours && answer.sole_asset().is_none() && trades < HARDLY_EVER {
                answer.warnings.push(
                    "over this horizon rebalancing does not repay its cost: the best band is one that is hardly ever reached"
                        .into(),
                );
            }
            (answer, Some(searched))
        }
    };
    if let Some((surface, error)) = searched.and_then(|searched| searched.surface) {
        (answer.surface, answer.surface_error_per_period) = (surface, Some(error));
    }
    answer.periods = Some(Periods::new(horizon, answer.policy()));
    Ok(answer)
}

/// For each of many pairs: the search alone, with nothing scored for comparison.
pub fn search_each(
    problems: &[Problem],
    periods: usize,
    settings: &Settings,
    processor: &Processor,
) -> Result<Vec<(Searched, Rating)>> {
    problems
        .iter()
        .try_for_each(|problem| check(problem, settings))?;
    let horizon = |problem| Horizon {
        problem,
        periods,
        size: size(problem, settings),
        progress: &settings.progress,
    };
    let horizons: Vec<Horizon> = problems.iter().map(horizon).collect();
    let rated = |(searched, horizon): (Searched, Horizon)| {
        let [growth, plain] = measures(horizon, &searched.best, [horizon.problem.theta(), 0.0])?;
        let rating = Rating {
            score: growth.score,
            stats: plain.stats,
        };
        Ok((searched, rating))
    };
    let all = pairs::search_each(&horizons, settings, processor, false)?;
    all.into_par_iter().zip(horizons).map(rated).collect()
}

impl Answer {
    /// Each period up to the horizon; none for the long run. This runs the recursion again, on
    /// the CPU, and holds only one period at a time. It ends after the first error.
    pub fn periods(&self) -> impl Iterator<Item = Result<Period>> {
        self.periods.iter().flat_map(Periods::rows)
    }
}

fn check(problem: &Problem, settings: &Settings) -> Result<()> {
    let (assets, most) = (problem.market.assets(), settings.max_states);
    let message = if most
        .is_some_and(|most| !(FEWEST_STATES..=MOST_WEIGHTS / assets).contains(&most))
    {
        format!(
            "--max-states is out of range: with --horizon and {assets} assets, give {FEWEST_STATES} to {}",
            MOST_WEIGHTS / assets
        )
    } else if settings.device == Device::Gpu && most.is_some_and(|most| most > MOST_GPU_STATES) {
        format!(
            "a GPU keeps at most {MOST_GPU_STATES} states: lower --max-states, or use --device cpu"
        )
    } else {
        return Ok(());
    };
    Err(Error::Usage(message))
}

fn size(problem: &Problem, settings: &Settings) -> Size {
    let many = problem.market.assets() > 2 || !problem.is_plain();
    // Two assets with many outcomes cost the square of the states, since the outcomes are condensed in step.
    let merged = if !many && problem.market.outcomes() > 8 {
        MERGED_STATES / 4
    } else {
        MERGED_STATES
    };
    Size {
        exact: (settings.max_states).unwrap_or(EXACT_STATES[usize::from(many)]),
        merged: settings.max_states.unwrap_or(merged),
        seed: settings.seed,
    }
}

/// The measures at each exponent, with one pass for those that are equal.
fn measures<const N: usize>(
    horizon: Horizon,
    policy: &Policy,
    thetas: [f64; N],
) -> Result<[Measure; N]> {
    let first = |theta: f64| thetas.iter().take_while(|&&other| other != theta).count();
    let one = |at: usize| {
        if first(thetas[at]) == at {
            horizon.measure(policy, thetas[at])
        } else {
            let skipped = horizon.progress.advance(horizon.units(policy));
            skipped.map(|()| Measure::default())
        }
    };
    let measures: Vec<Measure> = (0..N).into_par_iter().map(one).collect::<Result<_>>()?;
    Ok(thetas.map(|theta| measures[first(theta)]))
}

fn worth(horizon: Horizon, policy: &Policy) -> Result<Worth> {
    horizon.progress.begin("scoring", 3 * horizon.units(policy));
    let [growth, wealth, plain] = measures(horizon, policy, [horizon.problem.theta(), 1.0, 0.0])?;
    Ok(Worth {
        growth,
        wealth,
        stats: plain.stats,
        merged: horizon.size.merged,
    })
}

/// Takes the scores from the GPU, if one is wanted. Their distance from the CPU's joins their error.
fn rescore_on_gpu(
    horizon: Horizon,
    policy: &Policy,
    worth: &mut Worth,
    settings: &Settings,
    processor: &Processor,
) -> Result<()> {
    // One policy is one workgroup, which never beats the CPU, so `auto` does not come here.
    let Some(rule) = horizon
        .rule(policy)
        .filter(|_| settings.device == Device::Gpu)
    else {
        return Ok(());
    };
    let horizon = Horizon {
        size: horizon.size.at_most(MOST_GPU_STATES),
        ..horizon
    };
    worth.merged = horizon.size.merged;
    horizon.progress.begin("scoring on the GPU", 2);
    for (measure, theta) in [
        (&mut worth.growth, horizon.problem.theta()),
        (&mut worth.wealth, 1.0),
    ] {
        let value = processor.work(|gpu| horizon.score(gpu, &[rule], theta))?[0];
        measure.score = Score {
            value,
            error: measure.score.error + (value - measure.score.value).abs(),
        };
        (measure.pruned, measure.peak_states) = (true, horizon.size.merged & !1);
    }
    Ok(())
}

fn describe(horizon: Horizon, policy: &Policy, worth: &Worth) -> Result<Answer> {
    let (problem, Worth { growth, wealth, .. }) = (horizon.problem, worth);
    // Outcomes that miss their lattice by a few digits have been merged as if they were on it.
    let rounded = horizon
        .rule(policy)
        .map_or(0.0, |_| Steps::new(&problem.market, 0.0).lattice_error());
    let rating = Rating {
        score: Score {
            error: growth.score.error + rounded,
            ..growth.score
        },
        stats: worth.stats,
    };
    let mut answer = Answer::new(problem, policy.clone(), &rating, Method::Recursion);
    let periods = horizon.periods as f64;
    let log = periods * wealth.score.value;
    answer.horizon = Some(horizon.periods);
    answer.expected_wealth = Some(log.exp());
    let pruned = growth.pruned || wealth.pruned;
    answer.recursion = Some(Recursion {
        log_expected_wealth: log,
        log_expected_wealth_error: periods * (wealth.score.error + rounded),
        pruned,
        pruned_to: pruned.then_some(worth.merged),
        peak_states: growth.peak_states.max(wealth.peak_states),
    });
    if !log.exp().is_normal() {
        answer.warnings.push(format!(
            "expected wealth is e^{log:.1}, beyond the range of numbers: use log_expected_wealth"
        ));
    }
    answer.alternatives = alternatives(horizon, policy)?;
    Ok(answer)
}

/// The same target under the usual band and under none, and with no costs.
fn alternatives(horizon: Horizon, policy: &Policy) -> Result<Vec<Alternative>> {
    let problem = horizon.problem;
    let other = |band: f64| Policy::uniform(&policy.target, band);
    let mut others = Vec::new();
    if !policy.target.contains(&1.0) {
        others.push(("5-point band", other(USUAL_BAND)));
        others.push((
            if problem.is_plain() {
                "never rebalance"
            } else {
                NEVER_SELL
            },
            other(1.0),
        ));
        others.retain(|(_, other)| other != policy);
    }
    // They are only for comparison, and carry their own errors.
    let quick = if policy.target.len() == 2 && problem.is_plain() {
        128
    } else {
        256
    };
    let horizon = Horizon {
        size: Size {
            merged: quick.min(horizon.size.merged),
            ..horizon.size.at_most(8 * quick)
        },
        ..horizon
    };
    let units = 2 * others.len() as u64 * horizon.units(policy);
    horizon.progress.begin("comparing", units);
    let row = |(name, other): (&str, Policy)| {
        let [growth, plain] = measures(horizon, &other, [problem.theta(), 0.0])?;
        let band = Some(other.band()).filter(|band| band[0] < 1.0);
        Ok(Alternative::new(
            problem,
            name,
            band,
            growth.score,
            Some(plain.stats),
        ))
    };
    let mut rows: Vec<Alternative> = others.into_par_iter().map(row).collect::<Result<_>>()?;
    rows.push(Alternative::frictionless(problem));
    Ok(rows)
}
