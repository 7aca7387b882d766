//! The strategies side by side, and the band's fits.

use driftband_backtest::{Backtest, Fit, Performance, Strategy};
use driftband_model::policy::{Scope, TOUCH};

use super::wording::{
    amount, in_basis_points, label, lead, multiple, only_if, percent, range, shown,
};
use crate::report::format::{basis_points, count, frequency, growth, points, trimmed};
use crate::report::table::Table;

/// A longer list of fits is shown by its two ends.
const MAX_FITS: usize = 12;
/// More weights than this do not fit in a cell.
const MAX_WEIGHTS: usize = 6;

/// A title, and a row's cell if it has one.
type Column<'a, Row> = (&'static str, &'a dyn Fn(&Row) -> Option<String>);

/// A table of the columns that have any cell.
fn table<Row>(rows: &[&Row], columns: &[Column<Row>]) -> Table {
    let used = || (columns.iter()).filter(|(_, cell)| rows.iter().any(|row| cell(row).is_some()));
    let mut table = Table::new(&used().map(|column| column.0).collect::<Vec<_>>());
    for row in rows {
        table.push(used().map(|(_, cell)| cell(row).unwrap_or_default()));
    }
    table
}

fn of_strategies(result: &Backtest, columns: &[Column<Performance>]) -> Table {
    let (rows, name): (_, Column<Performance>) =
        (shown(result), ("", &|row| Some(label(row.strategy))));
    Table {
        highlighted: rows.iter().position(|row| row.strategy == Strategy::Band),
        ..table(&rows, &[&[name], columns].concat())
    }
}

/// What the strategies are ranked by, and the band's lead over each.
pub(crate) fn ranking(result: &Backtest) -> Table {
    let (account, by_shortfall) = (&result.account, result.target.is_some());
    let part = |is_used: bool, rate: f64| (by_shortfall && is_used).then(|| basis_points(rate));
    let by_growth = |cell: String| (!by_shortfall).then_some(cell);
    let rate = |rate: f64| by_growth(growth(rate));

    let columns: &[Column<Performance>] = &[
        ("shortfall/yr", &|row| part(true, row.shortfall_per_year)),
        ("costs", &|row| {
            part(true, (row.cost_per_year - row.order_fees_per_year).max(0.0))
        }),
        ("tax", &|row| part(account.tax > 0.0, row.tax_per_year)),
        ("order fees", &|row| {
            part(account.order_fee > 0.0, row.order_fees_per_year)
        }),
        ("drift", &|row| part(true, row.drift_per_year)),
        ("orders/yr", &|row| {
            by_shortfall.then(|| frequency(row.orders_per_year))
        }),
        ("wealth", &|row| by_growth(multiple(row.final_wealth))),
        ("log growth/yr", &|row| rate(row.growth_per_year)),
        ("compound/yr", &|row| rate(row.compound_return_per_year)),
        ("band's lead", &|row| {
            Some(in_basis_points(lead(row)?.per_year) + " bp")
        }),
        ("95% range", &|row| lead(row).map(range)),
        ("wins", &|row| by_growth(count(row.wins?))),
        ("band ahead", &|row| by_growth(count(row.beaten_by_band?))),
        ("± gap", &|row| rate(row.gap_error_per_year?)),
    ];
    of_strategies(result, columns)
}

/// What else each strategy gave: money, risk and trading.
pub(crate) fn details(result: &Backtest) -> Table {
    let (account, by_shortfall) = (&result.account, result.target.is_some());
    let (is_taxed, in_money) = (account.tax > 0.0, result.is_in_money());
    let rate = |rate: f64| by_shortfall.then(|| growth(rate));
    let money = |is_used: bool, money: f64| is_used.then(|| amount(result, money));
    // A flow that is a share of the value differs from one strategy to the next.
    let flows = [account.yearly_deposit, account.yearly_withdrawal];
    let flows_differ = result.has_flows() && flows.iter().any(|&flow| 0.0 < flow && flow < 1.0);
    let columns: &[Column<Performance>] = &[
        ("wealth", &|row| {
            (by_shortfall && !in_money).then(|| multiple(row.final_wealth))
        }),
        ("final value", &|row| money(in_money, row.final_value)),
        ("paid in", &|row| money(flows_differ, row.paid_in)),
        ("tax paid", &|row| money(is_taxed, row.tax_paid)),
        ("after tax", &|row| money(is_taxed, row.after_tax_value)),
        ("log growth/yr", &|row| rate(row.growth_per_year)),
        ("compound/yr", &|row| rate(row.compound_return_per_year)),
        ("volatility", &|row| Some(percent(row.volatility))),
        ("drawdown", &|row| Some(percent(row.max_drawdown))),
        ("trades/yr", &|row| {
            (!by_shortfall || !(in_money || is_taxed)).then(|| frequency(row.trades_per_year))
        }),
        ("turnover/yr", &|row| {
            (!by_shortfall || !is_taxed).then(|| percent(row.turnover_per_year))
        }),
        ("cost/yr", &|row| {
            (!by_shortfall).then(|| basis_points(row.cost_per_year))
        }),
        ("off target", &|row| Some(points(row.typical_drift))),
    ];
    of_strategies(result, columns)
}

/// Shares in percent: each of them, or the range of a long list.
fn shares(values: &[f64]) -> String {
    let show = |share: f64| trimmed(100.0 * share, 1);
    if values.len() <= MAX_WEIGHTS {
        return Vec::from_iter(values.iter().copied().map(show)).join("/");
    }
    match driftband_base::simd::range(values) {
        (least, most) if show(least) == show(most) => format!("{} each", show(most)),
        (least, most) => format!("{} to {}", show(least), show(most)),
    }
}

/// The edges under and over the target, in points; of two assets, the first one's.
fn edges(fit: &Fit) -> [String; 2] {
    let (below, above) = (&fit.band_below, &fit.band_above);
    if fit.target.len() == 2 {
        let reach = [fit.target[0], fit.target[1]].map(|weight| weight - TOUCH);
        let edges = [below[0].min(above[1]), above[0].min(below[1])];
        let is_even = edges[0] == edges[1];
        return [0, 1].map(|side| match is_even || edges[side] < reach[side] {
            true => shares(&[edges[side]]),
            false => "none".into(),
        });
    }
    [below, above].map(|edges| {
        let is_shared = edges.iter().all(|&edge| edge == edges[0]);
        shares(if is_shared { &edges[..1] } else { edges })
    })
}

/// Each fit's policy, with what followed beside what it predicted.
pub(crate) fn fits(result: &Backtest) -> Option<Table> {
    let rows: Vec<&Fit> = result.fits.iter().collect();
    let is_even = rows.iter().all(|fit| fit.band_below == fit.band_above);
    let stops = (rows.iter()).any(|fit| fit.rebalance_to != 0.0 || fit.scope != Scope::All);
    let by_shortfall = result.target.is_some() || rows.iter().any(|fit| fit.account.is_some());
    let stop = |fit: &Fit| {
        let stop = match fit.rebalance_to {
            0.0 => "target".into(),
            1.0 => "edge".into(),
            share => trimmed(share, 2),
        };
        let is_partial = fit.scope == Scope::Needed && fit.target.len() > 2;
        stop + only_if(is_partial, ", needed")
    };
    let from = |fit: &Fit| (fit.date.clone()).or(Some(format!("period {}", count(fit.period))));
    let target =
        |fit: &Fit| shares(&fit.target) + only_if(fit.declined_target.is_some(), " (kept)");
    let shows_target = is_even || result.target.is_none();
    let edge = |fit: &Fit, side: usize| (!is_even).then(|| edges(fit)[side].clone());
    let shortfall = |rate: f64| by_shortfall.then(|| basis_points(rate));
    let cost = |rate: f64| (!by_shortfall).then(|| basis_points(rate));
    let columns: &[Column<Fit>] = &[
        ("from", &from),
        ("target %", &|fit| shows_target.then(|| target(fit))),
        ("band pts", &|fit| {
            is_even.then(|| format!("±{}", edges(fit)[0]))
        }),
        ("pts below", &|fit| edge(fit, 0)),
        ("pts above", &|fit| edge(fit, 1)),
        ("trade to", &|fit| stops.then(|| stop(fit))),
        ("trades/yr", &|fit| Some(frequency(fit.trades_per_year))),
        ("predicted", &|fit| {
            fit.predicted_trades_per_year.map(frequency)
        }),
        ("cost/yr", &|fit| cost(fit.cost_per_year)),
        ("predicted", &|fit| cost(fit.predicted_cost_per_year?)),
        ("shortfall/yr", &|fit| shortfall(fit.shortfall_per_year)),
        ("predicted", &|fit| {
            shortfall(fit.predicted_shortfall_per_year?)
        }),
    ];
    let mut table = table(&rows, columns);
    if let hidden @ 2.. = rows.len().saturating_sub(MAX_FITS) {
        let gap = vec![format!("… {} more", count(hidden))];
        let middle = MAX_FITS / 2..MAX_FITS / 2 + hidden;
        table.rows.splice(middle, [gap]);
    }
    (!rows.is_empty()).then_some(table)
}
