//! The portfolios that a policy can reach: whether they are finitely many, and their chain.

use driftband_base::options::names::{MAX_STATES, RESOLUTION, STATES};
use driftband_base::{Error, Result};
use driftband_model::market::{Market, Steps, common_step};
use driftband_model::policy::{Policy, TOUCH};
use driftband_model::problem::{Problem, Settings};
use driftband_score::chain::Chain;
use driftband_score::many::listing::tables;
pub use driftband_score::many::listing::{Portfolio, Transition};
use driftband_score::{Rule, dense};

/// By default at most this many portfolios are listed.
const MOST_LISTED: usize = 20_000;
/// Counting gives up after this many moves: where nothing says that the set is finite, and where it is.
const FEW_MOVES: usize = 20_000;
const MANY_MOVES: usize = 1_000_000;
/// The steps per standard deviation of a lattice that stands in for infinitely many portfolios.
const STAND_IN_RESOLUTION: f64 = 4.0;

/// How many portfolios a policy can reach.
pub struct States {
    /// `None` if infinitely many, or too many to count.
    pub count: Option<usize>,
    /// `None` if there are too many to count and no proof either way.
    pub finite: Option<bool>,
    pub reason: Reason,
    /// The step of which every log ratio of two held assets' returns is a multiple, if there is one.
    pub lattice_step: Option<f64>,
    /// If the settings ask for it.
    pub listing: Option<Listing>,
}

/// Why they are finitely many, or are not known to be.
#[derive(Clone, Copy)]
pub enum Reason {
    NoDrift,
    OnLattice,
    /// The weights drift in one direction only.
    OneWay,
    /// Following every path came to an end.
    Counted,
    Flows,
    OffLattice,
    /// A trade moves only some of the assets.
    PartialScope,
    /// A trade stops short of the target.
    PartialTrade,
    /// A band reaches a weight of 0.
    OpenBand,
}

#[derive(Default)]
pub struct Listing {
    pub portfolios: Vec<Portfolio>,
    pub transitions: Vec<Transition>,
    /// The limit on the list, if they are finitely many but did not fit.
    pub exceeded: Option<usize>,
    /// If the list is not of the real portfolios, the step of the lattice that stands in for them.
    pub approximating_step: Option<f64>,
    /// Whether periods pass between checks, whose portfolios are not listed.
    pub skips_periods: bool,
}

impl States {
    /// What can be said without counting.
    fn of(problem: &Problem, policy: &Policy) -> Self {
        let (market, held) = (&problem.market, policy.held());
        let ratios = |&asset: &usize| -> Vec<f64> {
            let pairs = market.logs[asset].iter().zip(&market.logs[held[0]]);
            pairs.map(|(own, first)| own - first).collect()
        };
        let ratios: Vec<Vec<f64>> = held[1..].iter().map(ratios).collect();
        let is_still = |moves: &Vec<f64>| moves.iter().all(|by| by.abs() < 1e-14);
        let (finite, reason) = match held[..] {
            [_, _, ..] if problem.flow != 0.0 => (None, Reason::Flows),
            _ if ratios.iter().all(is_still) => (Some(true), Reason::NoDrift),
            // Between two checks the same move may come in every period.
            [_, _] => of_pair(
                &ratios[0],
                problem.check_every as f64,
                &rule_of(&policy.among(&held)),
            ),
            _ if !(ratios.iter()).all(|moves| is_still(moves) || common_step(moves).is_some()) => {
                (None, Reason::OffLattice)
            }
            _ if !policy.moves_all() => (None, Reason::PartialScope),
            _ if policy.rebalance_to > 0.0 => (None, Reason::PartialTrade),
            _ if (held.iter())
                .any(|&asset| policy.below[asset] >= policy.target[asset] - TOUCH) =>
            {
                (None, Reason::OpenBand)
            }
            _ => (Some(true), Reason::OnLattice),
        };
        Self {
            count: None,
            finite,
            reason,
            listing: None,
            lattice_step: common_step(&ratios.concat()),
        }
    }
}

/// Where a two-asset policy triggers.
fn rule_of(policy: &Policy) -> Rule {
    Rule::between(policy.target[0], policy.pair_edges())
}

fn of_pair(moves: &[f64], periods: f64, rule: &Rule) -> (Option<bool>, Reason) {
    let ups = || moves.iter().copied().filter(|&by| by > 1e-14);
    let downs = || moves.iter().map(|by| -by).filter(|&by| by > 1e-14);
    let (up, down) = (ups().reduce(f64::min), downs().reduce(f64::min));
    if (up.is_some() && rule.top.is_infinite()) || (down.is_some() && rule.bottom.is_infinite()) {
        return (Some(false), Reason::OpenBand);
    }
    if common_step(moves).is_some() {
        return (Some(true), Reason::OnLattice);
    }
    let (Some(up), Some(down)) = (up, down) else {
        return (Some(true), Reason::OneWay);
    };
    // If a move up and a move down together are shorter than the band, one of them always stays
    // inside it. Taking that one for ever returns to no weight, unless they have a common step.
    let endless = |(up, down): (f64, f64)| {
        periods * (up + down) < rule.top - rule.bottom && common_step(&[up, down]).is_none()
    };
    let mut pairs = (ups().map(|up| (up, down))).chain(downs().map(|down| (up, down)));
    (pairs.any(endless).then_some(false), Reason::OffLattice)
}

/// How many portfolios there are, if they are few enough to count.
fn count(problem: &Problem, policy: &Policy, states: &States) -> Option<usize> {
    let market = &problem.market;
    let most = |moves: usize| (moves / market.outcomes() / problem.check_every).max(1);
    let within = |moves: usize| Chain::in_account(problem, policy, 0.0, most(moves));
    let chain = match (states.finite, states.lattice_step) {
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

/// Counts a policy's portfolios, unless its evaluation has `counted` them, and lists them if the settings ask.
pub fn of(
    problem: &Problem,
    policy: &Policy,
    counted: Option<usize>,
    settings: &Settings,
) -> Result<States> {
    let (mut states, theta) = (States::of(problem, policy), problem.theta());
    let most = settings.max_states.unwrap_or(MOST_LISTED);
    settings.progress.begin("counting portfolios", 0);
    let listable = settings.states && states.finite != Some(false);
    let chain = listable
        .then(|| Chain::in_account(problem, policy, theta, most))
        .flatten();
    let counted = counted.or(chain.as_ref().map(Chain::len));
    states.count = counted.or_else(|| count(problem, policy, &states));
    if states.count.is_some() && states.finite != Some(true) {
        (states.finite, states.reason) = (Some(true), Reason::Counted);
    }
    if !settings.states {
        return Ok(states);
    }

    let listing = states.listing.insert(Listing::default());
    let mut list = |problem: &Problem, chain: Chain, step| {
        (listing.skips_periods, listing.approximating_step) = (chain.periods > 1, step);
        let in_wealth = || Chain::in_account(problem, policy, 1.0, most);
        let in_wealth = listing.skips_periods.then(in_wealth).flatten();
        let in_wealth = in_wealth.as_ref().unwrap_or(&chain);
        (listing.portfolios, listing.transitions) =
            tables(&chain, in_wealth, theta, &settings.progress)?;
        Ok::<_, Error>(())
    };
    if let Some(chain) = chain {
        list(problem, chain, None)?;
    } else if states.finite == Some(true) {
        listing.exceeded = Some(most);
    } else if let Some((problem, chain, step)) = stand_in(problem, policy, settings, most)? {
        list(&problem, chain, Some(step))?;
    }
    Ok(states)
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
        None => steps.step_at(STAND_IN_RESOLUTION).max(fitting),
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
            "{STATES} would list more than {most} portfolios on this lattice: lower {RESOLUTION}, or raise {MAX_STATES}"
        ))),
    }
}
