//! Money in whole cents, rounded so that it still adds up.

use driftband_base::digits::count;

use crate::{Order, Orders};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Cents(pub i64);

impl Cents {
    pub fn nearest(amount: f64) -> Self {
        Self((100.0 * amount).round() as i64)
    }

    pub fn abs(self) -> Self {
        Self(self.0.abs())
    }

    pub fn total(all: impl IntoIterator<Item = Self>) -> Self {
        Self((all.into_iter()).fold(0, |sum, cents| sum.saturating_add(cents.0)))
    }

    /// Each amount to a cent, so that together they make `total`: those that were nearest to half
    /// a cent are the ones rounded the other way.
    pub fn adding_up(amounts: &[f64], total: Self) -> Vec<Self> {
        let mut cents: Vec<Self> = amounts.iter().copied().map(Self::nearest).collect();
        let gap = total.0.saturating_sub(Self::total(cents.iter().copied()).0);
        if gap != 0 {
            let lost = |at: usize| gap.signum() as f64 * (100.0 * amounts[at] - cents[at].0 as f64);
            let mut order: Vec<usize> = (0..cents.len()).filter(|&at| amounts[at] != 0.0).collect();
            order.sort_by(|&a, &b| lost(b).total_cmp(&lost(a)));
            for at in order.into_iter().take(gap.unsigned_abs() as usize) {
                cents[at].0 += gap.signum();
            }
        }
        cents
    }

    /// `-27366.56`.
    pub fn plain(self) -> String {
        let (sign, size) = self.parts();
        format!("{sign}{}.{:02}", size / 100, size % 100)
    }

    fn parts(self) -> (&'static str, usize) {
        let sign = if self.0 < 0 { "-" } else { "" };
        (sign, self.0.unsigned_abs() as usize)
    }
}

/// `-27,366.56`.
impl std::fmt::Display for Cents {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (sign, size) = self.parts();
        write!(f, "{sign}{}.{:02}", count(size / 100), size % 100)
    }
}

/// An account's orders in cents. The amounts, the fees and what is left over make the cash flow.
pub struct InCents {
    pub amounts: Vec<Cents>,
    pub fees: Vec<Cents>,
    pub left_over: Cents,
    pub gains: Vec<Option<Cents>>,
    pub taxes: Vec<Option<Cents>>,
}

impl InCents {
    pub fn new(today: &Orders) -> Self {
        let orders = || today.orders.iter();
        let all = (orders().map(|order| order.amount)).chain(orders().map(|order| order.fee));
        let all: Vec<f64> = all.chain([today.left_over]).collect();
        let mut amounts = Cents::adding_up(&all, Cents::nearest(today.cash_flow));
        let left_over = amounts.pop().unwrap_or_default();
        let rounded = |amount: Option<f64>| amount.map(Cents::nearest);
        let each = |of: fn(&Order) -> _| orders().map(of).map(rounded).collect();
        Self {
            fees: amounts.split_off(today.orders.len()),
            amounts,
            left_over,
            gains: each(|order| order.realised_gain),
            taxes: each(|order| order.tax),
        }
    }

    pub fn cost(&self) -> Cents {
        Cents::total(self.fees.iter().copied())
    }

    /// Of the orders whose tax is known.
    pub fn tax(&self) -> Cents {
        Cents::total(self.taxes.iter().flatten().copied())
    }
}
