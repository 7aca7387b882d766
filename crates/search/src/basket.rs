//! Searching three or more assets in the long run, or two by simulation, and what their answers are
//! compared with.

use driftband_base::Result;
use driftband_model::policy::{Interval, Policy};
use driftband_model::problem::{Problem, RuleSpace};
use driftband_score::engine::{BasketEngine, Engine, Evaluation};
use driftband_score::many::limits;

use crate::ascent::{self, Candidates};
use crate::{Caveat, Comparison, Found, NearlyAsGood, Search, calendars};

impl Search for BasketEngine<'_> {
    fn find(&self, last: Option<&Policy>) -> Result<Found> {
        ascent::find(self.setup().problem, self.options, last)
    }

    fn find_among(&self, rules: RuleSpace, _: &[f64]) -> Result<Option<Policy>> {
        let problem = Problem {
            rules,
            ..self.setup().problem.clone()
        };
        let (progress, mut options) = (
            self.options.progress.nested(),
            self.options.for_comparison(),
        );
        options.progress = &progress;
        Ok(Some(ascent::find(&problem, options, None)?.policy))
    }

    fn comparisons(&self) -> Vec<Comparison> {
        let mut rows = vec![Comparison::FivePointBand, Comparison::FiveTwentyFive];
        rows.extend(self.options.real_account.then_some(Comparison::BestRule));
        rows.extend(calendars(self.setup().problem).map(Comparison::Calendar));
        rows.push(Comparison::NeverSell);
        rows
    }

    fn pairs_bands(&self) -> bool {
        true
    }

    /// A band that lets an asset take over would not settle within the answer's draws.
    fn shows(&self, row: Comparison, rival: &Policy, own: &Policy) -> bool {
        rival != own && (!row.is_usual_band() || limits::unchecked(rival).is_empty())
    }

    fn at_intervals(
        &self,
        mut intervals: Vec<Interval>,
        own: &Policy,
        evaluation: &Evaluation,
    ) -> Vec<Result<(Interval, f64)>> {
        let problem = self.setup().problem;
        if !self.options.real_account {
            return Vec::new();
        }
        // A flow that its order fee would swallow is no choice.
        let flow = |interval| problem.checked_every(interval).flow.abs();
        intervals.retain(|&other| problem.flow == 0.0 || flow(other) > problem.cost.order_fee);
        match self.scores_at(&intervals, own, evaluation) {
            Ok(scores) => intervals.into_iter().zip(scores).map(Ok).collect(),
            Err(cause) => vec![Err(cause)],
        }
    }

    fn nearly_as_good(&self, own: &Policy) -> Result<Option<NearlyAsGood>> {
        let problem = self.setup().problem;
        let applies =
            problem.rules.free_sides() == [true; 2] && own.band().iter().any(|&band| band > 0.0);
        let range = || ascent::nearly_as_good(problem, self.options, own).map(NearlyAsGood::Scale);
        applies.then(range).transpose()
    }

    fn caveat(&self, own: &Policy, _: &Evaluation) -> Option<Caveat> {
        let problem = self.setup().problem;
        if self.is_still(own) {
            return (own.held().len() > 1).then_some(Caveat::AssetsMoveTogether);
        }
        match limits::unchecked(own)[..] {
            [asset, ..] if problem.flow == 0.0 => Some(Caveat::TakesOver(asset)),
            _ => (Candidates::new(problem, self.options).is_widest(own))
                .then_some(Caveat::WidestBands),
        }
    }
}
