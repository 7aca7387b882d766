//! The achievable portfolios, found by search from the target, and the moves between them.

use rustc_hash::FxHashMap;

use super::rule::{Rule, position};
use super::{Habits, Job};
use crate::market::Market;
use crate::policy::{Cost, Policy};

/// Portfolios whose log weight ratios differ by less than about this are the same.
pub(super) const SAME: f64 = 1.37e-9;
/// The most moves that a chain may hold, which bounds its memory.
const MOST_MOVES: usize = 20_000_000;

/// One outcome's effect on one portfolio.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Move {
    pub to: u32,
    pub probability: f64,
    /// The log of the wealth factor, after costs.
    pub log_factor: f64,
}

/// A finite Markov chain of portfolios. State 0 is the target.
#[derive(Clone, Debug, Default)]
pub(crate) struct Chain {
    /// Each state's weights.
    pub portfolios: Vec<Vec<f64>>,
    /// Each state's moves, one for each outcome of the market.
    pub moves: Vec<Vec<Move>>,
    /// What a period that starts in each state adds.
    pub habits: Vec<Habits>,
}

impl Chain {
    /// Every portfolio that a policy can reach, or `None` if there are more than `most`.
    pub fn of_policy(market: &Market, cost: &Cost, policy: &Policy, most: usize) -> Option<Self> {
        Self::search(market, cost, &policy.target, most, |weights, to| {
            policy.rebalance(weights, crate::policy::Placing::Level, to)
        })
    }

    /// The same for a rule on a job's walk. Its scores lack the walk's `base`.
    pub fn of_rule(job: &Job, rule: &Rule, most: usize) -> Option<Self> {
        let [after_top, after_bottom] = rule.restarts(job.rebalance_to);
        // A restart is inside, even where an edge has been moved past it.
        let top = rule.top.max(position(after_top) + 1e-13);
        let bottom = rule.bottom.min(position(after_bottom) - 1e-13);
        Self::search(
            &job.walk.market(),
            job.cost,
            &[rule.target, 1.0 - rule.target],
            most,
            |weights, to| {
                let at = (weights[1] / weights[0]).ln();
                let restart = if at >= top { after_top } else { after_bottom };
                to.copy_from_slice(&[restart, 1.0 - restart]);
                at >= top || at <= bottom
            },
        )
    }

    pub fn len(&self) -> usize {
        self.portfolios.len()
    }

    /// Averages over states with these probabilities.
    pub fn mean_habits(&self, probabilities: &[f64]) -> Habits {
        let mut mean = Habits::default();
        for (&probability, &habits) in probabilities.iter().zip(&self.habits) {
            mean.add(probability, habits);
        }
        mean
    }

    fn search(
        market: &Market,
        cost: &Cost,
        target: &[f64],
        most: usize,
        rebalance: impl Fn(&[f64], &mut [f64]) -> bool,
    ) -> Option<Self> {
        let most = most.min(MOST_MOVES / market.outcomes());
        let relatives = market.relatives();
        let mut chain = Self::default();
        let mut index = Index::new(target);
        index.find_or_add(target, &mut chain.portfolios);
        let (mut drifted, mut traded) = (target.to_vec(), target.to_vec());
        while let Some(weights) = chain.portfolios.get(chain.moves.len()).cloned() {
            let mut habits = Habits::of_holding(&weights, target);
            let mut moves = Vec::with_capacity(market.outcomes());
            for (outcome, &probability) in relatives.chunks(target.len()).zip(&market.probabilities)
            {
                let factor: f64 = weights
                    .iter()
                    .zip(outcome)
                    .map(|(weight, x)| weight * x)
                    .sum();
                for ((drifted, weight), x) in drifted.iter_mut().zip(&weights).zip(outcome) {
                    *drifted = weight * x / factor;
                }
                let (next, trade) = if rebalance(&drifted, &mut traded) {
                    (&traded, Habits::of_trade(cost, &drifted, &traded))
                } else {
                    (&drifted, Habits::default())
                };
                if index.has_dwindled(next) {
                    return None;
                }
                habits.add(probability, trade);
                let to = index.find_or_add(next, &mut chain.portfolios);
                moves.push(Move {
                    to,
                    probability,
                    log_factor: factor.ln() - trade.cost,
                });
                if chain.len() > most {
                    return None;
                }
            }
            chain.moves.push(moves);
            chain.habits.push(habits);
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
        let held = target
            .iter()
            .copied()
            .enumerate()
            .filter(|&(_, weight)| weight > 0.0)
            .collect();
        Self {
            held,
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
        let coordinates = || {
            self.held[1..]
                .iter()
                .map(|held| (change(held) / first).ln() / SAME)
        };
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
