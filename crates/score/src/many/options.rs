//! How ratings are to be made: all that they need of the settings.

use driftband_base::Progress;
use driftband_model::problem::{BASIS_POINT, Method, Problem, Settings};

/// The yearly standard error that a simulation runs to by default.
const USUAL_STANDARD_ERROR: f64 = 0.1 * BASIS_POINT;

#[derive(Clone, Copy)]
pub struct ScoreOptions<'a> {
    pub method: Method,
    pub max_states: Option<usize>,
    pub seed: u64,
    /// A year's, if the user has named one.
    pub standard_error: Option<f64>,
    pub progress: &'a Progress,
}

impl<'a> ScoreOptions<'a> {
    pub fn new(settings: &'a Settings) -> Self {
        Self {
            method: settings.method,
            max_states: settings.max_states,
            seed: settings.seed,
            standard_error: settings.standard_error,
            progress: &settings.progress,
        }
    }

    pub fn by(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// For a rule that is only for comparison, and may be simulated even if the method is exact.
    pub fn lenient(self) -> Self {
        match self.method {
            Method::Simulate => self,
            _ => self.by(Method::Auto),
        }
    }

    /// Whether the method can score only a finite chain.
    pub fn needs_chain(&self) -> bool {
        matches!(self.method, Method::Dense | Method::Power)
    }

    /// The standard error per period that a simulation is to reach.
    pub fn wanted_error(&self, problem: &Problem) -> f64 {
        self.standard_error.unwrap_or(USUAL_STANDARD_ERROR) / problem.market.periods_per_year
    }
}
