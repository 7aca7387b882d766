//! What an engine says of one rule.

use serde::Serialize;

use crate::pair::Rating;
use crate::recursion::Periods;
use crate::simulate::Estimate;
use crate::{Score, TradingStats};

/// A bias that fades as slowly as diffusion is about this many times the trend that shows it.
const TRENDS_IN_A_BIAS: f64 = 3.0;

/// A rule's score and how it trades, with what is known of how they came about.
#[derive(Clone, Debug)]
pub struct Evaluation {
    pub score: Score,
    pub stats: TradingStats,
    /// The size of the chain, if one was scored.
    pub states: Option<usize>,
    /// `None` unless the figures were simulated.
    pub simulated: Option<Simulated>,
    /// `None` in the long run.
    pub final_wealth: Option<FinalWealth>,
}

#[derive(Clone, Debug)]
pub struct Simulated {
    pub estimate: Estimate,
    /// The standard error of the trades per period.
    pub trades_error: f64,
}

#[derive(Clone, Debug)]
pub struct FinalWealth {
    pub recursion: Recursion,
    /// Lists the way there, if asked.
    pub periods: Periods,
}

/// How the recursion went, and what it knows of final wealth.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Recursion {
    /// The logarithm of expected wealth, which is there even when that overflows.
    pub log_expected_wealth: f64,
    /// How far that may be off, which is also the relative error of expected wealth.
    pub log_expected_wealth_error: f64,
    /// Whether portfolios that differ were merged. If not, the figures are exact.
    pub pruned: bool,
    /// If so, the most that were kept from then on.
    pub pruned_to: Option<usize>,
    /// The most portfolios that were kept in any period.
    pub peak_states: usize,
}

impl Simulated {
    /// What a score that has not settled may be off by, beyond its standard error.
    pub(crate) fn bias(&self) -> f64 {
        let trend = Some(self.estimate.trend).filter(|_| self.estimate.unsettled);
        TRENDS_IN_A_BIAS * trend.unwrap_or(0.0).abs()
    }
}

impl Evaluation {
    pub fn new(score: Score, stats: TradingStats) -> Self {
        Self {
            score,
            stats,
            states: None,
            simulated: None,
            final_wealth: None,
        }
    }

    /// The standard error of the difference of two scores, unless both are exact.
    pub fn error_against(&self, other: &Self, on_common_draws: bool) -> Option<f64> {
        match (&self.simulated, &other.simulated) {
            (Some(a), Some(b)) => {
                let (first, second) = (&a.estimate.score, &b.estimate.score);
                let error = if on_common_draws {
                    first.error_against(second)
                } else {
                    first.error().hypot(second.error())
                };
                Some(error + a.bias() + b.bias())
            }
            (Some(one), None) | (None, Some(one)) => Some(one.estimate.score.error() + one.bias()),
            (None, None) => None,
        }
    }
}

impl From<Rating> for Evaluation {
    fn from(rating: Rating) -> Self {
        Self::new(rating.score, rating.stats)
    }
}
