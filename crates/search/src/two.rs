//! Two assets in the long run, by the ladder's family of methods or in a real account.

use driftband_base::Result;
use driftband_gpu::Processor;
use driftband_model::policy::Policy;
use driftband_model::problem::{Problem, Settings};
use driftband_score::Scorer;
use driftband_score::pair::{Pair, Rating};

use super::answer::Answer;
use super::{account, pair};

pub(super) fn answer(
    problem: &Problem,
    settings: &Settings,
    processor: &Processor,
) -> Result<Answer> {
    match problem.given_policy() {
        _ if !problem.is_plain() => account::answer(problem, settings, processor),
        Some(policy) => pair::evaluate(problem, &policy, settings, processor),
        None => pair::optimize(problem, settings, processor),
    }
}

/// The policy to advise, alone.
pub(super) fn fit(
    problem: &Problem,
    settings: &Settings,
    last: Option<&Policy>,
    processor: Option<&Processor>,
) -> Result<Policy> {
    if !problem.is_plain() {
        return account::fit(problem, settings, last, processor);
    }
    let found = pair::find(
        &Pair::new(problem, settings.resolution),
        settings,
        pair::scorer(settings, processor)?,
    )?;
    Ok(Policy::pair(found.target, found.band, problem.rebalance_to))
}

/// A policy's figures, on the CPU, to two digits or more.
pub(super) fn rate(problem: &Problem, policy: &Policy, settings: &Settings) -> Result<Rating> {
    if !problem.is_plain() {
        return account::rate(problem, policy, settings);
    }
    Pair::new(problem, settings.resolution).rate(
        policy.target[0],
        policy.narrowest_band(),
        Scorer::ladder(&settings.progress),
    )
}
