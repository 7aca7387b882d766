//! Scanning a universe: its results, its checkpoint and its recovery from faults.

mod accounts;
mod files;
mod ranking;
mod surfaces;
mod sweeps;

use std::path::Path;
use std::process::Stdio;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::common::*;

/// Dated prices of a seeded universe, with `edit` given each cell.
fn universe(assets: usize, days: usize, edit: impl Fn(usize, usize, String) -> String) -> String {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(7);
    let mut prices = vec![100.0; assets];
    let mut text =
        (0..assets).fold("date".to_owned(), |line, asset| format!("{line},s{asset}")) + "\n";
    for (day, date) in jiff::civil::date(2015, 1, 1)
        .series(jiff::Span::new().days(1))
        .take(days)
        .enumerate()
    {
        text += &date.to_string();
        for (asset, price) in prices.iter_mut().enumerate() {
            *price *= ((0.01 + 0.002 * (asset % 5) as f64)
                * rng.random_range(-1.0..1.0_f64).atanh())
            .exp();
            text += &format!(",{}", edit(day, asset, format!("{price:.4}")));
        }
        text += "\n";
    }
    text
}

fn clean(scratch: &Scratch, assets: usize) -> String {
    scratch.file("universe.csv", universe(assets, 300, |_, _, price| price))
}

fn value(row: &Row, column: &str) -> f64 {
    row[column].parse().unwrap()
}

/// The rows that a scan writes, in the order of their pairs.
fn rows(scratch: &Scratch, arguments: &str) -> Vec<Row> {
    let path = scratch.path("pairs.csv");
    succeeds(&format!("scan {arguments} --out {path}"));
    let mut rows = read_csv(path);
    assert!(rows.is_sorted_by(|a, b| value(a, "gain_per_year") >= value(b, "gain_per_year")));
    rows.sort_by_key(|row| (row["asset_a"].clone(), row["asset_b"].clone()));
    rows
}

fn assert_same_growth(a: &[Row], b: &[Row], basis_points: f64) {
    assert_eq!(a.len(), b.len());
    for (a, b) in a.iter().zip(b) {
        assert_near(
            value(a, "growth_per_year"),
            value(b, "growth_per_year"),
            1e-4 * basis_points,
            &format!("{a:?} {b:?}"),
        );
    }
}

#[test]
fn each_pair_is_what_optimize_finds_on_the_dates_that_it_shares() {
    let scratch = Scratch::new();
    let file = scratch.file(
        "late.csv",
        universe(3, 400, |day, asset, price| {
            if asset == 2 && day < 100 {
                String::new()
            } else {
                price
            }
        }),
    );
    for model in [
        "--cost 30bp",
        "--risk-aversion 3 --rebalance-to edge",
        "--target 70/30 --rebalance-to 0.5",
    ] {
        for row in rows(&scratch, &format!("{file} {model}")) {
            let pair = format!(
                "{file} {model} --assets {},{}",
                row["asset_a"], row["asset_b"]
            );
            let answer = json(&format!("optimize {pair}"));
            assert_eq!(
                row["periods"],
                if row["asset_b"] == "s2" { "299" } else { "399" }
            );
            assert_near(
                value(&row, "target"),
                number(&answer["target"][0]),
                0.0,
                &pair,
            );
            assert_near(
                value(&row, "growth_per_year"),
                number(&answer["growth_per_year"]),
                2e-5,
                &pair,
            );
            // Neighbouring bands score alike but trade differently, so trades are held to the scan's own rule.
            // It must be as good as the other, to a hundredth of a basis point.
            let target = match model.contains("--target") {
                true => String::new(),
                false => format!("--target {}", row["target"]),
            };
            let [own, other] = [value(&row, "band"), number(&answer["band"][0])]
                .map(|band| json(&format!("evaluate {pair} {target} --band {band}")));
            let growths = [&own, &other].map(|one| number(&one["growth_per_year"]));
            assert!(growths[0] >= growths[1] - 1e-6, "{pair}: {growths:?}");
            let trades = number(&own["trades_per_period"]) * number(&own["periods_per_year"]);
            assert_near(value(&row, "trades_per_year"), trades, 0.03 * trades, &pair);
        }
    }
}

#[test]
fn the_gain_is_over_the_better_asset_alone() {
    let scratch = Scratch::new();
    let file = clean(&scratch, 2);
    let alone = [0, 1].map(|target| {
        number(
            &json(&format!(
                "evaluate {file} --means sample --target {target} --band 0"
            ))["growth_per_year"],
        )
    });
    let pair = &json(&format!("scan {file} --means sample"))["pairs"][0];
    assert_near(
        number(&pair["growth_per_year"]) - number(&pair["gain_per_year"]),
        alone[0].max(alone[1]),
        1e-12,
        "the better asset",
    );
}

#[test]
fn the_search_finds_what_the_grid_finds() {
    let scratch = Scratch::new();
    let file = clean(&scratch, 5);
    for model in [
        "--cost 1bp",
        "--cost 2% --means sample",
        "--cost 50bp --risk-aversion 4",
    ] {
        assert_same_growth(
            &rows(&scratch, &format!("{file} {model}")),
            &rows(&scratch, &format!("{file} {model} --grid 99x200")),
            0.1,
        );
    }
}

#[test]
#[ignore = "needs the market data"]
fn the_search_finds_what_the_grid_finds_on_every_nyse_pair() {
    let scratch = Scratch::new();
    for model in [
        "--cost 5bp",
        "--cost 1.5%",
        "--cost 5bp --means sample",
        "--cost 1.5% --means sample",
    ] {
        let searched = rows(&scratch, &format!("@nyse_1962_1984.csv {model}"));
        assert_eq!(searched.len(), 630);
        assert_same_growth(
            &searched,
            &rows(
                &scratch,
                &format!("@nyse_1962_1984.csv {model} --grid 99x200"),
            ),
            0.1,
        );
    }
}

#[test]
fn the_gpu_finds_what_the_cpu_finds() {
    let scratch = Scratch::new();
    let file = clean(&scratch, 4);
    for model in [
        "",
        "--risk-aversion 3",
        "--rebalance-to edge --cost 2bp",
        "--method power --cost 2bp --resolution 2",
    ] {
        assert_same_growth(
            &rows(&scratch, &format!("{file} {model} --device cpu")),
            &rows(&scratch, &format!("{file} {model} --device gpu")),
            0.2,
        );
    }
}

#[test]
#[ignore = "needs the market data"]
fn the_gpu_finds_what_the_cpu_finds_on_every_nyse_pair() {
    let scratch = Scratch::new();
    let on = |device| rows(&scratch, &format!("@nyse_1962_1984.csv --device {device}"));
    assert_same_growth(&on("cpu"), &on("gpu"), 0.2);
}

#[test]
fn threads_change_nothing() {
    let scratch = Scratch::new();
    let file = clean(&scratch, 25);
    let on = |threads| {
        rows(
            &scratch,
            &format!("{file} --risk-aversion 2 --threads {threads}"),
        )
    };
    assert_eq!(on(1), on(5));
}

#[test]
fn a_faulty_pair_is_reported_and_skipped() {
    let scratch = Scratch::new();
    let file = scratch.file(
        "faulty.csv",
        universe(4, 300, |day, asset, price| {
            if (day, asset) == (50, 1) {
                "0".into()
            } else {
                price
            }
        }),
    );
    let scan = json(&format!("scan {file} --top 2"));
    assert_eq!(
        (
            &scan["scanned"],
            &scan["skipped_count"],
            scan["pairs"].as_array().unwrap().len()
        ),
        (&3.into(), &3.into(), 2)
    );
    assert!(
        succeeds(&format!("scan {file}"))
            .stderr
            .contains("skipped s0/s1 and 2 more")
    );
    assert!(
        scan["skipped"][0]["reason"]
            .as_str()
            .unwrap()
            .contains("line 52")
    );
    refuses(
        &format!("scan {file} --assets s0,s1"),
        1,
        &["no pair", "line 52"],
    );
}

#[test]
fn names_that_look_like_formulas_stay_text() {
    let scratch = Scratch::new();
    let file = scratch.file(
        "names.csv",
        universe(2, 100, |_, _, price| price).replace("s0", "=1+1"),
    );
    assert_eq!(rows(&scratch, &file)[0]["asset_a"], "'=1+1");
}

#[cfg(unix)]
#[test]
fn an_interrupted_or_killed_scan_resumes_to_the_same_file() {
    let scratch = Scratch::new();
    let (file, out) = (clean(&scratch, 50), scratch.path("out.csv"));
    let (scan, checkpoint) = (
        format!("scan {file} --grid 19x100 --threads 1 --out {out}"),
        format!("{out}.checkpoint"),
    );
    succeeds(&scan);
    let whole = std::fs::read(&out).unwrap();
    for signal in ["-INT", "-KILL"] {
        std::fs::remove_file(&out).unwrap();
        let mut child = command(&scan)
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        while std::fs::read_to_string(&checkpoint).map_or(0, |text| text.matches('\n').count()) < 2
        {
            assert!(
                child.try_wait().unwrap().is_none(),
                "the scan ended before it could be stopped"
            );
            std::thread::yield_now();
        }
        assert!(
            std::process::Command::new("sh")
                .args(["-c", &format!("kill {signal} {}", child.id())])
                .status()
                .unwrap()
                .success()
        );
        assert!(!child.wait().unwrap().success() && !Path::new(&out).exists());
        // A line cut short, as by a kill in the middle of a write.
        std::fs::write(
            &checkpoint,
            std::fs::read_to_string(&checkpoint).unwrap() + "0123456789abcdef {\"rows\":[{\"pa",
        )
        .unwrap();

        refuses(&scan, 1, &["unfinished", "--resume"]);
        refuses(
            &format!("{scan} --resume --cost 20bp"),
            1,
            &["another --cost"],
        );
        refuses(
            &format!("{scan} --resume --exclude s3"),
            1,
            &["other input"],
        );
        assert!(number(&json(&format!("{scan} --resume"))["resumed"]) >= 64.0);
        assert!(
            std::fs::read(&out).unwrap() == whole && !Path::new(&checkpoint).exists(),
            "{signal}"
        );
    }
}

#[test]
fn a_checkpoint_of_each_format_version_resumes() {
    let keys = [
        "gain_per_year",
        "cost",
        "later_growth_per_year",
        "later_hold_per_year",
    ];
    let stored = [
        (
            include_str!("../../reference/scan_version_1.checkpoint"),
            "--cost 30bp",
            &keys[..1],
        ),
        (
            include_str!("../../reference/scan_version_2.checkpoint"),
            "--sweep-cost 10bp,1% --holdout 5",
            &keys[..],
        ),
        (
            include_str!("../../reference/scan_version_3.checkpoint"),
            "--sweep-cost 10bp,1% --holdout 5",
            &keys[..],
        ),
    ];
    for (text, options, keys) in stored {
        let scratch = Scratch::new();
        let checkpoint = scratch.file("saved", text);
        let scan =
            format!("scan tests/reference/scan_version_1.csv --from 2010-01-06 --top 78 {options}");
        let resumed = json(&format!("{scan} --checkpoint {checkpoint} --resume"));
        assert_eq!(
            (&resumed["resumed"], &resumed["scanned"]),
            (&64.into(), &78.into())
        );
        let fresh = json(&scan);
        for key in keys {
            let total = |scan: &serde_json::Value| {
                let pairs = scan["pairs"].as_array().unwrap().iter();
                pairs.map(|pair| number(&pair[key])).sum::<f64>()
            };
            assert_near(
                total(&resumed),
                total(&fresh),
                1e-5,
                &format!("{key} with {options}"),
            );
        }
    }
}

#[cfg(target_os = "linux")]
#[test]
fn options_left_alone_do_not_change_a_checkpoints_identity() {
    let scratch = Scratch::new();
    let released = include_str!("../../reference/scan_version_1.checkpoint");
    let header = |options: &str| {
        let checkpoint = scratch.path("kept");
        _ = std::fs::remove_file(&checkpoint);
        let scan = "scan tests/reference/scan_version_1.csv --cost 30bp --from 2010-01-06";
        // The disk is full, so the checkpoint stays.
        let arguments = format!("{scan} {options} --checkpoint {checkpoint} --out /dev/full");
        refuses(&arguments, 1, &["/dev/full"]);
        let text = std::fs::read_to_string(checkpoint).unwrap();
        text.lines().next().unwrap().to_owned()
    };
    for options in ["", "--top 3 --each-once --rank growth --threads 1"] {
        let [own, released] = [&header(options), released.lines().next().unwrap()]
            .map(|line| line.parse::<serde_json::Value>().unwrap());
        assert_eq!(own["format_version"], 3);
        for key in ["format", "input", "options"] {
            assert_eq!(own[key], released[key]);
        }
    }
    for option in [
        "--holdout 5",
        "--min-periods 30",
        "--max-move 0.9",
        "--timescale 2",
    ] {
        let header = header(option);
        let name = option.split(' ').next().unwrap().trim_start_matches('-');
        assert!(header.contains(name), "{header}");
    }
}

#[test]
fn another_kind_of_file_is_never_taken_for_a_checkpoint() {
    let scratch = Scratch::new();
    let file = clean(&scratch, 3);
    let notes = scratch.file("notes.txt", "my notes\n");
    refuses(
        &format!("scan {file} --checkpoint {notes}"),
        1,
        &["not a scan's checkpoint"],
    );
    assert_eq!(std::fs::read_to_string(notes).unwrap(), "my notes\n");
    let newer = scratch.file(
        "newer",
        "{\"format\":\"driftband scan checkpoint\",\"format_version\":2}\n",
    );
    refuses(
        &format!("scan {file} --checkpoint {newer} --resume"),
        1,
        &["version 2"],
    );
    refuses(&format!("scan {file} --resume"), 2, &["--resume", "--out"]);
}
