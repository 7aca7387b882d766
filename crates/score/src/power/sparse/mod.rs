//! Power iteration on any finite chain, held as a sparse matrix.

mod gpu;

use driftband_base::options::names::{BAND, METHOD, RISK_AVERSION};
use driftband_base::{Error, Progress, Result};
use driftband_gpu::Gpu;
use driftband_model::market::certainty_equivalent;

use super::driver::{DAMPING, Operator, Task, converge};
use super::{keep_positive, tolerance};
use crate::chain::step::normalise;
use crate::chain::{Chain, Move};
use crate::{ROUNDING, Score, excess, log_growth};

/// The most multiply-adds that anyone should wait for: a minute or two on one core.
pub const MOST_WORK: f64 = 1e11;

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
        let steps = chain.moves[0].iter();
        let (chances, logs): (Vec<f64>, Vec<f64>) = steps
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
        let entry = |step: &Move| step.probability * (theta * (step.log_factor - base)).exp();
        let reward = |step: &Move| step.probability * excess(step.log_factor - base, theta);
        let mut row = Vec::new();
        for moves in &chain.moves {
            row.clone_from(moves);
            row.sort_by_key(|step| step.to);
            for same in row.chunk_by(|a, b| a.to == b.to) {
                matrix.columns.push(same[0].to);
                matrix.entries.push(same.iter().map(entry).sum());
            }
            matrix.starts.push(matrix.columns.len() as u32);
            matrix.rewards.push(moves.iter().map(reward).sum());
        }
        matrix
    }

    fn states(&self) -> usize {
        self.rewards.len()
    }

    fn span(&self, state: usize) -> std::ops::Range<usize> {
        self.starts[state] as usize..self.starts[state + 1] as usize
    }

    fn row(&self, state: usize) -> impl Iterator<Item = (usize, f64)> {
        let columns = self.columns[self.span(state)].iter().map(|&to| to as usize);
        columns.zip(self.entries[self.span(state)].iter().copied())
    }

    /// `(Qv − v)/θ` in one state, for `v = 1 + θu`.
    fn change(&self, values: &[f64], state: usize) -> f64 {
        let own = values[state];
        let onward = self
            .row(state)
            .map(|(to, entry)| entry * (values[to] - own));
        self.rewards[state] * (1.0 + self.theta * own) + onward.sum::<f64>()
    }
}

impl Operator for Matrix {
    const LONGEST_ROUND: f64 = 16_384.0;
    const ROUND_WORK: f64 = 2e8;

    /// In multiply-adds. An iteration of a tiny chain costs more than its arithmetic.
    fn work(&self) -> f64 {
        (self.entries.len() + 4 * self.states()).max(200) as f64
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

    fn iterate_on(gpu: &Gpu, tasks: &[Task<Self>], _: &Progress) -> Result<Vec<Vec<f64>>> {
        let one = |task: &Task<Self>| gpu::iterate(gpu, task.operator, task.iterations);
        tasks.iter().map(one).collect()
    }

    /// Rescales `Q` by `v = 1 + θu`. Any positive `v` keeps the eigenvalues, whoever computed it.
    fn update(&mut self, mut values: Vec<f64>, _: f64) -> Result<()> {
        let theta = self.theta;
        keep_positive(&mut values, theta);
        for (state, value) in values.iter().enumerate() {
            let own = 1.0 + theta * value;
            self.rewards[state] = self.change(&values, state) / own;
            for at in self.span(state) {
                self.entries[at] *= (1.0 + theta * values[self.columns[at] as usize]) / own;
            }
        }
        Ok(())
    }

    fn verdict(&self, tolerance: f64, _: f64) -> Result<Option<Score>> {
        if !self.rewards.iter().all(|reward| reward.is_finite()) {
            return Err(Error::Check(format!(
                "power iteration overflowed; lower {RISK_AVERSION}"
            )));
        }
        let bracket: [f64; 2] = driftband_base::simd::range(&self.rewards).into();
        let [a, b] = bracket.map(|bound| log_growth(bound, self.theta));
        let mut score = Score::between(a, b).plus_error(ROUNDING);
        score.value += self.base;
        Ok((2.0 * score.error <= tolerance).then_some(score))
    }

    fn too_slow(&self, most_work: f64) -> Error {
        Error::Data(format!(
            "the chain is too large for power iteration: its {} states need more than {most_work:e} operations to \
             converge; narrow the {BAND}, or use {METHOD} simulate",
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
    let (matrix, limits) = (Matrix::new(chain, theta), [tolerance(gpu), most_work]);
    Ok(converge(vec![matrix], limits, &mut [], gpu, &progress.nested())?[0])
}

/// The share of time spent in each state, by a portfolio that starts at the target. Fails as [`growth`] does.
pub(crate) fn stationary(chain: &Chain, most_work: f64, progress: &Progress) -> Result<Vec<f64>> {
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
            normalise(&mut shares);
            let changes = shares.iter().zip(&earlier).map(|(now, then)| now - then);
            if changes.map(f64::abs).sum::<f64>() < SETTLED {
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
    use crate::power::{CPU_BRACKET, GPU_BRACKET};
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
        let cost = Cost::exact(vec![0.01, 0.002, 0.005]);
        Chain::of_policy(&market, &cost, &policy, 10_000).unwrap()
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
        let score = growth(&chain, 0.0, 1e4, None, &progress);
        assert!(matches!(score, Err(Error::Data(_))));
        let shares = stationary(&chain, 1e4, &progress);
        assert!(matches!(shares, Err(Error::Data(_))));
    }
}
