//! Scoring many two-asset rules at once, by any method on any device.

use driftband_base::options::names::{BAND, RESOLUTION};
use driftband_base::{Error, Progress, Result};
use driftband_gpu::{Gpu, Processor};
use driftband_model::market::Walk;
use driftband_model::policy::Cost;
use rayon::prelude::*;

use super::ladder::smooth::Smoothing;
use super::rule::{Leg, Rule};
use super::{Score, dense, ladder, power, verify};

/// The most lattice points in one band.
const MOST_POINTS: f64 = 4e6;

/// About the multiply-adds that a score from a table of overshoots is worth.
const SMOOTH_WORK: f64 = 200.0;

/// Rules to score on one pair. The ladder is fastest when each target's bands come together, narrowest first.
#[derive(Clone, Copy)]
pub struct Job<'a> {
    pub walk: &'a Walk,
    pub cost: &'a Cost,
    pub theta: f64,
    pub rebalance_to: f64,
    pub rules: &'a [Rule],
    /// For the ladder to follow the edges between lattice points. Without it they snap to the lattice.
    pub smoothing: Option<Smoothing>,
}

impl<'a> Job<'a> {
    pub fn with<'b>(&self, rules: &'b [Rule]) -> Job<'b>
    where
        'a: 'b,
    {
        Job { rules, ..*self }
    }

    /// Whether the two differ in cost at most.
    pub fn climbs_as(&self, other: &Job) -> bool {
        (self.theta, self.rebalance_to, self.rules, self.walk)
            == (other.theta, other.rebalance_to, other.rules, other.walk)
    }

    /// The walks that a rule repeats: from the restart after the top, then from the one after the
    /// bottom, if that differs and can happen.
    #[inline(always)]
    pub fn legs(&self, rule: &Rule) -> (Leg, Option<Leg>) {
        let [after_top, after_bottom] = self.restarts(rule);
        let leg = |start| rule.leg(start, self.walk.step);
        (
            leg(after_top),
            (after_bottom != after_top).then(|| leg(after_bottom)),
        )
    }

    /// As [`Rule::restarts`], with a side that the walk never leaves by replaced by the other.
    #[inline]
    pub fn restarts(&self, rule: &Rule) -> [f64; 2] {
        let [after_top, after_bottom] = rule.restarts(self.rebalance_to);
        match (self.walk.up(), self.walk.down) {
            (0, _) => [after_bottom; 2],
            (_, 0) => [after_top; 2],
            _ => [after_top, after_bottom],
        }
    }

    /// Wealth after an exit of `s` from `start` and the trade to `restart` is `first + second·e^s`.
    pub fn proceeds(&self, start: f64, restart: f64, by_top: bool) -> [f64; 2] {
        let [first, second] = self.cost.pair_proceeds(usize::from(by_top), restart);
        [first * start, second * (1.0 - start)]
    }

    /// About how many lattice points a rule's band holds.
    pub fn points(&self, rule: &Rule) -> f64 {
        (rule.top - rule.bottom) / self.walk.step + 1.0
    }

    /// The mean and the variance of one move, in lattice points.
    pub fn moments(&self) -> (f64, f64) {
        let moment = |power| {
            self.walk
                .moves()
                .map(|(d, p)| p * (d as f64).powi(power))
                .sum::<f64>()
        };
        let mean = moment(1);
        (mean, (moment(2) - mean * mean).max(1e-12))
    }

    fn widest(&self) -> f64 {
        self.rules
            .iter()
            .fold(0.0, |widest: f64, rule| widest.max(rule.top - rule.bottom))
            / self.walk.step
    }
}

/// Which scores have to be right.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Goal {
    Every,
    /// Only each job's best. The others are lower than it, and their error may be infinite.
    Best,
}

/// The index of the best score; the first, among equals.
pub fn winner(scores: &[Score]) -> usize {
    let mut best = (0, f64::NEG_INFINITY);
    for (at, score) in scores.iter().enumerate() {
        if score.value > best.1 {
            best = (at, score.value);
        }
    }
    best.0
}

/// How a finite chain is solved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Solver {
    Ladder,
    Power,
    Dense,
}

/// A solver, a device and a way to report progress.
#[derive(Clone, Copy)]
pub struct Scorer<'a> {
    pub solver: Solver,
    /// `None` keeps the work on the CPU.
    pub processor: Option<&'a Processor>,
    /// Advanced once for each rule.
    pub progress: &'a Progress,
}

impl<'a> Scorer<'a> {
    /// The ladder on the CPU.
    pub fn ladder(progress: &'a Progress) -> Self {
        Self {
            solver: Solver::Ladder,
            processor: None,
            progress,
        }
    }

    /// Whether this is the fastest scorer for a few rules.
    pub fn is_cpu_ladder(&self) -> bool {
        self.solver == Solver::Ladder
            && self
                .processor
                .is_none_or(|processor| processor.gpu().is_none())
    }

    /// The score of each rule of each job. Results from a GPU have been checked on the CPU.
    pub fn score(&self, jobs: &[Job], goal: Goal) -> Result<Vec<Vec<Score>>> {
        if let Some(points) = jobs
            .iter()
            .filter(|job| job.smoothing.is_none())
            .map(Job::widest)
            .find(|&points| points > MOST_POINTS)
        {
            return Err(Error::Data(format!(
                "the chain is too large: a band holds {points:.0} lattice points and the limit is {MOST_POINTS}; \
                 narrow the {BAND} or lower {RESOLUTION}"
            )));
        }
        let Some(processor) = self.processor.filter(|_| self.solver != Solver::Dense) else {
            return self.score_on(None, jobs, goal);
        };
        let quiet = Scorer {
            progress: &self.progress.nested(),
            ..*self
        };
        processor.trial(self.cpu_seconds(jobs), |gpu, share| {
            let some = |count: usize, share: f64| {
                ((share * count as f64) as usize).clamp(count.min(1), count)
            };
            let taken = &jobs[..some(jobs.len(), share)];
            let share = share * jobs.len() as f64 / taken.len() as f64;
            let sample: Vec<Job> = (taken.iter())
                .map(|job| job.with(&job.rules[..some(job.rules.len(), share)]))
                .collect();
            quiet.score_on(gpu, &sample, goal).map(drop)
        })?;
        processor.work(|gpu| self.score_on(gpu, jobs, goal))
    }

    /// The same on this GPU, or else the CPU.
    pub fn score_on(&self, gpu: Option<&Gpu>, jobs: &[Job], goal: Goal) -> Result<Vec<Vec<Score>>> {
        let scores = match self.solver {
            Solver::Power => power::score(jobs, goal, gpu, self.progress)?,
            Solver::Dense => jobs
                .par_iter()
                .map(|job| dense::score(job, self.progress))
                .collect::<Result<_>>()?,
            Solver::Ladder => ladder::score(jobs, goal, gpu, self.progress)?,
        };
        if gpu.is_some() {
            verify::rescore(jobs, &scores, &self.progress.nested())?;
        }
        Ok(scores)
    }

    pub fn score_one(&self, job: Job, goal: Goal) -> Result<Vec<Score>> {
        Ok(self.score(&[job], goal)?.swap_remove(0))
    }

    /// Roughly what one core would need, at a few billion multiply-adds a second.
    fn cpu_seconds(&self, jobs: &[Job]) -> f64 {
        let work = |job: &Job| {
            let (_, variance) = job.moments();
            if job.smoothing.is_some() {
                return SMOOTH_WORK * job.rules.len() as f64;
            }
            let solves = |points: f64| match self.solver {
                Solver::Power => (points * points / variance).min(1000.0) * points,
                _ if job.rebalance_to > 0.0 && job.rebalance_to < 1.0 => 2.0 * points,
                _ => 4.0,
            };
            job.rules
                .iter()
                .map(|rule| solves(job.points(rule)))
                .sum::<f64>()
                * job.walk.probabilities.len() as f64
        };
        jobs.iter().map(work).sum::<f64>() / 4e9
    }
}
