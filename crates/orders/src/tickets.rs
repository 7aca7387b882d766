//! From an amount for each asset of the plan to orders in the funds that are really held.

use driftband_model::policy::Cost;

use super::slots::{Part, Slots};

/// An order in one fund. Cash has one even if it is not traded, since it takes the change.
pub(super) struct Ticket<'a> {
    pub part: &'a Part<'a>,
    /// Negative sells.
    pub amount: f64,
}

impl Ticket<'_> {
    pub fn fee(&self, cost: &Cost) -> f64 {
        cost.of_order(self.part.slot, self.amount)
    }
}

/// What one more order in this asset must sell to pay its own fee.
fn extra_sale(cost: &Cost, slot: usize) -> f64 {
    cost.order_fee_of(slot) / (1.0 - cost.selling(slot))
}

fn for_sale<'a>(parts: &'a [Part<'a>], min_order: f64) -> impl Iterator<Item = &'a Part<'a>> {
    let least = if parts.len() > 1 { min_order } else { 0.0 };
    (parts.iter()).filter(move |at| at.sellable > 0.0 && (at.is_cash || at.sellable >= least))
}

/// How much of an asset cannot be sold, or is needed for the fees of selling it in several orders.
pub(super) fn floor(parts: &[Part], cost: &Cost, min_order: f64) -> f64 {
    let held: f64 = parts.iter().map(|part| part.value).sum();
    let sellable: f64 = for_sale(parts, min_order).map(|part| part.sellable).sum();
    let extra = for_sale(parts, min_order).skip(1).count() as f64;
    (held - sellable + extra * extra_sale(cost, parts[0].slot)).clamp(0.0, held)
}

/// A purchase goes to the plan's own fund if it is listed. A sale comes first from the fund with
/// the least gain, and otherwise from those that stand in for it.
pub(super) fn split<'a>(
    slots: &'a Slots<'a>,
    amounts: &[f64],
    cost: &Cost,
    min_order: f64,
) -> Vec<Ticket<'a>> {
    let mut tickets = Vec::with_capacity(amounts.len());
    for (parts, &amount) in slots.each().zip(amounts) {
        let (own, first) = (&parts[parts.len() - 1], tickets.len());
        if amount > 0.0 || (amount < 0.0 && parts.len() == 1) {
            tickets.push(Ticket { part: own, amount });
        } else if amount < 0.0 {
            let basis = |part: &Part| {
                let paid: Option<f64> = part.lots.iter().map(|lot| lot.basis).sum();
                if part.is_cash {
                    f64::MAX
                } else {
                    paid.unwrap_or(0.0) / part.value
                }
            };
            let mut sellers: Vec<&Part> = for_sale(parts, min_order).collect();
            let is_fee_saved = |part: &Part| cost.order_fee > 0.0 && part.sellable >= -amount;
            sellers.sort_by(|a, b| {
                (is_fee_saved(b).cmp(&is_fee_saved(a))).then(basis(b).total_cmp(&basis(a)))
            });
            let mut left = -amount;
            for part in sellers {
                let sold = left
                    .max(if part.is_cash { 0.0 } else { min_order })
                    .min(part.sellable);
                tickets.push(Ticket {
                    part,
                    amount: -sold,
                });
                if left - sold <= 1e-9 * sold {
                    break;
                }
                left += extra_sale(cost, part.slot) - sold;
            }
        }
        if own.is_cash && !tickets[first..].iter().any(|ticket| ticket.part.is_cash) {
            tickets.push(Ticket {
                part: own,
                amount: 0.0,
            });
        }
    }
    tickets
}
