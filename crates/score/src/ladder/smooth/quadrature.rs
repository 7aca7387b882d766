//! The few overshoots that stand for all the exits of a side: Chebyshev's points, with Lagrange's weights.

use std::f64::consts::PI;

use driftband_base::simd;
use rustc_hash::FxHashMap;

use super::modes::INVERSES;
use crate::ladder::record::{CacheLine, LINE_LENGTH};

/// The most quadrature points on a side, and the most terms of a series in the overshoot.
pub(super) const MOST_POINTS: usize = 32;
pub(super) const MOST_TERMS: usize = 48;
/// What quadrature and series may add to a score: a share of the variance of a move, but no more than a hundredth
/// of a basis point a year of daily moves.
const ERROR_SHARE: f64 = 4e-6;
const MOST_ERROR: f64 = 4e-9;
/// Bases are forgotten once they take this many cache lines: 2 MiB.
const MOST_LINES: usize = 1 << 15;

/// For a move of this variance.
pub fn quadrature_error(variance: f64) -> f64 {
    (ERROR_SHARE * variance).min(MOST_ERROR)
}

/// How many points integrate a reward over overshoots of up to `longest`, and how many terms its series
/// needs, if it grows or falls at most at this `rate`. The error is spread over a `cycle` of so many
/// moves of this `variance`. `None` if they are too many.
pub(super) fn orders(
    longest: f64,
    rate: f64,
    theta: f64,
    [variance, cycle]: [f64; 2],
) -> Option<(usize, usize)> {
    // Wealth is zero at a distance of π from the real line, which limits how fast polynomials converge to its log.
    let distance = 2.0 * PI / longest;
    let shrinks_by = 1.0 / (distance + (distance * distance + 1.0).sqrt());
    let (mut by_poles, mut by_rate) = (1.0, 2.0 * simd::exp(0.25 * rate * longest) / rate.max(1.0));
    let points = (1..=MOST_POINTS).find(|&points| {
        by_poles *= shrinks_by * (1.0 + (-theta).max(0.0) * INVERSES[points]);
        by_rate *= 0.25 * rate * longest * INVERSES[points];
        points >= 3 && by_poles + by_rate < quadrature_error(variance) * cycle
    })?;
    let mut left = 1.0;
    let terms = (3..=MOST_TERMS).find(|&terms| {
        left *= rate * longest * INVERSES[terms];
        left * variance < quadrature_error(variance)
    })?;
    Some((points, terms))
}

/// Chebyshev's points between 0 and 1, each with the factor that makes its Lagrange polynomial 1 there.
pub(super) fn chebyshev(count: usize) -> &'static [[f64; 2]] {
    static ALL: std::sync::LazyLock<Vec<Vec<[f64; 2]>>> = std::sync::LazyLock::new(|| {
        let rule = |count: usize| {
            let point = move |at: usize| 0.5 - 0.5 * (PI * (at as f64 + 0.5) / count as f64).cos();
            let with_factor = |at: usize| {
                let gaps = (0..count).filter(|&other| other != at);
                [
                    point(at),
                    gaps.map(|other| point(at) - point(other))
                        .product::<f64>()
                        .recip(),
                ]
            };
            (0..count).map(with_factor).collect()
        };
        (0..=MOST_POINTS).map(rule).collect()
    });
    &ALL[count]
}

/// Each point's Lagrange polynomial at each exit of a side, and at an overshoot of zero.
pub(super) struct Basis {
    pub rows: Vec<CacheLine>,
    pub row_lines: usize,
    pub at_zero: Vec<f64>,
}

/// A basis depends only on how many points and exits there are, so most pairs find theirs here.
#[derive(Default)]
pub(super) struct Bases {
    all: Vec<Basis>,
    places: FxHashMap<(usize, usize, bool), usize>,
    lines: usize,
}

impl Bases {
    /// Exits are half a step apart from an edge, or whole steps from a start that `is_on_edge`.
    pub fn find(&mut self, points: usize, exits: usize, is_on_edge: bool) -> usize {
        *self
            .places
            .entry((points, exits, is_on_edge))
            .or_insert_with(|| {
                let (points, row_lines) = (chebyshev(points), exits.div_ceil(LINE_LENGTH));
                let first = if is_on_edge { 1.0 } else { 0.5 };
                let place = |exit: usize| ((first + exit as f64) / exits as f64).min(1.0);
                let places: Vec<f64> = (0..row_lines * LINE_LENGTH).map(place).collect();
                let mut rows = vec![bytemuck::Zeroable::zeroed(); points.len() * row_lines];
                let mut at_zero = vec![0.0; points.len()];
                let entries = bytemuck::cast_slice_mut::<CacheLine, f64>(&mut rows)
                    .chunks_mut(places.len().max(1));
                for (own, (row, at_zero)) in entries.zip(&mut at_zero).enumerate() {
                    row.fill(points[own][1]);
                    *at_zero = points[own][1];
                    for (_, [point, _]) in points.iter().enumerate().filter(|other| other.0 != own)
                    {
                        (row.iter_mut().zip(&places))
                            .for_each(|(value, place)| *value *= place - point);
                        *at_zero *= -point;
                    }
                }
                self.lines += rows.len();
                self.all.push(Basis {
                    rows,
                    row_lines,
                    at_zero,
                });
                self.all.len() - 1
            })
    }

    #[inline(always)]
    pub fn get(&self, place: usize) -> &Basis {
        &self.all[place]
    }

    /// Call it only when no place is in use.
    pub fn make_room(&mut self) {
        if self.lines > MOST_LINES {
            *self = Self::default();
        }
    }
}
