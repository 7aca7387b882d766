//! The paper's market: each asset's own distribution, with the assets independent of each other.

use driftband_base::options::names::INDEPENDENT;
use driftband_base::{Error, Result};
use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::Market;

/// The most outcomes that the product of the marginals may have.
const MOST_OUTCOMES: usize = 1 << 18;
/// Two long histories are each condensed to two points in each of this many bins.
const BINS: usize = 160;

/// Values with their probabilities.
type Marginal = Vec<(f64, f64)>;

impl Market {
    /// Replaces the joint outcomes by the product of the marginals: exactly where that fits, else
    /// by a stand-in whose error is added to the market's.
    pub fn make_independent(&mut self, risk_aversion: f64) -> Result<()> {
        let marginal = |column: &Vec<f64>| distinct(column, &self.probabilities);
        let mut marginals: Vec<Marginal> = self.logs.iter().map(marginal).collect();
        let fits = |marginals: &[Marginal]| {
            let sizes = marginals.iter().map(|marginal| marginal.len() as f64);
            sizes.product::<f64>() <= MOST_OUTCOMES as f64
        };
        let theta = super::exponent(risk_aversion);
        let before: Vec<f64> = (0..self.assets())
            .map(|asset| self.alone(asset, theta))
            .collect();
        let varying = marginals.iter().filter(|marginal| marginal.len() > 1);
        if !fits(&marginals) && varying.count() <= 2 {
            marginals = marginals.iter().map(condensed).collect();
        }
        if fits(&marginals) {
            self.multiply(&marginals);
            let change = |asset: usize| (self.alone(asset, theta) - before[asset]).abs();
            self.error += (0..self.assets()).map(change).sum::<f64>();
        } else if self.estimated {
            self.shuffle(risk_aversion);
        } else {
            return Err(Error::Data(format!(
                "{INDEPENDENT} would turn this table into more than {MOST_OUTCOMES} outcomes; use fewer assets or outcomes"
            )));
        }
        Ok(())
    }

    fn multiply(&mut self, marginals: &[Marginal]) {
        let outcomes: usize = marginals.iter().map(Vec::len).product();
        self.probabilities = vec![1.0; outcomes];
        let mut stride = 1;
        for (column, marginal) in self.logs.iter_mut().zip(marginals) {
            let pick = |row: usize| marginal[row / stride % marginal.len()];
            *column = (0..outcomes).map(|row| pick(row).0).collect();
            let rows = self.probabilities.iter_mut().enumerate();
            rows.for_each(|(row, p)| *p *= pick(row).1);
            stride *= marginal.len();
        }
    }

    /// Repeats each column and shuffles it on its own. The marginals stay exact, and what
    /// correlation remains is measured.
    fn shuffle(&mut self, risk_aversion: f64) {
        let copies = (MOST_OUTCOMES / self.outcomes()).max(1);
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
        for column in &mut self.logs {
            *column = column.repeat(copies);
            column.shuffle(&mut rng);
        }
        let outcomes = self.logs[0].len();
        self.probabilities = vec![1.0 / outcomes as f64; outcomes];
        let mut covariance = self.covariance();
        covariance.fill_diagonal(0.0);
        self.error += 0.5 * risk_aversion.max(1.0) * covariance.amax();
    }
}

/// Each distinct value once, in order.
fn distinct(column: &[f64], probabilities: &[f64]) -> Marginal {
    let points = column.iter().zip(probabilities);
    let mut points: Marginal = points.map(|(&x, &p)| (x, p)).collect();
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    points
        .chunk_by(|a, b| a.0 == b.0)
        .map(|same| (same[0].0, same.iter().map(|point| point.1).sum()))
        .collect()
}

/// Two points for each bin, which keep its probability, mean and variance.
fn condensed(marginal: &Marginal) -> Marginal {
    let least = marginal[0].0;
    let width = (marginal[marginal.len() - 1].0 - least) / BINS as f64;
    let bin = |point: &(f64, f64)| ((point.0 - least) / width) as usize;
    let mut points = Vec::new();
    for members in marginal.chunk_by(|a, b| bin(a) == bin(b)) {
        if members.len() <= 2 {
            points.extend(members);
            continue;
        }
        let mass: f64 = members.iter().map(|(_, p)| p).sum();
        let mean = members.iter().map(|(x, p)| p * x).sum::<f64>() / mass;
        let squares = members.iter().map(|(x, p)| p * (x - mean).powi(2));
        let spread = (squares.sum::<f64>() / mass).sqrt();
        points.extend([(mean - spread, mass / 2.0), (mean + spread, mass / 2.0)]);
    }
    points
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn marginals_are_kept_and_correlation_is_dropped() {
        for (assets, periods, leftover) in [(2, 40, 1e-15), (2, 2000, 1e-15), (4, 500, 3e-6)] {
            let mut market = Market::random(3, assets, periods);
            let (means, mut covariance) = (market.mean_logs(), market.covariance());
            assert!(covariance[(0, 1)] > 2e-5);
            covariance = nalgebra::DMatrix::from_diagonal(&covariance.diagonal());
            market.make_independent(1.0).unwrap();
            assert!(
                (market.covariance() - covariance).amax() < leftover,
                "{assets} by {periods}"
            );
            let mut pairs = market.mean_logs().into_iter().zip(means);
            assert!(pairs.all(|(after, before)| (after - before).abs() < 1e-14));
        }
    }
}
