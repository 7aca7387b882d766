//! Every rule of a grid: from smooth scores where those apply, and else with the edges snapped to a lattice.

use driftband_base::options::names::{CHECK_EVERY, RISK_AVERSION};
use driftband_base::{Device, Error, Result};
use driftband_model::policy::Cost;
use driftband_model::problem::{Problem, Settings};
use driftband_score::pair::{Pair, Surfaces};
use driftband_score::{Goal, Job, Rule, Scorer, Solver};
use rayon::prelude::*;

use crate::candidate::{Candidate, sample_by_band};

/// The resolution at which every snapped score of a surface meets 1 bp a year.
const SURFACE_RESOLUTION: f64 = 48.0;
/// How many of a surface's scores are compared with a fine lattice.
const SURFACE_SAMPLE: usize = 24;

/// The pair's surfaces at these stops and costs. Finding the error of scores on a chosen lattice is slow, so it
/// is left at zero unless the pair `is_checked`.
pub fn surfaces(
    pair: &Pair,
    rules: &[Rule],
    axes @ (stops, costs): (&[f64], &[Cost]),
    (settings, scorer): (&Settings, Scorer),
    is_checked: bool,
) -> Result<Surfaces> {
    if pair.steps.is_still() || rules.is_empty() {
        let scores = vec![vec![pair.steps.base; rules.len()]; stops.len() * costs.len()];
        return Ok(Surfaces { scores, error: 0.0 });
    }
    if let Some(mut history) = (scorer.solver == Solver::Ladder)
        .then(|| pair.history())
        .flatten()
        && let Some(surfaces) = history.surfaces(rules, pair.problem.check_every, axes, scorer)?
    {
        return Ok(surfaces);
    } else if !pair.is_plain() {
        return Err(too_wild());
    }
    let mut all = Surfaces {
        scores: Vec::new(),
        error: 0.0,
    };
    for &rebalance_to in stops {
        let pair = Pair {
            rebalance_to,
            steps: pair.steps.clone(),
            ..*pair
        };
        let walk = pair
            .steps
            .walk(surface_resolution(&pair, settings, scorer))?;
        let jobs: Vec<Job> = costs
            .iter()
            .map(|cost| Job {
                cost,
                ..pair.job(&walk, rules)
            })
            .collect();
        for (cost, scores) in costs.iter().zip(scorer.score(&jobs, Goal::Every)?) {
            let scores: Vec<f64> = scores.iter().map(|score| score.value).collect();
            // Outcomes that no table suits are unlike the others, so their error is theirs alone.
            if is_checked || (scorer.solver == Solver::Ladder && pair.resolution.is_none()) {
                let problem = &Problem {
                    cost: cost.clone(),
                    ..pair.problem.clone()
                };
                let pair = Pair {
                    problem,
                    steps: pair.steps.clone(),
                    ..pair
                };
                all.error = all.error.max(surface_error(
                    &pair,
                    &Candidate::of_bands(rules, &scores),
                    settings,
                )?);
            }
            all.scores.push(scores);
        }
    }
    Ok(all)
}

pub(super) fn too_wild() -> Error {
    Error::Data(format!(
        "the moves between checks are too large to score; lower {RISK_AVERSION} or {CHECK_EVERY}, or look for a bad price"
    ))
}

/// The lattice that every candidate of a surface snaps to.
fn surface_resolution(pair: &Pair, settings: &Settings, scorer: Scorer) -> f64 {
    // Only the ladder's single climb can afford a lattice that is fine enough for the narrowest bands.
    let one_climb =
        pair.problem.theta() == 0.0 && (pair.rebalance_to == 0.0 || pair.rebalance_to == 1.0);
    match (pair.resolution, scorer.solver, settings.device) {
        (None, Solver::Ladder, Device::Auto | Device::Cpu)
            if one_climb && pair.steps.step_at(SURFACE_RESOLUTION) > 1e-4 =>
        {
            SURFACE_RESOLUTION
        }
        _ => pair.search_resolution(),
    }
}

/// The largest error in a sample of a snapped surface.
pub fn surface_error(pair: &Pair, surface: &[Candidate], settings: &Settings) -> Result<f64> {
    if pair.steps.is_still() {
        return Ok(0.0);
    }
    let fine = pair.unpinned();
    // A band that nearly reaches a weight of 0 or 1 would take a huge lattice.
    let has_room = |point: &&Candidate| point.band < 0.8 * point.target.min(1.0 - point.target);
    let sample = sample_by_band(surface.iter().filter(has_room).collect(), 0..SURFACE_SAMPLE);
    let error = |point: &Candidate| {
        let rule = Rule::new(point.target, point.band);
        let score = fine.score(&rule, Scorer::ladder(&settings.progress.nested()))?;
        Ok((score.value - point.growth_per_period).abs() + score.error)
    };
    let errors = sample.into_par_iter().map(error);
    errors.try_reduce(|| 0.0, |a, b| Ok(a.max(b)))
}
