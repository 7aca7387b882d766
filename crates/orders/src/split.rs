//! From an amount for each asset of the plan to orders in the funds that are really held.

use driftband_model::policy::Cost;

use super::funds::{Fund, FundsByAsset};

/// An order in one fund. Cash has one even if it is not traded, since it takes the change.
pub(super) struct FundOrder<'a> {
    pub fund: &'a Fund<'a>,
    /// Negative sells.
    pub amount: f64,
}

impl FundOrder<'_> {
    pub fn realises_gain(&self) -> bool {
        self.amount < 0.0 && !self.fund.is_cash
    }
}

/// What one more order in this asset must sell to pay its own fee.
fn extra_sale(cost: &Cost, asset: usize) -> f64 {
    cost.order_fee_of(asset) / (1.0 - cost.selling(asset))
}

fn for_sale<'a>(funds: &'a [Fund<'a>], min_order: f64) -> impl Iterator<Item = &'a Fund<'a>> {
    let least = if funds.len() > 1 { min_order } else { 0.0 };
    (funds.iter()).filter(move |at| at.sellable > 0.0 && (at.is_cash || at.sellable >= least))
}

/// How much of an asset cannot be sold, or is needed for the fees of selling it in several orders.
pub(super) fn floor(funds: &[Fund], cost: &Cost, min_order: f64) -> f64 {
    let held: f64 = funds.iter().map(|fund| fund.value).sum();
    let sellable: f64 = for_sale(funds, min_order).map(|fund| fund.sellable).sum();
    let extra = for_sale(funds, min_order).skip(1).count() as f64;
    (held - sellable + extra * extra_sale(cost, funds[0].asset)).clamp(0.0, held)
}

/// What a fund cost, for each unit of its value today. Cash has the highest, so that it is spent first.
fn basis(fund: &Fund) -> f64 {
    let paid: Option<f64> = fund.lots.iter().map(|lot| lot.basis).sum();
    match fund.is_cash {
        true => f64::MAX,
        false => paid.unwrap_or(0.0) / fund.value,
    }
}

/// A purchase goes to the plan's own fund if it is listed. A sale comes first from the fund with
/// the least gain, and otherwise from those that stand in for it.
pub(super) fn among_funds<'a>(
    grouped: &'a FundsByAsset<'a>,
    amounts: &[f64],
    cost: &Cost,
    min_order: f64,
) -> Vec<FundOrder<'a>> {
    let mut orders = Vec::with_capacity(amounts.len());
    for (funds, &amount) in grouped.by_asset().zip(amounts) {
        let (own, first) = (&funds[funds.len() - 1], orders.len());
        let mut add = |fund, amount| orders.push(FundOrder { fund, amount });
        if amount > 0.0 || (amount < 0.0 && funds.len() == 1) {
            add(own, amount);
        } else if amount < 0.0 {
            let mut sellers: Vec<&Fund> = for_sale(funds, min_order).collect();
            let is_fee_saved = |fund: &Fund| cost.order_fee > 0.0 && fund.sellable >= -amount;
            sellers.sort_by(|a, b| {
                (is_fee_saved(b).cmp(&is_fee_saved(a))).then(basis(b).total_cmp(&basis(a)))
            });
            let mut left = -amount;
            for fund in sellers {
                let least = if fund.is_cash { 0.0 } else { min_order };
                let sold = left.max(least).min(fund.sellable);
                add(fund, -sold);
                if left - sold <= 1e-9 * sold {
                    break;
                }
                left += extra_sale(cost, fund.asset) - sold;
            }
        }
        if own.is_cash && !orders[first..].iter().any(|order| order.fund.is_cash) {
            let (fund, amount) = (own, 0.0);
            orders.push(FundOrder { fund, amount });
        }
    }
    orders
}
