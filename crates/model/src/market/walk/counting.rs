//! Binning a history in integers, which is the one pass over it that cannot be vectorised.
//!
//! Vectors make a word of each outcome, and all that is left to do one at a time is to add it to its counter. From
//! the low end, a word holds the upper neighbour's share of the weight, the weight, and which counter it is for.

use driftband_base::simd::{self, ROUNDER};

/// The bits of each of the two sums. They leave the mean and the variance a little off, which the caller mends.
const BITS: u32 = 26;
/// A cell has this many counters, taken in turn, so that a run of like returns does not wait on one place in memory.
const TURNS: usize = 4;
const COUNTERS: usize = 1 << (64 - 2 * BITS);
/// The most outcomes and cells that [`count`] takes.
pub(super) const MOST_OUTCOMES: usize = 1 << 15;
pub(super) const MOST_CELLS: usize = COUNTERS / TURNS;
/// Outcomes whose words are made at a time, in the first-level cache.
const WORDS: usize = 256;
const WHICH: u32 = 2 * BITS + TURNS.ilog2();

/// As `add_to_cells`, but for a constant factor. Empty `weights` are all equal.
pub(super) fn count(
    cells: &mut [[f64; 2]],
    values: &[f64],
    weights: &[f64],
    scale: f64,
    origin: f64,
) {
    thread_local! {
        /// All zero between calls: clearing only those in use is quicker than starting afresh.
        static TABLE: std::cell::RefCell<Box<[u64; COUNTERS + TURNS]>> = Box::new([0; COUNTERS + TURNS]).into();
    }
    TABLE.with_borrow_mut(|table| {
        let (table, mut words) = (&mut **table, [0; WORDS]);
        simd::widest(
            #[inline(always)]
            || {
                let fraction_bits = BITS - 1 - values.len().ilog2();
                let unit = f64::from(3 << (BITS - 2)) / simd::sum(weights, weights, |p, _| p);
                for (first, block) in (0..).step_by(WORDS).zip(values.chunks(WORDS)) {
                    match weights.get(first..) {
                        None | Some([]) => {
                            equal_words(&mut words, block, [scale, origin], fraction_bits)
                        }
                        Some(weights) => {
                            weighted_words(&mut words, block, weights, [scale, origin, unit])
                        }
                    }
                    let (runs, rest) = words[..block.len()].as_chunks::<TURNS>();
                    let mut add = |word: u64, turn: usize| {
                        let counter = &mut table[(word >> (2 * BITS)) as usize + turn];
                        *counter = counter.wrapping_add(word);
                    };
                    for run in runs {
                        (0..TURNS).for_each(|turn| add(run[turn], turn));
                    }
                    rest.iter().for_each(|&word| add(word, 0));
                }
            },
        );
        for (cell, counters) in cells.iter_mut().zip(table.as_chunks_mut::<TURNS>().0) {
            let sum = std::mem::take(counters)
                .into_iter()
                .fold(0, u64::wrapping_add);
            *cell = [sum >> BITS, sum].map(|part| f64::from(part as u32 % (1 << BITS)));
        }
    });
}

/// Each outcome weighs 2 to the power `fraction_bits`, so its position in fixed point is most of its word.
#[inline(always)]
fn equal_words(words: &mut [u64], values: &[f64], [scale, origin]: [f64; 2], fraction_bits: u32) {
    let one = 1_u64 << fraction_bits;
    let rounder = ROUNDER / one as f64;
    for (word, z) in words.iter_mut().zip(values) {
        let fixed = (scale * z + origin + rounder).to_bits();
        *word = fixed >> fraction_bits << WHICH | one << BITS | fixed & (one - 1);
    }
}

#[inline(always)]
fn weighted_words(
    words: &mut [u64],
    values: &[f64],
    weights: &[f64],
    [scale, origin, unit]: [f64; 3],
) {
    const MASK: u64 = (1 << BITS) - 1;
    for (word, (z, weight)) in words.iter_mut().zip(values.iter().zip(weights)) {
        let (position, amount) = (scale * z + origin, unit * weight);
        let cell = (position - 0.5) + ROUNDER;
        let upper = amount * (position - (cell - ROUNDER));
        *word = cell.to_bits() << WHICH
            | ((amount + ROUNDER).to_bits() & MASK) << BITS
            | (upper + ROUNDER).to_bits() & MASK;
    }
}
