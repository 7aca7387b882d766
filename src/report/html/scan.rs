//! The page of `scan`. Its size is bounded however many pairs there are.

use std::collections::HashMap;

use super::axis::Axis;
use super::chart::{Chart, shortened};
use super::{Page, Report, Section};
use crate::problem::BASIS_POINT;
use crate::report::format::{count, growth, trimmed, weight};
use crate::report::scan::{LUCK, headline, notes, table};
use crate::units::round_step;
use crate::{Data, Result, Scan, ScannedPair};

/// The best pairs that are listed, unless more were asked for; and the most assets whose own best pair is added.
const LISTED: usize = 1000;
/// With more assets than this, a cell of the map stands for a block of pairs.
const MOST_CELLS: usize = 100;
/// As many names as fit along a side of the map.
const MOST_NAMES: usize = 40;
const SHADES: usize = 6;

impl Report {
    /// The page for what [`scan`](crate::scan) gave for this data.
    pub fn of_scan(scan: &Scan, data: &Data) -> Result<Self> {
        let places: HashMap<&str, usize> =
            scan.assets.iter().map(String::as_str).zip(0..).collect();
        let assets_of =
            |pair: &ScannedPair| [&pair.asset_a, &pair.asset_b].map(|name| places[name.as_str()]);
        let leading = LISTED.max(scan.pairs.len());
        let (mut listed, mut gaining) = (Vec::new(), 0);
        let mut totals: Vec<Option<f64>> = vec![None; scan.assets.len()];
        for (pair, rank) in scan.ranked().zip(1..) {
            let pair = pair?;
            let is_an_assets_best = assets_of(&pair)
                .iter()
                .any(|&asset| totals[asset].is_none());
            for asset in assets_of(&pair) {
                *totals[asset].get_or_insert(0.0) += pair.gain_per_year;
            }
            gaining += usize::from(pair.gain_per_year >= BASIS_POINT);
            if rank <= leading || (is_an_assets_best && scan.assets.len() <= LISTED) {
                listed.push((rank, pair));
            }
        }

        let best = listed.first().map(|(_, pair)| pair);
        let mut page = Page::new(
            "Ranking of pairs",
            &best.map(headline).unwrap_or_default(),
            &[],
        );
        page.lead = LUCK.into();
        page.figures = vec![
            ("assets", count(scan.assets.len())),
            ("pairs ranked", count(scan.scanned)),
            ("pairs that gain 1 bp or more", count(gaining)),
            (
                "best gain a year",
                growth(best.map_or(0.0, |pair| pair.gain_per_year)),
            ),
        ];
        page.warnings = scan.warnings.clone();
        page.assumptions = vec![data.summary()];
        page.assumptions
            .extend(data.universe("scan")?.date_range().map(|range| {
                format!("The prices run from {range}; each pair uses the dates that both have.")
            }));
        page.assumptions
            .extend(notes(scan).into_iter().filter(|note| note != LUCK));

        let mut order: Vec<usize> = (0..scan.assets.len()).collect();
        let total = |asset: usize| totals[asset].unwrap_or(f64::NEG_INFINITY);
        order.sort_by(|&a, &b| total(b).total_cmp(&total(a)));
        page.sections = vec![
            ranking(scan, &listed, leading),
            map(scan, &order, assets_of)?,
        ];
        Ok(Self(page))
    }
}

fn ranking(scan: &Scan, listed: &[(usize, ScannedPair)], leading: usize) -> Section {
    let mut table = table(listed.iter().map(|(_, pair)| pair));
    // The gain is what is ranked, so it comes first, where a phone shows it without scrolling.
    let gain = table
        .header
        .iter()
        .position(|title| title.starts_with("gain"))
        .unwrap_or(table.names);
    for row in table.rows.iter_mut().chain([&mut table.header]) {
        row[table.names..=gain].rotate_right(1);
    }
    table.header.insert(0, "rank".into());
    for (row, (rank, _)) in table.rows.iter_mut().zip(listed) {
        row.insert(0, count(*rank));
    }
    table.names += 1;
    let mut text = "The gain is over the better of the two assets held alone, and the target is the weight of asset a.".to_owned();
    if listed.len() < scan.scanned {
        let others = if listed.len() > leading {
            ", then the best pair of each asset that is not among them"
        } else {
            ""
        };
        text += &format!(
            " These are the best {} of {} pairs{others}.",
            count(leading),
            count(scan.scanned)
        );
    }
    Section {
        sortable: true,
        long: listed.len() > 15,
        ..Section::table("The ranking", text, table)
    }
}

/// `order` has the assets that gain most first.
fn map(
    scan: &Scan,
    order: &[usize],
    assets_of: impl Fn(&ScannedPair) -> [usize; 2],
) -> Result<Section> {
    let block = order.len().div_ceil(MOST_CELLS);
    let side = order.len().div_ceil(block);
    let mut cell_of = vec![0; order.len()];
    for (place, &asset) in order.iter().enumerate() {
        cell_of[asset] = place / block;
    }
    let mut cells: Vec<Option<ScannedPair>> = vec![None; side * side];
    for pair in scan.ranked() {
        let pair = pair?;
        let [a, b] = assets_of(&pair).map(|asset| cell_of[asset]);
        cells[a.min(b) * side + a.max(b)].get_or_insert(pair);
    }
    let cell = |a: usize, b: usize| cells[a.min(b) * side + a.max(b)].as_ref();

    let names = || {
        let named = (0..side).step_by(side.div_ceil(MOST_NAMES));
        named.map(|at| {
            (
                at as f64 + 0.5,
                shortened(&scan.assets[order[at * block]], 10),
            )
        })
    };
    let mut chart = Chart::new(
        Axis::labelled("The same assets", (0.0, side as f64), names()),
        Axis::labelled(
            "Assets, from the most total gain to the least",
            (side as f64, 0.0),
            names(),
        ),
        &["", "Gain a year", "Target", "Band"],
    );
    chart.look = if side > 20 {
        "map matrix crowded"
    } else {
        "map matrix"
    };
    let limits = shade_limits(cells.iter().flatten().map(|pair| pair.gain_per_year));
    let level =
        |a, b| cell(a, b).map(|pair| limits.partition_point(|&limit| limit < pair.gain_per_year));
    let classes: Vec<String> = (0..limits.len())
        .map(|level| {
            format!(
                "cell gain-{}",
                (level * SHADES).div_ceil(limits.len().max(2) - 1)
            )
        })
        .collect();
    let edges: Vec<f64> = (0..=side).map(|edge| edge as f64).collect();
    chart.cells(&classes, [&edges, &edges], level);
    for (a, b) in (0..side).flat_map(|a| (0..side).map(move |b| (a, b))) {
        let Some(pair) = cell(a, b) else { continue };
        let name = format!(
            "{} and {}",
            shortened(&pair.asset_a, 40),
            shortened(&pair.asset_b, 40)
        );
        let values = [
            name,
            growth(pair.gain_per_year),
            weight(pair.target),
            format!("±{} pts", trimmed(100.0 * pair.band, 2)),
        ];
        chart.hover([a as f64 + 0.5, b as f64 + 0.5], values);
    }
    for (class, &limit) in classes.iter().zip(&limits) {
        chart.legend(
            class,
            if limit == 0.0 {
                "no gain".into()
            } else {
                format!("to {}", weight(limit))
            },
        );
    }
    let each = if block == 1 {
        "Each cell is one pair".into()
    } else {
        format!("Each cell is the best pair in a block of {block} by {block} assets")
    };
    Ok(Section::chart(
        "The map of pairs",
        format!("{each}. The darker it is, the more the pair gains in a year from rebalancing."),
        chart,
    ))
}

/// Zero, then round gains that part the pairs into groups of about equal size. Even steps would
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
