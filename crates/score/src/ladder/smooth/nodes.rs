//! The reaches at which a table has entries.

use driftband_base::simd::ROUNDER;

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
        // An overshoot hardly depends on an edge that is a few of the longest moves away.
        let settled_moves = (1 + detail as usize).min(4);
        let unlimited = Self {
            detail,
            last: usize::MAX,
            ends: [f64::INFINITY; 2],
        };
        let last = unlimited.locate((settled_moves * longest_move) as f64) as usize + 1;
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reach_lies_between_its_nodes() {
        for detail in 0..5 {
            let axis = Axis::new(detail, 100);
            let reach = |node: usize| f64::from(axis.points(node)) + 0.5 * f64::from(node > 0);
            for wanted in (0..400).map(|at| f64::from(at) / 7.0) {
                let ([node, next], share) = axis.around(axis.locate(wanted));
                let found = reach(node) + share * (reach(next) - reach(node));
                assert!((0.0..1.0).contains(&share) && (found - wanted).abs() < 1e-6);
            }
        }
    }
}
