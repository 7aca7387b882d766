//! The passes that take one tile of pairs from their moments to their results.

use bytemuck::{Pod, Zeroable};
use driftband_base::Result;
use driftband_gpu::{Download, Gpu, Kernel, Launch, Recorder};

use super::job::{Job, MOST_CLIMBS, MOST_EXITS};

pub(super) const PAIRS: Kernel = driftband_shaders::SCAN_PAIRS;
pub(super) const MOMENTS: Kernel = driftband_shaders::SCAN_MOMENTS;
pub(super) const OPEN: Kernel = driftband_shaders::SCAN_OPEN;
pub(super) const LATTICE: Kernel = driftband_shaders::SCAN_LATTICE;
pub(super) const PLAN: Kernel = driftband_shaders::SCAN_PLAN;
pub(super) const LADDER: Kernel = driftband_shaders::LADDER;
pub(super) const JUDGE: Kernel = driftband_shaders::SCAN_JUDGE;
pub(super) const TOP: Kernel = driftband_shaders::SCAN_TOP;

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
/// The host asks whether a tile is finished after this many rounds, for logarithmic utility. Any
/// other takes several trials for each score.
const ROUNDS_AT_ONCE: usize = 5;
const TRIALS: usize = 3;
/// So many rounds in which no pair ends mean that the device is at fault.
const MOST_IDLE_ROUNDS: usize = 3000;

/// How a pair ended, numbered as in the shaders.
#[derive(Clone, Copy)]
pub(super) enum Stage {
    Scored = 3,
    OneAsset,
    Beaten,
    Unfit,
    Outranked,
    CutShort,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Finding {
    stage: u32,
    pub row: u32,
    pub column: u32,
    pub candidates: u32,
    /// The score, the gain, the trades and the error, for one period.
    pub figures: [f32; 4],
}

impl Finding {
    pub fn stage(&self) -> Stage {
        let ends = [
            Stage::Scored,
            Stage::OneAsset,
            Stage::Beaten,
            Stage::Unfit,
            Stage::Outranked,
        ];
        (ends.into_iter().find(|&end| end as u32 == self.stage)).unwrap_or(Stage::CutShort)
    }
}

/// Does what no cost changes, for the tile whose job and runs have been uploaded.
pub(super) fn estimate(
    recorder: &mut Recorder,
    pairs: usize,
    [first, second]: [&'static str; 2],
    periods: usize,
) -> Result<()> {
    recorder.reserve::<PairWords>("estimates", pairs)?;
    recorder.run(
        Launch::new(PAIRS, pairs.div_ceil(LANES), 48),
        &["job", "estimates", "spans", "runs"],
    )?;
    let launch = Launch::new(MOMENTS, pairs, 8 * periods.div_ceil(LANES));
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
    let pass = periods.div_ceil(LANES);
    recorder.reserve::<PairWords>("pairs", pairs)?;
    recorder.reserve::<u32>("numbers", pairs * MOST_EXITS + stops * STOP_WORDS)?;
    recorder.reserve::<RouteWords>("climbs", 2 * MOST_CLIMBS)?;
    recorder.run(
        Launch::new(OPEN, pairs.div_ceil(LANES), 64),
        &["job", "pairs", "grid", "estimates", "fees"],
    )?;
    let round = |recorder: &mut Recorder| {
        recorder.zeroed::<u32>("counts", UNFINISHED + 1)?;
        recorder.zeroed::<f32>("parked", job.parking_room as usize)?;
        recorder.zeroed::<ExitsWords>("exits", stops)?;
        recorder.run(
            Launch::new(LATTICE, pairs, 6 * pass),
            &["job", "pairs", first, second, "numbers"],
        )?;
        let turns = stops / pairs / LANES + 16;
        recorder.run(
            Launch::new(PLAN, pairs, turns),
            &["job", "pairs", "grid", "numbers", "climbs", "counts"],
        )?;
        let (ladder, buffers) = (
            Launch::new(LADDER, MOST_CLIMBS, 1),
            ["climbs", "numbers", "parked", "exits"],
        );
        recorder.run_counted(
            ladder.clone().with("EXITS", SMALL_EXITS),
            &buffers,
            ("counts", SMALL_CLIMBS),
        )?;
        let large = ladder
            .with("EXITS", MOST_EXITS)
            .with("FIRST_CLIMB", MOST_CLIMBS);
        recorder.run_counted(large.times(LARGE_RUNS), &buffers, ("counts", LARGE_CLIMBS))?;
        recorder.run(
            Launch::new(JUDGE, pairs, turns),
            &["job", "pairs", "grid", "exits", "counts"],
        )
    };
    let mut unfinished_after = |rounds: usize| {
        (0..rounds).try_for_each(|_| round(recorder))?;
        Ok::<_, driftband_base::Error>(
            recorder.read::<u32>("counts", UNFINISHED + 1)?[UNFINISHED] as usize,
        )
    };
    let searched = unfinished_after(1)?;
    let at_once = ROUNDS_AT_ONCE * if job.theta == 0.0 { 1 } else { TRIALS };
    let (mut unfinished, mut idle) = (searched, 0);
    while unfinished > 0 {
        let before = std::mem::replace(&mut unfinished, unfinished_after(at_once)?);
        idle = if unfinished < before {
            0
        } else {
            idle + at_once
        };
        if idle > MOST_IDLE_ROUNDS {
            return Err(gpu.cut_short("the scan"));
        }
    }
    Ok(searched)
}

/// The size of the next tile, after one whose searches took `lateness` times the time aimed at.
/// The host cannot slice the ladder's dispatches, so this is what keeps them short.
pub(super) fn next_size(size: usize, searched: usize, lateness: f64) -> usize {
    match searched {
        0 => size,
        _ => ((searched as f64 / lateness) as usize).clamp(FEWEST_PAIRS, MOST_PAIRS.min(4 * size)),
    }
}

pub(super) fn download(recorder: &mut Recorder, job: &Job) -> Result<Download<u32>> {
    let pairs = job.pairs as usize;
    let (words, turns) = match job.keep as usize {
        0 => (ROW_WORDS * pairs, 1),
        keep => (ROW_WORDS * keep + pairs, pairs),
    };
    recorder.zeroed::<u32>("packed", words)?;
    recorder.run(
        Launch::new(TOP, pairs.div_ceil(LANES), turns),
        &["job", "pairs", "packed"],
    )?;
    recorder.download("packed", words)
}

/// Each pair's finding, from a row for each, or from the best rows and a word for each.
pub(super) fn findings(words: &[u32], pairs: usize) -> impl Iterator<Item = Finding> {
    let ranked = if words.len() == ROW_WORDS * pairs {
        0
    } else {
        pairs
    };
    let (rows, places) = words.split_at(words.len() - ranked);
    let rows: &[Finding] = bytemuck::cast_slice(rows);
    (0..pairs).map(move |slot| {
        let Some(word) = places.get(slot) else {
            return rows[slot];
        };
        let bare = Finding {
            stage: word & 0xff,
            ..Finding::zeroed()
        };
        match bare.stage() {
            Stage::Scored | Stage::OneAsset => rows
                .get(*word as usize >> 8)
                .copied()
                .unwrap_or(Finding::zeroed()),
            _ => bare,
        }
    })
}
