//! The mesh against simulation of `Check`, against the ladder, and against its own bound.

use driftband_base::Device;
use driftband_gpu::Processor;
use driftband_model::fixtures::{random_account, random_rule};
use driftband_model::market::Market;
use driftband_model::policy::{Cost, Interval};
use driftband_model::problem::Settings;
use rand::RngExt;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;
use crate::pair::Pair;

/// The log of wealth over that of the target held for free, less the part of each period's that is
/// linear in its draw, with that part's mean put back; and the orders. Both are for a period.
fn simulated(
    problem: &Problem,
    policy: &Policy,
    checks: usize,
    rng: &mut Xoshiro256PlusPlus,
) -> [f64; 2] {
    let (market, target) = (&problem.market, policy.target[0]);
    let relatives = market.relatives();
    let mut totals = market.probabilities.clone();
    (1..totals.len()).for_each(|at| totals[at] += totals[at - 1]);
    let tilt = |x: &[f64]| (x[0] - x[1]) / (target * x[0] + (1.0 - target) * x[1]);
    let mean_tilt: f64 = relatives
        .chunks(2)
        .zip(&market.probabilities)
        .map(|(x, p)| p * tilt(x))
        .sum();
    let (mut weights, mut check, mut sums) = (policy.target.clone(), Check::default(), [0.0; 2]);
    for _ in 0..checks {
        for _ in 0..problem.check_every {
            let draw: f64 = rng.random();
            let x = &relatives[2 * totals
                .partition_point(|&total| total < draw)
                .min(totals.len() - 1)..][..2];
            let total = weights[0] + weights[1];
            let off = weights[0] / (weights[0] + weights[1]) - target;
            sums[0] += (off * tilt(x)).ln_1p() - off * (tilt(x) - mean_tilt);
            (weights[0], weights[1]) = (weights[0] * x[0] / total, weights[1] * x[1] / total);
        }
        let total = weights[0] + weights[1];
        weights.iter_mut().for_each(|weight| *weight /= total);
        let traded = check
            .run(policy, &problem.cost, &mut weights, problem.flow)
            .unwrap();
        sums = [sums[0] + traded.kept().ln(), sums[1] + traded.orders as f64];
    }
    sums.map(|sum| sum / (checks * problem.check_every) as f64)
}

#[test]
fn scores_and_orders_agree_with_a_simulation_of_the_check() {
    (0..12).into_par_iter().for_each(|seed| {
        let ((problem, mut rng), progress) = (random_account(seed, 1.0), Progress::default());
        let policy = random_rule(&mut rng, problem.target.as_ref().unwrap()[0]);
        let mesh = Mesh::new(&problem, None, &progress).unwrap();
        let score = mesh.score(&policy).unwrap();
        let stats = mesh.stats(&policy, 1).unwrap();
        let runs: Vec<[f64; 2]> = (0..16)
            .map(|_| simulated(&problem, &policy, 252_000 / problem.check_every, &mut rng))
            .collect();
        let exact = [
            (score.value - problem.ideal(&policy.target), score.error),
            (stats.orders, 0.02 * stats.orders),
        ];
        for (at, (exact, error)) in exact.into_iter().enumerate() {
            let mean = runs.iter().map(|run| run[at]).sum::<f64>() / 16.0;
            let noise = (runs.iter().map(|run| (run[at] - mean).powi(2)).sum::<f64>()
                / (15.0 * 16.0))
                .sqrt();
            assert!(
                (exact - mean).abs() <= 4.0 * noise + error,
                "seed {seed}: {exact:e} ± {error:e} against {mean:e} ± {noise:e}"
            );
            assert!(
                noise < 0.03 * mean.abs(),
                "seed {seed}: {mean:e} ± {noise:e} is too noisy to show anything"
            );
        }
    });
}

#[test]
fn without_an_account_it_agrees_with_the_ladder_at_any_risk_aversion() {
    for (seed, risk_aversion, stop) in [
        (1, 0.0, 0.0),
        (2, 0.5, 1.0),
        (3, 1.0, 0.0),
        (4, 3.0, 0.5),
        (5, 30.0, 1.0),
    ] {
        let settings = Settings::default()
            .target(vec![0.6])
            .risk_aversion(risk_aversion)
            .rebalance_to(stop);
        let problem = Problem::from_market(
            Market::random(seed, 2, 600),
            &settings,
            Cost::exact(vec![0.004, 0.001]),
        )
        .unwrap();
        let progress = Progress::default();
        let ladder = Pair::new(&problem, None)
            .rate(0.6, 0.05, Scorer::ladder(&progress))
            .unwrap();
        let mesh = Mesh::new(&problem, None, &progress).unwrap();
        let policy = Policy::pair(0.6, 0.05, stop);
        let score = mesh.score(&policy).unwrap();
        let stats = mesh.stats(&policy, 1).unwrap();
        assert!(
            (score.value - ladder.score.value).abs() <= score.error + ladder.score.error,
            "{score:?} against {ladder:?}"
        );
        assert!(score.error < 0.1 * problem.basis_point(), "{score:?}");
        assert!(
            (stats.cost / ladder.stats.cost - 1.0).abs() < 0.01,
            "{stats:?} against {ladder:?}"
        );
    }
}

#[test]
fn a_calendar_of_one_check_is_the_long_run_of_no_band() {
    for seed in 0..6 {
        let ((problem, _), progress) = (random_account(seed, 4.0), Progress::default());
        let mesh = Mesh::new(&problem, None, &progress).unwrap();
        let target = problem.target.clone().unwrap();
        let reset = Policy::uniform(&target, 0.0);
        let (once, always) = (
            mesh.score_over(&Policy::never_rebalanced(&target), 1, &reset)
                .unwrap(),
            mesh.score(&reset).unwrap(),
        );
        assert!(
            (once.value - always.value).abs() <= once.error + always.error,
            "seed {seed}: {once:?} against {always:?}"
        );
    }
}

#[test]
fn power_iteration_agrees_with_elimination_on_both_devices() {
    for (seed, risk_aversion) in [(1, 1.0), (2, 3.0), (3, 0.5)] {
        let ((problem, mut rng), progress) =
            (random_account(seed, risk_aversion), Progress::default());
        let problem = problem.checked_every(Interval::Monthly);
        let mesh = Mesh::new(&problem, None, &progress).unwrap();
        let policies: Vec<Policy> = (0..5).map(|_| random_rule(&mut rng, 0.5)).collect();
        for device in [Device::Cpu, Device::Gpu] {
            let processor = Processor::new(device, None).unwrap();
            let scorer = Scorer {
                solver: Solver::Power,
                processor: Some(&processor),
                progress: &progress,
            };
            for (policy, score) in policies
                .iter()
                .zip(mesh.scores(&policies, Goal::Every, scorer).unwrap())
            {
                let direct = mesh.rough(policy).unwrap();
                assert!(
                    (score.value - direct.value).abs() <= score.error + direct.error,
                    "{device:?}: {score:?} against {direct:?}"
                );
                assert!(
                    score.error < 0.02 * problem.basis_point(),
                    "{device:?}: {score:?}"
                );
            }
            assert_eq!(processor.device(), device);
        }
    }
}

#[test]
fn every_rule_is_solved_wherever_its_edges_fall_in_a_cell() {
    for (risk_aversion, periods) in [(1.0, 1), (1.0, 21), (3.0, 1), (3.0, 21)] {
        let settings = Settings::default()
            .target(vec![0.6])
            .risk_aversion(risk_aversion);
        let cost = Cost::by_side(&[0.001; 2], &[0.056, 0.001]);
        let problem = Problem::from_market(Market::random(4, 2, 400), &settings, cost).unwrap();
        let problem = problem.checked_every(Interval::Periods(periods));
        let progress = Progress::default();
        let mesh = Mesh::new(&problem, None, &progress).unwrap();
        for at in 0..12 {
            let edges = [0.05 + 0.0031 * f64::from(at), 0.09 - 0.0017 * f64::from(at)];
            let policy = Policy::pair_between(0.6, edges, f64::from(at % 3) / 2.0);
            let (interval, _) = mesh.interval(&policy, NEAREST_END);
            let grid = mesh.tilted.grid(interval, mesh.step(interval)).unwrap();
            let discretised =
                Discretised::of_policy(&problem, &mesh.tilted, &grid, &policy).unwrap();
            let score = discretised.solve().unwrap().score;
            assert!(
                grid.is_cubic && score.error < 1e-3 * problem.basis_point(),
                "{policy:?}: {score:?}"
            );
        }
    }
}

#[test]
fn the_coarse_mesh_of_wide_edges_does_not_flatter_them() {
    for periods in [1, 21] {
        let settings = Settings::default().target(vec![0.6]).risk_aversion(3.0);
        let problem = Problem::from_market(
            Market::random(4, 2, 400),
            &settings,
            Cost::exact(vec![0.001; 2]),
        )
        .unwrap();
        let mut account = problem.account.clone();
        account.yearly_deposit = 0.1;
        account.check_every = Interval::Periods(periods);
        let (problem, progress) = (problem.in_account(account), Progress::default());
        let mesh = Mesh::new(&problem, None, &progress).unwrap();
        let never = Policy::never_rebalanced(&[0.6, 0.4]);
        let (rough, fine) = (mesh.rough(&never).unwrap(), mesh.score(&never).unwrap());
        let shortfall = problem.ideal(&never.target) - fine.value;
        assert!(
            rough.value - fine.value < 0.01 * shortfall,
            "{rough:?} against {fine:?}"
        );
    }
}
