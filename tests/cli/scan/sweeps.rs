//! Whole grids, several costs and finite horizons, over many pairs.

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
