//! Many rules at once by power iteration, on either device.

use driftband_base::{Error, Result};
use driftband_gpu::Gpu;
use driftband_model::policy::Policy;
use rayon::prelude::*;

use super::layout::{Layout, per_period};
use super::matrix::Open;
use super::{Mesh, NEAREST_END, gpu};
use crate::{Goal, Score, Scorer, verify, winner};

/// Scores are bracketed to this many basis points a year, or as near as a GPU's rounding allows.
const TOLERANCE: f64 = 0.005;
/// How many rules are in memory together.
const BATCH: usize = 256;
const FIRST_ROUNDS: usize = 32;
const MOST_ROUNDS: usize = 1 << 18;
/// How many of a GPU's rules are solved again on the CPU, besides the winner.
const SAMPLE: usize = 8;

impl Mesh<'_> {
    pub(super) fn by_power(
        &self,
        policies: &[Policy],
        goal: Goal,
        scorer: Scorer,
    ) -> Result<Vec<Score>> {
        let run = |gpu: Option<&Gpu>| {
            let mut scores = Vec::with_capacity(policies.len());
            for batch in policies.chunks(BATCH) {
                self.iterate(batch, goal, gpu, &mut scores)?;
                scorer.progress.advance(batch.len() as u64)?;
            }
            if gpu.is_some() {
                self.rescore(policies, &scores)?;
            }
            Ok(scores)
        };
        // The CPU solves a rule in less time than it takes to hand one over, so `auto` stays there.
        scorer
            .processor
            .map_or_else(|| run(None), |processor| processor.work(run))
    }

    /// Adds the policies' scores to `scores`. The bracket is always worked out here, in `f64`.
    fn iterate(
        &self,
        policies: &[Policy],
        goal: Goal,
        gpu: Option<&Gpu>,
        scores: &mut Vec<Score>,
    ) -> Result<()> {
        let start = |(at, policy)| {
            let (stretch, _) = self.stretch(policy, NEAREST_END);
            self.on_mesh(&self.tilted, stretch, self.step(stretch), |mesh| {
                let matrix = Layout::of_policy(self.problem, &self.tilted, mesh, policy)?.matrix;
                Ok(Open {
                    at: scores.len() + at,
                    values: matrix.last_values(),
                    matrix,
                })
            })
        };
        let mut open: Vec<Open> = policies
            .par_iter()
            .enumerate()
            .map(start)
            .collect::<Result<_>>()?;
        scores.resize(
            scores.len() + policies.len(),
            Score {
                value: 0.0,
                error: f64::INFINITY,
            },
        );
        let (mut rounds, tolerance) = (FIRST_ROUNDS, TOLERANCE * self.problem.basis_point());
        while !open.is_empty() {
            self.progress.check()?;
            if rounds > MOST_ROUNDS {
                return Err(Error::Check(
                    "power iteration did not settle, because a rule can go very long without a trade; use --method dense".into(),
                ));
            }
            match gpu {
                Some(gpu) => gpu::iterate(gpu, &mut open, rounds, self.progress)?,
                None => open
                    .par_iter_mut()
                    .for_each(|rule| rule.matrix.iterate(&mut rule.values, rounds)),
            }
            let mut stalled = Vec::new();
            for rule in &open {
                let score = per_period(
                    self.problem,
                    &self.tilted,
                    rule.matrix.bracket(&rule.values)?,
                );
                stalled.push(
                    score.error < verify::GPU_TOLERANCE
                        && score.error > 0.9 * scores[rule.at].error,
                );
                scores[rule.at] = score;
            }
            let floor = scores
                .iter()
                .map(|score| score.value - score.error)
                .fold(f64::NEG_INFINITY, f64::max);
            // A search also wants the rules that are nearly the best.
            let is_beaten = |score: Score| {
                goal == Goal::Best && score.value + score.error < floor - self.problem.basis_point()
            };
            let mut stalled = stalled.into_iter();
            open.retain(|rule| {
                stalled.next() == Some(false)
                    && scores[rule.at].error > tolerance
                    && !is_beaten(scores[rule.at])
            });
            rounds *= 2;
        }
        Ok(())
    }

    /// Solves the winner and an even sample again, by elimination.
    fn rescore(&self, policies: &[Policy], scores: &[Score]) -> Result<()> {
        let mut picks: Vec<usize> = (0..scores.len())
            .step_by(scores.len().div_ceil(SAMPLE).max(1))
            .collect();
        picks.extend((!scores.is_empty()).then(|| winner(scores)));
        picks.into_par_iter().try_for_each(|at| {
            let (gpu, cpu) = (scores[at], self.rough(&policies[at])?);
            let what = || {
                format!(
                    "target {} with edges {:?}",
                    policies[at].target[0],
                    policies[at].pair_edges()
                )
            };
            verify::agree(
                what,
                gpu.value,
                cpu.value,
                gpu.error + cpu.error + verify::GPU_TOLERANCE / 8.0,
            )
        })
    }
}
