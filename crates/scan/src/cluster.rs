//! A scan as tiles that a cluster's workers take.
//!
//! The assets are sent out once, in blocks, and a tile is the pairs of one block or between two. A worker
//! prunes or ranks its own tile and reports only its best rows, so the client's work grows with the tiles
//! and not with the pairs. The list usually takes one round of all the tiles, or a few with no asset twice.

use driftband_base::options::names::{CHECKPOINT, RESUME};
use driftband_base::{Device, Error, Result};
use driftband_gpu::Traffic;
use driftband_model::problem::{Data, Settings};
use driftband_read::PackedUniverse;
use serde::{Deserialize, Serialize};

use super::bound_pass::BoundPass;
use super::counts::PairCounts;
use super::export::TableSpec;
use super::panel::{Holdout, Panel};
use super::ranking::Ranking;
pub use super::row::{RankKey, RankOrder};
use super::row::{Row, lesser};
use super::scanner::Scanner;
use super::selection::{Role, Selection};
use super::shortlist::Shortlist;
use super::validate::{arranged, prepare};
use super::{GpuWork, Scan, ScanOptions};

/// With no asset twice most rows are passed over, so a tile reports at least this many.
const REPORTED_FOR_EACH_ONCE: usize = if cfg!(test) { 3 } else { 2048 };
/// How many of a ranked tile's rows are sampled, to choose where the ranking is cut into parts.
const SAMPLES: usize = 32;

#[derive(Serialize, Deserialize)]
pub struct AssetBlock {
    packed: PackedUniverse,
    /// For each asset: its number in the whole universe, and its role.
    assets: Vec<u32>,
    roles: Vec<Role>,
}

/// What the client asks of a tile.
#[derive(Serialize, Deserialize)]
pub struct TileRequest {
    fit_end: Option<i64>,
    short_below: usize,
    periods_per_year: f64,
    /// Whether every pair is to be scored and ranked.
    scores_all: bool,
    /// How many rows to report in each case.
    rows: usize,
    /// See [`Shortlist::exclusions`].
    exclusions: Vec<Option<Vec<u32>>>,
    /// Rows from this one on cannot reach the list.
    until: Option<RankKey>,
}

/// A worker's answer for a tile, with the assets numbered as in the whole universe.
#[derive(Serialize, Deserialize)]
pub struct TileResult {
    counts: PairCounts,
    /// The bytes of its best rows.
    best: Vec<u8>,
    /// Rows after this one were not reported.
    until: Option<RankKey>,
    /// Evenly spaced rows, each with how many it stands for.
    samples: Vec<(RankKey, usize)>,
    /// `None` if nothing was scored.
    on_gpu: Option<bool>,
    gpu: Option<(Traffic, usize)>,
    warning: Option<String>,
}

/// Scans a tile on a worker. Also returns every row in order, if the request is to score all.
pub fn work(
    request: &TileRequest,
    (mut block, later): (AssetBlock, Option<AssetBlock>),
    settings: &Settings,
    options: &ScanOptions,
) -> Result<(TileResult, Vec<Row>)> {
    let split = later.as_ref().map(|_| block.assets.len() as u32);
    if let Some(later) = later {
        block.packed = block.packed.joined(later.packed);
        block.assets.extend(later.assets);
        block.roles.extend(later.roles);
    }
    let (universe, assets) = (block.packed.unpack(), block.assets);
    let settings = settings.clone().with_fees_among(&assets, universe.names());
    let settings = arranged(&settings, options, &universe)?;
    let selection = Selection {
        roles: block.roles,
        split,
        short_below: request.short_below,
        periods_per_year: request.periods_per_year,
    };
    let panel = Panel::new(&universe, request.fit_end.map(Holdout::After))?;
    let scanner = Scanner::with_selection(panel, selection, &settings, options)?;
    let (order, cases) = (scanner.order, scanner.cases.count());
    let rank = || {
        let mut list = Shortlist::new(order, request.rows, false, assets.len(), cases);
        list.exclude(&request.exclusions, &assets);
        if let Some(pass) = BoundPass::new(&scanner, request.until).filter(|_| !request.scores_all)
        {
            let counts = pass.prune(&mut list)?;
            return Ok((list, counts, Vec::new()));
        }
        let (pairs, mut counts): (Vec<_>, _) =
            (scanner.selection.pairs().collect(), PairCounts::default());
        scanner.choose_device(pairs.len())?;
        let tile = scanner.tile(&pairs, f64::NEG_INFINITY)?;
        counts.add(&tile, &scanner.panel, false);
        let ranked = order.sorted(&tile.rows);
        ranked.iter().for_each(|&row| list.push(row));
        let ranked = request.scores_all.then_some(ranked);
        Ok((list, counts, ranked.unwrap_or_default()))
    };
    let (list, counted, mut ranked) = scanner.verified(rank, |(list, ..)| &list.listed)?;
    let rename = |asset: u32| assets[asset as usize];
    let (mut best, mut counts) = (list.listed, PairCounts::default());
    for row in best.iter_mut().chain(&mut ranked) {
        row.pair = row.pair.map(rename);
    }
    let last_key = |case: u64| {
        let mut rows = best.iter().filter(|row| row.case == case);
        Some(order.key(rows.nth(request.rows.checked_sub(1)?)?))
    };
    let on_gpu = (counted.scored > 0).then(|| scanner.processor.device() == Device::Gpu);
    counts.merge(counted, rename);
    let runs = ranked.chunks(ranked.len().div_ceil(SAMPLES).max(1));
    let sample = |run: &[Row]| (order.key(&run[run.len() / 2]), run.len());
    let result = TileResult {
        counts,
        until: (0..cases as u64).filter_map(last_key).min(),
        best: bytemuck::cast_slice(&best).to_vec(),
        samples: runs.map(sample).collect(),
        on_gpu,
        gpu: (scanner.gpu_work()).map(|work| (work.traffic, work.pairs_on_cpu)),
        warning: scanner.processor.warning(),
    };
    Ok((result, ranked))
}

/// The client's side: it makes the blocks and the requests, and gathers the results.
pub struct Coordinator {
    /// With the device set to the CPU, since the client needs no GPU of its own.
    settings: Settings,
    options: ScanOptions,
    selection: Selection,
    fit_end: Option<i64>,
    pub order: RankOrder,
    pub table: TableSpec,
    list: Shortlist,
    counts: PairCounts,
    /// Every row, if the client needs them itself.
    ranking: Option<Ranking>,
    /// Whether this round scores every pair, and whether it is the first.
    pub scores_all: bool,
    is_first: bool,
    /// Rows after this one are not all known in this round.
    until: Option<RankKey>,
    samples: Vec<(RankKey, usize)>,
    on_gpu: Option<bool>,
    gpu: Option<GpuWork>,
    warnings: Vec<String>,
}

impl Coordinator {
    /// `all` scores every pair even if the client keeps only the list.
    pub fn new(data: &Data, settings: &Settings, options: ScanOptions, all: bool) -> Result<Self> {
        if options.checkpoint.is_some() || options.resume {
            return Err(Error::Usage(format!(
                "{CHECKPOINT} and {RESUME} do not apply with a client, which reruns lost tiles itself"
            )));
        }
        settings.validate()?;
        let (universe, mut settings) = prepare(data, settings, &options)?;
        (settings.device, settings.adapter) = (Device::Cpu, None);
        let scanner = Scanner::new(universe, &settings, &options)?;
        let (order, keeps_all, list) = (scanner.order, scanner.keeps_all(), scanner.shortlist());
        let table = TableSpec::new(&scanner);
        let (fit_end, selection) = (scanner.panel.fit_end, scanner.selection);
        let warnings = data.warnings_of(|asset| selection.is_kept(asset));
        Ok(Self {
            settings,
            options,
            selection,
            fit_end,
            order,
            table,
            list,
            counts: PairCounts::default(),
            ranking: keeps_all.then(|| Ranking::new(order, std::env::temp_dir())),
            scores_all: all || keeps_all,
            is_first: true,
            until: None,
            samples: Vec::new(),
            on_gpu: None,
            gpu: None,
            warnings,
        })
    }

    /// How many assets take part.
    pub fn assets(&self) -> usize {
        self.selection.kept().count()
    }

    /// Whether the client wants every tile's ranked rows.
    pub fn keeps_all(&self) -> bool {
        self.ranking.is_some()
    }

    /// Some of the assets that take part.
    pub fn block(&self, data: &Data, places: std::ops::Range<usize>) -> Result<AssetBlock> {
        let kept = self.selection.kept();
        let assets: Vec<u32> = kept.take(places.end).skip(places.start).collect();
        let numbers: Vec<usize> = assets.iter().map(|&asset| asset as usize).collect();
        Ok(AssetBlock {
            packed: PackedUniverse::new(data.universe("scan")?, &numbers),
            roles: numbers.iter().map(|&at| self.selection.roles[at]).collect(),
            assets,
        })
    }

    /// The request for the next tile, which can ignore rows worse than the earlier tiles have ruled out.
    pub fn tile_request(&self) -> TileRequest {
        TileRequest {
            fit_end: self.fit_end,
            short_below: self.selection.short_below,
            periods_per_year: self.selection.periods_per_year,
            scores_all: self.scores_all,
            rows: match (self.keeps_all(), self.options.each_once) {
                (true, _) => 0,
                (false, true) => self.options.top.max(REPORTED_FOR_EACH_ONCE),
                (false, false) => self.options.top,
            },
            exclusions: self.list.exclusions(),
            until: self.until.or(self.list.floor()).map(RankKey::after_equals),
        }
    }

    /// `ranked` is the tile's rows, if the client keeps them all.
    pub fn add(&mut self, result: TileResult, ranked: &[Row]) -> Result<()> {
        if self.is_first {
            self.counts.merge(result.counts, |asset| asset);
        } else {
            self.counts.add_work(&result.counts);
        }
        for row in bytemuck::pod_collect_to_vec(&result.best) {
            self.list.offer(row);
        }
        if self.options.each_once {
            self.until = lesser(self.until, result.until);
        }
        self.samples.extend(result.samples);
        self.on_gpu = lesser(self.on_gpu, result.on_gpu);
        if let Some((traffic, pairs_on_cpu)) = result.gpu {
            let total = self.gpu.get_or_insert_default();
            total.traffic += traffic;
            total.pairs_on_cpu += pairs_on_cpu;
        }
        let warning = result.warning.filter(|new| !self.warnings.contains(new));
        self.warnings.extend(warning);
        (self.ranking.iter_mut())
            .try_for_each(|ranking| ranked.iter().try_for_each(|&row| ranking.push(row)))
    }

    /// Ends a round of all the tiles, and says whether the list needs another.
    pub fn end_round(&mut self) -> Result<bool> {
        if self.counts.pairs() != self.selection.count() {
            let fault = "the cluster did not return every pair exactly once";
            return Err(Error::Check(fault.into()));
        }
        let until = self.until.take();
        self.list.commit(until);
        (self.is_first, self.scores_all) = (false, false);
        Ok(until.is_some() && !self.list.is_full())
    }

    /// How many ranked rows the workers hold.
    pub fn rows(&self) -> usize {
        self.samples.iter().map(|sample| sample.1).sum()
    }

    /// Where each part of the ranking ends but the last, for parts of about equal size.
    pub fn borders(&mut self, parts: usize) -> Vec<RankKey> {
        self.samples.sort_unstable();
        let (size, mut before, mut borders) = (self.rows().div_ceil(parts.max(1)), 0, Vec::new());
        for &(key, rows) in &self.samples {
            if before >= size * (borders.len() + 1) {
                borders.push(key);
            }
            before += rows;
        }
        borders
    }

    pub fn finish(self, data: &Data) -> Result<Scan> {
        let panel = Panel::new(data.universe("scan")?, self.fit_end.map(Holdout::After))?;
        let scanner =
            Scanner::with_selection(panel, self.selection, &self.settings, &self.options)?;
        let listed = (self.ranking.as_ref())
            .map_or(Ok(self.list.listed), |ranking| scanner.listed(ranking))?;
        let mut scan = scanner.finish(&self.counts, listed, self.ranking)?;
        scan.warnings.splice(0..0, self.warnings);
        scan.gpu = self.gpu;
        if self.on_gpu == Some(true) {
            scan.device = Device::Gpu;
        }
        Ok(scan)
    }
}

/// Splits some tiles' ranked rows into the parts of the ranking that these borders make.
pub fn partition(order: RankOrder, tiles: &[Vec<Row>], borders: &[RankKey]) -> Vec<Vec<Row>> {
    let mut parts = vec![Vec::new(); borders.len() + 1];
    for mut rest in tiles.iter().map(Vec::as_slice) {
        for (at, part) in parts.iter_mut().enumerate() {
            let end =
                rest.partition_point(|row| order.key(row).is_before(borders.get(at).copied()));
            part.extend_from_slice(&rest[..end]);
            rest = &rest[end..];
        }
    }
    parts
}
