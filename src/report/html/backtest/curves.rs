//! The strategies through time: their wealth, and their falls.

use driftband_backtest::{Backtest, Performance, Strategy};

use super::time::{sampled, time_axis, when};
use crate::report::backtest::{best_rival, label, multiple, only_if, percent, shown};
use crate::report::html::Section;
use crate::report::html::axis::{Axis, extent};
use crate::report::html::chart::Chart;

/// A class in `page.css`, a name, and a value at each point.
pub(super) type Curve = (String, String, Vec<f64>);

fn curve_of(row: &Performance, line: &str, values: Vec<f64>) -> Curve {
    let class = format!("{line} is-{}", row.strategy);
    (class, label(row.strategy), values)
}

/// Curves on the axis that `up` gives for their extent, with the band's on top.
pub(super) fn chart(
    result: &Backtest,
    curves: &[Curve],
    up: impl FnOnce((f64, f64)) -> Axis,
    show: impl Fn(f64) -> String,
) -> Chart {
    let names = curves.iter().map(|curve| curve.1.as_str());
    let range = extent(curves.iter().flat_map(|curve| &curve.2).copied());
    let labels: Vec<&str> = [""].into_iter().chain(names).collect();
    let mut chart = Chart::new(time_axis(result), up(range), &labels);
    chart.look = "series";
    let mut drawn: Vec<&Curve> = curves.iter().collect();
    drawn.sort_by_key(|curve| curve.0.ends_with("is-band"));
    for (class, _, values) in drawn {
        chart.curve(class, values);
    }
    for (class, name, _) in curves {
        chart.legend(class, name);
    }
    for point in sampled(result) {
        let values = curves.iter().map(|curve| show(curve.2[point]));
        let cells = [when(result, point)].into_iter().chain(values);
        chart.hover_across(point as f64, cells.collect::<Vec<_>>());
    }
    chart
}

/// Each strategy's wealth, and the same as a multiple of the band's.
pub(super) fn wealth(result: &Backtest) -> Vec<Section> {
    let mut rows = shown(result);
    rows.sort_by(|a, b| b.final_wealth.total_cmp(&a.final_wealth));
    let draw = |title: &str, over: Option<&Performance>| {
        let divided = |row: &&Performance| {
            let share = |(point, wealth): (usize, &f64)| {
                wealth / over.map_or(1.0, |over| over.wealth[point])
            };
            let values = row.wealth.iter().enumerate().map(share);
            curve_of(row, "line", values.collect())
        };
        let curves: Vec<Curve> = rows.iter().map(divided).collect();
        let up = |range| Axis::logarithmic(title, range, 1.0);
        chart(result, &curves, up, multiple)
    };
    let mean = only_if(result.runs.len() > 1, ", averaged over the runs");
    let text =
        format!("What 1 became under each strategy, after costs and before any tax or flow{mean}.");
    let chart = draw("Wealth (multiple of the start, log scale)", None);
    let mut sections = vec![Section::chart("Wealth", text, chart)];
    if let Some(ours) = result.strategy(Strategy::Band).filter(|_| rows.len() > 1) {
        let luck = " One above it mostly held more of whatever rose, which is luck.";
        let luck = only_if(result.target.is_some(), luck);
        let text = format!(
            "The same curves divided by the band's. A strategy below 1 is behind it.{luck}"
        );
        let chart = draw("Wealth (multiple of the band's, log scale)", Some(ours));
        sections.push(Section::chart("Against the band", text, chart));
    }
    sections
}

/// The falls of the band, the best alternative and never rebalancing. A mean of runs would hide them.
pub(super) fn drawdowns(result: &Backtest) -> Option<Section> {
    let rival = best_rival(result).map(|row| row.strategy);
    let is_drawn = |row: &&Performance| {
        [Some(Strategy::Band), Some(Strategy::Hold), rival].contains(&Some(row.strategy))
    };
    let falls = |row: &Performance| {
        let mut peak = 1.0_f64;
        let fall = |&wealth: &f64| {
            peak = peak.max(wealth);
            wealth / peak - 1.0
        };
        curve_of(row, "line thin", row.wealth.iter().map(fall).collect())
    };
    let rows = shown(result).into_iter().filter(is_drawn);
    let curves: Vec<Curve> = rows.map(falls).collect();
    let up = |(lowest, _): (f64, f64)| {
        let range = (1.05 * lowest.min(-0.01), 0.0);
        Axis::linear("Fall from the last peak (%)", range, 100.0)
    };
    (result.runs.len() == 1 && !curves.is_empty()).then(|| {
        let text = "How far wealth stood under its highest so far. Deposits and withdrawals do not move it.";
        Section::chart("Drawdowns", text, chart(result, &curves, up, percent))
    })
}
