//! Properties of the orders for random portfolios.

mod accounts;
mod whole;

use driftband_model::policy::CostModel;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;

#[derive(Debug)]
struct Case {
    holdings: Holdings,
    settings: Settings,
    options: OrderOptions,
    fees: Vec<f64>,
    wealth: f64,
}

/// With empty holdings, zero targets and bands, cash, and prices from a cent to a fortune.
fn cases(seed: u64) -> impl Iterator<Item = Case> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    (0..600).map(move |case: usize| {
        let assets = 2 + case % 7;
        let mut sparse = |most: f64| -> Vec<f64> {
            (0..assets)
                .map(|at| {
                    if at > 0 && rng.random_bool(0.1) {
                        0.0
                    } else {
                        rng.random_range(0.01 * most..most)
                    }
                })
                .collect()
        };
        let (target, band, mut fees) = (planner::weights(&sparse(1.0)), sparse(0.4), sparse(0.03));
        let values = sparse(1e5);
        let mut holdings = Holdings::default();
        for (at, &value) in values.iter().enumerate() {
            let price = 10_f64.powf(rng.random_range(-2.0..4.0));
            holdings = if at == 1 && case.is_multiple_of(5) {
                fees[at] = 0.0;
                holdings.amount("Cash", value)
            } else {
                holdings.shares(format!("asset {at}"), (value / price).ceil(), price)
            };
        }
        let wealth: f64 = holdings.positions().map(|holding| holding.value).sum();
        let options = match case % 3 {
            0 => OrderOptions::default(),
            1 => OrderOptions::default().deposit(wealth * rng.random_range(0.0..2.0)),
            _ => OrderOptions::default().withdraw(wealth * rng.random_range(0.0..0.95)),
        };
        let settings = Settings::default()
            .target(target)
            .band(band)
            .cost(fees.clone())
            .rebalance_to([0.0, 1.0, 0.5, 0.0][case % 4]);
        Case {
            holdings,
            settings,
            options,
            fees,
            wealth,
        }
    })
}

impl Case {
    /// The orders, once they are seen to pay the right fees and to account for all the money.
    fn run(&self) -> Orders {
        let today = orders(&self.holdings, &self.settings, &self.options).unwrap();
        let changes = || today.positions.iter().map(|at| at.value_after - at.value);
        let fees: f64 = changes()
            .zip(&self.fees)
            .map(|(change, fee)| fee * change.abs())
            .sum();
        let ordered: f64 = today.orders.iter().map(|order| order.amount).sum();
        let flow = self.options.deposit - self.options.withdraw;
        for gap in [
            today.cost - fees,
            ordered - changes().sum::<f64>(),
            ordered + fees + today.left_over - flow,
        ] {
            assert!(gap.abs() < 1e-10 * self.wealth, "{gap}: {self:?} {today:?}");
        }
        today
    }
}

/// The worst drift after the orders, in bands.
fn worst_drift(today: &Orders) -> f64 {
    let drifts = today
        .positions
        .iter()
        .map(|at| ((at.weight_after - at.target).abs() - 1e-11) / at.band);
    drifts.fold(0.0, f64::max)
}

#[test]
fn a_rebalance_lands_on_its_destination_after_fees() {
    let mut rebalanced = 0;
    for case in cases(1) {
        let today = case.run();
        if !today.rebalance {
            assert!(worst_drift(&today) < 1.0, "{case:?}");
            continue;
        }
        rebalanced += 1;
        let has_zero_band = today.positions.iter().any(|at| at.band == 0.0);
        let short_by = today.rebalance_to - worst_drift(&today);
        assert!(
            short_by > -1e-8 && (has_zero_band || short_by < 1e-8),
            "{case:?} {today:?}"
        );
    }
    assert!((100..550).contains(&rebalanced), "{rebalanced}");
}

#[test]
fn inside_the_band_only_the_cash_flow_is_traded() {
    for case in cases(2) {
        let today = case.run();
        let with_the_flow = |order: &Order| order.amount * today.cash_flow > 0.0;
        assert!(
            today.rebalance || today.orders.iter().all(with_the_flow),
            "{case:?} {today:?}"
        );
    }
}

#[test]
fn no_other_split_of_a_cash_flow_avoids_a_rebalance() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(3);
    let mut tried = 0;
    for mut case in cases(3).filter(|case| case.fees.len() <= 4) {
        case.fees.fill(0.0);
        case.settings = case.settings.cost(vec![0.0]);
        let today = case.run();
        if !today.rebalance || today.cash_flow == 0.0 {
            continue;
        }
        tried += 1;
        for _ in 0..300 {
            let split: Vec<f64> = case
                .fees
                .iter()
                .map(|_| rng.random::<f64>().powi(4))
                .collect();
            let fits = today
                .positions
                .iter()
                .zip(planner::weights(&split))
                .all(|(at, share)| {
                    let weight =
                        (at.value + share * today.cash_flow) / (case.wealth + today.cash_flow);
                    weight >= 0.0 && (weight - at.target).abs() < at.band
                });
            assert!(!fits, "{split:?} {case:?}");
        }
    }
    assert!(tried > 30, "{tried}");
}

#[test]
fn whole_shares_never_overspend_oversell_or_turn_an_order_round() {
    for mut case in cases(4) {
        let exact = case.run();
        case.options.whole_shares = true;
        let today = case.run();
        let prices = case
            .holdings
            .positions()
            .map(|holding| holding.price.unwrap_or(0.0));
        let one_of_each: f64 = prices.sum();
        assert!(
            (0.0..=1.03 * one_of_each).contains(&today.left_over),
            "{case:?} {today:?}"
        );
        for order in &today.orders {
            let holding = case
                .holdings
                .positions()
                .find(|holding| holding.asset == order.asset)
                .unwrap();
            assert!(holding.value + order.amount > -1e-7, "{case:?} {today:?}");
            let Some(price) = holding.price else { continue };
            let wanted = exact
                .orders
                .iter()
                .find(|exact| exact.asset == order.asset)
                .unwrap()
                .amount;
            assert_eq!(order.amount, order.shares.unwrap().round() * price);
            assert!(
                order.amount * wanted > 0.0 && (order.amount - wanted).abs() <= 1.1 * one_of_each,
                "{case:?} {today:?}"
            );
        }
    }
}

#[test]
fn the_linear_model_charges_its_rate_on_one_way_turnover() {
    let settings = Settings::default()
        .target(vec![0.6])
        .band(vec![0.05])
        .cost(vec![0.01])
        .cost_model(CostModel::Linear);
    let today = orders(
        &"A=68000,B=32000".parse().unwrap(),
        &settings,
        &OrderOptions::default(),
    )
    .unwrap();
    assert!((today.cost - 80.0).abs() < 1e-9);
    assert!((today.positions[0].value_after - 0.6 * 99_920.0).abs() < 1e-9);
}

#[test]
fn an_account_can_be_opened_and_closed() {
    for fee in [0.0, 0.25] {
        let settings = Settings::default()
            .target(vec![0.6])
            .band(vec![0.05])
            .cost(vec![fee]);
        let amounts = |held: &str, options: OrderOptions| -> Vec<f64> {
            let today = orders(&held.parse().unwrap(), &settings, &options).unwrap();
            today
                .orders
                .iter()
                .map(|order| (order.amount * 1e6).round() / 1e6)
                .collect()
        };
        assert_eq!(
            amounts(
                "A=0,B=0",
                OrderOptions::default().deposit(100.0 * (1.0 + fee))
            ),
            [60.0, 40.0]
        );
        assert_eq!(
            amounts(
                "A=80,B=20",
                OrderOptions::default().withdraw(100.0 * (1.0 - fee))
            ),
            [-80.0, -20.0]
        );
    }
}
