//! Pooling replicas into a score and its standard error.
//!
//! Once the start is forgotten, expected reward over expected mass is `(λ − 1)/θ` in every step.
//! Both are estimated without bias, whatever the size of a crowd, and their ratio is taken last.

use driftband_base::{Error, Result};

use super::crowd::Leg;
use super::draws::Outcomes;
use crate::{TradingStats, log_growth};

/// A mean over replicas, with what each of them adds to its error.
#[derive(Clone, Debug)]
pub struct Mean {
    pub value: f64,
    deviations: Vec<f64>,
}

impl Mean {
    /// The sum of the first of each pair over the sum of the second.
    pub(super) fn ratio(parts: &[[f64; 2]]) -> Self {
        let [above, below] = [0, 1].map(|side| parts.iter().map(|part| part[side]).sum::<f64>());
        let (value, count) = (above / below, parts.len() as f64);
        let scale = (count / (count - 1.0).max(1.0)).sqrt() / below;
        Self {
            value,
            deviations: parts
                .iter()
                .map(|part| (part[0] - value * part[1]) * scale)
                .collect(),
        }
    }

    /// The sum of some means over the same draws, each times a number.
    pub fn combined<'a>(terms: impl IntoIterator<Item = (f64, &'a Self)>) -> Self {
        let mut sum = Self {
            value: 0.0,
            deviations: Vec::new(),
        };
        for (times, term) in terms {
            sum.value += times * term.value;
            sum.deviations.resize(term.deviations.len(), 0.0);
            for (sum, deviation) in sum.deviations.iter_mut().zip(&term.deviations) {
                *sum += times * deviation;
            }
        }
        sum
    }

    pub(super) fn finite(self) -> Result<Self> {
        if (self.value + self.error()).is_finite() {
            return Ok(self);
        }
        Err(Error::Check(
            "the simulation overflowed; lower --risk-aversion, or narrow the --band".into(),
        ))
    }

    /// The standard error.
    pub fn error(&self) -> f64 {
        self.deviations
            .iter()
            .map(|deviation| deviation * deviation)
            .sum::<f64>()
            .sqrt()
    }

    /// The standard error of the difference from another mean over the same draws.
    pub fn error_against(&self, other: &Self) -> f64 {
        Self::combined([(1.0, self), (-1.0, other)]).error()
    }
}

/// What the replicas of one policy say.
#[derive(Clone, Debug)]
pub struct Estimate {
    pub score: Mean,
    /// How far the score moved from the first half of each replica to the second.
    pub trend: f64,
    /// Whether the start, or a few heavy replicas, may weigh on the score more than its error shows.
    pub unsettled: bool,
    /// Over 1 if so few replicas carry the mass that more are needed.
    pub(super) lopsidedness: f64,
    /// These two are under the probabilities of the draws, so of use only at `θ = 0`.
    pub stats: TradingStats,
    pub trades_error: f64,
    /// The periods measured.
    pub periods: usize,
}

/// Fewer replicas than this, counted by their masses, give no error worth the name.
const FEWEST_THAT_COUNT: f64 = 16.0;

impl Estimate {
    /// `steps` are those of one replica.
    pub(super) fn new(
        replicas: &[Vec<Leg>],
        outcomes: &Outcomes,
        steps: usize,
        cramped: bool,
    ) -> Result<Self> {
        let legs = replicas[0].len();
        // A replica that started earlier is heavier for that alone, which a first estimate takes out.
        let rate = outcomes.theta
            * outcomes.periods as f64
            * (score(&pooled(replicas, 0..legs, 0.0), outcomes).value - outcomes.base);
        let whole = pooled(replicas, 0..legs, rate);
        let [squares, sum] =
            [2, 1].map(|power| whole.iter().map(|part| part[1].powi(power)).sum::<f64>());
        let [early, late] = [0..legs / 2, legs / 2..legs]
            .map(|half| score(&pooled(replicas, half, rate), outcomes).value);
        let periods = steps * outcomes.periods * replicas.len();
        let lopsidedness = FEWEST_THAT_COUNT * squares / (sum * sum);
        let (mut stats, mut trades) = (TradingStats::default(), Vec::new());
        for replica in replicas {
            replica
                .iter()
                .for_each(|leg| stats.add(1.0 / periods as f64, leg.sums.stats));
            trades.push([
                replica.iter().map(|leg| leg.sums.stats.trades).sum(),
                (periods / replicas.len()) as f64,
            ]);
        }
        Ok(Self {
            score: score(&whole, outcomes).finite()?,
            trend: late - early,
            unsettled: cramped || lopsidedness > 1.0,
            lopsidedness,
            stats,
            trades_error: Mean::ratio(&trades).error(),
            periods,
        })
    }
}

/// Each replica's reward and mass over some legs, scaled so that every leg counts about equally.
/// Log mass grows by `rate` in a step.
fn pooled(replicas: &[Vec<Leg>], legs: std::ops::Range<usize>, rate: f64) -> Vec<[f64; 2]> {
    let mut parts = vec![[0.0; 2]; replicas.len()];
    for leg in legs {
        let logs = replicas
            .iter()
            .map(|replica| replica[leg].log_scale - rate * replica[leg].stagger as f64);
        let peak = logs.clone().fold(f64::NEG_INFINITY, f64::max);
        let scales: Vec<f64> = logs.map(|log| (log - peak).exp()).collect();
        let total: f64 = scales.iter().sum();
        for ((part, replica), scale) in parts.iter_mut().zip(replicas).zip(scales) {
            part[0] += scale / total * replica[leg].sums.reward;
            part[1] += scale / total * replica[leg].sums.mass;
        }
    }
    parts
}

/// The score per period, from the reward and the mass of each replica.
pub(super) fn score(parts: &[[f64; 2]], outcomes: &Outcomes) -> Mean {
    let excess = Mean::ratio(parts);
    let periods = outcomes.periods as f64;
    let slope = 1.0 / (1.0 + outcomes.theta * excess.value) / periods;
    Mean {
        value: outcomes.base + log_growth(excess.value, outcomes.theta) / periods,
        deviations: excess
            .deviations
            .iter()
            .map(|deviation| deviation * slope)
            .collect(),
    }
}
