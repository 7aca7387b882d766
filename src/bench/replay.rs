//! The baseline: one band run over a history in the plainest fast loop.

use std::hint::black_box;
use std::time::Instant;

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
pub fn replay(first: &[f64], second: &[f64], target: f64, band: f64, cost: f64) -> f64 {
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
