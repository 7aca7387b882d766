//! The ladder's updates on records in memory, for walks with too many moves for registers.
//!
//! Edge records are left unscaled, so that an entry takes one multiply-add, and are shifted by
//! reading them one entry further on. A rung's scale is the mean number of periods that a walk from an
//! edge begins on that edge.

use pulp::Simd;

use super::record::{BOTTOM, TOP};

/// Where a record's sides lie in its entries. Each is followed by zeros to shift in.
#[derive(Clone, Copy, Default)]
pub(super) struct Layout {
    /// The entries of each side, in whole vectors.
    pub sides: [usize; 2],
    /// The entries in a vector, or two if that is more.
    pub lanes: usize,
}

impl Layout {
    #[inline(always)]
    pub fn record(&self) -> usize {
        self.sides[TOP] + self.sides[BOTTOM] + 2 * self.lanes
    }

    #[inline(always)]
    pub fn split<'a>(&self, record: &'a [f64]) -> [&'a [f64]; 2] {
        record.split_at(self.sides[TOP] + self.lanes).into()
    }

    #[inline(always)]
    pub fn split_mut<'a>(&self, record: &'a mut [f64]) -> [&'a mut [f64]; 2] {
        record.split_at_mut(self.sides[TOP] + self.lanes).into()
    }

    /// For each side of a rung: the record that starts there, then the one that starts far away.
    #[inline(always)]
    fn by_side<'a>(&self, rung: &'a [f64]) -> [[&'a [f64]; 2]; 2] {
        let (top, bottom) = rung.split_at(self.record());
        let (top, bottom) = (self.split(top), self.split(bottom));
        [[top[TOP], bottom[TOP]], [bottom[BOTTOM], top[BOTTOM]]]
    }

    #[inline(always)]
    fn by_side_mut<'a>(&self, rung: &'a mut [f64]) -> [[&'a mut [f64]; 2]; 2] {
        let (top, bottom) = rung.split_at_mut(self.record());
        let ([top_up, top_down], [bottom_up, bottom_down]) =
            (self.split_mut(top), self.split_mut(bottom));
        [[top_up, bottom_up], [bottom_down, top_down]]
    }
}

/// Takes the scale of a rung's two edge records up a rung, given the first entry of each side's far record.
/// Returns the chance that each side's own record steps onto the other's start.
#[inline(always)]
fn crossings(scale: &mut f64, far: [f64; 2]) -> [f64; 2] {
    let (falls, rises) = (*scale * far[BOTTOM], *scale * far[TOP]);
    *scale /= 1.0 - falls * rises;
    [falls, rises]
}

/// `entries` of a side, from `skip` on.
#[inline(always)]
fn read<S: Simd>(side: &[f64], skip: usize, entries: usize) -> &[S::f64s] {
    S::as_simd_f64s(&side[skip..][..entries]).0
}

/// `entries` of a side, with the zeros after them put in place.
#[inline(always)]
fn write<S: Simd>(side: &mut [f64], entries: usize) -> &mut [S::f64s] {
    let (side, after) = side.split_at_mut(entries);
    after[..2].fill(0.0);
    S::as_mut_simd_f64s(side).0
}

/// Widens the band of the two edge records by one point. False if the sum diverges.
#[inline(always)]
pub(super) fn widen<S: Simd>(
    simd: S,
    layout: Layout,
    old: &[f64],
    new: &mut [f64],
    scale: &mut f64,
) -> bool {
    let (old, new) = (layout.by_side(old), layout.by_side_mut(new));
    let crossing = crossings(scale, [old[TOP][1][0], old[BOTTOM][1][0]]);
    for (side, [new_near, new_far]) in new.into_iter().enumerate() {
        let (entries, [near, far]) = (layout.sides[side], old[side]);
        let to_far = simd.splat_f64s(crossing[side]);
        let to_near = simd.splat_f64s(crossing[1 - side]);
        let old = (read::<S>(near, 0, entries).iter()).zip(read::<S>(far, 1, entries));
        let new = (write::<S>(new_near, entries).iter_mut()).zip(write::<S>(new_far, entries));
        for ((&near, &moved), (new_near, new_far)) in old.zip(new) {
            *new_near = simd.mul_add_e_f64s(to_far, moved, near);
            *new_far = simd.mul_add_e_f64s(to_near, near, moved);
        }
    }
    *scale > 0.0
}

/// Two rungs in one pass, which halves what is stored. Each of `old` and `new` is a rung and, with
/// `START`, a start's record that takes in both points at the bottom. False if the sum diverges.
#[inline(always)]
pub(super) fn widen_twice<S: Simd, const START: bool>(
    simd: S,
    layout: Layout,
    [old, start]: [&[f64]; 2],
    [new, new_start]: [&mut [f64]; 2],
    scale: &mut f64,
) -> bool {
    let (old, [new_top, new_bottom]) = (layout.by_side(old), layout.by_side_mut(new));
    let [[top, top_far], [bottom, bottom_far]] = old;
    let first = crossings(scale, [top_far[0], bottom_far[0]]);
    let between = *scale;
    let second = crossings(
        scale,
        [
            top_far[1] + first[BOTTOM] * top[0],
            bottom_far[1] + first[TOP] * bottom[0],
        ],
    );
    let (mut shares, mut starts, mut new_starts) = ([0.0; 2], [start; 2], [&mut [][..], &mut []]);
    if START {
        (starts, new_starts) = (layout.split(start), layout.split_mut(new_start));
        shares[0] = between * starts[BOTTOM][0];
        let onward = bottom[0] + first[BOTTOM] * bottom_far[1];
        shares[1] = *scale * (starts[BOTTOM][1] + shares[0] * onward);
    }
    let ([start_top, start_bottom], turns) = (new_starts, [first, second, shares]);
    let (from, to) = ((old[TOP], starts[TOP]), (new_top, start_top));
    twice::<S, START, TOP>(simd, layout, from, to, turns);
    let (old, new) = ((old[BOTTOM], starts[BOTTOM]), (new_bottom, start_bottom));
    twice::<S, START, BOTTOM>(simd, layout, old, new, turns);
    between > 0.0 && *scale > 0.0
}

/// One side of [`widen_twice`].
#[inline(always)]
fn twice<S: Simd, const START: bool, const SIDE: usize>(
    simd: S,
    layout: Layout,
    ([near, far], start): ([&[f64]; 2], &[f64]),
    ([new_near, new_far], new_start): ([&mut [f64]; 2], &mut [f64]),
    [first, second, shares]: [[f64; 2]; 3],
) {
    let entries = layout.sides[SIDE];
    let to_far = simd.splat_f64s(first[SIDE]);
    let to_near = simd.splat_f64s(first[1 - SIDE]);
    let then_far = simd.splat_f64s(second[SIDE]);
    let then_near = simd.splat_f64s(second[1 - SIDE]);
    let shares = (simd.splat_f64s(shares[0]), simd.splat_f64s(shares[1]));
    let (near, next_near) = (read::<S>(near, 0, entries), read::<S>(near, 1, entries));
    let (moved, next_moved) = (read::<S>(far, 1, entries), read::<S>(far, 2, entries));
    let (new_near, new_far) = (write::<S>(new_near, entries), write::<S>(new_far, entries));
    let (start, new_start) = match START {
        true => (
            read::<S>(start, 2 * SIDE, entries),
            write::<S>(new_start, entries),
        ),
        false => (near, &mut [][..]),
    };
    for at in 0..near.len() {
        let own = simd.mul_add_e_f64s(to_far, moved[at], near[at]);
        let other = simd.mul_add_e_f64s(to_near, next_near[at], next_moved[at]);
        let last_near = simd.mul_add_e_f64s(then_far, other, own);
        let last_far = simd.mul_add_e_f64s(then_near, own, other);
        if START {
            // The bottom edge's record after each rung, as it lies under this entry of the start's.
            let onward = match SIDE {
                TOP => (simd.mul_add_e_f64s(to_near, near[at], moved[at]), last_far),
                _ => (
                    simd.mul_add_e_f64s(to_far, next_moved[at], next_near[at]),
                    last_near,
                ),
            };
            let half = simd.mul_add_e_f64s(shares.0, onward.0, start[at]);
            new_start[at] = simd.mul_add_e_f64s(shares.1, onward.1, half);
        }
        (new_near[at], new_far[at]) = (last_near, last_far);
    }
}

/// Takes in the point beyond `SIDE`, from which the walk carries on as that edge's record of
/// `rung`.
#[inline(always)]
pub(super) fn absorb<S: Simd, const SIDE: usize>(
    simd: S,
    layout: Layout,
    old: &[f64],
    new: &mut [f64],
    rung: &[f64],
    scale: f64,
) {
    let old = layout.split(old);
    let edge = layout.split(&rung[SIDE * layout.record()..]);
    let landed = scale * old[SIDE][0];
    for (side, new) in layout.split_mut(new).into_iter().enumerate() {
        let (entries, share) = (layout.sides[side], simd.splat_f64s(landed));
        let old = read::<S>(old[side], usize::from(side == SIDE), entries);
        let parts = old.iter().zip(read::<S>(edge[side], 0, entries));
        for ((&old, &onward), new) in parts.zip(write::<S>(new, entries)) {
            *new = simd.mul_add_e_f64s(share, onward, old);
        }
    }
}
