//! Files that are damaged, or far larger than they look.

use super::formats::{gzip, parquet, workbook, zip};
use super::*;

/// Reading may fail, but what it accepts must be fit to compute with.
#[track_caller]
pub(super) fn assert_sound_or_refused(file: &[u8]) {
    if let Ok(Input::Histories(universe)) = read_files(&[("fund.csv", file)], &plain())
        && let Ok(history) = universe.align(&(0..universe.names().len()).collect::<Vec<_>>())
    {
        assert!(
            history
                .relatives
                .iter()
                .flatten()
                .all(|relative| relative.is_finite() && *relative > 0.0)
        );
        assert!(history.periods_per_year.is_finite() && history.periods_per_year > 0.0);
        assert_eq!(universe.inspect().unwrap().periods, history.periods());
    }
}

#[test]
fn a_cut_file_is_refused() {
    for file in [
        parquet(),
        workbook(&[("A", [1.0, 2.0, 3.0])]),
        gzip(dated(weekdays().take(50), walk(1, 9.0, 0.01)).as_bytes()),
    ] {
        for length in [8, file.len() / 2, file.len() - 5] {
            assert_refused(inspect_with(&file[..length], &plain()), &["damaged"]);
        }
    }
}

#[test]
fn no_changed_byte_crashes_the_parquet_reader() {
    let file = parquet();
    for (at, byte) in (4..file.len()).flat_map(|at| [(at, 0x7f), (at, 0xff)]) {
        let mut changed = file.clone();
        changed[at] = byte;
        assert_sound_or_refused(&changed);
    }
}

#[test]
fn a_parquet_dictionary_that_claims_billions_of_entries_is_refused() {
    let mut file = parquet();
    // The first page header ends with the count of its dictionary, 4, as a zigzag varint.
    let count = 2 + memchr::memmem::find(&file, b"\x4c\x15\x08").unwrap();
    file.splice(count..=count, *b"\xfe\xff\xff\xff\x0f");
    assert_refused(inspect_with(file, &plain()), &["smaller than it claims"]);
}

#[test]
fn archives_of_filler_are_refused() {
    let filler = vec![b'0'; 33 << 20];
    let book = zip("xl/workbook.xml", &filler);
    for file in [&gzip(&filler), &book] {
        assert_refused(inspect_with(file, &plain()), &["too large", "200 times"]);
    }
    // The same, claiming to hold ten bytes.
    let mut liar = book.clone();
    let size = (filler.len() as u32).to_le_bytes();
    for at in memchr::memmem::find_iter(&book, &size) {
        liar[at..at + 4].copy_from_slice(&10_u32.to_le_bytes());
    }
    assert_refused(inspect_with(liar, &plain()), &["damaged"]);
}

#[test]
fn vast_and_empty_tables_are_refused() {
    assert_refused(
        inspect_with("1,".repeat(200_001), &plain()),
        &["200,000 columns"],
    );
    let ragged = format!("{}\n{}", "1;".repeat(5000), "2\n".repeat(5000));
    assert_refused(
        inspect_with(format!("sep=;\n{ragged}"), &plain()),
        &["too large"],
    );

    let mut workbook = rust_xlsxwriter::Workbook::new();
    workbook
        .add_worksheet()
        .write_column(0, 16_383, [1; 400])
        .unwrap();
    assert_refused(
        inspect_with(workbook.save_to_buffer().unwrap(), &plain()),
        &["too large"],
    );
}
