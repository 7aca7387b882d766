//! Dense matrices over the enumerated portfolios. Slow and plain: the reference for the other methods.

use driftband_base::options::names::{HORIZON, METHOD, RESOLUTION};
use driftband_base::{Error, Progress, Result};
use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use super::chain::{Chain, Move};
use super::{Job, ROUNDING, Rule, Score, log_growth};

/// The most states: a solve takes their number cubed.
pub const MOST_STATES: usize = 2000;

pub(super) fn score(job: &Job, progress: &Progress) -> Result<Vec<Score>> {
    // Refuse before the first solve, not after thousands.
    let by_width = |a: &&Rule, b: &&Rule| job.points(a).total_cmp(&job.points(b));
    if job.rules.len() > 1
        && let Some(widest) = job.rules.iter().max_by(by_width)
    {
        chain(job, widest)?;
    }
    let one = |rule| {
        let score = growth(&chain(job, rule)?, job.theta)?;
        progress.advance(1)?;
        Ok(Score::new(job.walk.base + score.value, score.error))
    };
    job.rules.par_iter().map(one).collect()
}

pub(super) fn chain(job: &Job, rule: &Rule) -> Result<Chain> {
    Chain::of_rule(job, rule, MOST_STATES).ok_or_else(|| {
        Error::Data(format!(
            "the chain is too large for {METHOD} dense: target {} with band {} has more than {MOST_STATES} states; \
             use {METHOD} ladder, or lower {RESOLUTION}",
            rule.target, rule.band
        ))
    })
}

/// `P` at `θ = 0`, else `Q_ij = E[factor^θ; i → j]`.
pub fn matrix(chain: &Chain, theta: f64) -> DMatrix<f64> {
    let mut matrix = DMatrix::zeros(chain.len(), chain.len());
    for (from, moves) in chain.moves.iter().enumerate() {
        for step in moves {
            matrix[(from, step.to as usize)] += step.probability * (theta * step.log_factor).exp();
        }
    }
    matrix
}

/// The share of time spent in each state.
pub(crate) fn stationary(chain: &Chain) -> Result<Vec<f64>> {
    // One of the balance equations is redundant, and gives way to "the shares add up to 1".
    let mut system = matrix(chain, 0.0).transpose() - DMatrix::identity(chain.len(), chain.len());
    system.row_mut(0).fill(1.0);
    let mut shares = DVector::zeros(chain.len());
    shares[0] = 1.0;
    if system.lu().solve_mut(&mut shares) && shares.iter().all(|&share| share > -1e-9) {
        return Ok(shares.iter().map(|share| share.max(0.0)).collect());
    }
    Err(Error::Check(format!(
        "the chain has no single stationary distribution; use {HORIZON}"
    )))
}

/// The long-run score of a chain.
pub fn growth(chain: &Chain, theta: f64) -> Result<Score> {
    let reward = |step: &Move| step.probability * step.log_factor;
    let mean = |moves: &Vec<Move>| moves.iter().map(reward).sum::<f64>();
    if theta == 0.0 {
        let states = stationary(chain)?.into_iter().zip(&chain.moves);
        let value = states.map(|(share, moves)| share * mean(moves)).sum();
        return Ok(Score::new(value, ROUNDING));
    }
    let (least, greatest) = largest_eigenvalue(matrix(chain, theta))?;
    let [a, b] = [least, greatest].map(|root| log_growth((root - 1.0) / theta, theta));
    Ok(Score::between(a, b).plus_error(Score::rounding(theta)))
}

/// Bounds on the largest eigenvalue of a non-negative matrix, by Noda's inverse iteration.
///
/// The least and greatest row sums always bracket it. Each pass rescales the matrix by a better
/// eigenvector, which evens the sums out. Unlike QR iteration this is untroubled by periodic
/// chains, and by the strong asymmetry of a chain with drift.
fn largest_eigenvalue(mut matrix: DMatrix<f64>) -> Result<(f64, f64)> {
    let size = matrix.nrows();
    let mut bounds = (0.0, f64::INFINITY);
    for _ in 0..200 {
        let sums = matrix.column_sum();
        let before = bounds.1 - bounds.0;
        bounds = (sums.min().max(bounds.0), sums.max().min(bounds.1));
        let width = bounds.1 - bounds.0;
        if width <= 4e-15 * bounds.1 || (width <= 1e-12 * bounds.1 && width > 0.5 * before) {
            return Ok(bounds);
        }
        let shifted =
            DMatrix::from_diagonal_element(size, size, bounds.1 * (1.0 + 1e-13)) - &matrix;
        let solution = shifted.lu().solve(&DVector::from_element(size, 1.0));
        let Some(vector) = solution.filter(|v| v.min() > 0.0) else {
            break;
        };
        matrix = DMatrix::from_fn(size, size, |i, j| matrix[(i, j)] * vector[j] / vector[i]);
    }
    Err(Error::Check(format!(
        "the largest eigenvalue did not converge: it lies between {} and {}; try {METHOD} ladder",
        bounds.0, bounds.1
    )))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_periodic_matrix_has_its_eigenvalue() {
        let (least, greatest) =
            largest_eigenvalue(DMatrix::from_row_slice(2, 2, &[0.0, 4.0, 0.25, 0.0])).unwrap();
        assert!((least - 1.0).abs() < 1e-12 && (greatest - 1.0).abs() < 1e-12);
    }

    #[test]
    fn inverse_iteration_agrees_with_the_schur_form() {
        let matrix = DMatrix::from_fn(12, 12, |i, j| {
            ((i * 7 + j * 3) % 5) as f64 / (1.0 + i as f64)
        });
        let roots = matrix.complex_eigenvalues();
        let largest = roots.iter().map(|root| root.re).fold(0.0, f64::max);
        assert!((largest_eigenvalue(matrix).unwrap().0 / largest - 1.0).abs() < 1e-12);
    }
}
