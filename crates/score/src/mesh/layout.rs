//! One rule laid out on one mesh: its score and its stats, in the long run or for so many checks.

use driftband_base::{Error, Result};
use driftband_model::policy::Policy;
use driftband_model::problem::Problem;

use super::landing::{Landing, landings};
use super::matrix::{Matrix, Solved};
use super::moves::{Grid, Moves, weights_at};
use crate::{Score, TradingStats, position};

/// Solves end within this many basis points a year.
const TOLERANCE: f64 = 1e-4;
/// Cubics that leave a bracket wider than this many have failed.
const UNSOLVED: f64 = 0.01;
/// The first shift tried by inverse iteration, in growth a year for each unit of `θ`.
const MARGIN: f64 = 0.005;

pub(super) struct Layout<'a> {
    pub problem: &'a Problem,
    pub moves: &'a Moves,
    pub mesh: &'a Grid,
    pub landings: Vec<Landing>,
    pub matrix: Matrix,
}

impl<'a> Layout<'a> {
    pub fn new(
        problem: &'a Problem,
        moves: &'a Moves,
        mesh: &'a Grid,
        landings: Vec<Landing>,
    ) -> Self {
        let matrix = Matrix::new(moves, mesh, &landings);
        Self {
            problem,
            moves,
            mesh,
            landings,
            matrix,
        }
    }

    pub fn of_policy(
        problem: &'a Problem,
        moves: &'a Moves,
        mesh: &'a Grid,
        policy: &Policy,
    ) -> Result<Self> {
        Ok(Self::new(
            problem,
            moves,
            mesh,
            landings(problem, policy, moves, mesh)?,
        ))
    }

    /// The long-run score of a period, and each point's value.
    pub fn solve(&self) -> Result<Solved> {
        let periods = self.problem.check_every as f64;
        let margin =
            MARGIN * self.moves.theta.abs() * periods / self.problem.market.periods_per_year;
        let solved = self
            .matrix
            .solve(TOLERANCE * periods * self.problem.basis_point(), margin)?;
        let score = per_period(self.problem, self.moves, solved.score);
        if self.mesh.is_smooth && score.error > UNSOLVED * self.problem.basis_point() {
            return Err(Error::Check(
                "the score did not settle on a mesh of cubics".into(),
            ));
        }
        Ok(Solved { score, ..solved })
    }

    /// Everything at the target.
    fn start(&self, target: f64) -> Vec<f64> {
        let (stencil, mut chances) = (
            self.mesh.stencil(position(target)),
            vec![0.0; self.mesh.points],
        );
        chances[stencil.first..][..4].copy_from_slice(&stencil.weights);
        chances
    }

    /// The long run's stats. The moves must have their plain probabilities.
    pub fn stats(&self, target: f64) -> Result<TradingStats> {
        Ok(self.stats_from(&self.matrix.stationary(self.start(target))?, target))
    }

    /// The stats, a period, until the next check is over, from these chances of each point.
    fn stats_from(&self, chances: &[f64], target: f64) -> TradingStats {
        let (periods, moves) = (
            self.problem.check_every as f64,
            &self.mesh.walk.probabilities,
        );
        let mut arrivals = vec![0.0; self.mesh.cells()];
        // Squared drift grows about evenly from one check to the next.
        let (late, mut stats) = (0.5 * (periods - 1.0) / periods, TradingStats::default());
        let holding = |y: f64| TradingStats::of_holding(&weights_at(y), &[target, 1.0 - target]);
        for (point, &chance) in chances.iter().enumerate() {
            stats.add((1.0 - late) * chance, holding(self.mesh.at(point)));
            for (arrival, probability) in arrivals[point..].iter_mut().zip(moves) {
                *arrival += chance * probability;
            }
        }
        for landing in &self.landings {
            let chance = arrivals[landing.cell] * landing.share;
            stats.add(chance / periods, TradingStats::of_check(&landing.traded));
            stats.add(chance * late, holding(landing.from));
        }
        stats.squared_drift = stats.squared_drift.max(0.0);
        stats
    }

    /// The score of a period, over `checks` checks from the target, of which `last` is the last.
    pub fn score_over(&self, checks: usize, last: &Self, target: f64) -> Score {
        let stencil = self.mesh.stencil(position(target));
        let (mut values, mut gained) = (self.matrix.last_values(), 0.0);
        for left in 0..checks {
            values = (if left == 0 { last } else { self })
                .matrix
                .earlier(&values);
            let value = stencil.of(&values);
            gained += self.matrix.worth(value);
            self.matrix.rebase(&mut values, value);
        }
        per_period(
            self.problem,
            self.moves,
            Score {
                value: gained / checks as f64,
                error: 0.0,
            },
        )
    }

    /// The stats over the same checks.
    pub fn stats_over(&self, checks: usize, last: &Self, target: f64) -> TradingStats {
        let (mut chances, mut before) = (self.start(target), vec![0.0; self.mesh.points]);
        for _ in 1..checks {
            before
                .iter_mut()
                .zip(&chances)
                .for_each(|(sum, chance)| *sum += chance);
            chances = self.matrix.later(&chances);
        }
        let mut stats = TradingStats::default();
        stats.add(1.0 / checks as f64, self.stats_from(&before, target));
        stats.add(1.0 / checks as f64, last.stats_from(&chances, target));
        stats
    }
}

/// A matrix's score, which is for a check and leaves out the mix's own growth, as that of a period.
pub(super) fn per_period(problem: &Problem, moves: &Moves, score: Score) -> Score {
    let periods = problem.check_every as f64;
    Score {
        value: (moves.base + score.value) / periods,
        error: score.error / periods,
    }
}
