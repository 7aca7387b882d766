//! The whole `optimize` command for two assets in six real accounts, beside the best possible.
//!
//! With `DRIFTBAND_MARKET_DATA` set it reads SPY and AGG from that folder, and else the synthetic sample.

use std::path::Path;
use std::process::Command;
use std::time::Instant;

use serde_json::Value;

const ACCOUNTS: [&str; 6] = [
    "--check-every 21",
    "--check-every 21 --sell-cost 5.6%,10bp",
    "--check-every 21 --sell-cost 5.6%,10bp --yearly-deposit 6%",
    "--check-every 63 --sell-cost 5.6%,10bp --yearly-withdrawal 4%",
    "--check-every 21 --value 20000 --order-fee 5",
    "--check-every 63 --value 30000 --order-fee 4 --yearly-deposit 12%",
];
const HOLDER: &str = "--target 60/40 --risk-aversion 3 --periods-per-year 252 --json";

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (prices, assets) = match std::env::var_os("DRIFTBAND_MARKET_DATA") {
        Some(folder) => (Path::new(&folder).join("etfs_2006_2026.csv"), "SPY,AGG"),
        None => (
            Path::new(env!("CARGO_MANIFEST_DIR")).join("data/synthetic_funds.csv"),
            "stocks,bonds",
        ),
    };
    println!("{assets}; best of 3; shortfalls in bp a year");
    println!("seconds   5-point band   our rule   best possible   account");
    for account in ACCOUNTS {
        let mut command = Command::new(env!("CARGO_BIN_EXE_driftband"));
        command
            .arg("optimize")
            .arg(&prices)
            .args(["--assets", assets]);
        command.args(HOLDER.split(' ').chain(account.split(' ')));
        let (mut seconds, mut answer) = (f64::INFINITY, Value::Null);
        for _ in 0..3 {
            let started = Instant::now();
            let run = command.output()?;
            seconds = seconds.min(started.elapsed().as_secs_f64());
            if !run.status.success() {
                return Err(String::from_utf8_lossy(&run.stderr).into());
            }
            answer = serde_json::from_slice(&run.stdout)?;
        }
        let mut rows = answer["alternatives"].as_array().into_iter().flatten();
        let usual = rows
            .find(|row| row["name"] == "5-point band")
            .ok_or("no 5-point band")?;
        let bp = |value: &Value| value.as_f64().map(|rate| 1e4 * rate).ok_or("no shortfall");
        println!(
            "{seconds:7.2}   {:12.2}   {:8.2}   {:13.2}   {account}",
            bp(&usual["shortfall_per_year"])?,
            bp(&answer["shortfall_per_year"])?,
            bp(&answer["best_possible_shortfall_per_year"])?,
        );
    }
    Ok(())
}
