//! Power iteration on any finite chain, held as a sparse matrix.
//!
//! As for two assets, a device iterates and the host folds each round into the matrix in `f64`.

mod gpu;

use driftband_base::{Error, Progress, Result};
use driftband_gpu::Gpu;
use driftband_model::market::certainty_equivalent;

use super::band::DAMPING;
use super::{CPU_BRACKET, GPU_BRACKET};
use crate::chain::Chain;
use crate::{ROUNDING, Score, excess, log_growth};

/// The most multiply-adds that anyone should wait for: a minute or two on one core.
pub const MOST_WORK: f64 = 1e11;
/// The most multiply-adds in one round, so that cancelling is prompt.
const ROUND_WORK: f64 = 2e8;
/// The stationary distribution has settled when a third of all iterations moved less than this.
const SETTLED: f64 = 1e-11;

/// `Q`, row after row, with the moves that lead to one state added together.
struct Matrix {
    theta: f64,
    /// Where each row starts, and where the last one ends.
    starts: Vec<u32>,
    columns: Vec<u32>,
    entries: Vec<f64>,
    /// `(Σ_j Q_ij − 1)/θ`. The least and the greatest bracket `(λ − 1)/θ`.
    rewards: Vec<f64>,
    /// Growth taken out of every move, which keeps `λ` near 1.
    base: f64,
}

impl Matrix {
    fn new(chain: &Chain, theta: f64) -> Self {
        let (chances, logs): (Vec<f64>, Vec<f64>) = chain.moves[0]
            .iter()
            .map(|step| (step.probability, step.log_factor))
            .unzip();
        let base = certainty_equivalent(&chances, &logs, theta);
        let mut matrix = Self {
            theta,
            starts: vec![0],
            columns: Vec::new(),
            entries: Vec::new(),
            rewards: Vec::new(),
            base,
        };
        let mut row = Vec::new();
        for moves in &chain.moves {
            row.clone_from(moves);
            row.sort_by_key(|step| step.to);
            for same in row.chunk_by(|a, b| a.to == b.to) {
                matrix.columns.push(same[0].to);
                matrix.entries.push(
                    same.iter()
                        .map(|step| step.probability * (theta * (step.log_factor - base)).exp())
                        .sum(),
                );
            }
            matrix.starts.push(matrix.columns.len() as u32);
            matrix.rewards.push(
                moves
                    .iter()
                    .map(|step| step.probability * excess(step.log_factor - base, theta))
                    .sum(),
            );
        }
        matrix
    }

    fn states(&self) -> usize {
        self.rewards.len()
    }

    /// Multiply-adds in one iteration. That of a tiny chain costs more than its arithmetic.
    fn work(&self) -> f64 {
        (self.entries.len() + 4 * self.states()).max(200) as f64
    }

    fn span(&self, state: usize) -> std::ops::Range<usize> {
        self.starts[state] as usize..self.starts[state + 1] as usize
    }

    fn row(&self, state: usize) -> impl Iterator<Item = (usize, f64)> {
        let entries = self.columns[self.span(state)]
            .iter()
            .zip(&self.entries[self.span(state)]);
        entries.map(|(&to, &entry)| (to as usize, entry))
    }

    /// `(Qv − v)/θ` in one state, for `v = 1 + θu`.
    fn change(&self, values: &[f64], state: usize) -> f64 {
        let own = values[state];
        let onward: f64 = self
            .row(state)
            .map(|(to, entry)| entry * (values[to] - own))
            .sum();
        self.rewards[state] * (1.0 + self.theta * own) + onward
    }

    /// Damped power iteration on `v = 1 + θu`, from `u = 0`.
    fn iterate(&self, iterations: usize) -> Vec<f64> {
        let (mut values, mut next) = (vec![0.0; self.states()], vec![0.0; self.states()]);
        for _ in 0..iterations {
            let anchor = DAMPING * self.change(&values, 0);
            let scale = 1.0 / (1.0 + self.theta * anchor);
            for (state, next) in next.iter_mut().enumerate() {
                *next = (values[state] + DAMPING * self.change(&values, state) - anchor) * scale;
            }
            std::mem::swap(&mut values, &mut next);
        }
        values
    }

    /// Rescales `Q` by `v = 1 + θu`. Any positive `v` keeps the eigenvalues, whoever computed it.
    fn rescale(&mut self, mut values: Vec<f64>) {
        let theta = self.theta;
        for value in values.iter_mut().filter(|value| theta * **value < -0.9999) {
            *value = -0.9999 / theta;
        }
        for (state, value) in values.iter().enumerate() {
            let own = 1.0 + theta * value;
            self.rewards[state] = self.change(&values, state) / own;
            for at in self.span(state) {
                self.entries[at] *= (1.0 + theta * values[self.columns[at] as usize]) / own;
            }
        }
    }

    /// The middle of the bracket, and half its width.
    fn score(&self) -> Result<Score> {
        if !self.rewards.iter().all(|reward| reward.is_finite()) {
            return Err(Error::Check(
                "power iteration overflowed; lower --risk-aversion".into(),
            ));
        }
        let bracket: [f64; 2] = driftband_base::simd::range(&self.rewards).into();
        let [a, b] = bracket.map(|bound| log_growth(bound, self.theta));
        Ok(Score {
            value: self.base + 0.5 * (a + b),
            error: 0.5 * (a - b).abs() + ROUNDING,
        })
    }

    fn too_slow(&self, most_work: f64) -> Error {
        Error::Data(format!(
            "the chain is too large for power iteration: its {} states need more than {most_work:e} operations to \
             converge; narrow the --band, or use --method simulate",
            self.states()
        ))
    }
}

/// The long-run score of a chain, with half of its bracket as the error. It is an [`Error::Data`]
/// if that takes more than `most_work` multiply-adds.
pub fn growth(
    chain: &Chain,
    theta: f64,
    most_work: f64,
    gpu: Option<&Gpu>,
    progress: &Progress,
) -> Result<Score> {
    let mut matrix = Matrix::new(chain, theta);
    let bracket = if gpu.is_some() {
        GPU_BRACKET
    } else {
        CPU_BRACKET
    };
    let (mut iterations, mut spent) = (16.0_f64, 0.0);
    loop {
        let score = matrix.score()?;
        if 2.0 * score.error <= bracket {
            return Ok(score);
        } else if spent > most_work {
            return Err(matrix.too_slow(most_work));
        }
        progress.check()?;
        iterations = (1.5 * iterations)
            .min(ROUND_WORK / matrix.work())
            .clamp(2.0, 16_384.0);
        spent += iterations * matrix.work();
        let values = match gpu {
            Some(gpu) => gpu::iterate(gpu, &matrix, iterations as usize)?,
            None => matrix.iterate(iterations as usize),
        };
        matrix.rescale(values);
    }
}

/// The share of time spent in each state, by a portfolio that starts at the target. Fails as [`growth`] does.
pub fn stationary(chain: &Chain, most_work: f64, progress: &Progress) -> Result<Vec<f64>> {
    let matrix = Matrix::new(chain, 0.0);
    let mut shares = vec![0.0; matrix.states()];
    shares[0] = 1.0;
    let (mut next, mut earlier, mut checkpoint) = (shares.clone(), shares.clone(), 32);
    for iteration in 1..=(most_work / matrix.work()) as usize {
        progress.check()?;
        next.iter_mut()
            .zip(&shares)
            .for_each(|(next, share)| *next = (1.0 - DAMPING) * share);
        for (state, share) in shares.iter().enumerate() {
            for (to, chance) in matrix.row(state) {
                next[to] += DAMPING * share * chance;
            }
        }
        std::mem::swap(&mut shares, &mut next);
        if iteration == checkpoint {
            let total: f64 = shares.iter().sum();
            shares.iter_mut().for_each(|share| *share /= total);
            if shares
                .iter()
                .zip(&earlier)
                .map(|(now, then)| (now - then).abs())
                .sum::<f64>()
                < SETTLED
            {
                return Ok(shares);
            }
            earlier.clone_from(&shares);
            checkpoint += checkpoint / 2;
        }
    }
    Err(matrix.too_slow(most_work))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dense;
    use driftband_model::market::Market;
    use driftband_model::policy::{Cost, Policy};

    /// Three assets, of which one at a time moves up or down a step: a periodic chain.
    pub(super) fn chain(band: f64) -> Chain {
        let (up, down) = (0.04_f64.exp(), (-0.04_f64).exp());
        let market = Market::of(&[
            &[0.3, 1.0, up, 1.0],
            &[0.2, 1.0, down, 1.0],
            &[0.24, 1.0, 1.0, up],
            &[0.26, 1.0, 1.0, down],
        ]);
        let policy = Policy::uniform(&[0.4, 0.35, 0.25], band);
        Chain::of_policy(
            &market,
            &Cost::exact(vec![0.01, 0.002, 0.005]),
            &policy,
            10_000,
        )
        .unwrap()
    }

    #[test]
    fn both_devices_bracket_the_dense_score() {
        let (chain, gpu) = (chain(0.045), Gpu::for_tests());
        for theta in [1.0, 0.0, -2.0, -40.0] {
            let exact = dense::growth(&chain, theta).unwrap();
            for (gpu, bracket) in [(None, CPU_BRACKET), (Some(&*gpu), GPU_BRACKET)] {
                let score = growth(&chain, theta, MOST_WORK, gpu, &Progress::default()).unwrap();
                assert!(score.error <= bracket);
                assert!(
                    (score.value - exact.value).abs() <= score.error + exact.error,
                    "{theta}: {score:?} {exact:?}"
                );
            }
        }
    }

    #[test]
    fn the_stationary_distribution_is_the_dense_one() {
        let chain = chain(0.045);
        let shares = stationary(&chain, MOST_WORK, &Progress::default()).unwrap();
        for (share, exact) in shares.iter().zip(dense::stationary(&chain).unwrap()) {
            assert!((share - exact).abs() < 1e-12);
        }
    }

    #[test]
    fn running_out_of_work_is_an_error() {
        let (chain, progress) = (chain(0.1), Progress::default());
        assert!(matches!(
            growth(&chain, 0.0, 1e4, None, &progress),
            Err(Error::Data(_))
        ));
        assert!(matches!(
            stationary(&chain, 1e4, &progress),
            Err(Error::Data(_))
        ));
    }
}
