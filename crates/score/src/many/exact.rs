//! Exact ratings, from a finite chain or a closed form.

use driftband_base::options::name_of;
use driftband_base::{Error, Result};
use driftband_gpu::{Gpu, Processor};
use driftband_model::policy::Policy;
use driftband_model::problem::{Method, Problem};

use super::limits;
use super::options::ScoreOptions;
use super::rated::Rated;
use crate::chain::Chain;
use crate::pair::Rating;
use crate::power::sparse;
use crate::{Score, TradingStats, dense};

/// The most states of a chain when `--method power` insists on one, and when it is only worth a try.
const MOST_STATES: usize = 500_000;
const STATES_WORTH_A_TRY: usize = 20_000;
/// The same for the moves of the search that finds them, and for the multiply-adds that score them.
const MOVES_WORTH_A_TRY: usize = 1_000_000;
const WORK_WORTH_A_TRY: f64 = 2e9;

/// The most states of a chain that a method takes on.
fn most_states(problem: &Problem, options: ScoreOptions) -> usize {
    match (options.method, options.max_states) {
        (Method::Dense, most) => most.unwrap_or(usize::MAX).min(dense::MOST_STATES),
        (_, Some(most)) => most,
        (Method::Power, None) => MOST_STATES,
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
    Error::Data(format!(
        "the chain is infinite, or too large for --method {} (over {} states): a finite one needs outcomes on a \
         lattice, --rebalance-to target, --scope all, no deposits or withdrawals, and each band under its weight; use --method simulate",
        name_of(&options.method),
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
) -> Result<Option<Rated>> {
    let (theta, method, progress) = (problem.theta(), options.method, options.progress);
    let rated = |(mut score, stats): (Score, TradingStats), states| {
        score.error += problem.market.error;
        let method = if method == Method::Auto {
            Method::Power
        } else {
            method
        };
        Some(Rated {
            rating: Rating { score, stats },
            method,
            states,
            simulated: None,
        })
    };
    if let Some(figures) = limits::limiting_value(problem, policy) {
        return Ok(rated(
            figures,
            limits::is_still(&problem.market, policy).then_some(1),
        ));
    } else if method == Method::Simulate {
        return Ok(None);
    }
    let most = most_states(problem, options);
    let Some(chain) = Chain::in_account(problem, policy, theta, most) else {
        return Ok(None);
    };
    let solve = || {
        if method == Method::Dense {
            return Ok((dense::growth(&chain, theta)?, dense::stationary(&chain)?));
        }
        let work = if method == Method::Auto {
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
        Err(Error::Data(_)) if method == Method::Auto => Ok(None),
        Err(cause) => Err(cause),
    }
}
