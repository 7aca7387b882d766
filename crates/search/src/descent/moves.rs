//! The rule with the best score: from a coarse grid, by ever smaller moves; or from a whole grid.

use driftband_base::options::names::{self, GRID, REBALANCE_TO};
use driftband_base::{Error, Result};
use driftband_score::mesh::usual_edge;
use driftband_score::pair::Surfaces;
use driftband_score::{Goal, Rule};
use rayon::prelude::*;

use super::trials::{PairRuleParams, STOP, TARGET, Trials, neighbours};

/// The edges of the coarse grid, as multiples of small-cost theory's. The last stands for the widest.
const FIRST_EDGES: [f64; 5] = [0.3, 0.6, 1.1, 2.0, 1e9];
/// The stops of a grid: at the target, half way, and at the edge.
const STOPS: [f64; 3] = [0.0, 0.5, 1.0];
/// The first move of an edge's logarithm. The stop moves by half as much.
const FIRST_MOVE: f64 = 0.32;
/// How often the moves are halved before the search ends.
const HALVINGS: i32 = 3;
/// A move that gains fewer basis points a year than this is not made.
const WORTH_A_MOVE: f64 = 1e-3;
/// The most rules in a grid, and the most if the engine has a quick way with it.
const MOST_RULES: f64 = 200_000.0;
const MOST_QUICK_RULES: f64 = 8_000_000.0;
/// The most of those that are scored again, to choose the one to advise.
const MOST_CONTENDERS: usize = 4000;

impl Trials<'_> {
    /// Every combination of these targets, edges and stops, as far as the holder allows.
    fn combinations(
        &self,
        targets: &[f64],
        edges: impl Fn(f64, usize) -> Vec<f64>,
    ) -> Vec<PairRuleParams> {
        let mut rules = Vec::new();
        let free = self.free();
        let choices =
            |axis: usize, all: Vec<f64>| if free.contains(&axis) { all } else { vec![0.0] };
        for &target in targets {
            // Each parameter is allowed or not whatever the others but the target are.
            let [belows, aboves, stops] = [
                (1, edges(target, 0)),
                (2, edges(target, 1)),
                (STOP, STOPS.to_vec()),
            ]
            .map(|(axis, all)| {
                let allowed = |value: f64| self.allowed([target, value, value, value])[axis];
                Vec::from_iter(choices(axis, all).into_iter().map(allowed))
            });
            for &below in &belows {
                for &above in &aboves {
                    rules.extend(stops.iter().map(|&stop| [target, below, above, stop]));
                }
            }
        }
        rules
    }

    /// The best of a coarse grid around `target`.
    pub fn coarse(&mut self, target: f64) -> Result<PairRuleParams> {
        let usual = usual_edge(self.problem, target);
        let rules = self.combinations(&[target], |_, _| {
            FIRST_EDGES.map(|times| times * usual).to_vec()
        });
        Ok(self.best(&rules)?.0)
    }

    /// The best rule that small moves along these axes lead to, and its score.
    pub fn descend(
        &mut self,
        start: PairRuleParams,
        axes: &[usize],
    ) -> Result<(PairRuleParams, f64)> {
        let mut best = self.best(&[self.allowed(start)])?;
        for halving in 0..=HALVINGS {
            let size = FIRST_MOVE / 2_f64.powi(halving);
            let moved = |axis: usize, number: f64, way: f64| match axis {
                TARGET => (((100.0 * number).round() + way * 2_f64.powi(HALVINGS - halving))
                    / 100.0)
                    .clamp(0.01, 0.99),
                STOP => number + 0.5 * way * size,
                _ => number.max(1e-6) * (way * size).exp(),
            };
            loop {
                let rules: Vec<PairRuleParams> = neighbours(best.0, axes, moved)
                    .into_iter()
                    .map(|rule| self.allowed(rule))
                    .collect();
                let next = self.best(&rules)?;
                if next.1 <= best.1 + WORTH_A_MOVE * self.problem.basis_point() {
                    break;
                }
                best = next;
            }
        }
        Ok(best)
    }

    /// Scores each of the targets with each of so many edges on either side.
    pub fn whole_grid(&mut self, targets: &[f64], edges: u32, goal: Goal) -> Result<ScoredGrid> {
        let inside = |target: f64, side: usize| -> Vec<f64> {
            let all = (0..edges).map(|at| f64::from(at) / f64::from(2 * edges));
            all.take_while(|&edge| edge < [target, 1.0 - target][side] - 1e-9)
                .collect()
        };
        let count = |&target: &f64| {
            let sizes = [
                1,
                inside(target, 0).len(),
                inside(target, 1).len(),
                STOPS.len(),
            ];
            self.free()
                .into_iter()
                .map(|axis| sizes[axis] as f64)
                .product::<f64>()
        };
        let count: f64 = targets.iter().map(count).sum();
        if count > MOST_QUICK_RULES {
            return Err(self.too_many(count, MOST_QUICK_RULES));
        }
        let rules = self.combinations(targets, inside);
        (self.engine.setup().settings.progress).begin("scoring", rules.len() as u64);
        // The stop changes fastest.
        let stops = self
            .problem
            .rules
            .rebalance_to
            .map_or(STOPS.to_vec(), |stop| vec![stop]);
        let edges =
            |&[target, below, above, _]: &PairRuleParams| Rule::between(target, [below, above]);
        let edges: Vec<Rule> = rules.par_iter().step_by(stops.len()).map(edges).collect();
        if let Some(Surfaces { scores, error }) = self.engine.score_grid(&edges, &stops)? {
            let scores = (0..rules.len()).map(|at| scores[at % stops.len()][at / stops.len()]);
            return Ok(ScoredGrid {
                scores: scores.collect(),
                rules,
                quick_error: Some(error),
            });
        } else if count > MOST_RULES {
            return Err(self.too_many(count, MOST_RULES));
        }
        Ok(ScoredGrid {
            scores: self.score(&rules, goal)?,
            rules,
            quick_error: None,
        })
    }

    fn too_many(&self, count: f64, limit: f64) -> Error {
        let mut advice = String::from("give a smaller one");
        if self.problem.target.is_none() {
            advice += &format!(", or a {TARGET}", TARGET = names::TARGET);
        }
        if self.problem.rules.rebalance_to.is_none() {
            advice += &format!(", or {REBALANCE_TO}");
        }
        Error::Usage(format!(
            "{GRID} has {count} rules here, since it pairs every edge below with every edge above, and the limit is \
             {limit}: {advice}"
        ))
    }
}

/// Every rule of a grid, with its score.
pub(super) struct ScoredGrid {
    pub rules: Vec<PairRuleParams>,
    pub scores: Vec<f64>,
    /// If the scores came from the engine's quick way with grids, how far off they may be.
    pub quick_error: Option<f64>,
}

impl ScoredGrid {
    /// The rules that may be within `as_good` of the best on the engine's own scores, in the grid's order.
    pub fn contenders(&self, as_good: f64) -> Vec<PairRuleParams> {
        if self.quick_error.is_none() {
            return self.rules.clone();
        }
        let mut scores = self.scores.clone();
        let last = MOST_CONTENDERS.min(scores.len()) - 1;
        let (better, &mut least, _) = scores.select_nth_unstable_by(last, |a, b| b.total_cmp(a));
        // Neighbouring rules have much the same error, so half as much again leaves room for it.
        let floor = least.max(better.iter().copied().fold(least, f64::max) - 1.5 * as_good);
        let good = self
            .rules
            .iter()
            .zip(&self.scores)
            .filter(|(_, score)| **score >= floor);
        good.map(|(rule, _)| *rule)
            .take(2 * MOST_CONTENDERS)
            .collect()
    }
}
