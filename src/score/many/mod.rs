//! Policies of any number of assets in the long run: exact where the chain is finite, else simulated.

pub(crate) mod limits;
#[cfg(test)]
mod tests;

use super::chain::Chain;
use super::pair::Rating;
use super::power::sparse;
use super::simulate::{Effort, Estimate, Simulator};
use super::{Habits, ROUNDING, Score, dense};
use crate::gpu::{Gpu, Processor};
use crate::policy::Policy;
use crate::problem::{Method, Problem, Settings, name_of};
use crate::{Error, Result};

/// The most states of a chain when `--method power` insists on one, and when it is only worth a try.
const MOST_STATES: usize = 500_000;
const STATES_WORTH_A_TRY: usize = 20_000;
/// The same for the moves of the search that finds them, and for the multiply-adds that score them.
const MOVES_WORTH_A_TRY: usize = 1_000_000;
const WORK_WORTH_A_TRY: f64 = 2e9;
/// With this many replicas a standard error is itself known to an eighth.
const FEWEST_REPLICAS: usize = 32;
/// What one core may spend on a comparison: by default, and when the user has named an error to reach.
const USUAL_SECONDS: f64 = 10.0;
const PATIENT_SECONDS: f64 = 600.0;
/// A bias that fades as slowly as diffusion is about this many times the trend that shows it.
const TRENDS_IN_A_BIAS: f64 = 3.0;

/// A rating, and what is known of how it came about.
pub(crate) struct Rated {
    pub rating: Rating,
    /// The size of the chain, if one was scored.
    pub states: Option<usize>,
    /// `None` if the rating is exact.
    pub simulated: Option<Simulated>,
}

pub(crate) struct Simulated {
    pub estimate: Estimate,
    /// The standard error of the trades per period.
    pub trades_error: f64,
}

impl Simulated {
    /// What an unsettled score may be off by, beyond its standard error.
    fn doubt(&self) -> f64 {
        if self.estimate.unsettled {
            TRENDS_IN_A_BIAS * self.estimate.trend.abs()
        } else {
            0.0
        }
    }
}

impl Rated {
    /// The standard error of the difference of two scores from one call of [`rate`], unless both are exact.
    pub fn error_against(&self, other: &Self) -> Option<f64> {
        match (&self.simulated, &other.simulated) {
            (Some(a), Some(b)) => {
                Some(a.estimate.score.error_against(&b.estimate.score) + a.doubt() + b.doubt())
            }
            (Some(one), None) | (None, Some(one)) => Some(one.estimate.score.error() + one.doubt()),
            (None, None) => None,
        }
    }
}

/// Rates policies of one target. The first is rated by the settings' method; the rest, which are
/// for comparison, may be simulated even if that is an exact one.
pub(crate) fn rate(
    problem: &Problem,
    policies: &[Policy],
    settings: &Settings,
    processor: Option<&Processor>,
) -> Result<Vec<Rated>> {
    let mut rated = Vec::new();
    for (at, policy) in policies.iter().enumerate() {
        let method = if at == 0 || settings.method == Method::Simulate {
            settings.method
        } else {
            Method::Auto
        };
        let exact = exactly(problem, policy, method, settings, processor)?;
        if exact.is_none() && matches!(method, Method::Dense | Method::Power) {
            return Err(no_chain(problem, method, settings));
        }
        rated.push(exact);
    }
    let open: Vec<Policy> = policies
        .iter()
        .zip(&rated)
        .filter(|(_, rated)| rated.is_none())
        .map(|(policy, _)| policy.clone())
        .collect();
    let mut simulated = simulate(problem, &open, settings, processor)?.into_iter();
    let filled = |rated: Option<Rated>| rated.or_else(|| simulated.next());
    Ok(rated.into_iter().filter_map(filled).collect())
}

/// The most states of a chain that a method takes on.
fn most_states(problem: &Problem, method: Method, settings: &Settings) -> usize {
    match (method, settings.max_states) {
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

fn no_chain(problem: &Problem, method: Method, settings: &Settings) -> Error {
    Error::Data(format!(
        "the chain is infinite, or too large for --method {} (over {} states): a finite one needs outcomes on a \
         lattice, --rebalance-to target, --scope all, no deposits or withdrawals, and each band under its weight; use --method simulate",
        name_of(&method),
        most_states(problem, method, settings)
    ))
}

/// Refuses a method that needs a chain, if the policy has none that is small enough.
pub(crate) fn require_chain(problem: &Problem, policy: &Policy, settings: &Settings) -> Result<()> {
    let (method, theta) = (settings.method, problem.theta());
    let most = most_states(problem, method, settings);
    if matches!(method, Method::Dense | Method::Power)
        && Chain::in_account(problem, policy, theta, most).is_none()
    {
        return Err(no_chain(problem, method, settings));
    }
    Ok(())
}

/// A policy's habits alone, on the CPU, to about two digits.
pub(crate) fn habits(problem: &Problem, policy: &Policy, settings: &Settings) -> Result<Habits> {
    // They do not depend on risk aversion, and the fewest replicas are enough.
    let problem = Problem {
        risk_aversion: 1.0,
        ..problem.clone()
    };
    let settings = settings.clone().standard_error(f64::INFINITY);
    Ok(
        rate(&problem, std::slice::from_ref(policy), &settings, None)?[0]
            .rating
            .habits,
    )
}

/// The exact rating of a policy in the problem's account, if its chain is small enough for the
/// method or it stops trading for good.
pub(crate) fn exactly(
    problem: &Problem,
    policy: &Policy,
    method: Method,
    settings: &Settings,
    processor: Option<&Processor>,
) -> Result<Option<Rated>> {
    let (theta, progress) = (problem.theta(), &settings.progress);
    let rated = |(mut score, habits): (Score, Habits), states| {
        score.error += problem.market.error;
        let method = if method == Method::Auto {
            Method::Power
        } else {
            method
        };
        Some(Rated {
            rating: Rating {
                score,
                habits,
                method,
            },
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
    progress.begin("scoring", 0);
    let most = most_states(problem, method, settings);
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
        Ok((
            processor.map_or_else(|| score(None), |processor| processor.run(seconds, score))?,
            shares,
        ))
    };
    match solve() {
        Ok((score, shares)) => Ok(rated(
            (chain.per_period(score), chain.mean_habits(&shares)),
            Some(chain.len()),
        )),
        Err(Error::Data(_)) if method == Method::Auto => Ok(None),
        Err(cause) => Err(cause),
    }
}

fn simulate(
    problem: &Problem,
    policies: &[Policy],
    settings: &Settings,
    processor: Option<&Processor>,
) -> Result<Vec<Rated>> {
    let Some(first) = policies.first() else {
        return Ok(Vec::new());
    };
    let seconds = if settings.standard_error.is_some() {
        PATIENT_SECONDS
    } else {
        USUAL_SECONDS
    };
    let compare = |theta, error| {
        let effort = Effort {
            error,
            fewest_replicas: FEWEST_REPLICAS,
            planned_seconds: USUAL_SECONDS,
            seconds,
        };
        Simulator::new(problem, first, theta, processor, &settings.progress).compare(
            policies,
            effort,
            settings.seed,
        )
    };
    let scored = compare(problem.theta(), problem.wanted_error(settings))?;
    // Habits are under the plain probabilities, and need only two digits.
    let plain = if problem.theta() == 0.0 {
        scored.clone()
    } else {
        compare(0.0, f64::INFINITY)?
    };
    let rated = |((policy, mut estimate), plain): ((&Policy, Estimate), Estimate)| {
        // The paths that stay away for ever may decide the score, however few the trial cycles saw.
        estimate.unsettled |=
            plain.unsettled || (problem.theta() != 0.0 && !limits::unchecked(policy).is_empty());
        let simulated = Simulated {
            estimate,
            trades_error: plain.trades_error,
        };
        let score = &simulated.estimate.score;
        let score = Score {
            value: score.value,
            error: score.error() + simulated.doubt() + ROUNDING + problem.market.error,
        };
        Rated {
            rating: Rating {
                score,
                habits: plain.habits,
                method: Method::Simulate,
            },
            states: None,
            simulated: Some(simulated),
        }
    };
    Ok(policies.iter().zip(scored).zip(plain).map(rated).collect())
}
