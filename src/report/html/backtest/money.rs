//! The account in money: its value against what was paid in, and its tax by year.

use driftband_backtest::{Backtest, Performance, Strategy};

use super::curves;
use crate::report::backtest::{amount, best_rival};
use crate::report::html::Section;
use crate::report::html::axis::{Axis, extent, round_numbers};
use crate::report::html::chart::Chart;

/// An axis of money that reaches zero, in units that keep its labels short.
fn money_axis(what: &str, (least, most): (f64, f64)) -> Axis {
    let (unit, scale) = match most.max(-least) {
        1e9.. => (" (billions)", 1e-9),
        1e6.. => (" (millions)", 1e-6),
        1e4.. => (" (thousands)", 1e-3),
        _ => ("", 1.0),
    };
    let range = (1.05 * least.min(0.0), 1.05 * most);
    Axis::linear(format!("{what}{unit}"), range, scale)
}

pub(super) fn value(result: &Backtest) -> Option<Section> {
    (result.is_in_money() && !result.value.is_empty()).then(|| {
        let curves = [
            ("line is-band".into(), "value".into(), result.value.clone()),
            ("line second".into(), "paid in".into(), result.paid_in.clone()),
        ];
        let chart = curves::chart(result, &curves, |range| money_axis("Money", range), |money| amount(result, money));
        let text = "What the band's account was worth, and the money paid into it less any taken out. The gap is what it earned.";
        Section::chart("Value against money paid in", text, chart)
    })
}

/// The band's tax beside the best alternative's, for one run of a taxed account.
pub(super) fn tax(result: &Backtest) -> Option<Section> {
    let ours = result.strategy(Strategy::Band);
    let rows: Vec<&Performance> = ours.into_iter().chain(best_rival(result)).collect();
    let years = &rows.first()?.tax_by_year;
    let [first, last] = [years.first()?, years.last()?].map(|at| f64::from(at.year));
    let ticks = round_numbers((first, last), 1.0).map(|year| (year, year.to_string()));
    let taxes = (rows.iter().flat_map(|row| &row.tax_by_year)).map(|year| year.tax);
    let names: Vec<String> = rows.iter().map(|row| row.strategy.to_string()).collect();
    let gains = format!("Gains realised by {}", names[0]);
    let mut labels = vec![""];
    labels.extend(names.iter().map(String::as_str));
    labels.extend([&gains, "Losses carried on"]);
    let across = Axis::labelled("Year", (first - 0.6, last + 0.6), ticks);
    let mut chart = Chart::new(across, money_axis("Tax", extent(taxes)), &labels);
    chart.look = "low";
    let width = 0.8 / rows.len() as f64;
    for (at, (row, class)) in rows.iter().zip(["bar", "bar second"]).enumerate() {
        let taxed = row.tax_by_year.iter().filter(|year| year.tax > 0.0);
        let bars = taxed.map(|year| {
            let left = f64::from(year.year) - 0.4 + at as f64 * width;
            ([left, left + width], [0.0, year.tax])
        });
        chart.boxes(class, bars);
        let paid = amount(result, row.tax_paid);
        chart.legend(class, format!("{}: {paid} in all", names[at]));
    }
    for (at, year) in years.iter().enumerate() {
        let taxes = rows.iter().map(|row| row.tax_by_year[at].tax);
        let sums = taxes.chain([year.realised_gain, year.loss_carried]);
        let mut cells = vec![year.year.to_string()];
        cells.extend(sums.map(|money| amount(result, money)));
        chart.hover_across(f64::from(year.year), cells);
    }
    let text = "The tax on each year's realised gains, after losses carried forward. What a final sale would add is not shown.";
    Some(Section::chart("Tax by year", text, chart))
}
