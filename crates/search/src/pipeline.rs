//! The one pipeline: choose an engine, find the rule unless it is given, evaluate it, and compare it.

use std::time::Instant;

use driftband_base::options::names::HORIZON;
use driftband_base::{Error, Result};
use driftband_gpu::Processor;
use driftband_model::policy::Policy;
use driftband_model::problem::{Method, Objective, Problem, Settings};
use driftband_score::engine::{Choice, Evaluation, Setup};

use crate::held_pair::HeldPair;
use crate::search::open;
use crate::{Caveat, Comparisons, Found, Search, Surface, compare};

/// A rule and its figures.
pub struct Solution {
    pub policy: Policy,
    pub evaluation: Evaluation,
    pub method: Method,
    /// How many rules were scored to find it, and the time that took.
    pub candidates: usize,
    pub seconds: f64,
    pub surface: Option<Surface>,
    pub comparisons: Comparisons,
    pub caveats: Vec<Caveat>,
}

/// The rule that the problem gives, or else the best one, with its figures and comparisons.
pub fn solve(setup: Setup) -> Result<Solution> {
    let started = Instant::now();
    match HeldPair::of(setup) {
        Some(pair) => pair.solve(),
        None => solve_with(&*open(setup)?, started),
    }
}

pub(crate) fn solve_with(engine: &dyn Search, started: Instant) -> Result<Solution> {
    let Setup {
        problem,
        settings,
        choice,
        ..
    } = engine.setup();
    settings.progress.begin("scoring", 0);
    let given = problem.given_policy();
    let mut found = match given.clone() {
        Some(policy) => Found::new(policy, 1),
        None if settings.surface => engine.find_with_surface()?,
        None => engine.find(None)?,
    };
    let paired = compare::paired_bands(engine, &found.policy);
    let policies: Vec<Policy> = paired.iter().map(|band| band.1.clone()).collect();
    let mut evaluations = engine.evaluate_found(&found, &policies)?;
    let evaluation = evaluations.remove(0);
    if given.is_some() {
        found.finished = Instant::now();
        if settings.surface {
            found.surface = engine.find_with_surface()?.surface;
        }
    }

    let (policy, mut caveats) = (found.policy, Vec::new());
    let paired = paired.into_iter().zip(evaluations).collect();
    let comparisons = compare::all(engine, &policy, &evaluation, paired, &mut caveats)?;
    caveats.extend(engine.caveat(&policy, &evaluation));
    Ok(Solution {
        policy,
        method: choice.method(evaluation.simulated.is_some()),
        evaluation,
        candidates: found.candidates,
        seconds: (found.finished - started).as_secs_f64(),
        surface: found.surface,
        comparisons,
        caveats,
    })
}

/// The rule alone, for callers that fit many times. A search may start from the `last` fit's.
pub fn fit(
    problem: &Problem,
    settings: &Settings,
    last: Option<&Policy>,
    processor: Option<&Processor>,
) -> Result<Policy> {
    if problem.objective != Objective::LongRun {
        let message = format!("{HORIZON} is for optimize and evaluate: leave it out");
        return Err(Error::Usage(message));
    }
    let setup = Setup::new(problem, settings, processor)?;
    if let Some(policy) = problem.given_policy() {
        return Ok(policy);
    }
    match HeldPair::of(setup) {
        Some(pair) => pair.fit(last),
        None => Ok(open(setup)?.find(last)?.policy),
    }
}

/// A policy's figures, on the CPU, to about two digits.
pub fn estimate(problem: &Problem, policy: &Policy, settings: &Settings) -> Result<Evaluation> {
    let setup = Setup {
        problem,
        settings,
        choice: Choice::for_side_figures(problem, settings)?,
        processor: None,
    };
    open(setup)?.estimate(policy)
}
