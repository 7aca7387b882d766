//! The recursion for any number of assets, in any account.
//!
//! Once the portfolios stop fitting they are merged at random, and independent replicas show the error.

use driftband_base::{Progress, Result};
use driftband_model::policy::{Check, Cost, Policy, turnover};
use driftband_model::problem::Problem;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;

use super::portfolios::{MortonCurve, Portfolios};
use super::{Pass, STILL, Size, Totals, check_exponent};
use crate::TradingStats;
use crate::chain::Index;
use crate::chain::step::{drift, normalise};
use crate::score::growth;
use crate::simulate::horizon::HorizonSimulation;
use crate::simulate::{SimulationModel, emptied};

const REPLICAS: usize = 8;
/// The error is this many standard errors, which eight replicas exceed one time in 200.
const STANDARD_ERRORS: f64 = 4.0;
/// With more outcomes than this, each meets only a share of the merged states.
const BRANCHES: usize = 6;
/// With more than this many, as in a history, each state meets one that is drawn for it.
const MOST_FOLLOWED: usize = 64;

/// What every period has in common.
struct Model {
    policy: Policy,
    cost: Cost,
    flow: f64,
    check_every: usize,
    theta: f64,
    size: Size,
    /// The horizon.
    periods: usize,
    /// If outcomes are too many to follow them all.
    sampled: Option<SimulationModel>,
    curve: MortonCurve,
    probabilities: Vec<f64>,
    relatives: Vec<f64>,
}

/// One period under way.
struct PeriodSums {
    /// The mean of the wealth factor to the power `θ`, or of its logarithm.
    utility: f64,
    stats: TradingStats,
    next: Vec<f64>,
    /// `None` unless the period ends in a check.
    check: Option<Check>,
}

impl Model {
    fn assets(&self) -> usize {
        self.policy.target.len()
    }

    fn outcomes(&self) -> impl Iterator<Item = (&[f64], f64)> {
        let relatives = self.relatives.chunks(self.assets());
        relatives.zip(self.probabilities.iter().copied())
    }

    fn begin(&self, portfolios: &Portfolios, period: usize) -> PeriodSums {
        let target = &self.policy.target;
        let mut stats = TradingStats::default();
        for (weights, &mass) in portfolios.each(target.len()) {
            stats.add(mass, TradingStats::of_holding(weights, target));
        }
        PeriodSums {
            utility: 0.0,
            stats,
            next: target.clone(),
            check: period.is_multiple_of(self.check_every).then(Check::default),
        }
    }

    /// Where one outcome takes one portfolio, and the mass that arrives.
    #[inline]
    fn follow<'a>(
        &self,
        sums: &'a mut PeriodSums,
        weights: &[f64],
        outcome: &[f64],
        mass: f64,
    ) -> Result<(&'a [f64], f64)> {
        let next = &mut sums.next;
        next.copy_from_slice(weights);
        let mut kept = drift(next, outcome);
        let is_out = |(asset, &weight): (usize, &f64)| self.policy.is_out(asset, weight);
        if let Some(check) = &mut sums.check
            && (self.flow != 0.0 || next.iter().enumerate().any(is_out))
        {
            let traded = check.run(&self.policy, &self.cost, next, self.flow);
            let traded = traded.ok_or_else(emptied)?;
            sums.stats.add(mass, TradingStats::of_check(&traded));
            kept *= traded.kept();
            normalise(next);
        }
        if self.theta == 0.0 {
            sums.utility += mass * kept.ln();
            return Ok((next, mass));
        }
        let mass = match self.theta {
            1.0 => mass * kept,
            theta => mass * kept.powf(theta),
        };
        sums.utility += mass;
        Ok((next, mass))
    }

    /// The next period's states, unless there would be too many.
    fn exactly(
        &self,
        portfolios: &Portfolios,
        period: usize,
        progress: &Progress,
    ) -> Result<Option<(PeriodSums, Portfolios)>> {
        let target = &self.policy.target;
        let (mut sums, mut index) = (self.begin(portfolios, period), Index::new(target));
        let (mut found, mut masses) = (Vec::new(), Vec::new());
        for (weights, mass) in portfolios.each(target.len()) {
            for (outcome, probability) in self.outcomes() {
                let (next, mass) = self.follow(&mut sums, weights, outcome, mass * probability)?;
                if index.has_dwindled(next) {
                    return Ok(None);
                }
                let state = index.find_or_add(next, &mut found);
                masses.resize(found.len(), 0.0);
                masses[state as usize] += mass;
                if masses.len() > self.size.exact {
                    return Ok(None);
                }
            }
            progress.check()?;
        }
        normalise(&mut masses);
        let weights = found.concat();
        Ok(Some((sums, Portfolios { weights, masses })))
    }
}

/// One of the independent runs that go on after the states stop fitting.
struct Replica {
    portfolios: Portfolios,
    rng: Xoshiro256PlusPlus,
    totals: Totals,
    /// Where outcomes are drawn, a simulation takes the place of the states. It runs several periods at
    /// a time, and `ahead` holds the growths of those not yet recorded, last first.
    simulation: Option<HorizonSimulation>,
    ahead: Vec<f64>,
}

impl Replica {
    fn step(&mut self, model: &Model, period: usize, progress: &Progress) -> Result<()> {
        let (assets, states) = (model.assets(), self.portfolios.masses.len());
        if let (Some(simulation), Some(sampled)) = (&mut self.simulation, &model.sampled) {
            let mut stats = TradingStats::default();
            if self.ahead.is_empty() {
                (self.ahead, stats) = simulation.advance(sampled, model.periods)?;
                self.ahead.reverse();
            }
            self.totals
                .record(self.ahead.pop().unwrap_or_default(), stats, states);
            return Ok(());
        }
        // Every outcome counts at its own probability in every period, so the market's noise,
        // which is nearly the same for all the states, cancels.
        let met = (BRANCHES * states / model.probabilities.len()).clamp(1, states);
        let mut sums = model.begin(&self.portfolios, period);
        let mut next = Portfolios::default();
        next.masses.reserve(met * model.probabilities.len());
        next.weights.reserve(assets * next.masses.capacity());
        for (outcome, probability) in model.outcomes() {
            let offset = self.rng.random_range(0..states);
            for pick in 0..met {
                let state = (pick * states + offset) / met;
                let weights = &self.portfolios.weights[state * assets..][..assets];
                let (to, mass) =
                    model.follow(&mut sums, weights, outcome, probability / met as f64)?;
                next.weights.extend_from_slice(to);
                next.masses.push(mass);
            }
        }
        self.portfolios = model.curve.merged(&next, model.size.merged, &mut self.rng);
        self.totals
            .record(growth(sums.utility, model.theta), sums.stats, states);
        progress.check()
    }
}

/// One policy's pass, under way.
pub(super) struct ManyPass {
    model: Model,
    /// The exact states and their sums, until there are replicas.
    portfolios: Portfolios,
    totals: Totals,
    replicas: Vec<Replica>,
    /// The last period, counted from 1.
    period: usize,
}

impl ManyPass {
    pub fn new(
        problem: &Problem,
        policy: &Policy,
        theta: f64,
        size: Size,
        periods: usize,
        stats: bool,
    ) -> Result<Self> {
        let market = &problem.market;
        let largest = |values: &[f64]| values.iter().fold(0.0, |most: f64, x| most.max(x.abs()));
        let moves: Vec<f64> = market.logs.iter().map(|logs| largest(logs)).collect();
        let dearest = (0..market.assets()).map(|asset| problem.cost.round_trip(asset, asset));
        check_exponent(theta, largest(&moves) + 1.5 * dearest.fold(0.0, f64::max))?;
        Ok(Self {
            model: Model {
                policy: policy.clone(),
                cost: problem.cost.clone(),
                flow: problem.flow,
                check_every: problem.check_every,
                theta,
                size,
                periods,
                sampled: (market.outcomes() > MOST_FOLLOWED)
                    .then(|| SimulationModel::by_period(problem, policy, theta)),
                curve: MortonCurve::new(policy),
                probabilities: market.probabilities.clone(),
                relatives: market.relatives(),
            },
            portfolios: Portfolios {
                weights: policy.target.clone(),
                masses: vec![1.0],
            },
            totals: Totals::new(stats),
            replicas: Vec::new(),
            period: 0,
        })
    }
}

impl Pass for ManyPass {
    fn step(&mut self, progress: &Progress) -> Result<()> {
        self.period += 1;
        let (model, period) = (&self.model, self.period);
        if self.totals.repeat() {
            return Ok(());
        }
        if self.replicas.is_empty() {
            if let Some((sums, next)) = model.exactly(&self.portfolios, period, progress)? {
                let log = growth(sums.utility, model.theta);
                self.totals.record(log, sums.stats, next.masses.len());
                let stayed = turnover(&self.portfolios.weights, &next.weights) < STILL;
                self.totals.steady =
                    stayed && self.totals.peak_states == 1 && model.check_every == 1;
                self.portfolios = next;
                return Ok(());
            }
            self.totals.pruned = true;
            let exact = std::mem::take(&mut self.portfolios);
            let mut streams = Xoshiro256PlusPlus::seed_from_u64(model.size.seed);
            for _ in 0..REPLICAS {
                streams.jump();
                let mut rng = streams.clone();
                let portfolios = model.curve.merged(&exact, model.size.merged, &mut rng);
                let starts = portfolios.weights.chunks(model.assets());
                let simulation = |sampled| {
                    HorizonSimulation::new(sampled, &model.policy, starts, period - 1, rng.random())
                };
                self.replicas.push(Replica {
                    simulation: model.sampled.as_ref().map(simulation),
                    ahead: Vec::new(),
                    portfolios,
                    rng,
                    totals: self.totals,
                });
            }
        }
        let step = |replica: &mut Replica| replica.step(model, period, progress);
        if self.replicas.iter().any(|replica| replica.ahead.is_empty()) {
            self.replicas.par_iter_mut().try_for_each(step)
        } else {
            self.replicas.iter_mut().try_for_each(step)
        }
    }

    fn totals(&self) -> Totals {
        let Some(first) = self.replicas.first() else {
            return self.totals;
        };
        let share = 1.0 / REPLICAS as f64;
        let logs = || self.replicas.iter().map(|replica| replica.totals.log);
        let log = share * logs().sum::<f64>();
        let variance = logs().map(|x| (x - log).powi(2)).sum::<f64>() / (REPLICAS - 1) as f64;
        let of_replica = |replica: &Replica| (share, replica.totals.stats.unwrap_or_default());
        let stats = TradingStats::weighted_sum(self.replicas.iter().map(of_replica));
        // It is `E[S^θ]` that has no bias. The mean of its logarithms falls short by the second term.
        let bias = 0.5 * self.model.theta.abs() * variance;
        Totals {
            log,
            noise: STANDARD_ERRORS * (share * variance).sqrt() + bias,
            stats: first.totals.stats.and(Some(stats)),
            ..first.totals
        }
    }
}
