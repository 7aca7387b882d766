//! Orders as CSV, in cents; only the header if there are none.

use std::path::Path;

use driftband_base::Result;
use driftband_base::digits::trimmed;
use driftband_base::files::csv;

use super::cents::{Cents, InCents};
use crate::{Book, Order, Orders};

const COLUMNS: &str = "account,asset,amount,shares,fee,realised_gain,tax,lots";

/// `2021-03-04: 120 shares; 2025-07-07: 8.5 shares`, or in money if there is no price.
fn lots(order: &Order) -> String {
    if order.lots.len() < 2 && order.lots.iter().all(|lot| lot.acquired.is_none()) {
        return String::new();
    }
    let lots = order.lots.iter().map(|lot| {
        let size = match lot.shares {
            Some(shares) => format!("{} shares", trimmed(shares, 6)),
            None => Cents::nearest(lot.amount).plain(),
        };
        match &lot.acquired {
            Some(date) => format!("{date}: {size}"),
            None => format!("cost {}: {size}", Cents::nearest(lot.cost_basis).plain()),
        }
    });
    lots.collect::<Vec<_>>().join("; ")
}

/// Accounts have a column if they have names, and gains have theirs if any is known.
fn write(path: &Path, accounts: &[(&str, &Orders)], is_book: bool) -> Result<()> {
    let mut orders = accounts.iter().flat_map(|(_, today)| &today.orders);
    let has_gains = orders.any(|order| !order.lots.is_empty())
        || accounts.iter().any(|(_, today)| today.tax_rate.is_some());
    let columns = usize::from(!is_book)..if has_gains { 8 } else { 5 };
    let rows = accounts.iter().flat_map(|&(account, today)| {
        let (cents, columns) = (InCents::new(today), columns.clone());
        today.orders.iter().enumerate().map(move |(at, order)| {
            let cells = [
                csv::text(account).into_owned(),
                csv::text(&order.asset).into_owned(),
                cents.amounts[at].plain(),
                (order.shares).map_or(String::new(), |shares| trimmed(shares, 8)),
                cents.fees[at].plain(),
                cents.gains[at].map_or(String::new(), Cents::plain),
                cents.taxes[at].map_or(String::new(), Cents::plain),
                lots(order),
            ];
            cells.into_iter().take(columns.end).skip(columns.start)
        })
    });
    let header: Vec<&str> = COLUMNS.split(',').collect();
    csv::write(path, &header[columns.clone()], rows)
}

impl Orders {
    /// Writes the orders as CSV, whole or not at all. The path `-` is standard output.
    pub fn write_csv(&self, path: impl AsRef<Path>) -> Result<()> {
        write(path.as_ref(), &[("", self)], false)
    }
}

impl Book {
    /// Writes every account's orders as CSV, whole or not at all. The path `-` is standard output.
    pub fn write_csv(&self, path: impl AsRef<Path>) -> Result<()> {
        let accounts = (self.accounts.iter()).map(|at| (at.account.as_str(), &at.today));
        write(path.as_ref(), &accounts.collect::<Vec<_>>(), true)
    }
}
