//! How long a policy remembers its start, judged from a short pilot run that is the same for every seed.

use driftband_base::Result;
use driftband_model::policy::{Check, Policy};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::check::LEAST_WEIGHT;
use super::draws::{next_random, wealth_factor};
use super::model::{SimulationModel, Sums, Walker};
use super::walk::Walk;
use crate::chain::step::drift;

/// How many trips from the target are tried.
const TRIPS: usize = 64;
/// A trade is planned to take as long as this many steps without one.
const TRADE_WORK: f64 = 20.0;
/// The drift has levelled off at the first time when it reaches this share of its peak, over a run
/// that is this many times as long.
const SETTLED_SHARE: f64 = 0.75;
const SETTLED_TIMES: usize = 5;

pub(super) struct Mixing {
    /// Steps until the start is forgotten.
    pub memory: f64,
    /// The variance that a step adds to a walker's log mass.
    pub spread: f64,
    /// The work in one step of one walker.
    pub work: f64,
}

impl Mixing {
    /// For a policy that starts afresh at each trade, the memory is the mean length of the cycle
    /// that a period falls in. Follows each for at most `most_steps` periods.
    pub fn of_cycles(model: &SimulationModel, policy: &Policy, most_steps: usize) -> Self {
        if policy.held().len() < 2 {
            return Self {
                memory: 1.0,
                spread: 0.0,
                work: model.step_work(),
            };
        }
        let mut state = [0x9e37_79b9, 0x243f_6a88, 0xb7e1_5162, 0x6a09_e667];
        let (mut periods, mut squared_periods, mut squared_logs) = (0.0, 0.0, 0.0);
        let (home, mut check) = (Policy::uniform(&policy.target, 0.0), Check::default());
        for _ in 0..TRIPS {
            let (mut weights, mut log, mut length) = (policy.target.clone(), 0.0, 0);
            while length <= most_steps {
                let random;
                (random, state) = next_random(state);
                log += drift(&mut weights, model.outcomes.pick(random)).ln();
                length += 1;
                weights.iter_mut().for_each(|w| *w = w.max(LEAST_WEIGHT));
                if (0..weights.len()).any(|asset| policy.is_out(asset, weights[asset])) {
                    let traded = check.run(&home, &model.cost, &mut weights, 0.0);
                    log += traded.map_or(0.0, |traded| traded.kept().ln());
                    break;
                }
            }
            periods += length as f64;
            squared_periods += (length as f64).powi(2);
            squared_logs += log * log;
        }
        let (exits, share) = (TRIPS as f64 / periods, policy.rebalance_to);
        let trades = (exits / (1.0 - share * share)).min(exits.sqrt());
        Self {
            memory: squared_periods / periods,
            spread: model.outcomes.theta.powi(2) * (1.0 + share) * squared_logs / periods,
            work: model.step_work() * (1.0 + TRADE_WORK * trades),
        }
    }

    /// For any policy, the memory is twice the time that the drift from the target takes to level
    /// off. Gives up on a memory of much more than `most_steps` steps.
    pub fn of_drift(model: &SimulationModel, policy: &Policy, most_steps: usize) -> Result<Self> {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
        let mut walkers = Walker::many(policy, TRIPS, &mut rng);
        let (mut drifts, mut done, mut settled) = (Vec::new(), 0, 1);
        let calendar = model.reset_every.unwrap_or(0);
        while done < (SETTLED_TIMES * settled).min(2 * most_steps).max(4) {
            let steps = done..done + 1 + done / 3;
            done = steps.end;
            walkers.iter_mut().for_each(|walker| walker.mass = 1.0);
            Walk::new(model, &[policy], &mut walkers, steps.clone()).run()?;
            let squared_drift = Sums::of(&walkers).stats.squared_drift;
            drifts.push((done, squared_drift / steps.len() as f64));
            let level = SETTLED_SHARE * drifts.iter().map(|segment| segment.1).fold(0.0, f64::max);
            let reached = drifts.iter().find(|segment| segment.1 >= level);
            settled = reached.map_or(done, |segment| segment.0);
        }
        let mut squared_logs = 0.0;
        for walker in walkers.iter().cycle().take(TRIPS * TRIPS) {
            let factor = wealth_factor(model.outcomes.pick(rng.random()), &walker.weights);
            squared_logs += factor.ln().powi(2) * model.outcomes.draws as f64;
        }
        Ok(Self {
            memory: if calendar > 0 { calendar } else { 2 * settled } as f64,
            spread: model.outcomes.theta.powi(2) * squared_logs / (TRIPS * TRIPS) as f64,
            work: model.busy_step_work(),
        })
    }
}
