//! The search against a long random one, which shares neither its start nor its way of moving.

use driftband_model::policy::{Interval, Scope};
use driftband_model::problem::{Data, Settings};
use driftband_read::ReadOptions;
use driftband_score::engine::Setup;
use driftband_score::many::rate;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;

/// The rules of one generation, and how many of them the next is drawn around.
const RULES: usize = 48;
const PARENTS: usize = 10;
/// What one core may spend on a generation's race.
const SECONDS: f64 = 0.04;

/// Random rules: the stop, then the logarithm of each edge over `(b(1 − b))^⅔`, scatter about these.
struct RuleDistribution {
    scope: Scope,
    means: Vec<f64>,
    spreads: Vec<f64>,
}

impl RuleDistribution {
    fn new(scope: Scope, assets: usize) -> Self {
        Self {
            scope,
            means: [vec![0.5], vec![-1.5; 2 * assets]].concat(),
            spreads: [vec![0.4], vec![0.8; 2 * assets]].concat(),
        }
    }

    fn rule(&self, target: &[f64], numbers: &[f64]) -> Policy {
        let edges = |logs: &[f64]| -> Vec<f64> {
            let edge = |(b, log): (&f64, &f64)| (b * (1.0 - b)).powf(2.0 / 3.0) * log.exp();
            let edges = target.iter().zip(logs).map(edge);
            edges.map(|edge| edge.min(0.5)).collect()
        };
        Policy {
            target: target.to_vec(),
            below: edges(&numbers[1..]),
            above: edges(&numbers[1 + target.len()..]),
            rebalance_to: numbers[0].clamp(0.0, 1.0),
            scope: self.scope,
        }
    }

    /// One step of the cross-entropy method.
    fn evolve(&mut self, target: &[f64], seed: u64, score: impl Fn(&[Policy]) -> Vec<f64>) {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut draw = |_| -> Vec<f64> {
            let number = |(mean, spread)| mean + spread * rng.random_range(-1.7..1.7);
            self.means.iter().zip(&self.spreads).map(number).collect()
        };
        let drawn: Vec<Vec<f64>> = (0..RULES).map(&mut draw).collect();
        let rules: Vec<Policy> = drawn.iter().map(|one| self.rule(target, one)).collect();
        let mut ranked: Vec<_> = score(&rules).into_iter().zip(drawn).collect();
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        for (at, (mean, spread)) in self.means.iter_mut().zip(&mut self.spreads).enumerate() {
            let moves = || ranked[..PARENTS].iter().map(|one| one.1[at] - *mean);
            let variance = moves().map(|by| by * by).sum::<f64>() / PARENTS as f64;
            *mean += 0.8 * moves().sum::<f64>() / PARENTS as f64;
            *spread += 0.3 * (variance.sqrt() - *spread);
        }
    }
}

/// The better of each scope's rule after so many generations. The last eighth of them are scored
/// by the whole simulation, so that a fault in the races' shortcuts would show.
fn random_search(problem: &Problem, options: ScoreOptions, generations: u64) -> Policy {
    let target = problem.target.as_ref().unwrap();
    let simulated = |rules: &[Policy], seed| -> Vec<f64> {
        let options = ScoreOptions {
            seed,
            standard_error: Some(1.0),
            ..options
        };
        let rated = rate(problem, rules, options, None).unwrap();
        rated.iter().map(|one| one.score.value).collect()
    };
    let mut distributions =
        [Scope::Needed, Scope::All].map(|scope| RuleDistribution::new(scope, target.len()));
    let raced = generations - generations / 8;
    for (seed, at) in (0..raced).flat_map(|seed| [(seed, 0), (seed, 1)]) {
        let typical = distributions[at].rule(target, &distributions[at].means);
        let race = Race::new(problem, &typical, None, SECONDS, options.progress).unwrap();
        distributions[at].evolve(target, seed, |rules| {
            let estimates = race.run(rules, false, seed, |_| f64::INFINITY).unwrap();
            estimates
                .iter()
                .map(|estimate| estimate.score.value)
                .collect()
        });
    }
    let scores = simulated(
        &distributions
            .each_ref()
            .map(|distribution| distribution.rule(target, &distribution.means)),
        0,
    );
    let distribution = &mut distributions[usize::from(scores[1] > scores[0])];
    for seed in raced..generations {
        distribution.evolve(target, seed, |rules| simulated(rules, seed));
    }
    distribution.rule(target, &distribution.means)
}

/// Each portfolio's name, its funds, and its holder.
fn portfolios() -> Vec<(&'static str, ReadOptions, Settings)> {
    let funds = |names: &str| ReadOptions::default().assets(names.split(' '));
    let holder = |target: &[f64], risk_aversion| {
        (Settings::default().target(target.to_vec()))
            .risk_aversion(risk_aversion)
            .check_every(Interval::Monthly)
    };
    let taxed = |settings: Settings, gain: &[f64]| settings.tax(0.2).gain(gain.to_vec());
    let eight = || funds("SPY EFA EEM IWM VNQ GLD AGG TLT");
    let of_eight = || holder(&[0.3, 0.15, 0.05, 0.05, 0.05, 0.05, 0.25, 0.1], 1.0);
    let gains = [0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.0, 0.0];
    vec![
        (
            "3 funds, tax",
            funds("SPY AGG TLT"),
            taxed(holder(&[0.6, 0.3, 0.1], 3.0), &[0.5, 0.0, 0.0]),
        ),
        (
            "3 funds and cash, order fees",
            funds("SPY EFA AGG").cash(0.02),
            holder(&[0.4, 0.2, 0.3, 0.1], 3.0).value(5e4).order_fee(5.0),
        ),
        (
            "5 funds, tax, withdrawals",
            funds("SPY EFA GLD AGG TLT"),
            taxed(
                holder(&[0.35, 0.15, 0.1, 0.3, 0.1], 3.0),
                &[0.6, 0.2, 0.4, 0.0, 0.0],
            )
            .yearly_withdrawal(0.04),
        ),
        ("8 funds, tax", eight(), taxed(of_eight(), &gains)),
        (
            "8 funds, tax, deposits",
            eight(),
            taxed(of_eight(), &gains).yearly_deposit(0.06),
        ),
        (
            "8 funds, order fees",
            eight(),
            of_eight().value(2e4).order_fee(5.0),
        ),
    ]
}

/// `DRIFTBAND_GENERATIONS` makes the random search longer, and `--nocapture` shows the figures.
#[test]
#[ignore = "needs the market data"]
fn a_random_search_finds_nothing_much_better() {
    let folder = std::env::var("DRIFTBAND_MARKET_DATA").expect("set DRIFTBAND_MARKET_DATA");
    let generations =
        std::env::var("DRIFTBAND_GENERATIONS").map_or(7, |text| text.parse().unwrap());
    for (name, funds, settings) in portfolios() {
        let data = Data::read(&[format!("{folder}/etfs_2006_2026.csv")], &funds).unwrap();
        let problem = Problem::new(&data, &settings).unwrap().0;
        let options = ScoreOptions::new(Setup::new(&problem, &settings, None).unwrap());
        let ours = crate::fit(&problem, &settings, None, None).unwrap();
        let rules = [ours, random_search(&problem, options, generations)];
        let standard_error = Some(0.1e-4 / (generations as f64 / 7.0).sqrt());
        let rated = rate(
            &problem,
            &rules,
            ScoreOptions {
                seed: 1,
                standard_error,
                ..options
            },
            None,
        )
        .unwrap();
        let (ideal, point) = (problem.ideal(&rules[0].target), problem.basis_point());
        let [ours, random] = [0, 1].map(|at| (ideal - rated[at].score.value) / point);
        let error = rated[0].error_against(&rated[1], true).unwrap() / point;
        println!(
            "{name}: ours {ours:.2} bp a year, the random search's {random:.2}; difference ± {error:.2}"
        );
        assert!(ours < random + 0.25 + 2.0 * error, "{name}: {rules:?}");
    }
}
