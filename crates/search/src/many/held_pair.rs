//! A question in which only two assets are held, so that the exact methods for a pair can answer it.

use driftband_base::Result;
use driftband_gpu::Processor;
use driftband_model::policy::Policy;
use driftband_model::problem::{Method, Problem, Settings};
use driftband_score::many::limits;

use super::start::spread;
use crate::answer::{Alternative, Answer};
use crate::two;

pub(super) struct HeldPair<'a> {
    whole: &'a Problem,
    held: Vec<usize>,
    problem: Problem,
    settings: Settings,
    /// Whether a simulation was asked for, and will not be run.
    overrules: bool,
}

impl<'a> HeldPair<'a> {
    pub fn of(whole: &'a Problem, policy: &Policy, settings: &Settings) -> Option<Self> {
        let (held, shape) = (policy.held(), &whole.shape);
        let simulates = settings.method == Method::Simulate;
        // Where one of two can dwindle for ever, the long run is longer than any simulation.
        let dwindles = whole.flow == 0.0 && !limits::unchecked(policy).is_empty();
        // One side given for each of two assets is both edges of the pair, and leaves the others idle.
        let is_one_sided =
            whole.market.assets() > 2 && shape.below.is_some() != shape.above.is_some();
        if held.len() != 2 || (simulates && !dwindles) || is_one_sided {
            return None;
        }
        let mut settings = settings.clone();
        if simulates {
            settings.method = Method::Auto;
        }
        if let Some(band) = settings.band.as_ref().filter(|band| band.len() > 1) {
            let band = held.iter().map(|&asset| band[asset]).collect();
            settings = settings.band(band);
        }
        Some(Self {
            whole,
            problem: whole.among(&held),
            held,
            settings,
            overrules: simulates,
        })
    }

    fn spread(&self, values: &[f64]) -> Vec<f64> {
        spread(values, &self.held, self.whole.market.assets())
    }

    /// The pair's policy, over all the assets.
    fn widened(&self, policy: &Policy) -> Policy {
        let target = self.spread(&policy.target);
        let [below, above] = self.whole.shape.edges(&target);
        Policy {
            below: below.unwrap_or_else(|| self.spread(&policy.below)),
            above: above.unwrap_or_else(|| self.spread(&policy.above)),
            target,
            ..*policy
        }
    }

    pub fn fit(&self, last: Option<&Policy>, processor: Option<&Processor>) -> Result<Policy> {
        let last = last
            .filter(|last| last.held() == self.held)
            .map(|last| last.among(&self.held));
        Ok(self.widened(&two::fit(
            &self.problem,
            &self.settings,
            last.as_ref(),
            processor,
        )?))
    }

    pub fn answer(&self, processor: &Processor) -> Result<Answer> {
        let mut answer = two::answer(&self.problem, &self.settings, processor)?;
        answer.set_policy(self.widened(&answer.policy()));
        answer.account = self.whole.account.clone();
        answer.assets.clone_from(&self.whole.market.names);
        for band in answer
            .alternatives
            .iter_mut()
            .filter_map(|row| row.band.as_mut())
        {
            *band = self.spread(band);
        }
        // The ceiling may hold assets that costs ruled out, and so may the best rule of any shape.
        answer.alternatives.pop();
        answer
            .alternatives
            .push(Alternative::frictionless(self.whole));
        if self.whole.market.assets() > 2 && self.whole.target.is_none() {
            answer.best_possible_shortfall_per_year = None;
        }
        if self.overrules {
            let method = if self.problem.is_plain() {
                "the ladder"
            } else {
                "an exact method"
            };
            answer.warnings.push(format!("no simulation is long enough for a band that reaches a weight of 0 or 1, so {method} was used"));
        }
        Ok(answer)
    }
}
