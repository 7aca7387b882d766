//! Orders in words: whether to trade, the orders, then where each asset stands.

use std::path::Path;

use super::answer::costs;
use super::csv;
use super::format::{bold, count, money, plain, trimmed, weight, weight_range};
use super::table::Table;
use crate::Result;
use crate::orders::{Orders, Position};
use crate::policy::TOUCH;

pub(crate) fn text(today: &Orders) -> String {
    let mut text = format!("{}\n\n", bold(&plain(&verdict(today))));
    if today.trade {
        text += &format!("{}\n", orders(today));
    }
    text += &positions(today).to_string();
    if today.trade {
        let cost = costs(&today.cost_rates, today.cost_model);
        text += &format!("\nFees come to {} ({cost}).", money(today.cost));
        if today.left_over >= 0.005 {
            text += &format!(" Whole shares leave {} uninvested.", money(today.left_over));
        }
        text.push('\n');
    }
    text
}

fn verdict(today: &Orders) -> String {
    let flow = money(today.cash_flow.abs());
    let flow = match today.cash_flow {
        0.0 => None,
        0.0.. => Some(format!("invest the deposit of {flow}")),
        _ => Some(format!("raise the withdrawal of {flow}")),
    };
    let destination = match today.rebalance_to {
        0.0 => "to the target",
        1.0 => "to the edge of the band",
        _ => "toward the target",
    };
    match (today.trade, today.rebalance, flow) {
        (false, false, None) => "No trade: every asset is within its band.".into(),
        (false, ..) => "No trade: the orders round to no whole shares.".into(),
        (true, true, Some(flow)) => format!("Trade: {flow}, and rebalance {destination}."),
        (true, false, Some(flow)) => format!("Trade: {flow}. No other rebalancing is needed."),
        (true, _, None) => format!("Trade: {}. Rebalance {destination}.", breach(today)),
    }
}

/// The asset that is furthest out.
fn breach(today: &Orders) -> String {
    let in_play = today
        .positions
        .iter()
        .filter(|at| at.weight > 0.0 || at.target > 0.0);
    // Two assets are equally far out, and the first should be the one named.
    let further =
        |a: &'_ Position, b: &'_ Position| b.distance_to_edge < a.distance_to_edge - TOUCH;
    let worst = in_play.reduce(|a, b| if further(a, b) { b } else { a });
    worst.map_or_else(String::new, |at| {
        let place = if at.distance_to_edge < -TOUCH {
            "outside"
        } else {
            "on the edge of"
        };
        format!(
            "{} is at {}, {place} {}",
            at.asset,
            weight(at.weight),
            weight_range(at.target, at.band)
        )
    })
}

fn orders(today: &Orders) -> Table {
    let priced = today.orders.iter().any(|order| order.shares.is_some());
    let mut table = Table::new(&["", "", "amount", "fee", "shares"][..4 + usize::from(priced)]);
    table.names = 2;
    // Sales come first, because they pay for the purchases.
    for (verb, sign) in [("sell", -1.0), ("buy", 1.0)] {
        for order in today
            .orders
            .iter()
            .filter(|order| order.amount.signum() == sign)
        {
            let shares = order
                .shares
                .map(f64::abs)
                .map(|shares| match shares.fract() {
                    0.0 => count(shares as usize),
                    _ => trimmed(shares, if shares < 1.0 { 8 } else { 4 }),
                });
            let cells = [
                verb.into(),
                order.asset.clone(),
                money(order.amount.abs()),
                money(order.fee),
            ];
            table.push(cells.into_iter().chain(shares));
        }
    }
    table
}

fn positions(today: &Orders) -> Table {
    let mut header = vec!["", "value", "weight", "target", "range"];
    header.extend(if today.trade {
        &["value after", "weight after"][..]
    } else {
        &["to the edge"]
    });
    let mut table = Table::new(&header);
    for at in &today.positions {
        let mut row = vec![
            at.asset.clone(),
            money(at.value),
            weight(at.weight),
            weight(at.target),
            weight_range(at.target, at.band),
        ];
        if today.trade {
            row.extend([money(at.value_after), weight(at.weight_after)]);
        } else {
            row.push(format!("{} pts", trimmed(100.0 * at.distance_to_edge, 2)));
        }
        table.push(row);
    }
    table
}

/// The orders as CSV; only the header if there are none.
pub(crate) fn write_csv(path: &Path, today: &Orders) -> Result<()> {
    let rows = today.orders.iter().map(|order| {
        [
            csv::text(&order.asset).into_owned(),
            order.amount.to_string(),
            order
                .shares
                .map(|shares| shares.to_string())
                .unwrap_or_default(),
            order.fee.to_string(),
        ]
    });
    csv::write(path, &["asset", "amount", "shares", "fee"], rows)
}
