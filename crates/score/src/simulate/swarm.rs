//! Walkers followed from a given start, with the growth of every step: for horizons, where there
//! is no start to forget.

use driftband_base::{Progress, Result};
use driftband_model::policy::Policy;
use driftband_model::problem::Problem;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;

use super::course::{Course, Sums, Walker, resample};
use super::draws::key;
use super::estimate::Mean;
use super::lanes::LANES;
use super::plan::WORK_IN_A_SECOND;
use super::walk::Walk;
use crate::{TradingStats, log_growth};

const LONGEST_LEG: usize = 64;
/// Walkers are resampled when one is this many times as heavy or as light as it started.
const UNEVEN: f64 = 2.0;
const REPEATS: usize = 32;
/// What one core may spend on scores from the target, the most packs of walkers in a repeat, and
/// the share of its shortfall that such a score need be known to.
const SECONDS: f64 = 0.4;
const MOST_PACKS: usize = 64;
const SHARE: f64 = 0.015;

pub struct Swarm {
    policy: Policy,
    walkers: Vec<Walker>,
    rng: Xoshiro256PlusPlus,
    done: usize,
    /// The length of the next leg, which is short while masses spread fast.
    leg: usize,
}

impl Swarm {
    /// One walker at each of these portfolios.
    pub fn new<'a>(
        course: &Course,
        policy: &Policy,
        starts: impl Iterator<Item = &'a [f64]>,
        done: usize,
        key: u64,
    ) -> Self {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(key);
        let walker = |weights: &[f64]| {
            let held: Vec<f64> = course.held.iter().map(|&asset| weights[asset]).collect();
            Walker::at(&held, rng.random())
        };
        Self {
            policy: course.narrowed(policy),
            walkers: starts.map(walker).collect(),
            rng,
            done,
            leg: 1,
        }
    }

    /// Goes on for a while, but not past step `end`. Returns each step's log growth, and the sum of their stats.
    pub fn advance(&mut self, course: &Course, end: usize) -> Result<(Vec<f64>, TradingStats)> {
        let steps = self.done..(self.done + self.leg).min(end.max(self.done + 1));
        let mut trace = vec![[0.0; 2]; steps.len()];
        self.done = steps.end;
        Walk {
            trace: &mut trace,
            ..Walk::new(course, &[&self.policy], &mut self.walkers, steps)
        }
        .run()?;
        let mut stats = TradingStats::default();
        stats.add(
            1.0 / self.walkers.len() as f64,
            Sums::of(&self.walkers).stats,
        );
        if self
            .walkers
            .iter()
            .all(|walker| (1.0 / UNEVEN..UNEVEN).contains(&walker.mass))
        {
            self.leg = LONGEST_LEG.min(2 * self.leg);
        } else {
            resample(&mut self.walkers, &mut self.rng);
            self.leg = self.leg.div_ceil(2);
        }
        let outcomes = &course.outcomes;
        let growth = |[reward, mass]: [f64; 2]| {
            outcomes.periods as f64 * outcomes.base + log_growth(reward / mass, outcomes.theta)
        };
        Ok((trace.into_iter().map(growth).collect(), stats))
    }
}

/// The scores of policies of one target over so many checks from it, on common draws. Each is
/// known to `error`, or to a small share of its shortfall, if the time allows.
pub fn from_target(
    problem: &Problem,
    policies: &[Policy],
    checks: usize,
    error: f64,
    seed: u64,
    progress: &Progress,
) -> Result<Vec<Mean>> {
    let course = Course::new(problem, &policies[0], problem.theta(), problem.check_every);
    let scores = |packs: usize| -> Result<Vec<Mean>> {
        let part = |policy: &Policy, repeat: usize| {
            let starts = std::iter::repeat_n(&policy.target[..], packs * LANES);
            let (mut swarm, mut log) = (
                Swarm::new(&course, policy, starts, 0, key(seed, repeat)),
                0.0,
            );
            while swarm.done < checks {
                progress.check()?;
                log += swarm.advance(&course, checks)?.0.iter().sum::<f64>();
            }
            Ok([log, (checks * problem.check_every) as f64])
        };
        let score = |policy| {
            let parts = (0..REPEATS)
                .into_par_iter()
                .map(|repeat| part(policy, repeat));
            Mean::ratio(&parts.collect::<Result<Vec<_>>>()?).finite()
        };
        policies.iter().map(score).collect()
    };
    let first = scores(1)?;
    let allowed = |score: &Mean| error.max(SHARE * (score.value - course.outcomes.base).abs());
    let wanted = first
        .iter()
        .map(|score| (score.error() / allowed(score)).powi(2))
        .fold(0.0, f64::max);
    let work = course.busy_step_work() * (REPEATS * LANES * checks * policies.len()) as f64;
    match wanted.ceil().min(SECONDS * WORK_IN_A_SECOND / work) as usize {
        0 | 1 => Ok(first),
        packs => scores(packs.min(MOST_PACKS)),
    }
}
