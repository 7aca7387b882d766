//! A round of sparse power iteration on a GPU.

use driftband_base::options::names::{DEVICE, METHOD, RISK_AVERSION};
use driftband_base::{Error, Result};
use driftband_gpu::{Gpu, Kernel, LOOP_BUDGET, Launch};

use super::Matrix;
use crate::shader::shader_structs;

const KERNEL: Kernel = driftband_shaders::SPARSE;
/// The shader's constant of the same name.
const LANES: usize = 64;
/// Up to this many states one workgroup takes the chain, and needs no dispatch for each iteration.
const SMALL_CHAIN: usize = 16 * LANES;

shader_structs! {
    struct Round {
        states: u32,
        lanes: u32,
        first: u32,
        iterations: u32,
        theta: f32,
    }
}

/// As [`Matrix::iterate`], with the count rounded up to suit the device.
pub(super) fn iterate(gpu: &Gpu, matrix: &Matrix, iterations: usize) -> Result<Vec<f64>> {
    let states = matrix.states();
    let is_small = states <= SMALL_CHAIN;
    let workgroups = if is_small { 1 } else { states.div_ceil(LANES) };
    let longest = (0..states).fold(0, |most, state| matrix.span(state).len().max(most));
    let turns = states.div_ceil(workgroups * LANES) * (longest + 2) + 2;
    let most = LOOP_BUDGET as usize / turns;
    if most == 0 || matrix.entries.iter().any(|&entry| entry > 1e30) {
        return Err(Error::Device(format!(
            "the chain is too large for {METHOD} power on a GPU ({states} states, {longest} moves); narrow the band, \
             lower {RISK_AVERSION}, or use {DEVICE} cpu"
        )));
    }
    // The two copies of the values take turns, so after an odd count the next dispatch starts from the other.
    let at_once = if workgroups == 1 {
        (most.min(iterations) - 1) | 1
    } else {
        1
    };
    let mut recorder = gpu.record(&Default::default());
    let rounds = ["even round", "odd round"];
    for (first, name) in (0..).zip(rounds) {
        let round = Round {
            states: states as u32,
            lanes: (workgroups * LANES) as u32,
            first,
            iterations: at_once as u32,
            theta: matrix.theta as f32,
        };
        recorder.upload(name, &[round])?;
    }
    let item = |(&index, &number): (&u32, &f64)| [index, (number as f32).to_bits()];
    let rewards = matrix.rewards.iter().chain(&[0.0]);
    let rows = Vec::from_iter(matrix.starts.iter().zip(rewards).map(item));
    let entries = Vec::from_iter(matrix.columns.iter().zip(&matrix.entries).map(item));
    recorder.upload("rows", &rows)?;
    recorder.upload("entries", &entries)?;
    recorder.zeroed::<f32>("values", 2 * states + 1)?;
    let dispatches = iterations.div_ceil(at_once);
    for round in rounds.into_iter().cycle().take(dispatches) {
        let launch = Launch::new(KERNEL, workgroups, turns * at_once);
        recorder.run(launch, &[round, "rows", "entries", "values"])?;
    }
    let values: Vec<f32> = recorder.read("values", 2 * states + 1)?;
    if values[2 * states] != (dispatches * at_once) as f32 {
        return Err(gpu.cut_short("power iteration"));
    }
    let latest = &values[dispatches % 2 * states..][..states];
    Ok(latest.iter().copied().map(f64::from).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::power::driver::Operator;
    use driftband_gpu::assert_constants;

    #[test]
    fn the_shader_is_valid_and_agrees_on_layouts() {
        assert_layouts();
        assert_constants(&KERNEL, &[("LANES", LANES)]);
    }

    #[test]
    fn many_workgroups_iterate_as_the_cpu_does() {
        let matrix = Matrix::new(&super::super::tests::chain(0.15), -2.0);
        assert!(matrix.states() > SMALL_CHAIN);
        for gpu in Gpu::every_bias() {
            let found = iterate(&gpu, &matrix, 21).unwrap();
            // The two normalise differently: the CPU keeps the target's value at zero.
            for (value, expected) in found.iter().zip(matrix.iterate(21)) {
                assert!(((value - found[0]) / (1.0 - 2.0 * found[0]) - expected).abs() < 1e-8);
            }
        }
    }
}
