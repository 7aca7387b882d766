//! Two assets as one random walk.
//!
//! Only `z = ln(x₂/x₁)` moves the weight. Measured in units of the first asset, with outcomes
//! reweighted by `x₁^θ`, a market is a distribution of `z` and a constant added to every score.

mod binning;
mod counting;
mod lattices;

use std::sync::OnceLock;

use driftband_base::{Result, simd};

pub use self::binning::Spread;
pub use self::lattices::{Lattices, Weighting};
use super::{Market, common_step};

/// The distribution of `z`, before it is put on a lattice.
#[derive(Clone, Debug)]
pub struct Steps {
    values: Vec<f64>,
    probabilities: Vec<f64>,
    range: (f64, f64),
    /// The score of the first asset alone.
    pub base: f64,
    pub mean: f64,
    pub variance: f64,
    /// The step of the lattice that the outcomes already lie on.
    pub lattice: Option<f64>,
    tilt: Option<Tilt>,
    /// A cache of the first walk that was binned, since the search asks for that one again.
    first: OnceLock<Walk>,
}

/// An exponential tilt: an extra weight `e^{θ·share·z}` on each outcome, applied only while it is binned.
#[derive(Clone, Copy, Debug)]
struct Tilt {
    theta: f64,
    share: f64,
    /// The score of `x₁·e^{share·z}`.
    base: f64,
}

/// A random walk on a lattice.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Walk {
    pub step: f64,
    /// The longest move down, in lattice points.
    pub down: usize,
    /// `probabilities[down + d]` is the chance of moving by `d` points.
    pub probabilities: Vec<f64>,
    /// The score of the first asset alone.
    pub base: f64,
}

impl Steps {
    pub fn new(market: &Market, theta: f64) -> Self {
        let values = simd::zip_map(&market.logs[1], &market.logs[0], |second, first| {
            second - first
        });
        let base = market.alone(0, theta);
        let probabilities = if theta == 0.0 {
            market.probabilities.clone()
        } else {
            let tilted = simd::zip_map(
                &market.logs[0],
                &market.probabilities,
                #[inline(always)]
                move |x, p| p * simd::exp(theta * (x - base)),
            );
            let scale = 1.0 / tilted.iter().sum::<f64>();
            simd::map(&tilted, |p| p * scale)
        };
        let mean = simd::dot(&probabilities, &values);
        let variance = simd::widest(
            #[inline(always)]
            || simd::sum(&probabilities, &values, |p, z| p * (z - mean) * (z - mean)),
        );
        Self {
            lattice: common_step(&values),
            tilt: None,
            first: OnceLock::new(),
            range: simd::range(&values),
            values,
            probabilities,
            base,
            mean,
            variance,
        }
    }

    /// Each value of `z`, with its probability.
    pub fn outcomes(&self) -> impl Iterator<Item = (f64, f64)> {
        (self.values.iter().copied()).zip(self.probabilities.iter().copied())
    }

    /// For a portfolio with `share` in the second asset. At high risk aversion the outcomes that
    /// matter to it are far from those that matter to the first asset alone, and a lattice
    /// should keep the mean and the variance of the former.
    pub fn leaning(market: &Market, theta: f64, share: f64) -> Self {
        let untilted = Self::new(market, theta);
        if untilted.lattice.is_some() || untilted.is_still() {
            return untilted;
        }
        let mixed = simd::zip_map(&market.logs[0], &untilted.values, move |first, z| {
            first + share * z
        });
        let second = simd::zip_map(&mixed, &untilted.values, |mixed, z| mixed + z);
        let mixed = Market {
            logs: vec![mixed, second],
            ..market.clone()
        };
        let tilted = Self::new(&mixed, theta);
        let base = tilted.base;
        Self {
            tilt: Some(Tilt { theta, share, base }),
            base: untilted.base,
            ..tilted
        }
    }

    /// Whether the two assets always move together, so that weights never drift.
    pub fn is_still(&self) -> bool {
        self.range.0.abs().max(self.range.1.abs()) < 1e-14
    }

    /// From the longest move down to the longest move up.
    pub fn span(&self) -> f64 {
        self.spread().span()
    }

    /// The step of a lattice with `resolution` points to a standard deviation.
    pub fn step_at(&self, resolution: f64) -> f64 {
        self.spread().step_at(resolution)
    }

    pub fn spread(&self) -> Spread {
        Spread {
            mean: self.mean,
            variance: self.variance,
            range: self.range,
        }
    }

    /// How far the outcomes lie from their own lattice, on average: a bound on what that does to a score.
    pub fn lattice_error(&self) -> f64 {
        self.lattice.map_or(0.0, |step| {
            simd::sum(&self.probabilities, &self.values, |p, z| {
                p * (z - (z / step).round() * step).abs()
            })
        })
    }

    /// The outcomes' own lattice if they have one, else one of this resolution.
    pub fn walk(&self, resolution: f64) -> Result<Walk> {
        let Some(step) = self.lattice else {
            return self.binned(self.step_at(resolution));
        };
        let mut walk = self.spread().blank(step)?;
        walk.base = self.base;
        for (z, p) in self.values.iter().zip(&self.probabilities) {
            walk.probabilities[((z / step).round() + walk.down as f64) as usize] += p;
        }
        Ok(walk.trimmed())
    }

    /// On a lattice of this step, with the mean and the variance kept.
    pub fn binned(&self, step: f64) -> Result<Walk> {
        if let Some(walk) = self.first.get().filter(|walk| walk.step == step) {
            return Ok(walk.clone());
        }
        let (spread, values, probabilities) = (self.spread(), &self.values, &self.probabilities);
        let mut walk = spread.bin(values, probabilities, step)?;
        walk.base = self.base;
        if let Some(Tilt { theta, share, base }) = self.tilt {
            for (points, probability) in (-(walk.down as i32)..).zip(&mut walk.probabilities) {
                *probability *= simd::exp(-theta * share * step * f64::from(points));
            }
            walk.base = base + walk.probabilities.iter().sum::<f64>().ln() / theta;
        }
        let walk = walk.trimmed();
        self.first.get_or_init(|| walk.clone());
        Ok(walk)
    }
}

impl Walk {
    /// The longest move up, in lattice points.
    pub fn up(&self) -> usize {
        self.probabilities.len() - 1 - self.down
    }

    /// Each possible move, in lattice points, with its probability.
    pub fn moves(&self) -> impl Iterator<Item = (i64, f64)> + Clone + '_ {
        (-(self.down as i64)..)
            .zip(self.probabilities.iter().copied())
            .filter(|&(_, p)| p > 0.0)
    }

    /// The walk as a market of its own, whose first asset is constant. Its scores lack `base`.
    pub fn market(&self) -> Market {
        let (steps, probabilities): (Vec<f64>, Vec<f64>) =
            self.moves().map(|(d, p)| (d as f64 * self.step, p)).unzip();
        Market {
            names: vec![String::new(); 2],
            probabilities,
            logs: vec![vec![0.0; steps.len()], steps],
            cash: None,
            periods_per_year: 1.0,
            estimated: false,
            error: 0.0,
        }
    }

    fn trimmed(mut self) -> Self {
        let unused = |side: &mut dyn Iterator<Item = &f64>| side.take_while(|&&p| p == 0.0).count();
        let top = unused(&mut self.probabilities[self.down + 1..].iter().rev());
        let bottom = unused(&mut self.probabilities[..self.down].iter());
        self.probabilities.truncate(self.probabilities.len() - top);
        self.probabilities.drain(..bottom);
        self.down -= bottom;
        // Thousands of additions leave the total a few roundings from 1, which a long cycle would compound.
        let scale = 1.0 / simd::sum(&self.probabilities, &self.probabilities, |p, _| p);
        self.probabilities.iter_mut().for_each(|p| *p *= scale);
        self
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn binning_keeps_the_mean_and_the_variance() {
        for (seed, theta, resolution) in [
            (1, 0.0, 4.0),
            (2, -2.0, 1.0),
            (3, 1.0, 48.0),
            (4, -9.0, 2.5),
            (5, 0.0, 0.3),
        ] {
            let steps = Steps::new(&Market::random(seed, 2, 700), theta);
            let walk = steps.walk(resolution).unwrap();
            let moment = |power| {
                walk.moves()
                    .map(|(d, p)| p * (d as f64 * walk.step - steps.mean).powi(power))
                    .sum::<f64>()
            };
            assert!((moment(0) - 1.0).abs() < 1e-14);
            assert!(moment(1).abs() < 1e-15);
            let ratio = moment(2) / steps.variance;
            assert!((ratio - 1.0).abs() < 1e-8, "{seed}: {ratio}");
        }
    }

    #[test]
    fn outcomes_on_a_lattice_are_used_exactly() {
        let market = Market::of(&[
            &[0.25, 1.0, 0.04_f64.exp()],
            &[0.75, 1.0, (-0.02_f64).exp()],
        ]);
        let walk = Steps::new(&market, 0.0).walk(4.0).unwrap();
        assert_eq!(walk.moves().collect::<Vec<_>>(), [(-1, 0.75), (2, 0.25)]);
    }
}
