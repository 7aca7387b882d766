//! A scan's files: their settings, and a surface that is stopped and resumed.

use std::fs;
use std::path::Path;

use serde_json::{Value, json};

use super::clean;
use crate::common::*;

/// The JSON that a Parquet file carries, found without a reader of that format.
fn settings_of(path: &str) -> Value {
    let bytes = fs::read(path).unwrap();
    assert!(bytes.starts_with(b"PAR1") && bytes.ends_with(b"PAR1"));
    let start = bytes.windows(11).rposition(|text| text == b"{\"options\":");
    let mut values = serde_json::Deserializer::from_slice(&bytes[start.unwrap()..]).into_iter();
    values.next().unwrap().unwrap()
}

fn names_in(scratch: &Scratch) -> Vec<String> {
    let entries = fs::read_dir(scratch.path("")).unwrap();
    let mut names =
        Vec::from_iter(entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()));
    names.sort();
    names
}

#[test]
fn parquet_files_carry_their_settings() {
    let scratch = Scratch::new();
    let [out, surface] = ["out.parquet", "surface.pq"].map(|name| scratch.path(name));
    let model = format!(
        "{} --grid 3x4 --risk-aversion 2 --surface {surface}",
        clean(&scratch, 3)
    );
    let scan = json(&format!("scan {model} --sweep-cost 5bp,1% --out {out}"));
    for settings in [settings_of(&out), settings_of(&surface)] {
        assert_eq!(settings["version"], env!("CARGO_PKG_VERSION"));
        assert_eq!(settings["sweeps"], json!({"cost": [0.0005, 0.01]}));
        assert_eq!(settings["options"]["risk_aversion"], 2.0);
        assert_eq!(settings["options"].get("cost"), None);
    }
    let error = |json: &Value| number(&json["surface_error_per_period"]);
    assert_eq!(error(&settings_of(&surface)), error(&scan));

    let answer = json(&format!("optimize {model} --assets s0,s1"));
    let settings = settings_of(&surface);
    assert_eq!(error(&settings), error(&answer));
    assert_eq!(settings["assumptions"], answer["assumptions"]);
    assert_eq!(settings["options"]["grid"], json!([3, 4]));
}

#[test]
fn the_report_counts_the_surface() {
    let scratch = Scratch::new();
    let surface = scratch.path("surface.csv");
    let scan = format!("scan {} --grid 3x4 --surface {surface}", clean(&scratch, 3));
    let (text, rows) = (succeeds(&scan).stdout, read_csv(&surface).len());
    assert!(
        text.contains(&format!("which holds {rows} candidates")),
        "{text}"
    );
    assert_eq!(json(&scan)["surface_candidates"], rows);
}

#[test]
fn an_input_is_never_taken_for_a_partial_file() {
    let scratch = Scratch::new();
    let (input, out) = (
        scratch.path("a.csv.driftband-partial"),
        scratch.path("a.csv"),
    );
    fs::rename(clean(&scratch, 3), &input).unwrap();
    refuses(
        &format!("scan {input} --out {out}"),
        2,
        &["already an input"],
    );
    assert!(Path::new(&input).exists());
}

/// Runs until the checkpoint notes two parts of the surface, and then sends the signal.
#[cfg(unix)]
fn stop(arguments: &str, checkpoint: &str, signal: &str) {
    use std::process::{Command, Stdio};

    let mut child = command(arguments);
    let mut child = (child.stdout(Stdio::null()).stderr(Stdio::null()).spawn()).unwrap();
    let parts = |text: String| {
        text.lines()
            .filter(|line| line.contains("{\"surface\":") && line.ends_with("}}"))
            .count()
    };
    while fs::read_to_string(checkpoint).map_or(0, parts) < 2 {
        assert!(
            child.try_wait().unwrap().is_none(),
            "the scan ended before it could be stopped"
        );
        std::thread::yield_now();
    }
    let kill = format!("kill {signal} {}", child.id());
    assert!(
        Command::new("sh")
            .args(["-c", &kill])
            .status()
            .unwrap()
            .success()
    );
    assert!(!child.wait().unwrap().success());
}

#[cfg(unix)]
#[test]
fn a_stopped_surface_resumes_to_the_same_file() {
    for (name, out, signal) in [
        ("s.parquet", None, "-KILL"),
        ("s.csv", Some("o.csv"), "-INT"),
    ] {
        let scratch = Scratch::new();
        let (surface, partial) = (
            scratch.path(name),
            scratch.path(&format!("{name}.driftband-partial")),
        );
        let checkpoint = scratch.path(out.unwrap_or(name)) + ".checkpoint";
        let out = out.map(|out| format!("--out {}", scratch.path(out)));
        let scan = format!(
            "scan {} --grid 99x200 --resolution 1 --sweep-cost 5bp,25bp,1% --device cpu --surface {surface} {}",
            clean(&scratch, 11),
            out.unwrap_or_default()
        );
        let (fresh, whole) = (json(&scan), fs::read(&surface).unwrap());
        let at_the_end = names_in(&scratch);
        fs::remove_file(&surface).unwrap();
        stop(&format!("{scan} --threads 1"), &checkpoint, signal);
        assert!(!Path::new(&surface).exists());
        assert!(!names_in(&scratch).iter().any(|name| name.starts_with('.')));
        refuses(&scan, 1, &["unfinished", "--resume"]);

        let [noted, written] = [&checkpoint, &partial].map(|path| fs::read(path).unwrap());
        // The time of the parts that are kept is carried over, so an absurd one shows that they were.
        let noted = with_seconds(&String::from_utf8(noted).unwrap(), 1e6);
        let mut changed = written.clone();
        changed[100] ^= 1;
        let first = noted
            .lines()
            .find_map(|line| line.split_once(" {\"surface\":{\"bytes\":"));
        let first: usize = first.unwrap().1.split(',').next().unwrap().parse().unwrap();
        for (bytes, lost) in [
            (Some([&written[..], b"half a part"].concat()), None),
            (Some(written[..first + 1000].to_vec()), Some("some")),
            (Some(changed), Some("all")),
            (None, Some("all")),
        ] {
            fs::write(&checkpoint, &noted).unwrap();
            if let Some(bytes) = bytes {
                fs::write(&partial, bytes).unwrap();
            }
            let resumed = json(&format!("{scan} --resume"));
            assert!(
                fs::read(&surface).unwrap() == whole,
                "{name}, {lost:?} lost"
            );
            assert_eq!(names_in(&scratch), at_the_end);
            for key in ["surface_candidates", "surface_error_per_period"] {
                assert_eq!(resumed[key], fresh[key]);
            }
            assert_eq!(number(&resumed["seconds"]) > 1e6, lost != Some("all"));
            let warned = |how_much: &&str| {
                resumed["warnings"]
                    .to_string()
                    .contains(&format!("so {how_much} of the surface"))
            };
            assert_eq!(["some", "all"].into_iter().find(warned), lost);
        }
    }
}

/// The checkpoint, with this as the time of each part of its surface.
#[cfg(unix)]
fn with_seconds(checkpoint: &str, seconds: f64) -> String {
    let edit = |line: &str| {
        let mut json: Value = line.split_once(' ')?.1.parse().ok()?;
        json.get_mut("surface")?["seconds"] = seconds.into();
        let json = json.to_string();
        let checksum = xxhash_rust::xxh3::xxh3_64(json.as_bytes());
        Some(format!("{checksum:016x} {json}\n"))
    };
    let lines = checkpoint.split_inclusive('\n');
    lines
        .map(|line| edit(line).unwrap_or(line.into()))
        .collect()
}
