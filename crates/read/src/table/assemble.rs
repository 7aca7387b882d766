//! Turns one asset's numbers into a series: one value a date, with its faults and doubts.

use std::sync::Arc;

use super::SeriesDraft;
use crate::cadence::Cadence;
use crate::grid::Grid;
use crate::options::Values;
use crate::phrase::excerpt;
use crate::series::{Flag, Flaw, Lines, Series, SourceFile};

/// Any two values within these bounds have a ratio that is finite and not zero.
const PLAUSIBLE: std::ops::Range<f64> = 1e-100..1e100;

impl SeriesDraft<'_> {
    /// A number of this column as a price or a price relative.
    #[inline]
    fn convert(&self, number: f64, values: Values) -> f64 {
        let is_percent = self.numbers.percent || values == Values::Percent;
        let fraction = if is_percent { number / 100.0 } else { number };
        match values {
            Values::Prices => number,
            Values::Relatives => fraction,
            _ if self.pick.logarithmic => fraction.exp(),
            _ => 1.0 + fraction,
        }
    }

    /// What makes the number at `place`, which converts to `value`, unusable on its own.
    #[inline]
    fn fault(&self, grid: &Grid, place: usize, value: f64) -> Option<Flaw> {
        let number = self.numbers.values[place];
        if number.is_infinite() {
            let text = grid.cell(self.timeline.rows[place], self.pick.column);
            Some(Flaw::Unreadable(excerpt(text).into()))
        } else if value <= 0.0 {
            Some(Flaw::NotPositive(number))
        } else {
            (!PLAUSIBLE.contains(&value)).then_some(Flaw::OutOfRange(number))
        }
    }
}

pub(super) fn series(grid: &Grid, draft: SeriesDraft, source: &Arc<SourceFile>) -> Series {
    let (timeline, numbers) = (&draft.timeline, &draft.numbers.values);
    let line = |place: usize| grid.line(timeline.rows[place]);
    let flag = |at, place, problem| Flag {
        at,
        line: line(place),
        problem,
    };
    let size = numbers.len();
    let (mut times, mut values) = (Vec::with_capacity(size), Vec::with_capacity(size));
    let mut places = Vec::with_capacity(size);
    let (mut gaps, mut faults, mut doubts) = (Vec::new(), Vec::new(), Vec::new());
    for (place, (&time, &number)) in timeline.times.iter().zip(numbers).enumerate() {
        let is_repeat = times.last() == Some(&time);
        if number.is_nan() {
            gaps.extend((!times.is_empty() && !is_repeat).then_some(time));
            continue;
        }
        let value = draft.convert(number, source.values);
        if !is_repeat {
            while gaps.pop_if(|gap| *gap == time).is_some() {}
            times.push(time);
            values.push(value);
            places.push(place);
        }
        let at = times.len() - 1;
        let earlier = numbers[places[at]];
        let problem = match draft.fault(grid, place, value) {
            _ if draft.is_misplaced => Flaw::PricesAmongReturns,
            Some(fault) => fault,
            None if !is_repeat => continue,
            None if (number - earlier).abs() <= 1e-9 * number.abs() => {
                let other_line = line(places[at]);
                doubts.push(flag(at, place, Flaw::Repeated { other_line }));
                continue;
            }
            None if timeline.ends_unfinished && place + 1 == size => {
                doubts.push(flag(at, place, Flaw::Unfinished));
                continue;
            }
            None => Flaw::Conflict {
                other_line: line(places[at]),
                values: [number, earlier],
            },
        };
        if !values[at].is_nan() {
            values[at] = f64::NAN;
            faults.push(flag(at, place, problem));
        }
    }
    gaps.retain(|gap| Some(gap) < times.last());
    for &(time, ratio) in &draft.splits {
        if let Ok(at) = times.binary_search(&time) {
            doubts.push(flag(at, places[at], Flaw::ListedSplit(ratio)));
        }
    }
    Series {
        source: source.clone(),
        column: draft.pick.heading.clone(),
        cadence: Cadence::of(&times),
        times: match times.len() == size {
            true => timeline.times.clone(),
            false => times.into(),
        },
        lines: Lines::of(places.iter().map(|&place| line(place))),
        name: draft.name,
        currencies: draft.currencies,
        cautions: draft.cautions,
        values,
        gaps,
        faults,
        doubts,
    }
}
