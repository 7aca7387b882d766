//! Files as people have them, and `inspect`.

use std::fs::File;

use crate::common::*;

const STOCK: &str = "Date,Open,High,Low,Close,Adj Close,Volume
2020-01-02,1,1,1,50,40,900
2020-01-03,null,null,null,null,null,null
2020-01-06,1,1,1,55,44,800
2020-01-07,1,1,1,54,43,700
2020-01-08,1,1,1,62,50,600
";
const BOND: &str = "Datum;Schlusskurs\r\n13.01.2020;1.100\r\n08.01.2020;1.010,5\r\n07.01.2020;999\r\n06.01.2020;1.000\r\n";

#[test]
#[ignore = "needs the market data"]
fn every_real_file_reads_as_the_reference_says() {
    for row in reference("files.csv") {
        let command = format!("inspect @files/{}", row["file"]);
        if row["periods"].is_empty() {
            refuses(&command, 1, &[&row["file"], "line"]);
            continue;
        }
        let found = json(&command);
        let assets = found["assets"].as_array().unwrap();
        let asset = match row["asset"].as_str() {
            "" => {
                assert_eq!(assets.len(), 1, "{command}");
                &assets[0]
            }
            name => assets
                .iter()
                .find(|asset| asset["name"] == name)
                .expect(&command),
        };
        assert_eq!(asset["periods"].to_string(), row["periods"], "{command}");
        let expected: f64 = row["multiple"].parse().unwrap();
        assert_near(
            number(&asset["multiple"]),
            expected,
            1e-5 * expected,
            &command,
        );
    }
}

#[test]
#[ignore = "needs the market data"]
fn real_files_are_aligned_and_their_flaws_named() {
    refuses(
        "inspect @files/negative_price.csv",
        1,
        &["line 1256", "-36.98", "2020-04-20"],
    );
    assert_eq!(
        json("inspect @files/negative_price.csv --to 2019-12-31")["assets"][0]["last"],
        "2019-12-31"
    );
    assert!(
        succeeds("inspect @files/repeated_date.csv")
            .stderr
            .contains("2017-12-18")
    );
    // It carries 1,687.49 forward through February 1992.
    assert!(
        succeeds("inspect @files/dax.csv")
            .stderr
            .contains("20 unchanged periods")
    );
    assert_eq!(
        json("inspect @files/SPY.csv @files/TLT.csv")["periods"],
        4818
    );
    assert_eq!(
        json("inspect @files/BTC-USD.csv")["periods_per_year"],
        365.0
    );
    assert_eq!(
        json("inspect @files/BTC-USD.csv @files/SPY.csv")["periods_per_year"],
        252.0
    );
    assert_eq!(
        json("inspect @files/french_industries.csv")["periods_per_year"],
        12.0
    );
    for file in ["nyse_1962_1984", "sp500_1998_2003", "msci_2006_2010"] {
        assert_eq!(json(&format!("inspect @{file}.csv"))["values"], "relatives");
    }
}

#[test]
fn inspect_gives_each_asset_before_alignment() {
    let scratch = Scratch::new();
    let command = format!(
        "inspect {} {}",
        scratch.file("stock.csv", STOCK),
        scratch.file("bond.csv", BOND)
    );
    let found = json(&command);
    assert_eq!(found["values"], "prices");
    assert_eq!(
        (
            number(&found["periods"]),
            number(&found["periods_per_year"])
        ),
        (2.0, 252.0)
    );
    let stock = &found["assets"][0];
    assert_eq!(
        [&stock["name"], &stock["first"], &stock["last"]],
        ["stock", "2020-01-02", "2020-01-08"]
    );
    assert_eq!(
        (number(&stock["periods"]), number(&stock["multiple"])),
        (3.0, 1.25)
    );
    assert_near(number(&found["assets"][1]["multiple"]), 1.1, 1e-12, "bond");

    let text = succeeds(&command).stdout;
    for words in [
        "2 assets share 2 daily returns, 2020-01-06 to 2020-01-08",
        "bond starts on",
        "Adj Close",
        "1.2500",
        "semicolons",
        "day first",
    ] {
        assert!(text.contains(words), "no {words:?} in\n{text}");
    }
}

#[test]
fn trimming_to_shared_dates_is_a_note_and_no_warning() {
    let scratch = Scratch::new();
    let sample = std::fs::read_to_string("data/synthetic_funds.csv").unwrap();
    let file = |name: &str, column: usize, skipped: usize| {
        let rows = sample.lines().filter(|line| line.starts_with('2'));
        let row = |line: &str| {
            let cells: Vec<&str> = line.split(',').collect();
            format!("{},{}\n", cells[0], cells[column])
        };
        let rows: String = rows.skip(skipped).map(row).collect();
        scratch.file(name, format!("Date,Close\n{rows}"))
    };
    let files = format!("{} {}", file("old.csv", 1, 0), file("new.csv", 2, 30));
    for command in ["evaluate", "backtest"] {
        let command = format!("{command} {files} --target 60/40 --band 5%");
        let (run, result) = (succeeds(&command), json(&command));
        assert!(
            run.stdout.contains("30 earlier dates left out") && !run.stderr.contains("warning"),
            "{run:?}"
        );
        assert_eq!(result["warnings"], serde_json::json!([]));
        assert!(result["notes"].to_string().contains("new starts on"));
    }
}

#[test]
fn a_dash_reads_standard_input() {
    let scratch = Scratch::new();
    let input = File::open(scratch.file("stock.csv", STOCK)).unwrap();
    let run = finish(command("inspect - --column close").stdin(input));
    assert!(run.stdout.contains("1.2400"), "{run:?}");
}

#[test]
fn inspect_refuses_what_optimize_refuses() {
    let scratch = Scratch::new();
    let file = scratch.file("stock.csv", STOCK.replace(",44,", ",0,"));
    for command in ["inspect", "optimize"] {
        refuses(
            &format!("{command} {file} --cash 1%"),
            1,
            &["stock.csv, line 4", "above zero"],
        );
        refuses(
            &format!("{command} {file} --assets stok"),
            2,
            &["did you mean stock"],
        );
        refuses(
            &format!("{command} {file} --values yields"),
            2,
            &["relatives"],
        );
        refuses(
            &format!("{command} {}", scratch.path("absent.csv")),
            1,
            &["absent.csv"],
        );
    }
    refuses("inspect", 2, &["no input"]);
}

#[test]
fn the_option_that_a_refusal_names_settles_it() {
    let scratch = Scratch::new();
    let file = scratch.file(
        "a.csv",
        "Date,Close\n01/02/2020,10\n01/03/2020,11\n01/04/2020,12\n",
    );
    refuses(
        &format!("inspect {file}"),
        1,
        &["line 2", "--date-order dmy"],
    );
    assert_eq!(
        json(&format!("inspect {file} --date-order dmy"))["assets"][0]["last"],
        "2020-04-01"
    );
}

#[test]
fn a_damaged_file_gives_one_line_and_no_panic() {
    let scratch = Scratch::new();
    let run = finish(&mut command(&format!(
        "inspect {}",
        scratch.file("a.parquet", b"PAR1\x15\xff\x02\0\0\0PAR1")
    )));
    assert_eq!((run.status, run.stderr.lines().count()), (1, 1), "{run:?}");
}

#[test]
fn inspect_describes_a_table_of_outcomes() {
    let found = json("inspect tests/reference/markets/binomial.csv --cash 2%");
    assert_eq!(
        [&found["values"], &found["assets"][1]["name"]],
        ["outcomes", "B"]
    );
    assert!(
        succeeds("inspect tests/reference/markets/binomial.csv")
            .stdout
            .contains("2 outcomes")
    );
}

#[test]
fn every_awkward_price_file_gives_what_the_reference_expects() {
    let rows = reference("awkward.csv");
    let rows = rows
        .iter()
        .filter(|row| !row["kind"].starts_with("holdings"));
    for row in rows {
        let file = format!("tests/reference/awkward/{}", row["file"]);
        let arguments = row["arguments"].replace("{file}", &file);
        if let Some(word) = row["expect"].strip_prefix("mentions=") {
            // The file's own name must not pass for a mention.
            let said = finish(&mut command(&arguments)).stderr.replace(&file, "");
            assert!(said.contains(word), "{arguments}: no {word:?} in\n{said}");
            continue;
        }
        let found: serde_json::Value = serde_json::from_str(&succeeds(&arguments).stdout).unwrap();
        let mut facts = row["expect"]
            .split(' ')
            .map(|fact| fact.split_once('=').unwrap());
        let (_, name) = facts.next().unwrap();
        let mut assets = found["assets"].as_array().unwrap().iter();
        let asset = assets
            .find(|asset| asset["name"] == name)
            .expect(&arguments);
        for (key, expected) in facts {
            match expected.parse::<f64>() {
                Ok(expected) => {
                    assert_near(number(&asset[key]), expected, 1e-4 * expected, &arguments)
                }
                Err(_) => assert_eq!(asset[key], expected, "{arguments}"),
            }
        }
    }
}

#[test]
#[ignore = "needs the market data"]
fn clean_real_files_are_silent() {
    for file in [
        "etfs_2006_2026",
        "sectors_1998_2026",
        "msci_2006_2010",
        "files/SPY",
        "files/TLT",
        "files/AGG",
        "files/BTC-USD",
        "files/GC=F",
        "files/five_funds",
        "files/yfinance_three",
        "files/nasdaq",
        "files/long",
        "files/fred",
        "files/late_listings",
    ] {
        assert_eq!(
            succeeds(&format!("inspect @{file}.csv")).stderr,
            "",
            "{file}"
        );
    }
}

#[test]
fn inspect_describes_assets_that_share_no_dates() {
    let scratch = Scratch::new();
    scratch.file("new.csv", STOCK);
    scratch.file("old.csv", STOCK.replace("2020", "2014"));
    let folder = scratch.path("");
    let run = succeeds(&format!("inspect {folder}"));
    assert!(
        run.stdout.contains("2 assets share no usable history"),
        "{run:?}"
    );
    assert!(
        run.stdout.contains("2014-01-02") && run.stderr.contains("`scan`"),
        "{run:?}"
    );
    refuses(&format!("optimize {folder}"), 1, &["overlap"]);
}
