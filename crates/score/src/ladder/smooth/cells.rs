//! Scoring rules from a table of overshoots, a rule to each lane.
//!
//! The means of the walk's two [modes](super::modes) are the same at the exit as at the start, which is Wald's
//! identity. Given the overshoots, that fixes the discounted chance of leaving by each side, and the time it takes.

use driftband_model::policy::Cost;
use pulp::Simd;

use super::modes::{Modes, Roots};
use super::nodes::{MOST_POINTS, MOST_TERMS};
use super::root::{Exits, growth};
use super::table::{Block, Runs, Table};
use super::tilted::{SIGNS, Tilted};
use crate::Rule;
use crate::ladder::record::{BOTTOM, LINE_LENGTH, TOP};
use crate::lanes::{LANES, Pack};

/// Against the drift, an edge is brought in to where the chance of reaching it is `e` to minus this.
const RAREST: f64 = 200.0;

/// A number for each lane.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub(super) struct Lanes(pub [f64; LANES]);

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
            let point = |x: f64| {
                let (mut term, mut integral) = (0.5 * x * x, 0.0);
                for order in 2..=terms {
                    (integral, term) = (integral + term, term * rate * x * INVERSES[order + 1]);
                }
                [
                    x,
                    driftband_base::simd::exp(x),
                    x + rate * integral,
                    integral,
                ]
            };
            points.clear();
            points.extend(tilted.overshoots(side).map(point));
        }
        let blank = Lanes([0.0; LANES]);
        (self.weights.iter_mut()).for_each(|own| own.resize(tilted.stride(), blank));
        (self.moments.as_flattened_mut().iter_mut()).for_each(|own| own.resize(terms, blank));
    }
}

/// `1/k` at place `k`.
const INVERSES: [f64; MOST_TERMS + 2] = {
    let (mut inverses, mut at) = ([0.0; MOST_TERMS + 2], 1);
    while at < inverses.len() {
        inverses[at] = 1.0 / at as f64;
        at += 1;
    }
    inverses
};

/// The first asset's weights in some rules.
struct Weights<S: Simd> {
    target: Pack<S>,
    /// At the top and the bottom, and after a trade there.
    edges: [Pack<S>; 2],
    starts: [Pack<S>; 2],
}

impl<S: Simd> Weights<S> {
    #[inline(always)]
    fn of(zero: Pack<S>, rules: &[Rule], rebalance_to: f64) -> Self {
        let target = zero.gather(rules, |rule| rule.target);
        let below = zero.gather(rules, |rule| rule.edges[0]);
        let above = zero.gather(rules, |rule| rule.edges[1]);
        Self {
            target,
            edges: [target - below, target + above],
            starts: [target - below * rebalance_to, target + above * rebalance_to],
        }
    }

    /// The move from each start to each edge.
    #[inline(always)]
    fn moves<const LEGS: usize>(&self, rebalance_to: f64) -> [[Pack<S>; 2]; LEGS] {
        let mut moves = [[self.target.all(0.0); 2]; LEGS];
        for (leg, moves) in moves.iter_mut().enumerate() {
            for side in [TOP, BOTTOM] {
                let (start, edge) = (self.starts[leg], self.edges[side]);
                if leg != side || rebalance_to < 1.0 {
                    moves[side] = ((start * (1.0 - edge)) / (edge * (1.0 - start))).fused_ln();
                }
            }
        }
        moves
    }
}

/// Where the reaches of some moves lie among the table's nodes.
#[inline(always)]
fn places<S: Simd>(tilted: &Tilted, [top, bottom]: [Pack<S>; 2]) -> [Pack<S>; 2] {
    let (axis, per_step) = (tilted.axis, 1.0 / tilted.walk.step);
    let mut places = [top.abs() * per_step, bottom.abs() * per_step];
    for places in &mut places {
        *places = places.map(
            #[inline(always)]
            move |reach| axis.locate(reach),
        );
    }
    places
}

/// Notes the entries that these rules need, for each start.
#[inline(always)]
pub(super) fn needs<S: Simd, const LEGS: usize>(
    simd: S,
    tilted: &Tilted,
    (rules, rebalance_to): (&[Rule], f64),
    wanted: &mut [Runs],
) {
    wanted
        .iter_mut()
        .for_each(|runs| runs.clear(tilted.axis.nodes()));
    for rules in rules.chunks(Pack::<S>::WIDTH) {
        let moves = Weights::of(Pack::zero(simd), rules, rebalance_to).moves::<LEGS>(rebalance_to);
        for (runs, moves) in wanted.iter_mut().zip(moves) {
            let [top, bottom] = places(tilted, moves);
            for (&top, &bottom) in top.lanes()[..rules.len()].iter().zip(bottom.lanes()) {
                runs.include(tilted.axis.around(top).0, tilted.axis.around(bottom).0);
            }
        }
    }
}

/// Scores rules that the table covers, and gives `take` each cost's readings, a few at a time and in order.
#[inline(always)]
pub(super) fn read<S: Simd, const LEGS: usize>(
    simd: S,
    (table, points): (&Table, &mut Points),
    (rules, rebalance_to): (&[Rule], f64),
    costs: &[&Cost],
    take: &mut dyn FnMut(usize, &[Reading]),
) {
    let (zero, tilted) = (Pack::zero(simd), &table.tilted);
    let (theta, share, rate) = (tilted.theta, tilted.share, tilted.moments.rate);
    for rules in rules.chunks(Pack::<S>::WIDTH) {
        let weights = Weights::of(zero, rules, rebalance_to);
        // The log of the wealth at each edge, in units of the first asset.
        let (moves, mut wealth) = (weights.moves::<LEGS>(rebalance_to), [[zero; 2]; LEGS]);
        for leg in 0..LEGS {
            for side in [TOP, BOTTOM] {
                if leg != side || rebalance_to < 1.0 {
                    wealth[leg][side] = (weights.starts[leg] / weights.edges[side]).fused_ln();
                }
            }
            interpolate(
                tilted,
                &table.blocks[leg],
                moves[leg],
                &mut points.weights[leg],
            );
        }
        let mut distances = moves;
        for sides in &mut distances {
            let (against, furthest) = (usize::from(rate < 0.0), RAREST / rate.abs());
            sides[against] = sides[against].abs().min(zero.all(furthest)) * SIGNS[against];
        }
        let cycles = (theta == 0.0).then(
            #[inline(always)]
            || points.cycles(zero.all(rate), distances, tilted.moments.time_unit()),
        );
        if theta != 0.0 {
            points.take_moments::<S, LEGS>(zero);
        }
        for (at, cost) in costs.iter().enumerate() {
            let rewards = points.rewards::<S, LEGS>(&weights, cost, theta, share);
            let (mut found, mut trades) = (zero, zero);
            if let Some((chances, time)) = cycles {
                for leg in 0..LEGS {
                    for side in [TOP, BOTTOM] {
                        found += chances[leg][side] * (wealth[leg][side] + rewards[leg][side]);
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
                        let gained = wealth[leg][side] - moves[leg][side] * share;
                        exits.rewards[leg][side] = rewards[leg][side] * (gained * theta).exp();
                    }
                }
                found = growth(tilted, 1.0 - weights.target, &exits);
            }
            let (found, mut readings) = (found + tilted.walk.base, [Reading::default(); LANES]);
            for (reading, (&growth, &trades)) in readings
                .iter_mut()
                .zip(found.lanes().iter().zip(trades.lanes()))
            {
                *reading = Reading { growth, trades };
            }
            take(at, &readings[..rules.len()]);
        }
    }
}

/// Each lane's weights, from the four entries around its reaches.
#[inline(always)]
fn interpolate<S: Simd>(
    tilted: &Tilted,
    block: &Block,
    moves: [Pack<S>; 2],
    weights: &mut [Lanes],
) {
    let (entries, lines) = (
        block.weights.as_chunks::<LINE_LENGTH>().0,
        tilted.stride() / LINE_LENGTH,
    );
    let [top, bottom] = places(tilted, moves);
    for lane in 0..Pack::<S>::WIDTH {
        let (rows, down) = tilted.axis.around(top.lanes()[lane]);
        let (columns, across) = tilted.axis.around(bottom.lanes()[lane]);
        let origins = [block.origins[rows[0]], block.origins[rows[1]]];
        for (line, weights) in weights
            .as_chunks_mut::<LINE_LENGTH>()
            .0
            .iter_mut()
            .enumerate()
        {
            let entry = |row: usize, column: usize| {
                &entries[lines * origins[row].wrapping_add(columns[column]) + line]
            };
            let [a, b, c, d] = [entry(0, 0), entry(0, 1), entry(1, 0), entry(1, 1)];
            let mut blend = [0.0; LINE_LENGTH];
            for at in 0..LINE_LENGTH {
                let near = a[at] + across * (b[at] - a[at]);
                blend[at] = near + down * (c[at] + across * (d[at] - c[at]) - near);
            }
            for (weights, blend) in weights.iter_mut().zip(blend) {
                weights.0[lane] = blend;
            }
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

    /// For each start and side, what the overshoot and the trade do to the wealth at the edge: the mean log of
    /// that factor at `θ = 0`, and else the mean of its power, against the geometric mix.
    #[inline(always)]
    fn rewards<S: Simd, const LEGS: usize>(
        &self,
        weights: &Weights<S>,
        cost: &Cost,
        theta: f64,
        share: f64,
    ) -> [[Pack<S>; 2]; LEGS] {
        let zero = weights.target.all(0.0);
        let mut rewards = [[zero; 2]; LEGS];
        for side in [TOP, BOTTOM] {
            let (sold, edge) = (usize::from(side == TOP), weights.edges[side]);
            let [first, second] = cost.pair_proceeds(sold, weights.starts[side]);
            let (fixed, moving) = (first * edge, second * (1.0 - edge));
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
