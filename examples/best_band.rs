//! Finds the best band for a 60/40 portfolio, then asks what to trade today.
//!
//!     cargo run --release --example best_band

use driftband::{Data, Holdings, OrderOptions, ReadOptions, Settings};

fn main() -> driftband::Result<()> {
    let sample = concat!(env!("CARGO_MANIFEST_DIR"), "/data/synthetic_funds.csv");
    let data = Data::read(
        &[sample],
        &ReadOptions::default().assets(["stocks", "bonds"]),
    )?;
    let settings = Settings::default()
        .target(vec![0.6, 0.4])
        .risk_aversion(3.0)
        .cost(vec![0.001]);

    let answer = driftband::optimize(&data, &settings)?;
    println!(
        "The best band is {:.2} points. It gives up {:.1} bp a year.",
        100.0 * answer.band[0],
        1e4 * answer.shortfall_per_year
    );

    let holdings = Holdings::default()
        .amount("stocks", 68_000.0)
        .amount("bonds", 32_000.0);
    let today = driftband::orders(
        &holdings,
        &settings.band(answer.band),
        &OrderOptions::default(),
    )?;
    for order in &today.orders {
        println!("{:+10.2} {}", order.amount, order.asset);
    }
    Ok(())
}
