//! Exact ratings in real accounts, against dense matrices that were built elsewhere.

use driftband_base::Device;
use driftband_model::market::Market;
use driftband_model::policy::{Account, Cost, Interval};
use driftband_model::problem::{Method, Settings};

use super::*;
use crate::engine::Setup;

fn reference(file: &str) -> Vec<Vec<String>> {
    let path = format!(
        "{}/../../tests/reference/{file}.csv",
        env!("CARGO_MANIFEST_DIR")
    );
    let cells = |line: &str| line.split(',').map(str::to_owned).collect();
    let text = std::fs::read_to_string(path).unwrap();
    text.lines().skip(1).map(cells).collect()
}

fn numbers(text: &str) -> Vec<f64> {
    text.split(' ').map(|one| one.parse().unwrap()).collect()
}

#[test]
fn every_exact_method_matches_the_table_of_accounts() {
    let gpu = Processor::new(Device::Gpu, None).unwrap();
    for row in reference("accounts/exact") {
        let outcomes = reference(&format!("markets/{}", row[0]));
        let outcomes: Vec<_> = outcomes.iter().map(|row| numbers(&row.join(" "))).collect();
        let market = Market::of(&outcomes.iter().map(Vec::as_slice).collect::<Vec<_>>());
        let (list, one) = (
            |at: usize| numbers(&row[at]),
            |at: usize| numbers(&row[at])[0],
        );
        let policy = match market.assets() {
            2 => Policy::pair_between(one(1), [one(2), one(3)], one(4)),
            _ => Policy {
                above: list(3),
                ..Policy::banded(list(1), list(2), one(4))
            },
        };
        let cost = Cost::by_side(&list(7), &list(8));
        let mut account = Account::plain(&cost, market.assets());
        account.check_every = Interval::Periods(one(6) as usize);
        account.value = Some(one(9));
        account.order_fee = one(10);
        let settings = Settings::default().risk_aversion(one(13));
        let problem = Problem::from_market(market, &settings, cost).unwrap();
        let problem = problem.in_account(account);
        for (method, processor, tolerance) in [
            (Method::Auto, None, 1e-11),
            (Method::Dense, None, 1e-11),
            (Method::Power, None, 1e-11),
            (Method::Power, Some(&gpu), 2e-8),
        ] {
            let settings = settings.clone().method(method);
            let rated = exactly(
                &problem,
                &policy,
                ScoreOptions::new(Setup::new(&problem, &settings, None).unwrap()),
                processor,
            )
            .unwrap();
            let Evaluation { score, stats, .. } = rated.unwrap();
            let (growth, orders) = (score.value - one(14), stats.orders / one(15) - 1.0);
            assert!(
                growth.abs() < tolerance && orders.abs() < 1e-6,
                "{method:?} on {row:?}: off by {growth} and {orders}"
            );
        }
    }
}
