//! The two functions of the walk's position whose discounted means never change, and their integral.
//!
//! At a discount `e^{−ℓ}` a period, `e^{λy}` is such a function wherever `E e^{λz} = e^ℓ`. That has two roots near
//! zero, which may be complex, so they are given by their `sum` and their `product`. Then the functions solve
//! `f″ = sum·f′ − product·f`: [`Modes::level`] starts at 1 with no slope, and [`Modes::slope`] at 0 with a slope of 1.
//! With no discount the product is zero, and the integral of the second function counts the periods.

use driftband_model::market::Walk;
use pulp::Simd;

use super::quadrature::MOST_TERMS;
use crate::lanes::Pack;

/// The series for a distance has this many terms, and is used up to this rate times the distance.
const SERIES_TERMS: usize = 8;
const SERIES_REACH: f64 = 0.25;
/// Newton's method for the root has settled after so many steps, if it ever does.
const MOST_STEPS: usize = 30;
const MOMENTS_AT_ONCE: usize = 6;

/// `1/k` at place `k`.
pub(super) const INVERSES: [f64; 2 * MOST_TERMS] = {
    let (mut inverses, mut at) = ([0.0; 2 * MOST_TERMS], 1);
    while at < inverses.len() {
        inverses[at] = 1.0 / at as f64;
        at += 1;
    }
    inverses
};

/// A move's moments, and its root with no discount.
#[derive(Clone, Default)]
pub(super) struct Moments {
    /// `E z^k / k!`, from `k = 1` on.
    pub scaled: Vec<f64>,
    pub variance: f64,
    /// The root of `E e^{λz} = 1` besides zero: about `−2·mean/variance`.
    pub rate: f64,
}

impl Moments {
    /// The first few, and the rate that two of them imply. `None` if the drift is as large as the deviation.
    pub fn new(walk: &Walk) -> Option<Self> {
        let mut scaled = Vec::with_capacity(2 * MOMENTS_AT_ONCE);
        add_moments(walk, &mut scaled);
        let (mean, variance) = (scaled[0], 2.0 * scaled[1] - scaled[0] * scaled[0]);
        let rate = -2.0 * mean / variance;
        (mean * mean < variance).then_some(Self {
            scaled,
            variance,
            rate,
        })
    }

    /// With no discount, the mean of [`Modes::integral`] over one move, which is what a period adds to it.
    pub fn time_unit(&self) -> f64 {
        let higher = self.scaled[1..].iter().rev();
        higher.fold(0.0, |sum, moment| sum * self.rate + moment)
    }

    /// `E[z² cosh(rate·z)] / E z²`.
    pub fn magnified(&self, rate: f64) -> f64 {
        let even = (self.scaled.iter().zip(1_u32..self.scaled.len() as u32 + 1))
            .skip(1)
            .step_by(2)
            .rev();
        let sum = even.fold(0.0, |sum, (moment, order)| {
            sum * rate * rate + moment * f64::from(order * (order - 1))
        });
        sum / (2.0 * self.scaled[1])
    }

    /// Takes so many moments, and finds the rate from them. `None` if there is none nearby.
    pub fn extend(&mut self, walk: &Walk, terms: usize) -> Option<()> {
        while self.scaled.len() < terms {
            add_moments(walk, &mut self.scaled);
        }
        self.scaled.truncate(terms);
        for _ in 0..MOST_STEPS {
            let (mut value, mut slope) = (0.0, 0.0);
            for moment in self.scaled.iter().rev() {
                (value, slope) = (value * self.rate + moment, slope * self.rate + value);
            }
            self.rate -= value / slope;
            if (value / slope).abs() < 1e-8 {
                return Some(());
            }
        }
        None
    }
}

/// Appends the next few scaled moments.
fn add_moments(walk: &Walk, scaled: &mut Vec<f64>) {
    let known = scaled.len();
    let mut scale = (1..=known).fold(1.0, |scale, order| scale * walk.step * INVERSES[order]);
    for (moment, inverse) in walk
        .moments::<MOMENTS_AT_ONCE>(known)
        .into_iter()
        .zip(&INVERSES[known + 1..])
    {
        scale *= walk.step * inverse;
        scaled.push(scale * moment);
    }
}

/// The sum and the product of the two roots.
#[derive(Clone, Copy)]
pub(super) struct Roots<S: Simd> {
    pub sum: Pack<S>,
    pub product: Pack<S>,
}

/// The three functions at some distance, or their means over some distances.
#[derive(Clone, Copy)]
pub(super) struct Modes<S: Simd> {
    pub level: Pack<S>,
    pub slope: Pack<S>,
    pub integral: Pack<S>,
}

impl<S: Simd> Roots<S> {
    /// The next derivative of [`Modes::slope`] at zero, after the last two.
    #[inline(always)]
    pub fn next(self, [earlier, last]: [Pack<S>; 2]) -> [Pack<S>; 2] {
        [last, self.sum.mul_add(last, 0.0 - self.product * earlier)]
    }

    /// The means over a distance with so many moments, which are scaled as in [`Moments`].
    #[inline(always)]
    pub fn mean(self, count: usize, mut moment: impl FnMut(usize) -> Pack<S>) -> Modes<S> {
        let zero = self.sum.all(0.0);
        let (mut derivatives, mut slope, mut integral) = ([zero, zero.all(1.0)], zero, zero);
        for order in 0..count {
            let moment = moment(order);
            integral = derivatives[0].mul_add(moment, integral);
            slope = derivatives[1].mul_add(moment, slope);
            derivatives = self.next(derivatives);
        }
        let level = 1.0 - self.product * integral;
        Modes {
            level,
            slope,
            integral,
        }
    }

    /// From the series at a short distance, which is then doubled until it is this one.
    #[inline(always)]
    pub fn at(self, distance: Pack<S>) -> Modes<S> {
        let squares = (self.sum * self.sum + self.product.abs() * 2.0) * distance * distance;
        let (mut square, mut doublings, mut share) = (squares.greatest(), 0, 1.0);
        while square > SERIES_REACH * SERIES_REACH && doublings < 60 {
            (square, doublings, share) = (0.25 * square, doublings + 1, 0.5 * share);
        }
        let (short, mut power) = (distance * share, distance.all(1.0));
        let mut modes = self.mean(
            SERIES_TERMS,
            #[inline(always)]
            |order| {
                power = power * short * (1.0 / (order + 1) as f64);
                power
            },
        );
        for _ in 0..doublings {
            modes = self.add(modes, modes);
        }
        modes
    }

    /// At the sum of two independent distances.
    #[inline(always)]
    pub fn add(self, first: Modes<S>, second: Modes<S>) -> Modes<S> {
        let both = first.slope * second.slope;
        let slope = first
            .slope
            .mul_add(second.level, first.level * second.slope);
        Modes {
            level: first.level * second.level - self.product * both,
            slope: self.sum.mul_add(both, slope),
            integral: first.level.mul_add(second.integral, first.integral + both),
        }
    }
}
