//! The ladder on the CPU, in `f64`, with the widest vectors that the processor has.
//!
//! Climbs go up in groups, rung by rung, so that the two edge records are computed once for a
//! group and everything stays in the first-level cache.

use pulp::Simd;
use rayon::prelude::*;

use super::climb::{Climb, Cycle, Stop, Sweep};
use super::record::{BOTTOM, Edge, Record, TOP, widen};
use crate::progress::Progress;
use crate::{Result, simd};

/// Climbs in a group. More would share the edge records better, and leave the cache.
const GROUP: usize = 20;
/// Climbs in a group when they start at an edge, and so only read the edge records.
const EDGE_GROUP: usize = 512;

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
            let mut table = moves[side][from as usize..to as usize + shape.length()].to_vec();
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
            for (&exit, &reward) in S::as_simd_f64s(record.side(side)).0.iter().zip(rewards) {
                sums[side] = simd.mul_add_e_f64s(exit, reward, sums[side]);
            }
        }
        let total = simd.reduce_sum_f64s(simd.add_f64s(sums[TOP], sums[BOTTOM]));
        let mut by_side = [0.0; 2];
        if self.two_restarts {
            for side in [TOP, BOTTOM] {
                let exits = record.side(side);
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
    /// The rungs left before the next stop: upward, and in all.
    upward: u32,
    left: u32,
    /// The next stop and those after it, and where its cycle goes.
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
            moves[side] = vec![0.0; reach as usize + first.length()];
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
                    upward: ahead[0].above,
                    left: ahead[0].rungs(),
                    ahead,
                    slot,
                });
            }
        }
        at_edges.sort_by_key(|climb| std::cmp::Reverse(sweep.summit(climb).rungs()));

        let mut arrived = vec![0; climbers.len()];
        let mut edges = [first.clone(), first];
        for rung in 0..=furthest(|stop| stop.rungs()) {
            if rung > 0 && !widen(simd, &mut edges) {
                break;
            }
            // Which way a climb goes, and whether it has reached a stop, are as good as random, so
            // this loop decides both without a branch.
            let from_edges = [
                Edge::new(&edges[TOP], TOP),
                Edge::new(&edges[BOTTOM], BOTTOM),
            ];
            let mut arrivals = 0;
            for (at, climber) in climbers.iter_mut().enumerate() {
                if rung > 0 {
                    let side = usize::from(climber.upward == 0);
                    climber.record.absorb(simd, side, &from_edges[side]);
                    climber.upward = climber.upward.saturating_sub(1);
                    climber.left -= 1;
                }
                arrived[arrivals] = at;
                arrivals += usize::from(climber.left == 0);
            }
            let mut finished = false;
            for &at in &arrived[..arrivals] {
                let climber = &mut climbers[at];
                let stop = climber.ahead[0];
                cycles[climber.slot] = climber.rewards.cycle(simd, &climber.record, stop, theta);
                (climber.slot, climber.ahead) = (climber.slot + 1, &climber.ahead[1..]);
                match climber.ahead.first() {
                    Some(next) => {
                        (climber.upward, climber.left) =
                            (next.above - stop.above, next.rungs() - rung)
                    }
                    None => finished = true,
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
