//! Ways in which assets that are each sound do not go together.

use std::collections::BTreeMap;
use std::ops::Range;

use driftband_base::options::names::{FROM, TO};

use super::cadence::{Cadence, weekday};
use super::parallel;
use super::phrase::{first_of, format_date};
use super::series::Series;
use super::warnings::{Concern, Warning};

const DAYS: &str = "Monday Tuesday Wednesday Thursday Friday Saturday Sunday";

/// An asset and its rows in use, of which there are some.
type Used<'a> = (&'a Series, Range<usize>);

pub(super) fn find(used: &[Used]) -> Vec<Warning> {
    let mut warnings = Vec::new();
    let currencies = used.iter().flat_map(|(series, rows)| {
        let since = |row: usize| {
            (series.currencies).partition_point(|(from, _)| *from <= series.times[row])
        };
        let held = &series.currencies[since(rows.start).saturating_sub(1)..since(rows.end - 1)];
        held.iter().map(|(_, code)| (code.clone(), *series))
    });
    if let Some((subject, list)) = disagreement(currencies) {
        warnings.push(Warning::new(Concern::Currency, subject, format!("the prices are in different currencies: {list}; moves of the exchange rate are missing, so convert them to one currency")));
    }

    let dated: Vec<(&Series, &[i64])> = (used.iter().filter(|(series, _)| series.is_dated()))
        .map(|(series, rows)| (*series, &series.times[rows.clone()]))
        .collect();
    let measurable = dated.iter().filter(|(_, times)| times.len() > 2);
    if let Some((subject, list)) =
        disagreement(measurable.filter_map(|&(series, times)| Some((frequency(times)?, series))))
    {
        warnings.push(Warning::new(Concern::Dates, subject, format!("the assets differ in frequency or in the day that dates a week: {list}; only equal dates are matched, so check that each is the day of the close, and that returns cover the same periods")));
    }
    // Neighbours often share one calendar, which is then looked at once.
    let calendars: Vec<_> = dated.chunk_by(|a, b| std::ptr::eq(a.1, b.1)).collect();
    let shifts = parallel::map(&calendars, |assets| shift(assets[0].1));
    // Dates that are all out by the same day still meet.
    let all_shifted = shifts.iter().all(|one| *one == shifts[0]);
    let changes = parallel::map(&calendars, |assets| change_of_frequency(assets[0].1));
    for ((assets, shift), change) in calendars.iter().zip(shifts).zip(changes) {
        let shift = shift.filter(|_| !all_shifted);
        for (series, _) in *assets {
            for text in [shift, change.as_deref()].into_iter().flatten() {
                let text = format!("{}: {} {text}", series.source.label, series.name);
                warnings.push(Warning::new(Concern::Dates, &series.name, text));
            }
        }
    }
    warnings
}

/// If the assets have different labels: one with the rarest, and the assets under each label.
fn disagreement<'a>(
    labelled: impl Iterator<Item = (String, &'a Series)>,
) -> Option<(&'a str, String)> {
    let mut groups = BTreeMap::<String, Vec<&str>>::new();
    for (label, series) in labelled {
        groups.entry(label).or_default().push(&series.name);
    }
    groups.values_mut().for_each(Vec::dedup);
    let smallest = groups.values().min_by_key(|names| names.len());
    let rarest = smallest.filter(|_| groups.len() > 1)?;
    let describe = |(label, names)| format!("{label} ({})", first_of(3, names));
    let each = groups.iter().take(8).map(describe);
    Some((rarest[0], each.collect::<Vec<_>>().join(", ")))
}

fn by_weekday(times: &[i64]) -> [usize; 7] {
    let mut counts = [0; 7];
    times
        .iter()
        .for_each(|&time| counts[weekday(time) as usize] += 1);
    counts
}

/// `daily` or `weekly on Fridays`, unless the times are irregular.
pub(super) fn frequency(times: &[i64]) -> Option<String> {
    match Cadence::of(times) {
        Cadence::Irregular => None,
        Cadence::Weekly => {
            let counts = by_weekday(times);
            let commonest = (0..7).max_by_key(|&day| counts[day])?;
            Some(format!("weekly on {}s", DAYS.split(' ').nth(commonest)?))
        }
        cadence => Some(cadence.adjective().into()),
    }
}

/// What is wrong with daily dates that have a day of the weekend in place of a weekday.
pub(super) fn shift(times: &[i64]) -> Option<&'static str> {
    if Cadence::of(times) != Cadence::Daily {
        return None;
    }
    let [monday, midweek @ .., friday, saturday, sunday] = by_weekday(times);
    let weeks = midweek.into_iter().max()?;
    // Summer time can shift only some of the weeks.
    let replaces = |day: usize, weekday: usize, other: usize| {
        day >= 2 && 10 * day > weeks && 10 * other < day && 2 * weekday + day < 2 * weeks
    };
    if replaces(sunday, friday, saturday) {
        Some(
            "has Sundays in place of Fridays, so its dates may be a day early, as a change of time zone makes them; correct them, unless its market trades on Sundays",
        )
    } else if replaces(saturday, monday, sunday) {
        Some(
            "has Saturdays in place of Mondays, so its dates may be a day late, as a change of time zone makes them; correct them",
        )
    } else {
        None
    }
}

/// Where a history of one frequency was joined to one of another.
fn change_of_frequency(times: &[i64]) -> Option<String> {
    let (stretches, _) = times.as_chunks::<12>();
    let stretches = stretches.iter().map(|times| (Cadence::of(times), times));
    let mut regular = stretches.filter(|(cadence, _)| *cadence != Cadence::Irregular);
    let (first, _) = regular.next()?;
    let (then, times) = regular.find(|(cadence, _)| *cadence != first)?;
    Some(format!(
        "changes frequency from {} to {} near {}, so its returns cover unlike periods; keep one part with {FROM} or {TO}",
        first.adjective(),
        then.adjective(),
        format_date(times[0])
    ))
}
