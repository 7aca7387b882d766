//! Which lots a sale takes, and the gain that it realises.

use driftband_model::ledger::{LotDate, TaxLots};
use driftband_model::policy::Lots;
use driftband_read::format_date;
use serde::Serialize;

use super::funds::Fund;
use super::holdings::undated_lot;

/// The part of a sale that comes from one purchase.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SoldLot {
    /// When it was bought, if the holdings say.
    pub acquired: Option<String>,
    /// What is sold of it, at today's value.
    pub amount: f64,
    /// The same in shares, if the price is known.
    pub shares: Option<f64>,
    /// What that much cost.
    pub cost_basis: f64,
    /// The amount less its cost.
    pub realised_gain: f64,
}

/// Whether the holdings give the cost of all of it.
pub(super) fn has_basis(fund: &Fund) -> bool {
    !fund.lots.is_empty() && fund.lots.iter().all(|lot| lot.basis.is_some())
}

/// The lots that a sale takes, or `None` if their cost is unknown. Where the holdings give no cost,
/// the fund is one lot, of which `gain` is the share that is gain.
pub(super) fn sell(
    fund: &Fund,
    amount: f64,
    order: Lots,
    gain: Option<f64>,
) -> Option<Vec<SoldLot>> {
    let basis = gain.map(|gain| (1.0 - gain) * fund.value);
    let assumed = [undated_lot(fund.value, basis)];
    let held = if has_basis(fund) { fund.lots } else { &assumed };
    // A unit is what is worth 1 today, so the dearest lot is the one with the least gain.
    let mut lots = TaxLots::new(order);
    for lot in held {
        let date = lot.acquired.map_or(LotDate::Unknown, LotDate::Day);
        lots.buy(lot.value, lot.basis?, date);
    }
    let (is_pooled, mut sold) = (order == Lots::Average && held.len() > 1, Vec::new());
    lots.sell(amount, amount, |lot, realised_gain| {
        let acquired = match lot.date {
            LotDate::Day(day) if !is_pooled => Some(format_date(i64::from(day) * 86_400)),
            _ => None,
        };
        sold.push(SoldLot {
            acquired,
            amount: lot.units,
            shares: fund.price.map(|price| lot.units / price),
            cost_basis: lot.basis,
            realised_gain,
        });
    });
    // Rounding can take a sliver of one more lot.
    sold.retain(|lot| lot.amount > 1e-12 * amount);
    Some(sold)
}
