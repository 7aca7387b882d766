//! The best possible: the score of the best rule of any shape, by policy iteration.
//!
//! At a check a rule may put the flow whole into either asset, or move to any weight.

use driftband_base::Result;
use driftband_model::policy::{Check, Policy, cube_root_band, fourth_root_band};
use driftband_model::problem::Problem;

use super::discretised::Discretised;
use super::landing::{Landing, emptied};
use super::moves::{Grid, weights_at};
use super::{Mesh, NEAREST_END};
use crate::score::growth;
use crate::{ROUNDING, Score, position};

const MOST_ROUNDS: usize = 60;
/// A round that gains fewer basis points a year than this is the last.
const SETTLED: f64 = 1e-3;
/// The interval is widened if the rule leaves the weight alone within this many points of its end.
const ROOM: usize = 4;
/// A grid keeps only the mean and variance of a move, which is enough for weights this near those of
/// the mix that wealth is counted in.
const NEAR_THE_MIX: f64 = 0.01;

impl Mesh<'_> {
    /// No rule scores more than this, but for its error.
    pub fn best_possible(&self) -> Result<Score> {
        let problem = self.problem;
        let weights = problem.market.best_weights(problem.theta());
        if (self.tilted.share - weights[1]).abs() > NEAR_THE_MIX {
            // The best rule stays near the best weights, whatever target was given.
            return Mesh::around(problem, weights[1], self.resolution, self.progress)?
                .best_possible();
        }
        let alone = |first: f64| self.unmoved(&Policy::pair(first, 0.0, 0.0));
        let [first, second] = [alone(1.0)?.0.value, alone(0.0)?.0.value];
        let corner = Score::new(first.max(second), ROUNDING + problem.market.error);
        if self.tilted.is_still() || (problem.flow == 0.0 && weights.contains(&1.0)) {
            return Ok(corner);
        }
        let target = weights[0].clamp(0.01, 0.99);
        let centre = position(target);
        let mut reach =
            [(1.5 * usual_edge(problem, target) / (target * (1.0 - target))).min(NEAREST_END); 2];
        let (coarse, interval, step) = loop {
            let interval = [centre - reach[0], centre + reach[1]];
            let step = self.step(interval);
            let (score, near_end) = self.on_grid(&self.tilted, interval, step, |grid| {
                self.improved(grid, reach, target)
            })?;
            let widens = [0, 1].map(|side| near_end[side] && reach[side] < NEAREST_END);
            if widens == [false; 2] {
                break (score, interval, step);
            }
            for side in [0, 1].into_iter().filter(|&side| widens[side]) {
                reach[side] = (2.0 * reach[side]).min(NEAREST_END);
            }
        };
        let (fine, _) = self.on_grid(&self.tilted, interval, 0.5 * step, |grid| {
            self.improved(grid, reach, target)
        })?;
        let error = fine.error + (fine.value - coarse.value).abs() + problem.market.error;
        let value = fine.value.max(corner.value).min(problem.ideal(&weights));
        Ok(Score { value, error })
    }

    /// The best score on this grid, and whether the best rule would use more room on each side.
    fn improved(&self, grid: &Grid, reach: [f64; 2], target: f64) -> Result<(Score, [bool; 2])> {
        let (problem, flow) = (self.problem, self.problem.flow);
        let (policy, mut check) = (Policy::pair(target, 0.0, 0.0), Check::default());
        let mut trade = |cell: usize, to: [f64; 2]| {
            let run = |held: &mut [f64]| check.trade_to(&policy, &problem.cost, held, flow, &to);
            Landing::new(&self.tilted, grid, cell, grid.cell_at(cell), run)
        };
        // Only at the furthest reach may the weight leave the grid, which then holds it at its end.
        let ends = [grid.at(0), grid.at(grid.points - 1)];
        let is_allowed = |y: f64| {
            (y >= ends[0] || reach[0] >= NEAREST_END) && (y <= ends[1] || reach[1] >= NEAREST_END)
        };
        // For each cell, where a check ends that only puts the whole flow into one asset.
        let mut stays: Vec<Vec<Landing>> = Vec::new();
        for cell in 0..grid.cells() {
            let [first, second] = weights_at(grid.cell_at(cell));
            let placed = [[first + flow, second], [first, second + flow]]
                .map(|held| held.map(|held| held / (1.0 + flow)));
            let placed = placed.into_iter().take(1 + usize::from(flow != 0.0));
            let positive = placed.filter(|to| to[0] > 0.0 && to[1] > 0.0);
            let landings = positive.filter_map(|to| trade(cell, to));
            stays.push(landings.filter(|at| is_allowed(at.to)).collect());
        }

        let (mut log_values, mut stops) = (vec![0.0; grid.points], vec![position(target)]);
        let (mut best, mut near_end) = (None::<Score>, [false; 2]);
        for _ in 0..MOST_ROUNDS {
            self.progress.check()?;
            let log_value = |at: &Landing| at.wealth + at.stencil.of(&log_values);
            let mut landings = Vec::with_capacity(grid.cells());
            near_end = [false; 2];
            for (cell, stays) in stays.iter().enumerate() {
                let better =
                    |a: Landing, b: Landing| if log_value(&b) > log_value(&a) { b } else { a };
                let stay = stays.iter().copied().reduce(better);
                let moved = stops.iter().filter_map(|&y| trade(cell, weights_at(y)));
                let choices = stay.into_iter().chain(moved);
                let chosen = choices.reduce(better).ok_or_else(emptied)?;
                near_end[0] |= chosen.to < grid.at(ROOM);
                near_end[1] |= chosen.to > grid.at(grid.points - 1 - ROOM);
                landings.push(chosen);
            }
            let discretised = Discretised::new(problem, &self.tilted, grid, landings);
            let solved = discretised.solve()?;
            let last = best.map_or(f64::INFINITY, |best| best.value);
            let gain = (solved.score.value - last).abs();
            best = Some(solved.score.plus_error(gain));
            if gain < SETTLED * problem.basis_point() {
                break;
            }
            let log_value = |&value: &f64| growth(value, self.tilted.theta);
            log_values = solved.values.iter().map(log_value).collect();
            stops = self.stops(grid, &log_values);
        }
        Ok((best.unwrap_or_default(), near_end))
    }

    /// The only points worth trading to. Given which assets are bought, what a trade leaves is a
    /// function of its start over a function of its end, so the best end is the same from every start.
    fn stops(&self, grid: &Grid, log_values: &[f64]) -> Vec<f64> {
        let cost = &self.problem.cost;
        let mut stops = Vec::new();
        for buys in [[true, false], [false, true], [self.problem.flow > 0.0; 2]] {
            let rates = [0, 1].map(|asset| match buys[asset] {
                true => cost.buying(asset),
                false => -cost.selling(asset),
            });
            let net = |point: usize| {
                let [first, second] = weights_at(grid.at(point));
                log_values[point] - (rates[0] * first + rates[1] * second).ln_1p()
            };
            let nets: Vec<f64> = (0..grid.points).map(net).collect();
            let near = |point: usize| &nets[point.saturating_sub(1)..grid.points.min(point + 2)];
            let mut peaks: Vec<usize> = (0..grid.points)
                .filter(|&at| near(at).iter().all(|&other| other <= nets[at]))
                .collect();
            peaks.sort_by(|&a, &b| nets[b].total_cmp(&nets[a]));
            stops.extend(peaks.into_iter().take(2).map(|point| match *near(point) {
                [low, top, high] if grid.is_cubic && low + high < 2.0 * top => {
                    grid.at(point) + 0.5 * grid.walk.step * (high - low) / (2.0 * top - low - high)
                }
                _ => grid.at(point),
            }));
        }
        stops
    }
}

/// About the best distance from `target` to an edge, in weight, for trades back to the target.
pub fn usual_edge(problem: &Problem, target: f64) -> f64 {
    let cost = &problem.cost;
    let risk_aversion = problem.risk_aversion.max(0.05);
    let round_trip = 0.5 * (cost.round_trip(0, 1) + cost.round_trip(1, 0));
    let by_rates = cube_root_band(round_trip, target, risk_aversion);
    let order_fees = cost.order_fee_of(0) + cost.order_fee_of(1);
    let by_orders = fourth_root_band(order_fees, target, risk_aversion);
    by_rates.max(by_orders).max(0.01 * target.min(1.0 - target))
}
