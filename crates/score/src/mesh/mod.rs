//! Two assets in a real account.
//!
//! A flow moves the weight inside its edges, so the walk is no longer the same from every point and
//! the ladder does not apply. Instead each point of a fine grid on the line `y = ln(w₂/w₁)` gets a
//! value, and [`Check`] says where each move ends and what it pays.

mod best;
mod discretised;
mod factors;
mod gpu;
mod landing;
mod matrix;
mod moves;
mod power;
#[cfg(test)]
mod tests;

use std::sync::OnceLock;

use driftband_base::options::names::RESOLUTION;
use driftband_base::{Error, Progress, Result};
use driftband_model::policy::{Check, Policy};
use driftband_model::problem::Problem;
use rayon::prelude::*;

pub use self::best::usual_edge;
use self::discretised::Discretised;
use self::moves::{Grid, Moves};
use super::{Goal, ROUNDING, Score, Scorer, TradingStats, position};
use crate::Solver;
use crate::pair::typical_weight;
use crate::refine::{self, Refinement};

/// How far from the target the line ends, where an edge is further: at first, and at most.
const NEAREST_END: f64 = 6.0;
const FURTHEST_END: f64 = 24.0;
/// Meshes are refined until the score moves by less than this many basis points a year.
const SETTLED: f64 = 0.01;
/// How often a search's mesh may be halved for that.
const USUAL_HALVINGS: i32 = 2;
/// A mesh that is wide, and so starts coarse, is halved further while the score moves by more than this.
const UNSETTLED: f64 = 0.05;
const MOST_HALVINGS: i32 = 4;
/// The most points of a mesh that a chosen resolution may ask for.
const MOST_POINTS: f64 = 2000.0;

/// A two-asset problem, ready to score rules.
pub struct Mesh<'a> {
    pub problem: &'a Problem,
    /// Weighted for the holder's risk aversion.
    tilted: Moves,
    /// Under the plain probabilities, which stats use.
    plain: OnceLock<Moves>,
    /// Steps per standard deviation of a check's move, if the user chose them.
    resolution: Option<f64>,
    pub progress: &'a Progress,
}

impl<'a> Mesh<'a> {
    pub fn new(
        problem: &'a Problem,
        resolution: Option<f64>,
        progress: &'a Progress,
    ) -> Result<Self> {
        Self::around(problem, typical_weight(problem, 1), resolution, progress)
    }

    /// For rules that keep about this share in the second asset.
    fn around(
        problem: &'a Problem,
        share: f64,
        resolution: Option<f64>,
        progress: &'a Progress,
    ) -> Result<Self> {
        Ok(Self {
            problem,
            tilted: Moves::new(&problem.market, problem.theta(), share, problem.check_every)?,
            plain: OnceLock::new(),
            resolution,
            progress,
        })
    }

    fn plain(&self) -> Result<&Moves> {
        match self.plain.get() {
            _ if self.tilted.theta == 0.0 => Ok(&self.tilted),
            Some(plain) => Ok(plain),
            None => {
                let plain = Moves::new(&self.problem.market, 0.0, 0.5, self.problem.check_every)?;
                Ok(self.plain.get_or_init(|| plain))
            }
        }
    }

    /// Whether a policy's weights never leave its target.
    pub fn is_unmoved(&self, policy: &Policy) -> bool {
        policy.held().len() < 2 || self.tilted.is_still()
    }

    /// The figures of such a policy, which only places its flows.
    fn unmoved(&self, policy: &Policy) -> Result<(Score, TradingStats)> {
        let (problem, mut weights) = (self.problem, policy.target.clone());
        let idle = Policy::never_rebalanced(&policy.target);
        let traded = Check::default().run(&idle, &problem.cost, &mut weights, problem.flow);
        let traded = TradingStats::of_check(&traded.ok_or_else(landing::emptied)?);
        let stats = traded.scaled(1.0 / problem.check_every as f64);
        let value = problem.ideal(&policy.target) - stats.lost();
        Ok((Score::new(value, ROUNDING + problem.market.error), stats))
    }

    /// The part of the line where a check can leave the weight, as far as `end` from the target,
    /// and whether that cuts any of it off.
    fn interval(&self, policy: &Policy, end: f64) -> ([f64; 2], bool) {
        let (target, [below, above]) = (policy.target[0], policy.pair_edges());
        let least =
            [target, 1.0 - target].map(|own| self.tilted.least_weight(own, self.problem.flow));
        let low = position((target + above).min(1.0 - least[1]));
        let high = position((target - below).max(least[0]));
        let ends = [position(target) - end, position(target) + end];
        let is_cut = low < ends[0] || high > ends[1];
        ([low.max(ends[0]), high.min(ends[1])], is_cut)
    }

    /// The step at which candidates are compared.
    fn step(&self, [low, high]: [f64; 2]) -> f64 {
        let finer = (self.problem.risk_aversion / 3.0).clamp(1.0, 4.0).sqrt();
        match self.resolution {
            Some(resolution) => self.tilted.step(resolution, high - low, f64::INFINITY),
            // A few outcomes are not smoothed by their number, as a history's are.
            None if self.tilted.is_discrete => self.tilted.step(16.0 * finer, high - low, 400.0),
            None => self.tilted.step(4.0 * finer, high - low, 200.0),
        }
    }

    /// Runs `work` on a grid. Cubic interpolation can overshoot where values change abruptly, so work
    /// that fails with it is run again with linear interpolation.
    fn on_grid<T>(
        &self,
        moves: &Moves,
        interval: [f64; 2],
        step: f64,
        work: impl Fn(&Grid) -> Result<T>,
    ) -> Result<T> {
        self.progress.check()?;
        let mut grid = moves.grid(interval, step)?;
        if grid.cells() as f64 > 8.0 * MOST_POINTS || grid.points as f64 > 2.0 * MOST_POINTS {
            return Err(Error::Usage(format!(
                "the edges and the moves span more than {MOST_POINTS} points: lower {RESOLUTION}"
            )));
        }
        work(&grid).or_else(|cause| match cause {
            Error::Check(_) if grid.is_cubic => {
                grid.is_cubic = false;
                work(&grid)
            }
            cause => Err(cause),
        })
    }

    fn solved(&self, policy: &Policy, interval: [f64; 2], step: f64) -> Result<Score> {
        self.on_grid(&self.tilted, interval, step, |grid| {
            let discretised = Discretised::of_policy(self.problem, &self.tilted, grid, policy)?;
            Ok(discretised.solve()?.score)
        })
    }

    /// The score on a search's mesh.
    pub fn rough(&self, policy: &Policy) -> Result<Score> {
        if self.is_unmoved(policy) {
            return Ok(self.unmoved(policy)?.0);
        }
        let (interval, _) = self.interval(policy, NEAREST_END);
        self.solved(policy, interval, self.step(interval))
    }

    /// The scores of many rules on a search's meshes, by the scorer's method and device.
    pub fn scores(&self, policies: &[Policy], goal: Goal, scorer: Scorer) -> Result<Vec<Score>> {
        if scorer.solver == Solver::Power && !policies.iter().any(|policy| self.is_unmoved(policy))
        {
            return self.by_power(policies, goal, scorer);
        }
        let one = |policy| {
            let score = self.rough(policy)?;
            scorer.progress.advance(1).map(|()| score)
        };
        policies.par_iter().map(one).collect()
    }

    /// The stats on a search's mesh, halved so many times.
    pub fn stats(&self, policy: &Policy, halvings: i32) -> Result<TradingStats> {
        if self.is_unmoved(policy) {
            return Ok(self.unmoved(policy)?.1);
        }
        let (plain, (interval, _)) = (self.plain()?, self.interval(policy, NEAREST_END));
        let step = self.step(interval) / 2_f64.powi(halvings);
        self.on_grid(plain, interval, step, |grid| {
            Discretised::of_policy(self.problem, plain, grid, policy)?.stats(policy.target[0])
        })
    }

    /// Halves the step until `score` settles. The last change stands as its error; with few
    /// outcomes, which settle unevenly, the last two do. A mesh that the user chose gives the score.
    /// Also returns the value at half the step.
    fn refined(&self, step: f64, score: impl Fn(f64) -> Result<Score>) -> Result<(Score, f64)> {
        let (is_discrete, bp) = (self.tilted.is_discrete, self.problem.basis_point());
        let error = |last: &Refinement| {
            last.change
                + if is_discrete {
                    last.previous_change
                } else {
                    0.0
                }
        };
        let is_settled = |last: &Refinement| match last.halvings {
            0 => false,
            MOST_HALVINGS => true,
            _ if self.resolution.is_some() => true,
            USUAL_HALVINGS.. => error(last) <= UNSETTLED * bp || is_discrete,
            _ => error(last) <= SETTLED * bp && !is_discrete,
        };
        let (first, halved) = (score(step)?, score(0.5 * step)?);
        let solve = |halvings| match halvings {
            1 => Ok(Some((halved, 0.0))),
            _ => match score(step / 2_f64.powi(halvings)) {
                // A grid past the limit on its size leaves the last one's score, with its error.
                Err(Error::Usage(_)) if halvings > USUAL_HALVINGS => Ok(None),
                finer => finer.map(|finer| Some((finer, 0.0))),
            },
        };
        let last = Refinement::new(first, 0.0).until(is_settled, solve)?;
        let error = last.score.error + self.problem.market.error + ROUNDING + error(&last);
        let score = match self.resolution {
            Some(_) => Score::new(first.value, 2.0 * error),
            None => Score::new(last.score.value, error),
        };
        Ok((score, halved.value))
    }

    /// A grid misplaces the weight by up to a step. `unmoved` is the policy's own value at this one.
    fn blur(&self, policy: &Policy, end: f64, step: f64, unmoved: f64) -> Result<f64> {
        if !self.tilted.is_discrete {
            return Ok(0.0);
        }
        let (target, [below, above]) = (policy.target[0], policy.pair_edges());
        let moved = |distance: f64| -> Result<f64> {
            let edges = [(below, target - below), (above, target + above)]
                .map(|(edge, at)| (edge + distance * (at * (1.0 - at)).max(0.0)).max(0.0));
            let policy = Policy::pair_between(target, edges, policy.rebalance_to);
            let (interval, _) = self.interval(&policy, end);
            Ok(self.solved(&policy, interval, step)?.value)
        };
        refine::blur(step, |[inward, _, outward]| {
            Ok([moved(inward)?, unmoved, moved(outward)?])
        })
    }

    /// A rule's long-run score, with its error.
    pub fn score(&self, policy: &Policy) -> Result<Score> {
        if self.is_unmoved(policy) {
            return Ok(self.unmoved(policy)?.0);
        }
        let (mut end, mut nearer) = (NEAREST_END, None::<Score>);
        loop {
            let (interval, is_cut) = self.interval(policy, end);
            let step = self.step(interval);
            let (score, halved) = self.refined(step, |step| self.solved(policy, interval, step))?;
            let change = nearer.map_or(f64::INFINITY, |nearer| (score.value - nearer.value).abs());
            let is_far_enough = change <= 5.0 * SETTLED * self.problem.basis_point();
            if !is_cut || is_far_enough || end >= FURTHEST_END {
                let beyond = if is_cut { change } else { 0.0 };
                let blur = self.blur(policy, end, 0.5 * step, halved)?;
                return Ok(score.plus_error(beyond).plus_error(blur));
            }
            (end, nearer) = (2.0 * end, Some(score));
        }
    }

    /// The score of so many checks from the target: by `policy`, but the last by `last`.
    pub fn score_over(&self, policy: &Policy, checks: usize, last: &Policy) -> Result<Score> {
        if self.is_unmoved(policy) {
            return Ok(self.unmoved(policy)?.0);
        }
        let interval = self.interval_over(policy, checks);
        let solve = |step| {
            self.on_grid(&self.tilted, interval, step, |grid| {
                let [each, last] = [policy, last]
                    .map(|policy| Discretised::of_policy(self.problem, &self.tilted, grid, policy));
                let score = each?.score_over(checks, &last?, policy.target[0]);
                let is_finite = score.value.is_finite();
                is_finite.then_some(score).ok_or_else(matrix::overflowed)
            })
        };
        Ok(self.refined(self.step(interval), solve)?.0)
    }

    /// The stats of the same checks.
    pub fn stats_over(
        &self,
        policy: &Policy,
        checks: usize,
        last: &Policy,
    ) -> Result<TradingStats> {
        if self.is_unmoved(policy) {
            return Ok(self.unmoved(policy)?.1);
        }
        let (plain, interval) = (self.plain()?, self.interval_over(policy, checks));
        self.on_grid(plain, interval, 0.5 * self.step(interval), |grid| {
            let [each, last] = [policy, last]
                .map(|policy| Discretised::of_policy(self.problem, plain, grid, policy));
            Ok(each?.stats_over(checks, &last?, policy.target[0]))
        })
    }

    fn interval_over(&self, policy: &Policy, checks: usize) -> [f64; 2] {
        let end = self.tilted.reach(checks - 1).min(FURTHEST_END);
        self.interval(policy, end).0
    }
}
