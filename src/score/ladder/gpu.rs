//! The ladder on a GPU: one workgroup for each climb, and the climbs of many pairs in one dispatch.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use super::climb::{self, Cycle, Sweep};
use crate::gpu::{Gpu, Kernel, LOOP_BUDGET, batches};
use crate::progress::Progress;
use crate::score::excess;
use crate::{Error, Result};

const KERNEL: Kernel = Kernel {
    name: "ladder",
    source: concat!(
        include_str!("../../../shaders/math.wgsl"),
        include_str!("../../../shaders/ladder.wgsl")
    ),
};
/// These three are the shader's constants of the same names.
const LANES: usize = 32;
const MOST_EXITS: usize = 1024;
const HEADER: usize = 8;
/// Enough to fill a large GPU, and few enough that several batches overlap.
const CLIMBS_AT_ONCE: usize = 2048;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Climb {
    moves: u32,
    ups: u32,
    downs: u32,
    stops: u32,
    stop_count: u32,
    results: u32,
    parking: u32,
    budget: u32,
    first_time: f32,
    step: f32,
    theta: f32,
    leak: f32,
    gain: [f32; 2],
    slope: [f32; 2],
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Exits {
    excess: f32,
    top: f32,
    bottom: f32,
    mass: f32,
    time: f32,
    rungs: u32,
}

/// A climb, and the index of its sweep.
type Task<'a> = (usize, &'a climb::Climb);

/// The cycle at each stop of each sweep.
pub(super) fn cycles(gpu: &Gpu, sweeps: &[Sweep], progress: &Progress) -> Result<Vec<Vec<Cycle>>> {
    if let Some(exits) = sweeps
        .iter()
        .map(|sweep| sides(sweep).iter().sum())
        .find(|&exits: &usize| exits > MOST_EXITS)
    {
        return Err(Error::Device(format!(
            "the returns span {exits} lattice points, and the ladder on a GPU holds {MOST_EXITS}; \
             lower --resolution or use --device cpu"
        )));
    }
    let tasks: Vec<Task> = sweeps
        .iter()
        .enumerate()
        .flat_map(|(at, sweep)| sweep.climbs.iter().map(move |climb| (at, climb)))
        .collect();
    let bytes =
        |(_, climb): &Task| climb.stops.len() * size_of::<Exits>() + 4 * (HEADER + 3 * MOST_EXITS);
    let mut cycles: Vec<Vec<Cycle>> = sweeps
        .iter()
        .map(|sweep| Vec::with_capacity(sweep.stops.len()))
        .collect();
    let collect = |batch: Range<usize>, results: Vec<Exits>| {
        let stops = tasks[batch]
            .iter()
            .flat_map(|&(at, climb)| climb.stops.clone().map(move |stop| (at, stop)));
        let mut rules = 0.0;
        for ((at, stop), exits) in stops.zip(&results) {
            let sweep = &sweeps[at];
            if exits.rungs != sweep.stops[stop].rungs() + 1 {
                return Err(Error::Check(format!(
                    "{} cut the ladder short; use --device cpu",
                    gpu.adapter
                )));
            }
            cycles[at].push(cycle(sweep, exits));
            rules += sweep.job.rules.len() as f64 / sweep.stops.len() as f64;
        }
        progress.advance(rules as u64)
    };
    let batches = batches(
        tasks.iter().map(bytes),
        gpu.most_bytes(),
        CLIMBS_AT_ONCE.min(gpu.most_workgroups()),
    );
    gpu.overlapped(
        batches,
        |batch| submit(gpu, sweeps, &tasks[batch.clone()]),
        collect,
    )?;
    Ok(cycles)
}

/// The exits by the top and by the bottom. The shader's rings need at least one entry each.
fn sides(sweep: &Sweep) -> [usize; 2] {
    [sweep.job.walk.up().max(1), sweep.job.walk.down.max(1)]
}

fn submit(gpu: &Gpu, sweeps: &[Sweep], tasks: &[Task]) -> Result<wgpu::Buffer> {
    let (mut climbs, mut numbers) = (Vec::with_capacity(tasks.len()), Vec::<u32>::new());
    let (mut results, mut parking, mut dispatches) = (0, 0, 1);
    for tasks in tasks.chunk_by(|a, b| a.0 == b.0) {
        let sweep = &sweeps[tasks[0].0];
        let (job, walk, discount) = (sweep.job, sweep.job.walk, sweep.discount());
        let [ups, downs] = sides(sweep);
        let leaving = 1.0 - discount * walk.probabilities[walk.down];
        let moves = numbers.len();
        let offsets = (1..=ups)
            .map(|up| walk.down + up)
            .chain((1..=downs).map(|down| walk.down.wrapping_sub(down)));
        let chance = |at: usize| {
            walk.probabilities
                .get(at)
                .filter(|_| leaving > 0.0)
                .map_or(0.0, |p| p * discount / leaving)
        };
        numbers.extend(offsets.map(|at| (chance(at) as f32).to_bits()));
        // A rung runs two loops over the exits at most, inside the main loop.
        let budget = LOOP_BUDGET / (2 * (ups + downs).div_ceil(LANES) + 4) as u32;
        for (_, climb) in tasks {
            let proceeds =
                [0, 1].map(|side| job.proceeds(climb.start, climb.restarts[side], side == 0));
            let stop_count = climb.stops.len() as u32;
            climbs.push(Climb {
                moves: moves as u32,
                ups: ups as u32,
                downs: downs as u32,
                stops: numbers.len() as u32,
                stop_count,
                results,
                parking,
                budget,
                first_time: if leaving > 0.0 {
                    (1.0 / leaving) as f32
                } else {
                    -1.0
                },
                step: walk.step as f32,
                theta: job.theta as f32,
                leak: (1.0 - discount) as f32,
                gain: proceeds.map(|[fixed, moving]| (fixed + moving - 1.0) as f32),
                slope: proceeds.map(|[_, moving]| moving as f32),
            });
            numbers.extend(bytemuck::cast_slice::<_, u32>(
                &sweep.stops[climb.stops.clone()],
            ));
            results += stop_count;
            let needed = (sweep.summit(climb).rungs() + stop_count).div_ceil(budget);
            parking += (HEADER + if needed > 1 { 3 * (ups + downs) } else { 0 }) as u32;
            dispatches = dispatches.max(needed);
        }
    }
    let (climbs, numbers) = (gpu.upload(&climbs)?, gpu.upload(&numbers)?);
    let (parked, results) = (
        gpu.zeroed::<f32>(parking as usize)?,
        gpu.zeroed::<Exits>(results as usize)?,
    );
    for _ in 0..dispatches {
        gpu.dispatch(
            &KERNEL,
            &[&climbs, &numbers, &parked, &results],
            tasks.len(),
        )?;
    }
    Ok(results)
}

fn cycle(sweep: &Sweep, exits: &Exits) -> Cycle {
    let theta = sweep.job.theta;
    let [differences, top, bottom, mass, time] = [
        exits.excess,
        exits.top,
        exits.bottom,
        exits.mass,
        exits.time,
    ]
    .map(f64::from);
    if time < 0.0 {
        return Cycle::diverged(theta);
    }
    // Subtracting 1 from the weighted mass would lose the digits that matter, so use the balance
    // mass + leak·time = 1 instead. Only a large mass makes that the worse of the two.
    let excess = if theta == 0.0 {
        differences
    } else if mass < 4.0 && top + bottom > 0.25 {
        differences + time * excess(-sweep.trial, theta)
    } else {
        (top + bottom - 1.0) / theta
    };
    Cycle {
        excess,
        by_side: [top, bottom],
        time,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gpu::{assert_constants, assert_layout};

    #[test]
    fn the_shader_is_valid_and_agrees_on_layouts() {
        assert_layout!(
            KERNEL,
            Climb {
                moves,
                ups,
                downs,
                stops,
                stop_count,
                results,
                parking,
                budget,
                first_time,
                step,
                theta,
                leak,
                gain,
                slope
            }
        );
        assert_layout!(
            KERNEL,
            Exits {
                excess,
                top,
                bottom,
                mass,
                time,
                rungs
            }
        );
        assert_constants(
            &KERNEL,
            &[
                ("LANES", LANES),
                ("MOST_EXITS", MOST_EXITS),
                ("HEADER", HEADER),
            ],
        );
    }
}
