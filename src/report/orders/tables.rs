//! An account's orders, and where each of its assets stands.

use driftband_orders::cents::{Cents, InCents};
use driftband_orders::{Order, Orders, Position};

use crate::report::format::{count, trimmed, weight};
use crate::report::table::Table;

/// The weights between an asset's edges: `55% – 65%`.
pub(super) fn range(at: &Position) -> String {
    let (low, high) = (at.target - at.band_below, at.target + at.band_above);
    format!("{} – {}", weight(low.max(0.0)), weight(high.min(1.0)))
}

pub(super) fn distance_to_edge(at: &Position) -> String {
    format!("{} pts", trimmed(100.0 * at.distance_to_edge, 2))
}

fn shares(shares: Option<f64>) -> String {
    match shares.map(f64::abs) {
        None => String::new(),
        Some(shares) if shares.fract() == 0.0 => count(shares as usize),
        Some(shares) => trimmed(shares, if shares < 1.0 { 8 } else { 4 }),
    }
}

fn verb(order: &Order) -> &'static str {
    match (order.is_cash, order.amount < 0.0) {
        (false, true) => "sell",
        (false, false) => "buy",
        (true, true) => "from",
        (true, false) => "to",
    }
}

pub(super) fn orders(today: &Orders, cents: &InCents) -> Table {
    let any = |has: fn(&Order) -> bool| today.orders.iter().any(has);
    let has_gains = any(|order| !order.lots.is_empty());
    let has_shares = any(|order| order.shares.is_some());
    let has_tax = has_gains && today.tax_rate.is_some();
    let shown = [true, true, true, true, has_shares, has_gains, has_tax];
    fn only<T>(cells: [T; 7], shown: [bool; 7]) -> impl Iterator<Item = T> {
        (cells.into_iter().zip(shown)).filter_map(|(cell, is_shown)| is_shown.then_some(cell))
    }
    let header = ["", "", "amount", "fee", "shares", "gain", "tax"];
    let mut table = Table::new(&only(header, shown).collect::<Vec<_>>());
    table.names = 2;
    // Sales come first, because they pay for the purchases.
    let signed =
        |sign| (today.orders.iter().enumerate()).filter(move |at| at.1.amount.signum() == sign);
    for (at, order) in signed(-1.0).chain(signed(1.0)) {
        let of_sale = |cents: Option<Cents>| match cents {
            _ if verb(order) != "sell" => String::new(),
            Some(cents) => cents.to_string(),
            None => "unknown".into(),
        };
        let cells = [
            verb(order).into(),
            order.asset.clone(),
            cents.amounts[at].abs().to_string(),
            cents.fees[at].to_string(),
            shares(order.shares),
            of_sale(cents.gains[at]),
            of_sale(cents.taxes[at]),
        ];
        table.push(only(cells, shown));
        if order.lots.len() < 2 && order.lots.iter().all(|lot| lot.acquired.is_none()) {
            continue;
        }
        let lots = order.lots.iter().map(|lot| (lot.amount, lot.realised_gain));
        let (amounts, gains): (Vec<f64>, Vec<f64>) = lots.unzip();
        let amounts = Cents::adding_up(&amounts, cents.amounts[at].abs());
        let gains = Cents::adding_up(&gains, cents.gains[at].unwrap_or_default());
        for ((lot, amount), gain) in order.lots.iter().zip(amounts).zip(gains) {
            let name = match (&lot.acquired, lot.shares) {
                (Some(date), _) => format!("  lot of {date}"),
                (None, Some(shares)) => format!(
                    "  lot bought at {}",
                    Cents::nearest(lot.cost_basis / shares)
                ),
                (None, None) => format!("  lot that cost {}", Cents::nearest(lot.cost_basis)),
            };
            let (amount, gain, none) = (amount.to_string(), gain.to_string(), String::new);
            let shares = shares(lot.shares);
            let cells = [none(), name, amount, none(), shares, gain, none()];
            table.push(only(cells, shown));
        }
    }
    table
}

pub(super) fn positions(today: &Orders, cents: &InCents) -> Table {
    let mut header = vec!["", "value", "weight", "target", "range"];
    header.extend(if today.trade {
        &["value after", "weight after"][..]
    } else {
        &["to the edge"]
    });
    let mut after = Vec::from_iter(today.positions.iter().map(|at| Cents::nearest(at.value)));
    for (order, amount) in today.orders.iter().zip(&cents.amounts) {
        after[order.position].0 = (after[order.position].0 + amount.0).max(0);
    }
    let mut table = Table::new(&header);
    for (at, after) in today.positions.iter().zip(after) {
        let mut row = vec![
            at.asset.clone(),
            Cents::nearest(at.value).to_string(),
            weight(at.weight),
            weight(at.target),
            range(at),
        ];
        if today.trade {
            row.extend([after.to_string(), weight(at.weight_after)]);
        } else {
            row.push(distance_to_edge(at));
        }
        table.push(row);
    }
    table
}
