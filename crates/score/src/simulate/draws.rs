//! The market as a simulation sees it, and the random numbers that pick its outcomes.

use driftband_base::simd;
use driftband_model::market::{Market, certainty_equivalent};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

/// The periods of a step are multiplied together for this many assets at a time.
pub(super) const CHUNK: usize = 4;
/// How many whole steps stand in for all of them in a race.
const POOL: usize = 4096;

/// Outcomes relative to a reference portfolio `b` that is rebalanced for free, drawn with
/// probabilities in proportion to `p·(b·x)^θ`. That portfolio's score is known exactly, so only a
/// policy's small departure from it is left to simulate.
pub(super) struct Outcomes {
    pub theta: f64,
    /// The reference portfolio's score, per period.
    pub base: f64,
    /// The periods in a step, and how many outcomes are drawn to make one.
    pub periods: usize,
    pub draws: usize,
    /// `x/(b·x)`, one outcome after another, each padded to whole chunks.
    pub chunks: Vec<[f64; CHUNK]>,
    /// Each asset's mean of that over a step, less 1, and its standard deviation over a period.
    pub means: Vec<f64>,
    pub deviations: Vec<f64>,
    /// Walker's alias table, a power of two long: a threshold, and the outcome at or above it.
    pub aliases: Vec<[u32; 2]>,
}

impl Outcomes {
    pub fn new(market: &Market, reference: &[f64], theta: f64, periods: usize) -> Self {
        let (assets, relatives) = (market.assets(), market.relatives());
        let (mut logs, mut chunks) = (Vec::new(), Vec::new());
        for outcome in relatives.chunks(assets) {
            let factor = wealth_factor(outcome, reference);
            let padded =
                |some: &[f64]| std::array::from_fn(|at| some.get(at).map_or(1.0, |x| x / factor));
            chunks.extend(outcome.chunks(CHUNK).map(padded));
            logs.push(factor.ln());
        }
        let base = certainty_equivalent(&market.probabilities, &logs, theta);
        let chances = simd::zip_map(&market.probabilities, &logs, |p, log| {
            p * simd::exp(theta * (log - base))
        });
        let moment = |asset: usize, power: i32| -> f64 {
            let stride = assets.next_multiple_of(CHUNK);
            let column = chunks.as_flattened()[asset..].iter().step_by(stride);
            let terms = column.zip(&chances).map(|(x, p)| p * (x - 1.0).powi(power));
            terms.sum()
        };
        let mean = |asset: usize| compound(moment(asset, 1), periods);
        Self {
            theta,
            base,
            periods,
            draws: periods,
            means: (0..assets).map(mean).collect(),
            deviations: (0..assets).map(|asset| moment(asset, 2).sqrt()).collect(),
            chunks,
            aliases: aliases(&chances),
        }
    }

    /// Turns single periods into steps of so many, each drawn whole from a fixed sample. The error in the
    /// sample's mean hardly matters, since the control variate replaces it by the true mean.
    pub fn pooled(self, periods: usize) -> Self {
        if periods == 1 {
            return self;
        }
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
        let mut chunks = vec![[1.0; CHUNK]; POOL * self.stride() / CHUNK];
        for step in chunks.as_flattened_mut().chunks_mut(self.stride()) {
            for _ in 0..periods {
                step.iter_mut()
                    .zip(self.pick(rng.random()))
                    .for_each(|(whole, x)| *whole *= x);
            }
        }
        Self {
            periods,
            chunks,
            means: Vec::from_iter(self.means.iter().map(|&mean| compound(mean, periods))),
            aliases: aliases(&vec![1.0 / POOL as f64; POOL]),
            ..self
        }
    }

    /// The numbers in one outcome, padding included.
    #[inline(always)]
    pub fn stride(&self) -> usize {
        self.means.len().div_ceil(CHUNK) * CHUNK
    }

    /// How many of a random number's high bits choose an entry of the alias table.
    #[inline(always)]
    pub fn bits(&self) -> u32 {
        self.aliases.len().trailing_zeros()
    }

    /// The first chunk of the outcome that a random number picks.
    #[inline(always)]
    pub fn row(&self, random: u32) -> u32 {
        let entry = random >> (32 - self.bits());
        let [threshold, alias] = self.aliases[entry as usize];
        let outcome =
            std::hint::select_unpredictable(random << self.bits() < threshold, entry, alias);
        outcome * (self.stride() / CHUNK) as u32
    }

    /// The outcome itself.
    #[inline(always)]
    pub fn pick(&self, random: u32) -> &[f64] {
        &self.chunks[self.row(random) as usize..].as_flattened()[..self.means.len()]
    }
}

/// The mean return of so many independent periods, from that of one.
fn compound(mean: f64, periods: usize) -> f64 {
    (periods as f64 * mean.ln_1p()).exp_m1()
}

/// The key of one of a seed's independent sets of draws. It can serve as a seed in turn.
pub fn key(seed: u64, number: usize) -> u64 {
    xxhash_rust::xxh3::xxh3_64_with_seed(&(number as u64).to_le_bytes(), seed)
}

/// The generator of one of a seed's sets of draws.
pub(super) fn rng(seed: u64, number: usize) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(key(seed, number))
}

/// A portfolio's wealth factor in one outcome.
pub(super) fn wealth_factor(relatives: &[f64], weights: &[f64]) -> f64 {
    relatives.iter().zip(weights).map(|(x, w)| x * w).sum()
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
    let (e, f) = (c ^ a, d ^ b);
    (random, [a ^ f, b ^ e, e ^ (b << 9), f.rotate_left(11)])
}

#[cfg(test)]
mod tests {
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
            let mut both = found.iter().zip(&chances);
            assert!(both.all(|(found, p)| (found - p).abs() < 1e-9));
            assert!(found[count..].iter().all(|&p| p == 0.0));
        }
    }
}
