//! Monte Carlo, for any number of assets and any risk aversion.
//!
//! Most of a score is known exactly: that of a reference portfolio rebalanced for free (`draws`).
//! The rest is measured by independent replicas (`crowd`), each long enough to forget its start
//! (`plan`), and their scatter gives the standard error (`estimate`). A replica's draws depend only
//! on the seed and its number, so every policy, device and number of threads sees the same ones.

mod cpu;
mod crowd;
mod draws;
mod estimate;
mod gpu;
mod plan;
#[cfg(test)]
mod tests;

use rayon::prelude::*;

use self::crowd::{Leg, Trial};
use self::draws::Outcomes;
pub(crate) use self::estimate::Estimate;
use self::plan::Plan;
use super::verify::{self, GPU_TOLERANCE};
use crate::gpu::{Gpu, Processor};
use crate::policy::{Cost, Policy};
use crate::problem::Problem;
use crate::progress::Progress;
use crate::{Error, Result};

/// A weight dwindles no further than this, where it matters to no score and is still a normal `f32`.
const LEAST_WEIGHT: f64 = 1e-30;
/// Units of work that one core does in a second, roughly.
const WORK_IN_A_SECOND: f64 = 1e9;
/// A software adapter is about this many times slower, so it is given that much less beyond the fewest replicas.
const SOFTWARE_SLOWNESS: f64 = 25.0;
/// The most legs that are kept for one policy, which bounds memory.
const MOST_LEGS: usize = 2_000_000;
/// How many of a GPU's replicas are run again on the CPU.
const CHECKED_REPLICAS: usize = 16;

/// How hard to try.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Effort {
    /// The standard error to reach, per period.
    pub error: f64,
    pub fewest_replicas: usize,
    /// About how long one core may take: over the fewest replicas, which bounds their length, and
    /// in all. Time is counted in operations, so that results repeat.
    pub planned_seconds: f64,
    pub seconds: f64,
}

/// Simulates policies whose targets are near a reference portfolio and hold no other assets.
pub(crate) struct Simulator<'a> {
    /// The assets of the reference portfolio. All that follows is about these alone.
    held: Vec<usize>,
    outcomes: Outcomes,
    cost: Cost,
    /// `None` keeps the work on the CPU.
    processor: Option<&'a Processor>,
    progress: &'a Progress,
}

impl<'a> Simulator<'a> {
    pub fn new(
        problem: &Problem,
        reference: &Policy,
        theta: f64,
        processor: Option<&'a Processor>,
        progress: &'a Progress,
    ) -> Self {
        let held = reference.held();
        let Problem { market, cost, .. } = problem.among(&held);
        Self {
            outcomes: Outcomes::new(&market, &reference.among(&held).target, theta),
            held,
            cost,
            processor,
            progress,
        }
    }

    /// Scores policies on common draws, until each score and its difference from the first are
    /// known well enough or the work runs out.
    pub fn compare(&self, policies: &[Policy], effort: Effort, seed: u64) -> Result<Vec<Estimate>> {
        let policies = self.narrowed(policies);
        let plan = Plan::new(
            self,
            &policies,
            effort.planned_seconds * WORK_IN_A_SECOND / effort.fewest_replicas as f64,
        );
        let most = self
            .affordable(effort, plan.work)
            .min(MOST_LEGS / plan.measured_legs);
        let mut replicas: Vec<Vec<Vec<Leg>>> = vec![Vec::new(); policies.len()];
        let mut wanted = effort.fewest_replicas;
        loop {
            let trials = |replica| {
                policies.iter().map(move |policy| Trial {
                    policy,
                    key: key(seed, replica),
                })
            };
            let trials: Vec<Trial> = (replicas[0].len()..wanted).flat_map(trials).collect();
            for (at, legs) in self.run(&trials, &plan)?.into_iter().enumerate() {
                replicas[at % policies.len()].push(legs);
            }
            let estimates = replicas
                .iter()
                .zip(&plan.cramped)
                .map(|(replicas, &cramped)| self.estimate(replicas, &plan, cramped));
            let estimates = estimates.collect::<Result<Vec<_>>>()?;
            let errors = estimates.iter().flat_map(|one| {
                [
                    one.score.error(),
                    one.score.error_against(&estimates[0].score),
                ]
            });
            let shortfall = errors.fold(0.0, f64::max) / effort.error;
            if shortfall <= 1.0 || wanted >= most {
                return Ok(estimates);
            }
            // Aiming past the goal makes this round the last, so that luck does not choose where to stop.
            wanted = ((wanted as f64 * 1.3 * shortfall.powi(2)).ceil() as usize).min(most);
        }
    }

    /// For each pair of policies, the first's score less the second's, from one replica on draws
    /// of the pair's own. All are to be much like `typical`. The list is run `repeats` times over, or
    /// as often as the work allows.
    pub fn contrasts(
        &self,
        typical: &Policy,
        pairs: &[[Policy; 2]],
        repeats: usize,
        effort: Effort,
        seed: u64,
    ) -> Result<Vec<f64>> {
        let replicas = 2.0 * pairs.len() as f64;
        let plan = Plan::new(
            self,
            &self.narrowed(std::slice::from_ref(typical)),
            effort.planned_seconds * WORK_IN_A_SECOND / replicas,
        );
        let repeats = self
            .affordable(effort, replicas * plan.work)
            .clamp(1, repeats);
        let policies = self.narrowed(pairs.as_flattened());
        let trials: Vec<Trial> = policies
            .iter()
            .cycle()
            .take(repeats * policies.len())
            .enumerate()
            .map(|(at, policy)| Trial {
                policy,
                key: key(seed, at / 2),
            })
            .collect();
        let score = |legs| Ok::<_, Error>(self.estimate(legs, &plan, false)?.score.value);
        self.run(&trials, &plan)?
            .chunks(2)
            .map(|pair| Ok(score(&pair[..1])? - score(&pair[1..])?))
            .collect()
    }

    /// The policies over the simulated assets. One of those that a policy leaves out never triggers.
    fn narrowed(&self, policies: &[Policy]) -> Vec<Policy> {
        let narrow = |policy: &Policy| {
            let mut policy = policy.among(&self.held);
            for asset in (0..self.held.len()).filter(|&asset| policy.target[asset] == 0.0) {
                (policy.below[asset], policy.above[asset]) = (2.0, 2.0);
            }
            policy
        };
        policies.iter().map(narrow).collect()
    }

    /// How many times the effort allows for this much work.
    fn affordable(&self, effort: Effort, work: f64) -> usize {
        let gpu = self.processor.and_then(|processor| processor.gpu_for(0.0));
        let slowness = if gpu.is_some_and(|gpu| gpu.adapter.software) {
            SOFTWARE_SLOWNESS
        } else {
            1.0
        };
        (effort.seconds * WORK_IN_A_SECOND / (slowness * work)) as usize
    }

    fn estimate(&self, replicas: &[Vec<Leg>], plan: &Plan, cramped: bool) -> Result<Estimate> {
        let estimate = Estimate::new(replicas, &self.outcomes, plan.periods(), cramped);
        if (estimate.score.value + estimate.score.error()).is_finite() {
            return Ok(estimate);
        }
        Err(Error::Check(
            "the simulation overflowed; lower --risk-aversion, or narrow the --band".into(),
        ))
    }

    /// Each trial's measured legs. A GPU's have been checked on the CPU.
    fn run(&self, trials: &[Trial], plan: &Plan) -> Result<Vec<Vec<Leg>>> {
        let run = |gpu: Option<&Gpu>| {
            self.progress.begin("simulating", trials.len() as u64);
            let Some(gpu) = gpu else {
                return self.run_on_cpu(trials, plan, self.progress);
            };
            let replicas = gpu::run(gpu, self, trials, plan)?;
            self.check(trials, &replicas, plan)?;
            Ok(replicas)
        };
        let seconds = plan.work * (trials.len() / plan.cramped.len()) as f64 / WORK_IN_A_SECOND;
        self.processor
            .map_or_else(|| run(None), |processor| processor.run(seconds, run))
    }

    fn run_on_cpu(
        &self,
        trials: &[Trial],
        plan: &Plan,
        progress: &Progress,
    ) -> Result<Vec<Vec<Leg>>> {
        let one = |trial| {
            let advance = |crowds: &mut [crowd::Crowd]| {
                progress
                    .check()
                    .map(|()| vec![cpu::advance(self, &mut crowds[0])])
            };
            let legs = crowd::follow(std::slice::from_ref(trial), plan, advance)?.swap_remove(0);
            progress.advance(1).map(|()| legs)
        };
        trials.par_iter().map(one).collect()
    }

    /// Runs the first trials again on the CPU. The draws are the same, but rounding moves a trade
    /// by a period now and then, after which the two paths differ by chance.
    fn check(&self, trials: &[Trial], replicas: &[Vec<Leg>], plan: &Plan) -> Result<()> {
        let count = trials.len().min(CHECKED_REPLICAS);
        let on_gpu = self.estimate(&replicas[..count], plan, false)?.score;
        let on_cpu = self
            .estimate(
                &self.run_on_cpu(&trials[..count], plan, &self.progress.nested())?,
                plan,
                false,
            )?
            .score;
        let chance = on_gpu.error_against(&on_cpu).min(1.5 * on_cpu.error());
        verify::agree(
            || "a simulation".into(),
            on_gpu.value,
            on_cpu.value,
            8.0 * chance + GPU_TOLERANCE / 8.0,
        )
    }
}

/// The key of one of a seed's independent sets of draws. It can serve as a seed in turn.
pub(crate) fn key(seed: u64, number: usize) -> u64 {
    xxhash_rust::xxh3::xxh3_64_with_seed(&(number as u64).to_le_bytes(), seed)
}
