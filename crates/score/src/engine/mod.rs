//! The one interface through which rules are scored.
//!
//! An engine is made for one [`Problem`]. Its `SUPPORT` table says which questions it answers and
//! with which options, [`Choice::new`] picks among those tables, and [`Engine`] scores rules.

mod basket;
mod choice;
mod evaluation;
mod horizon;
mod lattice;
mod mesh;

use driftband_base::Result;
use driftband_gpu::Processor;
use driftband_model::policy::Policy;
use driftband_model::problem::{Problem, Settings};

pub use self::basket::BasketEngine;
pub use self::choice::{Choice, EngineKind, Question, Support};
pub use self::evaluation::{Evaluation, FinalWealth, Recursion, Simulated};
pub use self::horizon::HorizonEngine;
pub use self::lattice::LatticeEngine;
pub use self::mesh::MeshEngine;
use crate::pair::Surfaces;
use crate::{Goal, Rule, Score, Scorer, TradingStats};

/// What every engine is made from.
#[derive(Clone, Copy)]
pub struct Setup<'a> {
    pub problem: &'a Problem,
    /// With their lists in the order of the problem's assets.
    pub settings: &'a Settings,
    pub choice: Choice,
    /// `None` keeps the work on the CPU.
    pub processor: Option<&'a Processor>,
}

impl<'a> Setup<'a> {
    /// For the engine that the settings ask for.
    pub fn new(
        problem: &'a Problem,
        settings: &'a Settings,
        processor: Option<&'a Processor>,
    ) -> Result<Self> {
        Ok(Self {
            problem,
            settings,
            choice: Choice::new(problem, settings)?,
            processor,
        })
    }

    /// The chosen solver and device.
    pub fn scorer(self) -> Scorer<'a> {
        Scorer {
            solver: self.choice.solver(),
            processor: self.processor,
            progress: &self.settings.progress,
        }
    }
}

/// A rule to compare an answer with, and the schedule that it keeps.
#[derive(Clone, Debug)]
pub struct Rival {
    /// What is done at each check. For a calendar, that is only to place the deposit or withdrawal.
    pub policy: Policy,
    /// The periods between checks.
    pub check_every: usize,
    /// For a calendar, the checks from one return to the target to the next.
    pub reset_every: Option<usize>,
}

/// Scores rules for one problem. Only `setup`, `is_still` and `evaluate` are required: the rest
/// are shortcuts, or figures that an engine may not have.
pub trait Engine: Sync {
    fn setup(&self) -> Setup<'_>;

    /// Whether the weights never leave this policy's target, so that all its rules are alike.
    fn is_still(&self, policy: &Policy) -> bool;

    /// The figures of each policy, with their errors. The policies share a target, and an engine
    /// that simulates gives them the same draws.
    fn evaluate(&self, policies: &[Policy]) -> Result<Vec<Evaluation>>;

    /// Scores that are only good enough to rank candidates. They may have different targets.
    fn scores(&self, policies: &[Policy], _: Goal) -> Result<Vec<Score>> {
        let score = |policy| Ok(self.estimate(policy)?.score);
        policies.iter().map(score).collect()
    }

    /// A pair's grid of rules at each of these stops, if the engine has a far quicker way than [`Self::scores`].
    fn score_grid(&self, _rules: &[Rule], _stops: &[f64]) -> Result<Option<Surfaces>> {
        Ok(None)
    }

    /// How a candidate trades, to about two digits.
    fn stats(&self, policy: &Policy) -> Result<TradingStats> {
        Ok(self.estimate(policy)?.stats)
    }

    /// A policy's figures to about two digits.
    fn estimate(&self, policy: &Policy) -> Result<Evaluation> {
        Ok(self.evaluate(std::slice::from_ref(policy))?.swap_remove(0))
    }

    /// The figures of a rule for comparison, on the CPU and to a precision of the engine's own
    /// choosing. An engine that is compared with calendars must override this.
    fn evaluate_rival(&self, rival: &Rival) -> Result<Evaluation> {
        assert!(rival.reset_every.is_none(), "this engine has no calendars");
        self.estimate(&rival.policy)
    }

    /// The scores of two policies over so many checks from their target, and the error of the
    /// difference; `None` if the engine cannot tell.
    fn scores_over(&self, _: [&Policy; 2], _checks: usize) -> Result<Option<([f64; 2], f64)>> {
        Ok(None)
    }
}
