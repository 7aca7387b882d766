//! Dates, and the periods per year that follow from them.

use super::*;
use crate::{DAY, DateOrder};

fn file(dates: &str) -> String {
    let rows = dates
        .split('|')
        .zip(100..)
        .map(|(date, price)| format!("\"{date}\",{price}.5\n"));
    "Date,Close\n".to_owned() + &rows.collect::<String>()
}

#[track_caller]
fn extent(dates: &str) -> String {
    let asset = inspect(file(dates)).assets.remove(0);
    format!("{} {}", asset.first.unwrap(), asset.last.unwrap())
}

#[test]
fn spellings_of_a_day() {
    for pattern in [
        "2020-03-@",
        "2020/3/@",
        "2020.03.@",
        "@/03/2020",
        "3/@/2020",
        "@.03.2020",
        "@.03.20",
        "3/@/20",
        "@-Mar-20",
        "@-MAR-2020",
        "@Mar2020",
        "Mar @, 2020",
        "March @th, 2020",
        "@. März 2020",
        "@ de marzo de 2020",
        "@ mars 2020",
        "Mon, Mar @, 2020",
        "2020年3月@日",
        "2020. 3. @.",
        "202003@",
        "2020-03-@ 00:00:00",
        "2020-03-@T00:00:00.000Z",
        "2020-03-@ 00:00:00-05:00",
        "2020-03-@ 00:00:00+0900",
        "2020-03-@ 16:00:00 UTC",
        "3/@/2020 4:00 PM",
        "@/03/2020 16.00.00",
        "202003@T160000",
        "202003@ 16:00",
        "Mon Mar @ 16:00:00 EST 2020",
        "Mon Mar @ 2020 00:00:00 GMT+0100 (CET)",
    ] {
        let dates = ["23", "24", "25"]
            .map(|day| pattern.replace('@', day))
            .join("|");
        assert_eq!(extent(&dates), "2020-03-23 2020-03-25", "{pattern}");
    }
}

#[test]
fn dates_as_numbers() {
    for dates in [
        "43913|43914|43915",
        "1584921600|1585008000|1585094400",
        "1584921600000|1585008000.0|1585094400000000",
        "1585094400000000000|1585008000000000000|1584921600000000000",
    ] {
        assert_eq!(extent(dates), "2020-03-23 2020-03-25");
    }
    assert_refused(
        inspect_with(file("1.66E+12|1.66E+12|1.66E+12"), &plain()),
        &["1.66E+12", "spreadsheet"],
    );
}

#[test]
fn a_month_or_a_year_is_dated_by_its_last_day() {
    for dates in [
        "202001|202002|202003",
        "2020-01|2020-02|2020-03",
        "Jan 2020|Feb 2020|Mar 2020",
        "Jan-20|Feb-20|Mar-20",
        "2020M01|2020M02|2020M03",
        "01/2020|02/2020|03/2020",
        "2020.01|2020.02|2020.03",
    ] {
        assert_eq!(extent(dates), "2020-01-31 2020-03-31");
    }
    assert_eq!(extent("2020Q1|2020Q2|2020Q3"), "2020-03-31 2020-09-30");
    assert_eq!(extent("2018|2019|2020"), "2018-12-31 2020-12-31");
}

#[test]
fn the_whole_column_decides_the_order() {
    assert_eq!(
        extent("11/03/2020|12/03/2020|13/03/2020"),
        "2020-03-11 2020-03-13"
    );
    assert_eq!(
        extent("01/11/2019|01/12/2019|01/01/2020|01/02/2020"),
        "2019-11-01 2020-02-01"
    );
    assert_eq!(
        extent("11/01/2019|12/01/2019|01/01/2020|02/01/2020"),
        "2019-11-01 2020-02-01"
    );
    assert_eq!(extent("12/30/68|12/31/68|1/2/69"), "1968-12-30 1969-01-02");
    assert_eq!(extent("12/30/99|12/31/99|1/3/00"), "1999-12-30 2000-01-03");

    let unclear = file("01/02/2020|01/03/2020|01/04/2020");
    assert_refused(
        inspect_with(&unclear, &plain()),
        &["line 2", "01/02/2020", "--date-order"],
    );
    assert_eq!(
        inspect_with(&unclear, &plain().date_order(DateOrder::DayFirst))
            .unwrap()
            .periods_per_year,
        12.0
    );
    assert_refused(
        inspect_with(file("13/01/2020|01/14/2020|15/01/2020"), &plain()),
        &["line 2", "line 3"],
    );
}

#[test]
fn a_two_digit_year_may_come_first() {
    let dates: Vec<String> = weekdays()
        .take(60)
        .map(|time| format_date(time)[2..].replace('-', "/"))
        .collect();
    assert_eq!(extent(&dates.join("|")), "2020-01-06 2020-03-27");
}

#[test]
fn eastern_midnights_written_in_utc_keep_their_dates() {
    let found = inspect(dated(
        weekdays().take(10).map(|time| time - 3600),
        walk(1, 50.0, 0.01),
    ));
    assert_eq!(found.aligned, "9 daily returns, 2020-01-06 to 2020-01-17");
}

#[test]
fn intraday_rows_meet_in_utc() {
    let east = "Date,Time,Close\n2020-01-02,15:00+01:00,10\n2020-01-02,16:00+01:00,11\n2020-01-02,17:00+01:00,12\n2020-01-02,18:00+01:00,13\n";
    let west = "Datetime,Close\n2020-01-02 10:00-05:00,5\n2020-01-02 11:00-05:00,6\n2020-01-02 12:00-05:00,7\n";
    let history = align(&[("e.csv", east), ("w.csv", west)], &plain()).unwrap();
    assert_eq!(history.relatives[0], [12.0 / 11.0, 13.0 / 12.0]);
}

#[test]
fn periods_per_year_follow_the_dates() {
    let per_year =
        |times: Vec<i64>| inspect(dated(times.into_iter(), walk(1, 50.0, 0.01))).periods_per_year;
    for (step, expected) in [
        (3600, 8760.0),
        (DAY, 365.0),
        (7 * DAY, 52.0),
        (14 * DAY, 26.0),
        (30 * DAY, 12.0),
        (91 * DAY, 4.0),
        (365 * DAY, 1.0),
    ] {
        assert_eq!(per_year((0..100).map(|k| k * step).collect()), expected);
    }
    assert_eq!(per_year(weekdays().take(315).collect()), 252.0);
    assert_eq!(per_year(weekdays().take(5).collect()), 252.0);
    let hours = |day: i64| (0..7).map(move |hour| day + (14 + hour) * 3600);
    assert_eq!(
        per_year(weekdays().take(60).flat_map(hours).collect()),
        7.0 * 252.0
    );
}
