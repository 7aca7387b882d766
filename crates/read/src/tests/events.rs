//! What other columns say of a price: splits, dividends, codes and volume.

use super::*;

fn cents(prices: &[f64]) -> Vec<f64> {
    prices
        .iter()
        .map(|price| (price * 100.0).round() / 100.0)
        .collect()
}

fn once(row: usize, value: f64, otherwise: f64) -> Vec<f64> {
    (0..60)
        .map(|k| if k == row { value } else { otherwise })
        .collect()
}

#[test]
fn a_listed_split_is_warned_of_only_if_the_price_shows_it() {
    let whole: Vec<f64> = walk(1, 80.0, 0.015).take(60).collect();
    for (heading, listed) in [
        ("Stock Splits", once(30, 1.05, 0.0)),
        ("splitFactor", once(30, 1.05, 1.0)),
        ("split_coefficient", once(30, 1.0 / 1.05, 1.0)),
        ("CFACPR", split(&[1.05; 60], 30, 1.05)),
        ("Split", once(30, 999.0, f64::NAN)),
    ] {
        let file = |prices: &[f64]| {
            table(&format!("Date,Close,{heading}"), &[prices, &listed])
                .replace(",999\n", ",21:20\n")
        };
        let said = warning(file(&split(&whole, 30, 1.05)));
        assert!(
            said.contains(&format!("lists a split of fund on {}", date_of(30))),
            "{said}"
        );
        assert_silent(file(&whole));
    }
}

#[test]
fn dividends_beside_a_price_are_warned_of_unless_it_includes_them() {
    let (price, paid) = (cents(&prices(1)), once(30, 0.4, 0.0));
    for heading in [
        "Dividends",
        "Ex-Dividend",
        "divCash",
        "Distribution",
        "Dividende",
        "Div",
    ] {
        let file = table(
            &format!("Date,Close,Volume,{heading}"),
            &[&price, &[9.0; 60], &paid],
        );
        assert!(
            warning(&file).contains(&format!("dividends in {heading}")),
            "{heading}"
        );
        let later = inspect_with(&file, &plain().from(date_of(30))).unwrap();
        assert_eq!(later.warnings, [""; 0]);
    }
    let wide = table("Date,A,B,B Dividend", &[&price, &cents(&prices(2)), &paid]);
    assert_eq!(names(&inspect(&wide)), "A,B");
    assert!(warning(&wide).contains("B has dividends"));
    assert_silent(table("Date,Adj Close,Dividends", &[&price, &paid]));
    assert_silent(table("Date,Close,Dividends", &[&price, &[0.0; 60]]));
    let unrounded = scaled(&price, 0.987_654_321);
    assert_silent(table(
        "Date,Close,Dividends,Stock Splits",
        &[&unrounded, &paid, &[0.0; 60]],
    ));
    for heading in ["Dividends", "Div Amount", "DPS"] {
        let file = table(&format!("Date,Close,{heading}"), &[&unrounded, &paid]);
        assert!(warning(file).contains("has dividends"), "{heading}");
    }
}

#[test]
fn crsp_codes_are_gaps_and_its_negative_prices_midpoints() {
    let file = "PERMNO,date,PRC,RET\n7,20200102,100,C\n7,20200103,-110,0.01\n7,20200106,0,B\n\
7,20200107,0,-99.0\n7,20200108,-120,-0.02\n7,20200109,120,0.01\n";
    assert_eq!(digest(&inspect(file)), "7 3 1.2");
    assert_eq!(
        digest(&inspect_with(file, &plain().column("RET")).unwrap()),
        "7 3 0.999698"
    );
    assert_reads(&[(
        "Date,A,B\n2020-01-02,C,0.01\n2020-01-03,0.01,-0.01\n2020-01-06,-0.01,0.02\n",
        "A 2 0.9999, B 3 1.019898",
    )]);
    assert_refused(
        inspect_with(
            "Date,Close\n2020-01-02,9\n2020-01-03,C\n2020-01-06,8\n",
            &plain(),
        ),
        &["`C` is not a number"],
    );
}

#[test]
fn volume_is_no_asset_even_without_a_heading() {
    let volume: Vec<f64> = noise(2, 0.7)
        .take(60)
        .map(|step| 900.0 * step.exp())
        .collect();
    let shares: Vec<f64> = volume.iter().map(|lots| (lots * 100.0).round()).collect();
    let price = prices(1);
    for (columns, kept) in [
        ([&price[..], &volume], "column 2"),
        ([&shares, &price], "column 3"),
        ([&price[..9], &shares], "column 2"),
    ] {
        let file = table("", &columns);
        assert_eq!(names(&inspect(&file)), kept);
        assert!(warning(&file).contains("volume"));
    }
    assert!(
        warning(table("Date,A,Traded", &[&price, &shares])).contains("Traded behaves like volume")
    );
    let wild: Vec<f64> = walk(5, 9e6, 0.3).take(60).map(f64::round).collect();
    assert_silent(table("", &[&price, &wild]));
}

#[test]
fn stacked_headings_are_read_downwards() {
    let rows = "1871.09,100,5,7,12,1871.71,90,3\n1871.1,110,5,7,12,1871.79,95,4\n1871.11,120,5,7,12,1871.87,99,5\n";
    let index = format!(
        "Title,,,,,,,Adjusted\n,,,,Consumer,,,Price\n,Comp.,Dividend,Earnings,Index,Date,Real,Ratio\nDate,P,D,E,CPI,Fraction,Price,CAPE\n{rows},Estimate,,,Estimate,,,\n"
    );
    let found = inspect(&index);
    assert_eq!(
        (&*digest(&found), &*found.aligned),
        ("P 2 1.2", "2 monthly returns, 1871-09-30 to 1871-11-30")
    );
    assert!(warning(&index).contains("dividends"));
    assert_eq!(
        digest(&inspect_with(&index, &plain().column("Real Price")).unwrap()),
        "P 2 1.1"
    );
    let rows = "2020-01-02,7,100,50\n2020-01-03,8,110,48\n2020-01-06,9,120,45\n";
    assert_reads(&[
        (
            &format!(",,Adjusted,\nDate,Close,Close,Volume\n{rows}"),
            "fund 2 1.2",
        ),
        (
            &format!(",,,Price\n,Big,Small,Index\nDate,X,Y,Z\n{rows}"),
            "X 2 1.285714, Y 2 1.2, Z 2 0.9",
        ),
    ]);
}
