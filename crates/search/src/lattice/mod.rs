//! Searching one band for two assets: a window of a grid of targets and bands.

mod grid;
mod surface;
mod window;

use driftband_base::{Device, Progress, Result};
use driftband_gpu::Processor;
use driftband_model::policy::{Policy, TOUCH, USUAL_BAND};
use driftband_model::problem::{Problem, RuleSpace, Settings};
use driftband_score::engine::{Engine, EngineKind, Evaluation, LatticeEngine, Setup};
use driftband_score::pair::{Pair, Surfaces};
use driftband_score::{Goal, Rule, Score, Scorer, Solver, ladder};
use rayon::prelude::*;

pub use self::grid::{DEFAULT_GRID, Grid};
pub use self::surface::{surface_error, surfaces};
pub use self::window::{BestBand, Scores, WindowSearch, best_band, next_jobs, run_searches};
use crate::{Candidate, Caveat, Comparison, Found, NearlyAsGood, Search, Surface, calendars};

/// A band with more lattice points than this ends a run of bands that are nearly as good.
const MOST_POINTS: f64 = 2e5;

impl Search for LatticeEngine<'_> {
    fn find(&self, _: Option<&Policy>) -> Result<Found> {
        let (pair, setup) = (&self.pair, self.setup());
        let grid = Grid::new(pair.problem, setup.settings)?;
        let search =
            WindowSearch::from_settings(pair, &grid, setup.settings, Scores::SmoothAfterCrash)?;
        Ok(found(pair, &search.run(Goal::Best, setup.scorer())?.best))
    }

    fn find_with_surface(&self) -> Result<Found> {
        let (pair, settings, scorer) = (&self.pair, self.setup().settings, self.setup().scorer());
        let grid = Grid::of_surface(pair.problem, settings)?;
        let rules = grid.rules(&grid.whole());
        let axes = (
            &[pair.rebalance_to][..],
            std::slice::from_ref(&pair.problem.cost),
        );
        settings.progress.begin("scoring", rules.len() as u64);
        let Surfaces { scores, error } = surfaces(pair, &rules, axes, (settings, scorer), true)?;
        let mut search =
            WindowSearch::without_candidates(pair, &grid, pair.problem.target.is_none());
        let best = rules
            .iter()
            .zip(&scores[0])
            .reduce(|best, next| if next.1 > best.1 { next } else { best });
        if let Some((rule, &value)) = best {
            search.offer(
                rule,
                Score::new(value, Score::rounding(pair.problem.theta())),
                rules.len(),
            );
        }
        let (candidates, mut found) = (
            Candidate::of_bands(&rules, &scores[0]),
            found(pair, &search.best),
        );
        found.surface = Some(Surface { candidates, error });
        Ok(found)
    }

    fn find_among(&self, rules: RuleSpace, target: &[f64]) -> Result<Option<Policy>> {
        let pair = self.pair_stopping_at(rules.rebalance_to.unwrap_or(0.0));
        let band = best_band(&pair, target[0], &self.setup().settings.progress)?;
        Ok(Some(Policy::pair(target[0], band, pair.rebalance_to)))
    }

    /// A winner is evaluated by the ladder on the CPU, which alone can afford to refine its lattice.
    fn evaluate_found(&self, found: &Found, _: &[Policy]) -> Result<Vec<Evaluation>> {
        let (pair, setup, policy) = (&self.pair, self.setup(), &found.policy);
        let Some(searched) = found.score else {
            return self.evaluate(std::slice::from_ref(policy));
        };
        let progress = setup.settings.progress.nested();
        let mut rating = pair.rate(
            policy.target[0],
            policy.narrowest_band(),
            Scorer::ladder(&progress),
        )?;
        // If there was nothing to refine, the score of the solver that was asked for stands.
        let is_final = pair.steps.lattice.is_some() || pair.resolution.is_some();
        let on_cpu = setup
            .processor
            .is_none_or(|processor| processor.device() == Device::Cpu);
        if is_final && on_cpu && setup.choice.solver() != Solver::Ladder {
            rating.score.error += (rating.score.value - searched.value).abs();
            rating.score.value = searched.value;
        }
        Ok(vec![rating.into()])
    }

    fn comparisons(&self) -> Vec<Comparison> {
        let other_stop = match self.pair.rebalance_to {
            1.0 => Comparison::BackToTarget,
            _ => Comparison::StopAtEdge,
        };
        let bands = [Comparison::BestBand, other_stop, Comparison::FivePointBand];
        let calendars = calendars(self.pair.problem).map(Comparison::Calendar);
        bands.into_iter().chain(calendars).collect()
    }

    fn shows(&self, row: Comparison, _: &Policy, own: &Policy) -> bool {
        let is_own = (own.narrowest_band(), own.rebalance_to) == (USUAL_BAND, 0.0);
        row != Comparison::FivePointBand || (USUAL_BAND < room(own) - 1e-9 && !is_own)
    }

    fn nearly_as_good(&self, own: &Policy) -> Result<Option<NearlyAsGood>> {
        let Setup {
            problem, settings, ..
        } = self.setup();
        if problem.rules.free_sides() != [true; 2] {
            return Ok(None);
        }
        let (pair, progress) = (self.pair.unpinned(), settings.progress.nested());
        let range = nearly_as_good(&pair, own.target[0], own.narrowest_band(), &progress)?;
        Ok(Some(NearlyAsGood::Band(range)))
    }

    fn caveat(&self, own: &Policy, _: &Evaluation) -> Option<Caveat> {
        if self.pair.steps.is_still() {
            return Some(Caveat::PairMovesTogether);
        }
        (room(own) > 0.0 && own.narrowest_band() >= room(own) - TOUCH).then_some(Caveat::OpenBand)
    }
}

/// The best rule for each of many problems, searched in step so that a GPU gets them in one batch.
/// A problem that is not this engine's, or that it cannot set up, has none and is left to [`fit`](crate::fit).
pub fn fit_together(
    problems: &[Problem],
    settings: &Settings,
    processor: &Processor,
) -> Result<Vec<Option<Policy>>> {
    let engine = |(at, problem)| {
        let setup = Setup::new(problem, settings, Some(processor)).ok();
        let setup = setup.filter(|setup| setup.choice.engine == EngineKind::Lattice)?;
        Some((
            at,
            LatticeEngine::new(setup),
            Grid::new(problem, settings).ok()?,
        ))
    };
    let engines: Vec<_> = problems.par_iter().enumerate().filter_map(engine).collect();
    let (places, mut searches): (Vec<_>, Vec<_>) = (engines.par_iter())
        .filter_map(|(at, engine, grid)| {
            Some((
                *at,
                WindowSearch::from_settings(&engine.pair, grid, settings, Scores::SmoothAfterCrash)
                    .ok()?,
            ))
        })
        .unzip();
    if let Some((_, first, _)) = engines.first() {
        run_searches(&mut searches, Goal::Best, first.setup().scorer(), drop)?;
    }
    let mut policies = vec![None; problems.len()];
    for (at, WindowSearch { best, .. }) in places.into_iter().zip(searches) {
        policies[at] = Some(Policy::pair(
            best.target,
            best.band,
            problems[at].rebalance_to,
        ));
    }
    Ok(policies)
}

fn found(pair: &Pair, best: &BestBand) -> Found {
    let policy = Policy::pair(best.target, best.band, pair.rebalance_to);
    Found {
        score: Some(best.score),
        ..Found::new(policy, best.candidates)
    }
}

/// How far the target is from a weight of 0 or 1.
fn room(policy: &Policy) -> f64 {
    policy.target[0].min(1.0 - policy.target[0])
}

/// The unbroken run of bands around `best` that are within 1 bp a year of it.
pub fn nearly_as_good(
    pair: &Pair,
    target: f64,
    best: f64,
    progress: &Progress,
) -> Result<[f64; 2]> {
    let walk = pair.steps.walk(2.0 * pair.search_resolution())?;
    let winner = [Rule::new(target, best)];
    let top = Scorer::ladder(&progress.nested())
        .score_one(pair.job(&walk, &winner), Goal::Every)?[0]
        .value;
    let grid = Grid::around(target);
    let mut rules = grid.rules(&grid.whole());
    // The last bands before 0 or 1 span most of the lattice.
    rules.retain(|rule| pair.job(&walk, &[]).points(rule) < MOST_POINTS);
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
