//! Exact ratings, from a finite chain or a closed form.

use driftband_base::options::names::{METHOD, REBALANCE_TO, SCOPE};
use driftband_base::{Error, Result};
use driftband_gpu::{Gpu, Processor};
use driftband_model::policy::Policy;
use driftband_model::problem::Problem;

use super::{ChainUse, ScoreOptions, limits};
use crate::chain::Chain;
use crate::engine::Evaluation;
use crate::power::sparse;
use crate::{Score, Solver, TradingStats, dense};

/// The most states of a chain: when the user insists on power iteration, and when simulation is the fallback.
const MOST_STATES: usize = 500_000;
const STATES_WORTH_A_TRY: usize = 20_000;
/// In that second case, the most moves followed to find the states, and the most multiply-adds to score them.
const MOVES_WORTH_A_TRY: usize = 1_000_000;
const WORK_WORTH_A_TRY: f64 = 2e9;

/// The most states of a chain that a method takes on.
fn most_states(problem: &Problem, options: ScoreOptions) -> usize {
    match (options.chains, options.max_states) {
        (ChainUse::Always(Solver::Dense), most) => {
            most.unwrap_or(usize::MAX).min(dense::MOST_STATES)
        }
        (_, Some(most)) => most,
        (ChainUse::Always(_), None) => MOST_STATES,
        (_, None) => {
            let moves = problem
                .market
                .outcomes()
                .saturating_mul(problem.check_every);
            (MOVES_WORTH_A_TRY / moves).clamp(1, STATES_WORTH_A_TRY)
        }
    }
}

pub(super) fn no_chain(problem: &Problem, options: ScoreOptions) -> Error {
    let is_dense = options.chains == ChainUse::Always(Solver::Dense);
    let method = if is_dense { "dense" } else { "power" };
    Error::Data(format!(
        "the chain is infinite, or too large for {METHOD} {method} (over {} states): a finite one needs outcomes on a \
         lattice, {REBALANCE_TO} target, {SCOPE} all, no deposits or withdrawals, and each band under its weight; use {METHOD} simulate",
        most_states(problem, options)
    ))
}

/// Refuses a method that needs a chain, if the policy has none that is small enough.
pub fn require_chain(problem: &Problem, policy: &Policy, options: ScoreOptions) -> Result<()> {
    let theta = problem.theta();
    let most = most_states(problem, options);
    if options.needs_chain() && Chain::in_account(problem, policy, theta, most).is_none() {
        return Err(no_chain(problem, options));
    }
    Ok(())
}

/// The exact rating of a policy in the problem's account, if its chain is small enough for the
/// method or it stops trading for good.
pub fn exactly(
    problem: &Problem,
    policy: &Policy,
    options: ScoreOptions,
    processor: Option<&Processor>,
) -> Result<Option<Evaluation>> {
    let (theta, chains, progress) = (problem.theta(), options.chains, options.progress);
    let rated = |(mut score, stats): (Score, TradingStats), states| {
        score.error += problem.market.error;
        Some(Evaluation {
            states,
            ..Evaluation::new(score, stats)
        })
    };
    if let Some(figures) = limits::limiting_value(problem, policy) {
        return Ok(rated(
            figures,
            limits::is_still(&problem.market, policy).then_some(1),
        ));
    } else if chains == ChainUse::Never {
        return Ok(None);
    }
    let most = most_states(problem, options);
    let Some(chain) = Chain::in_account(problem, policy, theta, most) else {
        return Ok(None);
    };
    let solve = || {
        if chains == ChainUse::Always(Solver::Dense) {
            return Ok((dense::growth(&chain, theta)?, dense::stationary(&chain)?));
        }
        let work = if chains == ChainUse::IfSmall {
            WORK_WORTH_A_TRY
        } else {
            sparse::MOST_WORK
        };
        let shares = sparse::stationary(&chain, work, progress)?;
        let score = |gpu: Option<&Gpu>| sparse::growth(&chain, theta, work, gpu, progress);
        // In two dimensions the iterations are about as many as the states.
        let seconds = (chain.len().pow(2) * chain.moves[0].len()) as f64 / 1e9;
        let Some(processor) = processor else {
            return Ok((score(None)?, shares));
        };
        processor.trial(seconds, |gpu, share| {
            match sparse::growth(&chain, theta, share * seconds * 1e9, gpu, progress) {
                Ok(_) | Err(Error::Data(_)) => Ok(()),
                Err(cause) => Err(cause),
            }
        })?;
        Ok((processor.work(score)?, shares))
    };
    match solve() {
        Ok((score, shares)) => Ok(rated(
            (chain.per_period(score), chain.mean_stats(&shares)),
            Some(chain.len()),
        )),
        Err(Error::Data(_)) if chains == ChainUse::IfSmall => Ok(None),
        Err(cause) => Err(cause),
    }
}
