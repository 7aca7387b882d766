//! The smooth ladder on a GPU: three kernels that take a batch of walks to their rules' scores. The walks come from
//! the host here, and from the device's own returns in a resident scan.

use std::ops::Range;

use bytemuck::Zeroable;
use driftband_base::{Progress, Result};
use driftband_gpu::{Download, Gpu, Kernel, LOOP_BUDGET, Launch, MOST_BYTES, Recorder, batches};
use driftband_model::policy::{Cost, CostModel};
use driftband_shaders::{SMOOTH_TABLE, SMOOTH_TILT};

use crate::shader::shader_structs;
use crate::verify::GPU_TOLERANCE;
use crate::{Job, Rule, Score};

const KERNEL: Kernel = driftband_shaders::SMOOTH_CELLS;
/// These are the shaders' constants of the same names.
pub const LANES: usize = 64;
pub const MOST_EXITS: usize = 1024;
const READY: u32 = 1;
const UNSUITED: u32 = 2;
/// Stands for infinity, and for a score that was not found.
pub const HUGE: f32 = 1e30;
/// A walk with no more exits than this takes less workgroup memory, so that more are climbed at once.
const SMALL_EXITS: usize = 256;
/// The bytes of a table's entry.
const ENTRY: usize = 128;
/// The most rules on one walk, which a workgroup must be able to loop over.
pub const MOST_RULES: usize = 1 << 16;
const WALKS_AT_ONCE: usize = 2048;

shader_structs! {
    struct Batch {
        rebalance_to: f32,
        room: u32,
        rows: u32,
        groups: u32,
        costs: u32,
        fee_stride: u32,
        first_result: u32,
        result_stride: u32,
        budget: u32,
    }

    struct Given {
        runs: [u32; 4],
        run_counts: [u32; 4],
        run_length: u32,
        stride: u32,
        widths: [f32; 2],
        fees: [u32; 2],
        count: u32,
        status: u32,
        step: f32,
        ups: u32,
        downs: u32,
        periods: f32,
        base: f32,
        theta: f32,
        share: f32,
        trial: f32,
        detail: u32,
        results: u32,
        padding: [u32; 2],
    }
}

/// A walk as the kernels hold it.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Walk {
    given: Given,
    found: [u32; 32],
    chances: [f32; MOST_EXITS],
}

/// The shape of a batch of walks.
#[derive(Clone, Copy)]
pub struct Shape {
    pub walks: usize,
    /// The most on one walk.
    pub rules: usize,
    pub rebalance_to: f64,
    /// The most nodes on an axis of a table. A walk that needs more gets no scores.
    pub nodes: usize,
    /// How many costs there are, and how far apart their fees and their scores lie.
    pub costs: usize,
    pub fee_stride: usize,
    pub result_stride: usize,
}

impl Shape {
    /// The most nodes on an axis at this [detail](super::Smoothing::detail): those up to four times the longest move.
    pub fn most_nodes(detail: u32) -> usize {
        3 + ((13 - detail as usize) << detail)
    }

    fn legs(&self) -> usize {
        1 + usize::from(self.rebalance_to > 0.0)
    }

    /// At the edge, one of a start's two reaches is zero.
    fn room(&self) -> usize {
        self.nodes
            * if self.rebalance_to == 1.0 {
                2
            } else {
                self.nodes
            }
    }

    /// Of one walk's table.
    pub fn table_bytes(&self) -> usize {
        self.legs() * self.room() * ENTRY
    }

    /// Makes the buffers for batches of this shape, whose scores go so many places further on than their walks say.
    pub fn prepare(&self, recorder: &mut Recorder, first_result: usize) -> Result<()> {
        let batch = Batch {
            rebalance_to: self.rebalance_to as f32,
            room: self.room() as u32,
            rows: self.nodes as u32,
            groups: self.rules.div_ceil(LANES) as u32,
            costs: self.costs as u32,
            fee_stride: self.fee_stride as u32,
            first_result: first_result as u32,
            result_stride: self.result_stride as u32,
            budget: LOOP_BUDGET,
        };
        recorder.upload("batch", &[batch])?;
        recorder.reserve::<u8>("entries", self.walks * self.table_bytes())
    }

    /// Scores the rules of the buffer `walks` into `results`. `inputs` holds the rules and the fees.
    pub fn run(&self, recorder: &mut Recorder) -> Result<()> {
        let groups = self.rules.div_ceil(LANES);
        recorder.run(
            Launch::new(SMOOTH_TILT, self.walks, 16 + groups),
            &["batch", "walks", "inputs"],
        )?;
        for (fewest, most) in [(0, SMALL_EXITS), (SMALL_EXITS + 1, MOST_EXITS)] {
            let launch = Launch::new(
                SMOOTH_TABLE,
                self.walks * self.legs() * self.nodes,
                self.nodes,
            );
            let launch = launch.with("FEWEST_EXITS", fewest).with("EXITS", most);
            recorder.run(launch, &["batch", "walks", "entries"])?;
        }
        let launch = Launch::new(KERNEL, self.walks * self.costs * groups, self.legs());
        recorder.run(launch, &["batch", "walks", "inputs", "entries", "results"])
    }
}

/// An asset's fees, as the kernels take them.
pub fn fees_of(cost: &Cost, asset: usize) -> [f32; 4] {
    let is_linear = f64::from(cost.model() == CostModel::Linear);
    [
        cost.buying(asset),
        cost.selling(asset),
        cost.order_fee_of(asset),
        is_linear,
    ]
    .map(|fee| fee as f32)
}

/// What rounding may do to the score of a move with this deviation. The tolerance is stated for daily moves.
pub fn noise(deviation: f64) -> f64 {
    0.5 * GPU_TOLERANCE * (deviation / 0.04).max(1.0)
}

/// NaN for the rules that the kernels cannot score.
pub(super) fn score(gpu: &Gpu, jobs: &[Job], progress: &Progress) -> Result<Vec<Vec<Score>>> {
    let pieces = (0..jobs.len()).flat_map(|at| {
        (jobs[at].rules.chunks(MOST_RULES)).map(move |rules| (at, jobs[at].with(rules)))
    });
    let mut pieces: Vec<(usize, Job)> = pieces.collect();
    pieces.sort_by(|a, b| a.1.rebalance_to.total_cmp(&b.1.rebalance_to));
    let detail = jobs
        .iter()
        .filter_map(|job| job.smoothing)
        .map(|smoothing| smoothing.detail)
        .max();
    let shape = |pieces: &[(usize, Job)]| Shape {
        walks: pieces.len(),
        rules: pieces
            .iter()
            .map(|piece| piece.1.rules.len())
            .max()
            .unwrap_or(0),
        rebalance_to: pieces[0].1.rebalance_to,
        nodes: Shape::most_nodes(detail.unwrap_or(0)),
        costs: 1,
        fee_stride: 0,
        result_stride: 0,
    };
    let mut parts = Vec::new();
    for alike in pieces.chunk_by(|a, b| a.1.rebalance_to == b.1.rebalance_to) {
        let table = shape(alike).table_bytes();
        let bytes = alike.iter().map(|piece| table + 16 * piece.1.rules.len());
        let some = |batch: Range<usize>| &alike[batch];
        parts.extend(
            batches(bytes, MOST_BYTES / 2, WALKS_AT_ONCE)
                .into_iter()
                .map(some),
        );
    }
    let mut scores = vec![Vec::new(); jobs.len()];
    let collect = |part: &[(usize, Job)], found: Vec<f32>| {
        let mut found = found.into_iter().map(|value| {
            if value == HUGE {
                f64::NAN
            } else {
                f64::from(value)
            }
        });
        for (at, job) in part {
            let error = noise(job.moments().1.sqrt() * job.walk.step);
            let own = found.by_ref().take(job.rules.len());
            scores[*at].extend(own.map(|value| Score::new(job.walk.base + value, error)));
        }
        Ok(())
    };
    let record =
        |recorder: &mut Recorder, part: &&[(usize, Job)]| upload(recorder, part, shape(part));
    gpu.record(progress).overlapped(parts, record, collect)?;
    Ok(scores)
}

fn upload(recorder: &mut Recorder, pieces: &[(usize, Job)], shape: Shape) -> Result<Download<f32>> {
    let (mut walks, mut inputs, mut results) = (vec![Walk::zeroed(); pieces.len()], Vec::new(), 0);
    for (own, (_, job)) in walks.iter_mut().zip(pieces) {
        let (walk, smoothing) = (job.walk, job.smoothing.unwrap_or_default());
        let (fees, count) = (inputs.len() as u32, job.rules.len() as u32);
        inputs.extend([0, 1].map(|asset| fees_of(job.cost, asset)));
        let input = |&Rule { target, edges, .. }: &Rule| {
            [target, 1.0 - target, edges[0], edges[1]].map(|x| x as f32)
        };
        inputs.extend(job.rules.iter().map(input));
        own.given = Given {
            runs: [fees + 2; 4],
            run_counts: [count; 4],
            run_length: count,
            stride: 1,
            widths: [-1.0, HUGE],
            fees: [fees, fees + 1],
            count,
            status: if walk.probabilities.len() <= MOST_EXITS {
                READY
            } else {
                UNSUITED
            },
            step: walk.step as f32,
            ups: walk.up() as u32,
            downs: walk.down as u32,
            periods: 1.0,
            theta: job.theta as f32,
            share: smoothing.share as f32,
            trial: smoothing
                .trial
                .map_or(HUGE, |trial| (trial - walk.base) as f32),
            detail: smoothing.detail,
            results,
            ..Given::zeroed()
        };
        (own.chances.iter_mut().zip(&walk.probabilities))
            .for_each(|(chance, &p)| *chance = p as f32);
        results += count;
    }
    recorder.upload("walks", &walks)?;
    recorder.upload("inputs", &inputs)?;
    recorder.reserve::<f32>("results", results as usize)?;
    shape.prepare(recorder, 0)?;
    shape.run(recorder)?;
    recorder.download("results", results as usize)
}

#[cfg(test)]
mod tests {
    use super::*;
    use driftband_gpu::{assert_constants, layout};

    #[test]
    fn the_shaders_are_valid_and_agree_on_layouts() {
        assert_layouts();
        for kernel in [KERNEL, SMOOTH_TILT, SMOOTH_TABLE] {
            assert_eq!(layout(&kernel, "Walk").0, size_of::<Walk>());
        }
        let (ready, unsuited) = (READY as usize, UNSUITED as usize);
        assert_constants(
            &KERNEL,
            &[
                ("LANES", LANES),
                ("MOST_EXITS", MOST_EXITS),
                ("READY", ready),
                ("UNSUITED", unsuited),
            ],
        );
    }
}
