//! The rule, the cost and the check, against cases worked by hand and against their own equations.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;

fn weights(rng: &mut Xoshiro256PlusPlus, assets: usize) -> Vec<f64> {
    let raw: Vec<f64> = (0..assets).map(|_| rng.random()).collect();
    let total: f64 = raw.iter().sum();
    raw.iter().map(|part| part / total).collect()
}

fn destination(policy: &Policy, weights: &[f64]) -> Option<Vec<f64>> {
    let mut to = vec![0.0; weights.len()];
    policy
        .rebalance(weights, Placing::Level, &mut to)
        .then_some(to)
}

fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    let is_near = |(a, b): (&f64, &f64)| (a - b).abs() <= tolerance;
    assert!(
        found.iter().zip(expected).all(is_near),
        "{found:?} against {expected:?}"
    );
}

#[test]
fn touching_the_edge_triggers() {
    let policy = Policy::pair(0.5, 0.125, 0.0);
    assert_eq!(destination(&policy, &[0.62, 0.38]), None);
    assert_eq!(destination(&policy, &[0.625, 0.375]), Some(vec![0.5, 0.5]));
}

#[test]
fn the_worst_asset_stops_at_its_share_of_the_band() {
    let policy = Policy::banded(vec![0.5, 0.25, 0.25], vec![0.25, 0.0625, 0.25], 0.5);
    assert_eq!(
        destination(&policy, &[0.375, 0.375, 0.25]),
        Some(vec![0.46875, 0.28125, 0.25])
    );
}

#[test]
fn a_zero_band_returns_to_the_target() {
    assert_eq!(
        destination(&Policy::pair(0.5, 0.0, 1.0), &[0.6, 0.4]),
        Some(vec![0.5, 0.5])
    );
}

#[test]
fn an_asset_left_out_does_not_trigger() {
    let policy = Policy::banded(vec![0.5, 0.5, 0.0], vec![0.1, 0.1, 0.0], 0.0);
    assert_eq!(destination(&policy, &[0.55, 0.45, 0.0]), None);
}

#[test]
fn a_deposit_levels_the_furthest_in_their_own_edges() {
    // The gaps are 4, 2 and 1 edges. Bringing the first two to 1.5 takes 0.025 and 0.02.
    let policy = Policy::banded(vec![0.25; 4], vec![0.01, 0.04, 0.02, 0.1], 0.0);
    let mut held = [0.21, 0.17, 0.23, 0.345];
    policy.place(&mut held, 0.045, Placing::Level);
    assert_near(&held, &[0.235, 0.19, 0.23, 0.345], 1e-15);
}

#[test]
fn a_withdrawal_that_empties_one_asset_goes_on_to_the_next() {
    let policy = Policy::uniform(&[0.0, 0.5, 0.5], 0.2);
    let mut cost = Cost::exact(vec![0.01; 3]);
    cost.order_fee = 1.0;
    let mut held = [100.0, 460.0, 440.0];
    let traded = Check::default()
        .run(&policy, &cost, &mut held, -100.0)
        .unwrap();
    // The first raises 99 less its fee, and the second must raise the other 2 and its own fee.
    assert_near(&held, &[0.0, 460.0 - 3.0 / 0.99, 440.0], 1e-10);
    assert_eq!(traded.orders, 2);
    assert_eq!(
        Check::default().run(&policy, &cost, &mut held, -895.0),
        None
    );
}

#[test]
fn the_exact_cost_solves_its_equation() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    for case in 0..2000 {
        let assets = 2 + case % 7;
        let fees: Vec<f64> = (0..assets).map(|_| rng.random_range(0.0..0.4)).collect();
        let (from, to) = (weights(&mut rng, assets), weights(&mut rng, assets));
        let kept = Cost::exact(fees.clone()).kept(&from, &to);
        let paid: f64 = (0..assets)
            .map(|i| fees[i] * (kept * to[i] - from[i]).abs())
            .sum();
        assert!(
            (kept + paid - 1.0).abs() < 1e-14,
            "{fees:?} {from:?} {to:?}"
        );
    }
}

#[test]
fn pair_proceeds_are_the_same_cost() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(2);
    let by_side = Cost::by_side(&[0.01, 0.0], &[0.002, 0.03]).taxed(|asset| [0.05, 0.0][asset]);
    for cost in [Cost::exact(vec![0.03, 0.002]), Cost::linear(0.04), by_side] {
        for _ in 0..200 {
            let (from, to) = (weights(&mut rng, 2), weights(&mut rng, 2));
            let [first, second] = cost.pair_proceeds(usize::from(from[0] < to[0]), to[0]);
            assert!((first * from[0] + second * from[1] - cost.kept(&from, &to)).abs() < 1e-15);
        }
    }
}

#[test]
fn a_check_conserves_money_and_pays_each_order_its_cost() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(3);
    let mut check = Check::default();
    for case in 0..5000 {
        let assets = 2 + case % 7;
        let mut list =
            |most: f64| -> Vec<f64> { (0..assets).map(|_| rng.random_range(0.0..most)).collect() };
        let (below, above, tax) = (list(0.3), list(0.3), list(0.1));
        let mut cost = Cost::by_side(&list(0.02), &list(0.02)).taxed(|asset| tax[asset]);
        cost.order_fee = [0.0, 5.0][case % 2];
        let policy = Policy {
            target: weights(&mut rng, assets),
            below,
            above,
            rebalance_to: [0.0, 0.4, 1.0][case % 3],
            scope: [Scope::All, Scope::Needed][case / 2 % 2],
        };
        let before: Vec<f64> = weights(&mut rng, assets)
            .iter()
            .map(|share| 1e5 * share)
            .collect();
        let (flow, mut after) = ([0.0, 3e3, -3e3, 5e4, -5e4][case % 5], before.clone());
        let traded = check.run(&policy, &cost, &mut after, flow).unwrap();
        let amounts = || (0..assets).map(|asset| (asset, after[asset] - before[asset]));
        let paid: f64 = amounts()
            .map(|(asset, amount)| cost.of_order(asset, amount))
            .sum();
        let left: f64 = after.iter().sum();
        assert_near(&[paid, left + paid], &[traded.paid, 1e5 + flow], 1e-8);
        assert_eq!(
            amounts().filter(|(_, amount)| *amount != 0.0).count(),
            traded.orders
        );
        assert!(after.iter().all(|&held| held >= 0.0), "case {case}");
        if !traded.rebalanced && flow == 0.0 {
            assert_eq!(after, before);
        }
        // Before fees, no asset is left beyond an edge.
        for (asset, to) in check.to.iter().enumerate() {
            let drift = to - policy.target[asset];
            assert!(drift.max(0.0) <= policy.above[asset] + 1e-11, "case {case}");
            assert!(
                (-drift).max(0.0) <= policy.below[asset] + 1e-11,
                "case {case}"
            );
        }
    }
}
