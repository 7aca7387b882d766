//! Three or more assets in a real account, and any account by simulation.

use serde_json::Value;

use crate::common::*;

const FUNDS: &str = "data/synthetic_funds.csv --assets stocks,bonds,gold --target 50/30/20";
const PAIR: &str = "data/synthetic_funds.csv --assets stocks,bonds --target 60/40";
const TAXED: &str =
    "--risk-aversion 3 --check-every monthly --value 250000 --tax 20% --gain stocks=50%";
const BP: f64 = 1e-4;

fn row<'a>(answer: &'a Value, name: &str) -> &'a Value {
    let rows = answer["alternatives"].as_array().unwrap();
    let row = rows.iter().find(|row| row["name"] == name);
    row.unwrap_or_else(|| panic!("no {name} in {rows:?}"))
}

fn shortfall(answer: &Value) -> f64 {
    number(&answer["shortfall_per_year"])
}

fn yearly(answer: &Value, key: &str) -> f64 {
    number(&answer[key]) * number(&answer["periods_per_year"])
}

fn column(row: &Row, name: &str) -> f64 {
    row[name].parse().unwrap()
}

#[test]
fn the_exact_table_holds_for_three_assets() {
    let cases = reference("accounts/exact.csv");
    for (at, case) in cases.iter().filter(|case| assets_in(case) == 3).enumerate() {
        // The last has it all: order fees, costs by side and spaced checks.
        let ways = if at == 2 { 3 } else { 2 };
        for (how, tolerance, share) in [
            ("", 1e-11, 1e-6),
            ("--method simulate", 0.0, 0.03),
            ("--method simulate --device gpu", 0.0, 0.03),
        ]
        .into_iter()
        .take(ways)
        {
            let question = format!("evaluate {} {how} --standard-error 20bp", account_of(case));
            let answer = json(&question);
            assert_eq!(answer["method"] == "simulate", !how.is_empty());
            let noise = if how.is_empty() {
                0.0
            } else {
                4.0 * number(&answer["error_per_period"])
            };
            let [growth, orders] = ["growth_per_period", "orders_per_period"];
            assert_near(
                number(&answer[growth]),
                column(case, growth),
                tolerance + noise,
                &question,
            );
            assert_near(
                number(&answer[orders]) / column(case, orders),
                1.0,
                share,
                &question,
            );
        }
    }
}

#[test]
#[ignore = "needs the market data"]
fn the_basket_table_holds() {
    for case in reference("accounts/basket.csv") {
        let question = format!("evaluate {}", account_of(&case));
        let answer = json(&question);
        let error = yearly(&answer, "error_per_period");
        assert!(error <= 0.1 * BP, "{question}: {error}");
        let noise = 4.0 * error.hypot(column(&case, "standard_error"));
        assert_near(
            shortfall(&answer),
            column(&case, "shortfall_per_year"),
            noise,
            &question,
        );
        let orders = yearly(&answer, "orders_per_period");
        assert_near(
            orders / column(&case, "orders_per_year"),
            1.0,
            0.04,
            &question,
        );
    }
}

#[test]
#[ignore = "needs the market data"]
fn the_search_matches_every_tuned_basket() {
    for mut case in reference("accounts/basket.csv") {
        if case["rule"] == "tuned" {
            case.retain(|name, _| {
                !["band_below", "band_above", "rebalance_to", "scope"].contains(&&**name)
            });
            let question = format!("optimize {}", account_of(&case));
            let (answer, tuned) = (json(&question), column(&case, "shortfall_per_year"));
            assert!(
                shortfall(&answer) <= tuned + 0.25 * BP,
                "{question}: {answer}"
            );
        }
    }
}

/// Two assets have exact methods, which share nothing with the simulation but the check.
#[test]
fn every_simulated_comparison_agrees_with_the_exact_one() {
    for account in [
        "--yearly-deposit 6%",
        "--yearly-withdrawal 4% --order-fee 10",
    ] {
        let question = format!(
            "evaluate {PAIR} {TAXED} {account} --band-below 6% --band-above 9% --rebalance-to 0.8"
        );
        let (exact, found) = (
            json(&question),
            json(&format!("{question} --method simulate")),
        );
        assert_eq!(found["method"], "simulate");
        let agree = |found: &Value, exact: &Value, error: f64, what: &str| {
            assert_near(
                shortfall(found),
                shortfall(exact),
                4.0 * error + 0.05 * BP,
                &format!("{account}: {what}"),
            );
        };
        agree(
            &found,
            &exact,
            yearly(&found, "error_per_period"),
            "the rule",
        );
        for name in [
            "5-point band",
            "monthly",
            "quarterly",
            "yearly",
            "never sell",
        ] {
            let (found, exact) = (row(&found, name), row(&exact, name));
            agree(found, exact, number(&found["error_per_year"]), name);
        }
        assert_eq!(found["looking"].as_array().unwrap().len(), 2);
        for at in 0..2 {
            agree(
                &found["looking"][at],
                &exact["looking"][at],
                0.1 * BP,
                "looking",
            );
        }
        let (found, exact) = (&found["until_sale"], &exact["until_sale"]);
        let lead = |sale: &Value| number(&sale["never_sell_shortfall_per_year"]) - shortfall(sale);
        let error = number(&found["error_per_year"]);
        assert_near(lead(found), lead(exact), 4.0 * error + 0.05 * BP, account);
        agree(found, exact, 0.1 * BP, "until sale");
    }
}

#[test]
fn a_taxed_basket_gets_the_whole_answer() {
    let scratch = Scratch::new();
    let (account, policy) = (
        format!("{FUNDS} {TAXED} --yearly-deposit 3%"),
        scratch.path("policy.json"),
    );
    let best = json(&format!("optimize {account} --save {policy}"));
    assert_eq!(best["scope"], "needed");
    for name in [
        "5-point band",
        "5/25 rule",
        "monthly",
        "quarterly",
        "yearly",
        "never sell",
    ] {
        assert!(shortfall(row(&best, name)) > shortfall(&best), "{name}");
    }
    let [least, most] = [0, 1].map(|end| number(&best["nearly_as_good_scale"][end]));
    assert!(least < 1.0 && 1.0 < most, "{least} to {most}");
    assert_eq!(best["until_sale"]["years"], 20.0);

    // The narrow end of that range gives up the 1 bp that it says.
    let edges = |key: &str| {
        let edges = best[key].as_array().unwrap().iter();
        Vec::from_iter(edges.map(|edge| (least * number(edge)).to_string())).join(",")
    };
    let narrow = json(&format!(
        "evaluate {account} --band-below {} --band-above {} --rebalance-to {} --scope needed",
        edges("band_below"),
        edges("band_above"),
        best["rebalance_to"]
    ));
    assert_near(
        shortfall(&narrow) - shortfall(&best),
        BP,
        0.4 * BP,
        "the range",
    );
    assert_near(
        shortfall(row(&narrow, "best rule")),
        shortfall(&best),
        0.4 * BP,
        "the best rule",
    );

    let saved = json(&format!(
        "evaluate data/synthetic_funds.csv --policy {policy}"
    ));
    assert_eq!(shortfall(&saved), shortfall(&best));
}

#[test]
fn the_usual_rule_is_called_fine_only_when_it_is() {
    for (account, is_fine) in [("--check-every monthly --cost 2bp", true), (TAXED, false)] {
        let text = succeeds(&format!("optimize {FUNDS} {account}")).stdout;
        assert_eq!(text.contains("is fine"), is_fine, "{text}");
    }
}

#[test]
fn what_is_given_of_a_rule_is_kept() {
    let search = |given: &str| {
        json(&format!(
            "optimize {FUNDS} {TAXED} --standard-error 1bp {given}"
        ))
    };
    let answer = search("--scope all --band-below 3%,4%,5%");
    assert_eq!(answer["scope"], "all");
    assert_eq!(answer["band_below"], serde_json::json!([0.03, 0.04, 0.05]));
    assert_eq!(search("--rebalance-to 0.3")["rebalance_to"], 0.3);
}

#[test]
fn a_horizon_in_an_account_agrees_with_the_years_to_sale() {
    for assets in [PAIR, FUNDS] {
        let question = format!(
            "evaluate {assets} {TAXED} --years-to-sale 3 --yearly-deposit 6% --order-fee 5 --band 4% --scope needed --periods-per-year 252"
        );
        let (long_run, horizon) = (json(&question), json(&format!("{question} --horizon 756")));
        let (sale, error) = (
            &long_run["until_sale"],
            yearly(&horizon, "error_per_period"),
        );
        assert!(error < 0.3 * BP, "{error}");
        assert_near(
            shortfall(&horizon),
            shortfall(sale),
            error + 0.1 * BP,
            &question,
        );
        let never = row(&horizon, "never sell");
        assert_near(
            shortfall(never),
            number(&sale["never_sell_shortfall_per_year"]),
            number(&never["error_per_year"]) + 0.1 * BP,
            &question,
        );
    }
}

#[test]
fn a_short_horizon_is_searched_for_itself() {
    let question = format!("optimize {FUNDS} {TAXED}");
    let (long_run, short) = (json(&question), json(&format!("{question} --horizon 504")));
    assert!(number(&short["band_above"][0]) > number(&long_run["band_above"][0]));
    assert!(shortfall(&short) < shortfall(row(&short, "5-point band")));
}

#[test]
fn the_states_of_an_account_give_its_growth() {
    let scratch = Scratch::new();
    let (states, matrices) = (scratch.path("states.csv"), scratch.path("pq.csv"));
    // Its checks are five periods apart, and its risk aversion is 1.
    let case = reference("accounts/exact.csv").pop().unwrap();
    let question = format!("evaluate {} --standard-error 20bp", account_of(&case));
    succeeds(&format!(
        "{question} --states --out {states} --matrices {matrices}"
    ));
    let states = read_csv(states);
    let reward = |entry: &Row| {
        column(&states[column(entry, "from") as usize], "probability") * column(entry, "q_utility")
    };
    let growth = read_csv(matrices).iter().map(reward).sum::<f64>() / 5.0;
    assert_near(growth, column(&case, "growth_per_period"), 1e-11, &question);

    let flowing = format!("{question} --yearly-deposit 6% --states");
    assert!(
        succeeds(&flowing)
            .stdout
            .contains("each deposit or withdrawal")
    );
    refuses(
        &format!("{flowing} --matrices {}", scratch.path("none.csv")),
        1,
        &["no list"],
    );
    refuses(
        &format!("{flowing} --method power"),
        1,
        &["deposits", "--method simulate"],
    );
}
