//! The codes that CRSP writes in place of returns and prices.

use super::{Log, SeriesDraft, Table};
use crate::cell::words::{self, Field};
use crate::phrase::counted;

/// Why a return is missing, as SAS exports it and as a number.
const LETTERS: [&str; 8] = ["A", "B", "C", "D", "E", "P", "S", "T"];
const NUMBERS: [f64; 6] = [-44.0, -55.0, -66.0, -77.0, -88.0, -99.0];

/// Under CRSP's headings, makes gaps of its numeric codes, and drops the minus sign with which it
/// marks the midpoint of bid and ask on a day with no trade.
pub(super) fn decode_numbers(table: &Table, drafts: &mut [SeriesDraft], log: &mut Log) {
    let is_crsp = |heading: &super::Heading| heading.text.eq_ignore_ascii_case("permno");
    let has_permno = table.headings.iter().any(is_crsp);
    let (mut gaps, mut midpoints) = (0, 0);
    for draft in drafts.iter_mut().filter(|draft| draft.pick.field.is_some()) {
        let word = words::fold(&table.headings[draft.pick.column].text);
        let word = word.trim_start_matches("dly").trim_start_matches("mth");
        let is_price = word == "prc" && has_permno;
        if !is_price && !["ret", "retx"].contains(&word) {
            continue;
        }
        for value in &mut draft.numbers.values {
            if (is_price && *value == 0.0) || (!is_price && NUMBERS.contains(value)) {
                (*value, gaps) = (f64::NAN, gaps + 1);
            } else if is_price && *value < 0.0 {
                (*value, midpoints) = (-*value, midpoints + 1);
            }
        }
    }
    remark(log, gaps, "missing-value code", "gaps");
    remark(log, midpoints, "negative price", "midpoints of bid and ask");
}

/// Makes gaps of lone letters among returns.
pub(super) fn decode_letters(table: &Table, drafts: &mut [SeriesDraft], log: &mut Log) {
    let mut gaps = 0;
    let may_be_returns =
        |draft: &&mut SeriesDraft| draft.pick.field.is_none_or(|field| field > Field::Price);
    for draft in drafts.iter_mut().filter(may_be_returns) {
        for (value, &row) in draft.numbers.values.iter_mut().zip(&draft.timeline.rows) {
            let cell = || table.grid.cell(row, draft.pick.column);
            if value.is_infinite() && LETTERS.contains(&cell().trim_start_matches('.')) {
                (*value, gaps) = (f64::NAN, gaps + 1);
            }
        }
    }
    remark(log, gaps, "letter code", "gaps");
}

fn remark(log: &mut Log, count: usize, what: &str, meaning: &str) {
    if count > 0 {
        log.remarks
            .push(format!("{} read as CRSP's {meaning}", counted(count, what)));
    }
}
