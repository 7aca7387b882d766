//! Finite horizons.

use serde_json::Value;

use crate::common::*;

const OFF_LATTICE: &str =
    "tests/reference/markets/off_lattice.csv --target 0.5 --band 0.1 --cost 3% --cost-model linear";
/// Its expected wealth after 250 periods.
const WEALTH: f64 = 0.99649764894;
const FUNDS: &str = "data/synthetic_funds.csv --assets stocks,bonds --risk-aversion 3 --cost 50bp";

fn wealth(answer: &Value) -> f64 {
    number(&answer["expected_wealth"])
}

fn growth(answer: &Value) -> f64 {
    number(&answer["growth_per_period"])
}

fn column(row: &Row, name: &str) -> f64 {
    row[name].parse().unwrap()
}

#[test]
fn every_reference_row() {
    for row in reference("horizon.csv") {
        let arguments = format!("evaluate {}", options_of(&row));
        let (answer, expected) = (json(&arguments), column(&row, "expected_wealth"));
        assert_near(wealth(&answer), expected, 1e-9, &arguments);
        assert_eq!(answer["pruned"], false, "{arguments}");
        assert_eq!(answer["method"], "recursion");

        let how = if assets_in(&row) == 2 {
            "--device gpu"
        } else {
            "--max-states 64"
        };
        let pruned = json(&format!("{arguments} {how}"));
        let error = number(&pruned["log_expected_wealth_error"]);
        assert_near(
            wealth(&pruned).ln(),
            expected.ln(),
            error + 1e-9,
            &arguments,
        );
        assert!(
            error < if assets_in(&row) == 2 { 1e-6 } else { 1e-3 },
            "{arguments}: {error}"
        );
    }
}

#[test]
fn off_the_lattice_unpruned_and_with_64_states_on_both_devices() {
    let exact = json(&format!("evaluate {OFF_LATTICE} --horizon 250"));
    assert_near(wealth(&exact), WEALTH, 1e-10, "unpruned");
    assert_eq!(
        (&exact["pruned"], &exact["states"]),
        (&false.into(), &Value::Null)
    );
    for device in ["cpu", "gpu"] {
        let answer = json(&format!(
            "evaluate {OFF_LATTICE} --horizon 250 --max-states 64 --device {device}"
        ));
        assert_eq!(
            (&answer["pruned"], &answer["device"]),
            (&true.into(), &device.into())
        );
        assert!(number(&answer["peak_states"]) <= 64.0);
        assert_near(wealth(&answer), WEALTH, 5e-5, device);
        assert_near(
            wealth(&answer),
            WEALTH,
            number(&answer["log_expected_wealth_error"]),
            device,
        );
        assert_near(
            growth(&answer),
            growth(&exact),
            number(&answer["error_per_period"]),
            device,
        );
    }
}

#[test]
fn each_row_of_out_is_the_answer_for_that_horizon() {
    let scratch = Scratch::new();
    let out = scratch.path("periods.csv");
    let question = format!("evaluate {OFF_LATTICE} --max-states 40 --risk-aversion 2");
    succeeds(&format!("{question} --horizon 30 --out {out}"));
    let rows = read_csv(&out);
    assert_eq!(rows.len(), 30);
    for (periods, states, pruned) in [(1, Some(2), false), (3, Some(4), false), (30, None, true)] {
        let (row, answer) = (
            &rows[periods - 1],
            json(&format!("{question} --horizon {periods}")),
        );
        assert_near(
            column(row, "expected_wealth"),
            wealth(&answer),
            1e-14,
            "wealth",
        );
        assert_near(
            column(row, "growth_per_period"),
            growth(&answer),
            1e-16,
            "growth",
        );
        assert_eq!(row["pruned"], pruned.to_string());
        assert!(states.is_none_or(|states| row["states"] == states.to_string()));
    }
}

#[test]
fn buy_and_hold_and_one_asset_have_closed_forms() {
    let mean = 0.03_f64.cosh();
    for (target, band, expected) in [
        (0.3, "100%", 0.3 + 0.7 * mean.powi(500)),
        (0.3, "0", (0.3 + 0.7 * mean).powi(500)),
        (0.0, "5%", mean.powi(500)),
        (1.0, "5%", 1.0),
    ] {
        let question = format!(
            "evaluate --binomial 0.03 --cost 0 --target {target} --band {band} --horizon 500"
        );
        assert_near(wealth(&json(&question)), expected, 1e-11, &question);
    }
}

#[test]
fn wealth_that_overflows_is_given_as_a_logarithm() {
    let answer = json("evaluate --binomial 100% --cost 0 --target 0 --band 0 --horizon 10000");
    assert_near(
        number(&answer["log_expected_wealth"]),
        1e4 * 1_f64.cosh().ln(),
        1e-8,
        "log",
    );
    assert_eq!(answer["expected_wealth"], Value::Null);
    assert!(
        answer["warnings"][0]
            .as_str()
            .unwrap()
            .contains("log_expected_wealth")
    );
}

#[test]
fn on_a_history_a_long_horizon_approaches_the_long_run() {
    let question = format!("evaluate {FUNDS} --target 0.6 --band 3%");
    let long_run = json(&question);
    let answer = json(&format!("{question} --horizon 2000 --max-states 64"));
    assert_near(growth(&answer), growth(&long_run), 1e-7, "growth");
    for key in [
        "trades_per_period",
        "turnover_per_period",
        "cost_per_period",
        "typical_drift",
    ] {
        let expected = number(&long_run[key]);
        assert_near(number(&answer[key]), expected, 0.04 * expected, key);
    }
}

#[test]
fn the_winner_of_a_grid_is_the_best_of_its_surface_on_both_devices() {
    let scratch = Scratch::new();
    let file = scratch.path("surface.csv");
    let market = "--binomial 0.03 --cost 0.2% --horizon 16";
    let surfaces = ["cpu", "gpu"].map(|device| {
        let answer = json(&format!(
            "optimize {market} --grid 9x30 --surface {file} --device {device}"
        ));
        let rows = read_csv(&file);
        assert_eq!(
            (&answer["candidates"], &answer["device"]),
            (&rows.len().into(), &device.into())
        );
        let scores = rows.iter().map(|row| column(row, "growth_per_period"));
        assert_near(
            growth(&answer),
            scores.fold(f64::MIN, f64::max),
            4e-8,
            device,
        );
        rows
    });
    for (cpu, gpu) in surfaces[0].iter().zip(&surfaces[1]) {
        for (name, tolerance) in [("growth_per_period", 1e-7), ("expected_wealth", 2e-6)] {
            assert_near(column(gpu, name), column(cpu, name), tolerance, name);
        }
    }
    let row = &surfaces[0][40];
    let one = json(&format!(
        "evaluate {market} --target {} --band {}",
        row["target"], row["band"]
    ));
    assert_near(
        column(row, "expected_wealth"),
        wealth(&one),
        1e-13,
        "one candidate",
    );
}

#[test]
fn climbing_is_as_good_as_a_grid() {
    let question = format!("optimize {FUNDS} --horizon 150 --max-states 32 --device cpu");
    let (climbed, grid) = (json(&question), json(&format!("{question} --grid 19x25")));
    assert!(number(&climbed["candidates"]) < 300.0);
    assert!(growth(&climbed) > growth(&grid) - 1e-8, "{climbed} {grid}");
}

#[test]
fn a_given_target_or_band_is_kept() {
    let question = "optimize --binomial 0.03 --cost 1% --horizon 20";
    assert_eq!(json(&format!("{question} --target 0.3"))["target"][0], 0.3);
    assert_eq!(json(&format!("{question} --target 1"))["target"][0], 1.0);
    assert_eq!(json(&format!("{question} --band 2%"))["band"][0], 0.02);
    assert_eq!(
        json(&format!("{question} --risk-aversion 0 --grid 9x9"))["target"][0],
        0.0
    );
}

#[test]
fn many_assets_give_one_result_on_any_number_of_threads() {
    let question =
        "optimize data/synthetic_funds.csv --target 20/20/20/20/20 --horizon 10 --max-states 64";
    let [one, three] = [1, 3].map(|threads| json(&format!("{question} --threads {threads}")));
    assert_eq!(
        (growth(&one), wealth(&one), &one["band"]),
        (growth(&three), wealth(&three), &three["band"])
    );
}

#[test]
fn options_that_do_not_fit_a_horizon_are_refused() {
    let two = format!("evaluate {OFF_LATTICE}");
    let five = "optimize data/synthetic_funds.csv --horizon 9";
    for (arguments, word) in [
        (format!("{two} --horizon 0"), "--horizon"),
        (format!("{two} --horizon 99999999999"), "--horizon"),
        (format!("{two} --method recursion"), "--horizon"),
        (
            format!("{two} --horizon 9 --method ladder"),
            "--method recursion",
        ),
        (format!("{two} --horizon 9 --resolution 8"), "--max-states"),
        (format!("{two} --horizon 9 --max-states 3"), "--max-states"),
        (
            format!("{two} --horizon 9 --max-states 999 --device gpu"),
            "256",
        ),
        (
            format!("{two} --horizon 9 --states --out both.csv"),
            "one table",
        ),
        (format!("{five} --device gpu"), "two assets"),
        (format!("{five} --grid 9x9"), "two assets"),
    ] {
        refuses(&arguments, 2, &[word]);
    }
    let wild = "evaluate --binomial 100% --target 0.5 --band 0.1 --horizon 9 --risk-aversion 1000";
    refuses(wild, 1, &["--risk-aversion"]);
}

#[test]
#[ignore = "needs the market data"]
fn on_nyse_pairs_the_stated_error_covers_the_distance_to_many_states() {
    for row in reference("history.csv")
        .iter()
        .filter(|row| assets_in(row) == 2)
        .take(3)
    {
        let question = format!("evaluate {} --horizon 60", options_of(row));
        let fine = json(&format!("{question} --max-states 1024"));
        for how in ["", "--max-states 64", "--max-states 64 --device gpu"] {
            let answer = json(&format!("{question} {how}"));
            assert_near(
                growth(&answer),
                growth(&fine),
                number(&answer["error_per_period"]),
                &question,
            );
        }
    }
}

#[test]
fn the_verdict_says_when_never_rebalancing_is_as_good() {
    // At this cost no trade repays itself within twelve periods, and a 5-point band makes some.
    let run = "optimize --binomial 0.1 --target 0.5 --cost 5% --horizon 12";
    let answer = json(run);
    let mut rows = answer["alternatives"].as_array().unwrap().iter();
    let never = rows.find(|row| row["name"] == "never rebalance").unwrap();
    assert_eq!(never["usual"], true);
    let verdict = "The usual rule is fine: never rebalancing does as well as ours.";
    assert!(succeeds(run).stdout.contains(verdict));
}
