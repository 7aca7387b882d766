//! A walk made ready for a table of overshoots.

use driftband_base::simd;
use driftband_model::market::Walk;

use super::Smoothing;
use super::modes::Moments;
use super::nodes::Axis;
use super::quadrature::{chebyshev, orders};
use crate::ladder::record::{BOTTOM, TOP};

/// Weights are interpolated this many at a time.
pub(super) const GROUP: usize = 4;
const MOST_GUESSES: usize = 4;
/// Where the modes magnify the variance by more than this, a few outcomes rule the score, and overshoots change too
/// much with the discount for one table to serve. The second limit is for a table at the rules' own score.
const MOST_MAGNIFIED: [f64; 2] = [100.0, 1e5];

/// The direction of an overshoot, by the top and by the bottom.
pub(super) const SIGNS: [f64; 2] = [1.0, -1.0];

/// A walk, weighted as a portfolio weighs it, and what scoring on it needs besides the overshoots.
#[derive(Clone, Default)]
pub(super) struct Tilted {
    /// Its base is the score of the geometric mix with this share.
    pub walk: Walk,
    pub theta: f64,
    pub share: f64,
    pub moments: Moments,
    pub axis: Axis,
    /// The quadrature's points on a side, and the longest overshoot on each.
    pub points: usize,
    pub longest: [f64; 2],
}

impl Tilted {
    /// `None` if a move can be so large that no quadrature follows the rewards, or if the walk hardly
    /// ever goes one way.
    pub fn new(mut walk: Walk, theta: f64, smoothing: Smoothing) -> Option<Self> {
        let share = smoothing.share;
        if theta != 0.0 {
            let (step, mut tilts) = (theta * share * walk.step, walk.probabilities.clone());
            simd::widest(
                #[inline(always)]
                || simd::exp_series(&mut tilts, -step * walk.down as f64, step),
            );
            let total = simd::dot(&tilts, &walk.probabilities);
            for (p, tilt) in walk.probabilities.iter_mut().zip(tilts) {
                *p *= tilt / total;
            }
            walk.base += total.ln() / theta;
        }
        let moves = [walk.up(), walk.down];
        let longest = moves.map(|moves| walk.step * moves as f64);
        let mut moments = Moments::new(&walk)?;
        let furthest = longest[TOP].max(longest[BOTTOM]);
        // The orders depend on the rate, which a rare large move can put far from its first guess.
        for _ in 0..MOST_GUESSES {
            let allowed = 1.25 * moments.rate.abs() + 1e-6;
            let rate = allowed + theta.abs() * share.max(1.0 - share) + theta.abs().sqrt();
            let (points, terms) = orders(
                furthest,
                rate,
                theta,
                [moments.variance, smoothing.cycle.max(1.0)],
            )?;
            moments.extend(&walk, terms)?;
            if moments.rate.abs() <= allowed {
                if theta != 0.0
                    && moments.magnified(rate)
                        > MOST_MAGNIFIED[usize::from(smoothing.trial.is_some())]
                {
                    return None;
                }
                let axis = Axis::new(smoothing.detail, moves[TOP].max(moves[BOTTOM]));
                return Some(Self {
                    walk,
                    theta,
                    share,
                    moments,
                    axis,
                    points,
                    longest,
                });
            }
        }
        None
    }

    /// The quadrature's points beyond an edge, with their sign.
    #[inline(always)]
    pub fn overshoots(&self, side: usize) -> impl Iterator<Item = f64> + use<> {
        let longest = SIGNS[side] * self.longest[side];
        chebyshev(self.points)
            .iter()
            .map(move |point| longest * point[0])
    }

    /// The weights in an entry: the top's, the bottom's, and zeros up to a whole group.
    pub fn stride(&self) -> usize {
        (2 * self.points).next_multiple_of(GROUP)
    }
}
