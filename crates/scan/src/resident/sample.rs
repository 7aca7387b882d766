//! Checking a seeded sample of a scan's pairs in `f64`, while the scan runs.

use driftband_base::Result;
use driftband_model::problem::BASIS_POINT;
use driftband_score::verify::agree;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::{Rescore, Verdict, Wanted};
use crate::overlap::Stretch;
use crate::row::Row;

const SIZE: usize = 12;
/// Rounding may choose another of two policies that tie on the search's lattice. On a finer one
/// they may be this far apart: a yearly figure, and a share of the gain.
const TIE: (f64, f64) = (BASIS_POINT, 2e-3);

/// The sample is the pairs with the least hashes. Each is checked when it joins, so that a bad
/// device is caught in its first tile, and later tiles add ever fewer.
pub(super) struct Sample {
    seed: u64,
    least: Vec<u64>,
}

impl Sample {
    pub fn new(seed: u64) -> Self {
        Self {
            seed,
            least: vec![u64::MAX; SIZE],
        }
    }

    /// Each pair has the same number of verdicts, one for each cost.
    pub fn check(
        &mut self,
        pairs: &[Stretch],
        verdicts: &[Verdict],
        wanted: Wanted,
        rescore: Rescore,
    ) -> Result<()> {
        let (mut joined, costs) = (Vec::new(), (verdicts.len() / pairs.len().max(1)).max(1));
        for (stretch, own) in pairs.iter().zip(verdicts.chunks(costs)) {
            let hash = xxh3_64_with_seed(bytemuck::bytes_of(&stretch.pair), self.seed);
            if hash < self.least[SIZE - 1]
                && !own.contains(&Verdict::Unfit)
                && let Err(at) = self.least.binary_search(&hash)
            {
                self.least.pop();
                self.least.insert(at, hash);
                joined.push((hash, stretch, own));
            }
        }
        joined.retain(|(hash, ..)| self.least.contains(hash));
        for (_, stretch, own) in joined {
            for (verdict, cpu) in own.iter().zip(rescore(stretch)?) {
                let gpu = match verdict {
                    Verdict::Scored(row) => *row,
                    // All that was claimed is that it does not pass the bar.
                    _ => Row {
                        gain: cpu.gain.min(bar(verdicts, wanted)),
                        band: f64::NAN,
                        ..cpu
                    },
                };
                compare(&gpu, &cpu, stretch.periods_per_year)?;
            }
        }
        Ok(())
    }
}

/// The gain that no beaten pair has.
fn bar(verdicts: &[Verdict], wanted: Wanted) -> f64 {
    let last_kept = wanted.keep.and_then(|keep| {
        let mut gains: Vec<f64> = verdicts
            .iter()
            .filter_map(Verdict::row)
            .map(|row| row.gain)
            .collect();
        gains.sort_by(|a, b| b.total_cmp(a));
        gains.get(keep.checked_sub(1)?).copied()
    });
    last_kept.map_or(wanted.floor, |gain| gain.max(wanted.floor))
}

/// An error unless the two rows agree within their errors.
pub fn compare(gpu: &Row, cpu: &Row, year: f64) -> Result<()> {
    let is_same = (gpu.target, gpu.band) == (cpu.target, cpu.band);
    let tie = if is_same {
        0.0
    } else {
        TIE.0 + TIE.1 * cpu.gain.abs()
    };
    let tolerance = (gpu.error + cpu.error + tie) / year;
    let what = || {
        format!(
            "the pair of assets {} and {}",
            gpu.pair[0] + 1,
            gpu.pair[1] + 1
        )
    };
    agree(what, gpu.growth / year, cpu.growth / year, tolerance)?;
    agree(what, gpu.gain / year, cpu.gain / year, tolerance)
}
