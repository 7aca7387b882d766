//! Power iteration, which stops when its bracket on the eigenvalue is narrow enough.
//!
//! `driver` runs the rounds for any operator. This file scores two-asset bands with it.

mod band;
pub(crate) mod driver;
mod gpu;
pub(crate) mod sparse;

use driftband_base::options::names::{METHOD, RESOLUTION};
use driftband_base::{Error, Progress, Result};
use driftband_gpu::{Gpu, batches};
use rayon::prelude::*;

use self::band::Band;
use self::driver::{Operator, Task, converge};
use super::{Goal, Job, ROUNDING, Rule, Score};

/// The widths of bracket at which iteration stops.
const CPU_BRACKET: f64 = 2e-12;
const GPU_BRACKET: f64 = 8e-9;
/// How many times wider a bracket may be that rounding keeps from narrowing. It is reported as the error.
const STALLED_SLACK: f64 = 100.0;
/// The most multiply-adds for one candidate: a minute or so on one core.
const MOST_WORK: f64 = 4e11;

/// The most lattice cells and candidates held at once.
const CELLS_AT_ONCE: usize = 1 << 20;
const BANDS_AT_ONCE: usize = 8192;

/// One rule of one job, while it is iterated.
struct Candidate<'a> {
    job: usize,
    rule: &'a Rule,
    band: Band<'a>,
    /// The best lower bound on its score so far.
    least: f64,
    /// Whether a round that was ample for the chain's size hardly narrowed the bracket.
    stalled: bool,
}

/// The width of bracket at which iteration stops on this device.
fn tolerance(gpu: Option<&Gpu>) -> f64 {
    gpu.map_or(CPU_BRACKET, |_| GPU_BRACKET)
}

/// Keeps `v = 1 + θu` positive, which a round on a GPU may not.
fn keep_positive(values: &mut [f64], theta: f64) {
    for value in values.iter_mut().filter(|value| theta * **value < -0.9999) {
        *value = -0.9999 / theta;
    }
}

pub(super) fn score(
    jobs: &[Job],
    goal: Goal,
    gpu: Option<&Gpu>,
    progress: &Progress,
) -> Result<Vec<Vec<Score>>> {
    let blank = |job: &Job| vec![Score::default(); job.rules.len()];
    let mut scores: Vec<Vec<Score>> = jobs.iter().map(blank).collect();
    let points = |&(job, rule): &(usize, usize)| jobs[job].points(&jobs[job].rules[rule]);
    let rules_of = |job: usize| (0..jobs[job].rules.len()).map(move |rule| (job, rule));
    let mut waiting: Vec<(usize, usize)> = (0..jobs.len()).flat_map(rules_of).collect();
    // Narrow bands settle soonest, and set a floor under which the wide ones can be dropped.
    waiting.sort_by(|a, b| points(a).total_cmp(&points(b)));
    if let Some(&(job, rule)) = waiting.last().filter(|_| goal == Goal::Every) {
        // Refuse at once if the widest band is hopeless. Convergence takes a few crossings of the
        // band, by diffusion or by drift.
        let (points, (mean, variance)) = (points(&(job, rule)), jobs[job].moments());
        let iterations = 4.0 * (points * points / variance).min(10.0 * points / mean.abs());
        if iterations * points * jobs[job].walk.moves().count() as f64 > MOST_WORK {
            return Err(too_slow(&jobs[job].rules[rule]));
        }
    }
    let mut floors = vec![f64::NEG_INFINITY; if goal == Goal::Best { jobs.len() } else { 0 }];
    let cells = |entry: &(usize, usize)| {
        2 * (points(entry) as usize + jobs[entry.0].walk.probabilities.len())
    };
    for batch in batches(waiting.iter().map(cells), CELLS_AT_ONCE, BANDS_AT_ONCE) {
        let begin = |&(job, rule): &(usize, usize)| {
            let rule = &jobs[job].rules[rule];
            let band = Band::new(&jobs[job], rule);
            Candidate {
                job,
                rule,
                least: band.score_bounds().0,
                band,
                stalled: false,
            }
        };
        let candidates = waiting[batch.clone()].par_iter().map(begin).collect();
        let limits = [tolerance(gpu), MOST_WORK];
        let found = converge(candidates, limits, &mut floors, gpu, progress)?;
        for (&(job, rule), score) in waiting[batch].iter().zip(found) {
            scores[job][rule] = score;
        }
    }
    Ok(scores)
}

impl Operator for Candidate<'_> {
    const LONGEST_ROUND: f64 = 65_536.0;
    const ROUND_WORK: f64 = 1e9;

    /// In multiply-adds. An iteration of a tiny chain costs more than its arithmetic.
    fn work(&self) -> f64 {
        (self.band.states() * (self.band.job.walk.moves().count() + 8)).max(2000) as f64
    }

    fn iterate(&self, iterations: usize) -> Vec<f64> {
        self.band.iterate(iterations)
    }

    fn iterate_on(gpu: &Gpu, tasks: &[Task<Self>], progress: &Progress) -> Result<Vec<Vec<f64>>> {
        gpu::iterate(gpu, tasks, progress)
    }

    fn update(&mut self, values: Vec<f64>, iterations: f64) -> Result<()> {
        let width = |(least, greatest): (f64, f64)| greatest - least;
        let before = width(self.band.bracket());
        let ample = iterations >= 20_000.0 + 20.0 * (self.band.states() as f64).powi(2);
        self.band.rescale(values);
        self.stalled = ample && width(self.band.bracket()) > 0.9 * before;
        self.least = self.least.max(self.band.score_bounds().0);
        Ok(())
    }

    fn lower_bound(&self) -> (usize, f64) {
        (self.job, self.least)
    }

    fn verdict(&self, tolerance: f64, floor: f64) -> Result<Option<Score>> {
        let (Rule { target, band, .. }, (least, greatest)) = (self.rule, self.band.score_bounds());
        let slack = if self.stalled { STALLED_SLACK } else { 1.0 };
        if !self.band.rewards.iter().all(|reward| reward.is_finite()) {
            Err(Error::Check(format!(
                "power iteration overflowed for target {target} with band {band}; use {METHOD} ladder"
            )))
        } else if greatest - least <= slack * tolerance {
            Ok(Some(Score::between(least, greatest).plus_error(ROUNDING)))
        } else if greatest < floor {
            Ok(Some(Score::new(greatest, f64::INFINITY)))
        } else if self.stalled {
            Err(Error::Check(format!(
                "power iteration stalled for target {target} with band {band}: the score is between {least:e} and {greatest:e}; use {METHOD} ladder"
            )))
        } else {
            Ok(None)
        }
    }

    fn too_slow(&self, _: f64) -> Error {
        too_slow(self.rule)
    }
}

fn too_slow(rule: &Rule) -> Error {
    Error::Data(format!(
        "the chain is too large for {METHOD} power: target {} with band {} needs more than {MOST_WORK:e} operations \
         to converge; use {METHOD} ladder, or lower {RESOLUTION}",
        rule.target, rule.band
    ))
}
