//! What the pipeline asks of an engine beyond scores: which search suits it, and what its answers
//! are compared with.

use std::time::Instant;

use driftband_base::Result;
use driftband_model::policy::{Interval, Policy};
use driftband_model::problem::RuleSpace;
use driftband_score::Score;
use driftband_score::engine::{
    BasketEngine, Engine, EngineKind, Evaluation, HorizonEngine, LatticeEngine, MeshEngine, Setup,
};

use crate::{Caveat, Comparison, NearlyAsGood, Surface};

/// The engine that was chosen.
pub(crate) fn open<'a>(setup: Setup<'a>) -> Result<Box<dyn Search + 'a>> {
    Ok(match setup.choice.engine {
        EngineKind::Lattice => Box::new(LatticeEngine::new(setup)),
        EngineKind::Mesh => Box::new(MeshEngine::new(setup)?),
        EngineKind::Basket => Box::new(BasketEngine::new(setup)),
        EngineKind::Horizon => Box::new(HorizonEngine::new(setup)?),
    })
}

/// The outcome of a search.
pub struct Found {
    pub policy: Policy,
    /// How many rules were scored.
    pub candidates: usize,
    /// The search's own score of the policy, if that is to be reported.
    pub score: Option<Score>,
    pub surface: Option<Surface>,
    /// When the last candidate had been scored.
    pub finished: Instant,
}

impl Found {
    pub fn new(policy: Policy, candidates: usize) -> Self {
        Self {
            policy,
            candidates,
            score: None,
            surface: None,
            finished: Instant::now(),
        }
    }
}

/// Only `find` and `comparisons` are required.
pub trait Search: Engine {
    /// The rule to advise. `last` is the best one for a market much like this, and may be a start.
    fn find(&self, last: Option<&Policy>) -> Result<Found>;

    /// The rows that an answer is compared with, in order.
    fn comparisons(&self) -> Vec<Comparison>;

    /// As `find`, with the score of every candidate. An engine that supports grids overrides this.
    fn find_with_surface(&self) -> Result<Found> {
        self.find(None)
    }

    /// The best of other rules around `target`, on the CPU. An engine that is compared with the best
    /// rule, the best band or another stop overrides this.
    fn find_among(&self, _: RuleSpace, _target: &[f64]) -> Result<Option<Policy>> {
        Ok(None)
    }

    /// The figures of what was found, and then of the `paired` policies.
    fn evaluate_found(&self, found: &Found, paired: &[Policy]) -> Result<Vec<Evaluation>> {
        self.evaluate(&[std::slice::from_ref(&found.policy), paired].concat())
    }

    /// Whether the usual bands are evaluated in one batch with the answer, to share its draws.
    fn pairs_bands(&self) -> bool {
        false
    }

    /// Whether a row that keeps the answer's own schedule is worth showing beside it.
    fn shows(&self, row: Comparison, rival: &Policy, own: &Policy) -> bool {
        !row.is_usual() || rival != own
    }

    /// What the account would score if it were checked at each of these intervals instead. Those
    /// that make no sense for it are left out.
    fn at_intervals(
        &self,
        _: Vec<Interval>,
        _: &Policy,
        _: &Evaluation,
    ) -> Vec<Result<(Interval, f64)>> {
        Vec::new()
    }

    /// How far the edges that the search chose can move, for a basis point a year.
    fn nearly_as_good(&self, _: &Policy) -> Result<Option<NearlyAsGood>> {
        Ok(None)
    }

    /// What is unusual about the answer's own policy.
    fn caveat(&self, _: &Policy, _: &Evaluation) -> Option<Caveat> {
        None
    }
}
