//! A scan as tiles that a cluster's workers take.
//!
//! The assets go out once, in blocks, and a tile is the pairs of one block or between two. A worker
//! prunes or ranks its own tile, and reports only its best rows, so that the client's work follows
//! the tiles. The list usually takes one round of them, and a few with no asset twice.

use driftband_base::{Device, Error, Result};
use driftband_gpu::Traffic;
use driftband_model::problem::{Data, Settings};
use driftband_read::PackedUniverse;
use serde::{Deserialize, Serialize};

use super::bound::Bound;
use super::census::Census;
use super::panel::{Holdout, Panel};
use super::ranking::Ranking;
use super::roster::{Role, Roster};
pub use super::row::{Merit, Standing};
use super::row::{Row, Tile};
use super::scanner::Scanner;
use super::shortlist::Shortlist;
use super::{GpuWork, Scan, ScanOptions};

/// With no asset twice most rows are passed over, so a tile reports at least this many.
const REPORTED_FOR_EACH_ONCE: usize = if cfg!(test) { 3 } else { 2048 };
/// Rows of a ranked tile that stand for the rest when the ranking is cut into parts.
const SAMPLES: usize = 32;

#[derive(Serialize, Deserialize)]
pub struct AssetBlock {
    packed: PackedUniverse,
    /// For each asset: its number in the whole universe, its part and its fee.
    assets: Vec<u32>,
    roles: Vec<Role>,
    rates: Vec<f64>,
}

/// What is wanted of a tile.
#[derive(Serialize, Deserialize)]
pub struct Errand {
    cut: Option<i64>,
    short_below: usize,
    /// Whether every pair is to be scored and ranked.
    whole: bool,
    /// How many rows to report at each cost, which of them may be listed, and where they stop mattering.
    rows: usize,
    vacancies: Vec<Option<Vec<u32>>>,
    until: Option<Standing>,
}

/// What came of a tile, in the numbers of the whole universe.
#[derive(Serialize, Deserialize)]
pub struct Findings {
    census: Census,
    /// The bytes of its best rows.
    best: Vec<u8>,
    /// Rows after this one were not reported.
    until: Option<Standing>,
    /// Evenly spaced rows, each with how many it stands for.
    samples: Vec<(Standing, usize)>,
    /// `None` if nothing was scored.
    on_gpu: Option<bool>,
    gpu: Option<(Traffic, usize)>,
    warning: Option<String>,
}

/// A worker's part. Also returns every row in order, if the errand is for the whole tile.
pub fn work(
    errand: &Errand,
    (mut block, later): (AssetBlock, Option<AssetBlock>),
    settings: &Settings,
    options: &ScanOptions,
) -> Result<(Findings, Vec<Row>)> {
    let divide = later.as_ref().map(|_| block.assets.len() as u32);
    if let Some(later) = later {
        block.packed = block.packed.joined(later.packed);
        block.assets.extend(later.assets);
        block.roles.extend(later.roles);
        block.rates.extend(later.rates);
    }
    let (universe, assets) = (block.packed.unpack(), block.assets);
    let mut settings = settings.clone();
    if settings
        .cost
        .as_ref()
        .is_some_and(|cost| cost.len() > 1 || cost.names.is_some())
    {
        settings = settings.cost(block.rates);
    }
    let roster = Roster {
        roles: block.roles,
        divide,
        short_below: errand.short_below,
    };
    let panel = Panel::new(&universe, errand.cut.map(Holdout::After))?;
    let scanner = Scanner::of(panel, roster, &settings, options)?;
    let (merit, costs) = (scanner.merit, scanner.costs.len());
    let rank = || {
        let mut list = Shortlist::new(merit, errand.rows, false, assets.len(), costs);
        list.keep_to(&errand.vacancies, &assets);
        if let Some(bound) = Bound::new(&settings, merit.rank).filter(|_| !errand.whole) {
            let census = scanner.prune(bound, &mut list, errand.until)?;
            return Ok((list, census, Vec::new()));
        }
        let (pairs, mut census) = (
            scanner.roster.pairs().collect::<Vec<_>>(),
            Census::default(),
        );
        scanner.choose_device(pairs.len())?;
        let tile: Tile = scanner.tile(&pairs, f64::NEG_INFINITY)?;
        census.add(&tile, &scanner.panel, false);
        let ranked = merit.sorted(&tile.rows);
        ranked.iter().for_each(|&row| list.list(row));
        Ok((list, census, if errand.whole { ranked } else { Vec::new() }))
    };
    let (list, counted, mut ranked) = scanner.confirmed(rank, |(list, ..)| &list.listed)?;
    let (rename, mut best, mut census) = (
        |asset: u32| assets[asset as usize],
        list.listed,
        Census::default(),
    );
    for row in best.iter_mut().chain(&mut ranked) {
        row.pair = row.pair.map(rename);
    }
    let last = |cost: u64| {
        best.iter()
            .filter(|row| row.cost == cost)
            .nth(errand.rows.checked_sub(1)?)
    };
    let on_gpu = (counted.scored > 0).then(|| scanner.processor.device() == Device::Gpu);
    census.merge(counted, rename);
    let runs = ranked.chunks(ranked.len().div_ceil(SAMPLES).max(1));
    let findings = Findings {
        census,
        until: (0..costs as u64)
            .filter_map(last)
            .map(|row| merit.of(row))
            .min(),
        best: bytemuck::cast_slice(&best).to_vec(),
        samples: runs
            .map(|run| (merit.of(&run[run.len() / 2]), run.len()))
            .collect(),
        on_gpu,
        gpu: scanner
            .gpu_work()
            .map(|work| (work.traffic, work.pairs_on_cpu)),
        warning: scanner.processor.warning(),
    };
    Ok((findings, ranked))
}

/// The client's part: it cuts blocks and errands, and gathers what comes back.
pub struct Coordinator {
    /// The client needs no GPU of its own.
    settings: Settings,
    options: ScanOptions,
    roster: Roster,
    cut: Option<i64>,
    rates: Vec<f64>,
    pub merit: Merit,
    list: Shortlist,
    census: Census,
    /// Every row, if the client needs them itself.
    ranking: Option<Ranking>,
    /// Whether this round scores every pair, and whether it is the first.
    pub is_whole: bool,
    is_first: bool,
    /// Rows after this one are not all known in this round.
    until: Option<Standing>,
    samples: Vec<(Standing, usize)>,
    on_gpu: Option<bool>,
    gpu: Option<GpuWork>,
    warnings: Vec<String>,
}

impl Coordinator {
    /// `whole` scores every pair even if the client keeps only the list.
    pub fn new(
        data: &Data,
        settings: &Settings,
        options: ScanOptions,
        whole: bool,
    ) -> Result<Self> {
        if options.checkpoint.is_some() || options.resume {
            return Err(Error::Usage(
                "--checkpoint and --resume do not apply with a client, which reruns lost tiles itself".into(),
            ));
        }
        settings.validate()?;
        let (universe, mut settings) = super::prepare(data, settings, &options)?;
        (settings.device, settings.adapter) = (Device::Cpu, None);
        let scanner = Scanner::new(universe, &settings, &options)?;
        let (merit, keeps_all, list) = (scanner.merit, scanner.keeps_all(), scanner.shortlist());
        let (cut, rates, roster) = (scanner.panel.cut, scanner.costs[0].rates(), scanner.roster);
        let warnings = data.warnings_of(|asset| roster.roles[asset] != Role::Screened);
        Ok(Self {
            settings,
            options,
            roster,
            cut,
            rates,
            merit,
            list,
            census: Census::default(),
            ranking: keeps_all.then(|| Ranking::new(merit, std::env::temp_dir())),
            is_whole: whole || keeps_all,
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
        self.roster.kept().count()
    }

    /// Whether the client wants every tile's ranked rows.
    pub fn keeps_all(&self) -> bool {
        self.ranking.is_some()
    }

    /// Some of the assets that take part.
    pub fn block(&self, data: &Data, places: std::ops::Range<usize>) -> Result<AssetBlock> {
        let assets: Vec<u32> = self
            .roster
            .kept()
            .take(places.end)
            .skip(places.start)
            .collect();
        let numbers: Vec<usize> = assets.iter().map(|&asset| asset as usize).collect();
        Ok(AssetBlock {
            packed: PackedUniverse::new(data.universe("scan")?, &numbers),
            roles: numbers
                .iter()
                .map(|&asset| self.roster.roles[asset])
                .collect(),
            rates: numbers
                .iter()
                .filter_map(|&asset| self.rates.get(asset).copied())
                .collect(),
            assets,
        })
    }

    /// For the next tile, which need not look below what the earlier ones have found.
    pub fn errand(&self) -> Errand {
        Errand {
            cut: self.cut,
            short_below: self.roster.short_below,
            whole: self.is_whole,
            rows: match (self.keeps_all(), self.options.each_once) {
                (true, _) => 0,
                (false, true) => self.options.top.max(REPORTED_FOR_EACH_ONCE),
                (false, false) => self.options.top,
            },
            vacancies: self.list.vacancies(),
            until: self.until.or(self.list.floor()).map(Standing::after_equals),
        }
    }

    /// `ranked` is the tile's rows, if the client keeps them all.
    pub fn add(&mut self, findings: Findings, ranked: &[Row]) -> Result<()> {
        if self.is_first {
            self.census.merge(findings.census, |asset| asset);
        } else {
            self.census.seconds += findings.census.seconds;
            self.census.candidates += findings.census.candidates;
            self.census.error = self.census.error.max(findings.census.error);
        }
        for row in bytemuck::pod_collect_to_vec(&findings.best) {
            self.list.offer(row);
        }
        if self.options.each_once {
            self.until = self.until.into_iter().chain(findings.until).min();
        }
        self.samples.extend(findings.samples);
        self.on_gpu = self.on_gpu.into_iter().chain(findings.on_gpu).min();
        if let Some((traffic, pairs_on_cpu)) = findings.gpu {
            let total = self.gpu.get_or_insert_default();
            total.traffic += traffic;
            total.pairs_on_cpu += pairs_on_cpu;
        }
        let warning = findings
            .warning
            .filter(|warning| !self.warnings.contains(warning));
        self.warnings.extend(warning);
        (self.ranking.iter_mut())
            .try_for_each(|ranking| ranked.iter().try_for_each(|&row| ranking.push(row)))
    }

    /// Ends a round of all the tiles, and says whether the list needs another.
    pub fn end_round(&mut self) -> Result<bool> {
        if self.census.pairs() != self.roster.count() {
            return Err(Error::Check(
                "the cluster did not return every pair exactly once".into(),
            ));
        }
        let until = self.until.take();
        self.list.settle(until);
        (self.is_first, self.is_whole) = (false, false);
        Ok(until.is_some() && !self.list.is_full())
    }

    /// How many rows the whole tiles have.
    pub fn rows(&self) -> usize {
        self.samples.iter().map(|sample| sample.1).sum()
    }

    /// Where each part of the ranking ends but the last, for parts of about equal size.
    pub fn borders(&mut self, parts: usize) -> Vec<Standing> {
        self.samples.sort_unstable();
        let (size, mut before, mut borders) = (self.rows().div_ceil(parts.max(1)), 0, Vec::new());
        for &(standing, rows) in &self.samples {
            if before >= size * (borders.len() + 1) {
                borders.push(standing);
            }
            before += rows;
        }
        borders
    }

    pub fn finish(self, data: &Data) -> Result<Scan> {
        let panel = Panel::new(data.universe("scan")?, self.cut.map(Holdout::After))?;
        let scanner = Scanner::of(panel, self.roster, &self.settings, &self.options)?;
        let listed = (self.ranking.as_ref())
            .map_or(Ok(self.list.listed), |ranking| scanner.listed(ranking))?;
        let mut scan = scanner.finish(&self.census, listed, self.ranking)?;
        scan.warnings.splice(0..0, self.warnings);
        scan.gpu = self.gpu;
        if self.on_gpu == Some(true) {
            scan.device = Device::Gpu;
        }
        Ok(scan)
    }
}

/// Some ranked tiles' rows, sorted into the parts of the ranking that these borders make.
pub fn deal(merit: Merit, tiles: &[Vec<Row>], borders: &[Standing]) -> Vec<Vec<Row>> {
    let mut parts = vec![Vec::new(); borders.len() + 1];
    for mut rest in tiles.iter().map(Vec::as_slice) {
        for (at, part) in parts.iter_mut().enumerate() {
            let end = rest.partition_point(|row| {
                borders.get(at).is_none_or(|&border| merit.of(row) < border)
            });
            part.extend_from_slice(&rest[..end]);
            rest = &rest[end..];
        }
    }
    parts
}
