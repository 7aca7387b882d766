//! Puts assets on their shared dates, and only then takes returns.

use std::ops::Range;

use driftband_base::options::names::{ASSETS, EXCLUDE, FROM, TO, WINDOW};

use super::DAY;
use super::aligned::History;
use super::cadence::{self, Cadence};
use super::choose::cash_relative;
use super::common_dates::CommonDates;
use super::mismatches::frequency;
use super::phrase::{counted, format_date, some_of};
use super::series::Series;
use super::universe::Universe;
use super::warnings::Concern;
use crate::{Error, Result};

impl Universe {
    /// The returns of these assets between the dates that all of them have, within the span.
    pub fn align(&self, assets: &[usize]) -> Result<History> {
        let series = Vec::from_iter(assets.iter().filter_map(|&asset| self.series.get(asset)));
        if series.is_empty() {
            return Err(Error::Usage(
                "cash alone has no history; add another asset".into(),
            ));
        }
        let (mut notes, mut warnings) = (Vec::new(), Vec::new());
        let shared = CommonDates::new(&series, &mut warnings)?;
        let dated = series[0].is_dated();

        let as_given = shared.as_given(&series);
        let lead = usize::from(!as_given);
        let rows = self.span.rows(&shared.times, lead);
        for (asset, one) in series.iter().enumerate() {
            if let Some(fault) = one.first_fault(shared.own_rows(asset, &rows)) {
                return Err(Error::Data(one.explain(fault) + &likely_cause(one)));
            }
        }
        if rows.len() < 2 + lead {
            let [all, kept] = [shared.times.len(), rows.len()].map(|n| n.saturating_sub(lead));
            return Err(self.too_few(&series, all, kept));
        }

        let times = &shared.times[rows.clone()];
        let mut ends = times[lead..].to_vec();
        let mut relatives: Vec<Vec<f64>> = (series.iter().enumerate())
            .map(|(asset, one)| shared.relatives(asset, one, rows.clone(), as_given))
            .collect();
        if !as_given && series.iter().any(|one| !one.is_prices()) {
            drop_unknown(&mut relatives, &mut ends, &mut warnings);
            if ends.len() < 2 {
                return Err(self.too_few(&series, ends.len(), ends.len()));
            }
        }
        self.note_omissions(&series, &shared, &rows, lead, &mut notes);
        if dated && !as_given {
            warnings.extend(longest_hole(times));
        }
        if let Some(window) = self.span.window.filter(|&window| window > ends.len()) {
            let returns = counted(ends.len(), "return");
            warnings.push(format!(
                "{WINDOW} {window} is more than the {returns} there are"
            ));
        }

        let periods_per_year = self.periods_per_year_over(times);
        let cash = assets.iter().position(|&asset| asset == self.series.len());
        if let Some((at, rate)) = cash.zip(self.cash) {
            relatives.insert(at, vec![cash_relative(rate, periods_per_year); ends.len()]);
        }
        Ok(History {
            names: self.names_of(assets),
            relatives,
            dates: dated.then_some(ends),
            start: (dated && !as_given).then(|| times[0]),
            periods_per_year,
            cash,
            notes,
            warnings,
        })
    }

    fn too_few(&self, series: &[&Series], shared: usize, kept: usize) -> Error {
        let extent = |one: &Series| {
            let (first, last) = (one.times[0], one.last_time());
            let size = counted(one.times.len(), "value");
            let mut dates = format!(" from {} to {}", format_date(first), format_date(last));
            if let Some(frequency) =
                frequency(&one.times).filter(|_| shared < 2 && one.cadence > Cadence::Daily)
            {
                dates += &format!(", {frequency}");
            }
            let dates = if one.is_dated() { &dates } else { "" };
            format!("{} ({}) has {size}{dates}", one.name, one.source.label)
        };
        // The latest to start and the earliest to end are the likely cause.
        let late = series.iter().max_by_key(|one| one.times[0]);
        let early = series.iter().min_by_key(|one| one.times.last());
        let mut extents = Vec::from_iter(late.into_iter().chain(early).map(|one| extent(one)));
        extents.dedup();
        let start = series.iter().map(|one| one.times[0]).max().unwrap_or(0);
        let interleaved = (series.iter()).all(|one| {
            one.cadence > Cadence::Daily && one.times.iter().rev().nth(2) > Some(&start)
        });
        let by_dates = format!("{FROM} and {TO} leave");
        let choose = format!("choose assets that overlap, with {ASSETS} or {EXCLUDE}");
        let (cause, cure) = match series.len() {
            _ if shared >= 2 => (&*by_dates, "widen the range"),
            1 => ("the input gives", "use a longer history"),
            _ if interleaved => (
                "the assets overlap in time but are dated on different days, which gives",
                "date each week or month by the day of its close",
            ),
            _ => ("the dates that the assets share give", &*choose),
        };
        Error::Data(format!(
            "{cause} {}, and at least 2 are needed: {}; {cure}",
            counted(kept, "return"),
            extents.join(" and ")
        ))
    }

    /// Says which assets cut the history short, and how many dates inside it were not shared.
    fn note_omissions(
        &self,
        series: &[&Series],
        shared: &CommonDates,
        rows: &Range<usize>,
        lead: usize,
        notes: &mut Vec<String>,
    ) {
        let dated = series[0].is_dated();
        let noun = if dated { "date" } else { "row" };
        let place = |time: i64| match dated {
            true => format!("on {}", format_date(time)),
            false => format!("at row {}", time + 1),
        };
        let (mut before, mut after, mut inside) = (0, 0, Vec::new());
        for (asset, one) in series.iter().enumerate() {
            let wanted = self.span.rows(&one.times, lead);
            let used = shared.own_rows(asset, rows);
            before = before.max(used.start.saturating_sub(wanted.start));
            after = after.max(wanted.end.saturating_sub(used.end));
            if used.len() > rows.len() {
                let extra = counted(used.len() - rows.len(), noun);
                inside.push(format!("{extra} of {}", one.name));
            }
        }
        let late = series.iter().max_by_key(|one| one.times[0]);
        if let Some(late) = late.filter(|_| before > 0 && rows.start == 0) {
            let (name, left) = (&late.name, counted(before, &format!("earlier {noun}")));
            let start = place(late.times[0]);
            notes.push(format!("{name} starts {start}: {left} left out"));
        }
        let early = series.iter().map(|one| (one.last_time(), &one.name)).min();
        if let Some((end, name)) = early.filter(|_| after > 0 && rows.end == shared.times.len()) {
            let left = counted(after, &format!("later {noun}"));
            notes.push(format!("{name} ends {}: {left} left out", place(end)));
        }
        if !inside.is_empty() {
            notes.push(format!(
                "{} left out, because another asset has no value then",
                some_of(inside)
            ));
        }
    }
}

/// A wrong scale makes an ordinary loss impossible, and a formula never calculated is saved as zero.
fn likely_cause(series: &Series) -> String {
    let scale = (series.cautions.iter()).find(|caution| caution.concern == Concern::Scale);
    let omitted = (series.source.warnings.iter()).find(|warning| warning.0 == Concern::Omitted);
    let cause = (scale.map(|caution| &caution.text)).or(omitted.map(|warning| &warning.1));
    cause.map_or(String::new(), |text| format!(". Also, {text}"))
}

/// Removes the periods in which some asset's return is not known.
fn drop_unknown(relatives: &mut [Vec<f64>], ends: &mut Vec<i64>, warnings: &mut Vec<String>) {
    let known: Vec<bool> = (0..ends.len())
        .map(|period| relatives.iter().all(|asset| asset[period].is_normal()))
        .collect();
    fn keep<T>(items: &mut Vec<T>, known: &[bool]) {
        let mut known = known.iter();
        items.retain(|_| known.next() == Some(&true));
    }
    relatives.iter_mut().for_each(|asset| keep(asset, &known));
    keep(ends, &known);
    if ends.len() < known.len() {
        let periods = counted(known.len() - ends.len(), "period");
        warnings.push(format!("{periods} with a missing return left out"));
    }
}

/// A warning if one return spans far longer than the rest, which makes it an outlier.
fn longest_hole(times: &[i64]) -> Option<String> {
    let limit = (4 * cadence::usual_step(times)).max(15 * DAY);
    let holes = times.windows(2).filter(|pair| pair[1] - pair[0] > limit);
    let hole = holes.max_by_key(|pair| pair[1] - pair[0])?;
    Some(format!(
        "there is no shared date between {} and {}, so one return spans that gap",
        format_date(hole[0]),
        format_date(hole[1])
    ))
}
