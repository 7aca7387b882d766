//! Checking a seeded sample of a scan's pairs in `f64`, while the scan runs.

use driftband_base::Result;
use driftband_model::problem::BASIS_POINT;
use driftband_score::verify::agree;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::{PairStatus, Rescore, RowFilter};
use crate::overlap::PairSlice;
use crate::row::Row;

/// The pairs in the sample.
const SIZE: usize = 12;
/// Rounding may choose another of two policies that tie on the search's lattice. On a finer one
/// they may be this far apart: a yearly figure, and a share of the gain.
const TIE: (f64, f64) = (BASIS_POINT, 2e-3);

/// The sample is the pairs with the least hashes. Each is checked when it joins, so that a bad
/// device is caught in its first tile, and later tiles add ever fewer.
pub(super) struct SpotCheck {
    seed: u64,
    least: Vec<u64>,
}

impl SpotCheck {
    pub fn new(seed: u64) -> Self {
        let least = vec![u64::MAX; SIZE];
        Self { seed, least }
    }

    /// Each pair has the same number of statuses, one for each case.
    pub fn check(
        &mut self,
        pairs: &[PairSlice],
        statuses: &[PairStatus],
        filter: RowFilter,
        rescore: Rescore,
    ) -> Result<()> {
        let (mut joined, cases) = (Vec::new(), (statuses.len() / pairs.len().max(1)).max(1));
        for (slice, own) in pairs.iter().zip(statuses.chunks(cases)) {
            let hash = xxh3_64_with_seed(bytemuck::bytes_of(&slice.pair), self.seed);
            if hash < self.least[SIZE - 1]
                && !own.contains(&PairStatus::NeedsCpu)
                && let Err(at) = self.least.binary_search(&hash)
            {
                self.least.pop();
                self.least.insert(at, hash);
                joined.push((hash, slice, own));
            }
        }
        joined.retain(|(hash, ..)| self.least.contains(hash));
        for (_, slice, own) in joined {
            for (status, cpu) in own.iter().zip(rescore(slice)?) {
                let gpu = match status {
                    PairStatus::Scored(row) => *row,
                    // The GPU claimed only that its gain is not above the threshold.
                    _ => Row {
                        gain: cpu.gain.min(threshold(statuses, filter)),
                        band: f64::NAN,
                        ..cpu
                    },
                };
                compare(&gpu, &cpu, slice.periods_per_year)?;
            }
        }
        Ok(())
    }
}

/// The most that a pair can gain if it was pruned or outranked.
fn threshold(statuses: &[PairStatus], filter: RowFilter) -> f64 {
    let last_kept = filter.keep.and_then(|keep| {
        let rows = statuses.iter().filter_map(PairStatus::row);
        let mut gains: Vec<f64> = rows.map(|row| row.gain).collect();
        gains.sort_by(|a, b| b.total_cmp(a));
        gains.get(keep.checked_sub(1)?).copied()
    });
    last_kept.map_or(filter.floor, |gain| gain.max(filter.floor))
}

/// An error unless the two rows agree within their errors.
pub fn compare(gpu: &Row, cpu: &Row, year: f64) -> Result<()> {
    let tie = match (gpu.target, gpu.band) == (cpu.target, cpu.band) {
        true => 0.0,
        false => TIE.0 + TIE.1 * cpu.gain.abs(),
    };
    let tolerance = (gpu.error + cpu.error + tie) / year;
    let [a, b] = gpu.pair.map(|asset| asset + 1);
    let what = || format!("the pair of assets {a} and {b}");
    agree(what, gpu.growth / year, cpu.growth / year, tolerance)?;
    agree(what, gpu.gain / year, cpu.gain / year, tolerance)
}
