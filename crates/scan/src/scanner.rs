//! The best policy for each of some pairs of a universe.

use std::borrow::Cow;
use std::sync::OnceLock;
use std::time::Instant;

use driftband_base::{Error, Result, simd};
use driftband_gpu::Processor;
use driftband_model::market::FEWEST_STRETCHES;
use driftband_model::policy::{Cost, Policy};
use driftband_model::problem::{Method, Question, Settings};
use driftband_read::Universe;
use driftband_score::pair::LEANING_FROM;
use driftband_search::grid::Grid;
use rayon::prelude::*;

use super::ScanOptions;
use super::offload::Offload;
use super::overlap::{Met, Miss, Overlap};
use super::panel::{Holdout, Panel};
use super::quick::{Quick, Returns, Winner};
use super::replay::replay;
use super::roster::Roster;
use super::row::{Merit, Row, Tile};

/// The most costs in a sweep.
const MOST_COSTS: usize = 100;
/// First assets whose returns stay in the cache while the second ones go by.
const NEIGHBOURS: u32 = 8;

pub struct Scanner<'a> {
    pub panel: Panel<'a>,
    pub roster: Roster,
    pub settings: &'a Settings,
    pub options: &'a ScanOptions,
    /// Each for every asset of the universe. Those of a sweep ascend.
    pub costs: Vec<Cost>,
    pub merit: Merit,
    pub method: Method,
    pub processor: Processor,
    pub(super) grid: Grid,
    pub(super) quick: Option<Quick>,
    /// Each asset's price relatives to the power `θ`, once the quick route has needed them.
    powers: Vec<OnceLock<Vec<f64>>>,
    pub(super) offload: Offload,
}

impl<'a> Scanner<'a> {
    pub fn new(
        universe: &'a Universe,
        settings: &'a Settings,
        options: &'a ScanOptions,
    ) -> Result<Self> {
        let panel = Panel::new(universe, options.holdout.map(Holdout::Periods))?;
        let roster = Roster::new(&panel, options)?;
        Self::of(panel, roster, settings, options)
    }

    /// The same, where who takes part has been settled.
    pub fn of(
        panel: Panel<'a>,
        roster: Roster,
        settings: &'a Settings,
        options: &'a ScanOptions,
    ) -> Result<Self> {
        let method = method(settings)?;
        let target = settings.target_for(2)?.map(|target| target[0]);
        let grid = Grid::for_target(target, settings)?;
        let is_usual = method == Method::Ladder
            && settings.grid.is_none()
            && settings.resolution.is_none()
            && target.is_none_or(|target| 0.0 < target && target < 1.0)
            && settings.chosen_rebalance_to() == 0.0
            && settings.chosen_risk_aversion() <= LEANING_FROM
            && settings.timescale.is_none_or(|periods| periods == 1)
            && !settings.chosen_independent();
        let (risk_aversion, means) = (settings.chosen_risk_aversion(), settings.chosen_means());
        let quick = is_usual.then(|| Quick::new(risk_aversion, means, target, &grid));
        Ok(Self {
            costs: costs(panel.universe, settings, options)?,
            merit: Merit {
                rank: options.rank,
                short_below: roster.short_below,
            },
            quick: quick.flatten(),
            powers: vec![OnceLock::new(); panel.columns.len()],
            processor: Processor::new(settings.device, settings.adapter.as_deref())?,
            offload: Offload::default(),
            panel,
            roster,
            settings,
            options,
            method,
            grid,
        })
    }

    /// Whether every pair's row is wanted, and not just the list.
    pub fn keeps_all(&self) -> bool {
        let options = self.options;
        !options.top_only
            || options.checkpoint.is_some()
            || self.roster.count() <= options.keep_up_to
    }

    /// Scores these pairs. Those whose gain is surely under `floor` may be missing from the result.
    pub fn tile(&self, pairs: &[[u32; 2]], floor: f64) -> Result<Tile> {
        let started = Instant::now();
        let mut tile = self.on_device(pairs, floor)?;
        tile.seconds = started.elapsed().as_secs_f64();
        Ok(tile)
    }

    /// Whether the options take a pair with so many returns to fit on, and so many held out.
    #[inline]
    pub(super) fn admits(&self, periods: usize, later: usize) -> bool {
        let timescale = self.settings.timescale.filter(|&periods| periods > 1);
        periods >= self.options.min_periods.unwrap_or(0)
            && periods / FEWEST_STRETCHES >= timescale.unwrap_or(0)
            && (later > 0 || self.panel.cut.is_none())
    }

    pub(super) fn overlap(&self, pair: [u32; 2]) -> Met<Overlap<'_>> {
        let overlap = self
            .panel
            .overlap(pair)
            .map_err(|miss| self.excused(miss))?;
        (self.admits(overlap.periods, overlap.later()[0].len()))
            .then_some(overlap)
            .ok_or(Miss::LeftOut)
    }

    /// A history that is too short is no fault where short ones were to be left out.
    #[inline]
    pub(super) fn excused(&self, miss: Miss) -> Miss {
        match (miss, self.options.min_periods) {
            (Miss::TooFew, Some(least)) if least >= driftband_model::problem::FEWEST_PERIODS => {
                Miss::LeftOut
            }
            _ => miss,
        }
    }

    /// The overlap, or else a note in the tile that there is none.
    pub(super) fn admit(&self, pair: [u32; 2], tile: &mut Tile) -> Option<Overlap<'_>> {
        match self.overlap(pair) {
            Ok(overlap) => return Some(overlap),
            Err(Miss::LeftOut) => tile.left_out += 1,
            Err(_) => tile.skipped.push((pair, String::new())),
        }
        None
    }

    /// Pair by pair. Only the general search uses a `processor`.
    pub(super) fn one_by_one(
        &self,
        pairs: &[[u32; 2]],
        processor: Option<&Processor>,
    ) -> Result<Tile> {
        let mut pairs = pairs.to_vec();
        pairs.sort_unstable_by_key(|&[a, b]| (a / NEIGHBOURS, b, a));
        let some = |pairs: &[[u32; 2]]| {
            let mut tile = Tile::default();
            for &pair in pairs {
                self.settings.progress.check()?;
                let Some(overlap) = self.admit(pair, &mut tile) else {
                    continue;
                };
                match self.rows(&overlap, processor) {
                    Ok(rows) => tile.rows.extend(rows),
                    Err(Error::Data(fault)) => tile.skipped.push((pair, fault)),
                    // On the CPU, a score that will not converge is this pair's fault alone.
                    Err(Error::Check(fault)) if processor.is_none() => {
                        tile.skipped.push((pair, fault))
                    }
                    Err(other) => return Err(other),
                }
            }
            Ok(tile)
        };
        let most = if self.quick.is_some() { 64 } else { 4 };
        let size = (pairs.len() / (8 * rayon::current_num_threads())).clamp(1, most);
        let tiles: Vec<Tile> = pairs
            .par_chunks(size)
            .with_max_len(1)
            .map(some)
            .collect::<Result<_>>()?;
        Ok(tiles.into_iter().fold(Tile::default(), Tile::joined))
    }

    /// One pair's row at each cost.
    pub(super) fn rows(
        &self,
        overlap: &Overlap,
        processor: Option<&Processor>,
    ) -> Result<Vec<Row>> {
        let quick = processor.is_none().then(|| self.quick_winners(overlap));
        let winners: Vec<Winner> = match quick.flatten() {
            Some(winners) if winners.iter().all(Option::is_some) => {
                winners.into_iter().flatten().collect()
            }
            quick => {
                let general = self.search(&[overlap], processor)?;
                let quick = quick.into_iter().flatten().chain(std::iter::repeat(None));
                (general
                    .into_iter()
                    .zip(quick)
                    .map(|(general, quick)| quick.unwrap_or(general)))
                .collect()
            }
        };
        self.rows_of(overlap, &winners)
    }

    pub(super) fn quick_winners(&self, overlap: &Overlap) -> Option<Vec<Option<Winner>>> {
        let quick = self.quick.as_ref().filter(|_| overlap.cash.is_none())?;
        let (theta, logs) = (quick.theta(), overlap.fitted());
        let raised = |logs: &[f64]| {
            simd::map(
                logs,
                #[inline(always)]
                move |log| simd::exp(theta * log),
            )
        };
        let powers = [0, 1].map(|at| match (overlap.starts, overlap.pair[at] as usize) {
            _ if theta == 0.0 => Cow::Borrowed(&[][..]),
            (Some(starts), asset) => {
                let all =
                    self.powers[asset].get_or_init(|| raised(&self.panel.columns[asset].logs));
                Cow::Borrowed(&all[starts[at] as usize..][..overlap.periods])
            }
            (None, _) => Cow::Owned(raised(logs[at])),
        });
        let (powers, year) = (
            [&*powers[0], &*powers[1]],
            self.panel.periods_per_year(overlap),
        );
        quick.winners(Returns { logs, powers }, year, &self.costs_of(overlap.pair))
    }

    pub(super) fn costs_of(&self, pair: [u32; 2]) -> Vec<Cost> {
        let assets = pair.map(|asset| asset as usize);
        self.costs.iter().map(|cost| cost.among(&assets)).collect()
    }

    /// From the winner at each cost.
    pub(super) fn rows_of(&self, overlap: &Overlap, winners: &[Winner]) -> Result<Vec<Row>> {
        let year = self.panel.periods_per_year(overlap);
        let row = |(winner, cost): (&Winner, u64)| {
            let Winner {
                score,
                alone,
                trades,
                ..
            } = *winner;
            if !(score.value + score.error + trades + alone).is_finite() {
                return Err(Error::Data(
                    "the score overflowed; lower --risk-aversion, or look for a bad price".into(),
                ));
            }
            let mut row = Row {
                pair: overlap.pair,
                periods: overlap.periods as u32,
                candidates: winner.candidates as u32,
                target: winner.target,
                band: winner.band,
                growth: score.value * year,
                gain: (score.value - alone) * year,
                trades: trades * year,
                error: score.error * year,
                cost,
                ..Row::default()
            };
            self.replay_later(overlap, &mut row);
            Ok(row)
        };
        winners.iter().zip(0..).map(row).collect()
    }

    /// Fills in what came of a row's policy over the periods that were held out, if any were.
    pub(super) fn replay_later(&self, overlap: &Overlap, row: &mut Row) {
        if self.panel.cut.is_some() {
            let cost = self.costs[row.cost as usize].among(&row.pair.map(|asset| asset as usize));
            let policy = Policy::pair(row.target, row.band, self.settings.chosen_rebalance_to());
            let year = self.panel.periods_per_year(overlap);
            row.later = [Policy::never_rebalanced(&policy.target), policy]
                .map(|policy| year * replay(overlap.later(), &policy, &cost));
            row.later.reverse();
        }
    }
}

/// Refuses what a scan cannot do as it is asked.
fn method(settings: &Settings) -> Result<Method> {
    settings.band_for(&settings.target_for(2)?.unwrap_or(vec![0.5; 2]))?;
    match (settings.horizon, settings.method) {
        (Some(_), _) => Question::PairHorizon.method(settings),
        (None, Method::Simulate) => Err(Error::Usage(
            "scan scores pairs exactly: use --method ladder, power or dense".into(),
        )),
        (None, _) => Question::Pair.method(settings),
    }
}

fn costs(universe: &Universe, settings: &Settings, options: &ScanOptions) -> Result<Vec<Cost>> {
    let cost = |settings: &Settings| settings.cost_for(universe.names().len(), universe.cash());
    let Some(rates) = options.swept() else {
        return Ok(vec![cost(settings)?]);
    };
    if settings.cost.is_some() {
        return Err(Error::Usage(
            "--sweep-cost takes the place of --cost: give only one of them".into(),
        ));
    }
    if !(1..=MOST_COSTS).contains(&rates.len()) {
        return Err(Error::Usage(format!(
            "--sweep-cost has {} costs: give 1 to {MOST_COSTS}",
            rates.len()
        )));
    }
    (rates
        .into_iter()
        .map(|rate| cost(&settings.clone().cost(vec![rate]))))
    .collect()
}

impl ScanOptions {
    /// The costs of a sweep, each once, ascending.
    pub fn swept(&self) -> Option<Vec<f64>> {
        let mut rates = self.sweep_cost.clone()?;
        rates.sort_by(f64::total_cmp);
        rates.dedup();
        Some(rates)
    }
}
