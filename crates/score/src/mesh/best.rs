//! The best possible: the score of the best rule of any shape, by policy iteration.
//!
//! At a check a rule may put the flow whole into either asset, or move to any weight.

use driftband_base::Result;
use driftband_model::policy::{Check, Policy, cube_root_band, fourth_root_band};

use super::landing::{Landing, emptied};
use super::layout::Layout;
use super::moves::{Grid, weights_at};
use super::{Mesh, NEAREST_END};
use crate::{Score, position};

const MOST_ROUNDS: usize = 60;
/// A round that gains fewer basis points a year than this is the last.
const SETTLED: f64 = 1e-3;
/// The stretch is widened if the rule leaves the weight alone within this many points of its end.
const ROOM: usize = 4;
/// A mesh keeps only the mean and variance of a move, which will do for weights this near its mix.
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
        let corner = |first: f64| {
            Ok::<_, driftband_base::Error>(self.unmoved(&Policy::pair(first, 0.0, 0.0))?.0)
        };
        let [first, second] = [corner(1.0)?, corner(0.0)?];
        let corner = if first.value > second.value {
            first
        } else {
            second
        };
        if self.tilted.is_still() || (problem.flow == 0.0 && weights.contains(&1.0)) {
            return Ok(corner);
        }
        let target = weights[0].clamp(0.01, 0.99);
        let centre = position(target);
        let mut reach =
            [(1.5 * usual_edge(problem, target) / (target * (1.0 - target))).min(NEAREST_END); 2];
        let (coarse, stretch, step) = loop {
            let stretch = [centre - reach[0], centre + reach[1]];
            let step = self.step(stretch);
            let (score, cramped) = self.on_mesh(&self.tilted, stretch, step, |mesh| {
                self.improved(mesh, reach, target)
            })?;
            let widens = [0, 1].map(|side| cramped[side] && reach[side] < NEAREST_END);
            if widens == [false; 2] {
                break (score, stretch, step);
            }
            reach = [0, 1].map(|side| {
                if widens[side] {
                    (2.0 * reach[side]).min(NEAREST_END)
                } else {
                    reach[side]
                }
            });
        };
        let (fine, _) = self.on_mesh(&self.tilted, stretch, 0.5 * step, |mesh| {
            self.improved(mesh, reach, target)
        })?;
        let error = fine.error + (fine.value - coarse.value).abs() + problem.market.error;
        let value = fine.value.max(corner.value).min(problem.ideal(&weights));
        Ok(Score { value, error })
    }

    /// The best score on this mesh, and whether the best rule would use more room on each side.
    fn improved(&self, mesh: &Grid, reach: [f64; 2], target: f64) -> Result<(Score, [bool; 2])> {
        let (problem, flow) = (self.problem, self.problem.flow);
        let (policy, mut check) = (Policy::pair(target, 0.0, 0.0), Check::default());
        let mut trade = |cell: usize, to: [f64; 2]| {
            let run = |held: &mut [f64]| check.trade_to(&policy, &problem.cost, held, flow, &to);
            Landing::new(&self.tilted, mesh, cell, mesh.cell_at(cell), run)
        };
        // Only at the furthest reach may the weight leave the mesh, which then holds it at its end.
        let ends = [mesh.at(0), mesh.at(mesh.points - 1)];
        let is_allowed = |y: f64| {
            (y >= ends[0] || reach[0] >= NEAREST_END) && (y <= ends[1] || reach[1] >= NEAREST_END)
        };
        let mut stays: Vec<Vec<Landing>> = Vec::new();
        for cell in 0..mesh.cells() {
            let [first, second] = weights_at(mesh.cell_at(cell));
            let wholes = [[first + flow, second], [first, second + flow]]
                .map(|held| held.map(|held| held / (1.0 + flow)));
            let wholes = wholes[..1 + usize::from(flow != 0.0)]
                .iter()
                .filter(|to| to[0] > 0.0 && to[1] > 0.0);
            stays.push(
                wholes
                    .filter_map(|&to| trade(cell, to))
                    .filter(|at| is_allowed(at.to))
                    .collect(),
            );
        }

        let (mut worths, mut stops) = (vec![0.0; mesh.points], vec![position(target)]);
        let (mut best, mut cramped) = (None::<Score>, [false; 2]);
        for _ in 0..MOST_ROUNDS {
            self.progress.check()?;
            let worth = |at: &Landing| at.wealth + at.stencil.of(&worths);
            let mut landings = Vec::with_capacity(mesh.cells());
            cramped = [false; 2];
            for (cell, stays) in stays.iter().enumerate() {
                let better = |a: Landing, b: Landing| if worth(&b) > worth(&a) { b } else { a };
                let stay = stays.iter().copied().reduce(better);
                let moved = stops
                    .iter()
                    .filter_map(|&stop| trade(cell, weights_at(stop)));
                let chosen = stay
                    .into_iter()
                    .chain(moved)
                    .reduce(better)
                    .ok_or_else(emptied)?;
                cramped[0] |= chosen.to < mesh.at(ROOM);
                cramped[1] |= chosen.to > mesh.at(mesh.points - 1 - ROOM);
                landings.push(chosen);
            }
            let layout = Layout::new(problem, &self.tilted, mesh, landings);
            let solved = layout.solve()?;
            let gain = best.map_or(f64::INFINITY, |best| {
                (solved.score.value - best.value).abs()
            });
            best = Some(Score {
                error: solved.score.error + gain,
                ..solved.score
            });
            if gain < SETTLED * problem.basis_point() {
                break;
            }
            worths = solved
                .values
                .iter()
                .map(|&value| layout.matrix.worth(value))
                .collect();
            stops = self.stops(mesh, &worths);
        }
        Ok((best.unwrap_or_default(), cramped))
    }

    /// The only points worth trading to. Given which assets are bought, what a trade leaves is a
    /// function of its start over a function of its end, so the best end is the same from every start.
    fn stops(&self, mesh: &Grid, worths: &[f64]) -> Vec<f64> {
        let cost = &self.problem.cost;
        let mut stops = Vec::new();
        for buys in [[true, false], [false, true], [self.problem.flow > 0.0; 2]] {
            let rates = [0, 1].map(|asset| {
                if buys[asset] {
                    cost.buying(asset)
                } else {
                    -cost.selling(asset)
                }
            });
            let net = |point: usize| {
                let [first, second] = weights_at(mesh.at(point));
                worths[point] - (rates[0] * first + rates[1] * second).ln_1p()
            };
            let nets: Vec<f64> = (0..mesh.points).map(net).collect();
            let near = |point: usize| &nets[point.saturating_sub(1)..mesh.points.min(point + 2)];
            let mut peaks: Vec<usize> = (0..mesh.points)
                .filter(|&at| near(at).iter().all(|&other| other <= nets[at]))
                .collect();
            peaks.sort_by(|&a, &b| nets[b].total_cmp(&nets[a]));
            stops.extend(peaks.into_iter().take(2).map(|point| match *near(point) {
                [low, top, high] if mesh.is_smooth && low + high < 2.0 * top => {
                    mesh.at(point) + 0.5 * mesh.walk.step * (high - low) / (2.0 * top - low - high)
                }
                _ => mesh.at(point),
            }));
        }
        stops
    }
}

/// About the best distance from `target` to an edge, in weight, for trades back to the target.
pub fn usual_edge(problem: &driftband_model::problem::Problem, target: f64) -> f64 {
    let cost = &problem.cost;
    let risk_aversion = problem.risk_aversion.max(0.05);
    let round_trip = 0.5 * (cost.round_trip(0, 1) + cost.round_trip(1, 0));
    let by_rates = cube_root_band(round_trip, target, risk_aversion);
    let order_fees = cost.order_fee_of(0) + cost.order_fee_of(1);
    let by_orders = fourth_root_band(order_fees, target, risk_aversion);
    by_rates.max(by_orders).max(0.01 * target.min(1.0 - target))
}
