//! `orders`.

mod book;
mod limits;
mod reference;
mod worth;

use serde_json::Value;

use crate::common::*;

const RULE: &str = "--target 60/40 --band 5%";
const SAVED: &str = "--policy tests/reference/policy_version_1.json";

fn amounts(today: &Value) -> Vec<(String, f64)> {
    let order = |order: &Value| {
        (
            order["asset"].as_str().unwrap().to_owned(),
            (number(&order["amount"]) * 100.0).round() / 100.0,
        )
    };
    today["orders"]
        .as_array()
        .unwrap()
        .iter()
        .map(order)
        .collect()
}

#[track_caller]
fn assert_orders(arguments: &str, expected: &[(&str, f64)]) -> Value {
    let today = json(&format!("orders {arguments}"));
    let expected: Vec<_> = expected
        .iter()
        .map(|&(name, amount)| (name.to_owned(), amount))
        .collect();
    assert_eq!(amounts(&today), expected, "{arguments}");
    assert_eq!(today["trade"], !expected.is_empty());
    today
}

#[test]
fn a_breach_is_traded_to_the_target_after_fees() {
    // The sale s and the purchase b solve 0.999s = 1.001b and (68000 − s)/(32000 + b) = 1.5.
    let arguments = format!("--holdings SPY=68000,TLT=32000 {RULE}");
    let today = assert_orders(&arguments, &[("SPY", -8009.60), ("TLT", 7993.60)]);
    assert_near(number(&today["cost"]), 16.0032, 1e-4, "cost");
    let text = succeeds(&format!("orders {arguments}")).stdout;
    assert!(
        text.starts_with("Trade: SPY is at 68%, outside 55% – 65%.") && text.contains("8,009.60"),
        "{text}"
    );
}

#[test]
fn inside_the_band_it_says_how_far_the_edge_is() {
    let arguments = format!("--holdings SPY=63000,TLT=37000 {RULE}");
    let today = assert_orders(&arguments, &[]);
    assert_near(
        number(&today["positions"][1]["distance_to_edge"]),
        0.02,
        1e-12,
        "distance",
    );
    let text = succeeds(&format!("orders {arguments}")).stdout;
    assert!(
        text.starts_with("No trade") && text.contains("2 pts"),
        "{text}"
    );
    assert_orders("--holdings A=100,B=0 --target 100/0 --band 0", &[]);
    assert_orders(
        &format!("--holdings A=65,B=35 {RULE} --rebalance-to edge"),
        &[],
    );
}

#[test]
fn a_cash_flow_is_used_before_anything_else_is_traded() {
    let held = format!("--holdings SPY=68000,TLT=32000 {RULE} --cost 0");
    assert_orders(&format!("{held} --deposit 10000"), &[("TLT", 10000.0)]);
    assert_orders(&format!("{held} --withdraw 10000"), &[("SPY", -10000.0)]);
    assert_orders(
        &format!("{held} --deposit 1000"),
        &[("SPY", -7400.0), ("TLT", 8400.0)],
    );
    assert_orders(
        &format!("{held} --deposit 100000"),
        &[("SPY", 52000.0), ("TLT", 48000.0)],
    );
}

#[test]
fn whole_shares_are_paid_for_and_cash_takes_the_change() {
    let today = assert_orders(
        &format!("--holdings SPY=100@680,TLT=320@100 {RULE} --whole-shares"),
        &[("SPY", -8160.0), ("TLT", 8100.0)],
    );
    assert_near(number(&today["left_over"]), 60.0 - 16.26, 1e-9, "left over");
    assert_orders(
        &format!("--holdings SPY=100@680,cash=32000 {RULE} --whole-shares"),
        &[("SPY", -8160.0), ("cash", 8151.84)],
    );
}

#[test]
fn a_saved_policy_is_matched_by_name_and_options_override_it() {
    // The file holds 60% stocks within 5 points, stops at the edge, and pays 1% on stocks only.
    let held = format!("--holdings BONDS=300,Stocks=700 {SAVED}");
    assert_orders(&held, &[("BONDS", 49.82), ("Stocks", -50.33)]);
    assert_orders(
        &format!("{held} --cost 0 --rebalance-to target"),
        &[("BONDS", 100.0), ("Stocks", -100.0)],
    );
    assert_orders(&format!("{held} --band 11%"), &[]);
    assert_orders(&format!("{held} --target 30/70"), &[]);
    let unheld = assert_orders(
        &format!("--holdings stocks=100 {SAVED} --cost 0"),
        &[("stocks", -35.0), ("bonds", 35.0)],
    );
    assert!(unheld["warnings"][0].as_str().unwrap().contains("bonds"));
}

#[test]
fn what_optimize_prints_today_is_read_even_as_powershell_saves_it() {
    let printed = succeeds("optimize --binomial 0.03 --target 0.5 --cost 1% --json").stdout;
    let utf16: Vec<u8> = "\u{feff}"
        .encode_utf16()
        .chain(printed.encode_utf16())
        .flat_map(u16::to_le_bytes)
        .collect();
    let scratch = Scratch::new();
    for contents in [printed.into_bytes(), utf16] {
        let policy = scratch.file("policy.json", contents);
        assert_orders(
            &format!("--holdings b=1000,a=0 --policy {policy}"),
            &[("b", -505.0), ("a", 495.0)],
        );
    }
}

#[test]
fn holdings_files_are_read_as_people_save_them() {
    let scratch = Scratch::new();
    for contents in [
        "asset,value\nSPY,68000\nTLT,32000\n",
        "SPY,68000\nTLT,32000",
        "\u{feff}Ticker;Value (EUR)\r\nSPY;68.000,00 €\r\nTLT;32.000 €\r\n",
        "symbol\tshares\tprice\nSPY\t60\t680\nTLT\t320\t100\nspy\t40\t680\n",
        "Positions as of today\n\nName,Symbol,Qty,Price,Market Value\n\"S&P 500, ETF\",SPY,100,$680,\"$68,000\"\n\
         Bonds,TLT,320,$100,\"$32,000\"\nTotal,,,,\"$100,000\"\nPrices may be delayed\n",
    ] {
        let file = scratch.file("holdings.csv", contents);
        assert_orders(
            &format!("--holdings {file} {RULE} --cost 0"),
            &[("SPY", -8000.0), ("TLT", 8000.0)],
        );
    }
}

#[test]
fn doubtful_holdings_files_are_refused() {
    let scratch = Scratch::new();
    for (contents, word) in [
        ("", "no holdings"),
        ("asset;value\nA;68.000\nB;500\n", "--decimal"),
        ("asset,value\nA,68,000\nB,500\n", "line 2"),
        ("asset,shares\nA,1\nB,2\n", "no price"),
        ("asset,value\nA,1\nB,\n", "line 3"),
        ("asset,value\nTotal Bond Fund,\nA,1\nB,2\n", "line 2"),
        ("asset,value\nA,$1\nB,€2\n", "one currency"),
        ("asset,value\nA,60%\nB,40%\n", "percentage"),
        (
            "asset,shares,price,value\nA,10,10,1000\nB,1,1,1\n",
            "but a value",
        ),
    ] {
        let file = scratch.file("holdings.csv", contents);
        refuses(&format!("orders --holdings {file} {RULE}"), 1, &[word]);
    }
}

#[test]
fn bad_requests_say_what_to_do() {
    let scratch = Scratch::new();
    let newer = scratch.file("newer.json", r#"{"format_version": 3, "assets": {}}"#);
    for (arguments, status, word) in [
        ("A=1,B=2 --target 0.5".into(), 2, "--band"),
        (format!("A=1,B=2,C=3 {RULE}"), 2, "3 holdings"),
        (format!("A=68,000,B=2 {RULE}"), 2, "plain numbers"),
        (format!("A:1,B:2 {RULE}"), 2, "NAME=AMOUNT"),
        (format!("A=1,a=2 {RULE}"), 1, "twice"),
        (format!("A=-1,B=2 {RULE}"), 1, "short"),
        (format!("A=nan,B=2 {RULE}"), 1, "NaN"),
        (format!("A=0,B=0 {RULE}"), 1, "--deposit"),
        (format!("A=1,B=2 {RULE} --deposit -1"), 2, "--withdraw"),
        (format!("A=1,B=2 {RULE} --withdraw 3"), 1, "2.99"),
        (format!("A=1,B=2 {RULE} --whole-shares"), 2, "SHARES@PRICE"),
        (format!("stocks=1,gold=2 {SAVED}"), 1, "gold"),
        (format!("A=1,B=2 --policy {newer}"), 1, "format_version 3"),
        (
            "A=1,B=2 --policy Cargo.toml".into(),
            1,
            "not a saved policy",
        ),
    ] {
        refuses(&format!("orders --holdings {arguments}"), status, &[word]);
    }
}

#[test]
fn a_thousand_assets_are_written_as_csv_with_names_as_text() {
    let scratch = Scratch::new();
    let rows: String = (0..1000)
        .map(|at| format!("=X{at},{}\n", 10 + 20 * (at % 2)))
        .collect();
    let (file, out) = (
        scratch.file("holdings.csv", rows),
        scratch.path("orders.csv"),
    );
    let target = ["0.001"; 1000].join(",");
    succeeds(&format!(
        "orders --holdings {file} --target {target} --relative-band 25% --cost 0 --out {out}"
    ));
    let orders = read_csv(out);
    assert_eq!(
        (orders.len(), orders[999]["asset"].as_str()),
        (1000, "'=X999")
    );
    assert_near(
        orders[999]["amount"].parse().unwrap(),
        -10.0,
        1e-9,
        "amount",
    );
}
