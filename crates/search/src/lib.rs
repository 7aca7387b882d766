//! Grids, the best policy, and scans over pairs.

mod account;
pub mod alternatives;
pub mod answer;
pub mod best;
mod context;
pub mod evidence;
pub mod flatness;
pub mod grid;
pub mod horizon;
pub mod landscape;
mod many;
pub mod pair;
mod states;
mod two;
pub mod usual;

use driftband_base::{Error, Result};
use driftband_gpu::Processor;
use driftband_model::policy::Policy;
use driftband_model::problem::{
    Assumptions, BASIS_POINT, Data, Method, Problem, Question, Settings,
};
use driftband_score::pair::Rating;

use self::context::Context;
pub use answer::{
    Alternative, Answer, Candidate, Looking, MOST_SCALE, OtherAversion, Simulation, UntilSale,
};
pub use horizon::{Period, Recursion};
pub use states::{Achievable, Portfolio, Transition};

pub const IDLE_MAX_STATES: &str =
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

/// Whether the exact methods for two assets answer this, once the method is known to fit it.
fn is_for_two(problem: &Problem, settings: &Settings) -> Result<bool> {
    let question = Question::of(problem, settings.horizon);
    Ok(question.method(settings)? != Method::Simulate
        && matches!(question, Question::Pair | Question::Account))
}

/// The policy to advise, alone, for callers that fit many times. A search may start from the `last`.
pub fn fit_from(
    problem: &Problem,
    settings: &Settings,
    last: Option<&Policy>,
    processor: Option<&Processor>,
) -> Result<Policy> {
    if settings.horizon.is_some() {
        return Err(Error::Usage(
            "--horizon is for optimize and evaluate: leave it out".into(),
        ));
    }
    match (is_for_two(problem, settings)?, problem.given_policy()) {
        (_, Some(policy)) => Ok(policy),
        (true, None) => two::fit(problem, settings, last, processor),
        (false, None) => many::fit(problem, settings, last, processor),
    }
}

/// A policy's long-run figures, on the CPU, to about two digits.
pub fn rate(problem: &Problem, policy: &Policy, settings: &Settings) -> Result<Rating> {
    if problem.market.assets() == 2 {
        return two::rate(problem, policy, settings);
    }
    driftband_score::many::rough(
        problem,
        policy,
        driftband_score::many::ScoreOptions::new(settings),
    )
}

fn long_run(problem: &Problem, settings: &Settings, processor: &Processor) -> Result<Answer> {
    if is_for_two(problem, settings)? {
        two::answer(problem, settings, processor)
    } else {
        many::answer(problem, settings, processor)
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
        let processor = Processor::new(settings.device, settings.adapter.as_deref())?;
        let own = || match settings.horizon {
            Some(periods) => horizon::answer(&problem, periods, settings, &processor),
            None => long_run(&problem, settings, &processor),
        };
        let (answer, context) = rayon::join(own, || Context::gather(data, &problem, settings));
        let mut answer = answer?;
        states::describe(&problem, settings, &mut answer)?;
        if !(answer.growth_per_year + answer.error_per_period + answer.trades_per_period).is_finite() {
            return Err(Error::Check("the score overflowed; lower --risk-aversion, or look for a bad price".into()));
        }
        answer.record_device(&processor);
        answer.measure_shortfalls(&problem);
        answer.scope = problem.shape.scope.unwrap_or(answer.scope);
        context.add_to(&mut answer, &problem, settings)?;
        answer.assumptions = Assumptions::new(origin.description, settings, &problem.cost, problem.market.estimated);
        if settings.needs_second_format() {
            answer.format_version = 2;
        }
        answer.warnings.splice(0..0, data.shared_warnings().into_iter().chain(origin.warnings));
        answer.notes = origin.notes;
        if problem.risk_aversion == 0.0 && problem.target.is_none() && !evaluating {
            answer.warnings.push(
                "with no aversion to risk the best answer is always a corner: everything in the asset with the higher mean".into(),
            );
        }
        if problem.account.tax > 0.0 && settings.gain.is_none() {
            answer.warnings.push("--tax changes nothing until the unrealised gains are known: give --gain, as a share of each holding, or --holdings".into());
        }
        let is_pair = problem.market.assets() == 2;
        // Only a winner whose band spans much of its smaller weight has a rival among those left out.
        if is_pair && problem.is_plain() && problem.target.is_none() && let Some(band) = settings.band_for(&answer.target)? {
            let band = band[0].min(band[1]);
            if band > 0.0 && answer.target[0].min(answer.target[1]) < 2.0 * band + 0.015 {
                answer.warnings.push(grid::TARGETS_LEFT_OUT.into());
            }
        }
        if is_pair && problem.is_plain() && settings.max_states.is_some() && settings.horizon.is_none() && !settings.states {
            answer.warnings.push(IDLE_MAX_STATES.into());
        }
        let error = answer.error_per_period * answer.periods_per_year / BASIS_POINT;
        if error > 1.0 {
            answer.warnings.push(format!("the growth is known only to {error:.1} bp a year"));
        }
        Ok(answer)
    })
}
