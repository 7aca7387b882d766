//! The charts of a shortfall: what it is made of, and how little it changes near the best rule.

use driftband_model::problem::BASIS_POINT;
use driftband_score::engine::Evaluation;
use driftband_search::flatness::Point;

use super::Section;
use super::axis::{Axis, extent, padded};
use super::chart::{Chart, shortened};
use crate::Answer;
use crate::charts::{ChartData, FLATNESS_SHOWN};
use crate::report::comparison::{compared, has_parts, parts};
use crate::report::format::{basis_points, listed, weight};

const CLASSES: [&str; 4] = ["bar", "bar tax", "bar second", "bar drift"];
/// A rule that gives up this many times as much as the next worst is let run off the chart.
const OUTLIER: f64 = 2.5;
const TITLE: &str = "Shortfall (bp a year)";

/// A bar for each rule of the table, in parts.
pub(super) fn by_part(answer: &Answer) -> Option<Section> {
    let rules = compared(answer);
    let rows: Vec<_> = (rules.iter().rev())
        .filter_map(|rule| Some((rule, parts(rule)?)))
        .collect();
    if rows.len() < 2 {
        return None;
    }
    // Each part starts where those of its sign before it end.
    let spans = |parts: &[(&str, f64); 4]| {
        let mut ends = [0.0; 2];
        parts.map(|(_, part)| {
            let end = &mut ends[usize::from(part < 0.0)];
            *end += part;
            [*end - part, *end]
        })
    };
    let reach = |parts| extent(spans(parts).into_iter().flatten());
    let mut lengths: Vec<f64> = rows.iter().map(|row| reach(&row.1).1).collect();
    lengths.sort_by(|a, b| b.total_cmp(a));
    let is_cut = rows.len() > 2 && lengths[0] > OUTLIER * lengths[1];
    let most = (if is_cut {
        1.3 * lengths[1]
    } else {
        1.05 * lengths[0]
    })
    .max(0.1 * BASIS_POINT);
    let least = extent(rows.iter().map(|row| reach(&row.1).0)).0;

    let shown = || (0..4).filter(|&part| has_parts(answer)[part]);
    let names = shown().map(|part| rows[0].1[part].0);
    let labels: Vec<&str> = ["", "shortfall"].into_iter().chain(names).collect();
    let mut chart = Chart::new(
        Axis::linear(TITLE, (1.05 * least, most), 1e4),
        Axis::rows(rows.iter().map(|row| shortened(&row.0.name, 16))),
        &labels,
    );
    chart.look = "rows";
    for part in shown() {
        let bars = rows
            .iter()
            .enumerate()
            .map(|(at, row)| (spans(&row.1)[part], Axis::bar(at)));
        chart.boxes(CLASSES[part], bars);
        chart.legend(CLASSES[part], rows[0].1[part].0);
    }
    let totals = rows
        .iter()
        .enumerate()
        .map(|(at, row)| Axis::bar(at).map(|height| [row.0.shortfall_per_year, height]));
    chart.strokes("line aim", totals);
    chart.legend("line aim", "in all");
    for (at, (rule, parts)) in rows.iter().enumerate() {
        let figures =
            std::iter::once(rule.shortfall_per_year).chain(shown().map(|part| parts[part].1));
        let values: Vec<String> = std::iter::once(rule.name.clone())
            .chain(figures.map(basis_points))
            .collect();
        chart.hover([rule.shortfall_per_year.min(most), at as f64 + 0.5], values);
    }
    let cut = rows.iter().filter(|row| row.0.shortfall_per_year > most);
    let cut: Vec<String> = cut
        .map(|row| {
            format!(
                "{} ({})",
                row.0.name,
                basis_points(row.0.shortfall_per_year)
            )
        })
        .collect();
    let mut text =
        "Trading more pays more; trading less drifts further. Shorter is better.".to_owned();
    if !cut.is_empty() {
        text += &format!(" Off the chart: {}.", listed(&cut));
    }
    Some(Section::chart("What the shortfall is made of", text, chart).half())
}

pub(super) fn flatness(answer: &Answer, charts: &ChartData) -> Option<Section> {
    let (chart, text) = match (&charts.edges, &charts.scaled) {
        (Some(curves), _) => (
            by_edge(answer, curves),
            "The shortfall as one edge moves, and the rest of the rule stays.",
        ),
        (_, Some(scaled)) if scaled.len() > 1 => (
            by_scale(answer, scaled, charts.ideal),
            "The shortfall as all the edges move together, simulated to about two digits.",
        ),
        _ => return None,
    };
    let text = format!("{text} Under the dotted line it is within 1 bp a year of this rule's.");
    Some(Section::chart("How much the edges matter", text, chart).half())
}

/// Axes for these points, with the line that is 1 bp over the answer.
fn framed(answer: &Answer, across: Axis, points: &[Point], label: &str) -> Chart {
    let own = answer.shortfall_per_year;
    let (least, most) = extent(points.iter().map(|point| point[1]));
    let top = most.clamp(own + 1.3 * BASIS_POINT, own + FLATNESS_SHOWN);
    let mut chart = Chart::new(
        across,
        Axis::linear(TITLE, (least.min(0.0), top), 1e4),
        &[label, "Shortfall"],
    );
    let (low, high) = extent(points.iter().map(|point| point[0]));
    chart.strokes("line target", [[low, high].map(|x| [x, own + BASIS_POINT])]);
    chart
}

fn by_edge(answer: &Answer, curves: &[Vec<Point>; 2]) -> Chart {
    let (target, own) = (answer.target[0], answer.shortfall_per_year);
    let placed = |side: usize, [edge, more]: Point| [target + [-edge, edge][side], own + more];
    let curves = [0, 1].map(|side| {
        curves[side]
            .iter()
            .map(|&point| placed(side, point))
            .collect::<Vec<_>>()
    });
    let points = curves.concat();
    let (low, high) = padded(extent(points.iter().map(|point| point[0])), 0.03);
    let title = format!(
        "Where the edge is, as the weight of {} (%)",
        answer.assets[0]
    );
    let mut chart = framed(
        answer,
        Axis::linear(title, (low.max(0.0), high.min(1.0)), 100.0),
        &points,
        "Edge at",
    );
    for (side, (class, name)) in [("line main", "lower edge"), ("line second", "upper edge")]
        .into_iter()
        .enumerate()
    {
        chart.strokes(class, [curves[side].iter().copied()]);
        chart.legend(class, name);
        let at = placed(
            side,
            [
                answer.policy().pair_edges()[side].min(answer.target[side]),
                0.0,
            ],
        );
        chart.mark("own", [at[0].clamp(0.0, 1.0), at[1]], &weight(at[0]));
    }
    for [edge, shortfall] in points {
        chart.hover_across(edge, [weight(edge), basis_points(shortfall)]);
    }
    chart
}

fn by_scale(answer: &Answer, scaled: &[(f64, Evaluation)], ideal: f64) -> Chart {
    let shortfall =
        |evaluation: &Evaluation| answer.periods_per_year * (ideal - evaluation.score.value);
    let points: Vec<Point> = scaled
        .iter()
        .map(|(scale, evaluation)| [*scale, shortfall(evaluation)])
        .collect();
    let across = Axis::linear(
        "The edges' distance, as a multiple of this rule's",
        (0.0, 1.05 * points[points.len() - 1][0]),
        1.0,
    );
    let mut chart = framed(answer, across, &points, "Edges");
    chart.strokes("line main", [points.iter().copied()]);
    chart.mark("own", [1.0, answer.shortfall_per_year], "this rule");
    for [scale, shortfall] in points {
        chart.hover_across(scale, [format!("× {scale}"), basis_points(shortfall)]);
    }
    chart
}
