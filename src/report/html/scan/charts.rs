//! The listed pairs over the holdout, and across the costs of a sweep.

use driftband_scan::Row;

use crate::report::format::{fee, growth, trimmed};
use crate::report::html::Section;
use crate::report::html::axis::{Axis, extent, padded};
use crate::report::html::chart::{Chart, shortened};
use crate::report::scan::{Listing, rough};
use crate::{Scan, ScannedPair};

/// The most pairs that get a dot.
const MOST_DOTS: usize = 500;
/// The most costs that are labelled along an axis.
const MOST_TICKS: usize = 5;
/// The CSS classes of each pair's line in a sweep.
const LINES: [&str; 5] = [
    "line main",
    "line is-hold",
    "line is-yearly",
    "line is-quarterly",
    "line is-every-period",
];

pub(super) fn name(pair: &ScannedPair, letters: usize) -> String {
    let [a, b] = [&pair.asset_a, &pair.asset_b].map(|name| shortened(name, letters));
    format!("{a} and {b}")
}

pub(super) fn band_width(band: f64) -> String {
    format!("±{} pts", trimmed(100.0 * band, 2))
}

/// Each pair's predicted gain against how far its band later beat buying and holding.
pub(super) fn later(listed: &[Listing], summary: String) -> Section {
    let outcome =
        |(pair, _): &Listing| Some((pair.later_growth_per_year?, pair.later_hold_per_year?));
    let dots: Vec<_> = (listed.iter().take(MOST_DOTS))
        .filter_map(|listing| Some((listing.0, outcome(listing)?)))
        .map(|(pair, (band, hold))| (pair, [pair.gain_per_year, band - hold], [band, hold]))
        .collect();
    let along = |axis: usize| dots.iter().map(move |dot| dot.1[axis]).chain([0.0]);
    let across = padded(extent(along(0)), 0.05);
    let up = padded(extent(along(1).chain(along(0))), 0.06);
    let mut chart = Chart::new(
        Axis::linear("Gain that the model predicted, % a year", across, 100.0),
        Axis::linear("Later: band less buy-and-hold, % a year", up, 100.0),
        &["", "Predicted gain", "Band, later", "Hold, later"],
    );
    let ends = [across.0, across.1];
    for (class, slope, label) in [
        ("line target", 0.0, "no better than holding"),
        ("line main thin", 1.0, "the whole predicted gain"),
    ] {
        chart.strokes(class, [ends.map(|x| [x, slope * x])]);
        chart.legend(class, label);
    }
    chart.dots("dots", dots.iter().map(|dot| dot.1));
    for (pair, point, [band, hold]) in dots {
        let values = [name(pair, 40), growth(point[0]), rough(band), rough(hold)];
        chart.hover(point, values);
    }
    let text = format!("Each dot is a listed pair. {summary}");
    Section::chart("Predicted, and later", text, chart)
}

/// How the best band and the gain of the first few pairs move with cost.
pub(super) fn by_cost(scan: &Scan) -> Vec<Section> {
    let (Some(costs), swept @ [_, ..]) = (&scan.sweep_cost, &scan.kept.swept[..]) else {
        return Vec::new();
    };
    let chart = |title: &str, value: fn(&Row) -> f64, show: fn(f64) -> String| {
        let names: Vec<String> = (swept.iter().filter_map(|rows| rows.first()))
            .map(|row| name(&scan.pair(row), 16))
            .collect();
        let mut labels = vec!["Cost"];
        labels.extend(names.iter().map(String::as_str));
        // Costs are often spread by ratio, so each gets an equal share of the axis.
        let ticks = (0..costs.len()).step_by(costs.len().div_ceil(MOST_TICKS));
        let values = swept.iter().flatten().map(value).chain([0.0]);
        let across = padded((0.0, costs.len() as f64 - 1.0), 0.06);
        let mut chart = Chart::new(
            Axis::labelled("Cost", across, ticks.map(|at| (at as f64, fee(costs[at])))),
            Axis::linear(title, padded(extent(values), 0.05), 100.0),
            &labels,
        );
        for ((rows, name), class) in swept.iter().zip(&names).zip(LINES) {
            let points = rows.iter().map(|row| [row.case as f64, value(row)]);
            chart.strokes(class, [points]);
            chart.legend(class, name);
        }
        for (at, &cost) in costs.iter().enumerate() {
            let rows = swept.iter().filter_map(|rows| rows.get(at));
            let mut values = vec![fee(cost)];
            values.extend(rows.map(|row| show(value(row))));
            chart.hover_across(at as f64, values);
        }
        chart
    };
    vec![
        Section::chart(
            "The best band at each cost",
            "The dearer a trade, the further it pays to drift. A band of zero may mean that one asset alone is best.",
            chart("Band, points", |row| row.band, band_width),
        )
        .half(),
        Section::chart(
            "The gain at each cost",
            "In the model, for the pairs that lead at the lowest cost. The tables on this page are for that cost.",
            chart("Gain, % a year", |row| row.gain, growth),
        )
        .half(),
    ]
}
