//! A pair's returns on the dates that both assets have. They equal those of `Universe::align`, which is slower.

use std::borrow::Cow;
use std::ops::Range;

use driftband_base::simd;
use driftband_model::market::Market;
use driftband_model::problem::FEWEST_PERIODS;
use driftband_read::{Join, Track};

use super::calendars::{SharedRun, shared_runs};
use super::panel::Panel;

/// Why a pair has no score.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Skip {
    TooFew,
    /// This asset has a bad price among the dates.
    Faulty(u32),
    Other,
    /// The options leave it out, which is no fault.
    LeftOut,
}

pub type OrSkip<T> = Result<T, Skip>;

/// A pair whose returns are two slices of the panel's columns, as they are for assets on one calendar.
#[derive(Clone, Copy, Debug)]
pub struct PairSlice {
    pub pair: [u32; 2],
    /// Where they start in each column's logs.
    pub starts: [u32; 2],
    /// How many are fitted on, and how many more are held out.
    pub periods: u32,
    pub later: u32,
    pub periods_per_year: f64,
}

/// Any pair's returns.
pub struct Overlap<'a> {
    pub pair: [u32; 2],
    /// Those that are fitted on, then those that are held out.
    logs: [Cow<'a, [f64]>; 2],
    /// Where they start in each column's logs, if they are slices of those.
    pub(super) starts: Option<[u32; 2]>,
    pub periods: usize,
    /// Which of the two is cash.
    pub cash: Option<usize>,
    /// When the first and the last return end.
    pub ends: [i64; 2],
    year: Year,
}

/// The periods in a year, or the shared dates to compute them from and how many of those are fitted on.
enum Year {
    Known(f64),
    Of(Vec<SharedRun>, usize),
}

impl Overlap<'_> {
    pub fn fitted(&self) -> [&[f64]; 2] {
        self.logs.each_ref().map(|logs| &logs[..self.periods])
    }

    pub fn later(&self) -> [&[f64]; 2] {
        self.logs.each_ref().map(|logs| &logs[self.periods..])
    }
}

impl Panel<'_> {
    /// The two tracks, how their dates join, and whether they share a calendar; `None` if they must be aligned.
    #[inline(always)]
    fn join(&self, pair: [u32; 2]) -> Option<([&Track<'_>; 2], Join, bool)> {
        let (a, b) = (pair[0] as usize, pair[1] as usize);
        let (first, second) = (self.tracks[a].as_ref()?, self.tracks[b].as_ref()?);
        let is_one_calendar = self.columns[a].calendar == self.columns[b].calendar;
        let join = first.join(second, is_one_calendar)?;
        Some(([first, second], join, is_one_calendar))
    }

    /// `None` unless the two are on one calendar. It runs for every pair of a market, so it must be cheap.
    #[inline(always)]
    pub fn pair_slice(&self, pair: [u32; 2]) -> Option<OrSkip<PairSlice>> {
        if self.is_too_short(pair[0]) || self.is_too_short(pair[1]) {
            return Some(Err(Skip::TooFew));
        }
        let (tracks, join, true) = self.join(pair)? else {
            return None;
        };
        let (a, b) = (self.column(pair[0]), self.column(pair[1]));
        let (lead, calendar) = (usize::from(join == Join::Closes), a.calendar);
        let end = (a.first + a.logs.len()).min(b.first + b.logs.len());
        let window = self.universe.window().unwrap_or(usize::MAX);
        let start = (a.first.max(b.first) + lead).max(end.saturating_sub(window));
        let dates = start - lead..end.min(self.fitted[calendar]);
        if dates.end < start + FEWEST_PERIODS {
            return Some(Err(Skip::TooFew));
        }
        if has_fault(tracks[0], dates.start - a.first..end - a.first) {
            return Some(Err(Skip::Faulty(pair[0])));
        } else if has_fault(tracks[1], dates.start - b.first..end - b.first) {
            return Some(Err(Skip::Faulty(pair[1])));
        }
        let times = &self.calendars[calendar][dates.clone()];
        let periods_per_year = match (a.dates == dates, b.dates == dates) {
            (true, _) => a.periods_per_year,
            (_, true) => b.periods_per_year,
            _ => self.cached_year(([calendar; 2], [times[0], times[times.len() - 1]]), || {
                self.universe.periods_per_year_over(times)
            }),
        };
        Some(Ok(PairSlice {
            pair,
            starts: [(start - a.first) as u32, (start - b.first) as u32],
            periods: (dates.end - start) as u32,
            later: (end - dates.end) as u32,
            periods_per_year,
        }))
    }

    pub fn overlap(&self, pair: [u32; 2]) -> OrSkip<Overlap<'_>> {
        let overlap = if let Some(slice) = self.pair_slice(pair) {
            self.sliced(&slice?)
        } else if let Some((tracks, join, _)) = self.join(pair) {
            self.gathered(pair, tracks, join)?
        } else {
            self.aligned(pair)?
        };
        (overlap.periods >= FEWEST_PERIODS)
            .then_some(overlap)
            .ok_or(Skip::TooFew)
    }

    pub fn periods_per_year(&self, overlap: &Overlap) -> f64 {
        let (runs, dates) = match &overlap.year {
            Year::Known(rate) => return *rate,
            Year::Of(runs, dates) => (runs, *dates),
        };
        let [a, b] = overlap.pair.map(|asset| self.column(asset));
        let own = &self.calendars[a.calendar][a.first..];
        let ends = [own[runs[0].starts[0]], overlap.ends[1]];
        self.cached_year(([a.calendar, b.calendar], ends), || {
            let times = |run: &SharedRun| &own[run.starts[0]..][..run.rows];
            let times = runs.iter().map(times).collect::<Vec<_>>().concat();
            self.universe.periods_per_year_over(&times[..dates])
        })
    }

    /// The pair's fitted returns as a market, before any model is applied to them.
    pub fn market(&self, overlap: &Overlap) -> Market {
        let names = overlap.pair.map(|asset| self.name(asset).to_owned());
        Market {
            names: names.into(),
            probabilities: vec![1.0 / overlap.periods as f64; overlap.periods],
            logs: overlap.fitted().map(<[f64]>::to_vec).into(),
            cash: overlap.cash,
            periods_per_year: self.periods_per_year(overlap),
            estimated: true,
            error: 0.0,
        }
    }

    pub fn sliced(&self, slice: &PairSlice) -> Overlap<'_> {
        let columns = slice.pair.map(|asset| self.column(asset));
        let length = (slice.periods + slice.later) as usize;
        let logs = |at: usize| &columns[at].logs[slice.starts[at] as usize..][..length];
        let times = &self.calendars[columns[0].calendar][columns[0].first..];
        Overlap {
            pair: slice.pair,
            logs: [0, 1].map(|at| logs(at).into()),
            starts: Some(slice.starts),
            periods: slice.periods as usize,
            cash: None,
            ends: [0, length - 1].map(|at| times[slice.starts[0] as usize + at]),
            year: Year::Known(slice.periods_per_year),
        }
    }

    /// For assets whose gaps differ: copies the returns on the shared dates, summing those across a gap.
    fn gathered(&self, pair: [u32; 2], tracks: [&Track; 2], join: Join) -> OrSkip<Overlap<'_>> {
        let mut runs = shared_runs(tracks.map(|track| track.times));
        let lead = usize::from(join == Join::Closes);
        let mut room = (self.universe.window().unwrap_or(usize::MAX)).saturating_add(lead);
        for run in runs.iter_mut().rev() {
            let kept = run.rows.min(room);
            run.starts = run.starts.map(|start| start + run.rows - kept);
            (run.rows, room) = (kept, room - kept);
        }
        runs.retain(|run| run.rows > 0);
        let times = |run: &SharedRun| &tracks[0].times[run.starts[0]..][..run.rows];
        let fitted = |run| match self.fit_end {
            Some(fit_end) => times(run).partition_point(|&time| time <= fit_end),
            None => run.rows,
        };
        let dates: usize = runs.iter().map(fitted).sum();
        let (Some(first), Some(last), true) =
            (runs.first(), runs.last(), dates >= FEWEST_PERIODS + lead)
        else {
            return Err(Skip::TooFew);
        };
        let rows = |at: usize| first.starts[at]..last.starts[at] + last.rows;
        if let Some(at) = (0..2).find(|&at| has_fault(tracks[at], rows(at))) {
            return Err(Skip::Faulty(pair[at]));
        }
        let gather = |at: usize| {
            let own = &self.column(pair[at]).logs;
            let (mut logs, mut reached) = (Vec::with_capacity(rows(at).len()), None);
            for run in &runs {
                let start = run.starts[at];
                let bridged = reached.filter(|_| join == Join::Closes);
                logs.extend(bridged.map(|reached| own[reached..=start].iter().sum::<f64>()));
                logs.extend(&own[start + lead..start + run.rows]);
                reached = Some(start + run.rows);
            }
            logs.into()
        };
        Ok(Overlap {
            pair,
            logs: [0, 1].map(gather),
            starts: None,
            periods: dates - lead,
            cash: None,
            ends: [times(first)[0] + lead as i64, times(last)[last.rows - 1]],
            year: Year::Of(runs, dates),
        })
    }

    /// For any other pair, such as one with cash: aligns the two assets.
    fn aligned(&self, pair: [u32; 2]) -> OrSkip<Overlap<'_>> {
        let track = |asset: u32| self.tracks[asset as usize].as_ref();
        let is_faulty = |&asset: &u32| track(asset).is_some_and(|track| !track.faults.is_empty());
        let Ok(history) = self.universe.align(&pair.map(|asset| asset as usize)) else {
            let faulty = pair.into_iter().find(is_faulty);
            return Err(faulty.map_or(Skip::Other, Skip::Faulty));
        };
        // Rows without dates are numbered, and those that are shared end with the shorter asset's.
        let last = pair.iter().filter_map(|&asset| track(asset)?.times.last());
        let end = last.min().map_or(0, |last| last + 1);
        let numbered = || (end - history.periods() as i64..end).collect();
        let ends: Vec<i64> = history.dates.clone().unwrap_or_else(numbered);
        Ok(Overlap {
            pair,
            logs: [0, 1].map(|at| simd::map(&history.relatives[at], simd::ln).into()),
            starts: None,
            periods: ends.partition_point(|&end| self.fit_end.is_none_or(|fit_end| end <= fit_end)),
            cash: history.cash,
            ends: [ends[0], ends[ends.len() - 1]],
            year: Year::Known(history.periods_per_year),
        })
    }
}

#[inline(always)]
fn has_fault(track: &Track, rows: Range<usize>) -> bool {
    let next = track.faults.partition_point(|&row| row < rows.start);
    track.faults.get(next).is_some_and(|&row| row < rows.end)
}
