//! Markets: lists of outcomes, given or estimated from a history, and their lattices.

mod frictionless;
mod independent;
mod lattice;
mod means;
mod timescale;
mod walk;

use driftband_base::simd;
use driftband_read::{History, OutcomeTable};

pub use lattice::common_step;
pub use means::{Means, PRIOR_SPREAD, shrinkage};
pub use timescale::{FEWEST_STRETCHES, overlapping};
pub use walk::*;

/// Closer to 1 than this, a risk aversion counts as 1: dividing by `1 − γ` would lose more digits
/// than the difference is worth.
const NEARLY_LOGARITHMIC: f64 = 1e-6;

/// Below this `|θ|`, `e^{θx}` is so near 1 that only `e^{θx} − 1` keeps its digits.
const SMALL_THETA: f64 = 0.1;
/// Exponents larger than this are shifted down before they are raised, so that nothing overflows.
const LARGE_EXPONENT: f64 = 30.0;

/// The exponent `θ = 1 − γ` that wealth is raised to; exactly 0 for logarithmic utility.
pub fn exponent(risk_aversion: f64) -> f64 {
    let theta = 1.0 - risk_aversion;
    let is_logarithmic = theta.abs() < NEARLY_LOGARITHMIC;
    if is_logarithmic { 0.0 } else { theta }
}

/// `ln E[e^{θx}] / θ`, or the mean at `θ = 0`.
pub fn certainty_equivalent(probabilities: &[f64], logs: &[f64], theta: f64) -> f64 {
    let mean = simd::dot(probabilities, logs);
    if theta == 0.0 {
        return mean;
    }
    let (least, greatest) = simd::range(logs);
    let peak = (theta * (least - mean)).max(theta * (greatest - mean));
    if theta.abs() < SMALL_THETA {
        let terms = probabilities.iter().zip(logs);
        let terms = terms.map(|(p, x)| p * (theta * (x - mean)).exp_m1());
        return mean + terms.sum::<f64>().ln_1p() / theta;
    }
    let shift = if peak > LARGE_EXPONENT { peak } else { 0.0 };
    let powers = simd::map(
        logs,
        #[inline(always)]
        move |x| simd::exp(theta * (x - mean) - shift),
    );
    // Dividing by the total takes out the rounding in the probabilities.
    let total = simd::sum(probabilities, logs, |p, _| p);
    mean + (shift + (simd::dot(probabilities, &powers) / total).ln()) / theta
}

/// Outcomes drawn independently each period.
#[derive(Clone, Debug)]
pub struct Market {
    pub names: Vec<String>,
    /// All positive, and adding up to 1.
    pub probabilities: Vec<f64>,
    /// Log price relatives, by asset and then by outcome.
    pub logs: Vec<Vec<f64>>,
    /// The asset whose rate is known and which pays no fee.
    pub cash: Option<usize>,
    pub periods_per_year: f64,
    /// Whether the outcomes are rows of a history, as opposed to a table that the user gave.
    pub estimated: bool,
    /// How far any approximation in these outcomes may move a score, per period.
    pub error: f64,
}

impl Market {
    /// Each period of the history is one equally likely outcome.
    pub fn from_history(history: &History) -> Self {
        let periods = history.periods();
        let logs = |column: &Vec<f64>| simd::map(column, simd::ln);
        Self {
            names: history.names.clone(),
            probabilities: vec![1.0 / periods as f64; periods],
            logs: history.relatives.iter().map(logs).collect(),
            cash: history.cash,
            periods_per_year: history.periods_per_year,
            estimated: true,
            error: 0.0,
        }
    }

    pub fn from_table(table: &OutcomeTable) -> Self {
        let total: f64 = table.probabilities.iter().sum();
        let possible =
            || (0..table.probabilities.len()).filter(|&row| table.probabilities[row] > 0.0);
        let probability = |row: usize| table.probabilities[row] / total;
        let logs = |column: &Vec<f64>| possible().map(|row| column[row].ln()).collect();
        Self {
            names: table.names.clone(),
            probabilities: possible().map(probability).collect(),
            logs: table.relatives.iter().map(logs).collect(),
            cash: table.cash,
            periods_per_year: table.periods_per_year,
            estimated: false,
            error: 0.0,
        }
    }

    pub fn assets(&self) -> usize {
        self.logs.len()
    }

    pub fn outcomes(&self) -> usize {
        self.probabilities.len()
    }

    /// Price relatives, one outcome after another: `assets()` values for each.
    pub fn relatives(&self) -> Vec<f64> {
        (0..self.outcomes())
            .flat_map(|row| self.logs.iter().map(move |column| column[row].exp()))
            .collect()
    }

    /// Each asset's mean log return.
    pub fn mean_logs(&self) -> Vec<f64> {
        let mean = |column: &Vec<f64>| simd::dot(&self.probabilities, column);
        self.logs.iter().map(mean).collect()
    }

    /// The covariance of the log returns.
    pub fn covariance(&self) -> nalgebra::DMatrix<f64> {
        let means = self.mean_logs();
        let mut covariance = nalgebra::DMatrix::zeros(self.assets(), self.assets());
        for (i, column) in self.logs.iter().enumerate() {
            let own = means[i];
            let weighted = simd::zip_map(column, &self.probabilities, move |x, p| p * (x - own));
            for j in 0..=i {
                let mean = means[j];
                covariance[(i, j)] = simd::widest(
                    #[inline(always)]
                    || simd::sum(&weighted, &self.logs[j], |w, x| w * (x - mean)),
                );
                covariance[(j, i)] = covariance[(i, j)];
            }
        }
        covariance
    }

    /// The score of holding one asset alone.
    pub fn alone(&self, asset: usize, theta: f64) -> f64 {
        certainty_equivalent(&self.probabilities, &self.logs[asset], theta)
    }
}
