//! Limiting cases, and input that must be refused.

use serde_json::Value;

use crate::common::*;

const METHODS: [&str; 3] = ["ladder", "power", "dense"];

fn growth(answer: &Value) -> f64 {
    number(&answer["growth_per_period"])
}

/// Rebalancing to halves every period in the binomial market, at a linear cost.
fn every_period(step: f64, cost: f64) -> f64 {
    let one = |x: f64| (0.5 * (1.0 + x) * (1.0 - cost * (1.0 / (1.0 + x) - 0.5).abs())).ln();
    0.5 * (one(step.exp()) + one((-step).exp()))
}

#[test]
fn at_no_cost_the_best_is_to_trade_every_period() {
    let answer = json("optimize --binomial 0.03 --cost 0");
    assert_near(growth(&answer), every_period(0.03, 0.0), 1e-14, "no cost");
    assert_eq!(answer["band"][0], 0.0);
}

#[test]
fn a_zero_band_and_a_band_that_one_step_jumps_trade_every_period() {
    for method in METHODS {
        for (step, band) in [(0.03, 0.0), (0.9, 0.05)] {
            let answer = json(&format!(
                "evaluate --binomial {step} --target 0.5 --band {band} --cost 1% --cost-model linear --method {method}"
            ));
            assert_near(growth(&answer), every_period(step, 0.01), 1e-11, method);
            assert_near(number(&answer["trades_per_period"]), 1.0, 1e-12, method);
            assert_eq!(answer["states"], 1);
        }
    }
}

#[test]
fn a_target_of_zero_or_one_holds_one_asset() {
    let tilted = "tests/reference/markets/tilted.csv";
    for (target, expected) in [(1, 0.0), (0, 0.02 * (0.5061 - 0.4939))] {
        for question in ["evaluate --band 5%", "optimize"] {
            let answer = json(&format!("{question} {tilted} --target {target}"));
            assert_near(growth(&answer), expected, 1e-14, question);
            assert_eq!(
                (&answer["trades_per_period"], &answer["states"]),
                (&0.0.into(), &1.into())
            );
        }
    }
}

#[test]
fn a_band_past_both_ends_is_buy_and_hold() {
    let answer = json("evaluate tests/reference/markets/tilted.csv --target 0.5 --band 50%");
    assert_near(
        growth(&answer),
        0.02 * (0.5061 - 0.4939),
        1e-14,
        "the better asset",
    );
    assert_eq!(
        (&answer["trades_per_period"], &answer["states"]),
        (&0.0.into(), &Value::Null)
    );
    assert!(
        answer["warnings"][0]
            .as_str()
            .unwrap()
            .contains("never triggers")
    );
}

#[test]
fn a_band_past_one_end_is_the_limit_of_bands_just_short_of_it() {
    // The drift carries the weight out of the open side for good.
    let escaping =
        json("evaluate tests/reference/markets/tilted.csv --cost 1% --target 0.2 --band 0.3");
    assert_near(growth(&escaping), 0.02 * (0.5061 - 0.4939), 1e-14, "escape");
    // Here the drift brings it back.
    let market = "evaluate tests/reference/markets/no_unit_step.csv --cost 1% --target 0.2";
    for risk_aversion in [1, 3] {
        let at = |band| {
            growth(&json(&format!(
                "{market} --band {band} --risk-aversion {risk_aversion}"
            )))
        };
        assert_near(at("0.2"), at("0.1999999999"), 1e-10, "return");
    }
    refuses(
        &format!("{market} --band 0.3 --method dense"),
        1,
        &["never trades", "ladder"],
    );
}

#[test]
fn identical_assets_have_nothing_to_gain() {
    let scratch = Scratch::new();
    let path = scratch.file("twins.csv", "probability,A,B\n0.5,1.1,1.1\n0.5,0.95,0.95\n");
    for question in [
        "optimize",
        "optimize --grid 9x10",
        "evaluate --target 0.3 --band 0",
    ] {
        let answer = json(&format!("{question} {path}"));
        assert_near(
            growth(&answer),
            0.5 * (1.1_f64 * 0.95).ln(),
            1e-15,
            question,
        );
        assert_eq!(answer["trades_per_period"], 0.0);
        assert!(
            answer["warnings"][0]
                .as_str()
                .unwrap()
                .contains("move together")
        );
    }
}

#[test]
fn a_periodic_chain_converges() {
    // Two points on each side of the target: every cycle takes an even number of periods.
    for how in [
        "--method power",
        "--method power --device gpu",
        "--method dense",
    ] {
        let answer = json(&format!(
            "evaluate --binomial 0.1 --target 0.5 --band 4% --cost 0 {how}"
        ));
        assert_near(growth(&answer), every_period(0.2, 0.0) / 4.0, 1e-8, how);
    }
}

#[test]
fn a_market_off_any_lattice_has_infinitely_many_states_and_an_error() {
    for band in [0.02, 0.037, 0.05, 0.071, 0.1, 0.13] {
        let answer = json(&format!(
            "evaluate tests/reference/markets/off_lattice.csv --target 0.5 --band {band} --cost 3% --cost-model linear"
        ));
        assert_eq!(answer["states"], Value::Null);
        let error = number(&answer["error_per_period"]);
        assert!(0.0 < error && error < 4e-7, "{error} at band {band}");
        assert_near(
            growth(&answer),
            off_lattice_growth(band),
            error,
            &format!("the direct sum at band {band}"),
        );
    }
}

/// The same policy with no lattice: within a cycle, the weight depends only on the numbers of ups and downs.
fn off_lattice_growth(band: f64) -> f64 {
    let (mut gain, mut time, mut by_ups) = (0.0, 0.0, vec![1.0]);
    for period in 1..9000 {
        time += by_ups.iter().sum::<f64>();
        by_ups.push(0.0);
        for ups in (0..=period).rev() {
            let chance =
                0.5 * (by_ups[ups] + ups.checked_sub(1).map_or(0.0, |fewer| by_ups[fewer]));
            by_ups[ups] = chance;
            if chance > 0.0 {
                let wealth =
                    0.5 + 0.5 * 1.03_f64.powi(ups as i32) * 0.97_f64.powi((period - ups) as i32);
                let drift = (0.5 / wealth - 0.5).abs();
                if drift >= band {
                    gain += chance * (wealth * (1.0 - 0.03 * drift)).ln();
                    by_ups[ups] = 0.0;
                }
            }
        }
    }
    gain / time
}

#[test]
fn a_given_band_that_reaches_zero_is_never_dropped_in_silence() {
    let pair = "data/synthetic_funds.csv --assets stocks,bonds";
    for policy in [
        "--target 0.3 --band 0.4 --means sample",
        "--target 0.5 --band 0",
    ] {
        let (scan, answer) = (
            json(&format!("scan {pair} {policy}")),
            json(&format!("evaluate {pair} {policy}")),
        );
        let row = &scan["pairs"][0];
        assert_eq!(
            (&row["band"], &row["growth_per_year"]),
            (&answer["band"][0], &answer["growth_per_year"])
        );
        assert_near(
            number(&row["trades_per_year"]),
            252.0 * number(&answer["trades_per_period"]),
            1e-9,
            policy,
        );
    }
    for options in [
        "--band 50%",
        "--relative-band 100%",
        "--band 50% --horizon 20",
    ] {
        refuses(
            &format!("optimize {pair} {options}"),
            2,
            &["every target", "--target"],
        );
    }
    assert!(
        succeeds(&format!("optimize {pair} --band 45% --risk-aversion 9"))
            .stderr
            .contains("not searched")
    );
}

#[test]
fn a_steady_drift_still_has_its_calendars() {
    let scratch = Scratch::new();
    let path = scratch.file("drift.csv", "probability,A,B\n0.5,1.1,0.99\n0.5,0.9,0.81\n");
    let answer = json(&format!("evaluate {path} --target 0.5 --band 5% --cost 0"));
    // B loses a tenth against A every period, so after a year half of the wealth is gone.
    let yearly = answer["alternatives"]
        .as_array()
        .unwrap()
        .iter()
        .find(|row| row["name"] == "yearly")
        .unwrap();
    assert_near(
        number(&yearly["growth_per_year"]),
        126.0 * 0.99_f64.ln() + 0.5_f64.ln(),
        1e-6,
        "a yearly calendar",
    );
}

#[test]
fn power_iteration_that_stalls_says_so() {
    refuses(
        "evaluate --binomial 0.03 --target 0.5 --band 5% --risk-aversion 1000 --method power",
        1,
        &["stalled", "between", "ladder"],
    );
}

#[test]
fn bad_usage_names_the_option() {
    let market = "data/synthetic_funds.csv --assets stocks,bonds";
    for (options, words) in [
        ("--cost 5", ["--cost", "5bp"]),
        ("--band 5", ["--band", "5%"]),
        ("--cost -1%", ["--cost", "range"]),
        ("--cost 1%,1%,1%", ["--cost", "2 assets"]),
        ("--cost 1%,2% --cost-model linear", ["linear", "one --cost"]),
        ("--target 60/30", ["--target", "range"]),
        ("--target 0.6/0.3", ["--target", "100%"]),
        ("--risk-aversion -1", ["--risk-aversion", "range"]),
        ("--risk-aversion nan", ["--risk-aversion", "range"]),
        ("--rebalance-to 2", ["--rebalance-to", "edge"]),
        ("--grid 0x5", ["--grid", "range"]),
        ("--grid 99999x99999", ["--grid", "range"]),
        ("--means implied", ["--means", "--target"]),
        ("--method dense --device gpu", ["dense", "CPU"]),
        ("--out data/synthetic_funds.csv", ["input", "another name"]),
    ] {
        refuses(&format!("optimize {market} {options}"), 2, &words);
    }
    refuses(&format!("evaluate {market}"), 2, &["--target", "--band"]);
    refuses("optimize", 2, &["FILE", "--binomial"]);
    refuses(
        "optimize --binomial 0.03 --means shrunk",
        2,
        &["histories only"],
    );
}

#[test]
fn bad_data_says_what_to_do() {
    let scratch = Scratch::new();
    let odds = scratch.file("odds.csv", "probability,A,B\n0.5,1,1.1\n0.4,1,0.9\n");
    refuses(&format!("optimize {odds}"), 1, &["odds.csv", "0.9"]);
    let short = scratch.file("short.csv", "A,B\n100,50\n101,51\n103,49\n102,48\n");
    refuses(&format!("optimize {short}"), 1, &["too few rows"]);
    refuses(
        "optimize data/synthetic_funds.csv --assets stocks",
        1,
        &["two assets", "--cash"],
    );
    let typo = finish(&mut command(
        "optimize data/synthetic_funds.csv --assets stoks,bonds",
    ));
    assert!(
        typo.status != 0 && typo.stderr.contains("stocks"),
        "{typo:?}"
    );
    let names: Vec<String> = (0..40).map(|asset| format!("s{asset}")).collect();
    let rows: String = (0..30)
        .map(|row| vec![(100 + row).to_string(); 40].join(",") + "\n")
        .collect();
    refuses(
        &format!(
            "optimize {}",
            scratch.file("wide.csv", names.join(",") + "\n" + &rows)
        ),
        2,
        &["40 assets", "--assets"],
    );
}

#[test]
fn a_chain_too_large_for_its_method_is_refused() {
    for method in ["dense", "power"] {
        refuses(
            &format!("evaluate --binomial 0.0001 --target 0.5 --band 30% --method {method}"),
            1,
            &["too large", "ladder"],
        );
    }
}
