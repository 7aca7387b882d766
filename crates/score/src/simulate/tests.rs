//! Simulation against the exact scores of finite chains.

use driftband_base::{Device, Error};
use driftband_model::market::Market;
use driftband_model::policy::{Check, Cost, Scope};
use driftband_model::problem::{Problem, Settings};

use super::*;
use crate::chain::Chain;
use crate::chain::step::{compounded, drift, normalise};
use crate::dense;
use crate::engine::Choice;

const QUICK: Effort = Effort {
    error: f64::INFINITY,
    share: 0.0,
    lean: false,
    planned_seconds: 10.0,
    seconds: 10.0,
};

/// A skewed pair on a lattice, with a drift.
fn case(risk_aversion: f64, band: f64, rebalance_to: f64) -> (Problem, Policy) {
    let market = Market::of(&[
        &[0.6, 1.01, 1.01 * 0.1_f64.exp()],
        &[0.15, 0.99, 0.99],
        &[0.25, 1.0, (-0.2_f64).exp()],
    ]);
    let settings = Settings::default().risk_aversion(risk_aversion);
    let problem = Problem::from_market(market, &settings, Cost::exact(vec![0.004, 0.015])).unwrap();
    (problem, Policy::pair(0.6, band, rebalance_to))
}

fn exact(problem: &Problem, policy: &Policy) -> f64 {
    let chain = Chain::in_account(problem, policy, problem.theta(), 1000).unwrap();
    chain
        .per_period(dense::growth(&chain, problem.theta()).unwrap())
        .value
}

/// With a flow there is no chain. This iterates the scalar check on the nearest of many weights.
fn on_a_fine_grid(problem: &Problem, policy: &Policy) -> f64 {
    // With a fifth as many, rounding takes a likely path to the wrong side of an edge.
    const POINTS: usize = 100_000;
    let (theta, periods, mut check) = (problem.theta(), problem.check_every, Check::default());
    let market = compounded(&problem.market, &[0, 1], periods, theta, 1000).unwrap();
    let relatives = market.relatives();
    let moves = |point: usize| -> Vec<(f64, f64, usize)> {
        let first = (point as f64 + 0.5) / POINTS as f64;
        let one = |(outcome, &chance): (&[f64], &f64)| {
            let mut weights = [first, 1.0 - first];
            let factor = drift(&mut weights, outcome);
            let traded = check
                .run(policy, &problem.cost, &mut weights, problem.flow)
                .unwrap();
            normalise(&mut weights);
            (
                chance,
                factor * traded.kept(),
                (weights[0] * POINTS as f64) as usize,
            )
        };
        relatives
            .chunks(2)
            .zip(&market.probabilities)
            .map(one)
            .collect()
    };
    // Log utility is the limit of a small exponent.
    let theta = if theta == 0.0 { 1e-7 } else { theta };
    let weigh = |(chance, factor, to): (f64, f64, usize)| (chance * factor.powf(theta), to);
    let moves: Vec<Vec<(f64, usize)>> = (0..POINTS)
        .map(moves)
        .map(|row| row.into_iter().map(weigh).collect())
        .collect();
    let (mut values, mut last) = (vec![1.0; POINTS], 1.0);
    for _ in 0..200 {
        let next = |row: &Vec<(f64, usize)>| row.iter().map(|&(by, to)| by * values[to]).sum();
        (last, values) = (values[POINTS / 2], moves.iter().map(next).collect());
    }
    (values[POINTS / 2] / last).ln() / (theta * periods as f64)
}

fn model(problem: &Problem, policy: &Policy) -> SimulationModel {
    SimulationModel::new(problem, policy, problem.theta(), problem.check_every)
}

fn compare(problem: &Problem, policies: &[Policy], device: Device, seed: u64) -> Vec<Estimate> {
    let (processor, progress) = (Processor::new(device, None).unwrap(), &Progress::default());
    let simulator = Simulator {
        model: model(problem, &policies[0]),
        processor: Some(&processor),
        progress,
    };
    simulator
        .compare(
            policies,
            Effort {
                lean: Choice::new(problem, &Settings::default())
                    .unwrap()
                    .real_account,
                ..QUICK
            },
            seed,
        )
        .unwrap()
}

/// Errors in units of their stated size should have a mean of 0 and a spread of 1.
fn assert_standard(errors: &[f64], what: &str) {
    let count = errors.len() as f64;
    let mean = errors.iter().sum::<f64>() / count;
    let spread = (errors.iter().map(|error| error * error).sum::<f64>() / count).sqrt();
    assert!(
        mean.abs() < 3.5 / count.sqrt() && (spread - 1.0).abs() < 3.5 / (2.0 * count).sqrt(),
        "{what}: mean {mean}, spread {spread}"
    );
}

#[test]
fn errors_are_honest_over_many_seeds() {
    let mut all = Vec::new();
    for (risk_aversion, band, rebalance_to) in [
        (1.0, 0.08, 0.0),
        (0.0, 0.08, 0.5),
        (3.0, 0.07, 1.0),
        (10.0, 0.1, 0.0),
    ] {
        let (problem, policy) = case(risk_aversion, band, rebalance_to);
        let policies = [policy, Policy::pair(0.6, 0.7 * band, rebalance_to)];
        let truth = [0, 1].map(|at| exact(&problem, &policies[at]));
        let (mut errors, mut differences) = (Vec::new(), Vec::new());
        for seed in 0..40 {
            let found = compare(&problem, &policies, Device::Cpu, seed);
            let [first, second] = [0, 1].map(|at| found[at].score.value - truth[at]);
            errors.push(first / found[0].score.error());
            differences.push((first - second) / found[0].score.error_against(&found[1].score));
        }
        assert_standard(&errors, &format!("scores at risk aversion {risk_aversion}"));
        assert_standard(
            &differences,
            &format!("differences at risk aversion {risk_aversion}"),
        );
        all.extend(errors);
    }
    assert_standard(&all, "all scores");
}

#[test]
fn a_likely_path_that_ends_beside_an_edge_is_within_the_error_of_a_mesh() {
    // Five rises and their deposits end within a ten-thousandth of the lower edge.
    let (mut problem, _) = case(1.0, 0.1, 0.0);
    (
        problem.rules.two_edges,
        problem.flow,
        problem.cost.order_fee,
    ) = (true, 0.002, 1e-4);
    let policy = Policy::pair_between(0.6, [0.12, 0.2], 0.6);
    let progress = Progress::default();
    let mesh = crate::mesh::Mesh::new(&problem, None, &progress).unwrap();
    let score = mesh.score(&policy).unwrap();
    let truth = on_a_fine_grid(&problem, &policy);
    assert!(
        (score.value - truth).abs() <= score.error,
        "{score:?} {truth}"
    );
    assert!(score.error < 5e-5, "{score:?}");
}

#[test]
fn errors_are_honest_with_flows_and_order_fees() {
    for (risk_aversion, check_every, flow, order_fee) in [
        (1.0, 1, 0.004, 0.0),
        (3.0, 2, -0.01, 2e-4),
        (3.0, 3, 0.0, 5e-4),
        (1.0, 1, 0.002, 1e-4),
    ] {
        let (mut problem, _) = case(risk_aversion, 0.1, 0.0);
        (problem.rules.two_edges, problem.check_every, problem.flow) = (true, check_every, flow);
        problem.cost.order_fee = order_fee;
        let policy = [Policy::pair_between(0.6, [0.12, 0.2], 0.6)];
        let found: Vec<Mean> = (0..40)
            .map(|seed| {
                compare(&problem, &policy, Device::Cpu, seed)
                    .swap_remove(0)
                    .score
            })
            .collect();
        let truth = match flow {
            0.0 => exact(&problem, &policy[0]),
            _ => on_a_fine_grid(&problem, &policy[0]),
        };
        let errors: Vec<f64> = found
            .iter()
            .map(|score| (score.value - truth) / score.error())
            .collect();
        assert_standard(
            &errors,
            &format!("a flow of {flow} and a fee of {order_fee}"),
        );
    }
}

#[test]
fn errors_are_honest_when_only_what_is_needed_is_traded() {
    for (risk_aversion, flow, order_fee) in
        [(1.0, 0.002, 0.0), (3.0, -0.002, 1e-4), (3.0, 0.0, 2e-4)]
    {
        let settings = Settings::default().risk_aversion(risk_aversion);
        let cost = Cost::by_side(&[0.001; 4], &[0.05, 0.05, 0.001, 0.001]);
        let mut problem = Problem::from_market(Market::random(1, 4, 300), &settings, cost).unwrap();
        (problem.rules.two_edges, problem.check_every, problem.flow) = (true, 2, flow);
        problem.cost.order_fee = order_fee;
        let policy = [Policy {
            above: vec![0.03; 4],
            scope: Scope::Needed,
            ..Policy::banded(vec![0.4, 0.3, 0.2, 0.1], vec![0.015; 4], 0.6)
        }];
        let score = |seed| {
            compare(&problem, &policy, Device::Cpu, seed)
                .swap_remove(0)
                .score
        };
        let found: Vec<Mean> = (0..40).map(score).collect();
        let mean = found.iter().map(|score| score.value).sum::<f64>() / 40.0;
        let errors: Vec<f64> = found
            .iter()
            .map(|score| (score.value - mean) / score.error())
            .collect();
        assert_standard(
            &errors,
            &format!("a flow of {flow} and a fee of {order_fee}"),
        );
    }
}

#[test]
fn resampling_copes_with_masses_that_spread_fast() {
    // In the second case nearly every draw is the worst outcome, so the chain is nearly periodic.
    for (risk_aversion, band) in [(30.0, 0.25), (100.0, 0.1)] {
        let (problem, policy) = case(risk_aversion, band, 0.0);
        let truth = exact(&problem, &policy);
        let simulated_part = truth - problem.market.frictionless(&policy.target, problem.theta());
        // Too few replicas put the last seed 4.9 of its errors from the truth.
        for seed in [1, 3] {
            let found = &compare(&problem, std::slice::from_ref(&policy), Device::Cpu, seed)[0];
            let error = found.score.error();
            assert!(
                !found.unsettled && error < 1e-3 * truth.abs(),
                "{error} in {truth}"
            );
            assert!(
                error < 0.01 * simulated_part.abs(),
                "{error} in {simulated_part}"
            );
            assert!(
                (found.score.value - truth).abs() < 4.0 * error,
                "{} ± {error} against {truth}",
                found.score.value
            );
        }
    }
}

#[test]
fn a_cycle_with_no_chance_in_it_is_met_in_every_phase() {
    let market = Market::of(&[&[1.0, 1.0, 1.02]]);
    let problem = Problem::from_market(market, &Settings::default(), Cost::linear(0.01)).unwrap();
    let policy = Policy::pair(0.5, 0.1, 0.0);
    let found = &compare(&problem, std::slice::from_ref(&policy), Device::Cpu, 0)[0];
    assert!(
        (found.score.value - exact(&problem, &policy)).abs() < 1e-13 + 4.0 * found.score.error()
    );
}

#[test]
fn the_gpu_follows_the_same_paths() {
    for (risk_aversion, rebalance_to, cost) in [
        (1.0, 0.0, Cost::linear(0.01)),
        (4.0, 0.6, Cost::exact(vec![0.2, 0.0, 0.01, 0.05])),
    ] {
        let problem = Problem::from_market(
            Market::random(1, 4, 300),
            &Settings::default().risk_aversion(risk_aversion),
            cost,
        )
        .unwrap();
        let policy = [Policy::banded(
            vec![0.4, 0.3, 0.2, 0.1],
            vec![0.02, 0.01, 0.015, 0.2],
            rebalance_to,
        )];
        let [cpu, gpu] = [Device::Cpu, Device::Gpu]
            .map(|device| compare(&problem, &policy, device, 5).swap_remove(0));
        // Other draws would put them 1.4 standard errors apart.
        assert!(
            (gpu.score.value - cpu.score.value).abs() < 0.3 * cpu.score.error(),
            "{} against {}",
            gpu.score.value,
            cpu.score.value
        );
        let [cpu, gpu] = [cpu, gpu].map(|found| found.stats).map(|stats| {
            [
                stats.trades,
                stats.turnover,
                stats.cost,
                stats.squared_drift,
            ]
        });
        assert!(
            cpu.iter()
                .zip(gpu)
                .all(|(cpu, gpu)| (gpu / cpu - 1.0).abs() < 2e-3),
            "{cpu:?} {gpu:?}"
        );
    }
}

#[test]
fn a_gpu_that_is_wrong_is_caught() {
    let ((problem, policy), progress) = (case(1.0, 0.08, 0.0), Progress::default());
    let simulator = Simulator {
        model: model(&problem, &policy),
        processor: None,
        progress: &progress,
    };
    let plan = Plan::new(&simulator.model, std::slice::from_ref(&policy), 32.0, true).unwrap();
    let starts: Vec<GroupStart> = (0..16)
        .map(|number| GroupStart {
            policy: &policy,
            key: number as u64,
            number,
        })
        .collect();
    let mut replicas = simulator.run(&starts, &plan).unwrap();
    assert!(simulator.check(&starts, &replicas, &plan).is_ok());
    replicas
        .iter_mut()
        .flatten()
        .for_each(|segment| segment.sums.reward *= 1.01);
    assert!(matches!(
        simulator.check(&starts, &replicas, &plan),
        Err(Error::Check(_))
    ));
}
