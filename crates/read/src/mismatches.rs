//! Ways in which assets that are each sound do not go together.

use std::collections::BTreeMap;
use std::ops::Range;

use rayon::prelude::*;

use super::cadence::{Cadence, weekday};
use super::phrase::{first_of, format_date};
use super::series::Series;
use super::warnings::{Concern, Warning};

const DAYS: [&str; 7] = [
    "Monday",
    "Tuesday",
    "Wednesday",
    "Thursday",
    "Friday",
    "Saturday",
    "Sunday",
];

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
        disagreement(measurable.filter_map(|&(series, times)| Some((rhythm(times)?, series))))
    {
        warnings.push(Warning::new(Concern::Dates, subject, format!("the assets differ in frequency or in the day that dates a week: {list}; only equal dates are matched, so check that each is the day of the close, and that returns cover the same periods")));
    }
    let shifts: Vec<_> = dated.par_iter().map(|(_, times)| shift(times)).collect();
    // Dates that are all out by the same day still meet.
    let all_shifted = shifts.iter().all(|one| *one == shifts[0]);
    let own = dated
        .par_iter()
        .zip(&shifts)
        .flat_map_iter(|(&(series, times), shift)| {
            let texts = shift
                .filter(|_| !all_shifted)
                .map(String::from)
                .into_iter()
                .chain(change_of_frequency(times));
            texts.map(|text| {
                Warning::new(
                    Concern::Dates,
                    &series.name,
                    format!("{}: {} {text}", series.source.label, series.name),
                )
            })
        });
    warnings.par_extend(own);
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
    let rarest = groups
        .values()
        .min_by_key(|names| names.len())
        .filter(|_| groups.len() > 1)?;
    let each = groups
        .iter()
        .take(8)
        .map(|(label, names)| format!("{label} ({})", first_of(3, names)));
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
pub(super) fn rhythm(times: &[i64]) -> Option<String> {
    match Cadence::of(times) {
        Cadence::Irregular => None,
        Cadence::Weekly => {
            let counts = by_weekday(times);
            Some(format!(
                "weekly on {}s",
                DAYS[(0..7).max_by_key(|&day| counts[day])?]
            ))
        }
        cadence => Some(cadence.adjective().into()),
    }
}

/// What is wrong with daily dates that have a day of the weekend in place of a weekday.
pub(super) fn shift(times: &[i64]) -> Option<&'static str> {
    if Cadence::of(times) != Cadence::Daily {
        return None;
    }
    let [
        monday,
        tuesday,
        wednesday,
        thursday,
        friday,
        saturday,
        sunday,
    ] = by_weekday(times);
    let weeks = tuesday.max(wednesday).max(thursday);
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
    let stretches = times
        .as_chunks::<12>()
        .0
        .iter()
        .map(|times| (Cadence::of(times), times));
    let mut regular = stretches.filter(|(cadence, _)| *cadence != Cadence::Irregular);
    let (first, _) = regular.next()?;
    let (then, times) = regular.find(|(cadence, _)| *cadence != first)?;
    Some(format!(
        "changes frequency from {} to {} near {}, so its returns cover unlike periods; keep one part with --from or --to",
        first.adjective(),
        then.adjective(),
        format_date(times[0])
    ))
}
