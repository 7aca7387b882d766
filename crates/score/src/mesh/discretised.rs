//! One rule laid out on one grid: its score and its stats, in the long run or for so many checks.

use driftband_base::{Error, Result, simd};
use driftband_model::policy::Policy;
use driftband_model::problem::Problem;

use super::landing::{Landing, landings};
use super::matrix::{Matrix, Solved};
use super::moves::{Grid, Moves, weights_at};
use crate::score::growth;
use crate::{Score, TradingStats, position};

/// Solves end within this many basis points a year.
const TOLERANCE: f64 = 1e-4;
/// Cubic interpolation has failed if the bracket stays wider than this many basis points a year.
const UNSOLVED: f64 = 0.01;
/// The first shift tried by inverse iteration, in growth a year for each unit of `θ`.
const MARGIN: f64 = 0.005;

pub(super) struct Discretised<'a> {
    pub problem: &'a Problem,
    pub moves: &'a Moves,
    pub grid: &'a Grid,
    pub landings: Vec<Landing>,
    pub matrix: Matrix,
}

impl<'a> Discretised<'a> {
    pub fn new(
        problem: &'a Problem,
        moves: &'a Moves,
        grid: &'a Grid,
        landings: Vec<Landing>,
    ) -> Self {
        let matrix = Matrix::new(moves, grid, &landings);
        Self {
            problem,
            moves,
            grid,
            landings,
            matrix,
        }
    }

    pub fn of_policy(
        problem: &'a Problem,
        moves: &'a Moves,
        grid: &'a Grid,
        policy: &Policy,
    ) -> Result<Self> {
        let landings = landings(problem, policy, moves, grid)?;
        Ok(Self::new(problem, moves, grid, landings))
    }

    /// The long-run score of a period, and each point's value.
    pub fn solve(&self) -> Result<Solved> {
        let periods = self.problem.check_every as f64;
        let margin =
            MARGIN * self.moves.theta.abs() * periods / self.problem.market.periods_per_year;
        let tolerance = TOLERANCE * periods * self.problem.basis_point();
        let solved = self.matrix.solve(tolerance, margin)?;
        let score = per_period(self.problem, self.moves, solved.score);
        if self.grid.is_cubic && score.error > UNSOLVED * self.problem.basis_point() {
            return Err(Error::Check(
                "the score did not settle on a mesh of cubics".into(),
            ));
        }
        Ok(Solved { score, ..solved })
    }

    /// The chances of each point for a portfolio at the target.
    fn start(&self, target: f64) -> Vec<f64> {
        let stencil = self.grid.stencil(position(target));
        let mut chances = vec![0.0; self.grid.points];
        chances[stencil.first..][..4].copy_from_slice(&stencil.weights);
        chances
    }

    /// The long run's stats. The moves must have their plain probabilities.
    pub fn stats(&self, target: f64) -> Result<TradingStats> {
        Ok(self.stats_from(&self.matrix.stationary(self.start(target))?, target))
    }

    /// The stats per period up to and including the next check, given the chance of each point now.
    fn stats_from(&self, chances: &[f64], target: f64) -> TradingStats {
        let periods = self.problem.check_every as f64;
        let moves = &self.grid.walk.probabilities;
        let mut arrivals = vec![0.0; self.grid.cells()];
        // Squared drift grows about evenly from one check to the next.
        let (late, mut stats) = (0.5 * (periods - 1.0) / periods, TradingStats::default());
        let holding = |y: f64| TradingStats::of_holding(&weights_at(y), &[target, 1.0 - target]);
        for (point, &chance) in chances.iter().enumerate() {
            stats.add((1.0 - late) * chance, holding(self.grid.at(point)));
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
        let stencil = self.grid.stencil(position(target));
        let (mut values, mut gained) = (self.matrix.last_values(), 0.0);
        for left in 0..checks {
            let discretised = if left == 0 { last } else { self };
            values = discretised.matrix.earlier(&values);
            let value = stencil.of(&values);
            gained += growth(value, self.moves.theta);
            self.matrix.rebase(&mut values, value);
        }
        let score = Score::new(gained / checks as f64, 0.0);
        per_period(self.problem, self.moves, score)
    }

    /// The stats over the same checks.
    pub fn stats_over(&self, checks: usize, last: &Self, target: f64) -> TradingStats {
        let (mut chances, mut before) = (self.start(target), vec![0.0; self.grid.points]);
        for _ in 1..checks {
            before = simd::zip_map(&before, &chances, |sum, chance| sum + chance);
            chances = self.matrix.later(&chances);
        }
        let mut stats = self.stats_from(&before, target).scaled(1.0 / checks as f64);
        stats.add(1.0 / checks as f64, last.stats_from(&chances, target));
        stats
    }
}

/// The score of a period. A matrix's is that of a whole check, and leaves out the mix's own growth.
pub(super) fn per_period(problem: &Problem, moves: &Moves, score: Score) -> Score {
    let periods = problem.check_every as f64;
    Score::new((moves.base + score.value) / periods, score.error / periods)
}
