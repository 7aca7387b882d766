//! Running the binary, and reading the tables of right answers.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

/// A finished run.
#[derive(Debug)]
pub struct Run {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

/// The binary with these space-separated arguments, run from the project's root.
/// `@NAME` stands for that file of the market data.
pub fn command(arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_driftband"));
    command.current_dir(env!("CARGO_MANIFEST_DIR"));
    for word in arguments.split_whitespace() {
        command.arg(
            word.strip_prefix('@')
                .map_or_else(|| word.into(), |name| market_data().join(name)),
        );
    }
    command
}

pub fn finish(command: &mut Command) -> Run {
    let output = command.output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Run {
        status: output.status.code().unwrap_or(-1),
        stdout: text(output.stdout),
        stderr: text(output.stderr),
    }
}

/// A run that must succeed.
pub fn succeeds(arguments: &str) -> Run {
    let run = finish(&mut command(arguments));
    assert_eq!(run.status, 0, "driftband {arguments}\n{}", run.stderr);
    run
}

pub fn json(arguments: &str) -> Value {
    serde_json::from_str(&succeeds(&format!("{arguments} --json")).stdout).unwrap()
}

/// A run that must end with this status, print no result, and mention all of `words`.
pub fn refuses(arguments: &str, status: i32, words: &[&str]) {
    let run = finish(&mut command(arguments));
    assert_eq!(
        (run.status, run.stdout.as_str()),
        (status, ""),
        "driftband {arguments}\n{}",
        run.stderr
    );
    for word in words {
        assert!(
            run.stderr.contains(word),
            "driftband {arguments}: no {word:?} in\n{}",
            run.stderr
        );
    }
}

#[track_caller]
pub fn number(value: &Value) -> f64 {
    value
        .as_f64()
        .unwrap_or_else(|| panic!("{value} is not a number"))
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64, tolerance: f64, what: &str) {
    assert!(
        (found - expected).abs() <= tolerance,
        "{found:e} is not within {tolerance:e} of {expected:e}: {what}"
    );
}

/// The folder of public market data, which the project does not ship.
pub fn market_data() -> PathBuf {
    let folder = std::env::var_os("DRIFTBAND_MARKET_DATA")
        .expect("set DRIFTBAND_MARKET_DATA to the folder of market data");
    std::path::absolute(folder).unwrap()
}

/// One row of a CSV file, by column name.
pub type Row = BTreeMap<String, String>;

pub fn read_csv(path: impl AsRef<Path>) -> Vec<Row> {
    csv::Reader::from_path(path)
        .unwrap()
        .deserialize()
        .map(Result::unwrap)
        .collect()
}

/// A table in `tests/reference`.
pub fn reference(name: &str) -> Vec<Row> {
    read_csv(
        Path::new(env!("CARGO_MANIFEST_DIR"))
            .join("tests/reference")
            .join(name),
    )
}

/// The input and the options that a reference row's columns stand for.
pub fn options_of(row: &Row) -> String {
    let input = row
        .get("market")
        .map_or("@nyse_1962_1984.csv".into(), |market| {
            format!("tests/reference/markets/{market}.csv")
        });
    let columns = [
        "assets",
        "target",
        "band",
        "cost_model",
        "cost",
        "rebalance_to",
        "risk_aversion",
        "horizon",
    ];
    let option = |column: &str| {
        Some(format!(
            " --{} {}",
            column.replace('_', "-"),
            row.get(column)?.replace(' ', ",")
        ))
    };
    input + &columns.into_iter().filter_map(option).collect::<String>()
}

/// How many assets a reference row is about.
pub fn assets_in(row: &Row) -> usize {
    row["target"].split(' ').count().max(2)
}

/// A folder of scratch files.
pub struct Scratch(tempfile::TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> String {
        self.0.path().join(name).to_str().unwrap().to_owned()
    }

    /// Writes a file, and returns its path.
    pub fn file(&self, name: &str, contents: impl AsRef<[u8]>) -> String {
        std::fs::write(self.path(name), contents).unwrap();
        self.path(name)
    }
}

/// The input and the options of a row of a table in `tests/reference/accounts`. A blank is left out.
pub fn account_of(row: &Row) -> String {
    let input = match row.get("market") {
        Some(market) => format!("tests/reference/markets/{market}.csv"),
        None => "@etfs_2006_2026.csv --periods-per-year 252".into(),
    };
    let columns = "assets risk_aversion target band_below band_above rebalance_to scope check_every buy_cost sell_cost value order_fee yearly_deposit yearly_withdrawal";
    let option = |column: &str| {
        let value = row.get(column).filter(|value| !value.is_empty())?;
        Some(format!(
            " --{} {}",
            column.replace('_', "-"),
            value.replace(' ', ",")
        ))
    };
    input + &columns.split(' ').filter_map(option).collect::<String>()
}
