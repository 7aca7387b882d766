//! Smooth scores against the exact ladder, against the check itself, and on a GPU against the CPU.

use driftband_base::Progress;
use driftband_gpu::Gpu;
use driftband_model::market::{Lattices, Market, Steps};
use driftband_model::policy::{Cost, Policy};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;
use crate::chain::Chain;
use crate::verify::GPU_TOLERANCE;
use crate::{Goal, Job, Scorer, dense, position, weight_at};

const SMOOTHING: Smoothing = Smoothing {
    share: 0.5,
    detail: 3,
    cycle: 1.0,
    trial: None,
};

fn random_cost(rng: &mut Xoshiro256PlusPlus, case: usize) -> Cost {
    let mut fees = || [0, 1].map(|_| rng.random_range(0.0..0.02));
    let mut cost = Cost::by_side(&fees(), &fees());
    match case % 5 {
        0 => cost = Cost::linear(fees()[0]),
        1 => cost.order_fee = 1e-4,
        _ => {}
    }
    cost
}

/// With each edge half a step beyond a lattice point and the trial at the score, nothing is approximate but the
/// quadrature. The reference chain is found by running `Check`, and shares nothing with the ladder.
#[test]
fn on_a_lattice_they_are_those_of_the_check() {
    let (mut rng, progress) = (Xoshiro256PlusPlus::seed_from_u64(1), Progress::default());
    for (case, gpu) in Gpu::every_bias().iter().cycle().take(30).enumerate() {
        let mut outcome = |points: f64| [rng.random_range(0.5..1.0), 1.0, (0.015 * points).exp()];
        let market = Market::of(&[&outcome(-3.0), &outcome(-1.0), &outcome(1.0), &outcome(4.0)]);
        let (cost, target) = (random_cost(&mut rng, case), rng.random_range(0.1..0.9));
        let [above, below] = [0; 2].map(|_| 0.015 * (f64::from(rng.random_range(0..12)) + 0.5));
        let edges = [
            target - weight_at(position(target) + above),
            weight_at(position(target) - below) - target,
        ];
        let theta = [0.0, -2.0, 0.5, -9.0][case % 4];
        let chain = Chain::of_policy(
            &market,
            &cost,
            &Policy::pair_between(target, edges, 0.0),
            300,
        )
        .unwrap();
        let truth = dense::growth(&chain, theta).unwrap().value;
        let walk = &Steps::new(&market, theta).walk(1.0).unwrap();
        let smoothing = Smoothing {
            share: 1.0 - target,
            detail: 4,
            trial: Some(truth),
            ..SMOOTHING
        };
        let jobs = [Job {
            walk,
            cost: &cost,
            theta,
            rebalance_to: 0.0,
            rules: &[Rule::between(target, edges)],
            smoothing: Some(smoothing),
        }];
        let mut reader = Reader::default();
        reader.reset(walk.clone(), theta, smoothing).unwrap();
        let mut on_cpu = f64::NAN;
        reader
            .read(jobs[0].rules, 0.0, &[&cost], &mut |_, found| {
                on_cpu = found[0].growth
            })
            .unwrap();
        let on_gpu = gpu::score(gpu, &jobs, &progress).unwrap()[0][0].value;
        assert!(
            (on_cpu - truth).abs() < 5e-9,
            "{case}: {on_cpu} against {truth}"
        );
        assert!(
            (on_gpu - truth).abs() < GPU_TOLERANCE,
            "{case}: {on_gpu} against {truth}"
        );
    }
}

/// Targets from 2% to 98%, with bands from zero to nearly all of their room.
fn rules() -> Vec<Rule> {
    let shares = [0.0, 0.004, 0.03, 0.2, 0.6, 0.97];
    let row = |target: f64| shares.map(|share| Rule::new(target, share * target.min(1.0 - target)));
    [0.02, 0.3, 0.5, 0.85, 0.98]
        .into_iter()
        .flat_map(row)
        .collect()
}

#[test]
fn between_its_points_they_are_those_of_a_fine_lattice_on_either_device() {
    let (mut rng, progress, rules) = (
        Xoshiro256PlusPlus::seed_from_u64(2),
        Progress::default(),
        rules(),
    );
    for (case, gpu) in Gpu::every_bias().iter().cycle().take(12).enumerate() {
        let (theta, rebalance_to) = (
            [0.0, -2.0, 0.6, -0.01][case % 4],
            [0.0, 1.0, 0.45][case / 4],
        );
        let (market, cost) = (
            Market::random(case as u64, 2, 900),
            random_cost(&mut rng, 2 * case + 2),
        );
        let cost = if cost.order_fee > 0.0 {
            Cost::exact(vec![0.001; 2])
        } else {
            cost
        };
        let walk = &Lattices::new(&market, theta).walk(theta, 1, 4).unwrap();
        let job = Job {
            walk,
            cost: &cost,
            theta,
            rebalance_to,
            rules: &rules,
            smoothing: Some(SMOOTHING),
        };
        let scorer = Scorer::ladder(&progress);
        let on_cpu = scorer.score_one(job, Goal::Every).unwrap();
        let on_gpu = gpu::score(gpu, &[job], &progress).unwrap().remove(0);
        let fine = Steps::new(&market, theta);
        for ((rule, cpu), gpu) in rules.iter().zip(on_cpu).zip(on_gpu) {
            let what = format!("{case} {rule:?}: {cpu:?}");
            assert!(
                (cpu.value - gpu.value).abs() < GPU_TOLERANCE,
                "{what} against {gpu:?} on a GPU"
            );
            let walk = &fine
                .walk(if rule.top - rule.bottom < 0.3 {
                    32.0
                } else {
                    6.0
                })
                .unwrap();
            let exact = crate::pair::averaged(
                &Job {
                    walk,
                    smoothing: None,
                    ..job
                },
                rule,
                scorer,
            )
            .unwrap();
            // A quarter of a basis point a year, at fees of up to 2%.
            assert!(
                (cpu.value - exact.value).abs() < 1e-7,
                "{what} against {exact:?}"
            );
        }
    }
}
