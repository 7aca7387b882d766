//! A backtest's curves and trades as CSV.

use std::path::Path;

use driftband_base::Result;
use driftband_base::files::csv;
use driftband_read::format_date;

use crate::{Backtest, Trade};

/// The header of the period and (if there are dates) the date, and a function that gives those cells.
fn time_columns(result: &Backtest) -> (Vec<String>, impl Fn(usize) -> Vec<String>) {
    let columns = 1 + usize::from(result.dates.iter().any(Option::is_some));
    let cells = move |point: usize| {
        let date = result.dates[point].map(format_date).unwrap_or_default();
        [(result.train + point).to_string(), date][..columns].to_vec()
    };
    let header = ["period", "date"].map(String::from)[..columns].to_vec();
    (header, cells)
}

/// Each of these writes its file whole or not at all. The path `-` is standard output.
impl Backtest {
    /// Writes each strategy's wealth, at the start and after every close; and in money, the band's account.
    pub fn write_csv(&self, path: impl AsRef<Path>) -> Result<()> {
        let (mut header, when) = time_columns(self);
        let mut curves: Vec<&[f64]> = self.strategies.iter().map(|row| &row.wealth[..]).collect();
        header.extend(self.strategies.iter().map(|row| row.strategy.to_string()));
        if self.is_in_money() && !self.value.is_empty() {
            header.extend(["value", "paid_in"].map(String::from));
            curves.extend([&self.value[..], &self.paid_in]);
        }
        let row = |point: usize| {
            let values = curves.iter().map(move |curve| curve[point].to_string());
            when(point).into_iter().chain(values)
        };
        csv::write(path.as_ref(), &header, (0..=self.periods).map(row))
    }

    /// Writes the trades of a single run of the band: each asset's weight before and after, then its
    /// order in money and the gain on it.
    pub fn write_trades(&self, path: impl AsRef<Path>) -> Result<()> {
        let (mut header, when) = time_columns(self);
        let each = |prefix: &'static str| {
            (self.runs[0].assets.iter()).map(move |name| format!("{prefix}_{name}"))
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
            let cells = (numbers.concat().into_iter()).map(|number| (number + 0.0).to_string());
            when(trade.period - self.train).into_iter().chain(cells)
        };
        csv::write(path.as_ref(), &header, self.trades.iter().map(row))
    }
}
