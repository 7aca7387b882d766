//! Assets that do not go together: currencies, scales, frequencies and dates.

use super::*;
use crate::{DAY, Values};

/// A row for each date and asset.
fn long(a: impl Iterator<Item = i64>, b: impl Iterator<Item = i64>) -> String {
    let rows = |name: &str, file: String| file[7..].replace('\n', &format!(",{name}\n"));
    let (a, b) = (dated(a, walk(1, 50.0, 0.01)), dated(b, walk(2, 70.0, 0.01)));
    format!("Date,Close,Ticker\n{}{}", rows("A", a), rows("B", b))
}

#[test]
fn currencies_are_compared_wherever_the_file_gives_them() {
    let [a, b] = [1, 2].map(prices);
    let marked = |first: &str, second: &str| {
        let row = |k: usize| format!("{},{first}{:.2},{:.2}{second}\n", date_of(k), a[k], b[k]);
        "Date,A,B\n".to_owned() + &(0..60).map(row).collect::<String>()
    };
    let listed = long(weekdays().take(9), weekdays().take(9))
        .replace("Ticker", "Ticker,Currency")
        .replace(",A\n", ",A,USD\n");
    for file in [
        marked("$", " €"),
        marked("CHF ", " GBP"),
        table("Date,A (USD),B (JPY)", &[&a, &b]),
        table("Date,A,B\n,USD,EUR", &[&a, &b]),
        table("Date,a_usd,b (GBp)", &[&a, &b]),
        listed
            .replace(",B\n", ",B,SEK\n")
            .replace("Currency", "Quote currency"),
        listed.replace(",B\n", ",B,SEK\n"),
        marked("$", "").replacen('$', "€", 20),
    ] {
        assert!(warning(&file).contains("different currencies"), "{file}");
    }
    for file in [
        marked("$", " USD"),
        marked("£", ""),
        table("Date,USD,EUR", &[&a, &b]),
        listed.replace(",B\n", ",B,usd\n"),
    ] {
        assert_silent(file);
    }
    let one = inspect_with(marked("$", " €"), &plain().assets(["B"])).unwrap();
    assert_eq!(one.warnings, [""; 0]);
}

#[test]
fn fractions_beside_percent_are_pointed_out() {
    let moves = |seed, size| noise(seed, size).take(60).collect::<Vec<f64>>();
    let (percent, fractions) = (moves(1, 1.5), moves(2, 0.02));
    let said = warning(table("Date,A,B", &[&percent, &fractions]));
    assert!(
        said.contains("B looks like fractions") && said.contains("--values"),
        "{said}"
    );
    let file = table("Date,A,B,C", &[&percent, &fractions, &moves(3, 0.01)]);
    assert_refused(
        inspect_with(file, &plain()),
        &["loss of everything", "A looks like percent"],
    );
    let file = table("Date,A,B,C", &[&moves(1, 0.9), &fractions, &moves(3, 0.01)]);
    assert!(warning(&file).contains("A looks like percent"), "{file}");
    let told = inspect_with(
        table("Date,A,B", &[&percent, &fractions]),
        &plain().values(Values::Percent),
    );
    assert_eq!(told.unwrap().warnings, [""; 0]);
    assert_silent(table("Date,Shares,Bonds", &[&percent, &moves(2, 0.2)]));
}

#[test]
fn frequencies_are_compared_across_assets_and_along_each() {
    let fridays = || weekdays().skip(4).step_by(5);
    assert!(warning(long(weekdays().take(100), fridays().take(20))).contains("frequency"));
    let joined = fridays().take(30).chain(weekdays().skip(150).take(60));
    assert!(warning(dated(joined, walk(1, 50.0, 0.01))).contains("from weekly to daily"));

    let apart = long(weekdays().step_by(5).take(20), fridays().take(20));
    assert_refused(
        align(&[("f.csv", &apart)], &plain()),
        &["weekly on Mondays", "weekly on Fridays", "different days"],
    );
    assert_mentions(&inspect(apart).warnings, "weekly on Mondays (A)");
}

#[test]
fn dates_a_day_out_are_known_by_the_weekend() {
    let days = || weekdays().take(100);
    let in_summer = days()
        .enumerate()
        .map(|(k, day)| day - DAY * i64::from(k >= 50));
    assert!(warning(long(days(), days().map(|day| day - DAY))).contains("B has Sundays"));
    assert!(warning(long(days(), in_summer)).contains("a day early"));
    assert!(warning(long(days(), days().map(|day| day + DAY))).contains("a day late"));
    let every_day = (18_267..18_407).map(|day| day * DAY);
    assert_silent(long(days(), every_day.clone()));
    assert_silent(long(days(), every_day.filter(|day| day / DAY % 7 != 2)));

    let alone = inspect(dated(days().map(|day| day - DAY), walk(1, 50.0, 0.01)));
    assert_eq!(alone.warnings, [""; 0]);
    assert_mentions(&alone.notes, "Sundays");
}

#[test]
fn epoch_times_may_pass_through_1970() {
    for (first, step, count) in [
        (-4000, 30, 300),
        (-20, 1, 40),
        (0, 7, 400),
        (-900, 1, 30),
        (-300, 10, 400),
    ] {
        for unit in [1, 1000, 1_000_000_000] {
            let times = || (0..count).map(|k| (first + k * step) * DAY);
            let row = |(time, price): (i64, f64)| format!("{},{price}\n", time * unit);
            let rows: String = times().zip(walk(1, 50.0, 0.01)).map(row).collect();
            let history = align(&[("f.csv", &format!("time,close\n{rows}"))], &plain());
            let expected: Vec<i64> = times().skip(1).collect();
            assert_eq!(
                history.unwrap().dates,
                Some(expected),
                "{first} {step} {unit}"
            );
        }
    }
}
