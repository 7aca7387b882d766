//! The indexes that pandas stores in Parquet.

use std::sync::Arc;

use parquet::data_type::Int64Type;
use parquet::file::metadata::KeyValue;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;

use super::*;

/// Three periods from `first`, one asset, and an index that has lost some of its rows.
fn frame(code: &str, first: i64) -> Vec<u8> {
    let schema =
        "message m { required int64 Date; required int64 A; required int64 __index_level_0__; }";
    let schema = Arc::new(parse_message_type(schema).unwrap());
    let mut file = SerializedFileWriter::new(Vec::new(), schema, Arc::default()).unwrap();
    let metadata =
        format!(r#"{{"columns": [{{"field_name": "Date", "numpy_type": "period[{code}]"}}]}}"#);
    file.append_key_value_metadata(KeyValue::new("pandas".into(), metadata));
    let mut group = file.next_row_group().unwrap();
    for values in [[first, first + 1, first + 2], [100, 110, 120], [11, 13, 14]] {
        let mut column = group.next_column().unwrap().unwrap();
        column
            .typed::<Int64Type>()
            .write_batch(&values, None, None)
            .unwrap();
        column.close().unwrap();
    }
    group.close().unwrap();
    file.into_inner().unwrap()
}

#[test]
fn periods_are_dates_and_a_row_index_is_no_asset() {
    for (code, count, date) in [
        ("D", 18_631, "2021-01-04"),
        ("B", 13_307, "2021-01-04"),
        ("W-SUN", 2663, "2021-01-10"),
        ("W-FRI", 2662, "2021-01-08"),
        ("M", 612, "2021-01-31"),
        ("Q-DEC", 204, "2021-03-31"),
        ("Q-MAR", 204, "2020-06-30"),
        ("Y-DEC", 51, "2021-12-31"),
    ] {
        let found = inspect(frame(code, count));
        assert_eq!(digest(&found), "A 2 1.2", "{code}");
        assert_eq!(found.assets[0].first.as_deref(), Some(date), "{code}");
    }
    assert_refused(
        inspect_with(frame("2M", 612), &plain()),
        &["2M", "to_timestamp"],
    );
}
