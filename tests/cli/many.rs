//! Portfolios of three or more assets, and simulation.

use serde_json::Value;

use crate::common::*;
use crate::long_run::check_long_run;

const FUNDS: &str = "data/synthetic_funds.csv";
/// Bands that are crossed in a few periods keep these simulations short.
const THREE: &str = "tests/reference/markets/three.csv";
const OFF_LATTICE: &str = "tests/reference/markets/off_lattice_three.csv";

fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(number).collect()
}

fn growth(answer: &Value) -> f64 {
    number(&answer["growth_per_period"])
}

fn warns(answer: &Value, words: &str) -> bool {
    answer["warnings"].to_string().contains(words)
}

/// The answer is within four of its own errors of `expected`, which is itself good to `slack`.
#[track_caller]
fn assert_agrees(answer: &Value, expected: f64, slack: f64, what: &str) {
    assert_near(
        growth(answer),
        expected,
        4.0 * number(&answer["error_per_period"]) + slack,
        what,
    );
}

/// A table of outcomes for three assets with moves of about 10%, and means that make a mix best.
fn volatile(scratch: &Scratch) -> String {
    scratch.file("market.csv", "probability,A,B,C\n0.25,1.11,1.08,0.95\n0.25,0.9,1.07,1.06\n0.25,1.1,0.94,1.05\n0.25,0.91,0.925,0.95\n")
}

#[test]
fn finite_chains_are_exact() {
    for how in ["", "--method power", "--method dense"] {
        check_long_run(3, how, 1e-11);
    }
}

#[test]
fn finite_chains_on_the_gpu() {
    check_long_run(3, "--method power --device gpu", 2e-8);
}

#[test]
fn simulation_meets_every_reference_row() {
    let rows = reference("long_run.csv");
    // A lattice's cycles are longest in the first two markets, which add nothing to the others.
    for row in rows
        .iter()
        .filter(|row| !["binomial", "tilted"].contains(&row["market"].as_str()))
    {
        let arguments = format!(
            "evaluate {} --method simulate --standard-error 2bp",
            options_of(row)
        );
        let (answer, expected) = (json(&arguments), |key: &str| {
            row[key].parse::<f64>().unwrap()
        });
        assert_eq!(answer["method"], "simulate");
        assert!(
            number(&answer["error_per_period"]) * 252.0 <= 2e-4,
            "{arguments}"
        );
        assert_agrees(&answer, expected("growth_per_period"), 0.0, &arguments);
        let error = number(&answer["simulation"]["trades_error_per_period"]);
        assert_near(
            number(&answer["trades_per_period"]),
            expected("trades_per_period"),
            4.0 * error,
            &arguments,
        );
        assert_near(
            number(&answer["turnover_per_period"]) / expected("turnover_per_period"),
            1.0,
            0.03,
            &arguments,
        );
    }
}

#[test]
fn simulation_agrees_with_the_ladder_on_a_history() {
    for options in [
        "--assets stocks,bonds --target 60/40 --band 2% --risk-aversion 10 --rebalance-to 0.5",
        "--assets emerging --cash 3% --target 70/30 --band 2% --risk-aversion 0 --rebalance-to edge --means sample",
        "--assets gold,smallcap --target 50/50 --band 0 --cost 1% --cost-model linear",
        "--assets stocks,bonds --target 97/3 --band 5%",
    ] {
        let [exact, simulated] = ["ladder", "simulate"]
            .map(|method| json(&format!("evaluate {FUNDS} {options} --method {method}")));
        assert_agrees(
            &simulated,
            growth(&exact),
            number(&exact["error_per_period"]),
            options,
        );
        assert_eq!(
            simulated["method"] == "ladder",
            warns(&simulated, "the ladder was used")
        );
    }
}

#[test]
fn a_seed_gives_one_result_on_any_number_of_threads() {
    let scratch = Scratch::new();
    let run = |how: &str| {
        let mut answer = json(&format!(
            "optimize {} --risk-aversion 2 --standard-error 3bp {how}",
            volatile(&scratch)
        ));
        answer["seconds"].take();
        answer
    };
    let one = run("--seed 7 --threads 1");
    assert_eq!(one, run("--seed 7 --threads 3"));
    assert_ne!(growth(&one), growth(&run("--seed 8")));
}

#[test]
fn the_gpu_simulates_the_same_draws() {
    let arguments = format!(
        "evaluate {OFF_LATTICE} --target 50/30/20 --band 6% --rebalance-to edge --risk-aversion 3 --standard-error 20bp"
    );
    let [cpu, gpu] = ["cpu", "gpu"].map(|device| json(&format!("{arguments} --device {device}")));
    assert_eq!(
        (&gpu["device"], &gpu["method"]),
        (&"gpu".into(), &"simulate".into())
    );
    assert_near(
        growth(&gpu),
        growth(&cpu),
        0.3 * number(&cpu["error_per_period"]),
        &arguments,
    );
}

#[test]
fn the_search_finds_what_the_ladder_finds() {
    let scratch = Scratch::new();
    for options in ["--target 40/60 --risk-aversion 3 --rebalance-to edge", ""] {
        let market = format!("{} --assets A,B --cost 1%", volatile(&scratch));
        let exact = json(&format!("optimize {market} {options}"));
        let found = json(&format!(
            "optimize {market} {options} --method simulate --standard-error 2bp"
        ));
        assert_eq!(found["method"], "simulate");
        // Costs and drift take several percent a year here.
        let stake = 1.5 * number(&exact["cost_per_period"]);
        assert_agrees(&found, growth(&exact), 0.03 * stake, options);
    }
}

#[test]
fn no_nearby_policy_is_clearly_better() {
    let market = format!(
        "{FUNDS} --assets stocks,bonds,emerging --cost 10bp,2bp,30bp --risk-aversion 20 --target 30/50/20"
    );
    let best = json(&format!("optimize {market}"));
    for (asset, factor) in [(0, 0.6), (0, 1.6), (1, 0.6), (1, 1.6), (2, 0.6), (2, 1.6)] {
        let mut band = numbers(&best["band"]);
        band[asset] *= factor;
        let other = json(&format!(
            "evaluate {market} --band {},{},{}",
            band[0], band[1], band[2]
        ));
        assert!(growth(&other) < growth(&best) + 0.3e-4 / 252.0, "{band:?}");
    }
    let rows = best["alternatives"].as_array().unwrap();
    let names: Vec<&Value> = rows.iter().map(|row| &row["name"]).collect();
    let calendars = ["monthly", "quarterly", "yearly", "never sell"];
    assert_eq!(
        names,
        [
            &["5-point band", "5/25 rule"],
            &calendars[..],
            &["no costs (ceiling)"]
        ]
        .concat()
    );
    for (at, row) in rows.iter().enumerate() {
        assert_eq!(
            number(&row["growth_per_year"]) > number(&best["growth_per_year"]),
            at == 6
        );
        // A calendar is far behind, and need only be known to a share of that.
        let share = if (2..6).contains(&at) { 0.02 } else { 0.0 };
        let most = 0.1e-4 + share * number(&row["shortfall_per_year"]);
        assert!(
            (1e-9..=most).contains(&number(&row["difference_error_per_year"])),
            "{row}"
        );
    }
}

#[test]
fn weights_are_readable_and_may_leave_assets_out() {
    let scratch = Scratch::new();
    let answer = json(&format!(
        "optimize {} --risk-aversion 2 --standard-error 3bp",
        volatile(&scratch)
    ));
    let target = numbers(&answer["target"]);
    assert!(
        target
            .iter()
            .all(|&weight| weight > 0.0 && weight == (1000.0 * weight).round() / 1000.0),
        "{target:?}"
    );
    assert_near(target.iter().sum(), 1.0, 1e-12, "the weights");

    let two = scratch.file(
        "two.csv",
        "probability,A,poor,B\n0.5,1.1,0.99,0.95\n0.5,0.92,0.98,1.06\n",
    );
    let [all, pair] = ["", "--assets A,B"].map(|assets| json(&format!("optimize {two} {assets}")));
    assert_eq!(
        numbers(&all["target"]),
        [number(&pair["target"][0]), 0.0, number(&pair["target"][1])]
    );
    assert_eq!(
        (growth(&all), &all["method"]),
        (growth(&pair), &"ladder".into())
    );
    assert!(!succeeds(&format!("optimize {two}")).stdout.contains("poor"));

    let text = succeeds(&format!("optimize {two} --risk-aversion 0")).stdout;
    assert!(text.starts_with("Hold A alone"), "{text}");
}

#[test]
fn an_asset_with_no_weight_changes_nothing() {
    let policy = "--band 1% --means sample --risk-aversion 2";
    let all = json(&format!(
        "evaluate {FUNDS} --target 40/0/30/0/30 --cost 1bp,9%,2bp,9%,3bp {policy}"
    ));
    let held = json(&format!(
        "evaluate {FUNDS} --assets stocks,gold,emerging --target 40/30/30 --cost 1bp,2bp,3bp {policy}"
    ));
    assert_eq!(growth(&all), growth(&held));
}

#[test]
fn without_costs_the_best_band_is_none() {
    let scratch = Scratch::new();
    let answer = json(&format!(
        "optimize {} --cost 0 --risk-aversion 2 --standard-error 3bp",
        volatile(&scratch)
    ));
    let ceiling = answer["alternatives"].as_array().unwrap().last().unwrap();
    assert_near(
        number(&answer["growth_per_year"]),
        number(&ceiling["growth_per_year"]),
        0.2e-4,
        "the ceiling",
    );
}

#[test]
fn bands_that_never_trigger_give_the_limit() {
    let scratch = Scratch::new();
    let market = volatile(&scratch);
    for risk_aversion in [0, 1, 4] {
        let run = |options: &str| {
            json(&format!(
                "evaluate {market} --band 99% --standard-error 5% --risk-aversion {risk_aversion} {options}"
            ))
        };
        let all = run("--target 40/30/30");
        assert!(warns(&all, "whole portfolio") && all["trades_per_period"] == 0.0);
        // One more asset can only help a portfolio that follows whichever does best.
        let pairs = ["A,B", "A,C", "B,C"]
            .map(|pair| growth(&run(&format!("--assets {pair} --target 50/50"))));
        let best = pairs.into_iter().fold(f64::MIN, f64::max);
        assert!(
            if risk_aversion > 1 {
                growth(&all) > best
            } else {
                (growth(&all) - best).abs() < 1e-14
            },
            "{all}"
        );
    }
}

#[test]
fn a_band_may_be_wider_than_its_weight() {
    // The third asset moves with the first, so the portfolio is really a pair.
    let scratch = Scratch::new();
    let market = scratch.file(
        "twins.csv",
        "probability,A,B,twin\n0.5,1.05,0.97,1.05\n0.3,0.96,1.04,0.96\n0.2,0.95,0.99,0.95\n",
    );
    let three = json(&format!(
        "evaluate {market} --target 48/50/2 --band 7% --risk-aversion 5 --rebalance-to 0.3 --standard-error 0.5bp"
    ));
    let pair = json(&format!(
        "evaluate {market} --assets A,B --target 50/50 --band 7% --risk-aversion 5 --rebalance-to 0.3"
    ));
    assert_agrees(
        &three,
        growth(&pair),
        number(&pair["error_per_period"]),
        "twins",
    );
}

#[test]
fn the_text_says_that_the_error_is_a_standard_one() {
    let text = succeeds(&format!("evaluate {OFF_LATTICE} --target 70/20/10 --band 5% --relative-band 25% --standard-error 5bp")).stdout;
    for words in [
        "±2.50 pts",
        "7.5% – 12.5%",
        "5-point band",
        "by simulation",
        "standard error",
    ] {
        assert!(text.contains(words), "no {words:?} in\n{text}");
    }
}

#[test]
fn options_for_pairs_are_refused() {
    let scratch = Scratch::new();
    for option in [
        "--method ladder",
        "--grid 9x20",
        "--resolution 8",
        &format!("--surface {}", scratch.path("s.csv")),
    ] {
        refuses(
            &format!("optimize {THREE} {option}"),
            2,
            &[option.split(' ').next().unwrap(), "two assets"],
        );
    }
    refuses(
        "optimize --binomial 0.03 --method simulate --grid 9x20",
        2,
        &["--grid", "simulate"],
    );
    refuses(
        &format!("optimize {THREE} --standard-error 0"),
        2,
        &["--standard-error"],
    );
    refuses(
        &format!("optimize {FUNDS} --target 20/20/20/20/20 --method power"),
        1,
        &["lattice", "--method simulate"],
    );
}

#[test]
#[ignore = "needs the market data"]
fn five_nyse_stocks_on_both_devices() {
    let rows = reference("history.csv");
    let row = rows.iter().find(|row| assets_in(row) == 5).unwrap();
    for device in ["cpu", "gpu"] {
        let answer = json(&format!(
            "evaluate {} --means sample --device {device}",
            options_of(row)
        ));
        assert_near(
            growth(&answer),
            row["growth_per_period"].parse().unwrap(),
            4e-7,
            device,
        );
        assert!(number(&answer["error_per_period"]) < 1e-7);
    }
}
