//! A crowd: walkers that follow one policy, in teams that are independent replicas.

use std::ops::Range;

use driftband_base::Result;
use driftband_model::policy::Policy;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::course::{Sums, Walker, resample};
use super::draws::next_random;
use super::plan::Plan;

/// A policy, and the key of the draws that it meets.
#[derive(Clone, Copy)]
pub(super) struct Trial<'a> {
    pub policy: &'a Policy,
    pub key: u64,
    /// Its place among the policy's trials.
    pub number: usize,
}

/// A replica's measured leg, and the log of what its masses must be multiplied by.
#[derive(Clone, Copy, Debug)]
pub(super) struct Leg {
    pub sums: Sums,
    pub log_scale: f64,
    /// The length of the replica's first leg.
    pub stagger: usize,
}

pub(super) struct Crowd<'a> {
    pub policy: &'a Policy,
    pub walkers: Vec<Walker>,
    /// Those of the next leg.
    pub steps: Range<usize>,
    stagger: usize,
    rng: Xoshiro256PlusPlus,
}

impl<'a> Crowd<'a> {
    fn new(trial: &Trial<'a>, plan: &Plan) -> Self {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(trial.key);
        let stagger = if plan.staggers_in_turn {
            1 + trial.number % plan.stagger
        } else {
            rng.random_range(1..=plan.stagger)
        };
        Self {
            policy: trial.policy,
            walkers: Walker::many(trial.policy, plan.walkers, &mut rng),
            steps: 0..stagger,
            stagger,
            rng,
        }
    }
}

/// The measured legs of each team of each trial. `advance` takes every crowd through its next leg.
pub(super) fn follow(
    trials: &[Trial],
    plan: &Plan,
    mut advance: impl FnMut(&mut [Crowd]) -> Result<()>,
) -> Result<Vec<Vec<Leg>>> {
    let mut crowds: Vec<Crowd> = trials.iter().map(|trial| Crowd::new(trial, plan)).collect();
    let mut replicas = vec![(0.0, Vec::new()); trials.len() * plan.teams];
    for leg in 0..=plan.warm_up_legs + plan.measured_legs {
        advance(&mut crowds)?;
        for (crowd, replicas) in crowds.iter_mut().zip(replicas.chunks_mut(plan.teams)) {
            let teams = crowd.walkers.chunks_mut(plan.walkers / plan.teams);
            for (team, (log_scale, legs)) in teams.zip(replicas) {
                if leg > plan.warm_up_legs {
                    legs.push(Leg {
                        sums: Sums::of(team),
                        log_scale: *log_scale,
                        stagger: crowd.stagger,
                    });
                }
                *log_scale += resample(team, &mut crowd.rng).ln();
            }
            // One number is skipped between legs. What a seed gives depends on that.
            for walker in &mut crowd.walkers {
                walker.stream = next_random(walker.stream).1;
            }
            crowd.steps = crowd.steps.end..crowd.steps.end + plan.leg;
        }
    }
    Ok(replicas.into_iter().map(|(_, legs)| legs).collect())
}
