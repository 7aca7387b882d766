//! The recursion for any number of assets, in any account.
//!
//! Once the portfolios stop fitting they are merged at random, and independent repeats show the error.

use driftband_base::{Progress, Result};
use driftband_model::policy::{Check, Cost, Policy, turnover};
use driftband_model::problem::Problem;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;

use super::cloud::{Cloud, Curve};
use super::{Pass, STILL, Size, Totals, check_exponent, growth};
use crate::TradingStats;
use crate::chain::Index;
use crate::chain::step::{drift, normalise};
use crate::simulate::swarm::Swarm;
use crate::simulate::{Course, emptied};

const REPEATS: usize = 8;
/// The error is this many standard errors, which eight repeats exceed one time in 200.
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
    course: Option<Course>,
    curve: Curve,
    probabilities: Vec<f64>,
    relatives: Vec<f64>,
}

/// One period under way.
struct Passage {
    /// The mean of the wealth factor to the power `θ`, or of its logarithm.
    utility: f64,
    stats: TradingStats,
    next: Vec<f64>,
    /// If the period ends in one.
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

    fn begin(&self, cloud: &Cloud, period: usize) -> Passage {
        let target = &self.policy.target;
        let mut stats = TradingStats::default();
        for (weights, &mass) in cloud.weights.chunks(target.len()).zip(&cloud.masses) {
            stats.add(mass, TradingStats::of_holding(weights, target));
        }
        Passage {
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
        passage: &'a mut Passage,
        weights: &[f64],
        outcome: &[f64],
        mass: f64,
    ) -> Result<(&'a [f64], f64)> {
        let next = &mut passage.next;
        next.copy_from_slice(weights);
        let mut kept = drift(next, outcome);
        let is_out = |(asset, &weight): (usize, &f64)| self.policy.is_out(asset, weight);
        if let Some(check) = &mut passage.check
            && (self.flow != 0.0 || next.iter().enumerate().any(is_out))
        {
            let traded = check
                .run(&self.policy, &self.cost, next, self.flow)
                .ok_or_else(emptied)?;
            passage.stats.add(mass, TradingStats::of_check(&traded));
            kept *= traded.kept();
            normalise(next);
        }
        if self.theta == 0.0 {
            passage.utility += mass * kept.ln();
            return Ok((next, mass));
        }
        let mass = mass
            * if self.theta == 1.0 {
                kept
            } else {
                kept.powf(self.theta)
            };
        passage.utility += mass;
        Ok((next, mass))
    }

    /// The next period's states, unless there would be too many.
    fn exactly(
        &self,
        cloud: &Cloud,
        period: usize,
        progress: &Progress,
    ) -> Result<Option<(Passage, Cloud)>> {
        let target = &self.policy.target;
        let (mut passage, mut index) = (self.begin(cloud, period), Index::new(target));
        let (mut portfolios, mut masses) = (Vec::new(), Vec::new());
        for (weights, mass) in cloud.weights.chunks(target.len()).zip(&cloud.masses) {
            for (outcome, probability) in self.outcomes() {
                let (next, mass) =
                    self.follow(&mut passage, weights, outcome, mass * probability)?;
                if index.has_dwindled(next) {
                    return Ok(None);
                }
                let state = index.find_or_add(next, &mut portfolios);
                masses.resize(portfolios.len(), 0.0);
                masses[state as usize] += mass;
                if masses.len() > self.size.exact {
                    return Ok(None);
                }
            }
            progress.check()?;
        }
        normalise(&mut masses);
        let weights = portfolios.concat();
        Ok(Some((passage, Cloud { weights, masses })))
    }
}

/// One of the independent runs that go on after the states stop fitting.
struct Repeat {
    cloud: Cloud,
    rng: Xoshiro256PlusPlus,
    totals: Totals,
    /// Where outcomes are drawn, it takes the cloud's place, and runs ahead: these are the growths
    /// of the periods that it has been through, last first.
    swarm: Option<Swarm>,
    ahead: Vec<f64>,
}

impl Repeat {
    fn step(&mut self, model: &Model, period: usize, progress: &Progress) -> Result<()> {
        let (assets, states) = (model.assets(), self.cloud.masses.len());
        if let (Some(swarm), Some(course)) = (&mut self.swarm, &model.course) {
            let mut stats = TradingStats::default();
            if self.ahead.is_empty() {
                (self.ahead, stats) = swarm.advance(course, model.periods)?;
                self.ahead.reverse();
            }
            self.totals
                .record(self.ahead.pop().unwrap_or_default(), stats, states);
            return Ok(());
        }
        // Every outcome counts at its own probability in every period, so the market's noise,
        // which is nearly the same for all the states, cancels.
        let met = (BRANCHES * states / model.probabilities.len()).clamp(1, states);
        let mut passage = model.begin(&self.cloud, period);
        let mut next = Cloud::default();
        next.masses.reserve(met * model.probabilities.len());
        next.weights.reserve(assets * next.masses.capacity());
        for (outcome, probability) in model.outcomes() {
            let offset = self.rng.random_range(0..states);
            for pick in 0..met {
                let state = (pick * states + offset) / met;
                let weights = &self.cloud.weights[state * assets..][..assets];
                let (to, mass) =
                    model.follow(&mut passage, weights, outcome, probability / met as f64)?;
                next.weights.extend_from_slice(to);
                next.masses.push(mass);
            }
        }
        self.cloud = model.curve.merged(&next, model.size.merged, &mut self.rng);
        self.totals
            .record(growth(passage.utility, model.theta), passage.stats, states);
        progress.check()
    }
}

/// One policy's pass, under way.
pub(super) struct ManyPass {
    model: Model,
    /// The exact states and their sums, until there are repeats.
    cloud: Cloud,
    totals: Totals,
    repeats: Vec<Repeat>,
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
                course: (market.outcomes() > MOST_FOLLOWED)
                    .then(|| Course::by_period(problem, policy, theta)),
                curve: Curve::new(policy),
                probabilities: market.probabilities.clone(),
                relatives: market.relatives(),
            },
            cloud: Cloud {
                weights: policy.target.clone(),
                masses: vec![1.0],
            },
            totals: Totals::new(stats),
            repeats: Vec::new(),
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
        if self.repeats.is_empty() {
            if let Some((passage, next)) = model.exactly(&self.cloud, period, progress)? {
                self.totals.record(
                    growth(passage.utility, model.theta),
                    passage.stats,
                    next.masses.len(),
                );
                let stayed = turnover(&self.cloud.weights, &next.weights) < STILL;
                self.totals.steady =
                    stayed && self.totals.peak_states == 1 && model.check_every == 1;
                self.cloud = next;
                return Ok(());
            }
            self.totals.pruned = true;
            let exact = std::mem::take(&mut self.cloud);
            let mut streams = Xoshiro256PlusPlus::seed_from_u64(model.size.seed);
            for _ in 0..REPEATS {
                streams.jump();
                let mut rng = streams.clone();
                let cloud = model.curve.merged(&exact, model.size.merged, &mut rng);
                let starts = cloud.weights.chunks(model.assets());
                let swarm =
                    |course| Swarm::new(course, &model.policy, starts, period - 1, rng.random());
                self.repeats.push(Repeat {
                    swarm: model.course.as_ref().map(swarm),
                    ahead: Vec::new(),
                    cloud,
                    rng,
                    totals: self.totals,
                });
            }
        }
        let step = |repeat: &mut Repeat| repeat.step(model, period, progress);
        if self.repeats.iter().any(|repeat| repeat.ahead.is_empty()) {
            self.repeats.par_iter_mut().try_for_each(step)
        } else {
            self.repeats.iter_mut().try_for_each(step)
        }
    }

    fn totals(&self) -> Totals {
        let Some(first) = self.repeats.first() else {
            return self.totals;
        };
        let share = 1.0 / REPEATS as f64;
        let logs = || self.repeats.iter().map(|repeat| repeat.totals.log);
        let log = share * logs().sum::<f64>();
        let variance = logs().map(|x| (x - log).powi(2)).sum::<f64>() / (REPEATS - 1) as f64;
        let mut stats = TradingStats::default();
        for repeat in &self.repeats {
            stats.add(share, repeat.totals.stats.unwrap_or_default());
        }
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
