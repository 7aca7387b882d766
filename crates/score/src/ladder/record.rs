//! Exit records, and the two updates that the ladder spends its time in.

use pulp::Simd;

use super::climb::Sweep;

pub(super) const TOP: usize = 0;
pub(super) const BOTTOM: usize = 1;
/// Doubles in a cache line, which is also the widest vector.
pub(super) const LINE_LENGTH: usize = 8;

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
pub(super) struct CacheLine([f64; LINE_LENGTH]);

/// The storage for one side of a record. An array, whose length the compiler knows, stays in
/// registers from rung to rung.
pub(super) trait Side: AsRef<[CacheLine]> + AsMut<[CacheLine]> + Clone {
    /// Zeros, in at least this many lines.
    fn zeros(lines: usize) -> Self;
}

impl<const LINES: usize> Side for [CacheLine; LINES] {
    fn zeros(_: usize) -> Self {
        [CacheLine([0.0; LINE_LENGTH]); LINES]
    }
}

impl Side for Vec<CacheLine> {
    fn zeros(lines: usize) -> Self {
        vec![CacheLine([0.0; LINE_LENGTH]); lines]
    }
}

#[inline(always)]
fn entries(side: &impl Side) -> &[f64] {
    bytemuck::cast_slice(side.as_ref())
}

#[inline(always)]
pub(super) fn vectors<S: Simd>(side: &impl Side) -> &[S::f64s] {
    bytemuck::cast_slice(side.as_ref())
}

#[inline(always)]
fn vectors_mut<S: Simd>(side: &mut impl Side) -> &mut [S::f64s] {
    bytemuck::cast_slice_mut(side.as_mut())
}

/// Where a walk lands on leaving a band: entry `o` of a side is `o + 1` points beyond it.
#[derive(Clone)]
pub(super) struct Record<R> {
    pub sides: [R; 2],
    pub time: f64,
}

impl<R: Side> Record<R> {
    /// For a band of one point. `None` if staying put already diverges.
    pub fn first(sweep: &Sweep, lines: usize) -> Option<Self> {
        let walk = sweep.job.walk;
        let discount = sweep.discount();
        let leaving = 1.0 - discount * walk.probabilities[walk.down];
        let falls = &walk.probabilities[..walk.down];
        let rises = &walk.probabilities[walk.down + 1..];
        let mut sides = [R::zeros(lines), R::zeros(lines)];
        let [top, bottom] = sides
            .each_mut()
            .map(|side| bytemuck::cast_slice_mut::<_, f64>(side.as_mut()).iter_mut());
        for (exit, p) in top.zip(rises).chain(bottom.zip(falls.iter().rev())) {
            *exit = p * discount / leaving;
        }
        (leaving > 0.0).then_some(Self {
            sides,
            time: 1.0 / leaving,
        })
    }

    /// The entries in each side.
    pub fn length(&self) -> usize {
        entries(&self.sides[TOP]).len()
    }

    /// Adds the point beyond `side` to the band. The mass that landed there goes on to the exits of
    /// `edge`, the record that starts at that point.
    #[inline(always)]
    pub fn absorb<S: Simd>(&mut self, simd: S, side: usize, edge: &Self) {
        let landed = entries(&self.sides[side])[0];
        let share = simd.splat_f64s(landed);
        let exits = vectors_mut::<S>(&mut self.sides[side]);
        let last = exits.len() - 1;
        let onward = &vectors::<S>(&edge.sides[side])[..exits.len()];
        for block in 0..last {
            let moved = shifted(simd, exits[block], exits[block + 1]);
            exits[block] = simd.mul_add_e_f64s(share, onward[block], moved);
        }
        let moved = shifted(simd, exits[last], simd.splat_f64s(0.0));
        exits[last] = simd.mul_add_e_f64s(share, onward[last], moved);
        let far = vectors_mut::<S>(&mut self.sides[1 - side]);
        for (exit, &onward) in far.iter_mut().zip(vectors::<S>(&edge.sides[1 - side])) {
            *exit = simd.mul_add_e_f64s(share, onward, *exit);
        }
        self.time += landed * edge.time;
    }
}

/// Widens the band of the records that start at its top and bottom by one point. Each can step
/// onto the other's start, so they solve two equations together. False if the sum diverges.
#[inline(always)]
pub(super) fn widen<S: Simd, R: Side>(
    simd: S,
    old: &[Record<R>; 2],
    new: &mut [Record<R>; 2],
) -> bool {
    let crossing = [
        entries(&old[TOP].sides[BOTTOM])[0],
        entries(&old[BOTTOM].sides[TOP])[0],
    ];
    let escaping = 1.0 - crossing[TOP] * crossing[BOTTOM];
    let scale = 1.0 / escaping;
    let own = simd.splat_f64s(scale);
    for side in [TOP, BOTTOM] {
        let other = 1 - side;
        new[side].time = scale * (old[side].time + crossing[side] * old[other].time);
        let to_far = simd.splat_f64s(scale * crossing[side]);
        let to_near = simd.splat_f64s(scale * crossing[other]);
        // On this side, the record that starts far away has had a point taken in.
        let near = vectors::<S>(&old[side].sides[side]);
        let far = vectors::<S>(&old[other].sides[side]);
        let [top, bottom] = &mut *new;
        let (new_near, new_far) = match side {
            TOP => (top, bottom),
            _ => (bottom, top),
        };
        let new_near = vectors_mut::<S>(&mut new_near.sides[side]).iter_mut();
        let new_far = vectors_mut::<S>(&mut new_far.sides[side]).iter_mut();
        let mut next = simd.splat_f64s(0.0);
        for ((new_near, new_far), (&near, &far)) in
            new_near.zip(new_far).zip(near.iter().zip(far)).rev()
        {
            let moved = shifted(simd, far, std::mem::replace(&mut next, far));
            *new_near = simd.mul_add_e_f64s(to_far, moved, simd.mul_f64s(own, near));
            *new_far = simd.mul_add_e_f64s(to_near, near, simd.mul_f64s(own, moved));
        }
    }
    escaping > 0.0
}

/// `vector` without its first entry, and with the first of `next` at its end.
#[inline(always)]
pub(super) fn shifted<S: Simd>(simd: S, vector: S::f64s, next: S::f64s) -> S::f64s {
    let first_lane = simd.mask_between_m64s(0, 1).mask();
    simd.rotate_left_f64s(simd.select_f64s(first_lane, next, vector), 1)
}
