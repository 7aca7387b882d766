//! The rule with the best score: from a coarse grid, by ever smaller moves; or from a whole grid.

use driftband_base::options::names::{self, GRID, REBALANCE_TO};
use driftband_base::{Error, Result};
use driftband_score::Goal;
use driftband_score::mesh::usual_edge;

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
/// The most rules in a grid.
const MOST_RULES: f64 = 200_000.0;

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
            for below in choices(1, edges(target, 0)) {
                for above in choices(2, edges(target, 1)) {
                    rules.extend(
                        choices(STOP, STOPS.to_vec())
                            .into_iter()
                            .map(|stop| self.allowed([target, below, above, stop])),
                    );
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

    /// Scores each of the targets with each of so many edges on either side, and returns them all.
    pub fn whole_grid(
        &mut self,
        targets: &[f64],
        edges: u32,
        goal: Goal,
    ) -> Result<Vec<PairRuleParams>> {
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
        if count > MOST_RULES {
            let target = names::TARGET;
            return Err(Error::Usage(format!(
                "{GRID} has {count} rules here, since it pairs every edge below with every edge above, and the limit is \
                 {MOST_RULES}: give a smaller one, a {target} or {REBALANCE_TO}"
            )));
        }
        let rules = self.combinations(targets, inside);
        self.engine
            .setup()
            .settings
            .progress
            .begin("scoring", rules.len() as u64);
        self.score(&rules, goal)?;
        Ok(rules)
    }
}
