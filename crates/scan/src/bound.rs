//! What a pair can score at most, from a few sums over its returns.
//!
//! No band beats the best constant mix at no cost, over any horizon, whatever its stop, its interval or its
//! fees. For that mix:
//!
//! - At `γ ≥ 1` its score is at most its mean log return. The second derivative of
//!   `ln(b + (1 − b)e^z)` is at most ¼, so that is at most the better mean plus `Var(z)/8`.
//! - At `γ < 1` its score is at most the logarithm of its mean, and so of the better asset's.
//!
//! The gain is that less the score of the better asset alone.

use driftband_base::simd;
use driftband_model::market::{Means, exponent, shrinkage};
use driftband_model::problem::{BASIS_POINT, Problem, Settings};

use super::Rank;

/// A score found on a lattice may be above the true one, so a bound is raised by this share and a basis point.
const MARGIN: f64 = 0.01;

/// Sums over one asset's log returns `x`: of `x`, `x²`, `e^{θx}` and `e^x`. Those not needed are zero.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Sums([f64; 4]);

impl Sums {
    pub fn squares(&self) -> f64 {
        self.0[1]
    }

    pub fn plus(self, other: Self) -> Self {
        Self(std::array::from_fn(|at| self.0[at] + other.0[at]))
    }

    /// These running sums less `earlier` ones, with room for rounding on the side that raises a bound.
    #[inline(always)]
    pub fn since(mut self, earlier: Self, theta: f64) -> Self {
        let lost = [0.0, 1e-13, -1e-13_f64.copysign(theta), 1e-13];
        for (at, sum) in self.0.iter_mut().enumerate() {
            *sum = *sum - earlier.0[at] + lost[at] * *sum;
        }
        self
    }
}

/// Lower and upper bounds on the variance of `z`, the difference of the two log returns.
#[derive(Clone, Copy, Debug)]
pub(super) struct Variance {
    pub least: f64,
    pub most: f64,
}

impl Variance {
    /// From a GPU's upper bound. The lower bound takes off more than the GPU can have added for rounding.
    #[inline]
    pub fn under([a, b]: &[Sums; 2], most: f64, periods: usize) -> Self {
        let mean = (b.0[0] - a.0[0]) / periods as f64;
        let least = (most - 5e-4 * (most + mean * mean) - 2e-11).max(0.0);
        Self { least, most }
    }

    /// From the sum of the two returns' products, which may be off by `rounding` times the sum of squares.
    #[inline(always)]
    pub fn of([a, b]: &[Sums; 2], products: f64, rounding: f64, periods: usize) -> Self {
        let (share, squares) = (1.0 / periods as f64, a.squares() + b.squares());
        let variance = share * (squares - 2.0 * products) - (share * (b.0[0] - a.0[0])).powi(2);
        Self {
            least: (variance - share * rounding * squares).max(0.0),
            most: variance + share * rounding * squares,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Bound {
    pub risk_aversion: f64,
    pub theta: f64,
    means: Means,
    independent: bool,
    /// The model takes its variance from overlapping returns of so many periods, so the sums do too.
    pub timescale: usize,
    rank: Rank,
}

impl Bound {
    /// `None` if scores may be further from the truth than the margin allows for.
    pub fn new(settings: &Settings, risk_aversion: f64, rank: Rank) -> Option<Self> {
        let theta = exponent(risk_aversion);
        // At `θ = 0` the bound holds on any lattice that keeps the variance.
        let holds =
            (settings.resolution).is_none_or(|resolution| theta == 0.0 && resolution >= 1.0);
        holds.then_some(Self {
            risk_aversion,
            theta,
            means: settings.chosen_means(),
            independent: settings.chosen_independent(),
            timescale: settings.timescale.unwrap_or(1).max(1),
            rank,
        })
    }

    pub fn sums(&self, logs: &[f64]) -> Sums {
        let theta = self.theta;
        simd::widest(
            #[inline(always)]
            || {
                let powers = |power: f64, is_needed: bool| match is_needed {
                    true => simd::sum(
                        logs,
                        logs,
                        #[inline(always)]
                        |x, _| simd::exp(power * x),
                    ),
                    false => 0.0,
                };
                Sums([
                    simd::sum(logs, logs, |x, _| x),
                    simd::sum(logs, logs, |x, _| x * x),
                    powers(theta, theta != 0.0),
                    powers(1.0, theta > 0.0),
                ])
            },
        )
    }

    /// Whether the bound is `Var(z)/8` and nothing else.
    fn is_variance_only(&self) -> bool {
        self.theta == 0.0 && self.rank == Rank::Gain && !self.independent
    }

    /// Whether sums give no bound: after rescaling to a timescale, they tell only the market's variance.
    pub fn needs_market(&self) -> bool {
        self.timescale > 1 && !self.is_variance_only()
    }

    /// The most that the ranked value can be, a year. A pair with `cash` keeps its sample means.
    #[inline(always)]
    pub fn yearly(
        &self,
        sums: &[Sums; 2],
        variance: Variance,
        periods: usize,
        year: f64,
        cash: bool,
    ) -> f64 {
        let padded = |excess: f64| (1.0 + MARGIN) * year * excess + BASIS_POINT;
        if self.needs_market() {
            return f64::INFINITY;
        } else if self.is_variance_only() {
            return padded(variance.most / 8.0);
        }
        let (theta, share) = (self.theta, 1.0 / periods as f64);
        let means = [share * sums[0].0[0], share * sums[1].0[0]];
        // How far an asset's certainty equivalent at this power lies above its mean log return.
        let above = |at: usize, sum: usize, power: f64| match share * sums[at].0[sum] {
            // The exponential was clamped, so this sum says nothing.
            1e290.. => f64::NEG_INFINITY,
            mean => mean.max(0.0).ln() / power - means[at],
        };
        let both = |sum: usize, power: f64, is_needed: bool| match is_needed {
            true => [above(0, sum, power), above(1, sum, power)],
            false => [0.0; 2],
        };
        // At `θ` that gives each asset's own score, and at 1 the most that it can bring to a mix.
        let (own, top) = (both(2, theta, theta != 0.0), both(3, 1.0, theta > 0.0));
        let kept_share = match self.means {
            Means::Shrunk if !cash => shrinkage(variance.least, periods, year),
            Means::Equal if !cash => 0.0,
            Means::Shrunk | Means::Equal | Means::Sample => 1.0,
            // Means that do not come from the history can be anything.
            _ => f64::INFINITY,
        };
        let apart = (means[1] - means[0]).abs().max(f64::MIN_POSITIVE) * kept_share;
        let own_variance = |at: usize| share * sums[at].0[1] - means[at].powi(2);
        let mixing = match (theta > 0.0, self.independent) {
            (true, _) => 0.0,
            (false, false) => variance.most / 8.0,
            (false, true) => (own_variance(0) + own_variance(1)) / 8.0,
        };
        let highest = top[0].max(top[1]);
        let bound = match self.rank {
            Rank::Growth => {
                0.5 * year * (means[0] + means[1]) + padded(mixing + highest + 0.5 * apart)
            }
            Rank::Gain => {
                let whatever_the_means = (top[0] - own[0]).max(top[1] - own[1]);
                padded(mixing + whatever_the_means.min(apart + highest - own[0].max(own[1])))
            }
        };
        if bound.is_nan() { f64::INFINITY } else { bound }
    }

    /// The same from the best mix itself, which is tighter and far slower.
    pub fn of_problem(&self, problem: &Problem) -> f64 {
        let (market, theta) = (&problem.market, self.theta);
        let implied = (problem.target.clone()).filter(|_| self.means == Means::Implied);
        let weights = implied.unwrap_or_else(|| market.best_weights(theta));
        let alone = market.alone(0, theta).max(market.alone(1, theta));
        let most = market.frictionless(&weights, theta).max(alone) + market.error;
        self.of_best_mix([alone, most], market.periods_per_year)
    }

    /// From the score of the better asset alone, and the most that a mix scores.
    pub fn of_best_mix(&self, [alone, most]: [f64; 2], year: f64) -> f64 {
        let gain = if most < alone { 0.0 } else { most - alone };
        let level = match self.rank {
            Rank::Growth => alone,
            Rank::Gain => 0.0,
        };
        let bound = year * (level + (1.0 + 2.0 * MARGIN) * gain) + 2.0 * BASIS_POINT;
        if bound.is_nan() { f64::INFINITY } else { bound }
    }
}
