//! Legs on a GPU, one walker for each invocation. The host resamples between them.

use bytemuck::{Pod, Zeroable};

use super::Simulator;
use super::crowd::{self, Crowd, Leg, Tally, Trial};
use super::plan::Plan;
use crate::gpu::{Gpu, Kernel, LOOP_BUDGET};
use crate::problem::MOST_ASSETS;
use crate::score::Habits;
use crate::{Error, Result};

const KERNEL: Kernel = Kernel {
    name: "simulate",
    source: concat!(
        include_str!("../../../shaders/math.wgsl"),
        include_str!("../../../shaders/simulate.wgsl")
    ),
};
/// These two are the shader's constants of the same names.
const LANES: usize = 64;
const COST_PASSES: usize = 4;
/// Enough to fill a large GPU.
const WALKERS_AT_ONCE: usize = 1 << 16;
/// The host looks for a request to stop after this many dispatches.
const DISPATCHES_AT_ONCE: usize = 8;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Job {
    assets: u32,
    bits: u32,
    walkers: u32,
    budget: u32,
    theta: f32,
    linear: u32,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Walker {
    stream: [u32; 4],
    policy: u32,
    periods: u32,
    mass: f32,
    reward: f32,
    time: f32,
    trades: f32,
    turnover: f32,
    cost: f32,
    squared_drift: f32,
    weights: [f32; MOST_ASSETS],
    padding: [u32; 3],
}

/// The measured legs of each trial.
pub(super) fn run(
    gpu: &Gpu,
    simulator: &Simulator,
    trials: &[Trial],
    plan: &Plan,
) -> Result<Vec<Vec<Leg>>> {
    let outcomes = &simulator.outcomes;
    let rates = simulator.cost.rates();
    let fees = rates.iter().cycle().take(outcomes.assets);
    // Returns keep digits in f32 that price relatives would lose.
    let returns = outcomes.relatives.iter().map(|x| x - 1.0);
    let market: Vec<f32> = fees
        .chain(&outcomes.means)
        .copied()
        .chain(returns)
        .map(|number| number as f32)
        .collect();
    let (market, aliases) = (gpu.upload(&market)?, gpu.upload(&outcomes.aliases)?);
    let mut replicas = Vec::with_capacity(trials.len());
    for trials in trials.chunks(WALKERS_AT_ONCE / plan.walkers) {
        let policies = trials.iter().flat_map(|Trial { policy, .. }| {
            [&policy.rebalance_to]
                .into_iter()
                .chain(&policy.target)
                .chain(&policy.below)
        });
        let policies = gpu.upload(&policies.map(|&number| number as f32).collect::<Vec<_>>())?;
        replicas.extend(crowd::follow(trials, plan, |crowds| {
            advance(gpu, simulator, [&market, &aliases, &policies], crowds)
        })?);
        simulator.progress.advance(trials.len() as u64)?;
    }
    Ok(replicas)
}

fn advance(
    gpu: &Gpu,
    simulator: &Simulator,
    [market, aliases, policies]: [&wgpu::Buffer; 3],
    crowds: &mut [Crowd],
) -> Result<Vec<Tally>> {
    let assets = simulator.outcomes.assets;
    let walkers: Vec<Walker> = crowds
        .iter()
        .enumerate()
        .flat_map(|(at, crowd)| packed(at, crowd))
        .collect();
    let budget = LOOP_BUDGET as usize / ((assets + 2) * (COST_PASSES + 3));
    let job = gpu.upload(&[Job {
        assets: assets as u32,
        bits: simulator.outcomes.bits(),
        walkers: walkers.len() as u32,
        budget: budget as u32,
        theta: simulator.outcomes.theta as f32,
        linear: u32::from(simulator.cost.model() == crate::CostModel::Linear),
    }])?;
    let (buffer, workgroups) = (gpu.upload(&walkers)?, walkers.len().div_ceil(LANES));
    let longest = crowds.iter().map(|crowd| crowd.periods).max().unwrap_or(0);
    for dispatch in 1..=longest.div_ceil(budget) {
        simulator.progress.check()?;
        gpu.dispatch(
            &KERNEL,
            &[&job, market, aliases, policies, &buffer],
            workgroups,
        )?;
        if dispatch % DISPATCHES_AT_ONCE == 0 {
            gpu.read::<Job>(&job)?;
        }
    }
    let walkers: Vec<Walker> = gpu.read(&buffer)?;
    if walkers.iter().any(|walker| walker.periods != 0) {
        return Err(Error::Check(format!(
            "{} cut the simulation short; use --device cpu",
            gpu.adapter
        )));
    }
    let size = walkers.len() / crowds.len();
    Ok(crowds
        .iter_mut()
        .zip(walkers.chunks(size))
        .map(|(crowd, walkers)| unpacked(crowd, walkers))
        .collect())
}

fn packed(policy: usize, crowd: &Crowd) -> impl Iterator<Item = Walker> {
    crowd
        .weights
        .chunks(crowd.policy.target.len())
        .zip(&crowd.streams)
        .map(move |(weights, &stream)| Walker {
            stream,
            policy: policy as u32,
            periods: crowd.periods as u32,
            mass: 1.0,
            weights: std::array::from_fn(|asset| {
                weights.get(asset).map_or(0.0, |&weight| weight as f32)
            }),
            ..Walker::zeroed()
        })
}

fn unpacked(crowd: &mut Crowd, walkers: &[Walker]) -> Tally {
    let (mut tally, assets) = (Tally::default(), crowd.policy.target.len());
    crowd.weights.clear();
    for (at, walker) in walkers.iter().enumerate() {
        // The CPU draws one period ahead, and so leaves one number unused in each leg.
        crowd.streams[at] = super::draws::next_random(walker.stream).1;
        crowd.masses[at] = walker.mass.into();
        let weights = walker.weights[..assets].iter().copied().map(f64::from);
        let total: f64 = weights.clone().sum();
        crowd.weights.extend(weights.map(|weight| weight / total));
        tally.reward += f64::from(walker.reward);
        tally.mass += f64::from(walker.time);
        let [trades, turnover, cost, squared_drift] = [
            walker.trades,
            walker.turnover,
            walker.cost,
            walker.squared_drift,
        ]
        .map(f64::from);
        tally.habits.add(
            1.0,
            Habits {
                trades,
                turnover,
                cost,
                squared_drift,
                ..Habits::default()
            },
        );
    }
    tally
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gpu::{assert_constants, assert_layout};

    #[test]
    fn the_shader_is_valid_and_agrees_on_layouts() {
        assert_layout!(
            KERNEL,
            Job {
                assets,
                bits,
                walkers,
                budget,
                theta,
                linear
            }
        );
        assert_layout!(
            KERNEL,
            Walker {
                stream,
                policy,
                periods,
                mass,
                reward,
                time,
                trades,
                turnover,
                cost,
                squared_drift,
                weights,
                padding
            }
        );
        assert_constants(
            &KERNEL,
            &[
                ("LANES", LANES),
                ("COST_PASSES", COST_PASSES),
                ("MOST_ASSETS", MOST_ASSETS),
            ],
        );
    }
}
