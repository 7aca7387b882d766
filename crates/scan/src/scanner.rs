//! Scoring pairs on the CPU, and the state that all parts of a scan share.

use driftband_base::options::names::RISK_AVERSION;
use driftband_base::{Error, Result};
use driftband_gpu::Processor;
use driftband_model::market::FEWEST_STRETCHES;
use driftband_model::problem::{FEWEST_PERIODS, Settings};
use driftband_read::Universe;
use rayon::prelude::*;

use super::ScanOptions;
use super::cases::Cases;
use super::offload::Offload;
use super::overlap::{OrSkip, Overlap, Skip};
use super::panel::{Holdout, Panel};
use super::quick::Winner;
use super::replay::Replay;
use super::row::{RankOrder, Row, Tile};
use super::scoring::Scoring;
use super::selection::Selection;

/// Pairs are sorted in groups of this many first assets, whose returns then stay in the cache.
const NEIGHBOURS: u32 = 16;

pub struct Scanner<'a> {
    pub panel: Panel<'a>,
    pub selection: Selection,
    pub settings: &'a Settings,
    pub options: &'a ScanOptions,
    pub cases: Cases,
    pub order: RankOrder,
    pub scoring: Scoring,
    pub processor: Processor,
    pub(super) offload: Offload,
}

impl<'a> Scanner<'a> {
    pub fn new(
        universe: &'a Universe,
        settings: &'a Settings,
        options: &'a ScanOptions,
    ) -> Result<Self> {
        let panel = Panel::new(universe, options.holdout.map(Holdout::Periods))?;
        let selection = Selection::new(&panel, options)?;
        Self::with_selection(panel, selection, settings, options)
    }

    /// As [`Self::new`], where the assets have already been selected.
    pub fn with_selection(
        panel: Panel<'a>,
        selection: Selection,
        settings: &'a Settings,
        options: &'a ScanOptions,
    ) -> Result<Self> {
        Ok(Self {
            scoring: Scoring::choose(settings)?,
            cases: Cases::new(
                panel.universe,
                selection.periods_per_year,
                settings,
                options,
            )?,
            order: RankOrder {
                rank: options.rank,
                short_below: selection.short_below,
            },
            processor: Processor::new(settings.device, settings.adapter.as_deref())?,
            offload: Offload::default(),
            panel,
            selection,
            settings,
            options,
        })
    }

    /// Whether every pair's row is wanted, and not just the list.
    pub fn keeps_all(&self) -> bool {
        let options = self.options;
        !options.top_only
            || options.checkpoint.is_some()
            || self.selection.count() <= options.keep_up_to
    }

    pub(super) fn is_on_gpu(&self) -> bool {
        self.processor.gpu().is_some()
    }

    /// Whether the options take a pair with so many returns to fit on, and so many held out.
    #[inline]
    pub(super) fn admits(&self, periods: usize, later: usize) -> bool {
        let timescale = self.settings.timescale.filter(|&periods| periods > 1);
        periods >= self.options.min_periods.unwrap_or(0)
            && periods / FEWEST_STRETCHES >= timescale.unwrap_or(0)
            && (later > 0 || self.panel.fit_end.is_none())
    }

    pub(super) fn overlap(&self, pair: [u32; 2]) -> OrSkip<Overlap<'_>> {
        let overlap = self.panel.overlap(pair);
        let overlap = overlap.map_err(|skip| self.reclassify(skip))?;
        (self.admits(overlap.periods, overlap.later()[0].len()))
            .then_some(overlap)
            .ok_or(Skip::LeftOut)
    }

    /// A short history counts as left out, and not as faulty, if the user asked for a minimum length.
    #[inline]
    pub(super) fn reclassify(&self, skip: Skip) -> Skip {
        match (skip, self.options.min_periods) {
            (Skip::TooFew, Some(least)) if least >= FEWEST_PERIODS => Skip::LeftOut,
            _ => skip,
        }
    }

    /// The pair's overlap. If it has none, the tile records it as left out or skipped.
    pub(super) fn admit(&self, pair: [u32; 2], tile: &mut Tile) -> Option<Overlap<'_>> {
        match self.overlap(pair) {
            Ok(overlap) => return Some(overlap),
            Err(Skip::LeftOut) => tile.left_out += 1,
            Err(_) => tile.skipped.push((pair, String::new())),
        }
        None
    }

    /// Scores each pair by itself, in parallel. Only the general search uses a `processor`.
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
        // Quick pairs take microseconds, so a task holds more of them.
        let most = if self.scoring.quick.is_some() { 64 } else { 4 };
        let size = (pairs.len() / (8 * rayon::current_num_threads())).clamp(1, most);
        Tile::join_all(pairs.par_chunks(size).with_max_len(1).map(some))
    }

    /// One pair's row in each case: from the quick scan where it has an answer, else from the general search.
    pub(super) fn rows(&self, overlap: &Overlap, device: Option<&Processor>) -> Result<Vec<Row>> {
        let quick = device.is_none().then(|| self.quick_winners(overlap));
        let quick = quick.unwrap_or_default();
        let mut winners: Vec<Winner> = quick.iter().flatten().copied().collect();
        if winners.len() < self.cases.count() {
            winners = self.search(std::slice::from_ref(overlap), device)?;
            for (winner, quick) in winners.iter_mut().zip(quick) {
                *winner = quick.unwrap_or(*winner);
            }
        }
        self.rows_of(overlap, &winners)
    }

    /// Empty if the quick scan does not apply.
    pub(super) fn quick_winners(&self, overlap: &Overlap) -> Vec<Option<Winner>> {
        let quick = self
            .scoring
            .quick
            .as_ref()
            .filter(|_| overlap.cash.is_none());
        quick.map_or_else(Vec::new, |quick| {
            quick.winners(&self.panel, overlap, &self.cases)
        })
    }

    /// A pair's rows, from its winner in each case.
    pub(super) fn rows_of(&self, overlap: &Overlap, winners: &[Winner]) -> Result<Vec<Row>> {
        let year = self.panel.periods_per_year(overlap);
        let row = |(winner, case): (&Winner, u64)| {
            let (score, alone, trades) = (winner.score, winner.alone, winner.trades);
            if !(score.value + score.error + trades + alone).is_finite() {
                return Err(Error::Data(format!(
                    "the score overflowed; lower {RISK_AVERSION}, or look for a bad price"
                )));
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
                case,
                check_every: self.swept_periods(case, year),
                ..Row::default()
            };
            self.replay_later(overlap, &mut row);
            Ok(row)
        };
        winners.iter().zip(0..).map(row).collect()
    }

    /// A row's `check_every`: the periods between checks in this case if the interval is swept, and else 0.
    pub(super) fn swept_periods(&self, case: u64, periods_per_year: f64) -> u64 {
        let periods = |_| {
            self.cases
                .get(case as usize)
                .check_every
                .periods(periods_per_year)
        };
        self.options.sweep_check_every.as_ref().map_or(0, periods) as u64
    }

    /// Fills in how the row's policy, and buying and holding, grew over the holdout, if there is one.
    pub(super) fn replay_later(&self, overlap: &Overlap, row: &mut Row) {
        if self.panel.fit_end.is_some() {
            let year = self.panel.periods_per_year(overlap);
            let band = Replay::of(row, &self.cases, year);
            row.later =
                [&band, &band.left_alone()].map(|replay| year * replay.growth(overlap.later()));
        }
    }
}
