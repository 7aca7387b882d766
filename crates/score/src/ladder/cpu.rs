//! The ladder on the CPU, in `f64`, with the widest vectors that the processor has.
//!
//! Climbs go up in groups, a block of rungs at a time. The two edge records are computed once for
//! each block and stay in the first-level cache, while each climb in turn stays in registers.

use std::marker::PhantomData;

use driftband_base::{Progress, Result, simd};
use driftband_model::policy::Cost;
use pulp::Simd;
use rayon::prelude::*;

use super::climb::{Climb, Cycle, Stop, Sweep};
use super::record::{BOTTOM, CacheLine, LINE_LENGTH, Record, Side, TOP, vectors, widen};
use crate::Job;

/// Climbs in a group. More would share the edge records better, and leave threads less to share.
const GROUP: usize = 25;
/// Climbs in a group when they start at an edge, and so only read the edge records.
const EDGE_GROUP: usize = 512;
/// The size of a block's edge records.
const BLOCK_BYTES: usize = 20 << 10;

/// For each stop, the cycle at each of these costs. Only what an exit is worth depends on cost,
/// so they share the climbs.
pub(super) fn cycles(sweep: &Sweep, costs: &[&Cost], progress: &Progress) -> Result<Vec<Cycle>> {
    let mut cycles = vec![Cycle::diverged(sweep.job.theta); sweep.stops.len() * costs.len()];
    let at_edges = sweep.job.rebalance_to == 1.0;
    let size = if at_edges { EDGE_GROUP } else { GROUP };
    let groups = sweep.climbs.len().div_ceil(size).max(1);
    let mut rest = &mut cycles[..];
    let mut work = Vec::with_capacity(groups);
    let size = sweep.climbs.len().div_ceil(groups).max(1);
    for climbs in sweep.climbs.chunks(size) {
        let stops: usize = climbs.iter().map(|climb| climb.stops.len()).sum();
        let (cycles, later) = rest.split_at_mut(stops * costs.len());
        rest = later;
        work.push(Group {
            sweep,
            climbs,
            costs,
            cycles,
            progress,
        });
    }
    if groups == 1 {
        work.into_iter().try_for_each(Group::run)?
    } else {
        work.into_par_iter().try_for_each(Group::run)?
    }
    Ok(cycles)
}

struct Group<'a> {
    sweep: &'a Sweep<'a>,
    climbs: &'a [Climb],
    costs: &'a [&'a Cost],
    cycles: &'a mut [Cycle],
    progress: &'a Progress,
}

impl Group<'_> {
    fn run(self) -> Result<()> {
        let walk = self.sweep.job.walk;
        let lines = walk.up().max(walk.down).div_ceil(LINE_LENGTH);
        match lines {
            0..=2 => self.run_in::<[CacheLine; 2]>(lines),
            3 => self.run_in::<[CacheLine; 3]>(lines),
            4 => self.run_in::<[CacheLine; 4]>(lines),
            5..=6 => self.run_in::<[CacheLine; 6]>(lines),
            7..=10 => self.run_in::<[CacheLine; 10]>(lines),
            _ => self.run_in::<Vec<CacheLine>>(lines),
        }
    }

    fn run_in<R: Side>(self, lines: usize) -> Result<()> {
        pulp::Arch::new().dispatch(GroupKernel::<R> {
            group: self,
            lines,
            storage: PhantomData,
        })
    }

    /// The greatest of something over the climbs' widest bands.
    fn furthest(&self, measure: fn(Stop) -> u32) -> u32 {
        let widest = self.climbs.iter().map(|climb| self.sweep.widest(climb));
        widest.map(measure).max().unwrap_or(0)
    }

    /// `e^s` for every exit `s` that a climb can meet, by the top and by the bottom.
    fn moves(&self, length: usize) -> [Vec<f64>; 2] {
        let step = self.sweep.job.walk.step;
        let side = |reach: u32, step: f64| {
            let exits = (1..=reach + length as u32).map(|points| step * f64::from(points));
            simd::map(&Vec::from_iter(exits), simd::exp)
        };
        let top = side(self.furthest(|stop| stop.above), step);
        [top, side(self.furthest(|stop| stop.below), -step)]
    }
}

/// What each exit of a climb is worth: the log wealth factor at `θ = 0`, else its power.
struct Rewards {
    sides: [Vec<f64>; 2],
    /// The climb's first stop, just beyond which the tables begin.
    first: Stop,
    two_restarts: bool,
}

impl Rewards {
    fn new(
        sweep: &Sweep,
        cost: &Cost,
        climb: &Climb,
        moves: &[Vec<f64>; 2],
        length: usize,
    ) -> Self {
        let (first, last) = (sweep.stops[climb.stops.start], sweep.widest(climb));
        let theta = sweep.job.theta;
        let table = |side: usize, from: u32, to: u32| {
            let job = Job { cost, ..sweep.job };
            let [fixed, moving] = job.proceeds(climb.start, climb.restarts[side], side == TOP);
            let moves = &moves[side][from as usize..to as usize + length];
            let logs = simd::map(
                moves,
                #[inline(always)]
                move |moved| simd::ln(fixed + moving * moved),
            );
            if theta == 0.0 {
                logs
            } else {
                simd::map(
                    &logs,
                    #[inline(always)]
                    move |log| simd::exp(theta * log),
                )
            }
        };
        let top = table(TOP, first.above, last.above);
        Self {
            sides: [top, table(BOTTOM, first.below, last.below)],
            first,
            two_restarts: climb.restarts[TOP] != climb.restarts[BOTTOM],
        }
    }

    #[inline(always)]
    fn cycle<S: Simd, R: Side>(
        &self,
        simd: S,
        record: &Record<R>,
        stop: Stop,
        theta: f64,
    ) -> Cycle {
        let above = &self.sides[TOP][(stop.above - self.first.above) as usize..];
        let below = &self.sides[BOTTOM][(stop.below - self.first.below) as usize..];
        let (top, top_mass) = reward_sums(simd, &record.sides[TOP], above);
        let (bottom, bottom_mass) = reward_sums(simd, &record.sides[BOTTOM], below);
        let total = simd.reduce_sum_f64s(simd.add_f64s(top, bottom));
        let by_side = match (self.two_restarts, theta == 0.0) {
            (false, _) => [0.0; 2],
            (true, true) => [
                simd.reduce_sum_f64s(top_mass),
                simd.reduce_sum_f64s(bottom_mass),
            ],
            (true, false) => [simd.reduce_sum_f64s(top), simd.reduce_sum_f64s(bottom)],
        };
        Cycle {
            excess: match theta {
                0.0 => total,
                _ => (total - 1.0) / theta,
            },
            by_side,
            time: record.time,
        }
    }
}

/// The sums, lane by lane, of a side's probabilities times their rewards, and of the probabilities.
#[inline(always)]
fn reward_sums<S: Simd>(simd: S, side: &impl Side, rewards: &[f64]) -> (S::f64s, S::f64s) {
    let exits = vectors::<S>(side);
    let (mut total, mut mass) = (simd.splat_f64s(0.0), simd.splat_f64s(0.0));
    let rewards = S::as_simd_f64s(&rewards[..exits.len() * S::F64_LANES]).0;
    for (&exit, &reward) in exits.iter().zip(rewards) {
        total = simd.mul_add_e_f64s(exit, reward, total);
        mass = simd.add_f64s(mass, exit);
    }
    (total, mass)
}

/// A climb under way.
struct Climber<'a, R> {
    /// `None` once the last stop is reached.
    record: Option<Record<R>>,
    /// At each cost.
    rewards: Vec<Rewards>,
    at: Stop,
    /// The stops still ahead, and where the next one's cycle goes.
    ahead: &'a [Stop],
    slot: usize,
}

impl<R: Side> Climber<'_, R> {
    /// Goes up a block, given as its rungs' edge records, and reports at each stop on the way.
    #[inline(always)]
    fn ascend<S: Simd>(
        &mut self,
        simd: S,
        mut block: &[[Record<R>; 2]],
        cycles: &mut [Cycle],
        theta: f64,
    ) {
        let Some(mut record) = self.record.take() else {
            return;
        };
        while let [stop, later @ ..] = self.ahead {
            let (upward, rest) =
                block.split_at(block.len().min((stop.above - self.at.above) as usize));
            let (downward, rest) =
                rest.split_at(rest.len().min((stop.below - self.at.below) as usize));
            for edges in upward {
                record.absorb(simd, TOP, &edges[TOP]);
            }
            for edges in downward {
                record.absorb(simd, BOTTOM, &edges[BOTTOM]);
            }
            self.at.below += downward.len() as u32;
            self.at.above += upward.len() as u32;
            if self.at != *stop {
                self.record = Some(record);
                return;
            }
            for (cycle, rewards) in cycles[self.slot..].iter_mut().zip(&self.rewards) {
                *cycle = rewards.cycle(simd, &record, *stop, theta);
            }
            (block, self.ahead, self.slot) = (rest, later, self.slot + self.rewards.len());
        }
    }
}

/// A group, with the storage chosen for its records.
struct GroupKernel<'a, R> {
    group: Group<'a>,
    lines: usize,
    storage: PhantomData<R>,
}

impl<R: Side> pulp::WithSimd for GroupKernel<'_, R> {
    type Output = Result<()>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Result<()> {
        let Some(first) = Record::<R>::first(self.group.sweep, self.lines) else {
            return Ok(());
        };
        let length = first.length();
        let widest = self.group.furthest(|stop| stop.rungs()) as usize;
        let moves = self.group.moves(length);
        let (sweep, climbs, costs) = (self.group.sweep, self.group.climbs, self.group.costs);
        let (cycles, progress) = (self.group.cycles, self.group.progress);
        let (theta, base) = (sweep.job.theta, climbs[0].stops.start);
        let slot = |climb: &Climb| (climb.stops.start - base) * costs.len();
        let rewards = |climb: &Climb| -> Vec<Rewards> {
            let at = |cost: &&Cost| Rewards::new(sweep, cost, climb, &moves, length);
            costs.iter().map(at).collect()
        };

        let (mut climbers, mut at_edges) = (Vec::with_capacity(climbs.len()), Vec::new());
        for climb in climbs {
            let ahead = &sweep.stops[climb.stops.clone()];
            if matches!(ahead, [only] if only.below == 0 || only.above == 0) {
                at_edges.push(climb);
            } else {
                climbers.push(Climber {
                    record: Some(first.clone()),
                    rewards: rewards(climb),
                    at: Stop::default(),
                    ahead,
                    slot: slot(climb),
                });
            }
        }
        at_edges.sort_by_key(|climb| std::cmp::Reverse(sweep.widest(climb).rungs()));

        // Entry 0 is the rung that a block starts from.
        let height = (BLOCK_BYTES / (4 * length * size_of::<f64>())).max(2);
        let mut block = vec![[first.clone(), first]; 1 + height.min(widest)];
        for foot in (0..=widest).step_by(height) {
            let (wanted, mut rungs) = (height.min(widest - foot), 0);
            while rungs < wanted
                && let ([.., old], [new, ..]) = block.split_at_mut(rungs + 1)
                && widen(simd, old, new)
            {
                rungs += 1;
            }
            for climber in &mut climbers {
                climber.ascend(simd, &block[1..=rungs], cycles, theta);
            }
            while let Some(climb) =
                at_edges.pop_if(|climb| sweep.widest(climb).rungs() as usize <= foot + rungs)
            {
                let stop = sweep.widest(climb);
                let record = &block[stop.rungs() as usize - foot]
                    [if stop.above == 0 { TOP } else { BOTTOM }];
                for (cycle, rewards) in cycles[slot(climb)..].iter_mut().zip(rewards(climb)) {
                    *cycle = rewards.cycle(simd, record, stop, theta);
                }
            }
            // What is wider than a band whose sum diverges is left as diverged.
            if rungs < wanted {
                break;
            }
            block.swap(0, rungs);
            progress.check()?;
        }
        progress.advance((cycles.len() * sweep.job.rules.len() / sweep.stops.len()) as u64)
    }
}
