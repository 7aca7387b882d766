//! A rating, with what is known of its error.

use crate::pair::Rating;
use crate::simulate::Estimate;

/// A bias that fades as slowly as diffusion is about this many times the trend that shows it.
const TRENDS_IN_A_BIAS: f64 = 3.0;

/// A rating, and what is known of how it came about.
pub struct Rated {
    pub rating: Rating,
    pub method: driftband_model::problem::Method,
    /// The size of the chain, if one was scored.
    pub states: Option<usize>,
    /// `None` if the rating is exact.
    pub simulated: Option<Simulated>,
}

pub struct Simulated {
    pub estimate: Estimate,
    /// The standard error of the trades per period.
    pub trades_error: f64,
}

impl Simulated {
    /// What an unsettled score may be off by, beyond its standard error.
    pub(super) fn doubt(&self) -> f64 {
        if self.estimate.unsettled {
            TRENDS_IN_A_BIAS * self.estimate.trend.abs()
        } else {
            0.0
        }
    }
}

impl Rated {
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
                Some(error + a.doubt() + b.doubt())
            }
            (Some(one), None) | (None, Some(one)) => Some(one.estimate.score.error() + one.doubt()),
            (None, None) => None,
        }
    }
}
