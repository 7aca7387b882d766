//! What is listed, in which order, and what is said of it.

use serde_json::Value;

use super::{clean, rows, universe, value};
use crate::common::*;

fn pairs(scan: &Value) -> Vec<[&str; 2]> {
    let listed = scan["pairs"].as_array().unwrap().iter();
    listed
        .map(|pair| ["asset_a", "asset_b"].map(|key| pair[key].as_str().unwrap()))
        .collect()
}

fn names(row: &Row) -> [&str; 2] {
    [&row["asset_a"], &row["asset_b"]]
}

fn scaled(price: &str, factor: f64) -> String {
    (price.parse::<f64>().unwrap() * factor).to_string()
}

#[test]
fn the_top_alone_is_the_head_of_the_whole_ranking() {
    let scratch = Scratch::new();
    let (file, out) = (clean(&scratch, 30), scratch.path("out.csv"));
    for model in ["", "--risk-aversion 3", "--rank growth", "--timescale 5"] {
        let scan = format!("scan {file} {model} --top 7");
        let (top, whole) = (json(&scan), json(&format!("{scan} --out {out}")));
        let ranking = read_csv(&out);
        assert_eq!(top["pairs"], whole["pairs"], "{model}");
        assert_eq!(
            pairs(&top),
            ranking[..7].iter().map(names).collect::<Vec<_>>()
        );
        assert!(top["scanned"] == 435 && ranking.len() == 435 && whole["pruned"] == 0);
        assert!(
            number(&top["pruned"]) > 435.0 / 2.0,
            "{model}: {}",
            top["pruned"]
        );
        let key = ["gain_per_year", "growth_per_year"][usize::from(model.contains("growth"))];
        assert!(ranking.is_sorted_by(|a, b| value(a, key) >= value(b, key)));
    }
    assert!(
        succeeds(&format!("scan {file}"))
            .stdout
            .contains("ruled out by a bound")
    );
}

#[test]
fn short_histories_rank_last_or_are_left_out() {
    let scratch = Scratch::new();
    let new_listing = |day: usize, asset, price: String| match asset {
        1 if day < 260 => String::new(),
        1 => scaled(&price, [1.0, 1.1, 0.95][day % 3]),
        _ => price,
    };
    let file = scratch.file("new.csv", universe(4, 300, new_listing));
    let out = scratch.path("out.csv");
    let text = succeeds(&format!("scan {file} --out {out}")).stdout;
    let ranking = read_csv(&out);
    let periods: Vec<&str> = ranking.iter().map(|row| &*row["periods"]).collect();
    assert_eq!(periods, ["299", "299", "299", "39", "39", "39"]);
    assert!(value(&ranking[5], "gain_per_year") > value(&ranking[0], "gain_per_year"));
    assert!(
        text.contains("39*") && text.contains("Fewer than 150 returns"),
        "{text}"
    );

    let strict = json(&format!("scan {file} --min-periods 40"));
    assert!(strict["scanned"] == 3 && strict["left_out"] == 3 && strict["skipped_count"] == 0);
    let lax = json(&format!("scan {file} --min-periods 39"));
    assert!(pairs(&lax)[0].contains(&"s1"));
    refuses(
        &format!("scan {file} --min-periods 300"),
        1,
        &["--min-periods"],
    );
}

#[test]
fn each_screen_leaves_out_its_own_kind_of_asset_and_doubts_are_marked() {
    let scratch = Scratch::new();
    let flawed = |day: usize, asset, price: String| match asset {
        0 => scaled(&price, [1.0, 1.1][day % 2]),
        1 if day >= 150 => "100".into(),
        2 if day >= 200 => scaled(&price, 0.5),
        _ => price,
    };
    let file = scratch.file("flawed.csv", universe(6, 300, flawed));
    for (screen, asset) in [
        ("--max-volatility 120%", "s0"),
        ("--max-stale 0.3", "s1"),
        ("--max-move 45%", "s2"),
    ] {
        let scan = json(&format!("scan {file} {screen}"));
        assert_eq!(scan["screened"], serde_json::json!([asset]), "{screen}");
        let without = json(&format!("scan {file} --exclude {asset}"));
        assert_eq!(scan["pairs"], without["pairs"]);
        let option = screen.split(' ').next().unwrap();
        refuses(
            &format!("scan {file} {screen} --with {asset}"),
            2,
            &[option],
        );
    }
    refuses(
        &format!("scan {file} --max-volatility 1%"),
        1,
        &["leave 0 of the 6"],
    );

    let page = scratch.path("page.html");
    let text = succeeds(&format!("scan {file} --report {page}")).stdout;
    for shown in [text, std::fs::read_to_string(page).unwrap()] {
        assert!(shown.contains("s1†") && shown.contains("s2†"), "{shown}");
        assert!(shown.contains("s4") && !shown.contains("s4†"), "{shown}");
    }
}

#[test]
fn with_and_each_once_pick_from_the_whole_ranking() {
    let scratch = Scratch::new();
    let (file, out) = (clean(&scratch, 11), scratch.path("out.csv"));
    succeeds(&format!("scan {file} --out {out}"));
    let ranking = read_csv(&out);
    let all = || ranking.iter().map(names);

    let with = json(&format!("scan {file} --with S0,s5 --top 99"));
    let holding = all().filter(|pair| pair.contains(&"s0") || pair.contains(&"s5"));
    assert_eq!(pairs(&with), holding.collect::<Vec<_>>());
    assert_eq!(with["scanned"], 19);
    refuses(&format!("scan {file} --with s100"), 2, &["s100", "s10"]);

    let mut once: Vec<[&str; 2]> = Vec::new();
    for pair in all() {
        if !once.iter().flatten().any(|asset| pair.contains(asset)) {
            once.push(pair);
        }
    }
    assert_eq!(pairs(&json(&format!("scan {file} --each-once"))), once);
}

/// The yearly log growth of a band run day by day, paying `fee` on all that it buys and sells.
fn replayed(prices: &[Row], pair: &Row, band: f64, fee: f64) -> f64 {
    let target = value(pair, "target");
    let mut held = [target, 1.0 - target];
    for days in prices.windows(2) {
        for (held, asset) in held.iter_mut().zip(names(pair)) {
            *held *= value(&days[1], asset) / value(&days[0], asset);
        }
        let wealth = held[0] + held[1];
        if (held[0] / wealth - target).abs() >= band {
            let goal = |left: f64| [target * left, (1.0 - target) * left];
            let traded = |[a, b]: [f64; 2]| (a - held[0]).abs() + (b - held[1]).abs();
            held = goal((0..20).fold(wealth, |left, _| wealth - fee * traded(goal(left))));
        }
    }
    (held[0] + held[1]).ln() * 365.0 / (prices.len() - 1) as f64
}

#[test]
fn a_holdout_is_never_fitted_on_and_is_replayed_day_by_day() {
    let scratch = Scratch::new();
    let file = scratch.file("long.csv", universe(4, 700, |_, _, price| price));
    let (prices, model) = (read_csv(&file), format!("{file} --cost 2bp"));
    let held_out = rows(&scratch, &format!("{model} --holdout 400"));
    let early = rows(&scratch, &format!("{model} --to {}", prices[299]["date"]));
    assert_eq!(held_out.len(), 6);
    for (row, early) in held_out.iter().zip(&early) {
        assert!(
            early.iter().all(|(key, cell)| row[key] == *cell),
            "{row:?} {early:?}"
        );
        let later = [
            ("later_growth_per_year", value(row, "band")),
            ("later_hold_per_year", 2.0),
        ];
        for (column, band) in later {
            let expected = replayed(&prices[299..], row, band, 2e-4);
            assert_near(value(row, column), expected, 1e-10, column);
        }
    }
    let gap = |row: &Row| value(row, "later_growth_per_year") - value(row, "later_hold_per_year");
    assert!(held_out.iter().any(|row| gap(row).abs() > 1e-4));

    let page = scratch.path("page.html");
    let text = succeeds(&format!("scan {model} --holdout 400 --report {page}")).stdout;
    let ahead = held_out.iter().filter(|row| gap(row) > 1e-12).count();
    for shown in [text, std::fs::read_to_string(page).unwrap()] {
        assert!(shown.contains(&format!("in {ahead} of these 6")), "{shown}");
    }
    refuses(&format!("scan {file} --holdout 699"), 2, &["--holdout"]);
}

#[test]
fn the_text_says_what_is_assumed_and_what_really_happened() {
    let scratch = Scratch::new();
    let file = clean(&scratch, 2);
    let (prices, pair) = (read_csv(&file), rows(&scratch, &file).remove(0));
    let grew = |asset| (value(&prices[299], asset) / value(&prices[0], asset)).ln() * 365.0 / 299.0;
    let band = replayed(&prices, &pair, value(&pair, "band"), 1e-3);
    let text = succeeds(&format!("scan {file}")).stdout.replace('\n', " ");
    let [a, b, band] = [grew("s0"), grew("s1"), band].map(|rate| format!("{:.1}%", 100.0 * rate));
    let history = format!("s0 really grew {a} a year, s1 {b}, and the band {band}");
    for words in ["In the model", "nearly the same mean return", &history] {
        assert!(text.contains(words), "{words}\n{text}");
    }
}

#[test]
fn many_faulty_assets_take_a_few_lines() {
    let scratch = Scratch::new();
    let broken = |day: usize, asset: usize, price| match asset {
        0..12 if day == 20 + asset => "-1".into(),
        12..24 if day < 298 => String::new(),
        _ => price,
    };
    let file = scratch.file("broken.csv", universe(28, 300, broken));
    let run = succeeds(&format!("scan {file}"));
    assert!(run.stderr.lines().count() <= 8, "{}", run.stderr);
    assert!(
        run.stdout.contains("6 pairs ranked, 372 skipped"),
        "{}",
        run.stdout
    );
}
