//! The achievable portfolios, found by search from the target, and the moves between them.

pub mod step;

use driftband_model::market::Market;
use driftband_model::policy::{Check, Cost, Policy, TOUCH, Traded};
use driftband_model::problem::Problem;
use rustc_hash::FxHashMap;

pub(super) use self::step::SAME;
use self::step::{compounded, drift, late_share, normalise};
use super::rule::{Rule, position};
use super::{Job, Score, TradingStats};

/// The most moves that a chain may hold, which bounds its memory.
const MOST_MOVES: usize = 20_000_000;
/// The limit on the pairs of outcomes that are multiplied out for one step: so many for each state
/// that is allowed, between two bounds. So an attempt with a low limit on states fails quickly.
const PRODUCTS_FOR_A_STATE: usize = 100;
const PRODUCTS: [usize; 2] = [100_000, 2_000_000];

/// One outcome's effect on one portfolio.
#[derive(Clone, Copy, Debug)]
pub struct Move {
    pub to: u32,
    pub probability: f64,
    /// The log of the wealth factor, after costs.
    pub log_factor: f64,
}

/// A finite Markov chain of portfolios, from one check to the next. State 0 is the target.
#[derive(Clone, Debug)]
pub struct Chain {
    /// Each state's weights.
    pub portfolios: Vec<Vec<f64>>,
    /// Each state's moves, one for each outcome of the market.
    pub moves: Vec<Vec<Move>>,
    /// What a move from each state adds, for each of its periods.
    pub stats: Vec<TradingStats>,
    /// The periods in a move.
    pub periods: usize,
}

impl Chain {
    /// Every portfolio that a policy can reach in the problem's account, or `None` if there are
    /// more than `most`. With spaced checks its factors are right only when raised to `theta`.
    pub fn in_account(problem: &Problem, policy: &Policy, theta: f64, most: usize) -> Option<Self> {
        let (periods, mut check) = (problem.check_every, Check::default());
        let products = most
            .saturating_mul(PRODUCTS_FOR_A_STATE)
            .clamp(PRODUCTS[0], PRODUCTS[1]);
        let market = compounded(&problem.market, &policy.held(), periods, theta, products)?;
        Self::search(&market, periods, &policy.target, most, |holdings| {
            check.run(policy, &problem.cost, holdings, problem.flow)
        })
    }

    /// The same with a check in every period, and no flow.
    pub fn of_policy(market: &Market, cost: &Cost, policy: &Policy, most: usize) -> Option<Self> {
        let mut check = Check::default();
        Self::search(market, 1, &policy.target, most, |holdings| {
            check.run(policy, cost, holdings, 0.0)
        })
    }

    /// The same for a rule on a job's walk. Its scores lack the walk's `base`.
    pub fn of_rule(job: &Job, rule: &Rule, most: usize) -> Option<Self> {
        let [after_top, after_bottom] = rule.restarts(job.rebalance_to);
        // A restart is inside, even where an edge has been moved past it.
        let top = rule.top.max(position(after_top) + 1e-13);
        let bottom = rule.bottom.min(position(after_bottom) - 1e-13);
        let (policy, mut check) = (Policy::pair(rule.target, 1.0, 0.0), Check::default());
        Self::search(&job.walk.market(), 1, &policy.target, most, |holdings| {
            let at = (holdings[1] / holdings[0]).ln();
            let restart = if at >= top { after_top } else { after_bottom };
            if (at >= top || at <= bottom) && (restart - holdings[0]).abs() > TOUCH {
                return check.trade_to(&policy, job.cost, holdings, 0.0, &[restart, 1.0 - restart]);
            }
            check.run(&policy, job.cost, holdings, 0.0)
        })
    }

    #[allow(clippy::len_without_is_empty, reason = "the target is always a state")]
    pub fn len(&self) -> usize {
        self.portfolios.len()
    }

    /// Averages over states with these probabilities.
    pub fn mean_stats(&self, probabilities: &[f64]) -> TradingStats {
        let stats = self.stats.iter().copied();
        TradingStats::weighted_sum(probabilities.iter().copied().zip(stats))
    }

    /// The score of a period, from that of a move.
    pub fn per_period(&self, score: Score) -> Score {
        Score::new(score.value / self.periods as f64, score.error)
    }

    fn search(
        market: &Market,
        periods: usize,
        target: &[f64],
        most: usize,
        mut check: impl FnMut(&mut [f64]) -> Option<Traded>,
    ) -> Option<Self> {
        let most = most.min(MOST_MOVES / market.outcomes());
        let relatives = market.relatives();
        let mut chain = Self {
            portfolios: Vec::new(),
            moves: Vec::new(),
            stats: Vec::new(),
            periods,
        };
        let mut index = Index::new(target);
        index.find_or_add(target, &mut chain.portfolios);
        let (mut next, late) = (target.to_vec(), late_share(periods));
        while let Some(weights) = chain.portfolios.get(chain.moves.len()).cloned() {
            let mut stats = TradingStats::of_holding(&weights, target).scaled(1.0 - late);
            let mut moves = Vec::with_capacity(market.outcomes());
            for (outcome, &probability) in relatives.chunks(target.len()).zip(&market.probabilities)
            {
                next.copy_from_slice(&weights);
                let factor = drift(&mut next, outcome);
                stats.add(late * probability, TradingStats::of_holding(&next, target));
                let traded = TradingStats::of_check(&check(&mut next)?);
                normalise(&mut next);
                if index.has_dwindled(&next) {
                    return None;
                }
                stats.add(probability / periods as f64, traded);
                moves.push(Move {
                    to: index.find_or_add(&next, &mut chain.portfolios),
                    probability,
                    log_factor: factor.ln() - traded.lost(),
                });
                if chain.len() > most {
                    return None;
                }
            }
            chain.moves.push(moves);
            chain.stats.push(stats);
        }
        Some(chain)
    }
}

/// Finds a portfolio again, in spite of rounding along the different paths to it.
pub(super) struct Index {
    /// The assets that are held, with their targets.
    held: Vec<(usize, f64)>,
    states: FxHashMap<Vec<i64>, u32>,
    cell: Vec<i64>,
}

impl Index {
    pub fn new(target: &[f64]) -> Self {
        let weights = target.iter().copied().enumerate();
        Self {
            held: weights.filter(|&(_, weight)| weight > 0.0).collect(),
            states: FxHashMap::default(),
            cell: Vec::new(),
        }
    }

    /// A weight that has dwindled to nothing is on its way through infinitely many states.
    pub fn has_dwindled(&self, weights: &[f64]) -> bool {
        self.held.iter().any(|&(asset, _)| weights[asset] < 1e-200)
    }

    pub fn find_or_add(&mut self, weights: &[f64], portfolios: &mut Vec<Vec<f64>>) -> u32 {
        let change = |&(asset, target): &(usize, f64)| weights[asset] / target;
        let first = change(&self.held[0]);
        let coordinate = |held: &(usize, f64)| (change(held) / first).ln() / SAME;
        let coordinates = || self.held[1..].iter().map(coordinate);
        self.cell.clear();
        self.cell.extend(coordinates().map(|x| x.round() as i64));
        if let Some(&state) = self.states.get(&self.cell) {
            return state;
        }
        // The same portfolio may have fallen just across a cell's wall.
        let mut neighbour = self.cell.clone();
        for (axis, x) in coordinates().enumerate() {
            neighbour[axis] += if x > self.cell[axis] as f64 { 1 } else { -1 };
            if let Some(&state) = self.states.get(&neighbour) {
                return state;
            }
            neighbour[axis] = self.cell[axis];
        }
        let state = portfolios.len() as u32;
        self.states.insert(neighbour, state);
        portfolios.push(weights.to_vec());
        state
    }
}
