//! The time to backtest 595 pairs over 5,651 days: with every strategy, and with each alone.
//!
//! The pairs are those of the NYSE set if `DRIFTBAND_MARKET_DATA` names its folder, and otherwise
//! those of 35 random walks of the same length.

use std::path::Path;
use std::time::Instant;

use driftband::{BacktestOptions, CostModel, Data, Pairs, ReadOptions, Result, Settings, Values};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

const ASSETS: usize = 35;
const DAYS: usize = 5651;

fn market() -> Result<(&'static str, Data)> {
    let options = ReadOptions::default().values(Values::Relatives);
    if let Some(folder) = std::env::var_os("DRIFTBAND_MARKET_DATA") {
        let file = Path::new(&folder).join("nyse_1962_1984.csv");
        return Ok(("NYSE", Data::read(&[file], &options.exclude(["kinar"]))?));
    }
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut relative = || (0.0004 + 0.02 * random.random_range(-0.999..0.999_f64).atanh()).exp();
    let columns = (0..ASSETS)
        .map(|_| (0..DAYS).map(|_| relative()).collect())
        .collect();
    let names = (0..ASSETS).map(|asset| format!("S{asset}")).collect();
    Ok((
        "random",
        Data::from_columns(names, None, columns, &options)?,
    ))
}

fn main() -> Result<()> {
    let (name, data) = market()?;
    let settings = Settings::default()
        .cost(vec![0.015])
        .cost_model(CostModel::Linear);
    let all = BacktestOptions::default().pairs(Pairs::All);
    let timed = |options: &BacktestOptions| {
        let start = Instant::now();
        driftband::backtest(&data, &settings, options)
            .map(|result| (result, start.elapsed().as_secs_f64()))
    };

    let (whole, total) = timed(&all)?;
    let pairs = whole.runs.len();
    println!(
        "{pairs} {name} pairs, {} traded days, {} threads",
        whole.periods,
        rayon::current_num_threads()
    );
    println!("strategies      seconds   ms/pair   against all");
    let show = |label: &str, seconds: f64| {
        println!(
            "{label:<14}{seconds:>9.2}{:>10.2}{:>14.2}",
            1e3 * seconds / pairs as f64,
            seconds / total
        );
    };
    show("all", total);
    for row in &whole.strategies {
        show(
            &row.strategy.to_string(),
            timed(&all.clone().strategies(vec![row.strategy]))?.1,
        );
    }
    Ok(())
}
