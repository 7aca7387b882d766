//! Walkers followed from a given start, with the growth of every step: for horizons, where there
//! is no start to forget.

use std::ops::Range;

use driftband_base::{Progress, Result};
use driftband_model::policy::Policy;
use driftband_model::problem::Problem;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::draws::key;
use super::estimate::Mean;
use super::model::{SimulationModel, Sums, Walker, resample};
use super::plan::WORK_IN_A_SECOND;
use super::sampling::{in_parallel, until_precise, worst};
use super::walk::Walk;
use crate::lanes::LANES;
use crate::{TradingStats, log_growth};

const LONGEST_SEGMENT: usize = 64;
/// Walkers are resampled when one is this many times as heavy or as light as it started.
const UNEVEN: f64 = 2.0;
/// The independent runs whose scatter gives the error.
const REPEATS: usize = 32;
/// What one core may spend on scores from the target, the most packs of walkers in a repeat, and
/// the share of its shortfall that such a score need be known to.
const SECONDS: f64 = 0.4;
const MOST_PACKS: usize = 64;
const SHARE: f64 = 0.015;

pub struct HorizonSimulation {
    policy: Policy,
    walkers: Vec<Walker>,
    rng: Xoshiro256PlusPlus,
    done: usize,
    /// The length of the next segment, which is short while masses spread fast.
    segment: usize,
}

impl HorizonSimulation {
    /// One walker at each of these portfolios.
    pub fn new<'a>(
        model: &SimulationModel,
        policy: &Policy,
        starts: impl Iterator<Item = &'a [f64]>,
        done: usize,
        key: u64,
    ) -> Self {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(key);
        let walker = |weights: &[f64]| {
            let held: Vec<f64> = model.held.iter().map(|&asset| weights[asset]).collect();
            Walker::at(&held, rng.random())
        };
        Self {
            policy: model.narrowed(policy),
            walkers: starts.map(walker).collect(),
            rng,
            done,
            segment: 1,
        }
    }

    /// Runs one segment, but not past step `end`. Returns each step's log growth, and their summed stats.
    pub fn advance(
        &mut self,
        model: &SimulationModel,
        end: usize,
    ) -> Result<(Vec<f64>, TradingStats)> {
        let steps = self.done..(self.done + self.segment).min(end.max(self.done + 1));
        let mut trace = vec![[0.0; 2]; steps.len()];
        self.done = steps.end;
        Walk {
            trace: &mut trace,
            ..Walk::new(model, &[&self.policy], &mut self.walkers, steps)
        }
        .run()?;
        let share = 1.0 / self.walkers.len() as f64;
        let stats = Sums::of(&self.walkers).stats.scaled(share);
        let is_even = |walker: &Walker| (1.0 / UNEVEN..UNEVEN).contains(&walker.mass);
        if self.walkers.iter().all(is_even) {
            self.segment = LONGEST_SEGMENT.min(2 * self.segment);
        } else {
            resample(&mut self.walkers, &mut self.rng);
            self.segment = self.segment.div_ceil(2);
        }
        let outcomes = &model.outcomes;
        let growth = |[reward, mass]: [f64; 2]| {
            outcomes.periods as f64 * outcomes.base + log_growth(reward / mass, outcomes.theta)
        };
        Ok((trace.into_iter().map(growth).collect(), stats))
    }
}

/// The scores of policies of one target over so many checks from it, on common draws. Each is
/// known to `error`, or to a small share of its shortfall, if the time allows.
pub(crate) fn from_target(
    problem: &Problem,
    policies: &[Policy],
    checks: usize,
    error: f64,
    seed: u64,
    progress: &Progress,
) -> Result<Vec<Mean>> {
    let model = SimulationModel::new(problem, &policies[0], problem.theta(), problem.check_every);
    let repeat = |policy: &Policy, number: usize, packs: usize| {
        let starts = std::iter::repeat_n(&policy.target[..], packs * LANES);
        let mut simulation = HorizonSimulation::new(&model, policy, starts, 0, key(seed, number));
        let mut log = 0.0;
        while simulation.done < checks {
            progress.check()?;
            log += simulation.advance(&model, checks)?.0.iter().sum::<f64>();
        }
        Ok(vec![[log, (checks * problem.check_every) as f64]])
    };
    // A repeat's walkers are resampled together, so more packs mean running every repeat again, wider.
    let run = |packs: Range<usize>| {
        in_parallel(0..policies.len(), REPEATS, |at, number| {
            repeat(&policies[at], number, packs.end)
        })
    };
    let estimate = |parts: &[[f64; 2]]| {
        let latest = parts[parts.len() - policies.len() * REPEATS..].chunks(REPEATS);
        let scores = latest.map(|parts| Mean::ratio(parts).finite());
        let scores: Vec<Mean> = scores.collect::<Result<_>>()?;
        let allowed = |score: &Mean| error.max(SHARE * (score.value - model.outcomes.base).abs());
        let error_ratio = worst(scores.iter().map(|score| score.error() / allowed(score)));
        Ok((scores, error_ratio))
    };
    let work = model.busy_step_work() * (REPEATS * LANES * checks * policies.len()) as f64;
    let most = MOST_PACKS.min((SECONDS * WORK_IN_A_SECOND / work) as usize);
    let widen_once = |packs: usize, ratio: f64| match packs {
        1 => most.min(ratio.powi(2).ceil() as usize),
        _ => packs,
    };
    until_precise(1, run, estimate, widen_once)
}
