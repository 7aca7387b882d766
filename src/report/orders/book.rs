//! A book of accounts in words: a summary with the most urgent first, then each account's orders.

use driftband_orders::cents::{Bill, Cents};
use driftband_orders::{AccountOrders, Book};
use driftband_read::counted;
use rayon::prelude::*;

use super::{left_over, lines, remedy, tables, taxes, verdict};
use crate::report::format::{bold, count, plain, trimmed, weight};
use crate::report::table::Table;

pub(crate) fn book_text(book: &Book) -> String {
    let bills: Vec<Bill> = book
        .accounts
        .par_iter()
        .map(|at| Bill::new(&at.today))
        .collect();
    let mut text = format!("{}\n\n", bold(&headline(book)));
    if !book.failed.is_empty() {
        let failed = book.failed.iter();
        text += &lines(failed.map(|at| format!("No answer for {}: {}", at.account, at.error)));
        text.push('\n');
    }
    text += &summary(book, &bills).to_string();
    let sections = book.accounts.par_iter().zip(&bills);
    text += &sections
        .map(|(account, bill)| section(account, bill))
        .collect::<String>();
    if !book.notes.is_empty() {
        text += &format!("\n{}", lines(book.notes.iter().cloned()));
    }
    text
}

fn headline(book: &Book) -> String {
    let all = || book.accounts.iter().map(|account| &account.today);
    let trades = all().filter(|today| today.trade).count();
    let accounts = counted(book.accounts.len(), "account");
    let mut headline = match trades {
        0 => format!("No trade in {accounts}."),
        _ => format!("Trade in {} of {accounts}.", count(trades)),
    };
    let outside = all().filter(|today| !today.left_outside.is_empty()).count();
    if outside > 0 {
        headline += &format!(" Limits leave {} outside the band.", count(outside));
    }
    if !book.failed.is_empty() {
        headline += &format!(" {} more could not be checked.", count(book.failed.len()));
    }
    headline
}

fn summary(book: &Book, bills: &[Bill]) -> Table {
    let has_tax = book.accounts.iter().any(|at| at.today.tax_rate.is_some());
    let header = [
        "account",
        "worst",
        "weight",
        "to the edge",
        "value",
        "orders",
        "sold",
        "bought",
        "fees",
        "tax",
    ];
    let width = header.len() - usize::from(!has_tax);
    let mut table = Table::new(&header[..width]);
    table.names = 2;
    let row = |(AccountOrders { account, today, .. }, bill): (&AccountOrders, &Bill)| {
        let worst = today.most_urgent();
        let real = || {
            today
                .orders
                .iter()
                .zip(&bill.amounts)
                .filter(|(order, _)| !order.is_cash)
        };
        let side =
            |sign: i64| Cents::total(real().map(|at| *at.1).filter(|at| at.0.signum() == sign));
        let value = today.positions.iter().map(|at| at.value).sum::<f64>() + today.idle_cash;
        let cells = [
            account.clone(),
            worst.map_or(String::new(), |at| at.asset.clone()),
            worst.map_or(String::new(), |at| weight(at.weight)),
            worst.map_or(String::new(), |at| {
                format!("{} pts", trimmed(100.0 * at.distance_to_edge, 2))
            }),
            Cents::nearest(value).to_string(),
            count(real().count()),
            side(-1).abs().to_string(),
            side(1).to_string(),
            bill.cost().to_string(),
            today
                .tax
                .map_or("unknown".into(), |_| bill.tax().to_string()),
        ];
        let is_untaxed = today.tax_rate.is_none();
        let width = if today.trade {
            width.min(10 - usize::from(is_untaxed))
        } else {
            6
        };
        cells.into_iter().take(width).collect()
    };
    table.rows = book.accounts.par_iter().zip(bills).map(row).collect();
    table
}

/// Nothing for an account with nothing to do or to know.
fn section(
    AccountOrders {
        account,
        policy,
        today,
        ..
    }: &AccountOrders,
    bill: &Bill,
) -> String {
    if !today.trade && !today.rebalance && today.warnings.is_empty() && bill.left_over.0 == 0 {
        return String::new();
    }
    let policy = policy
        .as_ref()
        .map_or(String::new(), |name| format!(" ({name})"));
    let title = plain(&format!("{account}{policy}. {}", verdict(today)));
    let orders = today.trade.then(|| tables::orders(today, bill).to_string());
    let remarks = [remedy(today), left_over(today, bill), taxes(today, bill)];
    // The remedy says the same as its warning.
    let warnings = today
        .warnings
        .iter()
        .filter(|warning| !warning.contains(" outside the band; "));
    let remarks = (remarks
        .into_iter()
        .flatten()
        .chain(today.notes.iter().cloned()))
    .chain(warnings.map(|warning| format!("Warning: {warning}.")));
    format!(
        "\n{}\n{}{}",
        bold(&title),
        orders.unwrap_or_default(),
        lines(remarks)
    )
}
