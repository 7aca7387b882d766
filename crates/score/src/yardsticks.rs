//! The baseline: one band run over a history in the plainest fast loop.

use std::hint::black_box;
use std::time::Instant;

use pulp::Simd;

/// The least time that one replay of these price relatives takes, in seconds.
pub fn replay_seconds(first: &[f64], second: &[f64]) -> f64 {
    let batch = |_| {
        let started = Instant::now();
        for _ in 0..20 {
            black_box(replay(
                black_box(first),
                black_box(second),
                black_box(0.6),
                black_box(0.14),
                black_box(0.01),
            ));
        }
        started.elapsed().as_secs_f64() / 20.0
    };
    (0..100).map(batch).fold(f64::INFINITY, f64::min)
}

/// Final wealth at a linear cost, with no division or logarithm.
fn replay(first: &[f64], second: &[f64], target: f64, band: f64, cost: f64) -> f64 {
    let (lowest, highest) = (target - band, target + band);
    let mut held = (target, 1.0 - target);
    for (first, second) in first.iter().zip(second) {
        held = (held.0 * first, held.1 * second);
        let wealth = held.0 + held.1;
        if held.0 <= lowest * wealth || held.0 >= highest * wealth {
            // Keeps this a real branch. As a select the loop would be far slower, which would flatter us.
            let wealth = black_box(wealth - cost * (held.0 - target * wealth).abs());
            held = (target * wealth, (1.0 - target) * wealth);
        }
    }
    held.0 + held.1
}

/// The most multiply-adds that one core does in a second.
pub fn peak_multiply_adds() -> f64 {
    let rates = (0..20).map(|_| pulp::Arch::new().dispatch(Peak));
    rates.fold(0.0, f64::max)
}

/// Independent multiply-adds in registers, enough of them to hide their latency.
struct Peak;

impl pulp::WithSimd for Peak {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        const CHAINS: usize = 12;
        const ITERATIONS: usize = 200_000;
        let scale = simd.splat_f64s(black_box(0.999));
        let shift = simd.splat_f64s(black_box(0.001));
        let mut chains = black_box([shift; CHAINS]);
        let started = Instant::now();
        for _ in 0..ITERATIONS {
            for chain in &mut chains {
                *chain = simd.mul_add_e_f64s(*chain, scale, shift);
            }
        }
        black_box(chains);
        (CHAINS * ITERATIONS * S::F64_LANES) as f64 / started.elapsed().as_secs_f64()
    }
}

#[cfg(test)]
mod tests {
    use super::replay;

    #[test]
    fn the_baseline_does_the_work_of_a_replay() {
        // 60/40 becomes 60/120, is rebalanced for 1% of the 0.48 moved, and then all of it doubles.
        let wealth = replay(&[1.0, 2.0], &[3.0, 2.0], 0.6, 0.14, 0.01);
        assert!((wealth - 2.0 * (1.8 - 0.0048)).abs() < 1e-15);
    }
}
