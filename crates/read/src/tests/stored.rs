//! Parquet files and workbooks that other programs wrote.

use super::damage::assert_sound_or_refused;
use super::formats::{gzip, zip};
use super::*;

const TWO: &str = "A 2 1.2, B 2 0.9";
const DAYS: &str = "2 daily returns, 2021-01-04 to 2021-01-06";
const YEARS: &str = "2 yearly returns, 2018-12-31 to 2020-12-31";

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/fixtures/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

#[test]
fn each_holds_the_same_two_assets_whatever_it_is_called() {
    for (name, dates) in [
        ("tokyo.parquet", DAYS),
        ("offset.parquet", DAYS),
        ("half.parquet", DAYS),
        ("unsigned.parquet", DAYS),
        ("assets_of_figures.parquet", DAYS),
        ("figures_of_assets.parquet", DAYS),
        ("years.parquet", YEARS),
        ("back.parquet", YEARS),
        ("sliced.parquet", "2 undated returns"),
        ("plain.ods", DAYS),
        ("from_1900.xls", DAYS),
        ("from_1904.xls", DAYS),
    ] {
        for file in [
            fixture(name),
            gzip(&fixture(name)),
            zip("inner", &fixture(name)),
        ] {
            let found = inspect(file);
            assert_eq!((&*digest(&found), &*found.aligned), (TWO, dates), "{name}");
        }
    }
}

#[test]
fn what_could_not_be_read_is_named() {
    assert!(warning(fixture("figures_of_assets.parquet")).contains("ticks"));
    assert!(warning(fixture("from_1900.xls")).contains("no saved value (C from row 4)"));

    // This writer saves zero for every formula.
    let mut workbook = rust_xlsxwriter::Workbook::new();
    let sheet = workbook.add_worksheet().write(0, 0, "Close").unwrap();
    for row in 1..5 {
        sheet.write_formula(row, 0, "=100+ROW()").unwrap();
    }
    let file = workbook.save_to_buffer().unwrap();
    assert_refused(inspect_with(file, &plain()), &["no saved value"]);
}

#[test]
fn an_ods_cell_that_repeats_without_end_is_refused() {
    let xml = r#"<table:table><table:table-row table:number-rows-repeated="9000">
<table:table-cell table:number-columns-repeated = '9000' office:value="1"/>"#;
    assert_refused(
        inspect_with(zip("content.xml", xml.as_bytes()), &plain()),
        &["too large"],
    );
}

#[test]
fn no_changed_byte_crashes_the_reader() {
    for name in ["from_1900.xls", "tokyo.parquet"] {
        let file = fixture(name);
        for at in (8..file.len().min(2500)).step_by(3) {
            let mut changed = file.clone();
            changed[at] ^= 0x55;
            assert_sound_or_refused(&changed);
        }
    }
}
