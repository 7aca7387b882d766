//! Exit records, and the two updates that the ladder spends its time in.

use pulp::Simd;

use super::climb::Sweep;

pub(super) const TOP: usize = 0;
pub(super) const BOTTOM: usize = 1;
/// Doubles in a cache line, which is also the widest vector.
const LINE: usize = 8;

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
struct Line([f64; LINE]);

/// Where a walk lands on leaving a band: entry `o` of a side is `o + 1` points beyond it.
///
/// The two sides are equally long, so that choosing one takes no branch. A line of zeros follows
/// each, so that a side can be read shifted by one.
#[derive(Clone)]
pub(super) struct Record {
    lines: Vec<Line>,
    pub time: f64,
}

impl Record {
    /// For a band of one point. `None` if staying put already diverges.
    pub fn first(sweep: &Sweep) -> Option<Self> {
        let walk = sweep.job.walk;
        let lines = vec![Line([0.0; LINE]); 2 * (walk.up().max(walk.down).div_ceil(LINE) + 1)];
        let discount = sweep.discount();
        let leaving = 1.0 - discount * walk.probabilities[walk.down];
        let mut record = Self {
            lines,
            time: 1.0 / leaving,
        };
        let (falls, rises) = (
            &walk.probabilities[..walk.down],
            &walk.probabilities[walk.down + 1..],
        );
        let [top, bottom] = record.padded_mut();
        for (exit, p) in top
            .iter_mut()
            .zip(rises)
            .chain(bottom.iter_mut().zip(falls.iter().rev()))
        {
            *exit = p * discount / leaving;
        }
        (leaving > 0.0).then_some(record)
    }

    /// The entries in each side: a whole number of vectors.
    #[inline(always)]
    pub fn length(&self) -> usize {
        (self.lines.len() / 2 - 1) * LINE
    }

    #[inline(always)]
    pub fn side(&self, side: usize) -> &[f64] {
        &bytemuck::cast_slice(&self.lines)[side * (self.length() + LINE)..][..self.length()]
    }

    #[inline(always)]
    fn padded_mut(&mut self) -> [&mut [f64]; 2] {
        let split = self.length() + LINE;
        bytemuck::cast_slice_mut(&mut self.lines)
            .split_at_mut(split)
            .into()
    }

    /// Takes in the point beyond `side`. What landed there carries on as `edge`, which starts there.
    #[inline(always)]
    pub fn absorb<S: Simd>(&mut self, simd: S, side: usize, edge: &Edge<S>) {
        let length = edge.near.len() * S::F64_LANES;
        let entries: &mut [f64] = bytemuck::cast_slice_mut(&mut self.lines);
        let near = &mut entries[side * (length + LINE)..][..length + 1];
        self.time += near[0] * edge.time;
        let landed = simd.splat_f64s(near[0]);
        for (block, &onward) in edge.near.iter().enumerate() {
            let window = &mut near[block * S::F64_LANES..][..S::F64_LANES + 1];
            store::<S>(
                window,
                simd.mul_add_e_f64s(landed, onward, load::<S>(&window[1..])),
            );
        }
        let far = &mut entries[(1 - side) * (length + LINE)..][..length];
        for (exit, &onward) in S::as_mut_simd_f64s(far).0.iter_mut().zip(edge.far) {
            *exit = simd.mul_add_e_f64s(landed, onward, *exit);
        }
    }
}

/// The record from one edge of a band, cut into vectors once for all the climbs that read it.
pub(super) struct Edge<'a, S: Simd> {
    near: &'a [S::f64s],
    far: &'a [S::f64s],
    time: f64,
}

impl<'a, S: Simd> Edge<'a, S> {
    #[inline(always)]
    pub fn new(record: &'a Record, side: usize) -> Self {
        Self {
            near: S::as_simd_f64s(record.side(side)).0,
            far: S::as_simd_f64s(record.side(1 - side)).0,
            time: record.time,
        }
    }
}

/// Widens the band of the records that start at its top and bottom by one point. Each can step
/// onto the other's start, so they solve two equations together. False if the sum diverges.
#[inline(always)]
pub(super) fn widen<S: Simd>(simd: S, edges: &mut [Record; 2]) -> bool {
    let [top, bottom] = edges;
    let crossing = [top.side(BOTTOM)[0], bottom.side(TOP)[0]];
    let escaping = 1.0 - crossing[TOP] * crossing[BOTTOM];
    let scale = 1.0 / escaping;
    (top.time, bottom.time) = (
        scale * (top.time + crossing[TOP] * bottom.time),
        scale * (bottom.time + crossing[BOTTOM] * top.time),
    );
    let length = top.length();
    let ([top_near, top_far], [bottom_far, bottom_near]) = (top.padded_mut(), bottom.padded_mut());
    for (side, near, far) in [(TOP, top_near, bottom_far), (BOTTOM, bottom_near, top_far)] {
        let own = simd.splat_f64s(scale);
        let to_far = simd.splat_f64s(scale * crossing[side]);
        let to_near = simd.splat_f64s(scale * crossing[1 - side]);
        for (block, exit) in S::as_mut_simd_f64s(&mut near[..length])
            .0
            .iter_mut()
            .enumerate()
        {
            let window = &mut far[block * S::F64_LANES..][..S::F64_LANES + 1];
            let shifted = load::<S>(&window[1..]);
            store::<S>(
                window,
                simd.mul_add_e_f64s(to_near, *exit, simd.mul_f64s(own, shifted)),
            );
            *exit = simd.mul_add_e_f64s(to_far, shifted, simd.mul_f64s(own, *exit));
        }
    }
    escaping > 0.0
}

#[inline(always)]
fn load<S: Simd>(values: &[f64]) -> S::f64s {
    bytemuck::pod_read_unaligned(bytemuck::cast_slice(&values[..S::F64_LANES]))
}

#[inline(always)]
fn store<S: Simd>(values: &mut [f64], vector: S::f64s) {
    values[..S::F64_LANES].copy_from_slice(bytemuck::cast_slice(std::slice::from_ref(&vector)));
}
