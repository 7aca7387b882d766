//! Where a table samples: the reaches of the bands that it holds, and the overshoots that it weighs.

use std::f64::consts::PI;

use driftband_base::simd::{self, ROUNDER};

/// The most quadrature points on a side, and the most terms of a series in the overshoot.
pub(super) const MOST_POINTS: usize = 32;
pub(super) const MOST_TERMS: usize = 48;
/// What quadrature and series may add to a score, as a share of the variance of a move.
pub const QUADRATURE_ERROR: f64 = 4e-6;
/// An overshoot hardly depends on an edge that is more than this many of the longest moves away.
const SETTLED_MOVES: usize = 4;

/// The reaches from a start to an edge, in lattice steps, at which overshoots are tabulated.
///
/// Node 0 is a start on the edge itself. The others hold a whole number of points, so their edge is half a step
/// further. Those numbers are spaced as floating-point numbers are, with `2^detail` to each doubling.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Axis {
    detail: u32,
    /// Beyond this node, overshoots are extrapolated.
    last: usize,
    /// The points of the last two nodes.
    ends: [f64; 2],
}

impl Axis {
    pub fn new(detail: u32, longest_move: usize) -> Self {
        let unlimited = Self {
            detail,
            last: usize::MAX,
            ends: [f64::INFINITY; 2],
        };
        let last = unlimited.locate((SETTLED_MOVES * longest_move) as f64) as usize + 1;
        let ends = [last - 1, last].map(|node| f64::from(unlimited.points(node)));
        Self { detail, last, ends }
    }

    /// The points between the start and the edge.
    #[inline(always)]
    pub fn points(self, node: usize) -> u32 {
        let (place, each) = (node.saturating_sub(1) as u32, 1 << self.detail);
        match place >> self.detail {
            0 => place,
            doublings => (each + place % each) << (doublings - 1),
        }
    }

    /// Where a reach lies among the nodes. It has no branches, so that it vectorises.
    #[inline(always)]
    pub fn locate(self, reach: f64) -> f64 {
        const UNIT: f64 = 1.0 / (1_u64 << 32) as f64;
        let (points, each) = (reach - 0.5, f64::from(1 << self.detail));
        // A number's bits are its logarithm to base 2, with straight lines between the powers.
        let bits = f64::from_bits(ROUNDER.to_bits() | points.to_bits() >> 20) - ROUNDER;
        let spaced = 1.0 + each * (bits * UNIT - f64::from(1022 + self.detail));
        // What is left of the dependence beyond the last node falls as the inverse of the reach.
        let [near, far] = self.ends;
        let beyond = (self.last - 1) as f64 + (1.0 - near / points) * (far / (far - near));
        let within = if points < each {
            reach + if points < 0.0 { reach } else { 0.5 }
        } else {
            spaced
        };
        if points > near { beyond } else { within }
    }

    /// The nodes on either side of a place, which are the same if it is node 0, and how far it is toward the second.
    #[inline(always)]
    pub fn around(self, place: f64) -> ([usize; 2], f64) {
        let node = (place as u32).min(self.last as u32 - 1);
        (
            [node as usize, node as usize + usize::from(place > 0.0)],
            place - f64::from(node),
        )
    }

    pub fn nodes(self) -> usize {
        self.last + 1
    }
}

/// How many points integrate a reward over overshoots of up to `longest`, and how many terms its series
/// needs, if it grows or falls at most at this `rate`. `None` if they are too many.
pub(super) fn orders(longest: f64, rate: f64, theta: f64, variance: f64) -> Option<(usize, usize)> {
    // Wealth is zero at a distance of π from the real line, which limits how fast polynomials converge to its log.
    let distance = 2.0 * PI / longest;
    let shrinks_by = 1.0 / (distance + (distance * distance + 1.0).sqrt());
    let (mut by_poles, mut by_rate) = (1.0, 2.0 * simd::exp(0.25 * rate * longest) / rate.max(1.0));
    let points = (1..=MOST_POINTS).find(|&points| {
        by_poles *= shrinks_by * (1.0 + (-theta).max(0.0) / points as f64);
        by_rate *= 0.25 * rate * longest / points as f64;
        points >= 3 && by_poles + by_rate < QUADRATURE_ERROR * variance
    })?;
    let mut left = 1.0;
    let terms = (3..=MOST_TERMS).find(|&terms| {
        left *= rate * longest / terms as f64;
        left < QUADRATURE_ERROR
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reach_lies_between_its_nodes() {
        for detail in 0..5 {
            let axis = Axis::new(detail, 100);
            let reach = |node: usize| f64::from(axis.points(node)) + 0.5 * f64::from(node > 0);
            for wanted in (0..1700).map(|at| f64::from(at) / 7.0) {
                let ([node, next], share) = axis.around(axis.locate(wanted));
                let found = reach(node) + share * (reach(next) - reach(node));
                assert!((0.0..1.0).contains(&share) && (found - wanted).abs() < 1e-6);
            }
        }
    }
}
