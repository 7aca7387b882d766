//! How long and how wide a replica must be, judged from a few trial cycles of each policy.

use rayon::prelude::*;

use super::Simulator;
use super::cpu::LANES;
use super::draws::next_random;
use crate::policy::Policy;

/// How many trips from the target to the edge are tried.
const CYCLES: usize = 64;
/// A part of a replica lasts this many times the memory of its slowest policy.
const MEMORIES_IN_A_PART: usize = 4;
/// The parts that are measured, after the warm-up.
const MEASURED_PARTS: usize = 4;
/// The shortest memory that is planned for, in periods.
const SHORTEST_MEMORY: usize = 8;
/// Walkers are resampled when the variance of their log masses has grown by about this.
const SPREAD_IN_A_LEG: f64 = 0.1;
const MOST_LEGS_IN_A_PART: usize = 64;
const MOST_WALKERS: usize = 32 * LANES;
/// A trade takes about as long as this many periods without one.
const TRADE_WORK: f64 = 20.0;

/// What the trial cycles say about a policy.
struct Pace {
    /// Periods until the start is forgotten: the mean length of the cycle that a period falls in.
    memory: f64,
    /// The variance that a period adds to a walker's log mass.
    spread: f64,
    /// The work in one period of one walker.
    work: f64,
}

/// The shape of every replica in one comparison. It is the same for all policies, so that they see the same draws.
#[derive(Clone, Debug)]
pub(super) struct Plan {
    pub walkers: usize,
    /// The first leg is of any length up to this, so that a periodic policy is met in every phase.
    pub stagger: usize,
    /// The periods in each later leg.
    pub leg: usize,
    pub warm_up_legs: usize,
    pub measured_legs: usize,
    /// The work in one replica of every policy.
    pub work: f64,
    /// For each policy, whether the limit on work left the replicas too short or too narrow for it.
    pub cramped: Vec<bool>,
}

impl Plan {
    /// `most_work` is for one replica of every policy.
    pub fn new(simulator: &Simulator, policies: &[Policy], most_work: f64) -> Self {
        // A trade that stops short of the target keeps some memory of the past.
        let warm_up = 1 + usize::from(policies.iter().any(|policy| policy.rebalance_to > 0.0));
        let parts = warm_up + MEASURED_PARTS;
        let longest = |work: f64| most_work / (work * (LANES * parts * MEMORIES_IN_A_PART) as f64);
        let patience = 2.0 * longest(policies.len() as f64 * period_work(simulator));
        let paces: Vec<Pace> = policies
            .par_iter()
            .map(|policy| Pace::of(simulator, policy, patience as usize))
            .collect();
        let greatest = |of: fn(&Pace) -> f64| paces.iter().map(of).fold(0.0, f64::max);
        let work: f64 = paces.iter().map(|pace| pace.work).sum();

        let stagger = (greatest(|pace| pace.memory).min(longest(work)).round() as usize).max(1);
        let memory = SHORTEST_MEMORY.next_multiple_of(stagger);
        let part = MEMORIES_IN_A_PART * memory;
        let spread = greatest(|pace| pace.spread) * part as f64;
        let legs =
            ((spread / SPREAD_IN_A_LEG).ceil() as usize).clamp(1, MOST_LEGS_IN_A_PART.min(part));
        // The variance of a replica's own log mass is its whole spread over its number of walkers.
        let wanted = 2.0 * spread * parts as f64 / LANES as f64;
        let packs = (wanted.ceil().min(longest(work) / memory as f64) as usize)
            .clamp(1, MOST_WALKERS / LANES);
        let walkers = packs * LANES;
        let cramped = |pace: &Pace| {
            pace.memory > 1.5 * memory as f64
                || pace.spread * (part * parts) as f64 > walkers as f64
        };
        Self {
            walkers,
            stagger,
            leg: part.div_ceil(legs),
            warm_up_legs: warm_up * legs,
            measured_legs: MEASURED_PARTS * legs,
            work: work * (walkers * parts * part) as f64,
            cramped: paces.iter().map(cramped).collect(),
        }
    }

    /// The periods measured in one replica, over all its walkers.
    pub fn periods(&self) -> usize {
        self.walkers * self.leg * self.measured_legs
    }
}

/// The work in a period without a trade. A unit takes a core about a nanosecond.
fn period_work(simulator: &Simulator) -> f64 {
    (simulator.outcomes.assets + 8) as f64
}

impl Pace {
    /// Follows cycles for at most `patience` periods each.
    fn of(simulator: &Simulator, policy: &Policy, patience: usize) -> Self {
        if policy.held().len() < 2 {
            return Self {
                memory: 1.0,
                spread: 0.0,
                work: period_work(simulator),
            };
        }
        // The plan is the same for every seed.
        let mut state = [0x9e37_79b9, 0x243f_6a88, 0xb7e1_5162, 0x6a09_e667];
        let (mut periods, mut squared_periods, mut squared_logs) = (0.0, 0.0, 0.0);
        let mut destination = policy.target.clone();
        for _ in 0..CYCLES {
            let (mut weights, mut log, mut length) = (policy.target.clone(), 0.0, 0);
            while length <= patience {
                let random;
                (random, state) = next_random(state);
                weights
                    .iter_mut()
                    .zip(simulator.outcomes.pick(random))
                    .for_each(|(weight, x)| *weight *= x);
                let factor: f64 = weights.iter().sum();
                weights
                    .iter_mut()
                    .for_each(|weight| *weight = (*weight / factor).max(super::LEAST_WEIGHT));
                (log, length) = (log + factor.ln(), length + 1);
                if policy.rebalance(&weights, crate::policy::Placing::Level, &mut destination) {
                    log += simulator.cost.kept(&weights, &policy.target).ln();
                    break;
                }
            }
            periods += length as f64;
            squared_periods += (length as f64).powi(2);
            squared_logs += log * log;
        }
        let (exits, share) = (CYCLES as f64 / periods, policy.rebalance_to);
        let trades = (exits / (1.0 - share * share)).min(exits.sqrt());
        Self {
            memory: squared_periods / periods,
            spread: simulator.outcomes.theta.powi(2) * (1.0 + share) * squared_logs / periods,
            work: period_work(simulator) * (1.0 + TRADE_WORK * trades),
        }
    }
}
