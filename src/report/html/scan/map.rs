//! The map of every pair's gain.

use driftband_base::units::round_step;
use driftband_model::problem::BASIS_POINT;

use super::charts::{band_width, name};
use crate::report::format::{growth, weight};
use crate::report::html::Section;
use crate::report::html::axis::Axis;
use crate::report::html::chart::{Chart, shortened};
use crate::{Result, Scan, ScannedPair};

/// With more assets than this, a cell of the map stands for a block of pairs.
const MOST_CELLS: usize = 100;
/// As many names as fit along a side of the map.
const MOST_NAMES: usize = 40;
const SHADES: usize = 6;

/// `order` has the assets that gain most first.
pub(super) fn map(scan: &Scan, order: &[usize]) -> Result<Section> {
    let block = order.len().div_ceil(MOST_CELLS);
    let side = order.len().div_ceil(block);
    let mut cell_of = vec![0; scan.assets.len()];
    for (place, &asset) in order.iter().enumerate() {
        cell_of[asset] = place / block;
    }
    let mut cells: Vec<Option<ScannedPair>> = vec![None; side * side];
    for row in super::first_case(scan) {
        let row = row?;
        let [a, b] = row.pair.map(|asset| cell_of[asset as usize]);
        cells[a.min(b) * side + a.max(b)].get_or_insert_with(|| scan.pair(&row));
    }
    let cell = |a: usize, b: usize| cells[a.min(b) * side + a.max(b)].as_ref();

    let label = |at: usize| shortened(&scan.assets[order[at * block]], 10);
    let named = (0..side).step_by(side.div_ceil(MOST_NAMES));
    let names = named.map(|at| (at as f64 + 0.5, label(at)));
    let title = "Assets, from the most total gain to the least";
    let mut chart = Chart::new(
        Axis::labelled("The same assets", (0.0, side as f64), names.clone()),
        Axis::labelled(title, (side as f64, 0.0), names),
        &["", "Gain a year", "Target", "Band"],
    );
    chart.look = match side > 20 {
        true => "map matrix crowded",
        false => "map matrix",
    };
    let limits = shade_limits(cells.iter().flatten().map(|pair| pair.gain_per_year));
    let level =
        |a, b| cell(a, b).map(|pair| limits.partition_point(|&limit| limit < pair.gain_per_year));
    let shade = |level: usize| (level * SHADES).div_ceil(limits.len().max(2) - 1);
    let class = |level| format!("cell gain-{}", shade(level));
    let classes: Vec<String> = (0..limits.len()).map(class).collect();
    let edges: Vec<f64> = (0..=side).map(|edge| edge as f64).collect();
    chart.cells(&classes, [&edges, &edges], level);
    for (a, b) in (0..side).flat_map(|a| (0..side).map(move |b| (a, b))) {
        let Some(pair) = cell(a, b) else { continue };
        let (gain, target) = (growth(pair.gain_per_year), weight(pair.target));
        let values = [name(pair, 40), gain, target, band_width(pair.band)];
        chart.hover([a as f64 + 0.5, b as f64 + 0.5], values);
    }
    for (class, &limit) in classes.iter().zip(&limits) {
        match limit == 0.0 {
            true => chart.legend(class, "no gain"),
            false => chart.legend(class, format!("to {}", weight(limit))),
        }
    }
    let each = match block {
        1 => "Each cell is one pair".into(),
        _ => format!("Each cell is the best pair in a block of {block} by {block} assets"),
    };
    Ok(Section::chart(
        "The map of pairs",
        format!("{each}. The darker it is, the more the model expects the pair to gain in a year."),
        chart,
    ))
}

/// Zero, then round gains that divide the pairs into groups of about equal size. Even steps would
/// spend most of the shades on one volatile asset.
fn shade_limits(gains: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut gains: Vec<f64> = gains.filter(|&gain| gain > 0.0).collect();
    gains.sort_by(f64::total_cmp);
    let ends = (1..=SHADES)
        .filter_map(|shade| gains.get((gains.len() * shade).saturating_sub(1) / SHADES));
    let rounded = ends.map(|gain| {
        let per_unit = (1.0 / round_step(gain.max(BASIS_POINT) / 30.0).min(1.0)).round();
        ((gain * per_unit).floor() + 1.0) / per_unit
    });
    let mut limits: Vec<f64> = [0.0].into_iter().chain(rounded).collect();
    limits.sort_by(f64::total_cmp);
    limits.dedup();
    limits
}
