//! Telling skill from luck: the range of a lead, by a block bootstrap.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde::Serialize;

/// Few blocks, and so long ones, because a rule's drift stays correlated for years.
pub(super) const BLOCKS: usize = 10;
/// Resamples: enough to put 50 in each tail.
const DRAWS: usize = 2000;
/// The share of the draws that is left outside each end of a range.
const TAIL: f64 = 0.025;
/// The normal distribution's quantile for [`TAIL`].
const NORMAL_QUANTILE: f64 = 1.959_964;
/// A lead this small, a year, is a tie: two strategies that did the same may round differently.
pub(super) const TIE: f64 = 1e-10;

/// How much better the band did than another strategy, and how much of that may be luck.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Lead {
    /// Negative if the band did worse.
    pub per_year: f64,
    /// The lower end of its 95% range.
    pub low: f64,
    /// The upper end.
    pub high: f64,
}

impl Lead {
    /// Whether the range leaves out zero.
    pub fn is_clear(&self) -> bool {
        self.low > TIE || self.high < -TIE
    }

    /// The sum of two or more `parts`. Each draw adds up `blocks` runs of consecutive parts, which
    /// start anywhere and wrap round the end. Every lead of a backtest gets the same draws.
    pub(super) fn of(parts: &[f64], blocks: usize, seed: u64) -> Self {
        let (count, blocks) = (parts.len(), blocks.min(parts.len()));
        let (length, per_year) = (count / blocks, parts.iter().sum::<f64>());
        let mut prefix = vec![0.0];
        for (at, part) in parts.iter().chain(&parts[..length]).enumerate() {
            prefix.push(prefix[at] + part - per_year / count as f64);
        }
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut block = || {
            let start = random.random_range(0..count as u64) as usize;
            prefix[start + length] - prefix[start]
        };
        let draw = |_| (0..blocks).map(|_| block()).sum();
        let mut draws: Vec<f64> = (0..DRAWS).map(draw).collect();
        draws.sort_by(f64::total_cmp);
        // Few blocks, like few observations, give a spread that is too small and is itself uncertain.
        // So correct the bias, and use Student's quantile in place of the normal one.
        let (count, drawn) = (count as f64, (blocks * length) as f64);
        let understated = (count / drawn * count / (count - length as f64)).sqrt();
        let widen = understated * t_quantile(blocks as f64 - 1.0) / NORMAL_QUANTILE;
        let outside = (TAIL * DRAWS as f64) as usize;
        Self {
            per_year,
            low: per_year + widen * draws[outside],
            high: per_year + widen * draws[DRAWS - 1 - outside],
        }
    }
}

/// Student's quantile for [`TAIL`]: exact for one degree of freedom, else by the Cornish-Fisher series.
fn t_quantile(freedom: f64) -> f64 {
    if freedom < 2.0 {
        return (std::f64::consts::PI * (0.5 - TAIL)).tan();
    }
    let series = [1.59, 2.556, 2.822, 2.372];
    NORMAL_QUANTILE + series.iter().fold(0.0, |sum, term| (sum + term) / freedom)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_cover_a_true_lead_of_zero_about_95_times_in_100() {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
        // With memory, a bootstrap of single periods would cover only about 35 times in 100.
        for (count, memory) in [(4, 0.0), (600, 0.0), (600, 0.9)] {
            let is_covered = |&trial: &u64| {
                let mut level = 0.0;
                let mut next = |_| {
                    level = memory * level + random.random_range(-0.99..0.99_f64).atanh();
                    level
                };
                let parts: Vec<f64> = (0..count).map(&mut next).collect();
                !Lead::of(&parts, BLOCKS, trial).is_clear()
            };
            let covered = (0..300).filter(is_covered).count();
            assert!(
                (270..=296).contains(&covered),
                "{count} {memory}: {covered}"
            );
        }
    }

    #[test]
    fn the_quantiles_are_those_of_the_tables() {
        for (freedom, tabled) in [(1.0, 12.706), (2.0, 4.303), (4.0, 2.776), (9.0, 2.262)] {
            assert!(
                (t_quantile(freedom) / tabled - 1.0).abs() < 0.01,
                "{freedom}"
            );
        }
    }
}
