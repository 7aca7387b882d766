//! A climb that keeps its last rungs, so that the bands above its foot can be visited in any order.
//!
//! It needs no times, and leaves the edge records unscaled, so that an entry takes one multiply-add and no division
//! is waited for. A rung's scale is the mean number of periods that a walk from an edge begins on that edge.
//! The start's record is the bottom edge's own until the band has reached its top, which saves half of its rungs.

use driftband_model::market::Walk;
use pulp::Simd;

use super::climb::Stop;
use super::record::{BOTTOM, CacheLine, LINE_LENGTH, TOP, shifted};

/// The most entries in the rungs that are kept: 16 MiB.
const MOST_KEPT: usize = 1 << 21;

/// Vectors in memory that is reused from pair to pair.
#[derive(Default)]
struct Store(Vec<CacheLine>);

impl Store {
    #[inline(always)]
    fn take<S: Simd>(&mut self, vectors: usize) -> &mut [S::f64s] {
        let lines = (vectors * S::F64_LANES).div_ceil(LINE_LENGTH);
        if self.0.len() < lines {
            self.0.resize(lines, bytemuck::Zeroable::zeroed());
        }
        &mut bytemuck::cast_slice_mut(&mut self.0)[..vectors]
    }
}

/// Where the walk lands on leaving a band.
pub(super) struct Landings<'a, S: Simd> {
    /// By the top and by the bottom, in proportion to the chances.
    pub sides: [&'a [S::f64s]; 2],
    /// For a start on an edge, the mean number of times that the walk comes back to it, in the same proportion.
    pub returns: f64,
}

/// A record is its exits by the top and then by the bottom, in `length` vectors each. A rung is the record from
/// the top edge and then that from the bottom.
#[derive(Default)]
pub(super) struct Rungs {
    length: usize,
    /// The narrowest band that can be visited, and the last that was.
    foot: Stop,
    visited: Stop,
    /// The start's record at the foot, and at the last visit.
    starts: Store,
    /// The rungs from the foot up, and their scales.
    kept: Store,
    scales: Vec<f64>,
}

impl Rungs {
    /// Starts with a band of one point. False if staying put already diverges.
    #[inline(always)]
    pub fn begin<S: Simd>(&mut self, walk: &Walk, discount: f64) -> bool {
        self.length = walk.up().max(walk.down).max(1).div_ceil(S::F64_LANES);
        let (falls, rest) = walk.probabilities.split_at(walk.down);
        let (record, copy) = self
            .kept
            .take::<S>(4 * self.length)
            .split_at_mut(2 * self.length);
        let entries: &mut [f64] = bytemuck::cast_slice_mut(record);
        entries.fill(0.0);
        let (top, bottom) = entries.split_at_mut(self.length * S::F64_LANES);
        for (exit, p) in top.iter_mut().zip(&rest[1..]) {
            *exit = p * discount;
        }
        for (exit, p) in bottom.iter_mut().zip(falls.iter().rev()) {
            *exit = p * discount;
        }
        copy.copy_from_slice(record);
        let leaving = 1.0 - rest[0] * discount;
        self.scales.clear();
        self.scales.push(1.0 / leaving);
        self.foot = Stop::default();
        leaving > 0.0
    }

    pub fn foot(&self) -> Stop {
        self.foot
    }

    /// Makes this wider band the foot. False if the sum diverges on the way.
    #[inline(always)]
    pub fn rise<S: Simd>(&mut self, simd: S, foot: Stop) -> bool {
        let (length, way, mut scale) = (self.length, [self.foot, foot], self.scales[0]);
        let rung = self.kept.take::<S>(4 * length);
        let (start, visited) = self.starts.take::<S>(4 * length).split_at_mut(2 * length);
        let converges = match length {
            1 => in_registers::<S, 1>(simd, rung, start, &mut scale, way),
            2 => in_registers::<S, 2>(simd, rung, start, &mut scale, way),
            3 => in_registers::<S, 3>(simd, rung, start, &mut scale, way),
            4 => in_registers::<S, 4>(simd, rung, start, &mut scale, way),
            5 => in_registers::<S, 5>(simd, rung, start, &mut scale, way),
            _ => climb(simd, rung, start, &mut scale, way),
        };
        visited.copy_from_slice(start);
        self.scales.clear();
        self.scales.push(scale);
        (self.foot, self.visited) = (foot, foot);
        converges
    }

    /// For a band that holds the foot, or that starts on an edge and is as wide. `None` if the sum diverges,
    /// or it is too far above the foot.
    #[inline(always)]
    pub fn visit<S: Simd>(&mut self, simd: S, stop: Stop) -> Option<Landings<'_, S>> {
        let (length, lowest) = (self.length, self.foot.rungs());
        let (size, height) = (4 * length, (stop.rungs() - lowest) as usize);
        if size * S::F64_LANES * height > MOST_KEPT {
            return None;
        }
        let kept = self.kept.take::<S>(size * (height + 1));
        while self.scales.len() <= height {
            let last = self.scales.len() - 1;
            let (rung, next) = kept[size * last..][..2 * size].split_at_mut(size);
            let mut scale = self.scales[last];
            widen(simd, Some(rung), next, &mut scale).then_some(())?;
            self.scales.push(scale);
        }
        let (kept, scales) = (&*kept, &self.scales);
        if stop.above == 0 || stop.below == 0 {
            let record = &kept[size * height + 2 * length * usize::from(stop.above > 0)..];
            let sides = [&record[..length], &record[length..2 * length]];
            return Some(Landings {
                sides,
                returns: 1.0 - 1.0 / scales[height],
            });
        }

        let ((foot, start), at) = (
            self.starts.take::<S>(size).split_at_mut(2 * length),
            &mut self.visited,
        );
        if !stop.holds(*at) {
            *at = self.foot;
            start.copy_from_slice(foot);
        }
        if at.below == 0 {
            at.above = stop.above;
            start.copy_from_slice(&kept[size * (at.above - lowest) as usize..][2 * length..size]);
        }
        while *at != stop {
            let height = (at.rungs() + 1 - lowest) as usize;
            let (rung, scale) = (&kept[size * height..][..size], scales[height]);
            if at.above < stop.above {
                absorb::<S, TOP>(simd, start, rung, scale);
                at.above += 1;
            } else {
                absorb::<S, BOTTOM>(simd, start, rung, scale);
                at.below += 1;
            }
        }
        Some(Landings {
            sides: [&start[..length], &start[length..]],
            returns: 0.0,
        })
    }
}

/// [`climb`] on copies whose length the compiler knows.
#[inline(always)]
fn in_registers<S: Simd, const LENGTH: usize>(
    simd: S,
    rung: &mut [S::f64s],
    start: &mut [S::f64s],
    scale: &mut f64,
    way: [Stop; 2],
) -> bool {
    let zeros = [simd.splat_f64s(0.0); LENGTH];
    let (mut own_rung, mut own_start) = ([zeros; 4], [zeros; 2]);
    let (own_rung, own_start) = (own_rung.as_flattened_mut(), own_start.as_flattened_mut());
    own_rung.copy_from_slice(rung);
    own_start.copy_from_slice(start);
    let converges = climb(simd, own_rung, own_start, scale, way);
    rung.copy_from_slice(own_rung);
    start.copy_from_slice(own_start);
    converges
}

/// Takes a rung and the start's record from one band to a wider one.
#[inline(always)]
fn climb<S: Simd>(
    simd: S,
    rung: &mut [S::f64s],
    start: &mut [S::f64s],
    scale: &mut f64,
    [from, to]: [Stop; 2],
) -> bool {
    let mut converges = true;
    for _ in from.above..to.above {
        converges &= widen(simd, None, rung, scale);
        if from.below > 0 {
            absorb::<S, TOP>(simd, start, rung, *scale);
        }
    }
    if from.below == 0 {
        start.copy_from_slice(&rung[rung.len() / 2..]);
    }
    for _ in from.below..to.below {
        converges &= widen(simd, None, rung, scale);
        absorb::<S, BOTTOM>(simd, start, rung, *scale);
    }
    converges
}

#[inline(always)]
fn first<S: Simd>(side: &[S::f64s]) -> f64 {
    bytemuck::cast_slice(&side[..1])[0]
}

/// Makes `rung` the one above `old`, or else above itself. False if the sum diverges.
#[inline(always)]
fn widen<S: Simd>(simd: S, old: Option<&[S::f64s]>, rung: &mut [S::f64s], scale: &mut f64) -> bool {
    let length = rung.len() / 4;
    // By the top and by the bottom: where the exits of the record that starts there are, and the other record's.
    let places = [[0, 2 * length], [3 * length, length]];
    let from = old.unwrap_or(rung);
    let landed = [
        first::<S>(&from[places[BOTTOM][1]..]),
        first::<S>(&from[places[TOP][1]..]),
    ];
    // The chance that each record steps onto the other's start.
    let crossing = [*scale * landed[TOP], *scale * landed[BOTTOM]];
    *scale /= 1.0 - crossing[TOP] * crossing[BOTTOM];
    for side in [TOP, BOTTOM] {
        let (to_far, to_near) = (
            simd.splat_f64s(crossing[side]),
            simd.splat_f64s(crossing[1 - side]),
        );
        let ([nears, fars], mut next) = (places[side], simd.splat_f64s(0.0));
        for at in (0..length).rev() {
            let from = old.unwrap_or(rung);
            let (near, far) = (from[nears + at], from[fars + at]);
            let moved = shifted(simd, far, std::mem::replace(&mut next, far));
            rung[nears + at] = simd.mul_add_e_f64s(to_far, moved, near);
            rung[fars + at] = simd.mul_add_e_f64s(to_near, near, moved);
        }
    }
    *scale > 0.0
}

/// Takes in the point beyond `SIDE`, from which the walk carries on as that edge's record of `rung`.
#[inline(always)]
fn absorb<S: Simd, const SIDE: usize>(
    simd: S,
    start: &mut [S::f64s],
    rung: &[S::f64s],
    scale: f64,
) {
    let length = start.len() / 2;
    let ((top, bottom), (onward_top, onward_bottom)) = (
        start.split_at_mut(length),
        rung[2 * length * SIDE..].split_at(length),
    );
    let (own, far, onward_own, onward_far) = match SIDE {
        TOP => (top, bottom, onward_top, onward_bottom),
        _ => (bottom, top, onward_bottom, onward_top),
    };
    let (share, mut next) = (
        simd.splat_f64s(scale * first::<S>(own)),
        simd.splat_f64s(0.0),
    );
    let (own, far) = (&mut own[..length], &mut far[..length]);
    let (onward_own, onward_far) = (&onward_own[..length], &onward_far[..length]);
    for at in (0..length).rev() {
        let moved = shifted(simd, own[at], std::mem::replace(&mut next, own[at]));
        own[at] = simd.mul_add_e_f64s(share, onward_own[at], moved);
        far[at] = simd.mul_add_e_f64s(share, onward_far[at], far[at]);
    }
}
