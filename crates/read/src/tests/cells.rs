//! Numbers, one cell and one column at a time.

use super::*;
use crate::DecimalMark;
use crate::cell::number;

#[test]
fn numbers_as_people_write_them() {
    for (text, value) in [
        ("1234.5", 1234.5),
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1 234,5", 1234.5),
        ("1\u{202f}234,5", 1234.5),
        ("1'234.5", 1234.5),
        ("1’234.5", 1234.5),
        ("12,34,567.5", 1_234_567.5),
        ("$1,234.50", 1234.5),
        ("12,5 €", 12.5),
        ("R$ 12,50", 12.5),
        ("USD 12.5", 12.5),
        ("Rs. 12.5", 12.5),
        ("12,5 zł", 12.5),
        ("-$3.5", -3.5),
        ("$-3.5", -3.5),
        ("($3.50)", -3.5),
        ("3.5-", -3.5),
        ("−3.5", -3.5),
        ("+3.5%", 3.5),
        ("(0.5%)", -0.5),
        ("1,5E+02", 150.0),
        ("１２．５", 12.5),
        ("$.5", 0.5),
        (",5", 0.5),
    ] {
        assert_eq!(
            number::parse(text).map(|number| number.value),
            Some(value),
            "{text}"
        );
    }
    for text in [
        "inf",
        "NaN",
        "1e999",
        "1,2,3",
        "01.02.2020",
        "2020-01-02",
        "12 34",
        "--5",
        "(5",
        "about 5",
        "DAX 40",
        "3M",
        "1.2.3,4",
    ] {
        assert_eq!(number::parse(text), None, "{text}");
    }
}

#[test]
fn a_missing_value_is_a_gap_and_never_a_zero_return() {
    for gap in [
        "",
        "NA",
        "n/a",
        "#N/A",
        "#N/A N/A",
        "#DIV/0!",
        "null",
        "NaN",
        "None",
        ".",
        "-",
        "—",
        "ND",
        "-99.99",
        "-999",
        "0.77 Dividend",
    ] {
        let file = format!(
            "Date,Close\n2020-01-02,100\n2020-01-03,{gap}\n2020-01-06,110\n2020-01-07,120\n"
        );
        assert_reads(&[(&file, "fund 2 1.2")]);
    }
}

fn column(separator: char, cells: [&str; 3]) -> String {
    let rows = ["2020-01-02", "2020-01-03", "2020-01-06"].iter().zip(cells);
    format!("Date{separator}Close\n")
        + &rows
            .map(|(date, cell)| format!("{date}{separator}\"{cell}\"\n"))
            .collect::<String>()
}

#[test]
fn the_column_settles_what_a_mark_means() {
    for (separator, cells) in [
        (';', ["1.000", "1.100,5", "1.200"]),
        (';', ["1,000", "1,100.5", "1,200"]),
        (',', ["1,000", "998", "1,200"]),
        (';', ["1.000", "998", "1.200"]),
        (';', ["1", "1,125", "1,2"]),
        (';', ["1", "1,125", "1,200"]),
        ('\t', ["10", "11.125", "12"]),
    ] {
        assert_reads(&[(&column(separator, cells), "fund 2 1.2")]);
    }
    assert_reads(&[("Close\n10,5\n11\n12,6\n", "fund 2 1.2")]);
}

#[test]
fn a_mark_that_nothing_settles_asks_for_the_option() {
    let file = column(';', ["1,000", "30", "1,200"]);
    assert_refused(
        inspect_with(&file, &plain()),
        &["line 2", "1,000", "--decimal"],
    );
    assert_eq!(
        digest(
            &inspect_with(
                column(';', ["1,000", "30", "60"]),
                &plain().decimal(DecimalMark::Comma)
            )
            .unwrap()
        ),
        "fund 2 60"
    );
    assert_refused(
        inspect_with(
            column(';', ["1.5", "2", "3"]),
            &plain().decimal(DecimalMark::Comma),
        ),
        &["1.5"],
    );
}
