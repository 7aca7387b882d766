//! `orders`.

use std::path::PathBuf;

use driftband_base::options::{Command, HOLDINGS, OUTPUT, Options, POLICY};
use serde::Serialize;

use super::claims::Claims;
use super::{Call, Spec};
use crate::{Book, Error, Holdings, OrderOptions, Orders, ReadOptions, Result, report};

pub(super) const SPEC: Spec = Spec {
    command: Command::Orders,
    summary: "Say whether to trade today's holdings, and how much",
    examples: "\
Lists that are not given as NAME=VALUE follow the order of the holdings.

Examples:
  driftband orders --holdings SPY=68000,TLT=32000 --target SPY=60,TLT=40 --band 5%
  driftband orders --holdings holdings.csv --policy policy.json --deposit 5000
  driftband orders --holdings clients.csv --policy policy.json --by-account --out orders.csv",
    own: || [OrderFiles::infos(), OrderOptions::infos()].concat(),
    run,
};

driftband_base::options! {
    struct OrderFiles {
        /// A broker's file, a folder of them, or a list of `NAME=AMOUNT` or `NAME=SHARES@PRICE`.
        holdings: Option<PathBuf> => HOLDINGS.input().placeholder("LIST|FILE").everyday();
        /// Take each account alone, instead of pooling them.
        by_account: bool => HOLDINGS.flag().everyday();
        /// Exit with status 3 if there is anything to trade.
        exit_code: bool => OUTPUT.flag();
        /// A saved policy, which other options override.
        policy: Option<PathBuf> => POLICY.input().everyday();
        /// Write the orders as CSV.
        out: Option<PathBuf> => OUTPUT.output().everyday();
    }
}

/// The exit status for `--exit-code`; 1 and 2 mean bad data and bad usage.
const TRADE_DUE: u8 = 3;

fn run(call: &mut Call) -> Result<()> {
    let files: OrderFiles = call.options()?;
    let (mut options, reading): (OrderOptions, ReadOptions) = (call.options()?, call.options()?);
    let settings = call.settings()?;
    let holdings = match (call.request.holdings.take(), &files.holdings) {
        (Some(holdings), _) => holdings,
        (None, Some(written)) => Holdings::given(written, &reading)?,
        (None, None) => {
            return Err(Error::Usage(
                "orders needs --holdings: a file, or a list such as SPY=68000,TLT=32000".into(),
            ));
        }
    };
    if let Some(path) = files.out.as_ref().or(call.json_out.as_ref()) {
        Claims::new(&holdings.policy_files()).claim(path)?;
    }
    options.policy = call.saved_policy(files.policy.as_deref())?;
    options.exclude = reading.exclude;
    if !files.by_account {
        let today = crate::orders(&holdings, &settings, &options)?;
        call.front.warn(&today.warnings);
        if let Some(path) = &files.out {
            today.write_csv(path)?;
        }
        if files.exit_code && today.trade {
            call.front.exit_with(TRADE_DUE);
        }
        return call.show(&today, report::orders::text);
    }
    let book = crate::orders_by_account(&holdings, &settings, &options)?;
    call.front.warn(&book.warnings);
    if let Some(path) = &files.out {
        book.write_csv(path)?;
    }
    if let [first, rest @ ..] = &book.failed[..] {
        let others = match rest.len() {
            0 => String::new(),
            more => format!(" and {more} more"),
        };
        let warning = format!("there is no answer for {}{others}", first.account);
        call.front.warn(&[warning]);
        call.front.exit_with(1);
    } else if files.exit_code && book.trade {
        call.front.exit_with(TRADE_DUE);
    }
    call.table("orders", &rows(&book, |today| &today.orders))?;
    call.table("positions", &rows(&book, |today| &today.positions))?;
    call.show(&book, report::orders::book_text)
}

#[derive(Serialize)]
struct AccountRow<'a, T> {
    account: &'a str,
    #[serde(flatten)]
    row: &'a T,
}

/// One table for all the accounts.
fn rows<T>(book: &Book, of: fn(&Orders) -> &Vec<T>) -> Vec<AccountRow<'_, T>> {
    let rows = book.accounts.iter().flat_map(|held| {
        let account = held.account.as_str();
        of(&held.today)
            .iter()
            .map(move |row| AccountRow { account, row })
    });
    rows.collect()
}
