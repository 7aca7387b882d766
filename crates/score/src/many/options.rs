//! How three or more assets are to be scored: all that is needed of the settings.

use driftband_base::Progress;
use driftband_model::problem::{BASIS_POINT, Problem};

use crate::Solver;
use crate::engine::Setup;

/// The yearly standard error that a simulation runs to by default.
const USUAL_STANDARD_ERROR: f64 = 0.1 * BASIS_POINT;

/// When a policy is scored exactly, on the chain of the portfolios that it can reach.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ChainUse {
    /// By power iteration if the chain is finite and small, and otherwise it is simulated.
    IfSmall,
    /// A policy that has no finite chain is refused.
    Always(Solver),
    /// It is always simulated.
    Never,
}

#[derive(Clone, Copy)]
pub struct ScoreOptions<'a> {
    pub chains: ChainUse,
    pub real_account: bool,
    pub max_states: Option<usize>,
    pub seed: u64,
    /// A year's, if the user has named one.
    pub standard_error: Option<f64>,
    pub progress: &'a Progress,
}

impl<'a> ScoreOptions<'a> {
    pub fn new(
        Setup {
            settings, choice, ..
        }: Setup<'a>,
    ) -> Self {
        Self {
            chains: choice.chain_use(),
            real_account: choice.real_account,
            max_states: settings.max_states,
            seed: settings.seed,
            standard_error: settings.standard_error,
            progress: &settings.progress,
        }
    }

    /// For a rule that is only for comparison, which may be simulated even if the answer may not.
    pub fn for_comparison(mut self) -> Self {
        if self.needs_chain() {
            self.chains = ChainUse::IfSmall;
        }
        self
    }

    pub fn needs_chain(&self) -> bool {
        matches!(self.chains, ChainUse::Always(_))
    }

    /// The standard error per period that a simulation is to reach.
    pub fn wanted_error(&self, problem: &Problem) -> f64 {
        self.standard_error.unwrap_or(USUAL_STANDARD_ERROR) / problem.market.periods_per_year
    }
}
