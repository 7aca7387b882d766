use std::fs::File;

use ::parquet::file::reader::{FileReader, SerializedFileReader};
use ::parquet::file::statistics::Statistics;
use ::parquet::record::Field;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;
use crate::Row;

/// Each row as its cells' text, by the parquet crate's own reader, once its statistics have been checked.
fn read_parquet(path: &Path) -> Vec<String> {
    let (file, mut lines) = (
        SerializedFileReader::new(File::open(path).unwrap()).unwrap(),
        Vec::new(),
    );
    for at in 0..file.num_row_groups() {
        let group = file.get_row_group(at).unwrap();
        let rows = group.get_row_iter(None).unwrap();
        let rows: Vec<_> = rows.map(|row| row.unwrap().into_columns()).collect();
        for (at, column) in group.metadata().columns().iter().enumerate() {
            let numbers = rows.iter().filter_map(|row| match row[at].1 {
                Field::Double(number) => Some(number),
                _ => None,
            });
            if let Some(Statistics::Double(range)) = column.statistics() {
                assert_eq!(range.min_opt().copied(), numbers.clone().reduce(f64::min));
                assert_eq!(range.max_opt().copied(), numbers.reduce(f64::max));
            }
        }
        let text = |(_, field): &(String, Field)| match field {
            Field::Double(number) => number.to_string(),
            Field::Str(name) => name.clone(),
            whole => whole.to_string(),
        };
        lines.extend(
            rows.iter()
                .map(|row| Vec::from_iter(row.iter().map(text)).join(",")),
        );
    }
    lines
}

/// Writes both kinds of file, and checks that each holds these lines.
fn assert_holds(write: impl Fn(&Path, FileKind) -> Result<()>, header: &str, lines: &[String]) {
    let folder = tempfile::tempdir().unwrap();
    let [text, parquet] = ["a.csv", "a.parquet"].map(|name| folder.path().join(name));
    write(&text, FileKind::Csv).unwrap();
    write(&parquet, FileKind::Parquet).unwrap();
    let text = std::fs::read_to_string(text).unwrap();
    assert_eq!(text.lines().next(), Some(header));
    assert!(text.lines().skip(1).eq(lines), "the CSV differs");
    assert!(read_parquet(&parquet) == lines, "the Parquet differs");
}

#[test]
fn blocks_of_any_shape_are_read_back() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(3);
    let titles = ["asset_a", "target", "band", "growth_per_period", "periods"];
    let names = ["b", "c", "a"].map(String::from);
    // Runs of many lengths, among few values or many, and more rows than a page holds.
    for (most_rows, distinct) in [
        (1, 2),
        (9, 1),
        (40, 3),
        (300, 256),
        (300, 257),
        (9000, 5000),
    ] {
        let mut column = || {
            let (rows, mut values) = (rng.random_range(1..=most_rows), Vec::new());
            while values.len() < rows {
                let run = [1, 1, 1, 7, 8, 16, 70][rng.random_range(0..7)];
                let value = f64::from(rng.random_range(0..distinct)) / 7.0 - 1.0;
                values.extend(std::iter::repeat_n(value, run));
            }
            values[..rows].to_vec()
        };
        let (first, second) = (column(), column());
        let copy = first.clone();
        let order = [&first, &first, &copy, &second, &first, &second, &second];
        let mut blocks = Vec::new();
        for (values, at) in order.into_iter().zip(0..) {
            let (rows, asset) = (values.len(), f64::from(at / 2 % 3));
            let (each, constant) = (Values::Every(values, 1), Values::Constant);
            let target = if at == 4 { constant(0.5) } else { each };
            let columns = vec![constant(asset), target, each, each, constant(2520.0)];
            blocks.push(Block { rows, columns });
        }
        let mut lines = Vec::new();
        for Block { rows, columns } in &blocks {
            for row in 0..*rows {
                let [asset, target, band] = [0, 1, 2].map(|at| columns[at].get(row));
                lines.push(format!(
                    "{},{target},{band},{band},2520",
                    names[asset as usize]
                ));
            }
        }
        let write = |path: &Path, kind| {
            let writer = TableWriter::new(kind, titles.into(), &names);
            let parts = [&blocks[..6], &[], &blocks[6..]].map(|part| writer.encode(part));
            writer.write(path, json!({}), parts.into_iter())
        };
        assert_holds(write, &titles.join(","), &lines);
    }
}

#[test]
fn swept_axes_follow_the_released_columns() {
    let spec = TableSpec {
        assets: vec!["a".into(), "b".into()],
        costs: Some(vec![0.01, 0.02]),
        risk_aversions: Some(vec![1.0, 3.0]),
        stops: Some(vec![0.0, 0.5]),
        sweeps_interval: true,
        has_holdout: true,
        ..TableSpec::default()
    };
    let row = Row {
        pair: [0, 1],
        periods: 99,
        case: 1,
        later: [0.25, 0.75],
        check_every: 21,
        ..Row::default()
    };
    let write = |path: &Path, kind| {
        let writer = spec.writer(kind);
        writer.write(path, json!({}), [spec.encode(&writer, &[row])].into_iter())
    };
    let header = "asset_a,asset_b,target,band,growth_per_year,gain_per_year,trades_per_year,periods,cost,\
        later_growth_per_year,later_hold_per_year,risk_aversion,rebalance_to,check_every";
    assert_holds(
        write,
        header,
        &["a,b,0,0,0,0,0,99,0.02,0.25,0.75,3,0.5,21".into()],
    );
}
