//! Binning equally likely outcomes in integers, which is the one pass over a history that cannot be vectorised.

use driftband_base::simd;

/// [`count`] packs each outcome into a 64-bit word. From the low end: its position within its cell, in this
/// many bits; room for the sum of those positions; and a count of outcomes, in `COUNT_BITS`.
const FRACTION_BITS: u32 = 26;
const COUNT_BITS: u32 = 13;
/// The rest of a word says which counter it is for.
pub(super) const COUNTERS: usize = 1 << (64 - FRACTION_BITS - 2 * COUNT_BITS);
/// Values whose words are made at a time, in the first-level cache.
const WORDS: usize = 256;

/// As `add_to_cells` for weights of 1, in integers: vectors make a word of each outcome, and all
/// that is left to do one at a time is to add it to its counter. A cell has two counters, taken in
/// turn, so that a run of equal returns does not wait on one place in memory.
pub(super) fn count(cells: &mut [[f64; 2]], values: &[f64], scale: f64, origin: f64) {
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
