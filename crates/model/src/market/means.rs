//! What to believe about mean returns. Each choice multiplies an asset's column by a constant.

use driftband_base::options::names::{MEANS, RISK_AVERSION};
use driftband_base::{Error, Result, simd};
use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};

use super::Market;

/// The prior's standard deviation for the difference of two assets' mean log returns, a year.
pub const PRIOR_SPREAD: f64 = 0.02;

/// Where mean returns come from, when the market is a history.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Means {
    /// The sample means, pulled toward each other as far as their noise warrants
    Shrunk,
    /// The means that make the target best when trading is free
    Implied,
    /// The history's own means
    Sample,
    /// The same mean log return for every asset
    Equal,
    /// Those of [`Settings::expected_returns`](crate::problem::Settings::expected_returns), which selects this
    #[value(skip)]
    Given,
}

impl Means {
    /// As a report names them.
    #[doc(hidden)]
    pub fn in_words(self) -> &'static str {
        match self {
            Self::Shrunk => "means shrunk toward each other",
            Self::Implied => "means implied by the target",
            Self::Sample => "sample means",
            Self::Equal => "equal means",
            Self::Given => "your expected returns",
        }
    }
}

/// What [`Market::shrink_means`] leaves of the difference between two assets' means, where the
/// difference of their log returns has this variance.
pub fn shrinkage(variance: f64, periods: usize, periods_per_year: f64) -> f64 {
    let prior = (PRIOR_SPREAD / periods_per_year).powi(2);
    prior / (prior + variance / (periods - 1) as f64)
}

impl Market {
    /// The assets whose means are uncertain.
    pub(super) fn risky(&self) -> Vec<usize> {
        (0..self.assets())
            .filter(|&asset| Some(asset) != self.cash)
            .collect()
    }

    fn shift(&mut self, asset: usize, by: f64) {
        self.logs[asset].iter_mut().for_each(|x| *x += by);
    }

    /// Gives each asset but cash this mean log return a period.
    pub fn set_means(&mut self, mean: impl Fn(usize) -> f64) {
        let means = self.mean_logs();
        for asset in self.risky() {
            self.shift(asset, mean(asset) - means[asset]);
        }
    }

    /// Gives each asset but cash the average of their means.
    pub fn level_means(&mut self) {
        let (means, risky) = (self.mean_logs(), self.risky());
        let average = risky.iter().map(|&asset| means[asset]).sum::<f64>() / risky.len() as f64;
        self.set_means(|_| average);
    }

    /// Replaces the means by their posterior under a normal prior that they are all alike.
    pub fn shrink_means(&mut self) -> Result<()> {
        let risky = self.risky();
        let count = risky.len();
        if count < 2 {
            return Ok(());
        }
        let (means, covariance) = (self.mean_logs(), self.covariance());
        let centring = DMatrix::identity(count, count)
            - DMatrix::from_element(count, count, 1.0 / count as f64);
        let sample =
            &centring * DVector::from_iterator(count, risky.iter().map(|&asset| means[asset]));
        let noise = &centring * covariance.select_rows(&risky).select_columns(&risky) * &centring
            / (self.outcomes() - 1) as f64;
        // Each asset carries half of the variance of a difference.
        let prior = 0.5 * (PRIOR_SPREAD / self.periods_per_year).powi(2);
        let posterior = (DMatrix::identity(count, count) + noise / prior)
            .lu()
            .solve(&sample)
            .ok_or_else(|| {
                Error::Check(format!("the means could not be shrunk; try {MEANS} sample"))
            })?;
        for (at, &asset) in risky.iter().enumerate() {
            self.shift(asset, posterior[at] - sample[at]);
        }
        Ok(())
    }

    /// Moves the means until no asset adds more utility than another at the margin of `target`.
    pub fn imply_means(&mut self, target: &[f64], risk_aversion: f64) -> Result<()> {
        let risky = self.risky();
        for _ in 0..1000 {
            let relatives = self.relatives_by_asset();
            let marginal = self
                .marginal_utilities(&super::frictionless::mix(&relatives, target), risk_aversion);
            let log_gradient = |column: &Vec<f64>| simd::dot(&marginal, column).ln();
            let gradient: Vec<f64> = relatives.iter().map(log_gradient).collect();
            let level = match self.cash {
                Some(cash) => gradient[cash],
                None => gradient.iter().sum::<f64>() / gradient.len() as f64,
            };
            if gradient
                .iter()
                .all(|gradient| (level - gradient).abs() < 1e-13)
            {
                return Ok(());
            }
            for &asset in &risky {
                self.shift(asset, level - gradient[asset]);
            }
        }
        Err(Error::Data(format!(
            "no mean returns make this target the best one at this {RISK_AVERSION}; lower it, or use {MEANS} sample"
        )))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_difference_shrinks_by_its_signal_to_noise() {
        let mut market = Market::random(1, 2, 3000);
        let (before, covariance) = (market.mean_logs(), market.covariance());
        let noise = (covariance[(0, 0)] + covariance[(1, 1)] - 2.0 * covariance[(0, 1)]) / 2999.0;
        let prior = (0.02_f64 / 252.0).powi(2);
        market.shrink_means().unwrap();
        let after = market.mean_logs();
        let kept = (after[1] - after[0]) / (before[1] - before[0]);
        assert!((kept - prior / (prior + noise)).abs() < 1e-10);
        assert!((after[0] + after[1] - before[0] - before[1]).abs() < 1e-16);
    }

    #[test]
    fn implied_means_make_the_target_best() {
        for (risk_aversion, cash) in [(1.0, None), (3.0, None), (0.5, Some(2)), (10.0, Some(2))] {
            let mut market = Market::random(2, 3, 500);
            if cash.is_some() {
                market.logs[2].fill(1e-4);
                market.cash = cash;
            }
            let before: f64 = market.mean_logs().iter().sum();
            let target = [0.2, 0.5, 0.3];
            market.imply_means(&target, risk_aversion).unwrap();
            let best = market.best_weights(1.0 - risk_aversion);
            let is_near = |(best, target): (&f64, f64)| (best - target).abs() < 1e-6;
            assert!(best.iter().zip(target).all(is_near), "{best:?}");
            match cash {
                Some(cash) => assert_eq!(market.logs[cash][0], 1e-4),
                None => assert!((market.mean_logs().iter().sum::<f64>() - before).abs() < 1e-15),
            }
        }
    }
}
