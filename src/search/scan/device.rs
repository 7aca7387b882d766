//! Sending a scan's work to the CPU or a GPU.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rayon::prelude::*;

use super::overlap::Overlap;
use super::row::Tile;
use super::scanner::Scanner;
use super::{GpuWork, Scan};
use crate::problem::Method;
use crate::{Error, Result};

/// Tiles grow until one takes this long, which is about all that a kill can lose.
const TILE_SECONDS: f64 = 0.2;
/// The host memory that the pairs in one GPU batch may take, roughly.
const BATCH_BYTES: usize = 48 << 20;

/// What a scan has on a GPU.
#[derive(Default)]
pub(super) struct Offload {
    /// Pairs that did not fit it.
    pub pairs_on_cpu: AtomicUsize,
}

impl Scanner<'_> {
    /// About how many candidates the general search scores for a pair.
    pub(super) fn candidates(&self) -> usize {
        let grid = self.settings.grid;
        self.costs.len()
            * grid.map_or(400, |(targets, bands)| {
                targets as usize * bands as usize / 2
            })
    }

    /// Lets `auto` choose a device for this many pairs, by a race on the first of them.
    pub fn choose_device(&self, pairs: usize) -> Result<()> {
        // A candidate takes the ladder about a tenth of a microsecond, and the other methods far more.
        let each = match (&self.quick, self.method) {
            (Some(_), _) | (_, Method::Dense | Method::Recursion) => return Ok(()),
            (None, Method::Ladder) => 1e-7,
            (None, _) => 1e-4,
        };
        let seconds = each * self.candidates() as f64 * pairs as f64;
        self.processor.trial(seconds, |gpu, share| {
            let size = ((share * pairs as f64) as usize).clamp(1, self.batch_size());
            let overlaps = self
                .roster
                .pairs()
                .filter_map(|pair| self.overlap(pair).ok());
            let overlaps: Vec<Overlap> = overlaps.take(size).collect();
            self.race(&overlaps, gpu)
        })
    }

    pub(super) fn on_device(&self, pairs: &[[u32; 2]], _floor: f64) -> Result<Tile> {
        match (self.processor.gpu(), self.method) {
            (Some(_), Method::Ladder | Method::Power) => self.in_batches(pairs),
            // The recursion takes the candidates of one pair to the device at a time.
            (Some(_), Method::Recursion) => self.one_by_one(pairs, Some(&self.processor)),
            _ => self.one_by_one(pairs, None),
        }
    }

    pub(super) fn tile_seconds(&self) -> f64 {
        TILE_SECONDS
    }

    /// The result of `rank`. The batch scorers check their own scores.
    pub(super) fn confirmed<T>(
        &self,
        rank: impl Fn() -> Result<(Result<Scan>, T)>,
    ) -> Result<(Result<Scan>, T)> {
        rank()
    }

    /// Upper bounds on the variance of each pair of two blocks, row by row, if a device has them.
    pub(super) fn variances(&self, _rows: &[u32], _columns: &[u32]) -> Result<Option<Vec<f32>>> {
        Ok(None)
    }

    /// How many pairs the batch scorers may be given at once.
    pub(super) fn batch_size(&self) -> usize {
        let outcomes = if self.settings.chosen_independent() {
            1 << 17
        } else {
            self.panel.universe.longest()
        };
        (BATCH_BYTES / (48 * outcomes * self.costs.len() + 160 * self.candidates())).max(1)
    }

    fn in_batches(&self, pairs: &[[u32; 2]]) -> Result<Tile> {
        let (size, mut tile) = (self.batch_size(), Tile::default());
        // Two batches at a time: the host prepares or checks one while the device scores the other.
        for round in pairs.chunks(2 * size) {
            let tiles = round.par_chunks(size).map(|batch| self.batch(batch));
            tile = (tiles.collect::<Result<Vec<_>>>()?.into_iter()).fold(tile, Tile::joined);
        }
        Ok(tile)
    }

    fn batch(&self, pairs: &[[u32; 2]]) -> Result<Tile> {
        let mut tile = Tile::default();
        let overlaps: Vec<Overlap> =
            (pairs.iter().filter_map(|&pair| self.admit(pair, &mut tile))).collect();
        let mut together = || {
            let winners =
                self.search(&overlaps.iter().collect::<Vec<_>>(), Some(&self.processor))?;
            for (overlap, winners) in overlaps.iter().zip(winners.chunks(self.costs.len())) {
                tile.rows.extend(self.rows_of(overlap, winners)?);
            }
            Ok(())
        };
        match together() {
            // Some pair is too large for the method: take them one by one to find which.
            Err(Error::Data(_)) => self.one_by_one(pairs, Some(&self.processor)),
            done => done.map(|()| tile),
        }
    }

    pub fn gpu_work(&self) -> Option<GpuWork> {
        Some(GpuWork {
            traffic: self.processor.traffic()?,
            pairs_on_cpu: self.offload.pairs_on_cpu.load(Relaxed),
        })
    }
}
