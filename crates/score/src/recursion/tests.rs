//! The recursion against sums over every path, the eigenvalue, and itself unpruned.

use driftband_gpu::Gpu;
use driftband_model::market::{Market, certainty_equivalent};
use driftband_model::policy::{Check, Cost, Scope};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;
use crate::chain::Chain;
use crate::dense;

pub(super) fn off_lattice() -> Market {
    Market::of(&[&[0.5, 1.0, 0.97], &[0.5, 1.0, 1.03]])
}

pub(super) fn problem(market: Market, rebalance_to: f64) -> Problem {
    let cost = Cost::exact([0.01, 0.002].repeat(16)[..market.assets()].to_vec());
    let settings = driftband_model::problem::Settings::default()
        .rebalance_to(rebalance_to)
        .means(driftband_model::market::Means::Sample);
    Problem::from_market(market, &settings, cost).unwrap()
}

pub(super) fn horizon<'a>(
    problem: &'a Problem,
    periods: usize,
    most: usize,
    progress: &'a Progress,
) -> Horizon<'a> {
    let size = Size {
        exact: most,
        merged: most,
        seed: 0,
    };
    Horizon {
        problem,
        periods,
        size,
        progress,
    }
}

/// A market, a policy and an exponent.
fn random_case(seed: u64, assets: usize, outcomes: usize) -> (Problem, Policy, f64) {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let rebalance_to = [0.0, 1.0, 0.5][seed as usize % 3];
    let mut market = Market::random(seed, assets, outcomes);
    let means = market.mean_logs();
    for (logs, mean) in market.logs.iter_mut().zip(means) {
        logs.iter_mut().for_each(|x| *x = 3.0 * (*x - 0.95 * mean));
    }
    let raw: Vec<f64> = (0..assets).map(|_| rng.random_range(1.0..3.0)).collect();
    let total: f64 = raw.iter().sum();
    let band = rng.random_range(0.02..0.2) / (2.0 * assets as f64).sqrt();
    let policy = Policy::banded(
        raw.iter().map(|part| part / total).collect(),
        vec![band; assets],
        rebalance_to,
    );
    let theta = [0.0, 1.0, -2.0, -9.0][seed as usize % 4];
    (problem(market, rebalance_to), policy, theta)
}

fn in_an_account(problem: &mut Problem, policy: &mut Policy, seed: u64) {
    (problem.rules.two_edges, policy.scope) = (true, Scope::Needed);
    policy.above.iter_mut().for_each(|edge| *edge *= 1.5);
    problem.check_every = 1 + seed as usize % 2;
    problem.flow = [0.0, 0.01, -0.02][seed as usize / 2 % 3];
    problem.cost.order_fee = [0.0, 1e-4][seed as usize / 6 % 2];
}

/// The score and the mean stats, from every path followed on its own.
fn every_path(
    problem: &Problem,
    policy: &Policy,
    theta: f64,
    periods: usize,
) -> (f64, TradingStats) {
    let (market, relatives) = (&problem.market, problem.market.relatives());
    let (mut paths, mut stats) = (vec![(1.0, policy.target.clone())], TradingStats::default());
    for period in 1..=periods {
        let mut longer = Vec::new();
        for (chance, holdings) in &paths {
            let weights = |holdings: &[f64]| -> Vec<f64> {
                let wealth: f64 = holdings.iter().sum();
                holdings.iter().map(|held| held / wealth).collect()
            };
            let held = TradingStats::of_holding(&weights(holdings), &policy.target);
            stats.add(chance / periods as f64, held);
            for (outcome, p) in relatives.chunks(market.assets()).zip(&market.probabilities) {
                let mut moved: Vec<f64> =
                    holdings.iter().zip(outcome).map(|(h, x)| h * x).collect();
                if period % problem.check_every == 0 {
                    let (wealth, mut after) = (moved.iter().sum::<f64>(), weights(&moved));
                    let traded = Check::default()
                        .run(policy, &problem.cost, &mut after, problem.flow)
                        .unwrap();
                    moved = weights(&after)
                        .iter()
                        .map(|weight| weight * wealth * traded.kept())
                        .collect();
                    stats.add(chance * p / periods as f64, TradingStats::of_check(&traded));
                }
                longer.push((chance * p, moved));
            }
        }
        paths = longer;
    }
    let ends = paths
        .iter()
        .map(|(p, held)| (p, held.iter().sum::<f64>().ln()));
    let (chances, logs): (Vec<f64>, Vec<f64>) = ends.unzip();
    let score = certainty_equivalent(&chances, &logs, theta) / periods as f64;
    (score, stats)
}

#[test]
fn unpruned_it_is_the_sum_over_every_path() {
    let progress = Progress::default();
    for seed in 0..90 {
        let (mut problem, mut policy, theta) = random_case(seed, 2 + seed as usize % 5 / 2, 3);
        if seed >= 60 {
            in_an_account(&mut problem, &mut policy, seed);
        }
        let horizon = horizon(&problem, 7, 10_000, &progress);
        let (score, stats) = every_path(&problem, &policy, theta, 7);
        let measure = horizon.measure(&policy, theta).unwrap();
        assert!(!measure.pruned);
        assert!((measure.score.value - score).abs() < 1e-14, "{seed}");
        let found = horizon.measure(&policy, 0.0).unwrap().stats;
        let parts = |h: TradingStats| [h.trades, h.orders, h.turnover, h.cost, h.squared_drift];
        for (found, expected) in parts(found).into_iter().zip(parts(stats)) {
            assert!((found - expected).abs() < 1e-12, "{seed}");
        }
    }
}

#[test]
fn the_states_keep_to_the_papers_bound_and_to_the_limit() {
    // With K price relatives there are at most C(N + K² − K, N) portfolios after N periods.
    let (relatives, progress) = ([0.97, 1.004, 1.031], Progress::default());
    for (values, band) in [(2, 0.03), (2, 0.4), (3, 0.03), (3, 0.4)] {
        let chance = 1.0 / (values * values) as f64;
        let rows: Vec<[f64; 3]> = (0..values * values)
            .map(|row| [chance, relatives[row / values], relatives[row % values]])
            .collect();
        let rows: Vec<&[f64]> = rows.iter().map(|row| &row[..]).collect();
        let problem = problem(Market::of(&rows), 0.0);
        for most in [5, 16, 100_000] {
            let horizon = horizon(&problem, 0, most, &progress);
            let policy = Policy::pair(0.5, band, 0.0);
            let (mut pass, mut bound) = (horizon.pass(&policy, 1.0, false).unwrap(), 1);
            for period in 1..=12 {
                pass.step(&progress).unwrap();
                bound = bound * (period + values * values - values) / period;
                let Totals { states, pruned, .. } = pass.totals();
                assert!(states <= most && (pruned || states <= bound));
                // Far from the edges, the walk reaches a whole line or hexagon of lattice points.
                let all = [2 * period + 1, 3 * period * (period + 1) + 1][values - 2];
                assert!(pruned || band < 0.4 || states == all, "{states} of {all}");
            }
        }
    }
}

#[test]
fn pruning_conserves_wealth() {
    // When all assets have the same mean and trading is free, no policy changes expected wealth.
    for seed in 0..12 {
        let (mut problem, policy, _) = random_case(seed, 2 + seed as usize % 2, 5);
        problem.cost = Cost::linear(0.0);
        for asset in 0..problem.market.assets() {
            let shift = 0.001 - problem.market.alone(asset, 1.0);
            problem.market.logs[asset]
                .iter_mut()
                .for_each(|x| *x += shift);
        }
        let progress = Progress::default();
        let measure = horizon(&problem, 40, 6, &progress).measure(&policy, 1.0);
        let Measure { score, pruned, .. } = measure.unwrap();
        assert!(pruned && (score.value - 0.001).abs() < 1e-14, "{seed}");
    }
}

#[test]
fn a_long_horizon_approaches_the_eigenvalue() {
    let (up, down) = (0.03_f64.exp(), (-0.06_f64).exp());
    let market = Market::of(&[&[0.5, 1.0, up], &[0.3, 1.0, down], &[0.2, up, up]]);
    for (theta, rebalance_to) in [(0.0, 0.0), (1.0, 1.0), (-2.0, 0.5)] {
        let (problem, progress) = (problem(market.clone(), rebalance_to), Progress::default());
        let policy = Policy::pair(0.4, 0.06, rebalance_to);
        let chain = Chain::of_policy(&market, &problem.cost, &policy, 1000).unwrap();
        let limit = dense::growth(&chain, theta).unwrap().value;
        let gap = |periods| {
            let horizon = horizon(&problem, periods, 1000, &progress);
            horizon.measure(&policy, theta).unwrap().score.value - limit
        };
        // The free start is worth a constant, which a longer horizon spreads thinner.
        assert!(gap(8000).abs() < 1e-6);
        assert!((gap(800) / gap(8000) - 10.0).abs() < 1e-3, "{theta}");
    }
}

/// Asserts that each size's stated error covers its distance from the unpruned score.
fn check_errors(seeds: u64, assets: usize, outcomes: usize, periods: usize, sizes: &[usize]) {
    let (progress, mut pruned) = (Progress::default(), 0);
    for seed in 0..seeds {
        let (problem, policy, theta) = random_case(seed, assets, outcomes);
        let measure = |most| horizon(&problem, periods, most, &progress).measure(&policy, theta);
        let exact = measure(2_000_000).unwrap();
        assert!(!exact.pruned);
        for &most in sizes {
            let found = measure(most).unwrap();
            pruned += usize::from(found.pruned);
            let off = (found.score.value - exact.score.value).abs();
            assert!(
                off <= found.score.error,
                "{seed}, {most}: {off:e} {found:?}"
            );
        }
    }
    assert!(2 * pruned > seeds as usize * sizes.len());
}

#[test]
fn the_stated_error_covers_the_true_one() {
    check_errors(36, 2, 2, 120, &[4, 16, 64, 100]);
    check_errors(24, 2, 4, 20, &[8, 64, 256]);
    check_errors(12, 2, 60, 3, &[8, 64, 256]);
}

#[test]
fn the_stated_error_covers_the_true_one_for_many_assets() {
    check_errors(6, 3, 5, 7, &[32, 128]);
    check_errors(4, 5, 20, 3, &[64]);
    check_errors(3, 32, 4, 6, &[64]);
}

#[test]
fn drawing_from_a_history_agrees_with_every_path_in_any_account() {
    let progress = Progress::default();
    for seed in 0..12 {
        let (mut problem, mut policy, theta) = random_case(seed, 3, 70);
        in_an_account(&mut problem, &mut policy, seed);
        let found = horizon(&problem, 3, 60, &progress)
            .measure(&policy, theta)
            .unwrap();
        let (score, _) = every_path(&problem, &policy, theta, 3);
        assert!(
            found.pruned && found.score.error < 2e-4,
            "{seed}: {found:?}"
        );
        assert!(
            (found.score.value - score).abs() <= found.score.error,
            "{seed}: {found:?} against {score}"
        );
    }
}

#[test]
fn the_gpu_follows_the_cpu() {
    let (gpu, progress) = (Gpu::for_tests(), Progress::default());
    let bands = [0.0, 0.004, 0.05, 0.15, 0.45, 0.9];
    let rules = bands.map(|band| Rule::new(0.4, band));
    for (seed, most) in [(0, 64), (1, 4), (2, 33), (3, 64), (4, 256)] {
        let (problem, _, theta) = random_case(seed, 2, 400);
        let mut horizon = horizon(&problem, 24, most, &progress);
        horizon.size.exact = 0;
        let found = horizon.score(Some(&gpu), &rules, theta).unwrap();
        for (gpu, cpu) in found
            .iter()
            .zip(horizon.score(None, &rules, theta).unwrap())
        {
            assert!((gpu - cpu).abs() < 4e-8, "{seed}: {gpu} against {cpu}");
        }
    }
}

#[test]
fn cancelling_stops_a_pass() {
    for assets in [2, 3] {
        let ((problem, policy, _), progress) = (random_case(1, assets, 5), Progress::default());
        progress.cancel();
        let stopped = horizon(&problem, 10_000_000, 64, &progress).measure(&policy, 0.0);
        assert!(matches!(stopped, Err(Error::Interrupted)));
    }
}
