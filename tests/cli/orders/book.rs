//! Several accounts.

use super::*;

const BOOK: &str = "Account,Symbol,Value
calm,SPY,610
calm,AGG,390
=near,AGG,330
=near,SPY,670
far,SPY,200
far,AGG,800
";
const NAMED: &str = "--target SPY=60,AGG=40 --band 5% --cost 0";

fn names(accounts: &Value) -> Vec<&str> {
    let accounts = accounts.as_array().unwrap().iter();
    accounts.map(|at| at["account"].as_str().unwrap()).collect()
}

#[test]
fn the_most_urgent_account_comes_first_and_one_csv_holds_all() {
    let scratch = Scratch::new();
    let (file, out) = (scratch.file("book.csv", BOOK), scratch.path("orders.csv"));
    // By position, every account's weights go to the same names, whatever its own order.
    for rule in [NAMED, "--target 60/40 --band 5% --cost 0"] {
        let book = json(&format!(
            "orders --holdings {file} {rule} --by-account --out {out}"
        ));
        assert_eq!(names(&book["accounts"]), ["far", "=near", "calm"]);
        assert_eq!(
            amounts(&book["accounts"][1]),
            [("SPY".into(), -70.0), ("AGG".into(), 70.0)]
        );
        assert_eq!(
            std::fs::read_to_string(&out).unwrap(),
            "account,asset,amount,shares,fee\nfar,SPY,400.00,,0.00\nfar,AGG,-400.00,,0.00\n\
             '=near,SPY,-70.00,,0.00\n'=near,AGG,70.00,,0.00\n"
        );
    }
    let text = succeeds(&format!("orders --holdings {file} {NAMED} --by-account")).stdout;
    assert!(text.starts_with("Trade in 2 of 3 accounts."), "{text}");
}

#[test]
fn pooling_is_announced_once() {
    let scratch = Scratch::new();
    let run = succeeds(&format!(
        "orders --holdings {} {NAMED}",
        scratch.file("book.csv", BOOK)
    ));
    assert_eq!(
        (run.stdout.matches("pooled").count(), run.stderr.as_str()),
        (1, "")
    );
    let two = scratch.file(
        "two.csv",
        "Account,Symbol,Value,Currency\na,SPY,1,USD\nb,AGG,1,EUR\n",
    );
    refuses(
        &format!("orders --holdings {two} {NAMED}"),
        1,
        &["USD", "EUR"],
    );
    refuses(
        &format!("orders --holdings SPY=1,AGG=1 {NAMED} --by-account"),
        2,
        &["account column"],
    );
}

#[test]
fn a_bad_account_is_reported_and_the_rest_go_on() {
    let scratch = Scratch::new();
    let file = scratch.file("book.csv", format!("{BOOK}typo,SPY,6O0\nstray,GLD,5\n"));
    let run = finish(&mut command(&format!(
        "orders --holdings {file} {NAMED} --by-account --json"
    )));
    let book: Value = serde_json::from_str(&run.stdout).unwrap();
    assert_eq!((run.status, names(&book["accounts"]).len()), (1, 3));
    assert_eq!(names(&book["failed"]), ["typo", "stray"]);
    assert!(
        book["failed"][0]["error"]
            .as_str()
            .unwrap()
            .contains("line 8")
    );
    refuses(&format!("orders --holdings {file} {NAMED}"), 1, &["line 8"]);
}

#[test]
fn a_folder_has_a_file_for_each_account() {
    let scratch = Scratch::new();
    scratch.file("ann.csv", "asset,value\nSPY,70\nAGG,30\n");
    scratch.file("bob.csv", "Symbol;Qty;Price\nAGG;4;10\nSPY;3;20\n");
    let arguments = format!(
        "orders --holdings {} {NAMED} --by-account",
        scratch.path("")
    );
    assert_eq!(names(&json(&arguments)["accounts"]), ["ann", "bob"]);
    scratch.file("empty.csv", "");
    let run = finish(&mut command(&arguments));
    assert!(
        run.status == 1
            && run.stdout.contains("No answer for empty")
            && run.stdout.contains("sell"),
        "{run:?}"
    );
}

#[test]
fn a_column_names_each_accounts_policy() {
    let scratch = Scratch::new();
    let own = scratch.file(
        "own.json",
        succeeds("evaluate --binomial 0.03 --target 20/80 --band 5% --cost 0 --json").stdout,
    );
    let file = scratch.file(
        "book.csv",
        "account,policy,asset,value\nx,own,A,50\nx,,B,50\ny,,stocks,60\ny,,bonds,40\nz,lost,A,1\n",
    );
    let arguments = format!("orders --holdings {file} {SAVED} --by-account");
    let book: Value =
        serde_json::from_str(&finish(&mut command(&format!("{arguments} --json"))).stdout).unwrap();
    assert_eq!(
        amounts(&book["accounts"][0]),
        [("A".into(), -30.0), ("B".into(), 30.0)]
    );
    assert_eq!(
        (names(&book["accounts"]), names(&book["failed"])),
        (vec!["x", "y"], vec!["z"])
    );
    refuses(&format!("{arguments} --out {own}"), 2, &["own.json"]);
    refuses(&format!("orders --holdings {file}"), 2, &["--by-account"]);
}
