//! The tables of right answers.

use super::*;

#[test]
fn the_orders_are_those_of_one_check() {
    let rows = reference("accounts/orders.csv");
    assert_eq!(rows.len(), 8);
    for row in rows {
        let given = row
            .iter()
            .filter(|(column, cell)| *column != "amounts" && !cell.is_empty());
        let option = |(column, cell): (&String, &String)| {
            format!(" --{} {}", column.replace('_', "-"), cell.replace(' ', ","))
        };
        let arguments = format!("orders{}", given.map(option).collect::<String>());
        let today = json(&arguments);
        for (held, expected) in row["holdings"].split(' ').zip(row["amounts"].split(' ')) {
            let orders = today["orders"].as_array().unwrap();
            let order = orders
                .iter()
                .find(|order| order["asset"] == held.split('=').next().unwrap());
            let amount = order.map_or(0.0, |order| number(&order["amount"]));
            assert_near(amount, expected.parse().unwrap(), 0.02, &arguments);
        }
    }
}

#[test]
fn awkward_holdings_are_read_right_or_the_cause_is_named() {
    let mut rows = reference("awkward.csv");
    rows.retain(|row| row["kind"].starts_with("holdings"));
    assert_eq!(rows.len(), 12);
    for row in rows {
        let file = format!("tests/reference/awkward/{}", row["file"]);
        let run = finish(&mut command(&row["arguments"].replace("{file}", &file)));
        if let Some(word) = row["expect"].strip_prefix("mentions=") {
            assert!(run.stderr.contains(word), "{row:?} {run:?}");
            continue;
        }
        assert_eq!(run.status, 0, "{row:?} {run:?}");
        let today: Value = serde_json::from_str(&run.stdout).unwrap();
        let positions = today["positions"].as_array().unwrap().iter();
        let held = positions
            .map(|at| format!("{}:{}", at["asset"].as_str().unwrap(), number(&at["value"])));
        assert_eq!(
            format!("holdings={}", held.collect::<Vec<_>>().join(";")),
            row["expect"]
        );
    }
}

/// The first release's amounts, which paid a flow's fees before placing it.
#[test]
fn a_plain_account_keeps_its_amounts() {
    let held = "--holdings A=50000,B=21000,C=14000,D=15000 --target 45/25/20/10 --cost 1%";
    for (arguments, expected) in [
        ("--band 8% --deposit 6000", &[2118.81, 3821.78][..]),
        (
            "--band 8%,4%,6%,9% --withdraw 7000",
            &[-4973.26, -2097.45][..],
        ),
        (
            "--band 3% --rebalance-to 0.5 --deposit 2000",
            &[-2856.29, 3047.02, 4954.09, -3286.27][..],
        ),
        (
            "--band 3% --cost-model linear --withdraw 2000",
            &[-5945.45, 3474.75, 5579.8, -5210.1][..],
        ),
    ] {
        let today = json(&format!("orders {held} {arguments}"));
        let found: Vec<f64> = amounts(&today).into_iter().map(|order| order.1).collect();
        assert_eq!(found, expected, "{arguments}");
    }
}
