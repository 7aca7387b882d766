//! A book of accounts from its file to its orders, and whether the time is in proportion.
//!
//! `cargo bench --bench orders` runs the real binary on 10,000 and on 100,000 accounts of 10 funds.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

type Outcome<T> = Result<T, Box<dyn std::error::Error>>;

const WEIGHTS: [u32; 10] = [25, 15, 15, 10, 10, 5, 5, 5, 5, 5];
const CASES: [(&str, &str); 4] = [
    ("text and CSV", ""),
    ("JSON and CSV", "--json"),
    (
        "tax, fees, whole shares",
        "--tax 20% --order-fee 5 --scope needed --min-order 200 --whole-shares",
    ),
    ("buy only", "--buy-only --deposit 1000"),
];

fn main() -> Outcome<()> {
    let folder = tempfile::tempdir()?;
    let sizes = [10_000, 100_000];
    let books = sizes.map(|accounts| folder.path().join(format!("{accounts}.csv")));
    for (book, accounts) in books.iter().zip(sizes) {
        write_book(book, accounts)?;
    }
    println!(
        "{} threads; seconds, best of 3",
        rayon::current_num_threads()
    );
    println!(
        "{:<24} {:>8} {:>8} {:>6}",
        "accounts", sizes[0], sizes[1], "ratio"
    );
    for (name, options) in CASES {
        let out = folder.path().join("orders.csv");
        let [small, large] = [
            time(&books[0], &out, options)?,
            time(&books[1], &out, options)?,
        ];
        println!(
            "{name:<24} {small:>8.3} {large:>8.3} {:>6.1}",
            large / small
        );
    }
    Ok(())
}

/// About two accounts in three have drifted out of the band.
fn write_book(path: &Path, accounts: u32) -> Outcome<()> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut out = BufWriter::new(File::create(path)?);
    writeln!(out, "Account,Symbol,Quantity,Price,Market Value,Cost Basis")?;
    for account in 0..accounts {
        let size = rng.random_range(500.0..20_000.0);
        for (fund, weight) in (0..).zip(WEIGHTS) {
            let price = 40.25 + 31.0 * f64::from(fund);
            let shares = (size * f64::from(weight) * rng.random_range(0.73..1.27) / price).round();
            let (value, paid) = (shares * price, rng.random_range(0.4..1.2));
            writeln!(
                out,
                "A{account:06},F{fund},{shares},{price:.2},{value:.2},{:.2}",
                value * paid
            )?;
        }
    }
    Ok(out.flush()?)
}

fn time(book: &Path, out: &Path, options: &str) -> Outcome<f64> {
    let target: Vec<String> = (0..)
        .zip(WEIGHTS)
        .map(|(fund, weight)| format!("F{fund}={weight}"))
        .collect();
    let mut command = Command::new(env!("CARGO_BIN_EXE_driftband"));
    command.args([
        "orders",
        "--by-account",
        "--band",
        "5%",
        "--relative-band",
        "25%",
    ]);
    command
        .args(["--target", &target.join(",")])
        .args(options.split_whitespace());
    command
        .arg("--holdings")
        .arg(book)
        .arg("--out")
        .arg(out)
        .stdout(Stdio::null());
    let mut best = f64::INFINITY;
    for _ in 0..3 {
        let start = Instant::now();
        if !command.status()?.success() {
            return Err(format!("{command:?} failed").into());
        }
        best = best.min(start.elapsed().as_secs_f64());
    }
    Ok(best)
}
