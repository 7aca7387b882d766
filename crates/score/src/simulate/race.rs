//! Many policies on the same paths at once, one in each lane: quick and a little rough, for a search.
//!
//! Each step is judged alone, and may be longer than the time between checks. A policy that is
//! checked less often acts as if its edges were further out, by 0.5826 standard deviations of a
//! step (Broadie, Glasserman and Kou, 1997), so they are brought in by as much.

use driftband_base::{Progress, Result};
use driftband_model::policy::Policy;
use driftband_model::problem::Problem;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;

use super::course::{Course, Sums, Walker};
use super::draws::key;
use super::estimate::{self, Mean};
use super::lanes::LANES;
use super::pace::Pace;
use super::plan::WORK_IN_A_SECOND;
use super::walk::Walk;

const OVERSHOOT: f64 = 0.5826;
const FEWEST_PATHS: usize = 8;
/// A path discards this many memories and then measures this many, if the time allows.
const WARM_UP: usize = 3;
const MEASURED: usize = 24;
/// Shorter paths would not repay setting them up.
const SHORTEST_PATH: usize = 256;

/// What a race says of one policy, per period.
pub struct PolicyEstimate {
    pub score: Mean,
    /// Growth lost to trading.
    pub lost: f64,
    pub orders: f64,
}

pub struct Race<'a> {
    course: Course,
    /// How far each asset's edges are brought in.
    overshoots: Vec<f64>,
    /// The steps to the horizon, if there is one.
    horizon: Option<usize>,
    memory: usize,
    /// The most steps of one pack in one race.
    most_steps: usize,
    progress: &'a Progress,
}

impl<'a> Race<'a> {
    /// For policies much like `typical`. One race is to take a core no more than about `seconds`.
    pub fn new(
        problem: &Problem,
        typical: &Policy,
        horizon: Option<usize>,
        seconds: f64,
        progress: &'a Progress,
    ) -> Result<Self> {
        let (held, every) = (typical.held(), problem.check_every);
        let mut course = Course::new(problem, typical, problem.theta(), 1);
        let wander = |(&asset, deviation): (&usize, &f64)| typical.target[asset] * deviation;
        let wander: Vec<f64> = held
            .iter()
            .zip(&course.outcomes.deviations)
            .map(wander)
            .collect();
        // The periods that it takes each weight to wander, or the flow to carry it, a third of the way to an edge.
        let band = typical.band();
        let third = |(&asset, wander): (&usize, &f64)| {
            let third = band[asset] / 3.0;
            (third / wander)
                .powi(2)
                .min(third * every as f64 / problem.flow.abs())
                .max(0.0)
        };
        let mut times: Vec<f64> = held.iter().zip(&wander).map(third).collect();
        times.sort_by(f64::total_cmp);
        let (time, year) = (times[times.len() / 3], problem.market.periods_per_year);
        let longest = time.min((time / 8.0).clamp(year / 12.0, year));
        let longest = (longest as usize).min(horizon.map_or(usize::MAX, |periods| periods / 32));
        let periods = (longest / every).max(1) * every;
        (course.flow, course.weighs) = (problem.flow * (periods / every) as f64, false);
        course.outcomes = course.outcomes.pooled(periods);
        let overshoot = OVERSHOOT * ((periods as f64).sqrt() - (every as f64).sqrt());
        let mut race = Self {
            most_steps: (seconds * WORK_IN_A_SECOND / (LANES as f64 * course.busy_step_work()))
                as usize,
            course,
            overshoots: wander.iter().map(|wander| overshoot * wander).collect(),
            horizon: horizon.map(|horizon| ((horizon + periods / 2) / periods).max(1)),
            memory: 1,
            progress,
        };
        race.refocus(typical)?;
        Ok(race)
    }

    /// Makes the paths long enough for this policy.
    pub fn refocus(&mut self, typical: &Policy) -> Result<()> {
        let patience = self.most_steps / (FEWEST_PATHS * MEASURED / 4);
        self.memory =
            Pace::of_drift(&self.course, &self.entered(typical), patience)?.memory as usize;
        Ok(())
    }

    /// The policy that does in a race what this one does in the account.
    fn entered(&self, policy: &Policy) -> Policy {
        let mut policy = self.course.narrowed(policy);
        let before: f64 = policy.band().iter().sum();
        for edges in [&mut policy.below, &mut policy.above] {
            for (edge, overshoot) in edges.iter_mut().zip(&self.overshoots) {
                *edge -= overshoot.min(0.5 * *edge);
            }
        }
        let after: f64 = policy.band().iter().sum();
        if after > 0.0 {
            policy.rebalance_to = (policy.rebalance_to * before / after).min(1.0);
        }
        policy
    }

    /// Runs until `vagueness`, an error over what it may be, is down to 1 or the time is up.
    /// Policies that come `in_pairs` need share their paths only with their partners.
    pub fn run(
        &self,
        policies: &[Policy],
        in_pairs: bool,
        seed: u64,
        vagueness: impl Fn(&[PolicyEstimate]) -> f64,
    ) -> Result<Vec<PolicyEstimate>> {
        let entered: Vec<Policy> = policies.iter().map(|policy| self.entered(policy)).collect();
        let entered: Vec<&Policy> = entered.iter().collect();
        let packs: Vec<&[&Policy]> = entered.chunks(LANES).collect();
        let allowed = self.most_steps / packs.len();
        let (warm_up, steps, starts) = match self.horizon {
            // By then a horizon is as good as the long run.
            Some(steps) if steps <= MEASURED * self.memory => {
                (0, steps, SHORTEST_PATH.div_ceil(steps))
            }
            _ => {
                let steps = (MEASURED * self.memory).min(allowed / FEWEST_PATHS);
                (
                    WARM_UP * self.memory,
                    steps.max(WARM_UP * self.memory).max(SHORTEST_PATH),
                    1,
                )
            }
        };
        let most = (allowed / (starts * (warm_up + steps))).max(FEWEST_PATHS);
        let one = |job: usize| {
            let (path, pack) = (job / packs.len(), packs[job % packs.len()]);
            let mut rng =
                Xoshiro256PlusPlus::seed_from_u64(key(seed, if in_pairs { job } else { path }));
            let mut sums = vec![Sums::default(); pack.len()];
            for _ in 0..starts {
                let stream = rng.random();
                let mut walkers: Vec<Walker> = pack
                    .iter()
                    .map(|policy| Walker::at(&policy.target, stream))
                    .collect();
                for steps in [0..warm_up, 0..steps]
                    .into_iter()
                    .filter(|steps| !steps.is_empty())
                {
                    Walk::new(&self.course, pack, &mut walkers, steps).run()?;
                }
                sums.iter_mut()
                    .zip(&walkers)
                    .for_each(|(sums, walker)| sums.add(walker.sums));
            }
            self.progress.check().map(|()| sums)
        };
        let (mut sums, mut paths) = (Vec::new(), FEWEST_PATHS);
        loop {
            let jobs = sums.len() / policies.len() * packs.len()..paths * packs.len();
            sums.extend(
                jobs.into_par_iter()
                    .map(one)
                    .collect::<Result<Vec<_>>>()?
                    .concat(),
            );
            let lap = |at: usize| self.lap(sums[at..].iter().step_by(policies.len()));
            let laps: Vec<PolicyEstimate> = (0..policies.len()).map(lap).collect::<Result<_>>()?;
            let vagueness = vagueness(&laps);
            if vagueness <= 1.0 || paths >= most {
                return Ok(laps);
            }
            paths = ((paths as f64 * (1.2 * vagueness.powi(2)).min(8.0)).ceil() as usize).min(most);
        }
    }

    fn lap<'s>(&self, paths: impl Iterator<Item = &'s Sums>) -> Result<PolicyEstimate> {
        let (mut total, mut parts) = (Sums::default(), Vec::new());
        for &sums in paths {
            total.add(sums);
            parts.push([sums.reward, sums.mass]);
        }
        let periods = total.mass * self.course.outcomes.periods as f64;
        Ok(PolicyEstimate {
            score: estimate::score(&parts, &self.course.outcomes).finite()?,
            lost: total.stats.lost() / periods,
            orders: total.stats.orders / periods,
        })
    }
}
