//! The strategies through time: their wealth, and their falls.

use driftband_backtest::{Backtest, Performance, Strategy};

use super::time::{sampled, time_axis, when};
use crate::report::backtest::{best_rival, label, multiple, percent, shown};
use crate::report::html::Section;
use crate::report::html::axis::{Axis, extent};
use crate::report::html::chart::Chart;

/// A class in `page.css`, a name, and a value at each point.
pub(super) type Curve = (String, String, Vec<f64>);

fn of(row: &Performance, values: Vec<f64>) -> Curve {
    (
        format!("line is-{}", row.strategy),
        label(row.strategy),
        values,
    )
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
    let mut chart = Chart::new(
        time_axis(result),
        up(range),
        &[""].into_iter().chain(names).collect::<Vec<_>>(),
    );
    chart.look = "series";
    let mut drawn: Vec<&Curve> = curves.iter().collect();
    drawn.sort_by_key(|curve| curve.0.ends_with("is-band"));
    drawn
        .iter()
        .for_each(|(class, _, values)| chart.curve(class, values));
    curves
        .iter()
        .for_each(|(class, name, _)| chart.legend(class, name));
    for point in sampled(result) {
        let values = curves.iter().map(|curve| show(curve.2[point]));
        chart.hover_across(
            point as f64,
            [when(result, point)]
                .into_iter()
                .chain(values)
                .collect::<Vec<_>>(),
        );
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
            of(row, row.wealth.iter().enumerate().map(share).collect())
        };
        let curves: Vec<Curve> = rows.iter().map(divided).collect();
        chart(
            result,
            &curves,
            |range| Axis::logarithmic(title, range, 1.0),
            multiple,
        )
    };
    let mean = if result.runs.len() > 1 {
        ", averaged over the runs"
    } else {
        ""
    };
    let text =
        format!("What 1 became under each strategy, after costs and before any tax or flow{mean}.");
    let mut sections = vec![Section::chart(
        "Wealth",
        text,
        draw("Wealth (multiple of the start, log scale)", None),
    )];
    if let Some(ours) = result.strategy(Strategy::Band).filter(|_| rows.len() > 1) {
        let luck = if result.target.is_some() {
            " One above it mostly held more of whatever rose, which is luck."
        } else {
            ""
        };
        let text = format!(
            "The same curves divided by the band's. A strategy below 1 is behind it.{luck}"
        );
        sections.push(Section::chart(
            "Against the band",
            text,
            draw("Wealth (multiple of the band's, log scale)", Some(ours)),
        ));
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
        let (class, name, values) = of(row, row.wealth.iter().map(fall).collect());
        (class.replace("line", "line thin"), name, values)
    };
    let curves: Vec<Curve> = shown(result)
        .into_iter()
        .filter(is_drawn)
        .map(falls)
        .collect();
    let up = |(lowest, _): (f64, f64)| {
        Axis::linear(
            "Fall from the last peak (%)",
            (1.05 * lowest.min(-0.01), 0.0),
            100.0,
        )
    };
    (result.runs.len() == 1 && !curves.is_empty()).then(|| {
        let text = "How far wealth stood under its highest so far. Deposits and withdrawals do not move it.";
        Section::chart("Drawdowns", text, chart(result, &curves, up, percent))
    })
}
