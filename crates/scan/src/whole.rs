//! Scoring every pair, tile by tile, with a checkpoint if one is wanted.

use std::path::Path;

use driftband_base::{Error, Result, files};
use rustc_hash::FxHashSet;

use super::census::Census;
use super::checkpoint::{self, Checkpoint};
use super::ranking::Ranking;
use super::row::Tile;
use super::scanner::Scanner;

const FIRST_TILE: usize = 64;
/// The most rows in a tile.
const LARGEST_TILE: usize = 65_536;

/// Every pair's result.
pub(super) struct Whole {
    pub census: Census,
    pub ranking: Ranking,
    pub checkpoint: Option<Checkpoint>,
    pub resumed: usize,
}

impl Scanner<'_> {
    pub(super) fn whole(&self) -> Result<Whole> {
        let (options, progress) = (self.options, &self.settings.progress);
        let path = options.checkpoint.as_deref();
        let folder = path.map_or_else(std::env::temp_dir, |path| files::folder_of(path).to_owned());
        let (mut census, mut ranking) = (Census::default(), Ranking::new(self.merit, folder));
        let mut gather = |tile: Tile| {
            census.add(&tile, &self.panel, false);
            tile.rows
                .into_iter()
                .try_for_each(|row| ranking.push(row))?;
            Ok(census.pairs())
        };
        let (mut resumed, mut pairs) = (0, self.roster.pairs());
        let open = |path: &Path| {
            Checkpoint::open(path, &checkpoint::identity(self), options.resume, |tile| {
                self.check_restored(&tile, &mut pairs, path)?;
                gather(tile).map(|pairs| resumed = pairs)
            })
        };
        let mut checkpoint = path.map(open).transpose()?;

        let left = self.roster.count().saturating_sub(resumed);
        self.choose_device(left)?;
        progress.begin("scanning pairs", left as u64);
        let (mut size, mut finished) = (FIRST_TILE.max(rayon::current_num_threads()), None);
        loop {
            let next: Vec<[u32; 2]> = pairs.by_ref().take(size).collect();
            // One tile is stored while the next is scanned.
            let store = |tile: Tile| {
                checkpoint
                    .as_mut()
                    .map_or(Ok(()), |file| file.append(&tile))?;
                gather(tile).map(drop)
            };
            let (stored, tile) = rayon::join(
                || finished.take().map_or(Ok(()), store),
                || {
                    (!next.is_empty())
                        .then(|| self.tile(&next, f64::NEG_INFINITY))
                        .transpose()
                },
            );
            let Some(tile) = stored.and(tile).map_err(|cause| resumable(cause, path))? else {
                break;
            };
            // A cancelled scan still stores this tile, and stops in the next.
            _ = progress.advance(next.len() as u64);
            if tile.seconds < self.tile_seconds() {
                let growth = if self.processor.gpu().is_some() { 4 } else { 2 };
                size = (growth * size).min(LARGEST_TILE / self.costs.len());
            }
            finished = Some(tile);
        }
        Ok(Whole {
            census,
            ranking,
            checkpoint,
            resumed,
        })
    }

    /// A checksum shows that a line is whole, and not that this scan wrote it, or wrote it once.
    /// The tile must be of the pairs that come next, which are taken from `pairs`.
    fn check_restored(
        &self,
        tile: &Tile,
        pairs: &mut impl Iterator<Item = [u32; 2]>,
        path: &Path,
    ) -> Result<()> {
        let scored = tile.rows.iter().filter(|row| row.cost == 0).count();
        let count = (scored + tile.skipped.len()).saturating_add(tile.left_out);
        let due: FxHashSet<[u32; 2]> = pairs.take(count).collect();
        let mut seen = FxHashSet::default();
        let mut is_due = |pair, cost| due.contains(&pair) && seen.insert((pair, cost));
        let is_sound = due.len() == count
            && tile.skipped.iter().all(|skipped| is_due(skipped.0, 0))
            && (tile.rows.iter()).all(|row| {
                is_due(row.pair, row.cost)
                    && row.cost < self.costs.len() as u64
                    && (0.0..=1.0).contains(&row.target)
                    && (0.0..=1.0).contains(&row.band)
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
pub(super) fn resumable(cause: Error, checkpoint: Option<&Path>) -> Error {
    match (cause, checkpoint) {
        (Error::Device(cause), Some(path)) => Error::Device(format!(
            "{cause}, and add --resume to keep the pairs already in {}",
            path.display()
        )),
        (cause, _) => cause,
    }
}
