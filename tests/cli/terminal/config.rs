//! A TOML file of options.

use crate::common::*;

const ACCOUNT: &str = r#"
files = ["prices.csv"]
assets = ["stocks", "bonds"]
from = 2012-01-03
target = { bonds = "40%", stocks = "60%" }
band = "5%"
cost = 0.002
risk_aversion = 3

[orders]
holdings = "held.csv"
cost = 0
"#;

fn account() -> (Scratch, String) {
    let scratch = Scratch::new();
    scratch.file(
        "prices.csv",
        include_bytes!("../../../data/synthetic_funds.csv"),
    );
    scratch.file("held.csv", "asset,value\nstocks,700\nbonds,300\n");
    let file = scratch.file("account.toml", ACCOUNT);
    (scratch, file)
}

#[test]
fn a_file_of_options_says_what_the_flags_say() {
    let (_scratch, file) = account();
    let flags = "data/synthetic_funds.csv --assets stocks,bonds --from 2012-01-03 --target 60/40 --band 5% --risk-aversion 3";
    for (more, cost) in [("", "20bp"), ("--cost 1%", "1%")] {
        assert_eq!(
            json(&format!("evaluate --config {file} {more}"))["growth_per_period"],
            json(&format!("evaluate {flags} --cost {cost}"))["growth_per_period"]
        );
    }
    let today = json(&format!("orders --config {file}"));
    assert_near(
        number(&today["orders"][0]["amount"]),
        -100.0,
        1e-9,
        "the section's cost",
    );
}

#[test]
fn a_name_may_hold_a_dot_and_the_file_may_come_from_windows() {
    let text = "\u{feff}band = '5%'\r\ncost = 0\r\n[target]\r\nBRK.B = 60\r\nAGG = 40\r\n[holdings]\r\nBRK.B = 70\r\nAGG = 30\r\n";
    let scratch = Scratch::new();
    let today = json(&format!("orders --config {}", scratch.file("a.toml", text)));
    let sale = today["orders"]
        .as_array()
        .unwrap()
        .iter()
        .find(|order| order["asset"] == "BRK.B");
    assert_near(number(&sale.unwrap()["amount"]), -10.0, 1e-9, "BRK.B");
}

#[test]
fn the_files_that_it_names_are_guarded() {
    let (scratch, file) = account();
    for (command, input) in [
        ("evaluate", "prices.csv"),
        ("orders", "held.csv"),
        ("orders", "account.toml"),
    ] {
        let out = scratch.path(input);
        refuses(
            &format!("{command} --config {file} --out {out}"),
            2,
            &["already an input"],
        );
    }
}

#[test]
fn a_fault_names_the_file_and_its_place() {
    let scratch = Scratch::new();
    for (text, word) in [
        ("cost = 0\nband = 5%", "line 2"),
        ("band = 5", "--band: 5 needs a unit"),
        ("risk-aversion = -1", "--risk-aversion -1 is out of range"),
        ("threshold = '5%'", "--band"),
        ("[orders]\nhorizon = 5", "orders has no option horizon"),
        ("[order]\ndeposit = 5", "no option order"),
        ("window = 500", "different things"),
        ("out = 'a.csv'", "[optimize]"),
        ("independent = 'no'", "true or false"),
        ("risk-aversion = 1\nrisk_aversion = 2", "twice"),
        ("config = 'bad.toml'", "another"),
    ] {
        let file = scratch.file("bad.toml", text);
        refuses(
            &format!("optimize --binomial 0.03 --config {file}"),
            2,
            &["bad.toml", word],
        );
    }
}
