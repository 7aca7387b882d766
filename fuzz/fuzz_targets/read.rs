//! Any bytes must be refused, or read into returns that are fit to compute with.

#![no_main]

#[path = "../../src/error.rs"]
mod error;
#[path = "../../src/history/mod.rs"]
mod history;

use std::sync::LazyLock;

use error::{Error, Result};
pub use history::{DateOrder, DecimalMark, Values};
use history::{Input, ReadOptions};
use tempfile::TempDir;

/// Splits the input into two files, so that joining them is fuzzed too.
const BETWEEN_FILES: &[u8] = b"\n====\n";

static FOLDER: LazyLock<TempDir> = LazyLock::new(|| {
    // Coverage is only repeatable on one thread.
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .use_current_thread();
    pool.build_global().unwrap();
    tempfile::tempdir().unwrap()
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let files = match memchr::memmem::find(bytes, BETWEEN_FILES) {
        Some(at) => vec![&bytes[..at], &bytes[at + BETWEEN_FILES.len()..]],
        None => vec![bytes],
    };
    let write = |(bytes, name)| {
        let path = FOLDER.path().join(name);
        std::fs::write(&path, bytes).unwrap();
        path
    };
    let paths: Vec<_> = files
        .into_iter()
        .zip(["a.csv", "b.csv"])
        .map(write)
        .collect();
    if let Ok(input) = history::read(&paths, &options(bytes.len())) {
        check(input);
    }
});

/// Chosen by length, so that every input is also a plain file that can be tried by hand.
fn options(length: usize) -> ReadOptions {
    let plain = ReadOptions::default();
    match length % 16 {
        0 => plain.values(Values::Returns),
        1 => plain.window(3).cash(0.02),
        2 => plain.from("2020-01-03").to("2021"),
        3 => plain.column("2"),
        4 => plain
            .date_order(DateOrder::YearFirst)
            .decimal(DecimalMark::Comma),
        _ => plain,
    }
}

fn check(input: Input) {
    let relatives = match input {
        Input::Outcomes(table) => {
            assert!((table.probabilities.iter().sum::<f64>() - 1.0).abs() < 1e-9);
            table.relatives
        }
        Input::Histories(universe) => {
            let _ = (
                universe.summary(),
                universe.warnings(),
                universe.fingerprint(),
            );
            let aligned = universe.align(&(0..universe.names().len()).collect::<Vec<_>>());
            assert_eq!(aligned.is_ok(), universe.inspect().is_ok());
            let Ok(history) = aligned else { return };
            assert!(history.periods() >= 2);
            assert!(history.periods_per_year.is_finite() && history.periods_per_year > 0.0);
            if let Some(dates) = &history.dates {
                assert!(dates.len() == history.periods() && dates.is_sorted_by(|a, b| a < b));
            }
            history.relatives
        }
    };
    assert!(
        relatives
            .iter()
            .all(|asset| asset.len() == relatives[0].len())
    );
    assert!(
        relatives
            .iter()
            .flatten()
            .all(|relative| relative.is_finite() && *relative > 0.0)
    );
}
