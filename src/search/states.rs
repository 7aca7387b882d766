//! The portfolios that a policy can reach: whether they are finitely many, and their chain.

use std::collections::BTreeMap;

use serde::Serialize;

use super::Answer;
use crate::market::{Market, Steps, common_step};
use crate::policy::{Policy, TOUCH};
use crate::problem::{Problem, Settings};
use crate::progress::Progress;
use crate::score::chain::Chain;
use crate::score::power::sparse;
use crate::score::{Rule, dense};
use crate::{Error, Result};

/// Without `--max-states`, at most this many portfolios are listed.
const MOST_LISTED: usize = 20_000;
/// Counting gives up after this many moves: where nothing says that the set is finite, and where it is.
const FEW_MOVES: usize = 20_000;
const MANY_MOVES: usize = 1_000_000;
/// The steps per standard deviation of a lattice that stands in for infinitely many portfolios.
const RESOLUTION: f64 = 4.0;

/// The portfolios that a policy can reach from its target.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Achievable {
    /// Whether they are finitely many, and why, in words.
    pub explanation: String,
    /// The step of which every log ratio of two held assets' returns is a multiple, if there is one.
    pub lattice_step: Option<f64>,
    /// If the list is not of the real portfolios, the step of the lattice that stands in for them.
    pub approximating_step: Option<f64>,
    /// In order of their weights. Empty if they could not be listed.
    pub portfolios: Vec<Portfolio>,
    /// The entries of the matrices that are not zero, row by row.
    #[serde(skip)]
    pub transitions: Vec<Transition>,
}

/// One achievable portfolio.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Portfolio {
    /// Each asset's weight.
    pub weights: Vec<f64>,
    /// The share of periods that start here, in the long run.
    pub probability: f64,
    /// Whether it is the target, where a run starts.
    pub is_target: bool,
}

/// The move from one portfolio to another in a period.
#[derive(Clone, Copy, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Transition {
    /// The row: a place in [`Achievable::portfolios`].
    pub from: usize,
    /// The column.
    pub to: usize,
    /// The entry of `P`: the chance of this move.
    pub p: f64,
    /// The entry of the paper's `Q`: that chance times the mean wealth factor, after costs.
    pub q: f64,
    /// The same with the factor raised to the power `1 − γ`, or at `γ = 1` with its logarithm.
    pub q_utility: f64,
}

/// What can be said of the set without listing it.
struct Verdict {
    finite: Option<bool>,
    reason: &'static str,
    lattice_step: Option<f64>,
}

impl Verdict {
    fn of(market: &Market, policy: &Policy) -> Self {
        let held: Vec<usize> = (0..market.assets())
            .filter(|&asset| policy.target[asset] > 0.0)
            .collect();
        let ratios = |&asset: &usize| -> Vec<f64> {
            let pairs = market.logs[asset].iter().zip(&market.logs[held[0]]);
            pairs.map(|(own, first)| own - first).collect()
        };
        let ratios: Vec<Vec<f64>> = held[1..].iter().map(ratios).collect();
        let is_still = |moves: &Vec<f64>| moves.iter().all(|by| by.abs() < 1e-14);
        let (finite, reason) = match held[..] {
            _ if ratios.iter().all(is_still) => (Some(true), "the weights never drift"),
            [first, second] => {
                let band = policy.below[first].min(policy.below[second]);
                of_pair(&ratios[0], &Rule::new(policy.target[first], band))
            }
            _ if !(ratios.iter()).all(|moves| is_still(moves) || common_step(moves).is_some()) => {
                (None, OFF_LATTICE)
            }
            _ if policy.rebalance_to > 0.0 => (
                None,
                "a trade that stops short of the target starts a new lattice wherever it stops",
            ),
            _ if (held.iter())
                .any(|&asset| policy.below[asset] >= policy.target[asset] - TOUCH) =>
            {
                (None, OPEN)
            }
            _ => (Some(true), ON_LATTICE),
        };
        Self {
            finite,
            reason,
            lattice_step: common_step(&ratios.concat()),
        }
    }
}

const ON_LATTICE: &str =
    "the log ratios of the returns lie on a lattice, of which the band holds a bounded part";
const OFF_LATTICE: &str =
    "the log ratios of the returns lie on no lattice, so drifting keeps leading to new weights";
const OPEN: &str = "a band reaches a weight of 0, so an asset can dwindle without end";

fn of_pair(moves: &[f64], rule: &Rule) -> (Option<bool>, &'static str) {
    let ups = || moves.iter().copied().filter(|&by| by > 1e-14);
    let downs = || moves.iter().map(|by| -by).filter(|&by| by > 1e-14);
    let (up, down) = (ups().reduce(f64::min), downs().reduce(f64::min));
    if (up.is_some() && rule.top.is_infinite()) || (down.is_some() && rule.bottom.is_infinite()) {
        return (Some(false), OPEN);
    }
    if common_step(moves).is_some() {
        return (Some(true), ON_LATTICE);
    }
    let (Some(up), Some(down)) = (up, down) else {
        return (
            Some(true),
            "the weights drift one way only, so each trade comes within a bounded time",
        );
    };
    // If a move up and a move down together are shorter than the band, one of them always stays
    // inside it. Taking that one for ever returns to no weight, unless they have a common step.
    let endless = |(up, down): (f64, f64)| {
        up + down < rule.top - rule.bottom && common_step(&[up, down]).is_none()
    };
    let mut pairs = (ups().map(|up| (up, down))).chain(downs().map(|down| (up, down)));
    (pairs.any(endless).then_some(false), OFF_LATTICE)
}

/// How many portfolios there are, if they are few enough to count.
fn count(problem: &Problem, policy: &Policy, verdict: &Verdict) -> Option<usize> {
    let (market, cost) = (&problem.market, &problem.cost);
    let within =
        |moves: usize| Chain::of_policy(market, cost, policy, (moves / market.outcomes()).max(1));
    let chain = match (verdict.finite, verdict.lattice_step) {
        (Some(false), _) => None,
        (Some(true), Some(_)) if market.assets() == 2 => {
            // One outcome for each distinct move, however many rows the market has.
            let market = Steps::new(market, 0.0).walk(1.0).ok()?.market();
            Chain::of_policy(&market, cost, policy, usize::MAX)
        }
        (Some(true), _) => within(MANY_MOVES),
        (None, _) => within(FEW_MOVES),
    };
    chain.map(|chain| chain.len())
}

/// Says whether an answer's portfolios are finitely many, and lists them if the settings ask.
pub(super) fn describe(problem: &Problem, settings: &Settings, answer: &mut Answer) -> Result<()> {
    let (market, policy) = (&problem.market, answer.policy());
    let mut verdict = Verdict::of(market, &policy);
    let most = settings.max_states.unwrap_or(MOST_LISTED);
    settings.progress.begin("counting portfolios", 0);
    let listable = settings.states && verdict.finite != Some(false);
    let chain = listable
        .then(|| Chain::of_policy(market, &problem.cost, &policy, most))
        .flatten();
    let counted = answer.states.or(chain.as_ref().map(Chain::len));
    answer.states = counted.or_else(|| count(problem, &policy, &verdict));
    if answer.states.is_some() && verdict.finite != Some(true) {
        (verdict.finite, verdict.reason) = (
            Some(true),
            "every path soon leads to a trade or to a weight already seen",
        );
    }
    answer.finite_states = verdict.finite;
    if verdict.finite == Some(true) && answer.states.is_none() {
        let warning = "the achievable portfolios are finitely many, but too many to count";
        answer.warnings.push(warning.into());
    }
    if !settings.states {
        return Ok(());
    }

    let mut explanation = match (verdict.finite, answer.states) {
        (Some(true), Some(count)) => {
            format!("The set of achievable portfolios is finite, of size {count}")
        }
        (Some(true), None) => {
            "The set of achievable portfolios is finite, but too large to count".into()
        }
        (Some(false), _) => "The set of achievable portfolios is infinite".into(),
        (None, _) => {
            "The set of achievable portfolios is too large to count, and may well be infinite"
                .to_owned()
        }
    } + &format!(": {}.", verdict.reason);
    let stand_in = match (&chain, verdict.finite) {
        (None, Some(true)) => {
            explanation += &format!(
                " Up to {most} are listed, and fewer if the outcomes are very many: see --max-states."
            );
            None
        }
        (None, _) => stand_in(problem, &policy, settings, most)?,
        (Some(_), _) => None,
    };
    let approximating_step = stand_in.as_ref().map(|(_, step)| *step);
    let listed = chain.or(stand_in.map(|(chain, _)| chain));
    let (portfolios, transitions) = match listed {
        Some(chain) => tables(&chain, problem.theta(), &settings.progress)?,
        None => Default::default(),
    };
    answer.achievable = Some(Achievable {
        explanation,
        lattice_step: verdict.lattice_step,
        approximating_step,
        portfolios,
        transitions,
    });
    Ok(())
}

/// For two assets and a band under both weights: the chain of a market on a lattice with the
/// same means and covariance, and that lattice's step.
fn stand_in(
    problem: &Problem,
    policy: &Policy,
    settings: &Settings,
    most: usize,
) -> Result<Option<(Chain, f64)>> {
    let (market, rule) = (
        &problem.market,
        Rule::new(policy.target[0], policy.narrowest_band()),
    );
    let width = rule.top - rule.bottom;
    if market.assets() > 2 || !width.is_finite() {
        return Ok(None);
    }
    let steps = Steps::new(market, 0.0);
    // The target and each of two restarts may have a lattice of its own.
    let fitting = 3.0 * width / (most.min(dense::MOST_STATES) as f64 - 6.0).max(1.0);
    let step = match settings.resolution {
        Some(resolution) => steps.step_at(resolution),
        None => steps.step_at(RESOLUTION).max(fitting),
    };
    // The first asset follows the move as far as they are correlated, and a coin makes up the rest.
    let covariance = market.covariance();
    let slope = (covariance[(0, 1)] - covariance[(0, 0)]) / steps.variance.max(1e-30);
    let rest = (covariance[(0, 0)] - slope * slope * steps.variance)
        .max(0.0)
        .sqrt();
    let mut lattice = Market {
        probabilities: Vec::new(),
        logs: vec![Vec::new(); 2],
        ..market.clone()
    };
    for (points, probability) in steps.binned(step)?.moves() {
        let by = points as f64 * step;
        for coin in [-rest, rest] {
            let first = steps.base + slope * (by - steps.mean) + coin;
            lattice.probabilities.push(0.5 * probability);
            lattice.logs[0].push(first);
            lattice.logs[1].push(first + by);
        }
    }
    match Chain::of_policy(&lattice, &problem.cost, policy, most) {
        Some(chain) => Ok(Some((chain, step))),
        None => Err(Error::Usage(format!(
            "--states would list more than {most} portfolios on this lattice: lower --resolution, or raise --max-states"
        ))),
    }
}

/// A chain's portfolios in order of their weights, and its moves in that numbering.
fn tables(
    chain: &Chain,
    theta: f64,
    progress: &Progress,
) -> Result<(Vec<Portfolio>, Vec<Transition>)> {
    let shares = if chain.len() <= dense::MOST_STATES {
        dense::stationary(chain)?
    } else {
        sparse::stationary(chain, sparse::MOST_WORK, progress)?
    };
    // Weights that differ only by rounding must tie, so that the next asset decides.
    let key = |&state: &usize| -> Vec<i64> {
        let weights = chain.portfolios[state].iter();
        weights
            .map(|weight| (1e12 * weight).round() as i64)
            .collect()
    };
    let mut order: Vec<usize> = (0..chain.len()).collect();
    order.sort_by_cached_key(key);
    let mut places = vec![0; chain.len()];
    for (place, &state) in order.iter().enumerate() {
        places[state] = place;
    }
    let (mut portfolios, mut transitions) = (Vec::new(), Vec::new());
    for (from, &state) in order.iter().enumerate() {
        portfolios.push(Portfolio {
            weights: chain.portfolios[state].clone(),
            probability: shares[state],
            is_target: state == 0,
        });
        let mut row = BTreeMap::new();
        for step in &chain.moves[state] {
            let (to, log) = (places[step.to as usize], step.log_factor);
            let entry = row.entry(to).or_insert(Transition {
                from,
                to,
                ..Transition::default()
            });
            entry.p += step.probability;
            entry.q += step.probability * log.exp();
            entry.q_utility += step.probability
                * if theta == 0.0 {
                    log
                } else {
                    (theta * log).exp()
                };
        }
        transitions.extend(row.into_values());
    }
    Ok((portfolios, transitions))
}
