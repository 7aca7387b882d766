//! The market as a simulation sees it, and the random numbers that pick its outcomes.

use crate::market::{Market, certainty_equivalent};
use crate::simd;

/// Outcomes relative to a reference portfolio `b` that is rebalanced for free, drawn with
/// probabilities in proportion to `p·(b·x)^θ`. That portfolio's score is known exactly, so only a
/// policy's small departure from it is left to simulate.
pub(super) struct Outcomes {
    pub assets: usize,
    pub theta: f64,
    /// The reference portfolio's score.
    pub base: f64,
    /// `x/(b·x)`, one outcome after another.
    pub relatives: Vec<f64>,
    /// Each asset's mean of that, less 1.
    pub means: Vec<f64>,
    /// Walker's alias table, a power of two long: a threshold, and the outcome at or above it.
    pub aliases: Vec<[u32; 2]>,
}

impl Outcomes {
    pub fn new(market: &Market, reference: &[f64], theta: f64) -> Self {
        let assets = market.assets();
        let mut relatives = market.relatives();
        let divide = |outcome: &mut [f64]| {
            let factor: f64 = outcome
                .iter()
                .zip(reference)
                .map(|(x, weight)| x * weight)
                .sum();
            outcome.iter_mut().for_each(|x| *x /= factor);
            factor.ln()
        };
        let logs: Vec<f64> = relatives.chunks_mut(assets).map(divide).collect();
        let base = certainty_equivalent(&market.probabilities, &logs, theta);
        let chances = simd::zip_map(&market.probabilities, &logs, |p, log| {
            p * simd::exp(theta * (log - base))
        });
        let mean = |asset| {
            relatives
                .chunks(assets)
                .zip(&chances)
                .map(|(outcome, p)| p * (outcome[asset] - 1.0))
                .sum()
        };
        let means = (0..assets).map(mean).collect();
        Self {
            assets,
            theta,
            base,
            relatives,
            means,
            aliases: aliases(&chances),
        }
    }

    /// How many of a random number's high bits choose an entry of the alias table.
    pub fn bits(&self) -> u32 {
        self.aliases.len().trailing_zeros()
    }

    /// The outcome that a random number picks.
    #[inline(always)]
    pub fn pick(&self, random: u32) -> &[f64] {
        let entry = random >> (32 - self.bits());
        let [threshold, alias] = self.aliases[entry as usize];
        let row = std::hint::select_unpredictable(random << self.bits() < threshold, entry, alias);
        &self.relatives[row as usize * self.assets..][..self.assets]
    }
}

fn aliases(chances: &[f64]) -> Vec<[u32; 2]> {
    let size = chances.len().next_power_of_two().max(2);
    let mut shares: Vec<f64> = chances.iter().map(|p| p * size as f64).collect();
    shares.resize(size, 0.0);
    let (mut short, mut tall): (Vec<usize>, Vec<usize>) =
        (0..size).partition(|&entry| shares[entry] < 1.0);
    // An entry that rounding leaves unpaired is full, and so is never one of the padding.
    let mut table: Vec<[u32; 2]> = (0..size)
        .map(|entry| [0, entry.min(chances.len() - 1) as u32])
        .collect();
    while let (Some(entry), Some(&donor)) = (short.pop(), tall.last()) {
        table[entry] = [(shares[entry] * 2_f64.powi(32)) as u32, donor as u32];
        shares[donor] -= 1.0 - shares[entry];
        if shares[donor] < 1.0 {
            short.extend(tall.pop());
        }
    }
    table
}

/// One step of Blackman and Vigna's xoshiro128++. It is spelled out because the lanes of a vector
/// and of a shader each need their own, and both must give the same numbers.
#[inline(always)]
pub(super) fn next_random([a, b, c, d]: [u32; 4]) -> (u32, [u32; 4]) {
    let random = a.wrapping_add(d).rotate_left(7).wrapping_add(a);
    (
        random,
        [
            a ^ d ^ b,
            b ^ c ^ a,
            c ^ a ^ (b << 9),
            (d ^ b).rotate_left(11),
        ],
    )
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn the_generator_is_the_published_one() {
        let mut state = [1, 22, 333, 4444];
        let mut published =
            rand_xoshiro::Xoshiro128PlusPlus::from_seed(bytemuck::cast(state.map(u32::to_le)));
        for _ in 0..100 {
            let random;
            (random, state) = next_random(state);
            assert_eq!(random, published.random::<u32>());
        }
    }

    #[test]
    fn the_alias_table_keeps_every_probability() {
        for count in [1_usize, 2, 3, 8, 77] {
            let total = (1..=count).map(|k| (k * k) as f64).sum::<f64>();
            let chances: Vec<f64> = (1..=count).map(|k| (k * k) as f64 / total).collect();
            let table = aliases(&chances);
            let mut found = vec![0.0; table.len()];
            for (entry, &[threshold, alias]) in table.iter().enumerate() {
                let share = f64::from(threshold) / 2_f64.powi(32);
                found[entry] += share / table.len() as f64;
                found[alias as usize] += (1.0 - share) / table.len() as f64;
            }
            assert!(
                found
                    .iter()
                    .zip(&chances)
                    .all(|(found, p)| (found - p).abs() < 1e-9)
            );
            assert!(found[count..].iter().all(|&p| p == 0.0));
        }
    }
}
