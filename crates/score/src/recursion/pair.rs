//! The recursion for two assets, along the line on which the weight walks.

use std::sync::Arc;

use driftband_base::{Progress, Result, simd};
use driftband_model::market::Steps;
use driftband_model::policy::{Check, Cost, Policy, TOUCH};
use driftband_model::problem::Problem;

use super::merge::{Cells, Point, condensed, merge_equal, moments, normalise};
use super::{Pass, STILL, Size, Totals, check_exponent};
use crate::pair::typical_weight;
use crate::rule::position;
use crate::score::growth;
use crate::{Rule, TradingStats};

/// A market with no more distinct moves than this is never condensed.
const FEW_MOVES: usize = 32;
/// Lighter states count as weightless, which keeps slow subnormal numbers out of the sums.
const NEGLIGIBLE: f64 = 1e-290;

/// A step along the line.
#[derive(Clone, Copy, Debug)]
pub(super) struct Move {
    pub by: f64,
    pub probability: f64,
    /// `e^by`.
    ratio: f64,
}

/// What the passes of all rules share: a market as moves along the line, weighted for one exponent.
#[derive(Debug)]
pub(super) struct PairModel {
    pub theta: f64,
    pub size: Size,
    /// The score of the first asset alone.
    base: f64,
    /// The same, plus the growth that was taken out when the condensed moves' probabilities were normalised.
    pub condensed_base: f64,
    /// Of a move, as a typical portfolio weighs them.
    pub mean: f64,
    pub variance: f64,
    /// The most that a period can change log wealth, in units of the first asset.
    pub largest: f64,
    /// The moves once states are being merged, in order.
    pub condensed: Vec<Move>,
    every: Vec<Move>,
    cost: Cost,
    rebalance_to: f64,
}

/// What leaving a band by one side leads to.
#[derive(Clone, Copy, Debug)]
pub(super) struct Exit {
    /// The first asset's weight after the trade.
    pub weight: f64,
    /// What a unit of each holding is worth after the trade.
    pub proceeds: [f64; 2],
}

impl PairModel {
    pub fn new(problem: &Problem, theta: f64, size: Size) -> Result<Arc<Self>> {
        let steps = Steps::new(&problem.market, theta);
        let mut points = Vec::from_iter(steps.outcomes().map(|(at, mass)| Point { at, mass }));
        let furthest = points.iter().map(|point| point.at.abs());
        let largest = furthest.fold(0.0, f64::max) + 1.5 * problem.cost.round_trip(0, 1);
        check_exponent(theta, largest)?;
        merge_equal(&mut points);
        let most = match points.len() {
            ..=FEW_MOVES => FEW_MOVES,
            _ => (size.merged / 2).max(8),
        };
        // Outcomes matter as they do to a typical portfolio, which at high risk aversion is far
        // from how they matter to the first asset alone. So they are condensed with its weighting.
        let typical = typical_weight(problem, 0);
        let weighted = |points: &[Point], power: f64| -> Vec<Point> {
            let weigh = |&Point { at, mass }: &Point| Point {
                at,
                mass: mass * (typical + (1.0 - typical) * at.exp()).powf(power),
            };
            points.iter().map(weigh).collect()
        };
        let mut tilted = weighted(&points, theta);
        let scale = normalise(&mut tilted);
        let (mean, variance) = moments(&tilted);
        let mut few = weighted(&condensed(&tilted, most), -theta);
        let lost = (scale * normalise(&mut few) / normalise(&mut points)).ln();
        let moves = |points: &[Point]| {
            let step = |point: &Point| Move {
                by: point.at,
                probability: point.mass,
                ratio: point.at.exp(),
            };
            points.iter().map(step).collect()
        };
        Ok(Arc::new(Self {
            theta,
            size,
            base: steps.base,
            condensed_base: steps.base + if theta == 0.0 { 0.0 } else { lost / theta },
            mean,
            variance,
            largest,
            condensed: moves(&few),
            every: moves(&points),
            cost: problem.cost.clone(),
            rebalance_to: problem.rebalance_to,
        }))
    }

    /// Each cell holds two states, and two more are the restarts, which are never merged.
    pub fn cells(&self) -> usize {
        self.size.merged / 2 - 1
    }

    /// How many standard deviations the cells span on each side. More cells are both finer and
    /// reach further, so that comparing two sizes shows both kinds of error.
    pub fn reach(&self) -> f64 {
        (self.cells() as f64).sqrt()
    }

    /// By the top, then by the bottom.
    pub fn exits(&self, rule: &Rule) -> [Exit; 2] {
        let weights = rule.restarts(self.rebalance_to);
        [0, 1].map(|side| Exit {
            weight: weights[side],
            proceeds: self.cost.pair_proceeds(1 - side, weights[side]),
        })
    }
}

/// One rule's pass, under way.
pub(super) struct PairPass {
    model: Arc<PairModel>,
    rule: Rule,
    exits: [Exit; 2],
    /// Each state's share of `E[S^θ]`.
    states: Vec<Point>,
    totals: Totals,
}

/// One period's sums, apart from the states that stay inside the band.
#[derive(Default)]
struct PeriodSums {
    /// The mean of the wealth factor to the power `θ`, or of its logarithm.
    utility: f64,
    /// The mass that left by the top and by the bottom, if any state could.
    left: [Option<f64>; 2],
    stats: TradingStats,
}

impl PairPass {
    pub fn new(model: &Arc<PairModel>, rule: Rule, stats: bool) -> Self {
        Self {
            exits: model.exits(&rule),
            model: Arc::clone(model),
            rule,
            states: vec![Point {
                at: rule.centre,
                mass: 1.0,
            }],
            totals: Totals::new(stats),
        }
    }

    /// The next period's states, unless there would be too many.
    fn exactly(&self, progress: &Progress) -> Option<(PeriodSums, Vec<Point>)> {
        let most = self.model.size.exact;
        let mut next = Vec::with_capacity(2 * self.states.len() + 2);
        let sums = self.spread(&self.model.every, &mut next, Vec::push, |next| {
            if next.len() <= 2 * most + 64 {
                return true;
            }
            merge_equal(next);
            next.len() <= most && progress.check().is_ok()
        })?;
        next.extend(self.restarts(&sums));
        merge_equal(&mut next);
        (next.len() <= most).then_some((sums, next))
    }

    /// The next period's states, merged cell by cell. `None` if the work was cancelled.
    fn merging(&self, progress: &Progress) -> Option<(PeriodSums, Vec<Point>)> {
        let model = &self.model;
        let (mean, variance) = moments(&self.states);
        let middle = mean + model.mean;
        let reach = model.reach() * (variance + model.variance).sqrt();
        let low = (middle - reach).max(self.rule.bottom);
        let mut cells = Cells::new(low, (middle + reach).min(self.rule.top), model.cells());
        let sums = self.spread(&model.condensed, &mut cells, Cells::add, |_| {
            progress.check().is_ok()
        })?;
        let mut next = Vec::with_capacity(model.size.merged);
        next.extend(cells.points().chain(self.restarts(&sums)));
        Some((sums, next))
    }

    fn restarts(&self, sums: &PeriodSums) -> impl Iterator<Item = Point> + use<> {
        let mut left = sums.left;
        if self.exits[0].weight == self.exits[1].weight {
            left = [left.into_iter().flatten().reduce(|a, b| a + b), None];
        }
        self.exits.into_iter().zip(left).filter_map(|(exit, mass)| {
            let at = position(exit.weight);
            mass.map(|mass| Point { at, mass })
        })
    }

    /// Applies each move to each state, and gives `stay` those that do not trade. Gives up when
    /// `go_on`, which is asked after each move, says no.
    #[inline(always)]
    fn spread<T>(
        &self,
        moves: &[Move],
        inside: &mut T,
        stay: impl Fn(&mut T, Point),
        go_on: impl Fn(&mut T) -> bool,
    ) -> Option<PeriodSums> {
        let (theta, Rule { bottom, top, .. }) = (self.model.theta, self.rule);
        let places: Vec<f64> = self.states.iter().map(|state| state.at).collect();
        let firsts = simd::map(
            &places,
            #[inline(always)]
            |at| 1.0 / (1.0 + simd::exp(at)),
        );
        let mut utilities = vec![0.0; places.len()];
        let (mut sums, mut check) = (PeriodSums::default(), Check::default());
        let policy = Policy::pair(self.rule.target, self.rule.band, self.model.rebalance_to);
        for step in moves {
            self.utilities(step, &places, &firsts, &mut utilities);
            let mut utility = 0.0;
            for (state, each) in self.states.iter().zip(&utilities) {
                utility += state.mass * each;
                let at = state.at + step.by;
                let mass = step.probability * state.mass * if theta == 0.0 { 1.0 } else { *each };
                if bottom < at && at < top {
                    stay(inside, Point { at, mass });
                    continue;
                }
                let side = usize::from(at < top);
                *sums.left[side].get_or_insert(0.0) += mass;
                if self.totals.stats.is_some() {
                    let (from, to) = (1.0 / (1.0 + at.exp()), self.exits[side].weight);
                    let (held, ends) = (&mut [from, 1.0 - from], &[to, 1.0 - to]);
                    if (to - from).abs() > TOUCH
                        && let Some(traded) =
                            check.trade_to(&policy, &self.model.cost, held, 0.0, ends)
                    {
                        sums.stats.add(mass, TradingStats::of_check(&traded));
                    }
                }
            }
            sums.utility += step.probability * utility;
            if !go_on(inside) {
                return None;
            }
        }
        if self.totals.stats.is_some() {
            for (state, first) in self.states.iter().zip(firsts) {
                sums.stats.squared_drift += state.mass * (first - self.rule.target).powi(2);
            }
        }
        Some(sums)
    }

    /// Each state's wealth factor after one move and any trade: its power `θ`, or its logarithm.
    fn utilities(&self, step: &Move, places: &[f64], firsts: &[f64], out: &mut [f64]) {
        let (theta, Rule { bottom, top, .. }) = (self.model.theta, self.rule);
        let [above, below] = self.exits.map(|exit| exit.proceeds);
        simd::widest(
            #[inline(always)]
            || {
                for ((out, at), first) in out.iter_mut().zip(places).zip(firsts) {
                    let (at, second) = (at + step.by, (1.0 - first) * step.ratio);
                    let mut factor = first + second;
                    if at <= bottom {
                        factor = below[0] * first + below[1] * second;
                    }
                    if at >= top {
                        factor = above[0] * first + above[1] * second;
                    }
                    *out = factor;
                }
                if theta == 0.0 {
                    for out in out {
                        *out = simd::ln(*out);
                    }
                } else if theta != 1.0 {
                    for out in out {
                        *out = simd::exp(theta * simd::ln(*out));
                    }
                }
            },
        );
    }
}

impl Pass for PairPass {
    fn step(&mut self, progress: &Progress) -> Result<()> {
        if self.totals.repeat() {
            return Ok(());
        }
        let exact = (!self.totals.pruned).then(|| self.exactly(progress));
        let (sums, next) = match exact.flatten() {
            Some(exact) => exact,
            None => {
                self.totals.pruned = true;
                self.merging(progress)
                    .ok_or(driftband_base::Error::Interrupted)?
            }
        };
        self.totals.steady = matches!((&self.states[..], &next[..]),
            ([before], [after]) if (before.at - after.at).abs() < STILL);
        self.states = next;
        normalise(&mut self.states);
        for state in &mut self.states {
            if state.mass < NEGLIGIBLE {
                state.mass = 0.0;
            }
        }
        let base = match self.totals.pruned {
            true => self.model.condensed_base,
            false => self.model.base,
        };
        let growth = base + growth(sums.utility, self.model.theta);
        self.totals.record(growth, sums.stats, self.states.len());
        Ok(())
    }

    fn totals(&self) -> Totals {
        self.totals
    }
}
