//! Grids, the best policy, and scans over pairs.

pub(crate) mod alternatives;
pub(crate) mod answer;
pub(crate) mod best;
pub(crate) mod evidence;
pub(crate) mod grid;
mod horizon;
pub(crate) mod landscape;
mod many;
pub(crate) mod pair;
pub(crate) mod scan;
mod states;
pub(crate) mod usual;

pub use answer::{Alternative, Answer, Assumptions, Candidate, Looking, Simulation, UntilSale};
pub use horizon::{Period, Recursion};
pub use scan::*;
pub use states::{Achievable, Portfolio, Transition};

use crate::gpu::Processor;
use crate::policy::Policy;
use crate::problem::{BASIS_POINT, Data, Problem, Question, Settings};
use crate::score::pair::Pair;
use crate::{Error, Result};

const IDLE_MAX_STATES: &str =
    "--max-states had no effect: for two assets it applies only with --horizon or --states";

/// The best target and band; or, given one of them, the best of the other.
pub fn optimize(data: &Data, settings: &Settings) -> Result<Answer> {
    answer(data, settings, false)
}

/// What the settings' target and band give.
pub fn evaluate(data: &Data, settings: &Settings) -> Result<Answer> {
    if settings.policy.is_none() && (settings.target.is_none() || !settings.has_edges()) {
        return Err(Error::Usage(
            "evaluate needs --target and --band (or both --band-below and --band-above), or --policy; optimize finds them for you".into(),
        ));
    }
    if settings.rebalance_to.is_some_and(|stop| stop.0.is_none()) {
        return Err(Error::Usage("--rebalance-to best searches, which optimize does: give evaluate target, edge or a fraction".into()));
    }
    answer(data, settings, true)
}

/// The best policy alone, on the CPU, for callers that fit many times.
pub(crate) fn fit(problem: &Problem, settings: &Settings) -> Result<Policy> {
    if settings.horizon.is_some() {
        return Err(Error::Usage(
            "--horizon is for optimize and evaluate: leave it out".into(),
        ));
    }
    Question::of(problem, None).method(settings)?;
    if let Some(policy) = problem.given_policy() {
        return Ok(policy);
    }
    if many::applies(problem, settings) {
        return many::fit(problem, settings);
    }
    let found = pair::find(
        &Pair::new(problem, settings.resolution),
        settings,
        pair::scorer(settings, None)?,
    )?;
    Ok(Policy::pair(found.target, found.band, problem.rebalance_to))
}

fn long_run(problem: &Problem, settings: &Settings, processor: &Processor) -> Result<Answer> {
    if many::applies(problem, settings) {
        return many::answer(problem, settings, processor);
    }
    match problem.given_policy() {
        Some(policy) => pair::evaluate(problem, &policy, settings, processor),
        None => pair::optimize(problem, settings, processor),
    }
}

fn answer(data: &Data, settings: &Settings, evaluating: bool) -> Result<Answer> {
    settings.run(|| {
        let (mut problem, origin) = Problem::new(data, settings)?;
        let settings = &settings.for_assets(data.assets())?;
        if evaluating {
            problem.shape.pin();
        }
        Question::of(&problem, settings.horizon).method(settings)?;
        let processor = Processor::on(settings.device, settings.adapter.as_deref())?;
        let mut answer = match settings.horizon {
            Some(periods) => horizon::answer(&problem, periods, settings, &processor)?,
            None => long_run(&problem, settings, &processor)?,
        };
        states::describe(&problem, settings, &mut answer)?;
        if !(answer.growth_per_year + answer.error_per_period + answer.trades_per_period).is_finite() {
            return Err(Error::Check("the score overflowed; lower --risk-aversion, or look for a bad price".into()));
        }
        answer.record_device(&processor);
        answer.measure_shortfalls(&problem);
        answer.assumptions = Assumptions::new(origin.description, settings, &problem.cost, problem.market.estimated);
        if settings.needs_second_format() {
            answer.format_version = 2;
        }
        answer.warnings.splice(0..0, data.warnings().into_iter().chain(origin.notes));
        if problem.risk_aversion == 0.0 && problem.target.is_none() && !evaluating {
            answer.warnings.push(
                "with no aversion to risk the best answer is always a corner: everything in the asset with the higher mean".into(),
            );
        }
        let is_pair = problem.market.assets() == 2;
        // Only a winner whose band spans much of its smaller weight has a rival among those left out.
        if is_pair && problem.target.is_none() && let Some(band) = settings.band_for(&answer.target)? {
            let band = band[0].min(band[1]);
            if band > 0.0 && answer.target[0].min(answer.target[1]) < 2.0 * band + 0.015 {
                answer.warnings.push(grid::TARGETS_LEFT_OUT.into());
            }
        }
        if is_pair && settings.max_states.is_some() && settings.horizon.is_none() && !settings.states {
            answer.warnings.push(IDLE_MAX_STATES.into());
        }
        let error = answer.error_per_period * answer.periods_per_year / BASIS_POINT;
        if error > 1.0 {
            answer.warnings.push(format!("the growth is known only to {error:.1} bp a year"));
        }
        Ok(answer)
    })
}
