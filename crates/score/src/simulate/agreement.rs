//! The checks in the lanes of a vector and in the shader, held to the one in `policy`.

use driftband_base::Progress;
use driftband_gpu::Gpu;
use driftband_model::market::Market;
use driftband_model::policy::{Check, Cost, Policy, Scope};
use driftband_model::problem::{Problem, Settings};
use pulp::WithSimd;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::draws::next_random;
use super::gpu;
use super::group::{GroupStart, ReplicaGroup, follow};
use super::model::{SimulationModel, Walker};
use super::plan::Plan;
use super::walk::Walk;
use crate::TradingStats;
use crate::chain::step::{drift, normalise};

/// An account and some policies, of every kind as the seed goes on.
fn case(seed: u64, assets: usize) -> (SimulationModel, Vec<Policy>) {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut list = |most: f64| -> Vec<f64> {
        (0..assets)
            .map(|_| most * rng.random_range(0.05..1.0))
            .collect()
    };
    let (mut target, tax) = (list(1.0), list(0.05));
    normalise(&mut target);
    let mut cost = Cost::by_side(&list(0.01), &list(0.02)).taxed(|asset| tax[asset]);
    // The largest fee is more than the smallest holding can pay.
    cost.order_fee = [0.0, 0.0, 1e-4, 0.004][seed as usize % 4];
    let policy = |at: usize| Policy {
        above: list(0.15 / assets as f64),
        scope: [Scope::All, Scope::Needed][at % 2],
        ..Policy::banded(
            target.clone(),
            list(0.1 / assets as f64),
            [0.0, 0.6, 1.0][at % 3],
        )
    };
    let policies: Vec<Policy> = (0..19).map(policy).collect();
    let mut problem = Problem::from_market(
        Market::random(seed, assets, 50),
        &Settings::default(),
        Cost::linear(0.01),
    )
    .unwrap();
    if seed % 8 != 1 {
        problem.cost = cost;
    }
    problem.cost.cash = seed.is_multiple_of(5).then_some(assets - 1);
    problem.flow = [0.0, 0.003, -0.002, 0.0, 0.2, -0.3, 0.0][seed as usize % 7];
    problem.check_every = 1 + seed as usize % 3;
    (
        SimulationModel::new(&problem, &policies[0], 0.0, problem.check_every),
        policies,
    )
}

/// The weights and the stats after some steps of the scalar check; `None` if it fails.
fn by_the_scalar_check(
    model: &SimulationModel,
    policy: &Policy,
    mut stream: [u32; 4],
    steps: usize,
) -> Option<Vec<f64>> {
    let (mut weights, mut stats) = (policy.target.clone(), TradingStats::default());
    let home = Policy::uniform(&policy.target, 0.0);
    for step in 1..=steps {
        for _ in 0..model.outcomes.periods {
            let random;
            (random, stream) = next_random(stream);
            drift(&mut weights, model.outcomes.pick(random));
        }
        let policy = if model.reset_every.is_some_and(|every| step % every == 0) {
            &home
        } else {
            policy
        };
        stats.add(
            1.0,
            TradingStats::of_check(&Check::default().run(
                policy,
                &model.cost,
                &mut weights,
                model.flow,
            )?),
        );
        normalise(&mut weights);
    }
    Some(figures(&weights, stats))
}

fn figures(weights: &[f64], stats: TradingStats) -> Vec<f64> {
    let TradingStats {
        trades,
        orders,
        turnover,
        cost,
        order_fees,
        tax,
        ..
    } = stats;
    [weights, &[trades, orders, turnover, cost, order_fees, tax]].concat()
}

fn distance(walker: &Walker, expected: &[f64]) -> f64 {
    let found = figures(&walker.weights[..expected.len() - 6], walker.sums.stats);
    found.iter().zip(expected).map(|(a, b)| (a - b).abs()).sum()
}

#[test]
fn the_lanes_follow_the_scalar_check_at_any_width() {
    let mut compared = 0;
    for seed in 0..168 {
        let (model, policies) = case(seed, [2, 3, 5, 8, 32][seed as usize % 5]);
        let model = model.on_calendar((seed % 11 == 0).then_some(4));
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let start = Walker::many(&policies[0], policies.len(), &mut rng);
        let expected = |(policy, walker): (&Policy, &Walker)| {
            by_the_scalar_check(&model, policy, walker.stream, 20)
        };
        let expected: Option<Vec<Vec<f64>>> = policies.iter().zip(&start).map(expected).collect();
        let (mut wide, mut narrow, policies) = (start.clone(), start, Vec::from_iter(&policies));
        let ran = Walk::new(&model, &policies, &mut wide, 0..20).run();
        assert_eq!(ran.is_ok(), expected.is_some(), "{seed}");
        let Some(expected) = expected else { continue };
        Walk::new(&model, &policies, &mut narrow, 0..20)
            .with_simd(pulp::Scalar)
            .unwrap();
        for ((wide, narrow), expected) in wide.iter().zip(&narrow).zip(expected) {
            assert!(
                distance(wide, &expected) < 1e-11,
                "{seed}: {:?} against {expected:?}",
                wide.sums
            );
            assert_eq!(
                (wide.weights, wide.sums.reward),
                (narrow.weights, narrow.sums.reward),
                "{seed}"
            );
        }
        compared += 1;
    }
    assert!(compared > 140, "{compared}");
}

#[test]
fn the_shader_follows_the_scalar_check() {
    const STEPS: usize = 6;
    let plan = Plan {
        walkers: 4,
        replicas: 1,
        groups: 1,
        stagger: 1,
        staggers_in_turn: false,
        segment: 1,
        warm_up_segments: 0,
        measured_segments: 0,
        work: 0.0,
        undersized: Vec::new(),
    };
    for gpu in Gpu::every_bias() {
        let (mut compared, mut strayed) = (0, 0);
        for seed in 0..56 {
            let (model, policies) = case(seed, 4);
            let starts: Vec<GroupStart> = (0..)
                .zip(&policies)
                .map(|(key, policy)| GroupStart {
                    policy,
                    key,
                    number: 0,
                })
                .collect();
            let mut recorder = gpu::prepared(&gpu, &model, &Progress::default()).unwrap();
            let compare = |groups: &mut [ReplicaGroup]| {
                let mut expected = Vec::new();
                for group in &mut *groups {
                    group.steps = 0..STEPS;
                    expected.extend(group.walkers.iter().map(|walker| {
                        by_the_scalar_check(&model, group.policy, walker.stream, STEPS)
                    }));
                }
                let ran = gpu::advance(&gpu, &mut recorder, &model, groups);
                assert_eq!(ran.is_ok(), !expected.contains(&None), "{seed}");
                let walkers = groups
                    .iter()
                    .flat_map(|group| &group.walkers)
                    .filter(|_| ran.is_ok());
                for (walker, expected) in walkers.zip(expected.iter().flatten()) {
                    compared += 1;
                    strayed += usize::from(distance(walker, expected) > 2e-5);
                }
                Ok(())
            };
            follow(&starts, &plan, compare).unwrap();
        }
        // In f32 a weight now and then falls on the other side of an edge.
        assert!(
            compared > 3500 && strayed * 200 < compared,
            "{strayed} of {compared}"
        );
    }
}
