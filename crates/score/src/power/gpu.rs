//! A round of power iteration on a GPU: one workgroup for each candidate, of any number of pairs.

use std::ops::Range;

use driftband_base::options::names::{DEVICE, METHOD, RESOLUTION, RISK_AVERSION};
use driftband_base::{Error, Progress, Result};
use driftband_gpu::{Download, Gpu, Kernel, LOOP_BUDGET, Launch, MOST_BYTES, Recorder, batches};

use super::{Candidate, GPU_BRACKET, driver};
use crate::excess;
use crate::shader::shader_structs;

const KERNEL: Kernel = driftband_shaders::POWER;
/// These two are the shader's constants of the same names.
const LANES: usize = 64;
const HEADER: usize = 1;
/// Enough to fill a large GPU, and few enough that several batches overlap.
const CHAINS_AT_ONCE: usize = 4096;

shader_structs! {
    struct Chain {
        moves: u32,
        move_count: u32,
        tables: u32,
        cells: u32,
        first: [u32; 2],
        points: [u32; 2],
        restart: [u32; 2],
        values: u32,
        iterations: u32,
        budget: u32,
        theta: f32,
        tolerance: f32,
        cutoff: f32,
    }
}

type Task<'a, 'b> = driver::Task<'a, Candidate<'b>>;

impl Task<'_, '_> {
    /// The two copies of the values take turns, and an even count ends in the first.
    fn even_iterations(&self) -> u32 {
        self.iterations as u32 & !1
    }

    fn floats(&self) -> usize {
        HEADER + 2 * self.operator.band.scales.len()
    }
}

/// As [`Band::iterate`](super::Band::iterate), for each task.
pub(super) fn iterate(gpu: &Gpu, tasks: &[Task], progress: &Progress) -> Result<Vec<Vec<f64>>> {
    let mut all = Vec::with_capacity(tasks.len());
    let collect = |batch: Range<usize>, floats: Vec<f32>| {
        let mut rest = &floats[..];
        for task in &tasks[batch] {
            let (own, later) = rest.split_at(task.floats());
            rest = later;
            if own[0] != task.even_iterations() as f32 {
                return Err(gpu.cut_short("power iteration"));
            }
            let values = &own[HEADER..][..task.operator.band.scales.len()];
            all.push(values.iter().copied().map(f64::from).collect());
        }
        progress.check()
    };
    let bytes =
        |task: &Task| 4 * (task.floats() + 2 * task.operator.band.job.walk.probabilities.len());
    gpu.record(progress).overlapped(
        batches(tasks.iter().map(bytes), MOST_BYTES, CHAINS_AT_ONCE),
        |recorder, batch| record(recorder, &tasks[batch.clone()]),
        collect,
    )?;
    Ok(all)
}

fn record(recorder: &mut Recorder, tasks: &[Task]) -> Result<Download<f32>> {
    let (mut chains, mut numbers) = (Vec::with_capacity(tasks.len()), Vec::<u32>::new());
    let (mut floats, mut dispatches, mut work) = (0, 1, 0);
    for tasks in tasks.chunk_by(|a, b| std::ptr::eq(a.operator.band.job, b.operator.band.job)) {
        let job = tasks[0].operator.band.job;
        let moves = numbers.len();
        for (offset, p) in job.walk.moves() {
            numbers.extend([offset as u32, (p as f32).to_bits()]);
        }
        let move_count = (numbers.len() - moves) / 2;
        for task in tasks {
            let band = &task.operator.band;
            let turns = band.states().div_ceil(LANES) * (move_count + 3) + 4;
            let budget = (LOOP_BUDGET / turns as u32) & !1;
            let fits_f32 = |scale: &f64| (1e-30..1e30).contains(scale);
            if budget == 0 || !band.scales.iter().all(fits_f32) {
                return Err(Error::Device(format!(
                    "the chain is too large for {METHOD} power on a GPU ({} states, {move_count} moves); \
                     narrow the band, lower {RESOLUTION} or {RISK_AVERSION}, or use {DEVICE} cpu",
                    band.states()
                )));
            }
            let [first, last] = [band.spans[0], band.spans[band.spans.len() - 1]];
            chains.push(Chain {
                moves: moves as u32,
                move_count: move_count as u32,
                tables: numbers.len() as u32,
                cells: band.scales.len() as u32,
                first: [first.first as u32, last.first as u32],
                points: [first.points as u32, (band.states() - first.points) as u32],
                restart: [first.start as u32, last.start as u32],
                values: floats as u32,
                iterations: task.even_iterations(),
                budget,
                theta: job.theta as f32,
                // A little stricter than the host, so that it agrees with an early stop.
                tolerance: (0.5 * GPU_BRACKET) as f32,
                cutoff: (excess(task.floor - job.walk.base, job.theta) - GPU_BRACKET).max(-1e30)
                    as f32,
            });
            let tables = band.scales.iter().chain(&band.rewards);
            numbers.extend(tables.map(|&number| (number as f32).to_bits()));
            floats += task.floats();
            work += turns * task.even_iterations().min(budget) as usize;
            dispatches = dispatches.max(task.even_iterations().div_ceil(budget));
        }
    }
    recorder.upload("chains", &chains)?;
    recorder.upload("numbers", &numbers)?;
    recorder.zeroed::<f32>("values", floats)?;
    let launch = Launch::new(KERNEL, tasks.len(), work / tasks.len());
    let buffers = ["chains", "numbers", "values"];
    recorder.run(launch.times(dispatches as usize), &buffers)?;
    recorder.download("values", floats)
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
