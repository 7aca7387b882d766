//! What to check about a universe, on the dates that are in use and no others.

use std::ops::Range;

use super::common_dates::CommonDates;
use super::phrase::{first_of, format_date};
use super::series::{Flag, Series};
use super::universe::Universe;
use super::warnings::{Warning, summarise};
use super::{mismatches, parallel, sort};

/// More lines than these would bury the answer.
const FEW: usize = 5;
const KINDS: usize = 4;

impl Universe {
    /// What the user should check, on the dates that some pair of the assets could use.
    pub fn warnings(&self) -> Vec<String> {
        self.warnings_of(|_| true)
    }

    /// As [`Self::warnings`], with nothing about the prices of assets that are not used.
    pub fn warnings_of(&self, is_used: impl Fn(usize) -> bool) -> Vec<String> {
        let rows = self.rows_of_pairs().into_iter().enumerate();
        let rows = rows.map(|(asset, rows)| if is_used(asset) { rows } else { 0..0 });
        summarise(self.review(&Vec::from_iter(rows)), FEW, KINDS)
    }

    /// What the user should check, on the dates that all the assets share.
    pub fn shared_warnings(&self) -> Vec<String> {
        let rows = self.shared_rows().unwrap_or_else(|| self.rows_of_pairs());
        summarise(self.review(&rows), FEW, KINDS)
    }

    /// The rows of each asset that aligning all of them spans.
    pub(super) fn shared_rows(&self) -> Option<Vec<Range<usize>>> {
        let series: Vec<&Series> = self.series.iter().collect();
        let common = CommonDates::new(&series, &mut Vec::new()).ok()?;
        let lead = usize::from(!common.as_given(&series));
        let rows = self.span.rows(&common.times, lead);
        let own = (0..series.len()).map(|asset| common.own_rows(asset, &rows));
        (rows.len() > 1).then(|| own.collect())
    }

    /// The rows of each asset from when a second asset starts until only one is left.
    pub(super) fn rows_of_pairs(&self) -> Vec<Range<usize>> {
        let ends = |end: fn(&[i64]) -> i64| {
            let mut ends: Vec<i64> = self.series.iter().map(|one| end(&one.times)).collect();
            ends.sort_unstable();
            ends
        };
        let (firsts, lasts) = (ends(|times| times[0]), ends(|times| times[times.len() - 1]));
        // Cash pairs with any date.
        let second = usize::from(self.series.len() > 1 && self.cash.is_none());
        let (from, to) = (firsts[second], lasts[lasts.len() - 1 - second]);
        // A window counts back from a pair's own end, so with different ends it may reach anywhere.
        let mut span = self.span;
        span.window = span.window.filter(|_| lasts[0] == to);
        let rows = |one: &Series| {
            let start = one.times.partition_point(|&time| time < from);
            let end = one.times.partition_point(|&time| time <= to);
            let rows = span.rows(&one.times[..end], usize::from(one.is_prices()));
            rows.start.max(start).min(rows.end)..rows.end
        };
        self.series.iter().map(rows).collect()
    }

    /// Every warning, given the `rows` in use of each asset.
    pub(super) fn review(&self, rows: &[Range<usize>]) -> Vec<Warning> {
        let mut warnings = self.warnings.clone();
        for source in self.sources() {
            let named = |(concern, text): &(_, String)| {
                Warning::new(*concern, &source.label, format!("{}: {text}", source.label))
            };
            warnings.extend(source.warnings.iter().map(named));
        }
        let mut used = Vec::from_iter(self.series.iter().zip(rows.iter().cloned()));
        used.retain(|(_, rows)| !rows.is_empty());
        warnings.extend(mismatches::find(&used));
        let own = parallel::map(used, |(series, rows)| series.warnings(rows));
        warnings.extend(own.into_iter().flatten());
        warnings
    }
}

impl Series {
    /// One warning for each kind of doubt about these rows, and the cautions that apply to them.
    pub fn warnings(&self, rows: Range<usize>) -> Vec<Warning> {
        let mut warnings = self.describe_flags(self.doubts_in(rows.clone()));
        let used = &self.times[rows];
        let is_used = |time: &i64| used.first() < Some(time) && Some(time) <= used.last();
        for caution in &self.cautions {
            if caution.times.is_empty() || caution.times.iter().any(is_used) {
                let text = format!("{}: {}", self.source.label, caution.text);
                warnings.push(Warning::new(caution.concern, &self.name, text));
            }
        }
        warnings
    }

    /// For each kind among `flags`, the worst in full and where the others are.
    pub fn describe_flags(&self, mut flags: Vec<Flag>) -> Vec<Warning> {
        sort::by(&mut flags, |a, b| {
            let (a, b) = (a.problem.severity(), b.problem.severity());
            a.0.cmp(&b.0).then(b.1.total_cmp(&a.1))
        });
        let place = |flag: &Flag| match self.is_dated() {
            true => format_date(self.times[flag.at]),
            false => format!("{} {}", self.source.unit, flag.line),
        };
        let tell = |flags: &[Flag]| {
            let (concern, weight) = flags[0].problem.severity();
            let mut text = self.explain(&flags[0]);
            if flags.len() > 1 {
                text += &format!(" (also {})", first_of(4, flags[1..].iter().map(place)));
            }
            Warning {
                weight,
                ..Warning::new(concern, &self.name, text)
            }
        };
        let kinds = flags.chunk_by(|a, b| a.problem.severity().0 == b.problem.severity().0);
        kinds.map(tell).collect()
    }
}
