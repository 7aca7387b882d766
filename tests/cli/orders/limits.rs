//! Names, cash, limits, lots and cents, for one account.

use super::*;

const NAMED: &str = "--target SPY=60,AGG=40 --band 5% --cost 0";

fn warnings(today: &Value) -> String {
    today["warnings"].to_string()
}

#[test]
fn weights_go_by_name_and_by_position_they_are_explained() {
    let file = Scratch::new();
    let file = file.file("held.csv", "asset,value\nAGG,40000\nSPY,60000\n");
    let named = assert_orders(&format!("--holdings {file} {NAMED}"), &[]);
    assert_eq!(warnings(&named), "[]");
    let run = succeeds(&format!("orders --holdings {file} {RULE}"));
    assert!(run.stdout.contains("AGG=60%,SPY=40%"), "{run:?}");
    assert!(
        run.stderr.contains("order of the holdings") && run.stderr.contains("swapped"),
        "{run:?}"
    );
    assert_eq!(
        succeeds(&format!("orders --holdings SPY=68,AGG=32 {RULE}")).stderr,
        ""
    );
    let over = json(&format!(
        "orders --holdings bonds=3,stocks=7 {SAVED} --target 30/70"
    ));
    assert!(warnings(&over).contains("bonds=30%,stocks=70%"), "{over}");
    assert_orders(
        "--holdings AGG=30,SPY=70 --target SPY=60% --band 5% --cost 0",
        &[("AGG", 10.0), ("SPY", -10.0)],
    );
}

#[test]
fn cash_that_the_policy_does_not_name_is_a_deposit() {
    for cash in ["cash=412.55", "SPAXX=400,Cash=12.55"] {
        let today = assert_orders(
            &format!("--holdings SPY=61000,AGG=39000,{cash} {NAMED}"),
            &[("AGG", 412.55)],
        );
        assert_eq!(today["idle_cash"], 412.55);
    }
    let held = format!("--holdings SPY=610,AGG=390,cash=5 {RULE} --cost 0");
    assert_orders(&held, &[("AGG", 5.0)]);
    assert_orders(&format!("{held} --withdraw 8"), &[("SPY", -3.0)]);
    assert_orders(&format!("{held} --exclude cash"), &[]);
    assert_orders(
        &format!("--holdings SPY=610,AGG=390,cash=5 {NAMED} --keep cash"),
        &[],
    );
}

#[test]
fn a_stray_is_left_out_or_counted_as_another() {
    let held = format!("--holdings VOO=70000,AGG=30000,X=12 {NAMED}");
    refuses(
        &format!("orders {held}"),
        1,
        &["--exclude VOO", "--same-as VOO="],
    );
    assert_orders(
        &format!("{held} --exclude x --same-as voo=SPY"),
        &[("VOO", -10000.0), ("AGG", 10000.0)],
    );
    // Each fund is sold only as far as it is held, and the policy's own is the one bought.
    let both = format!("--holdings SPY=66000,VOO=4000,AGG=30000 {NAMED} --same-as VOO=SPY");
    assert_orders(
        &both,
        &[("VOO", -4000.0), ("SPY", -6000.0), ("AGG", 10000.0)],
    );
    assert_orders(
        &format!("{both} --keep VOO"),
        &[("SPY", -10000.0), ("AGG", 10000.0)],
    );
    assert_orders(
        &format!("{both} --deposit 100000"),
        &[("SPY", 50000.0), ("AGG", 50000.0)],
    );
    refuses(&format!("orders {both} --keep VOOO"), 2, &["VOOO"]);
    refuses(&format!("orders {both} --exclude AGG"), 2, &["--keep AGG"]);
}

#[test]
fn a_limit_says_what_it_leaves_outside_and_what_deposit_would_mend_that() {
    let held = format!("--holdings SPY=70000,AGG=30000 {NAMED}");
    for limit in ["--buy-only", "--keep SPY"] {
        // 70,000 is 65% of 107,692.31.
        let today = assert_orders(&format!("{held} {limit}"), &[]);
        assert_eq!(
            (&today["deposit_to_return"], &today["left_outside"][0]),
            (&7693.0.into(), &"SPY".into())
        );
        let text = succeeds(&format!("orders {held} {limit} --deposit 1000")).stdout;
        assert!(
            text.contains("outside") && text.contains("deposit of 6,693"),
            "{text}"
        );
        assert_eq!(
            warnings(&assert_orders(
                &format!("{held} {limit} --deposit 7693"),
                &[("AGG", 7693.0)]
            )),
            "[]"
        );
    }
    refuses(
        &format!("orders {held} --buy-only --withdraw 5"),
        1,
        &["--buy-only"],
    );
    assert_orders(&format!("{held} --keep SPY --withdraw 5"), &[("AGG", -5.0)]);
    let three = "--holdings A=44,B=33,C=23 --target A=40,B=30,C=30 --band 5% --cost 0 --scope needed --rebalance-to edge";
    assert_orders(&format!("{three} --keep A"), &[("B", -2.0), ("C", 2.0)]);
}

#[test]
fn small_orders_and_those_that_fees_would_swallow_are_dropped() {
    let held = "--holdings A=5000,B=2988,C=2012 --target 40/30/30 --band 5% --cost 0";
    assert_orders(held, &[("A", -1000.0), ("B", 12.0), ("C", 988.0)]);
    assert_orders(
        &format!("{held} --min-order 100"),
        &[("A", -1000.0), ("C", 1000.0)],
    );
    let calm = format!("--holdings SPY=610,AGG=390 {NAMED}");
    assert_eq!(
        assert_orders(&format!("{calm} --deposit 40 --min-order 50"), &[])["left_over"],
        40.0
    );
    assert_eq!(
        assert_orders(&format!("{calm} --deposit 4 --order-fee 5"), &[])["left_over"],
        4.0
    );
    assert_orders(
        &format!("{calm} --withdraw 20 --min-order 50"),
        &[("SPY", -50.0)],
    );
    let tiny = assert_orders(
        &format!("--holdings SPY=70,AGG=30 {NAMED} --order-fee 5"),
        &[],
    );
    assert_eq!(tiny["limited_by"], "--order-fee");
    assert_orders(
        &format!("--holdings SPY=0,AGG=0 {NAMED} --order-fee 5 --rebalance-to edge --deposit 1010"),
        &[("SPY", 600.0), ("AGG", 400.0)],
    );
}

const LOTS: &str = "Symbol,Acquired,Shares,Price,Cost Basis
SPY,2020-03-02,100,500,20000
SPY,2024-05-06,10,500,5500
SPY,2022-01-03,30,500,12000
AGG,2021-01-04,300,100,33000
";

#[test]
fn a_sale_shows_its_lots_its_gain_and_its_tax() {
    let scratch = Scratch::new();
    let held = format!(
        "--holdings {} {NAMED} --tax 20%",
        scratch.file("lots.csv", LOTS)
    );
    // 20 shares are sold at 500. They cost 550, 400 and 200 each, or 37,500 for all 140.
    for (lots, gain) in [
        ("dearest", 500.0),
        ("oldest", 6000.0),
        ("average", 10_000.0 - 37_500.0 / 7.0),
    ] {
        let today = assert_orders(
            &format!("{held} --lots {lots}"),
            &[("SPY", -10000.0), ("AGG", 10000.0)],
        );
        assert_near(
            number(&today["orders"][0]["realised_gain"]),
            gain,
            1e-6,
            lots,
        );
        assert_near(number(&today["orders"][0]["tax"]), 0.2 * gain, 1e-6, lots);
    }
    let out = scratch.path("orders.csv");
    let text = succeeds(&format!("orders {held} --out {out}")).stdout;
    assert!(
        text.contains("lot of 2024-05-06") && text.contains("about 100.00"),
        "{text}"
    );
    assert_eq!(
        read_csv(out)[0]["lots"],
        "2024-05-06: 10 shares; 2022-01-03: 10 shares"
    );
    let bare = format!("orders --holdings SPY=70000,AGG=30000 {NAMED} --tax 20%");
    assert!(
        json(&bare)["orders"][0]["tax"].is_null() && succeeds(&bare).stderr.contains("unknown")
    );
    assert_near(
        number(&json(&format!("{bare} --gain SPY=50%"))["tax"]),
        1000.0,
        1e-6,
        "tax",
    );
}

#[test]
fn the_cents_add_up() {
    let scratch = Scratch::new();
    let out = scratch.path("orders.csv");
    for deposit in [0, 1, 33_333, 1_234_567] {
        let held =
            "--holdings A=71234.56,B=9876.54,C=13579.11,D=2468.02,E=777.77 --target 30/25/20/15/10";
        succeeds(&format!(
            "orders {held} --band 2% --cost 7bp --deposit {} --out {out}",
            f64::from(deposit) / 100.0
        ));
        let cents = |cell: &String| {
            assert_eq!(cell.split_once('.').unwrap().1.len(), 2, "{cell}");
            cell.replace('.', "").parse::<i32>().unwrap()
        };
        let spent: i32 = read_csv(&out)
            .iter()
            .map(|row| cents(&row["amount"]) + cents(&row["fee"]))
            .sum();
        assert_eq!(spent, deposit);
    }
}

#[test]
fn the_exit_status_can_say_that_a_trade_is_due() {
    for (held, status) in [("SPY=70,AGG=30", 3), ("SPY=61,AGG=39", 0)] {
        let run = finish(&mut command(&format!(
            "orders --holdings {held} {NAMED} --exit-code"
        )));
        assert!(
            run.status == status && run.stdout.contains("rade"),
            "{run:?}"
        );
    }
}

#[test]
fn any_holding_can_be_counted_as_cash() {
    let held = "--holdings SPY=61000,AGG=39000,SAVINGS=400 --same-as savings=cash";
    assert_orders(&format!("{held} {NAMED}"), &[("AGG", 400.0)]);
    assert_orders(&format!("{held} {RULE} --cost 0"), &[("AGG", 400.0)]);
}
