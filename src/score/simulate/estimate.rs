//! Pooling replicas into a score and its standard error.
//!
//! Once the start is forgotten, expected reward over expected mass is `(λ − 1)/θ` in every period.
//! Both are estimated without bias, whatever the size of a crowd, and their ratio is taken last.

use super::crowd::Leg;
use super::draws::Outcomes;
use crate::score::{Habits, log_growth};

/// A mean over replicas, with what each of them adds to its error.
#[derive(Clone, Debug)]
pub(crate) struct Mean {
    pub value: f64,
    deviations: Vec<f64>,
}

impl Mean {
    /// The sum of the first of each pair over the sum of the second.
    fn ratio(parts: &[[f64; 2]]) -> Self {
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
        self.deviations
            .iter()
            .zip(&other.deviations)
            .map(|(a, b)| (a - b).powi(2))
            .sum::<f64>()
            .sqrt()
    }
}

/// What the replicas of one policy say.
#[derive(Clone, Debug)]
pub(crate) struct Estimate {
    pub score: Mean,
    /// How far the score moved from the first half of each replica to the second.
    pub trend: f64,
    /// Whether the start, or a few heavy replicas, may weigh on the score more than its error shows.
    pub unsettled: bool,
    /// These two are under the probabilities of the draws, so of use only at `θ = 0`.
    pub habits: Habits,
    pub trades_error: f64,
    /// The periods measured.
    pub periods: usize,
}

/// Fewer replicas than this, counted by their masses, give no error worth the name.
const FEWEST_THAT_COUNT: f64 = 16.0;

impl Estimate {
    /// `periods` are those of one replica.
    pub(super) fn new(
        replicas: &[Vec<Leg>],
        outcomes: &Outcomes,
        periods: usize,
        cramped: bool,
    ) -> Self {
        let legs = replicas[0].len();
        // A replica that started earlier is heavier for that alone, which a first estimate takes out.
        let rate = outcomes.theta
            * (score(&pooled(replicas, 0..legs, 0.0), outcomes).value - outcomes.base);
        let whole = pooled(replicas, 0..legs, rate);
        let [squares, sum] =
            [2, 1].map(|power| whole.iter().map(|part| part[1].powi(power)).sum::<f64>());
        let [early, late] = [0..legs / 2, legs / 2..legs]
            .map(|half| score(&pooled(replicas, half, rate), outcomes).value);
        let periods = periods * replicas.len();
        let (mut habits, mut trades) = (Habits::default(), Vec::new());
        for replica in replicas {
            replica
                .iter()
                .for_each(|leg| habits.add(1.0 / periods as f64, leg.tally.habits));
            trades.push([
                replica.iter().map(|leg| leg.tally.habits.trades).sum(),
                (periods / replicas.len()) as f64,
            ]);
        }
        Self {
            score: score(&whole, outcomes),
            trend: late - early,
            unsettled: cramped || sum * sum / squares < FEWEST_THAT_COUNT,
            habits,
            trades_error: Mean::ratio(&trades).error(),
            periods,
        }
    }
}

/// Each replica's reward and mass over some legs, scaled so that every leg counts about equally.
/// Log mass grows by `rate` in a period.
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
            part[0] += scale / total * replica[leg].tally.reward;
            part[1] += scale / total * replica[leg].tally.mass;
        }
    }
    parts
}

fn score(parts: &[[f64; 2]], outcomes: &Outcomes) -> Mean {
    let excess = Mean::ratio(parts);
    let slope = 1.0 / (1.0 + outcomes.theta * excess.value);
    Mean {
        value: outcomes.base + log_growth(excess.value, outcomes.theta),
        deviations: excess
            .deviations
            .iter()
            .map(|deviation| deviation * slope)
            .collect(),
    }
}
