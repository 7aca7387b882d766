//! From one check to the next as a matrix, and its long-run score.
//!
//! A point's *value* is what starting there is worth: the log of wealth at `θ = 0`, and else the
//! mean of wealth to the power `θ`.

use driftband_base::options::names::RISK_AVERSION;
use driftband_base::{Error, Result, simd};

use super::factors::{Factors, Row};
use super::landing::Landing;
use super::moves::{Grid, Moves};
use crate::chain::step::normalise;
use crate::{ROUNDING, Score, log_growth};

/// Added to a shift that is an eigenvalue, or nearly, so that the matrix can be factored.
const NUDGE: f64 = 1e-9;
const MOST_PASSES: usize = 100;
/// How many passes may leave the bracket as wide as it was.
const MOST_STALLS: usize = 8;

pub(super) struct Matrix {
    pub theta: f64,
    /// `E[(wealth factor)^θ; from this point to that]`.
    pub rows: Vec<Row>,
    /// A row's sum less 1, over `θ`: at `θ = 0`, the mean log factor.
    pub rewards: Vec<f64>,
}

/// The score of one check, and each point's value.
pub(super) struct Solved {
    pub score: Score,
    pub values: Vec<f64>,
}

pub(super) fn overflowed() -> Error {
    Error::Check(format!(
        "the score overflowed; lower {RISK_AVERSION}, or narrow the edges"
    ))
}

impl Matrix {
    pub fn new(moves: &Moves, grid: &Grid, landings: &[Landing]) -> Self {
        let (theta, chances) = (moves.theta, &grid.walk.probabilities);
        let factor = |at: &Landing| at.share * (theta * at.wealth).exp();
        let factors: Vec<f64> = landings.iter().map(factor).collect();
        let row = |point: usize| {
            let start = landings.partition_point(|at| at.cell < point);
            let end = landings.partition_point(|at| at.cell < point + chances.len());
            let reached = &landings[start..end];
            let columns = reached.iter().map(|at| at.stencil.first);
            let (first, last) = columns.fold((point, point), |(low, high), at| {
                (low.min(at), high.max(at + 3))
            });
            let wealth = moves.wealth_at(grid.at(point));
            let (scale, mut entries) = ((-theta * wealth).exp(), vec![0.0; last + 1 - first]);
            let (mut total, mut mean) = (0.0, 0.0);
            for (at, factor) in reached.iter().zip(&factors[start..end]) {
                let mass = chances[at.cell - point] * factor * scale;
                (total, mean) = (total + mass, mean + mass * (at.wealth - wealth));
                let near = &mut entries[at.stencil.first - first..][..4];
                for (entry, weight) in near.iter_mut().zip(at.stencil.weights) {
                    *entry += mass * weight;
                }
            }
            let reward = match theta {
                0.0 => mean,
                _ => (total - 1.0) / theta,
            };
            (Row { first, entries }, reward)
        };
        let (rows, rewards) = (0..grid.points).map(row).unzip();
        Self {
            theta,
            rows,
            rewards,
        }
    }

    /// The terminal values, with no checks left.
    pub fn last_values(&self) -> Vec<f64> {
        vec![f64::from(self.theta != 0.0); self.rows.len()]
    }

    /// The values one check earlier.
    pub fn earlier(&self, values: &[f64]) -> Vec<f64> {
        let own = f64::from(self.theta == 0.0);
        let value = |(row, reward): (&Row, &f64)| {
            own * reward + simd::dot(&row.entries, &values[row.columns()])
        };
        self.rows.iter().zip(&self.rewards).map(value).collect()
    }

    /// Normalises the values so that `value` becomes 0 at `θ = 0`, and else 1.
    pub fn rebase(&self, values: &mut [f64], value: f64) {
        match self.theta {
            0.0 => values.iter_mut().for_each(|other| *other -= value),
            _ => values.iter_mut().for_each(|other| *other /= value),
        }
    }

    /// What one more check adds at each point, given the values before and after it.
    fn gains(&self, values: &[f64], earlier: &[f64]) -> Vec<f64> {
        match self.theta {
            0.0 => simd::zip_map(earlier, values, |earlier, value| earlier - value),
            theta => simd::zip_map(earlier, values, move |earlier, value| {
                (earlier / value - 1.0) / theta
            }),
        }
    }

    /// The least and the greatest gain bracket the score, whatever the values.
    pub fn bracket(&self, values: &[f64]) -> Result<Score> {
        let gains = self.gains(values, &self.earlier(values));
        if !gains.iter().all(|gain| gain.is_finite())
            || (self.theta != 0.0 && simd::range(values).0 <= 0.0)
        {
            return Err(overflowed());
        }
        let (low, high) = simd::range(&gains);
        let [low, high] = [low, high].map(|gain| log_growth(gain, self.theta));
        Ok(Score::between(low, high))
    }

    /// Inverse iteration. A shift `margin` over the best row's sum is tried first; where that
    /// proves too low or too slow, the bracket gives one that is safe.
    pub fn solve(&self, tolerance: f64, margin: f64) -> Result<Solved> {
        let (theta, middle) = (self.theta, self.rows.len() / 2);
        let mut values = self.last_values();
        let (guess, tolerance) = if theta == 0.0 {
            (NUDGE, tolerance)
        } else {
            // Rounding may be coarser than the tolerance.
            let attainable = tolerance.max(ROUNDING / theta.abs());
            (theta * simd::range(&self.rewards).1 + margin, attainable)
        };
        let mut factors = Factors::new(&self.rows, 1.0 + guess);
        let (mut is_guess, mut stalls) = (true, 0);
        let (mut score, mut before) = (self.bracket(&values)?, f64::INFINITY);
        for _ in 0..MOST_PASSES {
            if score.error <= tolerance || stalls > MOST_STALLS {
                break;
            }
            let gains = self.gains(&values, &self.earlier(&values));
            if factors.is_none() || (theta != 0.0 && score.error > 0.3 * before) {
                let (low, high) = simd::range(&gains);
                factors = Factors::new(&self.rows, 1.0 + (theta * low).max(theta * high) + NUDGE)
                    .or(factors);
            }
            let Some(solver) = &factors else { break };
            if theta == 0.0 {
                let changes = solver.solve(simd::map(&gains, |gain| gain - gains[middle]));
                values = simd::zip_map(&values, &changes, |value, change| {
                    value + (change - changes[middle])
                });
            } else {
                let mut next = solver.solve(values.clone());
                // Values of both signs mean that the guessed shift is under two of the eigenvalues.
                if simd::range(&next).0 <= 0.0 && std::mem::take(&mut is_guess) {
                    factors = None;
                    continue;
                }
                let value = next[middle];
                self.rebase(&mut next, value);
                values = next;
            }
            (before, score) = (score.error, self.bracket(&values)?);
            stalls += usize::from(score.error > 0.99 * before);
        }
        Ok(Solved { score, values })
    }

    /// The chances of each point one check later, at `θ = 0`.
    pub fn later(&self, chances: &[f64]) -> Vec<f64> {
        let mut later = vec![0.0; chances.len()];
        for (row, &chance) in self.rows.iter().zip(chances) {
            row.add_to(&mut later, chance);
        }
        later
    }

    /// The share of checks that end at each point in the long run, from these chances, at `θ = 0`.
    pub fn stationary(&self, mut chances: Vec<f64>) -> Result<Vec<f64>> {
        let factors = Factors::new(&self.rows, 1.0 + NUDGE).ok_or_else(|| {
            Error::Check("the weights have no long-run distribution; narrow the edges".into())
        })?;
        for _ in 0..2 {
            chances = factors.solve_transposed(chances);
            normalise(&mut chances);
        }
        Ok(chances)
    }
}
