//! Sending a scan's work to the CPU or a GPU.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use driftband_base::{Error, Result};
use driftband_gpu::{Gpu, locked};
use driftband_model::problem::Method;
use rayon::prelude::*;

use super::GpuWork;
use super::overlap::{Overlap, Stretch};
use super::panel::Column;
use super::resident::{Resident, Verdict, Wanted, compare};
use super::roster::Role;
use super::row::{Row, Tile};
use super::scanner::Scanner;

/// Tiles grow until one takes this long, which is about all that a kill can lose.
const TILE_SECONDS: f64 = 0.2;
/// The host memory that the pairs in one GPU batch may take, roughly.
const BATCH_BYTES: usize = 48 << 20;
/// The most pairs in the race between the CPU and the resident scan.
const MOST_RACED: usize = 1 << 17;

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
            (_, Method::Dense | Method::Recursion) => return Ok(()),
            (Some(_), _) => 4e-8,
            (None, Method::Ladder) => 1e-7,
            (None, _) => 1e-4,
        };
        let seconds = each * self.candidates() as f64 * pairs as f64;
        self.processor.trial(seconds, |gpu, share| {
            let size = ((share * pairs as f64) as usize).clamp(1, MOST_RACED);
            if self.method == Method::Ladder && Resident::takes(self.settings)? {
                let sample: Vec<_> = self.roster.pairs().take(size).collect();
                return match self.resident(gpu)? {
                    Some(resident) => self
                        .resident_tile(&resident, &sample, Wanted::ALL)
                        .map(drop),
                    None => self.one_by_one(&sample, None).map(drop),
                };
            }
            let overlaps = (self.roster.pairs()).filter_map(|pair| self.overlap(pair).ok());
            let overlaps: Vec<Overlap> = overlaps.take(size.min(self.batch_size())).collect();
            self.race(&overlaps, gpu)
        })?;
        if self.processor.gpu().is_none() {
            locked(&self.offload.resident).take();
        }
        Ok(())
    }

    pub(super) fn on_device(&self, pairs: &[[u32; 2]], floor: f64) -> Result<Tile> {
        // A pruned scan cannot know how many pairs it will score, but those so far are a guide.
        self.choose_device(self.offload.pairs.fetch_add(pairs.len(), Relaxed))?;
        // There is a floor only where the list is just the largest gains.
        let keep = (floor.is_finite() && !self.options.each_once).then_some(self.options.top);
        let resident =
            |resident: &Resident| self.resident_tile(resident, pairs, Wanted { floor, keep });
        if let Some((tile, on_cpu)) = self.with_resident(resident)? {
            self.offload.pairs_on_cpu.fetch_add(on_cpu, Relaxed);
            return Ok(tile);
        }
        match (self.processor.gpu(), self.method) {
            // The recursion holds its own trial, on a batch.
            (Some(_), Method::Ladder | Method::Power) | (_, Method::Recursion) => {
                self.in_batches(pairs)
            }
            _ => self.one_by_one(pairs, None),
        }
    }

    /// A software adapter needs long tiles to hold as many pairs as a GPU's.
    pub(super) fn tile_seconds(&self) -> f64 {
        (self.processor.gpu()).map_or(TILE_SECONDS, |gpu| TILE_SECONDS.max(gpu.aim() / 2.0))
    }

    /// The result of `rank`, once its listed rows have been scored again in `f64`. A failed check
    /// puts all of the GPU's rows in doubt, so none is kept, and `auto` starts again on the CPU.
    pub(super) fn confirmed<T>(
        &self,
        rank: impl Fn() -> Result<T>,
        listed: impl Fn(&T) -> &[Row],
    ) -> Result<T> {
        let is_relied_on = || self.offload.is_relied_on.load(Relaxed);
        let confirm = |row: &Row| {
            let Some(Ok(stretch)) = self.panel.stretch(row.pair) else {
                return Ok(());
            };
            let rows = self.rescore(&stretch)?;
            (rows.get(row.cost as usize))
                .map_or(Ok(()), |cpu| compare(row, cpu, stretch.periods_per_year))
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
                if self.processor.retreats(&cause) {
                    rank()
                } else {
                    Err(cause)
                }
            }
            checked => checked,
        }
    }

    /// Upper bounds on the variance of each pair of two blocks, row by row, if a device has them.
    pub(super) fn variances(&self, rows: &[u32], columns: &[u32]) -> Result<Option<Vec<f32>>> {
        Ok(self
            .with_resident(|resident| resident.variances(rows, columns, &self.panel.columns))?
            .flatten())
    }

    /// `None` if the scan is not resident, or `auto` has lost its device.
    fn with_resident<T>(&self, job: impl Fn(&Resident) -> Result<T>) -> Result<Option<T>> {
        if self.method != Method::Ladder {
            return Ok(None);
        }
        self.processor.work(|gpu| {
            let Some(resident) = self.resident(gpu)? else {
                return Ok(Ok(None));
            };
            self.offload.is_relied_on.store(true, Relaxed);
            match job(&resident) {
                // To run this job again would not be enough: see `confirmed`.
                Err(cause @ Error::Check(_)) => Ok(Err(cause)),
                done => done.map(|done| Ok(Some(done))),
            }
        })?
    }

    fn resident(&self, gpu: Option<&Gpu>) -> Result<Option<Arc<Resident>>> {
        let Some(gpu) = gpu else { return Ok(None) };
        let (mut resident, screened) = (locked(&self.offload.resident), Column::default());
        if resident.is_none() {
            let columns = self.panel.columns.iter().zip(&self.roster.roles);
            let columns: Vec<&Column> = columns
                .map(|(column, role)| {
                    if *role == Role::Screened {
                        &screened
                    } else {
                        column
                    }
                })
                .collect();
            *resident =
                Some(Resident::new(gpu, &columns, &self.costs, self.settings)?.map(Arc::new));
        }
        Ok(resident.clone().flatten())
    }

    /// The tile, and how many of its pairs the CPU scored. It takes those that are known not to fit
    /// while the device works, and then those that the device hands back.
    fn resident_tile(
        &self,
        resident: &Resident,
        pairs: &[[u32; 2]],
        wanted: Wanted,
    ) -> Result<(Tile, usize)> {
        let (mut stretches, mut others) = (Vec::with_capacity(pairs.len()), Vec::new());
        for &pair in pairs {
            match self.panel.stretch(pair) {
                Some(Ok(own))
                    if Resident::holds(&own)
                        && self.admits(own.periods as usize, own.later as usize) =>
                {
                    stretches.push(own)
                }
                _ => others.push(pair),
            }
        }
        let (verdicts, on_cpu) = rayon::join(
            || resident.verdicts(&stretches, wanted, &|stretch| self.rescore(stretch)),
            || self.one_by_one(&others, None),
        );
        let (verdicts, mut tile, mut unfit) = (verdicts?, Tile::default(), Vec::new());
        tile.rows.reserve(verdicts.len());
        for (stretch, own) in stretches.iter().zip(verdicts.chunks(self.costs.len())) {
            if own.iter().any(|verdict| matches!(verdict, Verdict::Unfit)) {
                unfit.push(stretch.pair);
                continue;
            }
            tile.outranked += usize::from(matches!(own[0], Verdict::Outranked));
            tile.rows.extend(own.iter().filter_map(Verdict::row));
        }
        if self.panel.cut.is_some() {
            tile.rows.par_iter_mut().for_each(|row| {
                if let Ok(overlap) = self.overlap(row.pair) {
                    self.replay_later(&overlap, row);
                }
            });
        }
        let on_cpu = on_cpu?.joined(self.one_by_one(&unfit, None)?);
        let count = on_cpu.rows.len() / self.costs.len();
        Ok((tile.joined(on_cpu), count))
    }

    /// A pair's rows in `f64`; none if the CPU cannot score it.
    fn rescore(&self, stretch: &Stretch) -> Result<Vec<Row>> {
        match self.rows(&self.panel.sliced(stretch), None) {
            Err(Error::Data(_) | Error::Check(_)) => Ok(Vec::new()),
            rows => rows,
        }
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
