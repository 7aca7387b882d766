//! Moves and stillness that look like flaws, and how warnings of them are told.

use super::*;

fn year(seed: u64) -> Vec<f64> {
    walk(seed, 80.0, 0.015).take(250).collect()
}

#[test]
fn a_split_of_any_ratio_is_named_by_its_date() {
    for (seed, ratio) in (1..).zip([
        1.1,
        1.2,
        1.25,
        4.0 / 3.0,
        1.4,
        1.5,
        5.0 / 3.0,
        1.75,
        2.5,
        7.0,
        0.8,
        2.0 / 3.0,
        0.1,
        1.15,
    ]) {
        let said = warning(table("Date,A", &[&split(&year(seed), 120, ratio)]));
        assert!(
            said.contains(&date_of(120)) && said.contains("split"),
            "{ratio}: {said}"
        );
    }
    let twice = split(&split(&year(1), 60, 1.25), 180, 1.5);
    let said = warning(table("Date,A", &[&twice]));
    assert!(
        said.contains(&date_of(60)) && said.contains(&date_of(180)),
        "{said}"
    );
}

#[test]
fn a_crash_with_aftershocks_and_a_share_that_often_leaps_are_no_splits() {
    assert_silent(table(
        "Date,A",
        &[&split(&split(&year(1), 120, 1.25), 122, 0.92)],
    ));
    let leaps = [(30, 0.9), (90, 1.12), (150, 1.25), (180, 0.88), (210, 1.1)];
    let prices = leaps
        .iter()
        .fold(year(2), |prices, &(row, ratio)| split(&prices, row, ratio));
    assert_silent(table("Date,A", &[&prices]));
}

#[test]
fn slower_prices_filled_forward_are_stale() {
    let prices = year(1);
    for (every, rows) in [
        (3, 0..250),
        (5, 0..250),
        (7, 0..250),
        (21, 0..250),
        (5, 100..160),
    ] {
        let held = |row: usize| {
            prices[if rows.contains(&row) {
                row / every * every
            } else {
                row
            }]
        };
        let filled: Vec<f64> = (0..250).map(held).collect();
        assert!(
            warning(table("Date,A", &[&filled])).contains("stale"),
            "{every}"
        );
    }
    let on_ticks: Vec<f64> = prices.iter().map(|price| price.round()).collect();
    assert_silent(table("Date,A", &[&on_ticks]));
}

#[test]
fn nothing_is_said_of_dates_that_are_not_used() {
    let mut early = split(&year(1), 20, 2.0);
    early[40..70].fill(40.0);
    let mut late = year(2);
    late[..100].fill(f64::NAN);
    let file = table("Date,A,B,Late", &[&early, &year(3), &late]);
    let read = |options| histories(read_files(&[("f.csv", file.as_bytes())], &options).unwrap());
    assert_eq!(read(plain()).shared_warnings(), [""; 0]);
    assert_eq!(read(plain()).warnings().len(), 2, "a scan pairs A with B");
    for options in [
        plain().exclude(["B"]),
        plain().from(date_of(100)),
        plain().window(100),
        plain().to(date_of(19)),
    ] {
        assert_eq!(read(options).warnings(), [""; 0]);
    }
    // The first price in use has no move, and only the part of a run that is in use counts.
    assert_mentions(
        &read(plain().from(date_of(20)).to(date_of(55))).warnings(),
        "15 unchanged",
    );
    assert_eq!(
        read(plain().from(date_of(20)).to(date_of(45))).warnings(),
        [""; 0]
    );
}

#[test]
fn nothing_is_said_of_an_asset_that_is_not_used() {
    let file = table("Date,A,B", &[&year(1), &split(&year(2), 50, 2.0)]);
    let universe = histories(read_files(&[("f.csv", file.as_bytes())], &plain()).unwrap());
    assert_mentions(&universe.warnings_of(|asset| asset == 1), "split");
    assert_eq!(universe.warnings_of(|asset| asset == 0), [""; 0]);
}

#[test]
fn the_worst_kind_comes_first_and_its_worst_case_leads() {
    let moving = year(1);
    let still = [&moving[..40], &[moving[40]; 30], &moving[40..220]].concat();
    let columns = [still, split(&year(2), 50, 2.0), split(&year(3), 90, 10.0)];
    let found = inspect(table(
        "Date,Still,Half,Tenth",
        &columns.each_ref().map(|one| &one[..]),
    ));
    assert_eq!(found.warnings.len(), 3);
    for (said, name) in found.warnings.iter().zip(["Tenth", "Half", "Still"]) {
        assert!(said.contains(name), "{said}");
    }
    assert_eq!(found.assets[0].doubts, ["stale"]);
}
