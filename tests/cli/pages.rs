//! `--report`, and its pages in a real browser.

use std::process::Command;

use serde_json::Value;

use crate::common::*;

const FUNDS: &str = "data/synthetic_funds.csv";
const HOSTILE: [&str; 2] = [
    "</script><img src=x onerror=alert(1)>",
    "{{7*7}}'&amp;</text></title><u>",
];

fn page(arguments: &str) -> String {
    let scratch = Scratch::new();
    let path = scratch.path("page.html");
    succeeds(&format!("{arguments} --report {path}"));
    std::fs::read_to_string(path).unwrap()
}

/// Chromium from `DRIFTBAND_BROWSER`, or else from the path.
fn browser() -> Command {
    let usual = ["chromium", "chromium-browser", "google-chrome"].map(Into::into);
    let mut names = std::env::var_os("DRIFTBAND_BROWSER")
        .into_iter()
        .chain(usual);
    let found = names.find(|name| Command::new(name).arg("--version").output().is_ok());
    Command::new(found.expect("install Chromium, or name it in DRIFTBAND_BROWSER"))
}

/// What `probe.js` finds in each page, at the width of a phone.
fn probe(pages: &[String]) -> Vec<Value> {
    let scratch = Scratch::new();
    let pages = serde_json::to_string(pages)
        .unwrap()
        .replace('<', "\\u003c");
    let script = include_str!("probe.js");
    let host = scratch.file("host.html", format!("<!doctype html><meta charset=utf-8><body><script>const pages = {pages};\n{script}</script>"));
    let mut browser = browser();
    browser.args(
        "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking \
         --disable-component-update --disable-sync --dump-dom"
            .split_whitespace(),
    );
    // Chromium's sandbox cannot start as root, who owns the file that was just written if we are root.
    #[cfg(unix)]
    if std::os::unix::fs::MetadataExt::uid(&std::fs::metadata(&host).unwrap()) == 0 {
        browser.arg("--no-sandbox");
    }
    let run = finish(
        browser
            .arg(format!("--user-data-dir={}", scratch.path("profile")))
            .arg(format!("file://{host}")),
    );
    let found = run
        .stdout
        .split_once("<body>FOUND ")
        .and_then(|(_, rest)| rest.split_once("</body>"));
    serde_json::from_str(
        found
            .unwrap_or_else(|| panic!("the probe did not finish:\n{}", run.stderr))
            .0,
    )
    .unwrap()
}

/// Undated prices of assets that swing by different amounts.
fn universe(names: &[String], rows: usize) -> String {
    let price = |row: usize, asset: usize| {
        100.0 + (1 + asset % 5) as f64 * ((row * row * (asset + 3)) as f64).sin()
    };
    let line = |row| {
        (0..names.len())
            .map(|asset| format!("{:.4}", price(row, asset)))
            .collect::<Vec<_>>()
            .join(",")
    };
    std::iter::once(names.join(","))
        .chain((0..rows).map(line))
        .map(|line| line + "\n")
        .collect()
}

#[test]
fn pages_work_in_a_browser_and_names_stay_text() {
    let scratch = Scratch::new();
    let names: Vec<String> = HOSTILE
        .map(String::from)
        .into_iter()
        .chain((0..5).map(|at| format!("{}{at}", "long".repeat(12))))
        .collect();
    let (pair, all) = (
        scratch.file("pair.csv", universe(&names[..2], 90)),
        scratch.file("all.csv", universe(&names, 90)),
    );
    let cases = [
        (format!("optimize {pair}"), 7),
        (format!("scan {all}"), 1),
        (format!("backtest {pair} --train 30"), 4),
        (
            format!("evaluate {all} --target 40/10/10/10/10/10/10 --band 3%"),
            4,
        ),
        (
            format!(
                "backtest {pair} --train 0 --periods-per-year 12 --target 60/40 --band 0.4% --value 2000000 --yearly-deposit 1000 --tax 20% --gain 50%"
            ),
            6,
        ),
        (format!("optimize {pair} --target 60/40"), 6),
        (
            format!(
                "optimize {pair} --target 60/40 --check-every 5 --value 90000 --order-fee 2 --yearly-deposit 9000 --tax 20% --gain 50%"
            ),
            3,
        ),
        (format!("scan {all} --holdout 30 --sweep-cost 5bp,1%"), 4),
        (
            format!(
                "scan {all} --sweep-risk-aversion 1,3 --sweep-rebalance-to 0,1 --sweep-check-every 1,weekly"
            ),
            7,
        ),
    ];
    let pages: Vec<String> = cases.iter().map(|(arguments, _)| page(arguments)).collect();
    let found = probe(&pages);
    for (found, (arguments, charts)) in found.iter().zip(&cases) {
        assert_eq!(found["problems"], serde_json::json!([]), "{arguments}");
        assert_eq!(
            found["tips"].as_array().unwrap().len(),
            *charts,
            "{arguments}"
        );
        for name in HOSTILE {
            assert!(
                found["text"].as_str().unwrap().contains(name),
                "{arguments}: {name}"
            );
        }
    }
    assert!(
        found[0]["tips"][3]
            .as_str()
            .unwrap()
            .contains("Growth in the model")
    );
    assert_eq!(
        (&found[1]["sorted"], &found[2]["sorted"]),
        (&Value::from(9), &Value::from(13))
    );
    assert_eq!(found[1]["matching"], 6);
}

#[test]
fn a_page_has_the_answer_then_the_evidence_then_the_command() {
    let arguments = format!("optimize {FUNDS} --assets stocks,bonds --target 60/40");
    let (answer, html) = (json(&arguments), page(&arguments));
    let growth = format!("{:.3}%", 100.0 * number(&answer["growth_per_year"]));
    let shortfall = format!("{:.1} bp", 1e4 * number(&answer["shortfall_per_year"]));
    // With a target, these would only echo the implied means.
    for words in [&growth, "Each asset alone", "Every target and band"] {
        assert!(!html.contains(words), "{words}");
    }
    let mut rest = html.split_once("<body>").unwrap().1;
    for words in [
        "Hold 60% stocks and 40% bonds.",
        &shortfall,
        "What to do at each weight",
        "quarterly",
        "What the shortfall is made of",
        "How much the edges matter",
        "Where the weight spends its time",
        "The best band for each fee",
        answer["assumptions"]["data"].as_str().unwrap(),
        "driftband optimize data",
    ] {
        rest = rest
            .split_once(words)
            .unwrap_or_else(|| panic!("{words} is missing or out of order"))
            .1;
    }
    for outside in ["http:", "https:", "src=", "href=", "url(", "@import"] {
        assert!(!html.contains(outside), "{outside}");
    }
}

#[test]
fn every_kind_of_result_gets_a_page() {
    let pair = format!("{FUNDS} --assets stocks,bonds");
    for (arguments, words) in [
        (
            "evaluate --binomial 0.9 --target 0.5 --band 5% --horizon 4000".into(),
            "The curves stop",
        ),
        (
            "evaluate tests/reference/markets/three.csv --target 40/30/30 --band 5%".into(),
            "Cost against drift",
        ),
        (format!("optimize {pair} --paper"), "Each asset alone"),
        (
            format!("evaluate {pair} --target 0.5 --band 0 --cost 0"),
            "The best band for each fee",
        ),
        (
            format!("evaluate {pair} --target 0.5 --band 60%"),
            "Never rebalance",
        ),
        (
            "evaluate --binomial 0.03 --target 0.5 --band 5% --horizon 20".into(),
            "Up to the horizon",
        ),
        (
            format!("backtest {FUNDS} --pairs 2 --strategies hold,yearly"),
            "averaged over the runs",
        ),
        (
            format!("backtest {FUNDS} --target 20/20/20/20/20 --band 2% --strategies band"),
            "The weight of gold",
        ),
        (
            "backtest --binomial 0.03 --periods 2 --paths 1".into(),
            "Years from the start",
        ),
    ] {
        let html = page(&arguments);
        assert!(html.contains(words), "{arguments}");
        assert!(
            !["NaN", "inf%", "leaves out"]
                .iter()
                .any(|word| html.contains(word)),
            "{arguments}"
        );
    }
}

#[test]
fn a_large_scan_gives_a_page_of_bounded_size_that_lists_every_asset() {
    let scratch = Scratch::new();
    let names: Vec<String> = (0..110).map(|at| format!("fund{at}")).collect();
    let html = page(&format!(
        "scan {} --target 0.5 --band 5%",
        scratch.file("all.csv", universe(&names, 20))
    ));
    assert!(html.contains("best 1,000 of 5,995 pairs") && html.contains("2 by 2 assets"));
    assert!(
        names
            .iter()
            .all(|name| html.contains(&format!("<td>{name}</td>")))
    );
    assert!(html.len() < 1 << 20, "{}", html.len());
}

#[test]
fn a_page_never_replaces_an_input() {
    let scratch = Scratch::new();
    let prices = scratch.file("prices.csv", "a,b\n1,1\n");
    for command in ["optimize", "scan", "backtest"] {
        refuses(
            &format!("{command} {prices} --report {prices}"),
            2,
            &["already an input"],
        );
    }
}
