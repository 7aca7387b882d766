//! Whole shares.
//!
//! The dearest share is rounded first, and its error is passed on to the orders still open, so
//! that the cheapest takes up what is left. No order is rounded so far up that the later ones
//! could not pay for it, and none changes direction.

use super::holdings::{Holding, LARGEST};
use crate::{Error, Result};

/// A count of shares this near a whole number is that number.
const WHOLE: f64 = 1e-9;

/// One order to be rounded.
struct Lot {
    asset: usize,
    /// What one share costs, or brings in, with its fee.
    outlay: f64,
    /// The exact order in shares; negative sells.
    wanted: f64,
    /// The lowest that the order may go: zero for a purchase, and all whole shares for a sale.
    least: f64,
}

/// The orders in whole shares, as amounts, which with their fees spend no more than `flow`.
/// Cash, if it is held, takes or gives the difference.
pub(super) fn whole_shares(
    holdings: &[Holding],
    amounts: &[f64],
    rates: &[f64],
    flow: f64,
) -> Result<Vec<f64>> {
    let cash = holdings.iter().position(Holding::is_cash);
    let mut lots = Vec::new();
    for (asset, holding) in holdings.iter().enumerate() {
        let amount = amounts[asset];
        if amount == 0.0 || Some(asset) == cash {
            continue;
        }
        let Some(price) = holding
            .price
            .filter(|price| (holding.value + amount.abs()) / price < LARGEST)
        else {
            return Err(Error::Usage(format!(
                "--whole-shares needs a usable price for {0}: write {0}=SHARES@PRICE, or add a price column",
                holding.asset
            )));
        };
        lots.push(Lot {
            asset,
            outlay: price * (1.0 + amount.signum() * rates[asset]),
            wanted: amount / price,
            least: if amount > 0.0 {
                0.0
            } else {
                -(holding.value / price + WHOLE).floor()
            },
        });
    }
    lots.sort_by(|a, b| b.outlay.total_cmp(&a.outlay));

    // For the lots from each one on: what they should spend, their size, and the most they can raise.
    let reserve = cash.map_or(0.0, |cash| holdings[cash].value);
    let mut later = vec![(0.0, 0.0, reserve); lots.len() + 1];
    for (at, lot) in lots.iter().enumerate().rev() {
        let ((spend, size, raise), own) = (later[at + 1], lot.wanted * lot.outlay);
        later[at] = (
            spend + own,
            size + own.abs(),
            raise - lot.least * lot.outlay,
        );
    }
    if flow + later[0].2 < 0.0 {
        return Err(Error::Data(
            "whole shares cannot raise this much: lower --withdraw, or leave out --whole-shares"
                .into(),
        ));
    }

    let mut rounded = vec![0.0; amounts.len()];
    let mut balance = flow;
    for (at, lot) in lots.iter().enumerate() {
        let (spend, size, _) = later[at];
        let surplus = if cash.is_some() { 0.0 } else { balance - spend };
        let nearest = (lot.wanted + lot.wanted.abs() * surplus / size).round();
        let affordable = ((balance + later[at + 1].2) / lot.outlay + WHOLE).floor();
        let most = if lot.wanted > 0.0 {
            affordable
        } else {
            affordable.min(0.0)
        };
        let shares = nearest.min(most).max(lot.least);
        balance -= shares * lot.outlay;
        rounded[lot.asset] = shares * holdings[lot.asset].price.unwrap_or(1.0);
    }
    if let Some(cash) = cash {
        rounded[cash] = (balance / (1.0 + balance.signum() * rates[cash])).max(-reserve);
    }
    Ok(rounded)
}
