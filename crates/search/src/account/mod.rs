//! `optimize` and `evaluate` for two assets in a real account, or with two edges.

mod choice;
mod compare;
mod descent;
mod rules;
#[cfg(test)]
mod tests;

use std::time::Instant;

use driftband_base::Result;
use driftband_gpu::Processor;
use driftband_model::policy::Policy;
use driftband_model::problem::{Method, Problem, Question, Settings};
use driftband_score::mesh::Mesh;
use driftband_score::pair::Rating;
use driftband_score::{Goal, Scorer, many};

use self::choice::AS_GOOD;
use self::rules::{EDGES, Numbers, TARGET, Trials, numbers, policy};
use super::answer::{Answer, Candidate};
use super::grid::Grid;

/// The grid of a surface, unless `--grid` gives one.
const SURFACE: (u32, u32) = (19, 25);

/// The rule to advise, alone. A search starts from `last`, if there is one.
pub(super) fn fit(
    problem: &Problem,
    settings: &Settings,
    last: Option<&Policy>,
    processor: Option<&Processor>,
) -> Result<Policy> {
    let mesh = Mesh::new(problem, settings.resolution, &settings.progress)?;
    let mut trials = Trials::new(&mesh, scorer(settings, processor)?);
    find(&mut trials, settings.grid, last).map(|rule| policy(&rule))
}

/// A policy's figures to about two digits.
pub(super) fn rate(problem: &Problem, policy: &Policy, settings: &Settings) -> Result<Rating> {
    let mesh = Mesh::new(problem, settings.resolution, &settings.progress)?;
    Ok(Rating {
        score: mesh.rough(policy)?,
        stats: mesh.stats(policy, 0)?,
    })
}

pub(super) fn answer(
    problem: &Problem,
    settings: &Settings,
    processor: &Processor,
) -> Result<Answer> {
    let (scorer, started) = (scorer(settings, Some(processor))?, Instant::now());
    settings.progress.begin("scoring", 0);
    let mesh = Mesh::new(problem, settings.resolution, &settings.progress)?;
    let mut trials = Trials::new(&mesh, scorer);
    let given = problem.given_policy();
    let surface = settings
        .surface
        .then(|| surface(&mut trials, settings))
        .transpose()?;
    let policy = match &given {
        Some(given) => given.clone(),
        None => policy(&find(&mut trials, settings.grid, None)?),
    };
    let (rating, states) = rated(&mesh, &policy, settings, scorer)?;
    let mut answer = Answer::new(
        problem,
        policy.clone(),
        &rating,
        Question::Account.method(settings)?,
    );
    (answer.candidates, answer.seconds) =
        (trials.scored.len().max(1), started.elapsed().as_secs_f64());
    answer.states = states;
    if let Some((surface, error)) = surface {
        (answer.surface, answer.surface_error_per_period) = (surface, Some(error));
    }

    settings.progress.begin("comparing", 0);
    let chose_edges = given.is_none() && EDGES.iter().any(|edge| trials.free().contains(edge));
    compare::fill(&mut answer, &mesh, given.is_none(), chose_edges, settings)?;
    let (rule, widest) = (numbers(&policy), trials.widest(policy.target[0]));
    if mesh.is_unmoved(&policy) && policy.held().len() == 2 {
        answer.warnings.push(super::pair::MOVE_TOGETHER.into());
    } else if chose_edges
        && problem.flow <= 0.0
        && !mesh.is_unmoved(&policy)
        && (0..2).all(|side| rule[EDGES[side]] > 0.8 * widest[side])
    {
        answer.warnings.push("these are about the widest edges that the search tries: rebalancing is worth little or nothing here".into());
    }
    Ok(answer)
}

fn scorer<'a>(settings: &'a Settings, processor: Option<&'a Processor>) -> Result<Scorer<'a>> {
    Ok(Scorer {
        solver: driftband_score::Solver::of(Question::Account.method(settings)?),
        processor,
        progress: &settings.progress,
    })
}

/// Exact if the policy can reach only a few portfolios, whose number is then given too.
fn rated(
    mesh: &Mesh,
    policy: &Policy,
    settings: &Settings,
    scorer: Scorer,
) -> Result<(Rating, Option<usize>)> {
    if settings.resolution.is_none()
        && let Some(exact) = many::exactly(
            mesh.problem,
            policy,
            many::ScoreOptions::new(settings).by(
                if scorer.solver == driftband_score::Solver::Power {
                    Method::Power
                } else {
                    Method::Dense
                },
            ),
            scorer.processor,
        )?
    {
        return Ok((exact.rating, exact.states));
    }
    let (score, stats) = rayon::join(|| mesh.score(policy), || mesh.stats(policy, 1));
    let mut score = score?;
    if scorer.solver == driftband_score::Solver::Power {
        // The method's own score stands on the search's mesh. Finer ones add their correction.
        let own = mesh.scores(std::slice::from_ref(policy), Goal::Every, scorer)?[0];
        (score.value, score.error) = (
            score.value + own.value - mesh.rough(policy)?.value,
            score.error + own.error,
        );
    }
    Ok((
        Rating {
            score,
            stats: stats?,
        },
        None,
    ))
}

fn targets(problem: &Problem, count: u32) -> Vec<f64> {
    problem
        .target
        .as_ref()
        .map_or_else(|| Grid::even(count, 1).targets, |target| vec![target[0]])
}

/// Every rule of the grid, and the largest error in a sample of their scores.
fn surface(trials: &mut Trials, settings: &Settings) -> Result<(Vec<Candidate>, f64)> {
    let (count, edges) = settings.grid.unwrap_or(SURFACE);
    let rules = trials.whole_grid(&targets(trials.mesh.problem, count), edges, Goal::Every)?;
    let scores = trials.score(&rules, Goal::Every)?;
    let mut error = 0.0_f64;
    for (rule, score) in rules
        .iter()
        .zip(&scores)
        .step_by(rules.len().div_ceil(12).max(1))
    {
        let fine = trials.mesh.score(&policy(rule))?;
        error = error.max((fine.value - score).abs() + fine.error);
    }
    let point = |(rule, score): (&Numbers, f64)| Candidate::of_rule(&policy(rule), score);
    Ok((rules.iter().zip(scores).map(point).collect(), error))
}

fn find(trials: &mut Trials, grid: Option<(u32, u32)>, last: Option<&Policy>) -> Result<Numbers> {
    let (mesh, problem) = (trials.mesh, trials.mesh.problem);
    let as_good = AS_GOOD * problem.basis_point();
    let first = match &problem.target {
        Some(target) => target[0],
        None => {
            (100.0 * problem.market.best_weights(problem.theta())[0])
                .round()
                .clamp(1.0, 99.0)
                / 100.0
        }
    };
    let idle = trials.allowed([first, 0.0, 0.0, 0.0]);
    let (rule, score) = if mesh.is_unmoved(&policy(&idle)) {
        trials.best(&[idle])?
    } else if let Some((count, edges)) = grid {
        let rules = trials.whole_grid(&targets(problem, count), edges, Goal::Best)?;
        let (best, score) = trials.best(&rules)?;
        (
            trials
                .calmest(&rules, score - as_good)?
                .map_or(best, |calmest| calmest.0),
            score,
        )
    } else {
        let (free, last) = (
            trials.free(),
            last.filter(|last| last.held().len() == 2).map(numbers),
        );
        let start = match last {
            Some([_, below, above, stop]) => [first, below, above, stop],
            None => trials.coarse(first)?,
        };
        let mut best = trials.descend(start, &free)?;
        if problem.target.is_none() {
            // Two edges can make up for most of a change of target, so one must earn its place.
            let moved = trials.descend(best.0, &[&[TARGET], &free[..]].concat())?;
            best = if moved.1 > best.1 + 0.25 * as_good {
                moved
            } else {
                best
            };
        }
        (trials.advised(best.0, best.1)?, best.1)
    };
    if problem.target.is_some() {
        return Ok(rule);
    }
    let (alone, alone_score) = trials.best(&[[1.0, 0.0, 0.0, 0.0], [0.0; 4]])?;
    Ok(if alone_score > score - as_good {
        alone
    } else {
        rule
    })
}
