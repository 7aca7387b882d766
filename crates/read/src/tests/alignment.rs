//! Shared dates, the span and the choice of assets.

use super::*;
use crate::{DAY, from_columns};

const A: (&str, &str) = (
    "a.csv",
    "Date,Close\n2020-01-02,100\n2020-01-03,110\n2020-01-06,120\n2020-01-07,150\n2020-01-08,300\n2020-01-09,330\n",
);
const B: (&str, &str) = (
    "b.csv",
    "Date,Close\n2020-01-08,20\n2020-01-07,40\n2020-01-03,10\n",
);

#[test]
fn returns_are_taken_after_aligning_and_omissions_are_noted() {
    let history = align(&[A, B], &plain()).unwrap();
    assert_eq!(history.relatives, [[150.0 / 110.0, 2.0], [4.0, 0.5]]);
    assert_eq!(
        history.describe(),
        "2 daily returns, 2020-01-03 to 2020-01-08"
    );
    assert_mentions(&history.notes, "b starts on 2020-01-03: 1 earlier date");
    assert_mentions(&history.notes, "b ends on 2020-01-08: 1 later date");
    assert_mentions(&history.notes, "1 date of a");
}

#[test]
fn returns_are_compounded_over_another_markets_holiday() {
    let returns = (
        "r.csv",
        "Date,R\n2020-01-03,10%\n2020-01-06,100%\n2020-01-07,-25%\n2020-01-08,50%\n",
    );
    assert_eq!(
        align(&[returns, B], &plain()).unwrap().relatives,
        [[1.5, 1.5], [4.0, 0.5]]
    );
}

#[test]
fn a_period_with_a_missing_return_is_dropped_for_all() {
    let file = "Date,A,B\n2020-01-02,50%,25%\n2020-01-03,10%,\n2020-01-06,-50%,100%\n";
    assert_eq!(
        align(&[("r.csv", file)], &plain()).unwrap().relatives,
        [[1.5, 0.5], [1.25, 2.0]]
    );
    let returns = (
        "r.csv",
        "Date,R\n2020-01-02,1%\n2020-01-03,50%\n2020-01-06,\n2020-01-07,10%\n2020-01-08,25%\n",
    );
    assert_eq!(
        align(&[returns, A], &plain()).unwrap().relatives,
        [[1.5, 1.25], [1.1, 2.0]]
    );
}

#[test]
fn monthly_files_meet_by_month_but_not_with_daily_ones() {
    let firsts = (
        "m.csv",
        "Date,Close\n2020-01-01,10\n2020-02-01,20\n2020-03-01,30\n",
    );
    let lasts = (
        "b.csv",
        "Date,Close\n2020-01-31,8\n2020-02-28,4\n2020-03-31,2\n",
    );
    let history = align(&[firsts, lasts], &plain()).unwrap();
    assert_eq!(
        (history.periods_per_year, history.relatives),
        (12.0, vec![vec![2.0, 1.5], vec![0.5, 0.5]])
    );
    assert_refused(align(&[firsts, A], &plain()), &["daily", "monthly"]);
}

#[test]
fn a_seven_day_market_takes_the_year_of_its_weekday_partner() {
    let coin = dated((18_267..18_667).map(|day| day * DAY), walk(1, 9000.0, 0.03));
    let fund = dated(weekdays().take(250), walk(2, 50.0, 0.01));
    let history = align(&[("coin.csv", &coin), ("fund.csv", &fund)], &plain()).unwrap();
    assert_eq!((history.periods(), history.periods_per_year), (249, 252.0));
    assert_eq!(history.names, ["coin", "fund"]);
}

#[test]
fn the_span_includes_both_its_ends() {
    let relatives =
        |options: ReadOptions| align(&[A], &options).map(|mut history| history.relatives.remove(0));
    assert_eq!(
        relatives(plain().from("2020-01-06").to("2020-01-08")).unwrap(),
        [1.25, 2.0]
    );
    assert_eq!(
        relatives(plain().to("20200108").window(2)).unwrap(),
        [1.25, 2.0]
    );
    assert_eq!(
        relatives(plain().from("2020").to("2020-01")).unwrap().len(),
        5
    );
    assert_refused(relatives(plain().from("2021")), &["--from", "2020-01-09"]);
    assert_refused(
        relatives(plain().from("01/02/2020")),
        &["--from", "2019-12-31"],
    );
    assert_refused(relatives(plain().from("2021").to("2020")), &["later than"]);
    assert_refused(
        align(&[("u.csv", "A\n10\n11\n12\n")], &plain().to("2020")),
        &["no dates", "--window"],
    );
}

#[test]
fn files_that_cannot_be_matched_are_refused() {
    let old = (
        "old.csv",
        "Date,Close\n2010-01-04,1\n2010-01-05,2\n2010-01-06,3\n",
    );
    assert_refused(
        align(&[A, old], &plain()),
        &["2010-01-06", "2020-01-02", "--exclude"],
    );
    assert_refused(
        align(&[A, ("u.csv", "U\n10\n11\n12\n")], &plain()),
        &["u.csv has no dates"],
    );
}

#[test]
fn assets_are_chosen_in_order_and_cash_comes_last() {
    let history = align(
        &[A, B],
        &plain().assets(["B", "a"]).cash(0.21).periods_per_year(2.0),
    )
    .unwrap();
    assert_eq!(history.names, ["b", "a", "cash"]);
    assert_eq!(
        (history.cash, &history.relatives[2][..]),
        (Some(2), &[1.1, 1.1][..])
    );
    let file = ("w.csv", "coke,ibm\n10,20\n11,21\n12,22\n");
    assert_refused(
        align(&[file], &plain().assets(["cokee"])),
        &["did you mean coke"],
    );
    assert_refused(
        align(&[file], &plain().exclude(["ibm", "COKE"])),
        &["no assets"],
    );
}

#[test]
fn a_fault_spoils_only_the_selections_that_hold_it() {
    let file = b"Date,A,B,C\n2020-01-02,10,20,30\n2020-01-03,11,0,31\n2020-01-06,12,22,32\n";
    let universe = histories(read_files(&[("w.csv", file)], &plain()).unwrap());
    assert_eq!(universe.align(&[2, 0]).unwrap().names, ["C", "A"]);
    assert_refused(universe.align(&[0, 1]), &["line 3", "B"]);
}

#[test]
fn a_slice_starts_at_the_close_before_it() {
    assert_eq!(
        align(&[A], &plain()).unwrap().slice(2..4).describe(),
        "2 daily returns, 2020-01-06 to 2020-01-08"
    );
}

#[test]
fn the_fingerprint_follows_the_content_and_the_span() {
    let print = |text: &str, options| {
        histories(read_files(&[("a.csv", text.as_bytes())], &options).unwrap()).fingerprint()
    };
    assert_eq!(print(A.1, plain()), print(&A.1.replace(',', ";"), plain()));
    assert_ne!(
        print(A.1, plain()),
        print(&A.1.replace("330", "331"), plain())
    );
    assert_ne!(print(A.1, plain()), print(A.1, plain().window(3)));
}

#[test]
fn columns_in_memory_read_as_a_file_does() {
    let names = || vec!["0".to_owned(), "1".to_owned()];
    let columns = vec![
        vec![1001.0, f64::NAN, 1.001e3, 1234.567],
        vec![2.125, 3.0, 4.25, 8.5],
    ];
    let dates = Some(weekdays().take(4).collect());
    let history = histories(from_columns(names(), dates, columns, &plain()).unwrap())
        .align(&[0, 1])
        .unwrap();
    assert_eq!(history.relatives, [[1.0, 1234.567 / 1001.0], [2.0, 2.0]]);
    assert_refused(
        from_columns(names(), None, vec![vec![1.0], vec![]], &plain()),
        &["same length"],
    );

    // Rising whole numbers would pass for day numbers in a file with no header.
    let rising = vec![
        (0..20).map(|k| f64::from(40_000 + 7 * k)).collect(),
        walk(1, 50.0, 0.01).take(20).collect(),
    ];
    assert_eq!(
        histories(from_columns(names(), None, rising, &plain()).unwrap())
            .names()
            .len(),
        2
    );
}
