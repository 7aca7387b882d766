//! The dates that several series have in common.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use super::cadence::Cadence;
use super::phrase::civil;
use super::series::Series;
use crate::{Error, Result};

/// The times that several series have in common.
pub(super) struct CommonDates<'a> {
    pub times: Cow<'a, [i64]>,
    /// For each series, its index of each shared time. `None` if all have the same calendar.
    positions: Option<Vec<Vec<usize>>>,
}

impl<'a> CommonDates<'a> {
    pub fn new(series: &[&'a Series], warnings: &mut Vec<String>) -> Result<Self> {
        let first = series[0];
        if series.iter().all(|s| Arc::ptr_eq(&s.times, &first.times)) {
            return Ok(Self {
                times: Cow::Borrowed(&first.times),
                positions: None,
            });
        }
        // Sources label the same month by its first day, its last day or its last trading day.
        let several_files = !one_source(series);
        let by_month = several_files && series.iter().all(|one| one.is_monthly_or_slower());
        if several_files && first.is_dated() {
            check_cadences(series)?;
        }
        let keys: Vec<Cow<[i64]>> = (series.iter())
            .map(|one| match by_month {
                true => one.times.iter().map(|&time| month(time)).collect(),
                false => Cow::Borrowed(&*one.times),
            })
            .collect();

        let mut common = keys[0].to_vec();
        common.dedup();
        for own in &keys[1..] {
            let mut next = 0;
            common.retain(|&key| own.get(advance(own, &mut next, key)) == Some(&key));
        }
        let positions_in = |own: &Cow<[i64]>| {
            let mut next = 0;
            Vec::from_iter(common.iter().map(|&key| advance(own, &mut next, key)))
        };
        let positions: Vec<Vec<usize>> = keys.iter().map(positions_in).collect();
        if by_month {
            let labels = |k: usize| positions[k].iter().map(move |&at| series[k].times[at]);
            if (1..series.len()).any(|asset| !labels(asset).eq(labels(0))) {
                let text =
                    "the files give different days of the month, so they were matched by month";
                warnings.push(text.into());
            }
            common = labels(0).collect();
        }
        Ok(Self {
            times: Cow::Owned(common),
            positions: Some(positions),
        })
    }

    /// Whether all are returns over the same periods, which are then used as they stand. Otherwise a
    /// row only ends one period and starts the next, and returns in between are compounded.
    pub fn as_given(&self, series: &[&Series]) -> bool {
        series.iter().all(|one| !one.is_prices()) && self.same_periods(series)
    }

    /// Whether rows with the same date cover the same period. Daily files from different markets
    /// do not: the return after a holiday covers two of the other market's days.
    fn same_periods(&self, series: &[&Series]) -> bool {
        let cadence = series[0].cadence;
        self.positions.is_none()
            || one_source(series)
            || !series[0].is_dated()
            || (cadence > Cadence::Daily && series.iter().all(|one| one.cadence == cadence))
    }

    /// The rows of one series from the first of the shared `rows` to the last.
    pub fn own_rows(&self, asset: usize, rows: &Range<usize>) -> Range<usize> {
        match &self.positions {
            Some(positions) if !rows.is_empty() => {
                positions[asset][rows.start]..positions[asset][rows.end - 1] + 1
            }
            _ => rows.clone(),
        }
    }

    /// One series' relatives over the shared `rows`; NaN for a period with a missing return in it.
    pub fn relatives(
        &self,
        asset: usize,
        one: &Series,
        rows: Range<usize>,
        as_given: bool,
    ) -> Vec<f64> {
        let values = &one.values;
        let over = |from: usize, to: usize| {
            if one.is_prices() {
                return values[to] / values[from];
            }
            let next_gap = one.gaps.partition_point(|&gap| gap <= one.times[from]);
            match one.gaps.get(next_gap) {
                Some(&gap) if gap < one.times[to] => f64::NAN,
                _ => values[from + 1..=to].iter().product(),
            }
        };
        let positions = self.positions.as_ref();
        let ratio = |pair: &[f64]| pair[1] / pair[0];
        match positions.map(|positions| &positions[asset][rows.clone()]) {
            None if as_given => values[rows].to_vec(),
            None if one.is_prices() => values[rows].windows(2).map(ratio).collect(),
            None => rows.skip(1).map(|row| over(row - 1, row)).collect(),
            Some(own) if as_given => own.iter().map(|&at| values[at]).collect(),
            Some(own) => own.windows(2).map(|pair| over(pair[0], pair[1])).collect(),
        }
    }
}

fn one_source(series: &[&Series]) -> bool {
    let first = &series[0].source;
    series.iter().all(|one| Arc::ptr_eq(&one.source, first))
}

/// Moves `next` on to the first of `keys` that is not below `key`.
fn advance(keys: &[i64], next: &mut usize, key: i64) -> usize {
    while keys.get(*next).is_some_and(|&own| own < key) {
        *next += 1;
    }
    *next
}

pub(super) fn month(time: i64) -> i64 {
    civil(time).map_or(0, |date| {
        i64::from(date.year()) * 12 + i64::from(date.month())
    })
}

/// Refuses to join files whose equal dates would not be equal moments.
fn check_cadences(series: &[&Series]) -> Result<()> {
    let measurable = || series.iter().filter(|one| one.times.len() > 2);
    let fine = measurable().min_by_key(|one| one.cadence);
    let coarse = measurable().max_by_key(|one| one.cadence);
    let Some((fine, coarse)) = fine.zip(coarse).filter(|(a, b)| a.cadence != b.cadence) else {
        return Ok(());
    };
    let has = |one: &Series| {
        let adjective = one.cadence.adjective();
        format!("{} ({}) has {adjective}", one.name, one.source.label)
    };
    let difference = format!("{} values but {} ones", has(fine), has(coarse));
    if fine.cadence == Cadence::Intraday || coarse.is_labelled_by_start() {
        return Err(Error::Data(format!(
            "{difference}, so equal dates need not be the same close; use files of one frequency"
        )));
    }
    Ok(())
}
