//! A climb that keeps its last rungs, so that the bands near one can be visited in any order.
//!
//! A search that already knows about where its answer lies needs no record of the narrow bands.
//! The start's record is then the bottom edge's own until the band has reached its top, which
//! saves half of its rungs.

use driftband_model::market::Walk;
use pulp::Simd;

use super::climb::Stop;
use super::record::{BOTTOM, CacheLine, LINE_LENGTH, TOP};
use super::unscaled::{Edges, Layout, absorb, widen, widen_twice};

/// The most entries in the rungs that are kept: 16 MiB.
const MOST_KEPT: usize = 1 << 21;

/// Entries that start on a cache line, in memory that is reused from pair to pair.
#[derive(Default)]
struct Store(Vec<CacheLine>);

impl Store {
    #[inline(always)]
    fn take(&mut self, entries: usize) -> &mut [f64] {
        if self.0.len() * LINE_LENGTH < entries {
            self.0
                .resize(entries.div_ceil(LINE_LENGTH), bytemuck::Zeroable::zeroed());
        }
        &mut bytemuck::cast_slice_mut(&mut self.0)[..entries]
    }
}

/// Where the walk lands on leaving a band, and how long that takes.
pub(super) struct Landings<'a> {
    /// By the top and by the bottom, in whole vectors.
    pub sides: [&'a [f64]; 2],
    pub time: f64,
}

#[derive(Default)]
pub(super) struct Rungs {
    layout: Layout,
    /// The narrowest band that can be visited, and the last that was, each with its time.
    foot: (Stop, f64),
    visited: (Stop, f64),
    /// The start's record: at the foot, then two places that the visited one alternates between.
    starts: Store,
    place: usize,
    /// The edge records of the rungs from the foot up, the top's before the bottom's.
    kept: Store,
    edges: Vec<Edges>,
}

impl Rungs {
    /// Starts with a band of one point. `weight` multiplies the chance of each move. False if
    /// staying put already diverges.
    pub fn begin(&mut self, walk: &Walk, weight: impl Fn(i32) -> f64) -> bool {
        let lanes = driftband_base::simd::lanes().max(2);
        let layout = Layout {
            sides: [walk.up(), walk.down].map(|moves| moves.max(1).next_multiple_of(lanes)),
            lanes,
        };
        let (falls, rest) = walk.probabilities.split_at(walk.down);
        let leaving = 1.0 - rest[0] * weight(0);
        let (record, copy) = (self.kept.take(2 * layout.record())).split_at_mut(layout.record());
        record.fill(0.0);
        let [top, bottom] = layout.split_mut(record);
        for ((exit, p), points) in top.iter_mut().zip(&rest[1..]).zip(1..) {
            *exit = p * weight(points);
        }
        for ((exit, p), points) in bottom.iter_mut().zip(falls.iter().rev()).zip(1..) {
            *exit = p * weight(-points);
        }
        copy.copy_from_slice(record);
        self.edges.clear();
        self.edges.push(Edges {
            scale: 1.0 / leaving,
            times: [1.0; 2],
        });
        (self.layout, self.foot) = (layout, Default::default());
        leaving > 0.0
    }

    pub fn foot(&self) -> Stop {
        self.foot.0
    }

    pub fn highest(&self) -> u32 {
        self.foot.0.rungs() + self.edges.len() as u32 - 1
    }

    /// The entries in each side of [`Landings`].
    pub fn sides(&self) -> [usize; 2] {
        self.layout.sides
    }

    /// Makes this wider band the foot. False if the sum diverges on the way.
    pub fn rise(&mut self, foot: Stop) -> bool {
        struct Rise<'a>(&'a mut Rungs, Stop);
        impl pulp::WithSimd for Rise<'_> {
            type Output = bool;
            #[inline(always)]
            fn with_simd<S: Simd>(self, simd: S) -> bool {
                self.0.rise_with(simd, self.1)
            }
        }
        pulp::Arch::new().dispatch(Rise(self, foot))
    }

    #[inline(always)]
    fn rise_with<S: Simd>(&mut self, simd: S, foot: Stop) -> bool {
        let (layout, size) = (self.layout, self.layout.record());
        let ((from, mut time), mut edges) = (self.foot, self.edges[0]);
        let (mut rung, mut next) = self.kept.take(4 * size).split_at_mut(2 * size);
        let (mut record, mut spare) = self.starts.take(3 * size).split_at_mut(size);
        spare = &mut spare[..size];
        let (mut upward, downward) = (foot.above - from.above, foot.below - from.below);
        // Old and new change places at every turn.
        let (mut converges, mut rung_turns, mut record_turns) = (true, 0, 0);
        if from.below == 0 {
            for twice in (0..upward).step_by(2).map(|done| done + 1 < upward) {
                converges &= if twice {
                    widen_twice::<S, false>(simd, layout, [rung, &[]], [next, &mut []], &mut edges)
                        .0
                } else {
                    widen(simd, layout, rung, next, &mut edges)
                };
                (rung, next, rung_turns) = (next, rung, rung_turns + 1);
            }
            for (entry, edge) in record.iter_mut().zip(&rung[size..]) {
                *entry = edges.scale * edge;
            }
            (time, upward) = (edges.scale * edges.times[BOTTOM], 0);
        }
        for turn in 0..upward + downward % 2 {
            converges &= widen(simd, layout, rung, next, &mut edges);
            time += if turn < upward {
                absorb::<S, TOP>(simd, layout, record, spare, next, edges)
            } else {
                absorb::<S, BOTTOM>(simd, layout, record, spare, next, edges)
            };
            (rung, next, record, spare) = (next, rung, spare, record);
            record_turns += 1;
        }
        for _ in 0..downward / 2 {
            let (finite, added) =
                widen_twice::<S, true>(simd, layout, [rung, record], [next, spare], &mut edges);
            (converges, time) = (converges && finite, time + added);
            (rung, next, record, spare) = (next, rung, spare, record);
            record_turns += 1;
        }
        if (rung_turns + record_turns) % 2 == 1 {
            next.copy_from_slice(rung);
        }
        if record_turns % 2 == 1 {
            spare.copy_from_slice(record);
        }
        self.edges.clear();
        self.edges.push(edges);
        (self.foot, self.visited, self.place) = ((foot, time), (foot, time), 0);
        converges
    }

    /// For a band that holds the foot. `None` if the sum diverges, or it is too far above the foot.
    #[inline(always)]
    pub fn visit<S: Simd>(&mut self, simd: S, stop: Stop) -> Option<Landings<'_>> {
        let (layout, size, lowest) = (self.layout, self.layout.record(), self.foot.0.rungs());
        let height = (stop.rungs() - lowest) as usize;
        if 2 * size * height > MOST_KEPT {
            return None;
        }
        let kept = self.kept.take(2 * size * (height + 1));
        while self.edges.len() <= height {
            let last = self.edges.len() - 1;
            let mut edges = self.edges[last];
            let (rung, next) = kept[2 * size * last..][..4 * size].split_at_mut(2 * size);
            widen(simd, layout, rung, next, &mut edges).then_some(())?;
            self.edges.push(edges);
        }

        if !stop.holds(self.visited.0) {
            (self.visited, self.place) = (self.foot, 0);
        }
        let (starts, (at, time)) = (self.starts.take(3 * size), &mut self.visited);
        while *at != stop {
            let (old, new) = (self.place, 1 + self.place % 2);
            let [record, spare] = starts
                .get_disjoint_mut([old, new].map(|place| place * size..(place + 1) * size))
                .ok()?;
            let height = (at.rungs() + 1 - lowest) as usize;
            let (rung, edges) = (&kept[2 * size * height..][..2 * size], self.edges[height]);
            if at.above < stop.above {
                *time += absorb::<S, TOP>(simd, layout, record, spare, rung, edges);
                at.above += 1;
            } else {
                *time += absorb::<S, BOTTOM>(simd, layout, record, spare, rung, edges);
                at.below += 1;
            }
            self.place = new;
        }
        let [top, bottom] = layout.split(&starts[self.place * size..]);
        Some(Landings {
            sides: [&top[..layout.sides[TOP]], &bottom[..layout.sides[BOTTOM]]],
            time: *time,
        })
    }
}
