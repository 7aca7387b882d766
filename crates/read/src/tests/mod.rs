//! Small look-alikes of real downloads, read through the same door as real files.

mod alignment;
mod cells;
mod damage;
mod dates;
mod doubts;
mod events;
mod formats;
mod misleading;
mod mismatches;
mod outcomes;
mod pandas;
mod round_trip;
mod shapes;
mod statements;
mod stored;
mod universes;
mod values;

use super::{History, Input, Inspection, ReadOptions, Universe, format_date, read};
use crate::Result;

fn plain() -> ReadOptions {
    ReadOptions::default()
}

fn read_files(files: &[(&str, &[u8])], options: &ReadOptions) -> Result<Input> {
    let folder = tempfile::tempdir().unwrap();
    let write = |(name, bytes): &(&str, &[u8])| {
        let path = folder.path().join(name);
        std::fs::write(&path, bytes).unwrap();
        path
    };
    read(&files.iter().map(write).collect::<Vec<_>>(), options)
}

fn histories(input: Input) -> Universe {
    match input {
        Input::Histories(universe) => universe,
        Input::Outcomes(table) => panic!("read as outcomes: {table:?}"),
    }
}

fn inspect_with(file: impl AsRef<[u8]>, options: &ReadOptions) -> Result<Inspection> {
    histories(read_files(&[("fund.csv", file.as_ref())], options)?).inspect()
}

#[track_caller]
fn inspect(file: impl AsRef<[u8]>) -> Inspection {
    match inspect_with(&file, &plain()) {
        Ok(inspection) => inspection,
        Err(error) => panic!("{error}\n{}", String::from_utf8_lossy(file.as_ref())),
    }
}

fn align(files: &[(&str, &str)], options: &ReadOptions) -> Result<History> {
    let files: Vec<_> = files
        .iter()
        .map(|(name, text)| (*name, text.as_bytes()))
        .collect();
    let universe = histories(read_files(&files, options)?);
    universe.align(&(0..universe.names().len()).collect::<Vec<_>>())
}

/// `A 2 1.2, B 2 0.5`: the name, number of returns and multiple of each asset.
fn digest(inspection: &Inspection) -> String {
    let assets = inspection.assets.iter();
    let words = assets.map(|asset| {
        format!(
            "{} {} {}",
            asset.name,
            asset.periods,
            (asset.multiple * 1e6).round() / 1e6
        )
    });
    words.collect::<Vec<_>>().join(", ")
}

/// Checks the [`digest`] of each file, and reports every one that differs.
#[track_caller]
fn assert_reads(cases: &[(&str, &str)]) {
    let wrong = cases.iter().filter_map(|(file, expected)| {
        let found = inspect_with(file, &plain())
            .map_or_else(|error| error.to_string(), |found| digest(&found));
        (found != *expected).then(|| format!("{file}\n  gave {found}\n  not {expected}\n\n"))
    });
    let wrong: String = wrong.collect();
    assert!(wrong.is_empty(), "{wrong}");
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: Result<T>, phrases: &[&str]) {
    let message = result.expect_err("should be refused").to_string();
    assert!(
        phrases.iter().all(|phrase| message.contains(phrase)),
        "{message}\nlacks some of {phrases:?}"
    );
}

#[track_caller]
fn assert_mentions(messages: &[String], phrase: &str) {
    assert!(
        messages.iter().any(|message| message.contains(phrase)),
        "{messages:?}\nlacks {phrase}"
    );
}

/// Weekdays from Monday 2020-01-06, in epoch seconds.
fn weekdays() -> impl Iterator<Item = i64> + Clone {
    (0..)
        .filter(|day| day % 7 < 5)
        .map(|day| (18_267 + day) * super::DAY)
}

/// Independent draws, uniform on ±`size`.
fn noise(seed: u64, size: f64) -> impl Iterator<Item = f64> + Clone {
    let draw = move |k: u64| xxhash_rust::xxh3::xxh3_64_with_seed(&k.to_le_bytes(), seed);
    (0..).map(move |k| size * (2.0 * draw(k) as f64 / u64::MAX as f64 - 1.0))
}

fn walk(seed: u64, start: f64, size: f64) -> impl Iterator<Item = f64> + Clone {
    noise(seed, size).scan(start, |price, step| {
        Some(std::mem::replace(price, *price * (1.0 + step)))
    })
}

/// A file with one asset, `A`.
fn dated(times: impl Iterator<Item = i64>, values: impl Iterator<Item = f64>) -> String {
    let rows = times
        .zip(values)
        .map(|(time, value)| format!("{},{value}\n", format_date(time)));
    "Date,A\n".to_owned() + &rows.collect::<String>()
}

fn prices(seed: u64) -> Vec<f64> {
    walk(seed, 30.0 * seed as f64, 0.02).take(60).collect()
}

fn table(headings: &str, columns: &[&[f64]]) -> String {
    let rows = weekdays()
        .take(columns[0].len())
        .enumerate()
        .map(|(row, time)| {
            let cells: String = columns
                .iter()
                .map(|column| format!(",{}", column[row]))
                .collect();
            format!("{}{cells}\n", format_date(time))
        });
    format!("{headings}\n{}", rows.collect::<String>())
}

fn names(found: &Inspection) -> String {
    let names: Vec<&str> = found.assets.iter().map(|asset| &*asset.name).collect();
    names.join(",")
}

fn scaled(values: &[f64], factor: f64) -> Vec<f64> {
    values.iter().map(|value| value * factor).collect()
}

/// The one warning about a file.
#[track_caller]
fn warning(file: impl AsRef<[u8]>) -> String {
    let mut warnings = inspect(file).warnings;
    assert_eq!(warnings.len(), 1, "{warnings:#?}");
    warnings.remove(0)
}

#[track_caller]
fn assert_silent(file: impl AsRef<[u8]>) {
    assert_eq!(inspect(file).warnings, [""; 0]);
}

/// The date of a row of [`table`].
fn date_of(row: usize) -> String {
    format_date(weekdays().nth(row).unwrap())
}

/// The values with those from `row` on divided by `ratio`.
fn split(values: &[f64], row: usize, ratio: f64) -> Vec<f64> {
    [&values[..row], &scaled(&values[row..], 1.0 / ratio)].concat()
}
