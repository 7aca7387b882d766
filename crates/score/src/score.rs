//! A score with its error, and the ways of getting growth from a mean utility.

/// Certainty-equivalent growth per period, and how far off it may be.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Score {
    pub value: f64,
    pub error: f64,
}

/// What rounding in `f64` may do to a score.
pub const ROUNDING: f64 = 1e-14;

/// `ln(1 + θx)/θ`: growth from the excess of a factor over 1, which is `x` itself at `θ = 0`.
pub(crate) fn log_growth(excess: f64, theta: f64) -> f64 {
    if theta == 0.0 {
        excess
    } else {
        (theta * excess).clamp(-1.0, f64::INFINITY).ln_1p() / theta
    }
}

/// `(e^{θx} − 1)/θ`, the inverse of [`log_growth`].
pub(crate) fn excess(log: f64, theta: f64) -> f64 {
    if theta == 0.0 {
        log
    } else {
        (theta * log).exp_m1() / theta
    }
}

/// Log growth, from the mean of a wealth factor's power `θ`, or at `θ = 0` of its logarithm.
pub(crate) fn growth(utility: f64, theta: f64) -> f64 {
    if theta == 0.0 {
        utility
    } else {
        utility.ln() / theta
    }
}

impl Score {
    #[inline]
    pub fn new(value: f64, error: f64) -> Self {
        Self { value, error }
    }

    /// The middle of a bracket, with half its width as the error.
    pub fn between(low: f64, high: f64) -> Self {
        Self::new(0.5 * (low + high), 0.5 * (high - low).abs())
    }

    pub fn plus_error(self, error: f64) -> Self {
        Self::new(self.value, self.error + error)
    }

    /// What rounding may do to a score at this exponent. Dividing by a small one magnifies it.
    pub fn rounding(theta: f64) -> f64 {
        let divisor = if theta == 0.0 { 1.0 } else { theta.abs() };
        ROUNDING / divisor.min(1.0)
    }
}
