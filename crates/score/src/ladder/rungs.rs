//! A climb that keeps its last rungs, so that the bands near one can be visited in any order.
//!
//! A search that already knows about where its answer lies needs no record of the narrow bands.
//! The start's record is then the bottom edge's own until the band has reached its top, which
//! saves half of its rungs.

use driftband_model::market::Walk;
use pulp::Simd;

use super::climb::Stop;
use super::record::{BOTTOM, CacheLine, LINE_LENGTH, TOP};
use super::unscaled::{Layout, absorb, widen, widen_twice};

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

/// Where the walk lands on leaving a band.
pub(super) struct Landings<'a> {
    /// By the top and by the bottom, in whole vectors.
    pub sides: [&'a [f64]; 2],
    /// What their entries must be multiplied by.
    pub scale: f64,
    /// For a start on an edge, the mean number of times that the walk comes back to it.
    pub returns: f64,
}

#[derive(Default)]
pub(super) struct Rungs {
    layout: Layout,
    /// The narrowest band that can be visited, and the last that was.
    foot: Stop,
    visited: Stop,
    /// The start's record: at the foot, then two places that the visited one alternates between.
    starts: Store,
    place: usize,
    /// The edge records of the rungs from the foot up, the top's before the bottom's.
    kept: Store,
    scales: Vec<f64>,
}

impl Rungs {
    /// Starts with a band of one point. False if staying put already diverges.
    pub fn begin(&mut self, walk: &Walk, discount: f64) -> bool {
        let lanes = driftband_base::simd::lanes().max(2);
        let layout = Layout {
            sides: [walk.up(), walk.down].map(|moves| moves.max(1).next_multiple_of(lanes)),
            lanes,
        };
        let (falls, rest) = walk.probabilities.split_at(walk.down);
        let leaving = 1.0 - rest[0] * discount;
        let (record, copy) = (self.kept.take(2 * layout.record())).split_at_mut(layout.record());
        record.fill(0.0);
        let [top, bottom] = layout.split_mut(record);
        for (exit, p) in top.iter_mut().zip(&rest[1..]) {
            *exit = p * discount;
        }
        for (exit, p) in bottom.iter_mut().zip(falls.iter().rev()) {
            *exit = p * discount;
        }
        copy.copy_from_slice(record);
        self.scales.clear();
        self.scales.push(1.0 / leaving);
        (self.layout, self.foot) = (layout, Default::default());
        leaving > 0.0
    }

    pub fn foot(&self) -> Stop {
        self.foot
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
        let (from, mut scale) = (self.foot, self.scales[0]);
        let (mut rung, mut next) = self.kept.take(4 * size).split_at_mut(2 * size);
        let (mut record, mut spare) = self.starts.take(3 * size).split_at_mut(size);
        spare = &mut spare[..size];
        let (mut upward, downward) = (foot.above - from.above, foot.below - from.below);
        // Old and new change places at every turn.
        let (mut converges, mut rung_turns, mut record_turns) = (true, 0, 0);
        if from.below == 0 {
            for twice in (0..upward).step_by(2).map(|done| done + 1 < upward) {
                converges &= if twice {
                    widen_twice::<S, false>(simd, layout, [rung, &[]], [next, &mut []], &mut scale)
                } else {
                    widen(simd, layout, rung, next, &mut scale)
                };
                (rung, next, rung_turns) = (next, rung, rung_turns + 1);
            }
            for (entry, edge) in record.iter_mut().zip(&rung[size..]) {
                *entry = scale * edge;
            }
            upward = 0;
        }
        for turn in 0..upward + downward % 2 {
            converges &= widen(simd, layout, rung, next, &mut scale);
            if turn < upward {
                absorb::<S, TOP>(simd, layout, record, spare, next, scale);
            } else {
                absorb::<S, BOTTOM>(simd, layout, record, spare, next, scale);
            }
            (rung, next, record, spare) = (next, rung, spare, record);
            record_turns += 1;
        }
        for _ in 0..downward / 2 {
            converges &=
                widen_twice::<S, true>(simd, layout, [rung, record], [next, spare], &mut scale);
            (rung, next, record, spare) = (next, rung, spare, record);
            record_turns += 1;
        }
        if (rung_turns + record_turns) % 2 == 1 {
            next.copy_from_slice(rung);
        }
        if record_turns % 2 == 1 {
            spare.copy_from_slice(record);
        }
        self.scales.clear();
        self.scales.push(scale);
        (self.foot, self.visited, self.place) = (foot, foot, 0);
        converges
    }

    /// For a band that holds the foot, or that starts on an edge and is as wide. `None` if the sum diverges,
    /// or it is too far above the foot.
    #[inline(always)]
    pub fn visit<S: Simd>(&mut self, simd: S, stop: Stop) -> Option<Landings<'_>> {
        let (layout, size, lowest) = (self.layout, self.layout.record(), self.foot.rungs());
        let height = (stop.rungs() - lowest) as usize;
        if 2 * size * height > MOST_KEPT {
            return None;
        }
        let kept = self.kept.take(2 * size * (height + 1));
        while self.scales.len() <= height {
            let last = self.scales.len() - 1;
            let mut scale = self.scales[last];
            let (rung, next) = kept[2 * size * last..][..4 * size].split_at_mut(2 * size);
            widen(simd, layout, rung, next, &mut scale).then_some(())?;
            self.scales.push(scale);
        }
        let rung = |rungs: u32| {
            let height = (rungs - lowest) as usize;
            (&kept[2 * size * height..][..2 * size], self.scales[height])
        };
        let landings = |record, scale, returns| {
            let [top, bottom] = layout.split(record);
            let sides = [&top[..layout.sides[TOP]], &bottom[..layout.sides[BOTTOM]]];
            Some(Landings {
                sides,
                scale,
                returns,
            })
        };
        if stop.above == 0 || stop.below == 0 {
            let ((rung, scale), edge) = (rung(stop.rungs()), usize::from(stop.above > 0));
            return landings(&rung[edge * size..], scale, scale - 1.0);
        }

        let (starts, at) = (self.starts.take(3 * size), &mut self.visited);
        if !stop.holds(*at) {
            (*at, self.place) = (self.foot, 0);
        }
        if at.below == 0 {
            let (rung, scale) = rung(stop.above);
            for (entry, edge) in starts[size..].iter_mut().zip(&rung[size..]) {
                *entry = scale * edge;
            }
            (at.above, self.place) = (stop.above, 1);
        }
        while *at != stop {
            let (old, new) = (self.place, 1 + self.place % 2);
            let [record, spare] = starts
                .get_disjoint_mut([old, new].map(|place| place * size..(place + 1) * size))
                .ok()?;
            let (rung, scale) = rung(at.rungs() + 1);
            if at.above < stop.above {
                absorb::<S, TOP>(simd, layout, record, spare, rung, scale);
                at.above += 1;
            } else {
                absorb::<S, BOTTOM>(simd, layout, record, spare, rung, scale);
                at.below += 1;
            }
            self.place = new;
        }
        landings(&starts[self.place * size..], 1.0, 0.0)
    }
}
