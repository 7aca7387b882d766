//! Segments on a GPU, one walker for each invocation. The host resamples between them.

use std::array::from_fn;

use driftband_base::{Progress, Result};
use driftband_gpu::{Gpu, Kernel, LOOP_BUDGET, Launch, Recorder};
use driftband_model::policy::{CostModel, Placing};

use super::group::{self, GroupStart, ReplicaGroup, Segment};
use super::model::{SimulationModel, Sums, emptied};
use super::plan::Plan;
use crate::TradingStats;
use crate::chain::step::{late_share, normalise};
use crate::shader::shader_structs;

const KERNEL: Kernel = driftband_shaders::SIMULATE;
/// These are the shader's constants of the same names. A walker's numbers are its stream, its
/// policy, its periods to go, its mass, its sums, its weights, and the returns of the step so far.
const LANES: usize = 64;
const COST_PASSES: usize = 4;
const POLICY: usize = 4;
const PERIODS: usize = 5;
const MASS: usize = 6;
const SUMS: usize = 7;
const WEIGHTS: usize = 17;
/// Enough to fill a large GPU.
const WALKERS_AT_ONCE: usize = 1 << 16;

shader_structs! {
    struct Job {
        bits: u32,
        walkers: u32,
        budget: u32,
        periods: u32,
        theta: f32,
        flow: f32,
        late: f32,
        linear: u32,
        fewest: u32,
    }
}

/// The measured segments of each group's replicas.
pub(super) fn run(
    gpu: &Gpu,
    model: &SimulationModel,
    starts: &[GroupStart],
    plan: &Plan,
    progress: &Progress,
) -> Result<Vec<Vec<Segment>>> {
    let mut recorder = prepared(gpu, model, progress)?;
    let mut replicas = Vec::with_capacity(starts.len());
    for starts in starts.chunks(WALKERS_AT_ONCE / plan.walkers) {
        let advance = |groups: &mut [ReplicaGroup]| advance(gpu, &mut recorder, model, groups);
        replicas.extend(group::follow(starts, plan, advance)?);
        progress.advance(starts.len() as u64)?;
    }
    Ok(replicas)
}

/// A recorder that holds the market and the costs.
pub(super) fn prepared(
    gpu: &Gpu,
    model: &SimulationModel,
    progress: &Progress,
) -> Result<Recorder> {
    let SimulationModel { outcomes, cost, .. } = model;
    let assets = outcomes.means.len();
    let rows: [&dyn Fn(usize) -> f64; 6] = [
        &|asset| cost.buying(asset),
        &|asset| cost.selling(asset),
        &|asset| cost.tax(asset),
        &|asset| cost.order_fee_of(asset) / (1.0 + model.flow),
        &|asset| f64::from(cost.cash != Some(asset)),
        &|asset| outcomes.means[asset],
    ];
    // Returns keep digits in f32 that price relatives would lose.
    let relatives = outcomes.chunks.as_flattened().chunks(outcomes.stride());
    let returns = relatives.flat_map(|outcome| outcome[..assets].iter().map(|x| x - 1.0));
    let table = rows.into_iter().flat_map(|row| (0..assets).map(row));
    let market: Vec<f32> = table.chain(returns).map(|number| number as f32).collect();
    let mut recorder = gpu.record(progress);
    recorder.upload("market", &market)?;
    recorder.upload("aliases", &outcomes.aliases)?;
    Ok(recorder)
}

/// Takes every group through its next segment.
pub(super) fn advance(
    gpu: &Gpu,
    recorder: &mut Recorder,
    model: &SimulationModel,
    groups: &mut [ReplicaGroup],
) -> Result<()> {
    let (outcomes, assets) = (&model.outcomes, model.held.len());
    let count: usize = groups.iter().map(|group| group.walkers.len()).sum();
    let (mut policies, mut numbers, mut at) =
        (Vec::new(), vec![0; (WEIGHTS + 2 * assets) * count], 0);
    for (number, group) in groups.iter().enumerate() {
        let (policy, steps) = (group.policy, &group.steps);
        let head = [policy.rebalance_to, f64::from(policy.moves_all())];
        let lists = [&head[..], &policy.target, &policy.below, &policy.above];
        policies.extend(lists.into_iter().flatten().map(|&number| number as f32));
        for walker in &group.walkers {
            let mut set = |field: usize, bits: u32| numbers[field * count + at] = bits;
            (0..POLICY).for_each(|word| set(word, walker.stream[word]));
            set(POLICY, number as u32);
            set(PERIODS, (steps.len() * outcomes.periods) as u32);
            set(MASS, (walker.mass as f32).to_bits());
            (0..assets)
                .for_each(|asset| set(WEIGHTS + asset, (walker.weights[asset] as f32).to_bits()));
            at += 1;
        }
    }
    // Placing money can take a pass or two for each asset, and a check may do it twice.
    let places = model.flow != 0.0 || !groups.iter().all(|group| group.policy.moves_all());
    let check_turns = (assets + 1) * (COST_PASSES + 12 + if places { 4 * assets } else { 0 });
    let turns = assets + 2 + check_turns.div_ceil(outcomes.periods);
    let lengths = groups.iter().map(|group| group.steps.len());
    let longest = lengths.max().map_or(1, |steps| steps * outcomes.periods);
    let budget = ((LOOP_BUDGET as usize - check_turns) / turns).min(longest);
    let job = Job {
        bits: outcomes.bits(),
        walkers: count as u32,
        budget: budget as u32,
        periods: outcomes.periods as u32,
        theta: outcomes.theta as f32,
        flow: (model.flow / (1.0 + model.flow)) as f32,
        late: late_share(outcomes.periods) as f32,
        linear: u32::from(model.cost.model() == CostModel::Linear),
        fewest: u32::from(model.cost.placing() == Placing::Fewest),
    };
    recorder.upload("job", &[job])?;
    recorder.upload("policies", &policies)?;
    recorder.upload("walkers", &numbers)?;
    let launch = Launch::new(KERNEL, count.div_ceil(LANES), budget * turns).with("ASSETS", assets);
    let buffers = ["job", "market", "aliases", "policies", "walkers"];
    recorder.run(launch.times(longest.div_ceil(budget)), &buffers)?;

    let numbers: Vec<u32> = recorder.read("walkers", (WEIGHTS + assets) * count)?;
    let walkers = groups.iter_mut().flat_map(|group| &mut group.walkers);
    for (at, walker) in walkers.enumerate() {
        let get = |field: usize| f64::from(f32::from_bits(numbers[field * count + at]));
        let [reward, mass, trades, orders, turnover] = from_fn(|sum| get(SUMS + sum));
        let [lost, order_fees, tax, drift, failures] = from_fn(|sum| get(SUMS + 5 + sum));
        if numbers[PERIODS * count + at] != 0 {
            return Err(gpu.cut_short("the simulation"));
        } else if failures > 0.0 {
            return Err(emptied());
        }
        walker.stream = from_fn(|word| numbers[word * count + at]);
        walker.mass = get(MASS);
        (0..assets).for_each(|asset| walker.weights[asset] = get(WEIGHTS + asset));
        normalise(&mut walker.weights);
        let (cost, squared_drift) = (lost - tax, drift * outcomes.periods as f64);
        let stats = TradingStats {
            trades,
            orders,
            turnover,
            cost,
            order_fees,
            tax,
            squared_drift,
        };
        walker.sums = Sums {
            reward,
            mass,
            stats,
        };
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use driftband_gpu::assert_constants;

    #[test]
    fn the_shader_is_valid_and_agrees_on_layouts() {
        assert_layouts();
        assert_constants(
            &KERNEL,
            &[
                ("MOST_ASSETS", driftband_model::problem::MOST_ASSETS),
                ("LANES", LANES),
                ("COST_PASSES", COST_PASSES),
                ("POLICY", POLICY),
                ("PERIODS", PERIODS),
                ("MASS", MASS),
                ("SUMS", SUMS),
                ("WEIGHTS", WEIGHTS),
            ],
        );
    }
}
