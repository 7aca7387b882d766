//! A backtest in words and as CSV: how the band did, then each strategy, then each fit.

mod headline;
mod notes;
mod tables;
mod wording;

use driftband_backtest::Backtest;

use super::format::{bold, plain};
pub(super) use headline::headline;
pub(super) use notes::{assumed, legend};
pub(super) use tables::{details, fits, ranking};
pub(super) use wording::{amount, best_rival, label, multiple, only_if, percent, shown};

pub(crate) fn text(result: &Backtest) -> String {
    let [first, rest] = headline(result);
    let mut text = format!("{}\n", bold(&plain(&first)));
    if !rest.is_empty() {
        text += &format!("{}\n", plain(&rest));
    }
    let tables = [ranking(result), details(result)];
    for table in tables.into_iter().chain(fits(result)) {
        text += &format!("\n{table}");
    }
    text += "\n";
    for line in [legend(result), assumed(result)].concat() {
        text += &format!("{}\n", plain(&line));
    }
    text
}
