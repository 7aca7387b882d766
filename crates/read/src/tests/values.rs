//! Prices, relatives, returns or percent, and doubtful values.

use super::*;
use crate::{DAY, Values};

fn daily(values: impl Iterator<Item = f64>) -> String {
    dated(weekdays().take(250), values)
}

#[test]
fn each_kind_is_recognised() {
    for seed in 0..20 {
        for (file, kind) in [
            (daily(walk(seed, 80.0, 0.02)), "prices"),
            (daily(walk(seed, 1.0, 0.005)), "prices"),
            (daily(walk(seed, 0.00002, 0.1)), "prices"),
            (daily(noise(seed, 0.02).map(|step| 1.0 + step)), "relatives"),
            (daily(noise(seed, 0.02)), "returns"),
            (daily(noise(seed, 2.0)), "percent"),
            (daily(noise(seed, 0.5)), "percent"),
            (
                dated((0..60).map(|k| k * 30 * DAY), noise(seed, 0.2)),
                "returns",
            ),
        ] {
            assert_eq!(inspect(file).values, kind, "seed {seed}");
        }
    }
}

#[test]
fn a_return_over_100_percent_is_still_a_return() {
    assert_eq!(
        inspect(daily([1.5].into_iter().chain(noise(1, 0.05)))).values,
        "returns"
    );
    assert_reads(&[
        ("A,B\n0.1,0.02\n1.5,-0.01\n-0.2,0\n", "A 3 2.2, B 3 1.0098"),
        ("Year,A\n2018,-0.5\n2019,0.2\n2020,3\n", "A 3 2.4"),
        ("Date,A\n2020-01-02,0.5%\n2020-01-03,100%\n", "A 2 2.01"),
        (
            "Date,Return\n2020-01-02,0.01\n2020-01-03,0.02\n",
            "fund 2 1.0302",
        ),
        (
            "Date,log_return\n2020-01-02,0.02\n2020-01-03,-0.02\n",
            "fund 2 1",
        ),
    ]);
}

#[test]
fn a_pegged_price_is_a_price_or_a_question_but_never_a_relative() {
    let file = daily(noise(1, 0.001).map(|step| 1.0 + step));
    assert_refused(inspect_with(&file, &plain()), &["near 1", "--values"]);
    assert_eq!(
        inspect_with(&file, &plain().values(Values::Prices))
            .unwrap()
            .periods,
        249
    );
    assert_eq!(
        inspect(file.replace("Date,A", "Date,Close")).values,
        "prices"
    );
}

#[test]
fn returns_of_unclear_scale_ask_for_the_option() {
    assert_refused(
        inspect_with(daily(noise(1, 0.18)), &plain()),
        &["--values returns", "--values percent"],
    );
}

#[test]
fn prices_among_returns_are_refused() {
    let rows = noise(1, 0.02)
        .zip(noise(2, 0.02))
        .zip(walk(3, 50.0, 0.01))
        .take(50);
    let file = "A,B,C\n".to_owned()
        + &rows
            .map(|((a, b), c)| format!("{a},{b},{c}\n"))
            .collect::<String>();
    assert_refused(inspect_with(&file, &plain()), &["C looks like prices"]);
    assert_eq!(
        inspect_with(&file, &plain().exclude(["c"])).unwrap().values,
        "returns"
    );
}

#[test]
fn a_price_that_is_not_positive_is_refused_only_where_it_is_used() {
    for bad in ["0", "-36.98"] {
        let file =
            format!("Date,Oil\n2020-04-15,20\n2020-04-16,21\n2020-04-17,22\n2020-04-20,{bad}\n");
        assert_refused(
            inspect_with(&file, &plain()),
            &["fund.csv, line 5", bad, "2020-04-20"],
        );
        assert_eq!(
            digest(&inspect_with(&file, &plain().to("2020-04-17")).unwrap()),
            "Oil 2 1.1"
        );
    }
}

#[test]
fn a_repeated_date_is_read_once_unless_the_prices_differ() {
    let file = |again| {
        format!(
            "Date,A\n2020-01-02,100\n2020-01-03,110\n2020-01-03 00:00:00,{again}\n2020-01-06,120\n"
        )
    };
    let found = inspect(file("110.0"));
    assert_eq!(digest(&found), "A 2 1.2");
    assert_mentions(&found.warnings, "2020-01-03");
    assert_refused(
        inspect_with(file("111"), &plain()),
        &["line 4", "line 3", "2020-01-03"],
    );
}

#[test]
fn a_live_quote_after_the_last_close_is_left_out() {
    let found = inspect(
        "Date,A\n2020-01-01 00:00,100\n2020-01-02 00:00,110\n2020-01-03 00:00,120\n2020-01-03 09:41,125\n",
    );
    assert_eq!(digest(&found), "A 2 1.2");
    assert_mentions(&found.warnings, "line 5");
}

#[test]
fn splits_bad_ticks_and_stale_prices_are_warned_of() {
    let warnings = |change: fn(usize, f64) -> f64| {
        inspect(daily(
            walk(1, 80.0, 0.02)
                .enumerate()
                .map(|(k, price)| change(k, price)),
        ))
        .warnings
    };
    assert_eq!(warnings(|_, price| price), [""; 0]);
    assert_mentions(
        &warnings(|k, price| if k < 100 { price } else { 0.8 * price }),
        "looks like a split",
    );
    assert_mentions(
        &warnings(|k, price| if k < 100 { price } else { price / 2.0 }),
        "line 102: A moves",
    );
    assert_mentions(
        &warnings(|k, price| if k < 100 { price } else { price / 4.0 }),
        "looks like a split",
    );
    assert_mentions(
        &warnings(|k, price| if k == 100 { price * 10.0 } else { price }),
        "looks like a bad tick",
    );
    assert_mentions(
        &warnings(|k, price| if (100..130).contains(&k) { 80.0 } else { price }),
        "29 unchanged",
    );
}
