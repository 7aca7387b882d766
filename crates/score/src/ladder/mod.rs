//! The ladder: widen a band one lattice point at a time, carrying where the walk leaves it and
//! how long that takes. One climb scores every band of a target.
//!
//! A *rung* is one such widening, a *stop* a band at which the climb reports, and a *sweep* all the
//! climbs of a job. A sweep at a trial growth gives each rule's *gap*, which has the sign of its score
//! less the trial. With logarithmic utility the gap is that difference itself, and one sweep is enough.
//!
//! That is exact for outcomes on a lattice. A history's lie between its points, and [`smooth`] scores those.

mod climb;
mod cpu;
mod gpu;
mod record;
mod root;
mod rungs;
pub mod smooth;

use driftband_base::options::names::{BAND, RISK_AVERSION};
use driftband_base::{Error, Progress, Result};
use driftband_gpu::Gpu;
use rayon::prelude::*;

use self::climb::Sweep;
use self::root::Root;
use super::{Goal, Job, Score};

/// How exactly the best of many rules is found. A winner is scored again on its own.
const BEST_TOLERANCE: f64 = 2e-11;
/// Rules whose roots are sought together, which bounds memory and paces the progress report.
const ROOTS_AT_ONCE: usize = 2048;

pub(super) fn score(
    jobs: &[Job],
    goal: Goal,
    gpu: Option<&Gpu>,
    progress: &Progress,
) -> Result<Vec<Vec<Score>>> {
    let (smooth, snapped): (Vec<Job>, Vec<Job>) =
        jobs.iter().partition(|job| job.smoothing.is_some());
    let mut smooth = smooth::score(&smooth, gpu, progress)?.into_iter();
    let mut snapped = score_snapped(&snapped, goal, gpu, progress)?.into_iter();
    let next = |job: &Job| match job.smoothing {
        Some(_) => smooth.next(),
        None => snapped.next(),
    };
    Ok(jobs.iter().filter_map(next).collect())
}

/// With each edge snapped to the lattice.
fn score_snapped(
    jobs: &[Job],
    goal: Goal,
    gpu: Option<&Gpu>,
    progress: &Progress,
) -> Result<Vec<Vec<Score>>> {
    let ladder = Ladder::new(gpu, progress.nested());
    if jobs.iter().all(|job| job.theta == 0.0) {
        let trials = jobs.iter().map(|job| (*job, 0.0)).collect();
        let gaps = Ladder::new(gpu, progress.clone()).gaps(trials)?;
        let scores = |(job, gaps): (&Job, Vec<f64>)| {
            let error = ladder.noise(job);
            let score = |gap| Score::new(job.walk.base + gap, error);
            gaps.into_iter().map(score).collect()
        };
        return Ok(jobs.iter().zip(gaps).map(scores).collect());
    }
    if goal == Goal::Best {
        let scores = ladder.best_of_each(jobs, BEST_TOLERANCE)?;
        progress.advance(jobs.iter().map(|job| job.rules.len() as u64).sum())?;
        return Ok(scores);
    }
    let singles: Vec<Job> = jobs
        .iter()
        .flat_map(|job| job.rules.chunks(1).map(|rule| job.with(rule)))
        .collect();
    let mut scores = Vec::with_capacity(singles.len());
    for singles in singles.chunks(ROOTS_AT_ONCE) {
        scores.extend(ladder.best_of_each(singles, 0.0)?.concat());
        progress.advance(singles.len() as u64)?;
    }
    let mut scores = scores.into_iter();
    let of_job = |job: &Job| scores.by_ref().take(job.rules.len()).collect();
    Ok(jobs.iter().map(of_job).collect())
}

/// Whether each rule scores at least `level`, from one sweep.
pub fn reaches(job: Job, level: f64, progress: &Progress) -> Result<Vec<bool>> {
    let gaps = Ladder::new(None, progress.nested()).gaps(vec![(job, level - job.walk.base)])?;
    Ok(gaps[0].iter().map(|&gap| gap >= 0.0).collect())
}

/// The mean number of periods between trades for each rule.
pub(crate) fn cycle_times(job: Job, progress: &Progress) -> Result<Vec<f64>> {
    let sweep = Sweep::new(Job { theta: 0.0, ..job }, 0.0);
    let cycles = cpu::cycles(&sweep, &[job.cost], &progress.nested())?;
    Ok(sweep.times(&cycles))
}

/// The multiply-adds in the climbs and exits of one sweep.
pub fn multiply_adds(job: Job) -> f64 {
    Sweep::new(job, 0.0).multiply_adds()
}

/// A first guess at a job's best score, less the walk's base: growth at no cost, to second order.
fn first_guess(job: &Job) -> f64 {
    let (mean, variance) = job.moments();
    let (mean, variance) = (mean * job.walk.step, variance * job.walk.step.powi(2));
    let growth =
        |second: f64| second * (mean + 0.5 * variance * (1.0 - (1.0 - job.theta) * second));
    let growths = job.rules.iter().map(|rule| growth(1.0 - rule.target));
    growths.fold(f64::NEG_INFINITY, f64::max)
}

struct Ladder<'a> {
    gpu: Option<&'a Gpu>,
    progress: Progress,
}

impl<'a> Ladder<'a> {
    fn new(gpu: Option<&'a Gpu>, progress: Progress) -> Self {
        Self { gpu, progress }
    }

    /// What rounding may do to a score on this device.
    fn noise(&self, job: &Job) -> f64 {
        match self.gpu {
            Some(_) => smooth::gpu::noise(job.moments().1.sqrt() * job.walk.step),
            None => Score::rounding(job.theta),
        }
    }

    fn gaps(&self, trials: Vec<(Job, f64)>) -> Result<Vec<Vec<f64>>> {
        let plan = |&(job, trial)| Sweep::new(job, trial);
        let Some(gpu) = self.gpu else {
            let alike = |(a, first): &(Job, f64), (b, second): &(Job, f64)| {
                first == second && a.climbs_as(b)
            };
            let groups: Vec<&[(Job, f64)]> = trials.chunk_by(alike).collect();
            return match groups[..] {
                [only] => self.gaps_at_each_cost(only),
                _ => {
                    let gaps = groups.par_iter().map(|group| self.gaps_at_each_cost(group));
                    let gaps: Vec<_> = gaps.collect::<Result<_>>()?;
                    Ok(gaps.into_iter().flatten().collect())
                }
            };
        };
        let sweeps: Vec<Sweep> = trials.par_iter().map(plan).collect();
        let cycles = gpu::cycles(gpu, &sweeps, &self.progress)?;
        let both = sweeps.par_iter().zip(cycles);
        Ok(both.map(|(sweep, cycles)| sweep.gaps(&cycles)).collect())
    }

    /// On the CPU, for trials that differ in nothing but cost.
    fn gaps_at_each_cost(&self, trials: &[(Job, f64)]) -> Result<Vec<Vec<f64>>> {
        let sweep = Sweep::new(trials[0].0, trials[0].1);
        let costs: Vec<_> = trials.iter().map(|(job, _)| job.cost).collect();
        let cycles = cpu::cycles(&sweep, &costs, &self.progress)?;
        let gaps = |at: usize| match costs.len() {
            1 => sweep.gaps(&cycles),
            costs => {
                let own = cycles.iter().copied().skip(at).step_by(costs);
                sweep.gaps(&Vec::from_iter(own))
            }
        };
        Ok((0..costs.len()).map(gaps).collect())
    }

    /// For each job, moves the trial until the largest gap is zero: the trial is then the best score.
    fn best_of_each(&self, jobs: &[Job], tolerance: f64) -> Result<Vec<Vec<Score>>> {
        let mut scores = vec![Vec::new(); jobs.len()];
        let start = |at: usize| {
            let tolerance = tolerance.max(self.noise(&jobs[at]) / 8.0);
            (at, Root::new(first_guess(&jobs[at]), tolerance))
        };
        let mut open: Vec<(usize, Root)> = (0..jobs.len()).map(start).collect();
        for _ in 0..200 {
            let trials = open.iter().map(|(at, root)| (jobs[*at], root.trial()));
            let mut gaps = self.gaps(trials.collect())?.into_iter();
            open.retain_mut(|(at, root)| {
                let gaps = gaps.next().unwrap_or_default();
                let largest = gaps.iter().copied().fold(f64::NEG_INFINITY, f64::max);
                let Some((found, error)) = root.observe(largest) else {
                    return true;
                };
                let best = Score::new(jobs[*at].walk.base + found, error + self.noise(&jobs[*at]));
                // A rule that falls short by less than the score's last digit must still lose.
                let under = best.value.next_down();
                let loser =
                    |gap: f64| Score::new(under.min(best.value + (gap - largest)), f64::INFINITY);
                let score = |&gap: &f64| if gap == largest { best } else { loser(gap) };
                scores[*at] = gaps.iter().map(score).collect();
                false
            });
            if open.is_empty() {
                return Ok(scores);
            }
        }
        Err(Error::Check(format!(
            "the ladder's score did not converge; lower {RISK_AVERSION} or narrow the {BAND}"
        )))
    }
}
