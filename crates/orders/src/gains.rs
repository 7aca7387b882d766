//! Which lots a sale takes, and the gain that it realises.

use driftband_model::policy::{Lot, Lots, TaxLots};
use driftband_read::{StatementLot, format_date};
use serde::Serialize;

use super::slots::Part;

/// A lot's mark is its day times this, plus its place in the file.
const PLACES: i64 = 1 << 32;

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
pub(super) fn has_basis(part: &Part) -> bool {
    !part.lots.is_empty() && part.lots.iter().all(|lot| lot.basis.is_some())
}

/// `None` if the cost is unknown. `gain`, a share of the holding, stands in for lots that are not given.
pub(super) fn sell(
    part: &Part,
    amount: f64,
    order: Lots,
    gain: Option<f64>,
) -> Option<Vec<SoldLot>> {
    let assumed = [StatementLot {
        value: part.value,
        basis: gain.map(|gain| (1.0 - gain) * part.value),
        acquired: None,
    }];
    let held = if has_basis(part) { part.lots } else { &assumed };
    // A unit is what is worth 1 today, so the dearest lot is the one with the least gain.
    let mut lots = TaxLots::new(order);
    for (place, lot) in (0..).zip(held) {
        lots.buy(Lot {
            units: lot.value,
            basis: lot.basis?,
            bought: i64::from(lot.acquired.unwrap_or(i32::MIN / 2)) * PLACES + place,
        });
    }
    let is_pooled = order == Lots::Average && held.len() > 1;
    let sold = lots
        .sell(amount)
        .into_iter()
        .filter(|lot| lot.units > 1e-12 * amount);
    let sold = sold.map(|lot| {
        let acquired = held[lot.bought.rem_euclid(PLACES) as usize]
            .acquired
            .filter(|_| !is_pooled);
        SoldLot {
            acquired: acquired.map(|day| format_date(i64::from(day) * 86_400)),
            amount: lot.units,
            shares: part.price.map(|price| lot.units / price),
            cost_basis: lot.basis,
            realised_gain: lot.units - lot.basis,
        }
    });
    Some(sold.collect())
}
