//! One pass over all the pairs, which bounds each and keeps the best bounds.
//!
//! Assets of one calendar go in blocks, and the variances of two blocks' pairs are computed together.
//! Other pairs are bounded one by one.

use std::sync::{Mutex, PoisonError};

use driftband_base::{Result, simd};
use driftband_gpu::locked;
use driftband_model::market::overlapping;
use rayon::prelude::*;

use super::bound::{Bound, Variance};
use super::counts::PairCounts;
use super::overlap::{OrSkip, PairSlice, Skip};
use super::panel::{Column, Panel};
use super::row::RankKey;
use super::scanner::Scanner;
use super::variances::Variances;

/// The most pairs that one pass keeps: 36 MB, and twice that on the way.
const MOST_KEPT: usize = 1_500_000;
/// Assets in a block, at most.
const SIDE: usize = 384;
/// A calendar with fewer assets than this is not worth a matrix product.
const FEWEST_ON_CALENDAR: usize = 4;

/// Assets that have the same role in the scan, in order of their first date.
struct Block {
    assets: Vec<u32>,
    /// The calendar of all of them, if they have one.
    calendar: Option<usize>,
}

/// What a pass finds: the best bounds, in no order, and the count of all the pairs.
#[derive(Default)]
pub(super) struct TopBounds {
    pub keys: Vec<RankKey>,
    /// Bounds from this one on were dropped for lack of room.
    pub cutoff: Option<RankKey>,
    pub counts: PairCounts,
}

impl TopBounds {
    fn keep(&mut self, most: usize) {
        if self.keys.len() > most {
            self.cutoff = Some(*self.keys.select_nth_unstable(most).1);
            self.keys.truncate(most);
        }
    }
}

pub(super) struct BoundPass<'a> {
    pub scanner: &'a Scanner<'a>,
    /// The bound of this pass, and that at each of the scan's risk aversions.
    pub bound: Bound,
    pub bounds: Vec<Bound>,
    /// The most pairs to keep.
    pub most: usize,
    /// Pairs before `from` were dealt with in earlier passes, and those from `until` on are not wanted.
    pub from: Option<RankKey>,
    pub until: Option<RankKey>,
}

impl<'a> BoundPass<'a> {
    /// The first pass. `None` if no bound holds for the scan's settings.
    pub fn new(scanner: &'a Scanner<'a>, until: Option<RankKey>) -> Option<Self> {
        let bound = |&aversion: &f64| Bound::new(scanner.settings, aversion, scanner.order.rank);
        let bounds: Vec<Bound> =
            (scanner.cases.risk_aversions.iter().map(bound)).collect::<Option<_>>()?;
        Some(Self {
            scanner,
            bound: bounds[0],
            bounds,
            most: MOST_KEPT,
            from: None,
            until,
        })
    }

    /// Keeps only pairs that the caller `wants`, but counts all.
    pub fn run(&self, wants: impl Fn([u32; 2]) -> bool + Sync) -> Result<TopBounds> {
        let (blocks, selection) = (self.blocks(), &self.scanner.selection);
        let tiles = (0..blocks.len()).flat_map(|i| (i..blocks.len()).map(move |j| (i, j)));
        let tiles: Vec<(&Block, &Block)> = (tiles.map(|(i, j)| (&blocks[i], &blocks[j])))
            .filter(|(rows, columns)| selection.includes([rows.assets[0], columns.assets[0]]))
            .collect();
        let shared = Mutex::new(TopBounds::default());
        let add_tile = |(rows, columns)| {
            let cutoff = locked(&shared).cutoff.or(self.until);
            let (mut keys, counts) = self.tile(rows, columns, cutoff)?;
            keys.retain(|key| wants(key.pair));
            let (pairs, mut all) = (counts.pairs(), locked(&shared));
            keys.retain(|key| key.is_before(all.cutoff));
            all.keys.extend(keys);
            all.counts.merge(counts, |asset| asset);
            if all.keys.len() > 2 * self.most {
                all.keep(self.most);
            }
            self.scanner.settings.progress.advance(pairs as u64)
        };
        (tiles.into_par_iter().with_max_len(1)).try_for_each(add_tile)?;
        let mut all = shared.into_inner().unwrap_or_else(PoisonError::into_inner);
        all.keep(self.most);
        Ok(all)
    }

    /// The blocks must be the same in every pass: a bound's last digits depend on its blocks, and a pair
    /// whose bound moved across `from` would be lost.
    fn blocks(&self) -> Vec<Block> {
        let (panel, selection) = (&self.scanner.panel, &self.scanner.selection);
        let mut assets: Vec<u32> = selection.kept().collect();
        let mut followers = vec![0; panel.calendars.len()];
        for &asset in &assets {
            followers[panel.column(asset).calendar] += 1;
        }
        let calendar = |asset: u32| {
            let Column { calendar, used, .. } = panel.column(asset);
            (followers[*calendar] >= FEWEST_ON_CALENDAR && !used.is_empty()).then_some(*calendar)
        };
        let group = |asset: u32| {
            let side = selection.split.is_some_and(|split| asset < split);
            (side, selection.roles[asset as usize], calendar(asset))
        };
        assets.sort_by_key(|&asset| {
            let used = &panel.column(asset).used;
            (group(asset), used.start, used.end)
        });
        let block = |assets: &[u32]| Block {
            assets: assets.to_vec(),
            calendar: calendar(assets[0]),
        };
        let groups = assets.chunk_by(|&a, &b| group(a) == group(b));
        let blocks = groups.flat_map(|assets| assets.chunks(SIDE));
        blocks.map(block).collect()
    }

    fn tile(
        &self,
        rows: &Block,
        columns: &Block,
        cutoff: Option<RankKey>,
    ) -> Result<(Vec<RankKey>, PairCounts)> {
        let (scanner, panel) = (self.scanner, &self.scanner.panel);
        let is_one_calendar = rows.calendar.is_some() && rows.calendar == columns.calendar;
        let blocks = [&rows.assets[..], &columns.assets];
        let table = is_one_calendar.then(|| Variances::new(scanner, self.bound, blocks));
        let (table, is_diagonal) = (table.transpose()?, std::ptr::eq(rows, columns));
        let (mut keys, mut counts) = (Vec::new(), PairCounts::default());
        for (j, &b) in columns.assets.iter().enumerate() {
            scanner.settings.progress.check()?;
            let count = if is_diagonal { j } else { rows.assets.len() };
            for (i, &a) in rows.assets[..count].iter().enumerate() {
                let pair = [a.min(b), a.max(b)];
                let found = match (panel.pair_slice(pair), &table) {
                    (Some(Err(skip)), _) => Err(scanner.reclassify(skip)),
                    (Some(Ok(slice)), Some(table)) if is_used_by_both(panel, &slice) => {
                        self.by_table(&slice, table, i, j)
                    }
                    _ => self.by_returns(pair, cutoff),
                };
                match found {
                    Ok((periods, bound)) => {
                        counts.count_scanned(periods as u32);
                        let key = scanner.order.best_key(pair, periods, bound);
                        if key.is_before(cutoff) && self.from.is_none_or(|from| key >= from) {
                            keys.push(key);
                        }
                    }
                    Err(skip) => counts.count_unscored(pair, skip, String::new()),
                }
            }
        }
        Ok((keys, counts))
    }

    /// A pair's periods and bound, from row `i` and column `j` of its blocks' table.
    #[inline(always)]
    fn by_table(
        &self,
        own: &PairSlice,
        table: &Variances,
        i: usize,
        j: usize,
    ) -> OrSkip<(usize, f64)> {
        let (periods, year) = (own.periods as usize, own.periods_per_year);
        if !self.scanner.admits(periods, own.later as usize) {
            return Err(Skip::LeftOut);
        }
        let (sums, variance) = table.of(i, j, periods);
        let bound = self.bound.yearly(&sums, variance, periods, year, false);
        Ok((periods, bound))
    }

    /// The same for any pair, from its own returns.
    fn by_returns(&self, pair: [u32; 2], cutoff: Option<RankKey>) -> OrSkip<(usize, f64)> {
        let (panel, overlap) = (&self.scanner.panel, self.scanner.overlap(pair)?);
        let (logs, periods) = (overlap.fitted(), overlap.periods);
        let timescale = self.bound.timescale;
        let longer = (timescale > 1).then(|| logs.map(|logs| overlapping(logs, timescale)));
        let logs = longer.as_ref().map_or(logs, |[a, b]| [a, b]);
        let sums = logs.map(|logs| self.bound.sums(logs));
        let variance = Variance::of(&sums, simd::dot(logs[0], logs[1]), 1e-12, logs[0].len());
        let bound = |year: f64, cash: bool| self.bound.yearly(&sums, variance, periods, year, cash);
        // The periods in a year are slow to find, and most pairs miss the cutoff even with the most possible.
        let rough = bound(panel.most_per_year, true);
        if rough > 1e-3 && !(self.scanner.order.best_key(pair, periods, rough)).is_before(cutoff) {
            return Ok((periods, rough));
        }
        let year = panel.periods_per_year(&overlap);
        Ok((periods, bound(year, overlap.cash.is_some())))
    }
}

/// Whether a pair's returns are just those that both assets would use alone.
#[inline]
fn is_used_by_both(panel: &Panel, slice: &PairSlice) -> bool {
    let (a, b) = (panel.column(slice.pair[0]), panel.column(slice.pair[1]));
    a.first + slice.starts[0] as usize == a.used.start.max(b.used.start)
}
