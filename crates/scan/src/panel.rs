//! Every asset's log returns, computed once: a panel, with a column for each asset.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::{PoisonError, RwLock};

use driftband_base::options::names::HOLDOUT;
use driftband_base::{Error, Result, simd};
use driftband_model::market::overlapping;
use driftband_model::problem::FEWEST_PERIODS;
use driftband_read::{Track, Universe};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::calendars;

/// The most date ranges whose periods in a year are cached.
const MOST_CACHED: usize = 1 << 19;
/// Times at least this far apart are on different days, and a year has at most [`MOST_DAYS`] of them.
const NEARLY_A_DAY: i64 = 20 * 3600;
const MOST_DAYS: f64 = 440.0;

/// What is held out of the fit.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum Holdout {
    /// The last periods of the calendar that most assets follow. One date serves all pairs, or one
    /// pair would be ranked on what is another's future.
    Periods(usize),
    /// All after this time.
    After(i64),
}

/// One asset. Cash has no returns of its own.
#[derive(Clone, Debug, Default)]
pub struct Column {
    /// The calendar on which it has no gaps.
    pub calendar: usize,
    /// `logs[i]` ends on date `first + i` of that calendar. It is zero where there is no return.
    pub first: usize,
    pub logs: Vec<f64>,
    /// The dates whose returns a fit of this asset alone would use.
    pub used: Range<usize>,
    /// The dates that those returns span, and how many of them make a year.
    pub(super) dates: Range<usize>,
    pub periods_per_year: f64,
}

impl Column {
    pub fn used_logs(&self) -> &[f64] {
        &self.logs[self.used.start - self.first..self.used.end - self.first]
    }

    /// With each used return replaced by the return over the last `periods`, scaled to one period.
    pub(super) fn over(&self, periods: usize) -> Cow<'_, Self> {
        if periods == 1 {
            return Cow::Borrowed(self);
        }
        let first = self.used.end.min(self.used.start + periods - 1);
        let logs = (first < self.used.end).then(|| overlapping(self.used_logs(), periods));
        Cow::Owned(Self {
            first,
            logs: logs.unwrap_or_default(),
            used: first..self.used.end,
            dates: self.dates.clone(),
            ..*self
        })
    }
}

/// Two calendars, and the first and last time that a pair uses of them.
type DateRange = ([usize; 2], [i64; 2]);

pub struct Panel<'a> {
    pub universe: &'a Universe,
    pub columns: Vec<Column>,
    pub(super) tracks: Vec<Option<Track<'a>>>,
    pub(super) calendars: Vec<Vec<i64>>,
    /// The last time that is fitted on, and how many dates of each calendar are no later.
    pub fit_end: Option<i64>,
    pub(super) fitted: Vec<usize>,
    /// An upper bound on any pair's periods in a year.
    pub(super) most_per_year: f64,
    cache: RwLock<FxHashMap<DateRange, f64>>,
}

impl<'a> Panel<'a> {
    pub fn new(universe: &'a Universe, holdout: Option<Holdout>) -> Result<Self> {
        let assets = (0..universe.names().len()).into_par_iter();
        let tracks: Vec<Option<Track>> = assets.map(|asset| universe.track(asset)).collect();
        let times = |track: &Option<Track<'a>>| track.as_ref().map_or(&[][..], |track| track.times);
        let (calendars, places) = calendars::sort(&tracks.iter().map(times).collect::<Vec<_>>());
        let fit_end = holdout.map(|holdout| fit_end(&calendars[0], holdout));
        let fit_end = fit_end.transpose()?;
        let fitted: Vec<usize> = (calendars.iter())
            .map(|times| {
                times.partition_point(|&time| fit_end.is_none_or(|fit_end| time <= fit_end))
            })
            .collect();
        let column = |(track, (calendar, first)): (&Option<Track>, (usize, usize))| {
            let Some(track) = track else {
                return Column::default();
            };
            let (lead, end) = (usize::from(track.is_prices), first + track.times.len());
            let window = universe.window().unwrap_or(usize::MAX);
            let start = (first + lead).max(end.saturating_sub(window)).min(end);
            let used = start..end.min(fitted[calendar]).max(start);
            let dates = start.saturating_sub(lead).max(first)..used.end;
            let times = Some(&calendars[calendar][dates.clone()]).filter(|times| times.len() > 1);
            Column {
                calendar,
                first,
                logs: logs(track),
                used,
                dates,
                periods_per_year: times.map_or(1.0, |times| universe.periods_per_year_over(times)),
            }
        };
        let is_daily = |times: &Vec<i64>| times.is_sorted_by(|a, b| b - a >= NEARLY_A_DAY);
        Ok(Self {
            universe,
            columns: tracks.par_iter().zip(places).map(column).collect(),
            most_per_year: match calendars.iter().all(is_daily) {
                true => MOST_DAYS.max(universe.periods_per_year_over(&[0, NEARLY_A_DAY])),
                false => f64::INFINITY,
            },
            tracks,
            calendars,
            fit_end,
            fitted,
            cache: RwLock::default(),
        })
    }

    #[inline(always)]
    pub fn column(&self, asset: u32) -> &Column {
        &self.columns[asset as usize]
    }

    pub fn name(&self, asset: u32) -> &'a str {
        &self.universe.names()[asset as usize]
    }

    /// Whether the asset has too few rows for any pair.
    #[inline(always)]
    pub(super) fn is_too_short(&self, asset: u32) -> bool {
        let track = self.tracks[asset as usize].as_ref();
        track.is_some_and(|track| track.times.len() < FEWEST_PERIODS + usize::from(track.is_prices))
    }

    /// Periods in a year over these dates. To `compute` it takes as long as a replay, and many pairs have
    /// the same dates.
    pub(super) fn cached_year(&self, dates: DateRange, compute: impl FnOnce() -> f64) -> f64 {
        let cache = || self.cache.read().unwrap_or_else(PoisonError::into_inner);
        if let Some(&year) = cache().get(&dates) {
            return year;
        }
        let year = compute();
        let mut cache = self.cache.write().unwrap_or_else(PoisonError::into_inner);
        if cache.len() == MOST_CACHED {
            cache.clear();
        }
        cache.insert(dates, year);
        year
    }
}

fn fit_end(times: &[i64], holdout: Holdout) -> Result<i64> {
    match holdout {
        Holdout::After(time) => Ok(time),
        Holdout::Periods(periods) if periods.saturating_add(FEWEST_PERIODS) < times.len() => {
            Ok(times[times.len() - 1 - periods])
        }
        Holdout::Periods(periods) => Err(Error::Usage(format!(
            "{HOLDOUT} {periods} leaves too little to fit on: there are {} dates, and a fit needs \
             {FEWEST_PERIODS} returns; hold out fewer",
            times.len()
        ))),
    }
}

fn logs(track: &Track) -> Vec<f64> {
    #[inline(always)]
    fn log(relative: f64) -> f64 {
        simd::ln(if relative > 0.0 { relative } else { 1.0 })
    }
    let mut logs = Vec::with_capacity(track.values.len());
    match track.values {
        [_, later @ ..] if track.is_prices => {
            logs.push(0.0);
            logs.extend(simd::zip_map(
                later,
                track.values,
                #[inline(always)]
                |later, earlier| log(later / earlier),
            ));
        }
        relatives => logs.extend(simd::map(relatives, log)),
    }
    logs
}
