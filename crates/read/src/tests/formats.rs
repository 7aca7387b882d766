//! Encodings, workbooks, Parquet, archives and folders.

use std::io::{Cursor, Write};
use std::sync::Arc;

use parquet::data_type::{ByteArrayType, DoubleType, Int32Type, Int64Type};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;
use rust_xlsxwriter::{ExcelDateTime, Format, Workbook};

use super::*;

const TEXT: &str = "Date,Close\n2020-01-02,100\n2020-01-03,110\n2020-01-06,120\n";

pub(super) fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub(super) fn zip(name: &str, bytes: &[u8]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    archive
        .start_file(name, zip::write::SimpleFileOptions::default())
        .unwrap();
    archive.write_all(bytes).unwrap();
    archive.finish().unwrap().into_inner()
}

/// A cover sheet, then a sheet for each asset with its table away from the corner.
pub(super) fn workbook(sheets: &[(&str, [f64; 3])]) -> Vec<u8> {
    let mut workbook = Workbook::new();
    workbook
        .add_worksheet()
        .write(0, 0, "Exported")
        .unwrap()
        .write(0, 1, 2021)
        .unwrap();
    for (name, prices) in sheets {
        let sheet = workbook.add_worksheet().set_name(*name).unwrap();
        sheet
            .write_row(2, 1, ["Date", "Close"])
            .unwrap()
            .write_column(3, 2, *prices)
            .unwrap();
        for (row, day) in (3..).zip([2, 3, 6]) {
            let date = ExcelDateTime::from_ymd(2020, 1, day).unwrap();
            sheet
                .write_with_format(row, 1, &date, &Format::new().set_num_format("dd/mm/yy"))
                .unwrap();
        }
    }
    workbook.save_to_buffer().unwrap()
}

/// One asset, `A`, with a null; the close is a decimal and the open a double.
pub(super) fn parquet() -> Vec<u8> {
    let schema = "message prices { required int32 date (DATE); required binary symbol (STRING); \
        optional int64 close (DECIMAL(12, 3)); required double open; }";
    let schema = Arc::new(parse_message_type(schema).unwrap());
    let mut file = SerializedFileWriter::new(Vec::new(), schema, Arc::default()).unwrap();
    let mut group = file.next_row_group().unwrap();
    macro_rules! column {
        ($type:ty, $values:expr, $levels:expr) => {
            let mut column = group.next_column().unwrap().unwrap();
            column
                .typed::<$type>()
                .write_batch($values, $levels, None)
                .unwrap();
            column.close().unwrap();
        };
    }
    column!(Int32Type, &[18_267, 18_268, 18_269, 18_270], None);
    column!(ByteArrayType, &["A"; 4].map(Into::into), None);
    column!(Int64Type, &[1_125, 2_000, 1_350], Some(&[1, 0, 1, 1]));
    column!(DoubleType, &[4.0, 5.0, 6.0, 7.0], None);
    group.close().unwrap();
    file.into_inner().unwrap()
}

#[test]
fn code_pages_are_known_by_their_headings() {
    use encoding_rs::{EUC_KR, GBK, SHIFT_JIS, WINDOWS_1250, WINDOWS_1251, WINDOWS_1252};
    for (page, header) in [
        (WINDOWS_1252, "Date,Ouverture,Clôture"),
        (WINDOWS_1250, "Data,Otwarcie,Zamknięcie"),
        (WINDOWS_1251, "Дата,Открытие,Закрытие"),
        (GBK, "日期,开盘,收盘"),
        (SHIFT_JIS, "日付,始値,終値"),
        (EUC_KR, "날짜,시가,종가"),
    ] {
        let text = format!("{header}\n2020-01-02,5,100\n2020-01-03,6,110\n2020-01-06,7,120\n");
        assert_eq!(
            digest(&inspect(page.encode(&text).0)),
            "fund 2 1.2",
            "{header}"
        );
    }
    let file = WINDOWS_1251
        .encode(&TEXT.replace("Close", "Газпром"))
        .0
        .into_owned();
    assert_mentions(&inspect(&file).warnings, "--encoding");
    assert_eq!(
        digest(&inspect_with(&file, &plain().encoding("cp1251")).unwrap()),
        "Газпром 2 1.2"
    );
}

#[test]
fn wide_encodings_with_and_without_a_mark() {
    let marked = format!("\u{feff}{TEXT}");
    let files: [Vec<u8>; 3] = [
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        TEXT.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked
            .chars()
            .flat_map(|c| u32::from(c).to_le_bytes())
            .collect(),
    ];
    for file in files {
        assert_eq!(digest(&inspect(file)), "fund 2 1.2");
    }
}

#[test]
fn lines_are_counted_as_an_editor_counts_them() {
    for end in ["\n", "\r\n", "\r"] {
        let file = format!("\n{}", TEXT.replace("110", "0")).replace('\n', end);
        assert_refused(inspect_with(file, &plain()), &["line 4"]);
    }
}

#[test]
fn workbooks() {
    let one = inspect(workbook(&[("Data", [1.125, 2.0, 1.35])]));
    assert_eq!(digest(&one), "fund 2 1.2");
    assert_eq!(one.aligned, "2 daily returns, 2020-01-02 to 2020-01-06");
    let two = workbook(&[("A", [10.0, 11.0, 12.0]), ("B", [10.0, 8.0, 9.0])]);
    assert_eq!(digest(&inspect(&two)), "A 2 1.2, B 2 0.9");
    assert_eq!(
        digest(&inspect_with(&two, &plain().sheet("b")).unwrap()),
        "B 2 0.9"
    );
    assert_refused(
        inspect_with(&two, &plain().sheet("C")),
        &["--sheet C", "A, B"],
    );
    assert_refused(
        inspect_with(workbook(&[("A", [10.0, 0.0, 12.0])]), &plain()),
        &["sheet A, row 5"],
    );
}

#[test]
fn parquet_with_dates_decimals_and_nulls() {
    let found = inspect(parquet());
    assert_eq!(digest(&found), "A 2 1.2");
    assert_eq!(found.aligned, "2 daily returns, 2020-01-06 to 2020-01-09");
}

#[test]
fn packed_files() {
    for (name, bytes) in [
        ("BRK.B.csv.gz", gzip(TEXT.as_bytes())),
        ("BRK.B.zip", zip("x.csv", TEXT.as_bytes())),
    ] {
        let found = histories(read_files(&[(name, &bytes)], &plain()).unwrap())
            .inspect()
            .unwrap();
        assert_eq!(digest(&found), "BRK.B 2 1.2");
    }
}

#[test]
fn a_folder_is_its_price_files() {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in [
        ("b.CSV", TEXT),
        ("a.txt", TEXT),
        ("README.txt", "Prices."),
        ("notes.md", "1"),
        (".a.csv", ""),
        ("~$a.xlsx", ""),
    ] {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    let universe = histories(read(&[folder.path().into()], &plain()).unwrap());
    assert_eq!(universe.names(), ["a", "b"]);
    assert_mentions(&universe.warnings(), "README.txt");
}

#[test]
fn what_is_not_a_table_is_named() {
    for (file, phrase) in [
        (&b""[..], "empty"),
        (b"Date,Close\n", "no rows"),
        (b"<!DOCTYPE html><p>429</p>", "web page"),
        (b"{\"error\": 1}", "JSON"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "save it as xlsx"),
        (b"\x7fELF\x02\x01\x01\0\0\0\0\x03\x04", "not text"),
    ] {
        assert_refused(inspect_with(file, &plain()), &["fund.csv", phrase]);
    }
}
