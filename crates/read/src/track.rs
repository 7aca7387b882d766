//! One asset's own rows, for a scan, which joins too many pairs to [`align`](Universe::align) each.

use std::sync::Arc;

use super::cadence::{self, Cadence, TRADING_DAYS};
use super::common_dates::month;
use super::series::Series;
use super::universe::Universe;

/// An asset's rows within the dates asked for. A window is not applied: it counts back from a pair's own end.
#[derive(Clone, Debug)]
pub struct Track<'a> {
    pub times: &'a [i64],
    /// A price, or else a price relative, for each time.
    pub values: &'a [f64],
    pub is_prices: bool,
    /// The rows that make alignment fail if the shared dates span them, in order.
    pub faults: Vec<usize>,
    /// The rows that end a suspect period, each with a word or two for what is suspected.
    pub doubts: Vec<(usize, &'static str)>,
    series: &'a Series,
    is_dated: bool,
    labelled_by_start: bool,
    one_row_a_month: bool,
}

/// What alignment makes of the dates that two assets share.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Join {
    /// Each is a close: the first only opens a period, and what lies between two is compounded.
    Closes,
    /// Each has a return that is used as it stands.
    AsGiven,
}

impl Track<'_> {
    /// `None` where only alignment itself can tell. `alike` says that the two have the same dates
    /// wherever they overlap.
    #[inline]
    pub fn join(&self, other: &Self, alike: bool) -> Option<Join> {
        let (one, two) = (self.series, other.series);
        let related = Arc::ptr_eq(&one.times, &two.times)
            || Arc::ptr_eq(&one.source, &two.source)
            || !self.is_dated;
        let (fine, coarse) = if one.cadence <= two.cadence {
            (one.cadence, other)
        } else {
            (two.cadence, self)
        };
        let same_cadence = one.cadence == two.cadence;
        let by_month =
            fine >= Cadence::Monthly && !(alike && self.one_row_a_month && other.one_row_a_month);
        let mismatched = !same_cadence && (fine == Cadence::Intraday || coarse.labelled_by_start);
        let known = |track: &Self| track.is_prices || track.series.gaps.is_empty();
        if !related && (by_month || mismatched) {
            None
        } else if !self.is_prices
            && !other.is_prices
            && (related || (same_cadence && fine > Cadence::Daily))
        {
            Some(Join::AsGiven)
        } else {
            (known(self) && known(other)).then_some(Join::Closes)
        }
    }
}

impl Universe {
    /// `None` for cash.
    pub fn track(&self, asset: usize) -> Option<Track<'_>> {
        let series = self.series.get(asset)?;
        let mut span = self.span;
        span.window = None;
        let rows = span.rows(&series.times, 0);
        let place = |at: usize| rows.contains(&at).then(|| at - rows.start);
        let faults = series.faults.iter().filter_map(|fault| place(fault.at));
        let monthly = series.is_monthly_or_slower();
        Some(Track {
            times: &series.times[rows.clone()],
            values: &series.values[rows.clone()],
            is_prices: series.is_prices(),
            faults: faults.collect(),
            doubts: (series.doubts_in(rows.clone()).iter())
                .filter_map(|doubt| place(doubt.at).zip(doubt.problem.severity().0.mark()))
                .collect(),
            series,
            is_dated: series.is_dated(),
            labelled_by_start: series.is_labelled_by_start(),
            one_row_a_month: monthly && series.times.is_sorted_by(|a, b| month(*a) < month(*b)),
        })
    }

    /// The most returns that a history keeps.
    pub fn window(&self) -> Option<usize> {
        self.span.window
    }

    /// How many periods make a year for a history with these two or more shared times.
    pub fn periods_per_year_over(&self, times: &[i64]) -> f64 {
        let dated = self.series.first().is_some_and(Series::is_dated);
        let inferred = || dated.then(|| cadence::periods_per_year(times));
        (self.periods_per_year.or_else(inferred)).unwrap_or(TRADING_DAYS)
    }
}
