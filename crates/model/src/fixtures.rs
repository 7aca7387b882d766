//! Seeded markets, accounts and rules for the tests of every crate.

use driftband_read::OutcomeTable;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::market::Market;
use crate::policy::{Account, Cost, Interval, Policy};
use crate::problem::{Problem, Settings};

impl Market {
    /// A table of outcomes, each a probability followed by its price relatives.
    pub fn of(rows: &[&[f64]]) -> Self {
        let assets = rows[0].len() - 1;
        Self::from_table(&OutcomeTable {
            names: (0..assets).map(|asset| format!("asset{asset}")).collect(),
            probabilities: rows.iter().map(|row| row[0]).collect(),
            relatives: (1..=assets)
                .map(|asset| rows.iter().map(|row| row[asset]).collect())
                .collect(),
            cash: None,
            periods_per_year: 252.0,
        })
    }

    /// A seeded daily history with a common factor, fat tails and unequal means.
    pub fn random(seed: u64, assets: usize, periods: usize) -> Self {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut shock = || rng.random_range(-1.0..1.0_f64).atanh();
        let common: Vec<f64> = (0..periods).map(|_| 0.008 * shock()).collect();
        let logs = (0..assets)
            .map(|asset| {
                common
                    .iter()
                    .map(|x| x + 0.0003 + (0.01 + 0.004 * asset as f64) * shock())
                    .collect()
            })
            .collect();
        Self {
            names: (0..assets).map(|asset| format!("asset{asset}")).collect(),
            probabilities: vec![1.0 / periods as f64; periods],
            logs,
            cash: None,
            periods_per_year: 252.0,
            estimated: true,
            error: 0.0,
        }
    }
}

/// An account with a random mix of everything, in a history or in a table of a few outcomes.
pub fn random_account(seed: u64, risk_aversion: f64) -> (Problem, Xoshiro256PlusPlus) {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let market = match seed % 3 {
        0 => Market::of(&[
            &[0.3, 1.0, 1.021],
            &[0.45, 1.004, 0.997],
            &[0.25, 0.998, 0.9815],
        ]),
        _ => Market::random(seed, 2, 400),
    };
    let settings = Settings::default()
        .target(vec![rng.random_range(0.3..0.7)])
        .risk_aversion(risk_aversion);
    let cost = Cost::by_side(&[0.001, 0.003], &[0.002, 0.001]);
    let problem = Problem::from_market(market, &settings, cost).unwrap();
    let mut one_of = |choices: &[f64]| choices[rng.random_range(0..choices.len())];
    let account = Account {
        tax: one_of(&[0.0, 0.2]),
        gain: vec![0.5, 0.1],
        value: Some(30_000.0),
        order_fee: one_of(&[0.0, 4.0]),
        yearly_deposit: one_of(&[0.0, 0.0, 0.1, 0.3]),
        yearly_withdrawal: one_of(&[0.0, 0.05]),
        check_every: Interval::Periods(one_of(&[1.0, 5.0, 21.0]) as usize),
        ..problem.account.clone()
    };
    (problem.in_account(account), rng)
}

/// A rule for two assets with any edges and stop.
pub fn random_rule(rng: &mut Xoshiro256PlusPlus, target: f64) -> Policy {
    let edges = [target, 1.0 - target].map(|room| rng.random_range(0.03..0.5) * room);
    Policy::pair_between(target, edges, [0.0, 0.5, 0.9][rng.random_range(0..3)])
}
