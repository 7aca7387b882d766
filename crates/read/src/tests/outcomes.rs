//! Tables of outcomes.

use super::*;
use crate::{OutcomeTable, Values};

fn outcomes(file: &str, options: &ReadOptions) -> Result<OutcomeTable> {
    match read_files(&[("market.csv", file.as_bytes())], options)? {
        Input::Outcomes(table) => Ok(table),
        Input::Histories(_) => panic!("read as a history:\n{file}"),
    }
}

#[test]
fn spellings_of_one_market() {
    for file in [
        "probability,A,B\n0.25,1,1.5\n0.75,1,0.5\n",
        "Scenario;A;B;Probability\nboom;1;1,5;25%\naverage;1;0,5;75%\n",
        "probability,A,B\n1/4,0%,50%\n3/4,0%,-50%\n",
        "probability,A,B\n1/4,1,1.5\n0.75,1,0.5\n",
        ",probability,A,B\n0,0.25,1,1.5\n1,0.75,1,0.5\n",
    ] {
        let table = outcomes(file, &plain()).unwrap();
        assert_eq!(table.names, ["A", "B"]);
        assert_eq!(table.probabilities, [0.25, 0.75]);
        assert_eq!(table.relatives, [[1.0, 1.0], [1.5, 0.5]]);
    }
}

#[test]
fn options_apply_or_are_refused() {
    let file = "probability,A,B\n0.5,0,0.5\n0.5,0,-0.5\n";
    let options = plain()
        .values(Values::Returns)
        .exclude(["a"])
        .cash(0.25)
        .periods_per_year(1.0);
    let table = outcomes(file, &options).unwrap();
    assert_eq!(
        (table.relatives, table.cash),
        (vec![vec![1.5, 0.5], vec![1.25, 1.25]], Some(1))
    );
    assert_refused(
        outcomes(file, &plain().window(5)),
        &["--window", "outcomes"],
    );
    assert_refused(
        read_files(
            &[
                ("a.csv", b"probability,A\n1,1.1\n"),
                ("b.csv", b"A\n10\n11\n12\n"),
            ],
            &plain(),
        ),
        &["alone"],
    );
}

#[test]
fn unsound_tables_are_refused() {
    for (rows, phrases) in [
        ("0.5,1.1\n0.4,0.9\n", ["sum to 0.9", "market.csv"]),
        ("-0.5,1.1\n1.5,0.9\n", ["line 2", "-0.5"]),
        ("0.5,1.1\n0.5,0\n", ["line 3", "above 0"]),
        ("0.5,1.1\n0.5,\n", ["line 3", "above 0"]),
        ("half,1.1\n0.5,0.9\n", ["line 2", "half"]),
    ] {
        assert_refused(
            outcomes(&format!("probability,A\n{rows}"), &plain()),
            &phrases,
        );
    }
    assert_refused(
        outcomes("probability,A,B\n0.5,1.1,up\n0.5,0.9,1x\n", &plain()),
        &["line 2", "up"],
    );
}
