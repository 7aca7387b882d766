//! Searching the target, two edges and the stop of a rule for two assets, on any engine. The edges
//! are always searched apart, so this does not suit a space of rules with one band.

mod moves;
mod rounding;
#[cfg(test)]
mod tests;
mod trials;

use driftband_base::Result;
use driftband_model::policy::Policy;
use driftband_model::problem::Problem;
use driftband_score::engine::Engine;
use driftband_score::{Goal, Score};

use self::moves::ScoredGrid;
use self::rounding::AS_GOOD;
use self::trials::{EDGES, PairRuleParams, TARGET, Trials, params, policy};
use crate::lattice::Grid;
use crate::{Candidate, Found, Surface};

/// The targets and edges of a surface, unless the settings give a grid.
const SURFACE_GRID: (u32, u32) = (19, 25);
/// How many of a surface's scores are compared with finer ones.
const SURFACE_SAMPLE: usize = 12;
/// Edges beyond this share of the widest that are tried amount to not rebalancing.
const NEARLY_WIDEST: f64 = 0.8;

/// The rule to advise. The search starts from `last`, if there is one.
pub(crate) fn find(engine: &dyn Engine, last: Option<&Policy>) -> Result<Found> {
    let mut trials = Trials::new(engine);
    let whole = |(count, edges)| {
        trials.whole_grid(&targets(engine.setup().problem, count), edges, Goal::Best)
    };
    let is_searched = !engine.is_still(&policy(&[
        first_target(engine.setup().problem),
        0.0,
        0.0,
        0.0,
    ]));
    let grid = engine
        .setup()
        .settings
        .grid
        .filter(|_| is_searched)
        .map(whole)
        .transpose()?;
    advise(&mut trials, grid.as_ref(), last)
}

/// The same with every rule of the grid. `fine` gives the scores that a sample is checked against.
pub(crate) fn find_with_surface(
    engine: &dyn Engine,
    fine: impl Fn(&Policy) -> Result<Score>,
) -> Result<Found> {
    let mut trials = Trials::new(engine);
    let (count, edges) = engine.setup().settings.grid.unwrap_or(SURFACE_GRID);
    let grid = trials.whole_grid(&targets(trials.problem, count), edges, Goal::Every)?;
    let scored = || grid.rules.iter().zip(&grid.scores);
    let mut error = grid.quick_error.unwrap_or(0.0);
    for (rule, score) in scored().step_by(grid.rules.len().div_ceil(SURFACE_SAMPLE).max(1)) {
        let fine = fine(&policy(rule))?;
        error = error.max((fine.value - score).abs() + fine.error);
    }
    let candidates = scored()
        .map(|(&rule, &score)| Candidate::of_rule(rule, score))
        .collect();
    let mut found = match trials.problem.given_policy() {
        Some(policy) => Found::new(policy, 1),
        None => advise(
            &mut trials,
            engine.setup().settings.grid.map(|_| &grid),
            None,
        )?,
    };
    found.surface = Some(Surface { candidates, error });
    Ok(found)
}

/// Whether the search chooses either edge.
pub(crate) fn chooses_edges(engine: &dyn Engine) -> bool {
    let free = Trials::new(engine).free();
    EDGES.iter().any(|edge| free.contains(edge))
}

/// Whether both edges are about the widest that the search tries.
pub(crate) fn is_nearly_widest(engine: &dyn Engine, policy: &Policy) -> bool {
    let widest = Trials::new(engine).widest(policy.target[0]);
    (0..2).all(|side| policy.pair_edges()[side] > NEARLY_WIDEST * widest[side])
}

fn advise(trials: &mut Trials, grid: Option<&ScoredGrid>, last: Option<&Policy>) -> Result<Found> {
    let rule = best(trials, grid, last)?;
    let quick = grid.filter(|grid| grid.quick_error.is_some());
    let candidates = quick.map_or(trials.scored.len(), |grid| grid.rules.len());
    Ok(Found::new(policy(&rule), candidates.max(1)))
}

/// The holder's target, or else about the best when trading is free.
fn first_target(problem: &Problem) -> f64 {
    let free_of_costs = || problem.market.best_weights(problem.theta())[0];
    match &problem.target {
        Some(target) => target[0],
        None => (100.0 * free_of_costs()).round().clamp(1.0, 99.0) / 100.0,
    }
}

fn targets(problem: &Problem, count: u32) -> Vec<f64> {
    problem
        .target
        .as_ref()
        .map_or_else(|| Grid::even(count, 1).targets, |target| vec![target[0]])
}

fn best(
    trials: &mut Trials,
    grid: Option<&ScoredGrid>,
    last: Option<&Policy>,
) -> Result<PairRuleParams> {
    let (engine, problem) = (trials.engine, trials.problem);
    let as_good = AS_GOOD * problem.basis_point();
    let first = first_target(problem);
    let idle = trials.allowed([first, 0.0, 0.0, 0.0]);
    let (rule, score) = if engine.is_still(&policy(&idle)) {
        trials.best(&[idle])?
    } else if let Some(grid) = grid {
        let rules = grid.contenders(as_good);
        let (best, score) = trials.best(&rules)?;
        let advised = trials.fewest_orders(&rules, score - as_good)?;
        (advised.map_or(best, |rule| rule.0), score)
    } else {
        let free = trials.free();
        let start = match last.filter(|last| last.held().len() == 2).map(params) {
            Some([_, below, above, stop]) => [first, below, above, stop],
            None => trials.coarse(first)?,
        };
        let mut best = trials.descend(start, &free)?;
        if problem.target.is_none() {
            // Two edges can make up for most of a change of target, so one must earn its place.
            let moved = trials.descend(best.0, &[&[TARGET], &free[..]].concat())?;
            if moved.1 > best.1 + 0.25 * as_good {
                best = moved;
            }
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
