//! `optimize` and `evaluate` take an account's value and gains from its holdings.

use super::*;

const PRICES: &str =
    "data/synthetic_funds.csv --assets stocks,bonds --target 60/40 --check-every monthly";
const HELD: &str = "Symbol,Market Value,Cost Basis,Acquired
bonds,40000,42000,2020-01-02
stocks,30000,10000,2015-03-04
stocks,10000,8000,2024-03-04
twin,20000,12000,2022-05-06
Money Market,500,,
";

#[test]
fn the_value_and_the_gains_are_those_of_the_file() {
    let scratch = Scratch::new();
    let (file, policy) = (scratch.file("held.csv", HELD), scratch.path("policy.json"));
    let asked = format!("optimize {PRICES} --tax 20% --yearly-deposit 6000");
    let read = json(&format!(
        "{asked} --holdings {file} --same-as twin=stocks --save {policy}"
    ));
    let typed = json(&format!("{asked} --value 100500 --gain 0.5,-0.05"));
    for key in [
        "account",
        "band_below",
        "band_above",
        "shortfall_per_year",
        "warnings",
    ] {
        assert_eq!(read[key], typed[key], "{key}");
    }

    // Today's holdings replace those that the policy was saved with.
    let later = scratch.file(
        "later.csv",
        "asset,value,cost\nstocks,80000,20000\nbonds,40000,\n",
    );
    let again = json(&format!(
        "evaluate data/synthetic_funds.csv --policy {policy} --holdings {later}"
    ));
    assert_eq!(again["account"]["value"], 120_000.0);
    assert_eq!(again["account"]["gain"], serde_json::json!([0.75, 0.0]));
    assert!(
        again["warnings"]
            .to_string()
            .contains("no cost basis for some or all of bonds")
    );
}

#[test]
fn what_the_prices_lack_is_named() {
    let scratch = Scratch::new();
    let file = scratch.file("held.csv", format!("{HELD}short,-5,,\n"));
    let asked = format!("evaluate {PRICES} --band 5% --holdings");
    refuses(&format!("{asked} {file}"), 1, &["short", "--exclude"]);
    let answer = json(&format!("{asked} {file} --exclude short"));
    assert_eq!(answer["account"]["value"], 80_500.0);
    assert!(answer["warnings"].to_string().contains("leaves out twin"));
    refuses(
        &format!("{asked} X=5,Y=6"),
        1,
        &["none of stocks, bonds", "--same-as X="],
    );
    refuses(
        &format!("optimize {PRICES} --same-as X=stocks"),
        2,
        &["--holdings"],
    );
}
