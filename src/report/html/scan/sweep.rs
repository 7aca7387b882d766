//! How the first few pairs move along each axis of a sweep, and the best pair of each case.

use driftband_scan::Row;

use super::charts::{band_width, name};
use crate::Scan;
use crate::report::format::{capitalised, growth};
use crate::report::html::Section;
use crate::report::html::axis::{Axis, extent, padded};
use crate::report::html::chart::Chart;
use crate::report::scan::Field::*;
use crate::report::scan::sweep::{Swept, SweptAxis, case_in_words, swept_axes};
use crate::report::scan::{LEGEND, best_of_each_case, footnotes, ranked};

/// The most values that are labelled along an axis.
const MOST_TICKS: usize = 5;
/// The CSS classes of each pair's line in a sweep.
const LINES: [&str; 5] = [
    "line main",
    "line is-hold",
    "line is-yearly",
    "line is-quarterly",
    "line is-every-period",
];

pub(super) fn sections(scan: &Scan) -> Vec<Section> {
    let axes = swept_axes(scan);
    // A pair that failed when it was scored again has no rows.
    let is_whole = |rows: &&Vec<Row>| rows.len() == scan.kept.cases.count();
    let pairs: Vec<&Vec<Row>> = scan.kept.swept.iter().filter(is_whole).collect();
    if pairs.is_empty() {
        return Vec::new();
    }
    let varied = axes.iter().filter(|axis| axis.labels.len() > 1);
    let charts = varied.flat_map(|axis| along(scan, &pairs, axis, &axes));
    charts.chain([leaders(scan, &axes)]).collect()
}

/// The best band and the gain along one axis, with the others at their first values.
fn along(scan: &Scan, pairs: &[&Vec<Row>], axis: &SweptAxis, axes: &[SweptAxis]) -> [Section; 2] {
    let (labels, across_title) = (&axis.labels, capitalised(axis.name()));
    let names: Vec<String> = pairs
        .iter()
        .map(|rows| name(&scan.pair(&rows[0]), 16))
        .collect();
    let chart = |title: &str, value: fn(&Row) -> f64, show: fn(f64) -> String| {
        let line = |rows: &&Vec<Row>| {
            let rows = rows.iter().step_by(axis.stride).take(labels.len());
            rows.map(value).collect()
        };
        let lines: Vec<Vec<f64>> = pairs.iter().map(line).collect();
        let mut titles = vec![&*across_title];
        titles.extend(names.iter().map(String::as_str));
        // Values are often spread by ratio, so each gets an equal share of the axis.
        let ticks = (0..labels.len()).step_by(labels.len().div_ceil(MOST_TICKS));
        let across = padded((0.0, labels.len() as f64 - 1.0), 0.06);
        let up = padded(extent(lines.iter().flatten().copied().chain([0.0])), 0.05);
        let mut chart = Chart::new(
            Axis::labelled(
                &across_title,
                across,
                ticks.map(|at| (at as f64, labels[at].clone())),
            ),
            Axis::linear(title, up, 100.0),
            &titles,
        );
        for ((line, name), class) in lines.iter().zip(&names).zip(LINES) {
            chart.curve(class, line);
            chart.legend(class, name);
        }
        for (at, label) in labels.iter().enumerate() {
            let mut values = vec![label.clone()];
            values.extend(lines.iter().map(|line| show(line[at])));
            chart.hover_across(at as f64, values);
        }
        chart
    };
    let (on_band, on_gain) = remarks(axis.kind);
    let held = case_in_words(axes.iter().filter(|other| other.kind != axis.kind), 0);
    let held = held
        .map(|held| format!(" Held fixed: {held}."))
        .unwrap_or_default();
    [
        Section::chart(
            &format!("The best band at each {}", axis.name()),
            format!("{on_band} A band of zero may mean that one asset alone is best.{held}"),
            chart("Band, points", |row| row.band, band_width),
        ),
        Section::chart(
            &format!("The gain at each {}", axis.name()),
            format!("In the model, for the pairs that lead the ranking.{on_gain}{held}"),
            chart("Gain, % a year", |row| row.gain, growth),
        ),
    ]
    .map(Section::half)
}

/// What to know when reading the band's chart, and the gain's.
fn remarks(kind: Swept) -> (&'static str, &'static str) {
    match kind {
        Swept::Cost => ("The dearer a trade, the further it pays to drift.", ""),
        Swept::RiskAversion => (
            "The more cautious the holder, the more drift matters.",
            " It is certainty-equivalent, so above 1 it also counts the lower risk of holding two assets.",
        ),
        Swept::Stop => (
            "A trade that stops nearer the edge is smaller, and so can come sooner.",
            " The stop runs from 0 (the target) to 1 (the edge).",
        ),
        Swept::Interval => (
            "Weights overshoot between checks, so rarer checks call for a narrower band.",
            "",
        ),
    }
}

fn leaders(scan: &Scan, axes: &[SweptAxis]) -> Section {
    let fields = [
        ranked(scan),
        LaterBand,
        LaterHold,
        Target,
        Band,
        Trades,
        Periods,
    ];
    let (table, best) = best_of_each_case(scan, axes, &fields);
    let text = [
        vec!["Each case has a ranking of its own.".into(), LEGEND.into()],
        footnotes(scan, &best),
    ];
    Section {
        long: best.len() > 15,
        ..Section::table("The best pair in each case", text.concat().join(" "), table)
    }
}
