//! What people plainly mean is accepted, or they are pointed to it.

use crate::common::*;

const PAIR: &str = "data/synthetic_funds.csv --assets stocks,bonds";

#[test]
fn a_guessed_option_leads_to_the_real_one() {
    for (guess, meant) in [
        ("optimize --fee 1%", "--cost or --order-fee?"),
        ("optimize --threshold=5%", "mean --band"),
        ("backtest --start 2010", "mean --from?"),
        ("optimize --risk_aversion 3", "mean --risk-aversion?"),
        ("optimize --traget 60/40", "mean --target?"),
        ("optimize --deposit 100", "mean --yearly-deposit?"),
        ("orders --yearly-deposit 100", "--deposit"),
        ("scan --train 100", "it is for backtest"),
        ("scan --value returns", "mean --values returns?"),
        ("inspect --value returns", "mean --values?"),
        ("optimize --value returns", "mean --values returns?"),
        ("optimize --values 250000", "mean --value 250000?"),
        ("optimize --zebra", "the help"),
    ] {
        refuses(guess, 2, &[meant]);
    }
}

#[test]
fn thirds_may_be_written_as_whole_percents() {
    let today = json("orders --holdings A=600,B=200,C=100 --target 33/33/33 --band 5% --cost 0");
    for (order, amount) in [-300.0, 100.0, 200.0].into_iter().enumerate() {
        assert_near(
            number(&today["orders"][order]["amount"]),
            amount,
            1e-9,
            "thirds",
        );
    }
    refuses(
        "orders --holdings A=6,B=2 --target 60/39 --band 5%",
        2,
        &["99", "100"],
    );
}

#[test]
fn out_writes_what_its_name_promises() {
    let scratch = Scratch::new();
    let rule = format!("evaluate {PAIR} --target 60/40 --band 5% --cost 0");
    let [policy, page, book] =
        ["policy.json", "page.html", "book.xlsx"].map(|name| scratch.path(name));
    succeeds(&format!("{rule} --out {policy}"));
    let today = json(&format!(
        "orders --holdings stocks=70,bonds=30 --policy {policy}"
    ));
    assert_near(
        number(&today["orders"][0]["amount"]),
        -10.0,
        1e-9,
        "the saved rule",
    );
    succeeds(&format!("{rule} --out {page}"));
    assert!(std::fs::read_to_string(page).unwrap().contains("<svg"));
    assert!(
        succeeds(&format!("{rule} --out {book}"))
            .stderr
            .contains("will hold CSV")
    );
    refuses(&format!("scan {PAIR} --out {policy}"), 2, &["--json"]);
}
