//! Scores of nearby rules that return to their target, one at a time, from one climb.

use driftband_base::simd;
use driftband_model::market::Walk;
use driftband_model::policy::Cost;
use pulp::Simd;

use super::climb::Stop;
use super::record::{BOTTOM, TOP};
use super::rungs::Rungs;
use crate::log_growth;

/// Tables grow by at least this many exits at a time.
const SLACK: usize = 6;

/// The growth near which scores are wanted, for a portfolio with `share` in the second asset.
///
/// Away from logarithmic utility a score is a root. The walk is weighted by `e^{θ·share·z}`, as that
/// portfolio weighs it. A cycle's time is then so near the slope that one Newton step finds the root.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Trial {
    pub theta: f64,
    pub share: f64,
    /// Less the walk's base.
    pub growth: f64,
}

/// What one rule gives.
#[derive(Clone, Copy, Debug)]
pub struct Reading {
    /// Less the walk's base. Exact at `θ = 0`, and otherwise as it nears the trial growth.
    pub growth: f64,
    /// The mean number of periods between trades, at `θ = 0`.
    pub time: f64,
}

/// A climb that can be read at any band near its top. Its memory is reused from one walk to the next.
#[derive(Default)]
pub struct Probe {
    rungs: Rungs,
    trial: Trial,
    step: f64,
    /// For each exit `s` beyond the foot, by the top and by the bottom: `e^s`, and what it is worth.
    moves: [Vec<f64>; 2],
    rewards: [Vec<f64>; 2],
    /// What `rewards` are for: wealth after the trade is `first + second·e^s`.
    proceeds: [[f64; 2]; 2],
}

impl Probe {
    /// Climbs to `foot`, the narrowest band that will be asked for. False if the sum diverges.
    pub fn begin(&mut self, walk: &Walk, trial: Trial, foot: Stop) -> bool {
        (self.trial, self.step) = (trial, walk.step);
        let (theta, share, growth) = (trial.theta, trial.share, trial.growth);
        let weight =
            |points: i32| simd::exp(theta * (share * walk.step * f64::from(points) - growth));
        let begun = match theta {
            0.0 => self.rungs.begin(walk, |_| 1.0),
            _ => self.rungs.begin(walk, weight),
        };
        begun && self.rise(foot)
    }

    /// Gives up the bands under `foot`, which must hold the present one.
    pub fn rise(&mut self, foot: Stop) -> bool {
        (self.moves.iter_mut().chain(&mut self.rewards)).for_each(Vec::clear);
        self.rungs.rise(foot)
    }

    pub fn foot(&self) -> Stop {
        self.rungs.foot()
    }

    /// The rungs of the widest band that has been reached.
    pub fn highest(&self) -> u32 {
        self.rungs.highest()
    }

    /// For a band around `target` that holds the foot. `None` if it diverges or is out of reach.
    pub fn read(&mut self, target: f64, cost: &Cost, stop: Stop) -> Option<Reading> {
        struct Read<'a>(&'a mut Probe, Stop);
        impl pulp::WithSimd for Read<'_> {
            type Output = Option<Reading>;
            #[inline(always)]
            fn with_simd<S: Simd>(self, simd: S) -> Option<Reading> {
                self.0.read_with(simd, self.1)
            }
        }
        let proceeds = [TOP, BOTTOM].map(|side| {
            let [first, second] = cost.pair_proceeds(usize::from(side == TOP), target);
            [first * target, second * (1.0 - target)]
        });
        if proceeds != self.proceeds {
            self.proceeds = proceeds;
            self.rewards.iter_mut().for_each(Vec::clear);
        }
        pulp::Arch::new().dispatch(Read(self, stop))
    }

    #[inline(always)]
    fn read_with<S: Simd>(&mut self, simd: S, stop: Stop) -> Option<Reading> {
        let foot = self.foot();
        let skipped =
            [stop.above - foot.above, stop.below - foot.below].map(|points| points as usize);
        for side in [TOP, BOTTOM] {
            let wanted = skipped[side] + self.rungs.sides()[side];
            if self.rewards[side].len() < wanted {
                self.tabulate::<S>(side, (wanted + SLACK).next_multiple_of(4));
            }
        }
        let landings = self.rungs.visit(simd, stop)?;
        let mut sums = [simd.splat_f64s(0.0); 2];
        for side in [TOP, BOTTOM] {
            let rewards = S::as_simd_f64s(&self.rewards[side][skipped[side]..]).0;
            for (&exit, &reward) in S::as_simd_f64s(landings.sides[side]).0.iter().zip(rewards) {
                sums[side] = simd.mul_add_e_f64s(exit, reward, sums[side]);
            }
        }
        let total = simd.reduce_sum_f64s(simd.add_f64s(sums[TOP], sums[BOTTOM]));
        let time = landings.time;
        let growth = match self.trial.theta {
            0.0 => total / time,
            theta => self.trial.growth + log_growth((total - 1.0) / theta, theta) / time,
        };
        growth.is_finite().then_some(Reading { growth, time })
    }

    /// Extends a side's tables to `length` exits.
    #[inline(always)]
    fn tabulate<S: Simd>(&mut self, side: usize, length: usize) {
        let (first, step) = match side {
            TOP => (self.foot().above as i32 + 1, self.step),
            _ => (self.foot().below as i32 + 1, -self.step),
        };
        let (moves, rewards) = (&mut self.moves[side], &mut self.rewards[side]);
        let (known, worked) = (moves.len(), rewards.len());
        rewards.resize(length, 0.0);
        if known < length {
            moves.resize(length + 4 * SLACK, 0.0);
            let from = step * f64::from(first + known as i32);
            simd::exp_series(&mut moves[known..], from, step);
        }
        let ([fixed, moving], Trial { theta, share, .. }) = (self.proceeds[side], self.trial);
        let (rewards, moves) = (&mut rewards[worked..], &moves[worked..]);
        if theta == 0.0 {
            for (reward, moved) in rewards.iter_mut().zip(moves) {
                *reward = simd::fused_ln::<S>(fixed + moving * moved);
            }
        } else {
            for (at, (reward, moved)) in rewards.iter_mut().zip(moves).enumerate() {
                let points = f64::from(first + worked as i32 + at as i32);
                let log = simd::fused_ln::<S>(fixed + moving * moved);
                *reward = simd::exp(theta * (log - share * step * points));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Job, Rule, dense};
    use driftband_base::Progress;
    use driftband_model::market::{Market, Steps};

    #[test]
    fn readings_in_any_order_equal_dense_matrices() {
        let (cost, mut probe) = (Cost::exact(vec![0.004, 0.001]), Probe::default());
        for (seed, theta) in [(1, 0.0), (2, 0.0), (3, -2.0), (4, 0.5)] {
            let walk = Steps::new(&Market::random(seed, 2, 600), theta)
                .walk(1.5)
                .unwrap();
            let rules = [(0.45, 0.07), (0.4, 0.05), (0.45, 0.06), (0.6, 0.09)]
                .map(|(target, band)| Rule::new(target, band));
            let job = Job {
                walk: &walk,
                cost: &cost,
                theta,
                rebalance_to: 0.0,
                rules: &rules,
            };
            let foot = |points: u32| Stop::new(points + seed as u32 % 2, points);
            let exact = dense::score(&job, &Progress::default()).unwrap();
            for (at, right) in exact.iter().enumerate() {
                let (rule, growth) = (&rules[at], right.value - walk.base);
                if at == 0 || theta != 0.0 {
                    let share = 1.0 - rule.target;
                    let trial = Trial {
                        theta,
                        share,
                        growth: growth + 1e-9,
                    };
                    assert!(probe.begin(&walk, trial, foot(3)) && probe.rise(foot(8)));
                }
                let reading = probe.read(rule.target, &cost, Stop::of(rule, walk.step));
                assert!(
                    (reading.unwrap().growth - growth).abs() < 2e-11,
                    "{seed} {rule:?}"
                );
            }
        }
    }
}
