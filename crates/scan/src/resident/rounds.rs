//! The passes that take one tile of pairs from their moments to their results.

use bytemuck::{Pod, Zeroable};
use driftband_base::Result;
use driftband_gpu::{Download, Gpu, Launch, Recorder};
use driftband_shaders::{
    LADDER, SCAN_ADVANCE, SCAN_FIRST_WINDOW, SCAN_LATTICE, SCAN_MOMENTS, SCAN_PAIRS,
    SCAN_SHORTLIST, SCAN_SWEEP,
};

use super::params::{Job, MOST_CLIMBS, MOST_EXITS};

/// These are the shaders' constants of the same names.
pub(super) const LANES: usize = 64;
pub(super) const SMALL_EXITS: usize = 256;
pub(super) const LARGE_RUNS: usize = 8;
pub(super) const STOP_WORDS: usize = 6;
pub(super) const ROW_WORDS: usize = 8;
pub(super) const SMALL_CLIMBS: usize = 0;
pub(super) const LARGE_CLIMBS: usize = 3;
pub(super) const UNFINISHED: usize = 8;
/// The sizes of their structs, which the host never reads.
pub(super) type PairWords = [u32; 48];
pub(super) type RouteWords = [u32; 16];
pub(super) type ExitsWords = [u32; 7];

/// A tile starts small enough for any GPU, and may grow until it fills a large one.
pub(super) const FEWEST_PAIRS: usize = 64;
const MOST_PAIRS: usize = 4096;
/// The host asks whether a tile is finished after this many rounds. Any utility but the logarithmic takes
/// about [`TRIALS`] rounds for each score, so it asks that much less often.
const ROUNDS_AT_ONCE: usize = 5;
const TRIALS: usize = 3;
/// So many rounds in which no pair ends mean that the device is at fault.
const MOST_IDLE_ROUNDS: usize = 3000;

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
    pub row: u32,
    pub column: u32,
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

/// Runs the kernels that do not depend on the cost, for the tile whose job and runs have been uploaded.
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
    recorder.run(launch, &["job", "estimates", first, second, "grid"])
}

/// Runs that tile to its end at one cost, and says how many pairs needed a search.
pub(super) fn search(
    gpu: &Gpu,
    recorder: &mut Recorder,
    job: &Job,
    [first, second]: [&'static str; 2],
    periods: usize,
) -> Result<usize> {
    let (pairs, stops) = (job.pairs as usize, job.stop_room as usize);
    recorder.reserve::<PairWords>("pairs", pairs)?;
    recorder.reserve::<u32>("numbers", pairs * MOST_EXITS + stops * STOP_WORDS)?;
    recorder.reserve::<RouteWords>("climbs", 2 * MOST_CLIMBS)?;
    let launch = Launch::new(SCAN_FIRST_WINDOW, pairs.div_ceil(LANES), 64);
    recorder.run(launch, &["job", "pairs", "grid", "estimates", "fees"])?;
    let round = |recorder: &mut Recorder| {
        recorder.zeroed::<u32>("counts", UNFINISHED + 1)?;
        recorder.zeroed::<f32>("parked", job.parking_room as usize)?;
        recorder.zeroed::<ExitsWords>("exits", stops)?;
        let launch = Launch::new(SCAN_LATTICE, pairs, 6 * periods.div_ceil(LANES));
        recorder.run(launch, &["job", "pairs", first, second, "numbers"])?;
        let turns = stops / pairs / LANES + 16;
        let buffers = ["job", "pairs", "grid", "numbers", "climbs", "counts"];
        recorder.run(Launch::new(SCAN_SWEEP, pairs, turns), &buffers)?;
        let ladder = |exits| Launch::new(LADDER, MOST_CLIMBS, 1).with("EXITS", exits);
        let buffers = ["climbs", "numbers", "parked", "exits"];
        recorder.run_counted(ladder(SMALL_EXITS), &buffers, ("counts", SMALL_CLIMBS))?;
        let large = ladder(MOST_EXITS).with("FIRST_CLIMB", MOST_CLIMBS);
        recorder.run_counted(large.times(LARGE_RUNS), &buffers, ("counts", LARGE_CLIMBS))?;
        let launch = Launch::new(SCAN_ADVANCE, pairs, turns);
        recorder.run(launch, &["job", "pairs", "grid", "exits", "counts"])
    };
    let mut unfinished_after = |rounds: usize| -> Result<usize> {
        (0..rounds).try_for_each(|_| round(recorder))?;
        Ok(recorder.read::<u32>("counts", UNFINISHED + 1)?[UNFINISHED] as usize)
    };
    let searched = unfinished_after(1)?;
    let at_once = ROUNDS_AT_ONCE * if job.theta == 0.0 { 1 } else { TRIALS };
    let (mut unfinished, mut idle) = (searched, 0);
    while unfinished > 0 {
        let before = std::mem::replace(&mut unfinished, unfinished_after(at_once)?);
        idle += at_once;
        if unfinished < before {
            idle = 0;
        }
        if idle > MOST_IDLE_ROUNDS {
            return Err(gpu.cut_short("the scan"));
        }
    }
    Ok(searched)
}

/// The size of the next tile, after one whose searches took `time_ratio` times the time aimed at.
/// The host cannot slice the ladder's dispatches, so this is what keeps them short.
pub(super) fn next_size(size: usize, searched: usize, time_ratio: f64) -> usize {
    let affordable = (searched as f64 / time_ratio) as usize;
    match searched {
        0 => size,
        _ => affordable.clamp(FEWEST_PAIRS, MOST_PAIRS.min(4 * size)),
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
