//! Backtests in money: flows, fees, delays, saved policies, and fits that see the account.

use serde_json::Value;

use super::{FUNDS, figure};
use crate::common::*;

const PAIR: &str = "--assets stocks,bonds --target 60/40";

/// Undated prices of `a`, beside a `b` that stays at 10.
fn prices_of_a(scratch: &Scratch, prices: &[f64]) -> String {
    let lines: String = prices.iter().map(|price| format!("{price},10\n")).collect();
    let file = scratch.file("prices.csv", format!("a,b\n{lines}"));
    format!("backtest {file} --values prices --periods-per-year 4 --train 0 --target 50/50")
}

#[test]
fn a_deposit_is_never_growth_and_every_strategy_pays_its_fee() {
    let scratch = Scratch::new();
    let command = prices_of_a(&scratch, &[10.0; 5]) + " --band 30% --cost 0 --value 1000";
    for (flow, total) in [
        ("deposit 400", 1400.0),
        ("withdrawal 400", 600.0),
        ("deposit 40%", 1464.1),
    ] {
        for (name, row) in json(&format!("{command} --yearly-{flow}"))["strategies"]
            .as_object()
            .unwrap()
        {
            assert_near(number(&row["final_wealth"]), 1.0, 1e-14, name);
            assert_near(number(&row["final_value"]), total, 1e-10, name);
        }
    }
    // Each deposit is one order, and the fee stays 5 as the account grows.
    let result = json(&format!("{command} --yearly-deposit 400 --order-fee 5"));
    let wealth: f64 = [1100.0, 1195.0, 1290.0, 1385.0]
        .map(|value| 1.0 - 5.0 / value)
        .iter()
        .product();
    for name in ["band", "hold"] {
        for (key, value) in [
            ("orders", 4.0),
            ("final_value", 1380.0),
            ("final_wealth", wealth),
            ("order_fees_per_year", -wealth.ln()),
        ] {
            assert_near(figure(&result, name, key), value, 1e-10, key);
        }
    }
}

#[test]
fn a_delayed_trade_is_made_at_the_later_prices() {
    let scratch = Scratch::new();
    let (command, trades) = (
        prices_of_a(&scratch, &[10.0, 15.0, 15.0, 20.0, 10.0, 10.0]),
        scratch.path("trades.csv"),
    );
    let result = json(&format!(
        "{command} --band 8% --cost 0 --value 100 --delay 2 --trades {trades}"
    ));
    // The signal comes at 15, and the sale at 20, of 25 out of 150. The fall calls for a trade that is never made.
    let listed = read_csv(&trades);
    assert_eq!(
        (listed.len(), &*listed[0]["period"], &*listed[0]["to_a"]),
        (1, "3", "0.5")
    );
    assert_near(
        listed[0]["amount_a"].parse().unwrap(),
        -25.0,
        1e-12,
        "the order",
    );
    assert_near(
        figure(&result, "band", "final_value"),
        112.5,
        1e-12,
        "the value",
    );

    // A trade to the edge is dropped when prices have come back inside it.
    let command = prices_of_a(&scratch, &[10.0, 15.0, 11.0, 11.0]);
    let result = json(&format!(
        "{command} --band 8% --rebalance-to edge --delay 1"
    ));
    assert_eq!(figure(&result, "band", "orders"), 0.0);
}

#[test]
fn a_delayed_deposit_only_buys() {
    let result = json(&format!(
        "{FUNDS} --target 20/20/20/20/20 --strategies hold --train 0 --value 10000 --yearly-deposit 120 \
         --check-every monthly --delay 5 --tax 20% --gain 50%"
    ));
    let years = result["strategies"]["hold"]["tax_by_year"]
        .as_array()
        .unwrap();
    assert!(years.len() >= 9 && years.iter().all(|year| year["realised_gain"] == 0.0));
    let deposits = figure(&result, "hold", "trades");
    assert_near(
        figure(&result, "hold", "paid_in"),
        10_000.0 + 10.0 * deposits,
        1e-8,
        "paid in",
    );
}

#[test]
fn an_account_that_runs_out_says_when() {
    let scratch = Scratch::new();
    let command = prices_of_a(&scratch, &[10.0; 13]) + " --band 5% --value 1000 --cost 0";
    refuses(
        &format!("{command} --yearly-withdrawal 600"),
        1,
        &["runs out after 7 periods", "--yearly-withdrawal"],
    );

    // Only the strategies that pay fees every day are ruined, and the others still get their figures.
    let result = json(&format!(
        "{FUNDS} {PAIR} --band 5% --train 0 --value 10000 --order-fee 5 --yearly-withdrawal 200 --check-every quarterly"
    ));
    let omission = &result["left_out"][0];
    assert!(
        omission["strategy"] == "every-period"
            && omission["reason"].to_string().contains("runs out on 20")
    );
    assert!(
        result["strategies"]["every-period"].is_null()
            && figure(&result, "hold", "final_value") > 0.0
    );
}

#[test]
fn a_saved_policy_is_replayed_with_its_account() {
    let scratch = Scratch::new();
    let saved = scratch.path("policy.json");
    let rule = format!(
        "{PAIR} --band-below 3% --band-above 8% --rebalance-to 0.5 --value 20000 --order-fee 2 --check-every monthly --risk-aversion 3"
    );
    succeeds(&format!(
        "evaluate data/synthetic_funds.csv {rule} --save {saved}"
    ));
    let replay = |options: &str| {
        json(&format!(
            "{FUNDS} {options} --train 0 --strategies band,yearly"
        ))["strategies"]
            .take()
    };
    assert_eq!(replay(&format!("--policy {saved}")), replay(&rule));
}

const TAXED: &str = "--risk-aversion 3 --tax 20% --gain 30% --value 100000 --yearly-deposit 3000 --check-every 21 --periods-per-year 252";

#[test]
fn each_fit_sees_the_account_of_its_date() {
    let scratch = Scratch::new();
    let (curves, trades) = (scratch.path("curves.csv"), scratch.path("trades.csv"));
    let result = json(&format!(
        "{FUNDS} {PAIR} {TAXED} --train 1260 --refit 640 --strategies band --out {curves} --trades {trades}"
    ));
    let [first, second] = [0, 1].map(|fit| &result["fits"][fit]["account"]);
    assert_eq!(
        [&first["value"], &first["gain"][0], &first["years_to_sale"]],
        [100_000.0, 0.3, 5.0]
    );
    assert_near(
        number(&second["years_to_sale"]),
        5.0 - 640.0 / 252.0,
        1e-12,
        "years left",
    );
    let value: f64 = read_csv(curves)[640]["value"].parse().unwrap();
    assert_near(number(&second["value"]), value, 1e-8, "the value");

    // What is unrealised is all that was gained, less what has been realised.
    let earlier = || {
        read_csv(&trades)
            .into_iter()
            .filter(|row| row["period"].parse::<usize>().unwrap() < 1900)
    };
    let total = |column: &str| {
        earlier()
            .map(|row| row[column].parse::<f64>().unwrap())
            .sum::<f64>()
    };
    let unrealised = value - 70_000.0 - total("flow") - total("realised_gain");
    let [stocks, bonds] = [0, 1].map(|asset| number(&second["gain"][asset]));
    assert!(stocks.min(bonds) < unrealised / value && unrealised / value < stocks.max(bonds));
}

#[test]
fn a_fit_keeps_its_target_when_moving_costs_more_than_it_gains() {
    let fits = |account: &str| {
        let command = format!(
            "{FUNDS} --assets stocks,gold --band 2% --rebalance-to target --train 1000 --refit 800 --strategies band"
        );
        json(&format!(
            "{command} --means sample --risk-aversion 20 {account}"
        ))["fits"]
            .take()
    };
    let (free, dear) = (fits("--sell-cost 0"), fits("--sell-cost 40%"));
    assert!(free[1]["target"] != free[0]["target"] && free[1]["declined_target"].is_null());
    assert!(
        dear[1]["target"] == dear[0]["target"] && dear[1]["declined_target"].is_array(),
        "{dear}"
    );
}

#[test]
fn later_prices_change_no_earlier_decision_with_lots_and_a_delay() {
    const CUT: usize = 1900;
    let scratch = Scratch::new();
    let text = std::fs::read_to_string("data/synthetic_funds.csv").unwrap();
    let run = |lots: &str, rise: f64| -> (Value, Vec<Row>) {
        // The line after the header is the close before period 1.
        let line = |(at, line): (usize, &str)| {
            let mut cells: Vec<String> = line.split(',').map(String::from).collect();
            if at > CUT + 1 {
                cells[1] = (cells[1].parse::<f64>().unwrap()
                    * rise.powi((at - CUT).min(40) as i32))
                .to_string();
            }
            cells.join(",") + "\n"
        };
        let file = scratch.file(
            "prices.csv",
            text.lines().enumerate().map(line).collect::<String>(),
        );
        let trades = scratch.path("trades.csv");
        let mut result = json(&format!(
            "backtest {file} {PAIR} {TAXED} --train 1300 --refit 600 --delay 3 --lots {lots} --strategies band --trades {trades}"
        ));
        (result["fits"].take(), read_csv(trades))
    };
    for lots in ["dearest", "oldest"] {
        let ((fits, trades), (new_fits, new_trades)) = (run(lots, 1.0), run(lots, 1.02));
        let decided = |fit: &Value| {
            ["band_below", "band_above", "rebalance_to", "account"].map(|key| fit[key].clone())
        };
        for fit in 0..3 {
            assert_eq!(
                decided(&fits[fit]) == decided(&new_fits[fit]),
                fit < 2,
                "fit {fit}"
            );
        }
        let period = |row: &Row| row["period"].parse::<usize>().unwrap();
        let earlier = trades.partition_point(|row| period(row) <= CUT);
        assert!(earlier > 20 && trades.iter().all(|row| (period(row) - 1300) % 21 == 3));
        assert_eq!(trades[..earlier], new_trades[..earlier]);
        assert_ne!(trades[earlier], new_trades[earlier]);
    }
}

#[test]
#[ignore = "needs the market data"]
fn replays_in_money_match_the_reference() {
    for row in reference("accounts/replay.csv") {
        let given = row.iter().filter(|(column, cell)| {
            !column.starts_with("final") && *column != "orders" && !cell.is_empty()
        });
        let options: String = given
            .map(|(column, cell)| {
                format!(" --{} {}", column.replace('_', "-"), cell.replace(' ', ","))
            })
            .collect();
        let result = json(&format!(
            "backtest @etfs_2006_2026.csv --periods-per-year 252 --train 0 --strategies band{options}"
        ));
        for key in ["final_wealth", "final_value"] {
            let expected: f64 = row[key].parse().unwrap();
            assert_near(
                figure(&result, "band", key),
                expected,
                1e-5 * expected,
                &options,
            );
        }
        assert_eq!(
            result["strategies"]["band"]["orders"].to_string(),
            row["orders"],
            "{options}"
        );
    }
}
