//! A backtest's curves and trades as CSV.

use std::path::Path;

use super::terms::is_in_money;
use crate::Result;
use crate::backtest::{Backtest, Trade};
use crate::report::csv;
use driftband_read::format_date;

/// The columns that say when, and a function that fills them for a point of a curve.
fn clock(result: &Backtest) -> (Vec<String>, impl Fn(usize) -> Vec<String>) {
    let columns = 1 + usize::from(result.dates.iter().any(Option::is_some));
    let cells = move |point: usize| {
        [
            (result.train + point).to_string(),
            result.dates[point].map(format_date).unwrap_or_default(),
        ][..columns]
            .to_vec()
    };
    (
        ["period", "date"].map(String::from)[..columns].to_vec(),
        cells,
    )
}

/// Each strategy's wealth, at the start and after every close; and in money, the band's account.
pub(crate) fn write_wealth(path: &Path, result: &Backtest) -> Result<()> {
    let (mut header, when) = clock(result);
    let mut curves: Vec<&[f64]> = result
        .strategies
        .iter()
        .map(|row| &row.wealth[..])
        .collect();
    header.extend(result.strategies.iter().map(|row| row.strategy.to_string()));
    if is_in_money(result) && !result.value.is_empty() {
        header.extend(["value", "paid_in"].map(String::from));
        curves.extend([&result.value[..], &result.paid_in]);
    }
    let row = |point: usize| {
        when(point)
            .into_iter()
            .chain(curves.iter().map(move |curve| curve[point].to_string()))
    };
    csv::write(path, &header, (0..=result.periods).map(row))
}

/// The band's trades: each asset's weight before and after, then its order in money and the gain on it.
pub(crate) fn write_trades(path: &Path, result: &Backtest) -> Result<()> {
    let (mut header, when) = clock(result);
    let each = |prefix: &'static str| {
        (result.runs[0].assets.iter()).map(move |name| format!("{prefix}_{name}"))
    };
    header.extend(["turnover", "cost", "wealth"].map(String::from));
    header.extend(each("from").chain(each("to")));
    header.extend(["value", "flow", "fees", "realised_gain"].map(String::from));
    header.extend(each("amount").chain(each("realised")));
    let row = |trade: &Trade| {
        let gain = trade.realised_gains.iter().sum();
        let numbers = [
            &[trade.turnover, trade.cost, trade.wealth][..],
            &trade.from,
            &trade.to,
            &[trade.value, trade.flow, trade.fees, gain],
            &trade.amounts,
            &trade.realised_gains,
        ];
        let cells = numbers
            .concat()
            .into_iter()
            .map(|number| (number + 0.0).to_string());
        when(trade.period - result.train).into_iter().chain(cells)
    };
    csv::write(path, &header, result.trades.iter().map(row))
}
