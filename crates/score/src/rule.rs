//! A two-asset policy, seen along the line `y = ln((1 − w)/w)` on which the weight walks.
//!
//! `y` rises as the second asset gains, so the top of a band is the first asset's lowest weight.

use driftband_base::simd;
use driftband_model::policy::TOUCH;

/// Where the first asset's weight lies on the line.
#[inline(always)]
pub fn position(weight: f64) -> f64 {
    simd::ln((1.0 - weight) / weight)
}

/// The first asset's weight at a point of the line.
pub fn weight_at(position: f64) -> f64 {
    1.0 / (1.0 + position.exp())
}

/// A target and a band, with the points at which they trigger.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rule {
    pub target: f64,
    /// The narrower of the two edges, which are how far the first asset's weight may fall and rise.
    pub band: f64,
    pub edges: [f64; 2],
    pub centre: f64,
    /// A trade happens at or beyond these. They are infinite if the band reaches 0 or 1.
    pub bottom: f64,
    pub top: f64,
}

/// A start, and how many lattice points on each side of it are inside the band.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Leg {
    /// The first asset's weight at the start.
    pub start: f64,
    pub below: u32,
    pub above: u32,
}

impl Leg {
    pub fn points(&self) -> usize {
        self.below as usize + self.above as usize + 1
    }
}

impl Rule {
    pub fn new(target: f64, band: f64) -> Self {
        Self::between(target, [band; 2])
    }

    pub fn between(target: f64, edges @ [below, above]: [f64; 2]) -> Self {
        let trigger = |edge: f64, room: f64, sign: f64| {
            (edge < room - TOUCH).then(|| position(target + sign * (edge - TOUCH).max(0.0)))
        };
        Self {
            target,
            band: below.min(above),
            edges,
            centre: position(target),
            bottom: trigger(above, 1.0 - target, 1.0).unwrap_or(f64::NEG_INFINITY),
            top: trigger(below, target, -1.0).unwrap_or(f64::INFINITY),
        }
    }

    /// The rules for many bands of one target, all of them under both weights.
    pub fn row(target: f64, bands: &[f64]) -> impl Iterator<Item = Self> {
        let edges = |sign: f64| {
            simd::map(
                bands,
                #[inline(always)]
                move |band| position(target + sign * (band - TOUCH).max(0.0)),
            )
        };
        let centre = position(target);
        (bands.iter().zip(edges(1.0)).zip(edges(-1.0))).map(move |((&band, bottom), top)| Self {
            target,
            band,
            edges: [band; 2],
            centre,
            bottom,
            top,
        })
    }

    /// The same trades, triggered `distance` further out on both sides.
    pub fn widened(self, distance: f64) -> Self {
        Self {
            bottom: self.bottom - distance,
            top: self.top + distance,
            ..self
        }
    }

    /// With an open side closed at `distance` from the target.
    pub fn closed(self, distance: f64) -> Self {
        let close = |edge: f64| match edge.is_finite() {
            true => edge,
            false => self.centre + edge.signum() * distance,
        };
        Self {
            bottom: close(self.bottom),
            top: close(self.top),
            ..self
        }
    }

    /// The first asset's weight after leaving by the top, and by the bottom.
    #[inline]
    pub fn restarts(&self, rebalance_to: f64) -> [f64; 2] {
        let [below, above] = self.edges.map(|edge| rebalance_to * edge);
        // Only a side that was closed artificially can ask for a weight outside (0, 1).
        [self.target - below, self.target + above].map(|weight| {
            let is_inside = TOUCH < weight && weight < 1.0 - TOUCH;
            if is_inside { weight } else { self.target }
        })
    }

    /// How far the two edges lie from `start`, in lattice steps: below, then above.
    #[inline]
    pub fn reach(&self, start: f64, step: f64) -> [f64; 2] {
        let origin = if start == self.target {
            self.centre
        } else {
            position(start)
        };
        [(origin - self.bottom) / step, (self.top - origin) / step]
    }

    /// The lattice of a walk from `start`, which always counts as inside.
    #[inline]
    pub fn leg(&self, start: f64, step: f64) -> Leg {
        // A point exactly on an edge is outside. The cast rounds down and stops at zero.
        let [below, above] = self
            .reach(start, step)
            .map(|reach| (reach * (1.0 - f64::EPSILON)) as u32);
        Leg {
            start,
            below,
            above,
        }
    }
}
