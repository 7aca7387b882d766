//! What a two-asset policy is worth beside the usual rules, and how much its band matters.

use driftband_base::{Progress, Result};
use driftband_model::policy::USUAL_BAND;
use driftband_score::pair::Pair;
use driftband_score::{Goal, Scorer, calendar, ladder};
use rayon::prelude::*;

use super::answer::Alternative;
use super::best::best_band;
use super::grid::Grid;

/// The calendars compared, with their trades a year.
pub(super) const CALENDARS: [(&str, f64); 3] =
    [("monthly", 12.0), ("quarterly", 4.0), ("yearly", 1.0)];

/// The alternatives to `band` around `target`. `optimised` says that the band was ours to choose.
pub(super) fn of(
    pair: &Pair,
    target: f64,
    band: f64,
    optimised: bool,
    progress: &Progress,
) -> Result<Vec<Alternative>> {
    let problem = pair.problem;
    let mut rows = Vec::new();
    if 0.0 < target && target < 1.0 && !pair.steps.is_still() {
        // A name, where a trade stops, and the band if it is not to be the best one.
        let mut bands = Vec::new();
        if !optimised {
            bands.push(("best band", pair.rebalance_to, None));
        }
        bands.push(if pair.rebalance_to == 1.0 {
            ("back to the target", 0.0, None)
        } else {
            ("stop at the edge", 1.0, None)
        });
        if USUAL_BAND < target.min(1.0 - target) - 1e-9
            && (band, pair.rebalance_to) != (USUAL_BAND, 0.0)
        {
            bands.push(("5-point band", 0.0, Some(USUAL_BAND)));
        }
        let banded = |(name, rebalance_to, band): (&str, f64, Option<f64>)| {
            let pair = Pair {
                rebalance_to,
                steps: pair.steps.clone(),
                ..*pair
            };
            let band = band.map_or_else(
                || best_band(&pair, target, progress).map(|found| found.band),
                Ok,
            )?;
            let rating = pair.rate(target, band, Scorer::ladder(&progress.nested()))?;
            Ok(Alternative::new(
                problem,
                name,
                Some(vec![band; 2]),
                rating.score,
                Some(rating.stats),
            ))
        };
        let dated = |(name, per_year): (&str, f64)| {
            let periods = (problem.market.periods_per_year / per_year).round() as usize;
            let (score, stats) = calendar::rate(
                &problem.market,
                &problem.cost,
                problem.theta(),
                target,
                periods,
            )?;
            Ok(Alternative::new(
                problem,
                name,
                None,
                pair.with_model_error(score),
                Some(stats),
            ))
        };
        let calendars = CALENDARS
            .into_par_iter()
            .filter(|(_, per_year)| problem.market.periods_per_year >= 0.99 * per_year);
        rows = bands
            .into_par_iter()
            .map(banded)
            .chain(calendars.map(dated))
            .collect::<Result<_>>()?;
    }
    rows.push(Alternative::frictionless(problem));
    Ok(rows)
}

/// The unbroken run of bands around `best` that are within 1 bp a year of it.
pub(super) fn nearly_as_good(
    pair: &Pair,
    target: f64,
    best: f64,
    progress: &Progress,
) -> Result<[f64; 2]> {
    let walk = pair.steps.walk(2.0 * pair.search_resolution())?;
    let winner = [driftband_score::Rule::new(target, best)];
    let top = Scorer::ladder(&progress.nested())
        .score_one(pair.job(&walk, &winner), Goal::Every)?[0]
        .value;
    let grid = Grid::around(target);
    let mut rules = grid.rules(&grid.whole());
    // The last bands before 0 or 1 span most of the lattice, and a limit on it ends the run.
    rules.retain(|rule| pair.job(&walk, &[]).points(rule) < 2e5);
    let passes = |rules| {
        ladder::reaches(
            pair.job(&walk, rules),
            top - pair.problem.basis_point(),
            progress,
        )
    };
    let (narrower, mut wider) = rules.split_at(rules.partition_point(|rule| rule.band < best));
    let run = narrower
        .iter()
        .zip(passes(narrower)?)
        .rev()
        .take_while(|(_, passes)| *passes);
    let mut range = [run.last().map_or(best, |(rule, _)| rule.band), best];
    let mut stride = 64;
    while !wider.is_empty() {
        let (next, rest) = wider.split_at(stride.min(wider.len()));
        let passed = passes(next)?.iter().take_while(|&&passes| passes).count();
        range[1] = next[..passed].last().map_or(range[1], |rule| rule.band);
        (wider, stride) = (if passed == next.len() { rest } else { &[] }, 2 * stride);
    }
    Ok(range)
}
