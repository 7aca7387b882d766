//! Two assets in a real account: the reference tables, the search, the words and the refusals.

use serde_json::Value;

use crate::common::*;

const PAIR: &str = "data/synthetic_funds.csv --assets stocks,bonds";
const TAXED: &str = "--target 60/40 --risk-aversion 3 --check-every monthly --value 250000 --tax 20% --gain stocks=50%";
const BP: f64 = 1e-4;

fn row<'a>(answer: &'a Value, name: &str) -> &'a Value {
    let rows = answer["alternatives"].as_array().unwrap();
    rows.iter()
        .find(|row| row["name"] == name)
        .unwrap_or_else(|| panic!("no {name} in {rows:?}"))
}

fn shortfall(answer: &Value) -> f64 {
    number(&answer["shortfall_per_year"])
}

#[test]
fn the_exact_table_holds_for_two_assets() {
    for case in reference("accounts/exact.csv")
        .iter()
        .filter(|case| assets_in(case) == 2)
    {
        let [growth, orders] =
            ["growth_per_period", "orders_per_period"].map(|key| case[key].parse::<f64>().unwrap());
        for (how, tolerance) in [
            ("", 1e-11),
            ("--method power", 1e-11),
            ("--device gpu", 2e-8),
        ] {
            let question = format!("evaluate {} {how}", account_of(case));
            let answer = json(&question);
            assert_near(
                number(&answer["growth_per_period"]),
                growth,
                tolerance,
                &question,
            );
            assert_near(
                number(&answer["orders_per_period"]),
                orders,
                1e-6 * orders,
                &question,
            );
        }
    }
}

#[test]
#[ignore = "needs the market data"]
fn the_pair_table_holds() {
    for case in reference("accounts/pair.csv") {
        let question = format!("evaluate {}", account_of(&case));
        assert_near(
            shortfall(&json(&question)),
            case["shortfall_per_year"].parse().unwrap(),
            0.15 * BP,
            &question,
        );
    }
}

#[test]
#[ignore = "needs the market data"]
fn the_advised_rule_is_near_the_best_possible() {
    for case in reference("accounts/best.csv") {
        let question = format!("optimize {}", account_of(&case));
        let (answer, best) = (
            json(&question),
            case["best_possible"].parse::<f64>().unwrap(),
        );
        assert_near(
            number(&answer["best_possible_shortfall_per_year"]),
            best,
            0.15 * BP,
            &question,
        );
        assert_near(
            shortfall(row(&answer, "5-point band")),
            case["five_point_band"].parse().unwrap(),
            0.15 * BP,
            &question,
        );
        assert!(
            shortfall(&answer) <= 1.02 * best + 0.25 * BP,
            "{question}: {}",
            shortfall(&answer)
        );
    }
}

#[test]
fn the_search_matches_a_whole_grid_with_round_edges() {
    for account in [
        "--yearly-deposit 6%",
        "--order-fee 20",
        "--yearly-withdrawal 4%",
    ] {
        let question = format!("optimize {PAIR} {TAXED} {account}");
        let (found, grid) = (json(&question), json(&format!("{question} --grid 1x25")));
        assert!(
            shortfall(&found) <= shortfall(&grid) + 0.1 * BP,
            "{account}"
        );
        for edge in [&found["band_below"][0], &found["band_above"][0]] {
            assert_near(
                (200.0 * number(edge)).round(),
                200.0 * number(edge),
                1e-9,
                "half points",
            );
        }
    }
}

#[test]
fn a_grid_scores_the_same_on_both_devices() {
    let scratch = Scratch::new();
    let [cpu, gpu] = ["cpu", "gpu"].map(|device| {
        let path = scratch.path(&format!("{device}.csv"));
        let answer = json(&format!("optimize {PAIR} {TAXED} --yearly-deposit 6% --grid 1x8 --surface {path} --device {device}"));
        assert_eq!(answer["device"], device);
        read_csv(path)
    });
    assert_eq!((cpu.len(), gpu.len()), (8 * 7 * 3, 8 * 7 * 3));
    for (cpu, gpu) in cpu.iter().zip(&gpu) {
        for column in ["band_below", "band_above", "rebalance_to"] {
            assert_eq!(cpu[column], gpu[column]);
        }
        let [cpu, gpu] = [cpu, gpu].map(|point| point["growth_per_period"].parse::<f64>().unwrap());
        assert_near(gpu, cpu, 2e-8, "a rule of the grid");
    }
}

#[test]
fn tax_is_a_cost_of_selling() {
    let rule = format!("evaluate {PAIR} --target 60/40 --band 5% --check-every 21");
    for (years, share) in [("20", 1.0 - (-0.8_f64).exp()), ("never", 1.0)] {
        let taxed = json(&format!(
            "{rule} --tax 20% --gain stocks=50%,bonds=-10% --years-to-sale {years}"
        ));
        let dear = json(&format!("{rule} --sell-cost {},0.001", 0.001 + 0.1 * share));
        assert_near(shortfall(&taxed), shortfall(&dear), 1e-12, years);
        let paid = number(&taxed["cost_per_period"]) + number(&taxed["tax_per_period"]);
        assert_near(paid, number(&dear["cost_per_period"]), 1e-15, "the parts");
        assert!(
            number(&taxed["cost_per_period"]) < 0.1 * paid,
            "cost leaves tax out"
        );
    }
    assert!(
        succeeds(&format!("{rule} --tax 20%"))
            .stderr
            .contains("--gain")
    );
}

#[test]
fn a_calendar_is_no_band_checked_on_its_dates() {
    let account = format!("{PAIR} --target 60/40 --risk-aversion 3 --value 20000 --order-fee 5");
    let beside = json(&format!("evaluate {account} --band 5%"));
    let alone = json(&format!(
        "evaluate {account} --band 0 --check-every quarterly"
    ));
    assert_near(
        shortfall(row(&beside, "quarterly")),
        shortfall(&alone),
        0.01 * BP,
        "quarterly",
    );
    // Eleven deposits and one rebalance of two orders.
    let paid_in = json(&format!(
        "evaluate {account} --band 5% --check-every 21 --periods-per-year 252 --yearly-deposit 2400"
    ));
    assert_near(
        number(&row(&paid_in, "yearly")["orders_per_year"]),
        13.0,
        1e-6,
        "yearly orders",
    );
    assert_near(
        number(&row(&paid_in, "never sell")["orders_per_year"]),
        12.0,
        1e-6,
        "deposits alone",
    );
}

#[test]
fn a_saved_policy_gives_its_own_figures_again() {
    let scratch = Scratch::new();
    let path = scratch.path("policy.json");
    for (options, version) in [
        (
            format!("{TAXED} --yearly-deposit 12000 --order-fee 2 --sell-cost bonds=30bp"),
            2,
        ),
        ("--risk-aversion 3 --cost 20bp".into(), 1),
        ("--timescale 21 --expected-returns 6%,5%".into(), 2),
    ] {
        let found = json(&format!("optimize {PAIR} {options} --save {path}"));
        assert_eq!(found["format_version"], version);
        let again = json(&format!(
            "evaluate data/synthetic_funds.csv --policy {path}"
        ));
        let swapped = json(&format!(
            "evaluate data/synthetic_funds.csv --assets bonds,stocks --policy {path}"
        ));
        assert_near(
            number(&again["growth_per_year"]),
            number(&found["growth_per_year"]),
            1e-12,
            &options,
        );
        assert_near(shortfall(&swapped), shortfall(&found), 0.02 * BP, &options);
        assert_eq!(
            (&again["account"], &again["band_above"]),
            (&found["account"], &found["band_above"])
        );
    }
    let overridden = json(&format!(
        "evaluate {PAIR} --policy tests/reference/policy_version_2.json --band-above 9%"
    ));
    assert_eq!(
        (
            number(&overridden["band_below"][0]),
            number(&overridden["band_above"][0])
        ),
        (0.04, 0.09)
    );
    assert_eq!(overridden["account"]["yearly_deposit"], 12_000.0);
    assert_eq!(
        json(&format!(
            "evaluate {PAIR} --policy tests/reference/policy_version_1.json"
        ))["rebalance_to"],
        1.0
    );
}

#[test]
fn lists_by_name_mean_the_same_in_any_order() {
    let by_place = json(&format!(
        "evaluate {PAIR} --target 60/40 --band-below 4% --band-above 9% --sell-cost 5%,10bp"
    ));
    for named in [
        "--target BONDS=40,stocks=60 --band-below stocks=4% --band-above stocks=9% --sell-cost stocks=5%",
        "--target bonds=40% --band-above bonds=4% --band-below bonds=9% --sell-cost bonds=10bp,stocks=5%",
        "--target 60/40 --band 4% --band-above 9% --sell-cost stocks=5%",
    ] {
        assert_eq!(
            json(&format!("evaluate {PAIR} {named}"))["growth_per_year"],
            by_place["growth_per_year"],
            "{named}"
        );
    }
}

#[test]
fn your_own_view_of_the_means_is_used() {
    let alone = |options: &str| {
        number(&json(&format!("evaluate {PAIR} --band 5% {options}"))["growth_per_year"])
    };
    assert_near(
        alone("--target 1 --expected-returns bonds=2%,stocks=7%"),
        0.07,
        1e-12,
        "the first asset's own",
    );
    assert_near(
        alone("--target 1 --means equal"),
        alone("--target 0 --means equal"),
        1e-12,
        "equal means",
    );
}

#[test]
fn the_text_says_first_when_the_usual_rule_will_do() {
    let first_line = |options: &str| {
        succeeds(&format!("optimize {PAIR} {options}"))
            .stdout
            .lines()
            .next()
            .unwrap()
            .to_owned()
    };
    assert!(
        first_line("--target 60/40 --risk-aversion 3 --check-every monthly")
            .contains("usual rule is fine")
    );
    assert!(!first_line(TAXED).contains("fine"));
    let text = succeeds(&format!("optimize {PAIR} {TAXED} --yearly-deposit 12000")).stdout;
    for part in [
        "put the deposit",
        "on 250,000",
        "never sell",
        "No rule of any kind",
        "Looking quarterly",
        "20 years to sale",
        "holds the gains fixed",
    ] {
        assert!(text.contains(part), "no {part:?} in\n{text}");
    }
    assert!(!text.contains("growth/yr"), "{text}");
}

#[test]
fn an_account_that_makes_no_sense_is_refused() {
    for (options, words) in [
        ("--order-fee 5", ["--order-fee", "--value"]),
        ("--yearly-deposit 6000", ["--yearly-deposit", "--value"]),
        (
            "--value 20000 --order-fee 5 --yearly-deposit 1200",
            ["--yearly-deposit", "swallow"],
        ),
        (
            "--value 20000 --yearly-withdrawal 20000",
            ["--yearly-withdrawal", "empty"],
        ),
        (
            "--yearly-withdrawal 30% --check-every 1000",
            ["--yearly-withdrawal", "empty"],
        ),
        ("--tax 20% --gain 150%", ["--gain", "range"]),
        ("--gain 50%", ["--gain", "--tax"]),
        ("--tax 20% --cost-model linear", ["--tax", "linear"]),
        (
            "--band 5% --band-below 2% --band-above 3%",
            ["--band", "no effect"],
        ),
        (
            "--means equal --expected-returns 5%",
            ["--means", "--expected-returns"],
        ),
        ("--check-every 0", ["--check-every", "range"]),
        ("--check-every often", ["--check-every", "monthly"]),
        (
            "--check-every monthly --method ladder",
            ["ladder", "--method dense"],
        ),
        ("--value returns", ["--value", "--values returns"]),
        ("--cost gold=5bp", ["gold", "stocks, bonds"]),
    ] {
        refuses(
            &format!("optimize {PAIR} --target 60/40 {options}"),
            2,
            &words,
        );
    }
    refuses(
        &format!("evaluate {PAIR} --target 60/40 --band 5% --rebalance-to best"),
        2,
        &["best", "optimize"],
    );
    refuses(
        &format!("evaluate {PAIR} --target 60/40 --band-below 5%"),
        2,
        &["--band-above"],
    );
    refuses(
        "optimize --binomial 0.03 --timescale 5",
        2,
        &["--timescale", "histories"],
    );
}
