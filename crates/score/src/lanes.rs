//! Numbers side by side in the lanes of the processor's vectors.
//!
//! Each lane is rounded as a lone `f64` would be, so results do not depend on the vectors' width.

use std::ops::{Add, AddAssign, BitAnd, BitOr, Div, Mul, Not, Sub};

use driftband_base::simd;
use pulp::Simd;

/// The most lanes that a [`Pack`] has on any processor.
pub(crate) const LANES: usize = 16;

/// Two vectors, so that one is worked on while the other waits for a result.
#[derive(Clone, Copy)]
pub(crate) struct Pack<S: Simd>(S, [S::f64s; 2]);

/// A yes or a no for each lane.
#[derive(Clone, Copy)]
pub(crate) struct Mask<S: Simd>(S, [S::m64s; 2]);

/// Methods that apply one of the processor's operations to both halves.
macro_rules! halves {
    ($out:ident: $($visibility:vis $name:ident $operation:ident),+) => {$(
        #[inline(always)]
        $visibility fn $name(self, other: Self) -> $out<S> {
            let (simd, [a, b], [c, d]) = (self.0, self.1, other.1);
            $out(simd, [simd.$operation(a, c), simd.$operation(b, d)])
        }
    )+};
}

macro_rules! operators {
    ($type:ident: $($trait:ident $name:ident $operation:ident),+) => {$(
        impl<S: Simd> $trait for $type<S> {
            type Output = Self;
            halves!($type: $name $operation);
        }
    )+};
}

operators!(Pack: Add add add_f64s, Sub sub sub_f64s, Mul mul mul_f64s, Div div div_f64s);
/// The same with one number for every lane, on either side.
macro_rules! with_numbers {
    ($($trait:ident $name:ident),+) => {$(
        impl<S: Simd> $trait<f64> for Pack<S> {
            type Output = Self;
            #[inline(always)]
            fn $name(self, number: f64) -> Self {
                self.$name(self.all(number))
            }
        }

        impl<S: Simd> $trait<Pack<S>> for f64 {
            type Output = Pack<S>;
            #[inline(always)]
            fn $name(self, pack: Pack<S>) -> Pack<S> {
                pack.all(self).$name(pack)
            }
        }
    )+};
}

with_numbers!(Add add, Sub sub, Mul mul, Div div);
operators!(Mask: BitAnd bitand and_m64s, BitOr bitor or_m64s);

impl<S: Simd> AddAssign for Pack<S> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl<S: Simd> Not for Mask<S> {
    type Output = Self;

    #[inline(always)]
    fn not(self) -> Self {
        let (simd, [a, b]) = (self.0, self.1);
        Self(simd, [simd.not_m64s(a), simd.not_m64s(b)])
    }
}

impl<S: Simd> Pack<S> {
    pub const WIDTH: usize = 2 * S::F64_LANES;

    halves!(Pack: pub min min_f64s, pub max max_f64s);
    halves!(Mask: pub over greater_than_f64s, pub reaches greater_than_or_equal_f64s, pub equals equal_f64s);

    #[inline(always)]
    pub fn zero(simd: S) -> Self {
        Self(simd, [simd.splat_f64s(0.0); 2])
    }

    /// Another pack, with this value in every lane.
    #[inline(always)]
    pub fn all(self, value: f64) -> Self {
        Self(self.0, [self.0.splat_f64s(value); 2])
    }

    /// Another pack, of the first of these values.
    #[inline(always)]
    pub fn load(mut self, values: &[f64]) -> Self {
        bytemuck::cast_slice_mut(&mut self.1).copy_from_slice(&values[..Self::WIDTH]);
        self
    }

    /// Another pack, with a value for each item. Lanes beyond them repeat the last.
    #[inline(always)]
    pub fn gather<T>(self, items: &[T], value: impl Fn(&T) -> f64) -> Self {
        let lane = |lane: usize| value(&items[lane.min(items.len() - 1)]);
        self.load(&std::array::from_fn::<_, LANES, _>(lane))
    }

    /// Four packs, from four values for each lane in turn.
    #[inline(always)]
    pub fn transposed(self, mut values: impl FnMut(usize) -> [f64; 4]) -> [Self; 4] {
        let simd = self.0;
        // The shuffle leaves the lanes in an order of its own, which this finds, so that it can be undone.
        let mut halves = [[self.1[0]; 4]; 2];
        for (place, four) in bytemuck::cast_slice_mut::<_, [f64; 4]>(&mut halves[0])
            .iter_mut()
            .enumerate()
        {
            *four = [place as f64; 4];
        }
        let order = [simd.deinterleave_shfl_f64s(halves[0])[0]];
        for (half, vectors) in halves.iter_mut().enumerate() {
            let fours = bytemuck::cast_slice_mut::<_, [f64; 4]>(&mut vectors[..]);
            for (lane, &place) in bytemuck::cast_slice::<_, f64>(&order).iter().enumerate() {
                fours[place as usize % S::F64_LANES] = values(half * S::F64_LANES + lane);
            }
        }
        let [[a, b, c, d], [e, f, g, h]] = [
            simd.deinterleave_shfl_f64s(halves[0]),
            simd.deinterleave_shfl_f64s(halves[1]),
        ];
        [
            Self(simd, [a, e]),
            Self(simd, [b, f]),
            Self(simd, [c, g]),
            Self(simd, [d, h]),
        ]
    }

    #[inline(always)]
    pub fn lanes(&self) -> &[f64] {
        bytemuck::cast_slice(&self.1)
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        let (simd, [a, b]) = (self.0, self.1);
        Self(simd, [simd.abs_f64s(a), simd.abs_f64s(b)])
    }

    /// `self · factor + term`. Unlike the rest, its last bit depends on the processor.
    #[inline(always)]
    pub fn mul_add(self, factor: Self, term: Self) -> Self {
        let (simd, [a, b], [c, d], [e, f]) = (self.0, self.1, factor.1, term.1);
        Self(
            simd,
            [simd.mul_add_e_f64s(a, c, e), simd.mul_add_e_f64s(b, d, f)],
        )
    }

    #[inline(always)]
    pub fn greatest(self) -> f64 {
        let (simd, [a, b]) = (self.0, self.1);
        simd.reduce_max_f64s(simd.max_f64s(a, b))
    }

    /// `change` must be inlined and have no branches, or it runs a lane at a time.
    #[inline(always)]
    pub fn map(mut self, change: impl Fn(f64) -> f64) -> Self {
        for lane in bytemuck::cast_slice_mut::<_, f64>(&mut self.1) {
            *lane = change(*lane);
        }
        self
    }

    #[inline(always)]
    #[expect(
        clippy::redundant_closure,
        reason = "only a closure is sure to be inlined"
    )]
    pub fn ln(self) -> Self {
        self.map(
            #[inline(always)]
            |x| simd::ln(x),
        )
    }

    /// As [`simd::fused_ln`].
    #[inline(always)]
    pub fn fused_ln(self) -> Self {
        self.map(
            #[inline(always)]
            |x| simd::fused_ln::<S>(x),
        )
    }

    #[inline(always)]
    #[expect(
        clippy::redundant_closure,
        reason = "only a closure is sure to be inlined"
    )]
    pub fn exp(self) -> Self {
        self.map(
            #[inline(always)]
            |x| simd::exp(x),
        )
    }

    #[inline(always)]
    pub fn store(self, values: &mut [f64]) {
        values[..Self::WIDTH].copy_from_slice(self.lanes());
    }
}

impl<S: Simd> Mask<S> {
    #[inline(always)]
    pub fn any(self) -> bool {
        let (simd, [a, b]) = (self.0, self.1);
        simd.first_true_m64s(simd.or_m64s(a, b)) < S::F64_LANES
    }

    #[inline(always)]
    pub fn pick(self, yes: Pack<S>, no: Pack<S>) -> Pack<S> {
        let (simd, [a, b]) = (self.0, self.1);
        let first = simd.select_f64s(a, yes.1[0], no.1[0]);
        Pack(simd, [first, simd.select_f64s(b, yes.1[1], no.1[1])])
    }

    /// The value where this says yes, and 0 elsewhere.
    #[inline(always)]
    pub fn only(self, value: Pack<S>) -> Pack<S> {
        self.pick(value, value.all(0.0))
    }
}
