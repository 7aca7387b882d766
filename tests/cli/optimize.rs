//! Finding the best policy for two assets, and how it is shown.

use crate::common::*;

const BINOMIAL: &str = "optimize --binomial 0.03 --cost 1% --cost-model linear";
const SAMPLE: &str = "data/synthetic_funds.csv --assets stocks,bonds";

#[test]
fn every_method_and_device_finds_the_same_optimum() {
    for model in ["", "--risk-aversion 3 --rebalance-to 0.5"] {
        let grid = json(&format!("{BINOMIAL} {model} --grid 99x200"));
        assert_eq!(grid["candidates"], 10_000);
        for how in [
            "",
            "--method dense",
            "--method power",
            "--method power --device gpu",
            "--device gpu",
        ] {
            let found = json(&format!("{BINOMIAL} {model} {how}"));
            let tolerance = if how.contains("gpu") { 2e-8 } else { 3e-11 };
            assert_near(
                number(&found["growth_per_period"]),
                number(&grid["growth_per_period"]),
                tolerance,
                how,
            );
        }
    }
}

#[test]
fn the_best_band_follows_the_cube_root_rule() {
    for (destination, narrowing) in [("target", 1.0), ("edge", 4_f64.cbrt())] {
        let answer = json(&format!(
            "optimize {SAMPLE} --target 60/40 --risk-aversion 3 --cost 25bp --rebalance-to {destination}"
        ));
        let rule = (6.0 * 0.005 * 0.24_f64.powi(2) / 3.0).cbrt() / narrowing;
        assert_near(number(&answer["band"][0]), rule, 0.08 * rule, destination);
    }
}

#[test]
fn the_range_of_good_bands_ends_where_a_basis_point_is_lost() {
    let model = format!("{SAMPLE} --target 60/40 --risk-aversion 3");
    let best = json(&format!("optimize {model}"));
    for end in best["nearly_as_good"].as_array().unwrap() {
        let other = json(&format!("evaluate {model} --band {end}"));
        assert_near(
            number(&best["growth_per_year"]) - number(&other["growth_per_year"]),
            1e-4,
            1e-5,
            "the loss at an end",
        );
    }
    let mut rows = best["alternatives"].as_array().unwrap().iter().map(|row| {
        (
            row["name"].as_str().unwrap(),
            number(&row["growth_per_year"]),
        )
    });
    assert!(
        rows.all(|(name, growth)| (growth > number(&best["growth_per_year"]))
            == (name.contains("edge") || name.contains("ceiling")))
    );
}

#[test]
fn the_text_gives_the_rule_then_its_worth_then_the_assumptions() {
    let text = succeeds(&format!(
        "optimize {SAMPLE} --target 60/40 --risk-aversion 3"
    ))
    .stdout;
    let parts = [
        "Hold 60% stocks and 40% bonds. The usual rule is fine",
        "Rebalance to that when stocks leaves",
        "shortfall/yr",
        "this band",
        "stop at the edge",
        "\n5-point band",
        "quarterly",
        "No rule of any kind",
        "Any band from",
        "daily returns",
        "cost 10 bp",
        "means implied",
    ];
    let places: Vec<usize> = parts
        .iter()
        .map(|part| {
            text.find(part)
                .unwrap_or_else(|| panic!("no {part:?} in\n{text}"))
        })
        .collect();
    assert!(places.is_sorted() && !text.contains('\u{1b}'), "{text}");
}

#[test]
fn the_surface_holds_every_candidate_and_the_winner() {
    let scratch = Scratch::new();
    let path = scratch.path("surface.csv");
    for model in ["", "--risk-aversion 4"] {
        let answer = json(&format!("{BINOMIAL} {model} --grid 9x20 --surface {path}"));
        let rows = read_csv(&path);
        assert_eq!((rows.len(), &answer["candidates"]), (100, &100.into()));
        let best = rows
            .iter()
            .map(|row| row["growth_per_period"].parse::<f64>().unwrap())
            .fold(f64::MIN, f64::max);
        assert_near(best, number(&answer["growth_per_period"]), 1e-13, model);
    }
}

#[test]
fn high_risk_aversion_agrees_with_simulation_and_in_either_order() {
    for (risk_aversion, target) in [(8, 0.6), (40, 0.3), (200, 0.05)] {
        let policy = format!("--band 2% --risk-aversion {risk_aversion} --means sample");
        let ask = |assets, target: f64, how| {
            json(&format!(
                "evaluate data/synthetic_funds.csv --assets {assets} --target {target} {policy} {how}"
            ))
        };
        let ladder = ask("emerging,bonds", target, "");
        assert!(number(&ladder["error_per_period"]) < 1e-7, "{policy}");
        for other in [
            ask("bonds,emerging", 1.0 - target, ""),
            ask("emerging,bonds", target, "--method simulate"),
        ] {
            let error =
                number(&ladder["error_per_period"]) + 4.0 * number(&other["error_per_period"]);
            assert_near(
                number(&ladder["growth_per_period"]),
                number(&other["growth_per_period"]),
                error,
                &policy,
            );
        }
    }
}

#[test]
fn the_paper_ends_in_a_corner_and_says_so() {
    let run = succeeds("optimize --binomial 0.03 --cost 1% --paper");
    assert!(
        run.stdout.starts_with("Hold B alone") && run.stderr.contains("corner"),
        "{run:?}"
    );
    let answer = json("optimize --binomial 0.03 --cost 1% --paper --grid 19x20");
    assert_near(
        number(&answer["growth_per_period"]),
        0.03_f64.cosh().ln(),
        1e-14,
        "the mean of B",
    );
}

#[test]
fn without_a_gpu_only_the_gpu_is_refused() {
    let hidden = |arguments: &str| finish(command(arguments).env("WGPU_BACKEND", "noop"));
    let run = hidden(&format!("{BINOMIAL} --device gpu"));
    assert!(run.status == 1 && run.stderr.contains("install"), "{run:?}");
    assert_eq!(hidden(BINOMIAL).status, 0);
    assert!(hidden("devices").stdout.contains("No GPU"));
    assert!(!json("devices")["adapters"].as_array().unwrap().is_empty());
}

#[test]
#[ignore = "needs the market data"]
fn comme_and_meico() {
    for how in ["", "--grid 99x200 --resolution 4"] {
        let answer = json(&format!(
            "optimize @nyse_1962_1984.csv --assets comme,meico --means sample --cost 1% --cost-model linear {how}"
        ));
        assert_near(
            number(&answer["growth_per_period"]),
            0.000_811_86,
            2e-8,
            how,
        );
        assert_near(number(&answer["target"][0]), 0.60, 0.011, how);
        assert_near(number(&answer["band"][0]), 0.14, 0.011, how);
    }
}

#[test]
#[ignore = "needs the market data"]
fn spy_and_tlt_in_either_order() {
    for order in ["SPY,TLT --target 60/40", "TLT,SPY --target 40/60"] {
        let answer = json(&format!(
            "optimize @files/five_funds.csv --assets {order} --risk-aversion 3"
        ));
        let ceiling = answer["alternatives"].as_array().unwrap().last().unwrap();
        assert_near(
            number(&answer["growth_per_period"]),
            0.000_311_69,
            1.2e-7,
            order,
        );
        assert_near(
            number(&ceiling["growth_per_year"]) / number(&answer["periods_per_year"]),
            0.000_312_48,
            1.2e-7,
            order,
        );
        assert_near(number(&answer["band"][0]), 0.058, 0.004, order);
    }
}
