//! A leg on the CPU. Walkers move side by side in the lanes of a vector; one that nears the edge
//! of its band steps out to ask the policy and pay the cost.

use super::crowd::{Crowd, Tally};
use super::draws::next_random;
use super::{LEAST_WEIGHT, Simulator};
use crate::policy::{Policy, TOUCH, turnover};
use crate::problem::MOST_ASSETS;
use crate::score::Habits;
use crate::simd;

pub(super) const LANES: usize = 16;

type Lanes = [f64; LANES];

/// Takes a crowd through its next leg.
pub(super) fn advance(simulator: &Simulator, crowd: &mut Crowd) -> Tally {
    let mut tally = Tally::default();
    let weights = crowd.weights.chunks_mut(LANES * simulator.outcomes.assets);
    let (streams, masses) = (
        crowd.streams.as_chunks_mut().0,
        crowd.masses.as_chunks_mut().0,
    );
    for ((weights, streams), masses) in weights.zip(streams).zip(masses) {
        *masses = simd::widest(
            #[inline(always)]
            || {
                walk(
                    simulator,
                    crowd.policy,
                    crowd.periods,
                    weights,
                    streams,
                    &mut tally,
                )
            },
        );
    }
    tally
}

/// Moves one vector of walkers, and returns their masses.
#[inline(always)]
#[expect(
    clippy::needless_range_loop,
    reason = "each loop over the lanes is one vector operation on several arrays"
)]
fn walk(
    simulator: &Simulator,
    policy: &Policy,
    periods: usize,
    portfolios: &mut [f64],
    streams: &mut [[u32; 4]; LANES],
    tally: &mut Tally,
) -> Lanes {
    use std::array::from_fn;
    let outcomes = &simulator.outcomes;
    let (assets, theta) = (outcomes.assets, outcomes.theta);
    let mut weights: Vec<Lanes> = (0..assets)
        .map(|asset| from_fn(|lane| portfolios[lane * assets + asset]))
        .collect();
    let mut states: [[u32; LANES]; 4] = from_fn(|word| from_fn(|lane| streams[lane][word]));
    // The draws of the next period are laid out a period ahead, since a vector cannot be read
    // back at once from the separate stores that filled it.
    let (mut drawn, mut ahead) = (vec![[0.0; LANES]; assets], vec![[0.0; LANES]; assets]);
    let (mut masses, mut rewards, mut times, mut drifts) =
        ([1.0; LANES], [0.0; LANES], [0.0; LANES], [0.0; LANES]);
    draw(simulator, &mut states, &mut ahead);
    for _ in 0..periods {
        std::mem::swap(&mut drawn, &mut ahead);
        draw(simulator, &mut states, &mut ahead);

        let (mut factors, mut expected) = ([0.0; LANES], [0.0; LANES]);
        for ((weight, x), mean) in weights.iter_mut().zip(&drawn).zip(&outcomes.means) {
            let (mut held, x) = (*weight, *x);
            for lane in 0..LANES {
                expected[lane] += held[lane] * mean;
                held[lane] *= x[lane];
                factors[lane] += held[lane];
            }
            *weight = held;
        }
        let (mut shares, mut logs) = ([0.0; LANES], [0.0; LANES]);
        for lane in 0..LANES {
            shares[lane] = 1.0 / factors[lane];
            logs[lane] = simd::ln(factors[lane]);
        }
        let (mut beyond, mut distances) = ([-1.0; LANES], [0.0; LANES]);
        for ((weight, target), band) in weights.iter_mut().zip(&policy.target).zip(&policy.below) {
            let mut held = *weight;
            for lane in 0..LANES {
                held[lane] = greater(held[lane] * shares[lane], LEAST_WEIGHT);
                let drift = (held[lane] - target).abs();
                distances[lane] += drift;
                beyond[lane] = greater(drift - band, beyond[lane]);
            }
            *weight = held;
        }
        let mut near = 0_u32;
        for lane in 0..LANES {
            near |= u32::from(beyond[lane] > -2.0 * TOUCH) << lane;
        }
        if near != 0 {
            (logs, distances) = trade(
                simulator,
                policy,
                near,
                &mut weights,
                (logs, distances),
                &mut tally.habits,
            );
        }

        for lane in 0..LANES {
            // The part of the return that is linear in the draw has a known mean, which takes its place.
            rewards[lane] += masses[lane] * (expected[lane] - (factors[lane] - 1.0));
            times[lane] += masses[lane];
            drifts[lane] += distances[lane] * distances[lane];
        }
        if theta == 0.0 {
            for lane in 0..LANES {
                rewards[lane] += logs[lane];
            }
        } else {
            let per_theta = 1.0 / theta;
            for lane in 0..LANES {
                let growth = simd::exp(theta * logs[lane]);
                rewards[lane] += masses[lane] * (growth - 1.0) * per_theta;
                masses[lane] *= growth;
            }
        }
    }
    for lane in 0..LANES {
        streams[lane] = from_fn(|word| states[word][lane]);
        for asset in 0..assets {
            portfolios[lane * assets + asset] = weights[asset][lane];
        }
        tally.reward += rewards[lane];
        tally.mass += times[lane];
        tally.habits.squared_drift += 0.25 * drifts[lane];
    }
    masses
}

/// Unlike `f64::max`, one instruction.
#[inline(always)]
fn greater(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// Each lane's next outcome, asset by asset.
#[inline(always)]
fn draw(simulator: &Simulator, [a, b, c, d]: &mut [[u32; LANES]; 4], drawn: &mut [Lanes]) {
    let mut randoms = [0; LANES];
    for lane in 0..LANES {
        (randoms[lane], [a[lane], b[lane], c[lane], d[lane]]) =
            next_random([a[lane], b[lane], c[lane], d[lane]]);
    }
    let mut rows: [&[f64]; LANES] = [&[]; LANES];
    for lane in 0..LANES {
        rows[lane] = &simulator.outcomes.pick(randoms[lane])[..drawn.len()];
    }
    for (asset, drawn) in drawn.iter_mut().enumerate() {
        for lane in 0..LANES {
            drawn[lane] = rows[lane][asset];
        }
    }
}

/// Lets the policy trade in the lanes whose bits are set in `near`, and returns their log factors
/// and distances from the target brought up to date.
#[inline(never)]
fn trade(
    simulator: &Simulator,
    policy: &Policy,
    mut near: u32,
    weights: &mut [Lanes],
    (mut logs, mut distances): (Lanes, Lanes),
    habits: &mut Habits,
) -> (Lanes, Lanes) {
    let (mut from, mut to) = ([0.0; MOST_ASSETS], [0.0; MOST_ASSETS]);
    let (from, to) = (&mut from[..weights.len()], &mut to[..weights.len()]);
    while near != 0 {
        let lane = near.trailing_zeros() as usize;
        near &= near - 1;
        from.iter_mut()
            .zip(&*weights)
            .for_each(|(from, weight)| *from = weight[lane]);
        if policy.rebalance(from, crate::policy::Placing::Level, to) {
            let trade = Habits::of_trade(&simulator.cost, from, to);
            habits.add(1.0, trade);
            logs[lane] -= trade.cost;
            distances[lane] = 2.0 * turnover(to, &policy.target);
            weights
                .iter_mut()
                .zip(&*to)
                .for_each(|(weight, to)| weight[lane] = *to);
        }
    }
    (logs, distances)
}
