//! Many rules at once by power iteration, on either device.

use driftband_base::options::names::METHOD;
use driftband_base::{Error, Progress, Result, simd};
use driftband_gpu::Gpu;
use driftband_model::policy::Policy;
use rayon::prelude::*;

use super::discretised::{Discretised, per_period};
use super::matrix::Matrix;
use super::{Mesh, NEAREST_END, gpu};
use crate::power::driver::{DAMPING, Operator, Task, converge};
use crate::{Goal, Score, Scorer, verify, winner};

/// Scores are bracketed to this many basis points a year, or as near as a GPU's rounding allows.
const TOLERANCE: f64 = 0.005;
/// How many rules are in memory together.
const BATCH: usize = 256;
/// A rule that is still open after so many iterations hardly ever trades.
const MOST_ITERATIONS: f64 = 262_144.0;
/// How many of a GPU's rules are solved again on the CPU, besides the winner.
const SAMPLE: usize = 8;

impl Mesh<'_> {
    pub(super) fn by_power(
        &self,
        policies: &[Policy],
        goal: Goal,
        scorer: Scorer,
    ) -> Result<Vec<Score>> {
        let limits = [TOLERANCE * self.problem.basis_point(), MOST_ITERATIONS];
        let run = |gpu: Option<&Gpu>| {
            let mut floors = Vec::from_iter((goal == Goal::Best).then_some(f64::NEG_INFINITY));
            let mut scores = Vec::with_capacity(policies.len());
            for batch in policies.chunks(BATCH) {
                let rules = batch.par_iter().map(|policy| self.candidate(policy));
                let rules = rules.collect::<Result<_>>()?;
                scores.extend(converge(rules, limits, &mut floors, gpu, scorer.progress)?);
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

    fn candidate(&self, policy: &Policy) -> Result<Candidate<'_>> {
        let (interval, _) = self.interval(policy, NEAREST_END);
        self.on_grid(&self.tilted, interval, self.step(interval), |grid| {
            let matrix = Discretised::of_policy(self.problem, &self.tilted, grid, policy)?.matrix;
            Ok(Candidate {
                mesh: self,
                values: matrix.last_values(),
                matrix,
                score: Score::new(0.0, f64::INFINITY),
                stalled: false,
            })
        })
    }

    /// Solves the winner and an even sample again, by elimination.
    fn rescore(&self, policies: &[Policy], scores: &[Score]) -> Result<()> {
        let stride = scores.len().div_ceil(SAMPLE).max(1);
        let mut picks: Vec<usize> = (0..scores.len()).step_by(stride).collect();
        picks.extend((!scores.is_empty()).then(|| winner(scores)));
        picks.into_par_iter().try_for_each(|at| {
            let (gpu, cpu) = (scores[at], self.rough(&policies[at])?);
            let (target, edges) = (policies[at].target[0], policies[at].pair_edges());
            verify::scores_agree(|| format!("target {target} with edges {edges:?}"), gpu, cpu)
        })
    }
}

/// One rule, while it is iterated.
pub(super) struct Candidate<'a> {
    mesh: &'a Mesh<'a>,
    pub matrix: Matrix,
    pub values: Vec<f64>,
    score: Score,
    /// Whether the bracket has stopped narrowing at about the size of a GPU's rounding.
    stalled: bool,
}

impl Operator for Candidate<'_> {
    const FIRST_ROUND: f64 = 32.0;
    const GROWTH: f64 = 2.0;
    const LONGEST_ROUND: f64 = MOST_ITERATIONS;
    const ROUND_WORK: f64 = f64::INFINITY;

    /// A mesh's size is bounded, so work is counted in iterations.
    fn work(&self) -> f64 {
        1.0
    }

    fn iterate(&self, iterations: usize) -> Vec<f64> {
        let mut values = self.values.clone();
        for _ in 0..iterations {
            let damped = |value: f64, earlier: f64| value + DAMPING * (earlier - value);
            values = simd::zip_map(&values, &self.matrix.earlier(&values), damped);
            let middle = values[values.len() / 2];
            self.matrix.rebase(&mut values, middle);
        }
        values
    }

    fn iterate_on(gpu: &Gpu, tasks: &[Task<Self>], progress: &Progress) -> Result<Vec<Vec<f64>>> {
        gpu::iterate(gpu, tasks, progress)
    }

    fn update(&mut self, values: Vec<f64>, _: f64) -> Result<()> {
        let bracket = self.matrix.bracket(&values)?;
        let score = per_period(self.mesh.problem, &self.mesh.tilted, bracket);
        self.stalled = score.error < verify::GPU_TOLERANCE && score.error > 0.9 * self.score.error;
        (self.score, self.values) = (score, values);
        Ok(())
    }

    fn lower_bound(&self) -> (usize, f64) {
        (0, self.score.value - self.score.error)
    }

    fn verdict(&self, tolerance: f64, floor: f64) -> Result<Option<Score>> {
        let Score { value, error } = self.score;
        // A search also wants the rules that are nearly the best.
        let is_beaten = value + error < floor - self.mesh.problem.basis_point();
        Ok((self.stalled || error <= tolerance || is_beaten).then_some(self.score))
    }

    fn too_slow(&self, _: f64) -> Error {
        Error::Check(format!(
            "power iteration did not settle, because a rule can go very long without a trade; use {METHOD} dense"
        ))
    }
}
