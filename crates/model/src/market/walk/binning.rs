//! Putting values of `z` on a lattice so that their mean and variance are kept.

use driftband_base::options::names::RESOLUTION;
use driftband_base::{Error, Result, simd};

use super::Walk;

/// Assets that differ by less than this a period get the lattice of assets that differ by this
/// much. The variance is still kept, and a band still has a bounded number of points.
const LEAST_SPREAD: f64 = 2e-4;
/// The most lattice points between the smallest and the largest step.
const MOST_STEPS: f64 = 200_000.0;

/// The mean and variance that a lattice must keep, and the range that it must cover.
#[derive(Clone, Copy, Debug, Default)]
pub struct Spread {
    pub mean: f64,
    pub variance: f64,
    pub range: (f64, f64),
}

impl Spread {
    /// From the longest move down to the longest move up.
    pub fn span(&self) -> f64 {
        self.range.1.max(0.0) - self.range.0.min(0.0)
    }

    /// The step of a lattice with `resolution` points to a standard deviation.
    pub fn step_at(&self, resolution: f64) -> f64 {
        self.variance.sqrt().max(LEAST_SPREAD) / resolution
    }

    /// The same distribution, moved.
    pub fn shifted(&self, by: f64) -> Self {
        Self {
            mean: self.mean + by,
            variance: self.variance,
            range: (self.range.0 + by, self.range.1 + by),
        }
    }

    /// The longest move down, and how many lattice points leave room for every outcome.
    pub(super) fn extent(&self, step: f64) -> Result<(usize, usize)> {
        let down = (-self.range.0 / step).max(0.0).ceil() + 1.0;
        let up = (self.range.1 / step).max(0.0).ceil() + 1.0;
        if !(down + up).is_finite() || down + up > MOST_STEPS {
            return Err(Error::Data(format!(
                "the returns span more than {MOST_STEPS} lattice points; lower {RESOLUTION}, or look for a bad price"
            )));
        }
        Ok((down as usize, (down + up) as usize + 1))
    }

    /// A walk with no probability yet.
    pub(super) fn blank(&self, step: f64) -> Result<Walk> {
        let (down, points) = self.extent(step)?;
        Ok(Walk {
            step,
            down,
            probabilities: vec![0.0; points],
            base: 0.0,
        })
    }

    /// Splitting adds a sixth of a squared step when the outcomes are spread smoothly.
    fn initial_shrink(&self, step: f64) -> f64 {
        (1.0 - step * step / (6.0 * self.variance)).max(0.25).sqrt()
    }

    /// Splits each outcome between its two neighbours on a lattice, which keeps the mean, after
    /// pulling it toward the mean just enough that the variance is kept too. The walk is untrimmed and has no base.
    pub(super) fn bin(&self, values: &[f64], probabilities: &[f64], step: f64) -> Result<Walk> {
        let (down, points) = self.extent(step)?;
        let shrink = self.shrink(values, probabilities, step);
        let origin = self.mean / step * (1.0 - shrink) + down as f64;
        let mut cells = vec![[0.0; 2]; points];
        add_to_cells(&mut cells, values, probabilities, shrink / step, origin);
        Ok(Walk::of_cells(&cells, down, step))
    }

    /// The factor by which to pull the outcomes toward the mean. After splitting, the variance is convex
    /// and piecewise linear in it, so Newton's method closes in from above.
    fn shrink(&self, values: &[f64], probabilities: &[f64], step: f64) -> f64 {
        let (mean, own) = (self.mean / step, self.variance / (step * step));
        let mut shrink = self.initial_shrink(step);
        for _ in 0..40 {
            let scale = shrink / step;
            let offset = mean * (1.0 - shrink);
            let (added, slope) = simd::widest(
                #[inline(always)]
                || {
                    let fraction = |z: f64| {
                        let position = scale * z + offset;
                        position - position.floor()
                    };
                    let added = simd::sum(probabilities, values, |p, z| {
                        p * fraction(z) * (1.0 - fraction(z))
                    });
                    let slope = simd::sum(probabilities, values, |p, z| {
                        p * (1.0 - 2.0 * fraction(z)) * (z - self.mean)
                    });
                    (added, slope / step)
                },
            );
            let excess = (shrink * shrink - 1.0) * own + added;
            let slope = 2.0 * shrink * own + slope;
            if slope <= 0.0 {
                break;
            }
            let change = excess / slope;
            shrink = (shrink - change).clamp(0.0, 1.0);
            // What a step leaves is of the order of its square.
            if change.abs() < 1e-5 || shrink == 0.0 {
                break;
            }
        }
        shrink
    }
}

/// Each cell sums its probability and its upper neighbour's share, side by side, so that an
/// outcome touches one place in memory. An outcome's position is `scale·z + origin`.
pub(super) fn add_to_cells(
    cells: &mut [[f64; 2]],
    values: &[f64],
    probabilities: &[f64],
    scale: f64,
    origin: f64,
) {
    const RUN: usize = 8;
    #[inline(always)]
    fn add<const N: usize>(cells: &mut [[f64; 2]], z: &[f64; N], p: &[f64; N], line: [f64; 2]) {
        let (mut places, mut parts) = ([0; N], [[0.0; 2]; N]);
        for at in 0..N {
            let position = line[0] * z[at] + line[1];
            let rounded = (position - 0.5) + simd::ROUNDER;
            places[at] = rounded.to_bits() & u64::from(u32::MAX);
            parts[at] = [p[at], p[at] * (position - (rounded - simd::ROUNDER))];
        }
        for (&place, part) in places.iter().zip(&parts) {
            let cell = &mut cells[place as usize];
            *cell = [cell[0] + part[0], cell[1] + part[1]];
        }
    }
    let ((runs, rest), (weights, rest_weights)) =
        (values.as_chunks::<RUN>(), probabilities.as_chunks());
    simd::widest(
        #[inline(always)]
        || {
            for (z, p) in runs.iter().zip(weights) {
                add(cells, z, p, [scale, origin]);
            }
            for (&z, &p) in rest.iter().zip(rest_weights) {
                add(cells, &[z], &[p], [scale, origin]);
            }
        },
    );
}

impl Walk {
    /// From the sums of [`add_to_cells`].
    pub(super) fn of_cells(cells: &[[f64; 2]], down: usize, step: f64) -> Self {
        let mut from_below = 0.0;
        let split = |&[whole, upper]: &[f64; 2]| {
            (whole - upper).max(0.0) + std::mem::replace(&mut from_below, upper.max(0.0))
        };
        Self {
            step,
            down,
            probabilities: cells.iter().map(split).collect(),
            base: 0.0,
        }
    }
}
