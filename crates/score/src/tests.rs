//! One harness that holds every two-asset solver, on every device, to the judge.

use driftband_base::{Device, Progress};
use driftband_gpu::Processor;
use driftband_model::market::{Market, Steps, Walk};
use driftband_model::policy::Cost;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::occupancy::Occupancy;
use super::*;
use crate::Solver;

struct Case {
    walk: Walk,
    cost: Cost,
    theta: f64,
    rebalance_to: f64,
    rules: Vec<Rule>,
}

impl Case {
    /// A small random lattice market: sometimes periodic, one-sided, or with steps longer than the band.
    fn random(seed: u64) -> Self {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let (down, up) = [(1, 1), (3, 2), (2, 11), (0, 2), (3, 0), (9, 9)][seed as usize % 6];
        let mut probabilities: Vec<f64> = (0..=down + up)
            .map(|_| rng.random_range(0.1..1.0))
            .collect();
        probabilities[down] *= f64::from(rng.random_range(0..2));
        let total: f64 = probabilities.iter().sum();
        probabilities.iter_mut().for_each(|p| *p /= total);
        let walk = Walk {
            step: rng.random_range(0.02..0.04) / (down + up) as f64 * 2.0,
            down,
            probabilities,
            base: 1e-4,
        };
        let mut fee = || rng.random_range(0.0..0.02);
        let cost = if seed.is_multiple_of(2) {
            Cost::linear(fee())
        } else {
            Cost::exact(vec![fee(), fee()])
        };
        let bands = [0.0, 0.001, 0.013, 0.02, 0.047];
        let rules = [rng.random_range(0.2..0.5), rng.random_range(0.5..0.8)]
            .into_iter()
            .flat_map(|target| Rule::row(target, &bands))
            .collect();
        let theta = [0.0, 1.0, -2.0, 0.5, -9.0, 0.0, 0.001][rng.random_range(0..7)];
        Self {
            walk,
            cost,
            theta,
            rebalance_to: [0.0, 0.0, 0.4, 1.0][rng.random_range(0..4)],
            rules,
        }
    }

    fn job(&self) -> Job<'_> {
        Job {
            walk: &self.walk,
            cost: &self.cost,
            theta: self.theta,
            rebalance_to: self.rebalance_to,
            rules: &self.rules,
            smoothing: None,
        }
    }
}

fn scores(jobs: &[Job], solver: Solver, device: Device, goal: Goal) -> Vec<Vec<Score>> {
    let processor = Processor::new(device, None).unwrap();
    Scorer {
        solver,
        processor: Some(&processor),
        progress: &Progress::default(),
    }
    .score(jobs, goal)
    .unwrap()
}

/// Every score is within its own stated error of the judge's, and that error is within `allowed`.
fn check(solver: Solver, device: Device, cases: u64, allowed: f64) {
    let cases: Vec<Case> = (0..cases).map(Case::random).collect();
    // Logarithmic utility takes a path of its own only when the whole batch has it.
    for logarithmic in [true, false] {
        let jobs: Vec<Job> = cases
            .iter()
            .map(Case::job)
            .filter(|job| (job.theta == 0.0) == logarithmic)
            .collect();
        let judged = scores(&jobs, Solver::Dense, Device::Cpu, Goal::Every);
        let every = scores(&jobs, solver, device, Goal::Every);
        let best = scores(&jobs, solver, device, Goal::Best);
        for (at, job) in jobs.iter().enumerate() {
            let inputs = format!(
                "{:?} {:?} θ {} κ {}",
                job.walk, job.cost, job.theta, job.rebalance_to
            );
            for ((rule, score), truth) in job.rules.iter().zip(&every[at]).zip(&judged[at]) {
                assert!(score.error <= allowed, "{score:?} {rule:?} {inputs}");
                assert!(
                    (score.value - truth.value).abs() <= score.error + truth.error,
                    "{score:?} {truth:?} {rule:?} {inputs}"
                );
            }
            let (found, truth) = (winner(&best[at]), judged[at][winner(&judged[at])].value);
            assert!(
                (best[at][found].value - truth).abs() <= 2.0 * allowed,
                "{inputs}"
            );
            assert!(truth - judged[at][found].value <= 2.0 * allowed, "{inputs}");
        }
    }
}

#[test]
fn the_ladder_agrees_with_dense_matrices() {
    check(Solver::Ladder, Device::Cpu, 120, 2e-11);
}

#[test]
fn power_iteration_agrees_with_dense_matrices() {
    check(Solver::Power, Device::Cpu, 60, 2e-12);
}

#[test]
fn the_gpu_ladder_agrees_with_dense_matrices() {
    check(Solver::Ladder, Device::Gpu, 48, 4e-8);
}

#[test]
fn gpu_power_iteration_agrees_with_dense_matrices() {
    check(Solver::Power, Device::Gpu, 36, 5e-9);
}

#[test]
fn wide_bands_survive_the_limits_of_a_dispatch() {
    // Thousands of rungs, and tens of thousands of iterations: both need many dispatches.
    let history = Steps::new(&Market::random(5, 2, 2000), 0.0)
        .walk(6.0)
        .unwrap();
    let binomial = Walk {
        step: 0.03,
        down: 1,
        probabilities: vec![0.5, 0.0, 0.5],
        base: 0.0,
    };
    for (walk, solver, band) in [
        (&history, Solver::Ladder, 0.4975),
        (&binomial, Solver::Power, 0.45),
    ] {
        let job = Job {
            walk,
            cost: &Cost::linear(0.01),
            theta: 0.0,
            rebalance_to: 0.0,
            rules: &[Rule::new(0.5, band)],
            smoothing: None,
        };
        let gpu = scores(&[job], solver, Device::Gpu, Goal::Every)[0][0];
        let cpu = scores(&[job], Solver::Ladder, Device::Cpu, Goal::Every)[0][0];
        assert!(
            (gpu.value - cpu.value).abs() <= gpu.error && gpu.error <= 2e-8,
            "{solver:?}: {gpu:?} against {cpu:?}"
        );
    }
}

#[test]
fn a_wrong_score_from_a_gpu_is_an_error() {
    let case = Case::random(1);
    let mut claimed = scores(&[case.job()], Solver::Ladder, Device::Cpu, Goal::Every);
    assert!(verify::rescore(&[case.job()], &claimed, &Progress::default()).is_ok());
    for wrong in [1e-7, -1e-7, f64::NAN] {
        let best = winner(&claimed[0]);
        let right = claimed[0][best].value;
        claimed[0][best].value += wrong;
        assert!(
            verify::rescore(&[case.job()], &claimed, &Progress::default())
                .unwrap_err()
                .to_string()
                .contains("disagree")
        );
        claimed[0][best].value = right;
    }
}

#[test]
fn stats_agree_with_the_stationary_distribution() {
    for case in (0..60).map(Case::random) {
        for rule in &case.rules {
            let chain = dense::chain(&case.job(), rule).unwrap();
            let truth = chain.mean_stats(&dense::stationary(&chain).unwrap());
            let found = Occupancy::of(&case.job(), rule, false).stats;
            let parts = |stats: TradingStats| {
                [
                    stats.trades,
                    stats.turnover,
                    stats.cost,
                    stats.squared_drift,
                ]
            };
            for (found, truth) in parts(found).into_iter().zip(parts(truth)) {
                assert!(
                    (found - truth).abs() <= 1e-9 * truth + 1e-18,
                    "{found} against {truth}: {:?} {rule:?}",
                    case.walk
                );
            }
        }
    }
}
