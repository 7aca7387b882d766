//! `backtest`.

mod account;
mod ranking;
mod tax;

use serde_json::Value;

use crate::common::*;

const FUNDS: &str = "backtest data/synthetic_funds.csv";
const NYSE_PAIRS: &str =
    "backtest @nyse_1962_1984.csv --exclude kinar --pairs all --cost-model linear";

fn figure(result: &Value, strategy: &str, key: &str) -> f64 {
    number(&result["strategies"][strategy][key])
}

#[test]
fn a_replay_matches_the_arithmetic_by_hand() {
    let scratch = Scratch::new();
    let prices = scratch.file(
        "prices.csv",
        "date,a,b\n2020-01-06,10,10\n2020-01-07,15,10\n2020-01-08,12,10\n2020-01-09,12,11\n",
    );
    let (wealth, trades) = (scratch.path("wealth.csv"), scratch.path("trades.csv"));
    let result = json(&format!(
        "backtest {prices} --values prices --target 0.5 --band 8% --train 0 --cost 2% --cost-model linear \
         --periods-per-year 3 --out {wealth} --trades {trades}"
    ));
    // Up to 1.25 at 60/40, one trade of a tenth, then 0.4 + 0.5 and 0.4 + 0.55.
    let peak = 1.25 * 0.998;
    let logs = [peak, 0.9, 0.95 / 0.9].map(f64::ln);
    let mean = logs.iter().sum::<f64>() / 3.0;
    let expected = [
        ("final_wealth", peak * 0.95),
        ("growth_per_year", 3.0 * mean),
        (
            "volatility",
            (1.5 * logs.iter().map(|x| (x - mean).powi(2)).sum::<f64>()).sqrt(),
        ),
        ("max_drawdown", 0.1),
        ("trades", 1.0),
        ("turnover_per_year", 0.1),
        ("cost_per_year", -0.998_f64.ln()),
        ("typical_drift", (0.5 - 0.4 / 0.9) / 3_f64.sqrt()),
        // Only the last period's return strays from the target's, by a tenth of the gap in weight.
        (
            "shortfall_per_year",
            -0.998_f64.ln() + 0.5 * (2.0 / 3.0) * (0.1 * (0.5 - 0.4 / 0.9_f64)).powi(2),
        ),
    ];
    for (key, value) in expected {
        assert_near(figure(&result, "band", key), value, 1e-14, key);
    }
    assert_near(figure(&result, "hold", "final_wealth"), 1.15, 1e-14, "hold");

    let (wealth, trades) = (read_csv(wealth), read_csv(trades));
    assert_eq!(
        (wealth.len(), &*wealth[0]["date"], &*wealth[0]["cover"]),
        (4, "2020-01-06", "1")
    );
    assert_near(wealth[1]["band"].parse().unwrap(), peak, 1e-14, "the curve");
    assert_eq!(
        (trades.len(), &*trades[0]["date"], &*trades[0]["to_a"]),
        (1, "2020-01-07", "0.5")
    );
}

#[test]
fn each_fit_is_what_optimize_finds_in_its_past() {
    let scratch = Scratch::new();
    let lines: Vec<String> = std::fs::read_to_string("data/synthetic_funds.csv")
        .unwrap()
        .lines()
        .map(String::from)
        .collect();
    let model = "--assets stocks,gold --cost 1% --periods-per-year 252";
    let result = json(&format!(
        "{FUNDS} {model} --train 700 --refit 900 --window 800 --strategies band"
    ));
    let fits = result["fits"].as_array().unwrap();
    assert_eq!((fits.len(), number(&result["periods"])), (3, 1820.0));
    for (fit, rows) in fits.iter().zip([1..=701, 801..=1601, 1701..=2501]) {
        let past = scratch.file("past.csv", [&lines[..1], &lines[rows]].concat().join("\n"));
        let answer = json(&format!("optimize {past} {model}"));
        assert_eq!(
            (&fit["target"], &fit["band"]),
            (&answer["target"], &answer["band"])
        );
        assert_near(
            number(&fit["predicted_trades_per_year"]),
            252.0 * number(&answer["trades_per_period"]),
            1e-9,
            "trades",
        );
    }
}

#[test]
fn sampled_paths_bear_out_the_model() {
    let market = "--binomial 0.03 --cost 1% --cost-model linear";
    let result = json(&format!(
        "backtest {market} --periods 20000 --paths 50 --strategies band,hold"
    ));
    let (fit, answer) = (&result["fits"][0], json(&format!("optimize {market}")));
    assert_eq!(fit["band"], answer["band"]);
    let error = figure(&result, "band", "error_per_year");
    assert!(0.0 < error && error < 0.006);
    assert_near(
        figure(&result, "band", "growth_per_year"),
        number(&answer["growth_per_year"]),
        3.0 * error,
        "growth",
    );
    for habit in ["trades_per_year", "cost_per_year"] {
        assert_near(
            number(&fit[habit]) / number(&fit[format!("predicted_{habit}")]),
            1.0,
            0.05,
            habit,
        );
    }
}

#[test]
fn paths_follow_the_probabilities_of_a_table() {
    let scratch = Scratch::new();
    let table = scratch.file(
        "market.csv",
        "probability,a,b\n0,1,9\n0.9,1,1.01\n0.1,1,0.95\n",
    );
    let result = json(&format!(
        "backtest {table} --target 0 --strategies hold --periods 1000 --periods-per-year 1"
    ));
    let mean = 0.9 * 1.01_f64.ln() + 0.1 * 0.95_f64.ln();
    assert_near(
        figure(&result, "hold", "growth_per_year"),
        mean,
        2e-4,
        "growth",
    );
}

#[test]
fn each_pair_is_its_own_backtest_with_its_own_fees() {
    let options = "--train 2200 --cash 2%";
    let all = json(&format!(
        "{FUNDS} --assets stocks,bonds,gold --pairs all --cost 1%,2%,3% {options}"
    ));
    let runs = all["runs"].as_array().unwrap();
    let alone = json(&format!("{FUNDS} --assets gold --cost 3% {options}"));
    assert_eq!((runs.len(), &runs[5]), (6, &alone["runs"][0]));

    let growth = |run: &Value, name: &str| number(&run["growth_per_year"][name]);
    let names: Vec<&String> = all["strategies"]
        .as_object()
        .unwrap()
        .keys()
        .filter(|name| *name != "best-crp")
        .collect();
    for name in &names {
        let mean = runs.iter().map(|run| growth(run, name)).sum::<f64>() / 6.0;
        assert_near(figure(&all, name, "growth_per_year"), mean, 1e-15, name);
        let wins = runs.iter().filter(|run| {
            names
                .iter()
                .all(|other| growth(run, other) <= growth(run, name) + 1e-10)
        });
        assert_eq!(figure(&all, name, "wins"), wins.count() as f64, "{name}");
    }
}

#[test]
fn a_seed_gives_one_result_on_any_number_of_threads() {
    for command in [
        &format!("{FUNDS} --pairs 4 --train 2300"),
        "backtest --binomial 0.03 --periods 200 --paths 9 --train 50",
    ] {
        let run = |more: &str| json(&format!("{command} {more}"));
        let first = run("--seed 1 --threads 1");
        assert_eq!(first, run("--seed 1 --threads 3"));
        assert_ne!(first["runs"], run("--seed 2")["runs"]);
    }
}

#[test]
fn a_faulty_pair_is_skipped_and_reported() {
    let scratch = Scratch::new();
    let row = |day: usize| {
        let late = if day > 24 {
            format!("{}", 50 + day % 3)
        } else {
            String::new()
        };
        format!(
            "2021-03-{day:02},{late},{},{}\n",
            100 + day % 5,
            80 + day % 7
        )
    };
    let prices = scratch.file(
        "prices.csv",
        "date,late,a,b\n".to_owned() + &(1..=31).map(row).collect::<String>(),
    );
    let result = json(&format!("backtest {prices} --pairs all --train 15"));
    assert_eq!(
        (
            result["runs"].as_array().unwrap().len(),
            result["skipped"].as_array().unwrap().len()
        ),
        (1, 2)
    );
    assert!(
        result["warnings"]
            .to_string()
            .contains("2 pairs skipped; the first is late and a")
    );
}

#[test]
fn many_assets_take_a_band_and_a_fee_each() {
    let policy = "--target 10/10/20/30/30 --cost 10bp,20bp,30bp,40bp,50bp --train 2200";
    let result = json(&format!("{FUNDS} {policy} --band 5% --relative-band 25%"));
    assert_eq!(
        result["fits"][0]["band"],
        serde_json::json!([0.025, 0.025, 0.05, 0.05, 0.05])
    );
    assert_eq!(result["strategies"].as_object().unwrap().len(), 11);
    assert_eq!(result["left_out"][0]["strategy"], "iyengar");

    let text = succeeds(&format!("{FUNDS} --band 5% --train 2200")).stdout;
    assert!(
        text.contains("Left out iyengar") && text.contains("best-crp (hindsight)"),
        "{text}"
    );
    let mut result = json(&format!("{FUNDS} {policy} --band 5%"));
    let usual = result["strategies"]["fixed-5"].as_object_mut().unwrap();
    usual.retain(|key, _| !key.ends_with("_lead"));
    assert_eq!(
        result["strategies"]["band"],
        result["strategies"]["fixed-5"]
    );
}

#[test]
fn a_gpu_finds_the_fits_that_the_cpu_does() {
    for runs in [
        "--assets stocks,gold --refit 500",
        "--assets stocks,bonds,gold --pairs all --train 2000",
    ] {
        let [cpu, gpu] = ["cpu", "gpu"].map(|device| {
            json(&format!(
                "{FUNDS} {runs} --cost 50bp --strategies band --device {device}"
            ))
        });
        assert_eq!([&cpu["device"], &gpu["device"]], ["cpu", "gpu"]);
        assert_eq!((&cpu["runs"], &cpu["fits"]), (&gpu["runs"], &gpu["fits"]));
    }
}

#[test]
fn a_gpu_gets_its_fits_together() {
    let dispatches = |refit: usize| {
        let asked = format!("{FUNDS} --assets stocks,gold --refit {refit} --strategies band");
        number(&json(&format!("{asked} --device gpu"))["gpu"]["dispatches"])
    };
    let (one, sixteen) = (dispatches(2000), dispatches(100));
    assert!(one > 0.0 && sixteen < 8.0 * one, "{one} {sixteen}");
}

#[test]
fn what_cannot_be_honoured_is_refused() {
    let pair = format!("{FUNDS} --assets stocks,bonds");
    refuses(
        &format!("{pair} --train 2519"),
        1,
        &["2,520 returns", "lower --train"],
    );
    refuses(
        &format!("{FUNDS} --pairs all --train 9999"),
        1,
        &["lower --train"],
    );
    for (options, word) in [
        ("--train 0", "--target and --band"),
        ("--refit 0", "--refit"),
        ("--window 3", "--window"),
        ("--target 0.5 --band 5% --train 0 --window 100", "--window"),
        ("--delay 1520", "--delay"),
        ("--order-fee 5", "--value"),
        ("--check-every 0", "--check-every"),
        ("--paths 5", "--paths"),
        ("--pairs 2", "1 pair"),
        ("--pairs 0", "--pairs"),
        ("--strategies nonesuch", "switching"),
        ("--strategies hold --trades unwritten.csv", "--trades"),
    ] {
        refuses(&format!("{pair} {options}"), 2, &[word]);
    }
    refuses(&format!("{FUNDS} --strategies iyengar"), 2, &["two assets"]);
    refuses("backtest --binomial 0.03 --pairs all", 2, &["--paths"]);
    refuses(
        "backtest --binomial 0.03 --periods 99999999",
        2,
        &["--periods"],
    );
    refuses(
        "backtest --binomial 200% --periods 40000 --strategies every-period",
        1,
        &["fewer periods"],
    );
    assert!(
        succeeds(&format!("{pair} --strategies hold --band 5%"))
            .stderr
            .contains("--band has no effect")
    );
}

#[test]
#[ignore = "needs the market data"]
fn replays_match_the_reference() {
    for row in reference("replay.csv") {
        let options = options_of(&row);
        let result = json(&format!("backtest {options} --train 0 --strategies band"));
        let expected: f64 = row["final_wealth"].parse().unwrap();
        assert_near(
            figure(&result, "band", "final_wealth"),
            expected,
            1e-7 * expected,
            &options,
        );
        assert_eq!(
            result["strategies"]["band"]["trades"].to_string(),
            row["trades"],
            "{options}"
        );
    }
}

#[test]
#[ignore = "needs the market data"]
fn cover_ends_where_it_is_known_to() {
    for (pair, wealth) in [
        ("iroqu,kinar", 38.6727),
        ("comme,kinar", 78.4742),
        ("comme,meico", 72.6289),
    ] {
        let result = json(&format!(
            "backtest @nyse_1962_1984.csv --assets {pair} --cost 0 --train 0 --strategies cover"
        ));
        assert_near(figure(&result, "cover", "final_wealth"), wealth, 5e-5, pair);
    }
}

#[test]
#[ignore = "needs the market data"]
fn all_nyse_pairs_match_the_reference() {
    let names = [
        "fixed-5",
        "yearly",
        "iyengar",
        "hold",
        "cover",
        "scrp",
        "switching",
    ];
    for (cost, percents) in [
        ("1.5%", &[10.86, 10.69, 10.69, 10.21, 9.92, 10.60, 5.87][..]),
        ("3%", &[10.66, 10.60, 10.67, 10.21, 8.96]),
    ] {
        let strategies = names[..percents.len()].join(",");
        let result = json(&format!(
            "{NYSE_PAIRS} --cost {cost} --strategies band,{strategies}"
        ));
        assert_eq!(result["runs"].as_array().unwrap().len(), 595);
        for (name, &percent) in names.iter().zip(percents) {
            assert_near(
                100.0 * figure(&result, name, "growth_per_year"),
                percent,
                0.01,
                name,
            );
        }
        assert!(
            figure(&result, "band", "growth_per_year") >= 0.1085,
            "at {cost}"
        );
    }
}
