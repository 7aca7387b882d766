//! Scoring every pair, tile by tile, with a checkpoint if one is wanted.

use std::path::Path;

use driftband_base::options::names::RESUME;
use driftband_base::{Error, Result, files};
use rustc_hash::FxHashSet;

use super::checkpoint::{self, Checkpoint};
use super::counts::PairCounts;
use super::ranking::Ranking;
use super::row::Tile;
use super::scanner::Scanner;

/// The pairs in the first tile, which is small in case each pair is slow.
const FIRST_TILE: usize = 64;
/// The most rows in a tile.
const LARGEST_TILE: usize = 65_536;

/// Every pair's result.
pub(super) struct FullScan {
    pub counts: PairCounts,
    pub ranking: Ranking,
    pub checkpoint: Option<Checkpoint>,
    pub resumed: usize,
}

impl Scanner<'_> {
    pub(super) fn full(&self) -> Result<FullScan> {
        let (options, progress) = (self.options, &self.settings.progress);
        let path = options.checkpoint.as_deref();
        let folder = path.map_or_else(std::env::temp_dir, |path| files::folder_of(path).to_owned());
        let (mut counts, mut ranking) = (PairCounts::default(), Ranking::new(self.order, folder));
        let mut gather = |tile: Tile| {
            counts.add(&tile, &self.panel, false);
            let mut rows = tile.rows.into_iter();
            rows.try_for_each(|row| ranking.push(row))
        };
        let (mut resumed, mut pairs) = (0, self.selection.pairs());
        let open = |path: &Path| {
            Checkpoint::open(path, &checkpoint::identity(self), options.resume, |tile| {
                self.check_restored(&tile, &mut pairs, path)?;
                resumed += tile.pair_count();
                gather(tile)
            })
        };
        let mut checkpoint = path.map(open).transpose()?;

        let left = self.selection.count().saturating_sub(resumed);
        self.choose_device(left)?;
        progress.begin("scanning pairs", left as u64);
        let (mut size, mut finished) = (FIRST_TILE.max(rayon::current_num_threads()), None);
        loop {
            let next: Vec<[u32; 2]> = pairs.by_ref().take(size).collect();
            // One tile is stored while the next is scanned.
            let store = |tile: Tile| {
                if let Some(file) = &mut checkpoint {
                    file.append(&tile)?;
                }
                gather(tile)
            };
            let score = || (!next.is_empty()).then(|| self.tile(&next, f64::NEG_INFINITY));
            let (stored, tile) = rayon::join(|| finished.take().map_or(Ok(()), store), score);
            let tile = stored.and(tile.transpose());
            let Some(tile) = tile.map_err(|cause| with_resume_hint(cause, path))? else {
                break;
            };
            // A cancelled scan still stores this tile, and stops in the next.
            _ = progress.advance(next.len() as u64);
            if tile.seconds < self.tile_seconds() {
                let growth = if self.is_on_gpu() { 4 } else { 2 };
                size = (growth * size).min(LARGEST_TILE / self.cases.count());
            }
            finished = Some(tile);
        }
        Ok(FullScan {
            counts,
            ranking,
            checkpoint,
            resumed,
        })
    }

    /// Checks that a stored tile holds just the pairs that come next, and takes those from `pairs`.
    /// Its checksum shows only that the line is intact, and not that this scan wrote it, or wrote it once.
    fn check_restored(
        &self,
        tile: &Tile,
        pairs: &mut impl Iterator<Item = [u32; 2]>,
        path: &Path,
    ) -> Result<()> {
        let due: FxHashSet<[u32; 2]> = pairs.take(tile.pair_count()).collect();
        let mut seen = FxHashSet::default();
        let mut is_due = |pair, cost| due.contains(&pair) && seen.insert((pair, cost));
        let is_sound = due.len() == tile.pair_count()
            && tile.skipped.iter().all(|skipped| is_due(skipped.0, 0))
            && (tile.rows.iter()).all(|row| {
                is_due(row.pair, row.case)
                    && row.case < self.cases.count() as u64
                    && (0.0..=1.0).contains(&row.target)
                    && (0.0..=1.0).contains(&row.band)
                    && [row.growth, row.gain, row.trades, row.error]
                        .iter()
                        .all(|figure| figure.is_finite())
            });
        is_sound.then_some(()).ok_or_else(|| {
            Error::Data(format!(
                "{} is damaged: it repeats pairs, or holds some that this scan does not have; delete it to start again",
                path.display()
            ))
        })
    }
}

/// Adds to a device's failure that the work so far is safe.
pub(super) fn with_resume_hint(cause: Error, checkpoint: Option<&Path>) -> Error {
    match (cause, checkpoint) {
        (Error::Device(cause), Some(path)) => Error::Device(format!(
            "{cause}, and add {RESUME} to keep the pairs already in {}",
            path.display()
        )),
        (cause, _) => cause,
    }
}
