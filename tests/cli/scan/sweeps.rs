//! Whole grids, sweeps and finite horizons, over many pairs.

use std::collections::BTreeMap;

use serde_json::json;

use super::{assert_same_growth, clean, rows, value};
use crate::common::*;

#[test]
fn a_stored_surface_is_that_of_optimize() {
    let scratch = Scratch::new();
    let file = clean(&scratch, 3);
    let [stored, own] = ["stored.csv", "own.csv"].map(|name| scratch.path(name));
    for (model, tolerance) in [
        ("--grid 5x8", 1e-12),
        ("--grid 3x5 --risk-aversion 3 --rebalance-to edge", 1e-12),
        ("--grid 3x4 --horizon 6", 1e-12),
        ("--grid 5x8 --device gpu", 2e-8),
        ("--grid 3x4 --horizon 6 --device gpu", 2e-8),
    ] {
        succeeds(&format!(
            "scan {file} {model} --sweep-cost 1%,5bp --surface {stored}"
        ));
        let all = read_csv(&stored);
        let key = |row: &Row| ["asset_a", "asset_b", "cost"].map(|column| row[column].clone());
        let surfaces: Vec<&[Row]> = all.chunk_by(|a, b| key(a) == key(b)).collect();
        assert_eq!(surfaces.len(), 6, "{model}");
        for surface in [surfaces[0], surfaces[5]] {
            let [a, b, cost] = key(&surface[0]);
            let pair = format!("{file} {model} --assets {a},{b} --cost {cost}");
            succeeds(&format!("optimize {pair} --surface {own}"));
            let expected = read_csv(&own);
            assert_eq!(surface.len(), expected.len(), "{pair}");
            for (row, expected) in surface.iter().zip(&expected) {
                for column in expected.keys() {
                    let periods = if column == "expected_wealth" {
                        7.0
                    } else {
                        1.0
                    };
                    let (found, expected) = (value(row, column), value(expected, column));
                    assert_near(found, expected, periods * tolerance, &pair);
                }
            }
        }
    }
}

#[test]
fn a_sweep_is_a_scan_at_each_cost() {
    let scratch = Scratch::new();
    let file = clean(&scratch, 5);
    for model in ["", "--risk-aversion 3", "--grid 9x20 --rebalance-to edge"] {
        let swept = rows(&scratch, &format!("{file} {model} --sweep-cost 2%,0,10bp"));
        for cost in ["0", "0.001", "0.02"] {
            let at_cost = swept.iter().filter(|row| row["cost"] == cost);
            let at_cost: Vec<Row> = at_cost.cloned().collect();
            let alone = rows(&scratch, &format!("{file} {model} --cost {cost}"));
            assert_same_growth(&at_cost, &alone, 0.01);
            for (row, alone) in at_cost.iter().zip(&alone) {
                assert_eq!(
                    [&row["target"], &row["band"]],
                    [&alone["target"], &alone["band"]]
                );
            }
        }
    }
    let page = scratch.path("page.html");
    let text = succeeds(&format!(
        "scan {file} --sweep-cost 5bp,1% --top 2 --report {page}"
    ))
    .stdout;
    assert_eq!(text.matches("At a cost of").count(), 2, "{text}");
    let html = std::fs::read_to_string(page).unwrap();
    assert!(html.contains("The best band at each cost") && html.contains("The gain at each cost"));
    refuses(
        &format!("scan {file} --sweep-cost 1% --cost 1%"),
        2,
        &["--sweep-cost", "--cost"],
    );
}

const AXES: &str = "--periods-per-year 252 --sweep-risk-aversion 3,1,3 --sweep-rebalance-to edge,target \
                    --sweep-check-every monthly,1 --sweep-cost 1%,10bp";

#[test]
fn each_case_of_a_sweep_is_a_scan_with_those_options() {
    let scratch = Scratch::new();
    let model = format!(
        "scan {} --holdout 40 --top 2 --periods-per-year 252",
        clean(&scratch, 4)
    );
    for (sweeps, fixed, cases) in [
        (
            "--sweep-risk-aversion 3,0.5 --sweep-rebalance-to edge,0,0.5",
            "--target 60/40",
            6,
        ),
        (
            "--sweep-risk-aversion 1,2 --sweep-rebalance-to 0,1",
            "--horizon 5 --grid 3x4",
            4,
        ),
        (
            "--sweep-risk-aversion 1,2 --sweep-rebalance-to 0,1",
            "--resolution 4 --grid 9x20",
            4,
        ),
        (
            "--sweep-check-every monthly,1 --sweep-cost 1%,10bp --sweep-risk-aversion 1,3",
            "",
            8,
        ),
        (
            "--sweep-check-every 3,weekly --sweep-rebalance-to 0,0.5",
            "--order-fee 1 --value 50000",
            4,
        ),
    ] {
        let swept = json(&format!("{model} {fixed} {sweeps}"));
        let mut lists: BTreeMap<String, Vec<usize>> = BTreeMap::new();
        for (at, row) in swept["pairs"].as_array().unwrap().iter().enumerate() {
            let option =
                |key: &str| Some(format!(" --{} {}", key.replace('_', "-"), row.get(key)?));
            let keys = ["risk_aversion", "check_every", "rebalance_to", "cost"];
            lists
                .entry(keys.into_iter().filter_map(option).collect())
                .or_default()
                .push(at);
        }
        assert_eq!(lists.len(), cases, "{sweeps}");
        for (case, places) in lists {
            let alone = json(&format!("{model} {fixed} {case}"));
            let error = number(&alone["error_per_year"]) + number(&swept["error_per_year"]);
            assert_eq!(places.len(), 2, "{case}");
            for (place, at) in places.into_iter().enumerate() {
                let (row, expected) = (&swept["pairs"][at], &alone["pairs"][place]);
                for key in [
                    "asset_a",
                    "asset_b",
                    "target",
                    "band",
                    "later_growth_per_year",
                ] {
                    assert_eq!(row[key], expected[key], "{fixed} {case}: {key}");
                }
                for key in ["growth_per_year", "gain_per_year"] {
                    assert_near(number(&row[key]), number(&expected[key]), error, &case);
                }
                assert_eq!(swept["history"][at], alone["history"][place], "{case}");
            }
        }
    }
}

#[test]
fn a_sweep_states_its_axes() {
    let scratch = Scratch::new();
    let (file, page) = (clean(&scratch, 3), scratch.path("page.html"));
    let scan = json(&format!("scan {file} {AXES}"));
    assert_eq!(scan["sweep_risk_aversion"], json!([1.0, 3.0]));
    assert_eq!(scan["sweep_rebalance_to"], json!([0.0, 1.0]));
    assert_eq!(scan["sweep_check_every"], json!([1, "monthly"]));
    let pairs = scan["pairs"].as_array().unwrap();
    let monthly = pairs.iter().filter(|pair| pair["check_every"] == 21);
    assert_eq!((pairs.len(), monthly.count()), (3 * 16, 3 * 8));

    let text = succeeds(&format!("scan {file} {AXES} --report {page}")).stdout;
    for words in [
        "At risk aversion 1, checked every period, trading to the target, at a cost of 10 bp:",
        "The best pair in each of the 16 cases",
        "cost 10 bp or 1%; risk aversion 1 or 3",
        "every period or monthly (every 21 periods), and a trade goes to the target or to the edge",
    ] {
        assert!(text.contains(words), "{text}");
    }
    let html = std::fs::read_to_string(page).unwrap();
    for axis in ["risk aversion", "interval", "stop", "cost"] {
        assert!(
            html.contains(&format!("The best band at each {axis}")),
            "{axis}"
        );
    }
    assert!(
        html.contains("Held fixed: at risk aversion 1, checked every period, at a cost of 10 bp.")
    );
}

#[test]
fn intervals_are_ordered_by_their_periods_and_scanned_once() {
    let scratch = Scratch::new();
    let scan = format!(
        "scan {} --sweep-check-every yearly,3,weekly,monthly,quarterly",
        clean(&scratch, 2)
    );
    let monthly_data = json(&format!("{scan} --periods-per-year 12"));
    assert_eq!(
        monthly_data["sweep_check_every"],
        json!(["monthly", 3, "yearly"])
    );
    assert!(
        monthly_data["warnings"]
            .to_string()
            .contains("only monthly was scanned")
    );
    assert_eq!(
        json(&format!("{scan} --periods-per-year 252"))["sweep_check_every"],
        json!([3, "weekly", "monthly", "quarterly", "yearly"])
    );
}

#[test]
fn a_sweep_overrides_its_plain_option_in_a_file_and_is_overridden_by_it() {
    let scratch = Scratch::new();
    let toml = "risk-aversion = 3\ncheck-every = 'monthly'\n[scan]\nsweep-check-every = [1, 'weekly']\nsweep-rebalance-to = ['edge', 0.5]";
    let scan = json(&format!(
        "scan {} --config {} --sweep-risk-aversion 1,2 --rebalance-to target",
        clean(&scratch, 2),
        scratch.file("options.toml", toml)
    ));
    assert_eq!(scan["sweep_risk_aversion"], json!([1.0, 2.0]));
    assert_eq!(scan["sweep_check_every"], json!([1, "weekly"]));
    assert!(scan["sweep_rebalance_to"].is_null());
}

#[test]
fn a_sweep_that_makes_no_sense_is_refused() {
    let scratch = Scratch::new();
    let file = clean(&scratch, 2);
    let up_to = |most: usize| Vec::from_iter((1..=most).map(|value| value.to_string())).join(",");
    let too_long = format!("--sweep-risk-aversion {}", up_to(101));
    let too_many = format!(
        "--sweep-risk-aversion {} --sweep-check-every {}",
        up_to(91),
        up_to(11)
    );
    for (options, words) in [
        (
            "--sweep-risk-aversion 1,2 --risk-aversion 3",
            &["takes the place of --risk-aversion"][..],
        ),
        (
            "--sweep-rebalance-to 0,1 --rebalance-to edge",
            &["takes the place of --rebalance-to"],
        ),
        (
            "--sweep-check-every 1,5 --check-every 5",
            &["takes the place of --check-every"],
        ),
        (
            "--sweep-cost 1% --buy-cost 1% --sell-cost 1%",
            &["--sweep-cost would have no effect"],
        ),
        (
            "--sweep-risk-aversion 1,-2",
            &["--sweep-risk-aversion -2", "out of range"],
        ),
        (
            "--sweep-risk-aversion 1,nan",
            &["--sweep-risk-aversion NaN", "out of range"],
        ),
        (
            "--sweep-rebalance-to edge,best",
            &["--sweep-rebalance-to", "'best' is not"],
        ),
        (
            "--sweep-rebalance-to 0,1.5",
            &["--sweep-rebalance-to 1.5", "out of range"],
        ),
        (
            "--sweep-check-every 5,0",
            &["--sweep-check-every 0", "out of range"],
        ),
        (
            "--sweep-check-every 5,often",
            &["--sweep-check-every", "'often' is not"],
        ),
        (&too_long, &["--sweep-risk-aversion", "1 to 100"]),
        (&too_many, &["1001 cases", "limit is 1000"]),
    ] {
        refuses(&format!("scan {file} {options}"), 2, words);
    }
}

#[test]
fn over_a_horizon_each_pair_is_what_optimize_finds() {
    let scratch = Scratch::new();
    let model = format!(
        "{} --horizon 8 --cost 1bp --max-states 16",
        clean(&scratch, 3)
    );
    // Without a grid, `optimize` can afford every candidate here, and a scan searches.
    for (options, tolerance) in [("--risk-aversion 2 --grid 9x30", 1e-9), ("", 1e-5)] {
        for row in rows(&scratch, &format!("{model} {options}")) {
            let assets = format!("--assets {},{}", row["asset_a"], row["asset_b"]);
            let answer = json(&format!("optimize {model} {options} {assets}"));
            let growth = number(&answer["growth_per_year"]);
            assert_near(value(&row, "growth_per_year"), growth, tolerance, &assets);
        }
    }
}

#[test]
fn a_horizon_takes_many_pairs_to_the_gpu_at_once() {
    let scratch = Scratch::new();
    let model = format!(
        "{} --horizon 6 --grid 3x6 --max-states 16",
        clean(&scratch, 6)
    );
    let on = |device: &str| rows(&scratch, &format!("{model} --device {device}"));
    assert_same_growth(&on("cpu"), &on("gpu"), 0.2);
    let scan = json(&format!(
        "scan {model} --device gpu --out {}",
        scratch.path("out.csv")
    ));
    assert!(
        scan["scanned"] == 15 && number(&scan["gpu"]["dispatches"]) <= 2.0,
        "{}",
        scan["gpu"]
    );
}

#[test]
fn files_are_parquet_if_so_named() {
    let scratch = Scratch::new();
    let [out, surface] = ["out.parquet", "surface.PARQUET"].map(|name| scratch.path(name));
    succeeds(&format!(
        "scan {} --grid 3x4 --out {out} --surface {surface}",
        clean(&scratch, 3)
    ));
    for path in [out, surface] {
        let bytes = std::fs::read(path).unwrap();
        assert!(bytes.starts_with(b"PAR1") && bytes.ends_with(b"PAR1"));
    }
}
