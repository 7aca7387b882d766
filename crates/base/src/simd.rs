//! Arithmetic that vectorises, with the instruction set chosen at run time.
//!
//! The standard `ln` and `exp` are library calls, which stop a loop from vectorising. These are
//! branch-free, good to a few units in the last place, and give the same bits on every machine.

use std::f64::consts::{FRAC_1_SQRT_2, LOG2_E};

/// Adding this to a small number leaves the nearest integer in the low bits.
pub const ROUNDER: f64 = 6_755_399_441_055_744.0;
/// `ln 2` in two parts, the first short enough that multiples of it are exact.
const LN_2_HIGH: f64 = 0.693_147_180_369_123_8;
const LN_2_LOW: f64 = 1.908_214_929_270_587_7e-10;
const LANES: usize = 16;

/// Runs `work` compiled for the widest vectors that this processor has. Only code inlined into
/// `work` benefits, so mark the closure and what it calls `#[inline(always)]`.
#[inline(always)]
pub fn widest<R>(work: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(work)
}

/// How many doubles a vector holds here.
pub fn lanes() -> usize {
    struct Width;
    impl pulp::WithSimd for Width {
        type Output = usize;
        fn with_simd<S: pulp::Simd>(self, _: S) -> usize {
            S::F64_LANES
        }
    }
    pulp::Arch::new().dispatch(Width)
}

/// The vectors that [`widest`] uses here.
pub fn name() -> &'static str {
    match lanes() {
        8 => "512-bit vectors",
        4 => "256-bit vectors",
        2 => "128-bit vectors",
        _ => "baseline vectors",
    }
}

/// The natural logarithm of a positive, normal number.
#[inline(always)]
pub fn ln(x: f64) -> f64 {
    ln_by(x, |a, b, c| a * b + c)
}

/// The same with the processor's own multiply-add, which is quicker and may change the last bit.
#[inline(always)]
pub fn fused_ln<S: pulp::Simd>(x: f64) -> f64 {
    // Every processor that gets vectors has one. Without it, it would be a library call.
    ln_by(x, |a, b, c| {
        if S::F64_LANES > 1 {
            a.mul_add(b, c)
        } else {
            a * b + c
        }
    })
}

#[inline(always)]
fn ln_by(x: f64, mul_add: impl Fn(f64, f64, f64) -> f64) -> f64 {
    // Write x = 2^k · m with m within a factor √2 of 1; then ln m = 2 atanh((m − 1)/(m + 1)).
    let floor = FRAC_1_SQRT_2.to_bits();
    let shifted = x.to_bits().wrapping_add(1f64.to_bits() - floor);
    let k = f64::from_bits(ROUNDER.to_bits() | (shifted >> 52)) - (ROUNDER + 1023.0);
    let m = f64::from_bits((shifted & ((1 << 52) - 1)) + floor);
    let s = (m - 1.0) / (m + 1.0);
    let z = s * s;
    let z2 = z * z;
    let even = mul_add(z2, mul_add(z2, 2.0 / 19.0, 2.0 / 15.0), 2.0 / 11.0);
    let even = mul_add(z2, mul_add(z2, even, 2.0 / 7.0), 2.0 / 3.0);
    let odd = mul_add(z2, mul_add(z2, 2.0 / 17.0, 2.0 / 13.0), 2.0 / 9.0);
    let series = mul_add(z, mul_add(z2, odd, 2.0 / 5.0), even);
    let rest = mul_add(2.0, s, mul_add(s * z, series, k * LN_2_LOW));
    mul_add(k, LN_2_HIGH, rest)
}

/// `e^{first + i·step}` for each place `i`, mostly by multiplying.
#[inline(always)]
pub fn exp_series(out: &mut [f64], first: f64, step: f64) {
    const RUN: usize = 16;
    let mut within = [0.0; RUN];
    for (at, power) in within.iter_mut().enumerate() {
        *power = exp(step * at as f64);
    }
    let (mut start, stride) = (exp(first), exp(step * RUN as f64));
    for run in out.chunks_mut(RUN) {
        for (out, power) in run.iter_mut().zip(&within) {
            *out = start * power;
        }
        start *= stride;
    }
}

/// `e^x`, with `x` held to ±700 so that the result is finite and positive.
#[inline(always)]
pub fn exp(x: f64) -> f64 {
    let x = x.clamp(-700.0, 700.0);
    let rounded = x * LOG2_E + ROUNDER;
    let k = rounded - ROUNDER;
    let r = (x - k * LN_2_HIGH) - k * LN_2_LOW;
    let z = r * r;
    let even = 1.0 / 2.0
        + z * (1.0 / 24.0
            + z * (1.0 / 720.0
                + z * (1.0 / 40_320.0 + z * (1.0 / 3_628_800.0 + z * (1.0 / 479_001_600.0)))));
    let odd = 1.0 / 6.0
        + z * (1.0 / 120.0
            + z * (1.0 / 5_040.0 + z * (1.0 / 362_880.0 + z * (1.0 / 39_916_800.0))));
    let scale = f64::from_bits(rounded.to_bits().wrapping_add(1023) << 52);
    (1.0 + (r + z * (even + r * odd))) * scale
}

/// `Σ term(a_i, b_i)`, added in interleaved lanes so that it vectorises.
#[inline(always)]
pub fn sum(a: &[f64], b: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    assert_eq!(a.len(), b.len());
    let (a_blocks, a_rest) = a.as_chunks::<LANES>();
    let (b_blocks, b_rest) = b.as_chunks::<LANES>();
    let mut lanes = [0.0; LANES];
    for (a, b) in a_blocks.iter().zip(b_blocks) {
        for lane in 0..LANES {
            lanes[lane] += term(a[lane], b[lane]);
        }
    }
    let mut total = 0.0;
    for (&a, &b) in a_rest.iter().zip(b_rest) {
        total += term(a, b);
    }
    total + lanes.iter().sum::<f64>()
}

/// `Σ a_i b_i`.
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    widest(
        #[inline(always)]
        || sum(a, b, |a, b| a * b),
    )
}

/// The least and the greatest of some values.
pub fn range(values: &[f64]) -> (f64, f64) {
    let (mut least, mut greatest) = ([f64::INFINITY; LANES], [f64::NEG_INFINITY; LANES]);
    let (blocks, rest) = values.as_chunks::<LANES>();
    widest(
        #[inline(always)]
        || {
            for block in blocks {
                for lane in 0..LANES {
                    let (value, low, high) = (block[lane], least[lane], greatest[lane]);
                    least[lane] = if value < low { value } else { low };
                    greatest[lane] = if value > high { value } else { high };
                }
            }
        },
    );
    let [lows, highs] = [&least, &greatest].map(|lanes| lanes.iter().chain(rest).copied());
    let least = lows.fold(f64::INFINITY, f64::min);
    (least, highs.fold(f64::NEG_INFINITY, f64::max))
}

/// `f` of every value.
#[inline(always)]
pub fn map(values: &[f64], f: impl Fn(f64) -> f64) -> Vec<f64> {
    zip_map(
        values,
        values,
        #[inline(always)]
        move |value, _| f(value),
    )
}

/// `f` of every pair of values.
#[inline(always)]
pub fn zip_map(a: &[f64], b: &[f64], f: impl Fn(f64, f64) -> f64) -> Vec<f64> {
    /// Arguments tell the compiler that nothing overlaps, and variables captured by a closure do not.
    #[inline(always)]
    fn fill(out: &mut [f64], b: &[f64], f: impl Fn(f64, f64) -> f64) {
        for (out, &b) in out.iter_mut().zip(b) {
            *out = f(*out, b);
        }
    }
    let mut out = a.to_vec();
    widest(
        #[inline(always)]
        || fill(&mut out, b, f),
    );
    out
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ln_and_exp_match_the_standard_library() {
        for i in -20_000..=20_000 {
            let x = (f64::from(i) / 2270.0).powi(3);
            assert!((exp(x) / x.exp() - 1.0).abs() < 6e-16, "exp {x}");
            let y = x.exp();
            assert!((ln(y) - y.ln()).abs() <= 6e-16 * y.ln().abs(), "ln {y}");
        }
    }

    #[test]
    fn sums_cover_the_ragged_end() {
        for count in 0..50 {
            let values: Vec<f64> = (1..=count).map(f64::from).collect();
            assert_eq!(
                dot(&values, &values),
                f64::from(count * (count + 1) * (2 * count + 1) / 6)
            );
        }
    }
}
