//! What is simulated: a market and an account, and the walkers that go through them.

use driftband_base::Error;
use driftband_base::options::names::{CHECK_EVERY, ORDER_FEE};
use driftband_model::policy::{Cost, Policy};
use driftband_model::problem::{MOST_ASSETS, Problem};
use rand::RngExt;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::draws::Outcomes;
use crate::TradingStats;

/// The market and the account, for policies whose targets are near a reference portfolio and hold
/// no other assets.
pub struct SimulationModel {
    /// The assets of the reference portfolio. All that follows is about these alone.
    pub(super) held: Vec<usize>,
    pub(super) outcomes: Outcomes,
    pub(super) cost: Cost,
    /// At each check.
    pub(super) flow: f64,
    /// The steps between checks, and between a calendar's returns to the target.
    pub(super) check_every: usize,
    pub(super) reset_every: Option<usize>,
    /// Whether masses follow wealth. If not, each step is judged alone, which is right at `θ = 0`
    /// or if every step starts at the target, and to second order in the drift elsewhere.
    pub(super) tracks_mass: bool,
}

impl SimulationModel {
    /// With the account checked at every step, which lasts so many periods.
    pub fn new(problem: &Problem, reference: &Policy, theta: f64, periods: usize) -> Self {
        let held = reference.held();
        let Problem { market, cost, .. } = problem.among(&held);
        Self {
            outcomes: Outcomes::new(&market, &reference.among(&held).target, theta, periods),
            held,
            cost,
            flow: problem.flow * periods as f64 / problem.check_every as f64,
            check_every: 1,
            reset_every: None,
            tracks_mass: true,
        }
    }

    /// With a step for each period, whether or not it ends in a check.
    pub fn by_period(problem: &Problem, reference: &Policy, theta: f64) -> Self {
        Self {
            flow: problem.flow,
            check_every: problem.check_every,
            ..Self::new(problem, reference, theta, 1)
        }
    }

    /// With a return to the target after every so many steps.
    pub fn on_calendar(self, reset_every: Option<usize>) -> Self {
        Self {
            reset_every,
            tracks_mass: self.tracks_mass && reset_every != Some(1),
            ..self
        }
    }

    /// The policy over the simulated assets. One of those that it leaves out never triggers.
    pub(super) fn narrowed(&self, policy: &Policy) -> Policy {
        let mut policy = policy.among(&self.held);
        for asset in (0..self.held.len()).filter(|&asset| policy.target[asset] == 0.0) {
            (policy.below[asset], policy.above[asset]) = (2.0, 2.0);
        }
        policy
    }

    /// The work in one walker's step, trades apart. A unit takes a core under a nanosecond.
    pub(super) fn step_work(&self) -> f64 {
        let assets = self.held.len() as f64;
        assets + 8.0 + (self.outcomes.draws - 1) as f64 * (1.5 + assets / 8.0)
    }

    /// The same with trades. A flow makes one at every check, and so, in some lane, do long steps.
    pub(super) fn busy_step_work(&self) -> f64 {
        let for_an_asset = match (self.flow, self.outcomes.periods) {
            (0.0, 1) => 1.0,
            (0.0, _) => 2.0,
            _ => 3.5,
        };
        self.step_work() + for_an_asset * self.held.len() as f64
    }
}

pub(crate) fn emptied() -> Error {
    Error::Data(format!(
        "a deposit or withdrawal at one check cannot pay for its orders: lower {ORDER_FEE}, or raise {CHECK_EVERY}"
    ))
}

/// Sums over the steps of one segment.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Sums {
    /// Mass times `(factor^θ − 1)/θ`, less the control variate.
    pub reward: f64,
    pub mass: f64,
    /// Over periods. Not weighted by mass, so of use only at `θ = 0`.
    pub stats: TradingStats,
}

impl Sums {
    pub fn of(walkers: &[Walker]) -> Self {
        let mut sums = Self::default();
        walkers.iter().for_each(|walker| sums.add(walker.sums));
        sums
    }

    pub fn add(&mut self, other: Self) {
        self.reward += other.reward;
        self.mass += other.mass;
        self.stats.add(1.0, other.stats);
    }
}

/// One path of one portfolio.
#[derive(Clone, Copy)]
pub(super) struct Walker {
    pub weights: [f64; MOST_ASSETS],
    /// The state of its random numbers.
    pub stream: [u32; 4],
    /// Its wealth, relative to the reference portfolio, to the power `θ`.
    pub mass: f64,
    /// Those of its last segment.
    pub sums: Sums,
}

impl Walker {
    pub fn at(weights: &[f64], stream: [u32; 4]) -> Self {
        Self {
            weights: std::array::from_fn(|asset| weights.get(asset).copied().unwrap_or(0.0)),
            stream,
            mass: 1.0,
            sums: Sums::default(),
        }
    }

    /// So many at the target, each on a path of its own.
    pub fn many(policy: &Policy, count: usize, rng: &mut Xoshiro256PlusPlus) -> Vec<Self> {
        (0..count)
            .map(|_| Self::at(&policy.target, rng.random()))
            .collect()
    }
}

/// Systematic resampling: heavy walkers are copied and light ones dropped, so that no few paths
/// come to dominate. Returns their mean mass, and leaves each at 1. Equal masses change nothing.
pub(super) fn resample(walkers: &mut [Walker], rng: &mut Xoshiro256PlusPlus) -> f64 {
    let parents = walkers.to_vec();
    let mean = parents.iter().map(|walker| walker.mass).sum::<f64>() / parents.len() as f64;
    let offset: f64 = rng.random();
    let (mut parent, mut reach) = (0, parents[0].mass);
    for (place, child) in walkers.iter_mut().enumerate() {
        while reach <= (place as f64 + offset) * mean && parent + 1 < parents.len() {
            parent += 1;
            reach += parents[parent].mass;
        }
        (child.weights, child.mass) = (parents[parent].weights, 1.0);
    }
    mean
}
