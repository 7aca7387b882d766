//! The charts of a two-asset policy.

use driftband_model::problem::BASIS_POINT;
use driftband_score::TradingStats;

use super::Section;
use super::axis::{Axis, extent, padded};
use super::chart::Chart;
use crate::charts::{BestBand, ChartData, Landscape, Tradeoff};
use crate::report::format::{
    basis_points, fee, frequency, growth, points, trimmed, weight, weight_range,
};
use crate::{Answer, CostModel, Settings};

/// Where the map's colours change, in basis points a year below the best.
const SHORTFALLS: [f64; 6] = [1.0, 2.0, 5.0, 10.0, 20.0, 50.0];
const BAND_TITLE: &str = "Band (± percentage points)";

pub(super) fn sections(answer: &Answer, charts: &ChartData, settings: &Settings) -> Vec<Section> {
    let was_free =
        settings.target.is_none() && settings.band.is_none() && settings.relative_band.is_none();
    let is_optimum = was_free && settings.grid.is_none() && answer.horizon.is_none();
    let sections = [
        charts
            .landscape
            .as_ref()
            .map(|map| landscape(answer, map, is_optimum)),
        charts
            .tradeoff
            .as_ref()
            .map(|curve| tradeoff(answer, curve)),
        charts
            .occupancy
            .as_ref()
            .map(|bins| occupancy(answer, bins)),
        charts.by_fee.as_ref().map(|bands| by_fee(answer, bands)),
    ];
    let mut sections: Vec<Section> = sections.into_iter().flatten().map(Section::half).collect();
    for section in sections.iter_mut().filter(|_| answer.horizon.is_some()) {
        section.title += ", in the long run";
    }
    sections
}

fn half_width(band: f64) -> String {
    format!("±{} pts", trimmed(100.0 * band, 2))
}

/// The borders of evenly spaced cells, from their middles.
fn edges(middles: &[f64]) -> Vec<f64> {
    let step = middles[1] - middles[0];
    (0..=middles.len())
        .map(|at| (middles[0] + (at as f64 - 0.5) * step).max(0.0))
        .collect()
}

fn landscape(answer: &Answer, map: &Landscape, is_optimum: bool) -> Section {
    let own = [answer.target[0], answer.policy().narrowest_band()];
    let cells = || {
        let columns = map.targets.iter().zip(&map.growth);
        columns.flat_map(|(&target, column)| {
            map.bands
                .iter()
                .zip(column)
                .map(move |(&band, &score)| ([target, band], score))
        })
    };
    let (peak, mut best) = cells()
        .max_by(|a, b| a.1.total_cmp(&b.1))
        .unwrap_or((own, answer.growth_per_year));
    let leads = answer.horizon.is_none() && answer.growth_per_year > best - 0.02 * BASIS_POINT;
    if leads {
        best = best.max(answer.growth_per_year);
    }

    let (across, up) = (edges(&map.targets), edges(&map.bands));
    let mut chart = Chart::new(
        Axis::linear(
            format!("Target weight of {} (%)", answer.assets[0]),
            extent(across.iter().copied().chain([own[0]])),
            100.0,
        ),
        Axis::linear(BAND_TITLE, extent(up.iter().copied()), 100.0),
        &["Target", "Band", "Growth in the model", "Below the best"],
    );
    chart.look = "map";
    let level = |column: usize, row: usize| {
        let shortfall = (best - map.growth.get(column)?.get(row)?) / BASIS_POINT;
        Some(SHORTFALLS.partition_point(|&limit| limit < shortfall))
    };
    let classes: Vec<String> = (0..=SHORTFALLS.len())
        .map(|level| format!("cell loss-{level}"))
        .collect();
    chart.cells(&classes, [&across, &up], level);
    chart.strokes(
        "outline",
        outline(&across, &up, |column, row| level(column, row) == Some(0)),
    );
    for (level, class) in classes.iter().enumerate() {
        chart.legend(
            class,
            match SHORTFALLS.get(level) {
                Some(limit) if level == 0 => format!("within {limit} bp"),
                Some(limit) => limit.to_string(),
                None => "more".into(),
            },
        );
    }
    for (point, score) in cells() {
        chart.hover(
            point,
            [
                weight(point[0]),
                half_width(point[1]),
                growth(score),
                basis_points(best - score),
            ],
        );
    }
    if is_optimum || leads {
        chart.mark("own", own, "optimum");
    } else {
        chart.mark("own", own, "this policy");
        chart.mark("peak", peak, "optimum");
    }
    let text = format!(
        "Yearly growth given up against the best policy. The outlined region is nearly as good: within 1 bp a year. \
         Cells are accurate to about {} bp.",
        trimmed((map.error / BASIS_POINT).max(0.1), 1)
    );
    Section::chart("Every target and band", text, chart)
}

/// The cell borders that part a region from the rest.
fn outline(
    across: &[f64],
    up: &[f64],
    inside: impl Fn(usize, usize) -> bool,
) -> Vec<[[f64; 2]; 2]> {
    let mut borders = Vec::new();
    for (column, &x) in across.iter().enumerate() {
        for (row, &y) in up.iter().enumerate() {
            let here = inside(column, row);
            if here != (column > 0 && inside(column - 1, row)) {
                borders.push([[x, y], [x, up[row + 1]]]);
            }
            if here != (row > 0 && inside(column, row - 1)) {
                borders.push([[x, y], [across[column + 1], y]]);
            }
        }
    }
    borders
}

/// Axes with room for these drifts and yearly costs.
pub(super) fn cost_and_drift(shown: impl Iterator<Item = [f64; 2]> + Clone) -> Chart {
    let most = |axis: usize| extent(shown.clone().map(|point| point[axis])).1;
    Chart::new(
        Axis::linear(
            "Typical drift from the target (percentage points)",
            (0.0, 1.25 * most(0)),
            100.0,
        ),
        Axis::linear("Cost (bp a year)", (0.0, 1.3 * most(1)), 1e4),
        &["", "Cost a year", "Typical drift", "Trades a year"],
    )
}

/// A point on that chart.
pub(super) fn drift_and_cost(stats: &TradingStats, periods_per_year: f64) -> [f64; 2] {
    [stats.squared_drift.sqrt(), periods_per_year * stats.cost]
}

/// What that chart shows on hover.
pub(super) fn stats(name: String, [drift, cost]: [f64; 2], trades: f64) -> [String; 4] {
    [name, basis_points(cost), points(drift), frequency(trades)]
}

fn tradeoff(answer: &Answer, curve: &Tradeoff) -> Section {
    let year = answer.periods_per_year;
    let point = |stats: &TradingStats| drift_and_cost(stats, year);
    let own = (curve.own.iter()).map(|stats| ("own", "this band".to_owned(), stats));
    let calendars =
        (curve.calendars.iter()).map(|(interval, stats)| ("rival", interval.to_string(), stats));
    let marks = own.chain(calendars);
    let middle = &curve.bands[curve.bands.len() / 2].1;
    let mut chart = cost_and_drift(
        marks
            .clone()
            .map(|mark| point(mark.2))
            .chain([point(middle)]),
    );
    chart.strokes(
        "line main",
        [curve.bands.iter().map(|(_, stats)| point(stats))],
    );
    chart.legend("line main", "bands, narrow to wide");
    chart.legend("dots", "on a calendar");
    for (band, of_band) in &curve.bands {
        chart.hover(
            point(of_band),
            stats(
                format!("band of {}", half_width(*band)),
                point(of_band),
                year * of_band.trades,
            ),
        );
    }
    for (class, name, of_mark) in marks {
        chart.mark(class, point(of_mark), &name);
        chart.hover(
            point(of_mark),
            stats(name, point(of_mark), year * of_mark.trades),
        );
    }
    let text = "A wider band costs less and strays further. A calendar above the curve pays more than a band that stays just as close.";
    Section::chart("Cost against drift", text, chart)
}

fn occupancy(answer: &Answer, bins: &[f64]) -> Section {
    let (target, band) = (answer.target[0], answer.policy().narrowest_band());
    let (reach, top) = (
        band / bins.len() as f64,
        1.12 * extent(bins.iter().copied()).1,
    );
    let middle = |bin: usize| target - band + (2 * bin + 1) as f64 * reach;
    let mut chart = Chart::new(
        Axis::linear(
            format!("Weight of {} (%)", answer.assets[0]),
            padded((target - band, target + band), 0.08),
            100.0,
        ),
        Axis::linear("Share of the time (%)", (0.0, top), 100.0),
        &["Weight", "Share of the time"],
    );
    let bar = |(bin, &share): (usize, &f64)| {
        (
            [middle(bin) - 0.88 * reach, middle(bin) + 0.88 * reach],
            [0.0, share],
        )
    };
    chart.boxes("bar", bins.iter().enumerate().map(bar));
    chart.strokes(
        "line edge",
        [target - band, target + band].map(|edge| [[edge, 0.0], [edge, top]]),
    );
    chart.strokes("line target", [[[target, 0.0], [target, top]]]);
    chart.legend("line target", "target");
    chart.legend("line edge", "edges of the band");
    for (bin, &share) in bins.iter().enumerate() {
        chart.hover_across(
            middle(bin),
            [weight_range(middle(bin), reach), weight(share)],
        );
    }
    let text = format!(
        "How often {} starts a period at each weight. Reaching an edge calls for a trade.",
        answer.assets[0]
    );
    Section::chart("Where the weight spends its time", text, chart)
}

fn by_fee(answer: &Answer, bands: &[BestBand]) -> Section {
    let own = [
        extent(answer.assumptions.cost.iter().copied()).1,
        answer.policy().narrowest_band(),
    ];
    let title = match (answer.assumptions.cost_model, &answer.assumptions.cost[..]) {
        (CostModel::Linear, _) => "Cost of a sale and a purchase",
        (_, [first, second]) if first != second => "The higher of the two fees",
        _ => "Fee on each amount traded",
    };
    let widest = extent(
        bands
            .iter()
            .map(|best| best.nearly_as_good[1])
            .chain([own[1].min(0.5)]),
    )
    .1;
    let mut chart = Chart::new(
        Axis::logarithmic(
            format!("{title} (bp, log scale)"),
            extent(bands.iter().map(|best| best.fee)),
            1e4,
        ),
        Axis::linear(BAND_TITLE, (0.0, 1.08 * widest), 100.0),
        &["Fee", "Best band", "Nearly as good"],
    );
    let side = |side: usize| {
        bands
            .iter()
            .map(move |best| [best.fee, best.nearly_as_good[side]])
    };
    chart.strokes("area", [side(0).chain(side(1).rev())]);
    chart.strokes(
        "line main",
        [bands.iter().map(|best| [best.fee, best.band])],
    );
    chart.legend("line main", "best band");
    chart.legend("area", "within 1 bp a year of it");
    chart.mark("own", own, "this band");
    for best in bands {
        let [narrowest, widest] = best.nearly_as_good.map(half_width);
        chart.hover(
            [best.fee, best.band],
            [
                fee(best.fee),
                half_width(best.band),
                format!("{narrowest} to {widest}"),
            ],
        );
    }
    Section::chart(
        "The best band for each fee",
        "What to use, with the same target, if trading costs more or less than was assumed.",
        chart,
    )
}
