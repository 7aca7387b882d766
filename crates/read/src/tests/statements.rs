//! Statements of holdings. The brokers' files are synthetic, in the layouts of their exports.

use proptest::prelude::RngExt;
use proptest::test_runner::{RngAlgorithm, TestRng};

use super::*;
use crate::{Error, Statement, StatementAccount};

fn statement_with(text: &str, options: &ReadOptions) -> Result<Statement> {
    let statement = Statement::from_bytes(text.into(), "held.csv", options)?;
    match statement.accounts.iter().find_map(|at| at.fault.clone()) {
        Some(fault) => Err(Error::Data(fault)),
        None => Ok(statement),
    }
}

fn statement(text: &str) -> Result<Statement> {
    statement_with(text, &plain())
}

/// `IRA: AAA 100, cash 5; Roth: BBB 20`.
fn held(statement: &Statement) -> String {
    let account = |account: &StatementAccount| {
        let positions = account.positions.iter().map(|at| {
            let name = if at.is_cash { "cash" } else { &at.asset };
            format!("{name} {}", (at.value * 100.0).round() / 100.0)
        });
        let positions = positions.collect::<Vec<_>>().join(", ");
        match account.name.as_str() {
            "" => positions,
            name => format!("{name}: {positions}"),
        }
    };
    let accounts: Vec<_> = statement.accounts.iter().map(account).collect();
    accounts.join("; ")
}

/// Each file, what it holds, and a word of its warning; none must have a warning if that is empty.
#[track_caller]
fn assert_holds(cases: &[(&str, &str, &str)]) {
    let wrong = cases.iter().filter_map(|(file, expected, warning)| {
        let (found, warnings) = match statement(file) {
            Ok(found) => (held(&found), found.warnings.join("\n")),
            Err(error) => (error.to_string(), String::new()),
        };
        let is_warned = warnings.contains(warning) && warnings.is_empty() == warning.is_empty();
        (found != *expected || !is_warned).then(|| format!("{file}\n=> {found}\n{warnings}\n"))
    });
    let wrong: Vec<_> = wrong.collect();
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[track_caller]
fn assert_refuses(cases: &[(&str, &str)]) {
    let wrong = cases
        .iter()
        .filter_map(|(file, word)| match statement(file) {
            Err(error) if error.to_string().contains(word) => None,
            Err(error) => Some(format!("{file}\n=> {error}\n")),
            Ok(found) => Some(format!("{file}\n=> {}\n", held(&found))),
        });
    let wrong: Vec<_> = wrong.collect();
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn an_amount_beside_a_price_must_be_shown_to_be_money() {
    for heading in ["Amount", "Balance", "Holdings"] {
        assert_refused(
            statement(&format!("Symbol,{heading},Price\nETH,10,3200\n")),
            &[heading, "shares or value"],
        );
    }
    assert_holds(&[
        ("Symbol,Amount\nETH,10\n", "ETH 10", ""),
        ("Symbol,Amount,Price\nETH,$10,$3200\n", "ETH 10", ""),
        ("Symbol,Amount (USD),Price\nETH,10,3200\n", "ETH 10", ""),
    ]);
}

#[test]
fn cash_goes_by_many_names() {
    for (name, expected) in [
        ("Cash & Cash Investments", "cash"),
        ("USD cash balance", "cash"),
        ("Pending Activity", "cash"),
        ("Prime Money Market Fund", "cash"),
        ("VMFXX", "cash"),
        ("FCASH**", "cash"),
        ("Cash Cows ETF", "Cash Cows ETF"),
        ("Total Bond Market", "Total Bond Market"),
    ] {
        let found = statement(&format!("Symbol,Value\n{name},5000\n")).unwrap();
        assert_eq!(held(&found), format!("{expected} 5000"));
    }
    assert_holds(&[(
        "Symbol,Name,Shares,Price\nCASH,A bank,10,70\nMM,Money Market ETF,2,105\nUSD,,9,1\nNA,,1,5\n",
        "CASH 700, MM 210, cash 9, NA 5",
        "",
    )]);
}

const SCHWAB: &str = r#""Positions for All-Accounts as of 09:00 AM ET, 01/05/2026"

"Individual ...111"
"Symbol","Description","Qty (Quantity)","Price","Mkt Val (Market Value)","Day Chng $ (Day Change $)","Cost Basis","Ratings","% of Acct (% of Account)","Security Type",
"AAA","ALPHA STOCK FUND","1,000","$60.00","$60,000.00","-$5.00","$41,000.00","B","60%","ETFs & Closed End Funds",
"SNXXX","PRIME ADVANTAGE MONEY INV","30,000","$1.00","$30,000.00","$0.00","$30,000.00","--","30%","Cash and Money Market",
"Futures Cash","--","--","--","$0.00","--","--","--","--","--",
"Cash & Cash Investments","--","--","--","$10,000.00","$0.00","--","--","10%","Cash and Money Market",
"Account Total","--","--","--","$100,000.00","-$5.00","$71,000.00","--","--","--",


"Roth IRA ...222"
"Symbol","Description","Qty (Quantity)","Price","Mkt Val (Market Value)","Day Chng $ (Day Change $)","Cost Basis","Ratings","% of Acct (% of Account)","Security Type",
"AAA","ALPHA STOCK FUND","10","$60.00","$600.00","$1.00","Incomplete","B","100%","ETFs & Closed End Funds",
"Account Total","--","--","--","$600.00","$1.00","--","--","--","--",
"#;

const VANGUARD: &str = "Fund Account Number,Fund Name,Price,Shares,Total Value
529-1,Growth Portfolio,$20.00,100,$2000.00

Account Number,Investment Name,Symbol,Shares,Share Price,Total Value,
1000,TOTAL STOCK FUND,AAA,200,250,50000,
1000,FEDERAL MONEY MARKET INVESTOR CL,ABCXX,412.55,1,412.55,

2000,TOTAL BOND FUND,BBB,100,80,8000,
2000,CASH,null,75,1,75,



Account Number,Trade Date,Settlement Date,Transaction Type,Transaction Description,Investment Name,Symbol,Shares,Share Price,Principal Amount,Net Amount,
1000,2025-12-01,2025-12-02,Dividend,Dividend Received,TOTAL STOCK FUND,AAA,0,1,98,98,

Account Number,Trade Date,Run Date,Transaction Activity,Transaction Description,Investment Name,Share Price,Transaction Shares,Dollar Amount,
";

const FIDELITY: &str = "Account Number,Account Name,Symbol,Description,Quantity,Last Price,Last Price Change,Current Value,Percent Of Account,Cost Basis Total,Type
Z1,Joint,CORE**,FDIC-INSURED DEPOSIT SWEEP,,,,$1000.00,10.00%,,Cash,
Z1,Joint,AAA,ALPHA STOCK FUND,20,$250.00,+$1.00,$5000.00,50.00%,$4000.00,Cash,
Z1,Joint,AAA,ALPHA STOCK FUND,16,$250.00,+$1.00,$4000.00,40.00%,$4100.00,Margin,
Z1,Joint,Pending Activity,,,,-$300.00,,,,
Z2,401K,,POOL CLASS D,100,$20.00,+$0.01,$2000.00,100%,--,,

\"These figures are made up, and stand in for a long notice.\"

\"Date downloaded Jan-05-2026 9:00 a.m ET\"
";

const INTERACTIVE: &str = "Statement,Header,Field Name,Field Value
Statement,Data,Period,\"January 5, 2026\"
Account Information,Header,Field Name,Field Value
Account Information,Data,Account,U1
Account Information,Data,Base Currency,USD
Mark-to-Market Performance Summary,Header,Asset Category,Symbol,Quantity,Price
Mark-to-Market Performance Summary,Data,Stocks,AAA,200,250
Cash Report,Header,Currency Summary,Currency,Total,Securities
Cash Report,Data,Starting Cash,Base Currency Summary,1,1
Cash Report,Data,Ending Cash,Base Currency Summary,470.25,470.25
Cash Report,Data,Ending Cash,USD,470.25,470.25
Open Positions,Header,DataDiscriminator,Asset Category,Currency,Symbol,Open,Quantity,Mult,Cost Price,Cost Basis,Close Price,Value,Unrealized P/L,Code
Open Positions,Data,Summary,Stocks,JPY,JJJ,-,\"1,000\",1,2600,2600000,3000,3000000,400000,
Open Positions,Total,,Stocks,JPY,,,,,,2600000,,3000000,400000,
Open Positions,Total,,Stocks,USD,,,,,,16900,,19500,2600,
Open Positions,Data,Summary,Stocks,USD,AAA,-,200,1,205,41000,250,50000,9000,
Open Positions,Data,Lot,Stocks,USD,AAA,\"2021-03-04, 10:00:00\",120,,175,21000,250,30000,9000,LT
Open Positions,Data,Lot,Stocks,USD,AAA,\"2025-07-07, 15:39:46\",80,,250,20000,250,20000,0,ST
Open Positions,Total,,Stocks,USD,,,,,,41000,,50000,9000,
Trades,Header,DataDiscriminator,Asset Category,Currency,Symbol,Date/Time,Quantity,T. Price,Proceeds
Trades,Data,Order,Stocks,USD,AAA,\"2025-07-07, 15:39:46\",80,250,-20000
";

#[test]
fn brokers_exports_are_read() {
    assert_holds(&[
        (
            SCHWAB,
            "Individual ...111: AAA 60000, cash 30000, cash 0, cash 10000; Roth IRA ...222: AAA 600",
            "",
        ),
        (
            VANGUARD,
            "529-1: Growth Portfolio 2000; 1000: AAA 50000, cash 412.55; 2000: BBB 8000, cash 75",
            "",
        ),
        (
            FIDELITY,
            "Z1: cash 1000, AAA 9000, cash -300; Z2: POOL CLASS D 2000",
            "",
        ),
        (
            INTERACTIVE,
            "U1: JJJ 19500, AAA 50000, cash 470.25",
            "converted",
        ),
        (
            "Product,Symbool/ISIN,Aantal,Slotkoers,Lokale waarde,Waarde in EUR\n\
             CASH & CASH FUND & FTX CASH (USD),,,,USD 110.00,\"100,00\"\n\
             ALPHA,IE01,10,\"110,00\",USD 1100.00,\"1000,00\"\nBETA,IE02,5,\"20,00\",EUR 100.00,\"100,00\"\n",
            "cash 100, ALPHA 1000, BETA 100",
            "",
        ),
        (
            "Produkt,Symbol/ISIN,Anzahl,Schlußkurs,Wert,,Wert in EUR\n\
             ALPHA,GB01,100,\"850,00\",GBX,\"85000,00\",\"990,00\"\nBETA,IE02,5,\"20,00\",EUR,\"100,00\",\"100,00\"\n",
            "ALPHA 990, BETA 100",
            "GBp",
        ),
        (
            "Code,Stock,Units held,Price (pence),Value (£),Cost (£)\nAAA,Alpha,200,\"8,500\",\"17,000.00\",900\nTotals,,,,\"17,000.00\",900\n",
            "AAA 17000",
            "pence",
        ),
    ]);
}

#[test]
fn lots_keep_their_cost_and_their_dates() {
    let lots = |file: &str, position: usize| -> Vec<_> {
        let found = statement(file).unwrap();
        let lots = found.accounts[0].positions[position].lots.iter();
        let date = |day: i32| format_date(i64::from(day) * 86_400);
        lots.map(|lot| {
            (
                lot.value,
                lot.basis.unwrap().round(),
                lot.acquired.map(date),
            )
        })
        .collect()
    };
    let on = |date: &str| Some(date.to_owned());
    assert_eq!(
        lots(INTERACTIVE, 1),
        [
            (30_000.0, 21_000.0, on("2021-03-04")),
            (20_000.0, 20_000.0, on("2025-07-07"))
        ]
    );
    assert_eq!(lots(INTERACTIVE, 0), [(19_500.0, 16_900.0, None)]);
    let by_share = "Symbol,Date acquired,Shares,Price,Cost/Share\nA,,30,10,\n,01/02/2020,10,10,4\n,25/02/2021,20,10,12\n";
    assert_eq!(
        lots(by_share, 0),
        [
            (100.0, 40.0, on("2020-02-01")),
            (200.0, 240.0, on("2021-02-25"))
        ]
    );
    assert_eq!(
        lots("Fund,Value,Unrealized Gain\nA,100,-5\n", 0),
        [(100.0, 105.0, None)]
    );
}

#[test]
fn currencies_are_converted_by_the_file_or_refused() {
    assert_holds(&[
        (
            "Symbol,Value,Ccy,FX Rate To Base\nA,100,USD,1\nJ,10000,JPY,0.0065\n",
            "A 100, J 65",
            "currency",
        ),
        (
            "Symbol,Market Value,Market Value (Base),Currency\nA,100,100,USD\nJ,10000,65,JPY\n",
            "A 100, J 65",
            "",
        ),
        (
            "Symbol,Shares,Price,Currency,Value USD\nA,1,100,USD,100\nJ,10,1000,JPY,65\n",
            "A 100, J 65",
            "",
        ),
        (
            "Symbol,Shares,Price,FX,Value\nA,1,100,1,100\nJ,10,1000,153.85,65\n",
            "A 100, J 65",
            "",
        ),
        (
            "Symbol,Shares,Price,Currency\nA,200,8500,GBX\nB,10,40,GBP\n",
            "A 17000, B 400",
            "GBp",
        ),
        (
            "Symbol,Shares,Price\nA,200,8500p\nB,10,£40\n",
            "A 17000, B 400",
            "GBp",
        ),
        (
            "Symbol,Shares,Price,Value,Currency\nA,2,8500,170,GBp\nB,2,500,1000,GBp\n",
            "A 170, B 10",
            "GBp",
        ),
        (
            "Symbol,Shares,Price,Value\nNOTE,10000,99.5,9950\n",
            "NOTE 9950",
            "face value",
        ),
    ]);
    assert_refuses(&[
        (
            "Symbol,Value,Traded in\nA,100,USD\nJ,10000,JPY\n",
            "one currency",
        ),
        (
            "Symbol,Value,Base Currency,Quote\nA,100,USD,USD\nJ,10000,USD,JPY\n",
            "one currency",
        ),
        (
            "Symbol,Value ($),Currency\nA,100,USD\nB,100,CAD\n",
            "one currency",
        ),
        (
            "Symbol,Shares,Price,Exchange rate\nA,1,100,1\nJ,10,1000,153\n",
            "one currency",
        ),
        ("Symbol,Shares,Price\nA,1,$100\nB,1,C$100\n", "one currency"),
        ("Symbol,Local value\nA,100\nJ,10000\n", "own currency"),
        ("Symbol,Value,Currency\nA,100,GBp\nB,100,GBP\n", "GBp"),
        (
            "Symbol,Value,% of account\nA,100,60%\nJ,10000,40%\n",
            "several currencies",
        ),
        (
            "Symbol,Value\nA,100\nJ,10000\nTotal,165\n",
            "another currency",
        ),
    ]);
}

#[test]
fn the_market_value_is_told_from_other_values() {
    assert_holds(&[
        (
            "Symbol,Value (cost),Value (market)\nA,80,100\n",
            "A 100",
            "",
        ),
        (
            "Symbol,Value (prior),Value %,Value\nA,80,100,90\n",
            "A 90",
            "",
        ),
        (
            "Symbol,Amount,Current Market Value\nA,80,100\n",
            "A 100",
            "",
        ),
        (
            "Symbol,Shares,Price (purchase),Price\nA,2,40,50\n",
            "A 100",
            "",
        ),
        (
            "Symbol,Acquired,Shares,Price\nA,2020-01-02,2,40\n",
            "A 80",
            "may be the cost",
        ),
    ]);
    assert_refuses(&[
        ("Symbol,Value (Nov),Value (Dec)\nA,80,100\n", "latest date"),
        ("Symbol,Value ($000)\nA,80\n", "thousands"),
        ("Symbol,Value (at cost)\nA,80\n", "no holdings"),
        ("Symbol,Book Value\nA,80\n", "no holdings"),
    ]);
}

#[test]
fn totals_and_summaries_are_not_holdings() {
    assert_holds(&[
        ("Fund,Value\nTotal,300\nA,100\nB,200\n", "A 100, B 200", ""),
        ("Fund,Value\nA,100\nB,200\n,300\n", "A 100, B 200", ""),
        (
            "Fund,Value\nA,100\nB,200\nNet worth,300\n",
            "A 100, B 200",
            "for a total",
        ),
        (
            "Fund,Value\nA,100\nB,200\nTotal Equities,300\nC,55\nTotal Bonds,55\nGrand Total,355\n",
            "A 100, B 200, C 55",
            "for a total",
        ),
        (
            "Fund,Shares,Value\nEquities,,300\nA,1,100\nB,1,200\nBonds,,55\nC,1,55\n",
            "A 100, B 200, C 55",
            "for a total",
        ),
        (
            "Fund,Shares,Value\nEquities,,\nA,1,100\nBonds,,\nC,1,55\nTotal,,155\n",
            "A 100, C 55",
            "passed over",
        ),
        (
            "Account,Fund,Value\nX,A,1\nX,B,2\nX Total,,3\nY,A,40\nY Total,,40\nGrand Total,,43\n",
            "X: A 1, B 2; Y: A 40",
            "",
        ),
        (
            "Fund,Value\nTotal Stock,2500\nTotal Intl,2500\nTotal Bond,5000\n",
            "Total Stock 2500, Total Intl 2500, Total Bond 5000",
            "",
        ),
        ("Fund,Value\nA,25\nB,25\nC,50\n", "A 25, B 25, C 50", ""),
        (
            "Symbol,Shares,Price,Value\nA,1,50,50\nTOTAL,2,25,50\n",
            "A 50, TOTAL 50",
            "",
        ),
        (
            "Symbol,Value,Cost\nA,300,90\nA,100,50\nA,200,40\n",
            "A 300",
            "",
        ),
        (
            "Symbol,Value,Cost\nA,300,95\nA,100,50\nA,200,40\n",
            "A 600",
            "",
        ),
        (
            "Symbol,Acquired,Value\nA,Various,100\nA,2020-01-02,100\n",
            "A 100",
            "",
        ),
        (
            "Symbol,Acquired,Value\nA,2019-01-02,100\nA,2020-01-02,100\n",
            "A 200",
            "",
        ),
        (
            "Account,Total Value\nIRA,300\n\nSymbol,Value\nA,100\nB,200\n",
            "A 100, B 200",
            "passed over a table",
        ),
        (
            "Symbol,Value\nA,100\nSymbol,Value\nA,5\n",
            "A 105",
            "added up",
        ),
    ]);
    assert_refuses(&[
        ("Fund,Value\nA,100\nB,200\nTotal,400\n", "add up to 300.00"),
        ("Symbol,Value\nA,300\nA,100\nA,200\n", "summary"),
        (
            "Symbol,Row,Value\nA,Summary,300\nA,Lot,100\n",
            "its summary says",
        ),
        (
            "Symbol,Shares,Value\nA,1,100\nTotal Stocks,,150\n",
            "looks like a total",
        ),
    ]);
}

#[test]
fn snapshots_and_trades_are_refused() {
    assert_refuses(&[
        (
            "As of,Symbol,Value\n20251128,A,1\n20251231,A,2\n",
            "latest date",
        ),
        (
            "When,Symbol,Value\nNov 2025,A,1\nDec 2025,A,2\n",
            "latest date",
        ),
        (
            "Date,Symbol,Shares,Price\n2020-01-02,A,1,5\n2024-01-02,B,2,5\n",
            "latest date",
        ),
        (
            "November\nSymbol,Value\nA,1\n\nDecember\nSymbol,Value\nA,2\n",
            "two dates",
        ),
        (
            "Symbol,Action,Shares,Price\nA,Buy,10,5\nA,Sell,4,5\n",
            "trades",
        ),
        ("Symbol,B/S,Shares,Price\nA,B,10,5\nA,S,4,5\n", "trades"),
        (
            "Symbol,Shares,Price,Date sold\nA,10,5,\nB,4,5,2024-01-02\n",
            "trades",
        ),
        ("Symbol,Side,Value\nA,Long,10\nB,Short,4\n", "short"),
    ]);
    assert_holds(&[
        (
            "Date,Symbol,Value\n2026-01-02,A,1\n2026-01-05,B,2\n",
            "A 1, B 2",
            "",
        ),
        (
            "Symbol,Value,Analyst rating\nA,1,Buy\nB,2,Sell\n",
            "A 1, B 2",
            "",
        ),
    ]);
}

#[test]
fn accounts_are_kept_apart_and_a_bad_one_spoils_no_other() {
    assert_holds(&[
        (
            "Client,Account,Fund,Value\nAnn,IRA,A,1\nBob,IRA,A,2\nAnn,IRA,B,3\n",
            "Ann IRA: A 1, B 3; Bob IRA: A 2",
            "",
        ),
        ("Owner,What,Value\nAnn,A,1\nAnn,B,2\n", "Ann: A 1, B 2", ""),
        (
            "Account,Fund,Value\nX,A,1\n,B,2\n",
            "X: A 1, B 2",
            "no account",
        ),
    ]);
    assert_refuses(&[
        ("Who,What,Value\nAnn,A,1\nAnn,B,2\n", "head it asset"),
        ("Account,Value\nIRA,1\nIRA,2\n", "head it asset"),
        (
            "Account,Policy,Fund,Value\nX,a,A,1\nX,b,B,2\n",
            "two policies",
        ),
    ]);
    let file = "Account,Fund,Value\nX,A,1\nY,A,lots\nY,B,1\nZ,A,2\nTotal,,9\n";
    let found = Statement::from_bytes(file.into(), "held.csv", &plain()).unwrap();
    let faults: Vec<_> = found.accounts.iter().map(|at| at.fault.is_some()).collect();
    assert_eq!(faults, [false, true, false]);
    let short = "Fund,Value\nA,10\nPUT,-1\nTotal,9\n";
    let found = statement_with(short, &plain().exclude(["put"])).unwrap();
    assert_eq!(held(&found), "A 10");
}

/// Whatever totals, lots and repeated headings are added to a book, it holds the same; and with a
/// row cut out, its total gives that away.
#[test]
fn decorations_never_change_what_is_held() {
    let mut rng = TestRng::deterministic_rng(RngAlgorithm::ChaCha);
    for _ in 0..300 {
        let heading = "Account,Symbol,Acquired,Shares,Price,Value\n";
        let (mut bare, mut full) = (heading.to_owned(), heading.to_owned());
        let (mut grand, mut last) = (0, String::new());
        for account in 0..rng.random_range(1..4) {
            let mut sum = 0;
            for fund in 0..rng.random_range(2..5) {
                let (shares, price) = (rng.random_range(2..900), rng.random_range(5..400));
                let row = |date: &str, shares: u32| {
                    format!(
                        "K{account},F{fund},{date},{shares},{price},{}\n",
                        shares * price
                    )
                };
                last = row("", shares);
                bare += &last;
                full += &last;
                if rng.random_bool(0.3) {
                    full += &(row("2020-01-02", 1) + &row("2021-01-04", shares - 1));
                    last.clear();
                }
                sum += shares * price;
            }
            grand += sum;
            if rng.random_bool(0.5) {
                full += &format!("K{account},Subtotal,,,,{sum}\n");
            }
            if rng.random_bool(0.3) {
                full += heading;
            }
        }
        full += &format!("Total,,,,,{grand}\n");
        let expected = held(&statement(&bare).unwrap());
        assert_holds(&[(&full, &expected, "")]);
        if !last.is_empty() {
            assert_refuses(&[(&full.replace(&last, ""), "add up to")]);
        }
    }
}

#[test]
fn lots_and_totals_are_known_by_their_numbers_and_names() {
    assert_holds(&[
        (
            "Symbol,Value\nA,100\nLot 1,60\nLot 2,40\nB,5\n",
            "A 100, B 5",
            "",
        ),
        (
            "Symbol,Lot ID,Value\nA,,100\nA,7,100\nB,,5\n",
            "A 100, B 5",
            "",
        ),
        ("Symbol,Lot ID,Value\nA,6,100\nA,7,100\n", "A 200", ""),
        (
            "Fund,Value\nA,500\nA Total,500\nB,200\nB Total,200\n",
            "A 500, B 200",
            "total",
        ),
        (
            "Fund,Value\nA,500\nB,200\nTotal market value,700\n",
            "A 500, B 200",
            "total",
        ),
        (
            "Fund,Value\nTotal Market,500\nValue,200\n",
            "Total Market 500, Value 200",
            "",
        ),
        ("Symbol,Shares,Price\nA.L,2,8500\n", "A.L 17000", "pence"),
        (
            "Symbol,Current Price,Trade Date,Purchase Price,Quantity\nA,10,20210304,4,6\nA,10,20250717,9,4\n",
            "A 100",
            "",
        ),
        (
            "Produkt,Symbol/ISIN,Množství,Uzavírací,Hodnota,,Hodnota v EUR\nA,IE01,10,\"12,00\",USD,\"120,00\",\"100,00\"\n",
            "A 100",
            "",
        ),
    ]);
    assert_refuses(&[
        ("Symbol,Value\nA,100\nLot 1,60\n", "lots of A"),
        (
            "Open Date,Market Value,Holding Period\n03/04/2021,60,Long Term\n07/17/2025,40,Short Term\n",
            "names the assets",
        ),
    ]);
}

#[test]
fn one_account_number_under_two_names_is_doubted() {
    assert_holds(&[(
        "Account,Client,Symbol,Value\n71,Ann Lee,A,5\n71,A. Lee,B,6\n",
        "Ann Lee 71: A 5; A. Lee 71: B 6",
        "several names",
    )]);
}
