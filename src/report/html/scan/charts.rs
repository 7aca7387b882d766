//! The listed pairs over the holdout.

use crate::ScannedPair;
use crate::report::format::{growth, trimmed};
use crate::report::html::Section;
use crate::report::html::axis::{Axis, extent, padded};
use crate::report::html::chart::{Chart, shortened};
use crate::report::scan::{Listing, rough};

/// The most pairs that get a dot.
const MOST_DOTS: usize = 500;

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
