//! Rounds of power iteration for many rules on a GPU.

use driftband_base::options::names::{DEVICE, RESOLUTION, RISK_AVERSION};
use driftband_base::{Error, Progress, Result};
use driftband_gpu::{Gpu, Kernel, LOOP_BUDGET, Launch, MOST_BYTES, batches};

use super::power::Candidate;
use crate::power::driver::Task;
use crate::shader::shader_structs;

const KERNEL: Kernel = driftband_shaders::MESH;
/// The shader's constants of the same names.
const LANES: usize = 64;
const MOST_POINTS: usize = 1024;

shader_structs! {
    struct Batch {
        rounds: u32,
        theta: f32,
    }

    struct Row {
        entries: u32,
        first: u32,
        count: u32,
        reward: f32,
    }
}

/// Each rule's values after a round, whose length is the same for all and is rounded up.
pub(super) fn iterate(
    gpu: &Gpu,
    tasks: &[Task<Candidate>],
    progress: &Progress,
) -> Result<Vec<Vec<f64>>> {
    let bytes = |task: &Task<Candidate>| -> usize {
        let rows = task.operator.matrix.rows.iter();
        rows.map(|row| 4 * row.entries.len()).sum()
    };
    let mut all = Vec::with_capacity(tasks.len());
    for batch in batches(tasks.iter().map(bytes), MOST_BYTES, usize::MAX) {
        all.extend(run_batch(gpu, &tasks[batch], progress)?);
    }
    Ok(all)
}

fn run_batch(gpu: &Gpu, tasks: &[Task<Candidate>], progress: &Progress) -> Result<Vec<Vec<f64>>> {
    let (theta, rounds) = (tasks[0].operator.matrix.theta, tasks[0].iterations);
    // The shader holds `u`, where a value is `offset + scale·u`.
    let (offset, scale) = if theta == 0.0 {
        (0.0, 1.0)
    } else {
        (1.0, theta)
    };
    let (mut starts, mut rows, mut entries, mut values) =
        (vec![0], Vec::new(), Vec::new(), Vec::new());
    let (mut turns, mut most_points) = (1, 0);
    for rule in tasks.iter().map(|task| task.operator) {
        for (row, &reward) in rule.matrix.rows.iter().zip(&rule.matrix.rewards) {
            rows.push(Row {
                entries: entries.len() as u32,
                first: row.first as u32,
                count: row.entries.len() as u32,
                reward: reward as f32,
            });
            entries.extend(row.entries.iter().map(|&entry| entry as f32));
        }
        // Lanes run in step, so each turn of the outer loop lasts as long as its longest row.
        let longest = |rows: &[super::factors::Row]| {
            (rows.iter()).fold(0, |most, row| most.max(row.entries.len() + 2))
        };
        turns = turns.max(2 + rule.matrix.rows.chunks(LANES).map(longest).sum::<usize>());
        most_points = most_points.max(rule.values.len());
        starts.push(rows.len() as u32);
        let excess = |value: &f64| ((value - offset) / scale) as f32;
        values.extend(rule.values.iter().map(excess).chain([0.0]));
    }
    let at_once = rounds.min(LOOP_BUDGET as usize / turns);
    if at_once == 0 || most_points > MOST_POINTS || entries.iter().any(|entry| entry.abs() > 1e30) {
        return Err(Error::Device(format!(
            "a rule is too large for a GPU ({most_points} points); lower {RESOLUTION} or {RISK_AVERSION}, or use {DEVICE} cpu"
        )));
    }
    let (times, mut recorder) = (rounds.div_ceil(at_once), gpu.record(progress));
    let (rounds, theta) = (at_once as u32, theta as f32);
    recorder.upload("batch", &[Batch { rounds, theta }])?;
    recorder.upload("starts", &starts)?;
    recorder.upload("rows", &rows)?;
    recorder.upload("entries", &entries)?;
    recorder.upload("values", &values)?;
    let launch = Launch::new(KERNEL, tasks.len(), turns * at_once).times(times);
    recorder.run(launch, &["batch", "starts", "rows", "entries", "values"])?;
    let mut found = recorder.read::<f32>("values", values.len())?.into_iter();
    let one = |task: &Task<Candidate>| {
        let own = found.by_ref().take(task.operator.values.len());
        let values = own.map(|u| offset + scale * f64::from(u)).collect();
        if found.next().map(f64::from) != Some((times * at_once) as f64) {
            return Err(gpu.cut_short("power iteration"));
        }
        Ok(values)
    };
    tasks.iter().map(one).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use driftband_gpu::assert_constants;

    #[test]
    fn the_shader_is_valid_and_agrees_on_layouts() {
        assert_layouts();
        assert_constants(&KERNEL, &[("LANES", LANES), ("MOST_POINTS", MOST_POINTS)]);
    }
}
