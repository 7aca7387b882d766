//! Tax, against cases worked by hand.

use serde_json::Value;

use super::{FUNDS, figure};
use crate::common::*;

/// A backtest at no cost and 20% tax over these year-end prices of `a` and `b`, and its trades.
fn yearly(prices: &[(f64, f64)], options: &str) -> (Value, Vec<Row>) {
    let scratch = Scratch::new();
    let line = |(year, (a, b)): (usize, &(f64, f64))| format!("{year}-12-31,{a},{b}\n");
    let lines: String = (2019..).zip(prices).map(line).collect();
    let (file, trades) = (
        scratch.file("prices.csv", format!("date,a,b\n{lines}")),
        scratch.path("trades.csv"),
    );
    let result = json(&format!(
        "backtest {file} --values prices --periods-per-year 1 --train 0 --target 50/50 --cost 0 --tax 20% \
         --strategies band,hold --trades {trades} {options}"
    ));
    (result, read_csv(trades))
}

#[track_caller]
fn assert_figures(result: &Value, strategy: &str, expected: &[(&str, f64)]) {
    for &(key, value) in expected {
        assert_near(figure(result, strategy, key), value, 1e-10, key);
    }
}

#[test]
fn buying_and_holding_is_taxed_only_when_everything_is_sold() {
    let (result, _) = yearly(
        &[(10.0, 10.0), (12.0, 10.0), (15.0, 9.0)],
        "--value 1000 --gain 40%,0 --band 1%",
    );
    // 750 and 450, which cost 300 and 500.
    let expected = [
        ("final_value", 1200.0),
        ("orders", 0.0),
        ("tax_paid", 0.0),
        ("tax_per_year", 0.0),
        ("tax_if_sold", 80.0),
        ("after_tax_value", 1120.0),
    ];
    assert_figures(&result, "hold", &expected);
}

#[test]
fn one_sale_comes_from_several_lots() {
    // The account starts with 10 units of a that cost 2. Deposits buy 15 at 4 and 37.5 at 1.6. At 8
    // they are worth 500 of 660, so 170 is sold, which is 21.25 units.
    let prices = [(10.0, 1.0), (4.0, 1.0), (1.6, 1.0), (8.0, 1.0)];
    for (lots, basis) in [
        ("dearest", 15.0 * 4.0 + 6.25 * 2.0),
        ("oldest", 10.0 * 2.0 + 11.25 * 4.0),
        ("average", 140.0 * 21.25 / 62.5),
    ] {
        let (result, trades) = yearly(
            &prices,
            &format!("--value 200 --gain 80%,0 --yearly-deposit 60 --band 20% --lots {lots}"),
        );
        let expected = [
            ("final_value", 660.0),
            ("paid_in", 380.0),
            ("final_wealth", 0.7 * 0.7 * 3.0),
            ("orders", 4.0),
            ("tax_paid", 0.2 * (170.0 - basis)),
            ("after_tax_value", 660.0 - 0.2 * (500.0 - 140.0)),
        ];
        assert_figures(&result, "band", &expected);
        for (column, value) in [
            ("amount_a", -170.0),
            ("amount_b", 230.0),
            ("flow", 60.0),
            ("realised_gain", 170.0 - basis),
        ] {
            assert_near(trades[2][column].parse().unwrap(), value, 1e-10, column);
        }
    }
}

#[test]
fn a_loss_is_carried_forward() {
    // 2.5 units that cost 10 are sold at 8, and a year later 2.25 of them at 20.
    let prices = [(10.0, 10.0), (8.0, 4.0), (20.0, 4.0), (20.0, 4.0)];
    let tax = 0.2 * (22.5 - 5.0);
    for (sale, years_left) in [
        ("", 1.0),
        ("--years-to-sale 12", 10.0),
        ("--years-to-sale 1", 0.0),
        ("--years-to-sale never", f64::INFINITY),
    ] {
        let (result, _) = yearly(&prices, &format!("--value 200 --band 1% {sale}"));
        let early = tax * (1.0 - f64::exp(-0.04 * years_left)) / 210.0 / 3.0;
        // It is back at the target after every period, so it never drifts.
        let expected = [
            ("tax_paid", tax),
            ("tax_per_year", early),
            ("shortfall_per_year", early),
        ];
        assert_figures(&result, "band", &expected);
        let first = &result["strategies"]["band"]["tax_by_year"][0];
        assert_eq!(
            (number(&first["year"]), number(&first["tax"])),
            (2020.0, 0.0)
        );
        assert_near(number(&first["loss_carried"]), 5.0, 1e-10, "the loss");
    }
}

#[test]
fn every_strategy_is_taxed_on_all_that_it_gained_and_on_nothing_else() {
    let rule = "--assets stocks,gold --target 60/40 --band 3% --train 0 --from 2016-01-01 --value 50000 --cost 30bp";
    for account in [
        "",
        "--order-fee 3 --yearly-deposit 6000 --check-every monthly --delay 2 --lots oldest",
    ] {
        let untaxed = json(&format!("{FUNDS} {rule} {account}"));
        let taxed = json(&format!("{FUNDS} {rule} {account} --tax 25% --gain 100%"));
        for (name, row) in taxed["strategies"].as_object().unwrap() {
            let value = number(&row["final_value"]);
            assert_eq!(value, figure(&untaxed, name, "final_value"), "{name}");
            let gained = value - (number(&row["paid_in"]) - 50_000.0);
            assert_near(
                number(&row["after_tax_value"]),
                value - 0.25 * gained,
                1e-6,
                name,
            );
        }
    }
}
