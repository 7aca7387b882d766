//! Scores away from logarithmic utility: the discount at which a cycle keeps its worth, a rule to each lane.
//!
//! The unknown is the product of the two [roots](super::modes), which is nearly in proportion to the discount.
//! A trial needs no climb, since overshoots hardly change with it.

use std::f64::consts::PI;

use pulp::Simd;

use super::modes::{Modes, Roots};
use super::places::Lanes;
use super::quadrature::quadrature_error;
use super::tilted::Tilted;
use crate::ladder::record::{BOTTOM, TOP};
use crate::lanes::{Mask, Pack};

/// A root is taken once a step moves the score by less than this many times the quadrature's error.
/// What is left after that step is far less.
const TOLERANCE: f64 = 10.0;
const MOST_TRIALS: usize = 60;

/// For each start and side: the distance to the edge, what leaving there is worth, and the overshoot's moments.
pub(super) struct Exits<'a, S: Simd, const LEGS: usize> {
    pub distances: [[Pack<S>; 2]; LEGS],
    pub rewards: [[Pack<S>; 2]; LEGS],
    pub moments: &'a [[Vec<Lanes>; 2]; 2],
}

/// The score less the geometric mix's, for rules that keep about `share` in the second asset. NaN if it is not found.
#[inline(always)]
pub(super) fn growth<S: Simd, const LEGS: usize>(
    tilted: &Tilted,
    share: Pack<S>,
    exits: &Exits<S, LEGS>,
) -> Pack<S> {
    let (zero, theta, moments) = (share.all(0.0), tilted.theta, &tilted.moments);
    // The sum over paths diverges where the modes turn through half a circle within the band.
    let width =
        exits.distances[0][TOP] - exits.distances[0][BOTTOM] + 0.5 * moments.variance.sqrt();
    let turning = (PI * PI) / (width * width);
    let (rate, off) = (moments.rate, share - tilted.share);
    let frictionless = (off * rate - share * (1.0 - share) - off * off * theta) * theta;
    let mut roots = Roots {
        sum: zero.all(rate),
        product: frictionless.min(turning * 0.5 + 0.25 * rate * rate),
    };
    let (mut low, mut high) = (zero.all(f64::NEG_INFINITY), zero.all(f64::INFINITY));
    let (mut earlier, mut found) = ([zero.all(f64::NAN); 2], zero.all(f64::NAN));
    let tolerance =
        2.0 * TOLERANCE * theta.abs() * quadrature_error(moments.variance) / moments.variance;
    for _ in 0..MOST_TRIALS {
        let (moved, time_unit) = settle_sum(&mut roots, &moments.scaled);
        let (at, (gap, slope, is_sound)) = (roots.product, exits.gap(roots));
        let limit = turning + roots.sum * roots.sum * 0.25;
        let is_sound = is_sound & limit.over(at);
        let is_under = is_sound & gap.over(zero);
        (low, high) = (is_under.pick(at, low), is_under.pick(high, at).min(limit));

        let secant = (gap - earlier[1]) / (at - earlier[0]);
        let step = gap / zero.over(secant).pick(0.0 - secant, slope);
        let next = at + step;
        let error = step
            .abs()
            .max(gap.abs() / (slope.abs() * 100.0))
            .max(moved * moved * theta.abs());
        let is_open = !found.equals(found);
        let has_settled = is_open & is_sound & (at.abs() * 1e-7 + tolerance).over(error);
        found = has_settled.pick(next * time_unit, found);
        let is_open = is_open & !has_settled;
        if !is_open.any() {
            break;
        }
        earlier = [
            is_sound.pick(at, earlier[0]),
            is_sound.pick(gap, earlier[1]),
        ];
        // With no discount the sum converges, so an open bracket is halved toward that, and beyond it is doubled.
        let floor = high
            .over(zero.all(tolerance))
            .pick(zero, high * 3.0 - theta.abs());
        let middle = (low.over(zero.all(f64::NEG_INFINITY)).pick(low, floor) + high) * 0.5;
        let is_inside = is_sound & next.reaches(low) & high.reaches(next);
        roots.product = is_open.pick(is_inside.pick(next, middle), at);
    }
    let kept = 1.0 - found;
    kept.over(zero)
        .pick(kept.fused_ln() * (1.0 / theta), zero.all(f64::NAN))
}

/// Takes a step of Newton's method toward the sum that goes with the product, which is where a move leaves the
/// mean of [`Modes::slope`] at zero. Returns the step, and the mean of the integral over a move.
#[inline(always)]
fn settle_sum<S: Simd>(roots: &mut Roots<S>, moments: &[f64]) -> (Pack<S>, Pack<S>) {
    let zero = roots.sum.all(0.0);
    let (mut derivatives, mut changes) = ([zero, zero.all(1.0)], [zero; 2]);
    let [
        mut slope,
        mut slope_change,
        mut integral,
        mut integral_change,
    ] = [zero; 4];
    for &moment in moments {
        let moment = zero.all(moment);
        integral = derivatives[0].mul_add(moment, integral);
        slope = derivatives[1].mul_add(moment, slope);
        integral_change = changes[0].mul_add(moment, integral_change);
        slope_change = changes[1].mul_add(moment, slope_change);
        changes = roots.next(changes);
        changes[1] += derivatives[1];
        derivatives = roots.next(derivatives);
    }
    let step = slope / slope_change;
    roots.sum = roots.sum - step;
    (step, integral - step * integral_change)
}

impl<S: Simd, const LEGS: usize> Exits<'_, S, LEGS> {
    /// How far a cycle's worth falls short of 1, scaled so that it stays finite where the sum diverges; about how
    /// fast that falls as the product rises; and whether those mean anything.
    #[inline(always)]
    fn gap(&self, roots: Roots<S>) -> (Pack<S>, Pack<S>, Mask<S>) {
        let zero = roots.sum.all(0.0);
        let mut exits = [[Modes {
            level: zero,
            slope: zero,
            integral: zero,
        }; 2]; LEGS];
        // What leaving by each side is worth, times the determinant of Wald's two equations.
        let (mut worths, mut determinants) = ([[zero; 2]; LEGS], [zero; LEGS]);
        for leg in 0..LEGS {
            for side in [TOP, BOTTOM] {
                let moments = &self.moments[leg][side];
                let overshoot = roots.mean(
                    moments.len(),
                    #[inline(always)]
                    |order| zero.load(&moments[order].0),
                );
                exits[leg][side] = roots.add(roots.at(self.distances[leg][side]), overshoot);
            }
            let ([top, bottom], rewards) = (exits[leg], self.rewards[leg]);
            determinants[leg] = bottom.level * top.slope - top.level * bottom.slope;
            worths[leg] = [
                (0.0 - bottom.slope) * rewards[TOP],
                top.slope * rewards[BOTTOM],
            ];
        }
        let [top, bottom] = exits[0];
        let mut is_sound = top.slope.over(zero) & zero.over(bottom.slope);
        let mut worth = worths[0][TOP] + worths[0][BOTTOM];
        if LEGS == 2 {
            // The larger eigenvalue of the matrix from start to start.
            let (other, scale) = (worths[LEGS - 1], determinants[0] / determinants[LEGS - 1]);
            let (stays, crosses) = (
                [worths[0][TOP], other[BOTTOM] * scale],
                worths[0][BOTTOM] * other[TOP] * scale,
            );
            let apart = stays[0] - stays[1];
            worth = (stays[0] + stays[1] + (apart * apart + crosses * 4.0).map(f64::sqrt)) * 0.5;
            is_sound = is_sound & determinants[0].over(zero) & determinants[LEGS - 1].over(zero);
        }
        let scale = 1.0 / (top.slope * bottom.slope);
        let gap = (worth - determinants[0]) * scale;
        let slope = (top.integral * bottom.slope - bottom.integral * top.slope) * scale;
        (gap, slope, is_sound & gap.equals(gap))
    }
}
