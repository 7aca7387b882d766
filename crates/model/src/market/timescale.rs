//! Rescaling a history so that its variance per period matches that of its returns over a longer time.
//!
//! Weights drift for months between trades. Where returns revert or trend from day to day, daily
//! variance says too much or too little about that.

use driftband_base::options::names::TIMESCALE;
use driftband_base::{Error, Result, simd};
use nalgebra::DMatrix;

use super::Market;

/// A history must be at least this many times as long as a timescale to say anything about it.
pub const FEWEST_STRETCHES: usize = 10;
/// Critical values of the variance-ratio test, for one comparison and for several. With them a timescale
/// is suggested for about 1 in 100 histories whose returns are in fact independent.
const CRITICAL_VALUES: [f64; 2] = [2.6, 3.4];

/// The sum of each run of `periods` consecutive values, divided by `√periods`.
pub fn overlapping(values: &[f64], periods: usize) -> Vec<f64> {
    let mut totals = vec![0.0];
    values
        .iter()
        .for_each(|value| totals.push(totals[totals.len() - 1] + value));
    let scale = (periods as f64).sqrt().recip();
    let (ends, starts) = (&totals[periods..], &totals[..totals.len() - periods]);
    simd::zip_map(ends, starts, |late, early| scale * (late - early))
}

/// A covariance to a power, in the directions in which it is not zero.
fn power(covariance: DMatrix<f64>, exponent: f64) -> DMatrix<f64> {
    let mut parts = covariance.symmetric_eigen();
    let least = 1e-12 * parts.eigenvalues.amax();
    let power = |x: f64| if x > least { x.powf(exponent) } else { 0.0 };
    parts.eigenvalues.apply(|value| *value = power(*value));
    parts.recompose()
}

impl Market {
    /// Gives the centred log returns of a history the covariance of its overlapping returns of
    /// this many periods, divided by `periods`. The means stay.
    pub fn rescale_to(&mut self, periods: usize) -> Result<()> {
        if self.outcomes() < FEWEST_STRETCHES * periods {
            return Err(Error::Data(format!(
                "{TIMESCALE} {periods} needs at least {} returns, and there are {}: lower it, or use a longer history",
                FEWEST_STRETCHES * periods,
                self.outcomes()
            )));
        }
        let logs = Vec::from_iter(self.logs.iter().map(|column| overlapping(column, periods)));
        let probabilities = vec![1.0 / logs[0].len() as f64; logs[0].len()];
        let longer = Self {
            logs,
            probabilities,
            names: Vec::new(),
            ..*self
        }
        .covariance();
        let change = power(longer, 0.5) * power(self.covariance(), -0.5);
        let means = self.mean_logs();
        let centred = DMatrix::from_fn(self.assets(), self.outcomes(), |asset, row| {
            self.logs[asset][row] - means[asset]
        });
        let changed = change * centred;
        for asset in self.risky() {
            self.logs[asset] = Vec::from_iter(changed.row(asset).iter().map(|x| x + means[asset]));
        }
        Ok(())
    }

    /// The variance of an asset's return against the portfolio over `periods`, as a ratio to what independent
    /// periods would give. It is that of the most significant asset, and `None` if chance could explain it.
    ///
    /// This is Lo and MacKinlay's test, in the form that allows volatility to change.
    pub fn surprising_spread(&self, weights: &[f64], periods: usize) -> Option<f64> {
        if periods < 2 || self.outcomes() < FEWEST_STRETCHES * periods {
            return None;
        }
        let portfolio = super::frictionless::mix(&self.logs, weights);
        let count = self.outcomes() as f64;
        let test = |asset: usize| {
            let gaps = simd::zip_map(&self.logs[asset], &portfolio, |own, all| own - all);
            let mean = gaps.iter().sum::<f64>() / count;
            let gaps = simd::map(&gaps, |gap| gap - mean);
            let squares = simd::map(&gaps, |gap| gap * gap);
            let sums = overlapping(&gaps, periods);
            let total = Some(squares.iter().sum::<f64>()).filter(|&total| total > 1e-20)?;
            let ratio = simd::dot(&sums, &sums)
                / (sums.len() as f64 * (1.0 - periods as f64 / count))
                / (total / (count - 1.0));
            let term = |lag: usize| {
                (2.0 * (1.0 - lag as f64 / periods as f64)).powi(2)
                    * simd::dot(&squares[lag..], &squares[..squares.len() - lag])
            };
            let spread = (1..periods).map(term).sum::<f64>().sqrt();
            Some((ratio, (ratio - 1.0).abs() * total / spread))
        };
        let held = (0..self.assets()).filter(|&asset| weights[asset] > 0.0);
        let tests: Vec<(f64, f64)> = held.filter_map(test).collect();
        let (ratio, z_score) = tests.iter().copied().max_by(|a, b| a.1.total_cmp(&b.1))?;
        (z_score > CRITICAL_VALUES[usize::from(tests.len() > 2)]).then_some(ratio)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Half of each shock to the second asset is undone a period later.
    fn reverting(seed: u64) -> Market {
        let mut market = Market::random(seed, 3, 4000);
        let shocks = market.logs[1].clone();
        (1..4000).for_each(|row| market.logs[1][row] -= 0.5 * shocks[row - 1]);
        market
    }

    #[test]
    fn the_covariance_becomes_that_of_longer_returns() {
        let mut market = reverting(1);
        let sums = |column: &Vec<f64>| column.windows(21).map(|month| month.iter().sum()).collect();
        let months = Market {
            logs: market.logs.iter().map(sums).collect(),
            probabilities: vec![1.0 / 3980.0; 3980],
            ..market.clone()
        };
        let means = market.mean_logs();
        market.rescale_to(21).unwrap();
        assert!((market.covariance() - months.covariance() / 21.0).amax() < 1e-15);
        let mut pairs = market.mean_logs().into_iter().zip(means);
        assert!(pairs.all(|(after, before)| (after - before).abs() < 1e-15));
    }

    #[test]
    fn reversion_is_noticed_and_independence_is_not() {
        let weights = [0.5, 0.5, 0.0];
        assert!(reverting(2).surprising_spread(&weights, 21).unwrap() < 0.7);
        let alarms = (0..100)
            .filter_map(|seed| Market::random(seed, 2, 1500).surprising_spread(&weights[..2], 21));
        assert!(alarms.count() <= 4);
    }
}
