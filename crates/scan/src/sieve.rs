//! Bounding every pair, and keeping those whose bounds are best.
//!
//! Assets of one calendar go in blocks. Their moments come a block of pairs at a time, and other
//! pairs are bounded one by one.

use std::sync::{Mutex, PoisonError};

use driftband_base::{Result, simd};
use driftband_model::market::overlapping;
use rayon::prelude::*;

use super::bound::{Bound, Variance};
use super::census::Census;
use super::moments::Moments;
use super::overlap::{Met, Miss, Stretch};
use super::panel::Panel;
use super::row::Standing;
use super::scanner::Scanner;

/// Assets in a block, at most.
const SIDE: usize = 384;
/// A calendar with fewer assets than this is not worth a matrix product.
const FEWEST_ALIKE: usize = 4;

/// Assets that have the same part in the scan, in order of their first date.
struct Block {
    assets: Vec<u32>,
    /// The calendar of all of them, if they have one.
    calendar: Option<usize>,
}

/// The best bounds so far.
struct Hopefuls {
    standings: Vec<Standing>,
    /// Those from this one on have been dropped.
    cut: Option<Standing>,
    census: Census,
}

impl Hopefuls {
    fn keep(&mut self, most: usize) {
        if self.standings.len() > most {
            self.cut = Some(*self.standings.select_nth_unstable(most).1);
            self.standings.truncate(most);
        }
    }
}

/// What a pass over the pairs is to keep.
pub(super) struct Sieve<'a> {
    pub scanner: &'a Scanner<'a>,
    pub bound: Bound,
    /// The most pairs.
    pub most: usize,
    /// Pairs before the first have been dealt with, and those from the second on are not wanted.
    pub from: Option<Standing>,
    pub until: Option<Standing>,
}

impl Sieve<'_> {
    /// The best bounds among the pairs that it `wants`, in no order; where they were cut off, if
    /// there were more; and the count of all the pairs.
    pub fn run(
        &self,
        wants: impl Fn([u32; 2]) -> bool + Sync,
    ) -> Result<(Vec<Standing>, Option<Standing>, Census)> {
        let (blocks, roster) = (self.blocks(), &self.scanner.roster);
        let tiles = (0..blocks.len()).flat_map(|i| (i..blocks.len()).map(move |j| (i, j)));
        let tiles: Vec<(&Block, &Block)> = (tiles.map(|(i, j)| (&blocks[i], &blocks[j])))
            .filter(|(rows, columns)| roster.covers([rows.assets[0], columns.assets[0]]))
            .collect();
        let shared = Mutex::new(Hopefuls {
            standings: Vec::new(),
            cut: None,
            census: Census::default(),
        });
        let all = || shared.lock().unwrap_or_else(PoisonError::into_inner);
        tiles
            .into_par_iter()
            .with_max_len(1)
            .try_for_each(|(rows, columns)| {
                let cut = all().cut.or(self.until);
                let (mut standings, census) = self.tile(rows, columns, cut)?;
                standings.retain(|standing| wants(standing.pair));
                let (pairs, mut all) = (census.pairs(), all());
                standings.retain(|&standing| all.cut.is_none_or(|cut| standing < cut));
                all.standings.extend(standings);
                all.census.merge(census, |asset| asset);
                if all.standings.len() > 2 * self.most {
                    all.keep(self.most);
                }
                self.scanner.settings.progress.advance(pairs as u64)
            })?;
        let mut all = shared.into_inner().unwrap_or_else(PoisonError::into_inner);
        all.keep(self.most);
        Ok((all.standings, all.cut, all.census))
    }

    /// They are the same in every pass. A bound's last digits depend on its blocks, and a pair whose
    /// bound moved across `from` would be lost.
    fn blocks(&self) -> Vec<Block> {
        let (panel, roster) = (&self.scanner.panel, &self.scanner.roster);
        let mut assets: Vec<u32> = roster.kept().collect();
        let column = |asset: u32| &panel.columns[asset as usize];
        let mut followers = vec![0; panel.calendars.len()];
        for &asset in &assets {
            followers[column(asset).calendar] += 1;
        }
        let calendar = |asset: u32| {
            Some(column(asset).calendar)
                .filter(|&own| followers[own] >= FEWEST_ALIKE && !column(asset).used.is_empty())
        };
        let part = |asset: u32| {
            let side = roster.divide.is_some_and(|divide| asset < divide);
            (side, roster.roles[asset as usize], calendar(asset))
        };
        assets.sort_by_key(|&asset| {
            (
                part(asset),
                column(asset).used.start,
                column(asset).used.end,
            )
        });
        let block = |assets: &[u32]| Block {
            assets: assets.to_vec(),
            calendar: calendar(assets[0]),
        };
        let alike = assets.chunk_by(|&a, &b| part(a) == part(b));
        alike
            .flat_map(|assets| assets.chunks(SIDE))
            .map(block)
            .collect()
    }

    fn tile(
        &self,
        rows: &Block,
        columns: &Block,
        cut: Option<Standing>,
    ) -> Result<(Vec<Standing>, Census)> {
        let (scanner, panel) = (self.scanner, &self.scanner.panel);
        let is_alike = rows.calendar.is_some() && rows.calendar == columns.calendar;
        let table =
            is_alike.then(|| Moments::new(scanner, self.bound, [&rows.assets, &columns.assets]));
        let table = table.transpose()?;
        let (mut standings, mut census) = (Vec::new(), Census::default());
        for (j, &b) in columns.assets.iter().enumerate() {
            scanner.settings.progress.check()?;
            let count = if std::ptr::eq(rows, columns) {
                j
            } else {
                rows.assets.len()
            };
            for (i, &a) in rows.assets[..count].iter().enumerate() {
                let pair = [a.min(b), a.max(b)];
                let found = match (panel.stretch(pair), &table) {
                    (Some(Err(miss)), _) => Err(scanner.excused(miss)),
                    (Some(Ok(stretch)), Some(table)) if is_used_by_both(panel, &stretch) => {
                        self.tabled(&stretch, table, i, j)
                    }
                    _ => self.alone(pair, cut),
                };
                match found {
                    Ok((periods, bound)) => {
                        census.cover(periods as u32);
                        let standing = scanner.merit.at_best(pair, periods, bound);
                        if cut.is_none_or(|cut| standing < cut)
                            && self.from.is_none_or(|from| standing >= from)
                        {
                            standings.push(standing);
                        }
                    }
                    Err(miss) => census.miss(pair, miss, String::new()),
                }
            }
        }
        Ok((standings, census))
    }

    #[inline(always)]
    fn tabled(&self, stretch: &Stretch, table: &Moments, i: usize, j: usize) -> Met<(usize, f64)> {
        let periods = stretch.periods as usize;
        if !self.scanner.admits(periods, stretch.later as usize) {
            return Err(Miss::LeftOut);
        }
        let (sums, variance) = table.of(i, j, periods);
        Ok((
            periods,
            self.bound
                .yearly(&sums, variance, periods, stretch.periods_per_year, false),
        ))
    }

    fn alone(&self, pair: [u32; 2], cut: Option<Standing>) -> Met<(usize, f64)> {
        let (panel, overlap) = (&self.scanner.panel, self.scanner.overlap(pair)?);
        let (logs, periods) = (overlap.fitted(), overlap.periods);
        let timescale = self.bound.timescale;
        let longer = (timescale > 1).then(|| logs.map(|logs| overlapping(logs, timescale)));
        let logs = longer.as_ref().map_or(logs, |[a, b]| [a, b]);
        let sums = logs.map(|logs| self.bound.sums(logs));
        let variance = Variance::of(&sums, simd::dot(logs[0], logs[1]), 1e-12, logs[0].len());
        let bound = |year: f64, cash: bool| self.bound.yearly(&sums, variance, periods, year, cash);
        // The periods in a year are dear to find, and most pairs are out whatever they are.
        let rough = bound(panel.most_per_year, true);
        let is_out = |cut| rough > 1e-3 && self.scanner.merit.at_best(pair, periods, rough) >= cut;
        Ok(match cut.is_some_and(is_out) {
            true => (periods, rough),
            false => (
                periods,
                bound(panel.periods_per_year(&overlap), overlap.cash.is_some()),
            ),
        })
    }
}

/// Whether a pair's returns are just those that both assets would use alone.
#[inline]
fn is_used_by_both(panel: &Panel, stretch: &Stretch) -> bool {
    let column = |at: usize| &panel.columns[stretch.pair[at] as usize];
    let (a, b) = (column(0), column(1));
    a.first + stretch.starts[0] as usize == a.used.start.max(b.used.start)
}
