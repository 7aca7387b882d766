//! What stays the same through a search, worked out once from the question.

use driftband_base::Result;
use driftband_model::policy::Policy;
use driftband_model::problem::Problem;
use driftband_score::many::ScoreOptions;
use driftband_score::simulate::race::Race;

use super::start::Candidates;

/// What one core may spend on one race, for each asset and besides; ten times as much if the user
/// asks for a smaller error than usual.
const SECONDS_FOR_AN_ASSET: f64 = 0.004;
const SECONDS: f64 = 0.03;

#[derive(Clone, Copy)]
pub(super) struct Terms<'a> {
    pub candidates: Candidates<'a>,
    pub options: ScoreOptions<'a>,
    pub horizon: Option<usize>,
    /// A gain per period that is too small to matter.
    pub negligible: f64,
    /// What one core may spend on one race.
    pub seconds: f64,
}

impl<'a> Terms<'a> {
    pub fn new(problem: &'a Problem, options: ScoreOptions<'a>, horizon: Option<usize>) -> Self {
        let wanted = options.wanted_error(problem);
        let is_patient = wanted < 0.099 * problem.basis_point();
        let seconds = SECONDS + SECONDS_FOR_AN_ASSET * problem.market.assets() as f64;
        Self {
            candidates: Candidates {
                problem,
                needs_chain: options.needs_chain(),
            },
            options,
            horizon,
            negligible: 0.1 * wanted,
            seconds: if is_patient { 10.0 * seconds } else { seconds },
        }
    }

    pub fn race(&self, typical: &Policy) -> Result<Race<'a>> {
        let (problem, progress) = (self.candidates.problem, self.options.progress);
        Race::new(problem, typical, self.horizon, self.seconds, progress)
    }
}
