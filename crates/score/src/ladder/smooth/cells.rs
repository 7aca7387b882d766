//! Scoring rules from a table of overshoots, a rule to each lane.
//!
//! The means of the walk's two [modes](super::modes) are the same at the exit as at the start, which is Wald's
//! identity. Given the overshoots, that fixes the discounted chance of leaving by each side, and the time it takes.

use driftband_model::policy::Cost;
use pulp::Simd;

use super::modes::{INVERSES, Modes, Roots};
use super::places::{Lanes, Placed};
use super::quadrature::MOST_POINTS;
use super::root::{Exits, growth};
use super::table::Table;
use super::tilted::SIGNS;
use crate::ladder::record::{BOTTOM, TOP};
use crate::lanes::{LANES, Pack};

/// Against the drift, an edge is brought in to where the chance of reaching it is `e` to minus this.
const RAREST: f64 = 200.0;

/// What one rule gives for each check. Both are NaN if its root was not found.
#[derive(Clone, Copy, Debug, Default)]
pub struct Reading {
    pub growth: f64,
    /// Only at `θ = 0`.
    pub trades: f64,
}

/// The quadrature's points, with what depends on them alone.
#[derive(Default)]
pub(super) struct Points {
    /// By side: each overshoot `x` and `e^x`, and with no discount the slope and the integral of the modes there.
    sides: [Vec<[f64; 4]>; 2],
    /// For each start, the interpolated weights of the top's points and then of the bottom's.
    weights: [Vec<Lanes>; 2],
    /// For each start and side, the overshoot's scaled moments.
    moments: [[Vec<Lanes>; 2]; 2],
}

impl Points {
    pub fn reset(&mut self, table: &Table) {
        let tilted = &table.tilted;
        let (rate, terms) = (tilted.moments.rate, tilted.moments.scaled.len());
        for (side, points) in self.sides.iter_mut().enumerate() {
            points.clear();
            points.extend(tilted.overshoots(side).map(|x| [x, 0.0, 0.0, 0.0]));
            for run in points.chunks_mut(RUN) {
                let xs = std::array::from_fn(|at| run.get(at).map_or(0.0, |point| point[0]));
                let [powers, integrals] = powers_and_integrals(xs, rate, terms);
                for (at, point) in run.iter_mut().enumerate() {
                    *point = [
                        xs[at],
                        powers[at],
                        xs[at] + rate * integrals[at],
                        integrals[at],
                    ];
                }
            }
        }
        let blank = Lanes::default();
        (self.weights.iter_mut()).for_each(|own| own.resize(tilted.stride(), blank));
        (self.moments.as_flattened_mut().iter_mut()).for_each(|own| own.resize(terms, blank));
    }
}

/// The points that are prepared together.
const RUN: usize = 8;

/// `e^x`, and `(e^{rate·x} - 1 - rate·x) / rate²` by the `terms` of its series.
fn powers_and_integrals(xs: [f64; RUN], rate: f64, terms: usize) -> [[f64; RUN]; 2] {
    driftband_base::simd::widest(
        #[inline(always)]
        || {
            let (mut powers, mut series, mut integrals) = ([0.0; RUN], [0.0; RUN], [0.0; RUN]);
            for at in 0..RUN {
                powers[at] = driftband_base::simd::exp(xs[at]);
                series[at] = 0.5 * xs[at] * xs[at];
            }
            for order in 2..=terms {
                for at in 0..RUN {
                    integrals[at] += series[at];
                    series[at] *= rate * xs[at] * INVERSES[order + 1];
                }
            }
            [powers, integrals]
        },
    )
}

/// Scores rules that the table covers, and gives `take` each cost's readings, a few at a time and in order.
#[inline(always)]
pub(super) fn read<S: Simd, const LEGS: usize>(
    simd: S,
    (table, points): (&Table, &mut Points),
    (packs, rebalance_to): (&[Placed], f64),
    costs: &[&Cost],
    take: &mut dyn FnMut(usize, &[Reading]),
) {
    let (zero, tilted) = (Pack::zero(simd), &table.tilted);
    let (theta, share, rate) = (tilted.theta, tilted.share, tilted.moments.rate);
    let time_unit = tilted.moments.time_unit();
    for placed in packs {
        let target = zero.load(&placed.target.0);
        let offsets = [
            zero.load(&placed.offsets[TOP].0),
            zero.load(&placed.offsets[BOTTOM].0),
        ];
        let edges = [target + offsets[TOP], target + offsets[BOTTOM]];
        let starts = [
            target + offsets[TOP] * rebalance_to,
            target + offsets[BOTTOM] * rebalance_to,
        ];
        // The log of each start's holding of the first asset, against the first start's.
        let (mut moves, mut holdings) = ([[zero; 2]; LEGS], [zero; LEGS]);
        for leg in 0..LEGS {
            moves[leg] = [
                zero.load(&placed.moves[leg][TOP].0),
                zero.load(&placed.moves[leg][BOTTOM].0),
            ];
            if leg > 0 {
                holdings[leg] = (starts[leg] / starts[0]).fused_ln();
            }
            placed.interpolate(
                zero,
                tilted,
                (leg, &table.blocks[leg]),
                &mut points.weights[leg],
            );
        }
        let mut distances = moves;
        for sides in &mut distances {
            let (against, furthest) = (usize::from(rate < 0.0), RAREST / rate.abs());
            sides[against] = sides[against].abs().min(zero.all(furthest)) * SIGNS[against];
        }
        let mut cycles = None;
        if theta == 0.0 {
            cycles = Some(points.cycles(zero.all(rate), distances, time_unit));
        } else {
            points.take_moments::<S, LEGS>(zero);
        }
        for (at, cost) in costs.iter().enumerate() {
            let rewards = points.rewards::<S, LEGS>((starts, edges), cost, theta, share);
            let (mut found, mut trades) = (zero, zero);
            if let Some((chances, time)) = cycles {
                for leg in 0..LEGS {
                    for side in [TOP, BOTTOM] {
                        found += chances[leg][side] * (holdings[leg] + rewards[leg][side]);
                    }
                }
                trades = 1.0 / time;
                found = found * trades;
            } else {
                let mut exits = Exits {
                    distances,
                    rewards,
                    moments: &points.moments,
                };
                for leg in 0..LEGS {
                    for side in [TOP, BOTTOM] {
                        let gained = holdings[leg] - moves[leg][side] * share;
                        exits.rewards[leg][side] = rewards[leg][side] * (gained * theta).exp();
                    }
                }
                found = growth(tilted, 1.0 - target, &exits);
            }
            let (found, mut readings) = (found + tilted.walk.base, [Reading::default(); LANES]);
            for (reading, (&growth, &trades)) in readings
                .iter_mut()
                .zip(found.lanes().iter().zip(trades.lanes()))
            {
                *reading = Reading { growth, trades };
            }
            take(at, &readings[..placed.count]);
        }
    }
}

impl Points {
    #[inline(always)]
    fn weights(&self, leg: usize, side: usize) -> &[Lanes] {
        let count = self.sides[side].len();
        &self.weights[leg][side * count..][..count]
    }

    /// With no discount: the share of all trades that go from each start to each side, and their mean time apart.
    #[inline(always)]
    fn cycles<S: Simd, const LEGS: usize>(
        &self,
        rate: Pack<S>,
        distances: [[Pack<S>; 2]; LEGS],
        time_unit: f64,
    ) -> ([[Pack<S>; 2]; LEGS], Pack<S>) {
        let zero = rate.all(0.0);
        let roots = Roots {
            sum: rate,
            product: zero,
        };
        let (mut chances, mut times) = ([[zero; 2]; LEGS], [zero; LEGS]);
        for leg in 0..LEGS {
            let mut exits = [Modes {
                level: zero.all(1.0),
                slope: zero,
                integral: zero,
            }; 2];
            for (side, exit) in exits.iter_mut().enumerate() {
                for (weight, point) in self.weights(leg, side).iter().zip(&self.sides[side]) {
                    let weight = zero.load(&weight.0);
                    exit.slope = weight.mul_add(zero.all(point[2]), exit.slope);
                    exit.integral = weight.mul_add(zero.all(point[3]), exit.integral);
                }
                *exit = roots.add(roots.at(distances[leg][side]), *exit);
            }
            let [top, bottom] = exits;
            let scale = 1.0 / (top.slope - bottom.slope);
            chances[leg] = [(0.0 - bottom.slope) * scale, top.slope * scale];
            times[leg] = chances[leg][TOP] * top.integral + chances[leg][BOTTOM] * bottom.integral;
        }
        let mut time = times[0];
        if LEGS == 2 {
            // Each start recurs in proportion to the chance that the other leads to it.
            let (rises, falls) = (chances[LEGS - 1][TOP], chances[0][BOTTOM]);
            let scale = 1.0 / (rises + falls);
            time = zero;
            for (leg, share) in [rises * scale, falls * scale].into_iter().enumerate() {
                chances[leg] = [chances[leg][TOP] * share, chances[leg][BOTTOM] * share];
                time += times[leg] * share;
            }
        }
        (chances, time * (1.0 / time_unit))
    }

    #[inline(always)]
    fn take_moments<S: Simd, const LEGS: usize>(&mut self, zero: Pack<S>) {
        for leg in 0..LEGS {
            for (side, moments) in self.moments[leg].iter_mut().enumerate() {
                let (points, mut powers) = (&self.sides[side], [1.0; MOST_POINTS]);
                let weights = &self.weights[leg][side * points.len()..];
                for (moment, inverse) in moments.iter_mut().zip(&INVERSES[1..]) {
                    let mut sum = zero;
                    for ((weight, point), power) in weights.iter().zip(points).zip(&mut powers) {
                        *power *= point[0] * inverse;
                        sum = zero.load(&weight.0).mul_add(zero.all(*power), sum);
                    }
                    sum.store(&mut moment.0);
                }
            }
        }
    }

    /// For each start and side, the wealth after the trade, had the cycle begun with the first start's holding of the first
    /// asset: its mean log at `θ = 0`, and else the mean of its power against the geometric mix over the overshoot.
    #[inline(always)]
    fn rewards<S: Simd, const LEGS: usize>(
        &self,
        (starts, edges): ([Pack<S>; 2], [Pack<S>; 2]),
        cost: &Cost,
        theta: f64,
        share: f64,
    ) -> [[Pack<S>; 2]; LEGS] {
        let zero = starts[0].all(0.0);
        let mut rewards = [[zero; 2]; LEGS];
        for side in [TOP, BOTTOM] {
            let (sold, edge) = (usize::from(side == TOP), edges[side]);
            let [first, second] = cost.pair_proceeds(sold, starts[side]);
            let (fixed, moving) = (first * starts[0], second * starts[0] * (1.0 - edge) / edge);
            for (at, point) in self.sides[side].iter().enumerate() {
                let mut reward = moving.mul_add(zero.all(point[1]), fixed).fused_ln();
                if theta != 0.0 {
                    reward = ((reward - share * point[0]) * theta).exp();
                }
                for (leg, sums) in rewards.iter_mut().enumerate() {
                    sums[side] = zero
                        .load(&self.weights(leg, side)[at].0)
                        .mul_add(reward, sums[side]);
                }
            }
        }
        rewards
    }
}
