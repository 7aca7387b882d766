//! The two functions of the walk's position whose discounted means never change, and their integral.
//!
//! At a discount `e^{−ℓ}` a period, `e^{λy}` is such a function wherever `E e^{λz} = e^ℓ`. That has two roots near
//! zero, which may be complex, so they are given by their `sum` and their `product`. Then the functions solve
//! `f″ = sum·f′ − product·f`: [`Modes::level`] starts at 1 with no slope, and [`Modes::slope`] at 0 with a slope of 1.
//! With no discount the product is zero, and the integral of the second function counts the periods.

use driftband_base::simd;
use driftband_model::market::Walk;
use pulp::Simd;

use super::nodes::MOST_TERMS;
use crate::lanes::Pack;

/// The series for a distance has this many terms, and is used up to this rate times the distance.
const SERIES_TERMS: usize = 8;
const SERIES_REACH: f64 = 0.25;
/// Newton's method for the root has settled after so many steps, if it ever does.
const MOST_STEPS: usize = 30;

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
    /// The first two, and the rate that they imply. `None` if the drift is as large as the deviation.
    pub fn new(walk: &Walk) -> Option<Self> {
        let scaled = scaled_moments(walk, 2);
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
        self.scaled = scaled_moments(walk, terms);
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

fn scaled_moments(walk: &Walk, count: usize) -> Vec<f64> {
    const RUN: usize = 8;
    let mut sums = [[0.0; RUN]; MOST_TERMS];
    let (runs, rest) = walk.probabilities.as_chunks::<RUN>();
    let last: [f64; RUN] = std::array::from_fn(|at| rest.get(at).copied().unwrap_or(0.0));
    simd::widest(
        #[inline(always)]
        || {
            let mut points: [f64; RUN] = std::array::from_fn(|at| at as f64 - walk.down as f64);
            for &(mut terms) in runs.iter().chain([&last]) {
                for sums in &mut sums[..count] {
                    for lane in 0..RUN {
                        terms[lane] *= points[lane];
                        sums[lane] += terms[lane];
                    }
                }
                points = points.map(|point| point + RUN as f64);
            }
        },
    );
    let mut scale = 1.0;
    let moment = |(sums, order): (&[f64; RUN], u32)| {
        scale *= walk.step / f64::from(order);
        scale * sums.iter().sum::<f64>()
    };
    sums[..count].iter().zip(1..).map(moment).collect()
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
        [last, self.sum * last - self.product * earlier]
    }

    /// The means over a distance with these moments, which are scaled as in [`Moments`].
    #[inline(always)]
    pub fn mean(self, moments: impl Iterator<Item = Pack<S>>) -> Modes<S> {
        let zero = self.sum.all(0.0);
        let (mut derivatives, mut slope, mut integral) = ([zero, zero.all(1.0)], zero, zero);
        for moment in moments {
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
        let mut modes = self.mean((1..=SERIES_TERMS).map(
            #[inline(always)]
            |order| {
                power = power * short * (1.0 / order as f64);
                power
            },
        ));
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
