//! The GPU against the CPU, on a device that is sound, biased, broken or lost.

use std::path::Path;

use rand::{RngExt, SeedableRng};
use serde_json::Value;

use crate::common::*;

const FUNDS: &str = "data/synthetic_funds.csv";
const OFF_LATTICE: &str = "tests/reference/markets/off_lattice.csv --cost 0.2%";
const BIAS: &str = "DRIFTBAND_GPU_BIAS";
const FAULT: &str = "DRIFTBAND_GPU_FAULT";
const AUTO: &str = "DRIFTBAND_AUTO_GPU";

fn run_with(variables: &[(&str, &str)], arguments: &str) -> Run {
    finish(command(arguments).envs(variables.iter().copied()))
}

/// The answer and the warnings of a run that must succeed.
fn json_with(variables: &[(&str, &str)], arguments: &str) -> (Value, String) {
    let run = run_with(variables, &format!("{arguments} --json"));
    assert_eq!(run.status, 0, "{variables:?} {arguments}\n{}", run.stderr);
    (serde_json::from_str(&run.stdout).unwrap(), run.stderr)
}

fn column(row: &Row, name: &str) -> f64 {
    row[name].parse().unwrap()
}

fn growth(answer: &Value) -> f64 {
    number(&answer["growth_per_period"])
}

/// Volatile prices, whose bands are few lattice points wide. `blank` says which cells are missing.
fn universe(scratch: &Scratch, assets: usize, blank: impl Fn(usize, usize) -> bool) -> String {
    let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(7);
    let mut prices = vec![100.0; assets];
    let mut text = (0..assets).fold("date".to_owned(), |line, asset| format!("{line},s{asset}"));
    let dates = jiff::civil::date(2015, 1, 1).series(jiff::Span::new().days(1));
    for (day, date) in dates.take(400).enumerate() {
        text += &format!("\n{date}");
        for (asset, price) in prices.iter_mut().enumerate() {
            *price *= ((0.02 + 0.002 * (asset % 5) as f64)
                * rng.random_range(-1.0..1.0_f64).atanh())
            .exp();
            text += &if blank(day, asset) {
                ",".into()
            } else {
                format!(",{price:.5}")
            };
        }
    }
    scratch.file("universe.csv", text)
}

/// Two scans' files hold the same pairs, with figures that agree to 0.2 bp a year.
fn assert_same_pairs(first: &str, second: &str) {
    let [first, second] = [first, second].map(|path| {
        let mut rows = read_csv(path);
        rows.sort_by_key(|row| ["asset_a", "asset_b", "cost"].map(|name| row.get(name).cloned()));
        rows
    });
    assert!(first.len() == second.len() && !first.is_empty());
    for (a, b) in first.iter().zip(&second) {
        for name in ["growth_per_year", "gain_per_year", "periods"] {
            assert_near(
                column(a, name),
                column(b, name),
                0.2e-4,
                &format!("{a:?} {b:?}"),
            );
        }
    }
}

#[test]
fn off_the_lattice_both_devices_give_one_surface_and_its_winner() {
    let scratch = Scratch::new();
    let file = scratch.path("surface.csv");
    let mixed = scratch.file("mixed.csv", "probability,A,B\n0.5,1,0.97\n0.5,1,1.031\n");
    // In the first market no mix grows as fast as A alone, which competes but is on no surface.
    for (market, alone_wins) in [
        (OFF_LATTICE.to_owned(), true),
        (format!("{mixed} --cost 0.2%"), false),
    ] {
        let [cpu, gpu] = ["cpu", "gpu"].map(|device| {
            let answer = json(&format!(
                "optimize {market} --horizon 16 --grid 9x30 --surface {file} --device {device}"
            ));
            let rows = read_csv(&file);
            assert_eq!(
                (&answer["candidates"], &answer["device"]),
                (&rows.len().into(), &device.into())
            );
            let best = rows
                .iter()
                .map(|row| column(row, "growth_per_period"))
                .fold(f64::MIN, f64::max);
            assert_eq!(
                (best < 0.0, answer["target"][0] == 1.0),
                (alone_wins, alone_wins)
            );
            assert_near(growth(&answer), best.max(0.0), 4e-8, device);
            rows
        });
        for (cpu, gpu) in cpu.iter().zip(&gpu) {
            for (name, tolerance) in [("growth_per_period", 1e-7), ("expected_wealth", 2e-6)] {
                assert_near(column(gpu, name), column(cpu, name), tolerance, name);
            }
        }
        let row = &cpu[40];
        let one = json(&format!(
            "evaluate {market} --horizon 16 --target {} --band {}",
            row["target"], row["band"]
        ));
        assert_near(
            column(row, "expected_wealth"),
            number(&one["expected_wealth"]),
            1e-13,
            "one candidate",
        );
    }
}

#[test]
fn a_pruned_surface_states_an_error_that_covers_every_candidate() {
    let scratch = Scratch::new();
    let file = scratch.path("surface.csv");
    let [(exact, cpu), (stated, gpu)] = ["cpu", "gpu"].map(|device| {
        let answer = json(&format!(
            "optimize {OFF_LATTICE} --horizon 30 --grid 9x30 --surface {file} --device {device}"
        ));
        (number(&answer["surface_error_per_period"]), read_csv(&file))
    });
    assert!(exact < 1e-12 && stated < 4e-6, "{exact} {stated}");
    for (cpu, gpu) in cpu.iter().zip(&gpu) {
        assert_near(
            column(gpu, "growth_per_period"),
            column(cpu, "growth_per_period"),
            stated,
            &format!("{gpu:?}"),
        );
    }
}

/// Mean log growth in the market of `--binomial 0.03 --cost 1%`, with a band of 2 points.
fn by_counting_paths(target: f64, periods: usize) -> f64 {
    // The chance of each net number of rises since the last trade, from −periods on.
    let (mut chances, mut growth) = (vec![0.0; 2 * periods + 1], 0.0);
    chances[periods] = 1.0;
    let wealth = |at: usize| target + (1.0 - target) * (0.03 * (at as f64 - periods as f64)).exp();
    for _ in 0..periods {
        let mut next = vec![0.0; chances.len()];
        for (at, chance) in chances
            .iter()
            .enumerate()
            .filter(|(_, chance)| **chance > 0.0)
        {
            for to in [at - 1, at + 1] {
                let drift = target / wealth(to) - target;
                let is_out = drift.abs() >= 0.02;
                let fee = 0.01_f64.copysign(drift);
                let kept = (1.0 + fee * (1.0 - 2.0 * (target + drift)))
                    / (1.0 + fee * (1.0 - 2.0 * target));
                growth +=
                    0.5 * chance * (if is_out { kept } else { 1.0 } * wealth(to) / wealth(at)).ln();
                next[if is_out { periods } else { to }] += 0.5 * chance;
            }
        }
        chances = next;
    }
    growth / periods as f64
}

#[test]
fn with_a_given_band_the_target_is_the_best_one() {
    // It is not one half: at 32% the band is one step wider on the lattice, and trades less.
    let best = (3..98)
        .map(|points| by_counting_paths(f64::from(points) / 100.0, 20))
        .fold(f64::MIN, f64::max);
    assert_near(by_counting_paths(0.32, 20), best, 1e-15, "the best target");
    for device in ["cpu", "gpu"] {
        let answer = json(&format!(
            "optimize --binomial 0.03 --cost 1% --horizon 20 --band 2% --device {device}"
        ));
        // The market is the same with its assets swapped.
        assert!(
            answer["target"][0] == 0.32 || answer["target"][0] == 0.68,
            "{answer}"
        );
        assert_eq!(answer["band"][0], 0.02);
        assert_near(growth(&answer), best, 1e-13, device);
    }
}

#[test]
fn every_method_keeps_to_its_error_when_the_arithmetic_is_biased() {
    for question in [
        format!("{FUNDS} --assets stocks,gold --target .5 --band .45 --risk-aversion 3"),
        "--binomial 0.03 --cost 1% --target 0.4 --band 0.1 --risk-aversion 3 --method power".into(),
        format!("{FUNDS} --assets stocks,gold --target .5 --band-below 2% --band-above 3% --risk-aversion 3 --method power"),
        "tests/reference/markets/three.csv --target 30/30/40 --band 4% --risk-aversion 3 --method power".into(),
        format!("{OFF_LATTICE} --target 0.4 --band 0.05 --risk-aversion 3 --horizon 40 --max-states 64"),
        format!("{FUNDS} --assets stocks,bonds,gold --target 50/30/20 --band 3% --standard-error 1bp --method simulate"),
    ] {
        let cpu = json(&format!("evaluate {question} --device cpu"));
        for bias in ["1", "-1"] {
            let (gpu, _) = json_with(&[(BIAS, bias)], &format!("evaluate {question} --device gpu"));
            let errors = number(&gpu["error_per_period"]) + number(&cpu["error_per_period"]);
            // A simulation's error is a standard error.
            let times = if cpu["method"] == "simulate" { 3.0 } else { 1.0 };
            assert_eq!(gpu["device"], "gpu");
            assert_near(growth(&gpu), growth(&cpu), times * errors, &question);
        }
    }
}

#[test]
fn a_scan_stays_on_the_gpu_and_moves_few_bytes() {
    let scratch = Scratch::new();
    // One asset starts late, one has a gap, and one is too young for the kernels.
    let file = universe(&scratch, 7, |day, asset| {
        [(4, day < 60), (5, day == 200), (6, day < 300)].contains(&(asset, true))
    });
    let [cpu, gpu] = ["cpu.csv", "gpu.csv"].map(|name| scratch.path(name));
    for options in ["", "--sweep-cost 10bp,1% --holdout 50 --window 350"] {
        assert!(json(&format!("scan {file} {options} --out {cpu} --device cpu"))["gpu"].is_null());
        let used = &json(&format!("scan {file} {options} --out {gpu} --device gpu"))["gpu"];
        assert_same_pairs(&cpu, &gpu);
        assert_eq!(used["pairs_on_cpu"], 11, "{used}");
        assert!(
            number(&used["bytes_up"]) < 2.0 * 4.0 * 7.0 * 400.0,
            "{used}"
        );
        assert!(
            number(&used["bytes_down"]) < 2.0 * 64.0 * 10.0 && number(&used["waits"]) <= 10.0,
            "{used}"
        );
    }
}

#[test]
fn a_swept_surface_is_that_of_optimize_and_of_the_cpu() {
    let scratch = Scratch::new();
    let (file, path) = (
        universe(&scratch, 3, |_, _| false),
        scratch.path("surface.csv"),
    );
    for options in [
        "--resolution 3",
        "--resolution 2 --risk-aversion 3 --rebalance-to 0.5",
        "--horizon 3",
    ] {
        let surface = |question: &str, device: &str| {
            let answer = json(&format!(
                "{question} {options} --grid 3x6 --surface {path} --device {device}"
            ));
            assert_eq!(answer["device"], device);
            (read_csv(&path), number(&answer["surface_error_per_period"]))
        };
        let sweep = format!("scan {file} --sweep-cost 10bp,1%");
        let [(cpu, cpu_error), (gpu, gpu_error)] =
            ["cpu", "gpu"].map(|device| surface(&sweep, device));
        let (alone, _) = surface(&format!("optimize {file} --assets s1,s2 --cost 1%"), "gpu");
        assert!(cpu.len() == gpu.len() && gpu.len() == 6 * alone.len());
        // The devices share a lattice, but merge the states of a recursion differently.
        let apart = if options.contains("--horizon") {
            cpu_error + gpu_error
        } else {
            4e-8
        };
        for (others, tolerance) in [(&cpu, apart), (&alone, 1e-12)] {
            for (ours, other) in gpu.iter().rev().zip(others.iter().rev()) {
                for name in ["target", "band", "growth_per_period"] {
                    assert_near(
                        column(ours, name),
                        column(other, name),
                        tolerance,
                        &format!("{options} {ours:?}"),
                    );
                }
            }
        }
    }
}

#[test]
fn the_top_of_a_ranking_is_the_same_on_both_devices() {
    let scratch = Scratch::new();
    let file = universe(&scratch, 16, |day, asset| day < 5 * asset);
    for options in ["--top 3", "--top 3 --each-once --risk-aversion 2"] {
        let [cpu, gpu] =
            ["cpu", "gpu"].map(|device| json(&format!("scan {file} {options} --device {device}")));
        assert!(
            number(&gpu["pruned"]) > 0.0 && gpu["scanned"] == 120 && gpu["device"] == "gpu",
            "{gpu}"
        );
        for at in 0..3 {
            let [cpu, gpu] = [&cpu, &gpu].map(|scan| &scan["pairs"][at]);
            assert_eq!(
                (&cpu["asset_a"], &cpu["asset_b"]),
                (&gpu["asset_a"], &gpu["asset_b"])
            );
            assert_near(
                number(&gpu["gain_per_year"]),
                number(&cpu["gain_per_year"]),
                0.2e-4,
                options,
            );
        }
    }
}

#[test]
fn a_device_lost_in_any_stage_resumes_to_the_same_file() {
    let scratch = Scratch::new();
    let [whole, out] = ["whole.csv", "out.csv"].map(|name| scratch.path(name));
    let scan = format!("scan {} --grid 3x5", universe(&scratch, 13, |_, _| false));
    let used = json(&format!("{scan} --out {whole} --device gpu"));
    let last = used["gpu"]["dispatches"].as_u64().unwrap() - 1;
    // The loss comes in each of the first kernels, in a later round, and in packing the last tile.
    let faults = [0, 1, 2, 3, 4, 5, 13, last].map(|after| (format!("lost:{after}"), "was lost"));
    let mut resumed = Vec::new();
    for (fault, words) in faults
        .into_iter()
        .chain([(format!("memory:{}", last - 1), "out of memory")])
    {
        let run = run_with(
            &[(FAULT, &fault)],
            &format!("{scan} --out {out} --device gpu"),
        );
        assert!(
            run.status == 1 && run.stderr.contains(words) && run.stderr.contains("--resume"),
            "{run:?}"
        );
        assert!(
            !Path::new(&out).exists() && !run.stderr.contains("panic"),
            "{run:?}"
        );
        resumed.push(number(
            &json(&format!("{scan} --out {out} --device gpu --resume"))["resumed"],
        ));
        assert_eq!(
            std::fs::read(&out).unwrap(),
            std::fs::read(&whole).unwrap(),
            "{fault}"
        );
        std::fs::remove_file(&out).unwrap();
    }
    assert_eq!(resumed[6..], [0.0, 64.0, 64.0]);

    for (fault, words) in [
        (format!("lost:{last}"), "was lost"),
        ("memory:2".into(), "out of memory"),
    ] {
        let (answer, warnings) = json_with(
            &[(FAULT, &fault), (AUTO, "1")],
            &format!("{scan} --out {out}"),
        );
        assert!(
            warnings.contains(words) && warnings.contains("finished on the CPU"),
            "{warnings}"
        );
        assert_eq!(answer["device"], "cpu");
        assert_same_pairs(&out, &whole);
    }
}

#[test]
fn a_result_that_fails_its_check_is_an_error_or_is_found_again_on_the_cpu() {
    let scratch = Scratch::new();
    let scan = format!("scan {} --top 1", universe(&scratch, 3, |_, _| false));
    let optimize = format!("optimize {FUNDS} --assets stocks,gold --grid 9x10 --risk-aversion 3");
    for (question, figure) in [
        (optimize, "/growth_per_year"),
        (scan, "/pairs/0/growth_per_year"),
    ] {
        let run = run_with(&[(BIAS, "30000")], &format!("{question} --device gpu"));
        assert!(
            run.status == 1 && run.stderr.contains("disagree") && run.stdout.is_empty(),
            "{run:?}"
        );
        let (answer, warnings) = json_with(&[(BIAS, "30000"), (AUTO, "1")], &question);
        assert!(
            warnings.contains("disagree") && warnings.contains("finished on the CPU"),
            "{warnings}"
        );
        let cpu = json(&format!("{question} --device cpu"));
        assert_eq!(
            (&answer["device"], answer.pointer(figure).unwrap()),
            (&cpu["device"], cpu.pointer(figure).unwrap())
        );
    }
}

#[test]
fn auto_tries_an_adapter_before_it_uses_it() {
    let scratch = Scratch::new();
    let scan = format!(
        "scan {} --out {}",
        universe(&scratch, 4, |_, _| false),
        scratch.path("out.csv")
    );
    // A fault in the first dispatch shows that there was a trial.
    let (_, warnings) = json_with(&[(AUTO, "trial"), (FAULT, "lost:0")], &scan);
    assert!(warnings.contains("was lost"), "{warnings}");
    // No GPU can take six pairs sooner than the CPU, which needs less than a round trip.
    for variables in [&[(AUTO, "trial")], &[(FAULT, "lost:0")]] {
        let (answer, warnings) = json_with(variables, &scan);
        assert!(
            answer["device"] == "cpu" && answer["gpu"].is_null() && !warnings.contains("GPU"),
            "{warnings}"
        );
    }
}

#[test]
fn an_adapter_is_chosen_by_number_or_name() {
    let first = &json("devices")["adapters"][0];
    let question = "evaluate --binomial 0.03 --target 0.5 --band 5%";
    let word = first["name"].as_str().unwrap().split(' ').next().unwrap();
    for name in ["0", &word.to_uppercase()] {
        assert_eq!(
            &json(&format!("{question} --device gpu --adapter {name}"))["adapter"],
            first
        );
    }
    refuses(
        &format!("{question} --device gpu --adapter 99"),
        2,
        &["--adapter 99", word],
    );
    refuses(
        &format!("{question} --adapter nonesuch"),
        2,
        &["--adapter nonesuch", word],
    );
    refuses(
        &format!("{question} --device cpu --adapter 0"),
        2,
        &["--adapter", "--device cpu"],
    );
}

#[test]
#[ignore = "needs DRIFTBAND_MARKET_DATA"]
fn scans_of_the_nyse_agree_on_both_devices() {
    let scratch = Scratch::new();
    let [cpu, gpu] = ["cpu", "gpu"].map(|device| {
        let out = scratch.path(&format!("{device}.csv"));
        succeeds(&format!(
            "scan @nyse_1962_1984.csv --out {out} --device {device}"
        ));
        out
    });
    assert_same_pairs(&cpu, &gpu);
}
