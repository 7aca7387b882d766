//! The ladder on the CPU, in `f64`, with the widest vectors that the processor has.
//!
//! Climbs go up in groups, rung by rung, so that the two edge records are computed once for a
//! group and everything stays in the first-level cache.

use pulp::Simd;
use rayon::prelude::*;

use super::climb::{Climb, Cycle, Stop, Sweep};
use crate::progress::Progress;
use crate::{Result, simd};

/// Climbs in a group. More would share the edge records better, and leave the cache.
const GROUP: usize = 20;
/// Climbs in a group when they start at an edge, and so only read the edge records.
const EDGE_GROUP: usize = 512;
/// Doubles in a cache line, which is also the widest vector.
const LINE: usize = 8;
const TOP: usize = 0;
const BOTTOM: usize = 1;

/// The cycle at each stop of a sweep.
pub(super) fn cycles(sweep: &Sweep, progress: &Progress) -> Result<Vec<Cycle>> {
    let mut cycles = vec![Cycle::diverged(sweep.job.theta); sweep.stops.len()];
    let size = if sweep.job.rebalance_to == 1.0 {
        EDGE_GROUP
    } else {
        GROUP
    };
    let groups = sweep.climbs.len().div_ceil(size).max(1);
    let mut rest = &mut cycles[..];
    let mut work = Vec::with_capacity(groups);
    for climbs in sweep
        .climbs
        .chunks(sweep.climbs.len().div_ceil(groups).max(1))
    {
        let stops = climbs.iter().map(|climb| climb.stops.len()).sum();
        let (cycles, later) = rest.split_at_mut(stops);
        rest = later;
        work.push(Group {
            sweep,
            climbs,
            cycles,
            progress,
        });
    }
    let run = |group: Group| pulp::Arch::new().dispatch(group);
    if groups == 1 {
        work.into_iter().try_for_each(run)?
    } else {
        work.into_par_iter().try_for_each(run)?
    }
    Ok(cycles)
}

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
struct Line([f64; LINE]);

/// Where a walk lands on leaving a band: entry `o` of a side is `o + 1` points beyond it.
/// A line of zeros follows each side, so that a side can be read shifted by one.
#[derive(Clone)]
struct Record {
    lines: Vec<Line>,
    /// Where the bottom side begins.
    split: usize,
    time: f64,
}

impl Record {
    /// For a band of one point. `None` if staying put already diverges.
    fn first(sweep: &Sweep) -> Option<Self> {
        let walk = sweep.job.walk;
        let split = walk.up().div_ceil(LINE) + 1;
        let lines = vec![Line([0.0; LINE]); split + walk.down.div_ceil(LINE) + 1];
        let discount = sweep.discount();
        let leaving = 1.0 - discount * walk.probabilities[walk.down];
        let mut record = Self {
            lines,
            split: split * LINE,
            time: 1.0 / leaving,
        };
        let scale = discount / leaving;
        let [top, bottom] = record.sides_mut();
        top.iter_mut()
            .zip(&walk.probabilities[walk.down + 1..])
            .for_each(|(exit, p)| *exit = scale * p);
        bottom
            .iter_mut()
            .zip(walk.probabilities[..walk.down].iter().rev())
            .for_each(|(exit, p)| *exit = scale * p);
        (leaving > 0.0).then_some(record)
    }

    #[inline(always)]
    fn sides(&self) -> [&[f64]; 2] {
        bytemuck::cast_slice(&self.lines)
            .split_at(self.split)
            .into()
    }

    #[inline(always)]
    fn sides_mut(&mut self) -> [&mut [f64]; 2] {
        bytemuck::cast_slice_mut(&mut self.lines)
            .split_at_mut(self.split)
            .into()
    }

    /// Takes in the point beyond `side`. What landed there carries on as `edge`, which starts there.
    #[inline(always)]
    fn absorb<S: Simd>(&mut self, simd: S, side: usize, edge: &Self) {
        let [top, bottom] = self.sides_mut();
        let (near, far) = if side == TOP {
            (top, bottom)
        } else {
            (bottom, top)
        };
        let landed = near[0];
        let share = simd.splat_f64s(landed);
        let sides = edge.sides();
        for (block, &onward) in vectors::<S>(sides[side]).iter().enumerate() {
            let shifted = load::<S>(near, block * S::F64_LANES + 1);
            store::<S>(
                near,
                block * S::F64_LANES,
                simd.mul_add_e_f64s(share, onward, shifted),
            );
        }
        for (exit, &onward) in S::as_mut_simd_f64s(far)
            .0
            .iter_mut()
            .zip(vectors::<S>(sides[1 - side]))
        {
            *exit = simd.mul_add_e_f64s(share, onward, *exit);
        }
        self.time += landed * edge.time;
    }
}

/// A side without its line of zeros.
#[inline(always)]
fn vectors<S: Simd>(side: &[f64]) -> &[S::f64s] {
    S::as_simd_f64s(&side[..side.len() - LINE]).0
}

#[inline(always)]
fn load<S: Simd>(values: &[f64], at: usize) -> S::f64s {
    bytemuck::pod_read_unaligned(bytemuck::cast_slice(&values[at..at + S::F64_LANES]))
}

#[inline(always)]
fn store<S: Simd>(values: &mut [f64], at: usize, vector: S::f64s) {
    values[at..at + S::F64_LANES]
        .copy_from_slice(bytemuck::cast_slice(std::slice::from_ref(&vector)));
}

/// Widens the band of the records that start at its top and bottom by one point. Each can step
/// onto the other's start, so they solve two equations together. False if the sum diverges.
#[inline(always)]
fn widen<S: Simd>(simd: S, edges: &mut [Record; 2]) -> bool {
    let [top, bottom] = edges;
    let crossing = [top.sides()[BOTTOM][0], bottom.sides()[TOP][0]];
    let escaping = 1.0 - crossing[TOP] * crossing[BOTTOM];
    let scale = 1.0 / escaping;
    (top.time, bottom.time) = (
        scale * (top.time + crossing[TOP] * bottom.time),
        scale * (bottom.time + crossing[BOTTOM] * top.time),
    );
    let ([top_near, top_far], [bottom_far, bottom_near]) = (top.sides_mut(), bottom.sides_mut());
    for (side, near, far) in [(TOP, top_near, bottom_far), (BOTTOM, bottom_near, top_far)] {
        let [own, to_far, to_near] = [scale, scale * crossing[side], scale * crossing[1 - side]];
        let (own, to_far, to_near) = (
            simd.splat_f64s(own),
            simd.splat_f64s(to_far),
            simd.splat_f64s(to_near),
        );
        let length = near.len() - LINE;
        for (block, exit) in S::as_mut_simd_f64s(&mut near[..length])
            .0
            .iter_mut()
            .enumerate()
        {
            let shifted = load::<S>(far, block * S::F64_LANES + 1);
            store::<S>(
                far,
                block * S::F64_LANES,
                simd.mul_add_e_f64s(to_near, *exit, simd.mul_f64s(own, shifted)),
            );
            *exit = simd.mul_add_e_f64s(to_far, shifted, simd.mul_f64s(own, *exit));
        }
    }
    escaping > 0.0
}

/// What each exit of a climb is worth: the log wealth factor at `θ = 0`, else its power.
struct Rewards {
    sides: [Vec<f64>; 2],
    /// The climb's first stop, just beyond which the tables begin.
    first: Stop,
    two_restarts: bool,
}

impl Rewards {
    #[inline(always)]
    fn new(sweep: &Sweep, climb: &Climb, moves: &[Vec<f64>; 2], shape: &Record) -> Self {
        let (first, last) = (sweep.stops[climb.stops.start], sweep.summit(climb));
        let theta = sweep.job.theta;
        let mut sides = [Vec::new(), Vec::new()];
        for (side, from, to) in [
            (TOP, first.above, last.above),
            (BOTTOM, first.below, last.below),
        ] {
            let [fixed, moving] =
                sweep
                    .job
                    .proceeds(climb.start, climb.restarts[side], side == TOP);
            let mut table =
                moves[side][from as usize..to as usize + shape.sides()[side].len() - LINE].to_vec();
            for entry in &mut table {
                *entry = simd::ln(fixed + moving * *entry);
            }
            if theta != 0.0 {
                for entry in &mut table {
                    *entry = simd::exp(theta * *entry);
                }
            }
            sides[side] = table;
        }
        Self {
            sides,
            first,
            two_restarts: climb.restarts[TOP] != climb.restarts[BOTTOM],
        }
    }

    #[inline(always)]
    fn cycle<S: Simd>(&self, simd: S, record: &Record, stop: Stop, theta: f64) -> Cycle {
        let mut sums = [simd.splat_f64s(0.0); 2];
        for (side, offset) in [
            (TOP, stop.above - self.first.above),
            (BOTTOM, stop.below - self.first.below),
        ] {
            let rewards = S::as_simd_f64s(&self.sides[side][offset as usize..]).0;
            for (&exit, &reward) in vectors::<S>(record.sides()[side]).iter().zip(rewards) {
                sums[side] = simd.mul_add_e_f64s(exit, reward, sums[side]);
            }
        }
        let total = simd.reduce_sum_f64s(simd.add_f64s(sums[TOP], sums[BOTTOM]));
        let mut by_side = [0.0; 2];
        if self.two_restarts {
            for side in [TOP, BOTTOM] {
                let exits = record.sides()[side];
                by_side[side] = if theta == 0.0 {
                    simd::sum(exits, exits, |exit, _| exit)
                } else {
                    simd.reduce_sum_f64s(sums[side])
                };
            }
        }
        Cycle {
            excess: if theta == 0.0 {
                total
            } else {
                (total - 1.0) / theta
            },
            by_side,
            time: record.time,
        }
    }
}

/// A climb under way.
struct Climber<'a> {
    record: Record,
    rewards: Rewards,
    at: Stop,
    /// The stops still ahead, and where the next one's cycle goes.
    ahead: &'a [Stop],
    slot: usize,
}

struct Group<'a> {
    sweep: &'a Sweep<'a>,
    climbs: &'a [Climb],
    cycles: &'a mut [Cycle],
    progress: &'a Progress,
}

impl pulp::WithSimd for Group<'_> {
    type Output = Result<()>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Result<()> {
        let Self {
            sweep,
            climbs,
            cycles,
            progress,
        } = self;
        let Some(first) = Record::first(sweep) else {
            return Ok(());
        };
        let (theta, base) = (sweep.job.theta, climbs[0].stops.start);
        let furthest = |side: fn(Stop) -> u32| {
            climbs
                .iter()
                .map(|climb| side(sweep.summit(climb)))
                .max()
                .unwrap_or(0)
        };
        let mut moves = [Vec::new(), Vec::new()];
        for (side, reach, sign) in [
            (TOP, furthest(|stop| stop.above), 1.0),
            (BOTTOM, furthest(|stop| stop.below), -1.0),
        ] {
            moves[side] = vec![0.0; reach as usize + first.sides()[side].len()];
            for (points, entry) in (1_i32..).zip(&mut moves[side]) {
                *entry = simd::exp(sign * sweep.job.walk.step * f64::from(points));
            }
        }

        let (mut climbers, mut at_edges) = (Vec::with_capacity(climbs.len()), Vec::new());
        for climb in climbs {
            let (ahead, slot) = (&sweep.stops[climb.stops.clone()], climb.stops.start - base);
            if matches!(ahead, [only] if only.below == 0 || only.above == 0) {
                at_edges.push(climb);
            } else {
                let rewards = Rewards::new(sweep, climb, &moves, &first);
                climbers.push(Climber {
                    record: first.clone(),
                    rewards,
                    at: Stop { below: 0, above: 0 },
                    ahead,
                    slot,
                });
            }
        }
        at_edges.sort_by_key(|climb| std::cmp::Reverse(sweep.summit(climb).rungs()));

        let mut edges = [first.clone(), first];
        for rung in 0..=furthest(|stop| stop.rungs()) {
            if rung > 0 && !widen(simd, &mut edges) {
                break;
            }
            let mut finished = false;
            for climber in &mut climbers {
                let stop = climber.ahead[0];
                if rung > 0 && climber.at.above < stop.above {
                    climber.at.above += 1;
                    climber.record.absorb(simd, TOP, &edges[TOP]);
                } else if rung > 0 {
                    climber.at.below += 1;
                    climber.record.absorb(simd, BOTTOM, &edges[BOTTOM]);
                }
                if stop.rungs() == rung {
                    cycles[climber.slot] =
                        climber.rewards.cycle(simd, &climber.record, stop, theta);
                    climber.slot += 1;
                    climber.ahead = &climber.ahead[1..];
                    finished |= climber.ahead.is_empty();
                }
            }
            if finished {
                climbers.retain(|climber| !climber.ahead.is_empty());
            }
            while let Some(climb) = at_edges.pop_if(|climb| sweep.summit(climb).rungs() == rung) {
                let stop = sweep.summit(climb);
                let record = &edges[if stop.above == 0 { TOP } else { BOTTOM }];
                cycles[climb.stops.start - base] =
                    Rewards::new(sweep, climb, &moves, record).cycle(simd, record, stop, theta);
            }
            if rung % 4096 == 4095 {
                progress.check()?;
            }
        }
        progress.advance((cycles.len() * sweep.job.rules.len() / sweep.stops.len()) as u64)
    }
}
