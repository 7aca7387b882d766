//! `optimize` and `evaluate` for two assets in the long run.

use std::time::Instant;

use driftband_base::{Device, Result};
use driftband_gpu::Processor;
use driftband_model::policy::Policy;
use driftband_model::problem::{Problem, Question, Settings};
use driftband_score::pair::{Pair, Rating};
use driftband_score::{Goal, Scorer};
use rayon::prelude::*;

use super::alternatives;
use super::answer::{Answer, Candidate};
use super::best::{self, Found, Search};
use super::grid::Grid;

/// The resolution at which every score of a surface meets 1 bp a year.
const SURFACE_RESOLUTION: f64 = 48.0;
/// How many of a surface's scores are compared with a fine lattice.
const SURFACE_SAMPLE: usize = 24;

pub(super) const MOVE_TOGETHER: &str =
    "the two assets always move together, so no target or band makes any difference";

/// The method and the device that the settings ask for.
pub fn scorer<'a>(settings: &'a Settings, processor: Option<&'a Processor>) -> Result<Scorer<'a>> {
    Ok(Scorer {
        solver: driftband_score::Solver::of(Question::Pair.method(settings)?),
        processor,
        progress: &settings.progress,
    })
}

/// The best policy alone, with nothing scored for comparison.
pub fn find(pair: &Pair, settings: &Settings, scorer: Scorer) -> Result<Found> {
    let grid = Grid::new(pair.problem, settings)?;
    let mut searches = [Search::usual(pair, &grid, settings)?];
    best::run(&mut searches, Goal::Best, scorer, |rules| {
        scorer.progress.begin("scoring", rules as u64)
    })?;
    let [search] = searches;
    Ok(search.found)
}

pub(super) fn optimize(
    problem: &Problem,
    settings: &Settings,
    processor: &Processor,
) -> Result<Answer> {
    let (scorer, progress) = (scorer(settings, Some(processor))?, &settings.progress);
    let started = Instant::now();
    let pair = Pair::new(problem, settings.resolution);
    let (found, surface) = if settings.surface {
        survey(&pair, settings, scorer)?
    } else {
        (find(&pair, settings, scorer)?, Vec::new())
    };
    let seconds = started.elapsed().as_secs_f64();

    // On the lattice of the search the method's own score stands. A finer one is the ladder's work.
    let is_final = pair.steps.lattice.is_some() || pair.resolution.is_some();
    progress.begin("comparing", 0);
    let mut rating = pair.rate(found.target, found.band, Scorer::ladder(&progress.nested()))?;
    if is_final
        && scorer.solver != driftband_score::Solver::Ladder
        && processor.device() == Device::Cpu
    {
        rating.score.error += (rating.score.value - found.score.value).abs();
        rating.score.value = found.score.value;
    }
    let mut answer = describe(&pair, found.target, found.band, &rating, true, settings)?;
    (answer.candidates, answer.seconds) = (found.candidates, seconds);
    if !found.is_one_asset()
        && !pair.steps.is_still()
        && settings.band_for(&answer.target)?.is_none()
    {
        answer.nearly_as_good = Some(alternatives::nearly_as_good(
            &pair.unpinned(),
            found.target,
            found.band,
            progress,
        )?);
    }
    if settings.surface {
        answer.surface_error_per_period = Some(surface_error(&pair, &surface, settings)?);
        answer.surface = surface;
    }
    Ok(answer)
}

pub(super) fn evaluate(
    problem: &Problem,
    policy: &Policy,
    settings: &Settings,
    processor: &Processor,
) -> Result<Answer> {
    let scorer = scorer(settings, Some(processor))?;
    settings.progress.begin("scoring", 0);
    let started = Instant::now();
    let pair = Pair::new(problem, settings.resolution);
    let rating = pair.rate(policy.target[0], policy.narrowest_band(), scorer)?;
    let seconds = started.elapsed().as_secs_f64();
    let mut answer = describe(
        &pair,
        policy.target[0],
        policy.narrowest_band(),
        &rating,
        false,
        settings,
    )?;
    answer.set_policy(policy.clone());
    answer.seconds = seconds;
    if settings.surface {
        answer.surface = survey(
            &pair,
            &Settings {
                band: None,
                relative_band: None,
                ..settings.clone()
            },
            scorer,
        )?
        .1;
        answer.surface_error_per_period = Some(surface_error(&pair, &answer.surface, settings)?);
    }
    Ok(answer)
}

/// The lattice on which every candidate of a surface is scored.
pub fn surface_resolution(pair: &Pair, settings: &Settings, scorer: Scorer) -> f64 {
    // Only the ladder's single climb can afford a lattice that is fine enough for the narrowest bands.
    let one_climb =
        pair.problem.theta() == 0.0 && (pair.rebalance_to == 0.0 || pair.rebalance_to == 1.0);
    match (pair.resolution, scorer.solver, settings.device) {
        (None, driftband_score::Solver::Ladder, Device::Auto | Device::Cpu)
            if one_climb && pair.steps.step_at(SURFACE_RESOLUTION) > 1e-4 =>
        {
            SURFACE_RESOLUTION
        }
        _ => pair.search_resolution(),
    }
}

/// The best policy, and the score of every candidate.
fn survey(pair: &Pair, settings: &Settings, scorer: Scorer) -> Result<(Found, Vec<Candidate>)> {
    let grid = Grid::new(pair.problem, settings)?;
    let mut searches = [Search::new(
        pair,
        &grid,
        surface_resolution(pair, settings, scorer),
        true,
        pair.problem.target.is_none(),
    )?];
    best::run(&mut searches, Goal::Every, scorer, |rules| {
        scorer.progress.begin("scoring", rules as u64)
    })?;
    let [search] = searches;
    let point = |(rule, score): (&driftband_score::Rule, &driftband_score::Score)| {
        Candidate::new(rule.target, rule.band, score.value)
    };
    let surface = search.rules.iter().zip(&search.scores).map(point).collect();
    Ok((search.found, surface))
}

/// The largest error in an even sample of a surface, taken band by band so that it holds narrow ones.
pub fn surface_error(pair: &Pair, surface: &[Candidate], settings: &Settings) -> Result<f64> {
    let fine = pair.unpinned();
    let mut sample: Vec<&Candidate> = surface
        .iter()
        .filter(|point| point.band < 0.8 * point.target.min(1.0 - point.target))
        .collect();
    sample.sort_by(|a, b| a.band.total_cmp(&b.band));
    let picks = (0..SURFACE_SAMPLE)
        .filter_map(|pick| sample.get(sample.len() * pick.pow(2) / SURFACE_SAMPLE.pow(2)));
    let error = |point: &&Candidate| {
        if pair.steps.is_still() {
            return Ok(0.0);
        }
        let rule = driftband_score::Rule::new(point.target, point.band);
        let score = fine.score(&rule, Scorer::ladder(&settings.progress.nested()))?;
        Ok((score.value - point.growth_per_period).abs() + score.error)
    };
    picks
        .collect::<Vec<_>>()
        .into_par_iter()
        .map(error)
        .try_reduce(|| 0.0, |a, b| Ok(a.max(b)))
}

fn describe(
    pair: &Pair,
    target: f64,
    band: f64,
    rating: &Rating,
    optimised: bool,
    settings: &Settings,
) -> Result<Answer> {
    let problem = pair.problem;
    let policy = Policy::pair(target, band, pair.rebalance_to);
    let mut answer = Answer::new(problem, policy, rating, Question::Pair.method(settings)?);
    answer.alternatives = alternatives::of(
        &pair.unpinned(),
        target,
        band,
        optimised,
        &settings.progress,
    )?;
    if pair.steps.is_still() {
        answer.warnings.push(MOVE_TOGETHER.into());
    } else if 0.0 < target
        && target < 1.0
        && band >= target.min(1.0 - target) - driftband_model::policy::TOUCH
    {
        answer.warnings.push(
            "the band reaches a weight of 0 or 1, where it never triggers: an asset can dwindle away, \
             and these are the limiting figures"
                .into(),
        );
    }
    Ok(answer)
}
