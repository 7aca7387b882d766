//! `optimize` and `evaluate` in the long run, for three or more assets or by simulation.

mod ascent;
pub(super) mod find;
mod held_pair;
mod levers;
mod rivals;
mod start;

use std::time::Instant;

use self::held_pair::HeldPair;
use self::start::Candidates;
use super::answer::Answer;
use crate::Result;
use crate::gpu::Processor;
use crate::policy::Policy;
use crate::problem::{Method, Problem, Settings};
use crate::score::many::limits;

/// Whether a question is for this module, and not for the two-asset methods.
pub(super) fn applies(problem: &Problem, settings: &Settings) -> bool {
    problem.market.assets() > 2 || settings.method == Method::Simulate
}

fn held_pair<'a>(problem: &'a Problem, settings: &Settings) -> Option<HeldPair<'a>> {
    let start = || find::start(find::terms(problem, settings, None).candidates);
    HeldPair::of(
        problem,
        &problem.given_policy().unwrap_or_else(start),
        settings,
    )
}

/// The best policy alone. It is found sooner from `last`, the best for a market much like this one.
pub(super) fn fit(
    problem: &Problem,
    settings: &Settings,
    last: Option<&Policy>,
    processor: Option<&Processor>,
) -> Result<Policy> {
    match held_pair(problem, settings) {
        Some(pair) => pair.fit(last, processor),
        None => Ok(find::best(problem, settings, None, last)?.0),
    }
}

pub(super) fn answer(
    problem: &Problem,
    settings: &Settings,
    processor: &Processor,
) -> Result<Answer> {
    if let Some(pair) = held_pair(problem, settings) {
        return pair.answer(processor);
    }
    let (started, terms) = (Instant::now(), find::terms(problem, settings, None));
    let (policy, candidates) = find::best(problem, settings, None, None)?;
    let mut answer = rivals::describe(problem, policy.clone(), settings, processor)?;
    let is_ours = terms.candidates.free_sides() == [true; 2];
    if is_ours
        && !limits::is_still(&problem.market, &policy)
        && policy.band().iter().any(|&band| band > 0.0)
    {
        answer.nearly_as_good_scale = Some(find::nearly_as_good(terms, &policy)?);
    }
    (answer.candidates, answer.seconds) = (candidates, started.elapsed().as_secs_f64());
    answer.warnings.extend(caution(terms.candidates, &policy));
    Ok(answer)
}

/// What is unusual about the policy itself.
fn caution(candidates: Candidates, policy: &Policy) -> Option<String> {
    let problem = candidates.problem;
    let unchecked = limits::unchecked(policy)
        .into_iter()
        .find(|_| problem.flow == 0.0);
    Some(if policy.held().len() < 2 {
        return None;
    } else if limits::is_still(&problem.market, policy) {
        "the assets always move together, so no target or band makes any difference".into()
    } else if let Some(asset) = unchecked {
        format!(
            "the bands let {} grow to the whole portfolio without a trade, and these are the limiting figures",
            problem.market.names[asset]
        )
    } else if candidates.is_widest(policy) {
        "these are the widest bands that the search tries: rebalancing is worth little or nothing here".into()
    } else {
        return None;
    })
}
