//! Headings and layouts that suggest one reading while the numbers show another.

use super::*;

fn returns(prices: &[f64]) -> Vec<f64> {
    let later = prices.windows(2).map(|pair| pair[1] / pair[0] - 1.0);
    [0.0].into_iter().chain(later).collect()
}

#[test]
fn unrelated_prices_are_assets_whatever_they_are_called() {
    let [a, b, c] = [1, 2, 3].map(prices);
    for assets in [
        "Growth,Dividend,Bonds",
        "Mid,Value,Growth",
        "Low,Mid,High",
        "HD,LOW,PX",
        "VOO,PX,BID",
    ] {
        assert_eq!(
            names(&inspect(table(&format!("Date,{assets}"), &[&a, &b, &c]))),
            assets
        );
    }
    let quotes = inspect(table(
        "Date,Low,Mid,High",
        &[&scaled(&a, 0.99), &a, &scaled(&a, 1.01)],
    ));
    assert_eq!((&*names(&quotes), quotes.warnings.len()), ("fund", 0));
    for headings in ["Date,Close,Volume,Gold", "Date,A,B,Turnover"] {
        let found = inspect(table(headings, &[&a, &b, &c]));
        assert_mentions(&found.warnings, headings.rsplit(',').next().unwrap());
    }
}

#[test]
fn sizes_counts_and_changes_are_not_assets() {
    let price = prices(1);
    let counts: Vec<f64> = noise(2, 900.0)
        .take(60)
        .map(|n| n.round() + 1000.0)
        .collect();
    for headings in [
        "Date,NAV,AUM,Holders",
        "Date,NAV,Total Net Assets,Holders",
        "Date,TRDPRC_1,TRNOVR_UNS,NUM_MOVES",
    ] {
        assert_eq!(
            names(&inspect(table(
                headings,
                &[&price, &scaled(&price, 1e6), &counts]
            ))),
            "fund"
        );
    }
    let trailing: Vec<f64> = (0..60).map(|k| 2.0 + 1e-4 * f64::from(k * k)).collect();
    assert_eq!(
        names(&inspect(table("Date,Alpha,Dividend", &[&price, &trailing]))),
        "Alpha"
    );
    let file = table(
        "Date,Alpha,Move",
        &[&price, &scaled(&returns(&price), 100.0)],
    );
    assert_eq!(names(&inspect(file.replace('\n', "%\n"))), "Alpha");
}

#[test]
fn returns_that_disagree_with_the_prices_are_pointed_out() {
    let whole = prices(1);
    let split = split(&whole, 30, 1.0 / 0.9);
    for headings in ["date,PRC,RET", "DlyCalDt,DlyPrc,DlyRet"] {
        let warnings =
            |prices: &[f64]| inspect(table(headings, &[prices, &returns(&whole)])).warnings;
        assert_mentions(
            &warnings(&split),
            &format!("--column {}", headings.rsplit(',').next().unwrap()),
        );
        assert_eq!(warnings(&whole), [""; 0]);
    }
}

#[test]
fn a_calendar_of_returns_is_refused() {
    let rows: String = (2010..2014)
        .map(|year| format!("{year}{}\n", ",1%,-2%".repeat(6)))
        .collect();
    let file = format!("Year,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec\n{rows}");
    assert_refused(inspect_with(file, &plain()), &["months, not assets"]);
}

#[test]
fn rarer_ways_to_write_dates() {
    for (heading, dates, last) in [
        ("time", ["2021.0", "2021.08333", "2021.16667"], "2021-03-31"),
        ("<DATE>", ["991229", "991230", "991231"], "1999-12-31"),
        (
            "Date",
            [
                "2021-01-04/2021-01-10",
                "2021-01-11/2021-01-17",
                "2021-01-18/2021-01-24",
            ],
            "2021-01-24",
        ),
    ] {
        let [a, b, c] = dates;
        let file = format!("{heading},A\n{a},100\n{b},110\n{c},120\n");
        let found = inspect_with(file, &plain().date_order(crate::DateOrder::YearFirst)).unwrap();
        assert_eq!(digest(&found), "A 2 1.2");
        assert_eq!(found.assets[0].last.as_deref(), Some(last));
    }
}

#[test]
fn explained_and_doubled_headings() {
    assert_reads(&[
        (
            "Date,Close Close price adjusted for splits.,Adj Close Adjusted close price adjusted for dividends.\n\
             2020-01-02,100,50\n2020-01-03,110,60\n2020-01-06,120,70\n",
            "fund 2 1.4",
        ),
        (
            ",SPY US,TLT US\n,Last Price,Last Price\nDates,PX_LAST,PX_LAST\n\
             2020-01-02,100,50\n2020-01-03,110,60\n2020-01-06,120,70\n",
            "SPY US 2 1.2, TLT US 2 1.4",
        ),
    ]);
}

#[test]
fn symbols_may_be_numbers_and_text() {
    let mut file = String::from("date,ticker,close\n");
    for (seed, symbol) in (1..).zip(["SPY", "7203", "6758"]) {
        for (time, price) in weekdays().zip(walk(seed, 100.0, 0.02)).take(210) {
            file += &format!("{},{symbol},{price}\n", format_date(time));
        }
    }
    assert_eq!(names(&inspect(file)), "SPY,7203,6758");
}

#[test]
fn daily_series_from_two_zones_meet_by_date() {
    let [a, b] = [1, 2].map(prices);
    let mut file = String::from("Date,A,B\n");
    for (row, day) in weekdays().take(60).enumerate() {
        let [berlin, new_york] = [day - 3600, day + 5 * 3600].map(format_date);
        file += &format!("{berlin}+00:00,,{}\n{new_york}+00:00,{},\n", b[row], a[row]);
    }
    let (found, expected) = (inspect(file), inspect(table("Date,A,B", &[&a, &b])));
    assert_eq!(
        (digest(&found), found.aligned),
        (digest(&expected), expected.aligned)
    );
}

#[test]
fn the_closing_time_of_a_bare_bar_is_no_cause_for_a_warning() {
    let bar = |(time, close): (i64, f64)| {
        let [open, high, low] = [1.002, 1.01, 0.99].map(|factor| factor * close);
        let (start, end) = (1000 * time, 1000 * (time + 86_400) - 1);
        format!("{start},{open},{high},{low},{close},0,{end},0\n")
    };
    let found = inspect(weekdays().zip(prices(1)).map(bar).collect::<String>());
    assert_eq!((&*names(&found), found.warnings.len()), ("fund", 0));
}
