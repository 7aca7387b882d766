//! A replica: a crowd of walkers that follow one policy, independent of every other replica.
//!
//! A walker's mass is its wealth, relative to the reference portfolio, to the power `θ`. Between
//! legs the heavy walkers are copied and the light ones dropped, so no few paths come to dominate.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::plan::Plan;
use crate::Result;
use crate::policy::Policy;
use crate::score::Habits;

/// A policy, and the key of the draws that it meets.
#[derive(Clone, Copy)]
pub(super) struct Trial<'a> {
    pub policy: &'a Policy,
    pub key: u64,
}

/// Sums over the walkers and periods of one leg.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Tally {
    /// Mass times `(factor^θ − 1)/θ`, less the control variate.
    pub reward: f64,
    pub mass: f64,
    /// Not weighted by mass, so of use only at `θ = 0`.
    pub habits: Habits,
}

/// A measured leg, and the log of what its masses must be multiplied by.
#[derive(Clone, Copy, Debug)]
pub(super) struct Leg {
    pub tally: Tally,
    pub log_scale: f64,
    /// The length of the replica's first leg.
    pub stagger: usize,
}

pub(super) struct Crowd<'a> {
    pub policy: &'a Policy,
    /// One walker after another.
    pub weights: Vec<f64>,
    /// Each walker's random state.
    pub streams: Vec<[u32; 4]>,
    /// Each walker's mass at the end of a leg, having started it at 1.
    pub masses: Vec<f64>,
    /// The length of the next leg.
    pub periods: usize,
    stagger: usize,
    log_scale: f64,
    rng: Xoshiro256PlusPlus,
}

impl<'a> Crowd<'a> {
    fn new(trial: &Trial<'a>, plan: &Plan) -> Self {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(trial.key);
        let stagger = rng.random_range(1..=plan.stagger);
        Self {
            policy: trial.policy,
            weights: trial.policy.target.repeat(plan.walkers),
            streams: (0..plan.walkers).map(|_| rng.random()).collect(),
            masses: vec![1.0; plan.walkers],
            periods: stagger,
            stagger,
            log_scale: 0.0,
            rng,
        }
    }

    /// Systematic resampling, after which every mass is 1 again. Equal masses change nothing.
    fn resample(&mut self) {
        let (walkers, assets) = (self.masses.len(), self.policy.target.len());
        let mean = self.masses.iter().sum::<f64>() / walkers as f64;
        self.log_scale += mean.ln();
        let offset: f64 = self.rng.random();
        let (mut parent, mut reach) = (0, self.masses[0]);
        let mut weights = Vec::with_capacity(self.weights.len());
        for child in 0..walkers {
            while reach <= (child as f64 + offset) * mean && parent + 1 < walkers {
                parent += 1;
                reach += self.masses[parent];
            }
            weights.extend(&self.weights[parent * assets..][..assets]);
        }
        self.weights = weights;
    }
}

/// The measured legs of each trial. `advance` takes every crowd through its next leg.
pub(super) fn follow(
    trials: &[Trial],
    plan: &Plan,
    mut advance: impl FnMut(&mut [Crowd]) -> Result<Vec<Tally>>,
) -> Result<Vec<Vec<Leg>>> {
    let mut crowds: Vec<Crowd> = trials.iter().map(|trial| Crowd::new(trial, plan)).collect();
    let mut replicas = vec![Vec::with_capacity(plan.measured_legs); trials.len()];
    for leg in 0..=plan.warm_up_legs + plan.measured_legs {
        let tallies = advance(&mut crowds)?;
        for ((crowd, tally), replica) in crowds.iter_mut().zip(tallies).zip(&mut replicas) {
            if leg > plan.warm_up_legs {
                replica.push(Leg {
                    tally,
                    log_scale: crowd.log_scale,
                    stagger: crowd.stagger,
                });
            }
            crowd.resample();
            crowd.periods = plan.leg;
        }
    }
    Ok(replicas)
}
