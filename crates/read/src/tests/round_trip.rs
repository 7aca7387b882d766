//! Properties: however a table is written it reads back the same, and no text crashes the reader.

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};

use super::damage::assert_sound_or_refused;
use super::*;
use crate::phrase::civil;

#[derive(Clone, Debug)]
struct Style {
    separator: &'static str,
    line_end: &'static str,
    /// The thousands mark and the decimal mark.
    marks: (&'static str, &'static str),
    currency: &'static str,
    dates: &'static str,
    title: &'static str,
    newest_first: bool,
    long: bool,
}

fn styles() -> impl Strategy<Value = Style> {
    (
        select(&[",", ", ", ";", "\t", "|"][..]),
        select(&["\n", "\r\n", "\r"][..]),
        select(
            &[
                ("", "."),
                (",", "."),
                ("'", "."),
                ("", ","),
                (".", ","),
                ("\u{a0}", ","),
            ][..],
        ),
        select(&["", "$", "€ "][..]),
        select(
            &[
                "%Y-%m-%d",
                "%d/%m/%Y",
                "%m/%d/%y",
                "%d.%m.%y",
                "%b %d, %Y",
                "%Y%m%d",
                "%Y-%m-%dT16:00:00-05:00",
            ][..],
        ),
        select(&["", "\u{feff}", "Closing prices, 2020\n\n"][..]),
        any::<[bool; 2]>(),
    )
        .prop_map(
            |(separator, line_end, marks, currency, dates, title, [newest_first, long])| Style {
                separator,
                line_end,
                marks,
                currency,
                dates,
                title,
                newest_first,
                long,
            },
        )
}

fn write(style: &Style, cents: &[[u64; 2]]) -> String {
    let price = |cents: u64| {
        let whole = driftband_base::digits::count(cents as usize / 100).replace(',', style.marks.0);
        format!(
            "{}{whole}{}{:02}",
            style.currency,
            style.marks.1,
            cents % 100
        )
    };
    let mut rows = Vec::new();
    for (time, &[a, b]) in weekdays().zip(cents) {
        let date = civil(time).unwrap().strftime(style.dates).to_string();
        if style.long {
            rows.extend([
                [date.clone(), "A".into(), price(a)],
                [date, "B".into(), price(b)],
            ]);
        } else {
            rows.push([date, price(a), price(b)]);
        }
    }
    if style.newest_first {
        rows.reverse();
    }
    rows.insert(
        0,
        if style.long {
            ["Date", "Ticker", "Close"]
        } else {
            ["Date", "A", "B"]
        }
        .map(Into::into),
    );
    let quote = |cell: String| {
        if cell.contains(&style.separator[..1]) {
            format!("\"{cell}\"")
        } else {
            cell
        }
    };
    let lines = rows
        .into_iter()
        .map(|row| row.map(quote).join(style.separator) + "\n");
    (style.title.to_owned() + &lines.collect::<String>()).replace('\n', style.line_end)
}

const PIECES: [&str; 30] = [
    ",",
    ",",
    ",",
    ";",
    "\t",
    " ",
    "\n",
    "\n",
    "\n",
    "\r",
    "\"",
    "Date",
    "Close",
    "Ticker",
    "probability",
    "A",
    "1",
    "0",
    "-",
    "1.01",
    "1,234",
    "1e308",
    "%",
    "NA",
    "2020-01-02",
    "2020-01-03",
    "01/02/03",
    "202001",
    "12:30",
    "é",
];

proptest! {
    #![proptest_config(Config { cases: 400, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn any_style_reads_back_exactly(style in styles(), seed: u64, rows in 8..40_usize, start in 500.0..200_000.0) {
        let prices = walk(seed, start, 0.03).zip(walk(!seed, 100_000.0, 0.03));
        let cents: Vec<[u64; 2]> = prices.take(rows).map(|(a, b)| [a as u64, b as u64]).collect();
        let file = write(&style, &cents);
        let history = align(&[("f.csv", &file)], &plain().assets(["A", "B"])).map_err(|error| TestCaseError::fail(format!("{error}\n{file}")))?;
        prop_assert_eq!(history.dates.unwrap(), weekdays().take(rows).skip(1).collect::<Vec<_>>());
        for (asset, relatives) in history.relatives.iter().enumerate() {
            let price = |row: &[u64; 2]| row[asset] as f64 / 100.0;
            let expected: Vec<f64> = cents.windows(2).map(|pair| price(&pair[1]) / price(&pair[0])).collect();
            prop_assert_eq!(relatives, &expected);
        }
    }

    #[test]
    fn any_text_is_read_soundly_or_refused(pieces in prop::collection::vec(select(&PIECES[..]), 0..60)) {
        assert_sound_or_refused(pieces.concat().as_bytes());
    }
}
