//! Putting values of `z` on a lattice so that their mean and variance are kept.

use super::Walk;
use crate::{Error, Result, simd};

/// Assets that differ by less than this a period get the lattice of assets that differ by this
/// much. The variance is still kept, and a band still has a bounded number of points.
const LEAST_SPREAD: f64 = 2e-4;
/// The most lattice points between the smallest and the largest step.
const MOST_STEPS: f64 = 200_000.0;

/// A counter holds a sum of fractions of a cell, each of this many bits, and above it their number.
const FRACTION_BITS: u32 = 26;
const COUNT_BITS: u32 = 13;
/// The rest of a word says which counter it is for.
const COUNTERS: usize = 1 << (64 - FRACTION_BITS - 2 * COUNT_BITS);
/// Values whose words are made at a time, in the first-level cache.
const WORDS: usize = 256;

/// What a lattice keeps of a distribution, and must have room for.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Spread {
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

    /// A walk with no probability yet, and room for every outcome.
    pub(super) fn blank(&self, step: f64) -> Result<Walk> {
        let down = (-self.range.0 / step).max(0.0).ceil() + 1.0;
        let up = (self.range.1 / step).max(0.0).ceil() + 1.0;
        if !(down + up).is_finite() || down + up > MOST_STEPS {
            return Err(Error::Data(format!(
                "the returns span more than {MOST_STEPS} lattice points; lower --resolution, or look for a bad price"
            )));
        }
        Ok(Walk {
            step,
            down: down as usize,
            probabilities: vec![0.0; (down + up) as usize + 1],
            base: 0.0,
        })
    }

    /// Splitting adds a sixth of a squared step when the outcomes are spread smoothly.
    fn usual_squeeze(&self, step: f64) -> f64 {
        (1.0 - step * step / (6.0 * self.variance)).max(0.25).sqrt()
    }

    /// Splits each outcome between its two neighbours on a lattice, which keeps the mean, after
    /// pulling it toward the mean just enough that the variance is this one. `own` is the
    /// outcomes' variance as they stand. The walk is untrimmed and has no base.
    pub(super) fn bin(
        &self,
        values: &[f64],
        probabilities: &[f64],
        own: f64,
        step: f64,
    ) -> Result<Walk> {
        let mut walk = self.blank(step)?;
        let squeeze = self.squeeze(values, probabilities, own, step);
        let origin = self.mean / step * (1.0 - squeeze) + walk.down as f64;
        let mut cells = vec![[0.0; 2]; walk.probabilities.len()];
        weigh(&mut cells, values, probabilities, squeeze / step, origin);
        let mut from_below = 0.0;
        for (probability, [whole, upper]) in walk.probabilities.iter_mut().zip(cells) {
            (*probability, from_below) = ((whole - upper).max(0.0) + from_below, upper.max(0.0));
        }
        Ok(walk)
    }

    /// After splitting, the variance is convex and piecewise linear in the squeeze, so Newton's
    /// method closes in from above.
    fn squeeze(&self, values: &[f64], probabilities: &[f64], own: f64, step: f64) -> f64 {
        let (mean, own, wanted) = (
            self.mean / step,
            own / (step * step),
            self.variance / (step * step),
        );
        let mut squeeze = self.usual_squeeze(step);
        // Outcomes that have lost some variance may need more room than they take.
        let most = (wanted / own).sqrt().clamp(1.0, 1.01);
        for _ in 0..40 {
            let scale = squeeze / step;
            let offset = mean * (1.0 - squeeze);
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
            let excess = (squeeze * squeeze - 1.0) * own + added + (own - wanted);
            let slope = 2.0 * squeeze * own + slope;
            if slope <= 0.0 {
                break;
            }
            let change = excess / slope;
            squeeze = (squeeze - change).min(most).max(0.0);
            // What a step leaves is of the order of its square.
            if change.abs() < 1e-5 || squeeze == 0.0 {
                break;
            }
        }
        squeeze
    }
}

/// Many outcomes, in one pass, as one for each cell of a lattice: their mean there. Splitting is
/// linear within a cell, so these give that lattice's walk, and a coarser one's nearly.
pub(crate) struct Condensed {
    values: Vec<f64>,
    probabilities: Vec<f64>,
    spread: Spread,
    /// The variance that is left.
    own: f64,
}

impl Condensed {
    /// The outcomes are `values` plus `shift`, and have this `spread`. Without `probabilities`
    /// they are equally likely.
    pub fn new(
        values: &[f64],
        shift: f64,
        probabilities: Option<&[f64]>,
        spread: Spread,
        step: f64,
    ) -> Result<Self> {
        let (blank, squeeze) = (spread.blank(step)?, spread.usual_squeeze(step));
        let scale = squeeze / step;
        let zero = spread.mean / step * (1.0 - squeeze) + blank.down as f64;
        let origin = zero + scale * shift;
        let mut cells = vec![[0.0; 2]; blank.probabilities.len()];
        match probabilities {
            Some(probabilities) => weigh(&mut cells, values, probabilities, scale, origin),
            None if 2 * cells.len() <= COUNTERS => count(&mut cells, values, scale, origin),
            None => {
                let equal = vec![1.0 / values.len() as f64; values.len()];
                weigh(&mut cells, values, &equal, scale, origin);
            }
        }
        let (mut values, mut probabilities) =
            (Vec::with_capacity(cells.len()), blank.probabilities);
        probabilities.clear();
        let (mut own, width) = (0.0, 1.0 / scale);
        for (cell, [whole, upper]) in (0..).zip(cells).filter(|(_, [whole, _])| *whole > 0.0) {
            let z = (f64::from(cell) + upper / whole - zero) * width;
            own += whole * (z - spread.mean).powi(2);
            values.push(z);
            probabilities.push(whole);
        }
        Ok(Self {
            values,
            probabilities,
            spread,
            own,
        })
    }

    /// `step` is no finer than the one that they were condensed for.
    pub fn walk(&self, step: f64, base: f64) -> Result<Walk> {
        let walk = (self.spread).bin(&self.values, &self.probabilities, self.own, step)?;
        Ok(Walk { base, ..walk }.trimmed())
    }
}

/// Each cell sums its probability and its upper neighbour's share, side by side, so that an
/// outcome touches one place in memory. An outcome's position is `scale·z + origin`.
fn weigh(cells: &mut [[f64; 2]], values: &[f64], probabilities: &[f64], scale: f64, origin: f64) {
    for (z, p) in values.iter().zip(probabilities) {
        let position = scale * z + origin;
        let rounded = (position - 0.5) + simd::ROUNDER;
        let cell = &mut cells[rounded.to_bits() as u32 as usize];
        *cell = [
            cell[0] + p,
            cell[1] + p * (position - (rounded - simd::ROUNDER)),
        ];
    }
}

/// The same for equally likely outcomes, in integers: vectors make a word of each outcome, and all
/// that is left to do one at a time is to add it to its counter. A cell has two counters, taken in
/// turn, so that a run of equal returns does not wait on one place in memory.
fn count(cells: &mut [[f64; 2]], values: &[f64], scale: f64, origin: f64) {
    const ONE: u32 = FRACTION_BITS + COUNT_BITS;
    const WHICH: u32 = ONE + COUNT_BITS;
    const UNIT: f64 = (1_u64 << FRACTION_BITS) as f64;
    #[inline(always)]
    fn make(words: &mut [u64], values: &[f64], scale: f64, origin: f64) {
        for (word, z) in words.iter_mut().zip(values) {
            let fixed = (scale * z + origin + simd::ROUNDER / UNIT).to_bits();
            *word = (fixed >> FRACTION_BITS << (WHICH + 1))
                | (1 << ONE)
                | (fixed & ((1 << FRACTION_BITS) - 1));
        }
    }
    thread_local! {
        /// All zero between calls: clearing only those in use is quicker than starting afresh.
        static TABLE: std::cell::RefCell<Box<[u64; COUNTERS + 1]>> = Box::new([0; COUNTERS + 1]).into();
    }
    let share = 1.0 / values.len() as f64;
    TABLE.with_borrow_mut(|table| {
        let (table, mut words) = (&mut **table, [0; WORDS]);
        for run in values.chunks((1 << COUNT_BITS) - WORDS) {
            simd::widest(
                #[inline(always)]
                || {
                    for block in run.chunks(WORDS) {
                        make(&mut words, block, scale, origin);
                        let (fours, rest) = words[..block.len()].as_chunks::<4>();
                        let mut add = |word: u64, turn: usize| {
                            let counter = &mut table[(word >> WHICH) as usize + turn];
                            *counter = counter.wrapping_add(word);
                        };
                        for &[a, b, c, d] in fours {
                            (add(a, 0), add(b, 1), add(c, 0), add(d, 1));
                        }
                        rest.iter().for_each(|&word| add(word, 0));
                    }
                },
            );
            for (cell, counters) in cells.iter_mut().zip(table.as_chunks_mut::<2>().0) {
                let sum = counters[0].wrapping_add(counters[1]) & ((1 << WHICH) - 1);
                cell[0] += share * (sum >> ONE) as i64 as f64;
                cell[1] += share / UNIT * (sum & ((1 << ONE) - 1)) as i64 as f64;
                *counters = [0; 2];
            }
        }
    });
}
