//! Putting values of `z` on a lattice so that their mean and variance are kept.

use driftband_base::options::names::RESOLUTION;
use driftband_base::{Error, Result, simd};

use super::Walk;

/// Assets that differ by less than this a period get the lattice of assets that differ by this
/// much. The variance is still kept, and a band still has a bounded number of points.
const LEAST_SPREAD: f64 = 2e-4;
/// The most lattice points between the smallest and the largest step.
const MOST_STEPS: f64 = 200_000.0;

/// Fewer outcomes than this are kept as they are: they are spread so unevenly that condensing them would
/// change their walk.
const FEWEST_CONDENSED: usize = 200;

/// [`count`] packs each outcome into a 64-bit word. From the low end: its position within its cell, in this
/// many bits; room for the sum of those positions; and a count of outcomes, in `COUNT_BITS`.
const FRACTION_BITS: u32 = 26;
const COUNT_BITS: u32 = 13;
/// The rest of a word says which counter it is for.
const COUNTERS: usize = 1 << (64 - FRACTION_BITS - 2 * COUNT_BITS);
/// Values whose words are made at a time, in the first-level cache.
const WORDS: usize = 256;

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
    fn extent(&self, step: f64) -> Result<(usize, usize)> {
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
    /// pulling it toward the mean just enough that the variance is this one. `own` is the
    /// outcomes' variance as they stand. The walk is untrimmed and has no base. `cells` is room to work in.
    pub(super) fn bin(
        &self,
        values: &[f64],
        probabilities: &[f64],
        own: f64,
        step: f64,
        cells: &mut Vec<[f64; 2]>,
    ) -> Result<Walk> {
        let (down, points) = self.extent(step)?;
        let shrink = self.shrink(values, probabilities, own, step);
        let origin = self.mean / step * (1.0 - shrink) + down as f64;
        let cells = cleared(cells, points);
        add_to_cells(cells, values, probabilities, shrink / step, origin);
        let mut from_below = 0.0;
        let split = |&[whole, upper]: &[f64; 2]| {
            (whole - upper).max(0.0) + std::mem::replace(&mut from_below, upper.max(0.0))
        };
        Ok(Walk {
            step,
            down,
            probabilities: cells.iter().map(split).collect(),
            base: 0.0,
        })
    }

    /// The factor by which to pull the outcomes toward the mean. After splitting, the variance is convex
    /// and piecewise linear in it, so Newton's method closes in from above.
    fn shrink(&self, values: &[f64], probabilities: &[f64], own: f64, step: f64) -> f64 {
        let (mean, own) = (self.mean / step, own / (step * step));
        let wanted = self.variance / (step * step);
        let mut shrink = self.initial_shrink(step);
        // Outcomes that have lost some variance may need more room than they take.
        let most = (wanted / own).sqrt().clamp(1.0, 1.01);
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
            let excess = (shrink * shrink - 1.0) * own + added + (own - wanted);
            let slope = 2.0 * shrink * own + slope;
            if slope <= 0.0 {
                break;
            }
            let change = excess / slope;
            shrink = (shrink - change).min(most).max(0.0);
            // What a step leaves is of the order of its square.
            if change.abs() < 1e-5 || shrink == 0.0 {
                break;
            }
        }
        shrink
    }
}

/// Many outcomes reduced, in one pass, to one for each cell of a lattice: their mean in that cell. Splitting
/// is linear within a cell, so these give that lattice's walk exactly, and a coarser one's nearly.
/// Memory is kept from one use to the next.
#[derive(Default)]
pub struct Condensed {
    values: Vec<f64>,
    probabilities: Vec<f64>,
    spread: Spread,
    /// The variance that is left.
    own: f64,
    cells: Vec<[f64; 2]>,
}

impl Condensed {
    /// The outcomes are `values` plus `shift`, and have this `spread`. Each is as likely as its
    /// weight times `unit`, which without `weights` is 1.
    pub fn fill(
        &mut self,
        (values, shift): (&[f64], f64),
        (weights, unit): (Option<&[f64]>, f64),
        spread: Spread,
        step: f64,
    ) -> Result<()> {
        let ((down, points), shrink) = (spread.extent(step)?, spread.initial_shrink(step));
        self.values.clear();
        self.probabilities.clear();
        (self.spread, self.own) = (spread, spread.variance);
        if values.len() < FEWEST_CONDENSED {
            let weight = |at: usize| unit * weights.map_or(1.0, |weights| weights[at]);
            self.values.extend(values.iter().map(|z| z + shift));
            self.probabilities.extend((0..values.len()).map(weight));
            return Ok(());
        }
        let scale = shrink / step;
        let zero = spread.mean / step * (1.0 - shrink) + down as f64;
        let (origin, cells) = (zero + scale * shift, cleared(&mut self.cells, points));
        match weights {
            Some(weights) => add_to_cells(cells, values, weights, scale, origin),
            None if 2 * points <= COUNTERS => count(cells, values, scale, origin),
            None => add_to_cells(cells, values, &vec![1.0; values.len()], scale, origin),
        }
        let (mut own, mut filled, width) = (0.0, 0, 1.0 / scale);
        self.values.resize(points, 0.0);
        self.probabilities.resize(points, 0.0);
        // Which cells of the tails are empty cannot be predicted, so nothing here branches on it.
        for (cell, &[whole, upper]) in (0..).zip(&*cells) {
            let z = (f64::from(cell) + upper / (whole + f64::MIN_POSITIVE) - zero) * width;
            own += whole * (z - spread.mean).powi(2);
            (self.values[filled], self.probabilities[filled]) = (z, unit * whole);
            filled += usize::from(whole > 0.0);
        }
        self.values.truncate(filled);
        self.probabilities.truncate(filled);
        self.own = unit * own;
        Ok(())
    }

    /// `step` is no finer than the one that they were condensed for. The walk has no base.
    pub fn walk(&mut self, step: f64) -> Result<Walk> {
        let (values, probabilities) = (&self.values, &self.probabilities);
        let walk = (self.spread).bin(values, probabilities, self.own, step, &mut self.cells)?;
        Ok(walk.trimmed())
    }
}

fn cleared(cells: &mut Vec<[f64; 2]>, points: usize) -> &mut [[f64; 2]] {
    cells.clear();
    cells.resize(points, [0.0; 2]);
    cells
}

/// Each cell sums its probability and its upper neighbour's share, side by side, so that an
/// outcome touches one place in memory. An outcome's position is `scale·z + origin`.
fn add_to_cells(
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

/// The same for weights of 1, in integers: vectors make a word of each outcome, and all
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
                            add(a, 0);
                            add(b, 1);
                            add(c, 0);
                            add(d, 1);
                        }
                        rest.iter().for_each(|&word| add(word, 0));
                    }
                },
            );
            for (cell, counters) in cells.iter_mut().zip(table.as_chunks_mut::<2>().0) {
                let sum = counters[0].wrapping_add(counters[1]) & ((1 << WHICH) - 1);
                cell[0] += (sum >> ONE) as i64 as f64;
                cell[1] += (sum & ((1 << ONE) - 1)) as i64 as f64 / UNIT;
                *counters = [0; 2];
            }
        }
    });
}
