//! Scans with spaced checks, order fees and costs by side.

use super::{clean, rows, value};
use crate::common::*;

/// Holds each row's growth to what `evaluate` gives for its rule, within the errors that the two state.
/// Only the scan gets the options in `search`.
fn assert_rows_are_evaluated(model: &str, search: &str) {
    let scratch = Scratch::new();
    let file = clean(&scratch, 3);
    let scan = json(&format!("scan {file} {model} {search} --means equal"));
    let stop = number(&scan["rebalance_to"]);
    for row in scan["pairs"].as_array().unwrap() {
        let [a, b] = ["asset_a", "asset_b"].map(|key| row[key].as_str().unwrap());
        let (target, band) = (&row["target"], &row["band"]);
        assert!(number(band) > 0.0, "{model}: {row}");
        let rule =
            format!("--assets {a},{b} --target {target} --band {band} --rebalance-to {stop}");
        let answer = json(&format!("evaluate {file} {model} --means equal {rule}"));
        let error = number(&answer["error_per_period"]) * number(&answer["periods_per_year"]);
        assert_near(
            number(&row["growth_per_year"]),
            number(&answer["growth_per_year"]),
            error + number(&scan["error_per_year"]),
            &format!("{model} {rule}"),
        );
    }
}

#[test]
fn costs_by_side_score_as_evaluate_does() {
    for (model, search) in [
        ("--buy-cost 5bp --sell-cost 1%", ""),
        ("--buy-cost 0 --sell-cost 2%", "--target 50/50 --band 3%"),
        (
            "--sell-cost 60bp --cost 2bp --risk-aversion 3",
            "--rebalance-to edge",
        ),
        ("--buy-cost 1%", "--method power --grid 5x10"),
        ("--buy-cost 1% --horizon 6", "--target 50/50 --band 1%"),
    ] {
        assert_rows_are_evaluated(model, search);
    }
}

#[test]
fn spaced_checks_and_order_fees_score_as_evaluate_does() {
    for (model, search) in [
        ("--check-every monthly", ""),
        ("--check-every 5 --risk-aversion 3", "--rebalance-to edge"),
        ("--order-fee 5 --value 20000", ""),
        (
            "--check-every quarterly --order-fee 5 --value 20000 --sell-cost 50bp",
            "--rebalance-to 0.5",
        ),
    ] {
        assert_rows_are_evaluated(model, search);
    }
}

/// The yearly log growth of a 60/40 band of 2 points that stops half way, checked every 7 periods, with fees of
/// 0.2% to buy, 1% to sell, and 0.1% of wealth for each order.
fn replayed_by_hand(prices: &[Row]) -> f64 {
    let mut held = [0.6, 0.4];
    for (before, days) in prices.windows(2).enumerate() {
        for (held, asset) in held.iter_mut().zip(["s0", "s1"]) {
            *held *= value(&days[1], asset) / value(&days[0], asset);
        }
        let wealth = held[0] + held[1];
        let drift = held[0] / wealth - 0.6;
        if (before + 1) % 7 == 0 && drift.abs() >= 0.02 {
            let stop = 0.6 + 0.01_f64.copysign(drift);
            let (weights, sold) = ([stop, 1.0 - stop], usize::from(drift < 0.0));
            // The fees depend on the amounts, which depend on what the fees leave.
            let mut left = wealth;
            for _ in 0..50 {
                let traded = |asset: usize| (weights[asset] * left - held[asset]).abs();
                left = wealth - 0.002 * wealth - 0.01 * traded(sold) - 0.002 * traded(1 - sold);
            }
            held = weights.map(|weight| weight * left);
        }
    }
    252.0 * (held[0] + held[1]).ln() / (prices.len() - 1) as f64
}

#[test]
fn replays_follow_the_stop_the_interval_and_the_fees() {
    let scratch = Scratch::new();
    let file = clean(&scratch, 2);
    let scan = json(&format!(
        "scan {file} --periods-per-year 252 --holdout 120 --target 60/40 --band 2% --rebalance-to 0.5 \
         --check-every 7 --buy-cost 20bp --sell-cost 1% --order-fee 10 --value 10000"
    ));
    let prices = read_csv(&file);
    for (found, prices) in [
        (&scan["history"][0]["replayed_per_year"], &prices[..180]),
        (&scan["pairs"][0]["later_growth_per_year"], &prices[179..]),
    ] {
        assert_near(number(found), replayed_by_hand(prices), 1e-12, "the replay");
    }
}

#[test]
fn a_swept_cost_fills_in_the_side_that_is_not_given() {
    let scratch = Scratch::new();
    let file = clean(&scratch, 3);
    for sides in ["--buy-cost 40bp", "--buy-cost s1=40bp --sell-cost S2=1%"] {
        let swept = rows(&scratch, &format!("{file} {sides} --sweep-cost 2bp,80bp"));
        for cost in ["0.0002", "0.008"] {
            let alone = rows(&scratch, &format!("{file} {sides} --cost {cost}"));
            let swept: Vec<&Row> = swept.iter().filter(|row| row["cost"] == cost).collect();
            assert_eq!(swept.len(), alone.len());
            for (swept, alone) in swept.iter().zip(&alone) {
                let [found, expected] = [swept, alone].map(|row| value(row, "growth_per_year"));
                assert_near(found, expected, 1e-6, sides);
            }
        }
    }
}

#[test]
fn the_account_is_stated() {
    let scratch = Scratch::new();
    let scan = format!(
        "scan {} --periods-per-year 252 --cash 2% --sell-cost 30bp --order-fee 5 --value 50k --check-every monthly",
        clean(&scratch, 2)
    );
    let text = succeeds(&scan).stdout;
    for words in [
        "buying costs 10 bp; selling costs 30 bp;",
        "worth 50,000; 5 an order",
        "checked monthly (every 21 periods), and a trade goes to the target",
    ] {
        assert!(text.contains(words), "{text}");
    }
    let account = &json(&scan)["account"];
    assert_eq!(account["sell_cost"], serde_json::json!([0.003, 0.003, 0.0]));
    assert!(account["order_fee"] == 5.0 && account["check_every"] == "monthly");
    let idle = succeeds(&format!("scan {} --value 50k", clean(&scratch, 2)));
    assert!(idle.stderr.contains("--value had no effect"), "{idle:?}");
}

#[test]
fn what_a_scan_cannot_follow_is_refused() {
    let scratch = Scratch::new();
    let file = clean(&scratch, 8);
    for (options, words) in [
        ("--order-fee 5", &["--order-fee", "needs --value"][..]),
        (
            "--order-fee 130 --value 1000",
            &["--order-fee 130", "too much"],
        ),
        ("--check-every 0", &["--check-every 0", "out of range"]),
        ("--check-every 20000", &["--check-every 20000", "30 years"]),
        ("--buy-cost 1%,2%", &["--buy-cost", "8 assets"]),
        ("--sell-cost s9=1%", &["--sell-cost", "s9"]),
        ("--buy-cost 1% --paper", &["--buy-cost", "linear"]),
        (
            "--check-every 5 --horizon 9",
            &["--check-every", "--horizon"],
        ),
        (
            "--check-every 5 --resolution 4",
            &["--check-every", "--resolution"],
        ),
        (
            "--order-fee 1 --value 900 --method power",
            &["--order-fee", "--method power"],
        ),
        (
            "--sweep-check-every 1,5 --method dense",
            &["--sweep-check-every", "--method dense"],
        ),
        ("--rebalance-to best", &["--sweep-rebalance-to", "optimize"]),
        ("--tax 20%", &["optimize"]),
        ("--yearly-deposit 5%", &["optimize"]),
        ("--band-below 5%", &["optimize"]),
    ] {
        refuses(&format!("scan {file} {options}"), 2, words);
    }
    // A rebalance pays for two orders, however many assets there are.
    succeeds(&format!("scan {file} --order-fee 100 --value 1000"));
}
