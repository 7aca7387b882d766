//! The recursion for any number of assets.
//!
//! In many dimensions even neighbours are far apart, and merging them into their mean would pull
//! every portfolio toward the target. So a group of neighbours is merged into one of its members,
//! drawn by mass. That has no bias, and independent repeats show its error.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;

use super::{Pass, STILL, Size, Tally, check_exponent, growth};
use crate::Result;
use crate::policy::{Cost, Policy, turnover};
use crate::problem::Problem;
use crate::progress::Progress;
use crate::score::Habits;
use crate::score::chain::Index;

const REPEATS: usize = 8;
/// The error is this many standard errors, which eight repeats exceed one time in 200.
const STANDARD_ERRORS: f64 = 4.0;
/// With more outcomes than this, each meets only a share of the merged states.
const BRANCHES: usize = 6;
/// Neighbours are found among 2 to this power cells.
const CELL_BITS: usize = 12;

/// What every period has in common.
struct Model {
    policy: Policy,
    cost: Cost,
    theta: f64,
    size: Size,
    curve: Curve,
    probabilities: Vec<f64>,
    relatives: Vec<f64>,
}

/// Portfolios, one after another, with their shares of `E[S^θ]`.
#[derive(Clone, Default)]
struct Cloud {
    weights: Vec<f64>,
    masses: Vec<f64>,
}

/// One period under way.
struct Flow {
    /// The mean of the wealth factor to the power `θ`, or of its logarithm.
    utility: f64,
    habits: Habits,
    drifted: Vec<f64>,
    traded: Vec<f64>,
}

impl Model {
    fn assets(&self) -> usize {
        self.policy.target.len()
    }

    fn outcomes(&self) -> impl Iterator<Item = (&[f64], f64)> {
        let relatives = self.relatives.chunks(self.assets());
        relatives.zip(self.probabilities.iter().copied())
    }

    fn begin(&self, cloud: &Cloud) -> Flow {
        let target = &self.policy.target;
        let mut habits = Habits::default();
        for (weights, &mass) in cloud.weights.chunks(target.len()).zip(&cloud.masses) {
            habits.add(mass, Habits::of_holding(weights, target));
        }
        Flow {
            utility: 0.0,
            habits,
            drifted: target.clone(),
            traded: target.clone(),
        }
    }

    /// Where one outcome takes one portfolio, and the mass that arrives.
    #[inline]
    fn follow<'a>(
        &self,
        flow: &'a mut Flow,
        weights: &[f64],
        outcome: &[f64],
        mass: f64,
    ) -> (&'a [f64], f64) {
        let factor: f64 = weights.iter().zip(outcome).map(|(w, x)| w * x).sum();
        let scale = 1.0 / factor;
        for ((drifted, weight), x) in flow.drifted.iter_mut().zip(weights).zip(outcome) {
            *drifted = weight * x * scale;
        }
        let (mut kept, mut next) = (factor, &flow.drifted);
        if self.policy.rebalance(
            &flow.drifted,
            crate::policy::Placing::Level,
            &mut flow.traded,
        ) {
            let trade = Habits::of_trade(&self.cost, &flow.drifted, &flow.traded);
            flow.habits.add(mass, trade);
            (kept, next) = (factor * (-trade.cost).exp(), &flow.traded);
        }
        if self.theta == 0.0 {
            flow.utility += mass * kept.ln();
            return (next, mass);
        }
        let mass = mass
            * if self.theta == 1.0 {
                kept
            } else {
                kept.powf(self.theta)
            };
        flow.utility += mass;
        (next, mass)
    }

    /// The next period's states, unless there would be too many or the work was cancelled.
    fn exactly(&self, cloud: &Cloud, progress: &Progress) -> Option<(Flow, Cloud)> {
        let target = &self.policy.target;
        let (mut flow, mut index) = (self.begin(cloud), Index::new(target));
        let (mut portfolios, mut masses) = (Vec::new(), Vec::new());
        for (weights, mass) in cloud.weights.chunks(target.len()).zip(&cloud.masses) {
            for (outcome, probability) in self.outcomes() {
                let (next, mass) = self.follow(&mut flow, weights, outcome, mass * probability);
                if index.has_dwindled(next) {
                    return None;
                }
                let state = index.find_or_add(next, &mut portfolios);
                masses.resize(portfolios.len(), 0.0);
                masses[state as usize] += mass;
                if masses.len() > self.size.exact {
                    return None;
                }
            }
            progress.check().ok()?;
        }
        let total: f64 = masses.iter().sum();
        masses.iter_mut().for_each(|mass| *mass /= total);
        let weights = portfolios.concat();
        Some((flow, Cloud { weights, masses }))
    }

    /// Cuts the states, in an order that keeps neighbours together, into groups of equal mass.
    fn merged(&self, cloud: &Cloud, rng: &mut Xoshiro256PlusPlus) -> Cloud {
        let (assets, groups) = (self.assets(), self.size.merged);
        let order = self.curve.order(cloud.weights.chunks(assets));
        let share = cloud.masses.iter().sum::<f64>() / groups as f64;
        let mut weights = Vec::with_capacity(groups * assets);
        let (mut at, mut passed) = (0, cloud.masses[order[0] as usize]);
        for group in 0..groups {
            let drawn = (group as f64 + rng.random::<f64>()) * share;
            while passed <= drawn && at + 1 < order.len() {
                at += 1;
                passed += cloud.masses[order[at] as usize];
            }
            weights.extend_from_slice(&cloud.weights[order[at] as usize * assets..][..assets]);
        }
        let masses = vec![1.0 / groups as f64; groups];
        Cloud { weights, masses }
    }
}

/// Morton's curve through the box of the bands, along which near portfolios are mostly near.
struct Curve {
    /// An asset, the bottom of its band, and its cells to a unit of weight.
    axes: Vec<(usize, f64, f64)>,
    /// Each cell of an axis, with its bits spaced out to leave room for the other axes.
    spaced: Vec<u16>,
}

impl Curve {
    fn new(policy: &Policy) -> Self {
        let Policy {
            target,
            below,
            above,
            ..
        } = policy;
        // The first weight follows from the others.
        let held = (0..target.len()).filter(|&asset| target[asset] > 0.0);
        let assets: Vec<usize> = held.skip(1).take(CELL_BITS).collect();
        let bits = CELL_BITS / assets.len().max(1);
        let axis = |&asset: &usize| {
            let bottom = (target[asset] - below[asset]).max(0.0);
            let width = (target[asset] + above[asset]).min(1.0) - bottom;
            (asset, bottom, f64::from(1 << bits) / width.max(1e-9))
        };
        let space = |cell: u16| {
            (0..bits)
                .map(|bit| (cell >> bit & 1) << (bit * assets.len()))
                .fold(0, |a, b| a | b)
        };
        Self {
            axes: assets.iter().map(axis).collect(),
            spaced: (0..1 << bits).map(space).collect(),
        }
    }

    fn place(&self, weights: &[f64]) -> usize {
        let part = |(axis, &(asset, bottom, scale)): (usize, &(usize, f64, f64))| {
            let cell = ((weights[asset] - bottom) * scale) as u32 as usize;
            usize::from(self.spaced[cell.min(self.spaced.len() - 1)]) << axis
        };
        self.axes.iter().enumerate().map(part).sum()
    }

    /// The portfolios' indices in the order of the curve, by a counting sort.
    fn order<'a>(&self, portfolios: impl Iterator<Item = &'a [f64]>) -> Vec<u32> {
        let places: Vec<usize> = portfolios.map(|weights| self.place(weights)).collect();
        let mut starts = vec![0_u32; (1 << CELL_BITS) + 1];
        places.iter().for_each(|place| starts[place + 1] += 1);
        for place in 1..starts.len() {
            starts[place] += starts[place - 1];
        }
        let mut order = vec![0; places.len()];
        for (index, place) in (0..).zip(places) {
            order[starts[place] as usize] = index;
            starts[place] += 1;
        }
        order
    }
}

/// One of the independent runs that go on after the states stop fitting.
struct Repeat {
    cloud: Cloud,
    rng: Xoshiro256PlusPlus,
    tally: Tally,
}

impl Repeat {
    fn step(&mut self, model: &Model, progress: &Progress) -> Result<()> {
        let (assets, states) = (model.assets(), self.cloud.masses.len());
        // Every outcome counts at its own probability in every period, so the market's noise,
        // which is nearly the same for all the states, cancels.
        let met = (BRANCHES * states / model.probabilities.len()).clamp(1, states);
        let mut flow = model.begin(&self.cloud);
        let mut next = Cloud::default();
        next.masses.reserve(met * model.probabilities.len());
        next.weights.reserve(assets * next.masses.capacity());
        for (outcome, probability) in model.outcomes() {
            let offset = self.rng.random_range(0..states);
            for pick in 0..met {
                let state = (pick * states + offset) / met;
                let weights = &self.cloud.weights[state * assets..][..assets];
                let (to, mass) =
                    model.follow(&mut flow, weights, outcome, probability / met as f64);
                next.weights.extend_from_slice(to);
                next.masses.push(mass);
            }
        }
        self.cloud = model.merged(&next, &mut self.rng);
        self.tally
            .record(growth(flow.utility, model.theta), flow.habits, states);
        progress.check()
    }
}

/// One policy's pass, under way.
pub(super) struct ManyPass {
    model: Model,
    /// The exact states and their sums, until there are repeats.
    cloud: Cloud,
    tally: Tally,
    repeats: Vec<Repeat>,
}

impl ManyPass {
    pub fn new(
        problem: &Problem,
        policy: &Policy,
        theta: f64,
        size: Size,
        habits: bool,
    ) -> Result<Self> {
        let market = &problem.market;
        let largest = |values: &[f64]| values.iter().fold(0.0, |most: f64, x| most.max(x.abs()));
        let moves: Vec<f64> = market.logs.iter().map(|logs| largest(logs)).collect();
        check_exponent(
            theta,
            largest(&moves) + 3.0 * largest(&problem.cost.rates()),
        )?;
        Ok(Self {
            model: Model {
                policy: policy.clone(),
                cost: problem.cost.clone(),
                theta,
                size,
                curve: Curve::new(policy),
                probabilities: market.probabilities.clone(),
                relatives: market.relatives(),
            },
            cloud: Cloud {
                weights: policy.target.clone(),
                masses: vec![1.0],
            },
            tally: Tally::new(habits),
            repeats: Vec::new(),
        })
    }
}

impl Pass for ManyPass {
    fn step(&mut self, progress: &Progress) -> Result<()> {
        let model = &self.model;
        if self.tally.repeat() {
            return Ok(());
        }
        if self.repeats.is_empty() {
            if let Some((flow, next)) = model.exactly(&self.cloud, progress) {
                self.tally.record(
                    growth(flow.utility, model.theta),
                    flow.habits,
                    next.masses.len(),
                );
                let stayed = turnover(&self.cloud.weights, &next.weights) < STILL;
                self.tally.steady = stayed && self.tally.peak_states == 1;
                self.cloud = next;
                return Ok(());
            }
            progress.check()?;
            self.tally.pruned = true;
            let exact = std::mem::take(&mut self.cloud);
            let mut streams = Xoshiro256PlusPlus::seed_from_u64(model.size.seed);
            for _ in 0..REPEATS {
                streams.jump();
                let mut rng = streams.clone();
                self.repeats.push(Repeat {
                    cloud: model.merged(&exact, &mut rng),
                    rng,
                    tally: self.tally,
                });
            }
        }
        let repeats = self.repeats.par_iter_mut();
        repeats.try_for_each(|repeat| repeat.step(model, progress))
    }

    fn tally(&self) -> Tally {
        let Some(first) = self.repeats.first() else {
            return self.tally;
        };
        let share = 1.0 / REPEATS as f64;
        let logs = || self.repeats.iter().map(|repeat| repeat.tally.log);
        let log = share * logs().sum::<f64>();
        let variance = logs().map(|x| (x - log).powi(2)).sum::<f64>() / (REPEATS - 1) as f64;
        let mut habits = Habits::default();
        for repeat in &self.repeats {
            habits.add(share, repeat.tally.habits.unwrap_or_default());
        }
        // It is `E[S^θ]` that has no bias. The mean of its logarithms falls short by the second term.
        let bias = 0.5 * self.model.theta.abs() * variance;
        Tally {
            log,
            noise: STANDARD_ERRORS * (share * variance).sqrt() + bias,
            habits: first.tally.habits.and(Some(habits)),
            ..first.tally
        }
    }
}
