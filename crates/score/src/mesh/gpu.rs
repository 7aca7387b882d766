//! Rounds of power iteration for many rules on a GPU.

use bytemuck::{Pod, Zeroable};
use driftband_base::{Error, Progress, Result};
use driftband_gpu::{Gpu, Kernel, LOOP_BUDGET, Launch, MOST_BYTES, batches};

use super::matrix::Open;

const KERNEL: Kernel = driftband_shaders::MESH;
/// The shader's constants of the same names.
const LANES: usize = 64;
const MOST_POINTS: usize = 1024;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Batch {
    rounds: u32,
    theta: f32,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Row {
    entries: u32,
    first: u32,
    count: u32,
    reward: f32,
}

/// As [`Matrix::iterate`](super::matrix::Matrix::iterate) for each rule, with the rounds rounded up.
pub(super) fn iterate(
    gpu: &Gpu,
    rules: &mut [Open],
    rounds: usize,
    progress: &Progress,
) -> Result<()> {
    let bytes = |rule: &Open| {
        4 * rule
            .matrix
            .rows
            .iter()
            .map(|row| row.entries.len())
            .sum::<usize>()
    };
    for batch in batches(rules.iter().map(bytes), MOST_BYTES, usize::MAX) {
        iterate_batch(gpu, &mut rules[batch], rounds, progress)?;
    }
    Ok(())
}

fn iterate_batch(gpu: &Gpu, rules: &mut [Open], rounds: usize, progress: &Progress) -> Result<()> {
    let theta = rules[0].matrix.theta;
    let (mut starts, mut rows, mut entries, mut values) =
        (vec![0], Vec::new(), Vec::new(), Vec::new());
    let (mut turns, mut most_points) = (1, 0);
    for rule in &*rules {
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
            rows.iter()
                .map(|row| row.entries.len() + 2)
                .max()
                .unwrap_or(0)
        };
        turns = turns.max(2 + rule.matrix.rows.chunks(LANES).map(longest).sum::<usize>());
        most_points = most_points.max(rule.values.len());
        starts.push(rows.len() as u32);
        let excess = |&value: &f64| {
            if theta == 0.0 {
                value
            } else {
                (value - 1.0) / theta
            }
        };
        values.extend(
            rule.values
                .iter()
                .map(|value| excess(value) as f32)
                .chain([0.0]),
        );
    }
    let at_once = rounds.min(LOOP_BUDGET as usize / turns);
    if at_once == 0 || most_points > MOST_POINTS || entries.iter().any(|entry| entry.abs() > 1e30) {
        return Err(Error::Device(format!(
            "a rule is too large for a GPU ({most_points} points); lower --resolution or --risk-aversion, or use --device cpu"
        )));
    }
    let (times, mut recorder) = (rounds.div_ceil(at_once), gpu.record(progress));
    recorder.upload(
        "batch",
        &[Batch {
            rounds: at_once as u32,
            theta: theta as f32,
        }],
    )?;
    recorder.upload("starts", &starts)?;
    recorder.upload("rows", &rows)?;
    recorder.upload("entries", &entries)?;
    recorder.upload("values", &values)?;
    let launch = Launch::new(KERNEL, rules.len(), turns * at_once).times(times);
    recorder.run(launch, &["batch", "starts", "rows", "entries", "values"])?;
    let mut found = recorder
        .read::<f32>("values", values.len())?
        .into_iter()
        .map(f64::from);
    for rule in rules {
        for (value, excess) in rule.values.iter_mut().zip(&mut found) {
            *value = if theta == 0.0 {
                excess
            } else {
                1.0 + theta * excess
            };
        }
        if found.next() != Some((times * at_once) as f64) {
            return Err(gpu.cut_short("power iteration"));
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use driftband_gpu::{assert_constants, assert_layout};

    #[test]
    fn the_shader_is_valid_and_agrees_on_layouts() {
        assert_layout!(KERNEL, Batch { rounds, theta });
        assert_layout!(
            KERNEL,
            Row {
                entries,
                first,
                count,
                reward
            }
        );
        assert_constants(&KERNEL, &[("LANES", LANES), ("MOST_POINTS", MOST_POINTS)]);
    }
}
