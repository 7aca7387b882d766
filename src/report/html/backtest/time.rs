//! The axis of time that a backtest's charts share.

use driftband_backtest::{Backtest, year_of};
use driftband_read::format_date;

use crate::report::format::count;
use crate::report::html::axis::{Axis, round_numbers};
use crate::report::html::chart::HOVER_POINTS;

/// The horizontal axis, whose unit is a point of a curve, labelled by year where the dates allow.
pub(super) fn time_axis(result: &Backtest) -> Axis {
    let range = (0.0, result.periods as f64);
    let dated: Vec<(usize, i64)> = (0..)
        .zip(&result.dates)
        .filter_map(|(point, date)| Some((point, (*date)?)))
        .collect();
    let [(_, first), .., (_, last)] = dated[..] else {
        return Axis::linear("Years from the start", range, 1.0 / result.periods_per_year);
    };
    let year = |date: i64| f64::from(year_of(date));
    if year(last) - year(first) < 3.0 {
        let ticks = [1, 3, 5].map(|sixths| dated[dated.len() * sixths / 6]);
        let ticks = ticks.map(|(point, date)| {
            let time = format_date(date);
            (point as f64, time.split(' ').take(1).collect::<String>())
        });
        return Axis::labelled("Date", range, ticks);
    }
    let start_of =
        |wanted: f64| dated[dated.partition_point(|&(_, date)| year(date) < wanted)].0 as f64;
    let years = round_numbers((year(first) + 1.0, year(last)), 1.0);
    let ticks = years.map(|year| (start_of(year), year.to_string()));
    Axis::labelled("Year", range, ticks)
}

pub(super) fn when(result: &Backtest, point: usize) -> String {
    let period = || format!("period {}", count(result.train + point));
    result.dates[point].map_or_else(period, format_date)
}

/// Evenly spread points, with the last.
pub(super) fn sampled(result: &Backtest) -> impl Iterator<Item = usize> {
    (0..result.periods)
        .step_by(result.periods.div_ceil(HOVER_POINTS).max(1))
        .chain([result.periods])
}
