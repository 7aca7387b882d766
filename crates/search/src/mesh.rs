//! Searching two assets in a real account, and what their answers are compared with.

use driftband_base::Result;
use driftband_model::policy::{Interval, Policy};
use driftband_model::problem::{BASIS_POINT, Problem, RuleSpace, Settings};
use driftband_score::engine::{Engine, Evaluation, MeshEngine, Setup};
use rayon::prelude::*;

use crate::{Caveat, Comparison, Found, NearlyAsGood, Search, calendars, descent, flatness};

impl Search for MeshEngine<'_> {
    fn find(&self, last: Option<&Policy>) -> Result<Found> {
        descent::find(self, last)
    }

    fn find_with_surface(&self) -> Result<Found> {
        descent::find_with_surface(self, |policy| self.mesh.score(policy))
    }

    fn find_among(&self, rules: RuleSpace, _: &[f64]) -> Result<Option<Policy>> {
        let problem = Problem {
            rules,
            ..self.setup().problem.clone()
        };
        with_defaults(self, &problem, |other| Ok(Some(other.find(None)?.policy)))
    }

    fn comparisons(&self) -> Vec<Comparison> {
        let mut rows = vec![Comparison::BestRule, Comparison::FivePointBand];
        rows.extend(calendars(self.setup().problem).map(Comparison::Calendar));
        rows.push(Comparison::NeverSell);
        rows
    }

    /// A rule that was searched for is searched for again at each interval.
    fn at_intervals(
        &self,
        intervals: Vec<Interval>,
        own: &Policy,
        _: &Evaluation,
    ) -> Vec<Result<(Interval, f64)>> {
        let problem = self.setup().problem;
        let at = |interval| {
            let mut other = problem.checked_every(interval);
            other.target = Some(own.target.clone());
            with_defaults(self, &other, |other| {
                let policy = match problem.given_policy() {
                    Some(policy) => policy,
                    None => other.find(None)?.policy,
                };
                Ok((interval, other.mesh.score(&policy)?.value))
            })
        };
        intervals.into_par_iter().map(at).collect()
    }

    fn nearly_as_good(&self, own: &Policy) -> Result<Option<NearlyAsGood>> {
        let ranges =
            || flatness::ranges(self.unpinned(), own, BASIS_POINT).map(NearlyAsGood::Edges);
        descent::chooses_edges(self).then(ranges).transpose()
    }

    fn caveat(&self, own: &Policy, _: &Evaluation) -> Option<Caveat> {
        if self.is_still(own) {
            return (own.held().len() == 2).then_some(Caveat::PairMovesTogether);
        }
        // With deposits, edges that are never reached can be a fine rule.
        let is_widest = descent::chooses_edges(self) && descent::is_nearly_widest(self, own);
        (is_widest && self.setup().problem.flow <= 0.0).then_some(Caveat::WidestEdges)
    }
}

/// Runs `work` on an engine for a related problem: on the CPU, with no grid and no fixed resolution.
fn with_defaults<T>(
    engine: &MeshEngine,
    problem: &Problem,
    work: impl FnOnce(&MeshEngine) -> Result<T>,
) -> Result<T> {
    let settings = Settings::default().progress(engine.mesh.progress.nested());
    work(&MeshEngine::new(Setup::new(problem, &settings, None)?)?)
}
