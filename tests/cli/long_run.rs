//! Long-run scores against the reference tables.

use crate::common::*;

/// Holds a method to each row of `long_run.csv` with this many assets.
pub fn check_long_run(assets: usize, how: &str, tolerance: f64) {
    let rows: Vec<Row> = reference("long_run.csv")
        .into_iter()
        .filter(|row| assets_in(row) == assets)
        .collect();
    assert!(!rows.is_empty());
    for row in rows {
        let arguments = format!("evaluate {} {how}", options_of(&row));
        let answer = json(&arguments);
        let expected = |key: &str| row[key].parse::<f64>().unwrap();
        assert_near(
            number(&answer["growth_per_period"]),
            expected("growth_per_period"),
            tolerance,
            &arguments,
        );
        assert!(
            number(&answer["error_per_period"]) <= 2.0 * tolerance,
            "{arguments}"
        );
        for key in ["trades_per_period", "turnover_per_period"] {
            assert_near(
                number(&answer[key]),
                expected(key),
                1e-6 * expected(key),
                &arguments,
            );
        }
        if !row["states"].is_empty() {
            assert_eq!(answer["states"].to_string(), row["states"], "{arguments}");
        }
        assert_eq!(
            answer["device"],
            if how.contains("gpu") { "gpu" } else { "cpu" }
        );
    }
}

#[test]
fn by_the_ladder() {
    check_long_run(2, "", 1e-11);
}

#[test]
fn by_dense_matrices() {
    check_long_run(2, "--method dense", 1e-11);
}

#[test]
fn by_power_iteration() {
    check_long_run(2, "--method power", 1e-11);
}

#[test]
fn by_power_iteration_on_the_gpu() {
    check_long_run(2, "--method power --device gpu", 2e-8);
}

#[test]
fn by_the_ladder_on_the_gpu() {
    check_long_run(2, "--method ladder --device gpu", 2e-8);
}

#[test]
#[ignore = "needs the market data"]
fn nyse_pairs_by_every_method() {
    for row in reference("history.csv")
        .iter()
        .filter(|row| assets_in(row) == 2)
    {
        for how in [
            "",
            "--method dense",
            "--method power",
            "--method power --device gpu",
            "--device gpu",
        ] {
            let arguments = format!("evaluate {} --means sample {how}", options_of(row));
            let answer = json(&arguments);
            assert_near(
                number(&answer["growth_per_period"]),
                row["growth_per_period"].parse().unwrap(),
                4e-7,
                &arguments,
            );
            assert!(number(&answer["error_per_period"]) < 4e-7, "{arguments}");
        }
    }
}
