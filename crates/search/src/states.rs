//! The portfolios that a policy can reach: whether they are finitely many, and their chain.

use driftband_base::{Error, Result};
use driftband_model::market::{Market, Steps, common_step};
use driftband_model::policy::{Policy, TOUCH};
use driftband_model::problem::{Problem, Settings};
use driftband_score::chain::Chain;
use driftband_score::many::listing::tables;
pub use driftband_score::many::listing::{Portfolio, Transition};
use driftband_score::{Rule, dense};
use serde::Serialize;

use super::answer::Answer;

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

/// What can be said of the set without listing it.
struct Verdict {
    finite: Option<bool>,
    reason: &'static str,
    lattice_step: Option<f64>,
}

impl Verdict {
    fn of(problem: &Problem, policy: &Policy) -> Self {
        let (market, held) = (&problem.market, policy.held());
        let ratios = |&asset: &usize| -> Vec<f64> {
            let pairs = market.logs[asset].iter().zip(&market.logs[held[0]]);
            pairs.map(|(own, first)| own - first).collect()
        };
        let ratios: Vec<Vec<f64>> = held[1..].iter().map(ratios).collect();
        let is_still = |moves: &Vec<f64>| moves.iter().all(|by| by.abs() < 1e-14);
        let (finite, reason) = match held[..] {
            [_, _, ..] if problem.flow != 0.0 => (
                None,
                "each deposit or withdrawal moves the weights by a share that depends on them",
            ),
            _ if ratios.iter().all(is_still) => (Some(true), "the weights never drift"),
            // Between two checks the same move may come in every period.
            [_, _] => of_pair(
                &ratios[0],
                problem.check_every as f64,
                &rule_of(&policy.among(&held)),
            ),
            _ if !(ratios.iter()).all(|moves| is_still(moves) || common_step(moves).is_some()) => {
                (None, OFF_LATTICE)
            }
            _ if !policy.moves_all() => (
                None,
                "a trade of only some assets starts a new lattice wherever it stops",
            ),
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

/// Where a two-asset policy triggers.
fn rule_of(policy: &Policy) -> Rule {
    let [below, above] = policy
        .pair_edges()
        .map(|edge| Rule::new(policy.target[0], edge));
    Rule {
        bottom: above.bottom,
        ..below
    }
}

fn of_pair(moves: &[f64], periods: f64, rule: &Rule) -> (Option<bool>, &'static str) {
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
        periods * (up + down) < rule.top - rule.bottom && common_step(&[up, down]).is_none()
    };
    let mut pairs = (ups().map(|up| (up, down))).chain(downs().map(|down| (up, down)));
    (pairs.any(endless).then_some(false), OFF_LATTICE)
}

/// How many portfolios there are, if they are few enough to count.
fn count(problem: &Problem, policy: &Policy, verdict: &Verdict) -> Option<usize> {
    let market = &problem.market;
    let states = |moves: usize| (moves / market.outcomes() / problem.check_every).max(1);
    let within = |moves: usize| Chain::in_account(problem, policy, 0.0, states(moves));
    let chain = match (verdict.finite, verdict.lattice_step) {
        (Some(false), _) => None,
        (Some(true), Some(_)) if market.assets() == 2 => {
            // One outcome for each distinct move, however many rows the market has.
            let market = Steps::new(market, 0.0).walk(1.0).ok()?.market();
            Chain::in_account(
                &Problem {
                    market,
                    ..problem.clone()
                },
                policy,
                0.0,
                usize::MAX,
            )
        }
        (Some(true), _) => within(MANY_MOVES),
        (None, _) => within(FEW_MOVES),
    };
    chain.map(|chain| chain.len())
}

/// Says whether an answer's portfolios are finitely many, and lists them if the settings ask.
pub(super) fn describe(problem: &Problem, settings: &Settings, answer: &mut Answer) -> Result<()> {
    let (policy, theta) = (answer.policy(), problem.theta());
    let mut verdict = Verdict::of(problem, &policy);
    let most = settings.max_states.unwrap_or(MOST_LISTED);
    settings.progress.begin("counting portfolios", 0);
    let listable = settings.states && verdict.finite != Some(false);
    let chain = listable
        .then(|| Chain::in_account(problem, &policy, theta, most))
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
    let approximating_step = stand_in.as_ref().map(|stand_in| stand_in.2);
    let listed = match &stand_in {
        Some((problem, chain, _)) => Some((problem, chain)),
        None => chain.as_ref().map(|chain| (problem, chain)),
    };
    let (mut portfolios, mut transitions) = Default::default();
    if let Some((problem, chain)) = listed {
        let in_wealth = (chain.periods > 1)
            .then(|| Chain::in_account(problem, &policy, 1.0, most))
            .flatten();
        (portfolios, transitions) = tables(
            chain,
            in_wealth.as_ref().unwrap_or(chain),
            theta,
            &settings.progress,
        )?;
        if chain.periods > 1 {
            explanation += " These are the portfolios just after a check.";
        }
    }
    answer.achievable = Some(Achievable {
        explanation,
        lattice_step: verdict.lattice_step,
        approximating_step,
        portfolios,
        transitions,
    });
    Ok(())
}

/// For two assets, no flow and a band under both weights: a market on a lattice with the same
/// means and covariance, its chain, and that lattice's step.
fn stand_in(
    problem: &Problem,
    policy: &Policy,
    settings: &Settings,
    most: usize,
) -> Result<Option<(Problem, Chain, f64)>> {
    let (market, rule) = (&problem.market, rule_of(policy));
    let width = rule.top - rule.bottom;
    if market.assets() > 2 || problem.flow != 0.0 || !width.is_finite() {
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
    let problem = Problem {
        market: lattice,
        ..problem.clone()
    };
    match Chain::in_account(&problem, policy, problem.theta(), most) {
        Some(chain) => Ok(Some((problem, chain, step))),
        None => Err(Error::Usage(format!(
            "--states would list more than {most} portfolios on this lattice: lower --resolution, or raise --max-states"
        ))),
    }
}
