//! Pooling replicas into a score and its standard error.
//!
//! Once the start is forgotten, expected reward over expected mass is `(λ − 1)/θ` in every step.
//! Both are estimated without bias, whatever the size of a group, and their ratio is taken last.

use driftband_base::options::names::{BAND, RISK_AVERSION};
use driftband_base::{Error, Result};

use super::draws::Outcomes;
use super::group::Segment;
use super::plan::Plan;
use crate::{TradingStats, log_growth};

/// A mean over replicas, with what each of them adds to its error.
#[derive(Clone, Debug, Default)]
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
        let deviation = |part: &[f64; 2]| (part[0] - value * part[1]) * scale;
        let deviations = parts.iter().map(deviation).collect();
        Self { value, deviations }
    }

    /// The sum of some means over the same draws, each times a number.
    pub fn combined<'a>(terms: impl IntoIterator<Item = (f64, &'a Self)>) -> Self {
        let mut sum = Self::default();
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
        Err(Error::Check(format!(
            "the simulation overflowed; lower {RISK_AVERSION}, or narrow the {BAND}"
        )))
    }

    /// The standard error.
    pub fn error(&self) -> f64 {
        self.deviations.iter().map(|x| x * x).sum::<f64>().sqrt()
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
    pub(super) imbalance: f64,
    /// These two are under the probabilities of the draws, so of use only at `θ = 0`.
    pub stats: TradingStats,
    pub trades_error: f64,
    /// The periods measured.
    pub periods: usize,
}

/// Fewer replicas than this, counted by their masses, give no reliable standard error.
const FEWEST_EFFECTIVE: f64 = 16.0;

impl Estimate {
    pub(super) fn new<'a>(
        replicas: impl IntoIterator<Item = &'a Vec<Segment>>,
        outcomes: &Outcomes,
        plan: &Plan,
        undersized: bool,
    ) -> Result<Self> {
        let replicas = &Vec::from_iter(replicas);
        let segments = replicas[0].len();
        // A replica that started earlier is heavier for that alone, which a first estimate takes out.
        let rough = score(&pooled(replicas, 0..segments, 0.0), outcomes).value;
        let rate = outcomes.theta * outcomes.periods as f64 * (rough - outcomes.base);
        let whole = pooled(replicas, 0..segments, rate);
        let [squares, sum] =
            [2, 1].map(|power| whole.iter().map(|part| part[1].powi(power)).sum::<f64>());
        let [early, late] = [0..segments / 2, segments / 2..segments]
            .map(|half| score(&pooled(replicas, half, rate), outcomes).value);
        let periods = plan.steps() * outcomes.periods * replicas.len();
        let imbalance = FEWEST_EFFECTIVE * squares / (sum * sum);
        let all = replicas.iter().flat_map(|replica| replica.iter());
        let stats = TradingStats::weighted_sum(
            all.map(|segment| (1.0 / periods as f64, segment.sums.stats)),
        );
        let trades = Vec::from_iter(replicas.iter().map(|replica| {
            let trades = replica
                .iter()
                .map(|segment| segment.sums.stats.trades)
                .sum();
            [trades, (periods / replicas.len()) as f64]
        }));
        Ok(Self {
            score: score(&whole, outcomes).finite()?,
            trend: late - early,
            unsettled: undersized || imbalance > 1.0,
            imbalance,
            stats,
            trades_error: Mean::ratio(&trades).error(),
            periods,
        })
    }
}

/// Each replica's reward and mass over some segments, scaled so that every segment counts about equally.
/// Log mass grows by `rate` in a step.
fn pooled(
    replicas: &[&Vec<Segment>],
    segments: std::ops::Range<usize>,
    rate: f64,
) -> Vec<[f64; 2]> {
    let mut parts = vec![[0.0; 2]; replicas.len()];
    for segment in segments {
        let log_scale = |segment: Segment| segment.log_scale - rate * segment.stagger as f64;
        let logs = replicas.iter().map(|replica| log_scale(replica[segment]));
        let peak = logs.clone().fold(f64::NEG_INFINITY, f64::max);
        let scales: Vec<f64> = logs.map(|log| (log - peak).exp()).collect();
        let total: f64 = scales.iter().sum();
        for ((part, replica), scale) in parts.iter_mut().zip(replicas).zip(scales) {
            part[0] += scale / total * replica[segment].sums.reward;
            part[1] += scale / total * replica[segment].sums.mass;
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
        deviations: excess.deviations.iter().map(|x| x * slope).collect(),
    }
}
