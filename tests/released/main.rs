//! What each release promised, in a folder named after its commit. `release.json` was recorded
//! from its binary by `freeze.py`. `api.rs` and `python.json` list what its source exported, and
//! the former leaves out what an earlier one has. Add releases, but never change one.

#[macro_use]
mod pins;

#[path = "b34d7e6/api.rs"]
mod b34d7e6;
#[path = "fcdc43f/api.rs"]
mod fcdc43f;

#[allow(dead_code)]
#[path = "../cli/common.rs"]
mod common;

use common::*;
use serde_json::Value;

/// Keys whose values describe the work or are prose, and so may change.
const FREE: [&str; 7] = [
    "seconds",
    "candidates",
    "warnings",
    "notes",
    "remarks",
    "reason",
    "explanation",
];

const RELEASES: [(&str, &str); 2] = [
    ("b34d7e6", include_str!("b34d7e6/release.json")),
    ("fcdc43f", include_str!("fcdc43f/release.json")),
];

/// Each release's commit, with this part of its record.
fn recorded(part: &str) -> [(&'static str, Value); RELEASES.len()] {
    RELEASES.map(|(commit, text)| (commit, text.parse::<Value>().unwrap()[part].take()))
}

fn words(list: &Value) -> Vec<&str> {
    let words = list.as_array().unwrap().iter();
    words.map(|word| word.as_str().unwrap()).collect()
}

/// Lists where `now` lacks or contradicts something in `then`. It may hold more.
fn compare(then: &Value, now: Option<&Value>, place: &str, faults: &mut Vec<String>) {
    let key = place.rsplit('.').next().unwrap();
    let agrees = match (then, now) {
        (_, None) => false,
        (_, Some(now)) if FREE.contains(&key) => {
            std::mem::discriminant(then) == std::mem::discriminant(now)
        }
        (Value::Object(then), Some(now)) => {
            for (key, value) in then {
                // A corrected result: over a horizon, never rebalancing was not counted as a usual rule.
                let is_corrected = key == "usual" && now["name"] == "never rebalance";
                let value = if is_corrected {
                    &Value::Bool(true)
                } else {
                    value
                };
                compare(value, now.get(key), &format!("{place}.{key}"), faults);
            }
            true
        }
        (Value::Array(then), Some(Value::Array(now))) => {
            for (at, value) in then.iter().enumerate() {
                let found = match value.get("name") {
                    Some(name) => now.iter().find(|row| row["name"] == *name),
                    None => now.get(at),
                };
                compare(value, found, &format!("{place}[{at}]"), faults);
            }
            true
        }
        // A scan's scores and a surface come from other lattices than they did, so they agree only to within their
        // errors. These limits are a thousandth of a basis point a year, and for the errors a hundredth and a tenth.
        (Value::Number(_), Some(now @ Value::Number(_)))
            if place.starts_with("scan") && key.ends_with("_per_year") =>
        {
            let (then, now) = (number(then), number(now));
            match key {
                "growth_per_year" | "gain_per_year" => (then - now).abs() <= 1e-7,
                "trades_per_year" => (then - now).abs() <= 1e-3 * then,
                "error_per_year" => 0.0 < now && now <= 1e-6,
                _ => (then - now).abs() <= 1e-10 + 1e-7 * then.abs(),
            }
        }
        (Value::Number(_), Some(now @ Value::Number(_))) if key == "surface_error_per_period" => {
            0.0 < number(now) && number(now) <= number(then).max(4e-8)
        }
        // The absolute part is a millionth of a basis point, for errors that are themselves rounding.
        (Value::Number(_), Some(now @ Value::Number(_))) => {
            (number(then) - number(now)).abs() <= 1e-10 + 1e-7 * number(then).abs()
        }
        (_, Some(now)) => then == now,
    };
    if !agrees {
        let now = now.map_or("missing".into(), Value::to_string);
        faults.push(format!("{place} was {then} and is {now}"));
    }
}

/// Repeats a recorded run, and lists how it differs.
fn repeat(run: &Value) -> Vec<String> {
    let (scratch, arguments) = (Scratch::new(), run["arguments"].as_str().unwrap());
    let tables = run["columns"].as_object().unwrap();
    let files = tables
        .keys()
        .map(|option| format!(" --{option} {}", scratch.path(option)));
    let now = json(&(arguments.to_owned() + &files.collect::<String>()));
    let mut faults = Vec::new();
    compare(
        &run["json"],
        Some(&now),
        &format!("{arguments}: "),
        &mut faults,
    );
    for (option, columns) in tables {
        let mut table = csv::Reader::from_path(scratch.path(option)).unwrap();
        let header: Vec<_> = table.headers().unwrap().iter().collect();
        // New columns go last, since scripts also count them.
        if !header.starts_with(&words(columns)) {
            faults.push(format!(
                "{arguments}: --{option} had {columns} and has {header:?}"
            ));
        }
    }
    faults
}

#[test]
fn every_flag_is_still_taken() {
    for (commit, commands) in recorded("flags") {
        for (command, flags) in commands.as_object().unwrap() {
            let help = succeeds(&format!("{command} --help")).stdout;
            let lines = help.lines().filter_map(|line| line.strip_prefix("      "));
            let offered: Vec<_> = lines.filter_map(|line| line.split(' ').next()).collect();
            for flag in words(flags) {
                assert!(offered.contains(&flag), "{commit}: {command} {flag}");
            }
        }
    }
}

#[test]
fn every_run_gives_the_same_keys_numbers_and_columns() {
    let mut faults = Vec::new();
    for (commit, runs) in recorded("runs") {
        let found = runs.as_array().unwrap().iter().flat_map(repeat);
        faults.extend(found.map(|fault| format!("{commit}: {fault}")));
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[cfg(feature = "gpu")]
#[test]
fn devices_has_the_same_keys() {
    let devices = json("devices");
    assert!(devices["threads"].is_u64() && devices["simd"].is_string());
    for key in ["name", "backend", "kind", "driver", "software"] {
        assert!(!devices["adapters"][0][key].is_null(), "{key}");
    }
}
