//! A Rust program gets the text and the CSV that the command gives.

use std::fs::read_to_string;

use driftband::{BacktestOptions, Data, Holdings, OrderOptions, Printed, ReadOptions};
use driftband::{Result, ScanOptions, Settings};

use crate::common::*;

const FUNDS: &str = "data/synthetic_funds.csv";

fn assert_same(arguments: &str, text: String, write: impl Fn(&str) -> Result<()>) {
    let scratch = Scratch::new();
    let (theirs, ours) = (scratch.path("theirs.csv"), scratch.path("ours.csv"));
    let printed = succeeds(&format!("{arguments} --out {theirs}")).stdout;
    // The last line may say how long the work took.
    let untimed = |text: &str| text.trim_end().rsplit_once('\n').unwrap().0.to_owned();
    assert_eq!(untimed(&text), untimed(&printed), "{arguments}");
    write(&ours).unwrap();
    assert_eq!(
        read_to_string(ours).unwrap(),
        read_to_string(theirs).unwrap()
    );
}

#[test]
fn results_print_and_save_as_their_commands_do() -> Result<()> {
    let reading = ReadOptions::default().assets(["stocks", "bonds"]);
    let data = Data::read(&[FUNDS], &reading)?;
    let settings = Settings::default().target(vec![0.6]).band(vec![0.05]);
    let (input, rule) = (
        format!("{FUNDS} --assets stocks,bonds"),
        "--target 0.6 --band 5%",
    );

    let answer = driftband::evaluate(&data, &settings)?;
    assert_same(&format!("evaluate {input} {rule}"), answer.text(), |path| {
        answer.write_csv(path)
    });
    assert!(answer.write_surface("-").is_err() && answer.write_matrices("-").is_err());
    let early = driftband::evaluate(&data, &settings.clone().horizon(3))?;
    assert_same(
        &format!("evaluate {input} {rule} --horizon 3"),
        early.text(),
        |path| early.write_csv(path),
    );

    let scan = driftband::scan(&data, &settings, &ScanOptions::default())?;
    assert_same(&format!("scan {input} {rule}"), scan.text(), |path| {
        scan.write_csv(path)
    });

    let past = driftband::backtest(&data, &settings, &BacktestOptions::default())?;
    assert_same(&format!("backtest {input} {rule}"), past.text(), |path| {
        past.write_csv(path)
    });

    let holdings = Holdings::default().amount("A", 7000.0).amount("B", 3000.0);
    let today = driftband::orders(&holdings, &settings, &OrderOptions::default())?;
    assert_same(
        &format!("orders --holdings A=7000,B=3000 {rule}"),
        today.text(),
        |path| today.write_csv(path),
    );

    assert_eq!(
        data.inspect()?.text(),
        succeeds(&format!("inspect {input}")).stdout
    );
    Ok(())
}
