//! Whole shares against every choice that there is.

use super::accounts::AccountCase;
use super::*;

/// Of all orders in whole shares that go the way of `exact` and do not overspend, the least distance
/// from it in money.
fn nearest_of_all(account: &AccountCase, exact: &[Order], funds: f64) -> Option<f64> {
    let Some((order, rest)) = exact.split_first() else {
        return (funds >= -1e-9).then_some(0.0);
    };
    let held = account.holdings.positions().nth(order.position).unwrap();
    let price = held.price.unwrap();
    let most = if order.amount < 0.0 {
        (held.value / price).round()
    } else {
        (order.amount / price).ceil() + 1.0
    };
    let choices =
        (0..=most as u32).map(|shares| (f64::from(shares) * price).copysign(order.amount));
    let distance = |amount: f64| {
        let left = funds - amount - account.cost.of_order(order.position, amount);
        Some((amount - order.amount).abs() + nearest_of_all(account, rest, left)?)
    };
    choices.filter_map(distance).reduce(f64::min)
}

#[test]
fn whole_shares_are_found_if_there_are_any_and_are_within_a_share_of_the_best() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(9);
    let (mut best, mut cases) = (0, 0);
    for case in 0..1500 {
        let mut account = AccountCase::random(&mut rng, 2 + case % 3, 9);
        let Ok(exact) = account.orders() else {
            continue;
        };
        account.options.whole_shares = true;
        let (nearest, today) = (
            nearest_of_all(&account, &exact.orders, account.flow()),
            account.orders(),
        );
        assert_eq!(nearest.is_some(), today.is_ok(), "{account:?} {exact:?}");
        let (Some(nearest), Ok(today)) = (nearest, today) else {
            continue;
        };
        account.assert_sound(&today);
        let amount = |name: &str| {
            today
                .orders
                .iter()
                .find(|at| at.asset == name)
                .map_or(0.0, |at| at.amount)
        };
        let distance: f64 = exact
            .orders
            .iter()
            .map(|at| (amount(&at.asset) - at.amount).abs())
            .sum();
        let dearest = account
            .holdings
            .positions()
            .filter_map(|at| at.price)
            .fold(0.0, f64::max);
        assert!(
            (nearest - 1e-6..nearest + dearest).contains(&distance),
            "{distance} {nearest} {account:?} {today:?}"
        );
        (best, cases) = (best + usize::from(distance < nearest + 1e-6), cases + 1);
    }
    assert!(cases > 1400 && 2 * best > cases, "{best} of {cases}");
}
