//! The passes that take one tile of pairs from their moments to their results.

use bytemuck::{Pod, Zeroable};
use driftband_base::Result;
use driftband_gpu::{Download, Gpu, Launch, MOST_BYTES, Recorder};
use driftband_score::ladder::smooth::gpu::{LANES, MOST_EXITS, Shape, Walk};
use driftband_score::pair::SEARCH_DETAIL;
use driftband_shaders::{
    SCAN_ADVANCE, SCAN_FIRST_WINDOW, SCAN_LATTICE, SCAN_MOMENTS, SCAN_PAIRS, SCAN_SHORTLIST,
};

use super::params::{Job, WHOLE_GRID};

/// The shaders' constant of the same name.
pub(super) const ROW_WORDS: usize = 7;
/// The size of their struct, which the host never reads.
pub(super) type PairWords = [u32; 38];

/// A tile starts small enough for any GPU, and may grow until it fills a large one.
pub(super) const FEWEST_PAIRS: usize = 64;
const MOST_PAIRS: usize = 4096;
/// The most nodes on an axis of a window's table. One that reaches down to a band of zero needs this many.
const WINDOW_NODES: usize = 16;
/// The host asks whether a tile is finished after this many rounds, which most pairs need.
const ROUNDS_AT_ONCE: usize = 4;
/// So many rounds in which no pair ends mean that the device is at fault.
const MOST_IDLE_ROUNDS: usize = 100;

/// How a pair ended, numbered as in the shaders.
#[derive(Clone, Copy)]
pub(super) enum Stage {
    Scored = 3,
    OneAsset,
    Pruned,
    NeedsCpu,
    Outranked,
    CutShort,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct PairResult {
    stage: u32,
    /// The winner's place among the rules, or the first asset's weight if one asset alone is best.
    pub rule: u32,
    pub candidates: u32,
    /// The score, the gain, the trades and the error, for one period.
    pub figures: [f32; 4],
}

impl PairResult {
    pub fn stage(&self) -> Stage {
        use Stage::*;
        let mut ends = [Scored, OneAsset, Pruned, NeedsCpu, Outranked].into_iter();
        (ends.find(|&end| end as u32 == self.stage)).unwrap_or(CutShort)
    }
}

/// Runs the kernels that depend on nothing but the risk aversion, for the tile whose job and runs have been uploaded.
pub(super) fn estimate(
    recorder: &mut Recorder,
    pairs: usize,
    [first, second]: [&'static str; 2],
    periods: usize,
) -> Result<()> {
    recorder.reserve::<PairWords>("estimates", pairs)?;
    let launch = Launch::new(SCAN_PAIRS, pairs.div_ceil(LANES), 48);
    recorder.run(launch, &["job", "estimates", "spans", "runs"])?;
    let launch = Launch::new(SCAN_MOMENTS, pairs, 8 * periods.div_ceil(LANES));
    recorder.run(launch, &["job", "estimates", "grid", first, second])
}

/// Makes each pair's walk, from its state in the buffer `pairs`.
pub(super) fn make_walks(
    recorder: &mut Recorder,
    job: &Job,
    pairs: &'static str,
    [first, second]: [&'static str; 2],
    periods: usize,
) -> Result<()> {
    // Adding up periods takes room for a third move.
    let moves = if job.check_every == 1 { 2 } else { 3 };
    let launch = Launch::new(
        SCAN_LATTICE,
        job.pairs as usize,
        (moves - 1) * periods.div_ceil(LANES),
    );
    recorder.run(
        launch.with("CELLS", moves * MOST_EXITS),
        &["job", pairs, "grid", first, second, "walks"],
    )
}

/// The shape of a search's walks.
pub(super) fn shape(job: &Job) -> Shape {
    let is_whole = job.flags & WHOLE_GRID != 0;
    Shape {
        walks: job.pairs as usize,
        rules: if is_whole { job.rules as usize } else { LANES },
        rebalance_to: job.rebalance_to.into(),
        nodes: if is_whole {
            Shape::most_nodes(SEARCH_DETAIL + 1)
        } else {
            WINDOW_NODES
        },
        costs: 1,
        fee_stride: 0,
        result_stride: 0,
    }
}

/// The most pairs in a tile, whose tables and scores must fit their buffers at any stop.
pub(super) fn most_pairs(job: &Job) -> usize {
    let shape = Shape {
        rebalance_to: 0.5,
        ..shape(job)
    };
    MOST_PAIRS.min(MOST_BYTES / shape.table_bytes().max(4 * shape.rules))
}

/// Runs that tile to its end in one case, and says how many pairs needed a search.
pub(super) fn search(
    gpu: &Gpu,
    recorder: &mut Recorder,
    job: &Job,
    shards: [&'static str; 2],
    periods: usize,
) -> Result<usize> {
    let (pairs, shape) = (job.pairs as usize, shape(job));
    recorder.reserve::<PairWords>("pairs", pairs)?;
    recorder.reserve::<Walk>("walks", pairs)?;
    recorder.reserve::<f32>("results", pairs * shape.rules)?;
    shape.prepare(recorder, 0)?;
    let launch = Launch::new(SCAN_FIRST_WINDOW, pairs.div_ceil(LANES), 64);
    recorder.run(launch, &["job", "pairs", "grid", "estimates", "inputs"])?;
    let round = |recorder: &mut Recorder| {
        recorder.zeroed::<u32>("unfinished", 1)?;
        make_walks(recorder, job, "pairs", shards, periods)?;
        shape.run(recorder)?;
        let launch = Launch::new(SCAN_ADVANCE, pairs, 16 + shape.rules / LANES);
        recorder.run(
            launch,
            &["job", "pairs", "grid", "walks", "results", "unfinished"],
        )
    };
    let mut unfinished_after = |rounds: usize| -> Result<usize> {
        (0..rounds).try_for_each(|_| round(recorder))?;
        Ok(recorder.read::<u32>("unfinished", 1)?[0] as usize)
    };
    let searched = unfinished_after(1)?;
    let (mut unfinished, mut idle) = (searched, 0);
    while unfinished > 0 {
        let before = std::mem::replace(&mut unfinished, unfinished_after(ROUNDS_AT_ONCE)?);
        idle = if unfinished < before {
            0
        } else {
            idle + ROUNDS_AT_ONCE
        };
        if idle > MOST_IDLE_ROUNDS {
            return Err(gpu.cut_short("the scan"));
        }
    }
    Ok(searched)
}

/// The size of the next tile, after one whose searches took `time_ratio` times the time aimed at.
pub(super) fn next_size(size: usize, searched: usize, time_ratio: f64, most: usize) -> usize {
    let affordable = (searched as f64 / time_ratio) as usize;
    match searched {
        0 => size,
        _ => affordable.clamp(FEWEST_PAIRS, most.min(4 * size)),
    }
}

pub(super) fn download(recorder: &mut Recorder, job: &Job) -> Result<Download<u32>> {
    let pairs = job.pairs as usize;
    let (words, turns) = match job.keep as usize {
        0 => (ROW_WORDS * pairs, 1),
        keep => (ROW_WORDS * keep + pairs, pairs),
    };
    recorder.zeroed::<u32>("packed", words)?;
    let launch = Launch::new(SCAN_SHORTLIST, pairs.div_ceil(LANES), turns);
    recorder.run(launch, &["job", "pairs", "packed"])?;
    recorder.download("packed", words)
}

/// Each pair's result. The words hold a row for each pair, or else the best rows and then a word for each.
pub(super) fn unpack(words: &[u32], pairs: usize) -> impl Iterator<Item = PairResult> {
    let has_all = words.len() == ROW_WORDS * pairs;
    let ranked = if has_all { 0 } else { pairs };
    let (rows, places) = words.split_at(words.len() - ranked);
    let rows: &[PairResult] = bytemuck::cast_slice(rows);
    (0..pairs).map(move |slot| {
        let Some(word) = places.get(slot) else {
            return rows[slot];
        };
        let mut bare = PairResult::zeroed();
        bare.stage = word & 0xff;
        let listed = rows.get(*word as usize >> 8).copied();
        match bare.stage() {
            Stage::Scored | Stage::OneAsset => listed.unwrap_or(PairResult::zeroed()),
            _ => bare,
        }
    })
}
