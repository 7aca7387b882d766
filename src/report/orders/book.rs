//! A book of accounts in words: a summary with the most urgent first, then each account's orders.

use driftband_orders::cents::{Cents, InCents};
use driftband_orders::{AccountOrders, Book};
use driftband_read::counted;
use rayon::prelude::*;

use super::{left_over, lines, remedy, tables, taxes, verdict};
use crate::report::format::{bold, count, plain, weight};
use crate::report::table::Table;

pub(crate) fn book_text(book: &Book) -> String {
    let accounts = book.accounts.par_iter();
    let rounded: Vec<InCents> = accounts.map(|at| InCents::new(&at.today)).collect();
    let mut text = format!("{}\n\n", bold(&headline(book)));
    if !book.failed.is_empty() {
        let failed = book.failed.iter();
        text += &lines(failed.map(|at| format!("No answer for {}: {}", at.account, at.error)));
        text.push('\n');
    }
    text += &summary(book, &rounded).to_string();
    let sections = book.accounts.par_iter().zip(&rounded);
    text += &String::from_par_iter(sections.map(|(account, cents)| section(account, cents)));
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

fn summary(book: &Book, rounded: &[InCents]) -> Table {
    let has_tax = book.accounts.iter().any(|at| at.today.tax_rate.is_some());
    let mut header = vec!["account", "worst", "weight", "to the edge", "value"];
    header.extend(["orders", "sold", "bought", "fees"]);
    header.extend(has_tax.then_some("tax"));
    let mut table = Table::new(&header);
    table.names = 2;
    let row = |(AccountOrders { account, today, .. }, cents): (&AccountOrders, &InCents)| {
        let worst = today.most_urgent();
        let real = || (today.orders.iter().zip(&cents.amounts)).filter(|at| !at.0.is_cash);
        let side =
            |sign: i64| Cents::total(real().map(|at| *at.1).filter(|at| at.0.signum() == sign));
        let value = today.positions.iter().map(|at| at.value).sum::<f64>() + today.idle_cash;
        let mut cells = vec![
            account.clone(),
            worst.map_or(String::new(), |at| at.asset.clone()),
            worst.map_or(String::new(), |at| weight(at.weight)),
            worst.map_or(String::new(), tables::distance_to_edge),
            Cents::nearest(value).to_string(),
            count(real().count()),
        ];
        if today.trade {
            cells.extend([side(-1).abs(), side(1), cents.cost()].map(|sum| sum.to_string()));
            let tax = (today.tax).map_or("unknown".into(), |_| cents.tax().to_string());
            cells.extend(today.tax_rate.map(|_| tax));
        }
        cells
    };
    table.rows = book.accounts.par_iter().zip(rounded).map(row).collect();
    table
}

/// Nothing for an account with nothing to do or to know.
fn section(held: &AccountOrders, cents: &InCents) -> String {
    let (account, today) = (&held.account, &held.today);
    if !today.trade && !today.rebalance && today.warnings.is_empty() && cents.left_over.0 == 0 {
        return String::new();
    }
    let policy = (held.policy.as_ref()).map_or(String::new(), |name| format!(" ({name})"));
    let title = plain(&format!("{account}{policy}. {}", verdict(today)));
    let orders = today
        .trade
        .then(|| tables::orders(today, cents).to_string());
    let remarks = [remedy(today), left_over(today, cents), taxes(today, cents)];
    // The remedy says the same as its warning.
    let warnings = (today.warnings.iter()).filter(|text| !text.contains(" outside the band; "));
    let warnings = warnings.map(|warning| format!("Warning: {warning}."));
    let remarks = remarks.into_iter().flatten().chain(today.notes.clone());
    let (orders, remarks) = (orders.unwrap_or_default(), lines(remarks.chain(warnings)));
    format!("\n{}\n{orders}{remarks}", bold(&title))
}
