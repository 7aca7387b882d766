//! Sending a scan's work to the CPU or a GPU.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use driftband_base::{Error, Result};
use driftband_gpu::{Gpu, locked};
use driftband_score::pair::Surfaces;
use rayon::prelude::*;

use super::GpuWork;
use super::overlap::{Overlap, PairSlice};
use super::panel::Column;
use super::resident::{PairStatus, Resident, RowFilter, compare};
use super::row::{Row, Tile};
use super::scanner::Scanner;
use super::scoring::Batching;

/// Tiles grow until one takes this long, which is about the most work that a killed scan loses.
const TILE_SECONDS: f64 = 0.2;
/// The host memory that the pairs in one GPU batch may take, roughly.
const BATCH_BYTES: usize = 48 << 20;
/// The most pairs in the race between the CPU and the resident scan.
const MOST_RACED: usize = 1 << 17;
/// About how many candidates the default search scores for a pair in one case.
const USUAL_CANDIDATES: usize = 400;

impl Scanner<'_> {
    /// About how many candidates the general search scores for a pair.
    pub(super) fn candidates(&self) -> usize {
        let of_grid = |(targets, bands)| targets as usize * bands as usize / 2;
        self.cases.count() * self.settings.grid.map_or(USUAL_CANDIDATES, of_grid)
    }

    /// Lets `auto` choose a device for this many pairs, by a race on the first of them.
    pub fn choose_device(&self, pairs: usize) -> Result<()> {
        let Some(each) = self.scoring.seconds_per_candidate else {
            return Ok(());
        };
        let seconds = each * self.candidates() as f64 * pairs as f64;
        self.processor.trial(seconds, |gpu, share| {
            let size = ((share * pairs as f64) as usize).clamp(1, MOST_RACED);
            if self.scoring.tries_resident && Resident::takes(self.settings)? {
                let sample: Vec<_> = self.selection.pairs().take(size).collect();
                return match self.resident(gpu)? {
                    Some(own) => self.resident_tile(&own, &sample, RowFilter::ALL).map(drop),
                    None => self.one_by_one(&sample, None).map(drop),
                };
            }
            let overlaps = (self.selection.pairs()).filter_map(|pair| self.overlap(pair).ok());
            let overlaps: Vec<Overlap> = overlaps.take(size.min(self.batch_size())).collect();
            self.race(&overlaps, gpu)
        })?;
        if !self.is_on_gpu() {
            locked(&self.offload.resident).take();
        }
        Ok(())
    }

    /// Scores these pairs. Those whose gain is surely under `floor` may be missing from the result.
    pub fn tile(&self, pairs: &[[u32; 2]], floor: f64) -> Result<Tile> {
        let started = Instant::now();
        // A pruned scan cannot know how many pairs it will score, so it goes by those so far.
        self.choose_device(self.offload.pairs.fetch_add(pairs.len(), Relaxed))?;
        // There is a floor only where the list is just the largest gains.
        let keep = (floor.is_finite() && !self.options.each_once).then_some(self.options.top);
        let filter = RowFilter { floor, keep };
        let resident = self.with_resident(|own| self.resident_tile(own, pairs, filter))?;
        let mut tile = match (resident, self.scoring.batching) {
            (Some((tile, on_cpu)), _) => {
                self.offload.pairs_on_cpu.fetch_add(on_cpu, Relaxed);
                tile
            }
            (None, Batching::Always) => self.in_batches(pairs)?,
            (None, Batching::OnGpu) if self.is_on_gpu() => self.in_batches(pairs)?,
            (None, _) => self.one_by_one(pairs, None)?,
        };
        tile.seconds = started.elapsed().as_secs_f64();
        Ok(tile)
    }

    /// How long a tile should take. A software adapter needs longer to hold as many pairs as a GPU does.
    pub(super) fn tile_seconds(&self) -> f64 {
        (self.processor.gpu()).map_or(TILE_SECONDS, |gpu| TILE_SECONDS.max(gpu.aim() / 2.0))
    }

    /// The result of `rank`, once its listed rows have been scored again in `f64`. A failed check
    /// puts all of the GPU's rows in doubt, so none is kept, and `auto` starts again on the CPU.
    pub(super) fn verified<T>(
        &self,
        rank: impl Fn() -> Result<T>,
        listed: impl Fn(&T) -> &[Row],
    ) -> Result<T> {
        let is_relied_on = || self.offload.is_relied_on.load(Relaxed);
        let confirm = |row: &Row| {
            let Some(Ok(slice)) = self.panel.pair_slice(row.pair) else {
                return Ok(());
            };
            let rows = self.rescore(&slice)?;
            (rows.get(row.case as usize))
                .map_or(Ok(()), |cpu| compare(row, cpu, slice.periods_per_year))
        };
        let checked = rank().and_then(|ranked| {
            let rows = if is_relied_on() { listed(&ranked) } else { &[] };
            rows.par_iter().try_for_each(confirm).map(|()| ranked)
        });
        match checked {
            Err(cause @ Error::Check(_)) if is_relied_on() => {
                if let Some(path) = &self.options.checkpoint {
                    std::fs::remove_file(path).map_err(Error::io(path))?;
                }
                self.offload.pairs_on_cpu.store(0, Relaxed);
                match self.processor.falls_back(&cause) {
                    true => rank(),
                    false => Err(cause),
                }
            }
            checked => checked,
        }
    }

    /// Upper bounds on the variance of each pair of two blocks, row by row, if a device has them.
    pub(super) fn variances(&self, rows: &[u32], columns: &[u32]) -> Result<Option<Vec<f32>>> {
        let job = |resident: &Resident| resident.variances(rows, columns, &self.panel.columns);
        Ok(self.with_resident(job)?.flatten())
    }

    /// Runs `job` on the resident scan. `None` if that does not apply, or `auto` has lost its device.
    fn with_resident<T>(&self, job: impl Fn(&Resident) -> Result<T>) -> Result<Option<T>> {
        if !self.scoring.tries_resident {
            return Ok(None);
        }
        self.processor.work(|gpu| {
            let Some(resident) = self.resident(gpu)? else {
                return Ok(Ok(None));
            };
            self.offload.is_relied_on.store(true, Relaxed);
            match job(&resident) {
                // Keep `work` from running just this job again: `verified` must redo the whole scan.
                Err(cause @ Error::Check(_)) => Ok(Err(cause)),
                done => done.map(|done| Ok(Some(done))),
            }
        })?
    }

    /// The resident scan, whose returns are uploaded on first use. Screened assets upload none.
    fn resident(&self, gpu: Option<&Gpu>) -> Result<Option<Arc<Resident>>> {
        let Some(gpu) = gpu else { return Ok(None) };
        let (mut resident, screened) = (locked(&self.offload.resident), Column::default());
        if resident.is_none() {
            let column = |(asset, column)| match self.selection.is_kept(asset) {
                true => column,
                false => &screened,
            };
            let columns: Vec<&Column> = self.panel.columns.iter().enumerate().map(column).collect();
            let uploaded = Resident::new(gpu, &columns, &self.cases, self.settings)?;
            *resident = Some(uploaded.map(Arc::new));
        }
        Ok(resident.clone().flatten())
    }

    /// The pair's returns, if the resident scan takes them.
    #[inline]
    pub(super) fn resident_slice(&self, pair: [u32; 2]) -> Option<PairSlice> {
        let own = self.panel.pair_slice(pair)?.ok()?;
        (Resident::holds(&own) && self.admits(own.periods as usize, own.later as usize))
            .then_some(own)
    }

    /// The surfaces of these pairs from the resident returns, if that applies. Any failure on `auto` gives up the GPU.
    pub(super) fn resident_surfaces(
        &self,
        pairs: &[PairSlice],
        check: impl Fn(&[Option<Surfaces>]) -> Result<()>,
    ) -> Result<Vec<Option<Surfaces>>> {
        self.processor.work(|gpu| {
            let Some(resident) = self.resident(gpu.filter(|_| self.scoring.tries_resident))? else {
                return Ok(Vec::new());
            };
            let all = resident.surfaces(pairs)?;
            check(&all).map(|()| all)
        })
    }

    /// The tile, and how many of its pairs the CPU scored. It takes those that are known not to fit
    /// while the device works, and then those that the device hands back.
    fn resident_tile(
        &self,
        resident: &Resident,
        pairs: &[[u32; 2]],
        filter: RowFilter,
    ) -> Result<(Tile, usize)> {
        let (mut slices, mut others) = (Vec::with_capacity(pairs.len()), Vec::new());
        for &pair in pairs {
            match self.resident_slice(pair) {
                Some(own) => slices.push(own),
                None => others.push(pair),
            }
        }
        let (statuses, on_cpu) = rayon::join(
            || resident.score(&slices, filter, &|slice| self.rescore(slice)),
            || self.one_by_one(&others, None),
        );
        let (statuses, mut tile, mut returned) = (statuses?, Tile::default(), Vec::new());
        tile.rows.reserve(statuses.len());
        for (slice, own) in slices.iter().zip(statuses.chunks(self.cases.count())) {
            if own
                .iter()
                .any(|status| matches!(status, PairStatus::NeedsCpu))
            {
                returned.push(slice.pair);
                continue;
            }
            tile.outranked += usize::from(matches!(own[0], PairStatus::Outranked));
            let with_interval = |row: Row| Row {
                check_every: self.swept_periods(row.case, slice.periods_per_year),
                ..row
            };
            tile.rows
                .extend(own.iter().filter_map(PairStatus::row).map(with_interval));
        }
        if self.panel.fit_end.is_some() {
            tile.rows.par_iter_mut().for_each(|row| {
                if let Ok(overlap) = self.overlap(row.pair) {
                    self.replay_later(&overlap, row);
                }
            });
        }
        let on_cpu = on_cpu?.joined(self.one_by_one(&returned, None)?);
        let count = on_cpu.rows.len() / self.cases.count();
        Ok((tile.joined(on_cpu), count))
    }

    /// A pair's rows in `f64`; none if the CPU cannot score it.
    fn rescore(&self, slice: &PairSlice) -> Result<Vec<Row>> {
        match self.rows(&self.panel.sliced(slice), None) {
            Err(Error::Data(_) | Error::Check(_)) => Ok(Vec::new()),
            rows => rows,
        }
    }

    /// How many pairs the batch scorers may be given at once.
    pub(super) fn batch_size(&self) -> usize {
        let outcomes = match self.settings.chosen_independent() {
            true => 1 << 17,
            false => self.panel.universe.longest(),
        };
        // Rough bytes for each outcome of a problem, and for each candidate.
        (BATCH_BYTES / (48 * outcomes * self.cases.count() + 160 * self.candidates())).max(1)
    }

    fn in_batches(&self, pairs: &[[u32; 2]]) -> Result<Tile> {
        let (size, mut tile) = (self.batch_size(), Tile::default());
        // Two batches at a time: the host prepares or checks one while the device scores the other.
        for round in pairs.chunks(2 * size) {
            let tiles = round.par_chunks(size).map(|batch| self.batch(batch));
            tile = tile.joined(Tile::join_all(tiles)?);
        }
        Ok(tile)
    }

    fn batch(&self, pairs: &[[u32; 2]]) -> Result<Tile> {
        let mut tile = Tile::default();
        let overlaps: Vec<Overlap> =
            (pairs.iter().filter_map(|&pair| self.admit(pair, &mut tile))).collect();
        let mut together = || {
            let winners = self.search(&overlaps, Some(&self.processor))?;
            for (overlap, winners) in overlaps.iter().zip(winners.chunks(self.cases.count())) {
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
