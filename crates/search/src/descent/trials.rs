//! The rules that a search of two assets may try, and what it knows of them so far.

use driftband_base::Result;
use driftband_model::policy::Policy;
use driftband_model::problem::Problem;
use driftband_score::engine::Engine;
use driftband_score::{Goal, Score};
use rustc_hash::FxHashMap;

/// Without deposits to hold a weight up, an edge goes no further than this share of the way to 0 or 1.
const MOST_OF_THE_ROOM: f64 = 0.95;

/// The first asset's target, its edges below and above, and where a trade stops.
pub(super) type PairRuleParams = [f64; 4];
/// Their places in it.
pub(super) const TARGET: usize = 0;
pub(super) const EDGES: [usize; 2] = [1, 2];
pub(super) const STOP: usize = 3;

/// Scores rules, each of them once.
pub(super) struct Trials<'a> {
    pub engine: &'a dyn Engine,
    pub problem: &'a Problem,
    places: FxHashMap<[u64; 4], usize>,
    pub scored: Vec<(PairRuleParams, Score)>,
}

impl<'a> Trials<'a> {
    pub fn new(engine: &'a dyn Engine) -> Self {
        Self {
            engine,
            problem: engine.setup().problem,
            places: FxHashMap::default(),
            scored: Vec::new(),
        }
    }

    /// The edges that the holder has fixed at this target.
    fn given_edges(&self, target: f64) -> [Option<f64>; 2] {
        let (shape, target) = (&self.problem.rules, [target, 1.0 - target]);
        match shape.as_given(&target) {
            Some(policy) => policy.pair_edges().map(Some),
            None => shape
                .edges(&target)
                .map(|edges| edges.map(|edges| edges[0])),
        }
    }

    /// Which of the parameters, the target apart, are left to search.
    pub fn free(&self) -> Vec<usize> {
        let [below, above] = self.given_edges(0.5).map(|edge| edge.is_none());
        let is_free = [
            false,
            below,
            above,
            self.problem.rules.rebalance_to.is_none(),
        ];
        (0..4).filter(|&at| is_free[at]).collect()
    }

    /// The furthest that each edge is searched. At the whole of its room it is never reached.
    pub fn widest(&self, target: f64) -> [f64; 2] {
        let share = if self.problem.flow > 0.0 {
            1.0
        } else {
            MOST_OF_THE_ROOM
        };
        [
            share * target,
            share * driftband_base::units::complement(target),
        ]
    }

    /// The nearest parameters that the holder allows.
    pub fn allowed(&self, [target, below, above, stop]: PairRuleParams) -> PairRuleParams {
        let (given, widest) = (self.given_edges(target), self.widest(target));
        [
            target,
            given[0].unwrap_or(below.min(widest[0])),
            given[1].unwrap_or(above.min(widest[1])),
            self.problem
                .rules
                .rebalance_to
                .unwrap_or(stop.clamp(0.0, 1.0)),
        ]
    }

    /// The scores of these rules, which must be allowed.
    pub fn score(&mut self, rules: &[PairRuleParams], goal: Goal) -> Result<Vec<f64>> {
        let key = |rule: &PairRuleParams| rule.map(|number| (1e10 * number).round() as u64);
        let mut new = Vec::new();
        for rule in rules {
            self.places.entry(key(rule)).or_insert_with(|| {
                new.push(*rule);
                self.scored.len() + new.len() - 1
            });
        }
        let policies: Vec<Policy> = new.iter().map(policy).collect();
        let scores = self.engine.scores(&policies, goal)?;
        self.scored.extend(new.into_iter().zip(scores));
        Ok(rules
            .iter()
            .map(|rule| lower_bound(self.scored[self.places[&key(rule)]].1))
            .collect())
    }

    /// The best of these rules, the first among equals, and its score.
    pub fn best(&mut self, rules: &[PairRuleParams]) -> Result<(PairRuleParams, f64)> {
        let scores = rules.iter().copied().zip(self.score(rules, Goal::Best)?);
        Ok(scores.fold((rules[0], f64::NEG_INFINITY), |best, other| {
            if other.1 > best.1 { other } else { best }
        }))
    }
}

/// Rules are ranked by this, so that one whose score did not settle cannot win by its error.
fn lower_bound(score: Score) -> f64 {
    score.value - score.error
}

pub(super) fn policy(&[target, below, above, stop]: &PairRuleParams) -> Policy {
    Policy::pair_between(target, [below, above], stop)
}

pub(super) fn params(policy: &Policy) -> PairRuleParams {
    let [below, above] = policy.pair_edges();
    [policy.target[0], below, above, policy.rebalance_to]
}

/// `rule`, and those one move from it along each of these axes and along each two together.
pub(super) fn neighbours(
    rule: PairRuleParams,
    axes: &[usize],
    moved: impl Fn(usize, f64, f64) -> f64,
) -> Vec<PairRuleParams> {
    let step = |mut rule: PairRuleParams, axis: usize, way: f64| {
        rule[axis] = moved(axis, rule[axis], way);
        rule
    };
    let mut rules = vec![rule];
    for (at, &axis) in axes.iter().enumerate() {
        for one in [-1.0, 1.0].map(|way| step(rule, axis, way)) {
            rules.push(one);
            rules.extend(
                axes[..at]
                    .iter()
                    .flat_map(|&other| [-1.0, 1.0].map(|way| step(one, other, way))),
            );
        }
    }
    rules
}
