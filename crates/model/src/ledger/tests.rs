//! The ledger and its lots, against figures worked by hand.

use super::*;

#[track_caller]
fn assert_near<const N: usize>(found: [f64; N], expected: [f64; N]) {
    let is_near = |(a, b): (&f64, f64)| (a - b).abs() < 1e-9;
    assert!(
        found.iter().zip(expected).all(is_near),
        "{found:?} against {expected:?}"
    );
}

/// 1,000 in two assets, taxed at 20%, with a final sale after 10 years.
fn account(cost: &Cost) -> Account {
    Account {
        value: Some(1000.0),
        tax: 0.2,
        years_to_sale: Some(10.0),
        ..Account::plain(cost, 2)
    }
}

fn free() -> Cost {
    Cost::exact(vec![0.0; 2])
}

fn halves<'a>(account: &'a Account, cost: &'a Cost) -> Ledger<'a> {
    Ledger::new(account, cost, &[0.5, 0.5], Some(Lots::Dearest))
}

fn to_halves(band: f64) -> Policy {
    Policy::pair(0.5, band, 0.0)
}

#[test]
fn a_sale_takes_the_lots_in_the_order_asked() {
    for (order, basis) in [
        (Lots::Dearest, 400.0),
        (Lots::Oldest, 250.0),
        (Lots::Average, 300.0),
    ] {
        let mut lots = TaxLots::new(order);
        for (period, price) in [(1, 10.0), (2, 30.0), (3, 20.0)] {
            lots.buy(10.0, 10.0 * price, LotDate::Period(period));
        }
        let (mut sold, mut gains) = (0.0, 0.0);
        let gain = lots.sell(15.0, 600.0, |lot, gain| {
            (sold, gains) = (sold + lot.basis, gains + gain)
        });
        assert_eq!([sold, lots.basis()], [basis, 600.0 - basis], "{order:?}");
        assert_eq!([gain, gains], [600.0 - basis; 2], "{order:?}");
    }
}

#[test]
fn undated_lots_are_the_oldest_and_ties_go_in_the_order_added() {
    use LotDate::{Day, Period, Unknown};
    let mut lots = TaxLots::new(Lots::Oldest);
    let dates = [Period(1), Day(9), Unknown, Day(-3), Day(9), Unknown];
    for (basis, date) in (0..).zip(dates) {
        lots.buy(1.0, f64::from(basis), date);
    }
    let mut sold = Vec::new();
    lots.sell(7.0, 7.0, |lot, _| sold.push(lot.basis));
    assert_eq!(sold, [2.0, 5.0, 3.0, 1.0, 4.0, 0.0]);
}

#[test]
fn a_rebalance_realises_a_gain_that_is_taxed_at_the_end_of_the_year() {
    let (cost, account) = (
        free(),
        Account {
            gain: vec![0.4, 0.0],
            ..account(&free())
        },
    );
    let mut ledger = halves(&account, &cost);
    ledger.grow(&[2.0, 1.0]);
    assert_eq!(
        ledger.run_check(&to_halves(0.2), 0.0),
        Some(Entry::default())
    );
    // A quarter of the first holding is sold. It brings 250, and cost a quarter of 300.
    assert!(
        ledger
            .run_check(&to_halves(0.1), 0.0)
            .unwrap()
            .traded
            .rebalanced
    );
    assert_near(
        [ledger.holdings[0], ledger.gains[0], ledger.gains[1]],
        [750.0, 175.0, 0.0],
    );
    assert_near([ledger.tax_if_sold()], [0.2 * 525.0]);
    let (year, cost) = ledger.end_tax_year(1, 1.0);
    let early = 1.0 - (-0.04 * 9.0_f64).exp();
    assert_near(
        [year.tax, cost, ledger.value()],
        [35.0, 35.0 * early / 1500.0, 1500.0],
    );
    let now = ledger.current_account(1.0);
    assert_near(
        [now.value.unwrap(), now.gain[0], now.years_to_sale.unwrap()],
        [1500.0, 0.7, 9.0],
    );
}

#[test]
fn a_loss_is_carried_until_gains_use_it() {
    let (cost, account) = (free(), account(&free()));
    let mut ledger = halves(&account, &cost);
    // Units that cost 1 are sold: 200 of them at 0.5, and then 75 at 2 in each of two years.
    for (relative, withdrawal, expected) in [
        (0.5, 100.0, [-100.0, 0.0, 100.0]),
        (4.0, 150.0, [75.0, 0.0, 25.0]),
        (1.0, 150.0, [75.0, 10.0, 0.0]),
    ] {
        ledger.grow(&[relative; 2]);
        ledger.run_check(&to_halves(0.1), -withdrawal).unwrap();
        let (year, _) = ledger.end_tax_year(1, 1.0);
        assert_near([year.realised_gain, year.tax, year.loss_carried], expected);
    }
    assert_near(
        [ledger.wealth(), ledger.paid_in, ledger.value()],
        [2.0, 600.0, 1300.0],
    );
}

#[test]
fn fees_add_to_the_cost_of_a_lot_and_come_off_the_proceeds() {
    let cost = Cost::exact(vec![0.01; 2]);
    let account = account(&cost);
    let mut ledger = halves(&account, &cost);
    assert_eq!(
        ledger.run_check(&to_halves(0.1), 202.0).unwrap().flow,
        202.0
    );
    assert_near([ledger.value(), ledger.fees_paid], [1200.0, 2.0]);
    // In each asset the new lot is the dearest. It cost 101, and brings 99.
    ledger.run_check(&to_halves(0.1), -198.0).unwrap();
    assert_near(
        [ledger.gains[0], ledger.gains[1], ledger.fees_paid],
        [-2.0, -2.0, 4.0],
    );
}

#[test]
fn a_deposit_too_small_for_its_fee_waits_and_too_large_a_withdrawal_is_refused() {
    let account = Account {
        value: Some(2.0),
        order_fee: 5.0,
        ..account(&free())
    };
    let (cost, policy) = (account.cost_in_money(), to_halves(1.0));
    let mut ledger = halves(&account, &cost);
    assert_eq!(ledger.run_check(&policy, 3.0), Some(Entry::default()));
    assert_eq!(ledger.run_check(&policy, 10.0).unwrap().flow, 13.0);
    assert_eq!(ledger.run_check(&policy, -11.0), None);
    assert_near([ledger.value(), ledger.paid_in], [10.0, 15.0]);
}

#[test]
fn the_interest_on_cash_is_not_a_gain() {
    let (cost, account) = (
        free(),
        Account {
            cash: Some(0),
            ..account(&free())
        },
    );
    let mut ledger = halves(&account, &cost);
    ledger.grow(&[2.0, 1.0]);
    ledger.run_check(&to_halves(0.1), 0.0).unwrap();
    assert_near(
        [ledger.holdings[0], ledger.gains[0], ledger.tax_if_sold()],
        [750.0, 0.0, 0.0],
    );
}
