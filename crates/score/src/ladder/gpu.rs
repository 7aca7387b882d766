//! The ladder on a GPU: one workgroup for each climb, and the climbs of many pairs in one dispatch.

use std::ops::Range;

use driftband_base::options::names::{DEVICE, RESOLUTION};
use driftband_base::{Error, Progress, Result};
use driftband_gpu::{Download, Gpu, Kernel, LOOP_BUDGET, Launch, MOST_BYTES, Recorder, batches};

use super::climb::{self, Cycle, Sweep};
use crate::excess;
use crate::shader::shader_structs;

const KERNEL: Kernel = driftband_shaders::LADDER;
/// The room for a record is a power of two between these, so that few pipelines are compiled.
const FEWEST_EXITS: usize = 128;
const MOST_EXITS: usize = 1024;
/// These two are the shader's constants of the same names.
const LANES: usize = 32;
const HEADER: usize = 7;
/// Enough to fill a large GPU, and few enough that several batches overlap.
const CLIMBS_AT_ONCE: usize = 2048;

shader_structs! {
    struct Route {
        moves: u32,
        ups: u32,
        downs: u32,
        stops: u32,
        stop_count: u32,
        results: u32,
        parking: u32,
        budget: u32,
        first_time: f32,
        first_scale: f32,
        step: f32,
        theta: f32,
        leak: f32,
        proceeds: u32,
        costs: u32,
    }

    struct Exits {
        excess: f32,
        top: f32,
        bottom: f32,
        mass: f32,
        time: f32,
        rungs: u32,
    }
}

/// A climb, and the sweeps that share it, which differ in nothing but cost.
type Task<'a> = (Range<usize>, &'a climb::Climb);

/// The cycle at each stop of each sweep.
pub(super) fn cycles(gpu: &Gpu, sweeps: &[Sweep], progress: &Progress) -> Result<Vec<Vec<Cycle>>> {
    let mut sizes = sweeps.iter().map(|sweep| sides(sweep).iter().sum());
    if let Some(exits) = sizes.find(|&exits: &usize| exits > MOST_EXITS) {
        return Err(Error::Device(format!(
            "the returns span {exits} lattice points, and the ladder on a GPU holds {MOST_EXITS}; \
             lower {RESOLUTION} or use {DEVICE} cpu"
        )));
    }
    let (mut tasks, mut start) = (Vec::<Task>::new(), 0);
    for alike in sweeps.chunk_by(|a, b| a.trial == b.trial && a.job.climbs_as(&b.job)) {
        let sharing = start..start + alike.len();
        tasks.extend(alike[0].climbs.iter().map(|climb| (sharing.clone(), climb)));
        start = sharing.end;
    }
    let bytes = |(sharing, climb): &Task| {
        sharing.len() * climb.stops.len() * size_of::<Exits>() + 4 * (HEADER + 3 * MOST_EXITS)
    };
    let room = |sweep: &Sweep| Vec::with_capacity(sweep.stops.len());
    let mut cycles: Vec<Vec<Cycle>> = sweeps.iter().map(room).collect();
    let collect = |batch: Range<usize>, results: Vec<Exits>| {
        let stops = tasks[batch].iter().flat_map(|(sharing, climb)| {
            let at_each_cost = move |stop| sharing.clone().map(move |at| (at, stop));
            climb.stops.clone().flat_map(at_each_cost)
        });
        let mut rules = 0.0;
        for ((at, stop), exits) in stops.zip(&results) {
            let sweep = &sweeps[at];
            if exits.rungs != sweep.stops[stop].rungs() + 1 {
                return Err(gpu.cut_short("the ladder"));
            }
            cycles[at].push(cycle(sweep, exits));
            rules += sweep.job.rules.len() as f64 / sweep.stops.len() as f64;
        }
        progress.advance(rules as u64)
    };
    gpu.record(progress).overlapped(
        batches(tasks.iter().map(bytes), MOST_BYTES, CLIMBS_AT_ONCE),
        |recorder, batch| record(recorder, sweeps, &tasks[batch.clone()]),
        collect,
    )?;
    Ok(cycles)
}

/// The exits by the top and by the bottom. The shader's rings need at least one entry each.
fn sides(sweep: &Sweep) -> [usize; 2] {
    [sweep.job.walk.up().max(1), sweep.job.walk.down.max(1)]
}

fn record(recorder: &mut Recorder, sweeps: &[Sweep], tasks: &[Task]) -> Result<Download<Exits>> {
    let (mut climbs, mut numbers) = (Vec::with_capacity(tasks.len()), Vec::<u32>::new());
    let (mut results, mut parking, mut dispatches) = (0, 0, 1);
    let (mut room, mut turns) = (FEWEST_EXITS, 0);
    for tasks in tasks.chunk_by(|a, b| a.0 == b.0) {
        let sharing = &sweeps[tasks[0].0.clone()];
        let sweep = &sharing[0];
        let (job, walk, discount) = (sweep.job, sweep.job.walk, sweep.discount());
        let [ups, downs] = sides(sweep);
        let leaving = 1.0 - discount * walk.probabilities[walk.down];
        let moves = numbers.len();
        let offsets = (1..=ups)
            .map(|up| walk.down + up)
            .chain((1..=downs).map(|down| walk.down.wrapping_sub(down)));
        let chance = |at: usize| walk.probabilities.get(at).map_or(0.0, |&p| p as f32);
        numbers.extend(offsets.map(|at| chance(at).to_bits()));
        let first_time = if leaving > 0.0 { 1.0 / leaving } else { -1.0 };
        // A rung runs two loops over the exits at most, inside the main loop.
        let each = 2 * (ups + downs).div_ceil(LANES) + 4;
        let budget = LOOP_BUDGET / each as u32;
        room = room.max((ups + downs).next_power_of_two());
        for (_, climb) in tasks {
            let first_proceeds = numbers.len() as u32;
            for Sweep { job, .. } in sharing {
                let proceeds =
                    [0, 1].map(|side| job.proceeds(climb.start, climb.restarts[side], side == 0));
                let gains = proceeds.map(|[fixed, moving]| fixed + moving - 1.0);
                let slopes = proceeds.map(|[_, moving]| moving);
                numbers.extend(gains.iter().chain(&slopes).map(|&x| (x as f32).to_bits()));
            }
            let stop_count = (climb.stops.len() * sharing.len()) as u32;
            climbs.push(Route {
                moves: moves as u32,
                ups: ups as u32,
                downs: downs as u32,
                stops: numbers.len() as u32,
                stop_count,
                results,
                parking,
                budget,
                first_time: first_time as f32,
                first_scale: (discount * first_time).max(0.0) as f32,
                step: walk.step as f32,
                theta: job.theta as f32,
                leak: (1.0 - discount) as f32,
                proceeds: first_proceeds,
                costs: sharing.len() as u32,
            });
            let stops = &sweep.stops[climb.stops.clone()];
            numbers.extend(bytemuck::cast_slice::<_, u32>(stops));
            results += stop_count;
            let steps = sweep.widest(climb).rungs() + stop_count;
            let needed = steps.div_ceil(budget);
            turns += each * steps.min(budget) as usize;
            parking += (HEADER + if needed > 1 { 3 * (ups + downs) } else { 0 }) as u32;
            dispatches = dispatches.max(needed);
        }
    }
    recorder.upload("climbs", &climbs)?;
    recorder.upload("numbers", &numbers)?;
    recorder.zeroed::<f32>("parked", parking as usize)?;
    recorder.zeroed::<Exits>("exits", results as usize)?;
    let launch = Launch::new(KERNEL, tasks.len(), turns / tasks.len()).with("EXITS", room);
    let buffers = ["climbs", "numbers", "parked", "exits"];
    recorder.run(launch.times(dispatches as usize), &buffers)?;
    recorder.download("exits", results as usize)
}

fn cycle(sweep: &Sweep, exits: &Exits) -> Cycle {
    let theta = sweep.job.theta;
    let [top, bottom] = [exits.top, exits.bottom].map(f64::from);
    let [differences, mass, time] = [exits.excess, exits.mass, exits.time].map(f64::from);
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
    use driftband_gpu::assert_constants;

    #[test]
    fn the_shader_is_valid_and_agrees_on_layouts() {
        assert_layouts();
        assert_constants(&KERNEL, &[("LANES", LANES), ("HEADER", HEADER)]);
    }
}
