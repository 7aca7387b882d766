//! Where the table is, and which of its columns are assets.

use super::*;

const ONE: &str = "fund 2 1.2";
const TWO: &str = "A 2 1.2, B 2 0.9";

#[test]
fn wide_tables() {
    assert_reads(&[
        (
            "Date,A,B\n2020-01-02,100,50\n2020-01-03,110,48\n2020-01-06,120,45\n",
            TWO,
        ),
        (
            "A,B,Date\n100,50,2020-01-02\n110,48,2020-01-03\n120,45,2020-01-06\n",
            TWO,
        ),
        ("A,B\n100,50\n110,48\n120,45\n", TWO),
        (",A,B\n0,100,50\n1,110,48\n2,120,45\n", TWO),
        ("day,A,B\n1,100,50\n2,110,48\n3,120,45\n", TWO),
        (
            "Unnamed: 0,Date,A,B\n7,2020-01-02,100,50\n9,2020-01-03,110,48\n12,2020-01-06,120,45\n",
            TWO,
        ),
        (
            "\"A\" \"B\"\n\"2020-01-02\" 100 50\n\"2020-01-03\" 110 48\n\"2020-01-06\" 120 45\n",
            TWO,
        ),
        (
            "A,B\n2020-01-02,100,50\n2020-01-03,110,48\n2020-01-06,120,45\n",
            TWO,
        ),
        ("# A,B\n100,50\n110,48\n120,45\n", TWO),
        (
            "| Date | A | B |\n|---|---|---|\n| 2020-01-02 | 100 | 50 |\n| 2020-01-03 | 110 | 48 |\n| 2020-01-06 | 120 | 45 |\n",
            TWO,
        ),
        (
            "\"Date,A,B\"\n\"2020-01-02,100,50\"\n\"2020-01-03,110,48\"\n\"2020-01-06,120,45\"\n",
            TWO,
        ),
        (
            "Date,A,B,Volume,Market Cap\n2020-01-02,100,50,7,8\n2020-01-03,110,48,9,3\n2020-01-06,120,45,2,5\n",
            TWO,
        ),
        (
            "Date,A,A_ret,B\n2020-01-02,100,,50\n2020-01-03,110,0.1,48\n2020-01-06,120,0.09,45\n",
            TWO,
        ),
        (
            "Ticker,2020-01-02,2020-01-03,2020-01-06\nA,100,110,120\nB,50,48,45\n",
            TWO,
        ),
        (
            "Year,Month,A,B\n2019,12,100,50\n2020,1,110,48\n2020,2,120,45\n",
            TWO,
        ),
    ]);
}

#[test]
fn names_that_look_like_something_else() {
    let rows = "\n2020-01-02,100,50,10\n2020-01-03,110,48,11\n2020-01-06,120,45,13\n";
    for names in [
        "LOW,OPEN,HD",
        "NAV,SPY,TLT",
        "Value,Growth,Momentum",
        "7203,6758,9984",
        "NA,NAN,NULL",
        "High Dividend,Low Vol,T. Rowe Price",
        "USD,EUR,GBP",
        "DAY,T,ID",
        "Small Value,Large Value,Small Growth",
        "MAR,DEC,SUN",
        "PX,XOM,COIN",
        "DIA,DD,ROK",
        "PX US Equity,LOW US Equity,HD US Equity",
        "Beta,Low Beta,High Beta",
    ] {
        let found = inspect(format!(
            "Date,{names}{}",
            rows.replace("0,", "0.5,")
                .replace("8,", "8.5,")
                .replace(",11\n", ",11.5\n")
        ));
        let found: Vec<_> = found
            .assets
            .iter()
            .map(|asset| asset.name.as_str())
            .collect();
        assert_eq!(found.join(","), names);
    }
    assert_reads(&[
        (
            "0,1\n100.0,50.0\n110.0,48.0\n120.0,45.0\n",
            "0 2 1.2, 1 2 0.9",
        ),
        (
            "Date,A,A\n2020-01-02,100,50\n2020-01-03,110,48\n2020-01-06,120,45\n",
            "A 2 1.2, A_2 2 0.9",
        ),
    ]);
}

#[test]
fn a_universe_may_hold_many_tickers_that_are_also_words() {
    let words = "LOW OPEN BID HIGH NAV PX SLOT DT TS DATA COIN VAR MID RET TIME"
        .split(' ')
        .map(String::from);
    let names: Vec<String> = words.chain((0..30).map(|k| format!("S{k}"))).collect();
    let row = |(time, day): (i64, usize)| {
        let prices = (0..names.len() as u64)
            .map(|seed| walk(seed, 5000.5, 0.02).nth(day).unwrap().to_string());
        format!(
            "{},{}\n",
            format_date(time),
            prices.collect::<Vec<_>>().join(",")
        )
    };
    let rows: String = weekdays().zip(0..20).map(row).collect();
    let found = inspect(format!("Date,{}\n{rows}", names.join(",")));
    assert_eq!(
        found
            .assets
            .into_iter()
            .map(|asset| asset.name)
            .collect::<Vec<_>>(),
        names
    );
}

#[test]
fn the_adjusted_close_comes_first_then_the_close() {
    let rows = "\n2020-01-02,7,100,5\n2020-01-03,8,110,9\n2020-01-06,9,120,3\n";
    for header in [
        "Date,Close,Adj Close,Volume",
        "date,close,adjusted_close,volume",
        "Date,Close*,Adj. Close**,Volume",
        "date,close,adjClose,adjVolume",
        "timestamp,4. close,5. adjusted close,6. volume",
        "Date,Close,Adj Close (USD),Volume",
        "Date,Prev Close,Close Price,Last Price",
        "Datum,Eröffnung,Schlusskurs,Umsatz",
        "Fecha,Apertura,Último,Vol.",
        "Date,Ouverture,Clôture,Volume",
        "日期,开盘,收盘,成交量",
        "日付,終値,調整後終値,出来高",
        "Дата,Откр.,Цена,Объём",
        "<DATE>,<OPEN>,<CLOSE>,<VOL>",
        "Date,Open (USD),Closing Price (USD),24h High (USD)",
        "Date,PX_OPEN,PX_LAST,PX_VOLUME",
    ] {
        assert_reads(&[(&format!("{header}{rows}"), ONE)]);
    }
}

#[test]
fn column_overrides_the_close() {
    let file = "Date,Open,Close\n2020-01-02,100,7\n2020-01-03,110,8\n2020-01-06,120,9\n";
    for column in ["OPEN", "2"] {
        assert_eq!(
            digest(&inspect_with(file, &plain().column(column)).unwrap()),
            ONE
        );
    }
    assert_refused(
        inspect_with(file, &plain().column("Mid")),
        &["--column Mid", "Open, Close"],
    );
    let no_close =
        "Date,Open,High,Low,Volume\n2020-01-02,2,3,1,9\n2020-01-03,2,4,1,8\n2020-01-06,3,4,2,7\n";
    assert_refused(inspect_with(no_close, &plain()), &["--column"]);
    assert_refused(
        inspect_with(
            "Date,Volume\n2020-01-02,5\n2020-01-03,6\n2020-01-06,7\n",
            &plain(),
        ),
        &["--column"],
    );
}

#[test]
fn headers_of_several_rows() {
    let by_figure = "2020-01-02,100,50,7,7\n2020-01-03,110,48,9,9\n2020-01-06,120,45,8,8\n";
    let by_asset = "2020-01-02,7,100,7,50\n2020-01-03,9,110,9,48\n2020-01-06,8,120,8,45\n";
    for (header, rows) in [
        (
            "Price,Close,Close,Volume,Volume\nTicker,A,B,A,B\nDate,,,,",
            by_figure,
        ),
        (",Adj Close,,Close,\n,A,B,A,B\nDate,,,,", by_figure),
        (
            "Ticker,A,A,B,B\nPrice,Open,Close,Open,Close\nDate,,,,",
            by_asset,
        ),
        (",A,,B,\nDate,Open,Close,Open,Close", by_asset),
        ("Date,A.Close,A.Adjusted,B.Close,B.Adjusted", by_asset),
        ("Date,Close_A,Close_B,Volume_A,Volume_B", by_figure),
        (
            "Date,\"('Adj Close', 'A')\",\"('Adj Close', 'B')\",\"('Close', 'A')\",\"('Close', 'B')\"",
            by_figure,
        ),
    ] {
        let file = format!("{header}\n{rows}");
        assert_reads(&[(&file, TWO)]);
    }
    let file = format!("Price,Close,Close,Open,Open\nTicker,A,B,A,B\n{by_figure}");
    assert_eq!(
        digest(&inspect_with(file, &plain().column("open")).unwrap()),
        "A 2 1.142857, B 2 1.142857"
    );
    assert_reads(&[
        (
            "Price,Close,Volume\nTicker,A,A\nDate,,\n2020-01-02,100,7\n2020-01-03,110,9\n2020-01-06,120,8\n",
            "A 2 1.2",
        ),
        (
            "Date,A,B\n,USD,EUR\n2020-01-02,100,50\n2020-01-03,110,48\n2020-01-06,120,45\n",
            TWO,
        ),
        (
            "Name,Alpha Inc,Beta plc\nCode,A,B\nCURRENCY,U$,U$\n2020-01-02,100,50\n2020-01-03,110,48\n2020-01-06,120,45\n",
            TWO,
        ),
    ]);
}

#[test]
fn tables_side_by_side_keep_their_own_dates() {
    let rows = "2020-01-02,100,,2020-01-03,50\n2020-01-03,90,,2020-01-06,48\n2020-01-06,110,,2020-01-07,45\n2020-01-07,120,,,\n";
    for header in [
        ",A,,,B\nDate,PX_LAST,,Date,PX_LAST",
        "A,,,B,\nDate,Close,,Date,Close",
        "Date,A,,Date,B",
    ] {
        let found = inspect(format!("{header}\n{rows}"));
        assert_eq!(digest(&found), "A 3 1.2, B 2 0.9");
        assert_eq!(found.aligned, "2 daily returns, 2020-01-03 to 2020-01-07");
    }
}

#[test]
fn long_tables() {
    let rows = "2020-01-02,A,100\n2020-01-02,B,50\n2020-01-03,a,110\n2020-01-03,B,48\n2020-01-06,A,120\n2020-01-06,B,45\n";
    for header in [
        "date,ticker,close\n",
        "Datum,Wertpapier,Kurs\n",
        "ds,unique_id,y\n",
        "",
    ] {
        assert_reads(&[(&format!("{header}{rows}"), TWO)]);
    }
    assert_reads(&[
        (
            "PERMNO,date,PRC\n10,20200102,100\n10,20200103,110\n10,20200106,120\n11,20200102,50\n11,20200103,48\n11,20200106,45\n",
            "10 2 1.2, 11 2 0.9",
        ),
        (
            "symbol,date,close\nNA,2020-01-02,100\nNA,2020-01-03,110\nNA,2020-01-06,120\n",
            "NA 2 1.2",
        ),
        (
            "Ticker,Date,Close\nA,2020-01-02,100\n,2020-01-03,110\n,2020-01-06,120\nB,2020-01-02,50\n,2020-01-03,48\n,2020-01-06,45\n",
            TWO,
        ),
        (
            "Date,Ticker,Close\n2020-01-02,A,100\n,B,50\n2020-01-03,A,110\n,B,48\n2020-01-06,A,120\n,B,45\n",
            TWO,
        ),
    ]);
    let unclear = format!("date,ticker,x,y\n{}", rows.replace('\n', ",7.5\n"));
    assert_refused(inspect_with(unclear, &plain()), &["x, y", "--column"]);
}

#[test]
fn titles_footers_and_further_tables() {
    let table = "Date,A,B\n2020-01-02,100,50\n2020-01-03,110,48\n2020-01-06,120,45\n";
    for above in [
        "\"Prices of 5\" funds\n\n",
        "\"never closed\n",
        "Exported,2021-05-01\nRows,3\n\n",
        "2021-05-01\n",
        "# from: somewhere, 2021\n",
        "sep=,\n",
    ] {
        assert_reads(&[(&format!("{above}{table}"), TWO)]);
    }
    for below in [
        "Total,330,143\n",
        "\nSource: somewhere, 2021\n",
        ",,\n,,\n",
        "Highest:,120,50\n\u{1a}",
    ] {
        assert_reads(&[(&format!("{table}{below}"), TWO)]);
    }
    let found = inspect(format!(
        "{table}\nVolumes\nDate,A,B\n2020-01-02,1,2\n2020-01-03,3,4\n"
    ));
    assert_eq!(digest(&found), TWO);
    assert_mentions(&found.warnings, "another starts at line 7");
    assert_reads(&[(
        &format!("{table}Date,A,B\n2020-01-07,130,40\n"),
        "A 3 1.3, B 3 0.8",
    )]);
}

#[test]
fn bars_without_headings_are_one_asset() {
    let bars: Vec<[f64; 5]> = (walk(1, 100.0, 0.02)
        .zip(walk(1, 100.0, 0.02).skip(1))
        .zip(noise(2, 500.0))
        .take(40))
    .map(|((open, close), volume)| {
        [
            open,
            open.max(close) * 1.004,
            open.min(close) * 0.997,
            close,
            9000.0 + volume,
        ]
    })
    .collect();
    for order in [
        [0, 1, 2, 3, 4],
        [2, 1, 0, 3, 4],
        [0, 3, 1, 2, 4],
        [3, 0, 1, 2, 4],
    ] {
        let row = |(time, bar): (i64, &[f64; 5])| {
            format!(
                "{},{}\n",
                time * 1000,
                order.map(|k| bar[k].to_string()).join(",")
            )
        };
        let found = inspect(weekdays().zip(&bars).map(row).collect::<String>());
        assert_eq!(found.assets.len(), 1);
        assert!(
            (found.assets[0].multiple - bars[39][3] / bars[0][3]).abs() < 1e-12,
            "{order:?}"
        );
    }
}

#[test]
fn four_assets_that_keep_their_order_are_not_bars() {
    let row = |(time, k): (i64, usize)| {
        let prices = [(1, 100.0), (2, 130.0), (3, 90.0), (4, 105.0)]
            .map(|(seed, start)| walk(seed, start, 0.01).nth(k).unwrap().to_string());
        format!("{},{}\n", format_date(time), prices.join(","))
    };
    assert_eq!(
        inspect(weekdays().zip(0..40).map(row).collect::<String>())
            .assets
            .len(),
        4
    );
}

#[test]
fn exports_of_trading_platforms() {
    assert_reads(&[
        (
            "2020.01.02,00:00,100,104,98,100,7\n2020.01.03,00:00,101,112,99,110,9\n2020.01.06,00:00,111,121,108,120,8\n",
            ONE,
        ),
        (
            "<TICKER>,<DATE>,<TIME>,<CLOSE>\nA,20200102,000000,100\nA,20200103,000000,110\nA,20200106,000000,120\n",
            "A 2 1.2",
        ),
        (
            "v,o,c,h,l,t\n5,9,100,101,8,1577941200000\n6,9,110,111,8,1578027600000\n7,9,120,121,8,1578286800000\n",
            ONE,
        ),
        (
            "Details,Values,\n,A,B\n\"202,001\",50.0,-10.0\n\"202,002\",-20.0,0.0\n",
            TWO,
        ),
        (
            "  Monthly returns of the two funds\n   A   B\n202001  50.0 -10.0\n202002 -20.0   0.0\n",
            TWO,
        ),
        (
            ";A;FLAGS\nUnit;USD;\nUpdated;02.01.2021 15:59;\n2020-01-02;100;\n2020-01-03;110;\n2020-01-04;.;closed\n2020-01-06;120;\n",
            "A 2 1.2",
        ),
    ]);
}

#[test]
fn short_lines_are_warned_of() {
    let table = "Date,Close,Volume\n2020-01-02,100,5\n2020-01-03,110,6\n2020-01-06,120,7\n";
    let cut = inspect(format!("{table}2020-01-07,12"));
    assert_eq!(digest(&cut), ONE);
    assert_mentions(&cut.warnings, "line 5 is cut short");
    assert_mentions(
        &inspect(table.replace("110,6", "110")).warnings,
        "line 3 has fewer cells",
    );
}

#[test]
fn a_row_that_cannot_be_placed_is_refused_with_its_line() {
    for (rows, phrases) in [
        (
            "2020-01-02,999.5\n2020-01-03,1,001.5\n2020-01-06,998.5\n",
            ["line 3", "quotes"],
        ),
        (
            "2020-01-02,100\n2020-02-30,110\n2020-01-06,120\n",
            ["line 3", "2020-02-30"],
        ),
        (
            "2020-01-02,100\n,110\n2020-01-06,120\n",
            ["line 3", "no date"],
        ),
        (
            "soon,100.5\n2020-01-03,110\n2020-01-06,120\n2020-01-07,120\n",
            ["line 2", "soon"],
        ),
        (
            "2020-01-02,about 100\n2020-01-03,110\n2020-01-06,120\n",
            ["line 2", "about 100"],
        ),
        (
            "week one,100\nweek two,110\nweek three,120\n",
            ["line 2", "week one"],
        ),
    ] {
        assert_refused(
            inspect_with(format!("Date,Close\n{rows}"), &plain()),
            &phrases,
        );
    }
    assert_refused(
        inspect_with("A,B\ninf,1.01\n0.99,1.02\n1.01,0.97\n", &plain()),
        &["line 2", "inf"],
    );
}
