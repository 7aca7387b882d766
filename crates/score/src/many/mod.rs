//! Policies of any number of assets in the long run: exact where the chain is finite, else simulated.

mod exact;
pub mod limits;
pub mod listing;
mod options;
#[cfg(test)]
mod tests;

use driftband_base::{Progress, Result};
use driftband_gpu::Processor;
use driftband_model::policy::Policy;
use driftband_model::problem::Problem;

pub use self::exact::{exactly, require_chain};
pub use self::options::{ChainUse, ScoreOptions};
use super::simulate::{Effort, Estimate, SimulationModel, Simulator, key};
use super::{ROUNDING, Score};
use crate::engine::{Evaluation, Simulated};

/// What one core may spend on a comparison: by default, and when the user has named an error to reach.
const USUAL_SECONDS: f64 = 10.0;
const PATIENT_SECONDS: f64 = 600.0;
/// What it may spend on a rule that is only for comparison, whose error may be this share of its shortfall.
/// The fewest replicas may take longer, above all with a flow, which alone can hold weights for decades.
const RIVAL_SECONDS: f64 = 1.0;
const RIVAL_SHARE: f64 = 0.015;

/// Rates policies of one target. The first is rated as the options say. The rest are
/// for comparison, and may be simulated even if the first may not.
pub fn rate(
    problem: &Problem,
    policies: &[Policy],
    options: ScoreOptions,
    processor: Option<&Processor>,
) -> Result<Vec<Evaluation>> {
    let mut rated = Vec::new();
    for (at, policy) in policies.iter().enumerate() {
        let options = if at == 0 {
            options
        } else {
            options.for_comparison()
        };
        let exact = exactly(problem, policy, options, processor)?;
        if exact.is_none() && options.needs_chain() {
            return Err(exact::no_chain(problem, options));
        }
        rated.push(exact);
    }
    let open: Vec<Policy> = policies
        .iter()
        .zip(&rated)
        .filter(|(_, rated)| rated.is_none())
        .map(|(policy, _)| policy.clone())
        .collect();
    let effort = Effort {
        error: options.wanted_error(problem),
        share: 0.0,
        lean: options.real_account,
        planned_seconds: USUAL_SECONDS,
        seconds: options
            .standard_error
            .map_or(USUAL_SECONDS, |_| PATIENT_SECONDS),
    };
    let run = Run {
        effort,
        seed: options.seed,
        reset_every: None,
        processor,
        progress: options.progress,
    };
    let mut simulated = run.simulate(problem, &open)?.into_iter();
    let filled = |rated: Option<Evaluation>| rated.or_else(|| simulated.next());
    Ok(rated.into_iter().filter_map(filled).collect())
}

/// Rates a rule for comparison, on the CPU and on draws of its own. A calendar goes back to the
/// target at every so many checks.
pub(crate) fn rate_apart(
    problem: &Problem,
    policy: &Policy,
    reset_every: Option<usize>,
    options: ScoreOptions,
) -> Result<Evaluation> {
    let chained = match reset_every {
        None => Some(policy.clone()),
        Some(1) => Some(Policy::uniform(&policy.target, 0.0)),
        Some(_) => None,
    };
    if let Some(policy) = chained
        && let Some(exact) = exactly(problem, &policy, options.for_comparison(), None)?
    {
        return Ok(exact);
    }
    let effort = Effort {
        error: options.wanted_error(problem),
        share: RIVAL_SHARE,
        lean: true,
        planned_seconds: RIVAL_SECONDS * if problem.flow == 0.0 { 1.5 } else { 5.0 },
        seconds: RIVAL_SECONDS,
    };
    let (seed, progress) = (key(options.seed, usize::MAX), &options.progress.nested());
    let run = Run {
        effort,
        seed,
        reset_every,
        processor: None,
        progress,
    };
    Ok(run
        .simulate(problem, std::slice::from_ref(policy))?
        .swap_remove(0))
}

/// How a simulation is to be run.
struct Run<'a> {
    effort: Effort,
    seed: u64,
    reset_every: Option<usize>,
    processor: Option<&'a Processor>,
    progress: &'a Progress,
}

impl Run<'_> {
    fn simulate(&self, problem: &Problem, policies: &[Policy]) -> Result<Vec<Evaluation>> {
        let Some(first) = policies.first() else {
            return Ok(Vec::new());
        };
        let compare = |theta, error| {
            let model = SimulationModel::new(problem, first, theta, problem.check_every)
                .on_calendar(self.reset_every);
            let simulator = Simulator {
                model,
                processor: self.processor,
                progress: self.progress,
            };
            simulator.compare(
                policies,
                Effort {
                    error,
                    ..self.effort
                },
                self.seed,
            )
        };
        let scored = compare(problem.theta(), self.effort.error)?;
        // Trading statistics are under the plain probabilities, and need only two digits.
        let plain = if problem.theta() == 0.0 {
            scored.clone()
        } else {
            compare(0.0, f64::INFINITY)?
        };
        let may_stay_away =
            problem.theta() != 0.0 && problem.flow == 0.0 && self.reset_every.is_none();
        let rated = |((policy, mut estimate), plain): ((&Policy, Estimate), Estimate)| {
            // The paths that stay away for ever may decide the score, however few the trial saw.
            estimate.unsettled |=
                plain.unsettled || (may_stay_away && !limits::unchecked(policy).is_empty());
            let simulated = Simulated {
                estimate,
                trades_error: plain.trades_error,
            };
            let score = &simulated.estimate.score;
            let error = score.error() + simulated.bias() + ROUNDING + problem.market.error;
            let value = score.value;
            Evaluation {
                simulated: Some(simulated),
                ..Evaluation::new(Score { value, error }, plain.stats)
            }
        };
        Ok(policies.iter().zip(scored).zip(plain).map(rated).collect())
    }
}
