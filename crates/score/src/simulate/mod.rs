//! Monte Carlo, for any number of assets, any account and any risk aversion.
//!
//! Most of a score is known exactly: that of a reference portfolio rebalanced for free (`draws`).
//! The rest is measured by independent replicas (`group`), each long enough to forget its start
//! (`plan`), and their scatter gives the standard error (`estimate`). A replica's draws depend only
//! on the seed and its number, so every policy, device and number of threads sees the same ones.
//!
//! A replica is a set of *walkers*: simulated portfolios, each with an importance weight, its *mass*.
//! They are resampled by mass after each *segment* of steps. A policy's *memory* is its mixing time
//! (`mixing`). Every kind of simulation here adds replicas through `sampling`.

#[cfg(test)]
mod agreement;
mod check;
mod draws;
mod estimate;
mod gpu;
mod group;
pub mod horizon;
pub mod looking;
mod mixing;
mod model;
mod plan;
pub mod race;
mod sampling;
#[cfg(test)]
mod tests;
mod walk;

use std::ops::Range;

use driftband_base::{Progress, Result};
use driftband_gpu::{Gpu, Processor};
use driftband_model::policy::Policy;

pub use self::draws::key;
pub use self::estimate::{Estimate, Mean};
use self::group::{GroupStart, ReplicaGroup, Segment};
pub use self::model::SimulationModel;
pub(crate) use self::model::emptied;
use self::plan::{Plan, WORK_IN_A_SECOND};
use self::sampling::{in_parallel, until_precise, worst};
use self::walk::Walk;
use super::verify::{self, GPU_TOLERANCE};

/// A software adapter is about this many times slower, so its budget for further replicas is that
/// much smaller.
const SOFTWARE_SLOWNESS: f64 = 25.0;
/// The most segments that are kept for one policy, which bounds memory.
const MOST_SEGMENTS: usize = 2_000_000;
/// How many of a GPU's replicas are run again on the CPU.
const CHECKED_REPLICAS: usize = 16;
/// A further round has this many times the replicas that seem needed. That makes it the last, so
/// that luck does not choose where to stop.
const OVERSHOOT: f64 = 1.3;

/// The precision that a simulation aims at, and the time that it may take.
#[derive(Clone, Copy, Debug)]
pub struct Effort {
    /// The standard error to reach, per period; or this share of the shortfall, if that is more.
    pub error: f64,
    pub share: f64,
    /// Whether replicas may be as short and as narrow as will serve. If not, and the policies
    /// have cycles, each replica is a whole group that goes through many of them.
    pub lean: bool,
    /// About how long one core may take: over the fewest replicas, which bounds their length, and
    /// in all. Time is counted in operations, so that results repeat.
    pub planned_seconds: f64,
    pub seconds: f64,
}

pub struct Simulator<'a> {
    pub model: SimulationModel,
    /// `None` keeps the work on the CPU, as a calendar must.
    pub processor: Option<&'a Processor>,
    pub progress: &'a Progress,
}

impl Simulator<'_> {
    /// Scores policies on common draws, until each score and its difference from the first are
    /// known well enough or the work runs out.
    pub fn compare(&self, policies: &[Policy], effort: Effort, seed: u64) -> Result<Vec<Estimate>> {
        let model = &self.model;
        let policies = Vec::from_iter(policies.iter().map(|policy| model.narrowed(policy)));
        let is_plain_step = model.flow == 0.0 && model.outcomes.periods == 1;
        let by_cycles = is_plain_step && !effort.lean && policies.iter().all(Policy::moves_all);
        let plan = Plan::new(model, &policies, effort.planned_seconds, by_cycles)?;
        let run = |groups: Range<usize>| {
            let starts = |number| {
                policies.iter().map(move |policy| GroupStart {
                    policy,
                    key: key(seed, number),
                    number,
                })
            };
            self.run(&Vec::from_iter(groups.flat_map(starts)), &plan)
        };
        let estimate = |replicas: &[Vec<Segment>]| {
            let of_policy = |at: usize| {
                let groups = replicas.chunks(plan.replicas);
                let own = groups.skip(at).step_by(policies.len());
                Estimate::new(own.flatten(), &model.outcomes, &plan, plan.undersized[at])
            };
            let all: Vec<Estimate> = (0..policies.len()).map(of_policy).collect::<Result<_>>()?;
            let error_ratio = worst(all.iter().map(|one| {
                let score = &one.score;
                let error = score.error().max(score.error_against(&all[0].score));
                let shortfall = (score.value - model.outcomes.base).abs();
                let allowed = effort.error.max(effort.share * shortfall);
                (error / allowed).max(one.imbalance.sqrt())
            }));
            Ok((all, error_ratio))
        };
        let next_count = |groups: usize, error_ratio: f64| {
            let fitting = MOST_SEGMENTS / (plan.replicas * plan.measured_segments);
            let wanted = (groups as f64 * OVERSHOOT * error_ratio.powi(2)).ceil() as usize;
            wanted.min(fitting).min(self.affordable(effort, plan.work))
        };
        until_precise(plan.groups, run, estimate, next_count)
    }

    /// How many times this much work fits into the time allowed.
    fn affordable(&self, effort: Effort, work: f64) -> usize {
        let gpu = self.processor.and_then(Processor::gpu);
        let is_software = gpu.is_some_and(|gpu| gpu.adapter.software);
        let slowness = if is_software { SOFTWARE_SLOWNESS } else { 1.0 };
        (effort.seconds * WORK_IN_A_SECOND / (slowness * work)) as usize
    }

    /// The measured segments of each group's replicas. A GPU's have been checked on the CPU.
    fn run(&self, starts: &[GroupStart], plan: &Plan) -> Result<Vec<Vec<Segment>>> {
        let on = |gpu: Option<&Gpu>, starts: &[GroupStart], progress: &Progress| match gpu {
            Some(gpu) => gpu::run(gpu, &self.model, starts, plan, progress),
            None => self.run_on_cpu(starts, plan, progress),
        };
        let run = |gpu: Option<&Gpu>| {
            self.progress.begin("simulating", starts.len() as u64);
            let replicas = on(gpu, starts, self.progress)?;
            gpu.map_or(Ok(()), |_| self.check(starts, &replicas, plan))?;
            Ok(replicas)
        };
        let Some(processor) = self.processor else {
            return run(None);
        };
        let seconds = plan.work * (starts.len() / plan.undersized.len()) as f64 / WORK_IN_A_SECOND;
        processor.trial(seconds, |gpu, share| {
            let count = (share * starts.len() as f64).ceil() as usize;
            let sample = &starts[..count.clamp(1, starts.len())];
            on(gpu, sample, &self.progress.nested()).map(drop)
        })?;
        processor.work(run)
    }

    fn run_on_cpu(
        &self,
        starts: &[GroupStart],
        plan: &Plan,
        progress: &Progress,
    ) -> Result<Vec<Vec<Segment>>> {
        let advance = |groups: &mut [ReplicaGroup]| {
            progress.check()?;
            let group = &mut groups[0];
            let (policies, steps) = ([group.policy], group.steps.clone());
            Walk::new(&self.model, &policies, &mut group.walkers, steps).run()
        };
        in_parallel(0..starts.len(), 1, |at, _| {
            let replicas = group::follow(&starts[at..=at], plan, advance)?;
            progress.advance(1).map(|()| replicas)
        })
    }

    /// Runs the first groups again on the CPU. The draws are the same, but rounding moves a trade
    /// by a period now and then, after which the two paths differ by chance.
    fn check(&self, starts: &[GroupStart], replicas: &[Vec<Segment>], plan: &Plan) -> Result<()> {
        let count = starts.len().min(CHECKED_REPLICAS / plan.replicas);
        let again = self.run_on_cpu(&starts[..count], plan, &self.progress.nested())?;
        let estimate = |replicas| Estimate::new(replicas, &self.model.outcomes, plan, false);
        let on_gpu = estimate(&replicas[..again.len()])?.score;
        let on_cpu = estimate(&again)?.score;
        let chance = on_gpu.error_against(&on_cpu).min(1.5 * on_cpu.error());
        let tolerance = 8.0 * chance + GPU_TOLERANCE / 8.0;
        let what = || "a simulation".into();
        verify::agree(what, on_gpu.value, on_cpu.value, tolerance)
    }
}
