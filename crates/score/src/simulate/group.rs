//! Walkers that follow one policy together, split into independent replicas.

use std::ops::Range;

use driftband_base::Result;
use driftband_model::policy::Policy;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::draws::next_random;
use super::model::{Sums, Walker, resample};
use super::plan::Plan;

/// A policy, and the key of the draws that it meets.
#[derive(Clone, Copy)]
pub(super) struct GroupStart<'a> {
    pub policy: &'a Policy,
    pub key: u64,
    /// Its place among the policy's groups.
    pub number: usize,
}

/// The steps between two resamplings of a replica: their sums, and the log
/// of what its masses must be multiplied by.
#[derive(Clone, Copy, Debug)]
pub(super) struct Segment {
    pub sums: Sums,
    pub log_scale: f64,
    /// The length of the replica's first segment.
    pub stagger: usize,
}

pub(super) struct ReplicaGroup<'a> {
    pub policy: &'a Policy,
    pub walkers: Vec<Walker>,
    /// Those of the next segment.
    pub steps: Range<usize>,
    stagger: usize,
    rng: Xoshiro256PlusPlus,
}

impl<'a> ReplicaGroup<'a> {
    fn new(start: &GroupStart<'a>, plan: &Plan) -> Self {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(start.key);
        let stagger = match plan.staggers_in_turn {
            true => 1 + start.number % plan.stagger,
            false => rng.random_range(1..=plan.stagger),
        };
        Self {
            policy: start.policy,
            walkers: Walker::many(start.policy, plan.walkers, &mut rng),
            steps: 0..stagger,
            stagger,
            rng,
        }
    }
}

/// The measured segments of each replica of each group.
/// `advance` takes every group through its next segment.
pub(super) fn follow(
    starts: &[GroupStart],
    plan: &Plan,
    mut advance: impl FnMut(&mut [ReplicaGroup]) -> Result<()>,
) -> Result<Vec<Vec<Segment>>> {
    let mut groups = Vec::from_iter(starts.iter().map(|start| ReplicaGroup::new(start, plan)));
    let mut replicas = vec![(0.0, Vec::new()); starts.len() * plan.replicas];
    for segment in 0..=plan.warm_up_segments + plan.measured_segments {
        advance(&mut groups)?;
        for (group, replicas) in groups.iter_mut().zip(replicas.chunks_mut(plan.replicas)) {
            let parts = group.walkers.chunks_mut(plan.walkers / plan.replicas);
            for (replica, (log_scale, segments)) in parts.zip(replicas) {
                if segment > plan.warm_up_segments {
                    segments.push(Segment {
                        sums: Sums::of(replica),
                        log_scale: *log_scale,
                        stagger: group.stagger,
                    });
                }
                *log_scale += resample(replica, &mut group.rng).ln();
            }
            // One number is skipped between segments. What a seed gives depends on that.
            for walker in &mut group.walkers {
                walker.stream = next_random(walker.stream).1;
            }
            group.steps = group.steps.end..group.steps.end + plan.segment;
        }
    }
    Ok(replicas.into_iter().map(|(_, segments)| segments).collect())
}
