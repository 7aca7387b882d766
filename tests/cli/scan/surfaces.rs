//! Default surfaces against `evaluate`, which scores one rule by other means.

use rand::SeedableRng;
use rand::seq::IndexedRandom;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::{clean, universe, value};
use crate::common::*;

/// A basis point a year, for a day.
const BASIS_POINT: f64 = 1e-4 / 252.0;

/// How far a cell is from `evaluate`'s score, beyond the error that `evaluate` states.
fn distance(question: &str, cell: &Row) -> f64 {
    let answer = json(&format!(
        "evaluate {question} --means shrunk --target {}",
        cell["target"]
    ));
    let gap = value(cell, "growth_per_period") - number(&answer["growth_per_period"]);
    gap.abs() - number(&answer["error_per_period"])
}

#[test]
fn cells_of_every_swept_axis_are_what_evaluate_gives() {
    let scratch = Scratch::new();
    let (file, path) = (clean(&scratch, 3), scratch.path("surface.csv"));
    let sweeps = "--sweep-risk-aversion 0.5,1,6 --sweep-rebalance-to target,0.5,edge \
                  --sweep-check-every 1,5,monthly --sweep-cost 5bp,50bp";
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(24);
    for (model, device) in [
        ("", "cpu"),
        ("--order-fee 2 --value 50000", "cpu"),
        ("--timescale 5", "gpu"),
    ] {
        let pairs = if device == "gpu" {
            "--assets s0,s2"
        } else {
            ""
        };
        let scan = json(&format!(
            "scan {file} {pairs} {model} {sweeps} --grid 7x12 --surface {path} --device {device}"
        ));
        let (cells, error) = (read_csv(&path), number(&scan["surface_error_per_period"]));
        assert!(
            error < BASIS_POINT && cells.len() == 54 * 48 * number(&scan["scanned"]) as usize,
            "{model}: {error}"
        );
        for cell in cells.sample(&mut rng, 14) {
            let options = [
                "cost",
                "band",
                "risk_aversion",
                "rebalance_to",
                "check_every",
            ]
            .map(|column| format!("--{} {}", column.replace('_', "-"), cell[column]));
            let question = format!(
                "{file} --assets {},{} {model} {}",
                cell["asset_a"],
                cell["asset_b"],
                options.join(" ")
            );
            assert!(distance(&question, cell) <= error, "{question} {cell:?}");
        }
    }
}

#[test]
fn a_large_grid_of_two_edges_gives_its_surface() {
    let scratch = Scratch::new();
    let path = scratch.path("surface.csv");
    let model = format!(
        "{} --check-every monthly --rebalance-to target",
        clean(&scratch, 2)
    );
    let answer = json(&format!("optimize {model} --grid 49x100 --surface {path}"));
    let (cells, error) = (read_csv(&path), number(&answer["surface_error_per_period"]));
    assert!(
        cells.len() > 200_000 && answer["candidates"] == cells.len() && error < BASIS_POINT,
        "{error}"
    );
    for cell in cells.sample(&mut Xoshiro256PlusPlus::seed_from_u64(1), 6) {
        let question = format!(
            "{model} --band-below {} --band-above {}",
            cell["band_below"], cell["band_above"]
        );
        assert!(distance(&question, cell) <= error, "{cell:?}");
    }
    let best = cells
        .iter()
        .map(|cell| value(cell, "growth_per_period"))
        .fold(f64::MIN, f64::max);
    assert_near(
        number(&answer["growth_per_period"]),
        best,
        0.1 * BASIS_POINT + error,
        "the advised rule",
    );

    // Deposits move the weight inside its edges, which takes a mesh for each rule.
    let refusal = format!("optimize {model} --yearly-deposit 5% --grid 99x200 --surface {path}");
    refuses(&refusal, 2, &["200000", "a smaller one, or a --target"]);
    assert!(
        !finish(&mut command(&refusal))
            .stderr
            .contains("--rebalance-to")
    );
}

/// Twelve pairs, from two bond funds to the most volatile of the NYSE's.
#[test]
#[ignore = "needs the market data"]
fn on_real_pairs_the_stated_error_covers_narrow_bands_and_extreme_targets() {
    let scratch = Scratch::new();
    let path = scratch.path("surface.csv");
    let pairs = [
        (
            "nyse_1962_1984",
            "comme,meico iroqu,kinar coke,ibm exxon,mobil",
        ),
        ("etfs_2006_2026", "SPY,AGG AGG,SHY EEM,GLD SPY,QQQ"),
        ("sectors_1998_2026", "XLE,XLK XLF,XLU"),
        ("sp500_1998_2003", "s01,s07 s03,s09"),
    ];
    let models = [
        "",
        "--rebalance-to edge",
        "--risk-aversion 3",
        "--risk-aversion 3 --rebalance-to 0.5",
    ];
    let cells = [
        (0.01, 0.0025),
        (0.99, 0.0075),
        (0.5, 0.0),
        (0.5, 0.0025),
        (0.3, 0.01),
        (0.8, 0.15),
    ];
    let pairs = pairs
        .iter()
        .flat_map(|(file, pairs)| pairs.split(' ').map(move |pair| (file, pair)));
    for ((file, pair), model) in pairs.zip(models.iter().cycle()) {
        let question = format!("@{file}.csv --assets {pair} --cost 25bp {model}");
        let scan = json(&format!("scan {question} --grid 99x200 --surface {path}"));
        let (surface, error) = (read_csv(&path), number(&scan["surface_error_per_period"]));
        for rule in cells {
            let cell = surface
                .iter()
                .find(|cell| (value(cell, "target"), value(cell, "band")) == rule)
                .unwrap();
            let distance = distance(&format!("{question} --band {}", rule.1), cell);
            assert!(
                distance <= error.min(0.1 * BASIS_POINT),
                "{question} {rule:?}: {distance} against {error}"
            );
        }
    }
}

/// One asset loses 88% in a day. The rival rule is the best of a grid on a fine lattice.
#[test]
fn a_crash_does_not_mislead_a_risk_averse_search() {
    let scratch = Scratch::new();
    let crashed = |day: usize, asset: usize, price: String| match asset == 0 && day >= 100 {
        true => (0.12 * price.parse::<f64>().unwrap()).to_string(),
        false => price,
    };
    let file = scratch.file("crash.csv", universe(2, 500, crashed));
    for model in [
        "--risk-aversion 3",
        "--risk-aversion 3 --rebalance-to edge",
        "--rebalance-to edge",
    ] {
        let (scan, answer) = (
            json(&format!("scan {file} {model}")),
            json(&format!("optimize {file} {model}")),
        );
        let exhaustive = json(&format!(
            "optimize {file} {model} --grid 49x100 --resolution 16"
        ));
        let rule = format!(
            "--target {} --band {}",
            exhaustive["target"][0], exhaustive["band"][0]
        );
        let rival = json(&format!("evaluate {file} {model} --means shrunk {rule}"));
        for found in [&scan["pairs"][0], &answer] {
            let lead = number(&found["growth_per_year"]) - number(&rival["growth_per_year"]);
            assert!((-0.5e-4..20e-4).contains(&lead), "{model}: {lead} {found}");
        }
    }
}
