//! Two assets in a real account.
//!
//! A flow moves the weight inside its edges, so the walk is no longer the same from every point and
//! the ladder does not apply. Instead each point of a fine line of `y = ln(w₂/w₁)` gets a value, and
//! the one check says where each move ends and what it pays.

mod best;
mod factors;
mod gpu;
mod landing;
mod layout;
mod matrix;
mod moves;
mod power;
#[cfg(test)]
mod tests;

use std::sync::OnceLock;

use driftband_base::{Error, Progress, Result};
use driftband_model::policy::{Check, Policy};
use driftband_model::problem::Problem;
use rayon::prelude::*;

pub use self::best::usual_edge;
use self::layout::Layout;
use self::moves::{Grid, Moves};
use super::{Goal, ROUNDING, Score, Scorer, TradingStats, position};
use crate::Solver;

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
/// The most points of a mesh that `--resolution` may ask for.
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
        let share = match &problem.target {
            Some(target) => target[1],
            None => problem.market.best_weights(problem.theta())[1],
        };
        Self::around(problem, share, resolution, progress)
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
        let mut stats = TradingStats::default();
        stats.add(
            1.0 / problem.check_every as f64,
            TradingStats::of_check(&traded.ok_or_else(landing::emptied)?),
        );
        let value = problem.ideal(&policy.target) - stats.lost();
        Ok((
            Score {
                value,
                error: ROUNDING + problem.market.error,
            },
            stats,
        ))
    }

    /// The part of the line where a check can leave the weight, as far as `end` from the target,
    /// and whether that cuts any of it off.
    fn stretch(&self, policy: &Policy, end: f64) -> ([f64; 2], bool) {
        let (target, [below, above]) = (policy.target[0], policy.pair_edges());
        let least =
            [target, 1.0 - target].map(|own| self.tilted.least_weight(own, self.problem.flow));
        let [low, high] = [
            (target + above).min(1.0 - least[1]),
            (target - below).max(least[0]),
        ]
        .map(position);
        let ends = [position(target) - end, position(target) + end];
        (
            [low.max(ends[0]), high.min(ends[1])],
            low < ends[0] || high > ends[1],
        )
    }

    /// The step at which candidates are compared.
    fn step(&self, [low, high]: [f64; 2]) -> f64 {
        let finer = (self.problem.risk_aversion / 3.0).clamp(1.0, 4.0).sqrt();
        match self.resolution {
            Some(resolution) => self.tilted.step(resolution, high - low, f64::INFINITY),
            // A few outcomes are not smoothed by their number, as a history's are.
            None if self.tilted.is_lumpy => self.tilted.step(16.0 * finer, high - low, 400.0),
            None => self.tilted.step(4.0 * finer, high - low, 200.0),
        }
    }

    /// `work` on a mesh. Cubics can overshoot where values change abruptly, so if it fails on them it
    /// is given straight lines.
    fn on_mesh<T>(
        &self,
        moves: &Moves,
        stretch: [f64; 2],
        step: f64,
        work: impl Fn(&Grid) -> Result<T>,
    ) -> Result<T> {
        self.progress.check()?;
        let mut mesh = moves.mesh(stretch, step)?;
        if mesh.cells() as f64 > 8.0 * MOST_POINTS || mesh.points as f64 > 2.0 * MOST_POINTS {
            return Err(Error::Usage(format!(
                "the edges and the moves span more than {MOST_POINTS} points: lower --resolution"
            )));
        }
        work(&mesh).or_else(|cause| match cause {
            Error::Check(_) if mesh.is_smooth => {
                mesh.is_smooth = false;
                work(&mesh)
            }
            cause => Err(cause),
        })
    }

    fn solved(&self, policy: &Policy, stretch: [f64; 2], step: f64) -> Result<Score> {
        self.on_mesh(&self.tilted, stretch, step, |mesh| {
            Ok(Layout::of_policy(self.problem, &self.tilted, mesh, policy)?
                .solve()?
                .score)
        })
    }

    /// The score on a search's mesh.
    pub fn rough(&self, policy: &Policy) -> Result<Score> {
        if self.is_unmoved(policy) {
            return Ok(self.unmoved(policy)?.0);
        }
        let (stretch, _) = self.stretch(policy, NEAREST_END);
        self.solved(policy, stretch, self.step(stretch))
    }

    /// The scores of many rules on a search's meshes, by the scorer's method and device.
    pub fn scores(&self, policies: &[Policy], goal: Goal, scorer: Scorer) -> Result<Vec<Score>> {
        if scorer.solver == Solver::Power && !policies.iter().any(|policy| self.is_unmoved(policy))
        {
            return self.by_power(policies, goal, scorer);
        }
        let one = |policy| {
            self.rough(policy)
                .and_then(|score| scorer.progress.advance(1).map(|()| score))
        };
        policies.par_iter().map(one).collect()
    }

    /// The stats on a search's mesh, halved so many times.
    pub fn stats(&self, policy: &Policy, halvings: i32) -> Result<TradingStats> {
        if self.is_unmoved(policy) {
            return Ok(self.unmoved(policy)?.1);
        }
        let (plain, (stretch, _)) = (self.plain()?, self.stretch(policy, NEAREST_END));
        self.on_mesh(
            plain,
            stretch,
            self.step(stretch) / 2_f64.powi(halvings),
            |mesh| Layout::of_policy(self.problem, plain, mesh, policy)?.stats(policy.target[0]),
        )
    }

    /// Halves the step until `score` settles. The last change stands as its error; with few
    /// outcomes, which settle unevenly, the last two do. A mesh that the user chose gives the score.
    fn refined(&self, step: f64, score: impl Fn(f64) -> Result<Score>) -> Result<Score> {
        let first = score(step)?;
        let (mut last, mut error) = (first, 0.0);
        let (mut before, bp) = (0.0, self.problem.basis_point());
        for halving in 1..=MOST_HALVINGS {
            let finer = match score(step / 2_f64.powi(halving)) {
                // A mesh past the limit on its size leaves the last one's score, with its error.
                Err(Error::Usage(_)) if halving > USUAL_HALVINGS => break,
                finer => finer?,
            };
            let change = (finer.value - last.value).abs();
            error = change + if self.tilted.is_lumpy { before } else { 0.0 };
            (last, before) = (finer, change);
            let is_done = match halving {
                _ if self.resolution.is_some() => true,
                USUAL_HALVINGS.. => error <= UNSETTLED * bp || self.tilted.is_lumpy,
                _ => error <= SETTLED * bp && !self.tilted.is_lumpy,
            };
            if is_done {
                break;
            }
        }
        let error = last.error + self.problem.market.error + ROUNDING + error;
        Ok(match self.resolution {
            Some(_) => Score {
                error: 2.0 * error,
                ..first
            },
            None => Score { error, ..last },
        })
    }

    /// With few outcomes, a likely path can end so near an edge that every mesh blurs which side
    /// it is on, and finer meshes agree on the wrong score. Moving the edges past the blur shows it.
    fn blur(&self, policy: &Policy, end: f64) -> Result<f64> {
        if !self.tilted.is_lumpy {
            return Ok(0.0);
        }
        let (target, [below, above]) = (policy.target[0], policy.pair_edges());
        let step = 0.5 * self.step(self.stretch(policy, end).0);
        let moved = |steps: f64| {
            let edges = [(below, target - below), (above, target + above)]
                .map(|(edge, at)| (edge + steps * step * (at * (1.0 - at)).max(0.0)).max(0.0));
            let policy = Policy::pair_between(target, edges, policy.rebalance_to);
            Ok(self
                .solved(&policy, self.stretch(&policy, end).0, step)?
                .value)
        };
        let [narrower, same, wider]: [Result<f64>; 3] = [-1.0, 0.0, 1.0].map(moved);
        let same = same?;
        Ok((narrower? - same).abs().max((wider? - same).abs()))
    }

    /// A rule's long-run score, with its error.
    pub fn score(&self, policy: &Policy) -> Result<Score> {
        if self.is_unmoved(policy) {
            return Ok(self.unmoved(policy)?.0);
        }
        let (mut end, mut nearer) = (NEAREST_END, None::<Score>);
        loop {
            let (stretch, is_cut) = self.stretch(policy, end);
            let score = self.refined(self.step(stretch), |step| {
                self.solved(policy, stretch, step)
            })?;
            let change = nearer.map_or(f64::INFINITY, |nearer| (score.value - nearer.value).abs());
            let is_far_enough = change <= 5.0 * SETTLED * self.problem.basis_point();
            if !is_cut || is_far_enough || end >= FURTHEST_END {
                let beyond = if is_cut { change } else { 0.0 };
                return Ok(Score {
                    error: score.error + beyond + self.blur(policy, end)?,
                    ..score
                });
            }
            (end, nearer) = (2.0 * end, Some(score));
        }
    }

    /// The score of so many checks from the target: by `policy`, but the last by `last`.
    pub fn score_over(&self, policy: &Policy, checks: usize, last: &Policy) -> Result<Score> {
        if self.is_unmoved(policy) {
            return Ok(self.unmoved(policy)?.0);
        }
        let stretch = self.stretch_over(policy, checks);
        self.refined(self.step(stretch), |step| {
            self.on_mesh(&self.tilted, stretch, step, |mesh| {
                let [each, last] = [policy, last]
                    .map(|policy| Layout::of_policy(self.problem, &self.tilted, mesh, policy));
                let score = each?.score_over(checks, &last?, policy.target[0]);
                Some(score)
                    .filter(|score| score.value.is_finite())
                    .ok_or_else(matrix::overflowed)
            })
        })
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
        let (plain, stretch) = (self.plain()?, self.stretch_over(policy, checks));
        self.on_mesh(plain, stretch, 0.5 * self.step(stretch), |mesh| {
            let [each, last] =
                [policy, last].map(|policy| Layout::of_policy(self.problem, plain, mesh, policy));
            Ok(each?.stats_over(checks, &last?, policy.target[0]))
        })
    }

    fn stretch_over(&self, policy: &Policy, checks: usize) -> [f64; 2] {
        self.stretch(policy, self.tilted.reach(checks - 1).min(FURTHEST_END))
            .0
    }
}
