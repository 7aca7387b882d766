//! Times since 1970, whose size gives their unit except near 1970 itself.

use super::{Table, date_order};
use crate::cell::date::{self, Day, ParsedDate};

const UNITS: [(f64, &str); 4] = [
    (1.0, "epoch seconds"),
    (1e3, "epoch milliseconds"),
    (1e6, "epoch microseconds"),
    (1e9, "epoch nanoseconds"),
];

/// The ticks in a second and the name of the style, if the column holds times in one unit and
/// some of them, read by their own size, would be taken for something else.
pub(super) fn common_unit(table: &Table, column: usize) -> Option<(f64, &'static str)> {
    let numbers = || table.numbers(column);
    let largest = numbers().map(f64::abs).reduce(f64::max)?;
    // Within weeks of 1970, days in one unit would pass for thousands of days in a coarser one.
    let is_too_coarse =
        |unit: f64| largest > 0.0 && numbers().all(|number| number % (86_400e3 * unit) == 0.0);
    let fits = |&(unit, _): &(f64, _)| largest < 5e9 * unit && !is_too_coarse(unit);
    let (unit, style) = UNITS.into_iter().find(fits)?;
    let own_style = |number: f64| date::from_number(number).map(|found| found.1);
    let is_epoch = own_style(largest) == Some(style) || numbers().any(|number| number < -1e5);
    if !is_epoch || numbers().all(|number| own_style(number) == Some(style)) {
        return None;
    }
    // Some exchanges change their unit part way, so the reading that jumps about less wins.
    let total_distance = |read: &dyn Fn(f64) -> Option<ParsedDate>| {
        let day = |number| match read(number)?.day {
            Day::Known(day) | Day::Period(_, day) => Some(day),
            _ => None,
        };
        let days: Vec<i32> = numbers().map(day).collect::<Option<_>>()?;
        Some(date_order::total_distance(&days))
    };
    let together = total_distance(&|number| date::from_epoch(number, unit))?;
    let apart = total_distance(&|number| date::from_number(number).map(|found| found.0));
    // A stray number among recent times is a mistake, not a day in January 1970.
    let is_near = |number: f64| (5e6..7e7).contains(&(number / unit).abs());
    let passes_1970 = numbers().any(|number| number < 0.0 || is_near(number));
    apart
        .map_or(passes_1970, |apart| together < apart)
        .then_some((unit, style))
}
