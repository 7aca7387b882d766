//! Real accounts, a backtest and a horizon of many assets; then plain bands, and the speed of the
//! simulation behind them.
//!
//! With `DRIFTBAND_MARKET_DATA` set it reads funds and NYSE stocks from that folder.

use std::path::Path;
use std::time::Instant;

use driftband::{BacktestOptions, Data, Device, Interval, ReadOptions, Result, Settings};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

const TWENTY: usize = 20;

fn main() -> Result<()> {
    let (five, twenty) = match std::env::var_os("DRIFTBAND_MARKET_DATA") {
        Some(folder) => {
            let stocks = Path::new(&folder).join("nyse_1962_1984.csv");
            let names = read(&stocks)?.assets()[..TWENTY].to_vec();
            (
                read(&Path::new(&folder).join("files/five_funds.csv"))?,
                Data::read(&[stocks], &ReadOptions::default().assets(names))?,
            )
        }
        None => (
            read(&Path::new(env!("CARGO_MANIFEST_DIR")).join("data/synthetic_funds.csv"))?,
            invented_stocks(TWENTY)?,
        ),
    };
    accounts(&twenty)?;
    let settings = Settings::default()
        .risk_aversion(3.0)
        .cost(vec![0.0025])
        .device(Device::Cpu);
    let funds = settings.clone().target(vec![0.1, 0.1, 0.2, 0.3, 0.3]);
    let stocks = settings.clone().target(vec![1.0 / TWENTY as f64; TWENTY]);

    println!(
        "\n{} threads; risk aversion 3; cost 25 bp; errors and gains in bp a year",
        rayon::current_num_threads()
    );
    println!(
        "optimize                   seconds   candidates   error of a difference   gain on the 5/25 rule"
    );
    for (name, data, settings) in [
        ("5 bands", &five, funds.clone()),
        ("5 weights and bands", &five, settings.clone()),
        ("20 bands", &twenty, stocks.clone()),
        (
            "20 bands, to the edge",
            &twenty,
            stocks.clone().rebalance_to(1.0),
        ),
        ("20 weights and bands", &twenty, settings),
    ] {
        let (answer, seconds) = timed(|| driftband::optimize(data, &settings))?;
        let error = answer
            .alternatives
            .iter()
            .filter_map(|row| row.difference_error_per_year)
            .fold(0.0, f64::max);
        let rule = answer
            .alternatives
            .iter()
            .find(|row| row.name == "5/25 rule");
        let gain = rule.map_or("-".into(), |rule| {
            format!(
                "{:.2}",
                1e4 * (answer.growth_per_year - rule.growth_per_year)
            )
        });
        println!(
            "{name:<25}{seconds:>9.2}{:>13}{:>24.3}{gain:>24}",
            answer.candidates,
            1e4 * error
        );
    }

    println!(
        "\nevaluate a 3-point band    seconds   million periods a policy   against one thread"
    );
    for (name, data, settings) in [("5 assets", &five, funds), ("20 assets", &twenty, stocks)] {
        let settings = settings.band(vec![0.03]).standard_error(0.01e-4);
        let (_, alone) = timed(|| driftband::evaluate(data, &settings.clone().threads(1)))?;
        let (answer, seconds) = timed(|| driftband::evaluate(data, &settings))?;
        let periods = answer.simulation.map_or(0, |simulation| simulation.periods) as f64;
        println!(
            "{name:<25}{seconds:>9.2}{:>27.1}{:>21.2}",
            periods / 1e6,
            alone / seconds
        );
    }
    Ok(())
}

/// Each whole answer, with its comparisons, against the time that it is meant to take on two cores.
fn accounts(twenty: &Data) -> Result<()> {
    let (eight, three) = match std::env::var_os("DRIFTBAND_MARKET_DATA") {
        Some(folder) => {
            let (folder, options) = (Path::new(&folder), ReadOptions::default());
            let funds = "SPY EFA EEM IWM VNQ GLD AGG TLT".split(' ');
            let files = ["SPY", "AGG", "TLT"].map(|fund| folder.join(format!("files/{fund}.csv")));
            (
                Data::read(
                    &[folder.join("etfs_2006_2026.csv")],
                    &options.clone().assets(funds),
                )?,
                Data::read(&files, &options)?,
            )
        }
        None => (invented_stocks(8)?, invented_stocks(3)?),
    };
    let holding = |target: &[f64]| {
        Settings::default()
            .device(Device::Cpu)
            .target(target.to_vec())
    };
    let taxed = |target: &[f64], gain: &[f64]| {
        (holding(target).tax(0.2).gain(gain.to_vec()))
            .yearly_deposit(0.06)
            .check_every(Interval::Monthly)
    };
    let of_eight = taxed(
        &[0.3, 0.15, 0.05, 0.05, 0.05, 0.05, 0.25, 0.1],
        &[0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.0, 0.0],
    );
    let (of_twenty, of_three) = (taxed(&[0.05; TWENTY], &[0.5]), holding(&[0.6, 0.3, 0.1]));
    let show = |name: &str, seconds: f64, goal: f64| {
        println!("{name:<34}{seconds:>9.2}{:>19.2}", seconds / goal)
    };
    println!("                                    seconds   against the goal");
    for (name, data, settings, goal) in [
        ("8 assets, tax and deposits", &eight, of_eight, 2.0),
        ("20 assets, tax and deposits", twenty, of_twenty, 5.0),
        (
            "3 assets over 2,520 periods",
            &three,
            of_three.clone().horizon(2520),
            10.0,
        ),
    ] {
        show(
            name,
            timed(|| driftband::optimize(data, &settings))?.1,
            goal,
        );
    }
    let backtest = || driftband::backtest(&three, &of_three, &BacktestOptions::default());
    show("backtest of 3 assets", timed(backtest)?.1, 1.0);
    Ok(())
}

fn read(path: &Path) -> Result<Data> {
    Data::read(&[path], &ReadOptions::default())
}

fn timed<T>(work: impl FnOnce() -> Result<T>) -> Result<(T, f64)> {
    let start = Instant::now();
    Ok((work()?, start.elapsed().as_secs_f64()))
}

/// Twenty years of daily prices with a common factor, fat tails and unequal risks.
fn invented_stocks(assets: usize) -> Result<Data> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut shock = || rng.random_range(-1.0..1.0_f64).atanh();
    let common: Vec<f64> = (0..5040).map(|_| 0.0003 + 0.009 * shock()).collect();
    let prices = |asset: usize| {
        let mut price = 100.0;
        let step = |common: &f64| {
            price *= (common + (0.012 + 0.0006 * asset as f64) * shock()).exp();
            price
        };
        common.iter().map(step).collect()
    };
    let columns = (0..assets).map(prices).collect();
    Data::from_columns(
        (1..=assets).map(|asset| format!("stock{asset}")).collect(),
        None,
        columns,
        &ReadOptions::default(),
    )
}
