//! Statements of holdings.

use super::*;
use crate::Statement;

fn rows(text: &str) -> Result<Vec<(String, f64, Option<f64>)>> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    Statement::read(file.path(), &plain()).map(|statement| statement.rows)
}

#[test]
fn an_amount_beside_a_price_must_be_shown_to_be_money() {
    for heading in ["Amount", "Balance", "Holdings"] {
        assert_refused(
            rows(&format!("Symbol,{heading},Price\nETH,10,3200\n")),
            &[heading, "shares or value"],
        );
    }
    for file in [
        "Symbol,Amount\nETH,10\n",
        "Symbol,Amount,Price\nETH,$10,$3200\n",
        "Symbol,Amount (USD),Price\nETH,10,3200\n",
    ] {
        assert_eq!(rows(file).unwrap()[0].1, 10.0, "{file}");
    }
}

#[test]
fn cash_goes_by_many_names() {
    for (name, expected) in [
        ("Cash & Cash Investments", "cash"),
        ("USD cash balance", "cash"),
        ("Cash Cows ETF", "Cash Cows ETF"),
    ] {
        assert_eq!(
            rows(&format!("Symbol,Value\n{name},5000\n")).unwrap()[0].0,
            expected
        );
    }
}
