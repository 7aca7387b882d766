//! Any bytes must be refused, or read into something that is fit to compute with. Each check says
//! whether they were accepted.

use std::sync::LazyLock;

use driftband::{Data, Holdings, OrderOptions, SavedPolicy, ScanOptions, Settings};
use driftband_read::{DateOrder, DecimalMark, Input, ReadOptions, Statement, Values};
use xxhash_rust::xxh3::xxh3_64;

/// Splits an input into two files, so that joining them is fuzzed too.
const BETWEEN_FILES: &[u8] = b"\n====\n";

/// Chosen by length, so that every input is also a plain file that can be tried by hand.
fn options(length: usize) -> ReadOptions {
    let plain = ReadOptions::default();
    match length % 16 {
        0 => plain.values(Values::Returns),
        1 => plain.window(3).cash(0.02),
        2 => plain.from("2020-01-03").to("2021"),
        3 => plain.column("2"),
        4 => (plain.date_order(DateOrder::YearFirst)).decimal(DecimalMark::Comma),
        _ => plain,
    }
}

fn is_positive(number: &f64) -> bool {
    number.is_finite() && *number > 0.0
}

pub fn prices(bytes: &[u8]) -> bool {
    let mut windows = bytes.windows(BETWEEN_FILES.len());
    let files = match windows.position(|window| window == BETWEEN_FILES) {
        Some(at) => vec![&bytes[..at], &bytes[at + BETWEEN_FILES.len()..]],
        None => vec![bytes],
    };
    let named = (files.into_iter().zip(["a", "b"])).map(|(file, name)| (name, name, file.to_vec()));
    let relatives = match driftband_read::from_files(named, &options(bytes.len())) {
        Err(_) => return false,
        Ok(Input::Outcomes(table)) => {
            assert!((table.probabilities.iter().sum::<f64>() - 1.0).abs() < 1e-9);
            table.relatives
        }
        Ok(Input::Histories(universe)) => {
            let assets = Vec::from_iter(0..universe.names().len());
            let (found, _) = (universe.inspect(), (universe.warnings(), universe.track(0)));
            let Ok(history) = universe.align(&assets) else {
                assert!(found.is_err() || found.is_ok_and(|found| found.periods == 0));
                return false;
            };
            assert_eq!(found.unwrap().periods, history.periods());
            assert!(history.periods() >= 2 && is_positive(&history.periods_per_year));
            if let Some(dates) = &history.dates {
                assert!(dates.len() == history.periods() && dates.is_sorted_by(|a, b| a < b));
            }
            history.relatives
        }
    };
    let is_sound =
        |asset: &Vec<f64>| asset.len() == relatives[0].len() && asset.iter().all(is_positive);
    assert!(relatives.iter().all(is_sound));
    true
}

pub fn holdings(bytes: &[u8]) -> bool {
    let Ok(statement) = Statement::from_bytes(bytes.to_vec(), "a", &ReadOptions::default()) else {
        return false;
    };
    let sound = || statement.accounts.iter().filter(|one| one.fault.is_none());
    for held in sound().flat_map(|account| &account.positions) {
        assert!(
            held.value.is_finite() && (held.value >= 0.0 || held.is_cash),
            "{held:?}"
        );
        assert!(
            !held.asset.is_empty() && held.price.iter().all(is_positive),
            "{held:?}"
        );
        let lots: f64 = held.lots.iter().map(|lot| lot.value).sum();
        let adds_up = (lots - held.value).abs() <= 1e-9 * held.value.abs();
        assert!(held.lots.is_empty() || adds_up, "{held:?}");
        let mut costs = held.lots.iter().filter_map(|lot| lot.basis);
        assert!(costs.all(f64::is_finite), "{held:?}");
    }
    sound().next().is_some()
}

/// A policy that is accepted must give finite orders, or a refusal.
pub fn policies(bytes: &[u8]) -> bool {
    let Ok(Ok(policy)) = str::from_utf8(bytes).map(str::parse::<SavedPolicy>) else {
        return false;
    };
    let hold =
        |all: Holdings, (asset, size): (&String, u16)| all.amount(asset, 1000.0 * f64::from(size));
    let held = (policy.assets().iter().zip(1..)).fold(Holdings::default(), hold);
    let options = OrderOptions::default().policy(policy);
    let Ok(today) = driftband::orders(&held, &Settings::default(), &options) else {
        return false;
    };
    assert!(today.cost.is_finite() && today.orders.iter().all(|order| order.amount.is_finite()));
    true
}

/// Resumes a scan of three assets. A tile's line is given its checksum, which no fuzzer would find.
pub fn checkpoints(bytes: &[u8]) -> bool {
    static FOLDER: LazyLock<tempfile::TempDir> = LazyLock::new(|| tempfile::tempdir().unwrap());
    static MARKET: LazyLock<Data> = LazyLock::new(|| {
        let prices = |asset: i32| (0..16).map(move |day| f64::from(100 + day + day * day % asset));
        let (names, columns) = (
            ["A", "B", "C"].map(String::from),
            [5, 7, 11].map(|asset| prices(asset).collect()),
        );
        let options = driftband::ReadOptions::default().values(driftband::Values::Prices);
        Data::from_columns(names.into(), None, columns.into(), &options).unwrap()
    });
    let mut file = Vec::new();
    for line in bytes.split_inclusive(|&byte| byte == b'\n') {
        if !file.is_empty()
            && let Some(json @ [b'{', ..]) = line.strip_suffix(b"\n")
        {
            file.extend(format!("{:016x} ", xxh3_64(json)).bytes());
        }
        file.extend(line);
    }
    let path = FOLDER.path().join("checkpoint");
    std::fs::write(&path, file).unwrap();
    let settings = Settings::default().target(vec![0.5]).band(vec![0.01]);
    let options = ScanOptions::default().checkpoint(path).resume(true);
    let Ok(scan) = driftband::scan(&MARKET, &settings, &options) else {
        return false;
    };
    let mut pairs = Vec::from_iter(scan.pairs.iter().map(|pair| (&pair.asset_a, &pair.asset_b)));
    pairs.sort();
    assert!(pairs.is_sorted_by(|a, b| a < b), "a pair is listed twice");
    assert!(scan.scanned <= 3 && scan.resumed <= 3);
    assert!(scan.pairs.iter().all(|pair| pair.gain_per_year.is_finite()));
    scan.resumed > 0
}
