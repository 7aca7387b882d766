//! Turns one asset's numbers into a series: one value a date, with its faults and doubts.

use std::sync::Arc;

use super::Draft;
use crate::cadence::Cadence;
use crate::doubts;
use crate::grid::Grid;
use crate::options::Values;
use crate::phrase::excerpt;
use crate::series::{Flag, Problem, Series, Source};

/// Any two values within these bounds have a ratio that is finite and not zero.
const PLAUSIBLE: std::ops::Range<f64> = 1e-100..1e100;

/// `misfit` marks a column of prices in a table of something else.
pub(super) fn series(grid: &Grid, draft: Draft, source: &Arc<Source>, misfit: bool) -> Series {
    let Draft {
        name,
        pick,
        calendar,
        numbers,
    } = draft;
    let convert = |number: f64| match source.values {
        Values::Prices => number,
        Values::Relatives if numbers.percent => number / 100.0,
        Values::Relatives => number,
        Values::Returns | Values::Percent => {
            let is_percent = numbers.percent || source.values == Values::Percent;
            let fraction = if is_percent { number / 100.0 } else { number };
            if pick.logarithmic {
                fraction.exp()
            } else {
                1.0 + fraction
            }
        }
    };
    let line = |place: usize| grid.line(calendar.rows[place]);

    let size = numbers.values.len();
    let (mut times, mut values, mut places) = (
        Vec::with_capacity(size),
        Vec::with_capacity(size),
        Vec::with_capacity(size),
    );
    let (mut gaps, mut faults, mut doubts) = (Vec::new(), Vec::new(), Vec::new());
    let mut repeats = Vec::new();
    for (place, (&time, &number)) in calendar.times.iter().zip(&numbers.values).enumerate() {
        let is_repeat = times.last() == Some(&time);
        if number.is_nan() {
            gaps.extend((!times.is_empty() && !is_repeat).then_some(time));
            continue;
        }
        if !is_repeat {
            while gaps.pop_if(|gap| *gap == time).is_some() {}
            times.push(time);
            values.push(convert(number));
            places.push(place);
        }
        let at = times.len() - 1;
        let (value, earlier) = (convert(number), numbers.values[places[at]]);
        let problem = if misfit {
            Problem::PricesAmongReturns
        } else if number.is_infinite() {
            Problem::Unreadable(excerpt(grid.cell(calendar.rows[place], pick.column)).into())
        } else if value <= 0.0 {
            Problem::NotPositive(number)
        } else if !PLAUSIBLE.contains(&value) {
            Problem::OutOfRange(number)
        } else if !is_repeat {
            continue;
        } else if (number - earlier).abs() <= 1e-9 * number.abs() {
            repeats.push((at, place));
            continue;
        } else if calendar.ends_unfinished && place + 1 == size {
            doubts.push(Flag {
                at,
                line: line(place),
                problem: Problem::Unfinished,
            });
            continue;
        } else {
            Problem::Conflict {
                other_line: line(places[at]),
                values: [number, earlier],
            }
        };
        if !values[at].is_nan() {
            values[at] = f64::NAN;
            faults.push(Flag {
                at,
                line: line(place),
                problem,
            });
        }
    }
    gaps.retain(|gap| Some(gap) < times.last());
    if let Some(&(at, place)) = repeats.first() {
        let problem = Problem::Repeated {
            other_line: line(places[at]),
            times: repeats.len(),
        };
        doubts.push(Flag {
            at,
            line: line(place),
            problem,
        });
    }

    let (found, lead) = match source.values {
        Values::Prices => (
            doubts::find(
                &values
                    .windows(2)
                    .map(|pair| pair[1] / pair[0])
                    .collect::<Vec<_>>(),
            ),
            1,
        ),
        _ => (doubts::find(&values), 0),
    };
    doubts.extend(found.into_iter().map(|(period, problem)| Flag {
        at: period + lead,
        line: line(places[period + lead]),
        problem,
    }));
    Series {
        name,
        source: source.clone(),
        column: pick.heading.clone(),
        cadence: Cadence::of(&times),
        times: if times.len() == size {
            calendar.times.clone()
        } else {
            times.into()
        },
        values,
        gaps,
        faults,
        doubts,
    }
}
