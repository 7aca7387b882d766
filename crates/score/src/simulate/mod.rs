//! Monte Carlo, for any number of assets, any account and any risk aversion.
//!
//! Most of a score is known exactly: that of a reference portfolio rebalanced for free (`draws`).
//! The rest is measured by independent replicas (`crowd`), each long enough to forget its start
//! (`plan`), and their scatter gives the standard error (`estimate`). A replica's draws depend only
//! on the seed and its number, so every policy, device and number of threads sees the same ones.

#[cfg(test)]
mod agreement;
mod check;
mod course;
mod crowd;
mod draws;
mod estimate;
mod gpu;
mod lanes;
pub mod looking;
mod pace;
mod plan;
pub mod race;
pub mod swarm;
#[cfg(test)]
mod tests;
mod walk;

use driftband_base::{Progress, Result};
use driftband_gpu::{Gpu, Processor};
use driftband_model::policy::Policy;
use rayon::prelude::*;

pub use self::course::{Course, emptied};
use self::crowd::{Crowd, Leg, Trial};
pub use self::draws::key;
pub use self::estimate::{Estimate, Mean};
use self::plan::{Plan, WORK_IN_A_SECOND};
use self::walk::Walk;
use super::verify::{self, GPU_TOLERANCE};

/// A software adapter is about this many times slower, so it is given that much less beyond the fewest replicas.
const SOFTWARE_SLOWNESS: f64 = 25.0;
/// The most legs that are kept for one policy, which bounds memory.
const MOST_LEGS: usize = 2_000_000;
/// How many of a GPU's crowds are run again on the CPU.
const CHECKED_CROWDS: usize = 16;

/// How hard to try.
#[derive(Clone, Copy, Debug)]
pub struct Effort {
    /// The standard error to reach, per period; or this share of the shortfall, if that is more.
    pub error: f64,
    pub share: f64,
    /// Whether replicas may be as short and as narrow as will serve. If not, and the policies
    /// have cycles, each replica is a whole crowd that goes through many of them.
    pub lean: bool,
    /// About how long one core may take: over the fewest replicas, which bounds their length, and
    /// in all. Time is counted in operations, so that results repeat.
    pub planned_seconds: f64,
    pub seconds: f64,
}

pub struct Simulator<'a> {
    pub course: Course,
    /// `None` keeps the work on the CPU, as a calendar must.
    pub processor: Option<&'a Processor>,
    pub progress: &'a Progress,
}

impl Simulator<'_> {
    /// Scores policies on common draws, until each score and its difference from the first are
    /// known well enough or the work runs out.
    pub fn compare(&self, policies: &[Policy], effort: Effort, seed: u64) -> Result<Vec<Estimate>> {
        let course = &self.course;
        let policies: Vec<Policy> = policies
            .iter()
            .map(|policy| course.narrowed(policy))
            .collect();
        let has_cycles = course.flow == 0.0
            && course.outcomes.periods == 1
            && policies.iter().all(Policy::moves_all);
        let plan = Plan::new(
            course,
            &policies,
            effort.planned_seconds,
            has_cycles && !effort.lean,
        )?;
        let mut replicas: Vec<Vec<Vec<Leg>>> = vec![Vec::new(); policies.len()];
        let mut crowds = 0..plan.crowds;
        loop {
            let trials = |crowd| {
                policies.iter().map(move |policy| Trial {
                    policy,
                    key: key(seed, crowd),
                    number: crowd,
                })
            };
            let trials: Vec<Trial> = crowds.clone().flat_map(trials).collect();
            for (at, legs) in self.run(&trials, &plan)?.into_iter().enumerate() {
                replicas[at / plan.teams % policies.len()].push(legs);
            }
            let estimate =
                |(replicas, &cramped): (&Vec<_>, _)| self.estimate(replicas, &plan, cramped);
            let estimates: Vec<Estimate> = replicas
                .iter()
                .zip(&plan.cramped)
                .map(estimate)
                .collect::<Result<_>>()?;
            let vagueness = |one: &Estimate| {
                let error = one
                    .score
                    .error()
                    .max(one.score.error_against(&estimates[0].score));
                let allowed = effort
                    .error
                    .max(effort.share * (one.score.value - course.outcomes.base).abs());
                (error / allowed).max(one.lopsidedness.sqrt())
            };
            let vagueness = estimates.iter().map(vagueness).fold(0.0, f64::max);
            let most = self
                .affordable(effort, plan.work)
                .min(MOST_LEGS / (plan.teams * plan.measured_legs));
            if vagueness <= 1.0 || crowds.end >= most {
                return Ok(estimates);
            }
            // Aiming past the goal makes this round the last, so that luck does not choose where to stop.
            crowds = crowds.end
                ..((crowds.end as f64 * 1.3 * vagueness.powi(2)).ceil() as usize).min(most);
        }
    }

    /// How many times the effort allows for this much work.
    fn affordable(&self, effort: Effort, work: f64) -> usize {
        let gpu = self.processor.and_then(Processor::gpu);
        let slowness = if gpu.is_some_and(|gpu| gpu.adapter.software) {
            SOFTWARE_SLOWNESS
        } else {
            1.0
        };
        (effort.seconds * WORK_IN_A_SECOND / (slowness * work)) as usize
    }

    fn estimate(&self, replicas: &[Vec<Leg>], plan: &Plan, cramped: bool) -> Result<Estimate> {
        Estimate::new(replicas, &self.course.outcomes, plan.steps(), cramped)
    }

    /// The measured legs of each trial's replicas. A GPU's have been checked on the CPU.
    fn run(&self, trials: &[Trial], plan: &Plan) -> Result<Vec<Vec<Leg>>> {
        let on = |gpu: Option<&Gpu>, trials: &[Trial], progress: &Progress| match gpu {
            Some(gpu) => gpu::run(gpu, &self.course, trials, plan, progress),
            None => self.run_on_cpu(trials, plan, progress),
        };
        let run = |gpu: Option<&Gpu>| {
            self.progress.begin("simulating", trials.len() as u64);
            let replicas = on(gpu, trials, self.progress)?;
            gpu.map_or(Ok(()), |_| self.check(trials, &replicas, plan))?;
            Ok(replicas)
        };
        let Some(processor) = self.processor else {
            return run(None);
        };
        let seconds = plan.work * (trials.len() / plan.cramped.len()) as f64 / WORK_IN_A_SECOND;
        processor.trial(seconds, |gpu, share| {
            let count = (share * trials.len() as f64).ceil() as usize;
            on(
                gpu,
                &trials[..count.clamp(1, trials.len())],
                &self.progress.nested(),
            )
            .map(drop)
        })?;
        processor.work(run)
    }

    fn run_on_cpu(
        &self,
        trials: &[Trial],
        plan: &Plan,
        progress: &Progress,
    ) -> Result<Vec<Vec<Leg>>> {
        let one = |trial| {
            let advance = |crowds: &mut [Crowd]| {
                let Crowd {
                    policy,
                    walkers,
                    steps,
                    ..
                } = &mut crowds[0];
                progress.check()?;
                Walk::new(&self.course, &[policy], walkers, steps.clone()).run()
            };
            let replicas = crowd::follow(std::slice::from_ref(trial), plan, advance)?;
            progress.advance(1).map(|()| replicas)
        };
        let crowds: Vec<_> = trials.par_iter().map(one).collect::<Result<_>>()?;
        Ok(crowds.into_iter().flatten().collect())
    }

    /// Runs the first trials again on the CPU. The draws are the same, but rounding moves a trade
    /// by a period now and then, after which the two paths differ by chance.
    fn check(&self, trials: &[Trial], replicas: &[Vec<Leg>], plan: &Plan) -> Result<()> {
        let count = trials.len().min(CHECKED_CROWDS / plan.teams);
        let again = self.run_on_cpu(&trials[..count], plan, &self.progress.nested())?;
        let on_gpu = self.estimate(&replicas[..again.len()], plan, false)?.score;
        let on_cpu = self.estimate(&again, plan, false)?.score;
        let chance = on_gpu.error_against(&on_cpu).min(1.5 * on_cpu.error());
        verify::agree(
            || "a simulation".into(),
            on_gpu.value,
            on_cpu.value,
            8.0 * chance + GPU_TOLERANCE / 8.0,
        )
    }
}
