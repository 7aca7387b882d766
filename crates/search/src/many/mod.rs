//! `optimize` and `evaluate` in the long run, for three or more assets or by simulation.

mod ascent;
mod find;
mod held_pair;
mod levers;
mod rivals;
mod start;
mod terms;
#[cfg(test)]
mod tests;

use std::time::Instant;

use driftband_base::Result;
use driftband_gpu::Processor;
use driftband_model::policy::Policy;
use driftband_model::problem::{Problem, Settings, Shape};
use driftband_score::many::{ScoreOptions, limits};

use self::held_pair::HeldPair;
use self::start::Candidates;
use self::terms::Terms;
use super::answer::{Answer, optional};

/// The question as one about a pair, if only two assets are to be held.
fn held_pair<'a>(terms: Terms<'a>, settings: &Settings) -> Option<HeldPair<'a>> {
    let (problem, start) = (terms.candidates.problem, || find::start(terms.candidates));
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
    let terms = Terms::new(problem, ScoreOptions::new(settings), None);
    match held_pair(terms, settings) {
        Some(pair) => pair.fit(last, processor),
        None => Ok(find::best(terms, last)?.0),
    }
}

/// The best policy over so many periods from its target, and how many were scored.
pub(super) fn best_over(
    problem: &Problem,
    periods: usize,
    options: ScoreOptions,
) -> Result<(Policy, usize)> {
    find::best(Terms::new(problem, options, Some(periods)), None)
}

pub(super) fn answer(
    problem: &Problem,
    settings: &Settings,
    processor: &Processor,
) -> Result<Answer> {
    let (started, terms) = (
        Instant::now(),
        Terms::new(problem, ScoreOptions::new(settings), None),
    );
    if let Some(pair) = held_pair(terms, settings) {
        return pair.answer(processor);
    }
    let (policy, candidates) = find::best(terms, None)?;
    let mut warnings = Vec::new();
    let best = optional(best_instead(terms), "the row 'best rule'", &mut warnings)?.flatten();
    let mut answer = rivals::describe(problem, policy.clone(), best, terms.options, processor)?;
    let is_ours = terms.candidates.free_sides() == [true; 2];
    if is_ours
        && !limits::is_still(&problem.market, &policy)
        && policy.band().iter().any(|&band| band > 0.0)
    {
        let range = find::nearly_as_good(terms, &policy);
        answer.nearly_as_good_scale = optional(range, "the range of edges", &mut warnings)?;
    }
    (answer.candidates, answer.seconds) = (candidates, started.elapsed().as_secs_f64());
    warnings.extend(caution(terms.candidates, &policy));
    answer.warnings.extend(warnings);
    Ok(answer)
}

/// In a real account whose rule is given: what `optimize` would advise for the same target.
fn best_instead(terms: Terms) -> Result<Option<Policy>> {
    let problem = terms.candidates.problem;
    if problem.is_plain() || problem.given_policy().is_none() {
        return Ok(None);
    }
    let shape = Shape {
        two_edges: true,
        ..Shape::default()
    };
    let open = Problem {
        shape,
        ..problem.clone()
    };
    let found = find::best(Terms::new(&open, terms.options.lenient(), None), None);
    Ok(Some(found?.0))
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
