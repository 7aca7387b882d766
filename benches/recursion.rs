//! The recursion's error and time against the number of states, on both devices.

use std::path::PathBuf;

use driftband::{Answer, CostModel, Data, Device, ReadOptions, Result, Settings};

const HORIZON: usize = 250;
const STATES: [usize; 5] = [16, 32, 64, 128, 256];
/// Stands for the truth on a history, whose portfolios never fit.
const MANY_STATES: usize = 1024;

fn history() -> Result<(Data, &'static str)> {
    let (file, assets, name) = match std::env::var_os("DRIFTBAND_MARKET_DATA") {
        Some(folder) => (
            PathBuf::from(folder).join("nyse_1962_1984.csv"),
            ["comme", "meico"],
            "NYSE comme and meico",
        ),
        None => (
            PathBuf::from("data/synthetic_funds.csv"),
            ["stocks", "bonds"],
            "synthetic stocks and bonds",
        ),
    };
    let options = ReadOptions::default().assets(assets.map(String::from).to_vec());
    Ok((Data::read(&[file], &options)?, name))
}

fn off_lattice() -> Result<Data> {
    let names = ["probability", "A", "B"].map(String::from).to_vec();
    let columns = vec![vec![0.5, 0.5], vec![1.0, 1.0], vec![0.97, 1.03]];
    Data::from_columns(names, None, columns, &ReadOptions::default())
}

fn log_wealth(answer: &Answer) -> (f64, f64) {
    let recursion = answer.recursion.expect("a horizon was given");
    (
        recursion.log_expected_wealth,
        recursion.log_expected_wealth_error,
    )
}

/// One policy's error, and the time for each of a batch of bands.
fn table(data: &Data, settings: &Settings, band: f64, truth: &Settings) -> Result<()> {
    let evaluate =
        |settings: &Settings| driftband::evaluate(data, &settings.clone().band(vec![band]));
    let (truth, _) = log_wealth(&evaluate(truth)?);
    println!("device  states  wealth error  stated error  ms a candidate  against 16 states");
    let has_gpu = !driftband::devices().is_empty();
    // A software adapter would take minutes over a batch that fills a real GPU.
    let is_software = driftband::devices().iter().all(|adapter| adapter.software);
    let on_gpu = if is_software { 256 } else { 1 << 17 };
    for (device, name, bands) in [(Device::Cpu, "cpu", 4096), (Device::Gpu, "gpu", on_gpu)] {
        if device == Device::Gpu && !has_gpu {
            println!("gpu     none found");
            continue;
        }
        let mut first = None;
        for states in STATES {
            let settings = settings.clone().max_states(states).device(device);
            let (log, stated) = log_wealth(&evaluate(&settings)?);
            let batch =
                driftband::optimize(data, &settings.grid(1, (bands / states).max(2) as u32))?;
            let each = batch.seconds / batch.candidates as f64;
            println!(
                "{name:6}  {states:6}  {:12.1e}  {stated:12.1e}  {:14.2}  {:16.1}x",
                (log - truth).abs(),
                1e3 * each,
                each / *first.get_or_insert(each)
            );
        }
    }
    Ok(())
}

fn main() -> Result<()> {
    let settings = Settings::default()
        .target(vec![0.5])
        .horizon(HORIZON)
        .cost_model(CostModel::Linear);
    if let Some(adapter) = driftband::devices().first() {
        println!("GPU: {adapter}. Its times include the check on the CPU.\n");
    }

    println!("Up or down 3%, band 10 points, cost 3%, {HORIZON} periods, against no pruning:");
    let paper = settings.clone().cost(vec![0.03]);
    table(&off_lattice()?, &paper, 0.1, &paper)?;

    let (data, name) = history()?;
    println!("\n{name}, band 5 points, cost 1%, {HORIZON} periods, against {MANY_STATES} states:");
    let settings = settings.cost(vec![0.01]);
    table(
        &data,
        &settings,
        0.05,
        &settings.clone().max_states(MANY_STATES),
    )?;

    println!("\nThe same with the default states:\nperiods  seconds  against {HORIZON} periods");
    let mut first = None;
    for periods in [HORIZON, 4 * HORIZON, 16 * HORIZON] {
        let settings = settings.clone().band(vec![0.05]).horizon(periods);
        let seconds = driftband::evaluate(&data, &settings)?.seconds;
        println!(
            "{periods:7}  {seconds:7.2}  {:18.1}x",
            seconds / *first.get_or_insert(seconds)
        );
    }
    Ok(())
}
