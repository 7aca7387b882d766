//! The currency that an asset's prices are in, where the file says.

use super::{SeriesDraft, Table};
use crate::cell::{number, words};

/// Signs and other spellings, after the code that they stand for.
const SPELLINGS: [&str; 18] = [
    "USD $ US$ USDT",
    "EUR €",
    "GBP £ GBX",
    "JPY ¥ ￥ 円",
    "CNY RMB 元",
    "CAD C$ CA$",
    "AUD A$ AU$",
    "NZD NZ$",
    "HKD HK$",
    "SGD S$",
    "TWD NT$",
    "BRL R$",
    "CHF FR",
    "INR ₹ RS",
    "KRW ₩ 원",
    "PLN ZŁ",
    "RUB ₽ Р РУБ",
    "TRY ₺ TL",
];

fn code(written: &str) -> String {
    let upper = written.to_uppercase();
    let known = SPELLINGS.iter().find(|all| words::has_word(all, &upper));
    known.map_or(upper.as_str(), |all| &all[..3]).into()
}

/// The currency in a `cell` of the header above a column headed `heading`: `Close (EUR)`,
/// `BTC-USD`, or `EUR` in a row of units. An asset that is simply named `EUR` has none.
pub(super) fn in_heading(cell: &str, heading: &str) -> Option<String> {
    let bare = cell.trim_end_matches([')', ']']);
    let unit = bare.rsplit([' ', '(', '[', '_', '-']).next()?;
    // In lower case, other codes are too often words.
    let is_code = ["GBp", "usd", "eur", "gbp", "jpy", "chf"].contains(&unit)
        || (!unit.contains(char::is_lowercase)
            && (unit.len() >= 3 || unit.contains('$') || !unit.is_ascii()));
    (is_code && unit != heading && number::is_currency(unit)).then(|| code(unit))
}

/// The columns that give each row's currency. The `symbol` column of exchange rates does not.
pub(super) fn columns(table: &Table, symbol: Option<usize>) -> Vec<usize> {
    const WORDS: &str = "ccy cur curr crncy curcd curcdd devise moneda moeda divisa valuta waluta";
    let is_named = |&column: &usize| {
        let folded = words::fold(&table.headings[column].text);
        let has = |word| folded.contains(word);
        let names_it = words::has_word(WORDS, &folded)
            || ((has("currency") || has("wahrung")) && !has("crypto"));
        names_it && Some(column) != symbol && table.numbers(column).next().is_none()
    };
    (0..table.headings.len()).filter(is_named).collect()
}

/// Each time from which the draft is in another currency, with its code.
pub(super) fn changes(table: &Table, draft: &SeriesDraft, columns: &[usize]) -> Vec<(i64, String)> {
    let own = draft.pick.column;
    let distance = |&&at: &&usize| (at.abs_diff(own), at < own);
    let listed = columns.iter().min_by_key(distance);
    let mut changes: Vec<(i64, String)> = Vec::new();
    if listed.is_some() || draft.numbers.currency {
        let rows = draft.timeline.rows.iter().zip(&*draft.timeline.times);
        let mut last = "";
        let priced = rows.zip(&draft.numbers.values);
        for ((&row, &time), _) in priced.filter(|(_, value)| value.is_finite()) {
            let written = match listed {
                Some(&column) => table.grid.cell(row, column),
                None => (table.grid.cell(row, own)).trim_matches(|c: char| {
                    c.is_numeric() || c.is_whitespace() || ".,'’-−+()".contains(c)
                }),
            };
            if written != last
                && written.len() <= 12
                && (number::is_currency(written)
                    || (listed.is_some() && !number::is_missing(written)))
            {
                changes.push((time, code(written)));
                last = written;
            }
        }
    }
    changes.dedup_by(|later, earlier| later.1 == earlier.1);
    if changes.is_empty() {
        let in_heading = table.headings[own].currency.clone();
        changes.extend(in_heading.map(|code| (i64::MIN, code)));
    }
    changes
}
