//! Many policies on the same paths at once, one in each lane: quick and a little rough, for a search.
//!
//! Each step is judged alone, and may be longer than the time between checks. A policy that is
//! checked less often acts as if its edges were further out, by 0.5826 standard deviations of a
//! step (Broadie, Glasserman and Kou, 1997), so they are brought in by as much.

use driftband_base::{Progress, Result};
use driftband_model::policy::Policy;
use driftband_model::problem::Problem;
use rand::RngExt;

use super::draws::rng;
use super::estimate::{self, Mean};
use super::mixing::Mixing;
use super::model::{SimulationModel, Sums, Walker};
use super::plan::WORK_IN_A_SECOND;
use super::sampling::{in_parallel, until_precise};
use super::walk::warm_up_and_measure;
use crate::lanes::LANES;

/// In standard deviations of a step; see above.
const OVERSHOOT: f64 = 0.5826;
const FEWEST_PATHS: usize = 8;
/// A path discards this many mixing times and then measures this many, if the time allows.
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
    model: SimulationModel,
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
        let mut model = SimulationModel::new(problem, typical, problem.theta(), 1);
        let deviations = held.iter().zip(&model.outcomes.deviations);
        let volatility =
            Vec::from_iter(deviations.map(|(&asset, size)| typical.target[asset] * size));
        // The periods that it takes each weight to diffuse, or the flow to carry it, a third
        // of the way to an edge.
        let band = typical.band();
        let third = |(&asset, volatility): (&usize, &f64)| {
            let third = band[asset] / 3.0;
            let by_flow = third * every as f64 / problem.flow.abs();
            (third / volatility).powi(2).min(by_flow).max(0.0)
        };
        let mut times: Vec<f64> = held.iter().zip(&volatility).map(third).collect();
        times.sort_by(f64::total_cmp);
        let (time, year) = (times[times.len() / 3], problem.market.periods_per_year);
        let longest = time.min((time / 8.0).clamp(year / 12.0, year));
        let longest = (longest as usize).min(horizon.map_or(usize::MAX, |periods| periods / 32));
        let periods = (longest / every).max(1) * every;
        (model.flow, model.tracks_mass) = (problem.flow * (periods / every) as f64, false);
        model.outcomes = model.outcomes.pooled(periods);
        let overshoot = OVERSHOOT * ((periods as f64).sqrt() - (every as f64).sqrt());
        let step_work = LANES as f64 * model.busy_step_work();
        let mut race = Self {
            most_steps: (seconds * WORK_IN_A_SECOND / step_work) as usize,
            model,
            overshoots: volatility
                .iter()
                .map(|volatility| overshoot * volatility)
                .collect(),
            horizon: horizon.map(|horizon| ((horizon + periods / 2) / periods).max(1)),
            memory: 1,
            progress,
        };
        race.refocus(typical)?;
        Ok(race)
    }

    /// Makes the paths long enough for this policy.
    pub fn refocus(&mut self, typical: &Policy) -> Result<()> {
        let most_steps = self.most_steps / (FEWEST_PATHS * MEASURED / 4);
        self.memory =
            Mixing::of_drift(&self.model, &self.adjusted(typical), most_steps)?.memory as usize;
        Ok(())
    }

    /// The policy with its edges brought in, so that over a race's long steps it acts as it does in the account.
    fn adjusted(&self, policy: &Policy) -> Policy {
        let mut policy = self.model.narrowed(policy);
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

    /// Runs until `error_ratio`, the error over what it may be, is down to 1 or the time is up.
    /// Policies that come `in_pairs` share their paths with their partners, but not with all the others.
    pub fn run(
        &self,
        policies: &[Policy],
        in_pairs: bool,
        seed: u64,
        error_ratio: impl Fn(&[PolicyEstimate]) -> f64,
    ) -> Result<Vec<PolicyEstimate>> {
        let adjusted: Vec<Policy> = policies
            .iter()
            .map(|policy| self.adjusted(policy))
            .collect();
        let adjusted: Vec<&Policy> = adjusted.iter().collect();
        let packs: Vec<&[&Policy]> = adjusted.chunks(LANES).collect();
        let allowed = self.most_steps / packs.len();
        let (warm_up, steps, starts) = match self.horizon {
            // A longer horizon than this is as good as the long run.
            Some(steps) if steps <= MEASURED * self.memory => {
                (0, steps, SHORTEST_PATH.div_ceil(steps))
            }
            _ => {
                let (warm_up, wanted) = (WARM_UP * self.memory, MEASURED * self.memory);
                let steps = wanted.min(allowed / FEWEST_PATHS).max(warm_up);
                (warm_up, steps.max(SHORTEST_PATH), 1)
            }
        };
        let most = (allowed / (starts * (warm_up + steps))).max(FEWEST_PATHS);
        let one = |path: usize, at: usize| {
            let (pack, job) = (packs[at], path * packs.len() + at);
            let mut rng = rng(seed, if in_pairs { job } else { path });
            let mut sums = vec![Sums::default(); pack.len()];
            for _ in 0..starts {
                let stream = rng.random();
                let start = |policy: &&Policy| Walker::at(&policy.target, stream);
                let mut walkers: Vec<Walker> = pack.iter().map(start).collect();
                warm_up_and_measure(&self.model, pack, &mut walkers, [warm_up, steps])?;
                for (sums, walker) in sums.iter_mut().zip(&walkers) {
                    sums.add(walker.sums);
                }
            }
            self.progress.check().map(|()| sums)
        };
        let estimate = |sums: &[Sums]| {
            let of_policy = |at: usize| self.estimate(sums[at..].iter().step_by(policies.len()));
            let all: Vec<_> = (0..policies.len()).map(of_policy).collect::<Result<_>>()?;
            let ratio = error_ratio(&all);
            Ok((all, ratio))
        };
        let next_count = |paths: usize, ratio: f64| {
            ((paths as f64 * (1.2 * ratio.powi(2)).min(8.0)).ceil() as usize).min(most)
        };
        let run = |paths| in_parallel(paths, packs.len(), one);
        until_precise(FEWEST_PATHS, run, estimate, next_count)
    }

    fn estimate<'s>(&self, paths: impl Iterator<Item = &'s Sums>) -> Result<PolicyEstimate> {
        let (mut total, mut parts) = (Sums::default(), Vec::new());
        for &sums in paths {
            total.add(sums);
            parts.push([sums.reward, sums.mass]);
        }
        let periods = total.mass * self.model.outcomes.periods as f64;
        Ok(PolicyEstimate {
            score: estimate::score(&parts, &self.model.outcomes).finite()?,
            lost: total.stats.lost() / periods,
            orders: total.stats.orders / periods,
        })
    }
}
